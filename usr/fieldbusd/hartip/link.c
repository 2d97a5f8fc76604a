// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The links hart-ip://HOST[:PORT] and hart-ip+tcp://HOST[:PORT]. */
#include "fieldbusd/link.h"

#include "daemon/log.h"
#include "daemon/paths.h"
#include "fieldbusd/hart/transport.h"
#include "fieldbusd/publish.h"
#include "hartip/net/client.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/parse.h"
#include "util/text.h"

#define UDP_SCHEME "hart-ip"
#define TCP_SCHEME "hart-ip+tcp"
#define WINDOW_MAX 32

enum master {
	MASTER_PRIMARY,
	MASTER_SECONDARY
};

struct hartip_link {
	char *key_name;
	char *identity;
	bool fallback;
	enum master master;
	int64_t timeout_us;
	int64_t retries;
	int64_t inactivity_us;
	int64_t busy_timeout_us;
	int64_t window;

	uint64_t sessions;
	struct hartip_client_counters counters;

	/* While the link is open. */
	char *host;
	struct hartip_key key;
	struct hartip_client_config config;
	struct hartip_client *client;
};

static const char *const masters[] = { "primary", "secondary", NULL };

#define SETTING(name, type, member, ...) \
	FS_SETTING(name, type, struct hartip_link, member, __VA_ARGS__)

static const struct fs_setting settings[] = {
	SETTING("key", STRING, key_name, .secret = true),
	SETTING("identity", STRING, identity, .fallback = "fieldstack", .max = HARTIP_IDENTITY_MAX),
	SETTING("fallback", BOOL, fallback, .fallback = "no"),
	SETTING("master", CHOICE, master, .fallback = "primary", .choices = masters),
	SETTING("timeout", DURATION, timeout_us, .fallback = "5s", .min = 10 * FS_MS,
		.max = 600 * FS_SECOND),
	SETTING("retries", INT, retries, .fallback = "3", .max = 10),
	SETTING("inactivity", DURATION, inactivity_us, .fallback = "60s", .min = FS_SECOND,
		.max = 3600 * FS_SECOND),
	SETTING("busy_timeout", DURATION, busy_timeout_us, .fallback = "5s", .min = FS_MS,
		.max = 600 * FS_SECOND),
	SETTING("window", INT, window, .fallback = "1", .min = 1, .max = WINDOW_MAX),
	{ 0 },
};

static void on_published(void *context, const uint8_t *frame, size_t size)
{
	hart_link_burst(context, frame, size, fs_realtime_us());
}

static void on_lost(void *context, const char *why)
{
	link_break(context, "%s", why);
}

static void on_trace(void *context, bool sent, const struct hartip_message *message)
{
	struct link *link = context;
	uint8_t bytes[HARTIP_MESSAGE_MAX];
	int size = link->monitors ? hartip_encode(message, bytes, sizeof(bytes)) : 0;

	if (size > 0)
		publish_frame(link, "hart-ip", sent, fs_realtime_us(), bytes, (size_t)size, NULL);
}

static ssize_t try_exchange(struct link *link, const struct hart_pdu *request,
			    struct hart_exchange *exchange, struct fs_error *err)
{
	const struct hartip_link *hartip = link->data;
	enum hartip_manner manner = exchange->tries == 1 ? HARTIP_PROBE : HARTIP_READ;
	int r = link_wait_up(link, err);

	if (r < 0)
		return r;
	return hartip_client_exchange(hartip->client, request,
				      exchange->write ? HARTIP_WRITE : manner, exchange->reply,
				      err);
}

/* A read gets one more chance in a new session, and more after damage. A write gets none. */
static int hartip_exchange(struct link *link, struct hart_exchange *exchange, struct fs_error *err)
{
	const struct hartip_link *hartip = link->data;
	int64_t retries = hartip->retries, reopenings = 1;
	struct hart_pdu request;
	ssize_t size;

	if (hart_pdu_decode(exchange->request, exchange->request_size, &request) < 0)
		return fs_fail(err, -EINVAL, "the request is not a HART frame");
	request.primary = hartip->master == MASTER_PRIMARY;
	do {
		size = try_exchange(link, &request, exchange, err);
	} while (!exchange->write &&
		 ((size == -ENOLINK && reopenings--) || (size == -EBADMSG && retries--)));

	/* To the master, -EREMOTEIO would be the device's own refusal. */
	if (size < 0)
		return size == -EREMOTEIO ? -EIO : (int)size;
	exchange->reply_size = (size_t)size;
	return 0;
}

static const struct hart_transport transport = { .exchange = hartip_exchange, .networked = true };

static int parse_target(const struct link *link, char **host, uint16_t *port, struct fs_error *err)
{
	const char *text = link->spec.target;
	/* As a browser would write it. */
	fs_autofree char *target = fs_strndup(text, strcspn(text, "/"));

	*port = HARTIP_PORT;
	if (strlen(text) > strlen(target) + 1)
		return fs_fail(err, -EINVAL, "'%s' has a path; expected HOST or HOST:PORT", text);
	if (fs_parse_host_port(target, host, port, err) < 0)
		return -EINVAL;
	return *port ? 0 : fs_fail(err, -EINVAL, "port 0 cannot be reached");
}

