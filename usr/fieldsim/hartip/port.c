// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The section "hart-ip": a port at which the devices that follow it answer and publish. */
#include "fieldsim/hart/device.h"
#include "hartip/net/server.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/parse.h"

#define SESSIONS 128
#define INACTIVITY_MOST_US (3600 * FS_SECOND)

struct port {
	struct sim_object object;
	struct sim_bus bus;
	struct hartip_server_config config;
	struct hartip_server *server;
	struct fs_endpoint address;
	bool tcp;
	bool listening;
	char *options;
	char *identity;
	struct hartip_key key;
	ev_timer publisher;
	bool burst_primary;
};

static struct port *port_of(struct sim_object *object)
{
	return FS_CONTAINER_OF(object, struct port, object);
}

static const struct hart_identity *port_identity(void *context)
{
	const struct port *port = context;

	return &port->bus.devices[0]->identity;
}

static const struct hartip_key *port_key(void *context, const char *identity)
{
	const struct port *port = context;

	return !port->identity || !strcmp(port->identity, identity) ? &port->key : NULL;
}

static bool port_admit(void *context, struct hartip_peer *peer)
{
	return true;
}

static size_t port_transact(void *context, struct hartip_peer *peer, const struct hart_pdu *request,
			    uint8_t reply[HART_PDU_MAX])
{
	struct port *port = context;
	struct sim_answer answer;

	if (!sim_bus_answer(&port->bus, request, &answer))
		return 0;
	memcpy(reply, answer.frame, answer.size);
	return answer.size;
}

/*
 * Sends what is due, and gives the earlier of @next_us and the time of the device's next message.
 */
static uint64_t publish_device(struct port *port, struct sim_device *device, uint64_t next_us)
{
	uint64_t now_us = sim_now_us();
	struct sim_answer answer;

	FS_ARRAY_FOREACH(burst, device->config.bursts) {
		if (!burst->control)
			continue;
		if (burst->due_us <= now_us) {
			burst->due_us =
				now_us + (uint64_t)burst->period_ticks * FS_MS / SIM_TICKS_PER_MS;
			port->burst_primary = !port->burst_primary;
			if (sim_device_burst(device, burst, port->burst_primary, &answer))
				hartip_server_publish(port->server, answer.frame, answer.size);
		}
		next_us = FS_MIN(next_us, burst->due_us);
	}
	return next_us;
}

static void publish_in(struct port *port, double delay_us)
{
	ev_timer_stop(EV_DEFAULT, &port->publisher);
	ev_timer_set(&port->publisher, delay_us / FS_SECOND, 0);
	ev_timer_start(EV_DEFAULT, &port->publisher);
}

static void on_publish(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct port *port = FS_CONTAINER_OF(timer, struct port, publisher);
	uint64_t next_us = UINT64_MAX;

	if (!hartip_server_has_subscribers(port->server))
		return;
	for (size_t i = 0; i < port->bus.count; i++) {
		struct sim_device *device = port->bus.devices[i];

		next_us = publish_device(port, device, next_us);
		for (size_t k = 0; device->sub_devices && k < device->sub_devices->count; k++)
			next_us = publish_device(port, device->sub_devices->devices[k], next_us);
	}
	if (next_us != UINT64_MAX)
		publish_in(port, (double)next_us - (double)sim_now_us());
}

static void port_subscribed(void *context)
{
	publish_in(context, 0);
}

static void burst_changed(struct sim_object *object)
{
	publish_in(port_of(object), 0);
}

static int plug(struct port *port, struct fs_error *err)
{
	int r = 0;

	if (!port->listening)
		r = hartip_server_listen(port->server, &port->address, HARTIP_UDP | HARTIP_TCP,
					 err);
	port->listening = r >= 0;
	return r;
}

static int port_start(struct sim_object *object, struct fs_error *err)
{
	struct port *port = port_of(object);
	char text[FS_ENDPOINT_TEXT_SIZE];
	int r;

	if (!port->bus.count)
		return fs_fail(err, -EINVAL, "a [hart-device] or [hart-io-system] must follow");
	r = plug(port, err);
	if (r >= 0)
		sim_announce(object, "hart-ip%s://%s%s%s", port->tcp ? "+tcp" : "",
			     fs_endpoint_text(&port->address, text), *port->options ? "?" : "",
			     port->options);
	return r;
}

