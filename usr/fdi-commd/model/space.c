// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/model/space.h"

#include "fdi-commd/model/write.h"
#include "fdi-commd/ua/request.h"
#include "util/alloc.h"

/* The library checks an array of references for duplicates one by one, and a tree quickly. */
#define REFERENCE_ARRAY_MAX 16
#define PREFETCHES_MAX 8

static UA_Nodestore library_store;
static const struct node *root;

/*
 * Of a call's method and object, the library needs only their classes, and that the method is
 * asynchronous. These stand for them, and ua/call.c looks for the real ones.
 */
static const UA_Node any_method = {
	.methodNode = { .head.nodeClass = UA_NODECLASS_METHOD, .executable = true, .async = true },
};
static const UA_Node any_object = { .head.nodeClass = UA_NODECLASS_OBJECT };

/* What the library has asked for, and the node that is made for it. */
struct order {
	const UA_NodeId *id;
	UA_ReferenceTypeSet references;
	UA_BrowseDirection directions;
	UA_Node *made;
	UA_StatusCode members_status;
};

bool space_has(const UA_NodeId *id)
{
	const UA_NodeId device_set = model_node_id(DI_DEVICE_SET);

	return (id->namespaceIndex == NS_LOCAL && id->identifierType == UA_NODEIDTYPE_STRING) ||
	       UA_NodeId_equal(id, &device_set);
}

static UA_NodeId id_of_path(const char *path)
{
	return *path ? UA_NODEID_STRING(NS_LOCAL, (char *)path) : model_node_id(DI_DEVICE_SET);
}

UA_StatusCode space_find(const UA_NodeId *id, node_found_fn *found, void *context)
{
	fs_autofree char *path = NULL;

	if (!space_has(id))
		return UA_STATUSCODE_BADNODEIDUNKNOWN;
	if (id->namespaceIndex != NS_LOCAL)
		return node_find(root, "", found, context);
	path = ua_string_dup(&id->identifier.string);
	if (!path || !*path)
		return UA_STATUSCODE_BADNODEIDUNKNOWN;
	return node_find(root, path, found, context);
}

static void read_found(const struct node *node, const char *path, void *context)
{
	UA_DataValue *value = context;

	if (node->live)
		value->status = node->live->read(node, value);
	else
		ua_store(&value->value, node->value);
}

static UA_StatusCode read_now(const UA_NodeId *id, UA_DataValue *value)
{
	UA_StatusCode status;

	UA_DataValue_clear(value);
	status = space_find(id, read_found, value);
	value->status = status ?: value->status;
	return value->status;
}

/*
 * The library reads one node after another. Asking for all of them first lets links work at the
 * same time, and lets parameters of one device share their commands.
 */
static void prefetch(struct request *request)
{
	UA_ReadRequest read;

	request->prefetched = true;
	request->prefetches++;
	if (UA_decodeBinary(&request->body, &read, &UA_TYPES[UA_TYPES_READREQUEST], NULL))
		return;
	if (read.maxAge > 0)
		request->oldest_us =
			request->started_us - (int64_t)FS_MIN(read.maxAge, UA_INT32_MAX) * FS_MS;
	for (size_t i = 0; i < read.nodesToReadSize; i++) {
		UA_DataValue value = { 0 };

		if (read.nodesToRead[i].attributeId == UA_ATTRIBUTEID_VALUE)
			read_now(&read.nodesToRead[i].nodeId, &value);
		UA_DataValue_clear(&value);
	}
	UA_ReadRequest_clear(&read);
}

static struct request *prefetched_request(void)
{
	struct request *request = request_current();

	if (request_is(request, UA_TYPES_READREQUEST) && !request->prefetched)
		prefetch(request);
	return request;
}

static UA_StatusCode on_read(UA_Server *server, const UA_NodeId *session_id, void *session,
			     const UA_NodeId *id, void *context, UA_Boolean with_time,
			     const UA_NumericRange *range, UA_DataValue *value)
{
	struct request *request = prefetched_request();

	while (read_now(id, value) == STATUS_PENDING && request_wait(request))
		;
	if (value->status == STATUS_PENDING && request_is(request, UA_TYPES_READREQUEST))
		value->status = UA_STATUSCODE_BADTIMEOUT;
	if (range && !UA_StatusCode_isBad(value->status)) {
		UA_Variant whole = value->value;

		UA_Variant_init(&value->value);
		value->status =
			UA_Variant_copyRange(&whole, &value->value, *range) ?: value->status;
		UA_Variant_clear(&whole);
	}
	if (UA_StatusCode_isBad(value->status))
		UA_Variant_clear(&value->value);
	value->hasValue = !UA_Variant_isEmpty(&value->value);
	value->hasStatus = value->status != UA_STATUSCODE_GOOD;
	value->hasSourceTimestamp = with_time && value->sourceTimestamp;
	/* Later releases give a missing number a status of their own, unless the read fails. */
	return UA_StatusCode_isBad(value->status) ? value->status : UA_STATUSCODE_GOOD;
}

