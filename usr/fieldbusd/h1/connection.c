// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Client connections to VFDs. Each is opened when first needed, and carries one request at a time.
 */
#include "fieldbusd/h1/segment.h"

#include "ff/mib.h"
#include "fieldbusd/ff/device.h"
#include "h1/fms.h"
#include "util/alloc.h"
#include "util/clock.h"

#define TRIES 2
/* The frame control, both addresses and the octet before an FMS PDU. */
#define FRAME_OVERHEAD h1_dlpdu_size(H1_DT1, 1)
#define ABORT_PATIENCE_US FS_SECOND

/* Kept as long as the link, so that a waiting task's pointer stays good. */
struct h1_connection {
	struct fs_list list;
	struct fs_mutex lock;
	uint8_t node;
	uint32_t vfd;
	bool open;
	/* The device may take it for open, and then refuses another until this one is aborted. */
	bool held;
	/* The server's address stays known when the connection is aborted; 0 if it is not. */
	uint32_t server;
	uint32_t client;
	size_t max_pdu;
};

#define FOREACH_CONNECTION(c, link) \
	FS_LIST_FOREACH(c, &h1_segment(link)->connections, struct h1_connection, list)

static struct h1_connection *obtain(struct link *link, uint8_t node, uint32_t vfd)
{
	struct h1_connection *made;

	FOREACH_CONNECTION(connection, link) {
		if (connection->node == node && connection->vfd == vfd)
			return connection;
	}
	made = fs_new(struct h1_connection);
	made->node = node;
	made->vfd = vfd;
	fs_list_append(&h1_segment(link)->connections, &made->list);
	return made;
}

/* Selectors go round, so that a late frame of an old connection does not meet a new one. */
static uint32_t fresh_address(struct link *link)
{
	const unsigned int count = H1_SELECTOR_LAST_FREE - H1_SELECTOR_FIRST_FREE + 1;
	struct h1_segment *segment = h1_segment(link);

	for (unsigned int i = 0; i < count; i++) {
		uint32_t address;
		bool used = false;

		segment->next_selector = (uint8_t)((segment->next_selector + 1) % count);
		address = H1_ADDRESS(h1_own_node(link),
				     H1_SELECTOR_FIRST_FREE + segment->next_selector);
		FOREACH_CONNECTION(connection, link)
			used |= connection->client == address &&
				(connection->held || connection->lock.held);
		if (!used)
			return address;
	}
	return 0;
}

static struct h1_message abort_message(const struct h1_connection *connection)
{
	return (struct h1_message){ .kind = H1_ABORT,
				    .destination = connection->server,
				    .source = connection->client,
				    .reason = H1_ABORT_DISCONNECT };
}

static int initiate(struct link *link, struct h1_connection *connection, const struct ff_fms *fms,
		    struct fs_error *err)
{
	struct h1_message request = abort_message(connection);
	uint8_t selector = FF_SELECTOR_MANAGEMENT;
	struct ff_refusal refusal;
	struct h1_reply reply;
	int ret;

	if (connection->held && H1_NODE_OF(connection->client) == h1_own_node(link)) {
		ret = h1_tell(link, &request, err);
		if (ret < 0)
			return ret;
	}
	if (!connection->server) {
		if (connection->vfd != FF_VFD_MANAGEMENT) {
			ret = ff_find_server_selector(fms, connection->vfd, &selector, err);
			if (ret < 0)
				return ret;
		}
		connection->server = H1_ADDRESS(connection->node, selector);
	}
	connection->client = fresh_address(link);
	if (!connection->client)
		return fs_fail(err, -ENOBUFS, "%s has no address left for a connection",
			       link->name);
	request = (struct h1_message){ .kind = H1_INITIATE,
				       .destination = connection->server,
				       .source = connection->client };
	h1_initiate_default(&request.initiate, connection->vfd == FF_VFD_MANAGEMENT);
	ret = h1_ask(link, &request, &reply, err);
	connection->held = connection->server && (ret < 0 || reply.message.kind == H1_INITIATED);
	if (ret < 0)
		return ret;
	if (reply.message.kind == H1_ABORT)
		return fs_fail(err, -EBUSY,
			       "the device aborted the connection; another host may have it");
	if (reply.message.kind == H1_INITIATE_REFUSED) {
		h1_get_refusal(&refusal, &reply.message);
		return ff_refusal_fail(&refusal, "the connection", err);
	}
	connection->max_pdu = FS_MIN(reply.message.initiate.max_received, H1_PDU_MAX);
	request.kind = H1_CONFIRM;
	ret = h1_tell(link, &request, err);
	connection->open = ret == 0 && connection->server;
	return ret;
}

