// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What has changed between two lists of devices. */
#include <string.h>

#include "fieldbusd/core.h"
#include "util/alloc.h"

#define KEYS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* Each rule pairs devices that earlier rules left over. It needs a value for its first key. */
static const struct rule {
	const char *kind;
	const char *const *keys;
} rules[] = {
	{ "reconfigured", KEYS("device_id", "device_type", "manufacturer_id", "link", "path") },
	{ "reconfigured", KEYS("device_id", "device_type", "manufacturer_id", "link") },
	{ "reconfigured", KEYS("device_id", "device_type", "manufacturer_id") },
	{ "replaced", KEYS("tag", "long_tag", "link") },
	{ "replaced",
	  KEYS("address", "link", "parent", "card", "channel", "h1_link", "ip_address") },
	{ "replaced", KEYS("path") },
};

/* The order in which changes are listed. */
static const char *const compared[] = {
	"manufacturer_id",
	"device_type",
	"device_id",
	"link",
	"parent",
	"card",
	"channel",
	"h1_link",
	"ip_address",
	"address",
	"tag",
	"long_tag",
	"descriptor",
	"device_revision",
	"universal_revision",
	"software_revision",
	"hardware_revision",
	"burst",
	"blocks",
	"config_counter",
};

struct pairing {
	const json_t *saved, *found;
	/* For each saved device: its partner and the rule that found it, or NULL. */
	json_t **partners;
	const struct rule **by;
	/* For each found device. */
	bool *taken;
};

/* A program that has rewritten the file may have made 249.0 or "249" of 249. */
static void add_value(struct fs_buf *text, const json_t *value)
{
	if (json_is_real(value))
		fs_buf_printf(text, "%.17g", json_real_value(value));
	else if (json_is_string(value))
		fs_buf_add_text(text, json_string_value(value));
	else
		fs_json_write(text, value, false);
}

static bool same_value(const json_t *a, const json_t *b)
{
	fs_autobuf struct fs_buf first = { 0 };
	fs_autobuf struct fs_buf second = { 0 };

	if (json_typeof(a) == json_typeof(b))
		return json_equal(a, b);
	add_value(&first, a);
	add_value(&second, b);
	return !strcmp(fs_buf_text(&first), fs_buf_text(&second));
}

/* NULL if the rule does not apply. */
static char *signature(const json_t *device, const struct rule *rule)
{
	const json_t *first = fs_json_get(device, rule->keys[0]);
	struct fs_buf text = { 0 };

	if (!first || (json_is_string(first) && !json_string_length(first)))
		return NULL;
	for (const char *const *key = rule->keys; *key; key++) {
		add_value(&text, fs_json_get(device, *key));
		fs_buf_add_byte(&text, '\n');
	}
	return fs_buf_take(&text);
}

static void pair_by(struct pairing *pairing, const struct rule *rule)
{
	struct fs_map candidates = { 0 };
	json_t *device;
	size_t i;

	json_array_foreach(pairing->found, i, device) {
		fs_autofree char *key = pairing->taken[i] ? NULL : signature(device, rule);

		if (key && !fs_map_get(&candidates, key))
			fs_map_put(&candidates, key, &pairing->taken[i]);
	}
	json_array_foreach(pairing->saved, i, device) {
		fs_autofree char *key = pairing->partners[i] ? NULL : signature(device, rule);
		bool *taken = key ? fs_map_remove(&candidates, key) : NULL;

		if (!taken)
			continue;
		*taken = true;
		pairing->partners[i] =
			json_array_get(pairing->found, (size_t)(taken - pairing->taken));
		pairing->by[i] = rule;
	}
	fs_map_clear(&candidates, NULL);
}

/* A key that one side lacks altogether was not read, or is newer than the file. */
static json_t *changed_keys(const json_t *saved, const json_t *found)
{
	json_t *changed = json_array();

	FS_ARRAY_FOREACH(key, compared) {
		json_t *before = json_object_get(saved, *key),
		       *after = json_object_get(found, *key);

		if (before && after && !same_value(before, after))
			json_array_append_new(changed, json_string(*key));
	}
	return changed;
}

static void add(json_t *differences, const char *kind, json_t *saved, json_t *found)
{
	fs_autojson json_t *changed = changed_keys(saved, found);

	if (!saved || !found || json_array_size(changed))
		json_array_append_new(differences,
				      json_pack("{ss sO? sO? sO}", "kind", kind, "saved", saved,
						"found", found, "changed", changed));
}

json_t *topology_compare(const json_t *saved, const json_t *found)
{
	fs_autofree json_t **partners = fs_new_array(json_t *, json_array_size(saved));
	fs_autofree const struct rule **by =
		fs_new_array(const struct rule *, json_array_size(saved));
	fs_autofree bool *taken = fs_new_array(bool, json_array_size(found));
	struct pairing pairing = { saved, found, partners, by, taken };
	json_t *differences = json_array(), *device;
	size_t i;

	FS_ARRAY_FOREACH(rule, rules)
		pair_by(&pairing, rule);
	json_array_foreach(saved, i, device)
		add(differences, by[i] ? by[i]->kind : "missing", device, partners[i]);
	json_array_foreach(found, i, device) {
		if (!taken[i])
			add(differences, "new", NULL, device);
	}
	return differences;
}
