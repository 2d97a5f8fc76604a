// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/container.h"

#include <strings.h>

#include "fdi/name.h"
#include "fdi/schema.h"
#include "util/alloc.h"
#include "util/text.h"

#define CONTENT_TYPE_MAX 255

struct peek {
	struct fs_buf *out;
	size_t wanted;
};

/* What the relationships parts have used so far. */
struct usage {
	uint64_t bytes;
	size_t relationships;
};

struct fdi_part *fdi_container_find(const struct fdi_container *container, const char *name)
{
	fs_autofree char *key = fdi_name_key(name);

	return fs_map_get(&container->by_key, key);
}

int fdi_part_stream(struct fdi_container *container, const struct fdi_part *part, fdi_sink_fn *sink,
		    void *context, struct fs_error *err)
{
	int r = fdi_archive_stream(container->archive, part->entry, sink, context, err);

	return r < 0 ? fs_fail_within(err, r, "%s", part->name) : 0;
}

static int collect(void *context, const void *data, size_t size, struct fs_error *err)
{
	struct peek *peek = context;

	fs_buf_add(peek->out, data, size);
	return peek->out->size >= peek->wanted ? -ECANCELED : 0;
}

int fdi_part_peek(struct fdi_container *container, const struct fdi_part *part, size_t size,
		  struct fs_buf *out, struct fs_error *err)
{
	struct peek peek = { out, size };
	int r;

	fs_buf_reserve(out, 0);
	r = fdi_archive_stream(container->archive, part->entry, collect, &peek, err);
	return r < 0 && r != -ECANCELED ? fs_fail_within(err, r, "%s", part->name) : 0;
}

int fdi_part_read(struct fdi_container *container, const struct fdi_part *part, struct fs_buf *out,
		  struct fs_error *err)
{
	if (part->size > FDI_READ_MAX)
		return fs_fail(err, -ENOBUFS, "%s is larger than the limit of %d bytes", part->name,
			       FDI_READ_MAX);
	return fdi_part_peek(container, part, SIZE_MAX, out, err);
}

int fdi_part_parse(struct fdi_container *container, const struct fdi_part *part, xmlDoc **doc,
		   struct fs_error *err)
{
	fs_autobuf struct fs_buf content = { 0 };
	int r = fdi_part_read(container, part, &content, err);

	if (r < 0)
		return r;
	r = xml_parse(content.data, content.size, doc, err);
	return r < 0 ? fs_fail_within(err, r, "%s", part->name) : 0;
}

static int compare_parts(const void *a, const void *b)
{
	return strcasecmp(((const struct fdi_part *)a)->name, ((const struct fdi_part *)b)->name);
}

static int duplicate(const char *name, struct fs_error *err)
{
	return fs_fail(err, -EBADMSG, "duplicate part: %s occurs twice", name);
}

/* The content types are no part, so they go to @types. */
static int list_parts(struct fdi_container *container, struct fdi_part *types, struct fs_error *err)
{
	for (size_t i = 0; i < fdi_archive_count(container->archive); i++) {
		const char *entry = fdi_archive_name(container->archive, i);
		fs_autofree char *name = NULL;
		struct fdi_part *part = types;
		int r = fdi_name_from_entry(entry, &name, err);

		if (r < 0)
			return r;
		if (!name[1] || strchr("/\\", entry[strlen(entry) - 1]))
			continue;
		if (strcasecmp(name, OPC_CONTENT_TYPES_NAME) != 0)
			part = fs_append(container->parts, container->n_parts);
		else if (types->name)
			return duplicate(name, err);
		part->name = fs_take(name);
		part->entry = i;
		part->size = fdi_archive_size(container->archive, i);
	}
	if (!types->name || !container->n_parts)
		return fs_fail(err, -EBADMSG,
			       "this zip file is no FDI package: it has no %s at its top; "
			       "if it holds a .fdix file, unpack that first",
			       &OPC_CONTENT_TYPES_NAME[1]);
	qsort(container->parts, container->n_parts, sizeof(*container->parts), compare_parts);
	FDI_FOREACH(part, container->parts, container->n_parts) {
		fs_autofree char *key = fdi_name_key(part->name);

		if (fs_map_put(&container->by_key, key, part))
			return duplicate(part->name, err);
	}
	return 0;
}

