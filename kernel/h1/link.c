// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Joins the H1 engine to the core: a card's bytes, the files' requests, and netlink. */
#include <linux/build_bug.h>
#include <linux/container_of.h>

#include "kernel/core/protocol.h"
#include "kernel/h1/dac874x.h"
#include "kernel/h1/engine.h"

/* Symbols are decoded when the carrier ends, so the virtual card need not hand them over singly. */
#define SYMBOL_BATCH 128
/* Symbols may start in mid-byte, and a UART may deliver a frame together with the next. */
#define INPUT_SIZE (H1_SYMBOLS_MAX + 4)
/* Before the modem gives the first byte, and after the last until the frame counts as ended. */
#define UART_FRAMING_NS ((H1_PREAMBLE_MAX + H1_DELIMITERS) * H1_OCTET_NS + DAC874X_GAP_NS)

static_assert(sizeof(struct fieldlink_h1_slot) == 8);
static_assert(sizeof(struct fieldlink_h1_status) == 112);

/* The link's lock guards all of this. */
struct h1_link {
	struct fieldlink *link;
	struct h1_engine engine;
	struct fieldlink_request *request;
	enum fieldlink_coding coding;
	bool transmitting;
	bool request_leaving;
	u64 now_ns;

	/* What has been heard of the current frame. */
	u64 first_ns;
	u64 last_ns;
	u16 errors;
	size_t count;
	u8 input[INPUT_SIZE];

	/* Scratch space, too large for the stack. */
	u8 frame[H1_FRAME_MAX];
	u8 output[H1_SYMBOLS_MAX];
	struct h1_config config;
};

static struct h1_link *to_h1(struct h1_engine *engine)
{
	return container_of(engine, struct h1_link, engine);
}

static void h1_transmit(struct h1_engine *engine, const u8 *frame, size_t length,
			unsigned int preamble)
{
	struct h1_link *h1 = to_h1(engine);
	struct fieldlink_record record = {
		.kind = FIELDLINK_KIND_SENT,
		.time_ns = h1->now_ns,
		.duration_us = h1_divide(h1_frame_ns(&engine->config, length), H1_US),
		.length = length,
		.preambles = preamble,
	};
	size_t count;

	if (h1->coding == FIELDLINK_CODING_UART)
		count = dac874x_encode(h1->output, frame, length, preamble);
	else
		count = h1_line_encode(h1->output, frame, length, preamble);
	h1->transmitting = true;
	fieldlink_transmit(h1->link, h1->output, count);
	fieldlink_deliver(h1->link, &record, frame);
}

static void h1_deliver(struct h1_engine *engine, const u8 *frame, size_t length)
{
	struct h1_link *h1 = to_h1(engine);
	struct fieldlink_record record = { .kind = FIELDLINK_KIND_PUBLISHED,
					   .time_ns = h1->first_ns,
					   .length = length };

	fieldlink_deliver(h1->link, &record, frame);
}

static void h1_complete(struct h1_link *h1, enum fieldlink_status status)
{
	struct fieldlink_record reply = { .time_ns = h1->now_ns,
					  .status = status,
					  .tries = h1->request_leaving };

	fieldlink_complete(h1->link, h1->request, &reply, NULL);
	h1->request = NULL;
	h1->request_leaving = false;
}

/* Only the card can tell whether a frame has really left. */
static void h1_finished(struct h1_engine *engine, bool sent)
{
	if (sent)
		to_h1(engine)->request_leaving = true;
	else
		h1_complete(to_h1(engine), FIELDLINK_STATUS_CANCELLED);
}

static void h1_event(struct h1_engine *engine, enum fieldlink_h1_event event, u8 node)
{
	struct h1_link *h1 = to_h1(engine);
	struct fieldlink_h1_notice notice = { .event = event, .node = node };
	struct fieldlink_record record = { .kind = FIELDLINK_KIND_EVENT,
					   .time_ns = h1->now_ns,
					   .length = sizeof(notice) };

	if (event == FIELDLINK_H1_EVENT_STATE)
		fieldlink_trace_state(h1->link, h1_state_names[engine->status.state]);
	fieldlink_deliver(h1->link, &record, (const u8 *)&notice);
	fieldlink_changed(h1->link);
}

