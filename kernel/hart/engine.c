// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The token is implicit: the master bit of the last reply or burst frame names the master that
 * must not go next. Where no frame hands it over, silence does.
 */
#include "kernel/hart/engine.h"

#define CHARACTERS_US(count) ((count)*27500 / 3)
#define ADDRESS_BITS 0x3f
#define COMMUNICATION_ERROR 0x80
/* For how long turns are kept to after the other master was last heard. */
#define SHARED_US 10000000
/* The levels at which receive FIFOs interrupt, and the idle characters after which they do so. */
#define FIFO_LEVEL_MIN 8
#define FIFO_LEVEL_MAX 64
#define FIFO_TIMEOUT 4

const struct hart_dl_config hart_dl_defaults = {
	.primary = 1,
	.preambles = HART_DL_PREAMBLES_MIN,
	.retries = 3,
	.rt1_us = CHARACTERS_US(33),
	.rt2_us = CHARACTERS_US(8),
	.hold_us = CHARACTERS_US(2),
	.gap_us = CHARACTERS_US(1),
	/* The longest request, its reply and two burst frames take 10.5 s. */
	.busy_us = 12000000,
};

const char *const hart_dl_counter_names[HART_DL_COUNTERS] = {
	[HART_DL_REQUESTS] = "requests",
	[HART_DL_TX_FRAMES] = "tx_frames",
	[HART_DL_RX_FRAMES] = "rx_frames",
	[HART_DL_RETRIES] = "retries",
	[HART_DL_TIMEOUTS] = "timeouts",
	[HART_DL_BUSY_TIMEOUTS] = "busy_timeouts",
	[HART_DL_BURST_FRAMES] = "burst_frames",
	[HART_DL_OTHER_MASTER] = "other_master_requests",
	[HART_DL_ROLE_CONFLICTS] = "role_conflicts",
	[HART_DL_ECHOES] = "echoes",
	[HART_DL_CARD_ERRORS] = "card_errors",
	[HART_DL_PARITY_ERRORS] = "parity_errors",
	[HART_DL_FRAMING_ERRORS] = "framing_errors",
	[HART_DL_OVERRUNS] = "overruns",
	[HART_DL_COLLISIONS] = "collisions",
	[HART_DL_CHECK_ERRORS] = "check_errors",
	[HART_DL_GAP_ERRORS] = "gap_errors",
	[HART_DL_NOISE] = "noise",
};

static u64 ns(u32 us)
{
	return (u64)us * 1000;
}

static u64 earlier(u64 a, u64 b)
{
	return a < b ? a : b;
}

static u64 later(u64 a, u64 b)
{
	return a > b ? a : b;
}

static u64 rt1_ns(const struct hart_dl *dl)
{
	return ns(dl->config.rt1_us) + (dl->config.primary ? 0 : ns(dl->config.rt2_us));
}

/* The silence that frees the link. A bursting device waits RT1 for a reply, and goes first. */
static u64 silence_ns(const struct hart_dl *dl)
{
	return rt1_ns(dl) + (dl->burst_mode ? ns(dl->config.rt2_us) : 0);
}

/*
 * A character is known only at its end, so the next is overdue one character after the gap. But
 * many UARTs hand a frame over by the FIFO load, however slow the line is. Without HOLD, bytes take
 * no time and their batches mean nothing.
 */
static u64 gap_deadline(const struct hart_dl *dl)
{
	bool fifo = dl->batch >= FIFO_LEVEL_MIN && dl->config.hold_us && hart_rx_in_frame(&dl->rx);
	u64 characters = fifo ? dl->batch + FIFO_TIMEOUT : 1;

	return dl->last_character_ns + characters * HART_DL_CHARACTER_NS + ns(dl->config.gap_us);
}

static bool line_busy(const struct hart_dl *dl)
{
	return dl->transmitting || dl->carrier || hart_rx_active(&dl->rx);
}

static void watch(struct hart_dl *dl, u64 until_ns)
{
	dl->state = HART_DL_WATCHING;
	dl->timer_ns = until_ns;
}