static UA_Node *node_new(const UA_NodeId *id, const struct node *node, UA_NodeClass class,
			 void *attributes, unsigned int layout)
{
	const UA_QualifiedName name = { node->namespace, ua_string(node->name) };
	UA_NodeAttributes *common = attributes;
	UA_Node *made = fs_new(UA_Node);

	common->displayName = ua_text(node->label ?: node->name);
	if (node->help)
		common->description = ua_text(node->help);
	made->head.nodeClass = class;
	made->head.constructed = true;
	if (UA_NodeId_copy(id, &made->head.nodeId) ||
	    UA_QualifiedName_copy(&name, &made->head.browseName) ||
	    UA_Node_setAttributes(made, attributes, &UA_TYPES[layout]))
		abort();
	return made;
}

static UA_Node *variable_new(const UA_NodeId *id, const struct node *node)
{
	UA_UInt32 length = (UA_UInt32)node->value.arrayLength;
	UA_VariableAttributes attributes = {
		.dataType =
			node->data_type ? model_node_id(node->data_type) : node->value.type->typeId,
		.valueRank = node->array ? UA_VALUERANK_ONE_DIMENSION : UA_VALUERANK_SCALAR,
		.arrayDimensionsSize = node->array,
		.arrayDimensions = node->array ? &length : NULL,
		.accessLevel =
			UA_ACCESSLEVELMASK_READ | (node->writable ? UA_ACCESSLEVELMASK_WRITE : 0),
		.minimumSamplingInterval = SAMPLING_MIN_MS,
	};
	UA_Node *made =
		node_new(id, node, UA_NODECLASS_VARIABLE, &attributes, UA_TYPES_VARIABLEATTRIBUTES);

	made->variableNode.valueSource = UA_VALUESOURCE_DATASOURCE;
	made->variableNode.value.dataSource = (UA_DataSource){ on_read, space_write };
	return made;
}

static UA_Node *make(const UA_NodeId *id, const struct node *node)
{
	UA_MethodAttributes method = { .executable = true };
	UA_ObjectAttributes object = { 0 };

	if (node->kind == NODE_OBJECT)
		return node_new(id, node, UA_NODECLASS_OBJECT, &object, UA_TYPES_OBJECTATTRIBUTES);
	if (node->kind != NODE_METHOD)
		return variable_new(id, node);
	return node_new(id, node, UA_NODECLASS_METHOD, &method, UA_TYPES_METHODATTRIBUTES);
}

static bool wants(const struct order *order, UA_Byte reference, bool forward)
{
	return UA_ReferenceTypeSet_contains(&order->references, reference) &&
	       (order->directions == UA_BROWSEDIRECTION_BOTH ||
		order->directions ==
			(forward ? UA_BROWSEDIRECTION_FORWARD : UA_BROWSEDIRECTION_INVERSE));
}

static void refer(struct order *order, UA_Byte reference, bool forward, UA_NodeId target,
		  const struct node *named)
{
	const UA_QualifiedName name = { named->namespace, ua_string(named->name) };
	const UA_ExpandedNodeId expanded = { .nodeId = target };
	UA_NodeHead *head = &order->made->head;

	if (!wants(order, reference, forward))
		return;
	/* A description may list an item twice, and that is the one way in which this can fail. */
	UA_Node_addReference(order->made, reference, forward, &expanded,
			     UA_QualifiedName_hash(&name));
	for (size_t i = 0; i < head->referencesSize; i++) {
		UA_NodeReferenceKind *kind = &head->references[i];

		if (!kind->hasRefTree && kind->targetsSize > REFERENCE_ARRAY_MAX)
			UA_NodeReferenceKind_switch(kind);
	}
}

static UA_Byte reference_to(const struct node *member)
{
	if (!member->parent)
		return UA_REFERENCETYPEINDEX_ORGANIZES;
	return member->kind == NODE_PROPERTY ? UA_REFERENCETYPEINDEX_HASPROPERTY :
					       UA_REFERENCETYPEINDEX_HASCOMPONENT;
}

static void refer_to_member(const struct node *member, const char *path, void *context)
{
	refer(context, reference_to(member), true, id_of_path(path), member);
}

