// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One DTM's conversation: its connections, sequences and subscriptions. */
#include <limits.h>
#include <sys/random.h>
#include <unistd.h>

#include "fdt/identity.h"
#include "fdt/stream.h"
#include "fieldctl/fdt/fdt.h"
#include "fieldctl/output.h"
#include "hart/command.h"
#include "hart/identity.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/text.h"

#define BUS(method) "io.fieldstack.Bus." method
#define TRANSFER "io.fieldstack.Hart.Transfer"

#define MAX_CONNECTIONS 256
#define MAX_SEQUENCE_LENGTH 256
#define MAX_SEQUENCE_MS 60000

/* A sequence that has lost a request is spoilt: running the rest could be worse than none. */
enum sequence_state {
	NO_SEQUENCE,
	COLLECTING,
	READY,
	SPOILT
};

struct connection {
	struct fs_list node;
	struct session *session;
	char reference[FDT_REFERENCE_SIZE];
	char *tag;
	json_t *device;
	int64_t preambles;
	/* The DTM has not asked for longFrameRequired; the device ignores a long command 0. */
	bool may_poll, needs_poll;

	enum sequence_state state;
	struct fdt_command *sequence;
	size_t length;
	int64_t sequence_ms, delay_ms;

	struct fs_connection *bursts;
	struct fs_group forwarding;
};

struct session {
	struct fs_client *bus;
	const char *link;
	int input, output;
	struct fdt_stream *stream;
	bool input_ended;
	/* What the stream gave last, until it is served: as for fdt_stream_next(). */
	int pending;
	xmlDoc *doc;
	struct fs_error doc_err;

	struct fs_mutex writing;
	int write_errno;
	struct fs_list connections;
	size_t n_connections;
};

/* Frees the document of @body. */
static void send_answer(struct session *session, xmlNode *body)
{
	xml_autodoc xmlDoc *doc = body->doc;
	fs_autobuf struct fs_buf text = { 0 };

	fdt_format(doc, &text);
	if (fs_mutex_lock(&session->writing) < 0)
		return;
	/* No more than a pipe takes at once, since the descriptor may be a blocking one. */
	for (size_t sent = 0; sent < text.size && !session->write_errno;) {
		bool shielded = fs_task_shield(sent);
		int r = fs_wait_fd(session->output, EV_WRITE, FS_FOREVER);
		ssize_t n = r < 0 ? 0 :
				    write(session->output, text.data + sent,
					  FS_MIN(text.size - sent, PIPE_BUF));

		fs_task_shield(shielded);
		if (r < 0)
			break;
		if (n < 0 && errno != EAGAIN && errno != EINTR)
			session->write_errno = errno;
		sent += (size_t)FS_MAX(n, 0);
	}
	fs_mutex_unlock(&session->writing);
}

static void send_error(struct session *session, int code, const char *tag, const char *message)
{
	send_answer(session, fdt_answer_error(fdt_error_kind(code), tag, message));
}

/* Waits until a document is pending, the input ends or the time has come. */
static void await_document(struct session *session, int64_t deadline_us)
{
	while (!session->pending) {
		char data[16384];
		ssize_t n;

		session->pending =
			fdt_stream_next(session->stream, &session->doc, &session->doc_err);
		if (session->pending || session->input_ended ||
		    fs_wait_fd(session->input, EV_READ,
			       deadline_us == FS_FOREVER ? FS_FOREVER :
							   fs_time_left_us(deadline_us)) < 0)
			return;
		n = read(session->input, data, sizeof(data));
		if (n > 0) {
			fdt_stream_feed(session->stream, data, (size_t)n);
		} else if (!n || (errno != EAGAIN && errno != EINTR)) {
			fdt_stream_end(session->stream);
			session->input_ended = true;
		}
	}
}

static const char *text_of(const struct connection *connection, const char *key)
{
	return fs_json_get_string(connection->device, key);
}

static json_t *transfer_params(const struct connection *connection,
			       const struct fdt_command *command)
{
	json_t *params = fdt_transfer_params(text_of(connection, "path"), command);

	if (connection->needs_poll && command->number == HART_CMD_READ_IDENTITY) {
		json_object_del(params, "device");
		fs_json_set_string(params, "link", text_of(connection, "link"));
		fs_json_set(
			params, "address",
			json_sprintf("%d", (int)fs_json_get_int(connection->device, "address", 0)));
	}
	/* Busy and delayed responses are the DTM's to handle. */
	fs_json_set_bool(params, "pass_pending", true);
	if (connection->preambles >= HART_PREAMBLES_FEWEST)
		fs_json_set_int(params, "preambles", connection->preambles);
	return params;
}

