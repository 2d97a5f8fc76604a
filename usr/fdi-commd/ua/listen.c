// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The listening sockets of the transport. */
#include <limits.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "fdi-commd/settings.h"
#include "fdi-commd/ua/transport-private.h"
#include "net/endpoint.h"
#include "util/alloc.h"
#include "util/clock.h"

/* Out of descriptors, accept() would fail again at once. */
#define ACCEPT_PAUSE_US (100 * FS_MS)

static int *sockets;
static size_t n_sockets;
static struct fs_strings urls;
static struct fs_group acceptors;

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

int transport_adopt(int fd, struct fs_error *err)
{
	struct fs_endpoint endpoint = { 0 };
	socklen_t size = sizeof(endpoint);
	fs_autofree char *url = NULL;

	*fs_append(sockets, n_sockets) = fd;
	if (getsockname(fd, &endpoint.any, &size) < 0 ||
	    (endpoint.any.sa_family != AF_INET && endpoint.any.sa_family != AF_INET6))
		return fs_fail(err, -EINVAL, "descriptor %d is not a TCP socket", fd);
	url = url_of(&endpoint);
	fs_strings_add(&urls, url);
	return 0;
}

int transport_listen(const char *url, struct fs_error *err)
{
	fs_autofree char *host = NULL;
	struct fs_endpoint endpoint;
	uint16_t port;
	int ret = settings_parse_endpoint(url, &host, &port, err);

	if (ret >= 0)
		ret = fs_endpoint_resolve(&endpoint, 1, host, port, err);
	if (ret >= 0)
		ret = fs_endpoint_bind(&endpoint, SOCK_STREAM, err);
	return ret < 0 ? ret : transport_adopt(ret, err);
}

const struct fs_strings *transport_urls(void)
{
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
	for (size_t i = 0; i < n_sockets; i++)
		fs_task_spawn(&acceptors, accept_clients, &sockets[i]);
}

void listeners_close(void)
{
	fs_group_stop(&acceptors);
	while (n_sockets)
		close(sockets[--n_sockets]);
	free(fs_take(sockets));
	fs_strings_clear(&urls);
}