static int apply_content_type(struct fdi_container *container, const xmlNode *rule,
			      struct fs_map *defaults, struct fs_error *err)
{
	const char *type = xml_attribute(rule, "ContentType");
	const char *extension = xml_attribute(rule, "Extension");
	const char *target = xml_attribute(rule, "PartName");
	fs_autofree char *name = NULL;
	struct fdi_part *part;
	int r;

	if (!type || strlen(type) > CONTENT_TYPE_MAX || (!extension && !target))
		return xml_fail(err, rule, "%s is not a proper content type rule", xml_name(rule));
	if (extension) {
		name = fdi_name_key(extension);
		fs_map_put(defaults, name, (char *)type);
		return 0;
	}
	r = fdi_name_resolve("/", target, &name, err);
	part = r < 0 ? NULL : fdi_container_find(container, name);
	if (part)
		fs_replace(&part->content_type, type);
	return r;
}

static int read_content_types(struct fdi_container *container, const struct fdi_part *types,
			      struct fs_error *err)
{
	xml_autodoc xmlDoc *doc = NULL;
	struct fs_map defaults = { 0 };
	int r = fdi_part_parse(container, types, &doc, err);

	if (r < 0)
		return r;
	if (!xml_is(xmlDocGetRootElement(doc), OPC_NS_CONTENT_TYPES, "Types"))
		r = fs_fail(err, -EBADMSG, "the root is not Types in " OPC_NS_CONTENT_TYPES);
	XML_FOREACH(rule, xmlDocGetRootElement(doc), NULL)
		if (r >= 0)
			r = apply_content_type(container, rule, &defaults, err);
	FDI_FOREACH(part, container->parts, container->n_parts) {
		fs_autofree char *key = fdi_name_key(fdi_name_extension(part->name));

		if (!part->content_type)
			part->content_type = fs_strdup(fs_map_get(&defaults, key));
	}
	fs_map_clear(&defaults, NULL);
	return r < 0 ? fs_fail_within(err, r, "%s", types->name) : 0;
}

static int add_relationship(struct fdi_container *container, struct fdi_relationships *list,
			    const char *source, const xmlNode *node, struct fs_error *err)
{
	const char *id = xml_attribute(node, "Id"), *type = xml_attribute(node, "Type");
	const char *target = xml_attribute(node, "Target");
	const char *mode = xml_attribute(node, "TargetMode");
	fs_autofree char *name = NULL;
	int r;

	if (!xml_is(node, OPC_NS_RELATIONSHIPS, "Relationship") || !id || !type || !target)
		return xml_fail(err, node, "expected a Relationship with Id, Type and Target");
	if (mode && strcasecmp(mode, "Internal") != 0)
		return xml_fail(err, node, "the external target \"%s\" is refused", target);
	r = fdi_name_resolve(source, target, &name, err);
	if (r < 0)
		return r;
	*fs_append(list->items, list->count) = (struct fdi_relationship){
		.id = fs_strdup(id),
		.type = fs_strdup(type),
		.target = fs_strdup(target),
		.part = fdi_container_find(container, name),
	};
	return 0;
}

static int compare_relationships(const void *a, const void *b)
{
	return strcmp(((const struct fdi_relationship *)a)->id,
		      ((const struct fdi_relationship *)b)->id);
}

static int add_relationships(struct fdi_container *container, struct fdi_relationships *list,
			     const char *source, const xmlNode *root, struct usage *usage,
			     struct fs_error *err)
{
	if (!xml_is(root, OPC_NS_RELATIONSHIPS, "Relationships"))
		return xml_fail(err, root,
				"the root is not Relationships in " OPC_NS_RELATIONSHIPS);
	XML_FOREACH(node, root, NULL) {
		int r = add_relationship(container, list, source, node, err);

		if (r < 0)
			return r;
		if (++usage->relationships > FDI_RELATIONSHIPS_MAX)
			return fs_fail(err, -ENOBUFS, "more than %d relationships",
				       FDI_RELATIONSHIPS_MAX);
	}
	if (list->count)
		qsort(list->items, list->count, sizeof(*list->items), compare_relationships);
	for (size_t i = 1; i < list->count; i++)
		if (!compare_relationships(&list->items[i - 1], &list->items[i]))
			return fs_fail(err, -EBADMSG, "duplicate relationship id %s",
				       list->items[i].id);
	return 0;
}

