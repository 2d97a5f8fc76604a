// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One client of the server, from its first octet to its end. */
#include "hartip/net/session.h"

#include <sys/socket.h>
#include <syslog.h>

#include "net/network.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"

/* From the first octet to a session that is granted and proved. */
#define OPENING_US (10 * FS_SECOND)
/* Beyond these the oldest makes room, so strangers cannot keep a client out for long. */
#define OPENING_MAX 256
#define INACTIVITY_LEAST_US FS_SECOND
/* How often a closing session looks whether its client has taken the last responses. */
#define FLUSH_US (50 * FS_MS)

static fs_printf(3, 4) void note(const struct session *session, int priority, const char *format,
				 ...)
{
	const struct hartip_server_config *config = session->server->config;
	fs_autofree char *text = NULL;
	va_list args;

	if (!config->ops->log)
		return;
	va_start(args, format);
	text = fs_vformat(format, args);
	va_end(args);
	config->ops->log(config->context, &session->peer, priority, text);
}

static void wake_in(struct session *session, int64_t us)
{
	ev_timer_stop(EV_DEFAULT, &session->timer);
	ev_timer_set(&session->timer, (double)us / FS_SECOND, 0);
	ev_timer_start(EV_DEFAULT, &session->timer);
}

void session_end(struct session *session, int priority, const char *why)
{
	struct hartip_server *server = session->server;

	if (session->state == SESSION_ENDED)
		return;
	if (session->state == SESSION_OPENING) {
		server->n_opening--;
		server->counters.refused += why != NULL;
	} else {
		server->counters.sessions--;
	}
	if (why)
		note(session, priority, "%s: %s",
		     session->state == SESSION_OPENING ? "refused" : "session ended", why);
	session->state = SESSION_ENDED;
	ev_io_stop(EV_DEFAULT, &session->readable);
	hartip_channel_clear(&session->channel);
	if (session->channel.datagram)
		fs_map_remove_bytes(&session->listener->sessions, &session->route.peer,
				    sizeof(session->route.peer));
	else
		fs_close(&session->channel.fd);
	session->listener = NULL;
	wake_in(session, 0);
}

void session_free(struct session *session)
{
	ev_timer_stop(EV_DEFAULT, &session->timer);
	requests_drop(session);
	fs_map_clear(&session->subscriptions, NULL);
	fs_list_remove(&session->node);
	free(session);
}

void session_send(struct session *session, const struct hartip_message *message)
{
	int r = session->state == SESSION_ENDED ? 0 :
						  hartip_channel_send(&session->channel, message);

	if (r < 0 && !session->channel.datagram)
		session_end(session, LOG_INFO,
			    r == -ENOBUFS ? "the client does not read its responses" :
					    strerror(-r));
}

struct hartip_message response_to(const struct hartip_message *request, uint8_t status)
{
	return (struct hartip_message){ .version = request->version,
					.type = HARTIP_RESPONSE,
					.id = request->id,
					.status = status,
					.sequence = request->sequence };
}

static bool has_expired(const struct session *session)
{
	return !fs_time_left_us(session->heard_us + session->inactivity_us);
}

void session_drained(struct session *session)
{
	if (session->state == SESSION_ENDED)
		wake_in(session, 0);
	if (session->state != SESSION_CLOSING || session->n_requests)
		return;
	if (session->close_asked)
		session_send(session, &session->farewell);
	session->close_asked = false;
	if (session->channel.backlog.size && !has_expired(session))
		wake_in(session, FLUSH_US);
	else
		session_end(session, LOG_INFO, "closed by the client");
}

