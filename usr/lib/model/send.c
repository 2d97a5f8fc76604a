// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A write to a device: which values share a transaction, and in which order they go out. */
#include "model/write.h"

static void mark_wanted(struct write *write, bool wanted)
{
	for (size_t i = 0; i < write->count; i++)
		model_cell_of(write->in, write->changes[i].id)->wanted =
			wanted && !write->changes[i].done;
}

/*
 * One of a request's @fields that is in the unit which @change replaces, and has no new value; or
 * -1. The device would take its old number to be in the new unit. A block's scale is different: its
 * unit is a label, and the numbers stay.
 */
static int find_stranded(struct write *write, const struct change *change,
			 const struct model_ids *fields)
{
	model_autoids struct model_ids in_unit = { 0 };

	if (!is_pending(change) || change->same || write->in->model->protocol == MODEL_FF)
		return -1;
	model_related(write->in, change->id, MODEL_RELATION_UNIT, KEY_DOMINANTS, &in_unit);
	for (size_t i = 0; i < in_unit.count; i++) {
		if (model_ids_have(fields, in_unit.ids[i]) &&
		    !is_pending(change_of(write, in_unit.ids[i])))
			return in_unit.ids[i];
	}
	return -1;
}

int model_write_plan(struct write *write, int id, struct model_plan *plan)
{
	model_autonodes struct model_nodes tried = { 0 };
	struct model_instance *in = write->in;
	int stranded = -1, ret;

	for (;;) {
		mark_wanted(write, true);
		ret = model_choose_plan(in, id, KEY_REQUEST, &tried, plan);
		mark_wanted(write, false);
		if (ret <= 0)
			break;
		stranded = find_stranded(write, change_of(write, id), &plan->ids);
		if (stranded < 0)
			return 0;
		*fs_append(tried.nodes, tried.count) = plan->transaction;
		model_plan_clear(plan);
	}
	if (!ret && stranded >= 0)
		return model_fail(
			in, -EINVAL,
			"%s is written together with %s, which is in that unit; set both in one call",
			model_name(in, id), model_name(in, stranded));
	MODEL_TRY(ret);
	return model_fail(in, -EROFS, "no command writes %s with the present settings",
			  model_name(in, id));
}

/* Whether all that @change waits for has been written, or is @going with it. */
static bool is_ready(struct write *write, const struct change *change,
		     const struct model_ids *going, const struct model_ids *fields)
{
	for (size_t i = 0; i < change->before.count; i++) {
		int id = change->before.ids[i];

		if (is_pending(change_of(write, id)) && !model_ids_have(going, id))
			return false;
	}
	return find_stranded(write, change, fields) < 0;
}

/* Stages @first, and the other changes among a transaction's @fields that can go with it. */
static int stage(struct write *write, int first, const struct model_ids *fields,
		 struct model_ids *staged)
{
	for (size_t i = 0; i < fields->count; i++) {
		if (change_of(write, fields->ids[i]) && !change_of(write, fields->ids[i])->done)
			model_ids_add(staged, fields->ids[i]);
	}
	/* One that must wait may keep others waiting, so the search starts anew after each. */
	for (size_t i = 0; i < staged->count;) {
		int *id = &staged->ids[i++];

		MODEL_TRY(model_spend(write->in, 1));
		if (*id == first || is_ready(write, change_of(write, *id), staged, fields))
			continue;
		memmove(id, id + 1, (staged->count-- - i) * sizeof(*id));
		i = 0;
	}
	for (size_t i = 0; i < staged->count; i++) {
		const struct change *change = change_of(write, staged->ids[i]);

		if (change->bytes)
			model_assign_bytes(write->in, change->id, change->bytes);
	}
	/* A limit in a unit that goes along is left to the device. */
	return model_write_check(write, staged, MODEL_RELATION_UNIT);
}

static int send_command(struct write *write, int id, struct model_ids *staged,
			struct model_ids *sent)
{
	fs_autofree struct model_reply *reply = fs_new(struct model_reply);
	model_autoids struct model_ids fields = { 0 }, received = { 0 };
	model_autoplan struct model_plan plan = { 0 };
	struct model_instance *in = write->in;
	int ret;

