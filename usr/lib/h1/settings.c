// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "h1/settings.h"

#include <strings.h>

#include "util/alloc.h"
#include "util/parse.h"
#include "util/suggest.h"

/* Room for a value with its status, as this stack publishes it. */
#define DEFAULT_LENGTH 16
#define COMPEL_WORDS 4
/* With the two bytes of the no-break space, which text copied from a document has. */
#define BLANKS " \t\xc2\xa0"

const char *const h1_role_names[] = { "listen", "host", "link_master", NULL };

int h1_role_parse(const char *text, struct fs_error *err)
{
	if (!strcasecmp(text, "link-master"))
		return FIELDLINK_H1_ROLE_LINK_MASTER;
	return fs_parse_choice(text, h1_role_names, err);
}

int h1_settings_check(const struct h1_config *config, struct fs_error *err)
{
	char cause[H1_CAUSE_SIZE];
	int ret = h1_config_check(config, cause);

	if (ret == 0)
		return 0;
	return fs_fail(err, -EINVAL, "%s%s", ret == -ENOSPC ? "the schedule does not fit: " : "",
		       cause);
}

static int find_param(const char *name, struct fs_error *err)
{
	struct fs_suggest suggest = { .typed = name };

	for (int i = 1; i < H1_PARAMS; i++) {
		if (!strcmp(name, h1_params[i].name))
			return i;
		fs_suggest_offer(&suggest, h1_params[i].name);
	}
	return fs_fail(err, -EINVAL, "there is no link parameter '%s'%s", name,
		       fs_suggest_text(&suggest));
}

static int add_slot(struct h1_config *config, const int64_t fields[COMPEL_WORDS],
		    struct fs_error *err)
{
	size_t at = config->slot_count;

	if (at == FIELDLINK_H1_SLOTS_MAX)
		return fs_fail(err, -EINVAL, "a schedule has %d entries at most",
			       FIELDLINK_H1_SLOTS_MAX);
	for (; at && config->slots[at - 1].offset_us > fields[0]; at--)
		config->slots[at] = config->slots[at - 1];
	config->slots[at] = (struct fieldlink_h1_slot){ (u32)fields[0], (u8)fields[1],
							(u8)fields[2], (u16)fields[3] };
	config->slot_count++;
	return 0;
}

static int read_link_key(struct h1_config *config, const struct fs_ini_entry *entry,
			 struct fs_error *err)
{
	int64_t value;
	int found;

	if (!strcmp(entry->key, "role")) {
		found = h1_role_parse(entry->value, err);
		if (found >= 0)
			config->role = found;
		return found;
	}
	found = find_param(entry->key, err);
	if (found < 0)
		return found;
	if (fs_parse_int(entry->value, h1_params[found].min, h1_params[found].max, &value, err) < 0)
		return fs_fail_within(err, -EINVAL, "%s", entry->key);
	config->params[found] = (u32)value;
	return 0;
}

static int parse_time(const char *text, int64_t *us, struct fs_error *err)
{
	if (fs_parse_duration(text, us, err) < 0)
		return -EINVAL;
	if (*us > H1_MACROCYCLE_MAX_US)
		return fs_fail(err, -EINVAL, "%s is beyond the longest macrocycle, %d s", text,
			       H1_MACROCYCLE_MAX_US / 1000000);
	return 0;
}

/* "OFFSET NODE SELECTOR [LENGTH]". @next_us is where the entry of the line before ends. */
static int read_compel(struct h1_config *config, const char *value, int64_t *next_us,
		       struct fs_error *err)
{
	static const int64_t limits[COMPEL_WORDS] = { 0, UINT8_MAX, UINT8_MAX, H1_DATA_MAX };
	int64_t fields[COMPEL_WORDS] = { *next_us, 0, 0, DEFAULT_LENGTH };
	fs_autofree char *copy = fs_strdup(value);
	char *words[COMPEL_WORDS + 1], *rest = copy;
	struct fieldlink_h1_slot slot = { 0 };
	size_t count = 0;

	while (count <= COMPEL_WORDS && (words[count] = strtok_r(rest, BLANKS, &rest)))
		count++;
	if (count < COMPEL_WORDS - 1 || count > COMPEL_WORDS)
		return fs_fail(err, -EINVAL, "compel takes OFFSET NODE SELECTOR [LENGTH]");
	if (strcasecmp(words[0], "next") != 0 && parse_time(words[0], &fields[0], err) < 0)
		return -EINVAL;
	for (size_t i = 1; i < count; i++) {
		if (fs_parse_int(words[i], 0, limits[i], &fields[i], err) < 0)
			return -EINVAL;
	}
	slot.length = (u16)fields[3];
	*next_us = FS_MIN(fields[0] + (int64_t)(h1_compel_ns(config, &slot) / H1_US), UINT32_MAX);
	return add_slot(config, fields, err);
}

static int read_schedule(struct h1_config *config, const struct fs_ini_section *section,
			 struct fs_error *err)
{
	int64_t macrocycle_us = 0, next_us = 0;

