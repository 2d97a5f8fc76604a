// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/plant/plant.h"

#include "daemon/log.h"
#include "fdi-commd/plant/cache.h"
#include "fdi-commd/protocols/protocol.h"
#include "fdi-commd/settings.h"
#include "fdi-commd/ua/request.h"
#include "fdidoc/scan.h"
#include "util/alloc.h"
#include "util/text.h"

#define RETRY_US (500 * FS_MS)
#define FIRST_LIST_US (2 * FS_SECOND)

struct plant plant = {
	.links = FS_LIST_INIT(plant.links),
	.devices = FS_LIST_INIT(plant.devices),
};

/* By name and by path. They also hold what is no longer listed but still in use. */
static struct fs_map links, devices;
static struct fs_cond first_attempt;

static const struct protocol *protocol_of(const json_t *json)
{
	FS_REGISTRY_FOREACH(protocol, protocols) {
		if (fs_streq(protocol->name, fs_json_get_string(json, "protocol")))
			return protocol;
	}
	return NULL;
}

struct link *link_find(const char *name)
{
	struct link *link = name ? fs_map_get(&links, name) : NULL;

	return link && link->json ? link : NULL;
}

struct device *device_find(const char *path)
{
	struct device *device = path ? fs_map_get(&devices, path) : NULL;

	return device && fs_list_linked(&device->node) ? device : NULL;
}

struct device *device_ref(struct device *device)
{
	if (device)
		device->references++;
	return device;
}

void device_unref(struct device *device)
{
	if (!device || --device->references)
		return;
	fs_map_remove(&devices, device->path);
	cache_clear(device);
	json_decref(device->json);
	free(device->path);
	free(device);
}

const char *device_name(const struct device *device)
{
	return fdi_device_tag(device->json) ?: device->path;
}

json_t *device_params(const struct device *device)
{
	return json_pack("{ss}", "device", device->path);
}

struct device *device_note(json_t *json)
{
	struct link *link = link_find(fs_json_get_string(json, "link"));
	const char *path = fs_json_get_string(json, "path");
	const struct protocol *protocol = protocol_of(json);
	struct device *device;

	if (!link || !path || !protocol)
		return NULL;
	device = fs_map_get(&devices, path);
	if (!device) {
		device = fs_new(struct device);
		device->path = fs_strdup(path);
		fs_map_put(&devices, path, device);
	}
	if (!fs_list_linked(&device->node))
		fs_list_append(&plant.devices, &device_ref(device)->node);
	json_incref(json);
	json_decref(device->json);
	device->json = json;
	device->link = link;
	device->protocol = protocol;
	device->confirmed = true;
	return device;
}

static void device_drop(struct device *device)
{
	if (!device)
		return;
	fs_list_remove(&device->node);
	device->confirmed = false;
	device_unref(device);
}

static void drop_devices(const struct link *link, bool also_confirmed)
{
	FS_LIST_FOREACH_SAFE(device, &plant.devices, struct device, node) {
		if (device->link == link && (also_confirmed || !device->confirmed))
			device_drop(device);
	}
}

int link_scan(struct link *link, json_t **found, struct fs_error *err)
{
	json_t *params = json_pack("{ss}", "link", link->name), *member;
	fs_autojson json_t *reply = NULL;
	size_t i;
	int ret;

	if (link->protocol->scan_params)
		link->protocol->scan_params(params);
	ret = fs_client_call(plant.bus, BUS_METHOD("Scan"), params, &reply, err);
	if (ret < 0)
		return ret;
	json_array_foreach(fs_json_get(reply, "problems"), i, member) {
		const char *message = fs_json_get_string(member, "message");

		if (fs_streq(fs_json_get_string(member, "kind"), "link_down"))
			return fs_fail(err, -ENOLINK, "%s", message);
		fs_log(LOG_NOTICE, "scan of %s: %s", link->name, message);
	}
	*found = json_incref(fs_json_get(reply, "devices")) ?: json_array();
	json_array_foreach(*found, i, member)
		device_note(member);
	drop_devices(link, false);
	return 0;
}

static void scan_unasked(void *arg)
{
	fs_autojson json_t *found = NULL;
	struct link *link = arg;
	struct fs_error err;

	if (link_scan(link, &found, &err) < 0 && !fs_task_cancelled())
		fs_log(LOG_WARNING, "cannot scan %s: %s", link->name, err.message);
}

static bool is_up(const json_t *link)
{
	return fs_streq(fs_json_get_string(link, "state"), "up");
}

void plant_scan_all(void)
{
	FS_LIST_FOREACH(link, &plant.links, struct link, node) {
		if (plant.connected && is_up(link->json))
			fs_task_spawn(NULL, scan_unasked, link);
	}
}

