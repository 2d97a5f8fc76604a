/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Cuts a stream of bytes into XML documents, each in UTF-8, an 8-bit encoding or UTF-16.
 *
 * A document ends with the end tag of its root, however wrong the rest is. One that never ends is
 * cut off by the next XML declaration or FDT element, so that it spoils no other.
 */
#pragma once

#include "xml/xml.h"

#define FDT_DOCUMENT_MAX (4 << 20)

struct fdt_stream;

struct fdt_stream *fdt_stream_new(void);
void fdt_stream_free(struct fdt_stream *stream);
FS_DEFINE_CLEANUP(struct fdt_stream *, fdt_stream_free);

void fdt_stream_feed(struct fdt_stream *stream, const void *data, size_t size);

/* No more will be fed. */
void fdt_stream_end(struct fdt_stream *stream);

/*
 * Gives 1 and a document, 0 if none is complete, or the error of one; the stream goes on after it.
 */
int fdt_stream_next(struct fdt_stream *stream, xmlDoc **doc, struct fs_error *err);