	config->slot_count = 0;
	for (size_t i = 0; i < section->n_entries; i++) {
		const struct fs_ini_entry *entry = &section->entries[i];
		int ret;

		if (!strcmp(entry->key, "macrocycle"))
			ret = parse_time(entry->value, &macrocycle_us, err);
		else if (!strcmp(entry->key, "compel"))
			ret = read_compel(config, entry->value, &next_us, err);
		else
			ret = fs_fail(err, -EINVAL,
				      "a schedule has the keys macrocycle and compel, not '%s'",
				      entry->key);
		if (ret < 0)
			return fs_ini_locate(err, entry);
	}
	if (config->slot_count && !macrocycle_us)
		return fs_ini_fail(err, section, "the schedule needs a macrocycle");
	config->macrocycle_us = (u32)macrocycle_us;
	return 0;
}

int h1_settings_read(struct h1_config *config, const struct fs_ini *ini, const char *path,
		     struct fs_error *err)
{
	const struct fs_ini_section *schedule = NULL;

	if (!ini->n_sections)
		return fs_fail(err, -EINVAL, "%s has neither [link] nor [schedule]", path);
	for (size_t i = 0; i < ini->n_sections; i++) {
		const struct fs_ini_section *section = &ini->sections[i];

		if (!strcmp(section->kind, "schedule") && !schedule) {
			schedule = section;
			continue;
		}
		if (strcmp(section->kind, "link") != 0)
			return fs_ini_fail(err, section,
					   "only [link] and one [schedule] may stand here");
		for (size_t k = 0; k < section->n_entries; k++) {
			if (read_link_key(config, &section->entries[k], err) < 0)
				return fs_ini_locate(err, &section->entries[k]);
		}
	}
	/* Last, because "next" depends on the link's parameters. */
	if (schedule && read_schedule(config, schedule, err) < 0)
		return -EINVAL;
	if (h1_settings_check(config, err) < 0)
		return fs_fail_within(err, -EINVAL, "%s", path);
	return 0;
}

int h1_settings_load(struct h1_config *config, const char *path, struct fs_error *err)
{
	fs_cleanup(fs_ini_free) struct fs_ini *ini = NULL;

	return fs_ini_load(path, 0, &ini, err) ?: h1_settings_read(config, ini, path, err);
}

void h1_settings_to_json(const struct h1_config *config, json_t *object)
{
	json_t *parameters = json_object(), *slots = json_array();

	for (int i = 1; i < H1_PARAMS; i++)
		fs_json_set_int(parameters, h1_params[i].name, config->params[i]);
	for (const struct fieldlink_h1_slot *slot = config->slots;
	     slot < config->slots + config->slot_count; slot++)
		json_array_append_new(slots, json_pack("{sIsisisi}", "offset_us",
						       (json_int_t)slot->offset_us, "node",
						       slot->node, "selector", slot->selector,
						       "length", slot->length));
	fs_json_set_string(object, "role", h1_role_names[config->role]);
	fs_json_set(object, "parameters", parameters);
	fs_json_set(object, "schedule",
		    json_pack("{sIso}", "macrocycle_us", (json_int_t)config->macrocycle_us, "slots",
			      slots));
}

static int schedule_from_json(struct h1_config *config, const json_t *schedule,
			      struct fs_error *err)
{
	static const char *const keys[COMPEL_WORDS] = { "offset_us", "node", "selector", "length" };
	static const int64_t limits[COMPEL_WORDS] = { H1_MACROCYCLE_MAX_US, UINT8_MAX, UINT8_MAX,
						      H1_DATA_MAX };
	int64_t macrocycle_us = 0, fields[COMPEL_WORDS] = { 0 };
	json_t *slot;
	size_t i;

	if (fs_json_get_bounded(schedule, "macrocycle_us", 0, limits[0], &macrocycle_us, err) < 0)
		return -EINVAL;
	config->macrocycle_us = (u32)macrocycle_us;
	config->slot_count = 0;
	json_array_foreach(json_object_get(schedule, "slots"), i, slot) {
		for (size_t k = 0; k < COMPEL_WORDS; k++) {
			if (fs_json_get_bounded(slot, keys[k], 0, limits[k], &fields[k], err) < 0)
				return -EINVAL;
		}
		if (add_slot(config, fields, err) < 0)
			return -EINVAL;
	}
	return 0;
}

int h1_settings_from_json(struct h1_config *config, const json_t *object, struct fs_error *err)
{
	json_t *parameters = fs_json_get(object, "parameters"), *value;
	const char *role = fs_json_get_string(object, "role"), *name;
	int found = role ? h1_role_parse(role, err) : (int)config->role;

	if (found < 0)
		return found;
	config->role = found;
	json_object_foreach(parameters, name, value) {
		int64_t number = 0;

		found = find_param(name, err);
		if (found < 0 || fs_json_get_bounded(parameters, name, h1_params[found].min,
						     h1_params[found].max, &number, err) < 0)
			return -EINVAL;
		config->params[found] = (u32)number;
	}
	value = fs_json_get(object, "schedule");
	return value ? schedule_from_json(config, value, err) : 0;
}
