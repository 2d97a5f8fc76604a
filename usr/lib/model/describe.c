// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Parameters and their values as the Varlink interfaces show them. */
#include <math.h>

#include "model/state.h"

static void set_text(json_t *object, const char *key, const char *text)
{
	if (text)
		fs_json_set_string(object, key, text);
}

static void add_unit(struct model_instance *in, int id, json_t *object)
{
	int64_t code;

	fs_json_set_string(object, "unit", model_unit_text(in, id, &code));
	if (code >= 0)
		fs_json_set_int(object, "unit_code", code);
}

/* Counts what cannot be told yet as allowed. */
static bool is_writable(struct model_instance *in, int id)
{
	struct model_scope scope = model_scope_of(in, id);

	return (!in->transport || model_is_local(in, id) || model_can_write(in, id)) &&
	       model_handling(&scope, model_variable_of(in, id), "WRITE");
}

static int validity(struct model_instance *in, int id)
{
	const struct model_slot *slot = model_slot_of(in, id);
	struct model_scope scope = model_scope_of(in, id);
	int ret = model_holds(&scope, slot->variable, KEY_VALIDITY);

	return ret > 0 && slot->whole != slot->variable ?
		       model_holds(&scope, slot->whole, KEY_VALIDITY) :
		       ret;
}

static void set_limit(json_t *object, const char *key, double limit, bool single)
{
	char text[32];

	snprintf(text, sizeof(text), "%.15g", limit);
	if (isfinite(limit))
		fs_json_set(object, key,
			    single ? fs_json_float((float)limit) :
				     fs_json_double(strtod(text, NULL)));
}

static void add_ranges(struct model_scope *scope, json_t *parameter)
{
	bool single = model_variable_of(scope->in, scope->self)->type->op == MODEL_FLOAT;
	double factor, lowest = INFINITY, highest = -INFINITY;
	fs_autofree struct model_range *ranges = NULL;
	fs_autojson json_t *list = json_array();
	size_t count;

	if (model_ranges(scope, &ranges, &count) < 0 ||
	    model_scale(scope->in, scope->self, &factor))
		return;
	for (size_t i = 0; i < count; i++) {
		double a = ranges[i].min * factor, b = ranges[i].max * factor;
		json_t *range = json_object();

		set_limit(range, "min", fmin(a, b), single);
		set_limit(range, "max", fmax(a, b), single);
		json_array_append_new(list, range);
		lowest = fmin(lowest, fmin(a, b));
		highest = fmax(highest, fmax(a, b));
	}
	set_limit(parameter, "min", lowest, single);
	set_limit(parameter, "max", highest, single);
	if (count > 1)
		json_object_set(parameter, "ranges", list);
}

static void add_choices(struct model_scope *scope, const struct model_item *variable,
			json_t *parameter)
{
	model_autochoices struct model_choices choices = { 0 };
	json_t *list;

	if (model_choices_of(scope, variable, &choices) < 0 || !choices.count)
		return;
	list = json_array();
	for (size_t i = 0; i < choices.count; i++) {
		const struct model_node *entry = choices.list[i].entry;
		json_t *choice = json_object();

		fs_json_set_int(choice, "value", choices.list[i].value);
		fs_json_set_string(choice, "label", model_choice_label(scope, &choices.list[i]));
		if (entry && !entry->number && entry->child->next)
			set_text(choice, "help",
				 model_column_text(scope, entry->child->next->next));
		json_array_append_new(list, choice);
	}
	fs_json_set(parameter, "choices", list);
}

static int add_class(const struct model_node *word, void *context)
{
	return json_array_append_new(context, json_string(word->symbol->name));
}

static void add_whole(struct model_instance *in, int id, json_t *parameter)
{
	const struct model_item *item = model_slot_of(in, id)->whole;
	struct model_scope scope = model_scope_of(in, id);
	const struct model_target target = { .item = item, .block = scope.block, .id = id };
	model_autochoices struct model_choices elements = { 0 };
	json_t *whole = json_object();

	set_text(whole, "label", model_property_text(&scope, item, KEY_LABEL));
	set_text(whole, "help", model_property_text(&scope, item, KEY_HELP));
	fs_json_set_bool(whole, "list", item->kind == ITEM_LIST);
	if (item->kind == ITEM_LIST && model_indexes(&scope, &target, &elements) >= 0)
		fs_json_set_int(whole, "used", (int64_t)elements.count * item->element->leaves);
	fs_json_set(parameter, "whole", whole);
}

static void add_place(struct model_instance *in, int id, json_t *parameter)
{
	const struct model_placed_block *placed = model_block_of(in, id);
	const struct model_slot *slot = model_slot_of(in, id);

	if (!placed)
		return;
	fs_json_set_string(parameter, "block", placed->block.tag);
	if (slot->whole != slot->variable && !slot->offset)
		add_whole(in, id, parameter);
	if (slot->index < 0)
		return;
	fs_json_set_int(parameter, "index", slot->index);
	fs_json_set_int(parameter, "sub_index",
			slot->whole == slot->variable ? 0 : slot->offset + 1);
}

