// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What every role does: follow the exchanges and keep the live list. Also the host's replies. */
#include "kernel/h1/engine_private.h"

/* Exchanges in a row after which a node has left, or its address counts as duplicated. */
#define STRIKES 3
/* The least silence that proves a segment to have no LAS. */
#define CLAIM_SILENCE_NS (1000 * H1_MS)
/* Longer than a backup link master usually takes to step in. */
#define LAS_SILENCE_NS (5000 * H1_MS)
/* A token round has been seen from start to end once it has wrapped this often. */
#define ROUNDS_FOR_COMPLETE 2

const char *const h1_counter_names[H1_COUNTERS] = {
	[H1_C_SENT] = "sent",
	[H1_C_RECEIVED] = "received",
	[H1_C_DAMAGED] = "damaged",
	[H1_C_JABBERS] = "jabbers",
	[H1_C_CARD_ERRORS] = "card_errors",
	[H1_C_COLLISIONS] = "collisions",
	[H1_C_TOKENS] = "tokens",
	[H1_C_TOKENS_UNANSWERED] = "tokens_unanswered",
	[H1_C_MACROCYCLES] = "macrocycles",
	[H1_C_COMPELS] = "compels",
	[H1_C_COMPELS_UNANSWERED] = "compels_unanswered",
	[H1_C_COMPELS_SKIPPED] = "compels_skipped",
	[H1_C_COMPELS_LATE] = "compels_late",
	[H1_C_COMPEL_DELAY_MAX_NS] = "compel_delay_max_ns",
};

const char *const h1_state_names[__FIELDLINK_H1_STATE_COUNT] = {
	[FIELDLINK_H1_STATE_LISTENING] = "listening",
	[FIELDLINK_H1_STATE_OFFLINE] = "offline",
	[FIELDLINK_H1_STATE_ONLINE] = "online",
	[FIELDLINK_H1_STATE_CLAIMING] = "claiming",
	[FIELDLINK_H1_STATE_LAS] = "las",
};

static bool in_state(const struct h1_engine *engine, enum fieldlink_h1_state state)
{
	return engine->status.state == state;
}

/* A listener has no address. */
static bool is_ours(const struct h1_engine *engine, u8 node)
{
	return node == H1_OWN_NODE(engine) && !in_state(engine, FIELDLINK_H1_STATE_LISTENING);
}

static void set_state(struct h1_engine *engine, enum fieldlink_h1_state state)
{
	if (in_state(engine, state))
		return;
	engine->status.state = state;
	engine->must_reply = false;
	/* A write must not surprise the plant long after its sender has given up. */
	h1_engine_withdraw(engine);
	h1_set_put(engine->status.live, H1_OWN_NODE(engine), h1_may_send(state));
	if (h1_may_send(state))
		h1_set_put(engine->status.duplicate, H1_OWN_NODE(engine), false);
	engine->ops->event(engine, FIELDLINK_H1_EVENT_STATE, 0);
}

void h1_set_complete(struct h1_engine *engine)
{
	if (engine->status.flags & FIELDLINK_H1_F_COMPLETE)
		return;
	engine->status.flags |= FIELDLINK_H1_F_COMPLETE;
	engine->ops->event(engine, FIELDLINK_H1_EVENT_STATE, 0);
}

void h1_set_live(struct h1_engine *engine, u8 node, bool live)
{
	if (h1_set_has(engine->status.live, node) == live)
		return;
	h1_set_put(engine->status.live, node, live);
	engine->nodes[node].silent = 0;
	engine->nodes[node].wanted = 0;
	if (live) {
		engine->nodes[node].garbled = 0;
		h1_set_put(engine->status.duplicate, node, false);
		h1_set_put(engine->status.jabbering, node, false);
	}
	engine->ops->event(engine, live ? FIELDLINK_H1_EVENT_JOINED : FIELDLINK_H1_EVENT_LEFT,
			   node);
}

