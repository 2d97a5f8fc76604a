/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Random damage to the frames of all simulated devices, if the plant has a [noise] section. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Call it once for each frame that is heard or sent. */
bool sim_noise_strikes(void);

/* From 0 to @count - 1, for choosing what the damage is. Only after a strike. */
size_t sim_noise_pick(size_t count);
