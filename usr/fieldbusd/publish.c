// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Subscribe, Monitor and Events. */
#include "fieldbusd/publish.h"

#include "daemon/log.h"
#include "fieldbusd/core.h"
#include "fieldbusd/feed.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/text.h"

struct subscriber {
	struct fs_list node;
	/* NULL for all links. */
	struct link *link;
	/* The key of one device, which so outlasts being lost and found again; or NULL. */
	char *key;
	struct feed feed;
};

static struct fs_list of_data = FS_LIST_INIT(of_data);
static struct fs_list of_frames = FS_LIST_INIT(of_frames);
static struct fs_list of_events = FS_LIST_INIT(of_events);

static bool covers(const struct subscriber *subscriber, const struct link *link)
{
	return !subscriber->link || subscriber->link == link;
}

static unsigned int count_covering(struct fs_list *list, const struct link *link)
{
	unsigned int count = 0;

	FS_LIST_FOREACH(subscriber, list, struct subscriber, node)
		count += covers(subscriber, link);
	return count;
}

bool publish_is_awaited(struct link *link, const char *key)
{
	const struct device *device = key ? device_by_key(link, key) : NULL;

	FS_LIST_FOREACH(subscriber, &of_data, struct subscriber, node) {
		if (covers(subscriber, link) &&
		    (key ? fs_streq(subscriber->key, key) : !subscriber->key))
			return true;
	}
	return device && device_is_watched(device);
}

static void deliver(struct fs_list *list, const struct link *link, const struct device *device,
		    json_t *reply)
{
	FS_LIST_FOREACH(subscriber, list, struct subscriber, node) {
		if (covers(subscriber, link) &&
		    (!subscriber->key || (device && fs_streq(subscriber->key, device->key))))
			feed_add(&subscriber->feed, reply);
	}
	json_decref(reply);
}

static json_t *reply_with_data(const struct link *link, int64_t time_us, const void *data,
			       size_t size)
{
	json_t *reply = json_object();

	fs_json_set_string(reply, "link", link->name);
	fs_json_set_int(reply, "time_us", time_us);
	fs_json_set(reply, "data", fs_json_hex(data, size));
	return reply;
}

void publish_data(struct link *link, const struct publication *publication)
{
	fs_autofree char *path = NULL;
	json_t *reply;

	if (fs_list_empty(&of_data))
		return;
	reply = reply_with_data(link, publication->time_us, publication->data, publication->size);
	path = publication->device ? device_path(publication->device) : NULL;
	fs_json_set_string(reply, "path", path);
	if (publication->kind) {
		fs_json_set_string(reply, "kind", publication->kind);
		fs_json_set_int(reply, "vfd", publication->vfd);
		fs_json_set_int(reply, "index", publication->index);
	}
	deliver(&of_data, link, publication->device, reply);
}

void publish_frame(struct link *link, const char *format, bool sent, int64_t time_us,
		   const void *data, size_t size, const char *error)
{
	json_t *reply;

	if (!link->monitors)
		return;
	reply = reply_with_data(link, time_us, data, size);
	fs_json_set_string(reply, "format", format);
	fs_json_set_bool(reply, "sent", sent);
	fs_json_set_string(reply, "error", error);
	deliver(&of_frames, link, NULL, reply);
}

bool publish_wants_events(void)
{
	return !fs_list_empty(&of_events);
}

void publish_event(const char *kind, struct link *link, json_t *device, json_t *problem)
{
	if (publish_wants_events())
		deliver(&of_events, NULL, NULL,
			json_pack("{ss so* sO* sO*}", "kind", kind, "link",
				  link ? link_to_json(link) : NULL, "device", device, "problem",
				  problem));
}

json_t *problem_to_json(const struct link *link, int address, const char *kind, const char *message)
{
	json_t *problem = json_object();

	fs_json_set_string(problem, "link", link->name);
	fs_json_set(problem, "address",
		    address == DEVICE_NO_ADDRESS ? NULL : json_integer(address));
	fs_json_set_string(problem, "kind", kind);
	fs_json_set_string(problem, "message", message);
	return problem;
}

void publish_problem(struct link *link, int address, const char *kind, const char *format, ...)
{
	static struct fs_log_limit limit;
	fs_autofree char *message = NULL;
	fs_autojson json_t *problem = NULL;
	va_list args;

	va_start(args, format);
	message = fs_vformat(format, args);
	va_end(args);
	if (fs_log_allow(&limit))
		fs_log_fields(LOG_WARNING, FS_LOG_FIELDS("FIELDSTACK_LINK", link->name),
			      "link %s: %s", link->name, message);
	problem = problem_to_json(link, address, kind, message);
	publish_event("problem", NULL, NULL, problem);
}

