// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/call.h"

#include <errno.h>

#include "daemon/log.h"
#include "fdi-commd/model/space.h"
#include "fdi-commd/plant/plant.h"
#include "fdi-commd/ua/arguments.h"
#include "fdi-commd/ua/loop.h"
#include "fdi-commd/ua/request.h"
#include "fdi-commd/ua/transport.h"
#include "util/alloc.h"
#include "util/clock.h"

#define CALL_TIMEOUT_S 600
/* The library must not time a call out by itself, and with no limit at all it sends no results. */
#define LIBRARY_TIMEOUT_MS (24 * 3600 * 1000.0)

/*
 * In steps: how long a call waits for the result, the pause it asks for, and how long it is kept.
 */
#define STEP_WAIT_US (250 * FS_MS)
#define STEP_DELAY_MS 50
#define RESULT_KEPT_US (60 * FS_SECOND)

static UA_Server *the_server;
static size_t n_calls;
static struct fs_list unanswered = FS_LIST_INIT(unanswered);

/*
 * open62541 1.4.11 sends the results of asynchronous methods from a timer, once a second. It is the
 * one cyclic callback that a new server has, so it is noted and run after each result. Where a
 * version adds it only at start-up, the few callbacks of that time all run, which does no harm.
 */
bool calls_note_result_timer(void)
{
	static bool noted;

	noted = noted || ua_loop_note_timers();
	return noted;
}

static void *take_operation(struct call *call)
{
	fs_list_remove(&call->in_unanswered);
	return fs_take(call->operation);
}

static void send_result(struct call *call, const UA_CallMethodResult *result)
{
	const UA_AsyncOperationResponse response = { .callMethodResult = *result };

	if (!call->operation)
		return;
	UA_Server_setAsyncOperationResult(the_server, &response, take_operation(call));
	ua_loop_run_noted_timers();
}

static void refuse(struct call *call, UA_StatusCode status)
{
	send_result(call, &(UA_CallMethodResult){ .statusCode = status });
}

/* Answers @call with @outputs, which may be NULL or those of an earlier step. */
static void answer(struct call *call, const UA_Variant *outputs, enum service_error error)
{
	const struct argument *declared = call->method->signature->outputs;
	static const UA_UInt32 delay_ms = STEP_DELAY_MS;
	size_t count = arguments_count(declared);
	UA_Variant values[ARGUMENTS_MAX];
	UA_Int32 last = error;

	if (error == SERVICE_DENIED || error == SERVICE_LOCKED) {
		refuse(call, error == SERVICE_DENIED ? UA_STATUSCODE_BADUSERACCESSDENIED :
						       UA_STATUSCODE_BADLOCKED);
		return;
	}
	for (size_t i = 0; i < count; i++)
		values[i] = outputs && outputs[i].type ? outputs[i] : argument_zero(&declared[i]);
	if (error == SERVICE_STARTED)
		values[count - 2] = ua_scalar(&delay_ms, UA_TYPES_UINT32);
	values[count - 1] = ua_scalar(&last, UA_TYPES_INT32);
	send_result(call, &(UA_CallMethodResult){ .outputArgumentsSize = count,
						  .outputArguments = values });
}

static void log_failure(const struct call *call)
{
	/* Everyday failures must not crowd out a refused write. */
	static struct fs_log_limit failures, denials;
	bool denied = call->result == SERVICE_DENIED || call->result == SERVICE_LOCKED;

	if (call->result < 0 && *call->err.message && fs_log_allow(denied ? &denials : &failures))
		fs_log(denied ? LOG_WARNING : LOG_INFO, "%s by %s failed: %s",
		       call->method->signature->name, call->session->actor, call->err.message);
}

static void on_deadline(struct ev_loop *loop, ev_timer *timer, int events)
{
	fs_task_cancel(FS_CONTAINER_OF(timer, struct call, deadline)->task);
}

static void execute(struct call *call)
{
	ev_timer_init(&call->deadline, on_deadline, CALL_TIMEOUT_S, 0);
	ev_timer_start(EV_DEFAULT, &call->deadline);
	if (call->method->writes && !session_may_write(call->session))
		call->result = fs_fail(&call->err, SERVICE_DENIED, "it needs the write role");
	else
		call->result = call->method->run(call);
	ev_timer_stop(EV_DEFAULT, &call->deadline);
	log_failure(call);
}

static struct call *call_new(struct session *session, const UA_CallMethodRequest *request)
{
	struct call *call = fs_new(struct call);

	if (UA_CallMethodRequest_copy(request, &call->request))
		abort();
	call->session = session;
	fs_list_append(&session->calls, &call->node);
	n_calls++;
	return call;
}

static void call_free(struct call *call)
{
	n_calls--;
	fs_list_remove(&call->node);
	FS_ARRAY_FOREACH(output, call->outputs)
		UA_Variant_clear(output);
	UA_CallMethodRequest_clear(&call->request);
	device_unref(call->device);
	free(call);
}

