// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A link's life: made, opened, broken, opened again and removed. */
#include <unistd.h>

#include "daemon/log.h"
#include "fieldbusd/core.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/text.h"

#define MAX_LINKS 1024
/* Between attempts to open: the least, which a request can ask for, and the first and longest. */
#define PAUSE_LEAST_US (50 * FS_MS)
#define PAUSE_FIRST_US (500 * FS_MS)
#define PAUSE_MOST_US (15 * FS_SECOND)
#define WIND_DOWN_US (10 * FS_SECOND)

struct fs_list links = FS_LIST_INIT(links);

/* Removed links that may still hold their device. */
static struct fs_list departing = FS_LIST_INIT(departing);
static struct fs_cond departed;

static const struct fs_setting *settings_of(const struct link_driver *driver)
{
	static const struct fs_setting none[] = { { 0 } };

	return driver->settings ?: none;
}

static const char *list_kinds(struct fs_buf *text)
{
	fs_buf_add_text(text, "give a device such as /dev/ttyUSB0");
	FS_REGISTRY_FOREACH(driver, link_drivers) {
		if (driver->usage)
			fs_buf_join(text, ", or ", driver->usage);
	}
	return fs_buf_text(text);
}

static int find_driver(const struct link_spec *spec, const struct link_driver **best,
		       struct fs_error *err)
{
	fs_autobuf struct fs_buf known = { 0 };
	int best_score = 0;

	FS_REGISTRY_FOREACH(driver, link_drivers) {
		int score = driver->match(spec);

		if (score > best_score) {
			best_score = score;
			*best = driver;
		}
	}
	/* "COM3" or a bare address would otherwise pass for a modem that is unplugged. */
	if (!best_score ||
	    (!*spec->scheme && !strchr(spec->target, '/') && access(spec->target, F_OK) < 0))
		return fs_fail(err, -EINVAL, "'%s' is no known kind of link; %s", spec->text,
			       list_kinds(&known));
	return 0;
}

int link_check_option(const struct link_spec *spec, const char *key, const char *value,
		      struct fs_error *err)
{
	const struct link_driver *driver = NULL;
	fs_autofree void *scratch = NULL;
	int r = find_driver(spec, &driver, err);

	if (r < 0 || !key)
		return r;
	scratch = fs_calloc(1, driver->size);
	r = fs_settings_set(settings_of(driver), scratch, key, value, err);
	fs_settings_clear(settings_of(driver), scratch);
	return r;
}

static int configure(struct link *link, struct fs_error *err)
{
	const struct link_driver *driver = NULL;
	int r = find_driver(&link->spec, &driver, err);

	if (r < 0)
		return r;
	link->driver = driver;
	link->protocol = driver->protocol;
	link->data = fs_calloc(1, driver->size);
	link->protocol_data = fs_calloc(1, link->protocol->link_size);
	fs_settings_defaults(settings_of(driver), link->data);
	for (size_t i = 0; r >= 0 && i < link->spec.n_options; i++)
		r = fs_settings_set(settings_of(driver), link->data, link->spec.options[i].key,
				    link->spec.options[i].value, err);
	if (r >= 0 && driver->check)
		r = driver->check(link, err);
	return r < 0 ? fs_fail_within(err, r, "link %s", link->name) : 0;
}

int link_new(struct link_spec *spec, enum link_origin origin, struct link **link,
	     struct fs_error *err)
{
	fs_cleanup(link_unref) struct link *new = fs_new(struct link);
	int r;

	new->spec = *spec;
	*spec = (struct link_spec){ 0 };
	new->name = new->spec.name;
	new->origin = origin;
	new->references = 1;
	new->window = 1;
	fs_list_init(&new->devices);
	fs_list_init(&new->waiting);
	r = configure(new, err);
	if (r >= 0)
		*link = fs_take(new);
	return r;
}

struct link *link_ref(struct link *link)
{
	link->references++;
	return link;
}

void link_unref(struct link *link)
{
	if (!link || --link->references)
		return;
	if (link->driver) {
		if (link->protocol->free_link)
			link->protocol->free_link(link);
		fs_settings_clear(settings_of(link->driver), link->data);
	}
	ev_timer_stop(EV_DEFAULT, &link->reservation);
	fs_map_clear(&link->devices_by_key, NULL);
	link_spec_clear(&link->spec);
	free(link->data);
	free(link->protocol_data);
	free(link->problem);
	free(link);
}

