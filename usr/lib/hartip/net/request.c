// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The HART requests of a session. Those for one device run in the order sent, and those for
 * different devices side by side. On UDP a request that comes twice is carried out once.
 */
#include "hart/command.h"
#include "hart/status.h"
#include "hartip/net/session.h"
#include "util/alloc.h"
#include "util/bytes.h"
#include "util/clock.h"

#define EXTENDED_NUMBER_SIZE 2
/* No datagram lives longer. */
#define REMEMBER_US (120 * FS_SECOND)

struct request {
	struct fs_list node;
	struct session *session;
	struct hartip_message message;
	/* Of a pass-through message. */
	struct hart_pdu pdu;
	/* Requests with the same number here wait for each other. */
	uint64_t lane;
	bool running;
	bool writes;
	/* Without a body there was no response. */
	struct fs_buf response;
	int64_t ended_us;
	uint8_t body[];
};

static size_t encode_reply(const struct hart_pdu *request, uint8_t code, size_t echoed,
			   uint8_t reply[HART_PDU_MAX])
{
	struct hart_pdu pdu = *request;

	pdu.type = HART_PDU_REPLY;
	pdu.burst_mode = false;
	pdu.response_code = code;
	pdu.device_status = 0;
	pdu.size = echoed;
	return (size_t)hart_pdu_encode(&pdu, reply);
}

size_t hartip_refusal(const struct hart_pdu *request, uint8_t code, uint8_t reply[HART_PDU_MAX])
{
	bool echoes = request->command == HART_CMD_EXTENDED &&
		      request->size >= EXTENDED_NUMBER_SIZE && !(code & HART_RC_COMM_ERROR);

	return encode_reply(request, code, echoes ? EXTENDED_NUMBER_SIZE : 0, reply);
}

static size_t subscribe(struct session *session, const struct hart_pdu *request,
			uint8_t reply[HART_PDU_MAX])
{
	const struct hartip_server_config *config = session->server->config;
	struct hart_payload payload = hart_pdu_unwrap(request);
	uint64_t device;
	bool wanted;

	if (payload.size < HARTIP_SUBSCRIPTION_SIZE)
		return hartip_refusal(request, HART_RC_TOO_FEW_BYTES, reply);
	device = hart_unique_id_get(payload.data);
	wanted = fs_get_be16(payload.data + HART_UNIQUE_ID_SIZE) != 0;
	if (!device) {
		session->subscribed_to_all = wanted;
		fs_map_clear(&session->subscriptions, NULL);
	} else if (!wanted) {
		fs_map_remove_bytes(&session->subscriptions, &device, sizeof(device));
	} else if (session->subscriptions.count < HARTIP_SESSION_SUBSCRIPTIONS) {
		fs_map_put_bytes(&session->subscriptions, &device, sizeof(device), session);
	} else {
		return hartip_refusal(request, HART_RC_DEVICE_ERROR, reply);
	}
	if (wanted && config->ops->subscribed)
		config->ops->subscribed(config->context);
	return encode_reply(request, HART_RC_SUCCESS,
			    EXTENDED_NUMBER_SIZE + HARTIP_SUBSCRIPTION_SIZE, reply);
}

static size_t transact(struct session *session, const struct hart_pdu *request,
		       uint8_t reply[HART_PDU_MAX])
{
	const struct hartip_server_config *config = session->server->config;

	if (session->state == SESSION_ENDED)
		return 0;
	if (hart_pdu_unwrap(request).command == HART_CMD_WRITE_SUBSCRIPTION &&
	    request->address.is_long &&
	    request->address.value == hart_identity_address(config->ops->identity(config->context)))
		return subscribe(session, request, reply);
	return config->ops->transact(config->context, &session->peer, request, reply);
}

