// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "xml/xml.h"

#include "util/alloc.h"
#include "util/text.h"

#define REPLACEMENT_CHARACTER 0xfffd

const char *xml_name(const xmlNode *node)
{
	return (const char *)node->name;
}

const char *xml_namespace(const xmlNode *node)
{
	return node->ns && node->ns->href ? (const char *)node->ns->href : "";
}

bool xml_is(const xmlNode *node, const char *space, const char *name)
{
	return node && node->type == XML_ELEMENT_NODE && (!name || !strcmp(xml_name(node), name)) &&
	       (!space || !strcmp(xml_namespace(node), space));
}

static xmlNode *first_from(xmlNode *node, const char *name)
{
	while (node && !xml_is(node, NULL, name))
		node = node->next;
	return node;
}

xmlNode *xml_child(const xmlNode *parent, const char *name)
{
	return parent ? first_from(parent->children, name) : NULL;
}

xmlNode *xml_next(const xmlNode *node, const char *name)
{
	return node ? first_from(node->next, name) : NULL;
}

xmlNode *xml_path(const xmlNode *parent, const char *path)
{
	fs_autofree char *copy = fs_strdup(path);
	xmlNode *node = (xmlNode *)parent;

	for (char *rest = copy; rest && node;)
		node = xml_child(node, strsep(&rest, "/"));
	return node;
}

xmlNode *xml_walk(const xmlNode *top, const xmlNode *node)
{
	xmlNode *next = xml_child(node, NULL);

	for (; !next && node != top; node = node->parent)
		next = xml_next(node, NULL);
	return next;
}

const char *xml_attribute(const xmlNode *node, const char *name)
{
	/* Without entities, a value is at most one text node. */
	for (const xmlAttr *a = node ? node->properties : NULL; a; a = a->next)
		if (!strcmp((const char *)a->name, name))
			return a->children ? (const char *)a->children->content : "";
	return NULL;
}

char *xml_text(const xmlNode *node)
{
	xmlChar *content;
	char *text;

	if (!node)
		return NULL;
	content = xmlNodeGetContent(node);
	text = fs_strdup(content ? fs_text_trim((char *)content) : "");
	xmlFree(content);
	return text;
}

char *xml_child_text(const xmlNode *parent, const char *path)
{
	return xml_text(xml_path(parent, path));
}

void xml_error_set(struct fs_error *err, const xmlNode *node, const char *format, ...)
{
	fs_autofree char *message = NULL;
	long line = node ? xmlGetLineNo(node) : 0;
	va_list args;

	va_start(args, format);
	message = fs_vformat(format, args);
	va_end(args);
	if (line > 0)
		fs_error_set(err, "line %ld: %s", line, message);
	else
		fs_error_set(err, "%s", message);
}

static void *allocated(void *pointer)
{
	if (!pointer)
		abort();
	return pointer;
}

static bool is_xml_character(uint32_t code)
{
	return code < ' ' ? code == '\t' || code == '\n' || code == '\r' :
			    code != 0xfffe && code != 0xffff;
}

static char *writable_text(const char *text)
{
	fs_autobuf struct fs_buf out = { 0 };

	for (const char *end = text + strlen(text); text < end;) {
		uint32_t code = 0;
		size_t length = fs_utf8_get(text, (size_t)(end - text), &code);

		fs_utf8_add(&out, length && is_xml_character(code) ? code : REPLACEMENT_CHARACTER);
		text += length ?: 1;
	}
	return fs_buf_take(&out);
}

xmlDoc *xml_new_document(const char *space, const char *prefix, const char *root)
{
	xmlNode *node;
	xmlDoc *doc;

	xml_start();
	doc = allocated(xmlNewDoc(BAD_CAST "1.0"));
	node = allocated(xmlNewDocNode(doc, NULL, BAD_CAST root, NULL));
	xmlDocSetRootElement(doc, node);
	if (space)
		xmlSetNs(node, xmlNewNs(node, BAD_CAST space, BAD_CAST prefix));
	return doc;
}

void xml_declare(xmlNode *node, const char *prefix, const char *space)
{
	xmlNs *ns = xmlNewNs(node, BAD_CAST space, BAD_CAST prefix);

	if (ns && !prefix)
		xmlSetNs(node, ns);
}

xmlNode *xml_add(xmlNode *parent, const char *name, const char *text)
{
	const char *colon = strchr(name, ':');
	fs_autofree char *prefix = colon ? fs_strndup(name, (size_t)(colon - name)) : NULL;
	xmlNs *ns = xmlSearchNs(parent->doc, parent, BAD_CAST prefix);
	const char *local = ns && colon ? colon + 1 : name;
	xmlNode *node = allocated(xmlNewDocNode(parent->doc, ns, BAD_CAST local, NULL));

	xmlAddChild(parent, node);
	if (text)
		xml_set_text(node, text);
	return node;
}

void xml_set(xmlNode *node, const char *name, const char *value)
{
	fs_autofree char *clean = writable_text(value);

	allocated(xmlSetProp(node, BAD_CAST name, BAD_CAST clean));
}

void xml_set_format(xmlNode *node, const char *name, const char *format, ...)
{
	fs_autofree char *value = NULL;
	va_list args;

	va_start(args, format);
	value = fs_vformat(format, args);
	va_end(args);
	xml_set(node, name, value);
}

void xml_set_text(xmlNode *node, const char *text)
{
	fs_autofree char *clean = writable_text(text);

	xmlNodeSetContent(node, NULL);
	xmlNodeAddContent(node, BAD_CAST clean);
}

void xml_write(xmlDoc *doc, bool indent, struct fs_buf *out)
{
	xmlChar *data = NULL;
	int size = 0;

	xmlDocDumpFormatMemoryEnc(doc, &data, &size, "UTF-8", indent);
	fs_buf_add(out, allocated(data), (size_t)size);
	xmlFree(data);
}
