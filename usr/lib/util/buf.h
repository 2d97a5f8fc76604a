/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A growing buffer of bytes or text. Zeroed, it is empty. Its data always ends in an uncounted NUL.
 */
#pragma once

#include <stdarg.h>

#include "util/macro.h"

struct fs_buf {
	uint8_t *data;
	size_t size;
	size_t capacity;
};

/* Frees the data and leaves the buffer empty. */
void fs_buf_clear(struct fs_buf *buf);
#define fs_autobuf fs_scoped(fs_buf_clear)

/* Makes room for @size more bytes and gives their address; fs_buf_commit() counts those used. */
uint8_t *fs_buf_reserve(struct fs_buf *buf, size_t size) __attribute__((returns_nonnull));
void fs_buf_commit(struct fs_buf *buf, size_t size);

void fs_buf_add(struct fs_buf *buf, const void *data, size_t size);
void fs_buf_add_byte(struct fs_buf *buf, uint8_t byte);
void fs_buf_add_be(struct fs_buf *buf, size_t size, uint64_t value);
void fs_buf_add_text(struct fs_buf *buf, const char *text);
void fs_buf_printf(struct fs_buf *buf, const char *format, ...) fs_printf(2, 3);

/* Adds @text, after @separator unless the buffer is empty. */
void fs_buf_join(struct fs_buf *buf, const char *separator, const char *text);

/* Drops the first @size bytes, or all but the first @size. */
void fs_buf_consume(struct fs_buf *buf, size_t size);
void fs_buf_truncate(struct fs_buf *buf, size_t size);

/* The content as a string, never NULL. The second hands it to the caller and empties the buffer. */
const char *fs_buf_text(const struct fs_buf *buf) __attribute__((returns_nonnull));
char *fs_buf_take(struct fs_buf *buf) __attribute__((returns_nonnull));
