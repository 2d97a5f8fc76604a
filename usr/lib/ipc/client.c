// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "ipc/client.h"

#include <sys/socket.h>

#include "ipc/errors.h"
#include "ipc/wire.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"

#define MAX_IDLE 16
#define BACKLOG_PAUSE_US (10 * FS_MS)
#define BACKLOG_TRIES 500

struct fs_connection {
	int fd;
	ev_io readable;
	struct fs_inbox inbox;
	char *service;
	/* A call's last reply is still to come. */
	bool calling;
};

struct fs_client {
	char *address;
	char *service;
	struct fs_connection *idle[MAX_IDLE];
	size_t n_idle;
};

struct fs_client *fs_client_new(const char *address, const char *service)
{
	struct fs_client *client = fs_new(struct fs_client);

	client->address = fs_strdup(address);
	client->service = fs_strdup(service);
	return client;
}

void fs_client_free(struct fs_client *client)
{
	if (!client)
		return;
	while (client->n_idle)
		fs_connection_free(client->idle[--client->n_idle]);
	free(client->address);
	free(client->service);
	free(client);
}

const char *fs_client_address(const struct fs_client *client)
{
	return client->address;
}

static int cancelled(struct fs_error *err)
{
	return fs_fail(err, -ECANCELED, "interrupted");
}

static int connect_door(const struct fs_client *client, int door, struct fs_error *err)
{
	fs_autoclose int ours = -1, theirs = -1;
	int pair[2];
	ssize_t n;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0)
		return fs_fail_errno(err, "cannot make a socket");
	ours = pair[0];
	theirs = pair[1];
	while ((n = fs_wire_send(door, "", 1, &theirs, 1)) == -EAGAIN) {
		if (fs_task_sleep(BACKLOG_PAUSE_US) < 0)
			return cancelled(err);
	}
	if (n < 0)
		return fs_fail(err, -ECONNRESET, "%s has ended", client->service);
	return fs_take_fd(&ours);
}

static int connect_path(const struct fs_client *client, struct fs_error *err)
{
	fs_autoclose int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	struct sockaddr_un address;
	int r = fs_wire_address(client->address, &address, err);

	if (r < 0)
		return r;
	if (fd < 0)
		return fs_fail_errno(err, "cannot make a socket");
	for (int try = 0; connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0; try++) {
		if (errno != EAGAIN || try == BACKLOG_TRIES)
			return fs_error_unreachable(errno, client->service, client->address, err);
		if (fs_task_sleep(BACKLOG_PAUSE_US) < 0)
			return cancelled(err);
	}
	return fs_take_fd(&fd);
}

int fs_client_connect(struct fs_client *client, struct fs_connection **connection,
		      struct fs_error *err)
{
	int door = fs_wire_door(client->address);
	int fd = door < 0 ? connect_path(client, err) : connect_door(client, door, err);

	if (fd < 0)
		return fd;
	*connection = fs_new(struct fs_connection);
	(*connection)->fd = fd;
	(*connection)->service = fs_strdup(client->service);
	ev_io_set(&(*connection)->readable, fd, EV_READ);
	return 0;
}

void fs_connection_free(struct fs_connection *connection)
{
	if (!connection)
		return;
	ev_io_stop(EV_DEFAULT, &connection->readable);
	fs_close(&connection->fd);
	fs_buf_clear(&connection->inbox.buf);
	free(connection->service);
	free(connection);
}

static int went_away(const struct fs_connection *connection, struct fs_error *err)
{
	return fs_fail(err, -ECONNRESET, "%s hung up; it may have stopped or restarted",
		       connection->service);
}

/* -ECONNRESET from here means that the service did not get the whole call, and so did not run it.
 */
static int send_call(struct fs_connection *connection, const char *method, const json_t *params,
		     bool more, const int *fds, size_t n_fds, struct fs_error *err)
{
	fs_autobuf struct fs_buf out = { 0 };

	if (fs_task_cancelled())
		return cancelled(err);
	if (connection->calling)
		return fs_fail(err, -EBUSY, "the connection to %s is in use", connection->service);
	if (n_fds > FS_WIRE_MAX_FDS)
		return fs_fail(err, -ENOBUFS, "more than %d files in one call", FS_WIRE_MAX_FDS);
	connection->calling = true;
	fs_wire_encode(&out, "method", method, params, more ? "more" : NULL);
	for (size_t sent = 0; sent < out.size;) {
		ssize_t n = fs_wire_send(connection->fd, out.data + sent, out.size - sent, fds,
					 sent ? 0 : n_fds);

		if (n >= 0)
			sent += (size_t)n;
		else if (n != -EAGAIN)
			return went_away(connection, err);
		else if (fs_wait_fd(connection->fd, EV_WRITE, FS_FOREVER) < 0)
			return cancelled(err);
	}
	return 0;
}