static int read_identity(const struct connection *connection, json_t **reply, struct fs_error *err)
{
	const struct fdt_command command = { .number = HART_CMD_READ_IDENTITY };

	return fs_client_call(connection->session->bus, TRANSFER,
			      transfer_params(connection, &command), reply, err);
}

static bool is_own_identity(const struct connection *connection, const json_t *reply)
{
	uint8_t data[HART_REQUEST_DATA_MAX];
	ssize_t size = fs_json_get_hex(reply, "data", data, sizeof(data), NULL);
	char address[HART_ADDRESS_TEXT_SIZE];
	struct hart_identity identity;

	if (size < 0 || hart_identity_decode(data, (size_t)size, &identity) < 0)
		return false;
	hart_address_format(hart_long_address(hart_identity_address(&identity)), address);
	return fs_streq(text_of(connection, "long_address"), address);
}

/* Gives whether the device is in burst mode. */
static int greet(struct connection *connection, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int r = read_identity(connection, &reply, err);

	if (r == -ETIMEDOUT && connection->may_poll && !connection->needs_poll &&
	    fs_json_get(connection->device, "address") &&
	    !fs_json_get(connection->device, "parent")) {
		json_decref(fs_take(reply));
		connection->needs_poll = true;
		if (!read_identity(connection, &reply, NULL) && is_own_identity(connection, reply))
			r = 0;
		connection->needs_poll = !r;
	}
	return r < 0 ? r : fs_json_get_bool(reply, "burst_mode");
}

/* Through @own unless that is NULL. */
static int exchange(struct connection *connection, struct fs_connection *own,
		    const struct fdt_command *command, struct fs_error *err)
{
	json_t *params = transfer_params(connection, command);
	uint8_t data[HART_REQUEST_DATA_MAX];
	fs_autojson json_t *reply = NULL;
	ssize_t size =
		own ? fs_connection_call(own, TRANSFER, params, &reply, err) :
		      fs_client_call(connection->session->bus, TRANSFER, params, &reply, err);

	if (size >= 0)
		size = fs_json_get_hex(reply, "data", data, sizeof(data), err);
	if (size < 0)
		return (int)size;
	send_answer(
		connection->session,
		fdt_answer_exchange(connection->reference,
				    (struct hart_payload){ command->number, data, (size_t)size },
				    (uint8_t)fs_json_get_int(reply, "response_code", 0),
				    (uint8_t)fs_json_get_int(reply, "device_status", 0)));
	return 0;
}

static void forward_burst(struct connection *connection, const json_t *reply)
{
	uint8_t frame[HART_PDU_MAX];
	ssize_t size = fs_json_get_hex(reply, "data", frame, sizeof(frame), NULL);
	struct hart_pdu pdu;
	xmlNode *body;

	if (fs_json_get_int(reply, "lost", 0))
		ctl_warn("%s: %lld burst frames were lost to a slow reader", connection->tag,
			 (long long)fs_json_get_int(reply, "lost", 0));
	if (size < 0 || hart_pdu_decode(frame, (size_t)size, &pdu) < 0)
		return;
	body = fdt_answer_exchange(connection->reference, hart_pdu_unwrap(&pdu), pdu.response_code,
				   pdu.device_status);
	xml_set(body, "burstFrame", "1");
	send_answer(connection->session, body);
}

static void forward_bursts(void *arg)
{
	struct connection *connection = arg;
	struct fs_error err;
	int r;

	do {
		fs_autojson json_t *reply = NULL;

		r = fs_connection_next(connection->bursts, FS_FOREVER, &reply, &err);
		if (r > 0)
			forward_burst(connection, reply);
	} while (r > 0);
	if (r < 0 && !fs_task_cancelled())
		send_error(connection->session, r, connection->tag, err.message);
}

static void unsubscribe(struct connection *connection)
{
	fs_group_stop(&connection->forwarding);
	fs_connection_free(fs_take(connection->bursts));
}

static int subscribe(struct connection *connection, struct fs_error *err)
{
	int bursting = greet(connection, err), r = FS_MIN(bursting, 0);
	xmlNode *body;

	unsubscribe(connection);
	r = r	  ?:
		    fs_client_stream(connection->session->bus, BUS("Subscribe"),
				     ctl_device_params(text_of(connection, "path")),
				     &connection->bursts, err);
	r = r ?: fs_connection_next(connection->bursts, FS_FOREVER, NULL, err);
	if (r < 0)
		return r;
	body = fdt_answer(FDT_SUBSCRIBE, connection->reference);
	fdt_set_number(body, "burstModeDetected", bursting);
	send_answer(connection->session, body);
	fs_task_spawn(&connection->forwarding, forward_bursts, connection);
	return 0;
}