static const struct h1_engine_ops h1_engine_ops = {
	.transmit = h1_transmit,
	.deliver = h1_deliver,
	.finished = h1_finished,
	.event = h1_event,
};

static struct h1_link *h1_enter(struct fieldlink *link, u64 now_ns)
{
	struct h1_link *h1 = fieldlink_state(link);

	h1->now_ns = h1_max(h1->now_ns, now_ns);
	return h1;
}

static void h1_start(struct fieldlink *link, const struct fieldlink_card *card, u64 now_ns)
{
	struct h1_link *h1 = h1_enter(link, now_ns);
	u32 latency_us = 2 * card->latency_us;
	char cause[H1_CAUSE_SIZE];

	h1->link = link;
	h1->coding = card->coding;
	h1_engine_init(&h1->engine, &h1_engine_ops, now_ns);
	h1_config_init(&h1->config);
	if (card->coding == FIELDLINK_CODING_UART)
		latency_us += UART_FRAMING_NS / H1_US;
	H1_PARAM(&h1->config, CARD_LATENCY_US) =
		h1_min(latency_us, h1_params[FIELDLINK_H1_P_CARD_LATENCY_US].max);
	if (card->simulated)
		h1->config.role = FIELDLINK_H1_ROLE_LINK_MASTER;
	WARN_ON(h1_engine_configure(&h1->engine, &h1->config, now_ns, cause));
}

static int h1_check(struct fieldlink *link, const struct fieldlink_request *request)
{
	struct h1_link *h1 = fieldlink_state(link);

	if (request->record.tries > 1 || request->record.preambles)
		return -EINVAL;
	return h1_engine_check(&h1->engine, request->data, request->record.length);
}

static void h1_cancel(struct fieldlink *link, struct fieldlink_request *request, u64 now_ns)
{
	h1_engine_withdraw(&h1_enter(link, now_ns)->engine);
}

static void h1_frame_heard(struct h1_link *h1, const u8 *frame, size_t length)
{
	struct fieldlink_record record = {
		.kind = FIELDLINK_KIND_RECEIVED,
		.time_ns = h1->first_ns,
		.duration_us = h1_divide(h1->last_ns - h1->first_ns, H1_US),
		.length = h1_min(length, H1_FRAME_MAX),
		.errors = h1->errors,
	};

	if (!record.errors && !h1_fcs_good(frame, length))
		record.errors = FIELDLINK_ERROR_CHECK;
	fieldlink_deliver(h1->link, &record, frame);
	h1_engine_receive(&h1->engine, frame, record.errors ? 0 : length, h1->now_ns);
}

static void h1_carrier(struct fieldlink *link, bool present, u64 now_ns)
{
	struct h1_link *h1 = h1_enter(link, now_ns);
	int length;

	if (h1->coding == FIELDLINK_CODING_UART || present == h1->engine.carrier)
		return;
	if (present) {
		h1->first_ns = h1->now_ns;
	} else {
		h1->last_ns = h1->now_ns;
		length = h1_line_decode(h1->frame, h1->input, h1->count);
		if (length < 0)
			h1->errors |= h1->engine.jabber ? FIELDLINK_ERROR_JABBER :
							  FIELDLINK_ERROR_FRAMING;
		h1_frame_heard(h1, h1->frame, length < 0 ? 0 : length);
		h1->count = 0;
		h1->errors = 0;
	}
	h1_engine_carrier(&h1->engine, present, h1->now_ns);
}

/* A UART's error flags add nothing to the FCS, and may belong to another frame of the batch. */
static void h1_split_input(struct h1_link *h1, bool ended)
{
	size_t length;

	while ((length = dac874x_split(h1->input, h1->count, ended))) {
		h1_frame_heard(h1, h1->input, length);
		h1->count -= length;
		memmove(h1->input, h1->input + length, h1->count);
		h1->first_ns = h1->last_ns;
	}
}