/* @problem is NULL for a link that has come up. Failing again in the same way is no news. */
static void settle(struct link *link, const char *problem)
{
	bool news = !problem || !fs_streq(problem, link->problem);

	link->state = problem ? LINK_DOWN : LINK_UP;
	fs_replace(&link->problem, problem);
	fs_wake_all(&link->state_changed);
	if (!news || link->removed)
		return;
	fs_log_fields(problem ? LOG_WARNING : LOG_INFO,
		      FS_LOG_FIELDS("FIELDSTACK_LINK", link->name), "link %s is %s%s", link->name,
		      problem ? "down: " : "up", problem ?: "");
	publish_event("link_changed", link, NULL, NULL);
}

void link_break(struct link *link, const char *format, ...)
{
	fs_autofree char *problem = NULL;
	va_list args;

	if (link->state == LINK_DOWN)
		return;
	va_start(args, format);
	problem = fs_vformat(format, args);
	va_end(args);
	settle(link, problem);
	fs_wake_all(&link->supervisor);
}

/* Returns when the link is closed again. */
static void serve(struct link *link)
{
	bool up = link->state == LINK_CONNECTING, shielded;

	if (up) {
		settle(link, NULL);
		if (link->protocol->link_up)
			link->protocol->link_up(link);
		publish_link_up(link);
	}
	while (link->state == LINK_UP && fs_wait(&link->supervisor, FS_FOREVER) == 0)
		;
	shielded = fs_task_shield(true);
	link_break(link, "the link is being closed");
	fs_group_stop(&link->tasks);
	if (up && link->protocol->link_down)
		link->protocol->link_down(link);
	link->driver->close(link);
	fs_task_shield(shielded);
}

static bool place_is_taken(const struct link *link)
{
	FS_LIST_FOREACH(other, &departing, struct link, node) {
		if (other != link && link_spec_same_place(&other->spec, &link->spec))
			return true;
	}
	return false;
}

static void supervise(void *arg)
{
	fs_cleanup(link_unref) struct link *link = arg;
	int64_t pause_us = PAUSE_FIRST_US;
	struct fs_error err;

	link->task = fs_task_current();
	while (!link->removed && place_is_taken(link) && fs_wait(&departed, FS_FOREVER) == 0)
		;
	while (!link->removed && !fs_task_cancelled()) {
		int r;

		link->state = LINK_CONNECTING;
		link->reopen = false;
		link->opened_us = fs_monotonic_us();
		*err.message = '\0';
		r = link->driver->open(link, &err);
		if (r >= 0) {
			serve(link);
		} else {
			fs_group_stop(&link->tasks);
			link->reopen = false;
			settle(link, *err.message ? err.message : strerror(-r));
			link_fail_waiting(link);
		}
		if (r >= 0 && fs_monotonic_us() - link->opened_us > PAUSE_MOST_US)
			pause_us = PAUSE_FIRST_US;
		if (!link->reopen)
			fs_wait(&link->supervisor, pause_us);
		fs_task_sleep(fs_time_left_us(link->opened_us + PAUSE_LEAST_US));
		pause_us = FS_MIN(2 * pause_us, PAUSE_MOST_US);
	}
	link->task = NULL;
	link_remove(link);
	fs_list_remove(&link->node);
	fs_wake_all(&departed);
}

int link_refuse(const struct link *link, struct fs_error *err)
{
	if (link->removed)
		return fs_fail(err, -ENOLINK, "link %s has been removed", link->name);
	return fs_fail(err, -ENOLINK, "link %s is down: %s", link->name,
		       link->problem ?: "it is not open yet");
}

int link_wait_up(struct link *link, struct fs_error *err)
{
	if (link->state == LINK_DOWN) {
		link->reopen = true;
		fs_wake_all(&link->supervisor);
	}
	while (!link->removed && link->state != LINK_UP &&
	       (link->state == LINK_CONNECTING || link->reopen)) {
		if (fs_wait(&link->state_changed, FS_FOREVER) < 0)
			return fs_fail(err, -ECANCELED, "interrupted");
	}
	return link->state == LINK_UP && !link->removed ? 0 : link_refuse(link, err);
}

