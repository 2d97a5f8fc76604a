// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Attributes and lists as they stand with the present values. */
#include "model/state.h"

struct walk {
	struct model_scope *scope;
	bool or_all;
	/* Unless KEY_OTHER, conditionals without this attribute are not evaluated. */
	enum model_key only;
	model_visit_fn *visit;
	void *context;
};

static int is_attribute(const struct model_node *node, void *context)
{
	return node->kind == NODE_ATTRIBUTE && node->op == *(enum model_key *)context;
}

/* A case without entries of its own shares those of the next. */
static int select_case(struct model_scope *scope, const struct model_node *select,
		       const struct model_node **branch)
{
	const struct model_node *chosen = NULL;
	struct model_value selector, value;

	MODEL_TRY(model_eval(scope, select->child, &selector));
	MODEL_FOREACH(option, select->child->next) {
		if (!option->child->next) {
			chosen = option;
			continue;
		}
		MODEL_TRY(model_eval(scope, option->child, &value) ?:
				  model_operate(scope->in, OP_EQUAL, selector, value, &value));
		if (value.integer) {
			chosen = option;
			break;
		}
	}
	for (*branch = NULL; chosen && !*branch; chosen = chosen->next) {
		const struct model_node *group = chosen->child->next ?: chosen->child;

		if (group->child || !chosen->number)
			*branch = group;
	}
	return 0;
}

static int choose_branch(struct model_scope *scope, const struct model_node *node,
			 const struct model_node **branch)
{
	int ret;

	if (node->kind == NODE_SELECT)
		return select_case(scope, node, branch);
	ret = model_eval_truth(scope, node->child);
	*branch = ret ? node->child->next : node->child->next->next;
	return ret;
}

static int walk_nodes(struct walk *walk, const struct model_node *first);

static int walk_conditional(struct walk *walk, const struct model_node *node)
{
	const struct model_node *branch = NULL;
	int ret;

	if (walk->only && !model_visit_all(node->child->next, is_attribute, &walk->only))
		return 0;
	ret = choose_branch(walk->scope, node, &branch);
	if (ret == -ENODATA && walk->or_all)
		return model_visit_all(node->child->next, walk->visit, walk->context);
	if (ret < 0)
		return ret;
	return branch ? walk_nodes(walk, branch->child) : 0;
}

static int walk_nodes(struct walk *walk, const struct model_node *first)
{
	unsigned int count = 0;
	int ret = 0;

	for (const struct model_node *node = first; node && !ret; node = node->next, count++) {
		if (node->kind == NODE_IF || node->kind == NODE_SELECT)
			ret = walk_conditional(walk, node);
		else if (node->kind == NODE_GROUP)
			ret = walk_nodes(walk, node->child);
		else
			ret = walk->visit(node, walk->context);
	}
	/* Passing an entry costs far less than an operation. */
	return ret < 0 ? ret : model_spend(walk->scope->in, count / 16) ?: ret;
}

int model_walk(struct model_scope *scope, const struct model_node *first, bool or_all,
	       model_visit_fn *visit, void *context)
{
	return walk_nodes(&(struct walk){ scope, or_all, KEY_OTHER, visit, context }, first);
}

static int collect(const struct model_node *node, void *context)
{
	struct model_nodes *list = context;

	*fs_append(list->nodes, list->count) = node;
	return 0;
}

struct filter {
	enum model_key key;
	struct model_nodes *list;
};

static int collect_attribute(const struct model_node *node, void *context)
{
	struct filter *filter = context;

	return is_attribute(node, &filter->key) ? collect(node, filter->list) : 0;
}

int model_attributes(struct model_scope *scope, const struct model_node *first, enum model_key key,
		     struct model_nodes *list)
{
	struct filter filter = { key, list };

	return walk_nodes(&(struct walk){ scope, false, key, collect_attribute, &filter }, first);
}

int model_entries(struct model_scope *scope, const struct model_node *first, enum model_key key,
		  bool or_all, struct model_nodes *list)
{
	model_autonodes struct model_nodes attributes = { 0 };

	MODEL_TRY(model_attributes(scope, first, key, &attributes));
	for (size_t i = 0; i < attributes.count; i++)
		MODEL_TRY(model_walk(scope, attributes.nodes[i]->child, or_all, collect, list));
	return 0;
}

