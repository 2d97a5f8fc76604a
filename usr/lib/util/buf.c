// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/buf.h"

#include <stdio.h>
#include <string.h>

#include "util/alloc.h"
#include "util/bytes.h"

#define MIN_CAPACITY 64

void fs_buf_clear(struct fs_buf *buf)
{
	free(buf->data);
	*buf = (struct fs_buf){ 0 };
}

uint8_t *fs_buf_reserve(struct fs_buf *buf, size_t size)
{
	size_t needed = buf->size + size + 1;

	if (!buf->data || needed > buf->capacity) {
		buf->capacity = FS_MAX(needed, FS_MAX(buf->capacity * 2, MIN_CAPACITY));
		buf->data = fs_realloc(buf->data, buf->capacity, 1);
		buf->data[buf->size] = '\0';
	}
	return buf->data + buf->size;
}

void fs_buf_commit(struct fs_buf *buf, size_t size)
{
	buf->size += size;
	buf->data[buf->size] = '\0';
}

void fs_buf_add(struct fs_buf *buf, const void *data, size_t size)
{
	uint8_t *end = fs_buf_reserve(buf, size);

	if (size)
		memcpy(end, data, size);
	fs_buf_commit(buf, size);
}

void fs_buf_add_byte(struct fs_buf *buf, uint8_t byte)
{
	*fs_buf_reserve(buf, 1) = byte;
	fs_buf_commit(buf, 1);
}

void fs_buf_add_be(struct fs_buf *buf, size_t size, uint64_t value)
{
	fs_put_be(fs_buf_reserve(buf, size), size, value);
	fs_buf_commit(buf, size);
}

void fs_buf_add_text(struct fs_buf *buf, const char *text)
{
	fs_buf_add(buf, text, strlen(text));
}

static fs_printf(2, 0) void add_formatted(struct fs_buf *buf, const char *format, va_list args)
{
	fs_autofree char *text = fs_vformat(format, args);

	fs_buf_add_text(buf, text);
}

void fs_buf_printf(struct fs_buf *buf, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	add_formatted(buf, format, args);
	va_end(args);
}

void fs_buf_join(struct fs_buf *buf, const char *separator, const char *text)
{
	if (buf->size)
		fs_buf_add_text(buf, separator);
	fs_buf_add_text(buf, text);
}

void fs_buf_consume(struct fs_buf *buf, size_t size)
{
	if (!size)
		return;
	buf->size -= size;
	memmove(buf->data, buf->data + size, buf->size + 1);
}

void fs_buf_truncate(struct fs_buf *buf, size_t size)
{
	if (size >= buf->size)
		return;
	buf->size = size;
	buf->data[size] = '\0';
}

const char *fs_buf_text(const struct fs_buf *buf)
{
	return buf->data ? (const char *)buf->data : "";
}

char *fs_buf_take(struct fs_buf *buf)
{
	char *text = buf->data ? (char *)buf->data : fs_new(char);

	*buf = (struct fs_buf){ 0 };
	return text;
}
