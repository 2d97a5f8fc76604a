// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Two masters, a device and perhaps a bursting one on a simulated wire, in seeded random scenarios.
 * Who may send when is judged from the wire alone. Masters collide only after a silence, and only
 * if one has not heard of the other.
 *
 * HART_SCENARIOS says how many to run, and HART_FIRST_SEED where to start.
 */
#include <inttypes.h>

#include "kernel/hart/engine.h"
#include "unit/seeds.h"
#include "unit/test.h"
#include "util/random.h"

#define CHARACTER ((u64)HART_DL_CHARACTER_NS)
#define BIT (CHARACTER / 11)
#define HOLD (2 * CHARACTER)
#define RT2 (8 * CHARACTER)
#define STO (28 * CHARACTER)
#define RT1(primary) (((primary) ? 33 : 41) * CHARACTER)
/* The settings are in whole microseconds. */
#define ROUNDING 10000
/* For how long a master remembers the other. */
#define MEMORY UINT64_C(10000000000)
#define PREAMBLES 5
#define REQUESTS_MAX 8

/* The masters stand at the value of their master bit. */
enum {
	SECONDARY,
	PRIMARY,
	DEVICE,
	BURSTER,
	STATIONS
};

struct transmission {
	u64 start;
	u8 bytes[32];
	size_t count, done;
	bool active, begun, damaged;
	/* A master that waited for silence cannot know that the other has just begun. */
	bool by_silence;
};

struct master {
	struct hart_dl dl;
	bool primary, carrier_detect, echo;
	/* From its decision to the first bit, and the most by which its timer is late. */
	u64 lead, lateness;
	u64 deadline, next_submit, next_cancel;
	/* Until when the other master must reckon with this one. */
	u64 known_until;
	unsigned int left;
	bool pending, cancelled;
	u8 serial, tries_max, tries;
	/* Tries of the other master since this one last had a turn or a new request. */
	unsigned int passed_over;
};

static struct world {
	u64 seed, now;
	struct fs_random random;
	bool bursting, burst_bit;
	double fault_rate;
	struct master masters[2];
	struct transmission wire[STATIONS];
	/* The one that ended last. */
	struct transmission last;
	u64 last_end;
	bool collided;
} world;

static struct {
	u64 requests, answered, tokens_used, collisions, first_frames;
} totals;

