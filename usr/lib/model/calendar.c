// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Dates and times as text: 2026-01-31, 12:30:00.25, and both with a T between. */
#include <ctype.h>
#include <math.h>
#include <time.h>

#include "hart/types.h"
#include "model/state.h"
#include "util/bytes.h"

#define DAY 86400
#define TICKS HART_TICKS_PER_SECOND
#define TICKS_PER_MS (TICKS / 1000)
#define TICKS_PER_DAY ((uint64_t)DAY * TICKS)
/* In days since 1970. */
#define TIME_VALUE_EPOCH 730
#define TIME_EPOCH 5113

struct moment {
	unsigned int year, month, day;
	/* Since midnight, in 1/32 ms. */
	uint64_t ticks;
};

static struct moment moment_at(uint64_t days, uint64_t ticks)
{
	time_t seconds = (time_t)(days + ticks / TICKS_PER_DAY) * DAY;
	struct tm tm = { 0 };

	gmtime_r(&seconds, &tm);
	return (struct moment){ tm.tm_year + 1900, tm.tm_mon + 1, tm.tm_mday,
				ticks % TICKS_PER_DAY };
}

static struct moment moment_of(const struct model_item *variable, const uint8_t *b)
{
	switch (variable->type->op) {
	case MODEL_DATE:
		return (struct moment){ b[2] + 1900, b[1], b[0], 0 };
	case MODEL_DATE_AND_TIME:
		return (struct moment){ b[6] + (b[6] < 72 ? 2000 : 1900), b[5] & 0x3f, b[4] & 0x1f,
					((b[3] & 0x1f) * 3600 + (b[2] & 0x3f) * 60) *
							(uint64_t)TICKS +
						fs_get_be16(b) * TICKS_PER_MS };
	case MODEL_TIME:
		return moment_at(TIME_EPOCH + fs_get_be16(b + 4),
				 (uint64_t)(fs_get_be32(b) & 0xfffffff) * TICKS_PER_MS);
	case MODEL_DURATION:
		return (struct moment){ .ticks = fs_get_be16(b + 4) * TICKS_PER_DAY +
						 (uint64_t)fs_get_be32(b) * TICKS_PER_MS };
	default:
		if (variable->size == 8)
			return moment_at(TIME_VALUE_EPOCH, fs_get_be64(b));
		return (struct moment){ .ticks = fs_get_be32(b) };
	}
}

static bool has_date(const struct model_item *variable)
{
	return variable->type->op != MODEL_DURATION && variable->size != 4;
}

void model_time_text(const struct model_item *variable, const uint8_t *bytes,
		     char text[MODEL_TIME_TEXT_SIZE])
{
	struct moment moment = moment_of(variable, bytes);
	unsigned long long seconds = moment.ticks / TICKS;
	int length = 0;

	if (has_date(variable))
		length = snprintf(text, MODEL_TIME_TEXT_SIZE, "%04u-%02u-%02u", moment.year,
				  moment.month, moment.day);
	if (variable->type->op == MODEL_DATE)
		return;
	length += snprintf(text + length, MODEL_TIME_TEXT_SIZE - length,
			   "%s%02llu:%02llu:%02llu.%08u", length ? "T" : "", seconds / 3600,
			   seconds / 60 % 60, seconds % 60,
			   (unsigned int)(moment.ticks % TICKS) * (100000000 / TICKS));
	while (text[length - 1] == '0')
		length--;
	text[length - (text[length - 1] == '.')] = '\0';
}

/* Takes digits, and then one of @ends unless the text ends. */
static bool take_number(const char **text, const char *ends, unsigned int *number)
{
	size_t digits = strspn(*text, "0123456789");

	if (!digits || digits > 8 || !strchr(ends, (*text)[digits]))
		return false;
	*number = strtoul(*text, NULL, 10);
	*text += digits + !!(*text)[digits];
	return true;
}

