// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A write to a device: all that can be checked before the first value goes out. */
#include "model/write.h"

/* How far a device's own conversion of a limit may be from ours. */
#define FORECAST_MARGIN 0.002

static struct change *add_change(struct write *write, int id, const uint8_t *bytes)
{
	struct change *change = change_of(write, id);

	if (!change) {
		change = fs_append(write->changes, write->count);
		change->id = id;
		write->place[id] = write->count;
	}
	if (bytes) {
		free(change->bytes);
		change->bytes = fs_memdup(bytes, model_variable_of(write->in, id)->size);
		change->unchecked = true;
	}
	return change;
}

static int find_names(struct write *write, const json_t *values, struct model_ids *ids)
{
	struct model_instance *in = write->in;

	for (size_t i = 0; i < json_array_size(values); i++) {
		const char *name = fs_json_get_string(json_array_get(values, i), "name");
		int id = model_find(in, name ?: "", &in->error);

		MODEL_TRY(id);
		if (change_of(write, id))
			return model_fail(in, -EINVAL, "%s is given twice", model_name(in, id));
		add_change(write, id, NULL);
		model_ids_add(ids, id);
	}
	return 0;
}

/* In dependency order, since a scale or a label may depend on a value given with it. */
static int parse_values(struct write *write, const json_t *values, const struct model_ids *order)
{
	fs_autofree uint8_t *bytes = fs_calloc(1, MODEL_DATA_MAX);
	struct model_instance *in = write->in;

	for (size_t i = 0; i < order->count; i++) {
		int id = order->ids[i];
		const json_t *given = json_array_get(values, write->place[id] - 1);

		model_refill(in);
		MODEL_TRY(model_check_access(in, id));
		MODEL_TRY(model_from_json(in, id, json_object_get(given, "value"), bytes));
		model_assign_bytes(in, id, add_change(write, id, bytes)->bytes);
	}
	return 0;
}

/* With values staged: a limit or scale that one of @ids is about to change gives -EAGAIN. */
static int mark_stale(struct write *write, const struct model_ids *ids, unsigned int relations,
		      struct model_ids *stale)
{
	MODEL_TRY(model_affected(write->in, ids, relations, stale));
	for (size_t i = 0; i < stale->count; i++) {
		struct model_cell *cell = model_cell_of(write->in, stale->ids[i]);

		cell->stale = !cell->before;
	}
	return 0;
}

static void clear_stale(struct write *write, const struct model_ids *stale)
{
	for (size_t i = 0; i < stale->count; i++)
		model_cell_of(write->in, stale->ids[i])->stale = false;
}

static int check_change(struct model_instance *in, struct change *change)
{
	double factor;
	int ret;

	model_refill(in);
	if (model_scale(in, change->id, &factor) == -EAGAIN)
		return model_fail(in, -EINVAL,
				  "%s cannot be scaled while %s; set it in a call of its own",
				  model_name(in, change->id), in->error.message);
	ret = model_check_value(in, change->id, change->bytes);
	change->unchecked = ret == -EAGAIN;
	return change->unchecked ? 0 : ret;
}

int model_write_check(struct write *write, const struct model_ids *ids, unsigned int relations)
{
	model_autoids struct model_ids stale = { 0 };
	int ret = mark_stale(write, ids, relations, &stale);

	for (size_t i = 0; i < ids->count && !ret; i++) {
		if (change_of(write, ids->ids[i])->unchecked)
			ret = check_change(write->in, change_of(write, ids->ids[i]));
	}
	clear_stale(write, &stale);
	return ret;
}

/* Stages the values that are still to go, and appends their ids unless @ids is NULL. */
static void stage_all(struct write *write, struct model_ids *ids)
{
	begin_staging(write->in);
	for (size_t i = 0; i < write->count; i++) {
		const struct change *change = &write->changes[i];

		if (!is_pending(change))
			continue;
		model_assign_bytes(write->in, change->id, change->bytes);
		if (ids)
			model_ids_add(ids, change->id);
	}
}

int model_write_check_pending(struct write *write)
{
	model_autoids struct model_ids ids = { 0 };
	int ret;

	stage_all(write, &ids);
	ret = model_write_check(write, &ids, MODEL_RELATION_CHANGES);
	model_end_journal(write->in, true);
	return ret;
}

struct forecast {
	int id;
	double value;
};