#define check(condition)                                                               \
	do {                                                                           \
		if (!(condition))                                                      \
			fail_msg("seed %" PRIu64 " at %" PRIu64 " us: %s", world.seed, \
				 world.now / 1000, #condition);                        \
	} while (0)

static u64 up_to(u64 most)
{
	return fs_random_next(&world.random) % (most + 1);
}

static bool chance(double probability)
{
	return fs_random_chance(&world.random, probability);
}

static const u8 *frame_of(const struct transmission *tx)
{
	return tx->bytes + PREAMBLES;
}

static u8 type_of(const struct transmission *tx)
{
	return tx->count && !tx->damaged ? frame_of(tx)[0] : 0;
}

static void plan(int station, u64 start, const u8 *frame, size_t size)
{
	struct transmission *tx = &world.wire[station];

	*tx = (struct transmission){ .start = start, .count = PREAMBLES + size, .active = true };
	memset(tx->bytes, HART_DL_PREAMBLE, PREAMBLES);
	memcpy(tx->bytes + PREAMBLES, frame, size);
	tx->bytes[tx->count - 1] = hart_dl_parity(frame, size - 1);
}

static void perhaps_spoil(struct transmission *tx)
{
	tx->damaged = chance(world.fault_rate / 3);
	if (tx->damaged && chance(0.5))
		tx->count = PREAMBLES + 1 + up_to(tx->count - PREAMBLES - 2);
	else if (tx->damaged)
		tx->bytes[tx->count - 1] ^= 0x10;
}

static void plan_burst(u64 delay)
{
	const u8 frame[] = {
		HART_DL_BACK, HART_DL_BURST | !world.burst_bit << 7 | 9, 1, 2, 0, 0, 0
	};

	if (!world.bursting)
		return;
	plan(BURSTER, world.now + delay, frame, sizeof(frame));
	perhaps_spoil(&world.wire[BURSTER]);
}

/* The device gives the request's serial number back, or says that the request was damaged. */
static void plan_reply(const u8 *request)
{
	u8 status = chance(world.fault_rate / 3) ? 0x88 : 0;
	const u8 frame[] = { HART_DL_ACK, request[1], request[2], 3, status, 0, request[4], 0 };

	if (chance(world.fault_rate / 3))
		return;
	plan(DEVICE, world.now + up_to(chance(0.8) ? 3 * CHARACTER : STO), frame, sizeof(frame));
	perhaps_spoil(&world.wire[DEVICE]);
}

/* Gives whether silence, and not a frame, has given the master its turn. */
static bool judge_turn(const struct master *master)
{
	u64 idle = world.now - world.last_end + ROUNDING;
	bool other_bit = frame_of(&world.last)[1] >> 7 != master->primary;
	u8 type = type_of(&world.last);

	if (idle < RT2) {
		check(other_bit && type == (world.bursting ? HART_DL_BACK : HART_DL_ACK));
		check(idle + master->lead <= HOLD);
		totals.tokens_used++;
		return false;
	}
	/* Of a collision, a master hears only the few characters after its own. */
	if (type != HART_DL_ACK)
		check(idle + (world.collided ? 5 * CHARACTER : 0) >= RT1(master->primary));
	check(!world.bursting);
	return true;
}

static void on_transmit(void *context, const u8 *bytes, size_t count)
{
	struct master *master = context, *other = &world.masters[!master->primary];
	bool by_silence = judge_turn(master);

	check(master->pending && !master->cancelled && ++master->tries <= master->tries_max);
	check(!world.wire[master->primary].active && bytes[PREAMBLES + 1] >> 7 == master->primary);
	for (int i = 0; i < STATIONS; i++) {
		const struct transmission *tx = &world.wire[i];

		if (tx->active && tx->begun)
			check(by_silence && tx->by_silence && !tx->done && !master->carrier_detect);
	}
	plan(master->primary, world.now + master->lead, bytes + PREAMBLES, count - PREAMBLES);
	world.wire[master->primary].by_silence = by_silence;

	master->passed_over = 0;
	if (other->pending && !world.fault_rate && !world.collided)
		check(++other->passed_over <= 2);
}

static void on_complete(void *context, const struct hart_dl_result *result)
{
	struct master *master = context;

	check(master->pending && result->tries == master->tries);
	if (result->status == FIELDLINK_STATUS_OK) {
		check(result->reply->data[1] >> 7 == master->primary);
		check(result->reply->data[6] == master->serial);
		totals.answered++;
	} else if (result->status == FIELDLINK_STATUS_CANCELLED) {
		check(master->cancelled);
	} else {
		check(result->status != FIELDLINK_STATUS_BUS_BUSY);
		check(master->tries == master->tries_max && (world.fault_rate || world.collided));
	}
	master->pending = false;
	master->next_cancel = FIELDLINK_NEVER;
	if (--master->left)
		master->next_submit =
			world.now +
			(chance(0.6) ? 0 : up_to(chance(0.9) ? 3 * RT1(true) : 40 * RT1(true)));
}

static void on_frame(void *context, const struct hart_dl_frame *frame, bool sent)
{
}

static void run_master(struct master *master)
{
	u64 deadline = hart_dl_run(&master->dl, world.now);

	check(deadline > world.now);
	master->deadline =
		deadline == FIELDLINK_NEVER ? deadline : deadline + up_to(master->lateness);
}

static void submit(struct master *master)
{
	u8 frame[] = { HART_DL_STX, 3, 1, 1, ++master->serial, 0 };

	frame[5] = hart_dl_parity(frame, 5);
	master->pending = true;
	master->cancelled = false;
	master->tries = 0;
	master->tries_max = 1 + up_to(3);
	master->passed_over = 0;
	master->next_submit = FIELDLINK_NEVER;
	master->next_cancel = chance(0.05) ? world.now + up_to(2 * RT1(true)) : FIELDLINK_NEVER;
	check(!hart_dl_submit(&master->dl, frame, sizeof(frame), 0, master->tries_max, world.now));
	totals.requests++;
}

static void step_master(struct master *master)
{
	if (master->next_submit == world.now) {
		submit(master);
	} else if (master->next_cancel == world.now) {
		master->next_cancel = FIELDLINK_NEVER;
		master->cancelled = true;
		hart_dl_cancel(&master->dl);
	}
	run_master(master);
}

static bool on_wire(int station)
{
	return world.wire[station].active && world.wire[station].begun;
}

static void report_carrier(void)
{
	FS_ARRAY_FOREACH(master, world.masters) {
		if (master->carrier_detect)
			hart_dl_carrier(&master->dl,
					on_wire(!master->primary) || on_wire(DEVICE) ||
						on_wire(BURSTER),
					world.now);
		run_master(master);
	}
}

static void begin(int station)
{
	struct transmission *tx = &world.wire[station];

	for (int i = 0; i < STATIONS; i++) {
		if (!on_wire(i))
			continue;
		check(tx->by_silence && world.wire[i].by_silence);
		check(world.now >
		      FS_MIN(world.masters[0].known_until, world.masters[1].known_until));
		tx->damaged = world.wire[i].damaged = world.collided = true;
		totals.first_frames += !world.last_end;
		totals.collisions++;
	}
	tx->begun = true;
	if (station == BURSTER)
		world.burst_bit = !world.burst_bit;
	else
		world.wire[BURSTER].active = false;
	report_carrier();
}

static void end(int station)
{
	struct transmission *tx = &world.wire[station];

	tx->active = false;
	world.last = *tx;
	world.last_end = world.now;
	if (station != BURSTER && !tx->damaged)
		world.masters[frame_of(tx)[1] >> 7].known_until = world.now + MEMORY;
	if (station == DEVICE) {
		plan_burst(up_to(HOLD));
	} else if (station == BURSTER) {
		plan_burst(RT2);
	} else {
		plan_burst(RT1(true));
		if (!tx->damaged)
			plan_reply(frame_of(tx));
		hart_dl_transmitted(&world.masters[station].dl, FIELDLINK_STATUS_OK, world.now);
	}
	report_carrier();
}

static void pass_character(int station)
{
	struct transmission *tx = &world.wire[station];
	u16 errors = tx->damaged && station <= PRIMARY ? FIELDLINK_ERROR_FRAMING : 0;
	u8 character = tx->bytes[tx->done++];

	FS_ARRAY_FOREACH(master, world.masters) {
		if (master->primary == station ? master->echo : !world.wire[master->primary].active)
			hart_dl_receive(&master->dl, &character, 1, errors, world.now);
	}
	if (tx->done == tx->count)
		end(station);
	else
		report_carrier();
}

static u64 wire_due(const struct transmission *tx)
{
	if (!tx->active)
		return FIELDLINK_NEVER;
	return tx->begun ? tx->start + (tx->done + 1) * CHARACTER : tx->start;
}

static u64 master_due(const struct master *master)
{
	return FS_MIN(master->deadline, FS_MIN(master->next_submit, master->next_cancel));
}

static void step(void)
{
	struct master *master =
		&world.masters[master_due(&world.masters[1]) < master_due(&world.masters[0])];
	int station = 0;

	for (int i = 1; i < STATIONS; i++)
		if (wire_due(&world.wire[i]) < wire_due(&world.wire[station]))
			station = i;
	world.now = FS_MIN(wire_due(&world.wire[station]), master_due(master));
	check(world.now < 3000 * RT1(true));

	if (world.now < wire_due(&world.wire[station]))
		step_master(master);
	else if (world.wire[station].begun)
		pass_character(station);
	else
		begin(station);
}

static void run_scenario(u64 seed)
{
	static const struct hart_dl_ops ops = { on_transmit, on_complete, on_frame };

	memset(&world, 0, sizeof(world));
	world.seed = seed;
	world.random.state = seed;
	world.bursting = chance(0.5);
	world.fault_rate = chance(0.5) ? 0 : (double)up_to(20) / 100;
	plan_burst(up_to(RT2));

	FS_ARRAY_FOREACH(master, world.masters) {
		struct hart_dl_config config = hart_dl_defaults;

		master->primary = master == &world.masters[PRIMARY];
		master->carrier_detect = chance(0.3);
		master->echo = chance(0.3);
		master->lead = up_to(3 * BIT);
		master->lateness = chance(0.5) ? 0 : 2 * BIT;
		master->left = (unsigned int)up_to(REQUESTS_MAX);
		master->next_submit = master->left ? up_to(3 * RT1(true)) : FIELDLINK_NEVER;
		master->next_cancel = FIELDLINK_NEVER;
		config.primary = master->primary;
		hart_dl_init(&master->dl, &config, &ops, master, 0);
		run_master(master);
	}
	while (world.masters[SECONDARY].left || world.masters[PRIMARY].left)
		step();
}

static void test_random_scenarios(void **state)
{
	u64 first = number_from_environment("HART_FIRST_SEED", 1);
	u64 count = number_from_environment("HART_SCENARIOS", 1000);

	for (u64 seed = first; seed < first + count; seed++)
		run_scenario(seed);
	print_message("%" PRIu64 " requests, %" PRIu64 " answered, %" PRIu64
		      " tokens used, %" PRIu64 " collisions, %" PRIu64
		      " of them on a wire that had carried nothing\n",
		      totals.requests, totals.answered, totals.tokens_used, totals.collisions,
		      totals.first_frames);
	assert_true(totals.answered > totals.requests / 2 &&
		    totals.tokens_used > totals.requests / 4);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_random_scenarios),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
