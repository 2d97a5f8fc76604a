/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Lets the caller choose the seeds of a suite of random scenarios. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

static inline uint64_t number_from_environment(const char *name, uint64_t fallback)
{
	const char *text = getenv(name);

	return text ? strtoull(text, NULL, 10) : fallback;
}