static void refer_to_parent(struct order *order, const struct node *node)
{
	static const struct node objects = { .name = "Objects" };
	fs_autofree char *path = node->parent ? node_path(node->parent) : NULL;

	if (path)
		refer(order, reference_to(node), false, id_of_path(path), node->parent);
	else
		refer(order, reference_to(node), false, model_node_id(UA_NS0ID_OBJECTSFOLDER),
		      &objects);
}

static void make_found(const struct node *node, const char *path, void *context)
{
	static const model_id base_types[] = {
		[NODE_OBJECT] = UA_NS0ID_BASEOBJECTTYPE,
		[NODE_VARIABLE] = UA_NS0ID_BASEDATAVARIABLETYPE,
		[NODE_PROPERTY] = UA_NS0ID_PROPERTYTYPE,
	};
	static const struct node unnamed;
	struct order *order = context;

	order->made = make(order->id, node);
	if (node->kind != NODE_METHOD)
		refer(order, UA_REFERENCETYPEINDEX_HASTYPEDEFINITION, true,
		      model_node_id(node->type ?: base_types[node->kind]), &unnamed);
	if (wants(order, reference_to(node), false))
		refer_to_parent(order, node);
	if (wants(order, UA_REFERENCETYPEINDEX_HASCOMPONENT, true) ||
	    wants(order, UA_REFERENCETYPEINDEX_HASPROPERTY, true) ||
	    wants(order, UA_REFERENCETYPEINDEX_ORGANIZES, true))
		order->members_status = node_list(node, path, refer_to_member, order);
}

/*
 * Stands in for a node that may exist, below a device that has not answered. A client can then
 * subscribe to it by its NodeId, and its reads tell what is wrong.
 */
static UA_Node *stand_in(const UA_NodeId *id)
{
	static const struct node unknown = {
		.kind = NODE_VARIABLE,
		.namespace = NS_LOCAL,
		.name = "Unreachable",
		.data_type = UA_NS0ID_BASEDATATYPE,
		.writable = true,
	};

	return variable_new(id, &unknown);
}

static void release_node(void *store, const UA_Node *node)
{
	if (node == &any_method || node == &any_object)
		return;
	if (!node || !space_has(&node->head.nodeId)) {
		library_store.releaseNode(store, node);
		return;
	}
	UA_Node_clear((UA_Node *)node);
	free((UA_Node *)node);
}

static const UA_Node *get_node(void *store, const UA_NodeId *id, UA_UInt32 attributes,
			       UA_ReferenceTypeSet references, UA_BrowseDirection directions)
{
	if (!space_has(id))
		return library_store.getNode(store, id, attributes, references, directions);
	if (!(attributes & UA_NODEATTRIBUTESMASK_VALUE) &&
	    request_is(request_current(), UA_TYPES_CALLREQUEST))
		return attributes & UA_NODEATTRIBUTESMASK_EXECUTABLE ? &any_method : &any_object;
	for (;;) {
		struct order order = { .id = id,
				       .references = references,
				       .directions = directions };
		UA_StatusCode status = space_find(id, make_found, &order);

		if (status == UA_STATUSCODE_BADNODEIDUNKNOWN)
			return NULL;
		if ((status ?: order.members_status) != STATUS_PENDING ||
		    !request_wait(prefetched_request()))
			return order.made ?: stand_in(id);
		/* More nodes are known now, so more values can be asked for. */
		request_current()->prefetched = request_current()->prefetches >= PREFETCHES_MAX;
		if (order.made)
			release_node(store, order.made);
	}
}

static const UA_Node *get_node_from_pointer(void *store, UA_NodePointer pointer,
					    UA_UInt32 attributes, UA_ReferenceTypeSet references,
					    UA_BrowseDirection directions)
{
	UA_NodeId id;

	if (!UA_NodePointer_isLocal(pointer))
		return NULL;
	id = UA_NodePointer_toNodeId(pointer);
	/*
	 * Browse fetches each target in this way, for its name and type. It asks for the target's
	 * members too and does not use them; finding those could mean reading the device.
	 */
	if (space_has(&id) && (request_is(request_current(), UA_TYPES_BROWSEREQUEST) ||
			       request_is(request_current(), UA_TYPES_BROWSENEXTREQUEST)))
		references = UA_REFTYPESET(UA_REFERENCETYPEINDEX_HASTYPEDEFINITION);
	return get_node(store, &id, attributes, references, directions);
}

void space_install(UA_Server *server, const struct node *device_set)
{
	UA_Nodestore *store = &UA_Server_getConfig(server)->nodestore;

	root = device_set;
	library_store = *store;
	store->getNode = get_node;
	store->getNodeFromPtr = get_node_from_pointer;
	store->releaseNode = release_node;
}
