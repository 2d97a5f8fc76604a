// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A client whose server, on loopback, sends the input. The first octet chooses the transport and
 * whether the session is simply granted. Each further piece is led by its length, and an empty one
 * makes the server wait for the next request.
 */
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "hartip/net/client.h"
#include "util/clock.h"
#include "util/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define EXCHANGES_MAX 3
#define TYPE_OFFSET 1
#define ID_OFFSET 2

enum {
	USE_TCP = 1,
	GRANT = 2
};

static const uint8_t *input, *input_end;
static bool grant;
static ev_io session;

static void on_request(struct ev_loop *loop, ev_io *io, int events)
{
	uint8_t request[HARTIP_READ_SIZE];
	struct fs_endpoint peer;
	socklen_t peer_size = sizeof(peer);
	ssize_t size = recvfrom(io->fd, request, sizeof(request), 0, &peer.any, &peer_size);
	uint8_t id;

	if (size <= ID_OFFSET)
		return;
	id = request[ID_OFFSET];
	request[TYPE_OFFSET] = HARTIP_RESPONSE;
	/* An echo is a sound response to all but a pass-through, and spares a time-out. */
	if (id == HARTIP_CLOSE || id == HARTIP_KEEP_ALIVE || (id == HARTIP_INITIATE && grant)) {
		sendto(io->fd, request, (size_t)size, MSG_NOSIGNAL, &peer.any, peer_size);
		return;
	}
	while (input < input_end && *input++) {
		size_t piece = FS_MIN((size_t)input[-1], (size_t)(input_end - input));

		sendto(io->fd, input, piece, MSG_NOSIGNAL, &peer.any, peer_size);
		input += piece;
	}
}

static void hang_up(void)
{
	if (!ev_is_active(&session))
		return;
	ev_io_stop(EV_DEFAULT, &session);
	/* Without TIME_WAIT, in which the ports would run out. */
	setsockopt(session.fd, SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 },
		   sizeof(struct linger));
	close(session.fd);
}

static void on_connection(struct ev_loop *loop, ev_io *io, int events)
{
	int fd = accept4(io->fd, NULL, NULL, SOCK_NONBLOCK);

	hang_up();
	if (fd < 0)
		return;
	ev_io_init(&session, on_request, fd, EV_READ);
	ev_io_start(loop, &session);
}

static uint16_t server_port(bool tcp)
{
	static struct fs_endpoint endpoints[2];
	static ev_io servers[2];

	if (!ev_is_active(&servers[tcp])) {
		int fd = fs_endpoint_parse(&endpoints[tcp], "127.0.0.1", 0, NULL) ?:
				 fs_endpoint_bind(&endpoints[tcp], tcp ? SOCK_STREAM : SOCK_DGRAM,
						  NULL);

		if (fd < 0)
			abort();
		ev_io_init(&servers[tcp], tcp ? on_connection : on_request, fd, EV_READ);
		ev_io_start(EV_DEFAULT, &servers[tcp]);
	}
	return fs_endpoint_port(&endpoints[tcp]);
}

static void published(void *context, const uint8_t *frame, size_t size)
{
	struct hart_pdu pdu;

	hart_pdu_decode(frame, size, &pdu);
}

static void lost(void *context, const char *why)
{
}

static void exchange(struct hartip_client *client, enum hartip_manner manner)
{
	const struct hart_pdu request = { .type = HART_PDU_REQUEST, .primary = true };
	uint8_t frame[HART_PDU_MAX];
	struct hart_pdu reply;
	struct fs_error err;
	ssize_t size = hartip_client_exchange(client, &request, manner, frame, &err);

	/* What is handed on is whole, and is about the command that was sent. */
	if (size >= 0 && (hart_pdu_decode(frame, (size_t)size, &reply) != size || reply.command))
		abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct hartip_client_counters counters = { 0 };
	struct hartip_client_config config = {
		.host = "127.0.0.1",
		.primary = true,
		.inactivity_us = FS_SECOND,
		.timeout_us = FS_MS / 2,
		.counters = &counters,
		.published = published,
		.lost = lost,
	};
	struct hartip_client *client;
	struct fs_error err;

	if (!size)
		return 0;
	config.tcp = data[0] & USE_TCP;
	config.port = server_port(config.tcp);
	grant = data[0] & GRANT;
	input = data + 1;
	input_end = data + size;
	if (hartip_client_open(&config, &client, &err) >= 0) {
		for (int i = 0; i < EXCHANGES_MAX && input < input_end; i++)
			exchange(client, i % 2 ? HARTIP_WRITE : HARTIP_READ);
		/* A reset ends the session at once, even if the stream has lost its framing. */
		hang_up();
		hartip_client_close(client);
	}
	input = input_end = NULL;
	return 0;
}
