// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/loop.h"

#include <ev.h>
#include <math.h>

#include "util/alloc.h"
#include "util/map.h"

#define MS_PER_SECOND 1000.0

struct timer {
	ev_timer watcher;
	UA_UInt64 id;
	UA_Callback callback;
	void *application;
	void *data;
	struct fs_list noted;
};

static struct {
	UA_EventLoop interface;
	struct fs_map timers;
	UA_UInt64 last_timer_id;
	struct fs_list noted;
	/* Delayed callbacks and holds, in the order in which they came. */
	struct fs_list delays;
	ev_timer delayed_watcher;
} loop;

static void set_state(UA_EventLoopState state)
{
	*(volatile UA_EventLoopState *)&loop.interface.state = state;
}

static void timer_free(void *value)
{
	struct timer *timer = value;

	ev_timer_stop(EV_DEFAULT, &timer->watcher);
	fs_list_remove(&timer->noted);
	free(timer);
}

static void remove_timer(UA_EventLoop *el, UA_UInt64 id)
{
	struct timer *timer = fs_map_remove_bytes(&loop.timers, &id, sizeof(id));

	if (timer)
		timer_free(timer);
}

static void on_timer(struct ev_loop *ev, ev_timer *watcher, int events)
{
	struct timer fired = *FS_CONTAINER_OF(watcher, struct timer, watcher);

	if (!ev_is_active(watcher))
		remove_timer(NULL, fired.id);
	fired.callback(fired.application, fired.data);
}

static struct timer *timer_new(UA_Callback callback, void *application, void *data, UA_UInt64 *id)
{
	struct timer *timer = fs_new(struct timer);

	timer->id = ++loop.last_timer_id;
	timer->callback = callback;
	timer->application = application;
	timer->data = data;
	ev_init(&timer->watcher, on_timer);
	fs_map_put_bytes(&loop.timers, &timer->id, sizeof(timer->id), timer);
	if (id)
		*id = timer->id;
	return timer;
}

static void timer_start(struct timer *timer, ev_tstamp after, ev_tstamp repeat)
{
	ev_timer_stop(EV_DEFAULT, &timer->watcher);
	ev_timer_set(&timer->watcher, after, repeat);
	ev_timer_start(EV_DEFAULT, &timer->watcher);
}

/* Timers of one interval expire together, which takes one wake-up for all of them. */
static void timer_cycle(struct timer *timer, UA_Double interval_ms)
{
	ev_tstamp interval = interval_ms / MS_PER_SECOND;

	timer_start(timer, interval - fmod(ev_now(EV_DEFAULT), interval), interval);
}

static UA_StatusCode add_cyclic(UA_EventLoop *el, UA_Callback callback, void *application,
				void *data, UA_Double interval_ms, UA_DateTime *base,
				UA_TimerPolicy policy, UA_UInt64 *id)
{
	if (!(interval_ms > 0))
		return UA_STATUSCODE_BADINTERNALERROR;
	timer_cycle(timer_new(callback, application, data, id), interval_ms);
	return UA_STATUSCODE_GOOD;
}

static UA_StatusCode modify_cyclic(UA_EventLoop *el, UA_UInt64 id, UA_Double interval_ms,
				   UA_DateTime *base, UA_TimerPolicy policy)
{
	struct timer *timer = fs_map_get_bytes(&loop.timers, &id, sizeof(id));

	if (!timer || !(interval_ms > 0))
		return UA_STATUSCODE_BADNOTFOUND;
	timer_cycle(timer, interval_ms);
	return UA_STATUSCODE_GOOD;
}

static UA_StatusCode add_timed(UA_EventLoop *el, UA_Callback callback, void *application,
			       void *data, UA_DateTime date, UA_UInt64 *id)
{
	timer_start(timer_new(callback, application, data, id),
		    (ev_tstamp)(date - UA_DateTime_nowMonotonic()) / UA_DATETIME_SEC, 0);
	return UA_STATUSCODE_GOOD;
}

/* Only UA_Server_run_iterate() asks, and libev does its job here. */
static UA_DateTime next_cyclic_time(UA_EventLoop *el)
{
	return UA_INT64_MAX;
}

static void note_timer(void *value, void *context)
{
	struct timer *timer = value;

	if (timer->watcher.repeat > 0 && !fs_list_linked(&timer->noted)) {
		fs_list_append(&loop.noted, &timer->noted);
		++*(size_t *)context;
	}
}

size_t ua_loop_note_timers(void)
{
	size_t count = 0;

	fs_map_visit(&loop.timers, note_timer, &count);
	return count;
}

void ua_loop_run_noted_timers(void)
{
	FS_LIST_FOREACH_SAFE(timer, &loop.noted, struct timer, noted)
		timer->callback(timer->application, timer->data);
}

