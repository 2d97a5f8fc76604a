// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/map.h"

#include "util/alloc.h"

#define FIRST_BUCKETS 8

struct fs_map_entry {
	struct fs_map_entry *next;
	void *value;
	uint32_t hash;
	uint32_t size;
	uint8_t key[];
};

/* FNV-1a, seeded by an address. */
uint32_t fs_map_hash(const void *data, size_t size)
{
	uint64_t hash = 0xcbf29ce484222325 ^ (uintptr_t)fs_map_hash;
	const uint8_t *key = data;

	for (size_t i = 0; i < size; i++)
		hash = (hash ^ key[i]) * 0x100000001b3;
	return (uint32_t)(hash ^ hash >> 32);
}

/* The link that points to the entry, or the end of its chain. */
static struct fs_map_entry **find(const struct fs_map *map, const void *key, size_t size,
				  uint32_t hash)
{
	struct fs_map_entry **link = &map->buckets[hash & (map->n_buckets - 1)];

	for (; *link; link = &(*link)->next) {
		if ((*link)->hash == hash && (*link)->size == size &&
		    !memcmp((*link)->key, key, size))
			break;
	}
	return link;
}

static void grow(struct fs_map *map)
{
	size_t n_buckets = map->n_buckets ? map->n_buckets * 2 : FIRST_BUCKETS;
	struct fs_map_entry **buckets = fs_new_array(struct fs_map_entry *, n_buckets);

	for (size_t i = 0; i < map->n_buckets; i++) {
		while (map->buckets[i]) {
			struct fs_map_entry *entry = map->buckets[i];

			map->buckets[i] = entry->next;
			entry->next = buckets[entry->hash & (n_buckets - 1)];
			buckets[entry->hash & (n_buckets - 1)] = entry;
		}
	}
	free(map->buckets);
	map->buckets = buckets;
	map->n_buckets = n_buckets;
}

void fs_map_clear(struct fs_map *map, void (*free_value)(void *))
{
	for (size_t i = 0; i < map->n_buckets; i++) {
		while (map->buckets[i]) {
			struct fs_map_entry *entry = map->buckets[i];

			map->buckets[i] = entry->next;
			if (free_value)
				free_value(entry->value);
			free(entry);
		}
	}
	free(map->buckets);
	*map = (struct fs_map){ 0 };
}

void *fs_map_get_bytes(const struct fs_map *map, const void *key, size_t size)
{
	struct fs_map_entry *entry =
		map->count ? *find(map, key, size, fs_map_hash(key, size)) : NULL;

	return entry ? entry->value : NULL;
}

void *fs_map_put_bytes(struct fs_map *map, const void *key, size_t size, void *value)
{
	uint32_t hash = fs_map_hash(key, size);
	struct fs_map_entry **link;
	void *old;

	if (map->count >= map->n_buckets)
		grow(map);
	link = find(map, key, size, hash);
	if (!*link) {
		*link = fs_calloc(1, sizeof(**link) + size);
		(*link)->hash = hash;
		(*link)->size = (uint32_t)size;
		memcpy((*link)->key, key, size);
		map->count++;
	}
	old = (*link)->value;
	(*link)->value = value;
	return old;
}

void *fs_map_remove_bytes(struct fs_map *map, const void *key, size_t size)
{
	struct fs_map_entry **link =
		map->count ? find(map, key, size, fs_map_hash(key, size)) : NULL;
	fs_autofree struct fs_map_entry *entry = link ? *link : NULL;

	if (!entry)
		return NULL;
	*link = entry->next;
	map->count--;
	return entry->value;
}

void fs_map_visit(const struct fs_map *map, void (*visit)(void *value, void *context),
		  void *context)
{
	for (size_t i = 0; i < map->n_buckets; i++) {
		for (struct fs_map_entry *entry = map->buckets[i]; entry; entry = entry->next)
			visit(entry->value, context);
	}
}
