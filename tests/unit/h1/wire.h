/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A segment on a fake clock: up to two engines, and scripted devices. It fails the test as soon as
 * an engine starts to send while anyone else does, before the gap after a frame is over, or, unless
 * it is or claims to be the LAS, outside the time that the LAS has given it.
 */
#pragma once

#include "common.h"
#include "kernel/h1/engine.h"

#define SECONDS(n) ((n)*1000 * H1_MS)
#define ENGINES 2
#define JABBER_OCTETS 800

enum habit {
	PLAIN,
	GREEDY,
	WORDY,
	JABBERS,
	TWINS
};

struct device {
	bool present;
	bool online;
	enum habit habit;
	/* Octet times until it answers. */
	u32 delay;
	u32 tokens, compels, long_frames;
};

struct station {
	struct h1_engine engine;
	struct wire *wire;
	u64 deadline;
	u32 sent[H1_TYPES];
	u32 events[__FIELDLINK_H1_EVENT_COUNT][H1_NODES];
	u32 delivered, finished, dropped;
	/* Data frames that the wire has brought it intact. */
	u32 data_heard;
	/* Told of each data frame that it sends. */
	void (*sends_data)(struct station *station, const struct h1_dlpdu *pdu);
};

struct burst {
	const struct station *from;
	u64 start, end;
	bool begun, data;
	size_t length;
	u8 frame[H1_FRAME_MAX];
};

struct wire {
	u64 now;
	u64 quiet;
	struct station stations[ENGINES];
	struct device devices[H1_NODES];
	/* In the order of time. */
	struct burst bursts[4];
	size_t burst_count;
	/* The latest that any compel-data frame has left. */
	u64 worst_delay;
	/* Who has the token or a probe to answer, or 0; and until when. */
	u8 holder;
	u64 held_until;
	/* How likely each receiver is to get a frame damaged. */
	double noise;
	struct fs_random random;
};

static inline struct station *station_of(struct h1_engine *engine)
{
	return (struct station *)engine;
}

static inline bool damages(struct wire *wire)
{
	return wire->noise > 0 && fs_random_chance(&wire->random, wire->noise);
}

static inline struct burst *put_burst(struct wire *wire, u64 start, u64 octets)
{
	struct burst *burst = &wire->bursts[wire->burst_count++];

	assert_true(wire->burst_count <= 4);
	*burst = (struct burst){ .start = start, .end = start + octets * H1_OCTET_NS };
	return burst;
}

static inline u64 put_reply(struct wire *wire, u64 start, u32 overhead, struct h1_dlpdu pdu)
{
	static const u8 zeros[H1_DATA_MAX];
	struct burst *burst =
		put_burst(wire, start, overhead + h1_dlpdu_size(pdu.type, pdu.length));

	pdu.body = pdu.body ? pdu.body : zeros;
	burst->length = h1_dlpdu_build(burst->frame, &pdu);
	burst->data = h1_dlpdu_is(&pdu, H1_FOR_USER);
	return burst->end;
}

static inline void use_token(struct wire *wire, struct device *device, u64 start, u32 overhead,
			     u32 octets)
{
	struct h1_dlpdu data = { .type = H1_DT1, .priority = H1_NORMAL, .final = true };
	u32 empty = device->delay + overhead + h1_dlpdu_size(H1_DT1, 0);

	device->tokens++;
	if (device->habit == GREEDY && octets >= empty) {
		data.length = h1_min(octets - empty, H1_DATA_MAX);
		put_reply(wire, start, overhead, data);
	} else if (device->habit == WORDY && octets >= empty + 200) {
		data.length = 200;
		device->long_frames++;
		put_reply(wire, start, overhead, data);
	} else if (device->habit == WORDY) {
		u8 wanted[] = { (empty + 200) >> 8, (empty + 200) & 0xff };

		put_reply(wire, start, overhead,
			  (struct h1_dlpdu){ .type = H1_RI, .body = wanted, .length = 2 });
	} else {
		put_reply(wire, start, overhead, (struct h1_dlpdu){ .type = H1_RT });
	}
}