static void refuse_handshake(struct session *session, const char *how)
{
	const struct hartip_channel *channel = &session->channel;
	fs_autofree char *why = NULL;

	if (!*channel->identity)
		why = fs_strdup(how);
	else if (channel->key.size)
		why = fs_format("wrong key for '%s': %s", channel->identity, how);
	else
		why = fs_format("unknown identity '%s'", channel->identity);
	session_end(session, LOG_WARNING, why);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct session *session = FS_CONTAINER_OF(timer, struct session, timer);

	switch (session->state) {
	case SESSION_OPENING:
		if (session->channel.ssl && !session->peer.identity)
			refuse_handshake(session, "the handshake was not finished in time");
		else
			session_end(session, LOG_INFO, "no session initiate came in time");
		break;
	case SESSION_OPEN:
		if (session->n_requests)
			session->heard_us = fs_monotonic_us();
		if (has_expired(session))
			session_end(session, LOG_INFO, "the inactivity time has run out");
		else
			wake_in(session,
				fs_time_left_us(session->heard_us + session->inactivity_us));
		break;
	case SESSION_CLOSING:
		session_drained(session);
		break;
	case SESSION_ENDED:
		if (!session->n_running)
			session_free(session);
		break;
	}
}

static bool is_full(const struct hartip_server *server)
{
	return server->counters.sessions >= server->config->max_sessions;
}

static bool is_admitted(struct session *session)
{
	const struct hartip_server_config *config = session->server->config;

	return config->ops->admit(config->context, &session->peer);
}

/* Opens the session if it has both its grant and, in version 2, its handshake. */
static void advance(struct session *session)
{
	struct hartip_server *server = session->server;
	struct hartip_channel *channel = &session->channel;

	if (session->state == SESSION_OPENING && hartip_channel_is_secure(channel) &&
	    !session->peer.identity) {
		session->peer.identity = channel->identity;
		if (!is_admitted(session))
			session_end(session, LOG_WARNING, "this client may not come from there");
	}
	if (session->state != SESSION_OPENING || !session->granted ||
	    (channel->ssl && !session->peer.identity))
		return;
	if (is_full(server)) {
		session_end(session, LOG_WARNING, "all sessions are taken");
		return;
	}
	server->n_opening--;
	server->counters.sessions++;
	server->counters.opened++;
	session->state = SESSION_OPEN;
	wake_in(session, session->inactivity_us);
	note(session, LOG_INFO, "session opened over %s, %s", channel->datagram ? "UDP" : "TCP",
	     channel->ssl ? hartip_channel_suite(channel) : "in clear text");
}

static void start_handshake(struct session *session)
{
	struct fs_error err;

	if (!session->server->config->ops->key)
		session_end(session, LOG_WARNING, "this server has no TLS");
	else if (hartip_channel_secure(&session->channel, true, &err) < 0)
		session_end(session, LOG_ERR, err.message);
}

/* Gives NULL, or why there is no session, with the status and version in @response. */
static const char *judge_initiate(struct session *session, struct hartip_message *response)
{
	const struct hartip_server_config *config = session->server->config;
	uint8_t best = config->ops->key ? HARTIP_VERSION_SECURE : HARTIP_VERSION_CLEAR;
	bool clear = response->version == HARTIP_VERSION_CLEAR && !session->channel.ssl;

	if (!response->version || response->version > best || (clear && !config->clear_text)) {
		response->status = HARTIP_VERSION_UNSUPPORTED;
		response->version = best;
		return clear ? "clear text (version 1) is not turned on" : "unsupported version";
	}
	if (clear && !is_admitted(session)) {
		response->status = HARTIP_RESTRICTED;
		return "no client in clear text has this address";
	}
	if (is_full(session->server)) {
		response->status = HARTIP_NO_FREE_SESSION;
		return "all sessions are taken";
	}
	return NULL;
}

