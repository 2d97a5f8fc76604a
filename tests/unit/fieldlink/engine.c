// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One master on a fake clock, with the rest of the loop scripted. */
#include "kernel/hart/engine.h"

#include "unit/test.h"
#include "util/hex.h"

#define CHARACTER ((u64)HART_DL_CHARACTER_NS)
#define HOLD (2 * CHARACTER)
#define RT2 (8 * CHARACTER)
#define RT1 (33 * CHARACTER)
#define RT1_SECONDARY (41 * CHARACTER)
#define SECOND UINT64_C(1000000000)

/* Frames without their check byte. "OTHER" has the secondary master's bit. */
#define REQUEST "02830100"
#define REPLY "068301020000"
#define OTHER_REQUEST "02030100"
#define OTHER_REPLY "060301020000"
#define BURST "01c501020000"
#define OTHER_BURST "014501020000"

/* The settings are in whole microseconds. */
#define assert_about(value, expected) assert_in_range(value, (expected)-10000, (expected) + 10000)

static struct {
	struct hart_dl dl;
	u64 now;
	unsigned int transmissions, completions, frames_heard;
	size_t sending;
	char sent[2 * sizeof(((struct hart_dl *)0)->wire) + 1];
	struct hart_dl_result result;
} rig;

static void on_transmit(void *context, const u8 *bytes, size_t count)
{
	assert_int_equal(rig.sending, 0);
	rig.transmissions++;
	rig.sending = count;
	fs_hex_encode(rig.sent, bytes, count);
}

static void on_complete(void *context, const struct hart_dl_result *result)
{
	rig.completions++;
	rig.result = *result;
}

static void on_frame(void *context, const struct hart_dl_frame *frame, bool sent)
{
	rig.frames_heard += !sent;
}

static void start(bool primary)
{
	static const struct hart_dl_ops ops = { on_transmit, on_complete, on_frame };
	struct hart_dl_config config = hart_dl_defaults;

	memset(&rig, 0, sizeof(rig));
	config.primary = primary;
	hart_dl_init(&rig.dl, &config, &ops, NULL, 0);
}

/* Lets time pass, but only until the engine transmits or completes. Gives how much. */
static u64 pass(u64 most)
{
	unsigned int actions = rig.transmissions + rig.completions;
	u64 from = rig.now;

	for (;;) {
		u64 deadline = hart_dl_run(&rig.dl, rig.now);

		assert_true(deadline > rig.now);
		if (rig.transmissions + rig.completions != actions || rig.now == from + most)
			return rig.now - from;
		rig.now = FS_MIN(deadline, from + most);
	}
}

static size_t make_frame(const char *hex, u8 *frame)
{
	ssize_t size = fs_hex_decode(hex, frame, HART_DL_FRAME_MAX - 1, NULL);

	assert_true(size > 0);
	frame[size] = hart_dl_parity(frame, (size_t)size);
	return (size_t)size + 1;
}

static void submit(const char *hex, unsigned int tries)
{
	u8 frame[HART_DL_FRAME_MAX];

	assert_int_equal(hart_dl_submit(&rig.dl, frame, make_frame(hex, frame), 0, tries, rig.now),
			 0);
}

static void end_transmission(enum fieldlink_status status)
{
	assert_true(rig.sending);
	pass(rig.sending * CHARACTER);
	rig.sending = 0;
	hart_dl_transmitted(&rig.dl, status, rig.now);
}

/* Gives how long the engine waited before it sent a try. */
static u64 await_try(void)
{
	u64 waited = pass(100 * SECOND);

	end_transmission(FIELDLINK_STATUS_OK);
	return waited;
}

/* @last_errors marks the check byte. */
static void hear_marked(const char *hex, u16 last_errors)
{
	u8 bytes[5 + HART_DL_FRAME_MAX] = { 0xff, 0xff, 0xff, 0xff, 0xff };
	size_t count = 5 + make_frame(hex, bytes + 5);

	for (size_t i = 0; i < count; i++) {
		pass(CHARACTER);
		assert_int_equal(rig.sending, 0);
		hart_dl_receive(&rig.dl, bytes + i, 1, i + 1 == count ? last_errors : 0, rig.now);
	}
}

static void hear(const char *hex)
{
	hear_marked(hex, 0);
}

static void assert_ended(enum fieldlink_status status, unsigned int tries)
{
	assert_int_equal(rig.completions, 1);
	assert_int_equal(rig.result.status, status);
	assert_int_equal(rig.result.tries, tries);
	assert_int_equal(!!rig.result.reply, status == FIELDLINK_STATUS_OK);
	rig.completions = 0;
}

