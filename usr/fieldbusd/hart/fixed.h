/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Notes on disk of the loop currents that this daemon has fixed, so that the next one can free them
 * after a crash. A private daemon keeps none: another may share its folder and its link's name.
 * Each function waits, and logs its own failure.
 */
#pragma once

#include "fieldbusd/device.h"

void hart_fixed_note(const struct device *device, double current_ma);
void hart_fixed_forget(const struct device *device);

/* Gives an object of the noted currents in mA, by long address. */
json_t *hart_fixed_list(const struct link *link);
