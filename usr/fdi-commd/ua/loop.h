/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* open62541's event loop interface on libev, so that the daemon has one loop and one thread. */
#pragma once

#include <open62541/plugin/eventloop.h>

#include "util/list.h"

/* The process's one loop. The server that is given it also frees it. */
UA_EventLoop *ua_loop_new(const UA_Logger *logger);

struct ua_delay {
	struct fs_list node;
	/* NULL for a hold. */
	UA_DelayedCallback *callback;
	UA_DelayedCallback own;
};

/*
 * The library frees sessions from delayed callbacks, trusting that no request outlasts a cycle of
 * the loop. Here a request may, so it holds back the callbacks that are added while it lasts.
 */
void ua_loop_hold(struct ua_delay *hold);
void ua_loop_release(struct ua_delay *hold);

/* Calls @release(NULL, @context) once the requests that are being served now are over. */
void ua_loop_delay(UA_Callback release, void *context);

/* Notes the cyclic callbacks that exist now, and gives their number. */
size_t ua_loop_note_timers(void);
/* Runs the noted callbacks ahead of their time. */
void ua_loop_run_noted_timers(void);