static void recount_monitors(void)
{
	FS_LIST_FOREACH(link, &links, struct link, node) {
		bool had = link->monitors;

		link->monitors = count_covering(&of_frames, link);
		if (had != !!link->monitors && link->state == LINK_UP &&
		    link->driver->monitors_changed)
			link->driver->monitors_changed(link);
	}
}

void publish_link_added(struct link *link)
{
	link->monitors = count_covering(&of_frames, link);
	publish_event("link_added", link, NULL, NULL);
}

/* A link that cannot publish is no reason to refuse a subscription to all. */
static void ask_to_publish(void *arg)
{
	struct link *link = arg;
	struct fs_error err;

	if (link->protocol->subscribe(link, NULL, &err) < 0)
		fs_log(LOG_DEBUG, "link %s does not publish: %s", link->name, err.message);
}

static void start_publishing(struct link *link)
{
	if (link->state == LINK_UP && link->protocol->subscribe)
		fs_task_spawn(&link->tasks, ask_to_publish, link);
}

void publish_link_up(struct link *link)
{
	if (link->monitors && link->driver->monitors_changed)
		link->driver->monitors_changed(link);
	FS_LIST_FOREACH(subscriber, &of_data, struct subscriber, node) {
		if (!subscriber->link) {
			start_publishing(link);
			return;
		}
	}
}

void publish_link_removed(struct link *link)
{
	struct fs_list *lists[] = { &of_data, &of_frames };

	FS_ARRAY_FOREACH(list, lists) {
		FS_LIST_FOREACH(subscriber, *list, struct subscriber, node) {
			if (subscriber->link == link)
				feed_close(&subscriber->feed);
		}
	}
	publish_event("link_removed", link, NULL, NULL);
}

static void subscriber_clear(struct subscriber *subscriber)
{
	fs_list_remove(&subscriber->node);
	feed_clear(&subscriber->feed);
	link_unref(subscriber->link);
	free(subscriber->key);
	recount_monitors();
}

/* Takes over @greeting. */
static struct subscriber *enlist(struct subscriber *subscriber, struct fs_list *list,
				 json_t *greeting)
{
	fs_list_append(list, &subscriber->node);
	feed_add(&subscriber->feed, greeting);
	json_decref(greeting);
	return subscriber;
}

/* A stream ends only with its link or its client. */
static int serve(struct subscriber *subscriber, struct fs_error *err)
{
	if (subscriber->link && subscriber->link->removed)
		feed_close(&subscriber->feed);
	recount_monitors();
	return feed_run(&subscriber->feed, fs_call_current(), err) ?:
		       link_refuse(subscriber->link, err);
}

static json_t *timed_greeting(void)
{
	return json_pack("{sI}", "time_us", (json_int_t)fs_realtime_us());
}

int bus_subscribe(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_scoped(subscriber_clear) struct subscriber subscriber = { 0 };
	fs_cleanup(device_unref) struct device *device = NULL;
	int r = 0;

	if (fs_json_get(params, "device"))
		r = device_resolve(fs_json_get_string(params, "device"), &device, err);
	else if (fs_json_get(params, "link"))
		r = link_get(fs_json_get_string(params, "link"), &subscriber.link, err);
	if (device) {
		subscriber.link = link_ref(device->link);
		subscriber.key = fs_strdup(device->key);
	}
	if (r < 0)
		return r;
	/* First, since a server may publish as soon as it has been asked. */
	enlist(&subscriber, &of_data, timed_greeting());
	if (subscriber.link && subscriber.link->protocol->subscribe)
		r = subscriber.link->protocol->subscribe(subscriber.link, device, err);
	if (r < 0)
		return r;
	if (!subscriber.link) {
		FS_LIST_FOREACH(link, &links, struct link, node)
			start_publishing(link);
	}
	return serve(&subscriber, err);
}

int bus_monitor(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_scoped(subscriber_clear) struct subscriber subscriber = { 0 };
	const char *name = fs_json_get_string(params, "link");
	int r = name ? link_get(name, &subscriber.link, err) : 0;

	if (r >= 0 && name)
		r = link_wait_up(subscriber.link, err);
	return r < 0 ? r : serve(enlist(&subscriber, &of_frames, timed_greeting()), err);
}

int bus_events(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_scoped(subscriber_clear) struct subscriber subscriber = { 0 };

	return serve(enlist(&subscriber, &of_events, json_pack("{ss}", "kind", "ready")), err);
}