static void start_request(const char *hex, unsigned int tries)
{
	start(true);
	submit(hex, tries);
	await_try();
}

static void test_each_master_first_listens_for_its_rt1(void **state)
{
	start(true);
	submit(OTHER_REQUEST, 0);
	assert_about(await_try(), RT1);
	assert_string_equal(rig.sent, "ffffffffff0283010080");

	start(false);
	submit("02c30100", 0);
	assert_about(await_try(), RT1_SECONDARY);
	assert_string_equal(rig.sent, "ffffffffff0203010000");
}

static void test_a_reply_is_followed_by_rt2(void **state)
{
	start_request(REQUEST, 0);
	hear(REPLY);
	assert_ended(FIELDLINK_STATUS_OK, 1);
	submit(REQUEST, 0);
	assert_about(await_try(), RT2);
}

static void test_a_master_alone_sends_at_once(void **state)
{
	start(true);
	pass(SECOND);
	assert_int_equal(hart_dl_run(&rig.dl, rig.now), FIELDLINK_NEVER);
	submit(REQUEST, 0);
	assert_int_equal(await_try(), 0);
}

static void test_silence_gets_three_retries(void **state)
{
	for (int primary = 0; primary < 2; primary++) {
		u64 rt1 = primary ? RT1 : RT1_SECONDARY;

		start(primary);
		submit(REQUEST, 0);
		for (int i = 0; i < 4; i++)
			assert_about(await_try(), rt1);
		assert_about(pass(SECOND), rt1);
		assert_ended(FIELDLINK_STATUS_SILENCE, 4);
		assert_int_equal(rig.dl.counters[HART_DL_RETRIES], 3);
	}
}

static void test_a_long_reply_may_start_at_the_last_moment(void **state)
{
	char reply[2 * HART_DL_FRAME_MAX] = "068301ff";

	memset(reply + strlen(reply), '0', 2 * 255);
	start_request(REQUEST, 0);
	pass(28 * CHARACTER);
	hear(reply);
	assert_ended(FIELDLINK_STATUS_OK, 1);
	assert_int_equal(rig.result.reply->length, 260);
}

static void test_a_damaged_reply_is_retried_after_rt1(void **state)
{
	start_request(REQUEST, 2);
	hear_marked(REPLY, FIELDLINK_ERROR_PARITY);
	assert_about(await_try(), RT1);
	pass(SECOND);
	assert_ended(FIELDLINK_STATUS_DAMAGED, 2);
	assert_int_equal(rig.result.errors, FIELDLINK_ERROR_PARITY);
	assert_int_equal(rig.dl.counters[HART_DL_PARITY_ERRORS], 1);
}

static void test_a_request_that_arrived_damaged_is_retried(void **state)
{
	start_request(REQUEST, 2);
	hear("06837f028800");
	assert_about(await_try(), RT2);
	hear("068301028800");
	assert_ended(FIELDLINK_STATUS_OK, 2);
}

static void test_only_its_own_reply_ends_a_request(void **state)
{
	static const char *const others[] = {
		"8695020d914401020000",
		"8696020d914301020000",
		"8695020d914302020000",
		"069501020000",
	};

	start_request("8295020d91430100", 1);
	FS_ARRAY_FOREACH(other, others) {
		hear(*other);
		assert_int_equal(rig.completions, 0);
	}
	hear("86d5020d914301024000");
	assert_ended(FIELDLINK_STATUS_OK, 1);
}

static void test_expansion_bytes_and_broadcasts(void **state)
{
	start_request("c295020d9143aabb0100", 1);
	assert_string_equal(rig.sent, "ffffffffffc295020d9143aabb01009a");
	hear("a695020d9143cc01020000");
	assert_ended(FIELDLINK_STATUS_OK, 1);

	start_request("8280000000000b00", 1);
	hear("8695020d91430b020000");
	assert_ended(FIELDLINK_STATUS_OK, 1);
}

static void test_an_echo_is_dropped(void **state)
{
	start_request(REQUEST, 0);
	hear(REQUEST);
	hear(REPLY);
	assert_ended(FIELDLINK_STATUS_OK, 1);
	assert_int_equal(rig.frames_heard, 1);
	assert_int_equal(rig.dl.counters[HART_DL_ROLE_CONFLICTS], 0);
}

