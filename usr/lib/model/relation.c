// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* UNIT, REFRESH and WRITE_AS_ONE, and the order of writing that follows from them. */
#include "model/state.h"

static unsigned int relation_bit(const struct model_item *item)
{
	return item->kind == ITEM_UNIT	       ? MODEL_RELATION_UNIT :
	       item->kind == ITEM_REFRESH      ? MODEL_RELATION_REFRESH :
	       item->kind == ITEM_WRITE_AS_ONE ? MODEL_RELATION_WRITE_AS_ONE :
						 0;
}

/* An entry that leads nowhere at present, such as an unused index, relates nothing. */
static int add_entry(struct model_scope *scope, const struct model_node *entry,
		     struct model_ids *ids)
{
	struct model_target target;
	int ret = model_resolve(scope, entry->child, &target) ?: model_leaves(scope, &target, ids);

	return ret == -ENOENT || ret == -ENODATA || ret == -EREMOTEIO ? 0 : ret;
}

/* Gives 1 if the use stands for the scope's parameter at present. */
static int applies(struct model_scope *scope, const struct model_use *use)
{
	model_autonodes struct model_nodes entries = { 0 };
	model_autoids struct model_ids ids = { 0 };

	if (use->user->in_block && scope->block &&
	    !model_block_lists(scope->block, KEY_RELATION_ITEMS, use->user))
		return 0;
	MODEL_TRY(add_entry(scope, use->entry, &ids));
	if (!model_ids_have(&ids, scope->self))
		return 0;
	MODEL_TRY(model_entries(scope, use->user->attributes, use->side, true, &entries));
	for (size_t i = 0; i < entries.count; i++) {
		if (entries.nodes[i] == use->entry)
			return 1;
	}
	return 0;
}

int model_related(struct model_instance *in, int id, unsigned int relations, enum model_key side,
		  struct model_ids *ids)
{
	struct model_scope scope = model_scope_of(in, id);

	for (const struct model_use *use = model_variable_of(in, id)->uses; use; use = use->next) {
		model_autonodes struct model_nodes entries = { 0 };
		model_autoids struct model_ids found = { 0 };
		bool as_one = use->user->kind == ITEM_WRITE_AS_ONE;
		int ret;

		if (!(relation_bit(use->user) & relations) || (!as_one && use->side != side))
			continue;
		ret = applies(&scope, use);
		MODEL_TRY(ret);
		if (!ret)
			continue;
		MODEL_TRY(model_entries(&scope, use->user->attributes,
					as_one || side == KEY_DOMINANTS ? KEY_DEPENDENTS :
									  KEY_DOMINANTS,
					true, &entries));
		for (size_t i = 0; i < entries.count; i++)
			MODEL_TRY(add_entry(&scope, entries.nodes[i], &found));
		for (size_t i = 0; i < found.count; i++) {
			MODEL_TRY(model_spend(in, ids->count / 256));
			if (found.ids[i] != id && !model_ids_have(ids, found.ids[i]))
				model_ids_add(ids, found.ids[i]);
		}
	}
	return 0;
}

/* Appends what is related to the entries of @ids, those that it adds included. */
static int close_over(struct model_instance *in, unsigned int relations, enum model_key side,
		      struct model_ids *ids)
{
	for (size_t i = 0; i < ids->count; i++)
		MODEL_TRY(model_related(in, ids->ids[i], relations, side, ids));
	return 0;
}

int model_affected(struct model_instance *in, const struct model_ids *ids, unsigned int relations,
		   struct model_ids *affected)
{
	for (size_t i = 0; i < ids->count; i++) {
		model_refill(in);
		MODEL_TRY(model_related(in, ids->ids[i], relations, KEY_DOMINANTS, affected));
	}
	return close_over(in, relations, KEY_DOMINANTS, affected);
}

static void forget_unless_received(struct model_instance *in, int id,
				   const struct model_ids *received)
{
	if (model_can_read(in, id) && !(received && model_ids_have(received, id)))
		model_forget(in, id);
}

