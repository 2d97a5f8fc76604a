// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "unit/edd/support/rig.h"
#include "util/alloc.h"

static void every_type_has_its_bytes(void **state)
{
	static const char *const cases[][3] = {
		{ "BOOLEAN;", "true", "01" },
		{ "FLOAT;", "0.1", "3dcccccd" },
		{ "DOUBLE;", "-2.5", "c004000000000000" },
		{ "INTEGER(3);", "-2", "fffffe" },
		{ "INTEGER(8);", "-9007199254740993", "ffdfffffffffffff" },
		{ "UNSIGNED_INTEGER(4);", "4294967295", "ffffffff" },
		{ "INTEGER(2) { SCALING_FACTOR 0.1; }", "0.3", "0003" },
		{ "ENUMERATED(2) { { 300, \"a\" } }", "300", "012c" },
		{ "BIT_ENUMERATED { { 1, \"a\" }, { 4, \"b\" } }", "5", "05" },
		{ "ASCII(4);", "°C", "b0430000" },
		{ "EUC(2);", "a", "6100" },
		{ "VISIBLE(2);", "12", "3132" },
		{ "PASSWORD(2);", "pw", "7077" },
		{ "PACKED_ASCII(4);", "AB", "042820" },
		{ "OCTET(2);", "00ff", "00ff" },
		{ "BITSTRING(12);", "8010", "8010" },
		{ "DATE;", "2024-02-29", "1d027c" },
		{ "DATE_AND_TIME;", "2026-01-04T13:05:02.5", "09c4050de4011a" },
		{ "TIME;", "1984-01-03T00:00:01", "000003e80002" },
		{ "DURATION;", "25:00:00", "0036ee800001" },
		{ "TIME_VALUE;", "00:00:01.00003125", "00007d01" },
		{ "TIME_VALUE(8);", "1972-01-02T00:00:00", "00000000a4cb8000" },
		{ "TIME_VALUE { TIME_SCALE MINUTES; }", "0.5", "000ea600" },
	};

	FS_ARRAY_FOREACH(row, cases) {
		fs_autofree char *source = fs_format(
			HART_PRELUDE "VARIABLE v { TYPE %s } READS(1, v) WRITES(2, v)", (*row)[0]);
		fs_autofree char *read = fs_format("1:>0000%s", (*row)[2]);
		fs_autofree char *write = fs_format("2:%s>0000%s", (*row)[2], (*row)[2]);
		fs_autofree char *assignment = fs_format("v=%s", (*row)[1]);

		compile(source);
		go_online(STRINGS(read, write, read));
		assert_string_equal(get("v"), (*row)[1]);
		assert_null(strstr(set(STRINGS(assignment), 0), "error"));
		assert_script_done();
	}
}

static void bad_values_are_refused(void **state)
{
	static const char *const cases[][3] = {
		{ "UNSIGNED_INTEGER;", "256", "256 is out of range; it takes 0 to 255" },
		{ "UNSIGNED_INTEGER(8);", "-1", "out of range" },
		{ "INTEGER;", "-129", "-128 to 127" },
		{ "INTEGER;", "1.5", "not a whole number" },
		{ "FLOAT;", "1e39", "too large" },
		{ "FLOAT;", "nan", "nan" },
		{ "FLOAT;", "1,5", "1,5" },
		{ "FLOAT { MIN_VALUE1 1; MAX_VALUE1 2; MIN_VALUE2 5; }", "3",
		  "1 to 2 or at least 5" },
		{ "INTEGER { SCALING_FACTOR 0.5; MAX_VALUE 10; }", "5.5", "at most 5" },
		{ "INTEGER { SCALING_FACTOR 0.1; }", "13",
		  "13 is out of range; it takes -12.8 to 12.7" },
		{ "INTEGER { SCALING_FACTOR 0; }", "1", "division by zero" },
		{ "ENUMERATED { { 1, \"Linear\" } }", "2", "not one of its choices: 1 (Linear)" },
		{ "ENUMERATED { { 1, \"Linear\" } }", "linar", "did you mean Linear?" },
		{ "BIT_ENUMERATED { { 1, \"a\" } }", "3", "the bits 0x02 have no meaning" },
		{ "ASCII(2);", "abc", "longer than 2 characters" },
		{ "ASCII(2);", "€", "Latin-1" },
		{ "PACKED_ASCII(4);", "{", "packed ASCII" },
		{ "OCTET(2);", "00", "2 octets" },
		{ "DATE;", "2023-02-29", "not a date" },
		{ "DATE;", "2156-01-01", "out of range" },
		{ "TIME_VALUE;", "12:61", "not a time" },
		{ "FLOAT; HANDLING READ;", "1", "v is read-only" },
		{ "FLOAT; VALIDITY FALSE;", "1", "not valid" },
	};

	FS_ARRAY_FOREACH(row, cases) {
		fs_autofree char *source = fs_format(
			HART_PRELUDE "VARIABLE v { TYPE %s } READS(1, v) WRITES(2, v)", (*row)[0]);
		fs_autofree char *assignment = fs_format("v=%s", (*row)[1]);

		compile(source);
		assert_contains(edit("v", (*row)[1]), (*row)[2]);
		go_online(STRINGS(NULL));
		assert_contains(set(STRINGS(assignment), 0), (*row)[2]);
	}
}

