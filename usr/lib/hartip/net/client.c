// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "hartip/net/client.h"

#include <netinet/tcp.h>
#include <string.h>
#include <sys/socket.h>

#include "ipc/task.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"

#define KEEP_ALIVE_LEAST_US (50 * FS_MS)
#define CLOSE_WAIT_US (250 * FS_MS)
/* How often DTLS gets the chance to repeat a flight. */
#define HANDSHAKE_TICK_US (250 * FS_MS)
/* A publication numbered up to this far behind the latest is a late or doubled datagram. */
#define PUBLISH_WINDOW 64

/* A request that waits, on the stack of its task. */
struct pending {
	struct fs_list node;
	struct hartip_message request;
	/* For a pass-through: what the reply must answer. */
	const struct hart_pdu *pdu;
	bool once;
	struct fs_cond ended;
	bool done;
	/* Something came with this sequence number that answers another request. */
	bool mismatch;
	int result;
	struct fs_error *err;
	struct hartip_message response;
	uint8_t body[HART_PDU_MAX];
};

struct hartip_client {
	const struct hartip_client_config *config;
	/* HOST:PORT as the user gave it. */
	char *name;
	int fd;
	struct hartip_route route;
	struct hartip_channel channel;
	ev_io readable;
	uint8_t version;
	uint16_t sequence;
	uint16_t publish_sequence;
	bool has_published;
	int64_t granted_us;
	int64_t last_sent_us;
	struct fs_list pending;
	struct fs_cond progress;
	struct fs_group tasks;
	bool open;
	bool lost;
	struct fs_error why;
};

static void finish(struct pending *pending, int result)
{
	pending->done = true;
	pending->result = result;
	fs_list_remove(&pending->node);
	fs_wake_all(&pending->ended);
}

static fs_printf(2, 3) void lose(struct hartip_client *client, const char *format, ...)
{
	va_list args;

	if (client->lost)
		return;
	va_start(args, format);
	vsnprintf(client->why.message, sizeof(client->why.message), format, args);
	va_end(args);
	client->lost = true;
	ev_io_stop(EV_DEFAULT, &client->readable);
	fs_wake_all(&client->progress);
	FS_LIST_FOREACH_SAFE(pending, &client->pending, struct pending, node)
		finish(pending, fs_fail(pending->err, -ENOLINK, "%s", client->why.message));
	if (client->open)
		client->config->lost(client->config->context, client->why.message);
}

static void lose_to_errno(struct hartip_client *client, int number)
{
	if (number == ECONNREFUSED)
		lose(client,
		     "nothing listens at %s (%s); check the address, the port and the transport",
		     client->name, client->config->tcp ? "TCP" : "UDP");
	else
		lose(client, "cannot reach %s: %s", client->name, strerror(number));
}

static void on_publish(struct hartip_client *client, const struct hartip_message *message)
{
	const struct hartip_client_config *config = client->config;
	int step = (int16_t)(message->sequence - client->publish_sequence);
	bool numbered = client->has_published && (message->sequence || client->publish_sequence);

	if (message->id != HARTIP_PASS_THROUGH ||
	    (numbered && !config->tcp && step <= 0 && step > -PUBLISH_WINDOW)) {
		config->counters->stray++;
		return;
	}
	if (numbered && step > 1)
		config->counters->published_lost += (uint64_t)step - 1;
	client->has_published = true;
	client->publish_sequence = message->sequence;
	config->counters->published++;
	config->published(config->context, message->body, message->body_len);
}

static void on_refusal(struct hartip_client *client, struct pending *pending,
		       const struct hartip_message *message)
{
	bool forgotten = message->status == HARTIP_RESTRICTED && message->type != HARTIP_RESPONSE;

	finish(pending, fs_fail(pending->err, forgotten ? -ENOLINK : -EREMOTEIO,
				"%s refused the %s message: %s (status %u)", client->name,
				hartip_id_name(message->id), hartip_status_name(message->status),
				message->status));
	if (forgotten)
		lose(client, "%s no longer knows the session", client->name);
}