static void port_free(struct sim_object *object)
{
	struct port *port = port_of(object);

	hartip_server_free(port->server);
	ev_timer_stop(EV_DEFAULT, &port->publisher);
	sim_bus_destroy(&port->bus);
	free(port->options);
	free(port->identity);
	free(port);
}

static int verb_restart(struct sim_object *object, struct sim_request *request,
			struct fs_error *err)
{
	hartip_server_forget(port_of(object)->server);
	return 0;
}

static int verb_plug(struct sim_object *object, struct sim_request *request, struct fs_error *err)
{
	return plug(port_of(object), err);
}

static int verb_unplug(struct sim_object *object, struct sim_request *request, struct fs_error *err)
{
	struct port *port = port_of(object);

	hartip_server_forget(port->server);
	hartip_server_unlisten(port->server, &port->address);
	port->listening = false;
	return 0;
}

static int verb_counters(struct sim_object *object, struct sim_request *request,
			 struct fs_error *err)
{
	const struct hartip_server_counters *counters =
		hartip_server_counters(port_of(object)->server);

	fs_json_set_int(request->reply, "sessions", counters->sessions);
	fs_json_set_int(request->reply, "opened", (int64_t)counters->opened);
	fs_json_set_int(request->reply, "refused", (int64_t)counters->refused);
	fs_json_set_int(request->reply, "requests", (int64_t)counters->requests);
	fs_json_set_int(request->reply, "duplicates", (int64_t)counters->duplicates);
	fs_json_set_int(request->reply, "keep_alives", (int64_t)counters->keep_alives);
	fs_json_set_int(request->reply, "published", (int64_t)counters->published);
	return 0;
}

static const struct sim_verb port_verbs[] = {
	{ "restart", "", 0, 0, verb_restart },
	{ "plug", "", 0, 0, verb_plug },
	{ "unplug", "", 0, 0, verb_unplug },
	{ "counters", "", 0, 0, verb_counters },
	{ 0 },
};

static const struct sim_object_ops port_ops = { port_start, port_free, port_verbs };

static void read_address(struct port *port, struct sim_section *section)
{
	const char *text = sim_text(section, "listen", "127.0.0.1");
	fs_autofree char *host = NULL;
	struct fs_error err;
	uint16_t number = 0;

	if (fs_parse_host_port(text, &host, &number, &err) < 0 ||
	    fs_endpoint_resolve(&port->address, 1, host, number, &err) < 0)
		sim_reject(section, "%s", err.message);
}

static void read_security(struct port *port, struct sim_section *section)
{
	static const struct hartip_server_ops clear_ops = { port_identity, NULL, port_admit,
							    port_transact,
							    .subscribed = port_subscribed };
	static const struct hartip_server_ops secure_ops = { port_identity, port_key, port_admit,
							     port_transact,
							     .subscribed = port_subscribed };
	const char *key = sim_text(section, "key", NULL);
	struct fs_error err;

	if (key && hartip_key_parse(key, &port->key, &err) < 0)
		sim_reject(section, "%s", err.message);
	port->config.ops = key ? &secure_ops : &clear_ops;
	port->config.clear_text = sim_bool(section, "clear_text", !key);
	port->identity = fs_strdup(sim_text(section, "identity", NULL));
}

static int port_create(struct sim_section *section, struct fs_error *err)
{
	static const char *const transports[] = { "udp", "tcp", NULL };
	struct port *port = fs_new(struct port);
	int64_t inactivity_us = (int64_t)sim_duration_us(section, "inactivity", INACTIVITY_MOST_US);

	if (inactivity_us < FS_MS || inactivity_us > INACTIVITY_MOST_US)
		sim_reject(section, "the time must be from 1ms to 1h");
	port->config.context = port;
	port->config.max_inactivity_us = inactivity_us;
	port->config.max_sessions = (unsigned int)sim_int(section, "sessions", 0, 10000, SESSIONS);
	port->tcp = sim_choice(section, "transport", transports, 0);
	port->options = fs_strdup(sim_text(section, "options", ""));
	read_address(port, section);
	read_security(port, section);
	port->server = hartip_server_new(&port->config);
	ev_init(&port->publisher, on_publish);
	sim_bus_init(&port->bus, &port->object, burst_changed);
	sim_add(section, &port->object, &port_ops);
	return 0;
}

SIM_KIND(hart_ip) = { .name = "hart-ip", .create = port_create };