static void report_duplicate(struct h1_engine *engine, u8 node)
{
	if (h1_set_has(engine->status.duplicate, node))
		return;
	h1_set_put(engine->status.duplicate, node, true);
	engine->ops->event(engine, FIELDLINK_H1_EVENT_DUPLICATE, node);
}

void h1_exchange_open(struct h1_engine *engine, enum h1_type type, u8 node, u64 end_ns)
{
	engine->exchange =
		(struct h1_exchange){ .open = true, .type = type, .node = node, .end_ns = end_ns };
	if (type == H1_PT)
		H1_COUNTER(engine, TOKENS)++;
}

/* Replies that are damaged time after time, at one address only, come from two nodes at once. */
static void note_garbled(struct h1_engine *engine, u8 address)
{
	struct h1_node *node = &engine->nodes[address];

	if (node->garbled < STRIKES)
		node->garbled++;
	if (node->garbled < STRIKES) {
		if (engine->exchange.type == H1_PN)
			engine->las.probe_first = address;
		return;
	}
	report_duplicate(engine, address);
	h1_set_live(engine, address, false);
}

static void note_silence(struct h1_engine *engine, u8 address)
{
	if (engine->exchange.type == H1_PN) {
		h1_set_put(engine->status.duplicate, address, false);
		h1_set_put(engine->status.jabbering, address, false);
		return;
	}
	H1_COUNTER(engine, TOKENS_UNANSWERED)++;
	if (++engine->nodes[address].silent >= STRIKES)
		h1_set_live(engine, address, false);
}

void h1_exchange_close(struct h1_engine *engine)
{
	struct h1_exchange *exchange = &engine->exchange;
	u8 address = exchange->node;

	if (!exchange->open)
		return;
	exchange->open = false;
	engine->must_reply = false;
	if (exchange->type == H1_CD) {
		H1_COUNTER(engine, COMPELS_UNANSWERED) += !exchange->answered;
	} else if (is_ours(engine, address)) {
		/* We do not hear ourselves, so whoever answered has our address. */
		if (exchange->answered) {
			report_duplicate(engine, address);
			set_state(engine, FIELDLINK_H1_STATE_OFFLINE);
		} else if (exchange->type == H1_PN) {
			h1_set_put(engine->status.duplicate, address, false);
		}
	} else if (exchange->answered) {
		engine->nodes[address].silent = 0;
		engine->nodes[address].garbled = 0;
		if (exchange->type == H1_PT)
			h1_set_live(engine, address, true);
	} else if (exchange->damaged) {
		note_garbled(engine, address);
	} else {
		engine->nodes[address].garbled = 0;
		note_silence(engine, address);
	}
}

void h1_send(struct h1_engine *engine, const u8 *frame, size_t length, u64 now)
{
	H1_COUNTER(engine, SENT)++;
	engine->quiet_ns = now + h1_frame_ns(&engine->config, length);
	engine->ops->transmit(engine, frame, length,
			      1 + H1_PARAM(&engine->config, PREAMBLE_EXTENSION));
}

void h1_send_control(struct h1_engine *engine, enum h1_type type, u8 node,
		     const struct h1_fields *fields, u64 now)
{
	u8 frame[H1_CONTROL_MAX];

	h1_send(engine, frame, h1_control_build(frame, type, node, fields), now);
}

u64 h1_pending_ns(const struct h1_engine *engine)
{
	return h1_frame_ns(&engine->config, engine->pending_length) + h1_gap_ns(&engine->config);
}

void h1_send_pending(struct h1_engine *engine, u64 now)
{
	h1_send(engine, engine->pending, engine->pending_length, now);
	engine->pending_length = 0;
	engine->ops->finished(engine, true);
}

void h1_engine_transmitted(struct h1_engine *engine, enum fieldlink_status status, u64 now)
{
	H1_COUNTER(engine, CARD_ERRORS) += status == FIELDLINK_STATUS_CARD_ERROR;
	H1_COUNTER(engine, COLLISIONS) += status == FIELDLINK_STATUS_COLLISION;
	engine->quiet_ns = h1_max(engine->quiet_ns, now);
}

