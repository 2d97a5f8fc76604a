// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <endian.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/log.h"
#include "fdi-commd/ua/loop.h"
#include "fdi-commd/ua/request.h"
#include "fdi-commd/ua/transport-private.h"
#include "fdi-commd/ua/value.h"
#include "util/alloc.h"

#define HEADER_SIZE 8
#define CHUNK_TYPE_AT 3
#define SIZE_AT 4
#define RECEIVE_SIZE 4096
/* Of unsent answers: beyond the first no request is read, and the second drops the client. */
#define BACKLOG_PAUSE (256 << 10)
#define BACKLOG_MAX (16 << 20)
/* How long a client without a session may be silent. */
#define STRANGER_US (60 * FS_SECOND)
#define LINGER_US FS_SECOND
#define LISTENER_ID ((uintptr_t)1)

struct connection {
	struct fs_list node;
	uint64_t serial;
	int fd;
	char *peer;
	struct fs_task *task;
	ev_io readable, writable;
	struct fs_buf in, out;
	struct fs_cond drained;
	/* The library's secure channel. */
	void *context;
	struct request request;
	bool busy;
	bool kept;
};

static struct {
	UA_ConnectionManager manager;
	UA_ConnectionManager_connectionCallback callback;
	void *application;
	void *listener_context;
	void (*served)(const struct request *request);
	struct fs_list connections;
	struct fs_group tasks;
	uint64_t last_serial;
	void *spare;
	bool stopping;
} transport = { .connections = FS_LIST_INIT(transport.connections) };

static void tell(uintptr_t id, void **context, UA_ConnectionState state, UA_ByteString message)
{
	transport.callback(&transport.manager, id, transport.application, context, state,
			   &UA_KEYVALUEMAP_NULL, message);
}

static struct connection *connection_of(uintptr_t id)
{
	return (struct connection *)id; /* NOLINT(performance-no-int-to-ptr) */
}

static void flush(struct connection *connection)
{
	struct fs_buf *out = &connection->out;
	ssize_t sent = send(connection->fd, out->data, out->size, MSG_NOSIGNAL);

	if (sent >= 0)
		fs_buf_consume(out, (size_t)sent);
	if ((sent < 0 && errno != EAGAIN) || out->size > BACKLOG_MAX) {
		fs_buf_clear(out);
		shutdown(connection->fd, SHUT_RDWR);
		fs_task_cancel(connection->task);
	}
	if (out->size) {
		ev_io_start(EV_DEFAULT, &connection->writable);
		return;
	}
	if (out->capacity > BACKLOG_PAUSE)
		fs_buf_clear(out);
	ev_io_stop(EV_DEFAULT, &connection->writable);
	fs_wake_all(&connection->drained);
}

static void on_writable(struct ev_loop *loop, ev_io *io, int events)
{
	flush(FS_CONTAINER_OF(io, struct connection, writable));
}

/* An answer uses little of its buffer, and freeing one so large makes malloc() tidy its heap. */
static UA_StatusCode new_buffer(UA_ConnectionManager *manager, uintptr_t id, UA_ByteString *buffer,
				size_t size)
{
	*buffer = (UA_ByteString){ size, fs_realloc(fs_take(transport.spare), size, 1) };
	return UA_STATUSCODE_GOOD;
}

static void free_buffer(UA_ConnectionManager *manager, uintptr_t id, UA_ByteString *buffer)
{
	free(transport.spare);
	transport.spare = buffer->data;
	*buffer = UA_BYTESTRING_NULL;
}

static UA_StatusCode send_buffer(UA_ConnectionManager *manager, uintptr_t id,
				 const UA_KeyValueMap *params, UA_ByteString *buffer)
{
	struct connection *connection = connection_of(id);

	fs_buf_add(&connection->out, buffer->data, buffer->length);
	free_buffer(manager, id, buffer);
	flush(connection);
	return UA_STATUSCODE_GOOD;
}

static UA_StatusCode close_connection(UA_ConnectionManager *manager, uintptr_t id)
{
	if (id != LISTENER_ID)
		fs_task_cancel(connection_of(id)->task);
	return UA_STATUSCODE_GOOD;
}

/* The library opens one listener, which stands for all sockets. It gets no outgoing connection. */
static UA_StatusCode open_connection(UA_ConnectionManager *manager, const UA_KeyValueMap *params,
				     void *application, void *context,
				     UA_ConnectionManager_connectionCallback callback)
{
	if (transport.callback)
		return UA_STATUSCODE_BADNOTSUPPORTED;
	transport.callback = callback;
	transport.application = application;
	transport.listener_context = context;
	tell(LISTENER_ID, &transport.listener_context, UA_CONNECTIONSTATE_ESTABLISHED,
	     UA_BYTESTRING_NULL);
	return UA_STATUSCODE_GOOD;
}

static bool receive(struct connection *connection, size_t size)
{
	struct fs_buf *in = &connection->in;

	while (in->size < size) {
		size_t room = FS_MAX(size - in->size, RECEIVE_SIZE);
		ssize_t got;

		if (fs_wait_io(&connection->readable, connection->kept ? FS_FOREVER : STRANGER_US))
			return false;
		got = recv(connection->fd, fs_buf_reserve(in, room), room, 0);
		if (got > 0)
			fs_buf_commit(in, (size_t)got);
		else if (got == 0 || errno != EAGAIN)
			return false;
	}
	return true;
}

