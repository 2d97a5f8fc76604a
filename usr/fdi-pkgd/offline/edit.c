// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/offline/edit.h"

#include <math.h>

#include "units/units.h"
#include "util/alloc.h"
#include "util/text.h"

struct edit {
	struct offline_set *set;
	json_t *changes, *notes;
	/* The changes by name. */
	json_t *changed;
	struct fs_error *err;
};

/* What one unit means for the values in it. */
struct conversion {
	int *dependents;
	size_t count;
	/* The Variable of the unit, and of each dependent or null, before the edit. */
	json_t *unit, *before;
};

static void conversion_clear(struct conversion *conversion)
{
	free(conversion->dependents);
	json_decref(conversion->unit);
	json_decref(conversion->before);
}

static json_t *variable_of(const struct offline_set *set, int id)
{
	json_t *variable = NULL;

	if (offline_set_has(set, id))
		model_get_variable(set->instance, id, &variable, NULL);
	return variable ?: json_null();
}

static void remember(const struct offline_set *set, int id, struct conversion *conversion)
{
	conversion->dependents =
		model_dependents(set->instance, id, MODEL_RELATION_UNIT, &conversion->count);
	conversion->unit = variable_of(set, id);
	conversion->before = json_array();
	for (size_t i = 0; i < conversion->count; i++)
		json_array_append_new(conversion->before,
				      variable_of(set, conversion->dependents[i]));
}

static const char *symbol_of(const struct offline_set *set, const json_t *variable)
{
	const char *symbol = units_symbol(model_protocol(set->description->model) == MODEL_HART,
					  fs_json_get_int(variable, "unit_code", -1));

	return symbol ?: fs_json_get_string(variable, "unit");
}

/* Each parameter gets one Change, from its first value to its last. */
static void add_change(struct edit *edit, json_t *change)
{
	static const char *const keys[] = { "new", "new_text", "unit" };
	const char *name = fs_json_get_string(change, "name");
	json_t *earlier = json_object_get(edit->changed, name);

	if (!earlier) {
		json_object_set(edit->changed, name, change);
		json_array_append(edit->changes, change);
		return;
	}
	FS_ARRAY_FOREACH(key, keys)
		fs_json_set(earlier, *key, json_incref(json_object_get(change, *key)));
}

static int put_converted(struct edit *edit, int id, const json_t *before, double result)
{
	struct model_instance *instance = edit->set->instance;
	bool whole = json_is_integer(fs_json_get(before, "value"));
	fs_autojson json_t *value = fs_json_double(whole ? round(result) : result);
	fs_autojson json_t *after = NULL, *change = NULL;
	int r = model_put(instance, id, value, edit->err) ?:
			offline_set_keep(edit->set, instance, id, edit->err);

	if (r < 0)
		return fs_fail_within(edit->err, r, "%s cannot be converted",
				      model_name(instance, id));
	if (whole && round(result) != result)
		offline_note(edit->notes, "%s holds whole numbers, so %g was rounded",
			     model_name(instance, id), result);
	after = variable_of(edit->set, id);
	change = json_pack("{ss sO? sO? sO?}", "name", model_name(instance, id), "old",
			   fs_json_get(before, "value"), "new", fs_json_get(after, "value"), "unit",
			   fs_json_get(after, "unit"));
	add_change(edit, change);
	return 0;
}

/* The values that keep their numbers, and why the last of them does. */
struct remainder {
	struct fs_buf names;
	struct fs_error why;
};

static int convert_one(struct edit *edit, int id, const json_t *before, struct remainder *left)
{
	fs_autojson json_t *now = variable_of(edit->set, id);
	const char *from = symbol_of(edit->set, before), *to = symbol_of(edit->set, now);
	const char *name = model_name(edit->set->instance, id);
	const json_t *value = fs_json_get(before, "value");
	bool difference = units_names_difference(name) ||
			  units_names_difference(fs_json_get_string(before, "label"));
	double result;

	/* An older package may convert in its actions without saying so in a feature table. */
	if (!json_is_number(value) || !json_equal(value, fs_json_get(now, "value")))
		return 0;
	if (units_convert(json_number_value(value), from ?: "an unknown unit",
			  to ?: "an unnamed unit", difference, &result, &left->why) < 0) {
		fs_buf_join(&left->names, ", ", name);
		return 0;
	}
	if (edit->set->description->converts_units)
		return 0;
	if (difference && units_is_temperature(to))
		offline_note(edit->notes, "%s was converted as a temperature difference", name);
	return put_converted(edit, id, before, result);
}

static int convert(struct edit *edit, int id, const struct conversion *conversion)
{
	fs_autojson json_t *unit = variable_of(edit->set, id);
	struct remainder left = { 0 };
	int r = 0;

	if (json_equal(fs_json_get(unit, "value"), fs_json_get(conversion->unit, "value")))
		return 0;
	for (size_t i = 0; i < conversion->count && !r; i++)
		r = convert_one(edit, conversion->dependents[i],
				json_array_get(conversion->before, i), &left);
	if (left.names.size)
		offline_note(edit->notes, "%s; left as they were: %s", left.why.message,
			     fs_buf_text(&left.names));
	fs_buf_clear(&left.names);
	return r;
}

/* An action may assign a dependent that has no value, from a default in some other unit. */
static bool is_void(const struct offline_set *set, const struct conversion *conversion, int id)
{
	for (size_t i = 0; i < conversion->count; i++)
		if (conversion->dependents[i] == id)
			return !offline_set_has(set, id);
	return false;
}

static int edit_one(struct edit *edit, int id, const json_t *value)
{
	fs_scoped(conversion_clear) struct conversion conversion = { 0 };
	struct offline_set *set = edit->set;
	fs_autojson json_t *changes = NULL;
	json_t *change;
	size_t i;
	int r;

	remember(set, id, &conversion);
	r = model_edit(set->instance, id, value, &changes, edit->err);
	json_array_foreach(changes, i, change) {
		int changed = model_find(set->instance, fs_json_get_string(change, "name"), NULL);

		if (changed < 0 || is_void(set, &conversion, changed))
			continue;
		if (!offline_set_has(set, changed)) {
			fs_json_set(change, "old", NULL);
			fs_json_set(change, "old_text", NULL);
		}
		r = r ?: offline_set_keep(set, set->instance, changed, edit->err);
		add_change(edit, change);
	}
	return r ?: convert(edit, id, &conversion);
}

int offline_edit(struct offline_set *set, const json_t *values, json_t *changes, json_t *notes,
		 struct fs_error *err)
{
	fs_autofree int *ids = fs_new_array(int, json_array_size(values) + 1);
	fs_autojson json_t *by_name = json_object(), *changed = json_object();
	struct edit edit = { set, changes, notes, changed, err };
	const json_t *given;
	size_t i;
	int r = 0;

	json_array_foreach(values, i, given) {
		ids[i] = model_find(set->instance, fs_json_get_string(given, "name"), err);
		if (ids[i] < 0)
			return ids[i];
		if (json_object_get(by_name, model_name(set->instance, ids[i])))
			return fs_fail(err, -EINVAL, "%s is given twice",
				       model_name(set->instance, ids[i]));
		json_object_set(by_name, model_name(set->instance, ids[i]),
				json_object_get(given, "value"));
	}
	model_order(set->instance, ids, json_array_size(values));
	for (i = 0; i < json_array_size(values) && !r; i++)
		r = edit_one(&edit, ids[i],
			     json_object_get(by_name, model_name(set->instance, ids[i])));
	return r;
}