static void test_the_count_ends_a_frame_and_not_the_carrier(void **state)
{
	static const u8 reply[] = { 0xff, 0xff, 0x06, 0x83, 0x01, 0x02, 0x00, 0x00, 0x86 };

	start_request(REQUEST, 0);
	hart_dl_carrier(&rig.dl, true, rig.now);
	hart_dl_receive(&rig.dl, reply, sizeof(reply) - 1, 0, rig.now);
	hart_dl_carrier(&rig.dl, false, rig.now);
	pass(CHARACTER);
	hart_dl_receive(&rig.dl, reply + sizeof(reply) - 1, 1, 0, rig.now);
	assert_ended(FIELDLINK_STATUS_OK, 1);
}

static void test_the_gap_allows_for_batches_only_if_set(void **state)
{
	static const u8 reply[] = { 0xff, 0xff, 0x06, 0x83, 0x01, 0x02, 0x00, 0x00, 0x86 };

	for (int batched = 0; batched < 2; batched++) {
		start_request(REQUEST, 1);
		rig.dl.config.gap_us += batched ? 16000 : 0;
		hart_dl_receive(&rig.dl, reply, 5, 0, rig.now);
		pass(3 * CHARACTER);
		hart_dl_receive(&rig.dl, reply + 5, sizeof(reply) - 5, 0, rig.now);
		pass(SECOND);
		assert_ended(batched ? FIELDLINK_STATUS_OK : FIELDLINK_STATUS_DAMAGED, 1);
	}
}

/* A PL011 interrupts at 16 characters, or 32 bit times after the last. */
static void test_a_frame_may_come_by_the_fifo_load(void **state)
{
	u8 bytes[64] = { 0xff, 0xff, 0xff, 0xff, 0xff };
	size_t count =
		5 + make_frame("0683011500000102030405060708090a0b0c0d0e0f10111213", bytes + 5);

	for (int whole = 0; whole < 2; whole++) {
		start_request(REQUEST, 1);
		pass(17 * CHARACTER);
		hart_dl_receive(&rig.dl, bytes, 16, 0, rig.now);
		pass((count - 16 + 3) * CHARACTER);
		if (whole)
			hart_dl_receive(&rig.dl, bytes + 16, count - 16, 0, rig.now);
		else
			assert_about(pass(SECOND), RT1 - (count - 16 + 3) * CHARACTER);
		assert_ended(whole ? FIELDLINK_STATUS_OK : FIELDLINK_STATUS_DAMAGED, 1);
	}
}

static void test_a_stray_at_the_end_of_a_batch_holds_nothing_up(void **state)
{
	u8 bytes[64] = { 0xff, 0xff, 0xff, 0xff, 0xff };

	start_request(REQUEST, 1);
	hart_dl_receive(&rig.dl, bytes, 5 + make_frame(REPLY, bytes + 5) + 1, 0, rig.now);
	assert_ended(FIELDLINK_STATUS_OK, 1);
	submit(REQUEST, 0);
	assert_about(await_try(), RT2);
}

/* What was heard last, and how long the primary master then waits. */
static void test_whose_turn_it_is(void **state)
{
	static const struct {
		const char *before, *last;
		u64 least, most;
	} cases[] = {
		{ NULL, OTHER_REQUEST, RT1, RT1 },
		{ OTHER_REQUEST, OTHER_REPLY, HOLD / 4, HOLD / 2 },
		{ NULL, REPLY, RT1, RT1 },
		{ BURST, OTHER_BURST, HOLD / 4, HOLD / 2 },
		{ NULL, BURST, RT1, RT1 + RT2 },
		{ BURST, OTHER_REPLY, RT1, RT1 + RT2 },
		{ NULL, "064301020000", RT1, RT1 + RT2 },
		/* The bursting device waits RT1 for the reply, and goes first. */
		{ BURST, OTHER_REQUEST, RT1 + HOLD, RT1 + RT2 },
	};

	FS_ARRAY_FOREACH(each, cases) {
		start(true);
		submit(REQUEST, 0);
		if (each->before)
			hear(each->before);
		hear(each->last);
		assert_in_range(await_try(), each->least - 10000, each->most + 10000);
	}
}

static void test_a_token_is_not_used_late(void **state)
{
	start(true);
	hear(OTHER_REPLY);
	pass(HOLD);
	submit(REQUEST, 0);
	assert_about(await_try(), RT2);

	start(true);
	hear(OTHER_BURST);
	pass(HOLD);
	submit(REQUEST, 0);
	assert_about(await_try(), 2 * RT1);
}