static struct ua_delay *first_due(void)
{
	struct ua_delay *first = fs_list_first(&loop.delays, struct ua_delay, node);

	return first && first->callback ? first : NULL;
}

static void run_delayed(void)
{
	struct ua_delay *delay;

	while ((delay = first_due())) {
		UA_DelayedCallback delayed = *delay->callback;

		fs_list_remove(&delay->node);
		free(delay);
		if (delayed.callback)
			delayed.callback(delayed.application, delayed.context);
	}
}

static void on_delayed(struct ev_loop *ev, ev_timer *watcher, int events)
{
	run_delayed();
}

static void schedule_delayed(void)
{
	if (first_due() && !ev_is_active(&loop.delayed_watcher)) {
		ev_timer_set(&loop.delayed_watcher, 0, 0);
		ev_timer_start(EV_DEFAULT, &loop.delayed_watcher);
	}
}

static void append_delay(struct ua_delay *delay, UA_DelayedCallback *delayed)
{
	delay->callback = delayed;
	fs_list_append(&loop.delays, &delay->node);
	schedule_delayed();
}

void ua_loop_delay(UA_Callback release, void *context)
{
	struct ua_delay *delay = fs_new(struct ua_delay);

	delay->own = (UA_DelayedCallback){ .callback = release, .context = context };
	append_delay(delay, &delay->own);
}

static void add_delayed(UA_EventLoop *el, UA_DelayedCallback *delayed)
{
	append_delay(fs_new(struct ua_delay), delayed);
}

static void remove_delayed(UA_EventLoop *el, UA_DelayedCallback *delayed)
{
	FS_LIST_FOREACH(delay, &loop.delays, struct ua_delay, node) {
		if (delay->callback == delayed) {
			fs_list_remove(&delay->node);
			free(delay);
			return;
		}
	}
}

void ua_loop_hold(struct ua_delay *hold)
{
	hold->callback = NULL;
	fs_list_append(&loop.delays, &hold->node);
}

void ua_loop_release(struct ua_delay *hold)
{
	fs_list_remove(&hold->node);
	schedule_delayed();
}

/* The daemon starts and stops its one event source itself. */
static UA_StatusCode register_source(UA_EventLoop *el, UA_EventSource *source)
{
	source->eventLoop = el;
	source->next = el->eventSources;
	el->eventSources = source;
	return UA_STATUSCODE_GOOD;
}

static UA_StatusCode deregister_source(UA_EventLoop *el, UA_EventSource *source)
{
	return UA_STATUSCODE_BADNOTSUPPORTED;
}

static UA_StatusCode start(UA_EventLoop *el)
{
	set_state(UA_EVENTLOOPSTATE_STARTED);
	return UA_STATUSCODE_GOOD;
}

static void stop(UA_EventLoop *el)
{
	set_state(UA_EVENTLOOPSTATE_STOPPED);
}

/* The library calls this only while it shuts down, when the connections are gone. */
static UA_StatusCode run(UA_EventLoop *el, UA_UInt32 timeout_ms)
{
	run_delayed();
	return UA_STATUSCODE_GOOD;
}

static UA_StatusCode destroy(UA_EventLoop *el)
{
	run_delayed();
	ev_timer_stop(EV_DEFAULT, &loop.delayed_watcher);
	fs_map_clear(&loop.timers, timer_free);
	return UA_STATUSCODE_GOOD;
}

static UA_DateTime now(UA_EventLoop *el)
{
	return UA_DateTime_now();
}

static UA_DateTime now_monotonic(UA_EventLoop *el)
{
	return UA_DateTime_nowMonotonic();
}

static UA_Int64 utc_offset(UA_EventLoop *el)
{
	return UA_DateTime_localTimeUtcOffset();
}

static void no_lock(UA_EventLoop *el)
{
}

UA_EventLoop *ua_loop_new(const UA_Logger *logger)
{
	UA_EventLoop *el = &loop.interface;

	fs_list_init(&loop.noted);
	fs_list_init(&loop.delays);
	ev_init(&loop.delayed_watcher, on_delayed);
	el->logger = logger;
	el->start = start;
	el->stop = stop;
	el->run = run;
	el->free = destroy;
	el->dateTime_now = now;
	el->dateTime_nowMonotonic = now_monotonic;
	el->dateTime_localTimeUtcOffset = utc_offset;
	el->nextCyclicTime = next_cyclic_time;
	el->addCyclicCallback = add_cyclic;
	el->modifyCyclicCallback = modify_cyclic;
	el->removeCyclicCallback = remove_timer;
	el->addTimedCallback = add_timed;
	el->addDelayedCallback = add_delayed;
	el->removeDelayedCallback = remove_delayed;
	el->registerEventSource = register_source;
	el->deregisterEventSource = deregister_source;
	el->lock = no_lock;
	el->unlock = no_lock;
	return el;
}
