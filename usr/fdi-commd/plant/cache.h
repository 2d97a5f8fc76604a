/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What has been read from devices. Nothing is read unless a client asks for it or samples it, and
 * then once for all of them. No function here waits: it asks for what is missing and gives
 * STATUS_PENDING, and request_wake_all() follows when that has come.
 */
#pragma once

#include "fdi-commd/model/node.h"
#include "fdi-commd/plant/plant.h"

/* A kind of data. A device may have several items of it, by name. */
struct source {
	const char *name;
	/* The most names that one fetch takes. */
	size_t batch;
	/* How old an item may be for cache_known(); 0 for any age. */
	int64_t keep_us;
	/* Sets a member of @items for each of @names, an array. It may wait. */
	int (*fetch)(struct device *device, json_t *names, json_t *items, struct fs_error *err);
};

struct reading {
	/* Valid until the next wait. */
	json_t *json;
	int64_t time_us;
};

/*
 * An item as it is now: for a Read request no older than its maxAge, and for a monitored item about
 * as old as the poll interval.
 */
UA_StatusCode cache_current(struct device *device, const struct source *source, const char *name,
			    struct reading *reading);

/* The same for a sample of an item that cache_put() keeps current. */
UA_StatusCode cache_streamed(struct device *device, const struct source *source, const char *name,
			     struct reading *reading);

/*
 * An item that gives the model its shape: the last good one, even if the device has fallen silent.
 */
UA_StatusCode cache_known(struct device *device, const struct source *source, const char *name,
			  json_t **json);

/* The last good item, or NULL, without asking for it. */
json_t *cache_peek(struct device *device, const struct source *source, const char *name);

/* Enters an item that came unasked and takes it over, or with NULL the failure @status. */
void cache_put(struct device *device, const struct source *source, const char *name, json_t *json,
	       UA_StatusCode status);

/* After a write: no request gets what was read before. */
void cache_expire(struct device *device);

void cache_clear(struct device *device);