static void on_initiate(struct session *session, const struct hartip_message *message)
{
	int64_t most_us = session->server->config->max_inactivity_us, asked_us;
	struct hartip_message response = response_to(message, HARTIP_SUCCESS);
	struct hartip_initiate terms = { 0 };
	const char *refusal = judge_initiate(session, &response);

	if (!refusal && hartip_initiate_decode(message, &terms) < 0) {
		response.status = HARTIP_TOO_SHORT;
		refusal = "the session initiate is cut short";
	} else if (!refusal && terms.master_type > 1) {
		response.status = HARTIP_BAD_SELECTION;
		refusal = "unknown master type";
	}
	if (refusal) {
		session_send(session, &response);
		session_end(session, LOG_WARNING, refusal);
		return;
	}

	asked_us = terms.inactivity_ms * FS_MS;
	session->inactivity_us =
		asked_us ? FS_MIN(FS_MAX(asked_us, INACTIVITY_LEAST_US), most_us) : most_us;
	if (session->inactivity_us != asked_us)
		response.status = HARTIP_VALUE_ADJUSTED;
	terms.inactivity_ms = (uint32_t)(session->inactivity_us / FS_MS);
	hartip_initiate_encode(&terms, session->terms);
	response.body = session->terms;
	response.body_len = sizeof(session->terms);
	session->grant = response;
	session->granted = true;
	session_send(session, &session->grant);
	if (session->state != SESSION_ENDED && response.version == HARTIP_VERSION_SECURE &&
	    !session->channel.ssl)
		start_handshake(session);
	advance(session);
}

static void respond(struct session *session, const struct hartip_message *request, uint8_t type,
		    uint8_t status)
{
	struct hartip_message response = response_to(request, status);

	response.type = type;
	session_send(session, &response);
}

static void begin_closing(struct session *session)
{
	session->state = SESSION_CLOSING;
	ev_io_stop(EV_DEFAULT, &session->readable);
	session_drained(session);
}

static void on_request(struct session *session, const struct hartip_message *message)
{
	switch (message->id) {
	case HARTIP_INITIATE:
		respond(session, message, HARTIP_RESPONSE, HARTIP_RESTRICTED);
		break;
	case HARTIP_CLOSE:
		session->close_asked = true;
		session->farewell = response_to(message, HARTIP_SUCCESS);
		begin_closing(session);
		break;
	case HARTIP_KEEP_ALIVE:
		session->server->counters.keep_alives++;
		respond(session, message, HARTIP_RESPONSE, HARTIP_SUCCESS);
		break;
	case HARTIP_PASS_THROUGH:
	case HARTIP_DIRECT:
		request_submit(session, message);
		break;
	default:
		respond(session, message, HARTIP_NAK, HARTIP_BAD_SELECTION);
	}
}

static void on_message(struct session *session, const struct hartip_message *message)
{
	if (message->type != HARTIP_REQUEST)
		return;
	session->heard_us = fs_monotonic_us();
	if (session->state == SESSION_OPEN) {
		on_request(session, message);
	} else if (message->id == HARTIP_INITIATE) {
		on_initiate(session, message);
	} else {
		respond(session, message, HARTIP_NAK, HARTIP_RESTRICTED);
		session_end(session, LOG_WARNING, "a request came before the session initiate");
	}
}

static bool takes_messages(const struct session *session)
{
	return session->state == SESSION_OPENING || session->state == SESSION_OPEN;
}

/* The client has ended its side. One that only stopped sending still gets its responses. */
static void on_hang_up(struct session *session)
{
	if (session->state == SESSION_OPEN)
		begin_closing(session);
	else if (session->channel.key.size && !session->peer.identity)
		refuse_handshake(session, "the client gave up the handshake");
	else
		session_end(session, LOG_INFO, NULL);
}

static void take_messages(struct session *session)
{
	struct hartip_message message;
	struct fs_error err;
	int r = 1;

	while (r > 0 && takes_messages(session)) {
		r = hartip_channel_next(&session->channel, &message, &err);
		if (r == -EACCES)
			refuse_handshake(session, err.message);
		else if (r == -EBADMSG)
			session_end(session, LOG_WARNING, err.message);
		else
			advance(session);
		if (r > 0 && takes_messages(session))
			on_message(session, &message);
		else if (r == -ECONNRESET && takes_messages(session))
			on_hang_up(session);
	}
}