/* Whether a frame ends the wait for @pending; it may have failed it already. */
static bool takes_frame(struct hartip_client *client, struct pending *pending,
			const struct hartip_message *message)
{
	struct hart_pdu reply;
	ssize_t size = hart_pdu_decode(message->body, message->body_len, &reply);

	if (size < 0) {
		client->config->counters->damaged++;
		finish(pending, fs_fail(pending->err, -EBADMSG, "%s sent a damaged reply: %s",
					client->name, hart_pdu_strerror((int)size)));
		return false;
	}
	/* A gateway may show its own role on the loop. */
	reply.primary = pending->pdu->primary;
	if (!hart_pdu_answers(&reply, pending->pdu)) {
		client->config->counters->stray++;
		pending->mismatch = true;
		return false;
	}
	return true;
}

static void on_response(struct hartip_client *client, struct pending *pending,
			const struct hartip_message *message)
{
	bool refused = message->type != HARTIP_RESPONSE || !hartip_status_ok(message->status);

	/* The one who opens the session has more to say about a refusal. */
	if (refused && message->id != HARTIP_INITIATE) {
		on_refusal(client, pending, message);
	} else if (!pending->pdu || takes_frame(client, pending, message)) {
		pending->response = *message;
		pending->response.body = pending->body;
		pending->response.body_len = FS_MIN(message->body_len, sizeof(pending->body));
		memcpy(pending->body, message->body, pending->response.body_len);
		finish(pending, 0);
	}
}

static void on_message(struct hartip_client *client, const struct hartip_message *message)
{
	const struct hartip_client_config *config = client->config;

	if (config->trace)
		config->trace(config->context, false, message);
	if (message->type == HARTIP_PUBLISH && client->open) {
		on_publish(client, message);
		return;
	}
	if (message->type == HARTIP_REQUEST && message->id == HARTIP_CLOSE && client->open) {
		lose(client, "%s closed the session", client->name);
		return;
	}
	FS_LIST_FOREACH(pending, &client->pending, struct pending, node) {
		if (pending->request.sequence == message->sequence &&
		    pending->request.id == message->id && message->type != HARTIP_REQUEST &&
		    message->type != HARTIP_PUBLISH) {
			on_response(client, pending, message);
			return;
		}
	}
	config->counters->stray++;
}

static void take_messages(struct hartip_client *client)
{
	struct hartip_message message;
	struct fs_error err;
	int r = 0;

	while (!client->lost && (r = hartip_channel_next(&client->channel, &message, &err)) > 0)
		on_message(client, &message);
	client->config->counters->damaged += client->channel.damaged;
	client->channel.damaged = 0;
	if (r == -EACCES)
		lose(client, "%s: %s; check the key and the identity '%s'", client->name,
		     err.message, client->channel.identity);
	else if (r < 0)
		lose(client, "%s: %s", client->name, err.message);
}

/* Until the session is granted, its port is not known: some gateways answer from another. */
static void receive_grant(struct hartip_client *client)
{
	const struct pending *pending = fs_list_first(&client->pending, struct pending, node);
	uint8_t buf[HARTIP_READ_SIZE];
	struct hartip_route from;
	ssize_t size = hartip_receive_from(client->fd, buf, &from);

	if (size < 0) {
		if (size != -EAGAIN)
			lose_to_errno(client, (int)-size);
		return;
	}
	if (!pending || !fs_endpoint_same_host(&from.peer, &client->route.peer)) {
		client->config->counters->stray++;
		return;
	}
	hartip_channel_feed(&client->channel, buf, (size_t)size);
	take_messages(client);
	if (pending->done)
		client->route.peer = from.peer;
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
	struct hartip_client *client = FS_CONTAINER_OF(io, struct hartip_client, readable);
	uint8_t buf[HARTIP_READ_SIZE];
	ssize_t size;

	if (client->channel.route) {
		receive_grant(client);
		return;
	}
	size = recv(client->fd, buf, sizeof(buf), MSG_DONTWAIT);
	if (size > 0) {
		hartip_channel_feed(&client->channel, buf, (size_t)size);
		take_messages(client);
	} else if (size < 0 && errno != EAGAIN && errno != ECONNRESET) {
		lose_to_errno(client, errno);
	} else if (client->config->tcp && (!size || errno == ECONNRESET)) {
		lose(client, "%s closed the connection", client->name);
	}
	fs_wake_all(&client->progress);
}

