/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Networks of hosts. IPv4 mapped into IPv6 counts as IPv4. */
#pragma once

#include "net/endpoint.h"

struct fs_network {
	struct in6_addr prefix;
	unsigned int bits;
};

/* The IPv4 address behind one that a socket of both families shows as IPv6. */
struct fs_endpoint fs_endpoint_unmap(const struct fs_endpoint *address);

/* ADDRESS or ADDRESS/BITS, numeric. */
int fs_network_parse(const char *text, struct fs_network *network, struct fs_error *err);
bool fs_network_holds(const struct fs_network *network, const struct fs_endpoint *address);
