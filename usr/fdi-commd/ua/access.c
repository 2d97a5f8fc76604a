// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/access.h"

#include "daemon/log.h"
#include "fdi-commd/model/space.h"
#include "fdi-commd/settings.h"
#include "fdi-commd/ua/call.h"
#include "fdi-commd/ua/request.h"
#include "fdi-commd/ua/transport.h"
#include "pki/trust.h"
#include "util/alloc.h"
#include "util/text.h"

/* A client that asks for a session. */
struct applicant {
	char *user;
	struct pki_user account;
	const UA_ByteString *password;
	struct pki_certificate certificate;
};

static void applicant_clear(struct applicant *applicant)
{
	free(applicant->user);
	pki_certificate_clear(&applicant->certificate);
}

static int password_fits(void *arg)
{
	const struct applicant *applicant = arg;

	return pki_user_has_password(&applicant->account, applicant->password->data,
				     applicant->password->length);
}

static UA_StatusCode check_user(struct applicant *applicant, const UA_UserNameIdentityToken *token)
{
	static struct fs_log_limit limit;
	fs_autojson json_t *users = NULL;
	struct fs_error err;
	bool known;

	if (pki_users_load(settings.state, &users, &err) < 0 && fs_log_allow(&limit))
		fs_log(LOG_ERR, "%s", err.message);
	applicant->user = ua_string_dup(&token->userName);
	applicant->password = &token->password;
	known = pki_users_find(users, applicant->user, &applicant->account);
	if (fs_task_offload(password_fits, applicant) && known)
		return UA_STATUSCODE_GOOD;
	if (fs_log_allow(&limit))
		fs_log(LOG_WARNING, "refused %s: %s \"%.*s\"", request_current()->peer,
		       known ? "wrong password for the user" : "there is no user",
		       PKI_USER_NAME_MAX, applicant->user ?: "");
	return UA_STATUSCODE_BADUSERACCESSDENIED;
}

static UA_StatusCode check_identity(struct applicant *applicant, bool encrypted,
				    const UA_ExtensionObject *token)
{
	const UA_DataType *type =
		token->encoding >= UA_EXTENSIONOBJECT_DECODED ? token->content.decoded.type : NULL;

	if (encrypted && type == &UA_TYPES[UA_TYPES_USERNAMEIDENTITYTOKEN])
		return check_user(applicant, token->content.decoded.data);
	if (settings.anonymous && (token->encoding == UA_EXTENSIONOBJECT_ENCODED_NOBODY ||
				   type == &UA_TYPES[UA_TYPES_ANONYMOUSIDENTITYTOKEN]))
		return UA_STATUSCODE_GOOD;
	return UA_STATUSCODE_BADIDENTITYTOKENREJECTED;
}

static UA_StatusCode check_channel(struct applicant *applicant, bool encrypted,
				   const UA_ByteString *der)
{
	if (!encrypted)
		return settings.insecure ? UA_STATUSCODE_GOOD :
					   UA_STATUSCODE_BADSECURITYMODEINSUFFICIENT;
	if (pki_certificate_parse_der(der->data, der->length, &applicant->certificate) < 0 ||
	    pki_trust_check(settings.state, &applicant->certificate, fs_realtime_us()) < 0)
		return UA_STATUSCODE_BADSECURITYCHECKSFAILED;
	return UA_STATUSCODE_GOOD;
}

/* A session may move to another connection with its relations and locks, but not change hands. */
static UA_StatusCode check_return(const struct session *session, const struct applicant *applicant)
{
	if (!fs_streq(session->user, applicant->user) ||
	    !fs_streq(session->certificate.thumbprint, applicant->certificate.thumbprint))
		return UA_STATUSCODE_BADIDENTITYCHANGENOTSUPPORTED;
	/* The library does not expect a session to be served twice at once. */
	if (session->connection != request_current()->connection &&
	    transport_is_busy(session->connection))
		return UA_STATUSCODE_BADINVALIDSTATE;
	return UA_STATUSCODE_GOOD;
}

static bool session_exists(UA_Server *server, const UA_NodeId *id)
{
	UA_Variant name;

	return !UA_Server_getSessionAttribute(
		server, id, (UA_QualifiedName){ 0, ua_string("sessionName") }, &name);
}

static void admit(struct session *session, struct applicant *applicant)
{
	const struct request *request = request_current();

	pki_certificate_clear(&session->certificate);
	session->certificate = applicant->certificate;
	applicant->certificate = (struct pki_certificate){ 0 };
	fs_replace(&session->user, applicant->user);
	session->account = applicant->account;
	free(session->actor);
	session->actor = fs_format("%s at %s", session->user ?: "anonymous", request->peer);
	if (session->connection != request->connection)
		calls_abandon(session);
	session->connection = request->connection;
	UA_NodeId_clear(&session->token);
	UA_NodeId_copy(&request->token, &session->token);
	transport_keep(request->connection);
	fs_log(LOG_INFO, "%s has a session, to %s", session->actor,
	       pki_role_names[session->account.role]);
}

