/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * One table gives each setting's key, type, default and range, and fills a structure from a
 * settings file, the options of a link spec or the command line. A table ends with a zeroed entry.
 */
#pragma once

#include "util/ini.h"
#include "util/json.h"

enum fs_setting_type {
	FS_SETTING_BOOL, /* bool */
	FS_SETTING_INT, /* int64_t, from min to max */
	FS_SETTING_DOUBLE, /* double */
	FS_SETTING_DURATION, /* int64_t microseconds, from min to max */
	FS_SETTING_STRING, /* char *, owned; max, if set, bounds its bytes */
	FS_SETTING_CHOICE, /* int or enum: an index into choices */
	FS_SETTING_LIST, /* struct fs_strings: each use adds one, and an empty value clears it */
};

struct fs_strings {
	char **items;
	size_t count;
};

struct fs_setting {
	const char *key;
	enum fs_setting_type type;
	size_t offset;
	/* The default, as a user would type it. NULL leaves the field alone. */
	const char *fallback;
	int64_t min, max;
	const char *const *choices;
	/* Left out by fs_settings_to_json(). */
	bool secret;
};

/* FS_SETTING("retries", INT, struct options, retries, .fallback = "3", .max = 10) */
#define FS_SETTING(name, kind, structure, member, ...)                                           \
	{                                                                                        \
		.key = (name), .type = FS_SETTING_##kind, .offset = offsetof(structure, member), \
		__VA_ARGS__                                                                      \
	}

void fs_settings_defaults(const struct fs_setting *table, void *target);

/* Frees the strings and lists of @target. */
void fs_settings_clear(const struct fs_setting *table, void *target);

/* Keys match in any case, with '-' for '_'. Fails with -EINVAL, and says which keys there are. */
int fs_settings_set(const struct fs_setting *table, void *target, const char *key,
		    const char *value, struct fs_error *err);

/* Sets all keys of a section; errors give file and line. Defaults are not applied. */
int fs_settings_apply(const struct fs_setting *table, void *target,
		      const struct fs_ini_section *section, struct fs_error *err);

/* Adds the values to @object. A duration appears as KEY_us. */
void fs_settings_to_json(const struct fs_setting *table, const void *target, json_t *object);

void fs_strings_add(struct fs_strings *strings, const char *text);
void fs_strings_clear(struct fs_strings *strings);