/* Finds the schedule's entry from the clock alone, and notes how late it is. */
static inline size_t check_compel(struct wire *wire, const struct h1_engine *engine, u32 address)
{
	const struct h1_config *config = &engine->config;
	u64 cycle = config->macrocycle_us * H1_US;
	u64 phase = (wire->now + engine->status.link_time_offset_ns) % cycle;

	for (u32 i = 0; i < config->slot_count; i++) {
		const struct fieldlink_h1_slot *slot = &config->slots[i];

		if (H1_ADDRESS(slot->node, slot->selector) != address)
			continue;
		wire->worst_delay = h1_max(wire->worst_delay,
					   (phase + cycle - slot->offset_us * H1_US) % cycle);
		return slot->length;
	}
	fail_msg("compel data for %x, which is not in the schedule", address);
	return 0;
}

static inline void answer(struct wire *wire, const struct h1_engine *engine,
			  const struct h1_dlpdu *pdu, u64 end, u32 overhead)
{
	struct device *device = &wire->devices[pdu->node | H1_NODE_OF(pdu->destination)];
	size_t length = pdu->type == H1_CD ? check_compel(wire, engine, pdu->destination) : 0;
	u64 start = end + device->delay * H1_OCTET_NS;
	struct h1_fields fields;

	h1_control_parse(&fields, pdu);
	if (!device->present || damages(wire))
		return;
	if (h1_is_activation(pdu))
		device->online = true;
	if (pdu->type != H1_PN && !(device->online && (pdu->type == H1_PT || pdu->type == H1_CD)))
		return;
	if (device->habit == TWINS || device->habit == JABBERS) {
		put_burst(wire, start, device->habit == TWINS ? 8 : JABBER_OCTETS);
	} else if (pdu->type == H1_PN) {
		put_reply(wire, start, overhead, (struct h1_dlpdu){ .type = H1_PR, .length = 8 });
	} else if (pdu->type == H1_PT) {
		use_token(wire, device, start, overhead, fields.duration);
	} else {
		device->compels++;
		put_reply(wire, start, overhead,
			  (struct h1_dlpdu){
				  .type = H1_DT3, .priority = H1_URGENT, .length = length });
	}
}

static inline void judge_turn(struct wire *wire, const struct h1_engine *engine,
			      const struct h1_dlpdu *pdu, u64 end)
{
	struct h1_fields fields;

	if (engine->status.state == FIELDLINK_H1_STATE_LAS || pdu->type == H1_CL) {
		h1_control_parse(&fields, pdu);
		wire->holder = pdu->type == H1_PT || pdu->type == H1_PN ? pdu->node : 0;
		wire->held_until = pdu->type == H1_PT ? end + fields.duration * H1_OCTET_NS : 0;
		return;
	}
	assert_int_equal(wire->holder, H1_PARAM(&engine->config, NODE));
	assert_true(wire->held_until ? end <= wire->held_until : pdu->type == H1_PR);
	if (!h1_dlpdu_is(pdu, H1_FOR_USER))
		wire->holder = 0;
}

static void on_transmit(struct h1_engine *engine, const u8 *frame, size_t length,
			unsigned int preamble)
{
	struct station *station = station_of(engine);
	struct wire *wire = station->wire;
	u32 overhead = preamble + H1_DELIMITERS;
	struct h1_dlpdu pdu;
	struct burst *burst;

	assert_int_equal(wire->burst_count, 0);
	assert_true(wire->now >= wire->quiet + h1_gap_ns(&engine->config));
	assert_true(h1_fcs_good(frame, length));
	assert_int_equal(h1_dlpdu_parse(&pdu, frame, length - H1_FCS_SIZE), 0);
	station->sent[pdu.type]++;
	burst = put_burst(wire, wire->now, overhead + length);
	burst->from = station;
	burst->length = length;
	burst->data = h1_dlpdu_is(&pdu, H1_FOR_USER) && !h1_is_activation(&pdu);
	memcpy(burst->frame, frame, length);
	judge_turn(wire, engine, &pdu, burst->end);
	if (burst->data && station->sends_data)
		station->sends_data(station, &pdu);
	answer(wire, engine, &pdu, burst->end, overhead);
}

