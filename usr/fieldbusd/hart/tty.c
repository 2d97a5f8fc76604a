// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A HART link on a plain tty, with the module's link engine running in this process. */
#include <unistd.h>

#include "fieldbusd/hart/serial.h"
#include "fieldbusd/hart/transport.h"
#include "fieldbusd/link.h"
#include "fieldbusd/publish.h"
#include "fieldlink/device.h"
#include "fieldlink/hart.h"
#include "fieldlink/tty.h"
#include "util/clock.h"

#define NS_PER_US 1000
#define BIT_NS (HART_DL_CHARACTER_NS / 11)
/* The loop's timers come up to a millisecond late, and five bit times are allowed. */
#define CARRIER_LEAD_NS (2 * BIT_NS)
#define CARRIER_TAIL_NS BIT_NS
/* How long a port may go on sending after its time. */
#define STALL_NS (500 * FS_MS * NS_PER_US)
#define TIME_SETTING(key, member, least, ...)                              \
	FS_SETTING(key, DURATION, struct tty_link, member, .min = (least), \
		   .max = HART_DL_TIME_MAX_US, __VA_ARGS__)

enum sending {
	SENDING_NOTHING,
	SENDING_CARRIER,
	SENDING_BYTES,
};

struct tty_link {
	int primary;
	int keying;
	int64_t preambles, retries;
	int64_t rt1_us, rt2_us, hold_us, gap_us, busy_us, busy_timeout_us;
	bool paced;

	struct link *link;
	bool open;
	struct hart_serial serial;
	struct hart_dl dl;
	ev_io readable;
	ev_timer timer;

	enum sending sending;
	/*
	 * When the present step of sending is due to end, and when the last stop bit should leave.
	 */
	uint64_t step_ns, end_ns;
	uint8_t wire[HART_DL_PREAMBLES_MAX + HART_DL_FRAME_MAX];
	size_t wire_size;

	/* NULL once the engine is done with it. */
	struct hart_exchange *exchange;
	enum fieldlink_status status;
	struct fs_cond done;
};

static const struct fs_setting settings[] = {
	FS_SETTING("master", CHOICE, struct tty_link, primary, .fallback = "primary",
		   .choices = fieldlink_hart_masters),
	FS_SETTING("keying", CHOICE, struct tty_link, keying, .fallback = "rts",
		   .choices = fieldlink_keying_names),
	FS_SETTING("preambles", INT, struct tty_link, preambles, .fallback = "5",
		   .min = HART_DL_PREAMBLES_MIN, .max = HART_DL_PREAMBLES_MAX),
	FS_SETTING("retries", INT, struct tty_link, retries, .fallback = "3",
		   .max = HART_DL_RETRIES_MAX),
	TIME_SETTING("rt1", rt1_us, FS_MS, .fallback = "302500us"),
	TIME_SETTING("rt2", rt2_us, 0, .fallback = "73333us"),
	TIME_SETTING("hold", hold_us, 0, .fallback = "18333us"),
	/* The standard's one character, with room for an adapter's batches and the scheduler. */
	TIME_SETTING("gap", gap_us, 0, .fallback = "50ms"),
	TIME_SETTING("busy", busy_us, FS_MS, .fallback = "12s"),
	TIME_SETTING("busy_timeout", busy_timeout_us, 0, .fallback = "5s"),
	FS_SETTING("paced", BOOL, struct tty_link, paced, .fallback = "yes"),
	{ 0 },
};

static uint64_t now_ns(void)
{
	return (uint64_t)fs_monotonic_us() * NS_PER_US;
}

/* No turns can be kept where characters take no time. */
static void stop_pacing(struct tty_link *tty)
{
	tty->paced = false;
	tty->dl.config.rt2_us = 0;
	tty->dl.config.hold_us = 0;
	tty->step_ns = 0;
}

static void on_transmit(void *context, const u8 *bytes, size_t count)
{
	struct tty_link *tty = context;

	memcpy(tty->wire, bytes, count);
	tty->wire_size = count;
	tty->sending = SENDING_CARRIER;
	tty->step_ns = 0;
	if (tty->serial.keying != FIELDLINK_KEYING_NONE) {
		hart_serial_key(&tty->serial, true);
		tty->step_ns = now_ns() + CARRIER_LEAD_NS;
	}
}

