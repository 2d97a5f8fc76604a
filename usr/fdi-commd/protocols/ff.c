// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/protocols/ff.h"

#include <errno.h>
#include <inttypes.h>

#include "fdi-commd/model/blocks.h"
#include "fdi-commd/model/device.h"
#include "fdi-commd/model/lock.h"
#include "fdi-commd/plant/cache.h"
#include "fdi-commd/plant/relation.h"
#include "fdidoc/transfer.h"
#include "ff/od.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/text.h"

enum service_error ff_assignment_inputs(struct call *call, size_t tag_index,
					enum ff_assignment *operation, char **tag)
{
	static const char *const names[] = { [FF_SET_ASSIGNMENT] = "SETASSIGNMENT",
					     [FF_CLEAR_ASSIGNMENT] = "CLEARASSIGNMENT",
					     NULL };
	fs_autofree char *name = NULL;
	int ret = call_text(call, 0, &name) ?: call_text(call, tag_index, tag);

	if (ret == 0)
		ret = fs_parse_choice(name, names, &call->err);
	*operation = ret == FF_CLEAR_ASSIGNMENT ? FF_CLEAR_ASSIGNMENT : FF_SET_ASSIGNMENT;
	return service_error_of(FS_MIN(ret, 0));
}

enum service_error ff_assign_over_hse(struct call *call, struct device *device,
				      enum ff_assignment operation, json_t *params)
{
	fs_autojson json_t *owned = session_sign(call->session, params);
	enum service_error error = lock_permit(call, device);

	fs_json_set_string(params, "device", device->path);
	return error ?:
		       service_error_of(fs_client_call(plant.bus,
						       operation == FF_SET_ASSIGNMENT ?
							       "io.fieldstack.Hse.SetAssignment" :
							       "io.fieldstack.Hse.ClearAssignment",
						       fs_take(owned), NULL, &call->err));
}

static size_t count_fitting(const struct call *call,
			    bool (*fits)(const struct call *call, const struct device *device),
			    struct device **last)
{
	size_t count = 0;

	FS_LIST_FOREACH(device, &plant.devices, struct device, node) {
		if (device->link == call->link && device->confirmed && fits(call, device)) {
			*last = device;
			count++;
		}
	}
	return count;
}

enum service_error ff_find_device(struct call *call,
				  bool (*fits)(const struct call *call,
					       const struct device *device),
				  struct device **device)
{
	fs_autojson json_t *scanned = NULL;
	struct device *found = NULL;
	size_t count = count_fitting(call, fits, &found);

	if (!count) {
		int ret = link_scan(call->link, &scanned, &call->err);

		if (ret < 0)
			return service_error_of(ret);
		count = count_fitting(call, fits, &found);
	}
	if (count != 1)
		return fs_fail(&call->err, count ? SERVICE_INVALID : SERVICE_NO_DEVICE,
			       "%s on %s fits the arguments",
			       count ? "more than one device" : "no device", call->link->name);
	*device = device_ref(found);
	return SERVICE_OK;
}

enum service_error ff_connect(struct call *call, struct device *device, int64_t ordinal)
{
	json_t *params = device_params(device);
	int ret;

	if (!ordinal)
		ordinal = fs_json_get_int(json_array_get(fs_json_get(device->json, "vfds"), 0),
					  "ordinal", 0);
	fs_json_set_int(params, "vfd", ordinal);
	ret = fs_client_call(plant.bus, "io.fieldstack.Ff.Identify", params, NULL, &call->err);
	return service_error_of(ret) ?: relation_open(call, device, (int)ordinal);
}

/* fieldbusd also takes a block's kind for its tag, which suits a person and not a host. */
static bool has_block(const struct device *device, int vfd, const char *tag)
{
	json_t *block;
	size_t i;

	json_array_foreach(fs_json_get(device->json, "blocks"), i, block) {
		if (fs_json_get_int(block, "vfd", 0) == vfd &&
		    fs_streq(fs_json_get_string(block, "tag"), tag))
			return true;
	}
	return false;
}

