// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The server's sockets, and what concerns all its sessions. */
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include "hartip/net/session.h"
#include "util/alloc.h"
#include "util/file.h"

/* How often a port that is free on one transport may turn out taken on the other. */
#define PORT_TRIES 32
/* Out of descriptors, a listening socket stays readable. */
#define ACCEPT_PAUSE_S 0.5
/* What a slow client may leave unread before it misses published data. */
#define PUBLISH_BACKLOG (64 << 10)
#define RECEIVE_BUFFER (1 << 20)

struct hartip_server *hartip_server_new(const struct hartip_server_config *config)
{
	struct hartip_server *server = fs_new(struct hartip_server);

	server->config = config;
	fs_list_init(&server->listeners);
	fs_list_init(&server->sessions);
	return server;
}

const struct hartip_server_counters *hartip_server_counters(const struct hartip_server *server)
{
	return &server->counters;
}

static void on_connection(struct ev_loop *loop, ev_io *io, int events)
{
	struct listener *listener = FS_CONTAINER_OF(io, struct listener, readable);
	struct hartip_route route = { 0 };
	int fd = accept4(listener->fd, &route.peer.any, &(socklen_t){ sizeof(route.peer) },
			 SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd >= 0) {
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
		session_new(listener, fd, &route);
	} else if (errno != EAGAIN && errno != ECONNABORTED) {
		ev_io_stop(loop, io);
		ev_timer_set(&listener->pause, ACCEPT_PAUSE_S, 0);
		ev_timer_start(loop, &listener->pause);
	}
}

static void on_pause_over(struct ev_loop *loop, ev_timer *timer, int events)
{
	ev_io_start(loop, &FS_CONTAINER_OF(timer, struct listener, pause)->readable);
}

/*
 * Only a session initiate or a handshake is worth a session. Other requests learn that theirs is
 * gone.
 */
static struct session *meet_stranger(struct listener *listener, const struct hartip_route *route,
				     const uint8_t *data, size_t size)
{
	struct hartip_channel channel = { .fd = listener->fd, .datagram = true, .route = route };
	struct hartip_message message;

	if (hartip_is_tls_handshake(data[0]))
		return session_new(listener, listener->fd, route);
	if (hartip_is_tls_record(data[0]) || hartip_decode(data, size, &message) < 0 ||
	    message.type != HARTIP_REQUEST)
		return NULL;
	if (message.id == HARTIP_INITIATE)
		return session_new(listener, listener->fd, route);
	if (listener->server->config->clear_text && message.version == HARTIP_VERSION_CLEAR) {
		message = response_to(&message, HARTIP_RESTRICTED);
		message.type = HARTIP_NAK;
		hartip_channel_send_clear(&channel, &message);
	}
	return NULL;
}

static void on_datagram(struct ev_loop *loop, ev_io *io, int events)
{
	struct listener *listener = FS_CONTAINER_OF(io, struct listener, readable);
	uint8_t data[HARTIP_READ_SIZE];
	struct hartip_route route;
	ssize_t size = hartip_receive_from(listener->fd, data, &route);
	struct session *session;

	if (size <= 0)
		return;
	session = fs_map_get_bytes(&listener->sessions, &route.peer, sizeof(route.peer)) ?:
			  meet_stranger(listener, &route, data, (size_t)size);
	if (session)
		session_receive(session, data, (size_t)size);
}

static void add_listener(struct hartip_server *server, int fd, bool datagram,
			 const struct fs_endpoint *address)
{
	struct listener *listener = fs_new(struct listener);
	bool v6 = address->any.sa_family == AF_INET6;

	*listener =
		(struct listener){ server, .fd = fd, .datagram = datagram, .address = *address };
	if (datagram) {
		setsockopt(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_RECVPKTINFO : IP_PKTINFO,
			   &(int){ 1 }, sizeof(int));
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){ RECEIVE_BUFFER }, sizeof(int));
	}
	ev_io_init(&listener->readable, datagram ? on_datagram : on_connection, fd, EV_READ);
	ev_io_start(EV_DEFAULT, &listener->readable);
	ev_init(&listener->pause, on_pause_over);
	fs_list_append(&server->listeners, &listener->node);
}

static void remove_listener(struct listener *listener)
{
	FS_LIST_FOREACH(session, &listener->server->sessions, struct session, node) {
		if (session->listener == listener)
			session_end(session, LOG_INFO, "the server has stopped listening there");
	}
	ev_io_stop(EV_DEFAULT, &listener->readable);
	ev_timer_stop(EV_DEFAULT, &listener->pause);
	fs_list_remove(&listener->node);
	fs_map_clear(&listener->sessions, NULL);
	fs_close(&listener->fd);
	free(listener);
}