/*
 * The token is ours from @since_ns. The other master's turn may begin as HOLD ends, and by then it
 * must have heard our first character, so ours must start in the first quarter.
 */
static void take_token(struct hart_dl *dl, u64 since_ns)
{
	bool shared = dl->burst_mode || since_ns < dl->shared_ns;

	dl->state = shared && dl->config.hold_us ? HART_DL_ENABLED : HART_DL_ALONE;
	dl->timer_ns = since_ns + ns(dl->config.hold_us);
	dl->open_ns = since_ns;
	dl->close_ns = since_ns + ns(dl->config.hold_us) / 4;
}

/*
 * After a frame the others wait RT2. A quarter of HOLD covers the five bit times by which the
 * sender's carrier may trail, and a quarter is left for our card to start.
 */
static void take_token_after(struct hart_dl *dl, const struct hart_dl_frame *frame)
{
	take_token(dl, frame->end_ns);
	dl->open_ns += ns(dl->config.hold_us) / 4;
	dl->close_ns += ns(dl->config.hold_us) / 2;
}

static void complete(struct hart_dl *dl, enum fieldlink_status status,
		     const struct hart_dl_frame *reply)
{
	dl->pending = false;
	dl->result.status = status;
	dl->result.reply = reply;
	dl->ops->complete(dl->context, &dl->result);
}

static bool may_retry(const struct hart_dl *dl)
{
	return !dl->cancelled && dl->result.tries < dl->tries_max;
}

/* Ends a try that brought no usable reply. The caller chooses the next state. */
static void fail_try(struct hart_dl *dl, u64 now_ns)
{
	if (may_retry(dl))
		dl->give_up_ns = now_ns + ns(dl->config.busy_us);
	else if (dl->cancelled)
		complete(dl, FIELDLINK_STATUS_CANCELLED, NULL);
	else if (dl->result.errors & FIELDLINK_ERROR_COLLISION)
		complete(dl, FIELDLINK_STATUS_COLLISION, NULL);
	else if (dl->result.errors)
		complete(dl, FIELDLINK_STATUS_DAMAGED, NULL);
	else
		complete(dl, FIELDLINK_STATUS_SILENCE, NULL);
}

static bool is_broadcast(const u8 *frame)
{
	return (frame[0] & HART_DL_LONG_ADDRESS) &&
	       !((frame[1] & ADDRESS_BITS) | frame[2] | frame[3] | frame[4] | frame[5]);
}

static bool answers(const u8 *reply, const u8 *request)
{
	size_t reply_header = hart_dl_header_size(reply[0]);

	if ((reply[0] & HART_DL_TYPE_MASK) != HART_DL_ACK ||
	    ((reply[0] ^ request[0]) & HART_DL_LONG_ADDRESS) ||
	    ((reply[1] ^ request[1]) & HART_DL_PRIMARY))
		return false;

	/* A device that got a damaged request may have misread the command. */
	if (!(reply[reply_header] & COMMUNICATION_ERROR) &&
	    reply[reply_header - 2] != request[hart_dl_header_size(request[0]) - 2])
		return false;

	return is_broadcast(request) ||
	       (!((reply[1] ^ request[1]) & ADDRESS_BITS) &&
		!memcmp(reply + 2, request + 2, hart_dl_address_size(request[0]) - 1));
}

static bool is_echo(const struct hart_dl *dl, const struct hart_dl_frame *frame)
{
	return dl->state == HART_DL_USING && !frame->errors &&
	       frame->length == dl->request.length &&
	       !memcmp(frame->data, dl->request.data, frame->length);
}

static void on_damaged(struct hart_dl *dl, const struct hart_dl_frame *frame)
{
	for (unsigned int bit = 0; bit <= HART_DL_NOISE - HART_DL_PARITY_ERRORS; bit++)
		dl->counters[HART_DL_PARITY_ERRORS + bit] += (frame->errors >> bit) & 1;

	/* This may have been a spoilt echo or noise, so the try goes on until there is silence. */
	if (dl->state == HART_DL_USING) {
		dl->result.errors |= frame->errors;
		dl->timer_ns = frame->end_ns + rt1_ns(dl);
	} else {
		watch(dl, frame->end_ns + silence_ns(dl));
	}
}

