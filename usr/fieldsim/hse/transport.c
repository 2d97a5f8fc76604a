// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The sockets of a simulated HSE device, and the life of its sessions. */
#include <netinet/tcp.h>
#include <unistd.h>

#include "fieldsim/hse/hse.h"
#include "fieldsim/noise.h"
#include "util/alloc.h"
#include "util/bytes.h"
#include "util/clock.h"

#define CYCLE_S 0.25
#define READ_SIZE 16384
#define LENGTH_OFFSET 8
#define OVERLONG_OCTETS 4000
/* How long a TCP client may wait before it opens a session. */
#define PATIENCE_US (60 * FS_SECOND)
#define PORT_TRIES 50

static void put(const struct sim_hse_peer *peer, const uint8_t *octets, size_t size)
{
	ssize_t sent = sendto(peer->fd, octets, size, MSG_NOSIGNAL,
			      peer->stream ? NULL : &peer->endpoint.any,
			      peer->stream ? 0 : fs_endpoint_size(&peer->endpoint));

	/* A client that reads nothing loses its connection. */
	if (peer->stream && sent != (ssize_t)size)
		shutdown(peer->fd, SHUT_RDWR);
}

void sim_hse_send(struct sim_hse_peer *peer, struct hse_message *message, enum sim_hse_fault fault)
{
	static const enum sim_hse_fault noises[] = { SIM_HSE_LOST_REPLY, SIM_HSE_DUPLICATE,
						     SIM_HSE_REORDER, SIM_HSE_TRUNCATE };
	uint8_t octets[OVERLONG_OCTETS];
	size_t size;
	int length;

	/* TCP never drops an octet from the middle of a stream, so the last is for UDP alone. */
	if (fault == SIM_HSE_SOUND && sim_noise_strikes())
		fault = noises[sim_noise_pick(FS_ARRAY_SIZE(noises) - peer->stream)];
	if (peer->open && message->type == HSE_REQUEST) {
		message->options |= HSE_HAS_NUMBER;
		message->number = ++peer->next_number;
	}
	length = hse_message_encode(octets, message);
	if (length < 0 || fault == SIM_HSE_LOST_REPLY)
		return;
	size = (size_t)length;
	if (fault == SIM_HSE_REORDER && peer->open && !peer->held.size) {
		fs_buf_add(&peer->held, octets, size);
		return;
	}
	if (fault == SIM_HSE_TRUNCATE)
		size--;
	if (fault == SIM_HSE_OVERLONG) {
		memset(octets + size, 0, sizeof(octets) - size);
		size = sizeof(octets);
		fs_put_be32(octets + LENGTH_OFFSET, (uint32_t)size);
	}
	put(peer, octets, size);
	if (fault == SIM_HSE_DUPLICATE)
		put(peer, octets, size);
	if (peer->held.size)
		put(peer, peer->held.data, peer->held.size);
	fs_buf_clear(&peer->held);
}

void sim_hse_end_session(struct sim_hse_peer *session)
{
	if (session->ended)
		return;
	while (session->n_connections)
		session->connections[--session->n_connections].node->connections--;
	if (ev_is_active(&session->io)) {
		ev_io_stop(EV_DEFAULT, &session->io);
		close(session->fd);
	}
	session->fd = -1;
	session->open = false;
	session->ended = true;
	session->device->n_sessions--;
}

static void free_ended(struct sim_hse_device *device)
{
	SIM_HSE_FOREACH_SESSION(session, device) {
		if (!session->ended)
			continue;
		fs_list_remove(&session->node);
		fs_buf_clear(&session->input);
		fs_buf_clear(&session->held);
		free(session->connections);
		free(session);
	}
}

void sim_hse_run(struct sim_hse_node *node)
{
	sim_ff_run(node->ff, (uint64_t)fs_realtime_us());
}

/* Blocks run only while somebody is connected, so a plant of thousands costs nothing when idle. */
static void on_cycle(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct sim_hse_device *device = FS_CONTAINER_OF(timer, struct sim_hse_device, cycle);
	uint64_t now_us = sim_now_us();

	SIM_HSE_FOREACH_SESSION(session, device) {
		if (now_us - session->heard_us > session->inactivity_us)
			sim_hse_end_session(session);
	}
	free_ended(device);
	SIM_HSE_FOREACH_NODE(node, device) {
		if (!node->connections)
			continue;
		sim_hse_run(node);
		if (node->report_period_us &&
		    now_us - node->reported_us >= node->report_period_us) {
			node->reported_us = now_us;
			sim_ff_report_outputs(node->ff);
		}
	}
	if (fs_list_empty(&device->sessions))
		ev_timer_stop(loop, timer);
}

/* Gives the octets used, or -1 if what follows makes no sense. */
static ssize_t take_messages(struct sim_hse_peer *peer, const uint8_t *octets, size_t size)
{
	size_t at = 0;

	while (!peer->ended) {
		int length = hse_message_length(octets + at, size - at, NULL);
		struct hse_message message, response;
		int ret;

		if (length == -EAGAIN || (length > 0 && (size_t)length > size - at))
			break;
		ret = hse_message_decode(&message, octets + at, size - at, NULL);
		if (ret == -EBADMSG)
			return -1;
		if (ret >= 0) {
			sim_hse_serve(peer, &message);
		} else if (message.type == HSE_REQUEST && HSE_IS_CONFIRMED(message.service)) {
			hse_message_answer(&response, &message);
			sim_hse_refuse(&response, FF_ERR_PDU_SIZE);
			sim_hse_send(peer, &response, SIM_HSE_SOUND);
		}
		at += (size_t)length;
	}
	return (ssize_t)at;
}