static void h1_receive(struct fieldlink *link, const u8 *bytes, size_t count, u16 errors,
		       u64 time_ns)
{
	struct h1_link *h1 = h1_enter(link, time_ns);

	if (h1->coding == FIELDLINK_CODING_SYMBOLS) {
		count = h1_min(count, sizeof(h1->input) - h1->count);
		memcpy(h1->input + h1->count, bytes, count);
		h1->count += count;
		h1->errors |= errors;
		return;
	}
	if (!h1->count)
		h1->first_ns = h1->now_ns;
	h1->last_ns = h1->now_ns;
	h1_engine_carrier(&h1->engine, true, h1->now_ns);
	while (count--) {
		if (h1->count == sizeof(h1->input))
			h1_split_input(h1, false);
		if (h1->count == sizeof(h1->input))
			h1_split_input(h1, true);
		h1->input[h1->count++] = *bytes++;
	}
	h1_split_input(h1, false);
	if (!h1->count)
		h1_engine_carrier(&h1->engine, false, h1->now_ns);
}

static void h1_transmitted(struct fieldlink *link, enum fieldlink_status status, u64 now_ns)
{
	struct h1_link *h1 = h1_enter(link, now_ns);

	h1->transmitting = false;
	h1_engine_transmitted(&h1->engine, status, h1->now_ns);
	if (h1->request_leaving)
		h1_complete(h1, status);
}

/* Ends a UART's frame after silence. Returns when that will be, or FIELDLINK_NEVER. */
static u64 h1_watch_silence(struct h1_link *h1)
{
	u64 due = h1->last_ns + DAC874X_GAP_NS +
		  H1_PARAM(&h1->engine.config, CARD_LATENCY_US) * (H1_US / 2);

	if (h1->coding != FIELDLINK_CODING_UART || !h1->count)
		return FIELDLINK_NEVER;
	if (h1->now_ns < due)
		return due;
	h1_split_input(h1, true);
	h1_engine_carrier(&h1->engine, false, h1->now_ns);
	return FIELDLINK_NEVER;
}

static bool h1_take_request(struct h1_link *h1)
{
	if (h1->request || h1->transmitting)
		return false;
	h1->request = fieldlink_next_request(h1->link);
	if (!h1->request)
		return false;
	if (h1_engine_submit(&h1->engine, h1->request->data, h1->request->record.length))
		h1_complete(h1, FIELDLINK_STATUS_CANCELLED);
	return true;
}

static u64 h1_run(struct fieldlink *link, u64 now_ns)
{
	struct h1_link *h1 = h1_enter(link, now_ns);
	u64 silence = h1_watch_silence(h1), deadline;

	if (h1->transmitting)
		return silence;
	h1_take_request(h1);
	/* A link that goes offline drops its request, and no event may come for those behind it. */
	do
		deadline = h1_engine_run(&h1->engine, h1->now_ns);
	while (h1_take_request(h1));
	return h1_min(silence, deadline);
}

static const struct nla_policy h1_policy[FIELDLINK_H1_A_MAX + 1] = {
	[FIELDLINK_H1_A_ROLE] = NLA_POLICY_MAX(NLA_U32, __FIELDLINK_H1_ROLE_COUNT - 1),
	[FIELDLINK_H1_A_PARAMS] = { .type = NLA_NESTED },
	[FIELDLINK_H1_A_MACROCYCLE_US] = { .type = NLA_U32 },
	[FIELDLINK_H1_A_SLOTS] = { .type = NLA_BINARY,
				   .len = FIELDLINK_H1_SLOTS_MAX *
					  sizeof(struct fieldlink_h1_slot) },
};

static int h1_read_attributes(struct h1_config *config, struct nlattr **attributes,
			      struct netlink_ext_ack *extack)
{
	struct nlattr *slots = attributes[FIELDLINK_H1_A_SLOTS], *param;
	int remaining;

