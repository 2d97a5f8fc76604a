// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Sessions and FMS connections, as a simulated HSE device serves them. */
#include "fieldsim/hse/hse.h"
#include "fieldsim/noise.h"
#include "util/alloc.h"

/* What a response on H1 can hold. */
#define H1_DATA_MAX 118
#define INACTIVITY_MAX 3600

static struct sim_hse_connection *connection_at(const struct sim_hse_peer *peer, uint32_t address)
{
	for (size_t i = 0; i < peer->n_connections; i++) {
		if (peer->connections[i].address == address)
			return &peer->connections[i];
	}
	return NULL;
}

static void drop(struct sim_hse_peer *session, struct sim_hse_connection *connection)
{
	connection->node->connections--;
	*connection = session->connections[--session->n_connections];
}

void sim_hse_disconnect(struct sim_hse_node *node, bool abort)
{
	SIM_HSE_FOREACH_SESSION(session, node->device) {
		for (size_t i = session->n_connections; i-- > 0;) {
			struct hse_message message = { .service = HSE_ABORT,
						       .address = session->connections[i].address };

			if (session->connections[i].node != node)
				continue;
			if (abort)
				sim_hse_send(session, &message, SIM_HSE_SOUND);
			drop(session, &session->connections[i]);
		}
	}
}

/* A linking device notices that an H1 device has gone. An HSE device just forgets. */
void sim_hse_restart(struct sim_hse_node *node)
{
	sim_hse_disconnect(node, node->h1_link);
	SIM_HSE_FOREACH_SESSION(session, node->device) {
		if (!node->h1_link)
			sim_hse_end_session(session);
	}
	sim_ff_restart(node->ff);
}

static bool is_silent(const struct sim_hse_node *node)
{
	return !node->present || (node->fault.kind == SIM_HSE_SILENCE && node->fault.left < 0 &&
				  node->fault.probability >= 1 && !node->fault.writes_only);
}

void sim_hse_report(void *context, const struct sim_ff_report *report)
{
	const struct sim_hse_node *node = context;

	if (is_silent(node) || is_silent(&node->device->self))
		return;
	SIM_HSE_FOREACH_SESSION(session, node->device) {
		for (size_t i = 0; i < session->n_connections; i++) {
			struct hse_message message = {
				.service = report->event ? HSE_EVENT : HSE_REPORT,
				.address = session->connections[i].address,
				.object = { .index = report->index,
					    .event_number = report->event_number },
				.data = report->data,
				.size = report->size,
			};

			if (session->connections[i].node == node &&
			    session->connections[i].vfd == report->vfd)
				sim_hse_send(session, &message, SIM_HSE_SOUND);
		}
	}
}

static bool bears_tag(const struct sim_hse_node *node, const char *tag)
{
	return *tag && !strcmp(sim_ff_tag(node->ff), tag);
}

/* Gives the peer through which the response goes. */
static struct sim_hse_peer *open_session(struct sim_hse_peer *peer,
					 const struct hse_message *request,
					 struct hse_message *response)
{
	const struct hse_open_session *wish = &request->session;
	struct sim_hse_peer *session = peer;

	if (!bears_tag(&peer->device->self, wish->tag)) {
		sim_hse_refuse(response, FF_ERR_KEY_MISMATCH);
		return peer;
	}
	/* A client that asks again gets the same; a new one on the same port starts afresh. */
	if (!peer->open || peer->index != wish->index) {
		session = sim_hse_admit(peer);
		if (!session) {
			sim_hse_refuse(response, FF_ERR_TOO_MANY_SESSIONS);
			return peer;
		}
		if (peer->open && session != peer)
			sim_hse_end_session(peer);
		session->device->opened++;
	}
	response->session = *wish;
	response->session.message_length = FS_MIN(wish->message_length, HSE_MESSAGE_MAX);
	response->session.inactivity_time = FS_CLAMP(wish->inactivity_time, 1, INACTIVITY_MAX);
	session->open = true;
	session->index = wish->index;
	session->inactivity_us =
		(uint64_t)response->session.inactivity_time * HSE_INACTIVITY_UNIT_US;
	return session;
}

static uint8_t selector_of(const struct sim_hse_node *node, const struct hse_message *request)
{
	switch (request->initiate.option) {
	case HSE_CONNECT_SELECTOR:
		return HSE_SELECTOR_OF(request->address);
	case HSE_CONNECT_MANAGEMENT:
		return FF_SELECTOR_MANAGEMENT;
	case HSE_CONNECT_BLOCKS:
		return sim_ff_selector_of_vfd(node->ff, sim_ff_first_vfd(node->ff));
	default:
		return 0;
	}
}

