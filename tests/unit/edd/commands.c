// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "unit/edd/support/rig.h"

#define SIX HART_PRELUDE "BYTE(a) BYTE(b) BYTE(c) BYTE(d) BYTE(e) BYTE(f)\n"
#define TABLE                                                        \
	SIX "ARRAY OF VARIABLE t { ELEMENTS { 1, a; 2, b; 7, c; } }" \
	    "VARIABLE i { CLASS LOCAL; TYPE INDEX t; } j LIKE VARIABLE i { }\n"
#define RANGE                                                                       \
	HART_PRELUDE                                                                \
	"BYTE(unit) BYTE(low) BYTE(limit) VARIABLE high { TYPE UNSIGNED_INTEGER { " \
	"MAX_VALUE limit; } } UNIT u { unit : high, low, limit }\n"                 \
	"READS(15, unit, high, low, limit) WRITES(35, unit (INFO), high, low) WRITES(44, unit)"

static void fetch(const char *const *names)
{
	int ids[8];
	size_t count = 0;

	for (; *names; names++)
		ids[count++] = id_of(*names);
	assert_int_equal(model_fetch(rig.in, ids, count, &rig.err), 0);
	assert_script_done();
}

static void many_values_take_few_transactions(void **state)
{
	compile(SIX "READS(1, b, c, d, e) READS(2, a, b, c) READS(3, d, e, f) READS(4, b)");
	go_online(STRINGS("2:>0000010203", "3:>0000040506"));
	fetch(STRINGS("b", "c", "d", "e", "a", "f"));
	assert_string_equal(get("e"), "5");

	compile(SIX "READS(1, b, c, d, e) READS(4, b)");
	go_online(STRINGS("4:>000009"));
	fetch(STRINGS("b"));
}

static void another_command_stands_in(void **state)
{
	compile(SIX "READS(1, a) READS(2, a, b, c)");
	go_online(STRINGS("1:>4000", "2:>00000708"));
	assert_string_equal(get("a"), "7");
	assert_string_equal(get("b"), "8");
	assert_contains(get("c"), "the device's reply to c2 leaves it out");
	assert_contains(get("d"), "no command of the description reads it");
}

static void masks_share_bytes(void **state)
{
	compile(SIX "VARIABLE w { TYPE UNSIGNED_INTEGER(2); }\n"
		    "READS(1, a <0xf8>, b <0x07>, c <0xc0>, d <0xc0>, 9, w <0x0ff0>)"
		    "WRITES(2, a <0xf8>, b <0x07>, 9, w <0x0ff0>)");
	go_online(STRINGS("1:>00001a804000fabf", "2:1d090ab0>0000", "1:>00001d804000fabf"));
	assert_string_equal(get("a"), "3");
	assert_string_equal(get("c"), "2");
	assert_string_equal(get("d"), "1");
	assert_string_equal(get("w"), "171");
	assert_contains(set(STRINGS("b=8"), 0), "does not fit");
	assert_string_equal(set(STRINGS("b=5"), 0), "b:2>5");
	assert_script_done();
}

static void the_host_chooses_indexes(void **state)
{
	static const char source[] = TABLE
		"COMMAND r { NUMBER 9; OPERATION READ; TRANSACTION {"
		"REQUEST { i (INDEX), j (INDEX) } REPLY { rc, ds, i (INDEX), t[i], j (INDEX), t[j] } } } WRITES(10, i (INDEX), t[i])";

	compile(source);
	go_online(STRINGS("9:0701>0000070c010a", "9:0202>0000020b020b", "10:0763>00000763",
			  "9:0707>000007630763"));
	assert_int_equal(
		model_fetch(rig.in, (int[]){ id_of("c"), id_of("a"), id_of("b") }, 3, NULL), 0);
	assert_string_equal(get("a"), "10");
	assert_string_equal(set(STRINGS("c=99"), 0), "c:12>99");
	assert_script_done();

	compile(source);
	go_online(STRINGS("9:0202>0000010a010a"));
	assert_contains(get("b"), "is not about i 2");
}

