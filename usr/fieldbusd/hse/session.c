// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* FDA sessions, the FMS connections in them, and requests over those. */
#include "fieldbusd/hse/hse.h"
#include "util/alloc.h"
#include "util/clock.h"

#define BUFFER_SIZE (16 * HSE_MESSAGE_MAX)
/* So that two signs of life may be lost. */
#define SIGNS_PER_INACTIVITY 3

struct connection {
	struct fs_list node;
	uint16_t h1_link;
	uint8_t h1_node;
	uint32_t vfd;
	struct fs_mutex opening;
	bool open;
	uint32_t address;
};

/*
 * Each request holds a reference, so a session that is retired still gets the answers it is owed.
 */
struct hse_session {
	struct hse_host *host;
	unsigned int references;
	struct hse_channel channel;
	struct hse_sequence reports;
	int64_t inactivity_us;
	struct fs_list connections;
};

#define FOREACH_CONNECTION(connection, session) \
	FS_LIST_FOREACH_SAFE(connection, &(session)->connections, struct connection, node)

static int fetch(void *context, uint32_t vfd, const struct ff_request *request,
		 struct ff_reply *reply, struct fs_error *err);

static void disconnect(struct hse_session *session, struct connection *connection)
{
	struct hse_message abort = {
		.service = HSE_ABORT,
		.address = connection->address,
		.abort = { .identifier = HSE_ABORT_BY_USER, .reason = HSE_ABORT_DISCONNECT },
	};

	if (connection->open)
		hse_tell(&session->channel, &session->channel.peer, &abort, NULL);
	connection->open = false;
}

/* No message ends a session; the device drops it when it stays idle. */
static void session_unref(struct hse_session *session)
{
	if (--session->references)
		return;
	FOREACH_CONNECTION(connection, session) {
		disconnect(session, connection);
		free(connection);
	}
	hse_channel_close(&session->channel);
	free(session);
}
FS_DEFINE_CLEANUP(struct hse_session *, session_unref);

static struct hse_session *session_ref(struct hse_session *session)
{
	session->references++;
	return session;
}

static void retire(struct hse_session *session)
{
	struct hse_host *host = session->host;

	if (host->session != session)
		return;
	host->session = NULL;
	host->losses++;
	hse_keeper_wake(host);
	session_unref(session);
}

void hse_session_retire(struct hse_host *host)
{
	if (host->session)
		retire(host->session);
}

static bool leads_to(const struct connection *connection, const struct device *device)
{
	return connection->h1_link == hse_device(device)->h1_link &&
	       connection->h1_node == hse_device(device)->node;
}

void hse_session_forget(const struct device *device)
{
	struct hse_host *host = hse_device(device)->host;

	if (!hse_device(device)->node)
		hse_session_retire(host);
	if (!host->session)
		return;
	FOREACH_CONNECTION(connection, host->session) {
		if (leads_to(connection, device))
			disconnect(host->session, connection);
	}
}

static struct connection *connection_at(const struct hse_session *session, uint32_t address)
{
	FOREACH_CONNECTION(connection, session) {
		if (connection->open && connection->address == address)
			return connection;
	}
	return NULL;
}

static bool pass_on(const struct hse_session *session, const struct connection *connection,
		    const struct hse_message *message)
{
	fs_autofree char *key =
		hse_host_key(session->host, connection->h1_link, connection->h1_node);
	struct device *device = device_by_key(session->host->link, key);

	if (!device || (message->service != HSE_EVENT && message->service != HSE_REPORT &&
			message->service != HSE_CHANGE_REPORT))
		return false;
	ff_device_report(device, message->service == HSE_EVENT ? "event" : "information",
			 connection->vfd, message->object.index, message->data, message->size);
	return true;
}