/* Each request that was collected gets an answer: from number @first on, this error. */
static void end_sequence(struct connection *connection, size_t first, int code, const char *why)
{
	for (size_t i = first; i < connection->length; i++) {
		fs_autofree char *message = fs_format("command %u was not sent: %s",
						      connection->sequence[i].number, why);

		send_error(connection->session, code, connection->tag, message);
	}
	free(fs_take(connection->sequence));
	connection->length = 0;
	connection->state = NO_SEQUENCE;
}

static void connection_free(struct connection *connection)
{
	unsubscribe(connection);
	end_sequence(connection, 0, -ECANCELED, "the connection has ended");
	connection->session->n_connections -= fs_list_linked(&connection->node);
	fs_list_remove(&connection->node);
	json_decref(connection->device);
	free(connection->tag);
	free(connection);
}
FS_DEFINE_CLEANUP(struct connection *, connection_free);

static bool abort_is_next(const struct connection *connection)
{
	const struct session *session = connection->session;
	struct fdt_request request;
	xmlNode *body;

	return session->pending > 0 && !fdt_body(session->doc, &body, NULL) &&
	       !fdt_request_read(body, &request, NULL) && request.verb == FDT_ABORT &&
	       (!*request.reference || fs_streq(request.reference, connection->reference));
}

static int pause_sequence(struct connection *connection, int64_t until_us, int64_t end_us,
			  struct fs_error *err)
{
	if (until_us < end_us) {
		await_document(connection->session, until_us);
		if (abort_is_next(connection) || fs_task_sleep(fs_time_left_us(until_us)) < 0)
			return fs_fail(err, -ECANCELED, "the sequence was aborted");
	}
	if (until_us >= end_us || !fs_time_left_us(end_us))
		return fs_fail(err, -ETIMEDOUT, "the sequenceTime of %lld ms is over",
			       (long long)connection->sequence_ms);
	return 0;
}

static void run_sequence(struct connection *connection)
{
	fs_cleanup(fs_connection_free) struct fs_connection *own = NULL;
	struct fs_error err;
	int64_t end_us;
	size_t i = 0;
	int r = fs_client_connect(connection->session->bus, &own, &err);

	/* The reservation outlasts the sequence, so that its last command is still covered. */
	r = r	  ?:
		    fs_connection_call(own, BUS("Reserve"),
				       json_pack("{ss si}", "link", text_of(connection, "link"),
						 "duration_ms", MAX_SEQUENCE_MS),
				       NULL, &err);
	end_us =
		fs_monotonic_us() + FS_MIN(connection->sequence_ms, MAX_SEQUENCE_MS - 1000) * FS_MS;
	while (!r && i < connection->length) {
		r = exchange(connection, own, &connection->sequence[i++], &err);
		if (r < 0) {
			send_error(connection->session, r, connection->tag, err.message);
			r = fs_fail(&err, -ECANCELED, "an earlier command of the sequence failed");
		} else if (i < connection->length) {
			r = pause_sequence(connection,
					   fs_monotonic_us() + connection->delay_ms * FS_MS, end_us,
					   &err);
		}
	}
	fs_connection_free(fs_take(own));
	end_sequence(connection, i, r, err.message);
}

static int step_sequence(struct connection *connection, const struct fdt_request *request,
			 struct fs_error *err)
{
	enum sequence_state needed = request->verb == FDT_SEQUENCE_BEGIN ? NO_SEQUENCE :
				     request->verb == FDT_SEQUENCE_END	 ? COLLECTING :
									   READY;

	if (connection->state == SPOILT && needed == COLLECTING) {
		connection->state = NO_SEQUENCE;
		return fs_fail(err, -ECANCELED,
			       "the sequence is dropped, since a request was refused");
	}
	if (connection->state != needed)
		return fs_fail(err, -EINVAL,
			       "the order is SequenceBegin, SequenceEnd, SequenceStart");
	if (request->sequence_ms > MAX_SEQUENCE_MS)
		return fs_fail(err, -ENOBUFS, "a sequenceTime is at most %d ms", MAX_SEQUENCE_MS);
	if (needed == NO_SEQUENCE) {
		connection->sequence_ms =
			request->sequence_ms > 0 ? request->sequence_ms : MAX_SEQUENCE_MS;
		connection->delay_ms = FS_MAX(request->delay_ms, 0);
	}
	send_answer(connection->session, fdt_answer(request->verb, connection->reference));
	if (needed == READY)
		run_sequence(connection);
	else
		connection->state++;
	return 0;
}

