// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "kernel/hart/receiver.h"

#define SYNC_PREAMBLES 2
/* Modems make up to this many characters as a carrier comes or goes. */
#define STRAYS_MAX 4
#define PHYSICAL_LAYER_RESERVED 0x10
#define STATUS_SIZE 2

u8 hart_dl_parity(const u8 *bytes, size_t count)
{
	u8 parity = 0;

	while (count--)
		parity ^= *bytes++;
	return parity;
}

static bool is_delimiter(u8 character)
{
	u8 type = character & HART_DL_TYPE_MASK;

	if (character & PHYSICAL_LAYER_RESERVED)
		return false;
	return type == HART_DL_BACK || type == HART_DL_STX || type == HART_DL_ACK;
}

static u8 add_saturating(u8 count, unsigned int more)
{
	return count + more > 0xff ? 0xff : count + more;
}

static const struct hart_dl_frame *finish(struct hart_rx *rx, u16 errors)
{
	rx->frame.errors |= errors;
	rx->frame.length = rx->length;
	rx->frame.preambles = rx->preambles;
	rx->active = false;
	rx->preambles = 0;
	rx->strays = 0;
	rx->stray_errors = 0;
	rx->length = 0;
	return &rx->frame;
}

/* Looks for preambles and a delimiter. What comes before them does not spoil the frame. */
static void hunt(struct hart_rx *rx, u8 character, u16 errors, u64 time_ns)
{
	bool preamble = !errors && character == HART_DL_PREAMBLE;

	if (!rx->active || (preamble && !rx->preambles)) {
		rx->frame.start_ns =
			time_ns > HART_DL_CHARACTER_NS ? time_ns - HART_DL_CHARACTER_NS : 0;
		rx->frame.errors = 0;
		rx->active = true;
	}

	if (preamble) {
		rx->preambles = add_saturating(rx->preambles, 1);
	} else if (!errors && rx->preambles >= SYNC_PREAMBLES && is_delimiter(character)) {
		rx->frame.data[rx->length++] = character;
	} else {
		rx->strays = add_saturating(rx->strays, rx->preambles + 1);
		rx->stray_errors |= errors;
		rx->preambles = 0;
	}
}

const struct hart_dl_frame *hart_rx_push(struct hart_rx *rx, u8 character, u16 errors, u64 time_ns)
{
	u8 *data = rx->frame.data;
	size_t header;

	rx->frame.end_ns = time_ns;
	if (!rx->length) {
		hunt(rx, character, errors, time_ns);
		return NULL;
	}

	data[rx->length++] = character;
	rx->frame.errors |= errors;

	/* Nothing is escaped, so the count alone ends a frame. */
	header = hart_dl_header_size(data[0]);
	if (rx->length <= header || rx->length <= header + data[header - 1])
		return NULL;

	if (hart_dl_parity(data, rx->length))
		return finish(rx, FIELDLINK_ERROR_CHECK);
	if ((data[0] & HART_DL_TYPE_MASK) != HART_DL_STX && data[header - 1] < STATUS_SIZE)
		return finish(rx, FIELDLINK_ERROR_FRAMING);
	return finish(rx, 0);
}

bool hart_rx_in_frame(const struct hart_rx *rx)
{
	return rx->length || rx->preambles >= SYNC_PREAMBLES;
}

const struct hart_dl_frame *hart_rx_gap(struct hart_rx *rx)
{
	if (rx->length)
		return finish(rx, FIELDLINK_ERROR_GAP);
	if (rx->strays + rx->preambles > STRAYS_MAX)
		return finish(rx, FIELDLINK_ERROR_NOISE | rx->stray_errors);
	finish(rx, 0);
	return NULL;
}