static void link_note(json_t *json)
{
	const struct protocol *protocol = protocol_of(json);
	const char *name = fs_json_get_string(json, "name");
	struct link *link;

	if (!name || !protocol)
		return;
	link = fs_map_get(&links, name);
	if (!link) {
		link = fs_new(struct link);
		link->name = fs_strdup(name);
		fs_list_init(&link->wanted);
		fs_map_put(&links, name, link);
	}
	if (!link->json)
		fs_list_append(&plant.links, &link->node);
	if (settings.scan && is_up(json) && (!is_up(link->json) || !plant.connected))
		fs_task_spawn(NULL, scan_unasked, link);
	json_decref(link->json);
	link->json = json_incref(json);
	link->protocol = protocol;
}

static void link_drop(struct link *link)
{
	if (!link)
		return;
	drop_devices(link, true);
	fs_list_remove(&link->node);
	json_decref(fs_take(link->json));
}

static bool has_link(const json_t *list, const char *name)
{
	json_t *json;
	size_t i;

	json_array_foreach(list, i, json) {
		if (fs_streq(fs_json_get_string(json, "name"), name))
			return true;
	}
	return false;
}

/*
 * A restarted fieldbusd knows no devices, and finds one again when it is asked for it. So those it
 * does not list stay until their link is scanned, and clients keep their nodes.
 */
static int list_all(struct fs_error *err)
{
	fs_autojson json_t *link_list = NULL;
	fs_autojson json_t *device_list = NULL;
	int ret = fs_client_call(plant.bus, BUS_METHOD("ListLinks"), NULL, &link_list, err);
	json_t *json;
	size_t i;

	if (ret >= 0)
		ret = fs_client_call(plant.bus, BUS_METHOD("ListDevices"), NULL, &device_list, err);
	if (ret < 0)
		return ret;
	FS_LIST_FOREACH_SAFE(link, &plant.links, struct link, node) {
		if (!has_link(fs_json_get(link_list, "links"), link->name))
			link_drop(link);
	}
	json_array_foreach(fs_json_get(link_list, "links"), i, json)
		link_note(json);
	FS_LIST_FOREACH(device, &plant.devices, struct device, node)
		device->confirmed = false;
	json_array_foreach(fs_json_get(device_list, "devices"), i, json)
		device_note(json);
	return 0;
}

static void set_connected(bool connected)
{
	if (connected && !plant.connected) {
		plant.connected_us = fs_monotonic_us();
		fs_log(LOG_INFO, "connected to fieldbusd at %s", fs_client_address(plant.bus));
	}
	plant.connected = connected;
	fs_wake_all(&first_attempt);
	request_wake_all();
}

static int take_event(json_t *event, struct fs_error *err)
{
	const char *kind = fs_json_get_string(event, "kind");
	json_t *device = fs_json_get(event, "device");
	json_t *link = fs_json_get(event, "link");

	if (fs_streq(kind, "link_removed"))
		link_drop(link_find(fs_json_get_string(link, "name")));
	else if (fs_streq(kind, "device_removed"))
		device_drop(device_find(fs_json_get_string(device, "path")));
	else if (device)
		device_note(device);
	else if (link)
		link_note(link);
	if (fs_streq(kind, "ready") || fs_json_get_int(event, "lost", 0)) {
		int ret = list_all(err);

		if (ret < 0)
			return ret;
		set_connected(true);
	}
	return 0;
}

static void follow_events(struct fs_error *err)
{
	fs_cleanup(fs_connection_free) struct fs_connection *events = NULL;
	int ret = fs_client_stream(plant.bus, BUS_METHOD("Events"), NULL, &events, err);

	while (ret >= 0) {
		fs_autojson json_t *event = NULL;

		ret = fs_connection_next(events, FS_FOREVER, &event, err);
		if (ret == 0)
			ret = fs_fail(err, -ECONNRESET, "fieldbusd has ended its events");
		if (ret > 0)
			ret = take_event(event, err);
	}
}

static void follow(void *arg)
{
	bool first = true;

	do {
		struct fs_error err;

		follow_events(&err);
		if ((first || plant.connected) && !fs_task_cancelled())
			fs_log(LOG_WARNING, "%s; trying again", err.message);
		first = false;
		set_connected(false);
	} while (fs_task_sleep(RETRY_US) == 0);
}

void plant_start(void)
{
	plant.bus = fs_client_new(settings.bus, "fieldbusd");
	plant.packages = fs_client_new(settings.packages, "fdi-pkgd");
	fs_task_spawn(NULL, follow, NULL);
	fs_wait(&first_attempt, FIRST_LIST_US);
}

static void link_free(void *value)
{
	struct link *link = value;

	link_drop(link);
	free(link->name);
	free(link);
}

void plant_clear(void)
{
	fs_map_clear(&links, link_free);
	fs_map_clear(&devices, NULL);
	fs_client_free(fs_take(plant.bus));
	fs_client_free(fs_take(plant.packages));
}