void model_nodes_clear(struct model_nodes *list)
{
	free(list->nodes);
	*list = (struct model_nodes){ 0 };
}

static int take_first(const struct model_node *node, void *context)
{
	*(const struct model_node **)context = node;
	return 1;
}

int model_attribute_value(struct model_scope *scope, const struct model_node *attribute,
			  struct model_value *value)
{
	const struct model_node *node = NULL;

	MODEL_TRY(model_walk(scope, attribute->child, false, take_first, &node));
	return node ? model_eval(scope, node, value) ?: 1 : 0;
}

int model_property(struct model_scope *scope, const struct model_item *item, enum model_key key,
		   struct model_value *value)
{
	model_autonodes struct model_nodes found = { 0 };

	MODEL_TRY(model_attributes(scope, item->attributes, key, &found));
	if (!found.count && item->type)
		MODEL_TRY(model_attributes(scope, item->type->child, key, &found));
	return found.count ? model_attribute_value(scope, found.nodes[0], value) : 0;
}

const char *model_property_text(struct model_scope *scope, const struct model_item *item,
				enum model_key key)
{
	struct model_value value;

	if (model_property(scope, item, key, &value) <= 0 || value.kind != VALUE_TEXT)
		return NULL;
	return value.text;
}

const char *model_column_text(struct model_scope *scope, const struct model_node *node)
{
	struct model_value value;

	if (!node || node->kind == NODE_WORD || model_eval(scope, node, &value) < 0 ||
	    value.kind != VALUE_TEXT)
		return NULL;
	return value.text;
}

int model_holds(struct model_scope *scope, const struct model_item *item, enum model_key key)
{
	struct model_value value;
	int ret = model_property(scope, item, key, &value);

	if (ret <= 0)
		return ret ?: 1;
	MODEL_TRY(model_operate(scope->in, OP_UNEQUAL, value, MODEL_INT(0), &value));
	return (int)value.integer;
}

static int is_word(const struct model_node *node, void *context)
{
	return node->kind == NODE_WORD && !strcmp(node->symbol->name, context);
}

int model_handling(struct model_scope *scope, const struct model_item *item, const char *word)
{
	model_autonodes struct model_nodes words = { 0 };

	MODEL_TRY(model_entries(scope, item->attributes, KEY_HANDLING, false, &words));
	for (size_t i = 0; i < words.count; i++) {
		if (strstr(words.nodes[i]->symbol->name, word))
			return 1;
	}
	return !words.count;
}

bool model_has_word(const struct model_item *item, enum model_key key, const char *word)
{
	return model_visit_entries(item->attributes, key, is_word, (void *)word);
}

int model_choices_of(struct model_scope *scope, const struct model_item *variable,
		     struct model_choices *choices)
{
	model_autonodes struct model_nodes nodes = { 0 };

	MODEL_TRY(model_walk(scope, variable->type->child, false, collect, &nodes));
	for (size_t i = 0; i < nodes.count; i++) {
		const struct model_node *node = nodes.nodes[i];
		struct model_target array;
		int64_t value;

		if (node->kind == NODE_REFERENCE)
			return model_resolve(scope, node, &array) ?:
				       model_indexes(scope, &array, choices);
		if (node->kind != NODE_ENTRY)
			continue;
		MODEL_TRY(model_eval_integer(scope, node->child, &value));
		*fs_append(choices->list, choices->count) = (struct model_choice){ value, node };
	}
	return 0;
}

const char *model_choice_label(struct model_scope *scope, const struct model_choice *choice)
{
	const struct model_node *column = choice->entry ? choice->entry->child->next : NULL;

	/* An element has its item before its description. */
	if (column && choice->entry->number)
		column = column->next;
	return model_column_text(scope, column) ?: "";
}

void model_choices_clear(struct model_choices *choices)
{
	free(choices->list);
	*choices = (struct model_choices){ 0 };
}
