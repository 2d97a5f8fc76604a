// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Sockets, and the pairing of replies with requests. */
#include <netinet/tcp.h>
#include <unistd.h>

#include "fieldbusd/hse/hse.h"
#include "fieldbusd/publish.h"
#include "util/alloc.h"
#include "util/clock.h"

#define DATAGRAM_MAX 65536
#define STREAM_READ_SIZE 16384
#define WAITING 1

#define FOREACH_QUESTION(question, link) \
	FS_LIST_FOREACH(question, &hse_link(link)->questions, struct hse_question, node)

static void count(const struct hse_channel *channel, enum hse_counter counter)
{
	hse_link(channel->link)->counters[counter]++;
}

static void show(const struct hse_channel *channel, bool sent, const uint8_t *octets, size_t size,
		 const char *error)
{
	if (channel->link->monitors)
		publish_frame(channel->link, "hse", sent, fs_realtime_us(), octets, size, error);
}

static void settle(struct hse_question *question, int result)
{
	question->result = result;
	fs_wake_all(&question->answered);
}

/* The port may be any: a device can answer from one that it has opened for the occasion. */
static bool answers(const struct hse_message *reply, const struct fs_endpoint *from,
		    const struct hse_question *question)
{
	const struct hse_message *request = &question->request;
	bool has_id = reply->options & HSE_HAS_INVOKE_ID;

	if (question->result != WAITING || !fs_endpoint_same_host(from, &question->to) ||
	    (has_id && reply->invoke_id - question->first_invoke_id >= question->tries))
		return false;
	/* The reply to a query is an unconfirmed service of its own, and needs no invoke id. */
	if (request->service == HSE_FIND_TAG_QUERY)
		return reply->service == HSE_FIND_TAG_REPLY && reply->type == HSE_REQUEST &&
		       (has_id || (reply->found.type == request->query.type &&
				   (request->query.type != HSE_QUERY_VFD_REFERENCE ||
				    (reply->found.vfd == request->query.number &&
				     !strcmp(reply->found.tag, request->query.tag)))));
	return has_id && reply->type != HSE_REQUEST && reply->service == request->service;
}

static struct hse_question *question_for(const struct hse_channel *channel,
					 const struct hse_message *message,
					 const struct fs_endpoint *from)
{
	FOREACH_QUESTION(question, channel->link) {
		if (question->channel == channel && answers(message, from, question))
			return question;
	}
	return NULL;
}

/*
 * Whoever then times out can say why. Without a sound @message, the sender tells whom it concerns.
 */
static void note_damage(const struct hse_channel *channel, const struct hse_message *message,
			const struct fs_endpoint *from, const char *text)
{
	count(channel, HSE_DAMAGED);
	FOREACH_QUESTION(question, channel->link) {
		if (question->channel == channel &&
		    (message ? answers(message, from, question) :
			       fs_endpoint_same_host(from, &question->to) &&
				       (channel->next_number ||
					fs_endpoint_equal(from, &question->to))))
			fs_replace(&question->damage, text);
	}
}

static void dispatch(struct hse_channel *channel, const struct hse_message *message,
		     const struct fs_endpoint *from)
{
	struct hse_question *question = question_for(channel, message, from);

	count(channel, HSE_RECEIVED);
	if (question) {
		question->reply = *message;
		question->reply.data = memcpy(question->data, message->data, message->size);
		question->from = *from;
		settle(question, 0);
	} else if (!channel->heard || !channel->heard(channel, message, from)) {
		count(channel, HSE_STRAY);
	}
}

/*
 * Gives the length of the first message, or -EBADMSG if nobody can tell where the next one starts.
 */
static int take_message(struct hse_channel *channel, const uint8_t *octets, size_t size,
			const struct fs_endpoint *from)
{
	struct hse_message message;
	struct fs_error err;
	int ret = hse_message_decode(&message, octets, size, &err);
	int length = ret == -EPROTO ? hse_message_length(octets, size, NULL) : ret;

	show(channel, false, octets, length < 0 ? FS_MIN(size, HSE_MESSAGE_MAX) : (size_t)length,
	     ret < 0 ? err.message : NULL);
	if (ret < 0)
		note_damage(channel, length < 0 ? NULL : &message, from, err.message);
	else
		dispatch(channel, &message, from);
	return length;
}