static void an_index_of_the_device_is_read_first(void **state)
{
	compile(TABLE "READS(50, d, e) READS(3, t[e], t[d], f)");
	go_online(STRINGS("50:>000007fa", "3:>0000112233"));
	assert_string_equal(get("c"), "34");
	assert_string_equal(get("f"), "51");
	assert_contains(get("a"), "at present");

	compile(TABLE "READS(3, t[a])");
	go_online(STRINGS(NULL));
	assert_contains(get("a"), "circular reference");
}

static void response_codes_have_the_descriptions_words(void **state)
{
	compile(SIX
		"READS(1, a) COMMAND w { NUMBER 2; OPERATION WRITE; TRANSACTION { REQUEST { a } REPLY { rc, ds, a } }"
		"RESPONSE_CODES { 9, DATA_ENTRY_ERROR, \"Too hot\"; 14, DATA_ENTRY_WARNING, \"Rounded\"; } }");
	go_online(STRINGS("1:>000001", "2:02>0900", "1:>000001", "2:03>0700", "1:>000001",
			  "2:05>0e0004", "1:>000004"));
	assert_string_equal(set(STRINGS("a=2"), 0),
			    "error: a: the device refused command 2: Too hot (response code 9)");
	assert_contains(set(STRINGS("a=3"), 0), "common reason");
	assert_string_equal(set(STRINGS("a=5"), 0), "a:1>4");
	assert_string_equal(fs_buf_text(&rig.log), "a: Rounded|");
}

static void the_unit_goes_first_and_the_device_converts(void **state)
{
	compile(RANGE);
	go_online(STRINGS("15:>000001020105", "44:02>000002", "15:>000002140a32",
			  "35:021e0a>0000021e0a", "15:>0000021e0a32"));
	assert_string_equal(set(STRINGS("high=30", "unit=2"), 0), "unit:1>2 high:2>30");
	assert_script_done();
}

static void a_stop_halfway_tells_what_was_written(void **state)
{
	compile(RANGE);
	go_online(STRINGS("15:>000001020105", "44:02>000002", "15:>000002140a32"));
	assert_string_equal(set(STRINGS("high=60", "unit=2"), 0),
			    "unit:1>2 error: high: 60 is out of range; it takes at most 50 inHg");

	compile(RANGE);
	go_online(STRINGS("15:>000001020105", "44:02>000002", "15:>000002140a32", "35:021e0a>?"));
	assert_string_equal(set(STRINGS("high=30", "unit=2"), 0),
			    "unit:1>2 error: high: no response");
}

static void nothing_is_written_unless_all_can_be(void **state)
{
	compile(SIX "READS(1, a, b) WRITES(2, a) WRITES(3, b, c)");
	go_online(STRINGS("1:>00000102"));
	assert_contains(set(STRINGS("a=5", "b=6"), 0), "command 3 writes b together with c");
	assert_contains(set(STRINGS("a=5", "d=6"), 0), "d is read-only");
	assert_contains(set(STRINGS("a=5", "A=6"), 0), "a is given twice");
	assert_string_equal(set(STRINGS("b=6", "c=7"), MODEL_WRITE_DRY_RUN), "b:2>6 c:>7");
	assert_string_equal(get("b"), "2");
}

static void a_value_does_not_leave_before_its_unit(void **state)
{
	compile(SIX "UNIT u { b : c } READS(1, a, b, c) WRITES(2, a, c) WRITES(3, b)");
	go_online(STRINGS("1:>0000010101", "2:0501>0000", "3:06>0000", "1:>0000050609",
			  "2:0507>0000", "1:>0000050607"));
	assert_string_equal(set(STRINGS("a=5", "b=6", "c=7"), 0), "a:1>5 b:1>6 c:1>7");
	assert_script_done();
}

