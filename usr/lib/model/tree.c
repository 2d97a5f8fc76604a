// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What can be told from a description without any values. */
#include "model/private.h"

#include "util/text.h"

const char *model_type_name(enum model_type type)
{
	static const char *const names[MODEL_TYPE_COUNT] = {
		"BOOLEAN",	  "DOUBLE",	   "FLOAT",    "INTEGER",   "UNSIGNED_INTEGER",
		"DATE",		  "DATE_AND_TIME", "DURATION", "TIME",	    "TIME_VALUE",
		"BIT_ENUMERATED", "ENUMERATED",	   "ASCII",    "BITSTRING", "EUC",
		"OCTET",	  "PACKED_ASCII",  "PASSWORD", "VISIBLE",   "INDEX",
	};

	return names[type];
}

const char *model_item_kind_name(enum model_item_kind kind)
{
	static const char *const names[ITEM_KIND_COUNT] = {
		"VARIABLE",
		"COMMAND",
		"RESPONSE_CODES",
		"BLOCK",
		"RECORD",
		"ARRAY",
		"REFERENCE_ARRAY",
		"COLLECTION",
		"VARIABLE_LIST",
		"LIST",
		"FILE",
		"MENU",
		"EDIT_DISPLAY",
		"METHOD",
		"UNIT",
		"REFRESH",
		"WRITE_AS_ONE",
		"AXIS",
		"CHART",
		"GRAPH",
		"GRID",
		"IMAGE",
		"SOURCE",
		"WAVEFORM",
		"COMPONENT",
		"COMPONENT_FOLDER",
		"COMPONENT_REFERENCE",
		"COMPONENT_RELATION",
		"INTERFACE",
		"PLUGIN",
		"TEMPLATE",
		"BLOB",
	};

	return names[kind];
}

const struct model_node *model_find_attribute(const struct model_node *first, enum model_key key)
{
	MODEL_FOREACH(node, first) {
		if (node->kind == NODE_ATTRIBUTE && node->op == key)
			return node;
	}
	return NULL;
}

int model_visit_all(const struct model_node *first, model_visit_fn *visit, void *context)
{
	MODEL_FOREACH(node, first) {
		int ret;

		if (node->kind == NODE_IF || node->kind == NODE_SELECT)
			ret = model_visit_all(node->child->next, visit, context);
		else if (node->kind == NODE_CASE)
			ret = model_visit_all(node->child->next ?: node->child, visit, context);
		else if (node->kind == NODE_GROUP)
			ret = model_visit_all(node->child, visit, context);
		else
			ret = visit(node, context);
		if (ret)
			return ret;
	}
	return 0;
}

struct entry_visit {
	enum model_key key;
	model_visit_fn *visit;
	void *context;
};

static int visit_attribute(const struct model_node *node, void *context)
{
	const struct entry_visit *wanted = context;

	if (node->kind != NODE_ATTRIBUTE || node->op != wanted->key)
		return 0;
	return model_visit_all(node->child, wanted->visit, wanted->context);
}

int model_visit_entries(const struct model_node *attributes, enum model_key key,
			model_visit_fn *visit, void *context)
{
	return model_visit_all(attributes, visit_attribute,
			       &(struct entry_visit){ key, visit, context });
}

static int stop_at_once(const struct model_node *node, void *context)
{
	return 1;
}

bool model_has_entries(const struct model_item *item, enum model_key key)
{
	return model_visit_entries(item->attributes, key, stop_at_once, NULL);
}

struct member_search {
	const struct model_symbol *member;
	const struct model_node *found;
};

static int match_member(const struct model_node *entry, void *context)
{
	struct member_search *search = context;

	if (entry->symbol == search->member)
		search->found = entry;
	return !!search->found;
}

const struct model_node *model_find_member(const struct model_node *attributes, enum model_key key,
					   const struct model_symbol *member)
{
	struct member_search search = { .member = member };

	model_visit_entries(attributes, key, match_member, &search);
	return search.found;
}