static void labels_and_limits_are_taken(void **state)
{
	compile("VARIABLE f { TYPE FLOAT { MAX_VALUE 0.1; } }"
		"VARIABLE u { TYPE ENUMERATED { { 1, \"MPa\" }, { 2, \"mPa\" }, { 3, \"bar\" } } }"
		"VARIABLE b { TYPE BIT_ENUMERATED { { 1, \"Lamp\" }, { 2, \"Horn\" } } }");
	assert_string_equal(edit("f", "0.1"), "f:>0.1");
	assert_string_equal(edit("u", "mPa"), "u:>2");
	assert_string_equal(edit("u", "BAR"), "u:2>3");
	assert_contains(edit("u", "mpa"), "error");
	assert_string_equal(edit("b", "horn, lamp"), "b:>3");
	assert_string_equal(edit("b", "none"), "b:3>0");
}

static void a_number_may_be_a_label(void **state)
{
	compile("VARIABLE r { TYPE ENUMERATED { { 0, \"1\" }, { 1, \"2400\" } } }");
	assert_string_equal(edit("r", "2400"), "r:>1");
	assert_string_equal(edit("r", "0"), "r:1>0");
	assert_string_equal(edit("r", "1"), "r:0>1");
}

static void labels_tell_a_vendors_unit_numbers_from_harts(void **state)
{
	static const char *const cases[][2] = {
		{ "{ 1, \"inH2O (4 °C)\" }", "1" },
		{ "{ 1, \"Zoll Wasser\" }, { 7, \"bar\" }", "1" },
		{ "{ 1, \"cm\" }, { 2, \"m\" }", "null" },
		{ "{ 1, \"Zentimeter\" }", "null" },
	};

	FS_ARRAY_FOREACH(row, cases) {
		fs_autofree char *source =
			fs_format("VARIABLE u { TYPE ENUMERATED { DEFAULT_VALUE 1; %s } }"
				  "VARIABLE v { TYPE FLOAT; } UNIT r { u : v }",
				  (*row)[0]);

		compile(source);
		assert_string_equal(described("v", "unit_code"), (*row)[1]);
	}
}

static void conditionals_follow_the_values(void **state)
{
	compile("VARIABLE m { TYPE UNSIGNED_INTEGER { DEFAULT_VALUE 1; } }"
		"VARIABLE v { LABEL SELECT (m) { CASE 1: CASE 2: \"low\"; DEFAULT: IF (m & 1) { \"odd\"; } ELSE \"even\"; }"
		" IF (m == 2) { HANDLING READ; } TYPE FLOAT { DEFAULT_VALUE m * 1.5; } }");
	assert_string_equal(described("v", "label"), "low");
	assert_string_equal(described("v", "writable"), "true");
	edit("m", "2");
	assert_string_equal(described("v", "writable"), "false");
	assert_string_equal(get("v"), "3.0");
	edit("m", "3");
	assert_string_equal(described("v", "label"), "odd");
	edit("m", "4");
	assert_string_equal(described("v", "label"), "even");
}

static void circles_and_zero_are_named(void **state)
{
	compile("VARIABLE a { TYPE FLOAT { DEFAULT_VALUE b; } } VARIABLE b { TYPE FLOAT { DEFAULT_VALUE a; } }"
		"VARIABLE c { TYPE FLOAT { MAX_VALUE d.MAX_VALUE; } } VARIABLE d { TYPE FLOAT { MAX_VALUE c.MAX_VALUE; } }"
		"VARIABLE z { TYPE INTEGER { DEFAULT_VALUE 0; } } VARIABLE e { TYPE FLOAT { DEFAULT_VALUE 1.0 / z; } }");
	assert_contains(get("a"), "circular reference");
	assert_contains(edit("c", "1"), "circular reference");
	assert_contains(get("e"), "division by zero");
}

static void an_edit_is_all_or_nothing(void **state)
{
	compile("VARIABLE u { TYPE INTEGER { DEFAULT_VALUE 1; } PRE_EDIT_ACTIONS { before } POST_EDIT_ACTIONS { after } }"
		"VARIABLE was { CLASS LOCAL; TYPE INTEGER; } VARIABLE r { TYPE FLOAT { DEFAULT_VALUE 2.5; } }"
		"VARIABLE twice { TYPE INTEGER; REFRESH_ACTIONS { DEFINITION { twice = 2 * u; } } } REFRESH x { u : twice }"
		"METHOD before { DEFINITION { was = u; } }"
		"METHOD after { DEFINITION { r = r * u / was; if (u == 13) abort(); } }");
	assert_string_equal(edit("u", "10"), "u:1>10 r:2.5>25 twice:>20");
	assert_contains(edit("u", "13"), "aborted");
	assert_contains(edit("u", "100"), "twice: 200 is out of range");
	assert_string_equal(get("u"), "10");
	assert_string_equal(get("r"), "25.0");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(every_type_has_its_bytes),
		RIG_TEST(bad_values_are_refused),
		RIG_TEST(labels_and_limits_are_taken),
		RIG_TEST(conditionals_follow_the_values),
		RIG_TEST(circles_and_zero_are_named),
		RIG_TEST(an_edit_is_all_or_nothing),
		RIG_TEST(a_number_may_be_a_label),
		RIG_TEST(labels_tell_a_vendors_unit_numbers_from_harts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
