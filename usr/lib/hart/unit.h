/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Engineering unit codes. */
#ifndef HART_UNIT_H
#define HART_UNIT_H

#include <stdint.h>

#define HART_UNIT_MILLIAMPERE 39
#define HART_UNIT_PERCENT 57

/* For callers that do not know a variable's classification. */
#define HART_CLASS_UNKNOWN 0

/*
 * The unit's symbol in UTF-8, or NULL for "none", "not used" and codes that are not known.
 * Codes 170 to 219 have a meaning only together with the variable's classification.
 */
const char *hart_unit_symbol(uint8_t code, uint8_t classification);

/*
 * The code for a symbol as a person types it: "degC", "m3/h" and "MBAR" are all understood. Letter
 * case matters only where it tells two units apart. Returns the code or -ENOENT.
 */
int hart_unit_parse(const char *text, uint8_t classification);

/* "pressure", "temperature" and so on, or NULL. */
const char *hart_classification_name(uint8_t classification);

#endif
