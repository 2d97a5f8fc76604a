// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Run, Edit and Answer. A method has a task of its own, since it lives on between the call that
 * ends with its prompt and the call that brings the answer. A connection has one run at a time.
 */
#include "fdi-pkgd/device/methods.h"
#include "util/alloc.h"
#include "util/clock.h"

#define ANSWER_TIMEOUT_US (600 * FS_SECOND)
#define MESSAGES_QUEUED_MAX 64
#define RUNS_MAX 64

struct run {
	/* The connection and the task hold one each. */
	unsigned int references;
	int64_t number;
	struct device_session *session;
	/* One of the two. */
	char *method;
	json_t *values;

	struct fs_task *task;
	struct fs_cond changed;
	json_t *messages, *prompt, *answer, *changes;
	/* A call is passing on what the method says. */
	bool attended;
	bool refused, aborting, done;
	int result;
	struct fs_error error;
};

static const char run_key;
static unsigned int runs_active;

static void run_unref(struct run *run)
{
	if (--run->references)
		return;
	free(run->method);
	json_decref(run->values);
	json_decref(run->messages);
	json_decref(run->prompt);
	json_decref(run->answer);
	json_decref(run->changes);
	free(run);
}

static void abandon(void *data)
{
	struct run *run = data;

	if (!run)
		return;
	run->refused = true;
	fs_wake_all(&run->changed);
	if (run->task)
		fs_task_cancel(run->task);
	run_unref(run);
}

static void mark_aborting(void *context, bool begins)
{
	struct run *run = context;

	run->aborting = begins;
	fs_task_shield(begins);
}

static int tell(struct run *run, const char *text, struct fs_error *err)
{
	while (run->attended && json_array_size(run->messages) >= MESSAGES_QUEUED_MAX) {
		if (fs_wait(&run->changed, ANSWER_TIMEOUT_US) < 0)
			return fs_fail(err, -ECANCELED, "cancelled");
	}
	if (json_array_size(run->messages) < MESSAGES_QUEUED_MAX)
		json_array_append_new(run->messages, fs_json_string(text));
	fs_wake_all(&run->changed);
	return 0;
}

static json_t *prompt_json(const struct model_prompt *prompt)
{
	static const char *const kinds[] = { NULL, "acknowledge", "select", "value" };

	return json_pack("{ss so sO* sO* sO* so*}", "kind", kinds[prompt->kind], "text",
			 fs_json_string(prompt->text), "options", prompt->options, "value",
			 prompt->value, "parameter", prompt->parameter, "problem",
			 prompt->problem ? fs_json_string(prompt->problem) : NULL);
}

static int ask(void *context, const struct model_prompt *prompt, json_t **answer,
	       struct fs_error *err)
{
	struct run *run = context;
	int ret = 0;

	/* Once the user has said no, an abort method's acknowledgements are only shown. */
	if (prompt->kind == MODEL_PROMPT_MESSAGE ||
	    (run->refused && run->aborting && prompt->kind == MODEL_PROMPT_ACKNOWLEDGE))
		return tell(run, prompt->text, err);
	if (!run->refused)
		run->prompt = prompt_json(prompt);
	fs_wake_all(&run->changed);
	while (run->prompt && !run->refused && !ret)
		ret = fs_wait(&run->changed, ANSWER_TIMEOUT_US);
	json_decref(fs_take(run->prompt));
	run->refused |= ret < 0;
	if (run->refused)
		return fs_fail(err, -ECANCELED, "aborted %s",
			       ret == -ETIMEDOUT ? "after ten minutes without an answer" :
						   "by the user");
	*answer = fs_take(run->answer);
	return 0;
}

static void carry_out(void *data)
{
	static const struct model_host host = { device_pause, ask, mark_aborting };
	struct run *run = data;
	struct device_session *session = run->session;

	run->task = fs_task_current();
	model_set_host(session->instance, &host, run);
	if (run->refused)
		run->result = fs_fail(&run->error, -ECANCELED, "cancelled");
	else if (run->method)
		run->result = model_run(session->instance, run->method, &run->error);
	else
		run->result =
			device_session_write(session, run->values, 0, &run->changes, &run->error);
	device_session_free(fs_take(run->session));
	run->task = NULL;
	run->done = true;
	runs_active--;
	fs_wake_all(&run->changed);
	run_unref(run);
}

/* Passes on messages until the method asks or ends. */
static int attend(struct fs_call *call, struct run *run, json_t *reply, struct fs_error *err)
{
	int ret = 0;

	run->attended = true;
	while (!ret && (json_array_size(run->messages) || (!run->prompt && !run->done))) {
		json_t *message = json_incref(json_array_get(run->messages, 0));

		if (message) {
			json_array_remove(run->messages, 0);
			fs_wake_all(&run->changed);
			ret = fs_call_send(call, json_pack("{so}", "message", message));
		} else {
			ret = fs_wait(&run->changed, FS_FOREVER);
		}
	}
	run->attended = false;
	fs_wake_all(&run->changed);
	if (ret < 0)
		return fs_fail(err, ret, "cancelled");
	if (!run->done) {
		fs_json_set_int(reply, "run", run->number);
		json_object_set(reply, "prompt", run->prompt);
		return 0;
	}
	if (run->changes)
		json_object_set(run->result < 0 ? fs_call_details(call) : reply, "changes",
				run->changes);
	fs_json_set_bool(reply, "done", true);
	*err = run->error;
	return run->result;
}

int device_run(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	const char *method = fs_json_get_string(params, "method");
	static int64_t last_number;
	struct run *run;
	int ret;

	fs_call_attach(call, &run_key, NULL, abandon);
	ret = device_session_open(call, params, &session, err);
	/* A reader may run a method, and fieldbusd refuses any write that it tries. */
	if (!ret && (session->may_write || !method))
		ret = device_session_hold(session, true, err);
	if (ret < 0)
		return ret;
	if (runs_active == RUNS_MAX)
		return fs_fail(err, -ENOBUFS, "%d methods are running already", RUNS_MAX);
	runs_active++;
	run = fs_new(struct run);
	*run = (struct run){ .references = 2,
			     .number = ++last_number,
			     .session = fs_take(session),
			     .method = fs_strdup(method),
			     .messages = json_array() };
	if (!method)
		run->values = json_pack("[{sO sO}]", "name", json_object_get(params, "name"),
					"value", json_object_get(params, "value"));
	fs_call_attach(call, &run_key, run, abandon);
	fs_task_spawn(NULL, carry_out, run);
	return attend(call, run, reply, err);
}

int device_answer(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	struct run *run = fs_call_attached(call, &run_key);

	if (!run || run->number != fs_json_get_int(params, "run", 0))
		return fs_fail(err, -ENOENT, "this connection has no such run");
	if (run->prompt) {
		json_decref(fs_take(run->prompt));
		run->refused = fs_json_get_bool(params, "abort");
		run->answer = json_incref(fs_json_get(params, "answer"));
		fs_wake_all(&run->changed);
	}
	return attend(call, run, reply, err);
}