	MODEL_TRY(model_write_plan(write, id, &plan) ?: stage(write, id, &plan.ids, staged));
	/* The new values may have changed the layout. */
	MODEL_TRY(model_request_ids(in, &plan, &fields));
	if (!model_ids_have(&fields, id))
		return model_fail(in, -EROFS, "%s has no place for it with the new settings",
				  plan.command->symbol->name);
	MODEL_TRY(model_read(in, fields.ids, fields.count));
	for (size_t i = 0; i < fields.count; i++)
		MODEL_TRY(model_act(in, fields.ids[i], KEY_PRE_WRITE_ACTIONS));
	ret = model_transact(in, &plan, reply, &received);
	if (ret < 0 && (!reply->size || reply->refused))
		return ret;
	for (size_t i = 0; i < fields.count; i++)
		model_ids_add(sent, fields.ids[i]);
	for (size_t i = 0; i < received.count; i++)
		model_forget(in, received.ids[i]);
	if (!ret && reply->data[0]) {
		fs_autofree char *warning = fs_format("%s: %s", model_name(in, id), reply->reason);

		return model_tell(in, warning);
	}
	return ret;
}

static int send_parameter(struct write *write, int id, struct model_ids *staged,
			  struct model_ids *sent)
{
	const struct model_slot *slot = model_slot_of(write->in, id);
	model_autoids struct model_ids members = { 0 };

	for (int i = 0; i < slot->whole->leaves; i++)
		model_ids_add(&members, id - slot->offset + i);
	return stage(write, id, &members, staged) ?: model_block_write(write->in, staged, sent);
}

static int send_next(struct write *write, int id)
{
	model_autoids struct model_ids staged = { 0 }, sent = { 0 };
	struct model_instance *in = write->in;
	int ret;

	model_refill(in);
	begin_staging(in);
	if (!in->transport || model_is_local(in, id)) {
		model_ids_add(&sent, id);
		ret = stage(write, id, &sent, &staged);
		sent.count = !ret;
	} else if (in->model->protocol == MODEL_FF) {
		ret = send_parameter(write, id, &staged, &sent);
	} else {
		ret = send_command(write, id, &staged, &sent);
	}
	model_end_journal(in, !sent.count);
	for (size_t i = 0; i < staged.count; i++) {
		if (model_ids_have(&sent, staged.ids[i])) {
			change_of(write, staged.ids[i])->done = true;
			model_ids_add(&write->written, staged.ids[i]);
		} else {
			model_forget(in, staged.ids[i]);
		}
	}
	if (!ret)
		return model_after_write(in, &sent);
	for (size_t i = 0; i < sent.count; i++)
		model_forget(in, sent.ids[i]);
	if (!sent.count && !fs_after_prefix(in->error.message, model_name(in, id)))
		return model_fail_within(in, ret, "%s", model_name(in, id));
	return ret;
}

int model_after_write(struct model_instance *in, const struct model_ids *sent)
{
	int ret = 0, forgetting;

	for (size_t i = 0; i < sent->count && !ret; i++)
		ret = model_act(in, sent->ids[i], KEY_POST_WRITE_ACTIONS);
	forgetting = model_forget_effects(in, sent, NULL);
	return forgetting ?: ret;
}

static bool has_unchecked(const struct write *write)
{
	for (size_t i = 0; i < write->count; i++) {
		if (write->changes[i].unchecked && !write->changes[i].done)
			return true;
	}
	return false;
}

/*
 * Values that are still unchecked go first, after what they wait for, and each is checked as soon
 * as it can be. If one fails then, as little as possible has been written.
 */
int model_write_send(struct write *write)
{
	model_autoids struct model_ids order = { 0 };

	for (int unchecked = 1; unchecked >= 0; unchecked--) {
		for (size_t i = 0; i < write->count; i++) {
			if (write->changes[i].unchecked == unchecked)
				model_ids_add(&order, write->changes[i].id);
		}
	}
	model_order(write->in, order.ids, order.count);
	MODEL_TRY(model_transport_failure(write->in, &write->in->error));
	for (size_t i = 0; i < order.count; i++) {
		if (write->flags & MODEL_WRITE_DRY_RUN) {
			model_ids_add(&write->written, order.ids[i]);
		} else if (!change_of(write, order.ids[i])->done) {
			MODEL_TRY(send_next(write, order.ids[i]));
			if (has_unchecked(write))
				MODEL_TRY(model_write_check_pending(write));
		}
	}
	return 0;
}
