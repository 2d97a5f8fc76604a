// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/text.h"

#include "unit/test.h"
#include "util/alloc.h"
#include "util/random.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void assert_decodes(const char *data, size_t size, const char *expected)
{
	fs_autofree char *text = NULL;

	assert_int_equal(fs_text_decode(data, size, &text, NULL), 0);
	assert_string_equal(text, expected);
}

static void saved_files_read_like_clean_ones(void **state)
{
	assert_decodes(BYTES("a=\xc2\xb0\n"), "a=°\n");
	assert_decodes(BYTES("\xef\xbb\xbfz=\xc2\xb0\r\n"), "z=°\n");
	assert_decodes(BYTES("a=\xb0\x80\r"), "a=°€\n");
	assert_decodes(BYTES("\xff\xfez\0=\0\xb0\0\r\0\n\0"), "z=°\n");
	assert_decodes(BYTES("\xfe\xff\0z\xd8\x3d\xde\x00"), "z\xf0\x9f\x98\x80");
	assert_decodes(BYTES("z\0=\0y\0\n\0"), "z=y\n");
	assert_decodes(BYTES("\0z\0=\0y\0\n"), "z=y\n");
	assert_decodes(BYTES(""), "");
}

static void binary_data_is_refused(void **state)
{
	struct fs_error err;
	char *text = NULL;

	assert_int_equal(fs_text_decode(BYTES("PK\3\4\0\0\0\0\0rest"), &text, &err), -EBADMSG);
	assert_null(text);
}

static void western_text_is_read(void **state)
{
	static const char *const samples[] = {
		"Größe in m³, äöüß", "«\u00a0Été\u00a0», créée",
		"pressão, posições", "¿Ñandú?",
		"hääyö, æøå",	     "þýðing",
		"±½°, µm²",	     "# ¯¯¯¯¯¯¯¯",
	};

	FS_ARRAY_FOREACH(sample, samples) {
		uint8_t data[64];
		int size = fs_text_to_latin1(*sample, data, sizeof(data));

		assert_true(size > 0);
		assert_decodes((const char *)data, (size_t)size, *sample);
	}
	assert_decodes(BYTES("\x84\xd6l\x85\x93\x96\x80"), "„Öl…“–€");
}

static void other_code_pages_are_refused(void **state)
{
	static const char *const samples[] = {
		"a\n\xc4\xe0\xe2\xeb\xe5\xed\xe8\xe5\n", /* Windows-1251 */
		"a\r\ntag = \xd1\xb9\xc1\xa6", /* GBK */
		"a\r\x83Z\x83\x93\x83T\r", /* Shift JIS */
		"\xb0\n\xbe\xd0\xb7\xc2\n", /* EUC-KR */
		"a\n\xd0\xdf\xe5\xf3\xe7\n", /* Windows-1253 */
		"a\nK\x81hler\n", /* DOS */
		"\xc2\xb0\n\xb0\n", /* a Latin-1 line in UTF-8 */
		"\xef\xbb\xbfz\n\xb0\n",
	};

	FS_ARRAY_FOREACH(sample, samples) {
		struct fs_error err;
		char *text = NULL;

		assert_int_equal(fs_text_decode(*sample, strlen(*sample), &text, &err), -EBADMSG);
		assert_contains(err.message, "line 2 is n");
		assert_contains(err.message, "save it as UTF-8");
	}
}

static void text_cannot_steer_a_terminal(void **state)
{
	fs_autofree char *safe = fs_text_printable("a\033[2J\n\xc2\x9b\xe2\x80\xae\xff°");

	assert_null(strpbrk(safe, "\033\n\x9b\xff"));
	assert_contains(safe, "a\\x1b[2J\\x0a");
	assert_contains(safe, "\\u202e\\xff°");
}

static void random_bytes_give_valid_text(void **state)
{
	struct fs_random random = { 1 };

	for (int round = 0; round < 20000; round++) {
		fs_autofree char *text = NULL, *repaired = NULL, *safe = NULL;
		char data[17] = "";
		size_t size = fs_random_below(&random, sizeof(data));

		fs_random_fill(&random, data, size);
		if (!fs_text_decode(data, size, &text, NULL))
			assert_true(fs_utf8_valid(text, strlen(text)) && !strchr(text, '\r'));
		repaired = fs_text_repair(data);
		safe = fs_text_printable(data);
		assert_true(fs_utf8_valid(repaired, strlen(repaired)));
		assert_true(fs_utf8_valid(safe, strlen(safe)) && !strpbrk(safe, "\033\n\r\b"));
	}
}

static void assert_csv(const char *text, const char *expected)
{
	fs_autobuf struct fs_buf buf = { 0 };

	fs_text_add_csv(&buf, text);
	assert_string_equal(fs_buf_text(&buf), expected);
}

static void csv_fields_stay_text(void **state)
{
	assert_csv("PT-101", "PT-101");
	assert_csv("a,\"b\"", "\"a,\"\"b\"\"\"");
	assert_csv("=1+1", "'=1+1");
	assert_csv("@SUM(A1)", "'@SUM(A1)");
}

static void latin1_has_limits(void **state)
{
	uint8_t data[3];

	assert_int_equal(fs_text_to_latin1("é°", data, sizeof(data)), 2);
	assert_memory_equal(data, "\xe9\xb0", 2);
	assert_int_equal(fs_text_to_latin1("€", data, sizeof(data)), -EILSEQ);
	assert_int_equal(fs_text_to_latin1("a\033", data, sizeof(data)), -EILSEQ);
	assert_int_equal(fs_text_to_latin1("abcd", data, sizeof(data)), -E2BIG);
}

static void separate_accents_join_their_letters(void **state)
{
	uint8_t data[7];
	char text[2 * sizeof(data) + 1];

	assert_int_equal(fs_text_to_latin1("a\u0300E\u0301i\u0302N\u0303y\u0308A\u030ac\u0327",
					   data, sizeof(data)),
			 7);
	assert_string_equal(fs_text_from_latin1(text, data, sizeof(data)), "àÉîÑÿÅç");
	assert_int_equal(fs_text_to_latin1("x\u0308", data, sizeof(data)), -EILSEQ);
	assert_int_equal(fs_text_to_latin1("\u0308", data, sizeof(data)), -EILSEQ);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(saved_files_read_like_clean_ones),
		cmocka_unit_test(binary_data_is_refused),
		cmocka_unit_test(western_text_is_read),
		cmocka_unit_test(other_code_pages_are_refused),
		cmocka_unit_test(text_cannot_steer_a_terminal),
		cmocka_unit_test(random_bytes_give_valid_text),
		cmocka_unit_test(csv_fields_stay_text),
		cmocka_unit_test(latin1_has_limits),
		cmocka_unit_test(separate_accents_join_their_letters),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