/* Checks the values as if the device had converted the limits in @list, but for a @factor. */
static int check_foreseen(struct write *write, const struct change *change,
			  const struct forecast *list, size_t count, double factor)
{
	model_autoids struct model_ids ids = { 0 }, stale = { 0 };
	struct model_instance *in = write->in;
	int ret = 0;

	stage_all(write, &ids);
	for (size_t i = 0; i < count; i++) {
		fs_autojson json_t *value = json_real(list[i].value * factor);

		model_put(in, list[i].id, value, NULL);
	}
	ret = mark_stale(write, &ids, MODEL_RELATION_CHANGES, &stale);
	ret = ret ?: model_check_value(in, change->id, change->bytes);
	clear_stale(write, &stale);
	model_end_journal(in, true);
	return ret;
}

/* Refuses a value that is clearly beyond what its limits will be in their new unit. */
static int check_ahead(struct write *write, const struct change *change)
{
	static const double factors[] = { 1 + FORECAST_MARGIN, 1 - FORECAST_MARGIN, 1 };
	fs_autofree struct forecast *list = NULL;
	size_t count = 0;

	for (size_t i = 0; i < change->before.count; i++) {
		int id = change->before.ids[i], unit = model_unit_of(write->in, id);
		double value;

		if (unit >= 0 && is_pending(change_of(write, unit)) &&
		    !is_pending(change_of(write, id)) &&
		    model_foresee(write->in, id, change_of(write, unit)->bytes, &value))
			*fs_append(list, count) = (struct forecast){ id, value };
	}
	FS_ARRAY_FOREACH(factor, factors) {
		if (!count || check_foreseen(write, change, list, count, *factor) != -ERANGE)
			return 0;
	}
	return -ERANGE;
}

/* What the actions assign is written too, except what the device converts by itself. */
static void adopt_assignments(struct write *write)
{
	struct model_instance *in = write->in;

	for (size_t i = 0; i < in->journal.count; i++) {
		int id = in->journal.ids[i], unit = model_unit_of(in, id);

		if (!in->cells[id]->dirty)
			continue;
		if (model_is_local(in, id) && !change_of(write, id))
			model_keep_assignment(in, id);
		else if (unit >= 0 && is_pending(change_of(write, unit)))
			continue;
		else if (change_of(write, id) || !model_check_access(in, id))
			add_change(write, id, in->cells[id]->bytes);
	}
}

static int run_edit_actions(struct write *write, const struct model_ids *order)
{
	struct model_instance *in = write->in;
	int ret = 0;

	begin_staging(in);
	for (size_t i = 0; i < order->count && !ret; i++) {
		int id = order->ids[i];

		model_refill(in);
		ret = model_act(in, id, KEY_PRE_EDIT_ACTIONS);
		model_assign_bytes(in, id, change_of(write, id)->bytes);
		ret = ret ?: model_act(in, id, KEY_POST_EDIT_ACTIONS);
	}
	if (!ret)
		adopt_assignments(write);
	model_end_journal(in, true);
	return ret;
}

static int add_companions(struct write *write)
{
	for (size_t i = 0; i < write->count; i++) {
		model_autoids struct model_ids others = { 0 };

		model_refill(write->in);
		MODEL_TRY(model_related(write->in, write->changes[i].id,
					MODEL_RELATION_WRITE_AS_ONE, KEY_DEPENDENTS, &others));
		for (size_t j = 0; j < others.count; j++) {
			if (model_can_write(write->in, others.ids[j]))
				add_change(write, others.ids[j], NULL);
		}
	}
	return 0;
}

static int check_fields(struct model_instance *in, struct model_plan *plan, int id,
			unsigned int number)
{
	model_autoids struct model_ids ids = { 0 };

	MODEL_TRY(model_request_ids(in, plan, &ids) ?: model_read(in, ids.ids, ids.count));
	for (size_t i = 0; i < ids.count; i++) {
		int ret = model_need(in, ids.ids[i], false);

		if (ret < 0)
			return model_fail_within(in, ret, "command %u writes %s together with %s",
						 number, model_name(in, id),
						 model_name(in, ids.ids[i]));
	}
	return 0;
}

/* Finds now, and not halfway, whatever would keep a value from being sent. */
static int check_route(struct write *write, int id, bool with_fields)
{
	model_autoplan struct model_plan plan = { 0 };
	struct model_instance *in = write->in;
	unsigned int number;

	model_refill(in);
	MODEL_TRY(model_check_actions(in, id, KEY_PRE_WRITE_ACTIONS));
	MODEL_TRY(model_check_actions(in, id, KEY_POST_WRITE_ACTIONS));
	if (!in->transport || model_is_local(in, id) || in->model->protocol == MODEL_FF)
		return 0;
	MODEL_TRY(model_write_plan(write, id, &plan));
	MODEL_TRY(model_command_number(in, plan.command, &number));
	if (in->transport->permit && write->flags != (MODEL_WRITE_DRY_RUN | MODEL_WRITE_DOWNLOAD))
		MODEL_TRY(in->transport->permit(in->transport_context, number, model_name(in, id),
						&in->error));
	return with_fields ? check_fields(in, &plan, id, number) : 0;
}