static void spoil(struct connection *connection)
{
	end_sequence(connection, 0, -ECANCELED, "another request of the sequence was refused");
	connection->state = SPOILT;
}

static int collect(struct connection *connection, const struct fdt_command *command,
		   struct fs_error *err)
{
	if (connection->state == SPOILT)
		return fs_fail(err, -ECANCELED, "an earlier request of the sequence was refused");
	if (connection->length == MAX_SEQUENCE_LENGTH)
		return fs_fail(err, -ENOBUFS, "a sequence has at most %d requests",
			       MAX_SEQUENCE_LENGTH);
	*fs_append(connection->sequence, connection->length) = *command;
	return 0;
}

static int resolve(struct connection *connection, const char *name, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int r = fs_client_call(connection->session->bus, BUS("Resolve"), ctl_device_params(name),
			       &reply, err);

	json_decref(connection->device);
	connection->device = json_incref(fs_json_get(reply, "device"));
	return r;
}

/* A device that ignores a long command 0 becomes known through its poll address alone. */
static bool is_at_poll_address(struct connection *connection, const struct fdt_request *request,
			       const char *long_address)
{
	fs_autofree char *name =
		fs_format("%s@%d", connection->session->link ?: "", (int)request->short_address);

	return connection->may_poll && request->short_address != FDT_ABSENT &&
	       !resolve(connection, name, NULL) &&
	       fs_streq(text_of(connection, "long_address"), long_address);
}

/* The address decides. The tag tells links apart, or serves where there is no address. */
static int find_device(struct connection *connection, const struct fdt_request *request,
		       struct fs_error *err)
{
	bool is_long = request->long_address != FDT_ABSENT;
	int64_t value = is_long ? request->long_address : request->short_address;
	char address[HART_ADDRESS_TEXT_SIZE];
	fs_autofree char *name = NULL;
	int r;

	if (value == FDT_ABSENT)
		return resolve(connection, request->tag, err);
	hart_address_format((struct hart_address){ is_long, (uint64_t)value }, address);
	name = fs_format("%s@%s", connection->session->link ?: "", address);
	r = resolve(connection, name, err);
	if (r == -ENOENT && is_long && is_at_poll_address(connection, request, address))
		return 0;
	if (r != -ENOTUNIQ || !*request->tag || resolve(connection, request->tag, NULL) < 0)
		return r;
	return (is_long ? fs_streq(text_of(connection, "long_address"), address) :
			  fs_json_get_int(connection->device, "address", -1) == value) ?
		       0 :
		       r;
}

/* What fieldbusd knows of a poll address may be out of date. */
static int reach_device(struct connection *connection, const struct fdt_request *request,
			struct fs_error *err)
{
	int r = find_device(connection, request, err) ?: greet(connection, err);

	if (r == -ETIMEDOUT && connection->device && request->long_address == FDT_ABSENT &&
	    request->short_address != FDT_ABSENT &&
	    !fs_client_call(connection->session->bus, BUS("Scan"),
			    json_pack("{ss sI sI}", "link", text_of(connection, "link"), "first",
				      (json_int_t)request->short_address, "last",
				      (json_int_t)request->short_address),
			    NULL, NULL))
		r = find_device(connection, request, err) ?: greet(connection, err);
	return r == -ETIMEDOUT ? -ENOENT : FS_MIN(r, 0);
}

/* The role belongs to the link, whatever was asked for. */
static bool is_primary(const struct connection *connection)
{
	fs_autojson json_t *reply = NULL;
	const json_t *link;
	size_t i;

	fs_client_call(connection->session->bus, BUS("ListLinks"), NULL, &reply, NULL);
	json_array_foreach(fs_json_get(reply, "links"), i, link) {
		if (fs_streq(fs_json_get_string(link, "name"), text_of(connection, "link")))
			return !fs_streq(
				fs_json_get_string(fs_json_get(link, "settings"), "master"),
				"secondary");
	}
	return true;
}

static int open_connection(struct session *session, const struct fdt_request *request,
			   struct fs_error *err)
{
	fs_cleanup(connection_free) struct connection *connection = fs_new(struct connection);
	uint8_t random[16];
	xmlNode *body;
	int r;

