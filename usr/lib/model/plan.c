// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Chooses the HART transaction, and the values of its index variables, that reach a variable. */
#include <inttypes.h>

#include "model/command.h"

/* Every bit of the largest frame, twice, as a plan is filled in two passes. */
#define FIELDS_MAX (2 * 8 * MODEL_REQUEST_MAX)

struct search {
	struct model_scope scope;
	struct model_plan *plan;
	/* The id to reach, or -1 for any that is wanted and not in the plan yet. */
	int goal;
	bool reading;
};

void model_plan_clear(struct model_plan *plan)
{
	model_ids_clear(&plan->ids);
	*plan = (struct model_plan){ 0 };
}

bool model_use_serves(const struct model_use *use, enum model_key side)
{
	return use->side == side && !(use->entry->op & (QUALIFIER_INFO | QUALIFIER_INDEX)) &&
	       model_has_word(use->user, KEY_OPERATION, side == KEY_REPLY ? "READ" : "WRITE");
}

static bool mentions(const struct model_node *first, const struct model_item *variable,
		     bool in_subscript)
{
	MODEL_FOREACH(node, first) {
		if (in_subscript && node->kind == NODE_REFERENCE && node->symbol->item == variable)
			return true;
		if (mentions(node->child, variable, in_subscript || node->kind == NODE_SUBSCRIPT))
			return true;
	}
	return false;
}

static struct model_binding *binding_of(struct model_plan *plan, int id)
{
	for (size_t i = 0; i < plan->bindings.count; i++) {
		if (plan->bindings.list[i].id == id)
			return &plan->bindings.list[i];
	}
	return NULL;
}

static int add_index_variable(const struct model_node *entry, void *context)
{
	struct model_plan *plan = context;
	const struct model_node *field = entry->child;
	const struct model_item *item =
		field->kind == NODE_REFERENCE && !field->child ? field->symbol->item : NULL;

	if (item && item->kind == ITEM_VARIABLE && !binding_of(plan, item->slot) &&
	    mentions(plan->transaction->child, item, false))
		plan->bindings.list[plan->bindings.count++].id = item->slot;
	return plan->bindings.count == MODEL_BINDINGS_MAX;
}

static bool is_wanted(struct search *search, int id)
{
	struct model_cell *cell = search->scope.in->cells[id];

	return cell && cell->wanted && !(search->reading && cell->known) &&
	       !model_ids_have(&search->plan->ids, id);
}

static int field_ids(struct search *search, const struct model_node *field, struct model_ids *ids)
{
	struct model_target target;
	int ret;

	if (field->kind != NODE_REFERENCE)
		return 0;
	ret = model_resolve(&search->scope, field, &target) ?:
		      model_leaves(&search->scope, &target, ids);
	return ret == -ENOENT || (ret == -ENODATA && search->scope.in->quiet) ? 0 : ret;
}

static int reaches_goal(struct search *search, const struct model_node *field)
{
	model_autoids struct model_ids ids = { 0 };

	MODEL_TRY(field_ids(search, field, &ids));
	for (size_t i = 0; i < ids.count; i++) {
		if (search->goal < 0 ? is_wanted(search, ids.ids[i]) : ids.ids[i] == search->goal)
			return 1;
	}
	return 0;
}

static struct model_binding *first_unbound(struct search *search, const struct model_node *field,
					   const struct model_node **subscript)
{
	struct model_bindings *bindings = &search->plan->bindings;

	MODEL_FOREACH(step, field->child) {
		for (size_t i = 0; step->kind == NODE_SUBSCRIPT && i < bindings->count; i++) {
			struct model_binding *binding = &bindings->list[i];

			*subscript = step;
			if (!binding->bound &&
			    mentions(step->child, model_variable_of(search->scope.in, binding->id),
				     true))
				return binding;
		}
	}
	return NULL;
}