static int transmit(struct hartip_client *client, const struct hartip_message *message)
{
	int r = hartip_channel_send(&client->channel, message);

	client->last_sent_us = fs_monotonic_us();
	if (r < 0)
		lose_to_errno(client, -r);
	else if (client->config->trace)
		client->config->trace(client->config->context, true, message);
	return r;
}

/* Only after -ETIMEDOUT is the client sure to be there still. */
static int ask(struct hartip_client *client, struct pending *pending, int64_t timeout_us)
{
	const struct hartip_client_config *config = client->config;
	unsigned int tries = pending->once || config->tcp ? 1 : 1 + config->repeats;
	int r = -ETIMEDOUT;

	if (client->lost)
		return fs_fail(pending->err, -ENOLINK, "%s", client->why.message);
	if (fs_task_cancelled())
		return fs_fail(pending->err, -ECANCELED, "interrupted");
	pending->request.version = client->version;
	pending->request.sequence = ++client->sequence;
	fs_list_append(&client->pending, &pending->node);
	for (unsigned int i = 0; i < tries && !pending->done && r == -ETIMEDOUT; i++) {
		config->counters->repeats += i > 0;
		if (transmit(client, &pending->request) >= 0)
			r = fs_wait(&pending->ended, timeout_us / tries);
	}
	if (pending->done)
		return pending->result;
	fs_list_remove(&pending->node);
	return r == -ETIMEDOUT ? r : fs_fail(pending->err, -ECANCELED, "interrupted");
}

/* Gives 0 if the session stands. */
static int keep_alive(struct hartip_client *client, struct fs_error *err)
{
	struct pending pending = { .request.id = HARTIP_KEEP_ALIVE, .err = err };
	int r;

	client->config->counters->keep_alives++;
	r = ask(client, &pending, client->config->timeout_us);
	if (r != -ETIMEDOUT)
		return r == -EREMOTEIO ? 0 : r;
	lose(client, "%s has stopped answering; check the server and the network", client->name);
	return fs_fail(err, -ENOLINK, "%s", client->why.message);
}

static void keep_session(void *arg)
{
	struct hartip_client *client = arg;
	int64_t idle_us = FS_MAX(client->granted_us / 2, KEEP_ALIVE_LEAST_US);
	int r = 0;

	while (r >= 0) {
		int64_t left_us = fs_time_left_us(client->last_sent_us + idle_us);

		r = left_us ? fs_task_sleep(left_us) : keep_alive(client, NULL);
	}
}

/* Silence may be the device's or the server's; a keep-alive tells which. */
static int explain_silence(struct hartip_client *client, const struct pending *pending,
			   int64_t timeout_us)
{
	fs_autofree char *name = fs_strdup(client->name);
	double timeout_s = (double)timeout_us / FS_SECOND;
	int r;

	client->config->counters->timeouts++;
	r = keep_alive(client, pending->err);
	if (r < 0)
		return r;
	if (pending->mismatch)
		return fs_fail(pending->err, -EBADMSG,
			       "%s answered with a frame for another device or command", name);
	return fs_fail(pending->err, -ETIMEDOUT,
		       "no reply within %g s, though %s is alive; check the device behind it",
		       timeout_s, name);
}

ssize_t hartip_client_exchange(struct hartip_client *client, const struct hart_pdu *request,
			       enum hartip_manner manner, uint8_t reply[HART_PDU_MAX],
			       struct fs_error *err)
{
	uint8_t frame[HART_PDU_MAX];
	ssize_t size = hart_pdu_encode(request, frame);
	struct pending pending = {
		.request = { .id = HARTIP_PASS_THROUGH, .body = frame, .body_len = (size_t)size },
		.pdu = request,
		.once = manner != HARTIP_READ,
		.err = err,
	};
	const struct hartip_client_config *config = client->config;
	int64_t timeout_us =
		config->timeout_us / (manner == HARTIP_PROBE ? 1 + config->repeats : 1);
	struct hart_pdu decoded;
	int r;

	if (size < 0)
		return fs_fail(err, -EINVAL, "the request does not fit into a HART frame");
	config->counters->requests++;
	r = ask(client, &pending, timeout_us);
	if (r < 0)
		return r == -ETIMEDOUT ? explain_silence(client, &pending, timeout_us) : r;
	size = hart_pdu_decode(pending.body, pending.response.body_len, &decoded);
	memcpy(reply, pending.body, (size_t)FS_MAX(size, 0));
	return size;
}

