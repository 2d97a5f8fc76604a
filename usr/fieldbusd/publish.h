/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What links and devices tell their subscribers. None of this waits, and times are times of day. */
#pragma once

#include "fieldbusd/device.h"

struct publication {
	/* NULL if the sender is not known. */
	struct device *device;
	int64_t time_us;
	const void *data;
	size_t size;
	/* FOUNDATION Fieldbus alone; with a NULL kind the other two are left out. */
	const char *kind;
	int vfd;
	int64_t index;
};

/* For Subscribe. */
void publish_data(struct link *link, const struct publication *publication);

/* Whether a client subscribes to or watches the device with @key; with NULL, the whole link. */
bool publish_is_awaited(struct link *link, const char *key);

/* For Watch: takes over an array of Variable. Decode only if device_is_watched(). */
void publish_values(struct device *device, int64_t time_us, json_t *variables);
bool device_is_watched(const struct device *device);

/* For Monitor. @error is NULL for a sound frame. */
void publish_frame(struct link *link, const char *format, bool sent, int64_t time_us,
		   const void *data, size_t size, const char *error);

/* For Events and the log: a Problem that arose outside a scan. */
void publish_problem(struct link *link, int address, const char *kind, const char *format, ...)
	fs_printf(4, 5);
