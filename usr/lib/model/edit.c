// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Changes to an offline parameter set. */
#include "model/state.h"

int model_put(struct model_instance *in, int id, const json_t *value, struct fs_error *err)
{
	uint8_t bytes[MODEL_DATA_MAX];
	int ret;

	model_enter(in);
	ret = model_from_json(in, id, value, bytes);
	if (!ret)
		model_assign_bytes(in, id, bytes);
	return model_leave(in, ret, err);
}

static int edit(struct model_instance *in, int id, const json_t *value)
{
	fs_autofree uint8_t *bytes = fs_calloc(1, MODEL_DATA_MAX);
	model_autoids struct model_ids dependents = { 0 };

	MODEL_TRY(model_check_access(in, id) ?: model_from_json(in, id, value, bytes));
	MODEL_TRY(model_check_value(in, id, bytes));
	MODEL_TRY(model_act(in, id, KEY_PRE_EDIT_ACTIONS));
	model_assign_bytes(in, id, bytes);
	MODEL_TRY(model_act(in, id, KEY_POST_EDIT_ACTIONS));
	MODEL_TRY(model_related(in, id, MODEL_RELATION_CHANGES, KEY_DOMINANTS, &dependents));
	for (size_t i = 0; i < dependents.count; i++)
		MODEL_TRY(model_act(in, dependents.ids[i], KEY_REFRESH_ACTIONS));
	return 0;
}

/* Old values are put into words as things stood before the edit. */
static json_t *journal_changes(struct model_instance *in, int edited)
{
	json_t *changes = json_array();
	fs_autojson json_t *old = json_array();

	in->journaling = false;
	model_swap_journal(in, true);
	for (size_t i = 0; i < in->journal.count; i++) {
		int id = in->journal.ids[i];
		bool had_value = !model_need(in, id, false);

		json_array_append_new(
			old, model_snapshot(in, id, had_value ? in->cells[id]->bytes : NULL));
	}
	model_swap_journal(in, true);
	for (size_t i = 0; i < in->journal.count; i++) {
		int id = in->journal.ids[i];

		if (id == edited || !model_is_local(in, id))
			json_array_insert_new(
				changes, id == edited ? 0 : json_array_size(changes),
				model_change(in, id, json_array_get(old, i), in->cells[id]->bytes));
	}
	return changes;
}

int model_edit(struct model_instance *in, int id, const json_t *value, json_t **changes,
	       struct fs_error *err)
{
	int ret;

	model_enter(in);
	in->journaling = true;
	ret = edit(in, id, value);
	if (!ret && changes)
		*changes = journal_changes(in, id);
	model_end_journal(in, ret < 0);
	return model_leave(in, ret, err);
}
