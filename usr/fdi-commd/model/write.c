// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The library writes one value after another. The first of a group takes the later ones of its
 * request along, and when their turn comes they only report how that went.
 */
#include "fdi-commd/model/write.h"

#include "fdi-commd/model/space.h"
#include "fdi-commd/ua/request.h"
#include "util/alloc.h"
#include "util/text.h"

#define NOT_WRITTEN UA_STATUSCODE_GOODCOMPLETESASYNCHRONOUSLY

/* What is kept of a node after its visit. */
struct target {
	struct node node;
	char *item;
	char *group;
};

static void target_clear(struct target *target)
{
	free(target->item);
	free(target->group);
}

static void note_target(const struct node *node, const char *path, void *context)
{
	if (node->writable)
		*(struct target *)context = (struct target){
			.node = { .live = node->live,
				  .device = node->device,
				  .table = node->table,
				  .value.type = node->value.type },
			.item = fs_strdup(node->item),
			.group = fs_strdup(node->write_group),
		};
}

/* Whether the library is sure to pass it on. */
static bool is_plain(const UA_WriteValue *write, const struct target *target)
{
	return write->attributeId == UA_ATTRIBUTEID_VALUE && !write->indexRange.length &&
	       !write->value.status && !write->value.hasSourceTimestamp &&
	       !write->value.hasServerTimestamp &&
	       UA_Variant_hasScalarType(&write->value.value, target->node.value.type);
}

/* Adds @write to @values if it is a further item of @first's group. */
static bool take_along(const UA_WriteValue *write, const struct target *first, json_t *values)
{
	fs_scoped(target_clear) struct target other = { 0 };

	return !space_find(&write->nodeId, note_target, &other) && other.group &&
	       other.node.device == first->node.device && other.node.table == first->node.table &&
	       fs_streq(other.group, first->group) && is_plain(write, &other) &&
	       !json_object_get(values, other.item) &&
	       !json_object_set_new(values, other.item, ua_to_json(&write->value.value));
}

/* The place in @all of the value that the library has come to, or their number. */
static size_t find_turn(struct request *request, const UA_WriteRequest *all, const UA_NodeId *id,
			const UA_Variant *value)
{
	for (size_t i = request->next_write; i < all->nodesToWriteSize; i++) {
		const UA_WriteValue *write = &all->nodesToWrite[i];

		if (write->attributeId == UA_ATTRIBUTEID_VALUE &&
		    UA_NodeId_equal(&write->nodeId, id) &&
		    UA_order(&write->value.value, value, &UA_TYPES[UA_TYPES_VARIANT]) ==
			    UA_ORDER_EQ) {
			request->next_write = i + 1;
			return i;
		}
	}
	return all->nodesToWriteSize;
}

static UA_StatusCode write_group(struct request *request, const UA_WriteRequest *all,
				 struct session *session, const UA_NodeId *id,
				 const UA_Variant *value)
{
	size_t count = all->nodesToWriteSize, turn = find_turn(request, all, id, value);
	fs_autofree bool *taken = fs_new_array(bool, count);
	fs_scoped(target_clear) struct target first = { 0 };
	fs_autojson json_t *values = json_object();
	UA_StatusCode status;

	if (!request->written) {
		request->written = fs_new_array(UA_StatusCode, count);
		for (size_t i = 0; i < count; i++)
			request->written[i] = NOT_WRITTEN;
	}
	if (turn < count && request->written[turn] != NOT_WRITTEN)
		return request->written[turn];
	status = space_find(id, note_target, &first);
	if (status || !first.node.live)
		return status ?: UA_STATUSCODE_BADNOTWRITABLE;
	if (json_object_set_new(values, first.item, ua_to_json(value)))
		return UA_STATUSCODE_BADOUTOFRANGE;
	for (size_t i = turn + 1; i < count; i++)
		taken[i] = request->written[i] == NOT_WRITTEN &&
			   take_along(&all->nodesToWrite[i], &first, values);
	status = first.node.live->write(&first.node, session, values);
	for (size_t i = 0; i < count; i++) {
		if (taken[i])
			request->written[i] = status;
	}
	return status;
}

UA_StatusCode space_write(UA_Server *server, const UA_NodeId *session_id, void *session,
			  const UA_NodeId *id, void *context, const UA_NumericRange *range,
			  const UA_DataValue *value)
{
	fs_scoped(UA_WriteRequest_clear) UA_WriteRequest all = { 0 };
	struct request *request = request_current();

	if (!session || !request_is(request, UA_TYPES_WRITEREQUEST))
		return UA_STATUSCODE_BADNOTWRITABLE;
	if (range || value->status)
		return UA_STATUSCODE_BADWRITENOTSUPPORTED;
	/* A request in several chunks has no body here, so its values go one by one. */
	if (UA_decodeBinary(&request->body, &all, &UA_TYPES[UA_TYPES_WRITEREQUEST], NULL))
		UA_WriteRequest_init(&all);
	return write_group(request, &all, session, id, &value->value);
}
