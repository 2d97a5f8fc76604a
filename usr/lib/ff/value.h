/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Between the octets of a field and the values that people read and type. */
#pragma once

#include "ff/parameter.h"
#include "util/json.h"

/*
 * Numbers and short bit strings as numbers, dates and times in ISO 8601, the rest as text or hex.
 */
json_t *ff_value_json(const struct ff_field *field, const uint8_t *data, size_t size);

/* Returns text, or NULL if the value has no words. */
const char *ff_value_words(const struct ff_field *field, const uint8_t *data,
			   char text[FF_WORDS_SIZE]);

/* Takes a number, words, text or hex, as the field has it. Returns the size, or -EINVAL. */
int ff_value_parse(const struct ff_field *field, const char *text, uint8_t data[UINT8_MAX],
		   struct fs_error *err);

/* A time of day as a time value. */
uint64_t ff_time_value(uint64_t realtime_us);

/* The Refusal type of io.fieldstack.Ff. */
json_t *ff_refusal_json(const struct ff_refusal *refusal);