static bool on_heard(struct hse_channel *channel, const struct hse_message *message,
		     const struct fs_endpoint *from)
{
	struct hse_session *session = FS_CONTAINER_OF(channel, struct hse_session, channel);
	struct connection *connection = connection_at(session, message->address);

	if (message->type != HSE_REQUEST || !fs_endpoint_same_host(from, &channel->peer) ||
	    (message->options & HSE_HAS_NUMBER &&
	     !hse_sequence_accept(&session->reports, message->number)))
		return false;
	if (message->service == HSE_IDLE) {
		struct hse_message response;

		hse_message_answer(&response, message);
		return hse_tell(channel, &channel->peer, &response, NULL) == 0;
	}
	if (!connection)
		return false;
	if (message->service != HSE_ABORT)
		return pass_on(session, connection, message);
	connection->open = false;
	session->host->losses++;
	hse_channel_abort(channel, connection->address);
	hse_keeper_wake(session->host);
	return true;
}

static void on_ended(struct hse_channel *channel)
{
	retire(FS_CONTAINER_OF(channel, struct hse_session, channel));
}

static int ask(struct hse_session *session, struct hse_question *question, struct fs_error *err)
{
	int ret;

	question->host = session->host;
	question->channel = &session->channel;
	question->to = session->channel.peer;
	ret = hse_ask(question, err);
	if (ret < 0 || question->reply.type != HSE_ERROR ||
	    question->reply.refusal.reason != HSE_ERR_FORGOTTEN)
		return ret;
	retire(session);
	return fs_fail(err, HSE_LOST,
		       "%s no longer knew the connection for %s; it may have restarted",
		       session->host->key, hse_service_name(question->request.service));
}

static int ask_or_fail(struct hse_session *session, struct hse_question *question,
		       struct fs_error *err)
{
	int ret = ask(session, question, err);

	if (ret == 0 && question->reply.type == HSE_ERROR)
		return ff_refusal_fail(&question->reply.refusal,
				       hse_service_name(question->request.service), err);
	return ret;
}

static int open_session(struct device *device, struct fs_error *err)
{
	struct hse_host *host = hse_device(device)->host;
	const struct hse_options *options = hse_options(host->link);
	fs_cleanup(session_unref) struct hse_session *session =
		session_ref(fs_new(struct hse_session));
	struct hse_question question = { .request.service = HSE_OPEN_SESSION };
	struct hse_open_session *wish = &question.request.session;
	struct fs_endpoint peer;
	int ret;

	session->host = host;
	session->channel =
		(struct hse_channel){ .next_number = 1, .heard = on_heard, .ended = on_ended };
	fs_list_init(&session->connections);
	ret = hse_verify(device, err) ?: hse_host_endpoint(host, HSE_PORT_FMS, &peer, err);
	if (ret == 0)
		ret = hse_channel_open(&session->channel, host->link, &peer, options->transport,
				       err);
	if (ret < 0)
		return ret;

	wish->index = hse_link(host->link)->next_invoke_id;
	wish->buffer_size = BUFFER_SIZE;
	wish->message_length = HSE_MESSAGE_MAX;
	wish->inactivity_time = (uint16_t)(options->inactivity_us / HSE_INACTIVITY_UNIT_US);
	snprintf(wish->tag, sizeof(wish->tag), "%s", device->tag);
	ret = ask_or_fail(session, &question, err);
	if (ret == 0 && host->link->state != LINK_UP)
		ret = fs_fail(err, -ENOLINK, "link %s was closed", host->link->name);
	if (ret < 0) {
		host->losses++;
		return ret;
	}
	session->channel.peer = question.from;
	session->inactivity_us =
		(int64_t)HSE_INACTIVITY_UNIT_US *
		FS_MIN(question.reply.session.inactivity_time ?: UINT16_MAX, wish->inactivity_time);
	host->session = fs_take(session);
	hse_link(host->link)->counters[HSE_SESSIONS]++;
	hse_keeper_wake(host);
	return 0;
}

