// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/library.h"

#include <errno.h>

#include "fdi-commd/ua/value.h"
#include "unit/test.h"

static int check(const char *version)
{
	const UA_String text = ua_string(version);

	return library_check(&text, NULL);
}

static void only_1_4_from_11_on_is_run_with(void **state)
{
	assert_int_equal(check("1.4.11-undefined"), 0);
	assert_int_equal(check("1.4.18"), 0);
	assert_int_equal(check("1.4.8"), -ENOTSUP);
	assert_int_equal(check("1.4.10-rc1"), -ENOTSUP);
	assert_int_equal(check("1.5.11"), -ENOTSUP);
	assert_int_equal(check(""), -ENOTSUP);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(only_1_4_from_11_on_is_run_with) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
