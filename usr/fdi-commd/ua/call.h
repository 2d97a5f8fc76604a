/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Method calls. Each runs in a task of its session, so one that waits delays no other. */
#pragma once

#include "fdi-commd/model/node.h"
#include "fdi-commd/ua/service-error.h"
#include "fdi-commd/ua/session.h"

#define CALLS_PER_SESSION 128
/* Each may take a connection to fieldbusd. */
#define CALLS_MAX 512

struct call {
	const struct method *method;
	struct session *session;
	/* Those of the method's node, or NULL. */
	struct link *link;
	struct device *device;
	/* Why it failed, for the log. */
	struct fs_error err;

	/* The rest is private. */
	struct fs_list node;
	struct fs_task *task;
	ev_timer deadline;
	/* The library's, until it has been answered or withdrawn. */
	void *operation;
	uint32_t handle;
	struct fs_list in_unanswered;
	UA_CallMethodRequest request;
	UA_Variant outputs[ARGUMENTS_MAX];
	enum service_error result;
	/* For a method in steps: it has been started, and is finished. */
	bool running;
	bool finished;
	struct fs_cond changed;
};

struct method {
	const struct signature *signature;
	/* The inputs have their declared types. It gives the last output, and may wait. */
	enum service_error (*run)(struct call *call);
	/* Needs the write role, whatever its arguments. */
	bool writes;
	/*
	 * Its last input is a ServiceId. If it takes long, the client is told "started" and a
	 * delay, and fetches the result by making the same call again.
	 */
	bool in_steps;
};

void emit_method(struct visit *visit, const struct method *method);

/* An input of any integer type or Boolean; and one of ByteString, Byte array, String or XML. */
int64_t call_number(const struct call *call, size_t index);
UA_ByteString call_octets(const struct call *call, size_t index);

/* The caller frees *@text. Fails with -EINVAL. */
int call_text(struct call *call, size_t index, char **text);

/* Copies an output of its declared type. One that is not set is zero or empty. */
void call_output(struct call *call, size_t index, const void *value);
void call_output_octets(struct call *call, size_t index, const void *data, size_t size);

/* Cancels the other calls of @call's session: all, or those of @method on the same object. */
void call_cancel_others(const struct call *call, const struct method *method);

/* Fails the calls that @session made on a connection that it is about to leave. */
void calls_abandon(struct session *session);

void calls_configure(UA_ServerConfig *config);

/* Call when the server has been made, and again when it has started. Tells if it is known. */
bool calls_note_result_timer(void);