static int obtain_session(struct device *device, struct hse_session **session, struct fs_error *err)
{
	struct hse_host *host = hse_device(device)->host;
	unsigned int failures = host->failures;

	if (!host->session) {
		struct fs_error cause;
		int ret = 0;

		if (fs_mutex_lock(&host->opening) < 0)
			return fs_fail(err, -ECANCELED, "interrupted");
		if (!host->session && failures == host->failures)
			ret = open_session(device->parent ?: device, &cause);
		fs_mutex_unlock(&host->opening);
		if (ret == -ECANCELED)
			return fs_fail(err, ret, "interrupted");
		if (ret < 0) {
			host->failures++;
			host->failure = ret;
			fs_replace(&host->failure_text, cause.message);
		}
		if (!host->session)
			return fs_fail(err, host->failure, "%s", host->failure_text);
	}
	*session = session_ref(host->session);
	return 0;
}

static bool is_first_block_vfd(const struct ff_fms *fms, uint32_t vfd)
{
	struct ff_vfd_entry entries[FF_VFD_LIST_MAX];
	int count = ff_read_vfd_list(fms, entries, NULL);

	for (int i = 0; i < count; i++) {
		if (entries[i].reference > FF_VFD_MANAGEMENT)
			return entries[i].reference == vfd;
	}
	return false;
}

/*
 * System management knows the way. If it will not tell, an H1 device has a list of its VCRs, and
 * an HSE device can be asked for its one block application.
 */
static int route(struct device *device, uint32_t vfd, struct hse_message *initiate,
		 struct fs_error *err)
{
	static const struct ff_fms_ops within_turn = { fetch };
	const struct ff_fms fms = { &within_turn, device };
	const struct hse_device *hse = hse_device(device);
	uint8_t selector = hse->node ? FF_SELECTOR_MANAGEMENT : 0;
	int ret = 0;

	initiate->initiate.option = HSE_CONNECT_MANAGEMENT;
	if (vfd != FF_VFD_MANAGEMENT) {
		initiate->initiate.option = HSE_CONNECT_SELECTOR;
		ret = hse_find_selector(device, vfd, &selector, err);
	}
	if (ret == -ENOENT && hse->node) {
		ret = ff_find_server_selector(&fms, vfd, &selector, err);
	} else if (ret == -ENOENT && is_first_block_vfd(&fms, vfd)) {
		initiate->initiate.option = HSE_CONNECT_BLOCKS;
		ret = 0;
	} else if (ret == -ENOENT) {
		fs_error_set(err, "%s does not tell the way to its VFD %#x", device_name(device),
			     vfd);
	}
	initiate->address = HSE_ADDRESS(hse->h1_link, hse->node, selector);
	return ret;
}

static int initiate(struct hse_session *session, struct device *device,
		    struct connection *connection, struct fs_error *err)
{
	struct hse_question question = { .request.service = HSE_INITIATE };
	int ret = hse_verify(device, err) ?: route(device, connection->vfd, &question.request, err);

	if (ret < 0)
		return ret;
	snprintf(question.request.initiate.tag, FF_TAG_SIZE, "%s", device->tag);
	ret = ask_or_fail(session, &question, err);
	if (ret < 0) {
		session->host->losses++;
		return ret;
	}
	connection->address = question.reply.address;
	connection->open = true;
	return 0;
}

static int connect_vfd(struct hse_session *session, struct device *device, uint32_t vfd,
		       uint32_t *address, struct fs_error *err)
{
	struct connection *found = NULL;
	int ret = 0;

	FOREACH_CONNECTION(connection, session) {
		if (connection->vfd == vfd && leads_to(connection, device))
			found = connection;
	}
	if (!found) {
		found = fs_new(struct connection);
		*found = (struct connection){ .h1_link = hse_device(device)->h1_link,
					      .h1_node = hse_device(device)->node,
					      .vfd = vfd };
		fs_list_append(&session->connections, &found->node);
	}
	if (fs_mutex_lock(&found->opening) < 0)
		return fs_fail(err, -ECANCELED, "interrupted");
	if (!found->open)
		ret = initiate(session, device, found, err);
	fs_mutex_unlock(&found->opening);
	*address = found->address;
	return ret;
}

static int probe(struct hse_session *session, struct fs_error *err)
{
	struct hse_question question = { .request.service = HSE_IDLE };
	int ret = ask_or_fail(session, &question, err);

	if (ret < 0 && ret != -ECANCELED)
		retire(session);
	return ret;
}