static UA_StatusCode activate(UA_Server *server, UA_AccessControl *control,
			      const UA_EndpointDescription *endpoint, const UA_ByteString *der,
			      const UA_NodeId *id, const UA_ExtensionObject *token, void **context)
{
	fs_scoped(applicant_clear) struct applicant applicant = { .account.role = PKI_ROLE_READ };
	bool encrypted = endpoint->securityMode == UA_MESSAGESECURITYMODE_SIGNANDENCRYPT;
	UA_StatusCode status;

	if (!request_is(request_current(), UA_TYPES_ACTIVATESESSIONREQUEST))
		return UA_STATUSCODE_BADINTERNALERROR;
	status = check_channel(&applicant, encrypted, der) ?:
			 check_identity(&applicant, encrypted, token);
	if (status)
		return status;
	/* Checking a password waits. */
	if (fs_task_cancelled() || !session_exists(server, id))
		return UA_STATUSCODE_BADSESSIONCLOSED;
	if (*context)
		status = check_return(*context, &applicant);
	else
		*context = session_new(server, id);
	if (!status)
		admit(*context, &applicant);
	return status;
}

static void close_session(UA_Server *server, UA_AccessControl *control, const UA_NodeId *id,
			  void *session)
{
	if (session)
		session_end(session);
}

static UA_UInt32 attribute_rights(UA_Server *server, UA_AccessControl *control, const UA_NodeId *id,
				  void *session, const UA_NodeId *node, void *context)
{
	return 0;
}

static UA_Byte value_rights(UA_Server *server, UA_AccessControl *control, const UA_NodeId *id,
			    void *session, const UA_NodeId *node, void *context)
{
	/* The library shows anyone the user names and certificates of all sessions. */
	const UA_NodeId secrets = model_node_id(
		UA_NS0ID_SERVER_SERVERDIAGNOSTICS_SESSIONSDIAGNOSTICSSUMMARY_SESSIONSECURITYDIAGNOSTICSARRAY);

	if (UA_NodeId_equal(node, &secrets) && !session_may_write(session))
		return 0;
	return UA_ACCESSLEVELMASK_READ |
	       (session_may_write(session) && space_has(node) ? UA_ACCESSLEVELMASK_WRITE : 0);
}

static void note_writes(const struct node *node, const char *path, void *context)
{
	*(bool *)context = node->method && node->method->writes;
}

/*
 * Of the library's own methods, only those that concern a session's subscriptions are open. For
 * ours, ua/call.c checks the role: not every release asks here before an asynchronous call.
 */
static UA_Boolean may_call_on(UA_Server *server, UA_AccessControl *control, const UA_NodeId *id,
			      void *session, const UA_NodeId *method, void *context,
			      const UA_NodeId *object, void *object_context)
{
	const UA_NodeId list = model_node_id(UA_NS0ID_SERVER_GETMONITOREDITEMS);
	const UA_NodeId resend = model_node_id(UA_NS0ID_SERVER_RESENDDATA);

	return space_has(method) || types_find_method(method) || UA_NodeId_equal(method, &list) ||
	       UA_NodeId_equal(method, &resend);
}

/* The attribute UserExecutable. */
static UA_Boolean may_call(UA_Server *server, UA_AccessControl *control, const UA_NodeId *id,
			   void *session, const UA_NodeId *method, void *context)
{
	bool writes = false;

	space_find(method, note_writes, &writes);
	return (!writes || session_may_write(session)) &&
	       may_call_on(server, control, id, session, method, context, NULL, NULL);
}

static UA_Boolean may_browse(UA_Server *server, UA_AccessControl *control, const UA_NodeId *id,
			     void *session, const UA_NodeId *node, void *context)
{
	return true;
}

/* The address space mirrors the plant, and no client changes its shape. */
#define NEVER(name, item_type)                                                                    \
	static UA_Boolean name(UA_Server *server, UA_AccessControl *control, const UA_NodeId *id, \
			       void *session, const item_type *item)                              \
	{                                                                                         \
		return false;                                                                     \
	}

NEVER(may_add_node, UA_AddNodesItem)
NEVER(may_add_reference, UA_AddReferencesItem)
NEVER(may_delete_node, UA_DeleteNodesItem)
NEVER(may_delete_reference, UA_DeleteReferencesItem)

/* The former session may be gone, and its user with it; the client then subscribes anew. */
static UA_Boolean may_take_subscription(UA_Server *server, UA_AccessControl *control,
					const UA_NodeId *old_id, void *old, const UA_NodeId *new_id,
					void *new)
{
	const struct session *from = old, *to = new;

	return from && to && from->user && fs_streq(from->user, to->user);
}

void access_configure(UA_ServerConfig *config)
{
	if (config->accessControl.clear)
		config->accessControl.clear(&config->accessControl);
	config->accessControl = (UA_AccessControl){
		.activateSession = activate,
		.closeSession = close_session,
		.getUserRightsMask = attribute_rights,
		.getUserAccessLevel = value_rights,
		.getUserExecutable = may_call,
		.getUserExecutableOnObject = may_call_on,
		.allowAddNode = may_add_node,
		.allowAddReference = may_add_reference,
		.allowDeleteNode = may_delete_node,
		.allowDeleteReference = may_delete_reference,
		.allowBrowseNode = may_browse,
		.allowTransferSubscription = may_take_subscription,
	};
}
