// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The values of an instance: where they come from, and how an edit is taken back. */
#include "model/state.h"

struct model_cell *model_cell_of(struct model_instance *in, int id)
{
	if (!in->cells[id]) {
		in->cells[id] =
			fs_calloc(1, sizeof(struct model_cell) + model_variable_of(in, id)->size);
		in->cells[id]->status_bit = -1;
	}
	return in->cells[id];
}

static int evaluate_default(struct model_instance *in, int id, uint8_t *bytes)
{
	const struct model_item *variable = model_variable_of(in, id);
	struct model_scope scope = model_scope_of(in, id);
	struct model_value value;
	int ret = model_property(&scope, variable, KEY_INITIAL_VALUE, &value) ?:
			  model_property(&scope, variable, KEY_DEFAULT_VALUE, &value);

	if (!ret)
		return model_fail(in, -ENODATA, "%s has no value, and no default",
				  model_name(in, id));
	return ret < 0 ? ret : model_encode(in, variable, value, bytes);
}

int model_default_bytes(struct model_instance *in, int id, uint8_t *bytes)
{
	struct model_cell *cell = model_cell_of(in, id);
	int ret;

	if (cell->busy)
		return model_fail(in, -ELOOP, "circular reference: the default of %s needs itself",
				  model_name(in, id));
	cell->busy = true;
	ret = evaluate_default(in, id, bytes);
	cell->busy = false;
	return ret;
}

int model_need(struct model_instance *in, int id, bool or_zero)
{
	const struct model_item *variable = model_variable_of(in, id);
	struct model_cell *cell = model_cell_of(in, id);
	bool local = model_is_local(in, id);
	int ret;

	if (cell->known)
		return 0;
	if (!in->transport || local) {
		/* A default is not kept as the value, since it may depend on others. */
		ret = model_default_bytes(in, id, cell->bytes);
		if (ret != -ENODATA || !(or_zero || local))
			return ret;
		memset(cell->bytes, 0, variable->size);
		if (model_raw_form(variable) == FORM_TEXT)
			return model_encode(in, variable,
					    (struct model_value){ .kind = VALUE_TEXT, .text = "" },
					    cell->bytes);
		return 0;
	}
	if (!cell->problem && in->quiet)
		return model_fail(in, -ENODATA, "%s has not been read", model_name(in, id));
	if (!cell->problem && cell->busy)
		return model_fail(in, -ELOOP, "circular reference: reading %s needs its own value",
				  model_name(in, id));
	if (!cell->problem)
		MODEL_TRY(model_read(in, &id, 1));
	if (cell->known)
		return 0;
	return model_fail(in, cell->error ?: -ENODATA, "cannot read %s: %s", model_name(in, id),
			  cell->problem ?: "no value came");
}

int model_load(struct model_scope *scope, int id, struct model_value *value)
{
	struct model_instance *in = scope->in;

	for (size_t i = 0; scope->bindings && i < scope->bindings->count; i++) {
		const struct model_binding *binding = &scope->bindings->list[i];

		if (binding->id != id)
			continue;
		*value = MODEL_INT(binding->value);
		return binding->bound ?
			       0 :
			       model_fail(in, -ENODATA, "%s is not chosen yet", model_name(in, id));
	}
	if (model_cell_of(in, id)->stale && in->staging)
		return model_fail(in, -EAGAIN, "%s is about to change", model_name(in, id));
	MODEL_TRY(model_need(in, id, true));
	return model_decode(in, model_variable_of(in, id), in->cells[id]->bytes, value);
}

void model_assign_bytes(struct model_instance *in, int id, const uint8_t *bytes)
{
	struct model_cell *cell = model_cell_of(in, id);
	size_t size = model_variable_of(in, id)->size;

	if (in->journaling && !cell->before && !cell->adjusting) {
		cell->before = fs_memdup(cell, sizeof(*cell) + size);
		model_ids_add(&in->journal, id);
	}
	memmove(cell->bytes, bytes, size);
	cell->known = true;
	cell->dirty = true;
}