/* An edit action may write to the device, and may supply a field that cannot be read. */
static int check_all(struct write *write, bool after_actions)
{
	struct model_instance *in = write->in;
	int ret;

	stage_all(write, NULL);
	ret = add_companions(write);
	for (size_t i = 0; i < write->count && !ret; i++)
		ret = check_route(write, write->changes[i].id, after_actions);
	model_end_journal(in, true);
	for (size_t i = 0; i < write->count && !ret; i++) {
		struct change *change = &write->changes[i];

		model_ids_clear(&change->before);
		model_prerequisites(in, change->id, &change->before);
		if (change->unchecked)
			ret = check_ahead(write, change);
	}
	return ret ?: model_transport_failure(in, &in->error);
}

static int take_old_values(struct write *write)
{
	model_autoids struct model_ids ids = { 0 };
	struct model_instance *in = write->in;

	for (size_t i = 0; i < write->count; i++)
		model_ids_add(&ids, write->changes[i].id);
	MODEL_TRY(model_read(in, ids.ids, ids.count));
	for (size_t i = 0; i < write->count; i++) {
		struct change *change = &write->changes[i];
		bool known;

		model_refill(in);
		known = !model_need(in, change->id, false);
		change->same = known && change->bytes &&
			       !memcmp(in->cells[change->id]->bytes, change->bytes,
				       model_variable_of(in, change->id)->size);
		if (!change->old)
			change->old = model_snapshot(in, change->id,
						     known ? in->cells[change->id]->bytes : NULL);
	}
	return 0;
}

static bool has_edit_actions(struct write *write)
{
	for (size_t i = 0; i < write->count; i++) {
		const struct model_item *variable =
			model_variable_of(write->in, write->changes[i].id);

		if (model_has_entries(variable, KEY_PRE_EDIT_ACTIONS) ||
		    model_has_entries(variable, KEY_POST_EDIT_ACTIONS))
			return true;
	}
	return false;
}

static int check_and_send(struct write *write, const json_t *values)
{
	model_autoids struct model_ids order = { 0 };
	struct model_instance *in = write->in;
	int ret;

	MODEL_TRY(find_names(write, values, &order));
	model_order(in, order.ids, order.count);
	begin_staging(in);
	ret = parse_values(write, values, &order);
	model_end_journal(in, true);
	MODEL_TRY(ret ?: model_write_check_pending(write) ?: take_old_values(write));
	if (!(write->flags & MODEL_WRITE_DOWNLOAD) && has_edit_actions(write)) {
		MODEL_TRY(check_all(write, false) ?: run_edit_actions(write, &order));
		MODEL_TRY(take_old_values(write) ?: model_write_check_pending(write));
	}
	return check_all(write, true) ?: model_write_send(write);
}

/* Shows what the device holds now, or else what was sent. */
static json_t *list_changes(struct write *write, bool read_back)
{
	struct model_instance *in = write->in;
	bool dry_run = write->flags & MODEL_WRITE_DRY_RUN;
	json_t *changes = json_array();

	if (dry_run)
		stage_all(write, NULL);
	in->quiet = !read_back || model_read(in, write->written.ids, write->written.count) < 0;
	for (size_t i = 0; i < write->written.count; i++) {
		const struct change *change = change_of(write, write->written.ids[i]);
		const struct model_cell *cell = in->cells[change->id];

		model_refill(in);
		if (change->bytes)
			json_array_append_new(
				changes, model_change(in, change->id, change->old,
						      cell->known ? cell->bytes : change->bytes));
	}
	in->quiet = false;
	model_end_journal(in, true);
	return changes;
}

int model_write(struct model_instance *in, const json_t *values, unsigned int flags,
		json_t **changes, struct fs_error *err)
{
	struct write write = { .in = in, .flags = flags };
	int ret;

	model_enter(in);
	write.place = fs_new_array(size_t, in->n_ids + 1);
	in->dry_run = flags & MODEL_WRITE_DRY_RUN;
	ret = check_and_send(&write, values);
	if (ret < 0 && err)
		*err = in->error;
	if (changes)
		*changes = list_changes(&write, !ret || model_is_local_error(ret));
	in->dry_run = false;
	for (size_t i = 0; i < write.count; i++) {
		free(write.changes[i].bytes);
		json_decref(write.changes[i].old);
		model_ids_clear(&write.changes[i].before);
	}
	free(write.changes);
	free(write.place);
	model_ids_clear(&write.written);
	return model_leave(in, ret, NULL);
}
