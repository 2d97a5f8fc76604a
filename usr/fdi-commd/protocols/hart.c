// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* HART: the methods of IEC 62769-109-1 as the FDI7 node set declares them, and its devices. */
#include <errno.h>

#include "fdi-commd/model/device.h"
#include "fdi-commd/model/lock.h"
#include "fdi-commd/plant/cache.h"
#include "fdi-commd/plant/relation.h"
#include "fdi-commd/protocols/protocol.h"
#include "fdi-commd/settings.h"
#include "hart/command.h"
#include "hart/frame.h"
#include "util/alloc.h"
#include "util/hex.h"
#include "util/text.h"

#define HART_METHOD(name) "io.fieldstack.Hart." name
#define EXTENDED_NUMBER_SIZE 2

static enum service_error set_address(struct call *call)
{
	int64_t old = call_number(call, 0), new = call_number(call, 1);
	fs_cleanup(device_unref) struct device *device = NULL;
	fs_autofree char *address = fs_format("%d", (int)old);
	enum service_error error;
	json_t *params;

	if (old > HART_POLL_ADDRESS_LAST || new > HART_POLL_ADDRESS_LAST)
		return fs_fail(&call->err, SERVICE_INVALID, "a poll address is 0 to %d",
			       HART_POLL_ADDRESS_LAST);
	error = device_resolve(call, address, &device) ?: lock_permit(call, device);
	if (error)
		return error;
	params = session_sign(call->session, device_params(device));
	fs_json_set_int(params, "address", new);
	/* An FDI host asks its user before it calls. */
	fs_json_set_bool(params, "confirm", true);
	return service_error_of(
		fs_client_call(plant.bus, HART_METHOD("SetAddress"), params, NULL, &call->err));
}

static int send_command(struct call *call, const struct device *device, uint16_t command,
			UA_ByteString data, json_t **reply)
{
	json_t *params = session_sign(call->session, device_params(device));

	fs_json_set_int(params, "command", command);
	fs_json_set(params, "data", fs_json_hex(data.data, data.length));
	return fs_client_call(plant.bus, HART_METHOD("Transfer"), params, reply, &call->err);
}

/* fieldbusd may know it from long ago. Some devices take command 0 in a short frame only. */
static int check_presence(struct call *call, const struct device *device)
{
	int ret = send_command(call, device, HART_CMD_READ_IDENTITY, ua_string(""), NULL);

	return ret == -ETIMEDOUT ?
		       send_command(call, device, HART_CMD_READ_PV, ua_string(""), NULL) :
		       ret;
}

static enum service_error connect_device(struct call *call)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	enum service_error error = relation_check_new(call);
	UA_ByteString address = call_octets(call, 1);
	char text[HART_ADDRESS_TEXT_SIZE];

	if (error)
		return error;
	if (address.length != HART_UNIQUE_ID_SIZE || !hart_unique_id_get(address.data))
		return fs_fail(&call->err, SERVICE_INVALID,
			       "a long address has %d octets, and is not the broadcast address",
			       HART_UNIQUE_ID_SIZE);
	hart_address_format(hart_long_address(hart_unique_id_get(address.data)), text);
	error = device_resolve(call, text, &device);
	error = error ?: service_error_of(check_presence(call, device));
	return error ?: relation_open(call, device, 0);
}

static void output_reply(struct call *call, size_t index, uint8_t response_code,
			 uint8_t device_status, const uint8_t *data, size_t size)
{
	uint8_t reply[HART_STATUS_SIZE + HART_REQUEST_DATA_MAX] = { response_code, device_status };

	if (size)
		memcpy(reply + HART_STATUS_SIZE, data, size);
	call_output_octets(call, index, reply, HART_STATUS_SIZE + size);
}

static enum service_error transfer(struct call *call)
{
	const struct relation *relation = relation_find(call);
	fs_cleanup(device_unref) struct device *device =
		relation ? device_ref(relation->device) : NULL;
	uint16_t command = (uint16_t)call_number(call, 1);
	size_t limit = HART_REQUEST_DATA_MAX - (command > UINT8_MAX ? EXTENDED_NUMBER_SIZE : 0);
	UA_ByteString request = call_octets(call, 2);
	uint8_t data[HART_REQUEST_DATA_MAX];
	fs_autojson json_t *reply = NULL;
	enum service_error error;
	ssize_t ret;
	bool writes;

	if (!device)
		return SERVICE_NO_RELATION;
	if (request.length > limit)
		return fs_fail(&call->err, SERVICE_INVALID, "command %u takes at most %zu octets",
			       command, limit);
	writes = hart_request_is_write(command, request.data, request.length);
	if (writes && !session_may_write(call->session))
		return fs_fail(&call->err, SERVICE_DENIED, "command %u to %s needs the write role",
			       command, device_name(device));
	error = writes ? lock_permit(call, device) : SERVICE_OK;
	if (error)
		return error;
	ret = send_command(call, device, command, request, &reply);
	if (writes)
		cache_expire(device);
	if (ret >= 0)
		ret = fs_json_get_hex(reply, "data", data, sizeof(data), &call->err);
	if (ret < 0)
		return ret == -ENOENT ? SERVICE_NO_DEVICE : service_error_of((int)ret);
	output_reply(call, 0, (uint8_t)fs_json_get_int(reply, "response_code", 0),
		     (uint8_t)fs_json_get_int(reply, "device_status", 0), data, (size_t)ret);
	return SERVICE_OK;
}