void h1_engine_withdraw(struct h1_engine *engine)
{
	if (!engine->pending_length)
		return;
	engine->pending_length = 0;
	engine->ops->finished(engine, false);
}

static int check_frame(const struct h1_engine *engine, struct h1_dlpdu *pdu, const u8 *octets,
		       size_t length)
{
	if (h1_dlpdu_parse(pdu, octets, length) || !h1_dlpdu_is(pdu, H1_FOR_USER) || pdu->final ||
	    (h1_dlpdu_is(pdu, H1_HAS_SOURCE) && H1_NODE_OF(pdu->source) != H1_OWN_NODE(engine)))
		return -EINVAL;
	return h1_may_send(engine->status.state) ? 0 : -ENETDOWN;
}

int h1_engine_check(const struct h1_engine *engine, const u8 *octets, size_t length)
{
	struct h1_dlpdu pdu;

	return check_frame(engine, &pdu, octets, length);
}

int h1_engine_submit(struct h1_engine *engine, const u8 *octets, size_t length)
{
	struct h1_dlpdu pdu;
	int ret = check_frame(engine, &pdu, octets, length);
	u8 target;

	if (ret)
		return ret;
	if (engine->pending_length)
		return -EBUSY;
	memcpy(engine->pending, octets, length);
	engine->pending_length = h1_fcs_append(engine->pending, length);
	/* Someone expects a node there, as after giving it that address. */
	target = H1_NODE_OF(pdu.destination);
	if (h1_polled(&engine->config, target) && !h1_set_has(engine->status.live, target))
		engine->las.probe_first = target;
	return 0;
}

static void adopt(struct h1_engine *engine, enum fieldlink_h1_param param, u32 value)
{
	engine->config.params[param] =
		h1_min(h1_max(value, h1_params[param].min), h1_params[param].max);
}

/* A node under another LAS keeps that segment's timing. Its own settings would fit only by luck. */
static void adopt_timing(struct h1_engine *engine, const struct h1_fields *fields)
{
	adopt(engine, FIELDLINK_H1_P_SLOT_TIME, fields->slot_time);
	adopt(engine, FIELDLINK_H1_P_MAX_RESPONSE_DELAY, fields->response_delay);
	adopt(engine, FIELDLINK_H1_P_MIN_INTER_PDU_DELAY, fields->inter_pdu_delay);
	adopt(engine, FIELDLINK_H1_P_PREAMBLE_EXTENSION, fields->preamble_extension);
	adopt(engine, FIELDLINK_H1_P_GAP_EXTENSION, fields->gap_extension);
}

static void hear_probe(struct h1_engine *engine, u8 node, const struct h1_fields *fields)
{
	adopt_timing(engine, fields);
	h1_exchange_open(engine, H1_PN, node, 0);
	/* A LAS probes only the addresses that it takes for vacant. */
	if (!is_ours(engine, node)) {
		h1_set_live(engine, node, false);
		return;
	}
	set_state(engine, FIELDLINK_H1_STATE_OFFLINE);
	/* Stay silent once, to learn whether the other node at our address is still there. */
	engine->must_reply = !h1_set_has(engine->status.duplicate, node);
}

static void hear_token(struct h1_engine *engine, u8 node, u16 duration, u64 now)
{
	h1_exchange_open(engine, H1_PT, node, now + duration * H1_OCTET_NS);
	if (node <= engine->last_token_node && ++engine->rounds_seen >= ROUNDS_FOR_COMPLETE)
		h1_set_complete(engine);
	engine->last_token_node = node;
	engine->token_used = false;
	engine->must_reply =
		node == H1_OWN_NODE(engine) && in_state(engine, FIELDLINK_H1_STATE_ONLINE);
}

static void note_las(struct h1_engine *engine, u64 now)
{
	engine->las_lost_ns = now + LAS_SILENCE_NS + 2 * h1_reply_wait_ns(&engine->config);
}

