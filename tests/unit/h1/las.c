// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The schedule. */
#include "wire.h"

static struct wire wire;
static struct station *const las = &wire.stations[0];
static struct h1_config config;

static int start(void **state)
{
	wire_init(&wire, 0);
	h1_config_init(&config);
	config.role = FIELDLINK_H1_ROLE_LINK_MASTER;
	config.macrocycle_us = 500000;
	add_slot(&config, 0, 0x14, 16);
	add_slot(&config, 100000, 0x15, 16);
	plug(&wire, 0x14, PLAIN);
	plug(&wire, 0x15, PLAIN);
	return 0;
}

static void refused(int code, const char *cause)
{
	char text[H1_CAUSE_SIZE];

	assert_int_equal(h1_engine_configure(&las->engine, &config, 0, text), code);
	assert_string_equal(text, cause);
	assert_int_equal(las->engine.status.state, FIELDLINK_H1_STATE_LISTENING);
	start(NULL);
}

static void what_cannot_work_is_refused_with_its_cause(void **state)
{
	/* CD 10, response delay 120 + 1, data 26 and gap 12 octets. */
	config.slots[1].offset_us = 169 * 256 - 1;
	refused(-ENOSPC, "14.20 at 0 us takes 43264 us, but has only 43263 us");
	config.macrocycle_us = 110000;
	refused(-ENOSPC, "15.21 at 100000 us takes 43264 us, but has only 10000 us");
	config.macrocycle_us = 200000;
	refused(-ENOSPC, "a token needs a pause of 82688 us, but the longest is 56736 us");
	config.macrocycle_us = 100000;
	refused(-ENOSPC, "15.21 at 100000 us lies beyond the macrocycle");
	config.slots[0].offset_us = 300000;
	refused(-EINVAL, "the schedule is not in the order of its offsets");
	config.slots[0].node = 0x80;
	refused(-EINVAL, "publisher 80.20 is not at a polled device address");
	config.slots[0].length = 257;
	refused(-EINVAL, "publisher 14.20 cannot send more than 256 octets");
	H1_PARAM(&config, SLOT_TIME) = 0;
	refused(-EINVAL, "slot_time must be from 1 to 4095");
	H1_PARAM(&config, SLOT_TIME) = 100;
	refused(-EINVAL, "token_hold must be at least 610 with these delays");
	H1_PARAM(&config, UNPOLLED_NODES) = 0xc0;
	refused(-EINVAL, "the unpolled nodes must end before the default addresses");
}

static void setting_the_same_again_loses_no_frame(void **state)
{
	u32 before;

	configure(las, &config);
	run_for(&wire, SECONDS(10));
	before = wire.devices[0x14].compels;
	for (int i = 0; i < 1000; i++) {
		configure(las, &config);
		run_for(&wire, 10 * H1_MS);
	}
	assert_int_equal(wire.devices[0x14].compels - before, 20);
}

static void a_new_schedule_starts_on_time(void **state)
{
	for (int i = 0; i < 300; i++) {
		config.slots[1].offset_us = 100000 + 997 * i;
		configure(las, &config);
		run_for(&wire, 613 * H1_MS);
	}
	assert_true(wire.devices[0x15].compels > 250);
	assert_int_equal(wire.worst_delay, 0);
}

static void a_stall_is_counted_and_not_made_up_for(void **state)
{
	u64 *counters = las->engine.counters, before;

	configure(las, &config);
	run_for(&wire, SECONDS(10) + 400 * H1_MS);
	while (wire.burst_count)
		run_for(&wire, H1_MS);
	before = counters[H1_C_COMPELS];
	wire.now += SECONDS(3600);
	run_for(&wire, 50 * H1_MS);
	assert_int_equal(counters[H1_C_COMPELS] + counters[H1_C_COMPELS_SKIPPED] - before,
			 2 * 7200);
	assert_true(counters[H1_C_COMPELS] - before <= 1);
}

static void jabber_costs_the_others_one_cycle_at_most(void **state)
{
	u32 before;

	configure(las, &config);
	run_for(&wire, SECONDS(10));
	before = wire.devices[0x15].compels;
	wire.devices[0x14].habit = JABBERS;
	run_for(&wire, SECONDS(20));
	assert_in_range(wire.devices[0x15].compels - before, 39, 40);
	assert_int_equal(las->engine.counters[H1_C_JABBERS], 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(what_cannot_work_is_refused_with_its_cause, start),
		cmocka_unit_test_setup(setting_the_same_again_loses_no_frame, start),
		cmocka_unit_test_setup(a_new_schedule_starts_on_time, start),
		cmocka_unit_test_setup(a_stall_is_counted_and_not_made_up_for, start),
		cmocka_unit_test_setup(jabber_costs_the_others_one_cycle_at_most, start),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