static void on_deliver(struct h1_engine *engine, const u8 *frame, size_t length)
{
	station_of(engine)->delivered++;
}

static void on_finished(struct h1_engine *engine, bool sent)
{
	station_of(engine)->finished += sent;
	station_of(engine)->dropped += !sent;
}

static void on_event(struct h1_engine *engine, enum fieldlink_h1_event event, u8 node)
{
	station_of(engine)->events[event][node]++;
}

static inline void wire_init(struct wire *wire, u64 now)
{
	static const struct h1_engine_ops ops = { on_transmit, on_deliver, on_finished, on_event };

	memset(wire, 0, sizeof(*wire));
	wire->now = now;
	for (int i = 0; i < ENGINES; i++) {
		wire->stations[i].wire = wire;
		h1_engine_init(&wire->stations[i].engine, &ops, now);
	}
}

static inline void configure(struct station *station, const struct h1_config *config)
{
	char cause[H1_CAUSE_SIZE];

	if (h1_engine_configure(&station->engine, config, station->wire->now, cause))
		fail_msg("%s", cause);
}

static inline void set_role(struct station *station, enum fieldlink_h1_role role, u8 node)
{
	struct h1_config config;

	h1_engine_get_config(&station->engine, &config);
	config.role = role;
	H1_PARAM(&config, NODE) = node;
	configure(station, &config);
}

static inline void add_slot(struct h1_config *config, u32 offset_us, u8 node, u16 length)
{
	config->slots[config->slot_count] =
		(struct fieldlink_h1_slot){ offset_us, node, 0x20 + config->slot_count, length };
	config->slot_count++;
}

static inline void plug(struct wire *wire, u8 node, enum habit habit)
{
	wire->devices[node] = (struct device){ .present = true, .habit = habit, .delay = 14 };
}

static inline void pass_edge(struct wire *wire)
{
	struct burst burst = wire->bursts[0];

	wire->bursts[0].begun = true;
	if (burst.begun) {
		wire->quiet = wire->now;
		memmove(wire->bursts, wire->bursts + 1, --wire->burst_count * sizeof(burst));
	}
	for (struct station *to = wire->stations; to < wire->stations + ENGINES; to++) {
		if (to == burst.from)
			continue;
		if (burst.begun) {
			size_t length = damages(wire) ? 0 : burst.length;

			to->data_heard += length && burst.data;
			h1_engine_receive(&to->engine, burst.frame, length, wire->now);
		}
		h1_engine_carrier(&to->engine, !burst.begun, wire->now);
	}
}

static inline u64 next_edge(const struct wire *wire)
{
	if (!wire->burst_count)
		return FIELDLINK_NEVER;
	return wire->bursts[0].begun ? wire->bursts[0].end : wire->bursts[0].start;
}

static inline void run_for(struct wire *wire, u64 duration)
{
	u64 end = wire->now + duration;

	while (wire->now < end) {
		u64 next = end;

		for (int i = 0; i < ENGINES; i++) {
			if (next_edge(wire) <= wire->now)
				break;
			next = h1_min(next, h1_engine_run(&wire->stations[i].engine, wire->now));
		}
		if (next_edge(wire) <= wire->now)
			pass_edge(wire);
		else
			wire->now = h1_min(next, next_edge(wire));
	}
}

static inline bool is_live(const struct station *station, u8 node)
{
	return h1_set_has(station->engine.status.live, node);
}