/* Without a LAS nobody is live, and no token will come for a frame that waits. */
static void lose_las(struct h1_engine *engine)
{
	engine->las_lost_ns = FIELDLINK_NEVER;
	engine->exchange.open = false;
	engine->rounds_seen = 0;
	engine->status.flags &= ~FIELDLINK_H1_F_COMPLETE;
	if (in_state(engine, FIELDLINK_H1_STATE_ONLINE))
		set_state(engine, FIELDLINK_H1_STATE_OFFLINE);
	else
		engine->ops->event(engine, FIELDLINK_H1_EVENT_STATE, 0);
	for (unsigned int node = 0; node < H1_NODES; node++)
		h1_set_live(engine, node, false);
}

/* A LAS need not pass itself the token, so only this shows that its address is taken. */
static void hear_time(struct h1_engine *engine, u8 node, u64 link_time_ns, u64 now)
{
	engine->status.link_time_offset_ns = link_time_ns - now;
	if (is_ours(engine, node))
		report_duplicate(engine, node);
	else if (node >= H1_NODE_FIRST)
		h1_set_live(engine, node, true);
}

static void hear_other_las(struct h1_engine *engine, const struct h1_dlpdu *pdu,
			   const struct h1_fields *fields, u64 now)
{
	if (in_state(engine, FIELDLINK_H1_STATE_LAS) ||
	    in_state(engine, FIELDLINK_H1_STATE_CLAIMING)) {
		engine->exchange.open = false;
		set_state(engine, FIELDLINK_H1_STATE_OFFLINE);
	}
	h1_exchange_close(engine);
	if (pdu->type == H1_PN) {
		hear_probe(engine, pdu->node, fields);
	} else if (pdu->type == H1_PT) {
		hear_token(engine, pdu->node, fields->duration, now);
	} else if (pdu->type == H1_CD) {
		h1_exchange_open(engine, H1_CD, H1_NODE_OF(pdu->destination), 0);
	} else if (pdu->type == H1_TD) {
		hear_time(engine, pdu->node, fields->link_time_ns, now);
	} else if (h1_is_activation(pdu) && H1_NODE_OF(pdu->destination) == H1_OWN_NODE(engine) &&
		   engine->probed && fields->random == engine->random) {
		set_state(engine, FIELDLINK_H1_STATE_ONLINE);
	}
}

/* A token holder may itself compel data or time, so those frames prove no other LAS. */
static bool from_other_las(const struct h1_engine *engine, const struct h1_dlpdu *pdu)
{
	if (pdu->type == H1_CD && in_state(engine, FIELDLINK_H1_STATE_LAS) &&
	    engine->exchange.open && engine->exchange.type == H1_PT)
		return false;
	return h1_dlpdu_is(pdu, H1_FROM_LAS) || h1_is_activation(pdu);
}

void h1_engine_receive(struct h1_engine *engine, const u8 *frame, size_t length, u64 now)
{
	struct h1_fields fields;
	struct h1_dlpdu pdu;

	engine->quiet_ns = h1_max(engine->quiet_ns, now);
	engine->must_reply = false;
	if (!h1_fcs_good(frame, length)) {
		H1_COUNTER(engine, DAMAGED)++;
		engine->exchange.damaged = true;
		/* It may have been the next token, whose holder would seem to have our address. */
		if (is_ours(engine, engine->exchange.node))
			engine->exchange.open = false;
		return;
	}
	H1_COUNTER(engine, RECEIVED)++;
	engine->carrier_since_ns = now;
	/* A sound frame of a kind unknown here still shows that its sender is alive. */
	if (h1_dlpdu_parse(&pdu, frame, length - H1_FCS_SIZE)) {
		engine->exchange.answered = true;
		return;
	}
	h1_control_parse(&fields, &pdu);
	if (from_other_las(engine, &pdu)) {
		hear_other_las(engine, &pdu, &fields, now);
		note_las(engine, now);
		return;
	}
	/* A LAS needs no token for its own data, which is thus no answer from our address. */
	if (is_ours(engine, engine->exchange.node) && h1_dlpdu_is(&pdu, H1_HAS_SOURCE) &&
	    !is_ours(engine, H1_NODE_OF(pdu.source)))
		h1_exchange_close(engine);
	engine->exchange.answered = true;
	if (in_state(engine, FIELDLINK_H1_STATE_LAS))
		h1_las_receive(engine, &pdu, &fields);
	if (h1_dlpdu_is(&pdu, H1_FOR_USER))
		engine->ops->deliver(engine, frame, length);
	if (pdu.final || pdu.type == H1_RT || pdu.type == H1_RI || engine->exchange.type != H1_PT)
		h1_exchange_close(engine);
}

