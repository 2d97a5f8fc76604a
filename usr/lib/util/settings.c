// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/settings.h"

#include <ctype.h>
#include <inttypes.h>

#include "util/alloc.h"
#include "util/clock.h"
#include "util/parse.h"
#include "util/suggest.h"
#include "util/text.h"

void fs_strings_add(struct fs_strings *strings, const char *text)
{
	*fs_append(strings->items, strings->count) = fs_strdup(text);
}

void fs_strings_clear(struct fs_strings *strings)
{
	for (size_t i = 0; i < strings->count; i++)
		free(strings->items[i]);
	free(strings->items);
	*strings = (struct fs_strings){ 0 };
}

static int store_duration(const struct fs_setting *setting, int64_t *field, const char *value,
			  struct fs_error *err)
{
	int64_t us;
	int r = fs_parse_duration(value, &us, err);

	if (r < 0)
		return r;
	if (us < setting->min || (setting->max && us > setting->max))
		return fs_fail(err, -EINVAL, "%s is outside %gs to %gs", value,
			       (double)setting->min / FS_SECOND, (double)setting->max / FS_SECOND);
	*field = us;
	return 0;
}

static int store(const struct fs_setting *setting, void *target, const char *value,
		 struct fs_error *err)
{
	void *field = (char *)target + setting->offset;
	int r;

	switch (setting->type) {
	case FS_SETTING_BOOL:
		return fs_parse_bool(value, field, err);
	case FS_SETTING_INT:
		return fs_parse_int(value, setting->min, setting->max, field, err);
	case FS_SETTING_DOUBLE:
		return fs_parse_double(value, field, err);
	case FS_SETTING_DURATION:
		return store_duration(setting, field, value, err);
	case FS_SETTING_STRING:
		if (setting->max && (int64_t)strlen(value) > setting->max)
			return fs_fail(err, -EINVAL, "longer than %" PRId64 " bytes", setting->max);
		fs_replace(field, value);
		break;
	case FS_SETTING_CHOICE:
		r = fs_parse_choice(value, setting->choices, err);
		if (r < 0)
			return r;
		*(int *)field = r;
		break;
	case FS_SETTING_LIST:
		if (*value)
			fs_strings_add(field, value);
		else
			fs_strings_clear(field);
		break;
	}
	return 0;
}

void fs_settings_defaults(const struct fs_setting *table, void *target)
{
	for (; table->key; table++) {
		/* A default that its own table refuses is a bug. */
		if (table->fallback && store(table, target, table->fallback, NULL) < 0)
			abort();
	}
}

void fs_settings_clear(const struct fs_setting *table, void *target)
{
	for (; table->key; table++) {
		void *field = (char *)target + table->offset;

		if (table->type == FS_SETTING_STRING)
			fs_replace(field, NULL);
		else if (table->type == FS_SETTING_LIST)
			fs_strings_clear(field);
	}
}

static int fold(char c)
{
	return c == '-' ? '_' : tolower((uint8_t)c);
}

static const struct fs_setting *find_setting(const struct fs_setting *table, const char *key)
{
	for (; table->key; table++) {
		size_t i = 0;

		while (key[i] && fold(key[i]) == fold(table->key[i]))
			i++;
		if (!key[i] && !table->key[i])
			return table;
	}
	return NULL;
}

static int refuse_key(const struct fs_setting *table, const char *key, struct fs_error *err)
{
	struct fs_suggest suggest = { .typed = key };
	fs_autobuf struct fs_buf all = { 0 };

	for (; table->key; table++) {
		fs_suggest_offer(&suggest, table->key);
		fs_buf_join(&all, ", ", table->key);
	}
	if (suggest.count)
		return fs_fail(err, -EINVAL, "unknown setting '%s'%s", key,
			       fs_suggest_text(&suggest));
	return fs_fail(err, -EINVAL, "unknown setting '%s'; there are %s", key,
		       all.size ? fs_buf_text(&all) : "none");
}

int fs_settings_set(const struct fs_setting *table, void *target, const char *key,
		    const char *value, struct fs_error *err)
{
	const struct fs_setting *setting = find_setting(table, key);
	int r;

	if (!setting)
		return refuse_key(table, key, err);
	r = store(setting, target, value, err);
	return r < 0 ? fs_fail_within(err, r, "%s", setting->key) : 0;
}

/* A drop-in overrides a key, but the same file giving it twice is a slip. */
static const struct fs_ini_entry *earlier_twin(const struct fs_ini_section *section,
					       const struct fs_ini_entry *entry)
{
	for (const struct fs_ini_entry *other = section->entries; other < entry; other++) {
		if (other->place.file == entry->place.file && !strcmp(other->key, entry->key))
			return other;
	}
	return NULL;
}

int fs_settings_apply(const struct fs_setting *table, void *target,
		      const struct fs_ini_section *section, struct fs_error *err)
{
	for (size_t i = 0; i < section->n_entries; i++) {
		const struct fs_ini_entry *entry = &section->entries[i], *twin = NULL;
		const struct fs_setting *setting = find_setting(table, entry->key);

		if (setting && setting->type != FS_SETTING_LIST)
			twin = earlier_twin(section, entry);
		if (twin)
			return fs_ini_fail(err, entry, "%s is already set on line %u", entry->key,
					   twin->place.line);
		if (fs_settings_set(table, target, entry->key, entry->value, err) < 0)
			return fs_ini_locate(err, entry);
	}
	return 0;
}

static json_t *value_of(const struct fs_setting *setting, const void *field)
{
	const struct fs_strings *strings = field;
	json_t *list;

	switch (setting->type) {
	case FS_SETTING_BOOL:
		return json_boolean(*(const bool *)field);
	case FS_SETTING_INT:
	case FS_SETTING_DURATION:
		return json_integer(*(const int64_t *)field);
	case FS_SETTING_DOUBLE:
		return fs_json_double(*(const double *)field);
	case FS_SETTING_STRING:
		return fs_json_string(*(char *const *)field);
	case FS_SETTING_CHOICE:
		return fs_json_string(setting->choices[*(const int *)field]);
	case FS_SETTING_LIST:
		break;
	}
	list = json_array();
	for (size_t i = 0; i < strings->count; i++)
		json_array_append_new(list, fs_json_string(strings->items[i]));
	return list;
}

void fs_settings_to_json(const struct fs_setting *table, const void *target, json_t *object)
{
	for (; table->key; table++) {
		fs_autofree char *key = fs_format("%s%s", table->key,
						  table->type == FS_SETTING_DURATION ? "_us" : "");

		if (!table->secret)
			fs_json_set(object, key,
				    value_of(table, (const char *)target + table->offset));
	}
}
