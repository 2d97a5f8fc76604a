/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* An IPv4 or IPv6 address with a port. */
#pragma once

#include <netinet/in.h>

#include "util/error.h"

#define FS_ENDPOINT_TEXT_SIZE (INET6_ADDRSTRLEN + sizeof("[]:65535"))
/* As many of one host's addresses as are worth trying. */
#define FS_HOST_ADDRESSES_MAX 8

struct fs_endpoint {
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
};

/* Takes a numeric address alone, and so never blocks. */
int fs_endpoint_parse(struct fs_endpoint *endpoint, const char *address, uint16_t port,
		      struct fs_error *err);

/*
 * Takes a name too, and then waits while a thread looks it up. Gives how many of the host's
 * addresses it has stored, those of IPv4 first.
 */
int fs_endpoint_resolve(struct fs_endpoint *endpoints, int capacity, const char *host,
			uint16_t port, struct fs_error *err);

socklen_t fs_endpoint_size(const struct fs_endpoint *endpoint);
uint16_t fs_endpoint_port(const struct fs_endpoint *endpoint);
void fs_endpoint_set_port(struct fs_endpoint *endpoint, uint16_t port);
bool fs_endpoint_is_multicast(const struct fs_endpoint *endpoint);

bool fs_endpoint_same_host(const struct fs_endpoint *a, const struct fs_endpoint *b);
bool fs_endpoint_equal(const struct fs_endpoint *a, const struct fs_endpoint *b);

/* The address alone; or with the port, and in brackets if IPv6. They return @text. */
char *fs_endpoint_address(const struct fs_endpoint *endpoint, char text[FS_ENDPOINT_TEXT_SIZE]);
char *fs_endpoint_text(const struct fs_endpoint *endpoint, char text[FS_ENDPOINT_TEXT_SIZE]);

/*
 * Gives a non-blocking socket of @type, bound to @endpoint, and listening if it is a stream. A port
 * of 0 is replaced by the one that the kernel chose.
 */
int fs_endpoint_bind(struct fs_endpoint *endpoint, int type, struct fs_error *err);
