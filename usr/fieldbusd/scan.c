// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A survey: the scans of several links at once, and what they find. */
#include "fieldbusd/core.h"
#include "util/alloc.h"
#include "util/clock.h"

#define MAX_ADDRESS 65535
#define MAX_PROBLEMS 10000
/* A client that keeps asking for a missing tag must not keep the links scanning. */
#define QUICK_PAUSE_US (10 * FS_SECOND)

struct part {
	struct scan scan;
	uint64_t started;
	struct device **found;
	size_t n_found;
	struct fs_map found_by_key;
};

struct survey {
	struct part *parts;
	size_t n_parts;
	size_t running;
	json_t *problems;
	/* Replies that wait for the client; NULL if it wants none. */
	json_t *news;
	bool progressed;
	struct fs_cond changed;
};

static void tell(struct survey *survey, const char *key, json_t *value)
{
	json_array_append_new(survey->news, json_pack("{so}", key, value));
	fs_wake_all(&survey->changed);
}

void scan_found(struct scan *scan, struct device *device)
{
	struct part *part = FS_CONTAINER_OF(scan, struct part, scan);

	device_announce(device);
	device->seen = device_clock();
	if (fs_map_put(&part->found_by_key, device->key, device) == device)
		return;
	*fs_append(part->found, part->n_found) = device_ref(device);
	if (scan->survey->news)
		tell(scan->survey, "device", device_to_json(device));
}

void scan_progress(struct scan *scan, unsigned int done, unsigned int total)
{
	scan->done = done;
	scan->total = total;
	scan->survey->progressed = true;
	fs_wake_all(&scan->survey->changed);
}

void scan_problem(struct scan *scan, int address, const char *kind, const char *format, ...)
{
	fs_autofree char *message = NULL;
	struct survey *survey = scan->survey;
	json_t *problem;
	va_list args;

	FS_LIST_FOREACH(device, &scan->link->devices, struct device, node) {
		for (const struct device *up = device; up; up = up->parent) {
			if (address != DEVICE_NO_ADDRESS && up->address == address)
				device->seen = device_clock();
		}
	}
	if (json_array_size(survey->problems) >= MAX_PROBLEMS)
		return;
	va_start(args, format);
	message = fs_vformat(format, args);
	va_end(args);
	problem = problem_to_json(scan->link, address, kind, message);
	json_array_append_new(survey->problems, problem);
	if (survey->news)
		tell(survey, "problem", json_incref(problem));
}

bool scan_limit(struct scan *scan, int lowest, int highest, int *first, int *last)
{
	*first = FS_MAX(scan->first, lowest);
	*last = scan->last < 0 ? highest : FS_MIN(scan->last, highest);
	if (*first > *last)
		scan_problem(scan, DEVICE_NO_ADDRESS, "out_of_range",
			     "%s was not scanned: its addresses are %d to %d", scan->link->name,
			     lowest, highest);
	return *first <= *last;
}

static bool should_have_answered(const struct part *part, const struct device *device)
{
	const struct scan *scan = &part->scan;
	bool in_range = device->address >= scan->first && device->address <= scan->last;

	if (scan->first < 0 || !device->parent)
		return scan->first < 0 || in_range;
	/* One without an address is listed by its I/O system, whatever the range. */
	return device->parent->seen > part->started &&
	       (in_range || device->address == DEVICE_NO_ADDRESS);
}

static void remove_missing(const struct part *part)
{
	fs_autofree struct device **missing = NULL;
	size_t count = 0;

	FS_LIST_FOREACH(device, &part->scan.link->devices, struct device, node) {
		if (device->seen < part->started && should_have_answered(part, device))
			*fs_append(missing, count) = device_ref(device);
	}
	for (size_t i = 0; i < count; i++) {
		device_remove(missing[i]);
		device_unref(missing[i]);
	}
}

static int scan_link(struct part *part, struct fs_error *err)
{
	struct link *link = part->scan.link;
	int r;

	part->started = device_clock();
	r = link_wait_up(link, err) ?: link->protocol->scan(&part->scan, err);
	if (r >= 0 && fs_task_cancelled())
		return fs_fail(err, -ECANCELED, "interrupted");
	if (r >= 0 && part->scan.first < 0)
		link->scanned_us = fs_monotonic_us();
	return FS_MIN(r, 0);
}

