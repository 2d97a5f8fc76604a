// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/parse.h"

#include "unit/test.h"
#include "util/alloc.h"
#include "util/hex.h"

static void whole_numbers(void **state)
{
	static const char *const bad[] = { "",	  "0x",	 "1.5",
					   "1e2", "256", "-1",
					   "9x",  "--1", "99999999999999999999" };
	int64_t value;

	assert_int_equal(fs_parse_int("010", 0, 255, &value, NULL), 0);
	assert_int_equal(value, 10);
	assert_int_equal(fs_parse_int("0XfF", 0, 255, &value, NULL), 0);
	assert_int_equal(value, 255);
	FS_ARRAY_FOREACH(text, bad)
		assert_int_equal(fs_parse_int(*text, 0, 255, &value, NULL), -EINVAL);
}

static void a_decimal_comma_is_named(void **state)
{
	struct fs_error err;
	double value;

	assert_int_equal(fs_parse_double("1,5", &value, &err), -EINVAL);
	assert_contains(err.message, "decimal point");
	assert_int_equal(fs_parse_double("nan", &value, NULL), -EINVAL);
	assert_int_equal(fs_parse_double("1e999", &value, NULL), -EINVAL);
}

static void durations_need_a_unit(void **state)
{
	int64_t us;

	assert_int_equal(fs_parse_duration("1.5 MIN", &us, NULL), 0);
	assert_int_equal(us, 90000000);
	assert_int_equal(fs_parse_duration("0", &us, NULL), 0);
	assert_int_equal(us, 0);
	assert_int_equal(fs_parse_duration("5", &us, NULL), -EINVAL);
	assert_int_equal(fs_parse_duration("-1s", &us, NULL), -EINVAL);
	assert_int_equal(fs_parse_duration("1e30h", &us, NULL), -EINVAL);
}

static void ranges(void **state)
{
	int64_t first, last;

	assert_int_equal(fs_parse_range("3-15", 63, &first, &last, NULL), 0);
	assert_true(first == 3 && last == 15);
	assert_int_equal(fs_parse_range("7", 63, &first, &last, NULL), 0);
	assert_true(first == 7 && last == 7);
	assert_int_equal(fs_parse_range("5-3", 63, &first, &last, NULL), -EINVAL);
	assert_int_equal(fs_parse_range("0-64", 63, &first, &last, NULL), -EINVAL);
}

static void assert_host(const char *text, const char *expected, uint16_t expected_port)
{
	fs_autofree char *host = NULL;
	uint16_t port = 9;

	assert_int_equal(fs_parse_host_port(text, &host, &port, NULL), 0);
	assert_string_equal(host, expected);
	assert_int_equal(port, expected_port);
}

static void hosts_and_ports(void **state)
{
	uint16_t port = 0;
	char *host;

	assert_host("gateway", "gateway", 9);
	assert_host("gateway:5094", "gateway", 5094);
	assert_host("[::1]:5094", "::1", 5094);
	assert_host("fe80::1", "fe80::1", 9);
	assert_int_equal(fs_parse_host_port("[::1", &host, &port, NULL), -EINVAL);
	assert_int_equal(fs_parse_host_port("5094", &host, &port, NULL), -EINVAL);
	assert_int_equal(fs_parse_host_port("a:65536", &host, &port, NULL), -EINVAL);
}

static void hex_as_people_paste_it(void **state)
{
	uint8_t data[4];

	assert_int_equal(fs_hex_decode("0x0A, ff:1b-2C", data, sizeof(data), NULL), 4);
	assert_memory_equal(data, "\x0a\xff\x1b\x2c", 4);
	assert_int_equal(fs_hex_decode("abc", data, sizeof(data), NULL), -EINVAL);
	assert_int_equal(fs_hex_decode("0102030405", data, sizeof(data), NULL), -ENOBUFS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(whole_numbers),	 cmocka_unit_test(a_decimal_comma_is_named),
		cmocka_unit_test(durations_need_a_unit), cmocka_unit_test(ranges),
		cmocka_unit_test(hosts_and_ports),	 cmocka_unit_test(hex_as_people_paste_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
