// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/session.h"

#include "daemon/log.h"
#include "fdi-commd/settings.h"
#include "fdi-commd/ua/loop.h"
#include "fdi-commd/ua/request.h"
#include "fdi-commd/ua/transport.h"
#include "pki/trust.h"
#include "util/alloc.h"

#define REVIEW_INTERVAL_S 2

static struct {
	UA_Server *server;
	struct fs_list all;
	struct fs_group ending;
	uint64_t last_serial;
	ev_timer review;
} sessions = { .all = FS_LIST_INIT(sessions.all) };

static const char *withdrawn_right(const struct session *session, const json_t *users)
{
	struct pki_user now;

	if (!session->certificate.der.size && !settings.insecure)
		return "clear text is no longer allowed";
	if (!session->user && !settings.anonymous)
		return "anonymous clients are no longer allowed";
	if (session->certificate.der.size &&
	    !pki_trust_has(settings.state, PKI_TRUSTED, session->certificate.thumbprint))
		return "its certificate is no longer trusted";
	if (!session->user || !users)
		return NULL;
	if (!pki_users_find(users, session->user, &now) || now.role != session->account.role ||
	    memcmp(now.hash, session->account.hash, sizeof(now.hash)) != 0)
		return "its user was changed or removed";
	return NULL;
}

/* What an administrator withdraws is withdrawn from running sessions too. */
static void on_review(struct ev_loop *loop, ev_timer *timer, int events)
{
	fs_autojson json_t *users = NULL;

	pki_users_load(settings.state, &users, NULL);
	FS_LIST_FOREACH_SAFE(session, &sessions.all, struct session, node) {
		const char *reason = withdrawn_right(session, users);

		if (!reason)
			continue;
		fs_log(LOG_NOTICE, "closing the session of %s: %s", session->actor, reason);
		transport_close(session->connection);
		UA_Server_closeSession(sessions.server, &session->id);
	}
	if (fs_list_empty(&sessions.all))
		ev_timer_stop(loop, timer);
}

struct session *session_new(UA_Server *server, const UA_NodeId *id)
{
	struct session *session = fs_new(struct session);

	session->serial = ++sessions.last_serial;
	UA_NodeId_copy(id, &session->id);
	fs_list_init(&session->calls);
	fs_list_append(&sessions.all, &session->node);
	sessions.server = server;
	if (!ev_is_active(&sessions.review)) {
		ev_timer_init(&sessions.review, on_review, REVIEW_INTERVAL_S, REVIEW_INTERVAL_S);
		ev_timer_start(EV_DEFAULT, &sessions.review);
	}
	return session;
}

static void release(void *application, void *context)
{
	struct session *session = context;

	UA_NodeId_clear(&session->id);
	UA_NodeId_clear(&session->token);
	pki_certificate_clear(&session->certificate);
	free(session->user);
	free(session->actor);
	free(session);
}

static void wind_up(void *arg)
{
	struct session *session = arg;

	fs_group_stop(&session->tasks);
	if (session->end_relations)
		session->end_relations(session);
	ua_loop_delay(release, session);
}

void session_end(struct session *session)
{
	fs_log(LOG_INFO, "the session of %s has ended", session->actor);
	fs_list_remove(&session->node);
	session->account.role = PKI_ROLE_READ;
	fs_group_cancel(&session->tasks);
	fs_task_spawn(&sessions.ending, wind_up, session);
}

struct session *session_of_request(void)
{
	const struct request *request = request_current();

	if (!request || !request->service)
		return NULL;
	FS_LIST_FOREACH(session, &sessions.all, struct session, node) {
		if (session->connection == request->connection &&
		    UA_NodeId_equal(&session->token, &request->token))
			return session;
	}
	return NULL;
}

struct session *session_by_serial(uint64_t serial)
{
	FS_LIST_FOREACH(session, &sessions.all, struct session, node) {
		if (session->serial == serial)
			return session;
	}
	return NULL;
}

json_t *session_sign(const struct session *session, json_t *params)
{
	fs_json_set_string(params, "user", session->actor);
	fs_json_set_bool(params, "read_only", !session_may_write(session));
	return params;
}

void sessions_close_all(void)
{
	FS_LIST_FOREACH_SAFE(session, &sessions.all, struct session, node)
		UA_Server_closeSession(sessions.server, &session->id);
	ev_timer_stop(EV_DEFAULT, &sessions.review);
	fs_group_stop(&sessions.ending);
}
