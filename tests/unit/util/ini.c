// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/settings.h"

#include "unit/test.h"
#include "util/random.h"

struct options {
	int64_t retries;
	char *name;
};

static const struct fs_setting table[] = {
	FS_SETTING("max_retries", INT, struct options, retries, .fallback = "3", .max = 10),
	FS_SETTING("name", STRING, struct options, name),
	{ 0 },
};

static int apply(const char *text, struct options *options, struct fs_error *err)
{
	fs_cleanup(fs_ini_free) struct fs_ini *ini = NULL;
	int r = fs_ini_parse("x.conf", text, strlen(text), &ini, err);

	fs_settings_defaults(table, options);
	for (size_t i = 0; r >= 0 && i < ini->n_sections; i++)
		r = fs_settings_apply(table, options, &ini->sections[i], err);
	return r;
}

static void comments_quotes_and_case(void **state)
{
	struct options options = { 0 };

	assert_int_equal(apply("; top\r\n[Link A] # note\r\nMAX-RETRIES = \\\r\n 7 ; why\r\n"
			       "name\u00a0=\u00a0\" a # b \"\u00a0\r\n",
			       &options, NULL),
			 0);
	assert_int_equal(options.retries, 7);
	assert_string_equal(options.name, " a # b ");
	fs_settings_clear(table, &options);
}

static void no_break_spaces_count_only_in_quotes(void **state)
{
	struct options options = { 0 };

	assert_int_equal(apply("[link\u00a0A]\nname = a\u00a0b\u00a0# note", &options, NULL), 0);
	assert_string_equal(options.name, "a b");
	assert_int_equal(apply("[link]\nname = \"a\u00a0b\"", &options, NULL), 0);
	assert_string_equal(options.name, "a\u00a0b");
	fs_settings_clear(table, &options);
}

static void errors_give_file_and_line(void **state)
{
	static const char *const cases[][2] = {
		{ "name = x", "x.conf:1: a setting must follow" },
		{ "\n[a", "x.conf:2: a section header" },
		{ "[a]\n\nwords", "x.conf:3: expected 'key = value'" },
		{ "[a]\nmax_retries = 11", "x.conf:2: max_retries: 11 is outside 0 to 10" },
		{ "[a]\nnmae = x", "x.conf:2: unknown setting 'nmae'; did you mean name?" },
		{ "[a]\nname = x\nname = y", "x.conf:3: name is already set on line 2" },
	};

	FS_ARRAY_FOREACH(pair, cases) {
		struct options options = { 0 };
		struct fs_error err;

		assert_int_equal(apply((*pair)[0], &options, &err), -EINVAL);
		assert_contains(err.message, (*pair)[1]);
		fs_settings_clear(table, &options);
	}
}

static void any_text_is_taken_or_located(void **state)
{
	static const char *const pieces[] = {
		"[",  "]", "[a]\n", "\n", "=",	  "\"", "\\",
		" #", ";", "name",  " ",  "\xe9", "4",	"max_retries"
	};
	struct fs_random random = { 2 };

	for (int round = 0; round < 20000; round++) {
		fs_autobuf struct fs_buf text = { 0 };
		struct options options = { 0 };
		struct fs_error err;

		for (uint32_t n = fs_random_below(&random, 12); n; n--)
			fs_buf_add_text(&text,
					pieces[fs_random_below(&random, FS_ARRAY_SIZE(pieces))]);
		if (apply(fs_buf_text(&text), &options, &err) < 0)
			assert_contains(err.message, "x.conf:");
		assert_in_range(options.retries, 0, 10);
		fs_settings_clear(table, &options);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(comments_quotes_and_case),
		cmocka_unit_test(no_break_spaces_count_only_in_quotes),
		cmocka_unit_test(errors_give_file_and_line),
		cmocka_unit_test(any_text_is_taken_or_located),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
