// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The diagnostic bits of a device, by the names that its description gives them. */
#include <inttypes.h>

#include "hart/command.h"
#include "model/command.h"
#include "util/bytes.h"

static bool is_diagnostic(struct model_instance *in, int id)
{
	const struct model_item *variable = model_variable_of(in, id);

	if (variable->type->op != MODEL_BIT_ENUMERATED || !model_can_read(in, id))
		return false;
	if (model_has_word(variable, KEY_CLASS, "DIAGNOSTIC") && variable->dynamic)
		return true;
	for (const struct model_use *use = variable->uses; use; use = use->next) {
		unsigned int number;

		if (use->side == KEY_REPLY && !model_command_number(in, use->user, &number) &&
		    number == HART_CMD_READ_ADDITIONAL_STATUS)
			return true;
	}
	return false;
}

/* From the status classes that follow a bit's texts. The gravest comes first. */
static const char *health_of(const struct model_node *entry)
{
	static const char *const classes[][2] = {
		{ "ERROR", "failure" },
		{ "HARDWARE", "failure" },
		{ "SOFTWARE", "failure" },
		{ "MODE", "function_check" },
		{ "PROCESS", "out_of_specification" },
		{ "DATA", "out_of_specification" },
		{ "WARNING", "maintenance_required" },
		{ "INFO", "good" },
		{ "IGNORE_IN_HOST", "good" },
	};

	FS_ARRAY_FOREACH(class, classes) {
		MODEL_FOREACH(column, entry->child) {
			if (column->kind == NODE_WORD && !strcmp(column->symbol->name, (*class)[0]))
				return (*class)[1];
		}
	}
	return NULL;
}

static int add_conditions(struct model_instance *in, int id, json_t *conditions)
{
	const struct model_item *variable = model_variable_of(in, id);
	model_autochoices struct model_choices bits = { 0 };
	struct model_scope scope = model_scope_of(in, id);
	const struct model_cell *cell = in->cells[id];
	uint64_t value = fs_get_be(cell->bytes, variable->size);

	MODEL_TRY(model_choices_of(&scope, variable, &bits));
	for (size_t i = 0; i < bits.count; i++) {
		uint64_t mask = bits.list[i].value;
		fs_autofree char *name = NULL;
		json_t *condition;

		if (!mask || (value & mask) != mask)
			continue;
		name = fs_format("%s[0x%02" PRIx64 "]", model_name(in, id), mask);
		condition = json_object();
		fs_json_set_string(condition, "name", name);
		fs_json_set_string(condition, "text", model_choice_label(&scope, &bits.list[i]));
		fs_json_set_string(condition, "health", health_of(bits.list[i].entry));
		if (cell->status_bit >= 0) {
			int bit = cell->status_bit % 8 + __builtin_ctzll(mask);

			fs_json_set_int(condition, "byte", cell->status_bit / 8 - bit / 8);
			fs_json_set_int(condition, "bit", bit % 8);
		}
		json_array_append_new(conditions, condition);
	}
	return 0;
}

int model_conditions(struct model_instance *in, json_t **result, struct fs_error *err)
{
	fs_autojson json_t *conditions = json_array();
	model_autoids struct model_ids ids = { 0 };
	int ret;

	model_enter(in);
	for (int id = model_next(in, -1); id >= 0; id = model_next(in, id)) {
		if (is_diagnostic(in, id))
			model_ids_add(&ids, id);
	}
	ret = model_read(in, ids.ids, ids.count);
	for (size_t i = 0; i < ids.count && !ret; i++) {
		const struct model_cell *cell = model_cell_of(in, ids.ids[i]);

		/* The status bytes that open every reply are the bus's to explain. */
		if (cell->known && !cell->in_status && model_is_readable(in, ids.ids[i], NULL))
			ret = add_conditions(in, ids.ids[i], conditions);
	}
	if (!ret)
		*result = fs_take(conditions);
	return model_leave(in, ret, err);
}