enum model_key model_block_keyword(const struct model_symbol *symbol)
{
	if (!strcmp(symbol->name, "PARAM"))
		return KEY_PARAMETERS;
	if (!strcmp(symbol->name, "LOCAL_PARAM"))
		return KEY_LOCAL_PARAMETERS;
	if (!strcmp(symbol->name, "PARAM_LIST"))
		return KEY_PARAMETER_LISTS;
	return strcmp(symbol->name, "BLOCK") ? KEY_OTHER : KEY_CHARACTERISTICS;
}

bool model_is_selector(const struct model_symbol *symbol)
{
	static const char *const selectors[] = {
		"LABEL",
		"HELP",
		"MIN_VALUE",
		"MAX_VALUE",
		"DEFAULT_VALUE",
		"INITIAL_VALUE",
		"SCALING_FACTOR",
		"CONSTANT_UNIT",
		"DISPLAY_FORMAT",
		"EDIT_FORMAT",
		"VALIDITY",
		"VISIBILITY",
		"COUNT",
		"CAPACITY",
		"FIRST",
		"LAST",
		"NUMBER_OF_ELEMENTS",
		"X_AXIS",
		"Y_AXIS",
		"VIEW_MIN",
		"VIEW_MAX",
		"SCALING",
		"VARIABLE_STATUS",
	};

	FS_ARRAY_FOREACH(selector, selectors) {
		const char *rest = fs_after_prefix(symbol->name, *selector);

		if (rest && !rest[strspn(rest, "0123456789")])
			return true;
	}
	return false;
}

int model_calculate(enum model_operator op, int64_t left, int64_t right, int64_t *result)
{
	uint64_t a = left, b = right;

	if ((op == OP_DIVIDE || op == OP_REMAINDER) && !right)
		return -EDOM;
	switch (op) {
	case OP_NONE:
	case OP_COMMA:
		*result = right;
		break;
	case OP_OR:
		*result = a || b;
		break;
	case OP_AND:
		*result = a && b;
		break;
	case OP_BIT_OR:
		*result = a | b;
		break;
	case OP_BIT_XOR:
		*result = a ^ b;
		break;
	case OP_BIT_AND:
		*result = a & b;
		break;
	case OP_EQUAL:
		*result = a == b;
		break;
	case OP_UNEQUAL:
		*result = a != b;
		break;
	case OP_LESS:
		*result = left < right;
		break;
	case OP_LESS_EQUAL:
		*result = left <= right;
		break;
	case OP_GREATER:
		*result = left > right;
		break;
	case OP_GREATER_EQUAL:
		*result = left >= right;
		break;
	case OP_SHIFT_LEFT:
		*result = b < 64 ? a << b : 0;
		break;
	case OP_SHIFT_RIGHT:
		*result = left >> FS_MIN(b, 63);
		break;
	case OP_ADD:
		*result = a + b;
		break;
	case OP_SUBTRACT:
		*result = a - b;
		break;
	case OP_MULTIPLY:
		*result = a * b;
		break;
	case OP_DIVIDE:
		*result = right == -1 ? (int64_t)-a : left / right;
		break;
	case OP_REMAINDER:
		*result = right == -1 ? 0 : left % right;
		break;
	case OP_NOT:
		*result = !b;
		break;
	case OP_COMPLEMENT:
		*result = ~b;
		break;
	}
	return 0;
}

int model_constant(const struct model_node *node, int64_t *value)
{
	int64_t operand;
	int ret;

	if (!node)
		return -EINVAL;
	if (node->kind == NODE_INTEGER) {
		*value = node->integer;
		return 0;
	}
	if (node->kind != NODE_UNARY && node->kind != NODE_CHAIN && node->kind != NODE_CHOICE)
		return -EINVAL;
	ret = model_constant(node->child, value);
	if (ret < 0)
		return ret;
	if (node->kind == NODE_UNARY)
		return model_calculate(node->op, 0, *value, value);
	if (node->kind == NODE_CHOICE)
		return model_constant(*value ? node->child->next : node->child->next->next, value);
	MODEL_FOREACH(step, node->child->next) {
		if (step->op == (*value ? OP_OR : OP_AND)) {
			*value = !!*value;
			continue;
		}
		ret = model_constant(step->child, &operand) ?:
			      model_calculate(step->op, *value, operand, value);
		if (ret < 0)
			return ret;
	}
	return 0;
}
