// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A LAS, a host and up to six devices in seeded random scenarios, half of which begin with noise.
 * Beside the turns that wire.h judges: every compel-data frame leaves exactly on time, a request
 * ends once and is on the wire once or never, data is delivered once, and nobody starves.
 *
 * H1_SCENARIOS says how many to run, and H1_FIRST_SEED where to start.
 */
#include <inttypes.h>

#include "unit/seeds.h"
#include "wire.h"

#define NOISY_CYCLES_MAX 12
#define CYCLES_MAX 100

/* Who submits to an engine. Each request has its number as the first octet of data. */
struct client {
	u32 submitted, withdrawn, on_wire;
	size_t length;
};

static struct wire wire;
static struct station *const las = &wire.stations[0], *const host = &wire.stations[1];
static struct client clients[ENGINES];
static struct h1_config config;
static u64 scenario;

static struct {
	u64 requests, sent, withdrawn, compels, damaged;
} totals;

#define check(condition)                                                        \
	do {                                                                    \
		if (!(condition))                                               \
			fail_msg("seed %" PRIu64 ": %s", scenario, #condition); \
	} while (0)

static u32 to_us(u64 ns)
{
	return (u32)(ns / H1_US);
}

/* Draws settings, devices and a schedule that is packed tightly here and loosely there. */
static void draw_segment(struct fs_random *seed, u32 devices)
{
	u32 slots = pick(seed, 1, 12), long_pause = pick(seed, 0, slots - 1), response;
	u32 start_us = pick(seed, 0, 5000), at_us = start_us;

	wire_init(&wire, (u64)pick(seed, 0, 1 << 30) * pick(seed, 0, 1 << 20));
	h1_config_init(&config);
	config.role = FIELDLINK_H1_ROLE_LINK_MASTER;
	H1_PARAM(&config, NODE) = pick(seed, 0x10, 0x11);
	H1_PARAM(&config, SLOT_TIME) = pick(seed, 4, 20);
	H1_PARAM(&config, MAX_RESPONSE_DELAY) = pick(seed, 1, 3);
	H1_PARAM(&config, MIN_INTER_PDU_DELAY) = pick(seed, 1, 4);
	H1_PARAM(&config, PREAMBLE_EXTENSION) = pick(seed, 0, 7);
	H1_PARAM(&config, MIN_TOKEN_DELEGATION) = pick(seed, 32, 200);
	H1_PARAM(&config, TOKEN_HOLD) = pick(seed, 288, 600);
	H1_PARAM(&config, FIRST_UNPOLLED_NODE) = 0x14 + devices;
	H1_PARAM(&config, UNPOLLED_NODES) = 0xf8 - 0x14 - devices;
	response = H1_PARAM(&config, SLOT_TIME) * H1_PARAM(&config, MAX_RESPONSE_DELAY);
	for (u32 i = 0; i < devices; i++) {
		plug(&wire, 0x14 + i, pick(seed, PLAIN, WORDY));
		wire.devices[0x14 + i].delay =
			pick(seed, 0, 1) ? response : pick(seed, 4, response);
	}
	for (u32 i = 0; i < slots; i++) {
		add_slot(&config, at_us, 0x14 + pick(seed, 0, devices - 1), pick(seed, 0, 40));
		at_us += to_us(h1_compel_ns(&config, &config.slots[i]));
		at_us += pick(seed, 0, 1) ? 0 : pick(seed, 0, 60000);
		if (i == long_pause)
			at_us += to_us(h1_token_ns(&config, H1_PARAM(&config, TOKEN_HOLD)));
	}
	config.macrocycle_us = at_us - start_us;
}

static struct client *client_of(const struct station *station)
{
	return &clients[station - wire.stations];
}

static u8 node_of(const struct station *station)
{
	return H1_PARAM(&station->engine.config, NODE);
}

static bool waits(const struct station *station)
{
	return client_of(station)->submitted != station->finished + station->dropped;
}

static void on_data(struct station *station, const struct h1_dlpdu *pdu)
{
	struct client *client = client_of(station);

	check(waits(station) && client->on_wire++ == station->finished);
	check(pdu->body[0] == (u8)client->submitted && pdu->length == client->length);
}

static void act_as_client(struct station *station, struct fs_random *seed)
{
	u8 frame[5 + H1_DATA_MAX] = { 0xd3, 0x14, 0xf8, node_of(station), 0x20 };
	struct client *client = client_of(station);
	size_t length = pick(seed, 1, pick(seed, 0, 3) ? 40 : H1_DATA_MAX);
	int expected = waits(station) ? -EBUSY : 0;

	if (!h1_may_send(station->engine.status.state))
		expected = -ENETDOWN;
	frame[5] = (u8)(client->submitted + 1);
	check(h1_engine_submit(&station->engine, frame, 5 + length) == expected);
	if (!expected) {
		client->submitted++;
		client->length = length;
	}
	if (!pick(seed, 0, 19)) {
		client->withdrawn += waits(station);
		h1_engine_withdraw(&station->engine);
		check(!waits(station));
	}
}

static void check_station(const struct station *station)
{
	const struct client *client = client_of(station);

	check(client->submitted - station->finished - station->dropped <= 1);
	check(client->on_wire == station->finished);
	check(station->delivered == station->data_heard);
	/* Only a host that noise has cost its place may drop a request unasked. */
	check(station->dropped == client->withdrawn ||
	      (station == host && las->events[FIELDLINK_H1_EVENT_LEFT][node_of(host)]));
	/* Nobody else has its address. */
	check(!station->events[FIELDLINK_H1_EVENT_DUPLICATE][node_of(station)]);
}

static void run_cycle(struct fs_random *seed)
{
	u64 before = las->engine.counters[H1_C_COMPELS];
	u32 split_us = pick(seed, 0, config.macrocycle_us);

	act_as_client(las, seed);
	run_for(&wire, split_us * H1_US);
	act_as_client(host, seed);
	run_for(&wire, (config.macrocycle_us - split_us) * H1_US);
	check(las->engine.counters[H1_C_COMPELS] - before == config.slot_count);
	check(!wire.worst_delay);
	FS_ARRAY_FOREACH(station, wire.stations)
		check_station(station);
}

static bool all_served(u32 devices, u32 las_goal, u32 host_goal)
{
	for (const struct device *d = wire.devices + 0x14; d < wire.devices + 0x14 + devices; d++) {
		if (d->tokens < 2 || (d->habit == WORDY && !d->long_frames))
			return false;
	}
	return las->finished >= las_goal && host->finished >= host_goal;
}

static void run_scenario(void)
{
	struct fs_random seed = { scenario };
	u32 devices = pick(&seed, 1, 6), las_goal, host_goal;
	u32 noisy_cycles = pick(&seed, 0, 1) ? 0 : pick(&seed, 1, NOISY_CYCLES_MAX);
	const u64 *counters = las->engine.counters;

	draw_segment(&seed, devices);
	memset(clients, 0, sizeof(clients));
	las->sends_data = host->sends_data = on_data;
	configure(las, &config);
	set_role(host, FIELDLINK_H1_ROLE_HOST, node_of(las) ^ 1);
	while (las->engine.status.state != FIELDLINK_H1_STATE_LAS)
		run_for(&wire, 100 * H1_MS);

	wire.random.state = fs_random_next(&seed);
	wire.noise = pick(&seed, 1, 20) / 100.0;
	for (u32 cycle = 0; cycle < noisy_cycles; cycle++)
		run_cycle(&seed);
	wire.noise = 0;

	FS_ARRAY_FOREACH(device, wire.devices)
		device->tokens = device->long_frames = 0;
	las_goal = las->finished + 2;
	host_goal = host->finished + 2;
	for (u32 cycle = 0; !all_served(devices, las_goal, host_goal); cycle++) {
		check(cycle < CYCLES_MAX);
		run_cycle(&seed);
	}
	check(!counters[H1_C_COMPELS_SKIPPED]);
	check(noisy_cycles || !counters[H1_C_TOKENS_UNANSWERED]);

	FS_ARRAY_FOREACH(client, clients) {
		totals.requests += client->submitted;
		totals.sent += client->on_wire;
		totals.withdrawn += client->withdrawn;
	}
	totals.compels += counters[H1_C_COMPELS];
	totals.damaged += counters[H1_C_DAMAGED] + host->engine.counters[H1_C_DAMAGED];
}

static void random_segments_keep_schedule_and_turns(void **state)
{
	u64 first = number_from_environment("H1_FIRST_SEED", 0);
	u64 count = number_from_environment("H1_SCENARIOS", 500);

	for (scenario = first; scenario < first + count; scenario++)
		run_scenario();
	print_message("%" PRIu64 " requests, %" PRIu64 " sent, %" PRIu64 " withdrawn, %" PRIu64
		      " compels, %" PRIu64 " damaged frames\n",
		      totals.requests, totals.sent, totals.withdrawn, totals.compels,
		      totals.damaged);
}

/* The failures of wire.h do not know the seed. */
static int name_last_seed(void **state)
{
	print_message("stopped at seed %" PRIu64 "\n", scenario);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(random_segments_keep_schedule_and_turns, name_last_seed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