	if (attributes[FIELDLINK_H1_A_ROLE])
		config->role = nla_get_u32(attributes[FIELDLINK_H1_A_ROLE]);
	if (attributes[FIELDLINK_H1_A_MACROCYCLE_US]) {
		config->macrocycle_us = nla_get_u32(attributes[FIELDLINK_H1_A_MACROCYCLE_US]);
		config->slot_count = 0;
	}
	if (slots) {
		if (nla_len(slots) % sizeof(*config->slots)) {
			NL_SET_ERR_MSG_ATTR(extack, slots, "the schedule ends within an entry");
			return -EINVAL;
		}
		config->slot_count = nla_len(slots) / sizeof(*config->slots);
		nla_memcpy(config->slots, slots, sizeof(config->slots));
	}
	if (!attributes[FIELDLINK_H1_A_PARAMS])
		return 0;
	nla_for_each_nested(param, attributes[FIELDLINK_H1_A_PARAMS], remaining) {
		if (!nla_type(param) || nla_type(param) >= H1_PARAMS ||
		    nla_len(param) != sizeof(u32)) {
			NL_SET_ERR_MSG_ATTR(extack, param, "unknown or malformed link parameter");
			return -EINVAL;
		}
		config->params[nla_type(param)] = nla_get_u32(param);
	}
	return 0;
}

static int h1_set(struct fieldlink *link, struct nlattr **attributes,
		  struct netlink_ext_ack *extack, u64 now_ns)
{
	struct h1_link *h1 = h1_enter(link, now_ns);
	char cause[H1_CAUSE_SIZE];
	int ret;

	h1_engine_get_config(&h1->engine, &h1->config);
	ret = h1_read_attributes(&h1->config, attributes, extack);
	if (ret)
		return ret;
	ret = h1_engine_configure(&h1->engine, &h1->config, h1->now_ns, cause);
	if (!ret)
		return 0;
#ifdef NL_SET_ERR_MSG_FMT
	NL_SET_ERR_MSG_FMT(extack, "%s", cause);
#else
	if (ret == -ENOSPC)
		NL_SET_ERR_MSG(extack, "the schedule does not fit into its macrocycle");
	else
		NL_SET_ERR_MSG(extack, "a link parameter or schedule entry is out of range");
#endif
	return ret;
}

static int h1_fill(struct fieldlink *link, struct sk_buff *skb)
{
	struct h1_link *h1 = fieldlink_state(link);
	const struct h1_config *config = &h1->config;
	struct nlattr *params;

	h1_engine_get_config(&h1->engine, &h1->config);
	if (nla_put_u32(skb, FIELDLINK_H1_A_ROLE, config->role) ||
	    nla_put_u32(skb, FIELDLINK_H1_A_MACROCYCLE_US, config->macrocycle_us) ||
	    nla_put(skb, FIELDLINK_H1_A_SLOTS, config->slot_count * sizeof(*config->slots),
		    config->slots) ||
	    nla_put(skb, FIELDLINK_H1_A_STATUS, sizeof(h1->engine.status), &h1->engine.status))
		return -EMSGSIZE;
	params = nla_nest_start(skb, FIELDLINK_H1_A_PARAMS);
	if (!params)
		return -EMSGSIZE;
	for (int i = 1; i < H1_PARAMS; i++) {
		if (nla_put_u32(skb, i, config->params[i]))
			return -EMSGSIZE;
	}
	nla_nest_end(skb, params);
	return 0;
}

static u64 h1_counter(struct fieldlink *link, unsigned int index)
{
	struct h1_link *h1 = fieldlink_state(link);

	return h1->engine.counters[index];
}

const struct fieldlink_protocol fieldlink_h1 = {
	.id = FIELDLINK_PROTOCOL_H1,
	.prefix = "h1-",
	.state_size = sizeof(struct h1_link),
	.uart = { .baud = DAC874X_BAUD, .byte_ns = H1_OCTET_NS, .fifo_bytes = DAC874X_FIFO_SIZE },
	.medium = { .coding = FIELDLINK_CODING_SYMBOLS,
		    .byte_ns = H1_SYMBOL_BYTE_NS,
		    .batch = SYMBOL_BATCH },
	.policy = h1_policy,
	.max_attribute = FIELDLINK_H1_A_MAX,
	.counter_names = h1_counter_names,
	.counter_count = H1_COUNTERS,
	.start = h1_start,
	.check = h1_check,
	.cancel = h1_cancel,
	.receive = h1_receive,
	.carrier = h1_carrier,
	.transmitted = h1_transmitted,
	.run = h1_run,
	.set = h1_set,
	.fill = h1_fill,
	.counter = h1_counter,
};