static void on_complete(void *context, const struct hart_dl_result *result)
{
	struct tty_link *tty = context;

	if (result->reply) {
		memcpy(tty->exchange->reply, result->reply->data, result->reply->length);
		tty->exchange->reply_size = result->reply->length;
		/* Only a simulator answers before a wire could have carried the request. */
		if (tty->serial.pseudo && tty->sending == SENDING_BYTES && now_ns() < tty->end_ns)
			stop_pacing(tty);
	}
	tty->status = result->status;
	/* The line was jammed only after the write had left, so the device may have taken it. */
	if (result->status == FIELDLINK_STATUS_BUS_BUSY && result->tries && tty->exchange->write)
		tty->status = FIELDLINK_STATUS_DAMAGED;
	tty->exchange = NULL;
	fs_wake_all(&tty->done);
}

static void on_frame(void *context, const struct hart_dl_frame *frame, bool sent)
{
	struct tty_link *tty = context;
	/* The engine dates a frame back by one character, which unpaced bytes have not taken. */
	uint64_t time_ns = tty->paced || sent ? frame->start_ns : frame->end_ns;
	int64_t time_us = fs_realtime_at((int64_t)(time_ns / NS_PER_US));

	if (tty->link->monitors)
		publish_frame(tty->link, "hart", sent, time_us, frame->data, frame->length,
			      fieldlink_error_text(frame->errors));
	if (!sent && hart_dl_is_burst(frame))
		hart_link_burst(tty->link, frame->data, frame->length, time_us);
}

static const struct hart_dl_ops engine_ops = {
	.transmit = on_transmit,
	.complete = on_complete,
	.frame = on_frame,
};

static void end_sending(struct tty_link *tty, bool sent)
{
	sent &= !hart_serial_key(&tty->serial, false);
	tty->sending = SENDING_NOTHING;
	hart_dl_transmitted(&tty->dl, sent ? FIELDLINK_STATUS_OK : FIELDLINK_STATUS_CARD_ERROR,
			    now_ns());
}

/* The carrier stays on for the frame's time, and then until the port agrees that it is done. */
static void step_sending(struct tty_link *tty)
{
	if (tty->sending == SENDING_CARRIER) {
		if (write(tty->serial.fd, tty->wire, tty->wire_size) != (ssize_t)tty->wire_size) {
			end_sending(tty, false);
			return;
		}
		tty->sending = SENDING_BYTES;
		tty->end_ns = now_ns() + tty->wire_size * HART_DL_CHARACTER_NS;
		tty->step_ns = tty->paced ? tty->end_ns + CARRIER_TAIL_NS : 0;
	} else if (!hart_serial_is_sending(&tty->serial)) {
		end_sending(tty, true);
	} else if (now_ns() > tty->end_ns + STALL_NS) {
		end_sending(tty, false);
	} else {
		tty->step_ns = now_ns() + BIT_NS / 2;
	}
}

/* Does all that is due, and sets the timer for the rest. */
static void advance(struct tty_link *tty)
{
	uint64_t deadline_ns;

	for (;;) {
		deadline_ns = hart_dl_run(&tty->dl, now_ns());
		if (tty->sending == SENDING_NOTHING || tty->step_ns > now_ns())
			break;
		step_sending(tty);
	}
	if (tty->sending != SENDING_NOTHING)
		deadline_ns = FS_MIN(deadline_ns, tty->step_ns);

	ev_timer_stop(EV_DEFAULT, &tty->timer);
	if (deadline_ns == FIELDLINK_NEVER)
		return;
	ev_now_update(EV_DEFAULT);
	ev_timer_set(&tty->timer, (double)(int64_t)(deadline_ns - now_ns()) / 1e9, 0);
	ev_timer_start(EV_DEFAULT, &tty->timer);
}

static void take_input(struct tty_link *tty)
{
	uint8_t bytes[2 * sizeof(tty->wire)];
	ssize_t size = read(tty->serial.fd, bytes, sizeof(bytes));
	uint64_t time_ns = now_ns();

	if (!size || (size < 0 && errno != EAGAIN && errno != EINTR)) {
		ev_io_stop(EV_DEFAULT, &tty->readable);
		link_break(tty->link, "%s has hung up; check that the modem is still plugged in",
			   tty->link->spec.target);
	}
	for (ssize_t i = 0; i < size; i++) {
		uint16_t errors;

		if (hart_serial_unescape(&tty->serial, bytes[i], &errors))
			hart_dl_receive(&tty->dl, &bytes[i], 1, errors, time_ns);
	}
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
	take_input(io->data);
	advance(io->data);
}

/* If this process was held up, what has arrived meanwhile counts before any time runs out. */
static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct tty_link *tty = timer->data;

	if (ev_is_active(&tty->readable))
		take_input(tty);
	advance(tty);
}

