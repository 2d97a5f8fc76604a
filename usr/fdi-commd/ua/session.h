/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What belongs to an activated OPC UA session. */
#pragma once

#include <open62541/server.h>

#include "ipc/task.h"
#include "pki/certificate.h"
#include "pki/users.h"
#include "util/map.h"

/* It stays valid until its tasks, and the requests that began before its end, are over. */
struct session {
	/* Never 0, and never used twice. */
	uint64_t serial;
	/* NULL for an anonymous client. */
	char *user;
	struct pki_user account;
	/* Empty in clear text. */
	struct pki_certificate certificate;
	/* Who it is, for logs. */
	char *actor;

	/* Cancelled when the session ends. */
	struct fs_group tasks;
	struct fs_list calls;
	/* Emptied by end_relations, if that is set, once the tasks are over. */
	struct fs_map relations;
	void (*end_relations)(struct session *session);

	UA_NodeId id;
	UA_NodeId token;
	uint64_t connection;
	struct fs_list node;
};

struct session *session_new(UA_Server *server, const UA_NodeId *id);

/* For the library's notice that the session is over. */
void session_end(struct session *session);

/* These give NULL once the session has ended. */
struct session *session_of_request(void);
struct session *session_by_serial(uint64_t serial);

static inline bool session_may_write(const struct session *session)
{
	return session && session->account.role == PKI_ROLE_WRITE;
}

/* Adds "user" and "read_only" to the parameters of a Varlink call, and returns them. */
json_t *session_sign(const struct session *session, json_t *params);

/* Closes every session, and waits for its tasks. */
void sessions_close_all(void);
