/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Whole HART-IP messages over a stream or over datagrams, in clear or through (D)TLS. Its owner
 * reads the socket and feeds the channel; the channel writes by itself. Nothing here waits.
 */
#pragma once

#include <ev.h>
#include <openssl/types.h>

#include "hartip/message.h"
#include "hartip/net/key.h"
#include "net/endpoint.h"
#include "util/buf.h"

/* Fifteen of the longest commands in one direct message. */
#define HARTIP_MESSAGE_MAX 4096
/* Room for one such message in a DTLS record. */
#define HARTIP_READ_SIZE (HARTIP_MESSAGE_MAX + 512)
/* What a peer may leave unread before the channel fails. */
#define HARTIP_BACKLOG_MAX (1 << 20)

/* The two ends of a datagram. A server must answer from the address that was asked. */
struct hartip_route {
	struct fs_endpoint peer;
	/* IPPROTO_IP or IPPROTO_IPV6 tells which of the two is set; -1 for neither. */
	int level;
	union {
		struct in_pktinfo v4;
		struct in6_pktinfo v6;
	} local;
};

struct hartip_channel {
	/* The channel does not close it. */
	int fd;
	bool datagram;
	/* Where datagrams go. NULL on a connected socket. */
	const struct hartip_route *route;

	/* A client sets these before the handshake. On a server, the handshake sets them. */
	char identity[HARTIP_IDENTITY_MAX + 1];
	struct hartip_key key;
	/* On a server: gives the key of an identity, or NULL. */
	const struct hartip_key *(*find_key)(struct hartip_channel *channel, const char *identity);

	/* The errno of a failed write to a stream, which ends its use. */
	int failure;
	/* Datagrams that held no whole message. */
	uint64_t damaged;
	/* What a stream has not taken yet. */
	struct fs_buf backlog;

	/* The rest is the channel's own. */
	SSL *ssl;
	bool proven;
	struct fs_buf sealed;
	struct fs_buf plain;
	size_t taken;
	ev_io writable;
};

/* @channel must be zeroed. */
void hartip_channel_init(struct hartip_channel *channel, int fd, bool datagram);

/* Tells a secure peer that the channel ends, and frees the buffers. */
void hartip_channel_clear(struct hartip_channel *channel);

/* Takes a datagram, or the next part of the stream. Call _next() until it gives 0 after each. */
void hartip_channel_feed(struct hartip_channel *channel, const uint8_t *data, size_t size);

/*
 * Gives 1 and a message that lasts until the next call of _feed() or _next(), or 0 if there is no
 * whole one. It also drives a handshake, and repeats a DTLS flight that is due. Fails with
 * -ECONNRESET if the peer ended TLS, -EACCES if the handshake failed, or -EBADMSG.
 */
int hartip_channel_next(struct hartip_channel *channel, struct hartip_message *message,
			struct fs_error *err);

/* Gives 0, or -errno if the peer is known to be gone. */
int hartip_channel_send(struct hartip_channel *channel, const struct hartip_message *message);

/* Sends a message past TLS: an answer to a datagram from outside the secure session. */
void hartip_channel_send_clear(struct hartip_channel *channel,
			       const struct hartip_message *message);

/* From here on all is (D)TLS, what has been fed but not taken included. */
int hartip_channel_secure(struct hartip_channel *channel, bool server, struct fs_error *err);

/* Whether a handshake has been completed. */
static inline bool hartip_channel_is_secure(const struct hartip_channel *channel)
{
	return channel->ssl && channel->proven;
}

const char *hartip_channel_suite(const struct hartip_channel *channel);

/* Whether the first octet of a stream or datagram starts a record of (D)TLS, or its handshake. */
static inline bool hartip_is_tls_record(uint8_t first)
{
	return first >= 20 && first <= 23;
}

static inline bool hartip_is_tls_handshake(uint8_t first)
{
	return first == 22;
}

/* Receives one datagram with its route. Gives its size or -errno. */
ssize_t hartip_receive_from(int fd, uint8_t buf[HARTIP_READ_SIZE], struct hartip_route *route);
