/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Log lines go to the journal, with fields, when standard error leads there, and else to standard
 * error. Any text is safe in them. FIELDSTACK_LOG=error|warning|notice|info|debug sets the level.
 */
#pragma once

#include <syslog.h>

#include "util/macro.h"

/*
 * The least urgent priority that is shown, unless the environment says otherwise. LOG_INFO at
 * first.
 */
void fs_log_set_level(int priority);

/* @fields is NULL, or names and values in turn up to a NULL name. A NULL value is left out. */
void fs_log_fields(int priority, const char *const *fields, const char *format, ...)
	fs_printf(3, 4);

#define fs_log(priority, ...) fs_log_fields(priority, NULL, __VA_ARGS__)
#define FS_LOG_FIELDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* Lets ten lines in ten seconds pass, for what a peer can cause at will. Zeroed, it is ready. */
struct fs_log_limit {
	int64_t since_us;
	unsigned int count;
};

bool fs_log_allow(struct fs_log_limit *limit);
