/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Text. Inside Fieldstack all of it is UTF-8. */
#pragma once

#include <string.h>

#include "util/buf.h"
#include "util/error.h"

/*
 * Turns a saved text file into UTF-8 with "\n" line ends. It takes UTF-8 and UTF-16 with or without
 * a byte-order mark, UTF-32 with one, and else Windows-1252, which includes Latin-1; CRLF or CR.
 * Fails with -EBADMSG if the data is not text, or plainly in another code page. The caller frees
 * *@text.
 */
int fs_text_decode(const void *data, size_t size, char **text, struct fs_error *err);

/*
 * The same for a vendor's file, which its user cannot save anew. In another code page, all but
 * ASCII becomes U+FFFD in each line that is not UTF-8. @problem, unless NULL, then says so; else it
 * is "".
 */
int fs_text_salvage(const void *data, size_t size, char **text, struct fs_error *problem,
		    struct fs_error *err);

/* Reads one character and gives its length in bytes, or 0 if @text does not start with one. */
size_t fs_utf8_get(const char *text, size_t size, uint32_t *code);
void fs_utf8_add(struct fs_buf *buf, uint32_t code);
bool fs_utf8_valid(const char *text, size_t size);

/*
 * Decodes a device's string, which ends after @size bytes or at a NUL, without the blanks that pad
 * it. @text needs 2 * @size + 1 bytes, and is returned.
 */
char *fs_text_from_latin1(char *text, const uint8_t *data, size_t size);

/* Gives the number of bytes, -EILSEQ unless all is printable Latin-1, or -E2BIG. */
int fs_text_to_latin1(const char *text, uint8_t *data, size_t capacity);

/* A copy that is valid UTF-8: each stray byte becomes U+FFFD. */
char *fs_text_repair(const char *text);

/*
 * A copy that is safe for one line of a terminal or log: control characters, direction overrides
 * and stray bytes become \xNN or \uNNNN.
 */
char *fs_text_printable(const char *text);

/* Whether a character is one of those. */
bool fs_text_steers_display(uint32_t code);

/* The terminal columns that printable text takes. */
size_t fs_text_width(const char *text);

/* Cuts white space from both ends, in place, and gives the new start. */
char *fs_text_trim(char *text);

/* Appends a CSV field, quoted as needed and defused if a spreadsheet would take it as a formula. */
void fs_text_add_csv(struct fs_buf *buf, const char *text);

/* NULL equals only NULL. */
static inline bool fs_streq(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

/* What follows @prefix in @text, or NULL. */
static inline const char *fs_after_prefix(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) ? NULL : text + strlen(prefix);
}
