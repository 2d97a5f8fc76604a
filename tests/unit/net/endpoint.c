// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "net/endpoint.h"

#include "unit/test.h"

static struct fs_endpoint parse(const char *address, uint16_t port)
{
	struct fs_endpoint endpoint;

	assert_int_equal(fs_endpoint_parse(&endpoint, address, port, NULL), 0);
	return endpoint;
}

static void text_and_comparison(void **state)
{
	struct fs_endpoint a = parse("192.0.2.1", 1090), b = parse("2001:DB8:0::1", 7), c = a;
	char text[FS_ENDPOINT_TEXT_SIZE];

	assert_string_equal(fs_endpoint_text(&a, text), "192.0.2.1:1090");
	assert_string_equal(fs_endpoint_text(&b, text), "[2001:db8::1]:7");
	assert_true(fs_endpoint_equal(&a, &c));
	fs_endpoint_set_port(&c, 1091);
	assert_true(fs_endpoint_same_host(&a, &c));
	assert_false(fs_endpoint_equal(&a, &c));
	assert_false(fs_endpoint_same_host(&a, &b));
	assert_int_equal(fs_endpoint_parse(&c, "localhost", 1, NULL), -EINVAL);
}

static void names_and_numbers_resolve(void **state)
{
	struct fs_endpoint found[FS_HOST_ADDRESSES_MAX];
	char text[FS_ENDPOINT_TEXT_SIZE];

	assert_true(fs_endpoint_resolve(found, FS_HOST_ADDRESSES_MAX, "localhost", 7, NULL) > 0);
	assert_string_equal(fs_endpoint_text(found, text), "127.0.0.1:7");
	assert_int_equal(fs_endpoint_resolve(found, 1, "localhost", 7, NULL), 1);
	assert_int_equal(fs_endpoint_resolve(found, FS_HOST_ADDRESSES_MAX, "::1", 7, NULL), 1);
	assert_string_equal(fs_endpoint_text(found, text), "[::1]:7");
}

static void binding_tells_the_port_or_the_cause(void **state)
{
	struct fs_endpoint endpoint = parse("127.0.0.1", 0);
	int fd = fs_endpoint_bind(&endpoint, SOCK_DGRAM, NULL);
	struct fs_error err;

	assert_true(fd >= 0 && fs_endpoint_port(&endpoint));
	assert_int_equal(fs_endpoint_bind(&endpoint, SOCK_DGRAM, &err), -EADDRINUSE);
	assert_contains(err.message, "cannot listen on 127.0.0.1:");
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(text_and_comparison),
		cmocka_unit_test(names_and_numbers_resolve),
		cmocka_unit_test(binding_tells_the_port_or_the_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