int hse_session_probe(struct hse_host *host, struct fs_error *err)
{
	fs_cleanup(session_unref) struct hse_session *session =
		host->session ? session_ref(host->session) : NULL;

	return session ? probe(session, err) : 0;
}

int64_t hse_session_period_us(const struct hse_host *host)
{
	return (host->session ? host->session->inactivity_us :
				hse_options(host->link)->inactivity_us) /
	       SIGNS_PER_INACTIVITY;
}

/*
 * One silent H1 device is no reason to cut off its neighbours. A write, though, may still be on
 * its way, and must not land in a connection that goes on.
 */
static void after_silence(struct hse_session *session, struct device *device, bool write)
{
	if (write || !hse_device(device)->node || probe(session, NULL) < 0) {
		retire(session);
		return;
	}
	hse_session_forget(device);
	session->host->losses++;
}

/* Without a request, it only connects. */
static int attempt(struct device *device, uint32_t vfd, const struct ff_request *request,
		   struct ff_reply *reply, struct fs_error *err)
{
	fs_cleanup(session_unref) struct hse_session *session = NULL;
	struct hse_question question = { .once = request && request->service == FF_WRITE };
	uint32_t address = 0;
	int ret;

	hse_device(device)->host->used_us = fs_monotonic_us();
	ret = obtain_session(device, &session, err);
	if (!session)
		return ret;
	ret = connect_vfd(session, device, vfd, &address, err);
	if (ret == 0 && request) {
		hse_from_request(&question.request, request);
		question.request.address = address;
		ret = ask(session, &question, err);
		if (ret == 0 && !hse_to_reply(reply, &question.reply))
			return fs_fail(err, -EBADMSG,
				       "%s gave %zu octets of data, and the limit is %u",
				       device_name(device), question.reply.size, FF_DATA_MAX);
	}
	if (ret == -ETIMEDOUT)
		after_silence(session, device, question.once);
	else if (ret == HSE_LOST && session->channel.broken)
		retire(session);
	return ret;
}

/* A session that was open already may have been forgotten since, so a new one gets a chance. */
static int fetch(void *context, uint32_t vfd, const struct ff_request *request,
		 struct ff_reply *reply, struct fs_error *err)
{
	struct device *device = context;
	bool had_session = hse_device(device)->host->session;
	int ret = attempt(device, vfd, request, reply, err);

	if (ret == HSE_LOST || (ret == -ETIMEDOUT && had_session))
		ret = attempt(device, vfd, request, reply, err);
	return ret;
}

/* A write has only one try, so a harmless request makes sure of the connection first. */
static int store(struct device *device, uint32_t vfd, const struct ff_request *request,
		 struct ff_reply *reply, struct fs_error *err)
{
	int ret = fetch(device, vfd, &(struct ff_request){ .service = FF_STATUS }, reply, err);

	ff_reply_clear(reply);
	if (ret < 0)
		return fs_fail_within(err, ret, "nothing was written");
	return attempt(device, vfd, request, reply, err);
}

static int exchange(void *context, uint32_t vfd, const struct ff_request *request,
		    struct ff_reply *reply, struct fs_error *err)
{
	struct device *device = context;
	struct hse_host *host = hse_device(device)->host;
	int ret = hse_host_enter(host, err);

	if (ret < 0)
		return ret;
	if (request && request->service == FF_WRITE)
		ret = store(device, vfd, request, reply, err);
	else
		ret = fetch(device, vfd, request, reply, err);
	hse_host_leave(host);
	return ret == HSE_LOST ? -ETIMEDOUT : ret;
}

const struct ff_fms_ops hse_fms_ops = { exchange };

int hse_connect_all(struct device *device, struct fs_error *err)
{
	fs_cleanup(ff_model_unref) struct ff_model *model = NULL;
	int ret = ff_device_model(device, &model, err);

	for (size_t i = 0; ret == 0 && i < model->vfd_count; i++)
		ret = exchange(device, model->vfds[i].reference, NULL, NULL, err);
	return ret;
}
