// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "xml/xml.h"

#include <iconv.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <pthread.h>
#include <strings.h>

#include "util/alloc.h"
#include "util/text.h"

#define BLANKS " \t\r\n"
#define DECLARATION_MAX 200
#define UTF8_BYTES_MAX 4

struct parse {
	struct fs_error *err;
	int result;
	int depth;
	/* How many are in scope at each depth. */
	int namespaces[XML_DEPTH_MAX + 1];
	/* Blank lines that were cut from the start. */
	int skipped_lines;
};

/* The encoding that an ASCII declaration names, unless it is a form of Unicode; or NULL. */
static char *legacy_encoding(const char *data, size_t size)
{
	fs_autofree char *head = fs_strndup(data, FS_MIN(size, DECLARATION_MAX));
	char *start = head + strspn(head, BLANKS), *end = strstr(start, "?>"), *name;

	if (!fs_after_prefix(start, "<?xml") || !end)
		return NULL;
	*end = '\0';
	name = strstr(start, "encoding");
	name = name ? strpbrk(name, "\"'") : NULL;
	if (!name || !strncasecmp(name + 1, "UTF", strlen("UTF")))
		return NULL;
	return fs_strndup(name + 1, strcspn(name + 1, "\"'/"));
}

static int convert(const char *encoding, const void *data, size_t size, struct fs_buf *out,
		   struct fs_error *err)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t capacity = size * UTF8_BYTES_MAX, room = capacity, result;
	char *from = (char *)data, *to;

	if ((intptr_t)converter == -1)
		return fs_fail(err, -EBADMSG, "line 1: the encoding \"%s\" is not known", encoding);
	to = (char *)fs_buf_reserve(out, capacity);
	result = iconv(converter, &from, &size, &to, &room);
	iconv_close(converter);
	if (result == (size_t)-1)
		return fs_fail(err, -EBADMSG, "the text is declared as %s but is not", encoding);
	fs_buf_commit(out, capacity - room);
	return 0;
}

/* Editors change a file's encoding and leave its declaration, so that is only the last resort. */
static int decode(const void *data, size_t size, char **text, struct fs_error *err)
{
	fs_autofree char *encoding = legacy_encoding(data, size);
	fs_autobuf struct fs_buf converted = { 0 };
	int r;

	if (!encoding || fs_utf8_valid(data, size))
		return fs_text_decode(data, size, text, err);
	r = convert(encoding, data, size, &converted, err);
	return r < 0 ? r : fs_text_decode(converted.data, converted.size, text, err);
}

/* Bounds the tree's memory, and libxml2's time, which is quadratic in the attributes of a tag. */
static int check_markup(const char *text, struct fs_error *err)
{
	size_t markup = 0, attributes = 0;

	for (const char *p = strpbrk(text, "<="); p; p = strpbrk(p + 1, "<=")) {
		char next = p[1 + strspn(p + 1, BLANKS)];

		if (*p == '=' && next != '"' && next != '\'')
			continue;
		attributes = *p == '<' ? 0 : attributes + 1;
		if (attributes > XML_ATTRIBUTES_MAX)
			return fs_fail(err, -ENOBUFS, "an element has more than %d attributes",
				       XML_ATTRIBUTES_MAX);
		if (++markup > XML_MARKUP_MAX)
			return fs_fail(err, -ENOBUFS, "there are more than %d tags and attributes",
				       XML_MARKUP_MAX);
	}
	return 0;
}

static fs_printf(3, 4) void stop(xmlParserCtxt *parser, int code, const char *format, ...)
{
	struct parse *parse = parser->_private;
	fs_autofree char *reason = NULL;
	va_list args;

	va_start(args, format);
	reason = fs_vformat(format, args);
	va_end(args);
	if (!parse->result)
		parse->result =
			fs_fail(parse->err, code, "line %d: %s",
				xmlSAX2GetLineNumber(parser) + parse->skipped_lines, reason);
	xmlStopParser(parser);
}

static void on_doctype(void *parser, const xmlChar *name, const xmlChar *public_id,
		       const xmlChar *system_id)
{
	stop(parser, -EBADMSG, "a DOCTYPE is refused, since it can declare entities");
}

