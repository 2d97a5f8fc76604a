/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The instances below DeviceSet. None is stored: each node has a function that describes its
 * members, on the stack, whenever the library asks. So a device costs no more than its own record,
 * and the model cannot fall out of step with it.
 *
 * A NodeId is the path of keys from DeviceSet, such as "loop@2606001234/ProcessValues/PV".
 */
#pragma once

#include "fdi-commd/model/types.h"
#include "fdi-commd/ua/value.h"

/* What a node is waiting for has been asked for, and has not come yet. */
#define STATUS_PENDING UA_STATUSCODE_BADWAITINGFORINITIALDATA

struct device;
struct link;
struct method;
struct node;
struct session;
struct visit;

/* How a variable without a fixed value is read and written. */
struct live {
	/* Sets @value and its source time, and gives its status. It must not wait. */
	UA_StatusCode (*read)(const struct node *node, UA_DataValue *value);
	/*
	 * Writes @values, an object with a member for each item of one group. May wait. Of @node,
	 * only device and table are set.
	 */
	UA_StatusCode (*write)(const struct node *node, struct session *session, json_t *values);
};

enum node_kind {
	NODE_OBJECT,
	NODE_VARIABLE,
	NODE_PROPERTY,
	NODE_METHOD,
};

struct node {
	enum node_kind kind;
	enum namespace namespace;
	/* The browse name. It is also the key and the label, unless those are given. */
	const char *name;
	const char *key;
	const char *label;
	const char *help;
	/* The type definition, if not the base type of its kind. */
	model_id type;
	/* Must not wait. */
	void (*members)(const struct node *node, struct visit *visit);

	/* A variable has a fixed value, or else is live and has a value with only a type. */
	UA_Variant value;
	const struct live *live;
	/* Needed only if it is not that of the value. */
	model_id data_type;
	bool array;
	bool writable;
	/* What one request writes to the items of a device's group goes out together. */
	const char *write_group;

	const struct method *method;

	/*
	 * For the functions above. A member inherits those of the first four that it leaves unset.
	 */
	struct link *link;
	struct device *device;
	json_t *json;
	const char *item;
	const void *table;
	int number;
	const struct node *parent;
};

/* Describes one member. */
void emit(struct visit *visit, struct node member);

/* Makes the node that @keys lead to from DeviceSet, with NULL at their end, an organized member. */
void emit_alias(struct visit *visit, enum namespace namespace, const char *name,
		const char *const *keys);

/* A read-only property with a fixed value. */
void emit_property(struct visit *visit, enum namespace namespace, const char *name,
		   UA_Variant value);

/*
 * A variable with a fixed value from JSON. It is left out if @json is NULL or does not fit @type.
 */
void emit_json(struct visit *visit, struct node member, const json_t *json, unsigned int type);

/* Calls @each for the members of a JSON object, or for just the one whose key is sought. */
void emit_each(struct visit *visit, json_t *object,
	       void (*each)(struct visit *visit, const char *key, json_t *member));

/* The key of the one member that is sought, or NULL if all are. It lets a long list be skipped. */
const char *visit_key(const struct visit *visit);

/* Whether the sought member has been found, so that there is no need to fetch more. */
bool visit_done(const struct visit *visit);

/*
 * Says that members are missing, unless @status is Good, and tells whether they are. After
 * STATUS_PENDING, a request waits and asks again.
 */
bool visit_incomplete(struct visit *visit, UA_StatusCode status);

/* The value of a live variable of this type. */
static inline UA_Variant live_type(unsigned int type)
{
	return (UA_Variant){ .type = &UA_TYPES[type] };
}

/* DI's mandatory properties of a device. */
struct nameplate {
	const char *manufacturer;
	const char *model;
	const char *serial_number;
	const char *device_revision;
	const char *software_revision;
	const char *hardware_revision;
	UA_Int32 revision_counter;
};

void emit_nameplate(struct visit *visit, const struct nameplate *nameplate);

/*
 * Walking, for the nodestore. The callbacks run inside the members functions: they must not wait,
 * and must copy what they keep.
 */
typedef void node_found_fn(const struct node *node, const char *path, void *context);

/* Gives Good after calling @found, BadNodeIdUnknown, or what visit_incomplete() was told. */
UA_StatusCode node_find(const struct node *root, const char *path, node_found_fn *found,
			void *context);

/* Calls @found for each member. An alias has a name and no parent. */
UA_StatusCode node_list(const struct node *node, const char *path, node_found_fn *found,
			void *context);

/* The path of a node that is being visited. The caller frees it. */
char *node_path(const struct node *node);