static void write_as_one_takes_the_others_along(void **state)
{
	compile(SIX "WRITE_AS_ONE w { a, b } READS(1, a, b) WRITES(2, a) WRITES(3, b)");
	go_online(STRINGS("1:>00000102", "2:05>0000", "3:02>0000", "1:>00000502"));
	assert_string_equal(set(STRINGS("a=5"), 0), "a:1>5");
	assert_script_done();
}

static void actions_run_around_reads_and_writes(void **state)
{
	compile(SIX
		"#define SAY(what) what##_ACTIONS { DEFINITION { PUT_MESSAGE(#what); } }\n"
		"VARIABLE v { TYPE INTEGER; SAY(PRE_READ) SAY(PRE_EDIT) SAY(POST_EDIT) SAY(POST_WRITE)"
		" POST_READ_ACTIONS { DEFINITION { isetval(igetval() * 2); } }"
		" PRE_WRITE_ACTIONS { DEFINITION { v /= 2; } } } READS(1, v, a) WRITES(2, v, a)");
	go_online(STRINGS("1:>00000401", "2:0501>00000501", "1:>00000501", "2:0509>00000509",
			  "1:>00000509"));
	assert_string_equal(set(STRINGS("v=10"), 0), "v:8>10");
	assert_string_equal(fs_buf_text(&rig.log),
			    "PRE_READ|PRE_EDIT|POST_EDIT|POST_WRITE|PRE_READ|");
	assert_string_equal(set(STRINGS("a=9"), 0), "a:1>9");
	assert_script_done();
}

static void online_the_description_does_not_convert(void **state)
{
	compile(SIX
		"VARIABLE unit { TYPE INTEGER; POST_EDIT_ACTIONS { DEFINITION { a = a * 10; b = 7; } } }"
		"UNIT u { unit : a } READS(1, unit, a, b) WRITES(2, unit) WRITES(3, a) WRITES(4, b)");
	go_online(STRINGS("1:>0000010203", "2:02>0000", "4:07>0000", "1:>0000021407"));
	assert_string_equal(set(STRINGS("unit=2"), 0), "unit:1>2 b:3>7");
	assert_string_equal(get("a"), "20");
}

/* As another task may, while this one waits for the device. */
static int drop_and_answer(void *context, unsigned int command, const uint8_t *data, size_t size,
			   struct model_reply *reply, struct fs_error *err)
{
	json_decref(context);
	*reply = (struct model_reply){ .data = { 0, 0, 2 }, .size = 3 };
	return 0;
}

static void saved_locals_outlast_their_owner(void **state)
{
	static const struct model_transport transport = { .hart = drop_and_answer };
	json_t *locals = json_pack("{si si}", "x", 6, "y", 8);

	compile(SIX "VARIABLE x { CLASS LOCAL; TYPE INTEGER { SCALING_FACTOR a; } }"
		    "y LIKE VARIABLE x { } READS(1, a)");
	model_set_transport(rig.in, &transport, locals);
	model_load_locals(rig.in, locals);
	assert_string_equal(get("y"), "8.0");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(many_values_take_few_transactions),
		RIG_TEST(another_command_stands_in),
		RIG_TEST(masks_share_bytes),
		RIG_TEST(the_host_chooses_indexes),
		RIG_TEST(an_index_of_the_device_is_read_first),
		RIG_TEST(response_codes_have_the_descriptions_words),
		RIG_TEST(the_unit_goes_first_and_the_device_converts),
		RIG_TEST(a_stop_halfway_tells_what_was_written),
		RIG_TEST(nothing_is_written_unless_all_can_be),
		RIG_TEST(a_value_does_not_leave_before_its_unit),
		RIG_TEST(write_as_one_takes_the_others_along),
		RIG_TEST(actions_run_around_reads_and_writes),
		RIG_TEST(online_the_description_does_not_convert),
		RIG_TEST(saved_locals_outlast_their_owner),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