/* Appends the response to one command of a direct message. */
static void run_direct_command(struct request *request, const struct hartip_direct_command *command,
			       uint64_t address)
{
	struct hart_pdu pdu = { .type = HART_PDU_REQUEST,
				.address = hart_long_address(address),
				.primary = request->session->terms[0] };
	uint8_t storage[HART_REQUEST_DATA_MAX], frame[HART_PDU_MAX];
	struct hart_pdu reply = { .response_code = HART_RC_DEVICE_ERROR };
	struct fs_buf *out = &request->response;
	struct hart_payload payload = { 0 };

	if (out->size + HART_PDU_MAX + HARTIP_HEADER_SIZE > HARTIP_MESSAGE_MAX) {
		/* The rest is not carried out, and has no response. */
		return;
	}
	if (!hart_pdu_wrap(&pdu,
			   (struct hart_payload){ command->number, command->data, command->len },
			   storage) &&
	    hart_pdu_decode(frame, transact(request->session, &pdu, frame), &reply) >= 0) {
		payload = hart_pdu_unwrap(&reply);
		out->data[0] = reply.device_status;
	}
	fs_buf_add_be(out, 2, command->number);
	fs_buf_add_byte(out, (uint8_t)(1 + payload.size));
	fs_buf_add_byte(out, reply.response_code);
	if (payload.size)
		fs_buf_add(out, payload.data, payload.size);
}

static void run_direct(struct request *request)
{
	const struct hartip_server_config *config = request->session->server->config;
	const struct hart_identity *identity = config->ops->identity(config->context);
	uint64_t address = hart_identity_address(identity);
	struct hartip_direct_command command;
	size_t offset = 0;

	fs_buf_add_byte(&request->response, 0);
	fs_buf_add_byte(&request->response, identity->extended_status);
	while (hartip_direct_next(&request->message, &offset, &command) > 0)
		run_direct_command(request, &command, address);
}

static void respond(struct session *session, const struct hartip_message *request, uint8_t status,
		    const uint8_t *body, size_t size)
{
	struct hartip_message response = response_to(request, status);

	response.body = body;
	response.body_len = size;
	session_send(session, &response);
}

static void send_response(const struct request *request)
{
	if (request->response.size)
		respond(request->session, &request->message, HARTIP_SUCCESS, request->response.data,
			request->response.size);
}

static void request_free(struct request *request)
{
	fs_list_remove(&request->node);
	fs_buf_clear(&request->response);
	free(request);
}

static void retire(struct request *request)
{
	struct session *session = request->session;

	session->n_running--;
	session->n_requests--;
	if (!request->writes || !session->channel.datagram) {
		request_free(request);
		return;
	}
	request->ended_us = fs_monotonic_us();
	fs_list_remove(&request->node);
	fs_list_append(&session->remembered, &request->node);
	if (session->n_remembered == REMEMBERED_WRITES)
		request_free(fs_list_first(&session->remembered, struct request, node));
	else
		session->n_remembered++;
}

static void start_ready(struct session *session);

static void run(void *arg)
{
	struct request *request = arg;
	struct session *session = request->session;
	struct fs_buf *out = &request->response;

	if (request->message.id == HARTIP_DIRECT)
		run_direct(request);
	else
		fs_buf_commit(out,
			      transact(session, &request->pdu, fs_buf_reserve(out, HART_PDU_MAX)));
	send_response(request);
	retire(request);
	start_ready(session);
	session_drained(session);
}

static bool is_first_in_lane(const struct session *session, const struct request *request)
{
	FS_LIST_FOREACH(other, &session->requests, struct request, node) {
		if (other->lane == request->lane)
			return other == request;
	}
	return true;
}

static void start_ready(struct session *session)
{
	FS_LIST_FOREACH(request, &session->requests, struct request, node) {
		if (session->state == SESSION_ENDED || session->n_running == HARTIP_SESSION_WINDOW)
			return;
		if (request->running || !is_first_in_lane(session, request))
			continue;
		request->running = true;
		session->n_running++;
		fs_task_spawn(&session->server->tasks, run, request);
	}
}

