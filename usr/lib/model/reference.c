// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Follows references to items, members, elements and attributes. */
#include <inttypes.h>

#include "model/method.h"

static int no_member(struct model_scope *scope, const struct model_target *target,
		     const struct model_symbol *member)
{
	return model_fail(scope->in, -ENOENT, "%s has no member %s at present",
			  target->item->symbol->name, member->name);
}

/* Inside a block, an item's name means the block's own copy of it. */
static void aim_at_item(struct model_scope *scope, const struct model_item *item,
			struct model_target *target)
{
	const struct model_placed_block *placed = scope->block;
	const struct model_slot *slots;
	int member = -1;

	*target = (struct model_target){ .item = item, .block = placed, .id = item->slot };
	if (item->kind == ITEM_BLOCK)
		target->id = -1;
	if (!placed || !item->prototype)
		return;
	slots = &scope->in->model->slots[placed->item->slot];
	model_charge(scope->in, placed->item->length);
	for (int i = 0; i < placed->item->length; i++) {
		if (slots[i].whole == item) {
			target->id = placed->first + i;
			return;
		}
		if (slots[i].variable != item)
			continue;
		/* Of several records with this member, the one being looked at counts. */
		if (member < 0 ||
		    (scope->self >= 0 &&
		     model_slot_of(scope->in, scope->self)->parameter == slots[i].parameter))
			member = placed->first + i;
	}
	if (member >= 0)
		target->id = member;
}

static int enter_block(struct model_scope *scope, int64_t occurrence, struct model_target *target)
{
	struct model_instance *in = scope->in;

	for (size_t i = 0; i < in->n_blocks && occurrence >= 0; i++) {
		if (in->blocks[i]->item == target->item && !occurrence--) {
			target->block = in->blocks[i];
			return 0;
		}
	}
	return model_fail(in, -ENOENT, "the device has no such block %s",
			  target->item->symbol->name);
}

static int block_parameter(struct model_scope *scope, const struct model_symbol *member,
			   struct model_target *target)
{
	const struct model_placed_block *placed;
	const struct model_node *entry;
	struct model_scope inside = *scope;

	if (!target->block || target->block->item != target->item)
		MODEL_TRY(enter_block(scope, 0, target));
	placed = target->block;
	if (!placed || (model_block_keyword(member) && strcmp(member->name, "BLOCK")))
		return 0;
	model_charge(scope->in, placed->item->length + scope->in->n_blocks);
	for (int i = 0; i < placed->item->length; i++) {
		const struct model_slot *slot = &scope->in->model->slots[placed->item->slot + i];

		if (slot->parameter == member) {
			target->item = slot->whole;
			target->id = placed->first + i;
			return 0;
		}
	}
	entry = model_find_member(placed->item->attributes, KEY_PARAMETER_LISTS, member);
	inside.block = placed;
	return entry ? model_resolve(&inside, entry->child, target) :
		       no_member(scope, target, member);
}

struct member_search {
	const struct model_symbol *member;
	struct model_target *target;
};

static int step_over_member(const struct model_node *entry, void *context)
{
	struct member_search *search = context;
	const struct model_node *reference = entry->child;
	const struct model_item *item = reference->kind == NODE_REFERENCE && !reference->child ?
						reference->symbol->item :
						NULL;

	if (!item || !item->leaves)
		return 0;
	if (entry->symbol != search->member) {
		search->target->id += item->leaves;
		return 0;
	}
	search->target->item = item;
	return 1;
}

static struct model_scope scope_at(const struct model_scope *scope,
				   const struct model_target *target)
{
	return (struct model_scope){ .in = scope->in,
				     .block = target->block,
				     .self = scope->self,
				     .bindings = scope->bindings };
}

static int element_count(struct model_scope *scope, const struct model_target *array,
			 int64_t *count)
{
	struct model_scope inside = scope_at(scope, array);
	struct model_value value = MODEL_INT(array->item->length);

	MODEL_TRY(model_property(&inside, array->item, KEY_COUNT, &value));
	MODEL_TRY(model_as_integer(scope->in, value, count));
	*count = FS_CLAMP(*count, 0, array->item->length);
	return 0;
}

static int first_index(const struct model_scope *scope)
{
	return scope->in->model->protocol == MODEL_FF;
}

int model_member(struct model_scope *scope, const struct model_symbol *member,
		 struct model_target *target)
{
	model_autonodes struct model_nodes members = { 0 };
	struct model_scope inside = scope_at(scope, target);
	struct model_target whole = *target;
	int64_t count = 1;

