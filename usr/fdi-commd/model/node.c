// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/model/node.h"

#include "util/alloc.h"
#include "util/buf.h"

/* In a path, this character stands before a separator or escape that is part of a key. */
#define ESCAPE '\\'
#define SEPARATOR '/'

struct visit {
	const struct node *parent;
	/* The parent's path when listing, and the whole path when seeking. */
	const char *path;
	/* When seeking: the member's key, and the path below it or NULL. */
	const char *key;
	char *rest;
	bool done;
	UA_StatusCode status;
	node_found_fn *found;
	void *context;
};

static void path_add(struct fs_buf *path, const char *key)
{
	if (path->size)
		fs_buf_add_byte(path, SEPARATOR);
	for (; *key; key++) {
		if (*key == ESCAPE || *key == SEPARATOR)
			fs_buf_add_byte(path, ESCAPE);
		fs_buf_add_byte(path, (uint8_t)*key);
	}
}

/* Cuts @path down to its first key, and gives the path after that or NULL. */
static char *path_split(char *path)
{
	char *end = path + strcspn(path, (const char[]){ SEPARATOR, ESCAPE, '\0' }), *rest;

	for (path = end; *path && *path != SEPARATOR; path++) {
		if (*path == ESCAPE && (path[1] == ESCAPE || path[1] == SEPARATOR))
			path++;
		*end++ = *path;
	}
	rest = *path ? path + 1 : NULL;
	*end = '\0';
	return rest;
}

static UA_StatusCode seek(const struct node *parent, char *below, const struct visit *outer)
{
	struct visit visit = {
		.parent = parent,
		.path = outer->path,
		.key = below,
		.rest = path_split(below),
		.status = UA_STATUSCODE_BADNODEIDUNKNOWN,
		.found = outer->found,
		.context = outer->context,
	};

	if (parent->members)
		parent->members(parent, &visit);
	return visit.status;
}

static void list_member(struct visit *visit, const struct node *member)
{
	fs_autobuf struct fs_buf path = { 0 };

	fs_buf_add_text(&path, visit->path);
	path_add(&path, member->key);
	visit->found(member, fs_buf_text(&path), visit->context);
}

void emit(struct visit *visit, struct node member)
{
	const struct node *parent = visit->parent;

	member.key = member.key ?: member.name;
	if (visit->done || !member.name || (visit->key && strcmp(visit->key, member.key) != 0))
		return;
	member.parent = parent;
	member.link = member.link ?: parent->link;
	member.device = member.device ?: parent->device;
	member.json = member.json ?: parent->json;
	member.item = member.item ?: parent->item;
	if (!visit->key) {
		list_member(visit, &member);
		return;
	}
	visit->done = true;
	visit->status = UA_STATUSCODE_GOOD;
	if (visit->rest)
		visit->status = seek(&member, visit->rest, visit);
	else
		visit->found(&member, visit->path, visit->context);
}

void emit_alias(struct visit *visit, enum namespace namespace, const char *name,
		const char *const *keys)
{
	const struct node alias = { .namespace = namespace, .name = name };
	fs_autobuf struct fs_buf path = { 0 };

	if (visit->key)
		return;
	for (; *keys; keys++)
		path_add(&path, *keys);
	visit->found(&alias, fs_buf_text(&path), visit->context);
}

void emit_property(struct visit *visit, enum namespace namespace, const char *name,
		   UA_Variant value)
{
	emit(visit, (struct node){ .kind = NODE_PROPERTY,
				   .namespace = namespace,
				   .name = name,
				   .value = value,
				   .array = !UA_Variant_isScalar(&value) });
}

void emit_json(struct visit *visit, struct node member, const json_t *json, unsigned int type)
{
	if (!json || ua_from_json(json, type, &member.value))
		return;
	emit(visit, member);
	UA_Variant_clear(&member.value);
}

void emit_each(struct visit *visit, json_t *object,
	       void (*each)(struct visit *visit, const char *key, json_t *member))
{
	const char *key;
	json_t *member;

	if (visit->key) {
		member = json_object_get(object, visit->key);
		if (member)
			each(visit, visit->key, member);
		return;
	}
	json_object_foreach(object, key, member)
		each(visit, key, member);
}

void emit_nameplate(struct visit *visit, const struct nameplate *nameplate)
{
	const UA_LocalizedText manufacturer = ua_text(nameplate->manufacturer);
	const UA_LocalizedText model = ua_text(nameplate->model);
	const struct {
		const char *name;
		UA_String value;
	} strings[] = {
		{ "SerialNumber", ua_string(nameplate->serial_number) },
		{ "DeviceRevision", ua_string(nameplate->device_revision) },
		{ "SoftwareRevision", ua_string(nameplate->software_revision) },
		{ "HardwareRevision", ua_string(nameplate->hardware_revision) },
		{ "DeviceManual", ua_string("") },
	};

	if (visit->done)
		return;
	emit_property(visit, NS_DI, "Manufacturer",
		      ua_scalar(&manufacturer, UA_TYPES_LOCALIZEDTEXT));
	emit_property(visit, NS_DI, "Model", ua_scalar(&model, UA_TYPES_LOCALIZEDTEXT));
	FS_ARRAY_FOREACH(string, strings)
		emit_property(visit, NS_DI, string->name,
			      ua_scalar(&string->value, UA_TYPES_STRING));
	emit_property(visit, NS_DI, "RevisionCounter",
		      ua_scalar(&nameplate->revision_counter, UA_TYPES_INT32));
}

const char *visit_key(const struct visit *visit)
{
	return visit->key;
}

bool visit_done(const struct visit *visit)
{
	return visit->done;
}

bool visit_incomplete(struct visit *visit, UA_StatusCode status)
{
	if (status && !visit->done && visit->status != STATUS_PENDING)
		visit->status = status;
	return status;
}

UA_StatusCode node_find(const struct node *root, const char *path, node_found_fn *found,
			void *context)
{
	const struct visit visit = { .path = path, .found = found, .context = context };
	fs_autofree char *keys = fs_strdup(path);

	if (*path)
		return seek(root, keys, &visit);
	found(root, path, context);
	return UA_STATUSCODE_GOOD;
}

UA_StatusCode node_list(const struct node *node, const char *path, node_found_fn *found,
			void *context)
{
	struct visit visit = { .parent = node, .path = path, .found = found, .context = context };

	if (node->members)
		node->members(node, &visit);
	return visit.status;
}

char *node_path(const struct node *node)
{
	fs_autobuf struct fs_buf path = { 0 };
	fs_autofree char *above = NULL;

	if (node->parent) {
		above = node_path(node->parent);
		fs_buf_add_text(&path, above);
		path_add(&path, node->key);
	}
	return fs_buf_take(&path);
}