/*
 * A session initiate at a port that has its session: the first one again, or a client that has
 * restarted. Since anybody can forge one, it never ends a secure session. Gives the session that
 * is to take the datagram, or NULL.
 */
static struct session *on_second_initiate(struct session *session,
					  const struct hartip_message *message)
{
	struct hartip_message refusal = response_to(message, HARTIP_RESTRICTED);
	struct listener *listener = session->listener;

	if (message->sequence == session->grant.sequence &&
	    message->version == session->grant.version) {
		hartip_channel_send_clear(&session->channel, &session->grant);
		return NULL;
	}
	if (session->peer.identity) {
		hartip_channel_send_clear(&session->channel, &refusal);
		return NULL;
	}
	session_end(session, LOG_INFO, "the client has started again");
	return session_new(listener, listener->fd, &session->route);
}

void session_receive(struct session *session, const uint8_t *data, size_t size)
{
	struct hartip_message message;

	if (session->channel.datagram && session->granted && !hartip_is_tls_record(data[0]) &&
	    hartip_decode(data, size, &message) > 0 && message.type == HARTIP_REQUEST &&
	    message.id == HARTIP_INITIATE)
		session = on_second_initiate(session, &message);
	if (!session || !takes_messages(session))
		return;

	/* General TLS clients start with the handshake, and send the session initiate inside. */
	if (!session->heard && hartip_is_tls_handshake(data[0]))
		start_handshake(session);
	session->heard = true;
	if (!takes_messages(session))
		return;
	hartip_channel_feed(&session->channel, data, size);
	take_messages(session);
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
	struct session *session = FS_CONTAINER_OF(io, struct session, readable);
	uint8_t data[HARTIP_READ_SIZE];
	ssize_t size = recv(io->fd, data, sizeof(data), MSG_DONTWAIT);

	if (size > 0)
		session_receive(session, data, (size_t)size);
	else if (!size || errno != EAGAIN)
		on_hang_up(session);
}

static const struct hartip_key *find_key(struct hartip_channel *channel, const char *identity)
{
	const struct hartip_server_config *config =
		FS_CONTAINER_OF(channel, struct session, channel)->server->config;

	return config->ops->key(config->context, identity);
}

static void make_room(struct hartip_server *server)
{
	FS_LIST_FOREACH(session, &server->sessions, struct session, node) {
		if (server->n_opening < OPENING_MAX)
			return;
		if (session->state == SESSION_OPENING)
			session_end(session, LOG_WARNING, "too many clients are opening a session");
	}
}

struct session *session_new(struct listener *listener, int fd, const struct hartip_route *route)
{
	struct session *session = fs_new(struct session);
	struct hartip_server *server = listener->server;

	make_room(server);
	session->server = server;
	session->listener = listener;
	memcpy(&session->route, route, sizeof(*route));
	session->peer.address = fs_endpoint_unmap(&route->peer);
	fs_endpoint_text(&session->peer.address, session->peer.name);
	hartip_channel_init(&session->channel, fd, listener->datagram);
	session->channel.find_key = find_key;
	fs_list_init(&session->requests);
	fs_list_init(&session->remembered);
	fs_list_append(&server->sessions, &session->node);
	server->n_opening++;
	ev_init(&session->timer, on_timer);
	/* After a stall, what has arrived meanwhile counts before the time runs out. */
	ev_set_priority(&session->timer, EV_MINPRI);
	wake_in(session, OPENING_US);
	if (listener->datagram) {
		session->channel.route = &session->route;
		fs_map_put_bytes(&listener->sessions, &route->peer, sizeof(route->peer), session);
	} else {
		ev_io_init(&session->readable, on_readable, fd, EV_READ);
		ev_io_start(EV_DEFAULT, &session->readable);
	}
	return session;
}