void h1_engine_carrier(struct h1_engine *engine, bool on, u64 now)
{
	if (engine->carrier == on)
		return;
	engine->carrier = on;
	engine->carrier_since_ns = now;
	engine->jabber = false;
	engine->quiet_ns = h1_max(engine->quiet_ns, now);
}

/* Blames the node that was last asked to send, and leaves it alone for a while. */
static u64 watch_jabber(struct h1_engine *engine, u64 now)
{
	u64 limit = engine->carrier_since_ns + H1_JABBER_NS +
		    H1_PARAM(&engine->config, CARD_LATENCY_US) * H1_US;
	u8 node = engine->exchange.open ? engine->exchange.node : 0;

	if (engine->jabber)
		return FIELDLINK_NEVER;
	if (now < limit)
		return limit;
	engine->jabber = true;
	engine->exchange.open = false;
	H1_COUNTER(engine, JABBERS)++;
	if (node == H1_OWN_NODE(engine))
		node = 0;
	engine->ops->event(engine, FIELDLINK_H1_EVENT_JABBER, node);
	if (node) {
		engine->nodes[node].rests_until_ns =
			now + H1_PARAM(&engine->config, JABBER_REST_MS) * H1_MS;
		h1_set_put(engine->status.jabbering, node, true);
		h1_set_live(engine, node, false);
	}
	return FIELDLINK_NEVER;
}

static void answer_probe(struct h1_engine *engine, u64 now)
{
	const struct h1_config *config = &engine->config;
	struct h1_fields fields = {
		.response_delay =
			H1_PARAM(config, MAX_RESPONSE_DELAY) * H1_PARAM(config, SLOT_TIME),
		.inter_pdu_delay = H1_PARAM(config, MIN_INTER_PDU_DELAY),
		/* The clock's microseconds are as random as this number needs to be. */
		.random = now >> 10,
	};

	engine->random = fields.random;
	engine->probed = true;
	h1_exchange_close(engine);
	h1_send_control(engine, H1_PR, 0, &fields, now);
}

static void use_token(struct h1_engine *engine, u64 now)
{
	const struct h1_config *config = &engine->config;
	u64 needed = h1_pending_ns(engine) + h1_frame_ns(config, h1_dlpdu_size(H1_RT, 0)) +
		     H1_PARAM(config, CARD_LATENCY_US) * H1_US;
	struct h1_fields fields = { 0 };

	if (engine->pending_length && now + needed <= engine->exchange.end_ns) {
		engine->token_used = true;
		h1_send_pending(engine, now);
		return;
	}
	h1_exchange_close(engine);
	fields.duration = h1_min(h1_divide(needed + h1_reply_wait_ns(config), H1_OCTET_NS), 0xffff);
	h1_send_control(engine, engine->pending_length && !engine->token_used ? H1_RI : H1_RT, 0,
			&fields, now);
}

static u64 reply(struct h1_engine *engine, u64 now)
{
	const struct h1_config *config = &engine->config;
	u64 earliest = engine->quiet_ns + h1_gap_ns(config);
	/* The wait includes our card's latency, which the LAS knows nothing of. */
	u64 latency = H1_PARAM(config, CARD_LATENCY_US) * H1_US;

	if (now < earliest)
		return earliest;
	/* Too late: the LAS has moved on, and a reply would collide with its next frame. */
	if (now + 2 * latency > engine->quiet_ns + h1_reply_wait_ns(config))
		engine->must_reply = false;
	else if (engine->exchange.type == H1_PN)
		answer_probe(engine, now);
	else
		use_token(engine, now);
	return now;
}

