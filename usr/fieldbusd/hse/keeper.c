// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Keeps sessions alive while they are of use, and reopens those that subscribers need. */
#include "daemon/log.h"
#include "fieldbusd/hse/hse.h"
#include "fieldbusd/publish.h"
#include "util/alloc.h"
#include "util/clock.h"

/* From a loss to the first attempt to make it good. */
#define RECOVERY_US (200 * FS_MS)

static bool has_subscribers(const struct hse_host *host)
{
	return hse_link(host->link)->all_subscribed || json_object_size(host->subscribed);
}

static bool is_wanted(const struct device *device, const struct hse_host *host)
{
	return hse_device(device)->host == host && (hse_link(host->link)->all_subscribed ||
						    json_object_get(host->subscribed, device->key));
}

/* A scan unlists a device that is away, while its subscribers go on waiting for it. */
static bool misses_a_device(const struct hse_host *host)
{
	size_t listed = 0;

	FS_LIST_FOREACH(device, &host->link->devices, struct device, node)
		listed += hse_device(device)->host == host &&
			  json_object_get(host->subscribed, device->key);
	return listed < json_object_size(host->subscribed) ||
	       (!host->heard && !device_by_key(host->link, host->key));
}

static void connect_wanted(struct hse_host *host)
{
	fs_autofree struct device **devices = NULL;
	struct link *link = host->link;
	size_t count = 0;

	if (misses_a_device(host))
		hse_discover(host);
	FS_LIST_FOREACH(device, &link->devices, struct device, node) {
		if (is_wanted(device, host) && *device->tag)
			*fs_append(devices, count) = device_ref(device);
	}
	for (size_t i = 0; i < count; i++) {
		struct fs_error err;

		if ((!i || !host->silent) && hse_connect_all(devices[i], &err) < 0)
			fs_log(LOG_DEBUG, "link %s: %s", link->name, err.message);
		device_unref(devices[i]);
	}
}

static void schedule(struct hse_host *host, int64_t after_us)
{
	if (host->link->state != LINK_UP || host->keeping)
		return;
	ev_timer_stop(EV_DEFAULT, &host->keeper);
	ev_timer_set(&host->keeper, (double)after_us / FS_SECOND, 0);
	ev_timer_start(EV_DEFAULT, &host->keeper);
}

static void forget_departed(struct hse_host *host)
{
	const char *key;
	json_t *value;
	void *next;

	if (!publish_is_awaited(host->link, NULL))
		hse_link(host->link)->all_subscribed = false;
	json_object_foreach_safe(host->subscribed, next, key, value) {
		if (!publish_is_awaited(host->link, key))
			json_object_del(host->subscribed, key);
	}
}

/* A sign of life takes no turn: the session must outlast another client's reservation. */
static void keep(void *arg)
{
	struct hse_host *host = arg;

	hse_session_probe(host, NULL);
	forget_departed(host);
	if (has_subscribers(host))
		connect_wanted(host);
	else if (!fs_time_left_us(host->used_us + hse_options(host->link)->linger_us))
		hse_session_retire(host);
	host->keeping = false;
	if (has_subscribers(host) || host->session)
		schedule(host, hse_session_period_us(host));
}

static void on_due(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct hse_host *host = FS_CONTAINER_OF(timer, struct hse_host, keeper);

	if (host->link->state != LINK_UP)
		return;
	host->keeping = true;
	fs_task_spawn(&host->link->tasks, keep, host);
}

void hse_keeper_init(struct hse_host *host)
{
	host->subscribed = json_object();
	ev_init(&host->keeper, on_due);
}

void hse_keeper_wake(struct hse_host *host)
{
	if (has_subscribers(host))
		schedule(host, RECOVERY_US);
	else if (host->session)
		schedule(host, hse_session_period_us(host));
}

static void connect_host(void *context, size_t n)
{
	struct hse_host *host = hse_link(context)->hosts[n];

	if (!host->silent)
		connect_wanted(host);
	hse_keeper_wake(host);
}

int hse_subscribe(struct link *link, struct device *device, struct fs_error *err)
{
	struct hse_link *hse = hse_link(link);

	if (device) {
		fs_json_set_bool(hse_device(device)->host->subscribed, device->key, true);
		hse_keeper_wake(hse_device(device)->host);
		return hse_connect_all(device, err);
	}
	hse->all_subscribed = true;
	return hse_in_parallel(hse->n_hosts, HSE_HOSTS_AT_ONCE, connect_host, link);
}