static int hartip_check(struct link *link, struct fs_error *err)
{
	const struct hartip_link *hartip = link->data;
	fs_scoped(hartip_key_clear) struct hartip_key key = { 0 };
	fs_autofree char *host = NULL;
	uint16_t port;

	if (hartip->key_name && !*hartip->key_name)
		return fs_fail(err, -EINVAL,
			       "key is empty; name a key file, or leave the option out");
	/* A spec shows in process lists and logs. */
	if (hartip->key_name && !hartip_key_parse(hartip->key_name, &key, NULL))
		return fs_fail(err, -EINVAL,
			       "key must name a file that holds the key, not be the key");
	return parse_target(link, &host, &port, err);
}

static void hartip_close(struct link *link)
{
	struct hartip_link *hartip = link->data;

	if (hartip->client)
		hartip_client_close(fs_take(hartip->client));
	hartip_key_clear(&hartip->key);
	fs_replace(&hartip->host, NULL);
}

/* The key is read for each session, so that a new one needs no restart. */
static int open_session(struct link *link, struct fs_error *err)
{
	struct hartip_link *hartip = link->data;
	fs_autofree char *key_path = hartip->key_name ? fs_credential_path(hartip->key_name) : NULL;
	uint16_t port;
	int r = parse_target(link, &hartip->host, &port, err);

	if (r >= 0 && key_path)
		r = hartip_key_load(key_path, &hartip->key, err);
	if (r < 0)
		return r;
	hartip->config = (struct hartip_client_config){
		.host = hartip->host,
		.port = port,
		.tcp = fs_streq(link->spec.scheme, TCP_SCHEME),
		.primary = hartip->master == MASTER_PRIMARY,
		.key = key_path ? &hartip->key : NULL,
		.identity = hartip->identity,
		.fallback = hartip->fallback,
		.inactivity_us = hartip->inactivity_us,
		.timeout_us = hartip->timeout_us,
		.repeats = (unsigned int)hartip->retries,
		.counters = &hartip->counters,
		.context = link,
		.published = on_published,
		.lost = on_lost,
		.trace = on_trace,
	};
	return hartip_client_open(&hartip->config, &hartip->client, err);
}

static int hartip_open(struct link *link, struct fs_error *err)
{
	struct hartip_link *hartip = link->data;
	struct hartip_client_info info;
	int r = open_session(link, err);

	if (r < 0) {
		hartip_close(link);
		return r;
	}
	hartip_client_describe(hartip->client, &info);
	if (hartip->key_name && !info.suite)
		fs_log(LOG_WARNING, "link %s has fallen back to clear text", link->name);
	hartip->sessions++;
	link->window = (unsigned int)hartip->window;
	hart_link_attach(link, &transport);
	hart_link_set_busy_timeout(link, hartip->busy_timeout_us);
	return 0;
}

static void hartip_describe(struct link *link, json_t *values, json_t *counters)
{
	const struct hartip_link *hartip = link->data;
	const struct hartip_client_counters *count = &hartip->counters;
	struct hartip_client_info info;

	hartip_client_describe(hartip->client, &info);
	fs_json_set_int(values, "version", info.version);
	fs_json_set_string(values, "peer", info.peer);
	fs_json_set_string(values, "cipher", info.suite);
	fs_json_set_int(values, "granted_us", info.granted_us);
	fs_json_set_int(counters, "sessions", (int64_t)hartip->sessions);
	fs_json_set_int(counters, "requests", (int64_t)count->requests);
	fs_json_set_int(counters, "retries", (int64_t)count->repeats);
	fs_json_set_int(counters, "timeouts", (int64_t)count->timeouts);
	fs_json_set_int(counters, "keep_alives", (int64_t)count->keep_alives);
	fs_json_set_int(counters, "published", (int64_t)count->published);
	fs_json_set_int(counters, "published_lost", (int64_t)count->published_lost);
	fs_json_set_int(counters, "stray", (int64_t)count->stray);
	fs_json_set_int(counters, "damaged", (int64_t)count->damaged);
}

static int match_udp(const struct link_spec *spec)
{
	return fs_streq(spec->scheme, UDP_SCHEME);
}

static int match_tcp(const struct link_spec *spec)
{
	return fs_streq(spec->scheme, TCP_SCHEME);
}

#define DRIVER(scheme, matcher)                                                               \
	{                                                                                     \
		.transport = (scheme), .usage = scheme "://HOST", .protocol = &hart_protocol, \
		.match = (matcher), .size = sizeof(struct hartip_link), .settings = settings, \
		.check = hartip_check, .open = hartip_open, .close = hartip_close,            \
		.describe = hartip_describe                                                   \
	}

static const struct link_driver udp_driver = DRIVER(UDP_SCHEME, match_udp);
static const struct link_driver tcp_driver = DRIVER(TCP_SCHEME, match_tcp);

FS_REGISTER(link_drivers, udp_driver);
FS_REGISTER(link_drivers, tcp_driver);
