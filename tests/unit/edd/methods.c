// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "unit/edd/support/rig.h"
#include "util/alloc.h"

static void compile_method(const char *body)
{
	fs_autofree char *source = fs_format(
		HART_PRELUDE
		"BYTE(a) VARIABLE v { LABEL \"Level\"; CONSTANT_UNIT \"m\"; TYPE FLOAT { DEFAULT_VALUE 1.5; MAX_VALUE 9; } }\n"
		"VARIABLE bits { TYPE BIT_ENUMERATED { { 1, \"One\" }, { 4, \"Four\" } } } READS(1, a) WRITES(2, a)\n"
		"METHOD twice(int &x, float y[]) { TYPE int; DEFINITION { x *= 2; y[1] = x; return 7.9; } }\n"
		"METHOD fact(long n) { TYPE long; DEFINITION { return n < 2 ? 1 : n * fact(n - 1); } }\n"
		"METHOD tidy { DEFINITION { PUT_MESSAGE(\"tidy\"); } } METHOD first { DEFINITION { PUT_MESSAGE(\"first\"); } }\n"
		"METHOD odd { DEFINITION { launch(); } }\nMETHOD m { DEFINITION { %s } }",
		body);

	compile(source);
}

static const char *outcome(const char *body)
{
	compile_method(body);
	return run("m");
}

static void c_computes_as_c_does(void **state)
{
	static const char *const cases[][2] = {
		{ "r = 2 + 3 * 4 - 10 / 3 % 2;", "13" },
		{ "r = 1 << 2 + 1 | 6 & 3 ^ 1;", "11" },
		{ "r = -7 / 2 + (7 / 2.0 > 3) + !5 + ~0;", "-3" },
		{ "r = 1; r += r++ == 1 ? 10 : 20;", "12" },
		{ "int z = 0; r = z && 1 / z; r += 1 || 1 / z;", "1" },
		{ "char c = 200; unsigned char u = -1; r = c + u;", "199" },
		{ "r = (int)2.9 + (short)65537;", "3" },
		{ "int i; for (i = 0, r = 0; i < 9; i++) { if (i == 2) continue; if (i == 5) break; r += i; }",
		  "8" },
		{ "do r++; while (0); while (r < 40) r *= 3;", "81" },
		{ "switch (2) { case 1: r = 9; case 2: r++; default: r++; break; case 3: r = 9; }",
		  "2" },
		{ "int t[2][3] = { { 1, 2, 3 }, { 4, 5, 6 } }, i = 0; t[i++][1] += 5; r = t[0][1] * 10 + t[1][0] + i;",
		  "75" },
		{ "{ int r = 5; } r++;", "1" },
		{ "int x = 4; float y[2]; r = twice(x, y); r += x + y[1];", "23" },
		{ "r = fact(10);", "3628800" },
		{ "DD_STRING s = \"Grüße\"; char b[4]; b = s; r = strlen(s + \"!\") * 10 + strlen(b) + (b == \"Grü\");",
		  "64" },
		{ "r = atoi(strmid(strtrim(\" a123 \"), 1, 2)) + pow(2, 3) + round(1.5);", "22" },
		{ "bits[4] = 1; bits[1] = 1; bits[1] = 0; r = bits + bits[4] + v.MAX_VALUE;",
		  "17" },
		{ "long long n = -9223372036854775807 - 1; r = n / -1 == n && (1 << 70) == 0;",
		  "1" },
	};

	FS_ARRAY_FOREACH(row, cases) {
		fs_autofree char *body = fs_format("long r; %s PUT_MESSAGE(\"%%{r}\");", (*row)[0]);
		fs_autofree char *expected = fs_format("%s|", (*row)[1]);

		assert_string_equal(outcome(body), expected);
	}
}

static void prompts_embed_values(void **state)
{
	assert_string_equal(
		outcome("int n[2] = { 3, 255 }, ids[1]; ids[0] = VARID(v); bits = 5;"
			"PUT_MESSAGE(\"%[L]{v} %[5.2f]{v} %[U]{v}, %{bits}, %[04X]{n[1]}\");"
			"acknowledge(\"%{0} 5%% %{none} %[n]{n[0]} %s\", ids);"),
		"Level  1.50 m, One, Four, 00FF|1.5 5% %{none} 3 %s|");
}

static void bad_answers_are_asked_again(void **state)
{
	compile_method(
		"char c; int n = SELECT_FROM_LIST(\"Which\", \"A;B\"); GET_DEV_VAR_VALUE(\"Level\", v);"
		"GET_LOCAL_VAR_VALUE(\"Count\", c); PUT_MESSAGE(\"%{n} %{v} %{c}\");");
	rig.answers = STRINGS("C", "b", "10", "8", "300", "30");
	assert_string_equal(
		run("m"),
		"Which|that is not one of the options|Level|"
		"v: 10 is out of range; it takes at most 9 m|Count|300 is out of range|1 8 30|");
	assert_string_equal(get("v"), "1.5");
	assert_string_equal(outcome("v = 4; save_values();"), "");
	assert_string_equal(get("v"), "4.0");
}

