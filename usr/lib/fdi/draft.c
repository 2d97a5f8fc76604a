// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/draft.h"

#include <strings.h>
#include <sys/mman.h>

#include "fdi/name.h"
#include "fdi/schema.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/text.h"

/* The zip file's entries. It owns their names, and the contents that it makes itself. */
struct listing {
	struct fdi_archive_entry *entries;
	size_t n_entries;
	struct fs_buf **documents;
	size_t n_documents;
};

void fdi_draft_clear(struct fdi_draft *draft)
{
	for (size_t i = 0; i < draft->n_parts; i++) {
		free(draft->parts[i]->name);
		fs_buf_clear(&draft->parts[i]->content);
		xmlFreeDoc(draft->parts[i]->relationships);
		free(draft->parts[i]);
	}
	free(draft->parts);
	xmlFreeDoc(draft->relationships);
	*draft = (struct fdi_draft){ 0 };
}

struct fdi_draft_part *fdi_draft_part(struct fdi_draft *draft, const char *name,
				      const char *content_type)
{
	struct fdi_draft_part *part;

	for (size_t i = 0; i < draft->n_parts; i++)
		if (!strcasecmp(draft->parts[i]->name, name))
			return draft->parts[i];
	part = fs_new(struct fdi_draft_part);
	part->name = fs_strdup(name);
	part->content_type = content_type;
	*fs_append(draft->parts, draft->n_parts) = part;
	return part;
}

const char *fdi_draft_relate(struct fdi_draft *draft, struct fdi_draft_part *source,
			     const char *type, const struct fdi_draft_part *target)
{
	xmlDoc **doc = source ? &source->relationships : &draft->relationships;
	fs_autofree char *uri = fdi_name_encode(target->name);
	size_t count = 0;
	xmlNode *node;

	if (!*doc)
		*doc = xml_new_document(OPC_NS_RELATIONSHIPS, NULL, "Relationships");
	XML_FOREACH(known, xmlDocGetRootElement(*doc), NULL) {
		if (fs_streq(xml_attribute(known, "Target"), uri) &&
		    fs_streq(xml_attribute(known, "Type"), type))
			return xml_attribute(known, "Id");
		count++;
	}
	node = xml_add(xmlDocGetRootElement(*doc), "Relationship", NULL);
	xml_set_format(node, "Id", "rId%zu", count + 1);
	xml_set(node, "Type", type);
	xml_set(node, "Target", uri);
	return xml_attribute(node, "Id");
}

static void list_entry(struct listing *listing, char *uri, const struct fs_buf *content)
{
	*fs_append(listing->entries, listing->n_entries) =
		(struct fdi_archive_entry){ fs_strdup(uri + 1), content };
	free(uri);
}

static void list_document(struct listing *listing, char *uri, xmlDoc *doc)
{
	struct fs_buf *content = fs_new(struct fs_buf);

	xml_write(doc, true, content);
	*fs_append(listing->documents, listing->n_documents) = content;
	list_entry(listing, uri, content);
}

static void list_relationships(struct listing *listing, const char *source, xmlDoc *doc)
{
	fs_autofree char *name = fdi_name_of_relationships(source);

	if (doc)
		list_document(listing, fdi_name_encode(name), doc);
}

static xmlDoc *content_types(const struct fdi_draft *draft)
{
	xmlDoc *doc = xml_new_document(OPC_NS_CONTENT_TYPES, NULL, "Types");
	xmlNode *rule = xml_add(xmlDocGetRootElement(doc), "Default", NULL);

	xml_set(rule, "Extension", "rels");
	xml_set(rule, "ContentType", OPC_TYPE_RELATIONSHIPS);
	for (size_t i = 0; i < draft->n_parts; i++) {
		fs_autofree char *uri = fdi_name_encode(draft->parts[i]->name);

		rule = xml_add(xmlDocGetRootElement(doc), "Override", NULL);
		xml_set(rule, "PartName", uri);
		xml_set(rule, "ContentType", draft->parts[i]->content_type);
	}
	return doc;
}

static int write_draft(const struct fdi_draft *draft, struct fs_buf *out, struct fs_error *err)
{
	xml_autodoc xmlDoc *types = content_types(draft);
	struct listing listing = { 0 };
	int r;

	list_document(&listing, fs_strdup(OPC_CONTENT_TYPES_NAME), types);
	list_relationships(&listing, "/", draft->relationships);
	for (size_t i = 0; i < draft->n_parts; i++) {
		const struct fdi_draft_part *part = draft->parts[i];

		list_entry(&listing, fdi_name_encode(part->name), &part->content);
		list_relationships(&listing, part->name, part->relationships);
	}
	r = fdi_archive_write(listing.entries, listing.n_entries, out, err);
	FDI_FOREACH(entry, listing.entries, listing.n_entries)
		free((char *)entry->name);
	FDI_FOREACH(document, listing.documents, listing.n_documents) {
		fs_buf_clear(*document);
		free(*document);
	}
	free(listing.entries);
	free(listing.documents);
	return r;
}

int fdi_draft_open(const struct fdi_draft *draft, struct fs_error *err)
{
	fs_autoclose int fd = memfd_create("package", MFD_CLOEXEC);
	fs_autobuf struct fs_buf file = { 0 };
	int r = fd < 0 ? fs_fail_errno(err, "cannot hold the package") :
			 write_draft(draft, &file, err);

	if (r >= 0 && fs_write_all(fd, file.data, file.size) < 0)
		return fs_fail_errno(err, "cannot hold the package");
	return r < 0 ? r : fs_take_fd(&fd);
}