static int try_listen(struct hartip_server *server, struct fs_endpoint *address,
		      unsigned int transports, struct fs_error *err)
{
	struct fs_endpoint bound = *address;
	fs_autoclose int tcp = -1;
	int udp;

	if (transports & HARTIP_TCP) {
		tcp = fs_endpoint_bind(&bound, SOCK_STREAM, err);
		if (tcp < 0)
			return tcp;
	}
	if (transports & HARTIP_UDP) {
		udp = fs_endpoint_bind(&bound, SOCK_DGRAM, err);
		if (udp < 0)
			return udp;
		add_listener(server, udp, true, &bound);
	}
	if (tcp >= 0)
		add_listener(server, fs_take_fd(&tcp), false, &bound);
	*address = bound;
	return 0;
}

int hartip_server_listen(struct hartip_server *server, struct fs_endpoint *address,
			 unsigned int transports, struct fs_error *err)
{
	int tries = fs_endpoint_port(address) ? 1 : PORT_TRIES, r = -EADDRINUSE;

	while (tries-- && r == -EADDRINUSE)
		r = try_listen(server, address, transports, err);
	return r;
}

void hartip_server_unlisten(struct hartip_server *server, const struct fs_endpoint *address)
{
	FS_LIST_FOREACH_SAFE(listener, &server->listeners, struct listener, node) {
		if (fs_endpoint_equal(&listener->address, address))
			remove_listener(listener);
	}
}

int hartip_server_adopt(struct hartip_server *server, int fd, struct fs_endpoint *address,
			struct fs_error *err)
{
	int protocol = 0, listening = 0;

	*address = (struct fs_endpoint){ 0 };
	getsockname(fd, &address->any, &(socklen_t){ sizeof(*address) });
	getsockopt(fd, SOL_SOCKET, SO_PROTOCOL, &protocol, &(socklen_t){ sizeof(int) });
	getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &listening, &(socklen_t){ sizeof(int) });
	if ((address->any.sa_family != AF_INET && address->any.sa_family != AF_INET6) ||
	    (protocol != IPPROTO_UDP && !listening))
		return fs_fail(err, -EINVAL,
			       "descriptor %d is neither a UDP nor a listening TCP socket", fd);
	add_listener(server, fd, !listening, address);
	return 0;
}

static bool still_welcome(const struct hartip_server_config *config, struct session *session)
{
	const struct hartip_channel *channel = &session->channel;

	/* A handshake under way may have taken its key already. */
	if (channel->key.size) {
		const struct hartip_key *key = config->ops->key(config->context, channel->identity);

		if (!key || !hartip_key_equal(key, &channel->key))
			return false;
	}
	return session->state == SESSION_OPENING ||
	       ((session->peer.identity || config->clear_text) &&
		config->ops->admit(config->context, &session->peer));
}

void hartip_server_review(struct hartip_server *server)
{
	FS_LIST_FOREACH(session, &server->sessions, struct session, node) {
		if (session->state != SESSION_ENDED && !still_welcome(server->config, session))
			session_end(session, LOG_NOTICE, "the settings no longer admit it");
	}
}

void hartip_server_forget(struct hartip_server *server)
{
	FS_LIST_FOREACH(session, &server->sessions, struct session, node) {
		/* Then not even TLS says goodbye. */
		if (session->channel.datagram)
			session->channel.fd = -1;
		session->channel.failure = ECONNRESET;
		session_end(session, LOG_INFO, NULL);
	}
}

static bool has_subscriptions(const struct session *session)
{
	return session->state == SESSION_OPEN &&
	       (session->subscribed_to_all || session->subscriptions.count);
}

bool hartip_server_has_subscribers(const struct hartip_server *server)
{
	FS_LIST_FOREACH(session, &server->sessions, struct session, node) {
		if (has_subscriptions(session))
			return true;
	}
	return false;
}

void hartip_server_publish(struct hartip_server *server, const uint8_t *frame, size_t size)
{
	struct hartip_message message = {
		.type = HARTIP_PUBLISH, .id = HARTIP_PASS_THROUGH, .body = frame, .body_len = size
	};
	struct hart_pdu burst = { 0 };

	hart_pdu_decode(frame, size, &burst);
	FS_LIST_FOREACH(session, &server->sessions, struct session, node) {
		if (!has_subscriptions(session) ||
		    (!session->subscribed_to_all &&
		     !fs_map_get_bytes(&session->subscriptions, &burst.address.value,
				       sizeof(burst.address.value))))
			continue;
		/* The numbers go on, so a slow client sees what it has missed. */
		message.sequence = ++session->publish_sequence;
		message.version = session->grant.version;
		if (session->channel.backlog.size > PUBLISH_BACKLOG)
			continue;
		server->counters.published++;
		session_send(session, &message);
	}
}

void hartip_server_free(struct hartip_server *server)
{
	if (!server)
		return;
	FS_LIST_FOREACH_SAFE(listener, &server->listeners, struct listener, node)
		remove_listener(listener);
	fs_group_stop(&server->tasks);
	FS_LIST_FOREACH_SAFE(session, &server->sessions, struct session, node)
		session_free(session);
	free(server);
}
