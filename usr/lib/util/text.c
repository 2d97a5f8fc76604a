// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/text.h"

#include "util/alloc.h"

#define BYTE_ORDER_MARK 0xfeff
#define REPLACEMENT 0xfffd
#define LAST_CODE 0x10ffff

static bool is_surrogate(uint32_t code)
{
	return code >= 0xd800 && code <= 0xdfff;
}

size_t fs_utf8_get(const char *text, size_t size, uint32_t *code)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const uint8_t *p = (const uint8_t *)text;
	size_t length;

	*code = size ? p[0] : 0;
	if (*code < 0x80)
		return size ? 1 : 0;
	length = p[0] >= 0xf0 ? 4 : p[0] >= 0xe0 ? 3 : 2;
	if (p[0] < 0xc0 || p[0] > 0xf4 || length > size)
		return 0;
	*code &= 0x7fU >> length;
	for (size_t i = 1; i < length; i++) {
		if ((p[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (p[i] & 0x3f);
	}
	return *code < least[length] || *code > LAST_CODE || is_surrogate(*code) ? 0 : length;
}

void fs_utf8_add(struct fs_buf *buf, uint32_t code)
{
	static const uint8_t lead[] = { 0, 0xc0, 0xe0, 0xf0 };
	int trailing = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);

	fs_buf_add_byte(buf, (uint8_t)(lead[trailing] | code >> 6 * trailing));
	while (trailing--)
		fs_buf_add_byte(buf, (uint8_t)(0x80 | (code >> 6 * trailing & 0x3f)));
}

/* The number of bytes before the first that is not UTF-8. */
static size_t valid_size(const char *text, size_t size)
{
	size_t at = 0, length = 1;
	uint32_t code;

	for (; at < size && length; at += length)
		length = (uint8_t)text[at] < 0x80 ? 1 : fs_utf8_get(text + at, size - at, &code);
	return at;
}

bool fs_utf8_valid(const char *text, size_t size)
{
	return valid_size(text, size) == size;
}

static uint32_t from_windows_1252(uint8_t byte)
{
	static const uint16_t from_0x80[32] = {
		0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021,
		0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0x008d, 0x017d, 0x008f,
		0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
		0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178,
	};

	return (byte & 0xe0) == 0x80 ? from_0x80[byte & 0x1f] : byte;
}

static bool is_among(const char *characters, uint32_t wanted)
{
	size_t size = strlen(characters);
	uint32_t code = 0;

	for (size_t at = 0; at < size && code != wanted;)
		at += fs_utf8_get(characters + at, size - at, &code);
	return code == wanted;
}

/*
 * Whether @run, a row of bytes above ASCII, can be Windows-1252. Western text seldom has three in a
 * row, and then they are signs or the letters of one language. Cyrillic, Greek or Chinese words
 * come out as a jumble of all.
 */
static bool is_western(const uint8_t *run, size_t size)
{
	static const char signs[] = "\u00a0«»‹›„“”‚‘’–—…•·°±µ²³×÷¼½¾‰Øºª§©®™€£¿¡´";
	static const char *const alphabets[] = {
		"äöüßéÄÖÜÉ", /* German */
		"àâæçéèêëîïôœùûüÀÂÇÉÈÊËÎÏÔŒÙÛ", /* French */
		"áéíóúüñÁÉÍÓÚÜÑ", /* Spanish */
		"áàâãçéêíóôõúÁÀÂÃÇÉÊÍÓÔÕÚ", /* Portuguese */
		"àèéìòùÀÈÉÌÒÙ", /* Italian */
		"åäöæøšžÅÄÖÆØŠŽ", /* Nordic */
		"áðéíóúýþæöÁÐÉÍÓÚÝÞÆÖ", /* Icelandic */
	};
	size_t at;

	for (at = 0; at < size; at++) {
		uint32_t code = from_windows_1252(run[at]);

		if (code >= 0x80 && code < 0xa0)
			return false;
	}
	/* One character over and over is a ruler. */
	if (size < 3 || !memcmp(run, run + 1, size - 1))
		return true;
	FS_ARRAY_FOREACH(alphabet, alphabets) {
		for (at = 0; at < size; at++) {
			uint32_t code = from_windows_1252(run[at]);

			if (!is_among(signs, code) && !is_among(*alphabet, code))
				break;
		}
		if (at == size)
			return true;
	}
	return false;
}

static size_t line_at(const uint8_t *data, size_t offset)
{
	size_t line = 1;

	for (size_t at = 0; at < offset; at++)
		line += data[at] == '\n' || (data[at] == '\r' && data[at + 1] != '\n');
	return line;
}

/* Whether @run is a byte-order mark, an accented letter or a sign, as UTF-8 has them. */
static bool is_plainly_utf8(const uint8_t *run, size_t size)
{
	return size && strchr("\xc2\xc3\xe2\xef", run[0]) && fs_utf8_valid((const char *)run, size);
}

static int add_windows_1252(struct fs_buf *out, const uint8_t *data, size_t size,
			    struct fs_error *err)
{
	for (size_t at = 0, end; at < size; at = end + 1) {
		for (end = at; end < size && data[end] >= 0x80;)
			end++;
		if (is_plainly_utf8(data + at, end - at))
			return fs_fail(err, -EBADMSG,
				       "line %zu is not UTF-8, unlike other text; save it as UTF-8",
				       line_at(data, valid_size((const char *)data, size)));
		if (!is_western(data + at, end - at))
			return fs_fail(
				err, -EBADMSG,
				"line %zu is neither UTF-8 nor Western text; save it as UTF-8",
				line_at(data, at));
	}
	for (size_t at = 0; at < size; at++)
		fs_utf8_add(out, from_windows_1252(data[at]));
	return 0;
}

struct wide_encoding {
	size_t unit;
	bool big_endian;
};

static uint32_t get_unit(const uint8_t *data, struct wide_encoding encoding)
{
	uint32_t value = 0;

	for (size_t i = 0; i < encoding.unit; i++)
		value = value << 8 | data[encoding.big_endian ? i : encoding.unit - 1 - i];
	return value;
}

/* Without a mark, UTF-16 shows by the zero half of its first character. */
static bool detect_wide(const uint8_t *data, size_t size, struct wide_encoding *found)
{
	static const struct wide_encoding all[] = {
		{ 4, false }, { 4, true }, { 2, false }, { 2, true }
	};

	FS_ARRAY_FOREACH(encoding, all) {
		uint32_t first = size >= encoding->unit ? get_unit(data, *encoding) : 0;

		if (first == BYTE_ORDER_MARK || (encoding->unit == 2 && first && first < 0x80)) {
			*found = *encoding;
			return true;
		}
	}
	return false;
}

static int add_wide(struct fs_buf *out, const uint8_t *data, size_t size,
		    struct wide_encoding encoding, struct fs_error *err)
{
	if (size % encoding.unit)
		return fs_fail(err, -EBADMSG, "the UTF-%zu text is cut off", encoding.unit * 8);
	for (size_t at = 0; at < size; at += encoding.unit) {
		uint32_t code = get_unit(data + at, encoding);

		if (encoding.unit == 2 && code >> 10 == 0x36 && at + 2 < size &&
		    get_unit(data + at + 2, encoding) >> 10 == 0x37) {
			at += 2;
			code = 0x10000 + ((code & 0x3ff) << 10) +
			       (get_unit(data + at, encoding) & 0x3ff);
		}
		if (is_surrogate(code) || code > LAST_CODE)
			return fs_fail(err, -EBADMSG, "invalid UTF-%zu at byte %zu",
				       encoding.unit * 8, at);
		fs_utf8_add(out, code);
	}
	return 0;
}

static void unify_line_ends(struct fs_buf *buf)
{
	size_t to = 0;

	if (!memchr(buf->data, '\r', buf->size))
		return;
	for (size_t from = 0; from < buf->size; from++) {
		if (buf->data[from] != '\r')
			buf->data[to++] = buf->data[from];
		else if (buf->data[from + 1] != '\n')
			buf->data[to++] = '\n';
	}
	fs_buf_truncate(buf, to);
}

int fs_text_decode(const void *data, size_t size, char **text, struct fs_error *err)
{
	static const char mark[] = "\xef\xbb\xbf";
	fs_autobuf struct fs_buf out = { 0 };
	struct wide_encoding encoding;
	int r = 0;

	fs_buf_reserve(&out, size);
	if (detect_wide(data, size, &encoding))
		r = add_wide(&out, data, size, encoding, err);
	else if (fs_utf8_valid(data, size) || memchr(data, '\0', size))
		fs_buf_add(&out, data, size);
	else
		r = add_windows_1252(&out, data, size, err);
	if (r < 0)
		return r;
	if (memchr(out.data, '\0', out.size))
		return fs_fail(err, -EBADMSG, "this is not text: it contains a NUL");
	if (fs_after_prefix(fs_buf_text(&out), mark))
		fs_buf_consume(&out, strlen(mark));
	unify_line_ends(&out);
	*text = fs_buf_take(&out);
	return 0;
}

/* In Shift JIS and GBK a character may end in a backslash, which would escape what follows. */
static void add_unreadable(struct fs_buf *out, const uint8_t *line, size_t size)
{
	bool after_lead = false;

	for (size_t at = 0; at < size; at++) {
		if (line[at] >= 0x80 || (after_lead && line[at] == '\\'))
			fs_utf8_add(out, REPLACEMENT);
		else
			fs_buf_add_byte(out, line[at]);
		after_lead = line[at] >= 0x80 && !after_lead;
	}
}

int fs_text_salvage(const void *data, size_t size, char **text, struct fs_error *problem,
		    struct fs_error *err)
{
	fs_autobuf struct fs_buf out = { 0 };
	const uint8_t *bytes = data;
	int r = fs_text_decode(data, size, text, err);

	fs_error_set(problem, "%s", "");
	if (r >= 0 || memchr(data, '\0', size))
		return r;
	for (size_t at = 0, end; at < size; at = end) {
		for (end = at + 1; end < size && bytes[end] != '\n' && bytes[end] != '\r';)
			end++;
		if (fs_utf8_valid((const char *)bytes + at, end - at))
			fs_buf_add(&out, bytes + at, end - at);
		else
			add_unreadable(&out, bytes + at, end - at);
	}
	fs_error_set(problem,
		     "line %zu is in an unknown code page, so some characters cannot be shown",
		     line_at(data, valid_size(data, size)));
	return fs_text_decode(out.data, out.size, text, err);
}

char *fs_text_from_latin1(char *text, const uint8_t *data, size_t size)
{
	char *end = text;

	size = strnlen((const char *)data, size);
	while (size && data[size - 1] == ' ')
		size--;
	for (size_t i = 0; i < size; i++) {
		if (data[i] >= 0x80)
			*end++ = (char)(0xc0 | data[i] >> 6);
		*end++ = (char)(data[i] & 0x80 ? data[i] & 0xbf : data[i]);
	}
	*end = '\0';
	return text;
}

/* macOS and some PDF files give a letter and its accent apart. Gives both as one, or 0. */
static uint8_t compose(uint8_t letter, uint32_t accent)
{
	static const struct {
		uint32_t accent;
		const char *letters, *composed;
	} table[] = {
		{ 0x300, "AEIOUaeiou", "\xc0\xc8\xcc\xd2\xd9\xe0\xe8\xec\xf2\xf9" },
		{ 0x301, "AEIOUYaeiouy", "\xc1\xc9\xcd\xd3\xda\xdd\xe1\xe9\xed\xf3\xfa\xfd" },
		{ 0x302, "AEIOUaeiou", "\xc2\xca\xce\xd4\xdb\xe2\xea\xee\xf4\xfb" },
		{ 0x303, "ANOano", "\xc3\xd1\xd5\xe3\xf1\xf5" },
		{ 0x308, "AEIOUaeiouy", "\xc4\xcb\xcf\xd6\xdc\xe4\xeb\xef\xf6\xfc\xff" },
		{ 0x30a, "Aa", "\xc5\xe5" },
		{ 0x327, "Cc", "\xc7\xe7" },
	};

	FS_ARRAY_FOREACH(row, table) {
		const char *found = row->accent == accent ? strchr(row->letters, letter) : NULL;

		if (found)
			return (uint8_t)row->composed[found - row->letters];
	}
	return 0;
}

int fs_text_to_latin1(const char *text, uint8_t *data, size_t capacity)
{
	size_t size = strlen(text), used = 0;
	uint32_t code;

	for (size_t at = 0, length; at < size; at += length) {
		length = fs_utf8_get(text + at, size - at, &code);
		if (length && used && compose(data[used - 1], code))
			code = compose(data[--used], code);
		if (!length || code > 0xff || fs_text_steers_display(code))
			return -EILSEQ;
		if (used == capacity)
			return -E2BIG;
		data[used++] = (uint8_t)code;
	}
	return (int)used;
}

bool fs_text_steers_display(uint32_t code)
{
	return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
	       (code >= 0x2066 && code <= 0x2069);
}

static char *rewrite(const char *text, bool escape)
{
	size_t size = strlen(text);
	struct fs_buf out = { 0 };
	uint32_t code;

	for (size_t at = 0, length; at < size; at += length ?: 1) {
		length = fs_utf8_get(text + at, size - at, &code);
		if (!length && !escape)
			fs_utf8_add(&out, REPLACEMENT);
		else if (!length)
			fs_buf_printf(&out, "\\x%02x", (uint8_t)text[at]);
		else if (escape && fs_text_steers_display(code))
			fs_buf_printf(&out, code > 0xff ? "\\u%04x" : "\\x%02x", code);
		else
			fs_buf_add(&out, text + at, length);
	}
	return fs_buf_take(&out);
}

char *fs_text_repair(const char *text)
{
	return rewrite(text, false);
}

char *fs_text_printable(const char *text)
{
	return rewrite(text, true);
}

/* wcwidth() needs a UTF-8 locale, which small images lack. */
static size_t columns_of(uint32_t code)
{
	if (code >= 0x300 && code <= 0x36f)
		return 0;
	if ((code >= 0x2e80 && code <= 0xd7a3) || (code >= 0xff00 && code <= 0xff60))
		return 2;
	return 1;
}

size_t fs_text_width(const char *text)
{
	size_t size = strlen(text), width = 0;
	uint32_t code;

	for (size_t at = 0; at < size; width += columns_of(code))
		at += fs_utf8_get(text + at, size - at, &code) ?: 1;
	return width;
}

/* Text that is pasted from a web page or a PDF has no-break spaces. */
static size_t blank_size(const char *text)
{
	if (*text && strchr(" \t\n\v\f\r", *text))
		return 1;
	return fs_after_prefix(text, "\u00a0") ? strlen("\u00a0") : 0;
}

char *fs_text_trim(char *text)
{
	char *end;

	while (blank_size(text))
		text += blank_size(text);
	end = text;
	for (char *at = text; *at; at += blank_size(at) ?: 1) {
		if (!blank_size(at))
			end = at + 1;
	}
	*end = '\0';
	return text;
}

void fs_text_add_csv(struct fs_buf *buf, const char *text)
{
	fs_autofree char *safe = fs_text_printable(text);
	bool quote = strpbrk(safe, "\",;");

	if (quote)
		fs_buf_add_byte(buf, '"');
	if (*safe && strchr("=+-@", *safe))
		fs_buf_add_byte(buf, '\'');
	for (const char *p = safe; *p; p++) {
		if (*p == '"')
			fs_buf_add_byte(buf, '"');
		fs_buf_add_byte(buf, (uint8_t)*p);
	}
	if (quote)
		fs_buf_add_byte(buf, '"');
}
