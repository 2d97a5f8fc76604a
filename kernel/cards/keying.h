/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Which modem lines switch a carrier, for the UART cards and for the engine in userspace. */
#ifndef FIELDLINK_KEYING_H
#define FIELDLINK_KEYING_H

#ifdef __KERNEL__
#include <linux/termios.h>
#else
#include <sys/ioctl.h>
#endif

#include "kernel/core/portable.h"

/* The TIOCM_* lines to assert for a state of the carrier. Those of the other state are cleared. */
static inline unsigned int fieldlink_keying_lines(enum fieldlink_keying keying, bool carrier)
{
	static const struct {
		unsigned int on;
		unsigned int off;
	} asserted[] = {
		[FIELDLINK_KEYING_RTS] = { .on = TIOCM_RTS },
		[FIELDLINK_KEYING_RTS_INVERTED] = { .off = TIOCM_RTS },
		[FIELDLINK_KEYING_DTR] = { .on = TIOCM_DTR },
		[FIELDLINK_KEYING_DTR_INVERTED] = { .off = TIOCM_DTR },
		[FIELDLINK_KEYING_RTS_DTR] = { .on = TIOCM_RTS, .off = TIOCM_DTR },
		[FIELDLINK_KEYING_NONE] = { 0 },
	};

	return carrier ? asserted[keying].on : asserted[keying].off;
}

/* Whether the carrier is on while no line is asserted, as after a close with HUPCL. */
static inline bool fieldlink_keying_inverted(enum fieldlink_keying keying)
{
	return fieldlink_keying_lines(keying, false) && !fieldlink_keying_lines(keying, true);
}

#endif