/* Tries each index in turn. Gives 1 with the bindings that reach the goal, or 0 with none made. */
static int solve(struct search *search, const struct model_node *field)
{
	model_autochoices struct model_choices domain = { 0 };
	const struct model_node *subscript;
	struct model_binding *binding = first_unbound(search, field, &subscript);
	struct model_target array;
	int ret;

	if (!binding)
		return reaches_goal(search, field);
	if (subscript->child->kind != NODE_REFERENCE) {
		for (int value = 0; value <= UINT8_MAX; value++)
			fs_append(domain.list, domain.count)->value = value;
	} else {
		ret = model_resolve_part(&search->scope, field, subscript, &array) ?:
			      model_indexes(&search->scope, &array, &domain);
		if (ret < 0)
			return ret == -ENOENT || ret == -ENODATA ? 0 : ret;
	}
	for (size_t i = 0; i < domain.count; i++) {
		*binding = (struct model_binding){ binding->id, true, domain.list[i].value };
		ret = solve(search, field);
		if (ret)
			return ret;
	}
	binding->bound = false;
	return 0;
}

static int check_field_count(struct search *search, size_t count)
{
	if (count > FIELDS_MAX)
		return model_fail(search->scope.in, -EINVAL, "%s has more fields than fit a frame",
				  search->plan->command->symbol->name);
	return 0;
}

static int take_field(const struct model_node *entry, void *context)
{
	model_autoids struct model_ids ids = { 0 };
	struct search *search = context;
	const struct model_node *subscript;

	if (entry->op & (QUALIFIER_INFO | QUALIFIER_INDEX))
		return 0;
	if (search->goal < 0 && first_unbound(search, entry->child, &subscript))
		MODEL_TRY(solve(search, entry->child));
	if (!search->reading && first_unbound(search, entry->child, &subscript))
		return 0;
	MODEL_TRY(field_ids(search, entry->child, &ids));
	MODEL_TRY(check_field_count(search, ids.count + search->plan->ids.count));
	for (size_t i = 0; i < ids.count; i++) {
		if (binding_of(search->plan, ids.ids[i]) ||
		    model_ids_have(&search->plan->ids, ids.ids[i]))
			continue;
		search->plan->score += is_wanted(search, ids.ids[i]);
		model_ids_add(&search->plan->ids, ids.ids[i]);
	}
	return 0;
}

/* Spare index variables go to other wanted values. Those still left repeat the first. */
static int fill_plan(struct search *search, enum model_key side, int id)
{
	struct model_bindings *bindings = &search->plan->bindings;
	model_autonodes struct model_nodes entries = { 0 };
	const struct model_binding *first = NULL;

	MODEL_TRY(model_entries(&search->scope, search->plan->transaction->child, side, true,
				&entries));
	for (int pass = 0; pass < 2; pass++) {
		search->goal = pass ? -1 : id;
		for (size_t i = 0; i < entries.count; i++)
			MODEL_TRY(take_field(entries.nodes[i], search));
	}
	for (size_t i = 0; i < bindings->count && !first; i++)
		first = bindings->list[i].bound ? &bindings->list[i] : NULL;
	for (size_t i = 0; i < bindings->count; i++) {
		struct model_binding *binding = &bindings->list[i];

		if (!binding->bound)
			*binding = (struct model_binding){ binding->id, true,
							   first ? first->value : 0 };
	}
	return 0;
}

static bool is_among(const struct model_nodes *list, const struct model_node *node)
{
	for (size_t i = 0; list && i < list->count; i++) {
		if (list->nodes[i] == node)
			return true;
	}
	return false;
}

/* Gives 1 if the command is valid and has the transaction, as things stand. */
static int is_on_offer(struct model_scope *scope, const struct model_use *use)
{
	model_autonodes struct model_nodes transactions = { 0 };
	int ret = model_attributes(scope, use->user->attributes, KEY_TRANSACTION, &transactions);

	if (!ret && is_among(&transactions, use->transaction))
		ret = model_holds(scope, use->user, KEY_VALIDITY);
	return ret == -ENODATA && scope->in->quiet ? 0 : ret;
}

static int make_plan(struct model_instance *in, const struct model_use *use, int id,
		     struct model_plan *plan)
{
	struct search search = { { .in = in, .self = -1, .bindings = &plan->bindings },
				 plan,
				 id,
				 use->side == KEY_REPLY };
	bool was_quiet = in->quiet;
	int ret;

