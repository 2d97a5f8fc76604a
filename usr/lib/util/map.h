/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A hash table from byte strings to pointers. Zeroed, it is empty. It copies keys, not values. */
#pragma once

#include <string.h>

#include "util/macro.h"

struct fs_map_entry;

struct fs_map {
	struct fs_map_entry **buckets;
	size_t n_buckets;
	size_t count;
};

/* It differs from run to run, so that a crafted file cannot count on collisions. */
uint32_t fs_map_hash(const void *data, size_t size);

/* Empties the map, passing each value to @free_value unless that is NULL. */
void fs_map_clear(struct fs_map *map, void (*free_value)(void *));

void *fs_map_get_bytes(const struct fs_map *map, const void *key, size_t size);

/* These give the value that was there, or NULL. */
void *fs_map_put_bytes(struct fs_map *map, const void *key, size_t size, void *value);
void *fs_map_remove_bytes(struct fs_map *map, const void *key, size_t size);

/* Calls @visit for each value, in no set order. It must not change the map. */
void fs_map_visit(const struct fs_map *map, void (*visit)(void *value, void *context),
		  void *context);

static inline void *fs_map_get(const struct fs_map *map, const char *key)
{
	return fs_map_get_bytes(map, key, strlen(key));
}

static inline void *fs_map_put(struct fs_map *map, const char *key, void *value)
{
	return fs_map_put_bytes(map, key, strlen(key), value);
}

static inline void *fs_map_remove(struct fs_map *map, const char *key)
{
	return fs_map_remove_bytes(map, key, strlen(key));
}