static enum service_error get_published(struct call *call)
{
	struct relation *relation = relation_find(call);
	const struct publication *burst;
	struct hart_payload payload;
	struct hart_pdu pdu;
	UA_DateTime time;
	bool lost;

	if (!relation)
		return SERVICE_NO_RELATION;
	/* Later bursts supersede those that were dropped, so their loss is no error. */
	burst = relation_next(relation, &lost) ?: relation_next(relation, &lost);
	if (!burst)
		return plant.connected ? SERVICE_NO_DATA : SERVICE_UNAVAILABLE;
	if (hart_pdu_decode(burst->data, burst->size, &pdu) < 0)
		return SERVICE_DAMAGED;
	payload = hart_pdu_unwrap(&pdu);
	time = ua_time(burst->time_us);
	call_output(call, 0, &payload.command);
	output_reply(call, 1, pdu.response_code, pdu.device_status, payload.data, payload.size);
	call_output(call, 2, &time);
	return SERVICE_OK;
}

static void point_members(const struct node *node, struct visit *visit)
{
	static const struct {
		const char *name, *key;
		unsigned int type;
	} properties[] = {
		{ "DevMfg", "manufacturer_id", UA_TYPES_UINT16 },
		{ "DevType", "device_type", UA_TYPES_UINT16 },
		{ "DevRev", "device_revision", UA_TYPES_UINT16 },
		{ "DevPollAddr", "address", UA_TYPES_BYTE },
	};
	const json_t *device = node->device->json;
	const UA_String tag = ua_string(fdi_device_tag(device));
	uint8_t address[HART_UNIQUE_ID_SIZE] = { 0 };

	fs_json_get_hex(device, "long_address", address, sizeof(address), NULL);
	emit_property(visit, NS_FDI7, "DevAddr", ua_array(address, sizeof(address), UA_TYPES_BYTE));
	FS_ARRAY_FOREACH(property, properties)
		emit_json(visit,
			  (struct node){ .kind = NODE_PROPERTY,
					 .namespace = NS_FDI7,
					 .name = property->name },
			  fs_json_get(device, property->key), property->type);
	emit_property(visit, NS_FDI7, "DevTag", ua_scalar(&tag, UA_TYPES_STRING));
	emit_point_basics(visit, "HART", FDI7_HART_PROTOCOL, "DevAddr");
}

static void device_members(const struct node *node, struct visit *visit)
{
	static const model_id point_types[] = { FDI7_HART5_CONNECTION_POINT,
						FDI7_HART6_CONNECTION_POINT,
						FDI7_HART7_CONNECTION_POINT };
	const json_t *device = node->device->json;
	int64_t revision = fs_json_get_int(device, "universal_revision", 7);

	emit_device_nameplate(visit, device, fs_json_get(device, "software_revision"),
			      fs_json_get(device, "hardware_revision"),
			      (UA_Int32)fs_json_get_int(device, "config_counter", -1));
	emit_identification(visit, fdi_hart_identifiers);
	emit(visit, (struct node){ .namespace = NS_LOCAL,
				   .name = "ConnectionPoint",
				   .type = point_types[FS_CLAMP(revision, 5, 7) - 5],
				   .members = point_members });
}

static const char *profile(const struct link *link)
{
	const char *transport = fs_json_get_string(link->json, "transport") ?: "";

	return fs_after_prefix(transport, "hart-ip") ? "hart_ip" : "hart_fsk";
}

/* Only a scan without a range makes fieldbusd forget a device whose poll address it never knew. */
static void scan_params(json_t *params)
{
	if (settings.last_poll_address == HART_POLL_ADDRESS_LAST)
		return;
	fs_json_set_int(params, "first", 0);
	fs_json_set_int(params, "last", settings.last_poll_address);
}

static const struct protocol hart_protocol = {
	.name = "hart",
	.device_type = FDI7_HART_DEVICE_TYPE,
	.service_type = FDI7_HART_SERVICE_TYPE,
	.profile = profile,
	.scan_params = scan_params,
	.set_address =
		&(const struct method){ &hart_set_address_signature, set_address, .writes = true },
	.services =
		(const struct method *const[]){
			&(const struct method){ &hart_connect_signature, .run = connect_device },
			&(const struct method){ &hart_transfer_signature, .run = transfer },
			&(const struct method){ &hart_published_signature, .run = get_published },
			NULL,
		},
	.device_members = device_members,
};

FS_REGISTER(protocols, hart_protocol);
