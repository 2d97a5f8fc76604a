// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/plant/values.h"

#include <errno.h>

#include "fdi-commd/model/space.h"
#include "fdi-commd/settings.h"
#include "fdi-commd/ua/request.h"

/* What one Watch takes. Further devices are polled through the cache. */
#define WATCHED_MAX 1000
/* Each new Watch makes fieldbusd poll at once, so changes to the list are gathered for a while. */
#define REVIEW_US FS_SECOND
#define LEASE_US (SAMPLING_MAX_MS * FS_MS + REVIEW_US)

static const struct source source;

/* The devices that were sampled lately, each with a reference. */
static struct fs_list sampled = FS_LIST_INIT(sampled);
static bool watching;

/* A publication may have only some of the variables, so the others stay unless @whole. */
static json_t *index_variables(struct device *device, const json_t *reply, bool whole)
{
	json_t *old = whole ? NULL : cache_peek(device, &source, "");
	json_t *variables = old ? json_copy(old) : json_object();
	json_t *variable;
	size_t i;

	json_array_foreach(fs_json_get(reply, "variables"), i, variable) {
		json_object_set(variable, "time_us", json_object_get(reply, "time_us"));
		json_object_set(variables, fs_json_get_string(variable, "name"), variable);
	}
	return variables;
}

static int fetch(struct device *device, json_t *names, json_t *items, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int ret = fs_client_call(plant.bus, BUS_METHOD("Read"), device_params(device), &reply, err);

	if (ret >= 0)
		fs_json_set(items, "", index_variables(device, reply, true));
	return ret;
}

static const struct source source = { .name = "process values", .batch = 1, .fetch = fetch };

static void take_reply(const json_t *reply)
{
	struct device *device = device_find(fs_json_get_string(reply, "path"));
	json_t *variables = NULL;

	if (!device)
		return;
	if (!fs_json_get(reply, "error"))
		variables = index_variables(device, reply, !fs_json_get_bool(reply, "published"));
	cache_put(device, &source, "", variables, UA_STATUSCODE_BADNOCOMMUNICATION);
}

/*
 * Forgets the devices that are no longer sampled, and gives the parameters of a Watch of the rest.
 */
static json_t *review(void)
{
	json_t *paths = json_array();

	FS_LIST_FOREACH_SAFE(device, &sampled, struct device, sampled) {
		device->streamed = false;
		if (fs_task_cancelled() || fs_monotonic_us() - device->sampled_us > LEASE_US) {
			fs_list_remove(&device->sampled);
			device_unref(device);
		} else if (device->confirmed && json_array_size(paths) < WATCHED_MAX) {
			/* One that fieldbusd cannot find would spoil the Watch for all. */
			device->streamed = true;
			json_array_append_new(paths, json_string(device->path));
		}
	}
	return json_pack("{so sI}", "devices", paths, "interval_ms",
			 (json_int_t)(settings.poll_interval_us / FS_MS));
}

/* Takes replies until the next review. False if the stream has ended. */
static bool follow(struct fs_connection *stream)
{
	int64_t review_us = fs_monotonic_us() + REVIEW_US;
	int ret = stream ? 1 : 0;

	while (ret > 0 && fs_time_left_us(review_us)) {
		fs_autojson json_t *reply = NULL;

		ret = fs_connection_next(stream, fs_time_left_us(review_us), &reply, NULL);
		if (ret > 0)
			take_reply(reply);
	}
	if (ret > 0 || ret == -EAGAIN)
		return true;
	FS_LIST_FOREACH(device, &sampled, struct device, sampled)
		device->streamed = false;
	fs_task_sleep(fs_time_left_us(review_us));
	return false;
}

static void watch(void *arg)
{
	fs_cleanup(fs_connection_free) struct fs_connection *stream = NULL;
	fs_autojson json_t *running = NULL;

	/* The first values come by Read, while a client makes the rest of its monitored items. */
	follow(NULL);
	while (!fs_list_empty(&sampled)) {
		fs_autojson json_t *params = review();

		if (!stream || !json_equal(params, running)) {
			fs_connection_free(fs_take(stream));
			if (json_array_size(json_object_get(params, "devices")))
				fs_client_stream(plant.bus, BUS_METHOD("Watch"),
						 json_incref(params), &stream, NULL);
			json_decref(running);
			running = json_incref(params);
		}
		if (!follow(stream))
			fs_connection_free(fs_take(stream));
	}
	watching = false;
}

static void note_sample(struct device *device)
{
	device->sampled_us = fs_monotonic_us();
	if (!fs_list_linked(&device->sampled))
		fs_list_append(&sampled, &device_ref(device)->sampled);
	if (!watching)
		fs_task_spawn(NULL, watch, NULL);
	watching = true;
}

UA_StatusCode values_known(struct device *device, json_t **variables)
{
	return cache_known(device, &source, "", variables);
}

UA_StatusCode values_current(struct device *device, json_t **variables)
{
	struct reading reading = { 0 };
	UA_StatusCode status;

	if (!request_is(request_current(), UA_TYPES_READREQUEST))
		note_sample(device);
	status = (device->streamed ? cache_streamed : cache_current)(device, &source, "", &reading);
	*variables = reading.json;
	return status;
}
