// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/digest.h"

#include <libxml/c14n.h>

#include "fdi/schema.h"
#include "util/alloc.h"
#include "util/text.h"

/* So that a flood of tiny transforms uses up the allowance too. */
#define TRANSFORM_COST 32768
#define ELEMENT_COST 16

struct outcome {
	uint8_t value[EVP_MAX_MD_SIZE];
	int result;
	struct fs_error error;
};

FS_DEFINE_CLEANUP(EVP_MD_CTX *, EVP_MD_CTX_free);

void fdi_digester_clear(struct fdi_digester *digester)
{
	fs_map_clear(&digester->known, free);
}

int fdi_digester_spend(struct fdi_digester *digester, uint64_t size, struct fs_error *err)
{
	digester->transformed += size + TRANSFORM_COST;
	if (digester->transformed > FDI_TRANSFORMED_MAX)
		return fs_fail(
			err, -ENOBUFS,
			"checking the signatures is more work than the limit, %d MiB of plain XML",
			FDI_TRANSFORMED_MAX >> 20);
	return 0;
}

uint64_t fdi_canonical_cost(const xmlDoc *doc)
{
	const xmlNode *root = xmlDocGetRootElement(doc);
	uint64_t cost = 0;

	/* For each element, libxml2 compares each namespace in scope with every other. */
	for (const xmlNode *node = root; node && cost <= FDI_TRANSFORMED_MAX;
	     node = xml_walk(root, node)) {
		uint64_t count = 0, size = 0;

		for (const xmlNode *at = node; xml_is(at, NULL, NULL); at = at->parent) {
			for (const xmlNs *ns = at->nsDef; ns; ns = ns->next, count++)
				size += (uint64_t)xmlStrlen(ns->prefix) +
					(uint64_t)xmlStrlen(ns->href);
		}
		cost += ELEMENT_COST + count * count / 8 + count * size / 64;
	}
	return cost;
}

static const EVP_MD *method_named(const char *algorithm)
{
	if (fs_streq(algorithm, DSIG_SHA256))
		return EVP_sha256();
	if (fs_streq(algorithm, "http://www.w3.org/2001/04/xmldsig-more#sha384"))
		return EVP_sha384();
	if (fs_streq(algorithm, "http://www.w3.org/2001/04/xmlenc#sha512"))
		return EVP_sha512();
	return fs_streq(algorithm, DSIG_NS "sha1") ? EVP_sha1() : NULL;
}

static int is_within(void *top, xmlNode *node, xmlNode *parent)
{
	for (node = node->type == XML_NAMESPACE_DECL ? parent : node; node; node = node->parent)
		if (node == top)
			return true;
	return false;
}

static int collect(void *out, const char *data, int size)
{
	fs_buf_add(out, data, (size_t)size);
	return size;
}

bool fdi_canonicalize(xmlNode *node, bool comments, struct fs_buf *out)
{
	xmlOutputBuffer *output = xmlOutputBufferCreateIO(collect, NULL, out, NULL);
	int r = xmlC14NExecute(node->doc, is_within, node, XML_C14N_1_0, NULL, comments, output);

	xmlOutputBufferClose(output);
	return r >= 0;
}

void fdi_base64_read(const xmlNode *node, struct fs_buf *out)
{
	fs_autofree char *text = xml_text(node);
	EVP_ENCODE_CTX *decoder = EVP_ENCODE_CTX_new();
	size_t size = text ? strlen(text) : 0;
	uint8_t *data = fs_buf_reserve(out, size);
	int body, tail;

	EVP_DecodeInit(decoder);
	if (EVP_DecodeUpdate(decoder, data, &body, (const uint8_t *)text, (int)size) >= 0 &&
	    EVP_DecodeFinal(decoder, data + body, &tail) >= 0)
		fs_buf_commit(out, (size_t)body + (size_t)tail);
	EVP_ENCODE_CTX_free(decoder);
}

char *fdi_base64(const void *data, size_t size)
{
	char *text = fs_calloc(size / 3 + 2, 4);

	EVP_EncodeBlock((uint8_t *)text, data, (int)size);
	return text;
}

static int feed(void *context, const void *data, size_t size, struct fs_error *err)
{
	return EVP_DigestUpdate(context, data, size) ? 0 : fs_fail(err, -EIO, "cannot digest");
}

static struct outcome *digest_anew(struct fdi_container *container, const struct fdi_part *part,
				   const EVP_MD *method)
{
	fs_cleanup(EVP_MD_CTX_free) EVP_MD_CTX *context = EVP_MD_CTX_new();
	struct outcome *outcome = fs_new(struct outcome);

	if (EVP_DigestInit(context, method))
		outcome->result = fdi_part_stream(container, part, feed, context, &outcome->error);
	else
		outcome->result = fs_fail(&outcome->error, -ENOTSUP, "%s is switched off",
					  EVP_MD_name(method));
	if (!outcome->result)
		EVP_DigestFinal(context, outcome->value, NULL);
	return outcome;
}

