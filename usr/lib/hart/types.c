// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "hart/types.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/bytes.h"
#include "util/text.h"

#define NO_VALUE_BITS 0x7fa00000
#define PACKED_BITS 6
#define PACKED_MASK 0x3f
#define FIRST_YEAR 1900

float hart_float_get(const uint8_t bytes[HART_FLOAT_SIZE])
{
	return fs_get_float(bytes);
}

void hart_float_put(uint8_t bytes[HART_FLOAT_SIZE], float value)
{
	if (isnan(value))
		fs_put_be32(bytes, NO_VALUE_BITS);
	else
		fs_put_float(bytes, value);
}

static char to_upper(char c)
{
	return c >= 'a' && c <= 'z' ? (char)(c - 'a' + 'A') : c;
}

static char *end_text(char *text, size_t length)
{
	while (length && text[length - 1] == ' ')
		length--;
	text[length] = '\0';
	return text;
}

int hart_packed_put(uint8_t *bytes, size_t size, const char *text)
{
	size_t length = strlen(text);

	for (size_t i = 0; i < length; i++)
		if (to_upper(text[i]) < ' ' || to_upper(text[i]) > '_')
			return -EILSEQ;
	if (length >= HART_PACKED_TEXT_SIZE(size))
		return -E2BIG;
	for (size_t group = 0; group < size / 3; group++) {
		uint32_t bits = 0;

		for (size_t i = group * 4; i < group * 4 + 4; i++)
			bits = bits << PACKED_BITS |
			       ((i < length ? to_upper(text[i]) : ' ') & PACKED_MASK);
		fs_put_be24(bytes + group * 3, bits);
	}
	return 0;
}

char *hart_packed_get(const uint8_t *bytes, size_t size, char *text)
{
	size_t length = 0;

	for (size_t at = 0; at + 3 <= size; at += 3) {
		uint32_t bits = fs_get_be24(bytes + at);

		for (int shift = 3 * PACKED_BITS; shift >= 0; shift -= PACKED_BITS) {
			uint8_t code = (bits >> shift) & PACKED_MASK;

			text[length++] = (char)(code < ' ' ? code + '@' : code);
		}
	}
	return end_text(text, length);
}

int hart_latin1_put(uint8_t *bytes, size_t size, const char *text)
{
	uint8_t latin1[UINT8_MAX];
	int length = fs_text_to_latin1(text, latin1, FS_MIN(size, sizeof(latin1)));

	if (length < 0)
		return length;
	memset(bytes, 0, size);
	memcpy(bytes, latin1, (size_t)length);
	return 0;
}

char *hart_latin1_get(const uint8_t *bytes, size_t size, char *text)
{
	return fs_text_from_latin1(text, bytes, size);
}

static bool is_calendar_day(int year, int month, int day)
{
	static const uint8_t days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };
	bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);

	return month >= 1 && month <= 12 && day >= 1 &&
	       day <= days[month - 1] + (month == 2 && leap);
}

/* Takes @fewest to @most digits and the character @end off the text, or returns -EINVAL. */
static int take_number(const char **text, size_t fewest, size_t most, char end)
{
	const char *digits = *text;
	size_t length = strspn(digits, "0123456789");

	if (length < fewest || length > most || digits[length] != end)
		return -EINVAL;
	*text += length + (end ? 1 : 0);
	return (int)strtol(digits, NULL, 10);
}

int hart_date_put(uint8_t bytes[HART_DATE_SIZE], const char *text)
{
	int year = take_number(&text, 4, 4, '-');
	int month = take_number(&text, 1, 2, '-');
	int day = take_number(&text, 1, 2, '\0');

	if (year < 0 || !is_calendar_day(year, month, day))
		return -EINVAL;
	if (year < FIRST_YEAR || year > FIRST_YEAR + UINT8_MAX)
		return -ERANGE;
	bytes[0] = (uint8_t)day;
	bytes[1] = (uint8_t)month;
	bytes[2] = (uint8_t)(year - FIRST_YEAR);
	return 0;
}

bool hart_date_get(const uint8_t bytes[HART_DATE_SIZE], char text[HART_DATE_TEXT_SIZE])
{
	snprintf(text, HART_DATE_TEXT_SIZE, "%04d-%02d-%02d", FIRST_YEAR + bytes[2], bytes[1],
		 bytes[0]);
	return is_calendar_day(FIRST_YEAR + bytes[2], bytes[1], bytes[0]);
}