static void limits_end_in_named_errors(void **state)
{
	static const char *const cases[][2] = {
		{ "while (1) ;", "limit of 5000000 steps" },
		{ "for (;;) DELAY_TIME(60);", "limit of 5000000 steps" },
		{ "fact(99);", "calls nest beyond the limit of 32" },
		{ "int big[100000000];", "memory limit" },
		{ "int big[60000][60000][60000];", "memory limit" },
		{ "DD_STRING s = \"x\"; for (;;) s = s + s;", "longer than the limit" },
		{ "DD_STRING s; long i; for (;;) s = \"some text of a fair length to fill it with\" + i++;",
		  "memory limit" },
		{ "int z = 0;\n z = 1 / z;", "main.ddl:12:2: division by zero" },
		{ "float z = 0; z = 1 / z;", "division by zero" },
		{ "int z = 0; z %= z;", "division by zero" },
		{ "int t[2]; t[2] = 1;", "index 2 is outside t" },
		{ "a = 256;", "a: 256 is out of range" },
		{ "a = \"x\";", "text stands where a number is needed" },
		{ "fact();", "too few arguments" },
		{ "send_command(3);", "no command 3" },
	};

	FS_ARRAY_FOREACH(row, cases) {
		fs_autofree char *body = fs_format("add_abort_method(tidy); %s", (*row)[0]);

		assert_contains(outcome(body), "tidy|error: method m: ");
		assert_contains(rig.err.message, (*row)[1]);
	}
	assert_true(rig.pauses > 1000);
}

static void abort_methods_run_in_order(void **state)
{
	assert_string_equal(
		outcome("add_abort_method(tidy); push_abort_method(first); process_abort();"),
		"first|tidy|error: method m: aborted by the description");
	assert_string_equal(
		outcome("add_abort_method(tidy); add_abort_method(first); remove_abort_method(tidy);"
			"SELECT_FROM_LIST(\"?\", \"A\");"),
		"?|first|error: method m: aborted by the user");
	assert_string_equal(outcome("add_abort_method(tidy);"), "");

	compile("METHOD slow { DEFINITION { for (;;) DELAY(25, \"wait\"); } }"
		"METHOD m { DEFINITION { add_abort_method(slow); abort(); } }");
	assert_contains(run("m"), "wait|wait|wait|error: ");
	assert_contains(rig.err.message, "abort methods wait beyond the limit of 60 s");
}

static void a_missing_builtin_stops_the_start(void **state)
{
	assert_string_equal(
		outcome("PUT_MESSAGE(\"begun\"); add_abort_method(odd); if (0) system(\"x\");"),
		"error: method m cannot start: it needs a built-in that is missing: system, launch");
	assert_contains(diagnostics(), "the built-in system is missing");
}

static void responses_abort_unless_told_otherwise(void **state)
{
	static const struct {
		const char *setup, *script[4], *outcome;
	} cases[] = {
		{ "", { "2:05>004006" }, "0 64 6|" },
		{ "", { "2:05>0700" }, "refused command 2" },
		{ "IGNORE_RESPONSE_CODE(7);", { "2:05>0700" }, "7 0 5|" },
		{ "IGNORE_ALL_RESPONSE_CODES(); ABORT_ON_RESPONSE_CODE(7);",
		  { "2:05>0700" },
		  "refused" },
		{ "RETRY_ON_RESPONSE_CODE(32);", { "2:05>2000", "2:05>000005" }, "0 0 5|" },
		{ "RETRY_ON_RESPONSE_CODE(32);",
		  { "2:05>2000", "2:05>2000", "2:05>2000" },
		  "refused" },
		{ "ABORT_ON_DEVICE_STATUS(0x80);", { "2:05>008005" }, "device status 0x80" },
		{ "RETRY_ON_NO_DEVICE();", { "2:05>?" }, "no response" },
		{ "IGNORE_NO_DEVICE();", { "2:05>?" }, "0 0 5|" },
	};

	FS_ARRAY_FOREACH(row, cases) {
		fs_autofree char *body = fs_format(
			"char s[3]; %s a = 5; send(2, s); PUT_MESSAGE(\"%%{s[0]} %%{s[2]} %%{a}\");",
			row->setup);

		compile_method(body);
		go_online(row->script);
		assert_contains(run("m"), row->outcome);
		assert_script_done();
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(c_computes_as_c_does),
		RIG_TEST(prompts_embed_values),
		RIG_TEST(bad_answers_are_asked_again),
		RIG_TEST(limits_end_in_named_errors),
		RIG_TEST(abort_methods_run_in_order),
		RIG_TEST(a_missing_builtin_stops_the_start),
		RIG_TEST(responses_abort_unless_told_otherwise),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