	ret = model_spend(in, 10) ?: is_on_offer(&search.scope, use);
	if (ret <= 0)
		return ret;
	plan->command = use->user;
	plan->transaction = use->transaction;
	model_visit_entries(use->transaction->child, KEY_REQUEST, add_index_variable, plan);
	ret = solve(&search, use->entry->child);
	if (ret <= 0)
		return ret;
	/* Nothing is read just to see what else a reply would bring. */
	in->quiet |= use->side == KEY_REPLY;
	ret = fill_plan(&search, use->side, id);
	in->quiet = was_quiet;
	return ret < 0 ? ret : model_ids_have(&plan->ids, id);
}

/* Among equals, the shorter one is quicker and touches less. Uses are listed last one first. */
static bool is_better(const struct model_plan *plan, const struct model_plan *best)
{
	return !best->command || plan->score > best->score ||
	       (plan->score == best->score && plan->ids.count <= best->ids.count);
}

static int choose_plan(struct model_instance *in, int id, enum model_key side,
		       const struct model_nodes *tried, struct model_plan *best)
{
	int failure = 0;

	for (const struct model_use *use = model_variable_of(in, id)->uses; use; use = use->next) {
		model_autoplan struct model_plan plan = { 0 };
		int ret;

		if (!model_use_serves(use, side) || is_among(tried, use->transaction))
			continue;
		ret = make_plan(in, use, id, &plan);
		if (ret < 0 && !model_is_local_error(ret))
			return ret;
		failure = ret < 0 ? ret : failure;
		if (ret > 0 && is_better(&plan, best)) {
			model_plan_clear(best);
			*best = plan;
			plan.ids = (struct model_ids){ 0 };
		}
	}
	return best->command ? 1 : failure;
}

int model_choose_plan(struct model_instance *in, int id, enum model_key side,
		      const struct model_nodes *tried, struct model_plan *plan)
{
	bool was_quiet = in->quiet;
	int ret = 0;

	/* A way that needs no index read first saves a transaction, unless more is wanted. */
	if (side == KEY_REPLY && in->n_wanted <= 1) {
		in->quiet = true;
		ret = choose_plan(in, id, side, tried, plan);
		in->quiet = was_quiet;
	}
	return ret ?: choose_plan(in, id, side, tried, plan);
}

int model_request_ids(struct model_instance *in, struct model_plan *plan, struct model_ids *ids)
{
	struct search search = { .scope = { .in = in, .self = -1, .bindings = &plan->bindings },
				 .plan = plan };
	model_autonodes struct model_nodes entries = { 0 };
	model_autoids struct model_ids all = { 0 };

	MODEL_TRY(model_entries(&search.scope, plan->transaction->child, KEY_REQUEST, false,
				&entries));
	for (size_t i = 0; i < entries.count; i++) {
		if (!(entries.nodes[i]->op & (QUALIFIER_INFO | QUALIFIER_INDEX)))
			MODEL_TRY(field_ids(&search, entries.nodes[i]->child, &all));
	}
	MODEL_TRY(check_field_count(&search, all.count));
	for (size_t i = 0; i < all.count; i++) {
		if (!binding_of(plan, all.ids[i]) && !model_ids_have(ids, all.ids[i]))
			model_ids_add(ids, all.ids[i]);
	}
	return 0;
}

int model_find_plan(struct model_instance *in, int64_t number, int64_t transaction,
		    struct model_plan *plan)
{
	struct model_scope scope = { .in = in, .self = -1 };

	model_charge(in, in->model->n_items);
	for (const struct model_item *item = in->model->items; item; item = item->next) {
		model_autonodes struct model_nodes transactions = { 0 };
		unsigned int its_number;

		if (item->kind != ITEM_COMMAND)
			continue;
		MODEL_TRY(model_command_number(in, item, &its_number));
		if (its_number != number)
			continue;
		MODEL_TRY(
			model_attributes(&scope, item->attributes, KEY_TRANSACTION, &transactions));
		for (size_t i = 0; i < transactions.count; i++) {
			if (transaction < 0 || transactions.nodes[i]->number == transaction) {
				plan->command = item;
				plan->transaction = transactions.nodes[i];
				return 0;
			}
		}
	}
	if (transaction < 0)
		return model_fail(in, -ENOENT, "the description has no command %" PRId64, number);
	return model_fail(in, -ENOENT,
			  "the description has no transaction %" PRId64 " of command %" PRId64,
			  transaction, number);
}
