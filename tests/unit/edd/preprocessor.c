// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "unit/edd/support/rig.h"
#include "util/alloc.h"

/* What @text becomes after @definitions. */
static const char *expansion(const char *definitions, const char *text)
{
	fs_autofree char *source =
		fs_format("#define Q(...) #__VA_ARGS__\n#define QUOTE(...) Q(__VA_ARGS__)\n"
			  "%s\nVARIABLE v { LABEL QUOTE(%s); TYPE FLOAT; }",
			  definitions, text);

	compile(source);
	return described("v", "label");
}

static void macros_expand_as_in_c(void **state)
{
	static const char *const cases[][3] = {
		{ "#define A B\n#define B 1", "A", "1" },
		{ "#define A A + B\n#define B A", "A", "A + A" },
		{ "#define F(x) x + x", "F(F(1))", "1 + 1 + 1 + 1" },
		{ "#define F(x) [x]", "F F (2)", "F [2]" },
		{ "#define F(x, y) y x", "F((a, b), c)", "c (a, b)" },
		{ "#define F() 1", "F()", "1" },
		{ "#define G F\n#define F(x) x", "G(3)", "3" },
		{ "#define f(a) a*g\n#define g(a) f(a)", "f(2)(9)", "2*9*g" },
		{ "#define J(a, b) a##b\n#define xy 7", "J(x, y) J(, y) J(x,) J(1, 2)",
		  "7 y x 12" },
		{ "#define J(a, b, c) a ## b ## c", "J(a,,c)", "ac" },
		{ "#define N 4\n#define J(a) a##_x a", "J(N)", "N_x 4" },
		{ "#define S(a) #a", "S(\"q\" b)", "\"\\\"q\\\" b\"" },
		{ "#define V(a, ...) a: __VA_ARGS__", "V(1, 2, 3) V(4)", "1: 2, 3 4:" },
		{ "#define L 1 \\\n + 2 // not this", "L", "1 + 2" },
		{ "#define L 1 /* two\nlines */ 2", "L", "1 2" },
		{ "#define A 1\n#undef A", "A", "A" },
		{ "", "__LINE__", "4" },
	};

	FS_ARRAY_FOREACH(row, cases)
		assert_string_equal(expansion((*row)[0], (*row)[1]), (*row)[2]);
}

static void conditionals_choose_one_branch(void **state)
{
	static const char *const true_ones[] = {
		"1",
		"defined A && !defined(B)",
		"A == 2",
		"UNKNOWN == 0",
		"(1 << 4 | 1) == 0x11",
		"A > 1 ? 1 : 0",
		"1 || 1 / 0",
		"'a' == 97",
		"-1 < 0",
		"010 == 8",
		"2 + 3 * 4 == 14",
	};

	FS_ARRAY_FOREACH(condition, true_ones) {
		fs_autofree char *text = fs_format(
			"#define A 2\n#if 0\n it's \"open\n#if 1\n#error no\n#endif\n#elif %s\n#define R yes\n"
			"#elif 1\n#define R late\n#else\n#define R no\n#endif",
			*condition);

		assert_string_equal(expansion(text, "R"), "yes");
	}
}

static void options_define_macros(void **state)
{
	rig.options.defines = STRINGS("ON", "N=4", "TWICE(x)=x x");
	assert_string_equal(expansion("", "ON TWICE(N)"), "1 4 4");
}

static void includes_are_found_in_any_case(void **state)
{
	rig.files = STRINGS("Sub/First.H",
			    "#pragma once\n#include \"..\\SECOND.h\"\n#include <lib.h>\n",
			    "second.h", "#define A 1", "lib/lib.h", "#define B 2\r\n");
	rig.options.include_folders = STRINGS("./lib/");
	assert_string_equal(
		expansion("#include \"sub\\first.h\"\n#define F \"sub/first.h\"\n#include F",
			  "A B"),
		"1 2");
}

static void mistakes_are_named(void **state)
{
	rig.files = STRINGS("a.h", "#include \"b.h\"", "b.h", "\n#include \"a.h\"");
	assert_refused("#include \"a.h\"", "include loop");
	assert_refused("\n#include \"c.h\"", "main.ddl:2:10: cannot include c.h: no such file");
	assert_refused("#include \"../x.h\"", "outside the permitted folders");
	assert_refused("#include \"/x.h\"", "outside the permitted folders");
	assert_refused("#if 1\n", "main.ddl:1:2: this #if has no #endif");
	assert_refused("#endif", "#endif has no #if");
	assert_refused("#if 1 / 0\n#endif", "division by zero");
	assert_refused("#error too old", "#error too old");
	assert_refused("#define F(a) a\nF(1, 2)", "takes 1 arguments, not 2");
	assert_refused("#define F(a) a\nF(1", "are not closed");
	assert_refused("/* open", "main.ddl:1:1: this comment is not closed");
	assert_refused("#inclde \"a.h\"", "no directive #inclde");
}

static void assert_bomb_refused(const char *first, const char *level, const char *use)
{
	fs_autobuf struct fs_buf source = { 0 };

	fs_buf_add_text(&source, first);
	for (int i = 1; i <= 40; i++) {
		fs_buf_printf(&source, "\n#define M%d", i);
		for (const char *at = level; *at; at++) {
			if (*at == '@')
				fs_buf_printf(&source, "M%d", i - 1);
			else
				fs_buf_add_byte(&source, *at);
		}
	}
	fs_buf_printf(&source, "\n%s", use);
	assert_refused(fs_buf_text(&source), "macro expansion goes beyond the");
}

static void macro_bombs_end(void **state)
{
	assert_bomb_refused("#define M0", " @ @", "M40");
	assert_bomb_refused("#define M0(x) x x", "(x) @(@(x))", "M40(;)");
	assert_bomb_refused("#define M0(x) x##x", "(x) @(@(x))", "M40(a)");
}

static void names_have_a_limit(void **state)
{
	fs_autofree char *longest = fs_format("n%0254d", 0);
	fs_autofree char *written = fs_format("\n #define A %s1", longest);
	fs_autofree char *pasted = fs_format("#define J(a) a##1\nJ(%s)", longest);

	assert_string_equal(expansion("", longest), longest);
	assert_refused(written, "main.ddl:2:12: a name is longer than 255 characters");
	assert_refused(pasted, "beyond the limit of 255 characters in a name");
}

static void long_strings_cost_their_length(void **state)
{
	fs_autofree char *first = fs_format("#define DROP(x)\n#define M0 DROP(\"%060000d\")", 0);

	/* Only 16,384 strings, but a gigabyte of them. */
	assert_bomb_refused(first, " @ @", "M14");
}

static void a_foreign_code_page_hides_no_line(void **state)
{
	/* Shift JIS, where 95 5c is one character. */
	compile("VARIABLE v { // \x88\xb3\x97\xcd\x95\x5c\nHANDLING READ;"
		" LABEL \"P\x95\x5c\"; TYPE FLOAT; }");
	assert_contains(diagnostics(), "line 1 is in an unknown code page");
	assert_string_equal(described("v", "writable"), "false");
	assert_string_equal(described("v", "label"), "P\ufffd\ufffd");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_foreign_code_page_hides_no_line),
		RIG_TEST(macros_expand_as_in_c),
		RIG_TEST(conditionals_choose_one_branch),
		RIG_TEST(options_define_macros),
		RIG_TEST(includes_are_found_in_any_case),
		RIG_TEST(mistakes_are_named),
		RIG_TEST(macro_bombs_end),
		RIG_TEST(names_have_a_limit),
		RIG_TEST(long_strings_cost_their_length),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
