// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What goes to a device when values depend on each other. */
#include "unit/edd/support/rig.h"

#define SIX HART_PRELUDE "BYTE(a) BYTE(b) BYTE(c) BYTE(d) BYTE(e) BYTE(f)\n"
#define AT_MOST(name, limit) \
	"VARIABLE " #name " { TYPE UNSIGNED_INTEGER { MAX_VALUE " #limit "; } }"
#define UNIT \
	"VARIABLE unit { TYPE ENUMERATED { { 7, \"bar\" }, { 12, \"kPa\" }, { 240, \"own\" } } }"
#define PRESSURE                                                                                   \
	SIX UNIT "VARIABLE limit { HANDLING READ; TYPE FLOAT; }"                                   \
		 "VARIABLE high { TYPE FLOAT { MAX_VALUE limit; } } UNIT u { unit : high, limit }" \
		 "READS(15, unit, high, limit, a) WRITES(2, a)"
/* 1 of at most 10 bar, and the same in kPa. */
#define IN_BAR "15:>0000073f8000004120000001"
#define IN_KPA "15:>00000c42c80000447a000001"

static void expect(const char *const *assignments, const char *const *script, const char *outcome)
{
	go_online(script);
	assert_string_equal(set(assignments, 0), outcome);
	assert_script_done();
}

static void a_limit_in_the_new_unit_is_foreseen(void **state)
{
	static const char source[] = PRESSURE "WRITES(35, unit (INFO), high) WRITES(44, unit)";

	compile(source);
	expect(STRINGS("unit=kPa", "high=1010"), STRINGS(IN_BAR),
	       "error: high: 1010 is out of range; it takes at most 1000 kPa");
	expect(STRINGS("unit=kPa", "high=1000"),
	       STRINGS("44:0c>0000", IN_KPA, "35:0c447a0000>0000", "15:>00000c447a0000447a000001"),
	       "unit:7>12 high:1>1000");

	/* So near the limit, the device's own conversion decides. */
	compile(source);
	expect(STRINGS("unit=kPa", "high=1001"), STRINGS(IN_BAR, "44:0c>0000", IN_KPA),
	       "unit:7>12 error: high: 1001 is out of range; it takes at most 1000 kPa");
}

static void a_limit_that_cannot_be_foreseen_is_checked_first(void **state)
{
	compile(PRESSURE "WRITES(35, unit (INFO), high) WRITES(44, unit)");
	expect(STRINGS("a=5", "unit=own", "high=2000"),
	       STRINGS(IN_BAR, "44:f0>0000", "15:>0000f042c80000447a000001"),
	       "unit:7>240 error: high: 2000 is out of range; it takes at most 1000 own");
}

static void a_limit_in_the_old_unit_does_not_count(void **state)
{
	compile(PRESSURE "WRITES(35, unit, high)");
	expect(STRINGS("unit=kPa", "high=100"), STRINGS(IN_BAR, "35:0c42c80000>0000", IN_KPA),
	       "unit:7>12 high:1>100");
}

static void an_old_number_never_goes_with_a_new_unit(void **state)
{
#define RANGE SIX "UNIT u { a : b, c } READS(1, a, b, c, d) WRITES(35, a, b, c, d)"
	compile(RANGE "WRITES(44, a)");
	expect(STRINGS("d=9", "a=2", "b=30"),
	       STRINGS("1:>000001020304", "35:01020309>0000", "44:02>0000", "1:>000002141e09",
		       "35:021e1e09>0000", "1:>0000021e1e09"),
	       "d:4>9 a:1>2 b:2>30");

	compile(RANGE);
	expect(STRINGS("a=2", "b=30"), STRINGS("1:>000001020304"),
	       "error: a is written together with c, which is in that unit; set both in one call");
	expect(STRINGS("a=1", "b=5"), STRINGS("35:01050304>0000", "1:>000001050304"),
	       "a:1>1 b:2>5");
}

static void order_follows_values_that_are_not_written(void **state)
{
	compile(SIX AT_MOST(v, c) "REFRESH r { a : b } REFRESH s { b : c }"
				  "READS(1, a, v) READS(4, c) WRITES(2, a) WRITES(3, v)");
	go_online(STRINGS("4:>000005"));
	assert_string_equal(get("c"), "5");
	expect(STRINGS("v=9", "a=2"),
	       STRINGS("1:>00000101", "2:02>0000", "4:>00000a", "3:09>0000", "1:>00000209"),
	       "a:1>2 v:1>9");
}