static int transact(struct link *link, struct h1_connection *connection,
		    const struct ff_request *request, struct ff_reply *reply, struct fs_error *err)
{
	struct h1_message message = { .destination = connection->server,
				      .source = connection->client };
	uint8_t frame[H1_FRAME_MAX];
	struct h1_reply answer;
	int ret;

	h1_put_request(&message, request);
	ret = h1_message_encode(frame, &message);
	if (ret < 0 || (size_t)ret > FRAME_OVERHEAD + connection->max_pdu)
		return fs_fail(
			err, -EINVAL,
			"%zu octets are too long for this connection, whose PDUs have %zu at most",
			request->size, connection->max_pdu);
	ret = h1_ask(link, &message, &answer, err);
	if (ret == 0 && answer.message.kind == H1_ABORT)
		ret = fs_fail(err, -EBUSY, "the device aborted the connection");
	if (ret == 0)
		h1_get_reply(reply, &answer.message);
	else
		connection->open = false;
	return ret;
}

/* Another device may have taken the address of one that left, and must not get its requests. */
static int require_present(const struct device *device, struct fs_error *err)
{
	int ret = h1_require_live(device->link, (uint8_t)device->address, err);

	if (ret == 0 && device->removed)
		return fs_fail(err, -ENOENT, "%s has left the segment", device_name(device));
	return ret;
}

static int exchange_locked(struct device *device, struct h1_connection *connection,
			   const struct ff_request *request, struct ff_reply *reply,
			   struct fs_error *err)
{
	const struct ff_device *ff = device->data;
	struct link *link = device->link;
	int ret = 0;

	for (int try = 0; try < TRIES; try++) {
		if (require_present(device, NULL) < 0)
			return try ? ret : require_present(device, err);
		if (H1_NODE_OF(connection->client) != h1_own_node(link))
			connection->open = false;
		ret = connection->open ? 0 : initiate(link, connection, &ff->fms, err);
		if (ret == 0)
			ret = require_present(device, err);
		if (ret == 0) {
			ret = transact(link, connection, request, reply, err);
			if (request->service == FF_WRITE && (ret == -ETIMEDOUT || ret == -EBUSY))
				return fs_fail(err, ret,
					       "%s; the write may or may not have been done",
					       err ? err->message : "");
		}
		if (ret != -ETIMEDOUT && ret != -EBUSY)
			break;
	}
	return ret;
}

int h1_exchange(struct device *device, uint32_t vfd, const struct ff_request *request,
		struct ff_reply *reply, struct fs_error *err)
{
	uint8_t node = (uint8_t)device->address;
	struct link *link = device->link;
	struct h1_connection *connection;
	int ret;

	if (request->index > UINT16_MAX || request->subindex > UINT8_MAX)
		return fs_fail(err, -EINVAL, "on H1 an index is %d at most, and a sub-index %d",
			       UINT16_MAX, UINT8_MAX);
	if (h1_at_default_address(node))
		return fs_fail(
			err, -ENOTSUP,
			"%s is at a default address, where no blocks run; see 'fieldctl h1 commission'",
			device_name(device));
	ret = h1_wait_ready(link, node, err);
	if (ret < 0)
		return ret;
	connection = obtain(link, node, vfd);
	if (fs_mutex_lock(&connection->lock) < 0)
		return fs_fail(err, -ECANCELED, "cancelled");
	ret = exchange_locked(device, connection, request, reply, err);
	fs_mutex_unlock(&connection->lock);
	return ret;
}

void h1_forget_connections(struct link *link, uint8_t node)
{
	FOREACH_CONNECTION(connection, link) {
		if (!node || connection->node == node) {
			connection->open = false;
			connection->held = false;
			connection->server = 0;
		}
	}
}

void h1_note_abort(struct link *link, const struct h1_message *message)
{
	FOREACH_CONNECTION(connection, link) {
		if (connection->server == message->source &&
		    connection->client == message->destination) {
			connection->open = false;
			connection->held = false;
		}
	}
}

void h1_abort_connections(struct link *link)
{
	int64_t deadline_us = fs_monotonic_us() + ABORT_PATIENCE_US;

	FOREACH_CONNECTION(connection, link) {
		struct h1_message message = abort_message(connection);
		int64_t left_us = fs_time_left_us(deadline_us);
		uint8_t frame[H1_FRAME_MAX];
		int length = h1_message_encode(frame, &message);

		if (connection->held && left_us > 0 && length > 0 &&
		    h1_transport(link)->send(link, frame, (size_t)length - H1_FCS_SIZE, left_us,
					     NULL) < 0)
			break;
	}
	h1_forget_connections(link, 0);
}

void h1_free_connections(struct link *link)
{
	if (!fs_list_linked(&h1_segment(link)->connections))
		return;
	FS_LIST_FOREACH_SAFE(connection, &h1_segment(link)->connections, struct h1_connection, list)
		free(connection);
}

uint32_t h1_vfd_of(const struct link *link, uint32_t address)
{
	FOREACH_CONNECTION(connection, link) {
		if (connection->server == address)
			return connection->vfd;
	}
	return 0;
}