static bool same_object(const struct call *a, const struct call *b)
{
	return a->link == b->link && a->device == b->device;
}

static bool same_inputs(const struct call *a, const struct call *b)
{
	for (size_t i = 0; i < a->request.inputArgumentsSize; i++) {
		if (UA_order(&a->request.inputArguments[i], &b->request.inputArguments[i],
			     &UA_TYPES[UA_TYPES_VARIANT]) != UA_ORDER_EQ)
			return false;
	}
	return true;
}

/* The work that an earlier step with the same ServiceId has started. */
static struct call *find_work(const struct call *step)
{
	size_t id = step->request.inputArgumentsSize - 1;

	FS_LIST_FOREACH(work, &step->session->calls, struct call, node) {
		if (work->running && work->method == step->method && same_object(work, step) &&
		    call_number(work, id) == call_number(step, id))
			return work;
	}
	return NULL;
}

static void run_work(void *arg)
{
	struct call *work = arg;

	work->task = fs_task_current();
	execute(work);
	work->finished = true;
	fs_wake_all(&work->changed);
	/* Even cancelled work keeps its result for the step that has just been woken. */
	if (fs_wait(NULL, RESULT_KEPT_US) == -ECANCELED && work->running) {
		fs_task_shield(true);
		fs_task_yield();
	}
	call_free(work);
}

static struct call *start_work(const struct call *step)
{
	struct call *work = call_new(step->session, &step->request);

	work->method = step->method;
	work->link = step->link;
	work->device = device_ref(step->device);
	work->running = true;
	fs_task_spawn(&step->session->tasks, run_work, work);
	return work;
}

static void discard_work(struct call *work)
{
	work->running = false;
	fs_task_cancel(work->task);
}

static void take_step(struct call *step)
{
	struct call *work = find_work(step);

	if (work && !same_inputs(work, step)) {
		if (!work->finished) {
			answer(step, NULL, SERVICE_ID_IN_USE);
			return;
		}
		discard_work(fs_take(work));
	}
	work = work ?: start_work(step);
	if (!work->finished) {
		if (fs_wait(&work->changed, STEP_WAIT_US) == -ECANCELED)
			work = NULL;
		else
			work = find_work(step);
	}
	/* It is gone if another step has taken the result, which is given only once. */
	if (!work) {
		answer(step, NULL, SERVICE_CANCELLED);
	} else if (!work->finished) {
		answer(step, NULL, SERVICE_STARTED);
	} else {
		answer(step, work->outputs, work->result);
		discard_work(work);
	}
}

static void note_method(const struct node *node, const char *path, void *context)
{
	struct call *call = context;
	const struct signature *declared = types_find_method(&call->request.methodId);

	if (!node->method || (declared && declared != node->method->signature))
		return;
	call->method = node->method;
	call->link = node->link;
	call->device = device_ref(node->device);
}

static void ignore_node(const struct node *node, const char *path, void *context)
{
}

/* Tries the member @name of the call's object, after the keys of @step. */
static void try_member(struct call *call, const char *step, UA_String name)
{
	const UA_String *object = &call->request.objectId.identifier.string;
	const UA_NodeId *method = &call->request.methodId;
	fs_autobuf struct fs_buf path = { 0 };
	UA_NodeId id = { .namespaceIndex = NS_LOCAL, .identifierType = UA_NODEIDTYPE_STRING };

	fs_buf_reserve(&path, object->length + strlen(step) + name.length);
	fs_buf_add(&path, object->data, object->length);
	fs_buf_add_text(&path, step);
	fs_buf_add(&path, name.data, name.length);
	id.identifier.string = (UA_String){ path.size, path.data };
	if (UA_NodeId_equal(&id, method) || types_find_method(method))
		space_find(&id, note_method, call);
}

static UA_String method_name(const UA_NodeId *id)
{
	const struct signature *declared = types_find_method(id);
	const UA_String *path = &id->identifier.string;
	UA_Byte *slash;

	if (declared || id->identifierType != UA_NODEIDTYPE_STRING || !path->length)
		return ua_string(declared ? declared->name : "");
	slash = memrchr(path->data, '/', path->length);
	return slash ? (UA_String){ (size_t)(path->data + path->length - slash - 1), slash + 1 } :
		       *path;
}

/*
 * The method may be named by its own id or by its type's. The object may be the MethodSet, or its
 * owner, as DI allows.
 */
static UA_StatusCode resolve(struct call *call)
{
	const UA_NodeId *object = &call->request.objectId;
	const UA_String name = method_name(&call->request.methodId);

	if (object->identifierType != UA_NODEIDTYPE_STRING)
		return UA_STATUSCODE_BADMETHODINVALID;
	if (space_has(object))
		try_member(call, "/", name);
	if (space_has(object) && !call->method)
		try_member(call, "/MethodSet/", name);
	if (call->method)
		return UA_STATUSCODE_GOOD;
	return space_find(object, ignore_node, NULL) ?: UA_STATUSCODE_BADMETHODINVALID;
}