static bool take_clock(const char *text, uint64_t *ticks)
{
	unsigned int hours, minutes;
	double seconds = 0;
	char *end = NULL;

	if (!take_number(&text, ":", &hours) || !take_number(&text, ":", &minutes))
		return false;
	if (*text)
		seconds = strtod(text, &end);
	if (minutes > 59 || !(seconds >= 0 && seconds < 60) || (end && *end))
		return false;
	*ticks = (hours * UINT64_C(3600) + minutes * 60) * TICKS + llround(seconds * TICKS);
	return true;
}

/* Days since 1970, or INT32_MIN for a day that the calendar lacks. */
static int64_t day_number(const struct moment *moment)
{
	struct tm tm = { .tm_year = (int)moment->year - 1900,
			 .tm_mon = (int)moment->month - 1,
			 .tm_mday = (int)moment->day };
	int64_t days = timegm(&tm) / DAY;

	return tm.tm_mon + 1u == moment->month && tm.tm_mday + 0u == moment->day ? days : INT32_MIN;
}

static bool put_moment(const struct model_item *variable, const struct moment *m, uint8_t *b)
{
	uint64_t ms = m->ticks / TICKS_PER_MS, ms_per_day = DAY * 1000;
	int64_t days = day_number(m);

	switch (variable->type->op) {
	case MODEL_DATE:
		fs_put_be24(b, m->day << 16 | m->month << 8 | (uint8_t)(m->year - 1900));
		return m->year >= 1900 && m->year <= 2155 && m->month < 256 && m->day < 256;
	case MODEL_DATE_AND_TIME:
		fs_put_be16(b, ms % 60000);
		b[2] = ms / 60000 % 60;
		b[3] = ms / 3600000;
		/*
		 * The upper bits count the day of the week from Monday; 1970 began on a Thursday.
		 */
		b[4] = m->day | (days < 0 ? 0 : (days + 3) % 7 + 1) << 5;
		b[5] = m->month;
		b[6] = m->year % 100;
		return m->year >= 1972 && m->year < 2072 && m->month < 64 && m->day < 32;
	case MODEL_TIME:
		fs_put_be32(b, ms);
		fs_put_be16(b + 4, days - TIME_EPOCH);
		return days >= TIME_EPOCH && days - TIME_EPOCH <= UINT16_MAX;
	case MODEL_DURATION:
		fs_put_be32(b, ms % ms_per_day);
		fs_put_be16(b + 4, ms / ms_per_day);
		return ms / ms_per_day <= UINT16_MAX;
	default:
		if (variable->size == 4) {
			fs_put_be32(b, m->ticks);
			return m->ticks <= UINT32_MAX;
		}
		fs_put_be64(b, (days - TIME_VALUE_EPOCH) * TICKS_PER_DAY + m->ticks);
		return days >= TIME_VALUE_EPOCH && m->year <= 9999;
	}
}

int model_parse_time(struct model_instance *in, const struct model_item *variable, const char *text,
		     bool strict, uint8_t *bytes)
{
	bool dated = has_date(variable), only_date = variable->type->op == MODEL_DATE, good = true;
	struct moment moment = { 0 };
	const char *rest = text;

	if (dated)
		good = take_number(&rest, "-", &moment.year) &&
		       take_number(&rest, "-", &moment.month) &&
		       take_number(&rest, only_date ? "" : "T ", &moment.day);
	if (good && (*rest || !dated))
		good = take_clock(rest, &moment.ticks) && (!dated || moment.ticks < TICKS_PER_DAY);
	if (!good || (strict && dated && day_number(&moment) == INT32_MIN))
		return model_fail(in, -EINVAL, "\"%s\" is not a %s", text,
				  only_date ? "date like 2026-01-31" :
				  dated	    ? "time like 2026-01-31T12:30:00" :
					      "time like 12:30:00");
	if (!put_moment(variable, &moment, bytes))
		return model_fail(in, -ERANGE, "%s is out of range for a %s", text,
				  model_type_name(variable->type->op));
	return 0;
}
