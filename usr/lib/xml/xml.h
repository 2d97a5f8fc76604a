/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * XML from untrusted sources, on libxml2. Reading opens no file and no connection. Threads may use
 * separate documents at once.
 */
#pragma once

#include <libxml/tree.h>

#include "util/buf.h"
#include "util/error.h"

#define XML_SIZE_MAX (16 << 20)
#define XML_DEPTH_MAX 64
/* Tags and attributes in a document, and attributes in one tag. */
#define XML_MARKUP_MAX 250000
#define XML_ATTRIBUTES_MAX 256
/* Namespaces in scope, and the bytes of one with its prefix. */
#define XML_NAMESPACES_MAX 64
#define XML_NAMESPACE_SIZE_MAX 1024

FS_DEFINE_CLEANUP(xmlDoc *, xmlFreeDoc);
#define xml_autodoc fs_cleanup(xmlFreeDoc)

/* Readies libxml2, and keeps its messages in this thread off stderr. Any new document calls it. */
void xml_start(void);

/*
 * Parses a document in any encoding; its bytes count for more than its declaration. Fails with
 * -EBADMSG and the line, also for a DOCTYPE, or with -ENOBUFS beyond a limit. The document has a
 * root element.
 */
int xml_parse(const void *data, size_t size, xmlDoc **doc, struct fs_error *err);

/* An element's local name, and its namespace or "". */
const char *xml_name(const xmlNode *node);
const char *xml_namespace(const xmlNode *node);

/* Whether @node is that element. A @space or @name of NULL stands for any. */
bool xml_is(const xmlNode *node, const char *space, const char *name);

/*
 * The first child element, and the next sibling element, with a local name, or with any if @name
 * is NULL. Prefixes and namespaces do not matter. They take NULL, so that calls can be chained.
 */
xmlNode *xml_child(const xmlNode *parent, const char *name);
xmlNode *xml_next(const xmlNode *node, const char *name);

/* Follows local names with "/" between them. */
xmlNode *xml_path(const xmlNode *parent, const char *path);

/* The element after @node in document order, below @top. Start with @node = @top. */
xmlNode *xml_walk(const xmlNode *top, const xmlNode *node);

/* Declares @item. */
#define XML_FOREACH(item, parent, name) \
	for (xmlNode *item = xml_child(parent, name); item; item = xml_next(item, name))

/* The value of the attribute with a local name, in any namespace; or NULL. The document owns it. */
const char *xml_attribute(const xmlNode *node, const char *name);

/* An element's text without outer white space, or NULL for NULL. The caller frees it. */
char *xml_text(const xmlNode *node);
char *xml_child_text(const xmlNode *parent, const char *path);

/* Sets a message that starts with the line of @node, where it has one, and gives -EBADMSG. */
#define xml_fail(err, node, ...) (xml_error_set(err, node, __VA_ARGS__), -EBADMSG)
void xml_error_set(struct fs_error *err, const xmlNode *node, const char *format, ...)
	fs_printf(3, 4);

/*
 * Writing. Text stays text: markup is escaped, and what XML cannot hold becomes U+FFFD.
 *
 * With a @prefix the root alone is in the namespace. Without one it is the default namespace, and
 * children are in it too. @space may be NULL.
 */
xmlDoc *xml_new_document(const char *space, const char *prefix, const char *root);

/* Declares a prefix, or with NULL the default namespace, which @node then joins. */
void xml_declare(xmlNode *node, const char *prefix, const char *space);

/* A name may start with a declared prefix: "fdt:tag". @text may be NULL. */
xmlNode *xml_add(xmlNode *parent, const char *name, const char *text);
void xml_set(xmlNode *node, const char *name, const char *value);
void xml_set_format(xmlNode *node, const char *name, const char *format, ...) fs_printf(3, 4);
void xml_set_text(xmlNode *node, const char *text);

/* Appends the document as UTF-8, with a declaration. */
void xml_write(xmlDoc *doc, bool indent, struct fs_buf *out);