static void on_reply(struct hart_dl *dl, const struct hart_dl_frame *frame)
{
	bool rejected = frame->data[hart_dl_header_size(frame->data[0])] & COMMUNICATION_ERROR;

	watch(dl, frame->end_ns + (dl->burst_mode ? silence_ns(dl) : ns(dl->config.rt2_us)));
	if (rejected && may_retry(dl)) {
		dl->result.errors |= FIELDLINK_ERROR_CHECK;
		fail_try(dl, frame->end_ns);
	} else {
		complete(dl, FIELDLINK_STATUS_OK, frame);
	}
}

/* An intact frame that does not answer our request. */
static void on_foreign(struct hart_dl *dl, const struct hart_dl_frame *frame)
{
	bool our_bit = !(frame->data[1] & HART_DL_PRIMARY) == !dl->config.primary;
	u8 type = frame->data[0] & HART_DL_TYPE_MASK;

	if (type == HART_DL_BACK)
		dl->counters[HART_DL_BURST_FRAMES]++;
	else if (type == HART_DL_STX)
		dl->counters[our_bit ? HART_DL_ROLE_CONFLICTS : HART_DL_OTHER_MASTER]++;
	if (type != HART_DL_BACK && !our_bit)
		dl->shared_ns = frame->end_ns + ns(SHARED_US);

	if (dl->state == HART_DL_USING) {
		/* After a late reply to an earlier request, the right one may still come. */
		if (type == HART_DL_ACK && our_bit) {
			dl->timer_ns = frame->end_ns + rt1_ns(dl);
			return;
		}
		dl->counters[HART_DL_TIMEOUTS]++;
		fail_try(dl, frame->end_ns);
	}

	if (!our_bit && type == (dl->burst_mode ? HART_DL_BACK : HART_DL_ACK))
		take_token_after(dl, frame);
	else
		watch(dl, frame->end_ns + silence_ns(dl));
}

static void on_frame(struct hart_dl *dl, const struct hart_dl_frame *frame)
{
	u8 type = frame->data[0] & HART_DL_TYPE_MASK;

	if (is_echo(dl, frame)) {
		dl->counters[HART_DL_ECHOES]++;
		return;
	}

	dl->ops->frame(dl->context, frame, false);
	if (frame->errors) {
		on_damaged(dl, frame);
		return;
	}

	dl->counters[HART_DL_RX_FRAMES]++;
	/* Only silence ends burst mode: the other devices of the loop reply without the bit. */
	if (type == HART_DL_BACK || (type == HART_DL_ACK && (frame->data[1] & HART_DL_BURST)))
		dl->burst_mode = true;

	if (dl->state == HART_DL_USING && answers(frame->data, dl->request.data))
		on_reply(dl, frame);
	else
		on_foreign(dl, frame);
}

/* The line was busy until @time_ns, so no wait for silence can have run out before. */
static void suspend_wait(struct hart_dl *dl, u64 time_ns)
{
	if (dl->state == HART_DL_WATCHING || dl->state == HART_DL_USING)
		dl->timer_ns = later(dl->timer_ns, time_ns);
}

static void expire_gap(struct hart_dl *dl, u64 now_ns)
{
	const struct hart_dl_frame *frame;

	if (!hart_rx_active(&dl->rx) || now_ns < gap_deadline(dl))
		return;

	suspend_wait(dl, gap_deadline(dl));
	frame = hart_rx_gap(&dl->rx);
	if (frame)
		on_frame(dl, frame);
}

static bool timer_runs(const struct hart_dl *dl)
{
	return dl->state == HART_DL_ENABLED || (dl->state != HART_DL_ALONE && !line_busy(dl));
}