static void on_start(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
		     int n_namespaces, const xmlChar **namespaces, int n_attributes,
		     int n_defaulted, const xmlChar **attributes)
{
	xmlParserCtxt *parser = context;
	struct parse *parse = parser->_private;

	if (++parse->depth > XML_DEPTH_MAX) {
		stop(parser, -ENOBUFS, "elements are nested more than %d deep", XML_DEPTH_MAX);
		return;
	}
	/* libxml2 searches through them for each element. */
	parse->namespaces[parse->depth] = parse->namespaces[parse->depth - 1] + n_namespaces;
	if (parse->namespaces[parse->depth] > XML_NAMESPACES_MAX) {
		stop(parser, -ENOBUFS, "more than %d namespaces are in scope", XML_NAMESPACES_MAX);
		return;
	}
	for (int i = 0; i < 2 * n_namespaces; i += 2) {
		if (xmlStrlen(namespaces[i]) + xmlStrlen(namespaces[i + 1]) >
		    XML_NAMESPACE_SIZE_MAX) {
			stop(parser, -ENOBUFS, "a namespace is longer than %d bytes",
			     XML_NAMESPACE_SIZE_MAX);
			return;
		}
	}
	xmlSAX2StartElementNs(parser, name, prefix, uri, n_namespaces, namespaces, n_attributes,
			      n_defaulted, attributes);
}

static void on_end(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
	xmlParserCtxt *parser = context;
	struct parse *parse = parser->_private;

	parse->depth--;
	xmlSAX2EndElementNs(parser, name, prefix, uri);
}

/* Keeps the first error. A namespace name is only compared, so it need not be a proper URI. */
static void on_error(void *context, const xmlError *error)
{
	xmlParserCtxt *parser = context;
	struct parse *parse = parser->_private;
	fs_autofree char *message = NULL;

	if (parse->result || error->level < XML_ERR_ERROR || error->code == XML_WAR_NS_URI)
		return;
	message = fs_strdup(error->message ?: "not well-formed");
	message[strcspn(message, "\n")] = '\0';
	parse->result = fs_fail(parse->err, -EBADMSG, "line %d: %s",
				error->line + parse->skipped_lines, message);
}

static int parse_text(const char *text, xmlDoc **doc, struct fs_error *err)
{
	static const int options =
		XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOCDATA | XML_PARSE_BIG_LINES;
	xmlParserCtxt *parser = xmlNewParserCtxt();
	struct parse parse = { .err = err };
	xml_autodoc xmlDoc *parsed = NULL;

	if (!parser)
		abort();
	/* A declaration must come first, but files in use have blank lines before it. */
	if (fs_after_prefix(text + strspn(text, BLANKS), "<?xml"))
		for (; *text != '<'; text++)
			parse.skipped_lines += *text == '\n';
	parser->_private = &parse;
	parser->sax->internalSubset = on_doctype;
	parser->sax->startElementNs = on_start;
	parser->sax->endElementNs = on_end;
	/* The error became const in libxml2 2.12. */
	parser->sax->serror = (xmlStructuredErrorFunc)on_error;
	parsed = xmlCtxtReadMemory(parser, text, (int)strlen(text), NULL, "UTF-8", options);
	xmlFreeParserCtxt(parser);
	if (parse.result)
		return parse.result;
	if (!parsed || !xmlDocGetRootElement(parsed))
		return fs_fail(err, -EBADMSG, "this is not XML");
	*doc = fs_take(parsed);
	return 0;
}

static void ignore_error(void *context, const xmlError *error)
{
}

void xml_start(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, xmlInitParser);
	xmlSetStructuredErrorFunc(NULL, (xmlStructuredErrorFunc)ignore_error);
}

int xml_parse(const void *data, size_t size, xmlDoc **doc, struct fs_error *err)
{
	fs_autofree char *text = NULL;
	int r;

	xml_start();
	if (!size)
		return fs_fail(err, -EBADMSG, "the document is empty");
	if (size > XML_SIZE_MAX)
		return fs_fail(err, -ENOBUFS, "the document is larger than %d bytes", XML_SIZE_MAX);
	r = decode(data, size, &text, err);
	if (r >= 0)
		r = check_markup(text, err);
	return r < 0 ? r : parse_text(text, doc, err);
}