static enum ff_reason initiate(struct sim_hse_peer *session, struct sim_hse_node *node,
			       const struct hse_message *request, struct hse_message *response)
{
	struct sim_hse_connection connection = { .node = node };
	uint8_t selector;

	if (!node)
		return FF_ERR_UNREACHABLE;
	if (!bears_tag(node, request->initiate.tag))
		return FF_ERR_KEY_MISMATCH;
	selector = selector_of(node, request);
	connection.vfd = sim_ff_vfd_of_selector(node->ff, selector);
	connection.address = HSE_ADDRESS(node->h1_link, node->address, selector);
	if (!connection.vfd || node->address >= HSE_NODE_DEFAULT_FIRST)
		return FF_ERR_INITIATE_DENIED;
	if (!connection_at(session, connection.address)) {
		sim_hse_run(node);
		session->connections = fs_realloc(session->connections, session->n_connections + 1,
						  sizeof(connection));
		session->connections[session->n_connections++] = connection;
		node->connections++;
	}
	response->address = connection.address;
	response->initiate.od_version = SIM_FF_OD_VERSION;
	return FF_OK;
}

static enum ff_reason serve_in_session(struct sim_hse_peer *session,
				       const struct hse_message *request,
				       struct hse_message *response, struct ff_reply *reply)
{
	struct sim_hse_connection *connection = connection_at(session, request->address);
	struct ff_request service;

	if (!session->open)
		return HSE_ERR_FORGOTTEN;
	if (request->service == HSE_IDLE)
		return FF_OK;
	if (request->service == HSE_INITIATE)
		return initiate(session, sim_hse_node_at(session->device, request->address),
				request, response);
	if (request->service == HSE_ABORT && connection)
		drop(session, connection);
	if (!hse_to_request(&service, request))
		return FF_ERR_UNSUPPORTED_SERVICE;
	if (!connection)
		return HSE_ERR_FORGOTTEN;
	sim_ff_serve(connection->node->ff, connection->vfd, &service,
		     connection->node->h1_link ? H1_DATA_MAX : FF_DATA_MAX, reply);
	hse_from_reply(response, reply);
	return FF_OK;
}

static enum sim_hse_fault draw_fault(struct sim_hse_node *node, const struct hse_message *request)
{
	bool write = request->service == HSE_WRITE || request->service == HSE_WRITE_SUBINDEX ||
		     request->service == HSE_SET_ASSIGNMENT;

	if (!node->present)
		return SIM_HSE_SILENCE;
	if (!node->fault.kind || !node->fault.left || (node->fault.writes_only && !write) ||
	    request->service == HSE_ABORT ||
	    !fs_random_chance(&node->device->random, node->fault.probability))
		return SIM_HSE_SOUND;
	if (node->fault.left > 0)
		node->fault.left--;
	return node->fault.kind;
}

void sim_hse_serve(struct sim_hse_peer *peer, const struct hse_message *request)
{
	struct sim_hse_device *device = peer->device;
	struct sim_hse_node *node = sim_hse_node_at(device, request->address) ?: &device->self;
	struct sim_hse_node *faulty =
		node->fault.kind && node->fault.left && device->self.present ? node : &device->self;
	bool answer = HSE_IS_CONFIRMED(request->service);
	struct hse_message response;
	enum sim_hse_fault fault;
	struct ff_reply reply;

	if (request->type != HSE_REQUEST || sim_noise_strikes())
		return;
	if (peer->open && request->service != HSE_OPEN_SESSION &&
	    request->options & HSE_HAS_NUMBER &&
	    !hse_sequence_accept(&peer->sequence, request->number)) {
		device->repeated++;
		return;
	}
	node->requests++;
	fault = draw_fault(faulty, request);
	if (fault == SIM_HSE_SILENCE)
		return;
	peer->heard_us = sim_now_us();

	hse_message_answer(&response, request);
	if (HSE_PROTOCOL(request->service) == HSE_SM) {
		answer = sim_hse_manage(device, request, &response, reply.data);
	} else if (request->service == HSE_OPEN_SESSION) {
		peer = open_session(peer, request, &response);
	} else {
		enum ff_reason reason = serve_in_session(peer, request, &response, &reply);

		if (reason != FF_OK)
			sim_hse_refuse(&response, reason);
	}
	if (fault == SIM_HSE_REBOOT)
		sim_hse_restart(faulty);
	else if (answer)
		sim_hse_send(peer, &response, fault);
}