static void deliver(struct connection *connection, size_t size)
{
	const UA_ByteString chunk = { size, connection->in.data };
	struct request *request = &connection->request;
	bool is_request = !memcmp(chunk.data, "MSG", CHUNK_TYPE_AT);
	struct ua_delay hold;

	if (is_request)
		request->chunk = chunk;
	request->connection = connection->serial;
	request->peer = connection->peer;
	request->started_us = fs_monotonic_us();
	request->oldest_us = request->started_us;

	connection->busy = true;
	ua_loop_hold(&hold);
	fs_task_set_context(request);
	tell((uintptr_t)connection, &connection->context, UA_CONNECTIONSTATE_ESTABLISHED, chunk);
	request_parse(request);
	transport.served(request);
	fs_task_set_context(NULL);
	ua_loop_release(&hold);
	connection->busy = false;

	if (request->mixed)
		fs_task_cancel(connection->task);
	else if (is_request && chunk.data[CHUNK_TYPE_AT] != 'C')
		request_clear(request);
	fs_buf_consume(&connection->in, size);
}

/* Hands over one whole chunk, so that the library works in this buffer and not in a copy. */
static bool serve_chunk(struct connection *connection)
{
	uint32_t size;

	/* A client that sends without pause takes its turn like the others. */
	if (connection->in.size && fs_task_yield() < 0)
		return false;
	if (connection->out.size > BACKLOG_PAUSE && fs_wait(&connection->drained, STRANGER_US) < 0)
		return false;
	if (!receive(connection, HEADER_SIZE))
		return false;
	memcpy(&size, connection->in.data + SIZE_AT, sizeof(size));
	size = le32toh(size);
	if (size < HEADER_SIZE || size > TRANSPORT_CHUNK_MAX) {
		/* The header is enough for the library to word the refusal. */
		deliver(connection, HEADER_SIZE);
		return false;
	}
	if (!receive(connection, size))
		return false;
	deliver(connection, size);
	return !fs_task_cancelled();
}

/* Closing with input unread would reset the connection, and the client could lose the refusal. */
static void linger(struct connection *connection)
{
	int64_t deadline_us = fs_monotonic_us() + LINGER_US;
	char unread[RECEIVE_SIZE];

	fs_task_shield(true);
	shutdown(connection->fd, SHUT_WR);
	while (!transport.stopping && fs_time_left_us(deadline_us) &&
	       !fs_wait_io(&connection->readable, fs_time_left_us(deadline_us)) &&
	       recv(connection->fd, unread, sizeof(unread), 0) > 0)
		;
}

static void serve(void *arg)
{
	struct connection *connection = arg;

	connection->task = fs_task_current();
	connection->context = transport.listener_context;
	tell((uintptr_t)connection, &connection->context, UA_CONNECTIONSTATE_ESTABLISHED,
	     UA_BYTESTRING_NULL);
	while (serve_chunk(connection))
		;
	/* Without a channel of its own, the library would take this for the end of the listener. */
	if (connection->context != transport.listener_context)
		tell((uintptr_t)connection, &connection->context, UA_CONNECTIONSTATE_CLOSING,
		     UA_BYTESTRING_NULL);
	ev_io_stop(EV_DEFAULT, &connection->writable);
	linger(connection);
	close(connection->fd);
	fs_list_remove(&connection->node);
	request_clear(&connection->request);
	fs_buf_clear(&connection->in);
	fs_buf_clear(&connection->out);
	free(connection->peer);
	free(connection);
}

void connection_start(int fd, char *peer)
{
	static struct fs_log_limit limit;
	struct connection *connection;

	/* The library makes room by closing a channel without a session, which takes a moment. */
	if (transport.tasks.count >= 2 * TRANSPORT_CONNECTIONS_MAX) {
		if (fs_log_allow(&limit))
			fs_log(LOG_WARNING, "refused %s: there are too many connections", peer);
		close(fd);
		free(peer);
		return;
	}
	connection = fs_new(struct connection);
	connection->serial = ++transport.last_serial;
	connection->fd = fd;
	connection->peer = peer;
	ev_io_set(&connection->readable, fd, EV_READ);
	ev_io_init(&connection->writable, on_writable, fd, EV_WRITE);
	fs_list_append(&transport.connections, &connection->node);
	fs_task_spawn(&transport.tasks, serve, connection);
}

static struct connection *find(uint64_t serial)
{
	FS_LIST_FOREACH(connection, &transport.connections, struct connection, node) {
		if (connection->serial == serial)
			return connection;
	}
	return NULL;
}

bool transport_is_busy(uint64_t serial)
{
	const struct connection *connection = find(serial);

	return connection && connection->busy;
}

void transport_keep(uint64_t serial)
{
	struct connection *connection = find(serial);

	if (connection)
		connection->kept = true;
}

void transport_close(uint64_t serial)
{
	struct connection *connection = find(serial);

	if (connection)
		fs_task_cancel(connection->task);
}

void transport_register(UA_EventLoop *loop)
{
	transport.manager = (UA_ConnectionManager){
		.eventSource.eventSourceType = UA_EVENTSOURCETYPE_CONNECTIONMANAGER,
		.eventSource.state = UA_EVENTSOURCESTATE_STARTED,
		.protocol = ua_string("tcp"),
		.openConnection = open_connection,
		.sendWithConnection = send_buffer,
		.closeConnection = close_connection,
		.allocNetworkBuffer = new_buffer,
		.freeNetworkBuffer = free_buffer,
	};
	loop->registerEventSource(loop, &transport.manager.eventSource);
}

void transport_observe(void (*served)(const struct request *request))
{
	transport.served = served;
}

void transport_stop(void)
{
	transport.stopping = true;
	listeners_close();
	fs_group_stop(&transport.tasks);
	free(fs_take(transport.spare));
	if (transport.callback)
		tell(LISTENER_ID, &transport.listener_context, UA_CONNECTIONSTATE_CLOSING,
		     UA_BYTESTRING_NULL);
}