static void read_datagram(struct hse_channel *channel)
{
	static uint8_t octets[DATAGRAM_MAX];
	struct fs_endpoint from;
	socklen_t from_size = sizeof(from);
	ssize_t size = recvfrom(channel->io.fd, octets, sizeof(octets), 0, &from.any, &from_size);

	for (ssize_t at = 0, length = 0; length >= 0 && at < size; at += length)
		length = take_message(channel, octets + at, (size_t)(size - at), &from);
}

static bool read_stream(struct hse_channel *channel)
{
	struct fs_buf *input = &channel->input;
	ssize_t size =
		read(channel->io.fd, fs_buf_reserve(input, STREAM_READ_SIZE), STREAM_READ_SIZE);
	size_t at = 0;

	if (size <= 0)
		return size < 0 && (errno == EAGAIN || errno == EINTR);
	fs_buf_commit(input, (size_t)size);
	for (;;) {
		int length = hse_message_length(input->data + at, input->size - at, NULL);

		if (length == -EAGAIN || (length > 0 && (size_t)length > input->size - at))
			break;
		if (take_message(channel, input->data + at, input->size - at, &channel->peer) < 0)
			return false;
		at += (size_t)length;
	}
	fs_buf_consume(input, at);
	return true;
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
	struct hse_channel *channel = FS_CONTAINER_OF(io, struct hse_channel, io);

	if (!channel->stream) {
		read_datagram(channel);
	} else if (!read_stream(channel)) {
		hse_channel_close(channel);
		channel->ended(channel);
	}
}

void hse_channel_adopt(struct hse_channel *channel, struct link *link, int fd)
{
	channel->link = link;
	ev_io_init(&channel->io, on_readable, fd, EV_READ);
	ev_io_start(EV_DEFAULT, &channel->io);
}

static int connect_stream(int fd, const struct fs_endpoint *peer, int64_t timeout_us,
			  struct fs_error *err)
{
	char text[FS_ENDPOINT_TEXT_SIZE];
	socklen_t size = sizeof(int);
	const int on = 1;
	int error = connect(fd, &peer->any, fs_endpoint_size(peer)) < 0 ? errno : 0;

	if (error == EINPROGRESS)
		error = -fs_wait_fd(fd, EV_WRITE, timeout_us);
	if (!error)
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size);
	if (error)
		return fs_fail(
			err, error == ECANCELED ? -ECANCELED : -ETIMEDOUT,
			"cannot connect to %s: %s; check that the device takes sessions over TCP",
			fs_endpoint_text(peer, text), strerror(error));
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	return 0;
}