static void clear_relationships(struct fdi_relationships *list)
{
	FDI_FOREACH(item, list->items, list->count) {
		free(item->id);
		free(item->type);
		free(item->target);
	}
	free(list->items);
	*list = (struct fdi_relationships){ 0 };
}

static int read_relationships(struct fdi_container *container, struct fdi_part *part,
			      struct usage *usage, struct fs_error *err)
{
	fs_autofree char *source = fdi_name_of_source(part->name);
	xml_autodoc xmlDoc *doc = NULL;
	int r;

	if (!source)
		return 0;
	part->is_relationships = true;
	usage->bytes += part->size;
	if (usage->bytes > FDI_READ_MAX)
		return fs_fail(err, -ENOBUFS, "%s: the relationships are larger than %d bytes",
			       part->name, FDI_READ_MAX);
	r = fdi_part_parse(container, part, &doc, err);
	if (r < 0)
		return r;
	r = add_relationships(container, &part->holds, source, xmlDocGetRootElement(doc), usage,
			      err);
	if (r >= 0)
		return 0;
	clear_relationships(&part->holds);
	return fs_fail_within(err, r, "%s", part->name);
}

int fdi_container_open(int fd, struct fdi_container **container, struct fs_error *err)
{
	fs_cleanup(fdi_container_free) struct fdi_container *opened = fs_new(struct fdi_container);
	struct fdi_part types = { 0 };
	struct usage usage = { 0 };
	int r = fdi_archive_open(fd, &opened->archive, err);

	if (r >= 0)
		r = list_parts(opened, &types, err);
	if (r >= 0)
		r = read_content_types(opened, &types, err);
	free(types.name);
	if (r < 0)
		return r;
	FDI_FOREACH(part, opened->parts, opened->n_parts) {
		r = read_relationships(opened, part, &usage,
				       opened->fault ? NULL : &opened->fault_error);
		opened->fault = opened->fault ?: r;
		part->holds.first = opened->n_relationships;
		opened->n_relationships += part->holds.count;
	}
	*container = fs_take(opened);
	return 0;
}

void fdi_container_free(struct fdi_container *container)
{
	if (!container)
		return;
	FDI_FOREACH(part, container->parts, container->n_parts) {
		free(part->name);
		free(part->content_type);
		clear_relationships(&part->holds);
	}
	free(container->parts);
	fs_map_clear(&container->by_key, NULL);
	fdi_archive_free(container->archive);
	free(container);
}

int fdi_container_fault(const struct fdi_container *container, struct fs_error *err)
{
	if (!container->fault)
		return 0;
	return fs_fail(err, container->fault, "%s", container->fault_error.message);
}

const struct fdi_relationships *fdi_relationships_of(const struct fdi_container *container,
						     const struct fdi_part *source)
{
	static const struct fdi_relationships none;
	fs_autofree char *name = fdi_name_of_relationships(source ? source->name : "/");
	const struct fdi_part *part = fdi_container_find(container, name);

	return part ? &part->holds : &none;
}

const struct fdi_relationship *fdi_relationship_by_id(const struct fdi_relationships *list,
						      const char *id)
{
	struct fdi_relationship wanted = { .id = (char *)id };

	if (!list->count)
		return NULL;
	return bsearch(&wanted, list->items, list->count, sizeof(wanted), compare_relationships);
}

bool fdi_relationship_is(const struct fdi_relationship *relationship, const char *type)
{
	return !strcasecmp(relationship->type, type);
}

int fdi_container_single(const struct fdi_container *container, const char *type, const char *what,
			 struct fdi_part **part, struct fs_error *err)
{
	const struct fdi_relationships *list = fdi_relationships_of(container, NULL);

	*part = NULL;
	FDI_FOREACH(item, list->items, list->count) {
		if (!fdi_relationship_is(item, type))
			continue;
		if (*part)
			return fs_fail(err, -EBADMSG, "the package has more than one %s", what);
		if (!item->part)
			return fs_fail(err, -EBADMSG, "the %s %s is missing from the package", what,
				       item->target);
		*part = item->part;
	}
	return 0;
}
