/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The data link of a HART master: framing, arbitration and retries.
 *
 * The engine has no I/O, allocation or clock. Its host reports events with the time, in
 * nanoseconds of a monotonic clock. After each event or run of events the host calls hart_dl_run(),
 * and again at the deadline which that returns. Only hart_dl_run() starts a transmission.
 */
#ifndef FIELDLINK_HART_ENGINE_H
#define FIELDLINK_HART_ENGINE_H

#include "kernel/hart/receiver.h"

#define HART_DL_PREAMBLES_MIN 5
#define HART_DL_PREAMBLES_MAX 20
#define HART_DL_RETRIES_MAX 10
#define HART_DL_TIME_MAX_US 60000000

/**
 * struct hart_dl_config - the settings of a link
 * @primary: 1 for the primary master, 0 for the secondary
 * @preambles: sent before a request that names no number
 * @retries: tries after the first, for a request that names no number
 * @rt1_us: silence after which the link is free and a request unanswered; a secondary adds RT2
 * @rt2_us: pause after a transaction, in which the other master may start
 * @hold_us: how long the token lasts; with 0, an unused token is kept
 * @gap_us: idle time that ends a frame; add the time for which an adapter holds bytes back
 * @busy_us: the longest wait for a turn, or for the line to fall silent after a request
 *
 * For a simulator that does not pace its bytes, set @rt2_us and @hold_us to 0 and @rt1_us at will.
 */
struct hart_dl_config {
	u32 primary;
	u32 preambles;
	u32 retries;
	u32 rt1_us;
	u32 rt2_us;
	u32 hold_us;
	u32 gap_us;
	u32 busy_us;
};

/* A primary master with the standard times. */
extern const struct hart_dl_config hart_dl_defaults;

/**
 * struct hart_dl_result - how a request ended
 * @status: OK if there is a reply, even one in which the device reports a damaged request on the
 *	last try. SILENCE only if no try was answered by anything.
 * @tries: how often the request was sent
 * @errors: FIELDLINK_ERROR_* of all damaged replies
 * @reply: NULL unless @status is OK
 */
struct hart_dl_result {
	enum fieldlink_status status;
	u8 tries;
	u16 errors;
	const struct hart_dl_frame *reply;
};

/**
 * struct hart_dl_ops - the engine's actions, which must not call back into it
 * @transmit: send these bytes, preambles included, and then call hart_dl_transmitted()
 * @complete: the request has ended, and another may be submitted once the engine has returned
 * @frame: a frame was sent or heard, whoever it was for and damaged or not, but never an echo.
 *	hart_dl_is_burst() picks out published data.
 *
 * What they are given is valid during the call only.
 */
struct hart_dl_ops {
	void (*transmit)(void *context, const u8 *bytes, size_t count);
	void (*complete)(void *context, const struct hart_dl_result *result);
	void (*frame)(void *context, const struct hart_dl_frame *frame, bool sent);
};

enum hart_dl_state {
	/* Waiting for the token, or for silence. */
	HART_DL_WATCHING,
	/* Holding the token, for HOLD. */
	HART_DL_ENABLED,
	/* Holding the token with nobody to pass it to. */
	HART_DL_ALONE,
	/* Sending a request, or waiting for its reply. */
	HART_DL_USING,
};

enum hart_dl_counter {
	HART_DL_REQUESTS,
	HART_DL_TX_FRAMES,
	HART_DL_RX_FRAMES,
	HART_DL_RETRIES,
	HART_DL_TIMEOUTS,
	HART_DL_BUSY_TIMEOUTS,
	HART_DL_BURST_FRAMES,
	HART_DL_OTHER_MASTER,
	/* Requests of another master that has the same role as this one. */
	HART_DL_ROLE_CONFLICTS,
	HART_DL_ECHOES,
	HART_DL_CARD_ERRORS,
	/* These seven follow the order of the FIELDLINK_ERROR_* bits. */
	HART_DL_PARITY_ERRORS,
	HART_DL_FRAMING_ERRORS,
	HART_DL_OVERRUNS,
	HART_DL_COLLISIONS,
	HART_DL_CHECK_ERRORS,
	HART_DL_GAP_ERRORS,
	HART_DL_NOISE,
	HART_DL_COUNTERS,
};

extern const char *const hart_dl_counter_names[HART_DL_COUNTERS];

/* The host may replace config between calls, and read state and counters. The rest is private. */
struct hart_dl {
	struct hart_dl_config config;
	enum hart_dl_state state;
	u64 counters[HART_DL_COUNTERS];

	const struct hart_dl_ops *ops;
	void *context;
	struct hart_rx rx;
	u64 last_character_ns;
	/* The characters that came together with the last. */
	unsigned int batch;
	/* When the state's time runs out, and from when until when a token may be used. */
	u64 timer_ns;
	u64 open_ns;
	u64 close_ns;
	/* Until when another master is taken to be there. */
	u64 shared_ns;
	bool burst_mode;
	bool carrier;
	bool transmitting;

	bool pending;
	bool cancelled;
	u8 tries_max;
	u64 give_up_ns;
	struct hart_dl_result result;
	struct hart_dl_frame request;
	u8 wire[HART_DL_PREAMBLES_MAX + HART_DL_FRAME_MAX];
};

/* The engine starts by listening for RT1. */
void hart_dl_init(struct hart_dl *dl, const struct hart_dl_config *config,
		  const struct hart_dl_ops *ops, void *context, u64 now_ns);

/* 0 if hart_dl_submit() would take these arguments, else -EINVAL. */
int hart_dl_check(const u8 *frame, size_t length, unsigned int preambles, unsigned int tries);

/*
 * Takes one request, from delimiter to check byte, and puts this master's bit into its copy. With
 * 0 for @preambles or @tries the settings apply. Gives -EBUSY until the last one is complete.
 */
int hart_dl_submit(struct hart_dl *dl, const u8 *frame, size_t length, unsigned int preambles,
		   unsigned int tries, u64 now_ns);

/* Makes no further try. The request completes now, or when the try on the wire has ended. */
void hart_dl_cancel(struct hart_dl *dl);

/* Characters have arrived, the last ending at @time_ns. @errors holds for each of them. */
void hart_dl_receive(struct hart_dl *dl, const u8 *bytes, size_t count, u16 errors, u64 time_ns);

/* Optional: another station's carrier has come or gone. */
void hart_dl_carrier(struct hart_dl *dl, bool present, u64 now_ns);

/* The last stop bit has left. @status is OK, COLLISION or CARD_ERROR. */
void hart_dl_transmitted(struct hart_dl *dl, enum fieldlink_status status, u64 now_ns);

/* Does what is due, and returns when to call again, or FIELDLINK_NEVER. */
u64 hart_dl_run(struct hart_dl *dl, u64 now_ns);

static inline bool hart_dl_is_burst(const struct hart_dl_frame *frame)
{
	return !frame->errors && (frame->data[0] & HART_DL_TYPE_MASK) == HART_DL_BACK;
}

#endif