int fs_connection_start(struct fs_connection *connection, const char *method, json_t *params,
			bool more, struct fs_error *err)
{
	fs_autojson json_t *owned = params;

	return send_call(connection, method, params, more, NULL, 0, err);
}

static int receive_message(struct fs_connection *connection, int64_t timeout_us, json_t **message,
			   struct fs_error *err)
{
	int64_t deadline_us = fs_monotonic_us() + timeout_us;
	int r;

	if (fs_task_cancelled())
		return cancelled(err);
	while (!(r = fs_inbox_next(&connection->inbox, FS_CLIENT_MAX_REPLY, message, err))) {
		ssize_t n;

		if (timeout_us != FS_FOREVER)
			timeout_us = fs_time_left_us(deadline_us);
		r = fs_wait_io(&connection->readable, timeout_us);
		if (r == -ETIMEDOUT)
			return fs_fail(err, -EAGAIN, "%s has not answered yet",
				       connection->service);
		if (r < 0)
			return cancelled(err);
		n = fs_inbox_fill(&connection->inbox, connection->fd, NULL);
		if (n <= 0 && n != -EAGAIN)
			return went_away(connection, err);
	}
	return r < 0 ? fs_fail_within(err, r, "%s", connection->service) : 0;
}

int fs_connection_next(struct fs_connection *connection, int64_t timeout_us, json_t **reply,
		       struct fs_error *err)
{
	fs_autojson json_t *message = NULL;
	int r = receive_message(connection, timeout_us, &message, err);

	if (r < 0)
		return r;
	r = fs_error_from_reply(message, connection->service, err);
	connection->calling = r >= 0 && fs_json_get_bool(message, "continues");
	if (reply)
		*reply = json_incref(fs_json_get(message, "parameters")) ?: json_object();
	return r < 0 ? r : connection->calling;
}

int fs_connection_call(struct fs_connection *connection, const char *method, json_t *params,
		       json_t **reply, struct fs_error *err)
{
	int r = fs_connection_start(connection, method, params, false, err);

	return r < 0 ? r : fs_connection_next(connection, FS_FOREVER, reply, err);
}

int fs_client_stream(struct fs_client *client, const char *method, json_t *params,
		     struct fs_connection **connection, struct fs_error *err)
{
	fs_cleanup(fs_connection_free) struct fs_connection *new = NULL;
	fs_autojson json_t *owned = params;
	int r = fs_client_connect(client, &new, err);

	if (r >= 0)
		r = send_call(new, method, params, true, NULL, 0, err);
	if (r >= 0)
		*connection = fs_take(new);
	return r;
}

static void on_idle_readable(struct ev_loop *loop, ev_io *io, int events)
{
	ev_io_stop(loop, io);
}

/* While it is watched, libev need not tell the kernel of it again for the next call. */
static void put_idle(struct fs_client *client, struct fs_connection *connection)
{
	ev_set_cb(&connection->readable, on_idle_readable);
	ev_io_start(EV_DEFAULT, &connection->readable);
	client->idle[client->n_idle++] = connection;
}

static struct fs_connection *take_idle(struct fs_client *client)
{
	struct fs_connection *connection = client->idle[--client->n_idle];

	ev_io_stop(EV_DEFAULT, &connection->readable);
	return connection;
}

int fs_client_call_fds(struct fs_client *client, const char *method, json_t *params, const int *fds,
		       size_t n_fds, json_t **reply, struct fs_error *err)
{
	fs_cleanup(fs_connection_free) struct fs_connection *connection = NULL;
	fs_autojson json_t *owned = params;
	bool reused;
	int r;

	/* An idle connection may stem from before a restart. Sending on it fails at once. */
	do {
		fs_connection_free(fs_take(connection));
		reused = client->n_idle;
		if (reused)
			connection = take_idle(client);
		r = reused ? 0 : fs_client_connect(client, &connection, err);
		if (r >= 0)
			r = send_call(connection, method, params, false, fds, n_fds, err);
	} while (r == -ECONNRESET && reused);
	if (r < 0)
		return r;
	r = fs_connection_next(connection, FS_FOREVER, reply, err);
	if (!connection->calling && client->n_idle < MAX_IDLE)
		put_idle(client, fs_take(connection));
	return r;
}

int fs_client_call(struct fs_client *client, const char *method, json_t *params, json_t **reply,
		   struct fs_error *err)
{
	return fs_client_call_fds(client, method, params, NULL, 0, reply, err);
}
