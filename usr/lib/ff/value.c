// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "ff/value.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>
#include <time.h>

#include "util/alloc.h"
#include "util/bytes.h"
#include "util/clock.h"
#include "util/hex.h"
#include "util/parse.h"
#include "util/text.h"

/* A date: milliseconds of the minute, minute, hour, weekday and day, month, year of the century. */
enum {
	DATE_MINUTE = 2,
	DATE_HOUR,
	DATE_DAY,
	DATE_MONTH,
	DATE_YEAR
};
#define DATE_WEEKDAY_SHIFT 5
#define FIRST_YEAR 1972

uint64_t ff_time_value(uint64_t realtime_us)
{
	return (realtime_us - FF_EPOCH_S * (uint64_t)FS_SECOND) * FF_TICKS_PER_MS / FS_MS;
}

static json_t *time_json(const uint8_t *data)
{
	uint64_t ms = fs_get_be64(data) / FF_TICKS_PER_MS;
	char text[FS_TIME_TEXT_SIZE];

	if (!ms)
		return json_null();
	if (ms > UINT32_MAX * UINT64_C(1000))
		return fs_json_hex(data, sizeof(ms));
	return json_string(fs_format_utc(text, (int64_t)ms * FS_MS + FF_EPOCH_S * FS_SECOND));
}

static json_t *date_json(const uint8_t *data)
{
	unsigned int year = 1900 + (data[DATE_YEAR] & 0x7f);

	if (!(data[DATE_MONTH] & 0x3f))
		return json_null();
	return json_sprintf("%04u-%02u-%02uT%02u:%02u:%02u", year < FIRST_YEAR ? year + 100 : year,
			    data[DATE_MONTH] & 0x3fu, data[DATE_DAY] & 0x1fu,
			    data[DATE_HOUR] & 0x1fu, data[DATE_MINUTE] & 0x3fu,
			    fs_get_be16(data) / 1000u);
}

json_t *ff_value_json(const struct ff_field *field, const uint8_t *data, size_t size)
{
	char text[2 * UINT8_MAX + 1];

	if (!size || size != field->size)
		return fs_json_hex(data, size);
	switch (field->type) {
	case FF_BOOLEAN:
		return json_boolean(data[0]);
	case FF_FLOAT:
		return fs_json_float(fs_get_float(data));
	case FF_STRING:
		ff_string_decode(text, data, size);
		return json_string(text);
	case FF_DATE:
		return date_json(data);
	case FF_TIME_VALUE:
		return time_json(data);
	default:
		if (ff_field_is_number(field))
			return json_integer((json_int_t)ff_field_get(field, data));
		return fs_json_hex(data, size);
	}
}

const char *ff_value_words(const struct ff_field *field, const uint8_t *data,
			   char text[FF_WORDS_SIZE])
{
	if (field->meaning == FF_PLAIN)
		return NULL;
	return ff_words(field->meaning, (uint32_t)fs_get_be(data, field->size), text);
}

static int parse_integer(const struct ff_field *field, const char *text, uint8_t *data,
			 struct fs_error *err)
{
	bool is_signed = field->type >= FF_I8 && field->type <= FF_I32;
	int64_t span = INT64_C(1) << 8 * field->size;
	int64_t min = is_signed ? -span / 2 : 0;
	char list[FF_WORDS_SIZE];
	uint32_t named;
	int64_t value;
	int ret;

	if (ff_words_parse(field->meaning, text, &named)) {
		fs_put_be(data, field->size, named);
		return 0;
	}
	ret = fs_parse_int(text, min, min + span - 1, &value, err);
	if (ret < 0 && ff_words_list(field->meaning, list))
		return fs_fail(err, ret, "'%s' is neither a number up to %lld nor one of %s", text,
			       (long long)(span - 1), list);
	if (ret < 0 && field->meaning != FF_PLAIN)
		return fs_fail(err, ret, "'%s' is neither a number up to %lld nor a known %s", text,
			       (long long)(span - 1),
			       field->meaning == FF_UNIT ? "unit" : "status");
	if (ret == 0)
		fs_put_be(data, field->size, (uint64_t)value);
	return ret;
}