int model_forget_effects(struct model_instance *in, const struct model_ids *sent,
			 const struct model_ids *received)
{
	model_autoids struct model_ids affected = { 0 };
	int ret = model_affected(in, sent, MODEL_RELATION_CHANGES, &affected);

	for (size_t i = 0; i < sent->count; i++)
		forget_unless_received(in, sent->ids[i], received);
	for (size_t i = 0; i < affected.count; i++) {
		struct model_cell *cell = model_cell_of(in, affected.ids[i]);

		if (!cell->dirty)
			forget_unless_received(in, affected.ids[i], received);
	}
	return ret;
}

int model_unit_of(struct model_instance *in, int id)
{
	model_autoids struct model_ids units = { 0 };

	model_enter(in);
	model_leave(in, model_related(in, id, MODEL_RELATION_UNIT, KEY_DEPENDENTS, &units), NULL);
	return units.count ? units.ids[0] : -1;
}

int *model_dependents(struct model_instance *in, int id, unsigned int relations, size_t *count)
{
	struct model_ids ids = { 0 };

	model_enter(in);
	model_leave(in, model_related(in, id, relations, KEY_DOMINANTS, &ids), NULL);
	*count = ids.count;
	return ids.ids;
}

/* Notes each variable that an expression mentions, whichever branch it stands in. */
static void trace_references(struct model_scope *scope, const struct model_node *first,
			     struct model_ids *ids)
{
	MODEL_FOREACH(node, first) {
		struct model_target target;

		if (node->kind == NODE_REFERENCE && !model_resolve(scope, node, &target) &&
		    target.item->kind == ITEM_VARIABLE && !target.selector &&
		    target.id != scope->self)
			model_ids_add(ids, target.id);
		if (node->kind != NODE_STRING)
			trace_references(scope, node->child, ids);
	}
}

void model_prerequisites(struct model_instance *in, int id, struct model_ids *ids)
{
	const struct model_item *variable = model_variable_of(in, id);
	struct model_scope scope = model_scope_of(in, id);

	model_refill(in);
	model_related(in, id, MODEL_RELATION_CHANGES, KEY_DEPENDENTS, ids);
	MODEL_FOREACH(attribute, variable->attributes) {
		if (attribute->kind != NODE_ATTRIBUTE || attribute->op == KEY_VALIDITY ||
		    attribute->op == KEY_HANDLING)
			trace_references(&scope, attribute->child, ids);
	}
	MODEL_FOREACH(part, variable->type->child) {
		if (part->kind != NODE_ATTRIBUTE ||
		    (part->op != KEY_DEFAULT_VALUE && part->op != KEY_INITIAL_VALUE))
			trace_references(&scope, part->child, ids);
	}
	close_over(in, MODEL_RELATION_CHANGES, KEY_DEPENDENTS, ids);
}

struct pending {
	int id;
	struct model_ids before;
	size_t next;
};

/* Depth first, so that the given order stands wherever nothing depends on it, and in a cycle. */
void model_order(struct model_instance *in, int *ids, size_t count)
{
	fs_autofree int *given = fs_memdup(count ? ids : &(int){ 0 }, count * sizeof(*ids));
	fs_autofree struct pending *stack = fs_new_array(struct pending, count + 1);
	fs_autofree unsigned int *waiting = fs_new_array(unsigned int, in->n_ids + 1);
	fs_autofree bool *begun = fs_new_array(bool, in->n_ids + 1);
	size_t depth = 0, done = 0;

	model_enter(in);
	for (size_t i = 0; i < count; i++)
		waiting[given[i]]++;
	for (size_t i = 0; i < count || depth;) {
		struct pending *top = depth ? &stack[depth - 1] : NULL;
		int id;

		if (top && top->next == top->before.count) {
			/* Even in a cycle, no value goes before its unit. */
			id = model_unit_of(in, top->id);
			for (; id >= 0 && waiting[id]; waiting[id]--)
				ids[done++] = id;
			for (; waiting[top->id]; waiting[top->id]--)
				ids[done++] = top->id;
			model_ids_clear(&top->before);
			depth--;
			continue;
		}
		id = top ? top->before.ids[top->next++] : given[i++];
		if (!waiting[id] || begun[id])
			continue;
		begun[id] = true;
		stack[depth] = (struct pending){ .id = id };
		model_prerequisites(in, id, &stack[depth++].before);
	}
	model_leave(in, 0, NULL);
}