static void in_a_circle_the_unit_goes_first(void **state)
{
	compile(SIX
		"UNIT u { a : b } REFRESH r { b : a } READS(1, a, b) WRITES(2, a) WRITES(3, b)");
	expect(STRINGS("a=2", "b=30"),
	       STRINGS("1:>00000101", "2:02>0000", "3:1e>0000", "1:>0000021e"), "a:1>2 b:1>30");
}

static void a_value_waits_for_a_neighbour_that_waits(void **state)
{
	compile(SIX "REFRESH r { d : b } UNIT u { b : c } READS(1, a, b, c, d) WRITES(2, a, b, c)"
		    "WRITES(3, d)");
	expect(STRINGS("a=5", "b=6", "c=7", "d=8"),
	       STRINGS("1:>000001010101", "2:050101>0000", "3:08>0000", "1:>000005010108",
		       "2:050607>0000", "1:>000005060708"),
	       "a:1>5 d:1>8 b:1>6 c:1>7");
}

static void a_scale_that_is_about_to_change_is_not_used(void **state)
{
	compile(SIX "VARIABLE v { TYPE INTEGER { SCALING_FACTOR b; } } REFRESH r { a : b }"
		    "READS(1, a, b, v) WRITES(2, a) WRITES(3, v)");
	expect(STRINGS("a=2", "v=20"), STRINGS("1:>0000010a01"),
	       "error: v cannot be scaled while b is about to change; set it in a call of its own");
}

static void replies_are_read_by_what_the_device_has(void **state)
{
	compile(SIX "READS(1, a) READS(4, IF (a == 1) { b, c } ELSE { c, b })"
		    "WRITES(2, a) WRITES(3, d, b)");
	expect(STRINGS("d=9", "a=2"),
	       STRINGS("1:>000001", "4:>00000b0c", "3:090b>0000", "2:02>0000", "1:>000002"),
	       "d:>9 a:1>2");
}

static void only_what_a_request_holds_counts_as_written(void **state)
{
	compile(SIX "READS(1, a, b, c) WRITES(2, a, IF (a == 1) { b } ELSE { c }) WRITES(3, b)");
	expect(STRINGS("a=2", "b=5"),
	       STRINGS("1:>0000010203", "2:0203>0000", "1:>0000020203", "3:05>0000",
		       "1:>0000020503"),
	       "a:1>2 b:2>5");
}

static void conditions_around_a_layout_hold(void **state)
{
	compile(SIX
		"READS(1, a) COMMAND r { NUMBER 4; OPERATION READ; IF (a == 1) {"
		" TRANSACTION { REQUEST { } REPLY { rc, ds, b } } } ELSE {"
		" TRANSACTION { REQUEST { } REPLY { rc, ds, c, b } } } }"
		"COMMAND w { NUMBER 5; OPERATION WRITE; TRANSACTION {"
		" IF (a == 1) { REQUEST { b } } ELSE { REQUEST { 7, b } } REPLY { rc, ds } } }");
	expect(STRINGS("b=9"), STRINGS("1:>000002", "4:>00000c0b", "5:0709>0000", "4:>00000c09"),
	       "b:11>9");

	assert_refused(SIX "BLOCK k { PARAMETERS { IF (a) { A, b; } ELSE { A, c; } B, d; } }",
		       "k needs a fixed layout");
	assert_refused(SIX "RECORD r { MEMBERS { IF (a) { A, b; } B, d; } }"
			   "BLOCK k { PARAMETERS { R, r; } }",
		       "r needs a fixed layout");
}

static void a_spare_slot_repeats_the_first(void **state)
{
	compile(SIX "ARRAY OF VARIABLE t { ELEMENTS { 1, a; 2, b; } } READS(1, a, b)"
		    "VARIABLE i { CLASS LOCAL; TYPE INDEX t; } j LIKE VARIABLE i { }"
		    "WRITES(2, i (INDEX), t[i], j (INDEX), t[j])");
	expect(STRINGS("b=9"), STRINGS("1:>00000102", "2:02090209>0000", "1:>00000109"), "b:2>9");
}