/* The other master's turn comes at RT2 + HOLD, and it takes a character to notice ours. */
static void test_a_turn_after_silence_ends_early(void **state)
{
	start(true);
	hear(OTHER_REPLY);
	submit(REQUEST, 0);
	await_try();
	hear(REPLY);
	pass(RT2 + HOLD / 3);
	submit(REQUEST, 0);
	assert_about(await_try(), HOLD - HOLD / 3 + RT2);
}

static void test_a_scan_leaves_room_for_a_secondary_master(void **state)
{
	start(true);
	submit(REQUEST, 1);
	hear(OTHER_REPLY);
	await_try();
	pass(SECOND);
	assert_ended(FIELDLINK_STATUS_SILENCE, 1);
	submit(REQUEST, 1);
	assert_true(RT1 + await_try() > RT1_SECONDARY + HOLD + CHARACTER);
}

static void test_a_stuck_carrier_ends_the_request(void **state)
{
	start(true);
	hart_dl_carrier(&rig.dl, true, 0);
	submit(REQUEST, 0);
	assert_int_equal(pass(100 * SECOND), 12 * SECOND);
	assert_ended(FIELDLINK_STATUS_BUS_BUSY, 0);

	/* Not as BUS_BUSY, once a device may have got it. */
	start_request(REQUEST, 0);
	hart_dl_carrier(&rig.dl, true, rig.now);
	assert_int_equal(pass(100 * SECOND), 12 * SECOND);
	assert_ended(FIELDLINK_STATUS_DAMAGED, 1);
	assert_int_equal(rig.result.errors, FIELDLINK_ERROR_JABBER);
}

static void test_what_the_card_reports(void **state)
{
	start(true);
	submit(REQUEST, 1);
	pass(SECOND);
	end_transmission(FIELDLINK_STATUS_COLLISION);
	pass(SECOND);
	assert_ended(FIELDLINK_STATUS_COLLISION, 1);

	submit(REQUEST, 0);
	pass(SECOND);
	end_transmission(FIELDLINK_STATUS_CARD_ERROR);
	assert_ended(FIELDLINK_STATUS_CARD_ERROR, 1);
}

static void test_cancelling(void **state)
{
	u8 frame[HART_DL_FRAME_MAX];

	start(true);
	submit(REQUEST, 0);
	assert_int_equal(hart_dl_submit(&rig.dl, frame, make_frame(REQUEST, frame), 0, 0, 0),
			 -EBUSY);
	hart_dl_cancel(&rig.dl);
	assert_ended(FIELDLINK_STATUS_CANCELLED, 0);

	submit(REQUEST, 0);
	await_try();
	hart_dl_cancel(&rig.dl);
	assert_about(pass(SECOND), RT1);
	assert_ended(FIELDLINK_STATUS_CANCELLED, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_each_master_first_listens_for_its_rt1),
		cmocka_unit_test(test_a_reply_is_followed_by_rt2),
		cmocka_unit_test(test_a_master_alone_sends_at_once),
		cmocka_unit_test(test_silence_gets_three_retries),
		cmocka_unit_test(test_a_long_reply_may_start_at_the_last_moment),
		cmocka_unit_test(test_a_damaged_reply_is_retried_after_rt1),
		cmocka_unit_test(test_a_request_that_arrived_damaged_is_retried),
		cmocka_unit_test(test_only_its_own_reply_ends_a_request),
		cmocka_unit_test(test_expansion_bytes_and_broadcasts),
		cmocka_unit_test(test_an_echo_is_dropped),
		cmocka_unit_test(test_the_count_ends_a_frame_and_not_the_carrier),
		cmocka_unit_test(test_the_gap_allows_for_batches_only_if_set),
		cmocka_unit_test(test_a_frame_may_come_by_the_fifo_load),
		cmocka_unit_test(test_a_stray_at_the_end_of_a_batch_holds_nothing_up),
		cmocka_unit_test(test_whose_turn_it_is),
		cmocka_unit_test(test_a_token_is_not_used_late),
		cmocka_unit_test(test_a_turn_after_silence_ends_early),
		cmocka_unit_test(test_a_scan_leaves_room_for_a_secondary_master),
		cmocka_unit_test(test_a_stuck_carrier_ends_the_request),
		cmocka_unit_test(test_what_the_card_reports),
		cmocka_unit_test(test_cancelling),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