static void on_datagram(struct ev_loop *loop, ev_io *io, int events)
{
	struct sim_hse_peer stranger = { .device = io->data, .fd = io->fd }, *peer = &stranger;
	socklen_t size = sizeof(stranger.endpoint);
	uint8_t octets[READ_SIZE];
	ssize_t count = recvfrom(io->fd, octets, sizeof(octets), 0, &stranger.endpoint.any, &size);

	if (count <= 0)
		return;
	SIM_HSE_FOREACH_SESSION(session, stranger.device) {
		if (session->open && !session->stream &&
		    fs_endpoint_equal(&session->endpoint, &stranger.endpoint))
			peer = session;
	}
	take_messages(peer, octets, (size_t)count);
}

static void on_stream(struct ev_loop *loop, ev_io *io, int events)
{
	struct sim_hse_peer *session = FS_CONTAINER_OF(io, struct sim_hse_peer, io);
	ssize_t count = read(io->fd, fs_buf_reserve(&session->input, READ_SIZE), READ_SIZE);

	if (count < 0 && errno == EAGAIN)
		return;
	if (count > 0) {
		fs_buf_commit(&session->input, (size_t)count);
		count = take_messages(session, session->input.data, session->input.size);
	} else {
		count = -1;
	}
	if (count < 0)
		sim_hse_end_session(session);
	else
		fs_buf_consume(&session->input, (size_t)count);
}

/* A session without connections, as a client leaves behind, gives way to a new one. */
static struct sim_hse_peer *new_session(struct sim_hse_device *device)
{
	struct sim_hse_peer *session;

	SIM_HSE_FOREACH_SESSION(old, device) {
		if (device->n_sessions >= device->max_sessions && !old->n_connections)
			sim_hse_end_session(old);
	}
	if (device->n_sessions >= device->max_sessions)
		return NULL;
	session = fs_new(struct sim_hse_peer);
	*session = (struct sim_hse_peer){ .device = device,
					  .inactivity_us = PATIENCE_US,
					  .heard_us = sim_now_us() };
	fs_list_append(&device->sessions, &session->node);
	device->n_sessions++;
	ev_timer_start(EV_DEFAULT, &device->cycle);
	return session;
}

static void watch(ev_io *io, int fd, void (*ready)(struct ev_loop *loop, ev_io *io, int events),
		  struct sim_hse_device *device)
{
	ev_io_init(io, ready, fd, EV_READ);
	io->data = device;
	ev_io_start(EV_DEFAULT, io);
}

struct sim_hse_peer *sim_hse_admit(struct sim_hse_peer *peer)
{
	struct sim_hse_device *device = peer->device;
	struct sim_hse_peer *session = peer->stream ? peer : new_session(device);
	struct fs_endpoint own = device->endpoint;
	int fd;

	if (!session || session == peer)
		return session;
	session->endpoint = peer->endpoint;
	session->fd = device->sockets[SIM_HSE_FMS_UDP].fd;
	fs_endpoint_set_port(&own, 0);
	fd = device->own_ports ? fs_endpoint_bind(&own, SOCK_DGRAM, NULL) : -1;
	if (fd >= 0) {
		session->fd = fd;
		watch(&session->io, fd, on_datagram, device);
	}
	return session;
}

static void on_connection(struct ev_loop *loop, ev_io *io, int events)
{
	int fd = accept4(io->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct sim_hse_peer *session = fd < 0 ? NULL : new_session(io->data);
	const int on = 1;

	if (!session) {
		if (fd >= 0)
			close(fd);
		return;
	}
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	session->fd = fd;
	session->stream = true;
	watch(&session->io, fd, on_stream, io->data);
}

static int serve_port(struct sim_hse_device *device, size_t which, struct fs_endpoint *endpoint,
		      struct fs_error *err)
{
	bool stream = which == SIM_HSE_FMS_TCP;
	int fd = fs_endpoint_bind(endpoint, stream ? SOCK_STREAM : SOCK_DGRAM, err);

	if (fd >= 0)
		watch(&device->sockets[which], fd, stream ? on_connection : on_datagram, device);
	return FS_MIN(fd, 0);
}

static void close_sockets(struct sim_hse_device *device)
{
	FS_ARRAY_FOREACH(io, device->sockets) {
		if (ev_is_active(io)) {
			ev_io_stop(EV_DEFAULT, io);
			close(io->fd);
		}
	}
}

int sim_hse_listen(struct sim_hse_device *device, bool standard_ports, struct fs_error *err)
{
	struct fs_endpoint endpoint = device->endpoint;
	int ret = -EADDRINUSE;

	ev_timer_init(&device->cycle, on_cycle, CYCLE_S, CYCLE_S);
	/* The port that is free for UDP may be taken for TCP. */
	for (int i = 0; ret == -EADDRINUSE && i < PORT_TRIES; i++) {
		close_sockets(device);
		fs_endpoint_set_port(&endpoint, standard_ports ?
							HSE_PORT_FMS :
							fs_endpoint_port(&device->endpoint));
		ret = serve_port(device, SIM_HSE_FMS_UDP, &endpoint, err) ?:
			      serve_port(device, SIM_HSE_FMS_TCP, &endpoint, err);
	}
	if (ret < 0 || !standard_ports) {
		device->endpoint = endpoint;
		return ret;
	}
	fs_endpoint_set_port(&endpoint, HSE_PORT_SM);
	return serve_port(device, SIM_HSE_SM_UDP, &endpoint, err);
}

void sim_hse_close(struct sim_hse_device *device)
{
	SIM_HSE_FOREACH_SESSION(session, device)
		sim_hse_end_session(session);
	free_ended(device);
	close_sockets(device);
	ev_timer_stop(EV_DEFAULT, &device->cycle);
}