	if (target->item->kind == ITEM_BLOCK && strcmp(member->name, "LABEL") &&
	    strcmp(member->name, "HELP"))
		return block_parameter(scope, member, target);
	if (target->id >= 0) {
		model_charge(scope->in, target->item->element ? 0 : target->item->leaves);
		if (model_visit_entries(target->item->attributes, KEY_MEMBERS, step_over_member,
					&(struct member_search){ member, target }))
			return 0;
		*target = whole;
	} else {
		MODEL_TRY(model_entries(&inside, target->item->attributes, KEY_MEMBERS, true,
					&members));
	}
	for (size_t i = 0; i < members.count; i++) {
		if (members.nodes[i]->symbol == member)
			return model_resolve(&inside, members.nodes[i]->child, target);
	}
	if (target->item->element &&
	    (!strcmp(member->name, "FIRST") || !strcmp(member->name, "LAST"))) {
		if (member->name[0] == 'L')
			MODEL_TRY(element_count(scope, target, &count));
		return model_element(scope, count - 1 + first_index(scope), target);
	}
	if (!model_is_selector(member))
		return no_member(scope, target, member);
	target->selector = member;
	return 0;
}

struct element_search {
	struct model_scope scope;
	int64_t index;
	struct model_target *target;
};

static int match_element(const struct model_node *entry, void *context)
{
	struct element_search *search = context;
	int64_t index = entry->child->integer;

	if (entry->child->kind != NODE_INTEGER)
		MODEL_TRY(model_eval_integer(&search->scope, entry->child, &index));
	if (index != search->index)
		return 0;
	return model_resolve(&search->scope, entry->child->next, search->target) ?: 1;
}

int model_element(struct model_scope *scope, int64_t index, struct model_target *target)
{
	const struct model_item *array = target->item;
	struct element_search search = { scope_at(scope, target), index, target };
	model_autonodes struct model_nodes lists = { 0 };
	int first = first_index(scope), ret = 0;

	if (array->kind == ITEM_BLOCK)
		return enter_block(scope, index, target);
	if (array->kind == ITEM_VARIABLE && model_raw_form(array) == FORM_INTEGER && index) {
		target->mask = index;
		return 0;
	}
	if (array->element && target->id >= 0 && index >= first && index - first < array->length) {
		target->item = array->element;
		target->id += (index - first) * array->element->leaves;
		return 0;
	}
	MODEL_TRY(model_attributes(&search.scope, array->attributes, KEY_ELEMENTS, &lists));
	if (lists.count)
		ret = model_walk(&search.scope, lists.nodes[0]->child, false, match_element,
				 &search);
	if (!ret)
		return model_fail(scope->in, -ENOENT, "%s has no element %" PRId64,
				  array->symbol->name, index);
	return FS_MIN(ret, 0);
}

int model_indexes(struct model_scope *scope, const struct model_target *array,
		  struct model_choices *indexes)
{
	model_autonodes struct model_nodes entries = { 0 };
	struct model_scope inside = scope_at(scope, array);
	int64_t count, index;

	MODEL_TRY(element_count(scope, array, &count) ?: model_spend(scope->in, count / 16));
	for (int i = 0; i < count; i++)
		fs_append(indexes->list, indexes->count)->value = i + first_index(scope);
	MODEL_TRY(model_entries(&inside, array->item->attributes, KEY_ELEMENTS, false, &entries));
	for (size_t i = 0; i < entries.count; i++) {
		MODEL_TRY(model_eval_integer(&inside, entries.nodes[i]->child, &index));
		*fs_append(indexes->list, indexes->count) =
			(struct model_choice){ index, entries.nodes[i] };
	}
	return 0;
}

/* Leaves *@step at the first step that remains. */
static int resolve_name(struct model_scope *scope, const struct model_node *reference,
			const struct model_node **step, struct model_target *target)
{
	const struct model_symbol *symbol = reference->symbol;
	const struct model_local *local = model_find_local(scope, symbol);
	struct model_instance *in = scope->in;
	struct model_value *held;

	if (local) {
		MODEL_TRY(model_local_element(scope, local, step, &held));
		if (held->kind != VALUE_ITEM)
			return model_fail(in, -EINVAL, "%s does not refer to an item",
					  symbol->name);
		*target = held->target;
	} else if (symbol->item) {
		aim_at_item(scope, symbol->item, target);
	} else if (scope->block && model_block_keyword(symbol)) {
		*target = (struct model_target){ scope->block->item, scope->block, .id = -1 };
		return model_member(scope, symbol, target);
	} else if (scope->self >= 0 && !strcmp(symbol->name, "SELF")) {
		*target = (struct model_target){ model_variable_of(in, scope->self), scope->block,
						 .id = scope->self };
	} else {
		return model_fail(in, -ENOENT, "%s has no meaning here", symbol->name);
	}
	return 0;
}