static void what_an_action_wrote_is_not_undone(void **state)
{
	compile(SIX "VARIABLE v { TYPE INTEGER; POST_EDIT_ACTIONS { DEFINITION {"
		    " b = 7; send_command(3); } } } READS(1, v, b) WRITES(2, v, b) WRITES(3, b)");
	expect(STRINGS("v=5"),
	       STRINGS("1:>00000102", "3:07>000007", "1:>00000107", "2:0507>0000", "1:>00000507"),
	       "v:1>5");
}

static void an_action_that_reads_does_not_lose_the_value(void **state)
{
	compile(SIX "VARIABLE v { TYPE INTEGER; PRE_WRITE_ACTIONS { DEFINITION {"
		    " send_command(1); } } } READS(1, v) WRITES(2, v)");
	expect(STRINGS("v=5"), STRINGS("1:>000001", "1:>000001", "2:05>0000", "1:>000005"),
	       "v:1>5");
}

static void no_action_runs_before_the_permission(void **state)
{
	compile(SIX "VARIABLE v { TYPE INTEGER; PRE_EDIT_ACTIONS { DEFINITION {"
		    " send_command(3); } } } READS(1, v, b) WRITES(2, v) WRITES(3, b)");
	rig.forbidden = 2;
	expect(STRINGS("v=5"), STRINGS("1:>00000102"), "error: v is not permitted");
}

#define HALVED                                                                    \
	"VARIABLE v { TYPE INTEGER; PRE_WRITE_ACTIONS { DEFINITION { v /= 2; } }" \
	" POST_READ_ACTIONS { DEFINITION { v *= 2; } } }"

static void actions_scale_a_value_once(void **state)
{
	compile(SIX HALVED "WRITES(2, v) METHOD m { DEFINITION { char s[3];"
			   " IGNORE_RESPONSE_CODE(32); v = 40; do send(2, s); while (s[0]); } }");
	go_online(STRINGS("2:14>2000", "2:14>000014"));
	assert_string_equal(run("m"), "");
	assert_script_done();

	compile(SIX HALVED
		"VARIABLE w { TYPE INTEGER; POST_READ_ACTIONS { DEFINITION { w += b; } } }"
		"READS(1, w, v) READS(2, b, v)");
	go_online(STRINGS("1:>00000105", "2:>00000205"));
	assert_string_equal(get("w"), "3");
	assert_string_equal(get("v"), "10");

	compile(SIX HALVED
		"VARIABLE w { TYPE INTEGER; POST_READ_ACTIONS { DEFINITION { w += b; } } }"
		"READS(1, w, v) READS(2, b)");
	go_online(STRINGS("1:>00000105", "2:>?", "1:>00000105", "2:>000002"));
	assert_string_equal(get("w"), "error: no response");
	assert_string_equal(get("v"), "10");
}

static void silence_is_not_taken_for_a_missing_unit(void **state)
{
	json_t *variable = NULL;

	compile(SIX "UNIT u { a : b } READS(1, a) READS(2, b)");
	go_online(STRINGS("2:>000005", "1:>?", "1:>?"));
	assert_int_equal(model_get_variable(rig.in, id_of("b"), &variable, &rig.err), -ETIMEDOUT);
	assert_string_equal(described("b", "unit"), "null");
	assert_int_equal(model_transport_failure(rig.in, &rig.err), -ETIMEDOUT);
	assert_string_equal(rig.err.message, "no response");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_limit_in_the_new_unit_is_foreseen),
		RIG_TEST(a_limit_that_cannot_be_foreseen_is_checked_first),
		RIG_TEST(a_limit_in_the_old_unit_does_not_count),
		RIG_TEST(an_old_number_never_goes_with_a_new_unit),
		RIG_TEST(order_follows_values_that_are_not_written),
		RIG_TEST(in_a_circle_the_unit_goes_first),
		RIG_TEST(a_value_waits_for_a_neighbour_that_waits),
		RIG_TEST(a_scale_that_is_about_to_change_is_not_used),
		RIG_TEST(replies_are_read_by_what_the_device_has),
		RIG_TEST(only_what_a_request_holds_counts_as_written),
		RIG_TEST(conditions_around_a_layout_hold),
		RIG_TEST(a_spare_slot_repeats_the_first),
		RIG_TEST(what_an_action_wrote_is_not_undone),
		RIG_TEST(an_action_that_reads_does_not_lose_the_value),
		RIG_TEST(no_action_runs_before_the_permission),
		RIG_TEST(actions_scale_a_value_once),
		RIG_TEST(silence_is_not_taken_for_a_missing_unit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