static void run_part(void *arg)
{
	struct part *part = arg;
	struct scan *scan = &part->scan;
	struct fs_error err;
	int r = scan_link(part, &err);

	if (r >= 0)
		remove_missing(part);
	else if (r != -ECANCELED)
		scan_problem(scan, DEVICE_NO_ADDRESS, r == -ENOLINK ? "link_down" : "failed", "%s",
			     err.message);
	scan->survey->running--;
	scan_progress(scan, scan->total, scan->total);
}

static void survey_clear(struct survey *survey)
{
	for (struct part *part = survey->parts; survey->n_parts--; part++) {
		for (size_t i = 0; i < part->n_found; i++)
			device_unref(part->found[i]);
		free(part->found);
		fs_map_clear(&part->found_by_key, NULL);
		link_unref(part->scan.link);
	}
	free(survey->parts);
	json_decref(survey->problems);
	json_decref(survey->news);
}

static void survey_init(struct survey *survey, const struct survey_request *request)
{
	survey->problems = json_array();
	if (request->call && fs_call_wants_more(request->call))
		survey->news = json_array();
	FS_LIST_FOREACH(link, &links, struct link, node) {
		if (!request->link || link == request->link)
			fs_append(survey->parts, survey->n_parts)->scan = (struct scan){
				.link = link_ref(link),
				.first = request->first,
				.last = request->last,
				.survey = survey,
			};
	}
}

/* Progress is summed up when the client is ready for it, so it never queues. */
static void send_news(struct survey *survey, struct fs_call *call)
{
	fs_autojson json_t *news = NULL;
	json_int_t done = 0, total = 0;
	json_t *reply;
	size_t i;

	for (i = 0; i < survey->n_parts; i++) {
		done += survey->parts[i].scan.done;
		total += survey->parts[i].scan.total;
	}
	if (survey->progressed && total)
		tell(survey, "progress", json_pack("{sIsI}", "done", done, "total", total));
	survey->progressed = false;
	news = survey->news;
	survey->news = json_array();
	json_array_foreach(news, i, reply) {
		if (fs_call_send(call, json_incref(reply)) < 0)
			return;
	}
}

int survey_run(const struct survey_request *request, json_t *reply, struct fs_error *err)
{
	fs_scoped(survey_clear) struct survey survey = { 0 };
	struct fs_group group = { 0 };
	json_t *devices;

	survey_init(&survey, request);
	for (; survey.running < survey.n_parts; survey.running++)
		fs_task_fork(&group, run_part, &survey.parts[survey.running]);
	while (survey.news && !fs_task_cancelled()) {
		if (survey.progressed || json_array_size(survey.news))
			send_news(&survey, request->call);
		else if (survey.running)
			fs_wait(&survey.changed, FS_FOREVER);
		else
			break;
	}
	if (fs_group_wait(&group) < 0 || fs_task_cancelled())
		return fs_fail(err, -ECANCELED, "interrupted");
	trim_memory_soon();
	devices = json_array();
	for (struct part *part = survey.parts; part < survey.parts + survey.n_parts; part++) {
		devices_sort(part->found, part->n_found);
		for (size_t i = 0; i < part->n_found; i++)
			json_array_append_new(devices, device_to_json(part->found[i]));
	}
	fs_json_set(reply, "devices", devices);
	fs_json_set(reply, "problems", fs_take(survey.problems));
	return 0;
}

int survey_quickly(struct link *link, struct fs_error *err)
{
	fs_scoped(survey_clear) struct survey survey = { 0 };
	int r = 0;

	if (fs_mutex_lock(&link->surveying) < 0)
		return fs_fail(err, -ECANCELED, "interrupted");
	survey_init(&survey, &(struct survey_request){ .link = link, .first = -1, .last = -1 });
	if (survey.n_parts &&
	    (!link->scanned_us || !fs_time_left_us(link->scanned_us + QUICK_PAUSE_US))) {
		survey.parts->scan.quick = true;
		r = scan_link(survey.parts, err);
	}
	fs_mutex_unlock(&link->surveying);
	return r;
}

int survey_read_range(const json_t *params, struct survey_request *request, struct fs_error *err)
{
	int64_t first = 0, last = MAX_ADDRESS;
	int r = fs_json_get_bounded(params, "first", 0, MAX_ADDRESS, &first, err) ?:
			fs_json_get_bounded(params, "last", first, MAX_ADDRESS, &last, err);
	bool all = !fs_json_get(params, "first") && !fs_json_get(params, "last");

	request->first = all ? -1 : (int)first;
	request->last = all ? -1 : (int)last;
	return r;
}