static int digest_plain(struct fdi_digester *digester, const struct fdi_part *part,
			const EVP_MD *method, struct fs_buf *digest, struct fs_error *err)
{
	fs_autofree char *key = fs_format("%zu/%d", part->entry, EVP_MD_get_type(method));
	struct outcome *outcome =
		fs_map_get(&digester->known, key) ?: digest_anew(digester->container, part, method);

	fs_map_put(&digester->known, key, outcome);
	if (outcome->result)
		return fs_fail(err, outcome->result, "%s", outcome->error.message);
	fs_buf_add(digest, outcome->value, (size_t)EVP_MD_get_size(method));
	return 0;
}

static bool selects(const xmlNode *transform)
{
	return fs_streq(xml_attribute(transform, "Algorithm"), OPC_RELATIONSHIP_TRANSFORM);
}

static void mark_selected(const struct fdi_relationships *list, const xmlNode *transform,
			  bool *marks)
{
	struct fs_map ids = { 0 }, types = { 0 };

	XML_FOREACH(selector, transform, NULL) {
		const char *id = xml_attribute(selector, "SourceId");
		const char *type = xml_attribute(selector, "SourceType");

		if (id || type)
			fs_map_put(id ? &ids : &types, id ?: type, selector);
	}
	for (size_t i = 0; i < list->count; i++)
		marks[i] |= fs_map_get(&ids, list->items[i].id) ||
			    fs_map_get(&types, list->items[i].type);
	fs_map_clear(&ids, NULL);
	fs_map_clear(&types, NULL);
}

void fdi_digest_mark_relationships(const struct fdi_part *part, const xmlNode *reference,
				   bool *marks)
{
	const xmlNode *transform = xml_path(reference, "Transforms/Transform");

	if (selects(transform))
		mark_selected(&part->holds, transform, marks + part->holds.first);
	else
		memset(marks + part->holds.first, true, part->holds.count);
}

/* The RelationshipTransform: the chosen relationships, by id, each with its TargetMode. */
static xmlDoc *select_relationships(const struct fdi_part *part, const xmlNode *transform)
{
	xmlDoc *doc = xml_new_document(OPC_NS_RELATIONSHIPS, NULL, "Relationships");
	fs_autofree bool *chosen = fs_new_array(bool, part->holds.count + 1);

	mark_selected(&part->holds, transform, chosen);
	FDI_FOREACH(item, part->holds.items, part->holds.count) {
		xmlNode *node;

		if (!chosen[item - part->holds.items])
			continue;
		node = xml_add(xmlDocGetRootElement(doc), "Relationship", NULL);
		xml_set(node, "Id", item->id);
		xml_set(node, "Target", item->target);
		xml_set(node, "TargetMode", "Internal");
		xml_set(node, "Type", item->type);
	}
	return doc;
}

static int transform_part(struct fdi_digester *digester, const struct fdi_part *part,
			  const xmlNode *transform, struct fs_buf *out, struct fs_error *err)
{
	xml_autodoc xmlDoc *doc = NULL;
	const char *algorithm;
	bool comments;
	int r = 0;

	if (fdi_digester_spend(digester, part->size, err) < 0)
		return -ENOBUFS;
	if (selects(transform)) {
		doc = select_relationships(part, transform);
		transform = xml_next(transform, "Transform");
	}
	algorithm = transform ? xml_attribute(transform, "Algorithm") : DSIG_C14N;
	comments = fs_streq(algorithm, DSIG_C14N "#WithComments");
	if ((!comments && !fs_streq(algorithm, DSIG_C14N)) || xml_next(transform, "Transform"))
		return fs_fail(err, -ENOTSUP, "%s has a transform that packages may not use",
			       part->name);
	if (!doc)
		r = fdi_part_parse(digester->container, part, &doc, err);
	r = r ?: fdi_digester_spend(digester, fdi_canonical_cost(doc), err);
	if (r >= 0 && !fdi_canonicalize((xmlNode *)doc, comments, out))
		return fs_fail(err, -EBADMSG, "%s has no canonical form", part->name);
	return r;
}

int fdi_digest_reference(struct fdi_digester *digester, const struct fdi_part *part,
			 const xmlNode *reference, struct fs_buf *digest, struct fs_error *err)
{
	const char *algorithm = xml_attribute(xml_child(reference, "DigestMethod"), "Algorithm");
	const xmlNode *transform = xml_path(reference, "Transforms/Transform");
	const EVP_MD *method = method_named(algorithm);
	fs_autobuf struct fs_buf form = { 0 };
	unsigned int size = 0;
	int r;

	if (!method)
		return fs_fail(err, -ENOTSUP, "%s has the unknown digest method \"%s\"", part->name,
			       algorithm ?: "");
	if (!transform)
		return digest_plain(digester, part, method, digest, err);
	r = transform_part(digester, part, transform, &form, err);
	if (r < 0)
		return r;
	EVP_Digest(form.data, form.size, fs_buf_reserve(digest, EVP_MAX_MD_SIZE), &size, method,
		   NULL);
	fs_buf_commit(digest, size);
	return 0;
}