static enum service_error find_block(struct call *call, struct device *device, int vfd,
				     const char *tag)
{
	fs_autojson json_t *reply = NULL;
	int ret;

	if (!*tag || has_block(device, vfd, tag))
		return SERVICE_OK;
	/* A block may have been renamed since the scan. */
	ret = fs_client_call(plant.bus, BUS_METHOD("Show"), device_params(device), &reply,
			     &call->err);
	if (ret < 0)
		return service_error_of(ret);
	device_note(fs_json_get(reply, "device"));
	if (has_block(device, vfd, tag))
		return SERVICE_OK;
	return fs_fail(&call->err, SERVICE_NOT_FOUND, "VFD %d of %s has no block \"%s\"", vfd,
		       device_name(device), tag);
}

/* With a @block that is not empty, the index counts from that block's start. */
static enum service_error carry_out(struct call *call, const char *block,
				    const struct fdi_request *request, struct fdi_data *result)
{
	const struct relation *relation = relation_find(call);
	fs_cleanup(device_unref) struct device *device =
		relation ? device_ref(relation->device) : NULL;
	bool writes = request->operation == FDI_WRITE;
	int vfd = relation ? relation->vfd : 0;
	fs_autojson json_t *reply = NULL;
	json_t *params, *refusal;
	enum service_error error;
	int ret;

	if (!device)
		return SERVICE_NO_RELATION;
	if (writes && !session_may_write(call->session))
		return fs_fail(&call->err, SERVICE_DENIED, "a WRITE to %s needs the write role",
			       device_name(device));
	error = find_block(call, device, vfd, block);
	if (!error && writes)
		error = lock_permit(call, device);
	if (error)
		return error;
	params = fdi_request_params(request, device->path, vfd, block);
	ret = fs_client_call(plant.bus, fdi_operation_method(request->operation),
			     writes ? session_sign(call->session, params) : params, &reply,
			     &call->err);
	if (writes)
		cache_expire(device);
	refusal = ret < 0 ? NULL : fs_json_get(reply, "refusal");
	if (refusal)
		return fs_fail(&call->err,
			       service_fms_error((uint8_t)fs_json_get_int(refusal, "class", 0),
						 (uint8_t)fs_json_get_int(refusal, "code", 0)),
			       "%s", fs_json_get_string(refusal, "message"));
	return service_error_of(ret < 0 ? ret : fdi_result_from_reply(reply, result, &call->err));
}

static int request_of_inputs(struct call *call, struct fdi_request *request)
{
	UA_ByteString data = call_octets(call, 5);
	fs_autofree char *name = NULL;
	int ret = call_text(call, 1, &name);

	if (ret == 0)
		ret = fs_parse_choice(name, fdi_operation_names, &call->err);
	if (ret < 0)
		return ret;
	if (data.length > sizeof(request->data.octets))
		return fs_fail(&call->err, -EINVAL, "WriteData has more than %d octets",
			       FDI_TRANSFER_DATA_MAX);
	request->operation = (enum fdi_operation)ret;
	request->index = (uint32_t)call_number(call, 3);
	request->subindex = (uint32_t)call_number(call, 4);
	request->data.size = data.length;
	memcpy(request->data.octets, data.data, data.length);
	return 0;
}

static enum service_error transfer(struct call *call)
{
	struct fdi_request request = { 0 };
	struct fdi_data result = { 0 };
	fs_autofree char *block = NULL;
	int ret = request_of_inputs(call, &request) ?: call_text(call, 2, &block);
	enum service_error error;

	if (ret)
		return service_error_of(ret);
	error = carry_out(call, block, &request, &result);
	call_output_octets(call, 0, result.octets, result.size);
	return error;
}

static enum service_error transfer_document(struct call *call)
{
	UA_ByteString text = call_octets(call, 1);
	fs_autobuf struct fs_buf document = { 0 };
	struct fdi_request request = { 0 };
	struct fdi_data result = { 0 };
	enum service_error error;

	if (fdi_request_parse(text.data, text.length, &request, &call->err) < 0)
		return SERVICE_INVALID;
	error = carry_out(call, "", &request, &result);
	if (error)
		return error;
	fdi_result_write(&result, &document);
	call_output_octets(call, 0, document.data, document.size);
	return SERVICE_OK;
}