int model_resolve_part(struct model_scope *scope, const struct model_node *reference,
		       const struct model_node *end, struct model_target *target)
{
	const struct model_node *step = reference->child;
	int64_t index;

	MODEL_TRY(model_spend(scope->in, 1));
	if (reference->kind != NODE_REFERENCE)
		return model_fail(scope->in, -EINVAL, "a value stands where an item is needed");
	MODEL_TRY(resolve_name(scope, reference, &step, target));
	for (; step && step != end && step->kind != NODE_ARGUMENTS; step = step->next) {
		if (step->kind == NODE_MEMBER)
			MODEL_TRY(model_member(scope, step->symbol, target));
		else
			MODEL_TRY(model_eval_integer(scope, step->child, &index) ?:
					  model_element(scope, index, target));
	}
	return 0;
}

int model_resolve(struct model_scope *scope, const struct model_node *reference,
		  struct model_target *target)
{
	return model_resolve_part(scope, reference, NULL, target);
}

int model_leaves(struct model_scope *scope, const struct model_target *target,
		 struct model_ids *ids)
{
	model_autonodes struct model_nodes members = { 0 };
	struct model_scope inside = scope_at(scope, target);
	const struct model_item *item = target->item;
	int64_t count = item->leaves;

	if (target->id >= 0) {
		if (item->kind == ITEM_LIST && item->leaves) {
			MODEL_TRY(element_count(scope, target, &count));
			count *= item->element->leaves;
		}
		for (int i = 0; i < count; i++)
			model_ids_add(ids, target->id + i);
		return model_spend(scope->in, count);
	}
	MODEL_TRY(model_entries(&inside, item->attributes, KEY_MEMBERS, true, &members));
	MODEL_TRY(model_entries(&inside, item->attributes, KEY_ELEMENTS, true, &members));
	for (size_t i = 0; i < members.count; i++) {
		const struct model_node *entry = members.nodes[i];
		struct model_target member;

		MODEL_TRY(model_resolve(&inside, entry->number ? entry->child->next : entry->child,
					&member));
		MODEL_TRY(model_leaves(&inside, &member, ids));
	}
	return 0;
}

struct selection {
	const struct model_symbol *name;
	const struct model_node *attribute;
};

static int match_selector(const struct model_node *node, void *context)
{
	struct selection *selection = context;

	if (node->kind == NODE_ATTRIBUTE && node->symbol == selection->name)
		selection->attribute = node;
	return !!selection->attribute;
}

static int selector_value(struct model_scope *scope, const struct model_target *target,
			  struct model_value *value)
{
	struct selection selection = { .name = target->selector };
	struct model_scope inside = scope_at(scope, target);
	const struct model_item *item = target->item;
	const char *name = target->selector->name;
	int ret;

	*value = MODEL_INT(item->length);
	if (item->element && !strcmp(name, "COUNT"))
		return element_count(scope, target, &value->integer);
	if (item->kind == ITEM_VARIABLE)
		inside.self = target->id;
	ret = model_walk(&inside, item->attributes, false, match_selector, &selection);
	if (!ret && item->type)
		ret = model_walk(&inside, item->type->child, false, match_selector, &selection);
	if (selection.attribute)
		ret = model_attribute_value(&inside, selection.attribute, value);
	if (ret)
		return FS_MIN(ret, 0);
	if (!strcmp(name, "LABEL") || !strcmp(name, "HELP"))
		return model_text(scope->in, name[0] == 'L' ? item->symbol->name : "", value);
	*value = MODEL_INT(1);
	if (!strcmp(name, "VALIDITY") || !strcmp(name, "SCALING_FACTOR"))
		return 0;
	return model_fail(scope->in, -ENOENT, "%s has no %s", item->symbol->name, name);
}

int model_target_value(struct model_scope *scope, const struct model_target *target,
		       struct model_value *value)
{
	if (target->selector)
		return selector_value(scope, target, value);
	if (target->item->kind != ITEM_VARIABLE) {
		*value = (struct model_value){ .kind = VALUE_ITEM, .target = *target };
		return 0;
	}
	MODEL_TRY(model_load(scope, target->id, value));
	if (target->mask)
		value->integer &= target->mask;
	return 0;
}
