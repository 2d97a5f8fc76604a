// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Where a client's request goes, and whether it may. */
#include "daemon/log.h"
#include "hartipd/hartipd.h"
#include "util/alloc.h"
#include "util/text.h"

/* Calls that may wait in fieldbusd at once. Beyond them a request is answered with "busy". */
#define CALLS_MAX 512

size_t answer_encode(const struct answer *answer, const struct hart_pdu *request,
		     uint8_t reply[HART_PDU_MAX])
{
	struct hart_pdu pdu = *request;

	if (!answer->size && !answer->device_status && !answer->burst_mode)
		return hartip_refusal(request, answer->code, reply);
	pdu.type = HART_PDU_REPLY;
	pdu.burst_mode = answer->burst_mode;
	pdu.response_code = answer->code;
	pdu.device_status = answer->device_status;
	pdu.data = answer->data;
	pdu.size = answer->size;
	return (size_t)hart_pdu_encode(&pdu, reply);
}

/*
 * Hosts repeat a request after a communication error. So a write that may have been carried out
 * ends as a failed delayed response, which they do not repeat.
 */
static uint8_t code_for(int error, bool writes)
{
	switch (error) {
	case -EACCES:
		return HART_RC_ACCESS_RESTRICTED;
	case -EBUSY:
	case -ENOBUFS:
		return HART_RC_BUSY;
	case -EINVAL:
		return HART_RC_INVALID_SELECTION;
	default:
		return writes ? HART_RC_DELAY_DEAD : RC_UNREACHABLE;
	}
}

static void log_write(const struct hartip_peer *peer, const char *client, const char *link,
		      const struct hart_pdu *request, const char *problem)
{
	static struct fs_log_limit limit;
	char address[HART_ADDRESS_TEXT_SIZE];

	if (fs_log_allow(&limit))
		fs_log_fields(LOG_WARNING,
			      FS_LOG_FIELDS("FIELDSTACK_PEER", peer->name, "FIELDSTACK_USER",
					    client, "FIELDSTACK_LINK", link),
			      "%s at %s: command %u to %s@%s %s", client, peer->name,
			      hart_pdu_unwrap(request).command, link,
			      hart_address_format(request->address, address), problem);
}

static int transfer(json_t *params, struct answer *answer, struct fs_error *err)
{
	static unsigned int calls;
	fs_autojson json_t *reply = NULL;
	ssize_t size;
	int r;

	if (calls == CALLS_MAX) {
		json_decref(params);
		return fs_fail(err, -EBUSY, "%d requests are waiting already", CALLS_MAX);
	}
	calls++;
	r = fs_client_call(hartipd.bus, "io.fieldstack.Hart.Transfer", params, &reply, err);
	calls--;
	size = r ?: fs_json_get_hex(reply, "data", answer->data, sizeof(answer->data), err);
	if (size < 0)
		return (int)size;
	answer->size = (size_t)size;
	answer->code = (uint8_t)fs_json_get_int(reply, "response_code", RC_UNREACHABLE);
	answer->device_status = (uint8_t)fs_json_get_int(reply, "device_status", 0);
	answer->burst_mode = fs_json_get_bool(reply, "burst_mode");
	return 0;
}

void route_to_link(const struct hartip_peer *peer, const struct channel *channel,
		   const struct hart_pdu *request, struct answer *answer)
{
	const struct client *client =
		settings_find_client(hartipd.settings, peer->identity, &peer->address);
	bool writes = hart_request_is_write(request->command, request->data, request->size);
	fs_autofree char *name = writes && client ? fs_strdup(client->name) : NULL;
	char address[HART_ADDRESS_TEXT_SIZE];
	struct fs_error err;
	json_t *params;
	int r;

	if (!client || channel->number < 0 || (writes && client->role != ROLE_WRITE)) {
		answer->code = HART_RC_ACCESS_RESTRICTED;
		if (name)
			log_write(peer, name, channel->link, request,
				  "refused: the client may only read");
		return;
	}
	params = json_object();
	fs_json_set_string(params, "link", channel->link);
	fs_json_set_string(params, "address", hart_address_format(request->address, address));
	fs_json_set_int(params, "command", request->command);
	if (request->size)
		fs_json_set(params, "data", fs_json_hex(request->data, request->size));
	fs_json_set_bool(params, "pass_pending", true);
	if (writes)
		fs_json_set(params, "user", json_sprintf("%s at %s", name, peer->name));
	else
		fs_json_set_bool(params, "read_only", true);

	r = transfer(params, answer, &err);
	if (r >= 0)
		return;
	answer->code = code_for(r, writes);
	if (writes) {
		fs_error_prefix(&err, "failed");
		log_write(peer, name, channel->link, request, err.message);
	}
}

static const struct sub_device *find_target(const struct hart_pdu *request)
{
	const struct sub_device *sub;

	if (request->address.value)
		return inventory_find(request->address.value);
	for (size_t i = 0; (sub = inventory_at(i)); i++) {
		if (sub_device_is_sought(sub, request))
			break;
	}
	return sub;
}

static bool is_for_io_system(const struct hart_pdu *request)
{
	if (!request->address.is_long)
		return !request->address.value;
	if (!request->address.value)
		return io_system_is_sought(request);
	return request->address.value == hart_identity_address(io_system_identity());
}

static void route_to_sub_device(const struct hartip_peer *peer, const struct hart_pdu *request,
				struct answer *answer)
{
	const struct sub_device *sub = find_target(request);
	struct hart_pdu addressed = *request;

	if (!sub) {
		inventory_settle();
		sub = find_target(request);
	}
	if (!sub)
		return;
	addressed.address.value = hart_identity_address(&sub->summary.identity);
	route_to_link(peer, sub->channel, &addressed, answer);
}

size_t route_request(struct hartip_peer *peer, const struct hart_pdu *request,
		     uint8_t reply[HART_PDU_MAX])
{
	struct answer answer = { .code = RC_UNREACHABLE };

	/*
	 * Expansion bytes cannot be passed on, and a device that does not know them keeps silent.
	 */
	if (request->expansion_size)
		return 0;
	if (is_for_io_system(request))
		io_system_answer(peer, request, &answer);
	else if (request->address.is_long)
		route_to_sub_device(peer, request, &answer);
	return answer_encode(&answer, request, reply);
}
