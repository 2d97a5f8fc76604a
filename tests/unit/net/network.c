// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "unit/test.h"

#include "net/network.h"

static struct fs_endpoint address_of(const char *host)
{
	struct fs_endpoint address;

	assert_int_equal(fs_endpoint_parse(&address, host, 5094, NULL), 0);
	return address;
}

static void networks_hold_their_addresses(void **state)
{
	static const struct {
		const char *network, *host;
		bool held;
	} cases[] = {
		{ "192.0.2.7", "192.0.2.7", true },
		{ "192.0.2.7", "192.0.2.6", false },
		{ "192.0.2.7", "::ffff:192.0.2.7", true },
		{ "192.0.2.64/27", "192.0.2.95", true },
		{ "192.0.2.64/27", "192.0.2.96", false },
		{ "0.0.0.0/0", "198.51.100.1", true },
		{ "0.0.0.0/0", "2001:db8::1", false },
		{ "2001:db8::/33", "2001:db8:7fff::1", true },
		{ "2001:db8::/33", "2001:db8:8000::1", false },
	};

	FS_ARRAY_FOREACH(test, cases) {
		struct fs_endpoint address = address_of(test->host);
		struct fs_network network;

		assert_int_equal(fs_network_parse(test->network, &network, NULL), 0);
		assert_int_equal(fs_network_holds(&network, &address), test->held);
	}
}

static void bad_networks_are_refused(void **state)
{
	static const char *const texts[] = {
		"", "pc", "192.0.2", "192.0.2.1/", "192.0.2.1/33", "::1/129", "192.0.2.1:80"
	};
	struct fs_network network;

	FS_ARRAY_FOREACH(text, texts)
		assert_int_equal(fs_network_parse(*text, &network, NULL), -EINVAL);
}

static void only_mapped_addresses_are_unmapped(void **state)
{
	struct fs_endpoint mapped = address_of("::ffff:192.0.2.7"), v6 = address_of("2001:db8::1");
	char text[FS_ENDPOINT_TEXT_SIZE];

	mapped = fs_endpoint_unmap(&mapped);
	v6 = fs_endpoint_unmap(&v6);
	assert_string_equal(fs_endpoint_text(&mapped, text), "192.0.2.7:5094");
	assert_string_equal(fs_endpoint_text(&v6, text), "[2001:db8::1]:5094");
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(networks_hold_their_addresses),
		cmocka_unit_test(bad_networks_are_refused),
		cmocka_unit_test(only_mapped_addresses_are_unmapped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
