// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reads many values in few transactions. */
#include "model/command.h"

static size_t count_ways(struct model_instance *in, int id, enum model_key side)
{
	const struct model_node *last = NULL;
	size_t count = 0;

	if (model_is_local(in, id))
		return 0;
	if (in->model->protocol == MODEL_FF)
		return 1;
	for (const struct model_use *use = model_variable_of(in, id)->uses; use; use = use->next) {
		if (use->transaction != last && model_use_serves(use, side)) {
			last = use->transaction;
			count++;
		}
	}
	return count;
}

bool model_can_read(struct model_instance *in, int id)
{
	return count_ways(in, id, KEY_REPLY);
}

bool model_can_write(struct model_instance *in, int id)
{
	return count_ways(in, id, KEY_REQUEST);
}

/* An action may read more, and that reply must not put raw values under the actions still due. */
int model_after_read(struct model_instance *in, const struct model_ids *ids, int failure)
{
	for (size_t i = 0; i < ids->count; i++)
		in->cells[ids->ids[i]]->adjusting = model_has_entries(
			model_variable_of(in, ids->ids[i]), KEY_POST_READ_ACTIONS);
	for (size_t i = 0; i < ids->count; i++) {
		struct model_cell *cell = in->cells[ids->ids[i]];
		int ret;

		if (!cell->adjusting)
			continue;
		ret = failure ?: model_act(in, ids->ids[i], KEY_POST_READ_ACTIONS);
		cell->adjusting = false;
		cell->known = ret >= 0;
		if (ret < 0 && model_is_local_error(ret))
			model_note_problem(in, ids->ids[i], ret);
		else
			failure = ret;
	}
	for (size_t i = 0; i < ids->count; i++)
		in->cells[ids->ids[i]]->dirty &= model_is_local(in, ids->ids[i]);
	return failure;
}

static int carry_out(struct model_instance *in, struct model_plan *plan)
{
	fs_autofree struct model_reply *reply = fs_new(struct model_reply);
	model_autoids struct model_ids received = { 0 };
	int ret;

	for (size_t i = 0; i < plan->ids.count; i++)
		MODEL_TRY(model_act(in, plan->ids.ids[i], KEY_PRE_READ_ACTIONS));
	ret = model_transact(in, plan, reply, &received);
	if (ret < 0 && !model_is_local_error(ret))
		return model_after_read(in, &received, ret);
	if (!ret)
		fs_error_set(&in->error, "the device's reply to %s leaves it out",
			     plan->command->symbol->name);
	/* Those that have no other way need not ask again. */
	for (size_t i = 0; i < plan->ids.count; i++) {
		int id = plan->ids.ids[i];
		struct model_cell *cell = model_cell_of(in, id);

		if (!cell->known &&
		    (cell->busy || (!plan->bindings.count && count_ways(in, id, KEY_REPLY) == 1)))
			model_note_problem(in, id, ret ?: -ENODATA);
	}
	return model_after_read(in, &received, 0);
}

static int read_by_command(struct model_instance *in, int id)
{
	model_autonodes struct model_nodes tried = { 0 };
	struct model_cell *cell = model_cell_of(in, id);

	while (!cell->known) {
		model_autoplan struct model_plan plan = { 0 };
		int ret = model_choose_plan(in, id, KEY_REPLY, &tried, &plan);

		if (ret < 0 || (!ret && cell->problem))
			return ret;
		if (!ret)
			return model_fail(in, -ENODATA, "no command of the description reads it%s",
					  model_can_read(in, id) ? " at present" : "");
		*fs_append(tried.nodes, tried.count) = plan.transaction;
		if (!cell->known)
			MODEL_TRY(carry_out(in, &plan));
	}
	return 0;
}

static int read_one(struct model_instance *in, int id)
{
	struct model_cell *cell = in->cells[id];
	int ret;

	if (in->failure && !in->run)
		return model_transport_failure(in, &in->error);
	model_refill(in);
	cell->busy = true;
	ret = in->model->protocol == MODEL_FF ? model_block_read(in, id) : read_by_command(in, id);
	cell->busy = false;
	if (ret >= 0)
		return ret;
	if (model_is_local_error(ret)) {
		model_note_problem(in, id, ret);
		return 0;
	}
	if (!in->run) {
		in->failure = ret;
		in->failure_error = in->error;
	}
	return ret;
}

struct need {
	int id;
	size_t ways, position;
};

static int compare_needs(const void *left, const void *right)
{
	const struct need *a = left, *b = right;

	if (a->ways != b->ways)
		return a->ways < b->ways ? -1 : 1;
	return a->position < b->position ? -1 : 1;
}

/* Requests and replies are laid out by what the device has, and not by what it is about to get. */
static void set_staged_aside(struct model_instance *in, bool aside)
{
	model_swap_journal(in, false);
	in->staging = in->journaling = !aside;
}

/* Values with one way to them go first: what their replies bring along is then free. */
int model_read(struct model_instance *in, const int *ids, size_t count)
{
	fs_autofree struct need *needs = fs_new_array(struct need, count + 1);
	model_autoids struct model_ids marked = { 0 };
	size_t n_needs = 0;
	bool aside;
	int ret = 0;

	for (size_t i = 0; i < count && in->transport && !in->quiet; i++) {
		struct model_cell *cell = model_cell_of(in, ids[i]);

		if (cell->known || cell->problem || cell->busy || model_is_local(in, ids[i]))
			continue;
		needs[n_needs++] = (struct need){ ids[i], count_ways(in, ids[i], KEY_REPLY), i };
		if (!cell->wanted)
			model_ids_add(&marked, ids[i]);
		cell->wanted = true;
	}
	in->n_wanted += marked.count;
	qsort(needs, n_needs, sizeof(*needs), compare_needs);
	aside = in->staging && n_needs;
	if (aside)
		set_staged_aside(in, true);
	for (size_t i = 0; i < n_needs && !ret; i++) {
		struct model_cell *cell = in->cells[needs[i].id];

		if (!cell->known && !cell->problem)
			ret = read_one(in, needs[i].id);
	}
	if (aside)
		set_staged_aside(in, false);
	for (size_t i = 0; i < marked.count; i++)
		in->cells[marked.ids[i]]->wanted = false;
	in->n_wanted -= marked.count;
	return ret;
}

int model_fetch(struct model_instance *in, const int *ids, size_t count, struct fs_error *err)
{
	model_autoids struct model_ids all = { 0 };
	bool was_quiet = in->quiet;

	model_enter(in);
	/* A value is shown with its unit, so the plan covers both. */
	for (size_t i = 0; i < count && in->transport; i++) {
		int unit;

		model_refill(in);
		in->quiet = true;
		unit = model_unit_of(in, ids[i]);
		in->quiet = was_quiet;
		model_ids_add(&all, ids[i]);
		if (unit >= 0)
			model_ids_add(&all, unit);
	}
	return model_leave(in, model_read(in, all.ids, all.count), err);
}