int model_store(struct model_instance *in, int id, struct model_value value)
{
	const struct model_item *variable = model_variable_of(in, id);
	fs_autofree uint8_t *bytes = fs_calloc(1, variable->size);
	int ret = model_encode(in, variable, value, bytes);

	if (ret < 0)
		return model_fail_within(in, ret, "%s", model_name(in, id));
	model_assign_bytes(in, id, bytes);
	return 0;
}

bool model_receive(struct model_instance *in, int id, const uint8_t *bytes)
{
	struct model_cell *cell = model_cell_of(in, id);

	if (cell->adjusting || (cell->dirty && !model_is_local(in, id)))
		return false;
	memcpy(cell->bytes, bytes, model_variable_of(in, id)->size);
	cell->known = true;
	fs_replace(&cell->problem, NULL);
	return true;
}

void model_note_problem(struct model_instance *in, int id, int error)
{
	struct model_cell *cell = model_cell_of(in, id);

	cell->error = error;
	fs_replace(&cell->problem, in->error.message);
}

void model_forget(struct model_instance *in, int id)
{
	struct model_cell *cell = in->cells[id];

	if (!cell || !in->transport || model_is_local(in, id) || cell->adjusting)
		return;
	/* Nor may an undo bring back what the device no longer has. */
	if (cell->before && in->journaling)
		cell->before->known = cell->before->dirty = false;
	cell->known = false;
	cell->dirty = false;
	fs_replace(&cell->problem, NULL);
}

void model_forget_dynamic(struct model_instance *in)
{
	model_charge(in, in->n_ids);
	for (int id = 0; id < in->n_ids; id++) {
		if (in->cells[id] && !in->cells[id]->dirty && model_variable_of(in, id)->dynamic)
			model_forget(in, id);
	}
}

static void copy_value(struct model_instance *in, int id, struct model_cell *to,
		       const struct model_cell *from)
{
	to->known = from->known;
	to->dirty = from->dirty;
	memcpy(to->bytes, from->bytes, model_variable_of(in, id)->size);
}

void model_keep_assignment(struct model_instance *in, int id)
{
	copy_value(in, id, in->cells[id]->before, in->cells[id]);
}

void model_swap_journal(struct model_instance *in, bool with_locals)
{
	fs_autofree struct model_cell *spare = fs_calloc(1, sizeof(*spare) + MODEL_DATA_MAX);

	model_charge(in, in->journal.count);
	for (size_t i = 0; i < in->journal.count; i++) {
		int id = in->journal.ids[i];
		struct model_cell *cell = in->cells[id];

		if (!with_locals && model_is_local(in, id))
			continue;
		copy_value(in, id, spare, cell);
		copy_value(in, id, cell, cell->before);
		copy_value(in, id, cell->before, spare);
	}
}

void model_end_journal(struct model_instance *in, bool undo)
{
	for (size_t i = 0; i < in->journal.count; i++) {
		struct model_cell *cell = in->cells[in->journal.ids[i]];

		if (undo)
			copy_value(in, in->journal.ids[i], cell, cell->before);
		free(fs_take(cell->before));
	}
	model_ids_clear(&in->journal);
	in->journaling = false;
	in->staging = false;
}

void model_save_cells(struct model_instance *in, const struct model_ids *ids, struct fs_buf *saved)
{
	for (size_t i = 0; i < ids->count; i++) {
		const struct model_cell *cell = model_cell_of(in, ids->ids[i]);

		fs_buf_add_byte(saved, cell->known);
		fs_buf_add_byte(saved, cell->dirty);
		fs_buf_add(saved, cell->bytes, model_variable_of(in, ids->ids[i])->size);
	}
}

void model_restore_cells(struct model_instance *in, const struct model_ids *ids,
			 const struct fs_buf *saved, const struct model_ids *except)
{
	const uint8_t *at = saved->data;

	for (size_t i = 0; i < ids->count; i++) {
		size_t size = model_variable_of(in, ids->ids[i])->size;
		struct model_cell *cell = in->cells[ids->ids[i]];

		if (cell->dirty && !(except && model_ids_have(except, ids->ids[i]))) {
			cell->known = at[0];
			cell->dirty = at[1];
			memcpy(cell->bytes, at + 2, size);
		}
		at += 2 + size;
	}
}