static int connect_stream(struct hartip_client *client, struct fs_error *err)
{
	const struct fs_endpoint *peer = &client->route.peer;
	int number = 0, r = 0;

	setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	if (connect(client->fd, &peer->any, fs_endpoint_size(peer)) < 0)
		number = errno;
	if (number == EINPROGRESS) {
		r = fs_wait_fd(client->fd, EV_WRITE, client->config->timeout_us);
		getsockopt(client->fd, SOL_SOCKET, SO_ERROR, &number,
			   &(socklen_t){ sizeof(number) });
	}
	if (r < 0)
		return fs_fail(
			err, r,
			"%s does not take a TCP connection; check the address and any firewall",
			client->name);
	if (number)
		lose_to_errno(client, number);
	return number ? fs_fail(err, -ENOLINK, "%s", client->why.message) : 0;
}

/* Without this, a socket that is not connected never hears that nobody listens. */
static void report_icmp(const struct hartip_client *client, int on)
{
	bool v6 = client->route.peer.any.sa_family == AF_INET6;

	setsockopt(client->fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_RECVERR : IP_RECVERR, &on,
		   sizeof(on));
}

static int open_socket(struct hartip_client *client, struct fs_error *err)
{
	bool tcp = client->config->tcp;
	int r = 0;

	client->fd = socket(client->route.peer.any.sa_family,
			    (tcp ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (client->fd < 0)
		return fs_fail_errno(err, "cannot create a socket for %s", client->name);
	hartip_channel_init(&client->channel, client->fd, !tcp);
	if (tcp) {
		r = connect_stream(client, err);
	} else {
		client->channel.route = &client->route;
		report_icmp(client, 1);
	}
	ev_io_init(&client->readable, on_readable, client->fd, EV_READ);
	if (r >= 0)
		ev_io_start(EV_DEFAULT, &client->readable);
	return r;
}

/* Gives -EPROTONOSUPPORT if the server has only version 1, and a key is set. */
static int judge_grant(struct hartip_client *client, const struct hartip_message *grant,
		       struct fs_error *err)
{
	bool granted = grant->type == HARTIP_RESPONSE && hartip_status_ok(grant->status);
	bool other_version = granted ? grant->version != client->version :
				       grant->status == HARTIP_VERSION_UNSUPPORTED;
	struct hartip_initiate terms = { 0 };

	if (granted && hartip_initiate_decode(grant, &terms) < 0)
		return fs_fail(err, -EBADMSG,
			       "%s sent a session initiate response that is cut short",
			       client->name);
	/* The time counts whatever the status. Zero is for ever, but a dead server must show. */
	if (granted)
		client->granted_us = terms.inactivity_ms * FS_MS ?: client->config->inactivity_us;

	if (other_version && client->version == HARTIP_VERSION_CLEAR)
		return fs_fail(err, -EACCES,
			       "%s refuses clear text (HART-IP version 1); give the link a key",
			       client->name);
	if (other_version)
		return fs_fail(
			err, -EPROTONOSUPPORT,
			"%s does not speak HART-IP version 2; leave out the key, or allow clear text with fallback=yes",
			client->name);
	if (!granted)
		return fs_fail(err, -EACCES, "%s refused the session: %s (status %u)", client->name,
			       hartip_status_name(grant->status), grant->status);
	return 0;
}

static int initiate(struct hartip_client *client, struct fs_error *err)
{
	const struct hartip_client_config *config = client->config;
	const struct fs_endpoint *peer = &client->route.peer;
	uint8_t body[HARTIP_INITIATE_SIZE];
	struct pending pending = {
		.request = { .id = HARTIP_INITIATE, .body = body, .body_len = sizeof(body) },
		.err = err,
	};
	int r;

	hartip_initiate_encode(
		&(struct hartip_initiate){ config->primary,
					   (uint32_t)(config->inactivity_us / FS_MS) },
		body);
	r = ask(client, &pending, config->timeout_us);
	if (r == -ETIMEDOUT)
		return fs_fail(
			err, r,
			"%s did not answer the session initiate within %g s; check that it is a HART-IP server, and which version it wants",
			client->name, (double)config->timeout_us / FS_SECOND);
	if (r < 0)
		return r;
	if (!config->tcp) {
		report_icmp(client, 0);
		if (connect(client->fd, &peer->any, fs_endpoint_size(peer)) < 0)
			return fs_fail_errno(err, "cannot reach %s", client->name);
		client->channel.route = NULL;
	}
	return judge_grant(client, &pending.response, err);
}

static int shake_hands(struct hartip_client *client, struct fs_error *err)
{
	const struct hartip_client_config *config = client->config;
	int64_t deadline_us = fs_monotonic_us() + config->timeout_us;
	struct hartip_channel *channel = &client->channel;
	int r;

	channel->key = *config->key;
	snprintf(channel->identity, sizeof(channel->identity), "%s", config->identity);
	r = hartip_channel_secure(channel, false, err);
	while (r >= 0) {
		take_messages(client);
		if (client->lost)
			return fs_fail(err, -EACCES, "%s", client->why.message);
		if (hartip_channel_is_secure(channel))
			break;
		/* DTLS drops what it cannot decrypt, so a wrong key shows as silence. */
		if (!fs_time_left_us(deadline_us))
			return fs_fail(
				err, -ETIMEDOUT,
				"%s did not finish the TLS handshake; check the key and the identity '%s'",
				client->name, config->identity);
		if (fs_wait(&client->progress, HANDSHAKE_TICK_US) == -ECANCELED)
			return fs_fail(err, -ECANCELED, "interrupted");
	}
	return r;
}

static int open_at(const struct hartip_client_config *config, const struct fs_endpoint *address,
		   uint8_t version, struct hartip_client **opened, struct fs_error *err)
{
	struct hartip_client *client = fs_new(struct hartip_client);
	int r;

	client->config = config;
	client->name = fs_format(strchr(config->host, ':') ? "[%s]:%u" : "%s:%u", config->host,
				 config->port);
	client->route = (struct hartip_route){ .peer = *address, .level = -1 };
	client->version = version;
	fs_list_init(&client->pending);
	r = open_socket(client, err) ?: initiate(client, err);
	if (r >= 0 && version == HARTIP_VERSION_SECURE)
		r = shake_hands(client, err);
	if (r >= 0 && client->lost)
		r = fs_fail(err, -ENOLINK, "%s", client->why.message);
	if (r < 0) {
		hartip_client_close(client);
		return r;
	}
	client->open = true;
	fs_task_spawn(&client->tasks, keep_session, client);
	*opened = client;
	return 0;
}

int hartip_client_open(const struct hartip_client_config *config, struct hartip_client **client,
		       struct fs_error *err)
{
	uint8_t version = config->key ? HARTIP_VERSION_SECURE : HARTIP_VERSION_CLEAR;
	struct fs_endpoint addresses[FS_HOST_ADDRESSES_MAX];
	int count = fs_endpoint_resolve(addresses, FS_HOST_ADDRESSES_MAX, config->host,
					config->port, err);
	int r = count;

	for (int i = 0; i < count; i++) {
		r = open_at(config, &addresses[i], version, client, err);
		if (r == -EPROTONOSUPPORT && config->fallback)
			r = open_at(config, &addresses[i], HARTIP_VERSION_CLEAR, client, err);
		/* A server that has answered would say the same at its other addresses. */
		if (r >= 0 || r == -EACCES || r == -EPROTONOSUPPORT || r == -ECANCELED)
			break;
	}
	return r;
}

void hartip_client_close(struct hartip_client *client)
{
	struct pending farewell = { .request.id = HARTIP_CLOSE, .once = true };
	bool shielded = fs_task_shield(true);

	client->open = false;
	fs_group_stop(&client->tasks);
	/* Servers have few sessions, so one that was granted is given back. */
	if (client->granted_us &&
	    (!client->channel.ssl || hartip_channel_is_secure(&client->channel)))
		ask(client, &farewell, CLOSE_WAIT_US);
	lose(client, "the session with %s was closed", client->name);
	fs_task_shield(shielded);
	hartip_channel_clear(&client->channel);
	fs_close(&client->fd);
	free(client->name);
	free(client);
}

void hartip_client_describe(const struct hartip_client *client, struct hartip_client_info *info)
{
	info->version = client->version;
	info->granted_us = client->granted_us;
	info->suite = client->channel.ssl ? hartip_channel_suite(&client->channel) : NULL;
	fs_endpoint_text(&client->route.peer, info->peer);
}
