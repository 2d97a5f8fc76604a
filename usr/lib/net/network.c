// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "net/network.h"

#include <arpa/inet.h>
#include <limits.h>
#include <string.h>

#include "util/alloc.h"
#include "util/parse.h"

#define V6_BITS 128
#define V4_BITS 32
/* Where the IPv4 address stands in ::ffff:0.0.0.0. */
#define MAPPED_OFFSET 12

static struct in6_addr host_of(const struct fs_endpoint *address)
{
	struct in6_addr mapped = { .s6_addr = { [MAPPED_OFFSET - 2] = 0xff, 0xff } };

	if (address->any.sa_family == AF_INET6)
		return address->v6.sin6_addr;
	memcpy(mapped.s6_addr + MAPPED_OFFSET, &address->v4.sin_addr, sizeof(address->v4.sin_addr));
	return mapped;
}

struct fs_endpoint fs_endpoint_unmap(const struct fs_endpoint *address)
{
	struct fs_endpoint plain = { .v4.sin_family = AF_INET };
	struct in6_addr host = host_of(address);

	if (!IN6_IS_ADDR_V4MAPPED(&host))
		return *address;
	memcpy(&plain.v4.sin_addr, host.s6_addr + MAPPED_OFFSET, sizeof(plain.v4.sin_addr));
	fs_endpoint_set_port(&plain, fs_endpoint_port(address));
	return plain;
}

int fs_network_parse(const char *text, struct fs_network *network, struct fs_error *err)
{
	fs_autofree char *host = fs_strndup(text, strcspn(text, "/"));
	const char *slash = strchr(text, '/');
	struct fs_endpoint address = { 0 };
	int64_t most = V4_BITS, bits;

	if (inet_pton(AF_INET6, host, &address.v6.sin6_addr) == 1) {
		address.any.sa_family = AF_INET6;
		most = V6_BITS;
	} else if (inet_pton(AF_INET, host, &address.v4.sin_addr) != 1) {
		return fs_fail(err, -EINVAL, "'%s' is not a numeric ADDRESS or ADDRESS/BITS", text);
	}
	bits = most;
	if (slash && fs_parse_int(slash + 1, 0, most, &bits, err) < 0)
		return fs_fail_within(err, -EINVAL, "the prefix length");
	*network = (struct fs_network){ host_of(&address), (unsigned int)(V6_BITS - most + bits) };
	return 0;
}

bool fs_network_holds(const struct fs_network *network, const struct fs_endpoint *address)
{
	const uint8_t *prefix = network->prefix.s6_addr;
	struct in6_addr host = host_of(address);
	unsigned int whole = network->bits / CHAR_BIT, rest = network->bits % CHAR_BIT;

	return !memcmp(prefix, host.s6_addr, whole) &&
	       (!rest || !((prefix[whole] ^ host.s6_addr[whole]) >> (CHAR_BIT - rest)));
}