json_t *model_describe(struct model_instance *in, int id, bool read)
{
	static const char *const forms[] = { "boolean", "integer", "real", "text", "octets" };
	const struct model_item *variable = model_variable_of(in, id);
	json_t *parameter = json_object(), *classes = json_array();
	struct model_scope scope = model_scope_of(in, id);
	bool was_quiet = in->quiet;
	int unit;

	model_enter(in);
	in->quiet |= !read;
	fs_json_set_string(parameter, "name", model_name(in, id));
	add_place(in, id, parameter);
	set_text(parameter, "label", model_property_text(&scope, variable, KEY_LABEL));
	set_text(parameter, "help", model_property_text(&scope, variable, KEY_HELP));
	fs_json_set_string(parameter, "type", model_type_name(variable->type->op));
	fs_json_set_int(parameter, "size", variable->size);
	fs_json_set_string(parameter, "form", forms[model_form_of(in, id)]);
	model_visit_entries(variable->attributes, KEY_CLASS, add_class, classes);
	fs_json_set(parameter, "classes", classes);
	fs_json_set_bool(parameter, "readable",
			 (!in->transport || model_is_local(in, id) || model_can_read(in, id)) &&
				 model_handling(&scope, variable, "READ"));
	fs_json_set_bool(parameter, "writable", is_writable(in, id));
	fs_json_set_bool(parameter, "valid", validity(in, id));
	add_unit(in, id, parameter);
	unit = model_unit_of(in, id);
	if (unit >= 0)
		fs_json_set_string(parameter, "unit_parameter", model_name(in, unit));
	add_ranges(&scope, parameter);
	add_choices(&scope, variable, parameter);
	set_text(parameter, "display_format",
		 model_property_text(&scope, variable, KEY_DISPLAY_FORMAT));
	set_text(parameter, "edit_format", model_property_text(&scope, variable, KEY_EDIT_FORMAT));
	in->quiet = was_quiet;
	model_leave(in, 0, NULL);
	return parameter;
}

int model_is_readable(struct model_instance *in, int id, struct fs_error *err)
{
	struct model_scope scope = model_scope_of(in, id);
	int ret;

	model_enter(in);
	ret = validity(in, id);
	if (ret > 0)
		ret = model_handling(&scope, model_variable_of(in, id), "READ");
	if (ret < 0)
		fs_error_prefix(&in->error, "%s", model_name(in, id));
	return model_leave(in, ret, err);
}

bool model_is_setting(struct model_instance *in, int id)
{
	const struct model_slot *slot = model_slot_of(in, id);

	if (model_is_local(in, id) || slot->variable->dynamic)
		return false;
	model_enter(in);
	return model_leave(in, model_check_access(in, id), NULL) == 0;
}

static int get_value(struct model_instance *in, int id, json_t **value)
{
	struct model_cell *cell = model_cell_of(in, id);

	/* Such actions are how a description computes a value of its own. */
	if (model_is_local(in, id) && !cell->dirty && !in->quiet && !in->run) {
		int ret = model_act(in, id, KEY_REFRESH_ACTIONS);

		cell->dirty = false;
		MODEL_TRY(ret);
	}
	return model_need(in, id, false) ?: model_to_json(in, id, cell->bytes, value);
}

int model_get(struct model_instance *in, int id, json_t **value, struct fs_error *err)
{
	model_enter(in);
	return model_leave(in, get_value(in, id, value), err);
}

int model_get_variable(struct model_instance *in, int id, json_t **variable, struct fs_error *err)
{
	struct model_scope scope = model_scope_of(in, id);
	json_t *value = NULL;
	bool was_quiet = in->quiet;
	int ret;

	model_enter(in);
	ret = get_value(in, id, &value);
	if (ret < 0)
		return model_leave(in, ret, err);
	*variable = json_object();
	fs_json_set_string(*variable, "name", model_name(in, id));
	fs_json_set(*variable, "value", value);
	set_text(*variable, "text", model_words(in, id, in->cells[id]->bytes));
	add_unit(in, id, *variable);
	set_text(*variable, "label",
		 model_property_text(&scope, model_variable_of(in, id), KEY_LABEL));
	/* This is not worth a transaction. */
	in->quiet = true;
	fs_json_set_bool(*variable, "writable", is_writable(in, id));
	in->quiet = was_quiet;
	ret = in->run ? 0 : model_transport_failure(in, &in->error);
	if (ret < 0)
		json_decref(fs_take(*variable));
	return model_leave(in, ret, err);
}

int model_get_default(struct model_instance *in, int id, json_t **value, struct fs_error *err)
{
	uint8_t bytes[MODEL_DATA_MAX];

	model_enter(in);
	return model_leave(
		in, model_default_bytes(in, id, bytes) ?: model_to_json(in, id, bytes, value), err);
}

json_t *model_snapshot(struct model_instance *in, int id, const uint8_t *bytes)
{
	json_t *snapshot = json_object(), *value = NULL;

	if (bytes && !model_to_json(in, id, bytes, &value))
		set_text(snapshot, "text", model_words(in, id, bytes));
	fs_json_set(snapshot, "value", value);
	return snapshot;
}

json_t *model_change(struct model_instance *in, int id, const json_t *before, const uint8_t *bytes)
{
	fs_autojson json_t *after = model_snapshot(in, id, bytes);
	json_t *change = json_object();
	int64_t code;

	fs_json_set_string(change, "name", model_name(in, id));
	fs_json_set(change, "old", json_incref(json_object_get(before, "value")));
	fs_json_set(change, "new", json_incref(json_object_get(after, "value")));
	fs_json_set_string(change, "unit", model_unit_text(in, id, &code));
	set_text(change, "old_text", fs_json_get_string(before, "text"));
	set_text(change, "new_text", fs_json_get_string(after, "text"));
	return change;
}