static const char *block_tag(const struct device *device, int vfd, uint16_t index)
{
	json_t *block;
	size_t i;

	json_array_foreach(fs_json_get(device->json, "blocks"), i, block) {
		if (fs_json_get_int(block, "vfd", 0) == vfd &&
		    fs_json_get_int(block, "index", -1) == index)
			return fs_json_get_string(block, "tag");
	}
	return NULL;
}

static model_id alert_type(const struct ff_alert *alert)
{
	if (alert->type == FF_ALERT_UPDATE)
		return LOCAL_UPDATE_EVENT_TYPE;
	if (alert->type == FF_ALERT_DISCRETE || alert->type == FF_ALERT_BLOCK)
		return LOCAL_DISCRETE_ALARM_TYPE;
	return LOCAL_ANALOG_ALARM_TYPE;
}

static void output_event(struct call *call, const struct relation *relation,
			 const struct publication *event)
{
	UA_NodeId type = model_node_id(UA_NS0ID_BASEEVENTTYPE);
	UA_DateTime time = ua_time(event->time_us);
	UA_String tag = ua_string("");
	struct ff_alert alert;

	if (ff_alert_decode(&alert, event->data, event->size)) {
		tag = ua_string(block_tag(relation->device, relation->vfd, alert.block_index));
		type = model_node_id(alert_type(&alert));
	}
	call_output(call, 0, &tag);
	call_output_octets(call, 1, event->data, event->size);
	call_output(call, 2, &type);
	call_output(call, 3, &time);
}

static enum service_error get_published(struct call *call)
{
	struct relation *relation = relation_find(call);
	const struct publication *event;
	bool lost;

	if (!relation)
		return SERVICE_NO_RELATION;
	do
		event = relation_next(relation, &lost);
	while (event && event->vfd && event->vfd != relation->vfd);
	if (lost)
		return fs_fail(&call->err, SERVICE_DATA_LOST,
			       "more than %d alarms of %s were waiting", PUBLICATIONS_KEPT,
			       device_name(relation->device));
	if (!event)
		return plant.connected ? SERVICE_NO_DATA : SERVICE_UNAVAILABLE;
	output_event(call, relation, event);
	return SERVICE_OK;
}

const struct method ff_transfer_method = { &ff_transfer_signature, transfer, .in_steps = true };
const struct method ff_document_method = { &ff_document_signature, transfer_document,
					   .in_steps = true };
const struct method ff_published_method = { &ff_published_signature, .run = get_published };

void ff_emit_ordinal(const struct node *point, struct visit *visit)
{
	emit_json(visit,
		  (struct node){
			  .kind = NODE_PROPERTY, .namespace = NS_FDI7, .name = "OrdinalNumber" },
		  fs_json_get(point->json, "ordinal"), UA_TYPES_INT32);
}

/*
 * HSE profile, 5.4.2 to 5.5.1. A device without a block VFD has one connection point all the same.
 */
void ff_emit_device(const struct node *node, struct visit *visit, model_id point_type,
		    void (*point_members)(const struct node *node, struct visit *visit))
{
	const json_t *device = node->device->json;
	const json_t *identification = fs_json_get(device, "identification");
	const json_t *vfds = fs_json_get(device, "vfds");

	emit_device_nameplate(visit, device, fs_json_get(identification, "SOFTWARE_REV"),
			      fs_json_get(identification, "HARDWARE_REV"), -1);
	emit_identification(visit, fdi_ff_identifiers);
	for (size_t i = 0; i < FS_MAX(json_array_size(vfds), 1); i++) {
		fs_autofree char *name = i ? fs_format("ConnectionPoint%zu", i + 1) : NULL;

		emit(visit, (struct node){ .namespace = NS_LOCAL,
					   .name = name ?: "ConnectionPoint",
					   .type = point_type,
					   .members = point_members,
					   .json = json_array_get(vfds, i) });
	}
	emit_blocks(visit);
}
