// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/parse.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "util/alloc.h"
#include "util/buf.h"
#include "util/clock.h"

#define DIGITS "0123456789"

int fs_parse_int(const char *text, int64_t min, int64_t max, int64_t *value, struct fs_error *err)
{
	const char *digits = text + (*text == '-' || *text == '+');
	bool hex = !strncasecmp(digits, "0x", 2);
	long long number;

	digits += hex ? 2 : 0;
	if (!*digits || digits[strspn(digits, hex ? DIGITS "abcdefABCDEF" : DIGITS)])
		return fs_fail(err, -EINVAL, "'%s' is not a whole number", text);
	errno = 0;
	number = strtoll(text, NULL, hex ? 16 : 10);
	if (errno || number < min || number > max)
		return fs_fail(err, -EINVAL, "%s is outside %" PRId64 " to %" PRId64, text, min,
			       max);
	*value = number;
	return 0;
}

int fs_parse_double(const char *text, double *value, struct fs_error *err)
{
	char *end;
	double number = strtod(text, &end);

	if (end != text && *end == ',')
		return fs_fail(err, -EINVAL,
			       "'%s' is not a number; write a decimal point and no separators",
			       text);
	if (end == text || *end || !isfinite(number))
		return fs_fail(err, -EINVAL, "'%s' is not a number", text);
	*value = number;
	return 0;
}

int fs_parse_bool(const char *text, bool *value, struct fs_error *err)
{
	static const char *const words[] = { "no", "yes", "false", "true", "off",
					     "on", "0",	  "1",	   NULL };
	int index = fs_parse_choice(text, words, NULL);

	if (index < 0)
		return fs_fail(err, -EINVAL, "'%s' is neither yes nor no", text);
	*value = index % 2;
	return 0;
}

int fs_parse_duration(const char *text, int64_t *us, struct fs_error *err)
{
	static const char *const names[] = { "us", "ms", "s", "min", "h", NULL };
	static const int64_t factors[] = { 1, FS_MS, FS_SECOND, 60 * FS_SECOND, 3600 * FS_SECOND };
	char *end;
	double number = strtod(text, &end);
	int unit = fs_parse_choice(end + strspn(end, " "), names, NULL);

	if (number == 0 && !*end)
		unit = 0;
	if (end == text || unit < 0 || !(number >= 0))
		return fs_fail(err, -EINVAL, "'%s' is not a duration such as 250ms, 5s or 2min",
			       text);
	number *= (double)factors[unit];
	if (number > (double)(INT64_MAX / 1024))
		return fs_fail(err, -EINVAL, "the duration '%s' is too long", text);
	*us = llround(number);
	return 0;
}

int fs_parse_choice(const char *text, const char *const *choices, struct fs_error *err)
{
	fs_autobuf struct fs_buf all = { 0 };

	for (int i = 0; choices[i]; i++) {
		if (!strcasecmp(text, choices[i]))
			return i;
	}
	for (int i = 0; err && choices[i]; i++)
		fs_buf_join(&all, ", ", choices[i]);
	return fs_fail(err, -EINVAL, "'%s' is not one of %s", text, fs_buf_text(&all));
}

int fs_parse_range(const char *text, int64_t max, int64_t *first, int64_t *last,
		   struct fs_error *err)
{
	const char *dash = strchr(text, '-');
	fs_autofree char *start = fs_strndup(text, strcspn(text, "-"));

	if (fs_parse_int(start, 0, max, first, NULL) < 0 ||
	    fs_parse_int(dash ? dash + 1 : start, *first, max, last, NULL) < 0)
		return fs_fail(err, -EINVAL, "'%s' is not a range FIRST-LAST within 0-%" PRId64,
			       text, max);
	return 0;
}

int fs_parse_host_port(const char *text, char **host, uint16_t *port, struct fs_error *err)
{
	const char *start = text, *end = strchr(text, ':'), *rest;
	int64_t number = *port;

	if (*text == '[') {
		start++;
		end = strchr(text, ']');
		if (!end)
			return fs_fail(err, -EINVAL, "'%s' lacks its closing ']'", text);
	} else if (!end || strchr(end + 1, ':')) {
		end = text + strlen(text);
	}
	rest = end + (*text == '[');
	if (strspn(text, "0123456789") == strlen(text) && *text)
		return fs_fail(err, -EINVAL, "'%s' names no host; write HOST:PORT", text);
	if (end == start)
		return fs_fail(err, -EINVAL, "'%s' names no host", text);
	if (*rest && (*rest != ':' || fs_parse_int(rest + 1, 0, UINT16_MAX, &number, NULL) < 0))
		return fs_fail(err, -EINVAL, "'%s' does not end in a port from 0 to 65535", text);
	*host = fs_strndup(start, (size_t)(end - start));
	*port = (uint16_t)number;
	return 0;
}