/* Each wait counts from the end of the last, so that a late call does not shift the turns. */
static void expire_timer(struct hart_dl *dl)
{
	u64 time_ns = dl->timer_ns;

	if (dl->state == HART_DL_ENABLED) {
		watch(dl, time_ns + (dl->burst_mode ? 2 * rt1_ns(dl) : ns(dl->config.rt2_us)));
		return;
	}

	if (dl->state == HART_DL_USING) {
		dl->counters[HART_DL_TIMEOUTS]++;
		fail_try(dl, time_ns);
		/* The bursting device has been waiting for the same reply, and goes first. */
		if (dl->burst_mode) {
			watch(dl, time_ns + ns(dl->config.rt2_us));
			return;
		}
		/* Or a secondary master, whose RT1 is longer, gets no turn during a scan. */
		if (!dl->pending && dl->config.primary && time_ns < dl->shared_ns) {
			watch(dl, time_ns + 2 * ns(dl->config.rt2_us));
			return;
		}
	}

	dl->burst_mode = false;
	take_token(dl, time_ns);
}

/* A request that has been sent may have been carried out, so it does not end as BUS_BUSY. */
static void give_up(struct hart_dl *dl, u64 now_ns)
{
	if (dl->state == HART_DL_USING) {
		dl->result.errors |= FIELDLINK_ERROR_JABBER;
		watch(dl, now_ns + rt1_ns(dl));
	}
	dl->counters[HART_DL_BUSY_TIMEOUTS]++;
	dl->tries_max = dl->result.tries;
	if (dl->result.tries)
		fail_try(dl, now_ns);
	else
		complete(dl, FIELDLINK_STATUS_BUS_BUSY, NULL);
}

/* Patience does not run out on a try that RT1 or the card is about to end. */
static bool may_give_up(const struct hart_dl *dl)
{
	return dl->pending && !(dl->state == HART_DL_USING && (dl->transmitting || !line_busy(dl)));
}

static bool may_transmit(const struct hart_dl *dl, u64 now_ns)
{
	if (!dl->pending || line_busy(dl))
		return false;
	return dl->state == HART_DL_ALONE ||
	       (dl->state == HART_DL_ENABLED && now_ns <= dl->close_ns);
}

static void transmit(struct hart_dl *dl, u64 now_ns)
{
	struct hart_dl_frame *request = &dl->request;
	size_t count = request->preambles + request->length;

	request->data[1] &= ADDRESS_BITS;
	request->data[1] |= dl->config.primary ? HART_DL_PRIMARY : 0;
	request->data[request->length - 1] = hart_dl_parity(request->data, request->length - 1);
	request->start_ns = now_ns;
	request->end_ns = now_ns + (u64)count * HART_DL_CHARACTER_NS;
	memset(dl->wire, HART_DL_PREAMBLE, request->preambles);
	memcpy(dl->wire + request->preambles, request->data, request->length);

	dl->counters[HART_DL_TX_FRAMES]++;
	if (dl->result.tries++)
		dl->counters[HART_DL_RETRIES]++;
	dl->state = HART_DL_USING;
	dl->transmitting = true;
	dl->ops->transmit(dl->context, dl->wire, count);
	dl->ops->frame(dl->context, request, true);
}

void hart_dl_init(struct hart_dl *dl, const struct hart_dl_config *config,
		  const struct hart_dl_ops *ops, void *context, u64 now_ns)
{
	memset(dl, 0, sizeof(*dl));
	dl->config = *config;
	dl->ops = ops;
	dl->context = context;
	watch(dl, now_ns + rt1_ns(dl));
}

int hart_dl_check(const u8 *frame, size_t length, unsigned int preambles, unsigned int tries)
{
	const u8 physical_layer = 0x18;
	size_t header;

	if (preambles && (preambles < HART_DL_PREAMBLES_MIN || preambles > HART_DL_PREAMBLES_MAX))
		return -EINVAL;
	if (tries > HART_DL_RETRIES_MAX + 1)
		return -EINVAL;
	if (!length || (frame[0] & (physical_layer | HART_DL_TYPE_MASK)) != HART_DL_STX)
		return -EINVAL;

	header = hart_dl_header_size(frame[0]);
	if (length <= header || length != header + frame[header - 1] + 1)
		return -EINVAL;
	return hart_dl_parity(frame, length) ? -EINVAL : 0;
}