static int parse_float(const char *text, uint8_t *data, struct fs_error *err)
{
	const char *magnitude = text + (*text == '+' || *text == '-');
	double value;
	int ret;

	/* An alarm limit is switched off by making it infinite. */
	if (!strcasecmp(magnitude, "inf") || !strcasecmp(magnitude, "infinity")) {
		fs_put_float(data, *text == '-' ? -INFINITY : INFINITY);
		return 0;
	}
	ret = fs_parse_double(text, &value, err);
	if (ret < 0)
		return ret;
	if (isinf((float)value))
		return fs_fail(err, -EINVAL, "%s is beyond the largest float, %g", text, FLT_MAX);
	fs_put_float(data, (float)value);
	return 0;
}

static int parse_date(const char *text, uint8_t *data, struct fs_error *err)
{
	static const char *const formats[] = { "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S",
					       "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%d" };

	FS_ARRAY_FOREACH(format, formats) {
		struct tm tm = { 0 };
		const char *end = strptime(text, *format, &tm);
		int day = tm.tm_mday;
		int year = 1900 + tm.tm_year;

		if (!end || *end || year < FIRST_YEAR || year >= FIRST_YEAR + 100)
			continue;
		/* This finds the weekday, and moves a day that its month does not have. */
		if (timegm(&tm) < 0 || tm.tm_mday != day)
			break;
		fs_put_be16(data, (uint16_t)(tm.tm_sec * 1000));
		data[DATE_MINUTE] = (uint8_t)tm.tm_min;
		data[DATE_HOUR] = (uint8_t)tm.tm_hour;
		data[DATE_DAY] = (uint8_t)((tm.tm_wday ?: 7) << DATE_WEEKDAY_SHIFT | day);
		data[DATE_MONTH] = (uint8_t)(tm.tm_mon + 1);
		data[DATE_YEAR] = (uint8_t)(year % 100);
		return 0;
	}
	return fs_fail(err, -EINVAL, "'%s' is not a date from %u to %u, as YYYY-MM-DD[THH:MM[:SS]]",
		       text, FIRST_YEAR, FIRST_YEAR + 99);
}

static int parse_octets(const struct ff_field *field, const char *text, uint8_t *data,
			struct fs_error *err)
{
	ssize_t size = fs_hex_decode(text, data, UINT8_MAX, err);

	if (size < 0)
		return -EINVAL;
	if (!size)
		return fs_fail(err, -EINVAL, "the value needs octets in hex");
	if (field->size && size != field->size)
		return fs_fail(err, -EINVAL, "the value needs %u octets in hex, not %zd",
			       field->size, size);
	return (int)size;
}

static int parse_trimmed(const struct ff_field *field, const char *text, uint8_t *data,
			 struct fs_error *err)
{
	bool truth = false;
	int ret;

	if (field->type == FF_BOOLEAN) {
		ret = fs_parse_bool(text, &truth, err);
		data[0] = truth ? FF_TRUE : 0;
	} else if (field->type == FF_FLOAT) {
		ret = parse_float(text, data, err);
	} else if (field->type == FF_DATE) {
		ret = parse_date(text, data, err);
	} else if (ff_field_is_number(field)) {
		ret = parse_integer(field, text, data, err);
	} else {
		return parse_octets(field, text, data, err);
	}
	return ret < 0 ? ret : field->size;
}

int ff_value_parse(const struct ff_field *field, const char *text, uint8_t data[UINT8_MAX],
		   struct fs_error *err)
{
	fs_autofree char *copy = fs_strdup(text);

	if (field->type != FF_STRING)
		return parse_trimmed(field, fs_text_trim(copy), data, err);
	if (!ff_string_encode(data, field->size, text))
		return fs_fail(err, -EINVAL,
			       "the text must be at most %u printable Latin-1 characters",
			       field->size);
	return field->size;
}

json_t *ff_refusal_json(const struct ff_refusal *refusal)
{
	char text[FF_REFUSAL_TEXT_SIZE];
	json_t *object = json_object();

	fs_json_set_int(object, "class", FF_REASON_CLASS(refusal->reason));
	fs_json_set_int(object, "code", FF_REASON_CODE(refusal->reason));
	fs_json_set_int(object, "additional_code", refusal->additional);
	fs_json_set_string(object, "message", ff_refusal_format(refusal, text));
	return object;
}