static const struct request *find_twin(const struct fs_list *list,
				       const struct hartip_message *message)
{
	FS_LIST_FOREACH(request, list, struct request, node) {
		const struct hartip_message *own = &request->message;

		if (own->sequence == message->sequence && own->id == message->id &&
		    own->body_len == message->body_len &&
		    !memcmp(own->body, message->body, own->body_len) &&
		    (!request->ended_us || fs_time_left_us(request->ended_us + REMEMBER_US)))
			return request;
	}
	return NULL;
}

static bool is_duplicate(struct session *session, const struct hartip_message *message)
{
	const struct request *twin =
		find_twin(&session->requests, message) ?: find_twin(&session->remembered, message);

	if (twin && twin->ended_us)
		send_response(twin);
	session->server->counters.duplicates += twin != NULL;
	return twin;
}

/* The device that a frame is for, seen through command 77. */
static uint64_t lane_of(const struct hart_pdu *pdu)
{
	struct hart_pdu inner;

	if (pdu->command == HART_CMD_SEND_TO_SUB_DEVICE && pdu->size > HART_TUNNEL_REQUEST_LEAD &&
	    hart_pdu_decode_unchecked(pdu->data + HART_TUNNEL_REQUEST_LEAD,
				      pdu->size - HART_TUNNEL_REQUEST_LEAD, &inner) >= 0)
		return inner.address.value;
	return pdu->address.value;
}

/* These two answer a message that is unfit, and tell whether it is to be carried out. */
static bool check_pass_through(struct request *request)
{
	struct hart_pdu *pdu = &request->pdu;
	ssize_t size = hart_pdu_decode(request->body, request->message.body_len, pdu);
	uint8_t code = size == -EBADMSG ? HART_RC_COMM_ERROR | HART_COMM_CHECK : HART_RC_BUSY;
	struct session *session = request->session;
	uint8_t reply[HART_PDU_MAX];

	if ((size < 0 && size != -EBADMSG) || pdu->type != HART_PDU_REQUEST) {
		respond(session, &request->message,
			size == -ENODATA ? HARTIP_TOO_SHORT : HARTIP_BAD_SELECTION, NULL, 0);
		return false;
	}
	if (size < 0 || session->n_requests == HARTIP_SESSION_QUEUE) {
		respond(session, &request->message, HARTIP_SUCCESS, reply,
			hartip_refusal(pdu, code, reply));
		return false;
	}
	request->lane = lane_of(pdu);
	request->writes = hart_request_is_write(pdu->command, pdu->data, pdu->size);
	return true;
}

static bool check_direct(struct request *request)
{
	struct session *session = request->session;
	struct hartip_direct_command command;
	size_t offset = 0;
	int r;

	while ((r = hartip_direct_next(&request->message, &offset, &command)) > 0)
		request->writes |= hart_request_is_write(command.number, command.data, command.len);
	if (r == 0 && session->n_requests < HARTIP_SESSION_QUEUE)
		return true;
	respond(session, &request->message, r < 0 ? HARTIP_TOO_SHORT : HARTIP_RESTRICTED, NULL, 0);
	return false;
}

void request_submit(struct session *session, const struct hartip_message *message)
{
	struct request *request;

	if (session->channel.datagram && is_duplicate(session, message))
		return;
	session->server->counters.requests++;
	request = fs_calloc(1, sizeof(*request) + message->body_len);
	request->session = session;
	request->message = *message;
	request->message.body = memcpy(request->body, message->body, message->body_len);
	if (!(message->id == HARTIP_DIRECT ? check_direct(request) : check_pass_through(request))) {
		request_free(request);
		return;
	}
	fs_list_append(&session->requests, &request->node);
	session->n_requests++;
	start_ready(session);
}

void requests_drop(struct session *session)
{
	FS_LIST_FOREACH_SAFE(request, &session->requests, struct request, node)
		request_free(request);
	FS_LIST_FOREACH_SAFE(request, &session->remembered, struct request, node)
		request_free(request);
}
