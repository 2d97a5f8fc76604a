// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The listening sockets of the transport. */
#include <limits.h>
#include <netinet/tcp.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "daemon/log.h"
#include "fdi-commd/settings.h"
#include "fdi-commd/ua/transport-private.h"
#include "net/endpoint.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/text.h"

/* Out of descriptors, accept() would fail again at once. */
#define ACCEPT_PAUSE_US (100 * FS_MS)

struct listener {
	struct fs_list node;
	int fd;
	/* As it was asked for, or NULL if it was adopted; and as clients reach it. */
	char *wanted;
	char *url;
	struct fs_group acceptor;
};

static struct fs_list listeners = FS_LIST_INIT(listeners);
static struct fs_strings urls;

/* For the address that stands for all of them, clients are given this machine's name. */
static char *url_of(const struct fs_endpoint *endpoint)
{
	char text[FS_ENDPOINT_TEXT_SIZE], machine[HOST_NAME_MAX + 1] = "localhost";

	fs_endpoint_address(endpoint, text);
	if (strcmp(text, "0.0.0.0") != 0 && strcmp(text, "::") != 0)
		return fs_format(ENDPOINT_SCHEME "%s", fs_endpoint_text(endpoint, text));
	gethostname(machine, sizeof(machine) - 1);
	return fs_format(ENDPOINT_SCHEME "%s:%u", machine, fs_endpoint_port(endpoint));
}

static int listener_add(int fd, const char *wanted, struct fs_error *err)
{
	struct fs_endpoint endpoint = { 0 };
	socklen_t size = sizeof(endpoint);
	struct listener *listener;

	if (sd_is_socket_inet(fd, AF_UNSPEC, SOCK_STREAM, true, 0) <= 0 ||
	    getsockname(fd, &endpoint.any, &size) < 0)
		return fs_fail(err, -EINVAL, "descriptor %d is not a listening TCP socket", fd);
	listener = fs_new(struct listener);
	listener->fd = fd;
	listener->wanted = fs_strdup(wanted);
	listener->url = url_of(&endpoint);
	fs_list_append(&listeners, &listener->node);
	return 0;
}

static void listener_free(struct listener *listener)
{
	fs_group_stop(&listener->acceptor);
	fs_list_remove(&listener->node);
	close(listener->fd);
	free(listener->wanted);
	free(listener->url);
	free(listener);
}

int transport_adopt(int fd, struct fs_error *err)
{
	return listener_add(fd, NULL, err);
}

static int listen_on(const char *url, struct fs_error *err)
{
	fs_autofree char *host = NULL;
	struct fs_endpoint endpoint;
	uint16_t port;
	int ret;

	FS_LIST_FOREACH(listener, &listeners, struct listener, node) {
		if (fs_streq(listener->wanted, url))
			return 0;
	}
	ret = settings_parse_endpoint(url, &host, &port, err);
	if (ret >= 0)
		ret = fs_endpoint_resolve(&endpoint, 1, host, port, err);
	if (ret >= 0)
		ret = fs_endpoint_bind(&endpoint, SOCK_STREAM, err);
	return ret < 0 ? ret : listener_add(ret, url, err);
}

static bool is_among(const char *url, const struct fs_strings *list)
{
	for (size_t i = 0; i < list->count; i++) {
		if (fs_streq(list->items[i], url))
			return true;
	}
	return false;
}

int transport_listen(const struct fs_strings *wanted, struct fs_error *err)
{
	int ret = 0;

	/* First, since a new address may need the same port. */
	FS_LIST_FOREACH_SAFE(listener, &listeners, struct listener, node) {
		if (!is_among(listener->wanted, wanted))
			listener_free(listener);
	}
	for (size_t i = 0; i < wanted->count && ret >= 0; i++)
		ret = listen_on(wanted->items[i], err);
	return ret;
}

const struct fs_strings *transport_urls(void)
{
	fs_strings_clear(&urls);
	FS_LIST_FOREACH(listener, &listeners, struct listener, node)
		fs_strings_add(&urls, listener->url);
	return &urls;
}

static void accept_clients(void *arg)
{
	int listener = *(const int *)arg;

	while (fs_wait_fd(listener, EV_READ, FS_FOREVER) == 0) {
		char text[FS_ENDPOINT_TEXT_SIZE];
		struct fs_endpoint peer = { 0 };
		socklen_t size = sizeof(peer);
		int fd = accept4(listener, &peer.any, &size, SOCK_CLOEXEC | SOCK_NONBLOCK);

		if (fd >= 0) {
			setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
			connection_start(fd, fs_strdup(fs_endpoint_text(&peer, text)));
		} else if (errno != EAGAIN && errno != ECONNABORTED) {
			fs_task_sleep(ACCEPT_PAUSE_US);
		}
	}
}

void transport_accept(void)
{
	FS_LIST_FOREACH(listener, &listeners, struct listener, node) {
		if (listener->acceptor.count)
			continue;
		fs_task_spawn(&listener->acceptor, accept_clients, &listener->fd);
		fs_log(LOG_INFO, "listening on %s", listener->url);
	}
}

void listeners_close(void)
{
	FS_LIST_FOREACH_SAFE(listener, &listeners, struct listener, node)
		listener_free(listener);
	fs_strings_clear(&urls);
}
