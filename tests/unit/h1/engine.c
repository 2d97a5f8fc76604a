// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Roles, the live list and faults. */
#include "wire.h"

#define EVENTS(station, name, node) ((station)->events[FIELDLINK_H1_EVENT_##name][node])
#define assert_state(station, name) \
	assert_int_equal((station)->engine.status.state, FIELDLINK_H1_STATE_##name)

static struct wire wire;
static struct station *const las = &wire.stations[0], *const other = &wire.stations[1];

static int start_segment(void **state)
{
	wire_init(&wire, SECONDS(7));
	plug(&wire, 0x14, PLAIN);
	plug(&wire, 0xf8, PLAIN);
	set_role(las, FIELDLINK_H1_ROLE_LINK_MASTER, 0x12);
	run_for(&wire, SECONDS(8));
	return 0;
}

static int submit(struct station *station, const char *hex)
{
	u8 octets[H1_FRAME_MAX];

	return h1_engine_submit(&station->engine, octets, from_hex(octets, hex));
}

static void a_new_link_never_sends(void **state)
{
	wire_init(&wire, 0);
	run_for(&wire, SECONDS(600));
	assert_int_equal(submit(las, "d3 1402 1002 821e30"), -ENETDOWN);
	set_role(las, FIELDLINK_H1_ROLE_HOST, 0x10);
	run_for(&wire, SECONDS(600));
	assert_int_equal(las->engine.counters[H1_C_SENT], 0);
}

static void a_listener_learns_the_live_list_in_silence(void **state)
{
	assert_state(las, LAS);
	assert_true(las->engine.status.flags & other->engine.status.flags &
		    FIELDLINK_H1_F_COMPLETE);
	assert_true(is_live(las, 0x12) && is_live(las, 0x14) && is_live(las, 0xf8));
	assert_true(is_live(other, 0x14) && is_live(other, 0xf8) && !is_live(other, 0x10));
	wire.devices[0x14].present = false;
	run_for(&wire, SECONDS(1));
	assert_int_equal(EVENTS(other, LEFT, 0x14), 1);
	assert_int_equal(other->engine.counters[H1_C_SENT], 0);
}

static void devices_join_and_leave(void **state)
{
	plug(&wire, 0x30, PLAIN);
	plug(&wire, 0x80, PLAIN);
	wire.devices[0x14].present = false;
	run_for(&wire, SECONDS(10));
	assert_int_equal(EVENTS(las, JOINED, 0x30), 1);
	assert_int_equal(EVENTS(las, JOINED, 0x80), 0);
	assert_int_equal(EVENTS(las, LEFT, 0x14), 1);
	assert_int_equal(las->engine.counters[H1_C_TOKENS_UNANSWERED], 3);
	assert_int_equal(EVENTS(las, LEFT, 0xf8), 0);
}

static void an_address_that_is_sent_to_is_probed_at_once(void **state)
{
	plug(&wire, 0xe7, PLAIN);
	assert_int_equal(submit(las, "d3 e702 1202 821e30"), 0);
	run_for(&wire, 250 * H1_MS);
	assert_true(is_live(las, 0xe7));
}

static void a_jabbering_device_is_named_and_left_alone(void **state)
{
	u32 tokens = wire.devices[0xf8].tokens;

	wire.devices[0x14].habit = JABBERS;
	run_for(&wire, SECONDS(25));
	assert_int_equal(EVENTS(las, JABBER, 0x14), 1);
	assert_true(h1_set_has(las->engine.status.jabbering, 0x14) && !is_live(las, 0x14));
	assert_true(wire.devices[0xf8].tokens > tokens + 400);
	wire.devices[0x14].habit = PLAIN;
	run_for(&wire, SECONDS(15));
	assert_true(!h1_set_has(las->engine.status.jabbering, 0x14) && is_live(las, 0x14));
}

static void a_duplicate_address_is_reported_once(void **state)
{
	wire.devices[0x14].habit = TWINS;
	plug(&wire, 0x20, TWINS);
	run_for(&wire, SECONDS(30));
	assert_int_equal(EVENTS(las, DUPLICATE, 0x14), 1);
	assert_int_equal(EVENTS(las, DUPLICATE, 0x20), 1);
	assert_true(!is_live(las, 0x14) && is_live(las, 0xf8));
	wire.devices[0x14].habit = PLAIN;
	wire.devices[0x20].present = false;
	run_for(&wire, SECONDS(10));
	assert_true(is_live(las, 0x14));
	assert_false(h1_set_has(las->engine.status.duplicate, 0x14));
	assert_false(h1_set_has(las->engine.status.duplicate, 0x20));
}

static void a_host_joins_and_sends_with_the_token(void **state)
{
	set_role(other, FIELDLINK_H1_ROLE_HOST, 0x10);
	assert_int_equal(submit(other, "d3 1402 1002 821e30"), -ENETDOWN);
	run_for(&wire, SECONDS(10));
	assert_state(other, ONLINE);
	assert_int_equal(submit(other, "d3 1402 1002 821e30"), 0);
	assert_int_equal(submit(other, "d3 1402 1002 821e30"), -EBUSY);
	run_for(&wire, SECONDS(1));
	assert_int_equal(other->finished, 1);
	assert_int_equal(las->delivered, 1);
	assert_int_equal(EVENTS(las, LEFT, 0x10), 0);
	assert_int_equal(other->sent[H1_PT] + other->sent[H1_PN] + other->sent[H1_CL], 0);
}

static void only_own_data_frames_are_taken(void **state)
{
	assert_int_equal(submit(las, "33 14 0096"), -EINVAL);
	assert_int_equal(submit(las, "d3 1402 1502 821e30"), -EINVAL);
	assert_int_equal(submit(las, "d3 1400 0400 0900000400000000000000"), -EINVAL);
	assert_int_equal(submit(las, "d3 14"), -EINVAL);
	assert_int_equal(submit(las, ""), -EINVAL);
}

static void listening_again_drops_what_waits(void **state)
{
	u64 sent = las->engine.counters[H1_C_SENT];

	assert_int_equal(submit(las, "d3 1402 1202 821e30"), 0);
	set_role(las, FIELDLINK_H1_ROLE_LISTEN, 0x12);
	run_for(&wire, SECONDS(10));
	assert_int_equal(las->dropped, 1);
	assert_int_equal(las->engine.counters[H1_C_SENT], sent);
}

static void a_link_master_waits_until_the_las_has_gone(void **state)
{
	/* Its lower address would win a fair contest. */
	set_role(other, FIELDLINK_H1_ROLE_LINK_MASTER, 0x10);
	run_for(&wire, SECONDS(300));
	assert_state(other, ONLINE);
	assert_int_equal(other->sent[H1_CL], 0);
	set_role(las, FIELDLINK_H1_ROLE_LISTEN, 0x12);
	run_for(&wire, SECONDS(8));
	assert_state(other, LAS);
	assert_true(is_live(other, 0x14));
}

static void a_host_leaves_when_the_las_has_gone(void **state)
{
	set_role(other, FIELDLINK_H1_ROLE_HOST, 0x10);
	run_for(&wire, SECONDS(10));
	set_role(las, FIELDLINK_H1_ROLE_LISTEN, 0x12);
	run_for(&wire, SECONDS(1));
	assert_int_equal(submit(other, "d3 1402 1002 821e30"), 0);
	run_for(&wire, SECONDS(5));
	assert_state(other, OFFLINE);
	assert_int_equal(other->dropped, 1);
	assert_false(is_live(other, 0x14) || is_live(las, 0x14));
	set_role(las, FIELDLINK_H1_ROLE_LINK_MASTER, 0x12);
	run_for(&wire, SECONDS(10));
	assert_state(other, ONLINE);
	assert_true(is_live(other, 0x14) && other->engine.status.flags & FIELDLINK_H1_F_COMPLETE);
	assert_int_equal(other->finished, 0);
}

static void the_faults_of_the_card_are_counted(void **state)
{
	h1_engine_transmitted(&las->engine, FIELDLINK_STATUS_OK, wire.now);
	h1_engine_transmitted(&las->engine, FIELDLINK_STATUS_CARD_ERROR, wire.now);
	assert_int_equal(las->engine.counters[H1_C_CARD_ERRORS], 1);
	assert_int_equal(las->engine.counters[H1_C_COLLISIONS], 0);
	h1_engine_transmitted(&las->engine, FIELDLINK_STATUS_COLLISION, wire.now);
	assert_int_equal(las->engine.counters[H1_C_COLLISIONS], 1);
}

static void the_lower_address_wins_a_silent_segment(void **state)
{
	wire_init(&wire, 0);
	set_role(las, FIELDLINK_H1_ROLE_LINK_MASTER, 0x11);
	set_role(other, FIELDLINK_H1_ROLE_LINK_MASTER, 0x10);
	run_for(&wire, SECONDS(10));
	assert_state(other, LAS);
	assert_state(las, ONLINE);
}

static void noise_prevents_a_claim(void **state)
{
	wire_init(&wire, 0);
	set_role(las, FIELDLINK_H1_ROLE_LINK_MASTER, 0x10);
	for (int i = 0; i < 100; i++) {
		put_burst(&wire, wire.now, 10);
		run_for(&wire, SECONDS(1));
	}
	assert_int_equal(las->engine.counters[H1_C_SENT], 0);
}

static void the_las_gives_way_to_another(void **state)
{
	u8 frame[] = { 0x33, 0x11, 0x00, 0x96, 0x18, 0x63 };
	u64 sent = las->engine.counters[H1_C_SENT];

	h1_engine_receive(&las->engine, frame, sizeof(frame), wire.now);
	run_for(&wire, SECONDS(1));
	assert_state(las, OFFLINE);
	assert_int_equal(las->engine.counters[H1_C_SENT], sent);
}

static void a_host_stays_off_an_address_in_use(void **state)
{
	set_role(other, FIELDLINK_H1_ROLE_HOST, 0x14);
	run_for(&wire, SECONDS(20));
	assert_int_equal(EVENTS(other, DUPLICATE, 0x14), 1);
	assert_int_equal(other->engine.counters[H1_C_SENT], 0);
	wire.devices[0x14].present = false;
	run_for(&wire, SECONDS(20));
	assert_state(other, ONLINE);
}

static void hear(struct station *station, const char *hex)
{
	u8 frame[H1_FRAME_MAX];

	h1_engine_receive(&station->engine, frame, h1_fcs_append(frame, from_hex(frame, hex)),
			  wire.now);
}

static void what_follows_a_hosts_turn_is_no_twin(void **state)
{
	set_role(other, FIELDLINK_H1_ROLE_HOST, 0x10);
	run_for(&wire, SECONDS(10));

	/* The LAS's own turn comes next. */
	assert_int_equal(submit(las, "93 1402 821e30"), 0);
	run_for(&wire, SECONDS(1));
	assert_int_equal(other->delivered, 1);

	/* The host is too late for its token, and the LAS goes on with data. */
	hear(other, "33 10 0096");
	hear(other, "d3 1402 1202 821e30");
	/* Or with a token that only the host gets damaged. */
	hear(other, "33 10 0096");
	h1_engine_receive(&other->engine, NULL, 0, wire.now);
	hear(other, "34");
	assert_state(other, ONLINE);
	assert_int_equal(EVENTS(other, DUPLICATE, 0x10), 0);

	hear(other, "33 10 0096");
	hear(other, "34");
	assert_int_equal(EVENTS(other, DUPLICATE, 0x10), 1);
}

static void the_address_of_the_las_counts_as_taken(void **state)
{
	assert_true(is_live(other, 0x12));
	set_role(other, FIELDLINK_H1_ROLE_LINK_MASTER, 0x12);
	run_for(&wire, SECONDS(20));
	assert_int_equal(EVENTS(other, DUPLICATE, 0x12), 1);
	assert_int_equal(other->engine.counters[H1_C_SENT], 0);
	set_role(las, FIELDLINK_H1_ROLE_LISTEN, 0x12);
	run_for(&wire, SECONDS(8));
	assert_state(other, LAS);
	assert_false(h1_set_has(other->engine.status.duplicate, 0x12));
}

static void a_host_takes_timing_and_time_from_the_las(void **state)
{
	struct h1_config config;

	h1_engine_get_config(&las->engine, &config);
	H1_PARAM(&config, MIN_INTER_PDU_DELAY) = 13;
	configure(las, &config);
	las->engine.status.link_time_offset_ns = SECONDS(1000);
	run_for(&wire, SECONDS(6));
	assert_int_equal(H1_PARAM(&other->engine.config, MIN_INTER_PDU_DELAY), 13);
	assert_in_range(other->engine.status.link_time_offset_ns, SECONDS(1000) - 32 * H1_US,
			SECONDS(1000));
	h1_engine_get_config(&other->engine, &config);
	assert_int_equal(H1_PARAM(&config, MIN_INTER_PDU_DELAY), 12);
}

#define ON_SEGMENT(test) cmocka_unit_test_setup(test, start_segment)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_new_link_never_sends),
		ON_SEGMENT(a_listener_learns_the_live_list_in_silence),
		ON_SEGMENT(devices_join_and_leave),
		ON_SEGMENT(an_address_that_is_sent_to_is_probed_at_once),
		ON_SEGMENT(a_jabbering_device_is_named_and_left_alone),
		ON_SEGMENT(a_duplicate_address_is_reported_once),
		ON_SEGMENT(a_host_joins_and_sends_with_the_token),
		ON_SEGMENT(only_own_data_frames_are_taken),
		ON_SEGMENT(listening_again_drops_what_waits),
		ON_SEGMENT(a_link_master_waits_until_the_las_has_gone),
		ON_SEGMENT(a_host_leaves_when_the_las_has_gone),
		ON_SEGMENT(the_faults_of_the_card_are_counted),
		cmocka_unit_test(the_lower_address_wins_a_silent_segment),
		cmocka_unit_test(noise_prevents_a_claim),
		ON_SEGMENT(the_las_gives_way_to_another),
		ON_SEGMENT(a_host_stays_off_an_address_in_use),
		ON_SEGMENT(what_follows_a_hosts_turn_is_no_twin),
		ON_SEGMENT(the_address_of_the_las_counts_as_taken),
		ON_SEGMENT(a_host_takes_timing_and_time_from_the_las),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
