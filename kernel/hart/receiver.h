/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Finds HART frames in a stream of characters. No I/O, allocation or clock. */
#ifndef FIELDLINK_HART_RECEIVER_H
#define FIELDLINK_HART_RECEIVER_H

#include "kernel/core/portable.h"

/* Eleven bits at 1200 bit/s. */
#define HART_DL_CHARACTER_NS 9166667
/* Delimiter, long address, three expansion bytes, command, count, data and check byte. */
#define HART_DL_FRAME_MAX 267
#define HART_DL_PREAMBLE 0xff

#define HART_DL_LONG_ADDRESS 0x80
#define HART_DL_TYPE_MASK 0x07
#define HART_DL_BACK 1
#define HART_DL_STX 2
#define HART_DL_ACK 6

/* In the first address byte. */
#define HART_DL_PRIMARY 0x80
#define HART_DL_BURST 0x40

/**
 * struct hart_dl_frame - what was on the wire
 * @start_ns: when its first preamble began
 * @end_ns: when its last character ended
 * @errors: FIELDLINK_ERROR_*; without any, the frame is whole and its check byte right
 * @length: of @data, which may be 0 in a damaged frame
 * @preambles: how many came before it
 * @data: from the delimiter to the check byte
 */
struct hart_dl_frame {
	u64 start_ns;
	u64 end_ns;
	u16 errors;
	u16 length;
	u8 preambles;
	u8 data[HART_DL_FRAME_MAX];
};

/* All zero is an idle receiver. The fields are private. */
struct hart_rx {
	struct hart_dl_frame frame;
	bool active;
	u8 preambles;
	u8 strays;
	u16 stray_errors;
	u16 length;
};

/*
 * Takes a character that ended at @time_ns, with its FIELDLINK_ERROR_*. Gives the frame that it
 * completes, intact or not, or NULL. A frame is valid until the next call.
 */
const struct hart_dl_frame *hart_rx_push(struct hart_rx *rx, u8 character, u16 errors, u64 time_ns);

/*
 * The line has been idle for the gap time. Gives what was cut off as a damaged frame, or NULL if
 * that was nothing or just the few stray characters that a switching carrier makes.
 */
const struct hart_dl_frame *hart_rx_gap(struct hart_rx *rx);

/* Whether characters have come since the last frame or gap. */
static inline bool hart_rx_active(const struct hart_rx *rx)
{
	return rx->active;
}

/* Whether they are more than strays: enough preambles, or the start of a frame. */
bool hart_rx_in_frame(const struct hart_rx *rx);

static inline size_t hart_dl_address_size(u8 delimiter)
{
	return delimiter & HART_DL_LONG_ADDRESS ? 5 : 1;
}

/* The bytes up to and including the count. */
static inline size_t hart_dl_header_size(u8 delimiter)
{
	size_t expansion = (delimiter >> 5) & 3;

	return 1 + hart_dl_address_size(delimiter) + expansion + 2;
}

/* The exclusive or of the bytes, which is zero over an intact frame. */
u8 hart_dl_parity(const u8 *bytes, size_t count);

#endif
