// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The link hse://HOST[:PORT][,...], and its protocol. */
#include <sys/random.h>

#include "fieldbusd/hse/hse.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/text.h"

/* Requests under way on the whole link; each host has a smaller window of its own. */
#define LINK_WINDOW 256
#define MINUTE_US (60 * FS_SECOND)

static const char *const transports[] = { "udp", "tcp", NULL };

#define OPTION(name, kind, member, ...) \
	FS_SETTING(name, kind, struct hse_options, member, __VA_ARGS__)

static const struct fs_setting settings[] = {
	OPTION("host", LIST, hosts),
	OPTION("transport", CHOICE, transport, .fallback = "udp", .choices = transports),
	OPTION("timeout", DURATION, timeout_us, .fallback = "3s", .min = FS_MS,
	       .max = 5 * MINUTE_US),
	OPTION("h1_timeout", DURATION, h1_timeout_us, .fallback = "12s", .min = FS_MS,
	       .max = 5 * MINUTE_US),
	OPTION("retries", INT, retries, .fallback = "2", .max = 100),
	OPTION("window", INT, window, .fallback = "8", .min = 1, .max = HSE_SEQUENCE_WINDOW / 2),
	OPTION("inactivity", DURATION, inactivity_us, .fallback = "30s", .min = FS_SECOND,
	       .max = 60 * MINUTE_US),
	OPTION("linger", DURATION, linger_us, .fallback = "5min", .max = 24 * 60 * MINUTE_US),
	OPTION("listen", BOOL, listen, .fallback = "no"),
	OPTION("interface", STRING, interface),
	OPTION("listen_time", DURATION, listen_time_us, .fallback = "16s", .max = 10 * MINUTE_US),
	{ 0 },
};

static const char *const counter_names[HSE_COUNTERS] = {
	[HSE_SENT] = "sent",	     [HSE_RECEIVED] = "received",
	[HSE_RESENT] = "retries",    [HSE_TIMEOUTS] = "timeouts",
	[HSE_DAMAGED] = "damaged",   [HSE_STRAY] = "stray",
	[HSE_SESSIONS] = "sessions", [HSE_ANNUNCIATIONS] = "annunciations",
};

static int match(const struct link_spec *spec)
{
	return fs_streq(spec->scheme, "hse") || fs_streq(spec->scheme, "hse+tcp");
}

static int add_hosts(struct link *link, const char *list, struct fs_error *err)
{
	fs_autofree char *copy = fs_strdup(list);

	for (char *rest = copy; rest;) {
		char *text = fs_text_trim(strsep(&rest, ","));
		struct hse_host *host;

		if (!*text)
			continue;
		if (hse_host_obtain(link, text, &host, err) < 0)
			return -EINVAL;
		if (host->resolved && fs_endpoint_is_multicast(&host->endpoint))
			return fs_fail(err, -EINVAL,
				       "%s is a multicast group; add listen=yes to listen to it",
				       text);
	}
	return 0;
}

static int check(struct link *link, struct fs_error *err)
{
	struct hse_options *options = link->data;
	struct hse_link *hse = hse_link(link);
	struct fs_endpoint endpoint;
	int ret;

	fs_list_init(&hse->questions);
	if (fs_streq(link->spec.scheme, "hse+tcp"))
		options->transport = HSE_OVER_TCP;
	if (options->listen)
		ret = hse_listen_address(link, &endpoint, &hse->explicit_port, err);
	else
		ret = add_hosts(link, link->spec.target, err);
	for (size_t i = 0; ret == 0 && i < options->hosts.count; i++)
		ret = add_hosts(link, options->hosts.items[i], err);
	if (ret == 0 && !options->listen && !hse->n_hosts)
		return fs_fail(err, -EINVAL, "an HSE link needs a host, as in hse://192.0.2.10");
	return ret;
}

static int open_link(struct link *link, struct fs_error *err)
{
	struct hse_link *hse = hse_link(link);
	struct fs_endpoint endpoint;

	link->window = LINK_WINDOW;
	hse->opened_us = fs_monotonic_us();
	/* Replies that were meant for an earlier process then fit no request. */
	if (getrandom(&hse->next_invoke_id, sizeof(uint16_t), GRND_NONBLOCK) < 0)
		hse->next_invoke_id = (uint16_t)hse->opened_us;
	if (hse_options(link)->listen)
		return hse_listen_start(link, err);
	/* Among several hosts, one with a bad name is a problem of the scan, not of the link. */
	return hse->n_hosts == 1 ? hse_host_endpoint(hse->hosts[0], HSE_PORT_SM, &endpoint, err) :
				   0;
}

static void close_link(struct link *link)
{
	struct hse_link *hse = hse_link(link);

	for (size_t i = 0; i < hse->n_hosts; i++) {
		ev_timer_stop(EV_DEFAULT, &hse->hosts[i]->keeper);
		hse_session_retire(hse->hosts[i]);
	}
	FS_LIST_FOREACH(question, &hse->questions, struct hse_question, node)
		hse_channel_close(question->channel);
	FS_ARRAY_FOREACH(channel, hse->management)
		hse_channel_close(channel);
	hse_channel_close(&hse->listener);
}

static void describe_link(struct link *link, json_t *options, json_t *counters)
{
	for (size_t i = 0; i < HSE_COUNTERS; i++)
		fs_json_set_int(counters, counter_names[i], (int64_t)hse_link(link)->counters[i]);
}

static void free_link(struct link *link)
{
	struct hse_link *hse = hse_link(link);

	for (size_t i = 0; i < hse->n_hosts; i++)
		hse_host_free(hse->hosts[i]);
	free(hse->hosts);
	fs_map_clear(&hse->hosts_by_key, NULL);
}

static void describe_device(const struct device *device, json_t *object)
{
	const struct hse_device *hse = hse_device(device);
	char text[FS_ENDPOINT_TEXT_SIZE];

	ff_device_describe(device, object);
	fs_json_set_string(object, "ip_address", fs_endpoint_address(&hse->host->endpoint, text));
	if (hse->node) {
		fs_json_set_string(object, "protocol", "h1");
		fs_json_set_int(object, "h1_link", hse->h1_link);
	} else {
		fs_json_set_bool(object, "linking_device", hse->linking);
	}
}

const struct protocol hse_protocol = {
	.name = "hse",
	.link_size = sizeof(struct hse_link),
	.device_size = sizeof(struct hse_device),
	.free_link = free_link,
	.free_device = ff_device_free,
	.describe = describe_device,
	.scan = hse_scan,
	.find_address = hse_find_address,
	.find_tag = hse_find_tag,
	.subscribe = hse_subscribe,
	FF_PROTOCOL_OPERATIONS,
};

static const struct link_driver hse_driver = {
	.transport = "hse",
	.usage = "hse://HOST",
	.protocol = &hse_protocol,
	.match = match,
	.size = sizeof(struct hse_options),
	.settings = settings,
	.check = check,
	.open = open_link,
	.close = close_link,
	.describe = describe_link,
};

FS_REGISTER(link_drivers, hse_driver);