int hart_dl_submit(struct hart_dl *dl, const u8 *frame, size_t length, unsigned int preambles,
		   unsigned int tries, u64 now_ns)
{
	int ret = hart_dl_check(frame, length, preambles, tries);

	if (ret)
		return ret;
	if (dl->pending)
		return -EBUSY;

	memcpy(dl->request.data, frame, length);
	dl->request.length = length;
	dl->request.preambles = preambles ? preambles : dl->config.preambles;
	dl->tries_max = tries ? tries : dl->config.retries + 1;
	dl->give_up_ns = now_ns + ns(dl->config.busy_us);
	memset(&dl->result, 0, sizeof(dl->result));
	dl->pending = true;
	dl->cancelled = false;
	dl->counters[HART_DL_REQUESTS]++;
	return 0;
}

void hart_dl_cancel(struct hart_dl *dl)
{
	dl->cancelled = true;
	if (dl->pending && dl->state != HART_DL_USING)
		complete(dl, FIELDLINK_STATUS_CANCELLED, NULL);
}

void hart_dl_receive(struct hart_dl *dl, const u8 *bytes, size_t count, u16 errors, u64 time_ns)
{
	/*
	 * Only hart_dl_run() finds a gap. If these bytes got here first, it is more likely the host
	 * that paused than the sender.
	 */
	for (size_t i = 0; i < count; i++) {
		const struct hart_dl_frame *frame;

		if (time_ns >= dl->last_character_ns + HART_DL_CHARACTER_NS / 2)
			dl->batch = 0;
		dl->batch += dl->batch < FIFO_LEVEL_MAX;
		dl->last_character_ns = time_ns;
		frame = hart_rx_push(&dl->rx, bytes[i], errors, time_ns);
		if (frame)
			on_frame(dl, frame);
	}
}

void hart_dl_carrier(struct hart_dl *dl, bool present, u64 now_ns)
{
	if (dl->carrier && !present)
		suspend_wait(dl, now_ns);
	dl->carrier = present;
}

void hart_dl_transmitted(struct hart_dl *dl, enum fieldlink_status status, u64 now_ns)
{
	dl->transmitting = false;
	if (status == FIELDLINK_STATUS_CARD_ERROR)
		dl->counters[HART_DL_CARD_ERRORS]++;
	else if (status == FIELDLINK_STATUS_COLLISION)
		dl->counters[HART_DL_COLLISIONS]++;

	/* Where bytes are not paced, the reply can overtake this report. */
	if (dl->state != HART_DL_USING) {
		suspend_wait(dl, now_ns);
		return;
	}

	dl->timer_ns = now_ns + rt1_ns(dl);
	dl->give_up_ns = now_ns + ns(dl->config.busy_us);
	if (status == FIELDLINK_STATUS_COLLISION) {
		dl->result.errors |= FIELDLINK_ERROR_COLLISION;
	} else if (status != FIELDLINK_STATUS_OK) {
		dl->state = HART_DL_WATCHING;
		complete(dl, FIELDLINK_STATUS_CARD_ERROR, NULL);
	}
}

u64 hart_dl_run(struct hart_dl *dl, u64 now_ns)
{
	u64 deadline = FIELDLINK_NEVER;

	expire_gap(dl, now_ns);
	while (timer_runs(dl) && dl->timer_ns <= now_ns)
		expire_timer(dl);

	if (may_transmit(dl, now_ns) && now_ns >= dl->open_ns)
		transmit(dl, now_ns);
	else if (may_give_up(dl) && now_ns >= dl->give_up_ns)
		give_up(dl, now_ns);

	if (may_transmit(dl, now_ns))
		deadline = dl->open_ns;
	if (may_give_up(dl))
		deadline = earlier(deadline, dl->give_up_ns);
	if (hart_rx_active(&dl->rx))
		deadline = earlier(deadline, gap_deadline(dl));
	if (timer_runs(dl))
		deadline = earlier(deadline, dl->timer_ns);
	return deadline;
}
