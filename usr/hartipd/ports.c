// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "hartipd/ports.h"

#include "daemon/daemon.h"
#include "daemon/log.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/text.h"

struct port {
	/* As it was asked for, which may be with port 0. */
	struct fs_endpoint asked;
	struct fs_endpoint bound;
};

struct ports {
	struct port *items;
	size_t count;
};

static struct ports open_ports;
static uint16_t first_port;

static void announce(const struct fs_endpoint *address)
{
	char text[FS_ENDPOINT_TEXT_SIZE];

	first_port = first_port ?: fs_endpoint_port(address);
	fs_log(LOG_INFO, "listening on %s", fs_endpoint_text(address, text));
}

int ports_adopt(struct hartip_server *server, struct fs_error *err)
{
	int count = fs_daemon_sockets();

	for (int i = 0; i < count; i++) {
		struct fs_endpoint address;
		int r = hartip_server_adopt(server, FS_DAEMON_FIRST_FD + i, &address, err);

		if (r < 0)
			return r;
		announce(&address);
	}
	return count;
}

static const struct port *find(const struct ports *ports, const struct fs_endpoint *asked)
{
	for (size_t i = 0; i < ports->count; i++) {
		if (fs_endpoint_equal(&ports->items[i].asked, asked))
			return &ports->items[i];
	}
	return NULL;
}

static int resolve(const char *text, struct ports *ports, struct fs_error *err)
{
	struct fs_endpoint addresses[FS_HOST_ADDRESSES_MAX];
	fs_autofree char *host = NULL;
	uint16_t number = HARTIP_PORT;
	int count =
		fs_parse_host_port(text, &host, &number, err) ?:
			fs_endpoint_resolve(addresses, FS_HOST_ADDRESSES_MAX, host, number, err);

	for (int i = 0; i < count; i++) {
		if (!find(ports, &addresses[i]))
			*fs_append(ports->items, ports->count) =
				(struct port){ addresses[i], addresses[i] };
	}
	return FS_MIN(count, 0);
}

/* Closes the first @count of @ports, but for those that @kept has too. */
static void close_others(struct hartip_server *server, const struct ports *ports, size_t count,
			 const struct ports *kept)
{
	for (size_t i = 0; i < count; i++) {
		if (!find(kept, &ports->items[i].asked))
			hartip_server_unlisten(server, &ports->items[i].bound);
	}
}

/* Opens those of @ports that @opened lacks: all of them, or none. */
static int open_others(struct hartip_server *server, struct ports *ports,
		       const struct ports *opened, struct fs_error *err)
{
	for (size_t i = 0; i < ports->count; i++) {
		struct port *port = &ports->items[i];
		const struct port *old = find(opened, &port->asked);
		int r = old ? 0 :
			      hartip_server_listen(server, &port->bound, HARTIP_UDP | HARTIP_TCP,
						   err);

		if (r < 0) {
			close_others(server, ports, i, opened);
			return r;
		}
		if (old)
			port->bound = old->bound;
		else
			announce(&port->bound);
	}
	return 0;
}

int ports_apply(struct hartip_server *server, const struct fs_strings *wanted, struct fs_error *err)
{
	struct ports ports = { 0 };
	int r = 0;

	for (size_t i = 0; r >= 0 && i < wanted->count; i++)
		r = resolve(wanted->items[i], &ports, err);
	if (r >= 0)
		r = open_others(server, &ports, &open_ports, err);
	if (r == -EADDRINUSE && open_ports.count)
		fs_error_set(err, "%s; to move between one address and all, restart", err->message);
	if (r < 0) {
		free(ports.items);
		return r;
	}
	close_others(server, &open_ports, open_ports.count, &ports);
	ports_free();
	open_ports = ports;
	return 0;
}

uint16_t ports_first(void)
{
	return first_port;
}

void ports_free(void)
{
	free(open_ports.items);
	open_ports = (struct ports){ 0 };
}