	connection->session = session;
	connection->tag = fs_strdup(request->tag);
	connection->preambles = request->preambles;
	connection->may_poll = request->long_frames <= 0;
	if (session->n_connections == MAX_CONNECTIONS)
		return fs_fail(err, -ENOBUFS, "more than %d connections", MAX_CONNECTIONS);
	if (getrandom(random, sizeof(random), 0) != sizeof(random))
		return fs_fail_errno(err, "cannot make a reference");
	r = reach_device(connection, request, err);
	if (r < 0)
		return r;
	fdt_reference_make(connection->reference, random);
	body = fdt_answer(FDT_CONNECT, connection->reference);
	xml_set(body, "fdt:tag", request->tag);
	fdt_set_number(body, "preambleCount",
		       FS_MAX(FS_MAX(request->preambles, HART_PREAMBLES_FEWEST),
			      fs_json_get_int(connection->device, "request_preambles", 0)));
	fdt_set_number(body, "primaryMaster", is_primary(connection));
	fdt_add_long_address(body, "LongAddress", connection->device);
	fdt_set_number(
		xml_add(body, "ShortAddress", NULL), "shortAddress",
		fs_json_get_int(connection->device, "address", FS_MAX(request->short_address, 0)));
	send_answer(session, body);
	session->n_connections++;
	fs_list_append(&session->connections, &fs_take(connection)->node);
	return 0;
}

static void close_all(struct session *session)
{
	FS_LIST_FOREACH_SAFE(connection, &session->connections, struct connection, node)
		connection_free(connection);
}

static struct connection *find_connection(struct session *session, const char *reference)
{
	FS_LIST_FOREACH(connection, &session->connections, struct connection, node) {
		if (fs_streq(connection->reference, reference))
			return connection;
	}
	return NULL;
}

static int obey(struct session *session, struct connection *connection,
		const struct fdt_request *request, struct fs_error *err)
{
	if (request->verb == FDT_CONNECT)
		return open_connection(session, request, err);
	if (!connection && *request->reference)
		return fs_fail(err, -ESTALE, "no connection has the communicationReference %s",
			       request->reference);
	if (!connection)
		close_all(session);
	else if (request->verb == FDT_DISCONNECT || request->verb == FDT_ABORT)
		connection_free(connection);
	else if (request->verb == FDT_UNSUBSCRIBE)
		unsubscribe(connection);
	else if (request->verb == FDT_SUBSCRIBE)
		return subscribe(connection, err);
	else if (request->verb != FDT_EXCHANGE)
		return step_sequence(connection, request, err);
	else if (connection->state == COLLECTING || connection->state == SPOILT)
		return collect(connection, &request->command, err);
	else
		return exchange(connection, NULL, &request->command, err);
	send_answer(session, fdt_answer(request->verb, request->reference));
	return 0;
}

static void serve_document(struct session *session, const xmlDoc *doc)
{
	struct fdt_request request = { 0 };
	struct connection *connection = NULL;
	struct fs_error err;
	xmlNode *body;
	int r = fdt_body(doc, &body, &err);

	if (!r && strstr(xml_name(body), "Identifications")) {
		r = fdt_identities_check(body, &err);
		if (!r)
			send_answer(session, xmlDocGetRootElement(fdt_identities_neutral(body)));
	} else if (!r) {
		r = fdt_request_read(body, &request, &err);
		connection = find_connection(session, request.reference);
		r = r ?: obey(session, connection, &request, &err);
	}
	if (r < 0 && connection && connection->state == COLLECTING && request.verb == FDT_EXCHANGE)
		spoil(connection);
	if (r < 0)
		send_error(session, r, connection ? connection->tag : request.tag, err.message);
}

/* It may have been a request of any sequence. */
static void refuse_unreadable(struct session *session, int code)
{
	FS_LIST_FOREACH(connection, &session->connections, struct connection, node) {
		if (connection->state == COLLECTING)
			spoil(connection);
	}
	send_error(session, code, NULL, session->doc_err.message);
}

int fdt_serve(struct fs_client *bus, const char *link, int input, int output, struct fs_error *err)
{
	fs_cleanup(fdt_stream_free) struct fdt_stream *stream = fdt_stream_new();
	struct session session = {
		.bus = bus, .link = link, .input = input, .output = output, .stream = stream
	};

	fs_list_init(&session.connections);
	while (!session.write_errno && !fs_task_cancelled()) {
		xml_autodoc xmlDoc *doc = NULL;
		int pending;

		await_document(&session, FS_FOREVER);
		pending = session.pending;
		doc = fs_take(session.doc);
		session.pending = 0;
		if (!pending)
			break;
		if (doc)
			serve_document(&session, doc);
		else
			refuse_unreadable(&session, pending);
	}
	close_all(&session);
	xmlFreeDoc(session.doc);
	errno = session.write_errno;
	return errno ? fs_fail_errno(err, "cannot write an answer") : 0;
}