static int fail_down(const struct link *link, struct fs_error *err)
{
	return fs_fail(err, -ENOLINK, "%s is down: %s", link->name,
		       link->problem ?: "it was closed");
}

static int exchange(struct link *link, struct hart_exchange *exchange, struct fs_error *err)
{
	struct tty_link *tty = link->data;

	if (!tty->open)
		return fail_down(link, err);
	if (hart_dl_submit(&tty->dl, exchange->request, exchange->request_size, exchange->preambles,
			   exchange->tries, now_ns()) < 0)
		return fs_fail(err, -EINVAL, "%s cannot send this frame", link->name);
	tty->exchange = exchange;
	advance(tty);
	if (tty->exchange && fs_wait(&tty->done, FS_FOREVER) < 0 && tty->exchange) {
		/* The try on the wire must end before the turn is handed on. */
		bool shielded = fs_task_shield(true);

		hart_dl_cancel(&tty->dl);
		if (tty->exchange)
			fs_wait(&tty->done, FS_FOREVER);
		fs_task_shield(shielded);
	}

	if (fs_task_cancelled())
		return -ECANCELED;
	switch (tty->status) {
	case FIELDLINK_STATUS_OK:
		return 0;
	case FIELDLINK_STATUS_SILENCE:
		return -ETIMEDOUT;
	case FIELDLINK_STATUS_DAMAGED:
	case FIELDLINK_STATUS_COLLISION:
		return -EBADMSG;
	case FIELDLINK_STATUS_BUS_BUSY:
		return -EBUSY;
	case FIELDLINK_STATUS_CARD_ERROR:
		return fs_fail(err, -ENOLINK, "%s does not send; check the adapter and its cable",
			       link->spec.target);
	default:
		return fail_down(link, err);
	}
}

static const struct hart_transport tty_transport = { .exchange = exchange };

static int tty_match(const struct link_spec *spec)
{
	return !*spec->scheme;
}

static int tty_open(struct link *link, struct fs_error *err)
{
	struct tty_link *tty = link->data;
	struct hart_dl_config config = {
		.primary = (u32)tty->primary,
		.preambles = (u32)tty->preambles,
		.retries = (u32)tty->retries,
		.rt1_us = (u32)tty->rt1_us,
		.rt2_us = (u32)tty->rt2_us,
		.hold_us = (u32)tty->hold_us,
		.gap_us = (u32)tty->gap_us,
		.busy_us = (u32)tty->busy_us,
	};
	int ret = hart_serial_open(&tty->serial, link->spec.target, tty->keying, err);

	if (ret < 0)
		return ret;
	hart_link_attach(link, &tty_transport);
	hart_link_set_busy_timeout(link, tty->busy_timeout_us);
	tty->link = link;
	tty->open = true;
	tty->sending = SENDING_NOTHING;
	hart_dl_init(&tty->dl, &config, &engine_ops, tty, now_ns());
	if (!tty->paced)
		stop_pacing(tty);

	ev_io_init(&tty->readable, on_readable, tty->serial.fd, EV_READ);
	tty->readable.data = tty;
	ev_io_start(EV_DEFAULT, &tty->readable);
	ev_init(&tty->timer, on_timer);
	tty->timer.data = tty;
	advance(tty);
	return 0;
}

static void tty_close(struct link *link)
{
	struct tty_link *tty = link->data;

	ev_io_stop(EV_DEFAULT, &tty->readable);
	ev_timer_stop(EV_DEFAULT, &tty->timer);
	hart_serial_close(&tty->serial);
	tty->open = false;
	if (tty->exchange)
		on_complete(tty, &(struct hart_dl_result){ .status = FIELDLINK_STATUS_CANCELLED });
}

static void tty_describe(struct link *link, json_t *values, json_t *counters)
{
	const struct tty_link *tty = link->data;

	fs_settings_to_json(settings, tty, values);
	fs_json_set_string(values, "keying", fieldlink_keying_names[tty->serial.keying]);
	for (size_t i = 0; i < HART_DL_COUNTERS; i++)
		fs_json_set_int(counters, hart_dl_counter_names[i], (int64_t)tty->dl.counters[i]);
}

static const struct link_driver tty_driver = {
	.transport = "tty",
	.protocol = &hart_protocol,
	.match = tty_match,
	.size = sizeof(struct tty_link),
	.settings = settings,
	.open = tty_open,
	.close = tty_close,
	.describe = tty_describe,
};
FS_REGISTER(link_drivers, tty_driver);
