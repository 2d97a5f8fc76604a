/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* One frame, whether it comes from a live link or from a capture, and where it can go. */
#pragma once

#include "capture/file.h"
#include "fieldctl/monitor/decoder.h"

/* What stands before the format in the description of an interface that the monitor wrote. */
#define MONITOR_DESCRIPTION_PREFIX "Fieldstack "

/* The strings may be NULL. */
struct monitor_record {
	const struct monitor_decoder *decoder;
	/* The number of the packet that completed the frame, from 1; 0 on a live link. */
	int64_t packet;
	int64_t time_us;
	const char *link;
	enum capture_direction direction;
	const char *source;
	const char *destination;
	const uint8_t *data;
	size_t size;
	/* What was wrong with the frame before any decoding. */
	const char *error;
};

/* NULL if the format has none. */
const struct monitor_decoder *monitor_find_decoder(const char *format);

/* Appends one line: JSON, or text that is safe for a terminal. */
void monitor_format(const struct monitor_record *record, bool json, struct fs_buf *line);

struct monitor_saver;

/* Writes pcapng to @fd, which stays the caller's. */
int monitor_saver_new(int fd, struct monitor_saver **saver, struct fs_error *err);
void monitor_saver_free(struct monitor_saver *saver);
FS_DEFINE_CLEANUP(struct monitor_saver *, monitor_saver_free);
int monitor_save(struct monitor_saver *saver, const struct monitor_record *record,
		 struct fs_error *err);

struct monitor_replay {
	/* One more port on which to expect a format, unless 0. */
	uint16_t port;
	const struct monitor_decoder *port_decoder;
	/* Gives 0 to go on, 1 to stop, or an error. */
	int (*emit)(void *context, const struct monitor_record *record, struct fs_error *err);
	void *context;

	/*
	 * Results: all packets, those of an unknown link type, and those that could not be opened.
	 */
	int64_t packets;
	int64_t foreign;
	int64_t unreadable;
};

/* Emits the frames of a capture. Those before a damaged part of the file still come out. */
int monitor_replay(FILE *file, struct monitor_replay *replay, struct fs_error *err);