static void run_call(void *arg)
{
	struct call *call = arg;
	UA_StatusCode statuses[ARGUMENTS_MAX];
	UA_CallMethodResult refusal = { .statusCode = resolve(call) };

	call->task = fs_task_current();
	if (!call->operation)
		refusal.statusCode = UA_STATUSCODE_BADREQUESTCANCELLEDBYCLIENT;
	if (!refusal.statusCode)
		refusal.statusCode = arguments_check(call->method->signature->inputs,
						     call->request.inputArguments,
						     call->request.inputArgumentsSize, statuses);
	if (refusal.statusCode == UA_STATUSCODE_BADINVALIDARGUMENT) {
		refusal.inputArgumentResults = statuses;
		refusal.inputArgumentResultsSize = call->request.inputArgumentsSize;
	}
	if (refusal.statusCode) {
		send_result(call, &refusal);
	} else if (call->method->in_steps) {
		take_step(call);
	} else {
		execute(call);
		answer(call, call->outputs, call->result);
	}
	call_free(call);
}

static void flush_refusals(void *arg)
{
	ua_loop_run_noted_timers();
}

/* The library is still going through the request, so nothing may be sent yet. */
static void refuse_later(void *operation, UA_StatusCode status)
{
	const UA_AsyncOperationResponse response = { .callMethodResult.statusCode = status };

	UA_Server_setAsyncOperationResult(the_server, &response, operation);
	fs_task_spawn(NULL, flush_refusals, NULL);
}

/* Nobody waits for its result any more. */
static void withdraw(struct call *call)
{
	take_operation(call);
	if (call->task)
		fs_task_cancel(call->task);
}

/*
 * The library frees an operation without telling, and knows one by its address alone. So if a new
 * one has the address of an old one, that is gone, and its result would answer the wrong call.
 */
static void withdraw_former(const void *operation)
{
	FS_LIST_FOREACH_SAFE(call, &unanswered, struct call, in_unanswered) {
		if (call->operation == operation)
			withdraw(call);
	}
}

static void on_operation(UA_Server *server)
{
	struct session *session = session_of_request();
	const UA_AsyncOperationRequest *request;
	UA_AsyncOperationType type;
	void *operation;

	the_server = server;
	while (UA_Server_getAsyncOperationNonBlocking(server, &type, &request, &operation, NULL)) {
		withdraw_former(operation);
		if (!session) {
			refuse_later(operation, UA_STATUSCODE_BADSESSIONIDINVALID);
		} else if (n_calls >= CALLS_MAX || session->tasks.count >= CALLS_PER_SESSION) {
			refuse_later(operation, UA_STATUSCODE_BADTOOMANYOPERATIONS);
		} else {
			struct call *call = call_new(session, &request->callMethodRequest);

			call->operation = operation;
			call->handle = request_current()->handle;
			fs_list_append(&unanswered, &call->in_unanswered);
			fs_task_spawn(&session->tasks, run_call, call);
		}
	}
}

/* The library answers a cancelled call by itself, and does not say so. */
static void on_served(const struct request *request)
{
	UA_CancelRequest cancel;
	struct session *session;

	if (!request_is(request, UA_TYPES_CANCELREQUEST) ||
	    UA_decodeBinary(&request->body, &cancel, &UA_TYPES[UA_TYPES_CANCELREQUEST], NULL))
		return;
	session = session_of_request();
	FS_LIST_FOREACH_SAFE(call, &unanswered, struct call, in_unanswered) {
		if (call->session != session || call->handle != cancel.requestHandle)
			continue;
		/* In case the library has refused the Cancel, and still has the operation. */
		refuse(call, UA_STATUSCODE_BADREQUESTCANCELLEDBYCLIENT);
		withdraw(call);
	}
	UA_CancelRequest_clear(&cancel);
}

/* The library would send their results on the new connection, where the ids mean other requests. */
void calls_abandon(struct session *session)
{
	FS_LIST_FOREACH_SAFE(call, &unanswered, struct call, in_unanswered) {
		if (call->session != session)
			continue;
		refuse(call, UA_STATUSCODE_BADSECURECHANNELCLOSED);
		withdraw(call);
	}
}

void calls_configure(UA_ServerConfig *config)
{
	config->asyncOperationNotifyCallback = on_operation;
	config->asyncOperationTimeout = LIBRARY_TIMEOUT_MS;
	config->maxAsyncOperationQueueSize = 0;
	transport_observe(on_served);
}

void call_cancel_others(const struct call *call, const struct method *method)
{
	FS_LIST_FOREACH(other, &call->session->calls, struct call, node) {
		if (other != call && other->task &&
		    (!method || (other->method == method && same_object(other, call))))
			fs_task_cancel(other->task);
	}
}