/* The link master with the lowest product of slot time and address claims first. */
static u64 claim(struct h1_engine *engine, u64 now)
{
	const struct h1_config *config = &engine->config;
	u64 due = engine->quiet_ns + h1_reply_wait_ns(config) +
		  2 * H1_OCTET_NS * H1_PARAM(config, SLOT_TIME) * H1_OWN_NODE(engine);

	if (!in_state(engine, FIELDLINK_H1_STATE_CLAIMING))
		due += CLAIM_SILENCE_NS;
	if (now < due)
		return due;
	engine->exchange.open = false;
	if (in_state(engine, FIELDLINK_H1_STATE_CLAIMING)) {
		memcpy(engine->config.params, engine->configured, sizeof(engine->configured));
		h1_las_start(engine, now);
		set_state(engine, FIELDLINK_H1_STATE_LAS);
	} else {
		set_state(engine, FIELDLINK_H1_STATE_CLAIMING);
		h1_send_control(engine, H1_CL, H1_OWN_NODE(engine), NULL, now);
	}
	return now;
}

static u64 step(struct h1_engine *engine, u64 now)
{
	if (engine->carrier) {
		/* Even a frame that cannot be decoded may be a LAS's. */
		if (in_state(engine, FIELDLINK_H1_STATE_CLAIMING))
			set_state(engine, FIELDLINK_H1_STATE_OFFLINE);
		return watch_jabber(engine, now);
	}
	if (in_state(engine, FIELDLINK_H1_STATE_LAS)) {
		note_las(engine, now);
		return h1_las_run(engine, now);
	}
	if (now >= engine->las_lost_ns)
		lose_las(engine);
	if (engine->must_reply)
		return reply(engine, now);
	if (engine->config.role == FIELDLINK_H1_ROLE_LINK_MASTER)
		return h1_min(claim(engine, now), engine->las_lost_ns);
	return engine->las_lost_ns;
}

u64 h1_engine_run(struct h1_engine *engine, u64 now)
{
	u64 next;

	do
		next = step(engine, now);
	while (next <= now);
	return next;
}

int h1_engine_configure(struct h1_engine *engine, const struct h1_config *config, u64 now,
			char cause[H1_CAUSE_SIZE])
{
	const struct h1_config *old = &engine->config;
	bool rejoin = config->role != old->role || H1_PARAM(config, NODE) != H1_PARAM(old, NODE);
	bool reschedule = config->macrocycle_us != old->macrocycle_us ||
			  config->slot_count != old->slot_count;
	int ret = h1_config_check(config, cause);

	if (ret)
		return ret;
	reschedule |=
		memcmp(config->slots, old->slots, config->slot_count * sizeof(*old->slots)) != 0;
	if (rejoin)
		set_state(engine, FIELDLINK_H1_STATE_LISTENING);
	engine->config = *config;
	memcpy(engine->configured, config->params, sizeof(engine->configured));
	if (rejoin && config->role != FIELDLINK_H1_ROLE_LISTEN) {
		/* The silence before a claim counts from here. */
		engine->quiet_ns = h1_max(engine->quiet_ns, now);
		engine->exchange.open = false;
		engine->probed = false;
		set_state(engine, FIELDLINK_H1_STATE_OFFLINE);
	}
	if (reschedule && in_state(engine, FIELDLINK_H1_STATE_LAS))
		h1_las_reschedule(engine, now);
	return 0;
}

void h1_engine_get_config(const struct h1_engine *engine, struct h1_config *config)
{
	*config = engine->config;
	memcpy(config->params, engine->configured, sizeof(config->params));
}

void h1_engine_init(struct h1_engine *engine, const struct h1_engine_ops *ops, u64 now)
{
	memset(engine, 0, sizeof(*engine));
	engine->ops = ops;
	engine->quiet_ns = now;
	engine->las_lost_ns = FIELDLINK_NEVER;
	h1_config_init(&engine->config);
	memcpy(engine->configured, engine->config.params, sizeof(engine->configured));
}