int hse_channel_open(struct hse_channel *channel, struct link *link, const struct fs_endpoint *peer,
		     enum hse_transport transport, struct fs_error *err)
{
	bool stream = transport == HSE_OVER_TCP;
	int fd = socket(peer->any.sa_family,
			(stream ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int ret;

	if (fd < 0)
		return fs_fail_errno(err, "cannot make a socket");
	ret = stream ? connect_stream(fd, peer, hse_options(link)->timeout_us, err) : 0;
	if (ret < 0) {
		close(fd);
		return ret;
	}
	channel->stream = stream;
	channel->peer = *peer;
	hse_channel_adopt(channel, link, fd);
	return 0;
}

void hse_channel_close(struct hse_channel *channel)
{
	if (!ev_is_active(&channel->io))
		return;
	ev_io_stop(EV_DEFAULT, &channel->io);
	close(channel->io.fd);
	fs_buf_clear(&channel->input);
	FOREACH_QUESTION(question, channel->link) {
		if (question->channel == channel && question->result == WAITING)
			settle(question, HSE_LOST);
	}
}

void hse_channel_abort(struct hse_channel *channel, uint32_t address)
{
	FOREACH_QUESTION(question, channel->link) {
		if (question->channel == channel && question->result == WAITING &&
		    question->request.address == address)
			settle(question, HSE_LOST);
	}
}

int hse_tell(struct hse_channel *channel, const struct fs_endpoint *to, struct hse_message *message,
	     struct fs_error *err)
{
	char text[FS_ENDPOINT_TEXT_SIZE];
	uint8_t octets[HSE_MESSAGE_MAX];
	ssize_t sent;
	int length;

	if (!ev_is_active(&channel->io))
		return HSE_LOST;
	if (channel->next_number) {
		message->options |= HSE_HAS_NUMBER;
		message->number = channel->next_number;
		channel->next_number = message->number + 1 ?: 1;
	}
	length = hse_message_encode(octets, message);
	if (length < 0)
		return fs_fail(err, -ENOBUFS, "an HSE message has at most %u octets",
			       HSE_MESSAGE_MAX);
	sent = sendto(channel->io.fd, octets, (size_t)length, MSG_NOSIGNAL,
		      channel->stream ? NULL : &to->any,
		      channel->stream ? 0 : fs_endpoint_size(to));
	/* A stream's buffer holds many windows, so a full one means that the device has stopped. */
	if (channel->stream && sent != length) {
		channel->broken = true;
		shutdown(channel->io.fd, SHUT_RDWR);
		return HSE_LOST;
	}
	if (sent < 0 && errno != EAGAIN && errno != ENOBUFS)
		return fs_fail(err, -ENOLINK, "cannot send to %s: %s; check the network",
			       fs_endpoint_text(to, text), strerror(errno));
	count(channel, HSE_SENT);
	show(channel, true, octets, (size_t)length, NULL);
	return 0;
}

static int explain(const struct hse_question *question, int code, struct fs_error *err)
{
	const struct hse_message *request = &question->request;
	const char *service = hse_service_name(request->service);
	const char *outcome = question->once ? "; it was sent once, and may have taken effect" : "";
	const struct link *link = question->host->link;
	fs_autofree char *who = NULL;

	if (code == -ECANCELED)
		return fs_fail(err, code, "interrupted");
	if (link->state != LINK_UP)
		return fs_fail(err, -ENOLINK, "link %s was closed%s", link->name, outcome);
	who = hse_host_key(question->host, HSE_LINK_OF(request->address),
			   HSE_NODE_OF(request->address));
	if (question->damage)
		return fs_fail(err, -EBADMSG, "the response of %s to %s was damaged: %s%s", who,
			       service, question->damage, outcome);
	if (code == HSE_LOST)
		return fs_fail(err, code, "%s dropped the connection during %s%s", who, service,
			       outcome);
	return fs_fail(err, code, "no response from %s to %s%s", who, service,
		       *outcome ? outcome : "; check its address, its power and the network");
}

/* Each try has an invoke id of its own, and a late answer to an earlier one will do. */
static int try_until(struct hse_question *question, int64_t deadline_us, struct fs_error *err)
{
	int ret;

	question->request.invoke_id = question->first_invoke_id + question->tries;
	if (question->tries++)
		count(question->channel, HSE_RESENT);
	ret = hse_tell(question->channel, &question->to, &question->request, err);
	if (ret == 0)
		ret = fs_wait(&question->answered, fs_time_left_us(deadline_us));
	return question->result == WAITING ? ret : question->result;
}

int hse_ask(struct hse_question *question, struct fs_error *err)
{
	struct link *link = question->host->link;
	const struct hse_options *options = hse_options(link);
	int64_t timeout_us =
		HSE_NODE_OF(question->request.address) && HSE_LINK_OF(question->request.address) ?
			options->h1_timeout_us :
			options->timeout_us;
	uint32_t tries =
		question->once || question->channel->stream ? 1 : (uint32_t)options->retries + 1;
	int64_t start_us = fs_monotonic_us();
	int ret = -ETIMEDOUT;

	question->request.options |= HSE_HAS_INVOKE_ID;
	question->first_invoke_id = hse_link(link)->next_invoke_id;
	hse_link(link)->next_invoke_id += tries;
	question->tries = 0;
	question->result = WAITING;
	fs_list_append(&hse_link(link)->questions, &question->node);
	while (ret == -ETIMEDOUT && question->tries < tries && link->state == LINK_UP)
		ret = try_until(question, start_us + timeout_us * (question->tries + 1) / tries,
				err);
	fs_list_remove(&question->node);

	/* Silence is the usual answer to a query. */
	if (ret == -ETIMEDOUT && question->request.service != HSE_FIND_TAG_QUERY)
		hse_link(link)->counters[HSE_TIMEOUTS]++;
	if (ret == -ETIMEDOUT || ret == -ECANCELED || ret == HSE_LOST)
		ret = explain(question, ret, err);
	free(fs_take(question->damage));
	return ret;
}
