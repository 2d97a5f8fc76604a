// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/device/session.h"

#include "fdi-pkgd/description.h"
#include "fdi-pkgd/pkgd.h"
#include "ipc/server.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/map.h"

/* How long a writer waits for another, and for a method that may be waiting for a person. */
#define WRITE_PATIENCE_US (300 * FS_SECOND)
#define METHOD_PATIENCE_US (3 * FS_SECOND)
#define MESSAGES_MAX 100

/* What outlasts a call. It is dropped while it has no session and no locals. */
struct device_state {
	unsigned int sessions;
	const struct device_session *holder;
	bool held_by_method;
	struct fs_cond released;
	json_t *locals;
};

static struct fs_map states;

int device_pause(void *context, uint32_t duration_ms)
{
	return duration_ms ? fs_task_sleep(duration_ms * FS_MS) : fs_task_yield();
}

void device_host_offline(struct model_instance *instance)
{
	static const struct model_host host = { .pause = device_pause };

	model_set_host(instance, &host, NULL);
}

static int note_message(void *context, const struct model_prompt *prompt, json_t **answer,
			struct fs_error *err)
{
	struct device_session *session = context;

	if (prompt->kind == MODEL_PROMPT_SELECT || prompt->kind == MODEL_PROMPT_VALUE)
		return fs_fail(err, -ECONNABORTED,
			       "the description asks \"%s\"; use \"fieldctl menu\" to answer",
			       prompt->text);
	if (json_array_size(session->messages) < MESSAGES_MAX)
		json_array_append_new(session->messages, fs_json_string(prompt->text));
	return 0;
}

static void finish_regardless(void *context, bool begins)
{
	fs_task_shield(begins);
}

int device_add_block(struct model_instance *instance, const json_t *block)
{
	return model_add_block(instance, &(struct model_block){
						 .tag = fs_json_get_string(block, "tag") ?: "",
						 .kind = fs_json_get_string(block, "kind"),
						 .vfd = fs_json_get_int(block, "vfd", 0),
						 .dd_item = fs_json_get_int(block, "dd_item", 0),
						 .profile = fs_json_get_int(block, "profile", 0),
					 });
}

void device_session_reset(struct device_session *session)
{
	static const struct model_host host = { device_pause, note_message, finish_regardless };
	const json_t *blocks = fs_json_get(session->device, "blocks");

	model_instance_free(session->instance);
	session->instance = model_instance_new(session->description->model);
	json_array_clear(session->messages);
	for (size_t i = 0; i < json_array_size(blocks); i++)
		device_add_block(session->instance, json_array_get(blocks, i));
	model_set_language(session->instance, session->language);
	model_set_host(session->instance, &host, session);
	model_set_transport(session->instance, &device_transport, session);
	model_load_locals(session->instance, session->state->locals);
}

/* A long address stays the same when the poll address is written. */
static char *address_of(const json_t *device)
{
	const char *long_address = fs_json_get_string(device, "long_address");

	if (long_address && !fs_json_get(device, "parent"))
		return fs_format("%s@%s", fs_json_get_string(device, "link"), long_address);
	return fs_strdup(fs_json_get_string(device, "path"));
}

int device_session_open(struct fs_call *call, const json_t *params, struct device_session **result,
			struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session =
		fs_new(struct device_session);
	int ret = pkgd_resolve(fs_json_get_string(params, "device"), &session->device, err);

	if (ret < 0)
		return ret;
	ret = description_for_device(session->device, &session->description, err);
	if (ret == -ENOENT || ret == -ENOTSUP)
		fs_json_set_bool(fs_call_details(call), "no_description", true);
	if (ret < 0)
		return ret;
	session->messages = json_array();
	session->address = address_of(session->device);
	session->actor = fs_strdup(fs_call_actor(call));
	session->language = fs_strdup(fs_json_get_string(params, "language"));
	session->may_write = !fs_call_check_write(call, &session->why_not);
	session->confirmed = fs_json_get_bool(params, "confirm");
	session->state = fs_map_get(&states, session->address) ?: fs_new(struct device_state);
	session->state->sessions++;
	fs_map_put(&states, session->address, session->state);
	device_session_reset(session);
	*result = fs_take(session);
	return 0;
}

static void leave_state(struct device_session *session)
{
	struct device_state *state = session->state;

	if (session->holds_device) {
		json_t *locals = model_save_locals(session->instance);

		json_decref(state->locals);
		state->locals = locals;
		state->holder = NULL;
		fs_wake_all(&state->released);
	}
	if (--state->sessions || json_object_size(state->locals))
		return;
	fs_map_remove(&states, session->address);
	json_decref(state->locals);
	free(state);
}

void device_session_free(struct device_session *session)
{
	if (!session)
		return;
	if (session->state)
		leave_state(session);
	model_instance_free(session->instance);
	if (session->description)
		description_unref(session->description);
	json_decref(session->device);
	json_decref(session->messages);
	free(session->address);
	free(session->actor);
	free(session->language);
	free(session);
}

int device_session_hold(struct device_session *session, bool method, struct fs_error *err)
{
	struct device_state *state = session->state;

	if (!session->may_write)
		return fs_fail(err, -EACCES, "%s", session->why_not.message);
	if (session->holds_device)
		return 0;
	while (state->holder) {
		int ret = fs_wait(&state->released,
				  state->held_by_method ? METHOD_PATIENCE_US : WRITE_PATIENCE_US);

		if (ret == -ECANCELED)
			return fs_fail(err, ret, "cancelled");
		if (ret < 0 && state->holder)
			return fs_fail(err, -EBUSY, "%s is %s the device", state->holder->actor,
				       state->held_by_method ? "running a method on" :
							       "writing to");
	}
	state->holder = session;
	state->held_by_method = method;
	session->holds_device = true;
	model_load_locals(session->instance, state->locals);
	return 0;
}

int device_session_write(struct device_session *session, const json_t *values, unsigned int flags,
			 json_t **changes, struct fs_error *err)
{
	int ret = flags & MODEL_WRITE_DRY_RUN ? 0 : device_session_hold(session, false, err);

	if (ret < 0 && changes)
		*changes = json_array();
	ret = ret ?: model_write(session->instance, values, flags, changes, err);
	return ret == -EROFS ? -EINVAL : ret;
}
