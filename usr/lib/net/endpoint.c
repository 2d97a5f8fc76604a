// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "net/endpoint.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "ipc/task.h"

struct query {
	const char *host;
	struct addrinfo hints;
	struct addrinfo *found;
};

static struct query numeric_query(const char *host)
{
	return (struct query){ host,
			       { .ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM },
			       NULL };
}

static int ask(void *arg)
{
	struct query *query = arg;

	return getaddrinfo(query->host, NULL, &query->hints, &query->found);
}

/* Frees what was found, and gives the number of endpoints made of it. */
static int collect(struct query *query, uint16_t port, struct fs_endpoint *endpoints, int capacity)
{
	static const int families[] = { AF_INET, AF_INET6 };
	int count = 0;

	FS_ARRAY_FOREACH(family, families) {
		for (const struct addrinfo *at = query->found; at; at = at->ai_next) {
			if (at->ai_family != *family || count == capacity)
				continue;
			memset(&endpoints[count], 0, sizeof(*endpoints));
			memcpy(&endpoints[count], at->ai_addr, at->ai_addrlen);
			fs_endpoint_set_port(&endpoints[count++], port);
		}
	}
	freeaddrinfo(query->found);
	return count;
}

int fs_endpoint_parse(struct fs_endpoint *endpoint, const char *address, uint16_t port,
		      struct fs_error *err)
{
	struct query query = numeric_query(address);

	if (ask(&query))
		return fs_fail(err, -EINVAL, "'%s' is not an IP address", address);
	collect(&query, port, endpoint, 1);
	return 0;
}

int fs_endpoint_resolve(struct fs_endpoint *endpoints, int capacity, const char *host,
			uint16_t port, struct fs_error *err)
{
	struct query query = numeric_query(host);
	int ret = ask(&query);

	if (ret) {
		query.hints.ai_flags = 0;
		ret = fs_task_offload(ask, &query);
	}
	if (ret)
		return fs_fail(err, -ENOLINK, "cannot find the host '%s': %s; check its name", host,
			       gai_strerror(ret));
	return collect(&query, port, endpoints, capacity);
}

static bool is_v6(const struct fs_endpoint *endpoint)
{
	return endpoint->any.sa_family == AF_INET6;
}

socklen_t fs_endpoint_size(const struct fs_endpoint *endpoint)
{
	return is_v6(endpoint) ? sizeof(endpoint->v6) : sizeof(endpoint->v4);
}

uint16_t fs_endpoint_port(const struct fs_endpoint *endpoint)
{
	return ntohs(is_v6(endpoint) ? endpoint->v6.sin6_port : endpoint->v4.sin_port);
}

void fs_endpoint_set_port(struct fs_endpoint *endpoint, uint16_t port)
{
	*(is_v6(endpoint) ? &endpoint->v6.sin6_port : &endpoint->v4.sin_port) = htons(port);
}

bool fs_endpoint_is_multicast(const struct fs_endpoint *endpoint)
{
	if (is_v6(endpoint))
		return IN6_IS_ADDR_MULTICAST(&endpoint->v6.sin6_addr);
	return IN_MULTICAST(ntohl(endpoint->v4.sin_addr.s_addr));
}

bool fs_endpoint_same_host(const struct fs_endpoint *a, const struct fs_endpoint *b)
{
	if (a->any.sa_family != b->any.sa_family)
		return false;
	if (is_v6(a))
		return IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
	return a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
}

bool fs_endpoint_equal(const struct fs_endpoint *a, const struct fs_endpoint *b)
{
	return fs_endpoint_same_host(a, b) && fs_endpoint_port(a) == fs_endpoint_port(b);
}

char *fs_endpoint_address(const struct fs_endpoint *endpoint, char text[FS_ENDPOINT_TEXT_SIZE])
{
	if (is_v6(endpoint))
		inet_ntop(AF_INET6, &endpoint->v6.sin6_addr, text, INET6_ADDRSTRLEN);
	else
		inet_ntop(AF_INET, &endpoint->v4.sin_addr, text, INET6_ADDRSTRLEN);
	return text;
}

char *fs_endpoint_text(const struct fs_endpoint *endpoint, char text[FS_ENDPOINT_TEXT_SIZE])
{
	char address[FS_ENDPOINT_TEXT_SIZE];

	snprintf(text, FS_ENDPOINT_TEXT_SIZE, is_v6(endpoint) ? "[%.45s]:%u" : "%.45s:%u",
		 fs_endpoint_address(endpoint, address), fs_endpoint_port(endpoint));
	return text;
}

int fs_endpoint_bind(struct fs_endpoint *endpoint, int type, struct fs_error *err)
{
	int fd = socket(endpoint->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	socklen_t size = fs_endpoint_size(endpoint);
	char text[FS_ENDPOINT_TEXT_SIZE];
	const int on = 1;
	int ret;

	/* For a restart while old connections linger, and for several members of one group. */
	if (fd >= 0 && (type == SOCK_STREAM || fs_endpoint_is_multicast(endpoint)))
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (fd >= 0 && !bind(fd, &endpoint->any, size) && !getsockname(fd, &endpoint->any, &size) &&
	    (type != SOCK_STREAM || !listen(fd, SOMAXCONN)))
		return fd;
	ret = fs_fail_errno(err, "cannot listen on %s", fs_endpoint_text(endpoint, text));
	if (fd >= 0)
		close(fd);
	return ret;
}