int link_start(struct link *link, struct fs_error *err)
{
	size_t count = 0;

	FS_LIST_FOREACH_SAFE(other, &links, struct link, node) {
		bool same_place = link_spec_same_place(&other->spec, &link->spec);

		count++;
		if (!same_place && !fs_streq(other->name, link->name))
			continue;
		if (other->origin == LINK_DISCOVERED && link->origin != LINK_DISCOVERED)
			link_remove(other);
		else if (same_place)
			return fs_fail(err, -EEXIST, "%s is already link %s", link->spec.text,
				       other->name);
		else
			return fs_fail(err, -EEXIST,
				       "two links are named %s; name one with NAME=SPEC",
				       link->name);
	}
	if (count >= MAX_LINKS)
		return fs_fail(err, -ENOBUFS, "more than %d links", MAX_LINKS);
	fs_list_append(&links, &link->node);
	publish_link_added(link);
	fs_task_spawn(NULL, supervise, link_ref(link));
	return 0;
}

int link_add(const char *text, enum link_origin origin, struct fs_error *err)
{
	fs_cleanup(link_unref) struct link *link = NULL;
	struct link_spec spec;

	return link_spec_parse(text, &spec, err)	   ?:
		       link_new(&spec, origin, &link, err) ?:
							     link_start(link, err);
}

void link_remove(struct link *link)
{
	struct device *device;

	if (link->removed)
		return;
	while ((device = fs_list_first(&link->devices, struct device, node)))
		device_remove(device);
	link->removed = true;
	fs_list_remove(&link->node);
	fs_list_append(&departing, &link->node);
	publish_link_removed(link);
	link_fail_waiting(link);
	fs_wake_all(&link->state_changed);
	if (link->task)
		fs_task_cancel(link->task);
}

static bool any_link_is_busy(void)
{
	FS_LIST_FOREACH(link, &links, struct link, node) {
		if (link->state == LINK_UP && (link->turns || link->n_waiting))
			return true;
	}
	return false;
}

void links_remove_all(void)
{
	int64_t deadline_us = fs_monotonic_us() + WIND_DOWN_US;

	/* A link that has not run yet is left unopened. */
	FS_LIST_FOREACH_SAFE(link, &links, struct link, node) {
		if (!link->task)
			link_remove(link);
	}
	fs_task_yield();
	while (any_link_is_busy() && fs_time_left_us(deadline_us))
		fs_task_sleep(PAUSE_LEAST_US);
	FS_LIST_FOREACH_SAFE(link, &links, struct link, node)
		link_remove(link);
}

struct link *link_find(const char *name)
{
	struct link *near = NULL;

	FS_LIST_FOREACH(link, &links, struct link, node) {
		if (!strcmp(link->name, name))
			return link;
		if (!near && (!strcmp(link->spec.text, name) || !strcasecmp(link->name, name)))
			near = link;
	}
	return near;
}

int link_get(const char *name, struct link **link, struct fs_error *err)
{
	fs_autobuf struct fs_buf names = { 0 };
	struct link *found = link_find(name);

	if (found) {
		*link = link_ref(found);
		return 0;
	}
	FS_LIST_FOREACH(other, &links, struct link, node)
		fs_buf_join(&names, ", ", other->name);
	return fs_fail(err, -ENOENT, "no link is named '%s'; there %s%s", name,
		       names.size ? "are: " : "is none at all", fs_buf_text(&names));
}

json_t *link_to_json(struct link *link)
{
	static const char *const states[] = {
		[LINK_CONNECTING] = "connecting",
		[LINK_UP] = "up",
		[LINK_DOWN] = "down",
	};
	json_t *object = json_object(), *settings = json_object(), *counters = json_object();

	fs_settings_to_json(settings_of(link->driver), link->data, settings);
	if (link->state == LINK_UP && !link->removed && link->driver->describe)
		link->driver->describe(link, settings, counters);
	fs_json_set_string(object, "name", link->name);
	fs_json_set_string(object, "protocol", link->protocol->name);
	fs_json_set_string(object, "transport", link->driver->transport);
	fs_json_set_string(object, "spec", link->spec.text);
	/* A link that is being tried again is still down. */
	fs_json_set_string(object, "state", states[link->problem ? LINK_DOWN : link->state]);
	fs_json_set_string(object, "problem", link->problem);
	fs_json_set_int(object, "devices", link->n_devices);
	fs_json_set(object, "settings", settings);
	fs_json_set(object, "counters", counters);
	return object;
}
