// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Sizes variables, and flattens arrays, records and blocks into the table of slots. */
#include "model/instance.h"
#include "model/private.h"
#include "util/alloc.h"
#include "util/text.h"

enum {
	UNSEEN,
	MEASURING,
	MEASURED
};

struct layout {
	struct model_builder *builder;
	unsigned int depth;
	int64_t leaves;
	/* What the slots being added have in common, and the name so far. */
	struct model_slot slot;
	struct fs_buf name;
	bool full;
};

/* The size in bytes, or 0 if the type cannot have the size given. */
static size_t wire_size(enum model_type type, size_t given, enum model_protocol protocol)
{
	static const uint8_t fixed[MODEL_TYPE_COUNT] = {
		[MODEL_DOUBLE] = 8,	   [MODEL_FLOAT] = 4,	 [MODEL_DATE] = 3,
		[MODEL_DATE_AND_TIME] = 7, [MODEL_DURATION] = 6, [MODEL_TIME] = 6,
	};

	if (fixed[type])
		return !given || given == fixed[type] ? fixed[type] : 0;
	switch (type) {
	case MODEL_TIME_VALUE:
		given = given ?: protocol == MODEL_FF ? 8 : 4;
		return given == 4 || given == 8 ? given : 0;
	case MODEL_PACKED_ASCII:
		return ((given ?: 4) + 3) / 4 * 3;
	case MODEL_BITSTRING:
		return ((given ?: 8) + 7) / 8;
	case MODEL_ASCII:
	case MODEL_EUC:
	case MODEL_OCTET:
	case MODEL_PASSWORD:
	case MODEL_VISIBLE:
		return given ?: 1;
	default:
		return given <= 8 ? given ?: 1 : 0;
	}
}

static int note_class(const struct model_node *word, void *context)
{
	struct model_item *variable = context;

	if (fs_after_prefix(word->symbol->name, "LOCAL") &&
	    strcmp(word->symbol->name, "LOCAL_DISPLAY"))
		variable->local = true;
	if (!strcmp(word->symbol->name, "TEMPORARY"))
		variable->local = true;
	if (!strcmp(word->symbol->name, "DYNAMIC"))
		variable->dynamic = true;
	return 0;
}

static void size_variable(struct model_builder *builder, struct model_item *item)
{
	const struct model_node *holder = model_find_attribute(item->attributes, KEY_TYPE);
	size_t size;

	if (item->damaged)
		return;
	if (!holder || !holder->child || holder->child->kind != NODE_TYPE) {
		model_complain(builder, item->place, true, "VARIABLE %s has no TYPE",
			       item->symbol->name);
		return;
	}
	item->type = holder->child;
	size = wire_size(item->type->op, FS_MIN(item->type->number, 1u << 20),
			 builder->model->protocol);
	if (!size || size > MODEL_DATA_MAX)
		model_complain(builder, item->type->place, true, "%s: %s cannot have the size %u",
			       item->symbol->name, model_type_name(item->type->op),
			       item->type->number);
	item->size = size;
	model_visit_entries(item->attributes, KEY_CLASS, note_class, item);
}

/* The item that a reference names outright. */
static struct model_item *plain_item(const struct model_node *node)
{
	return node && node->kind == NODE_REFERENCE && !node->child ? node->symbol->item : NULL;
}

static const struct model_node *value_of(const struct model_item *item, enum model_key key)
{
	const struct model_node *attribute = model_find_attribute(item->attributes, key);

	return attribute ? attribute->child : NULL;
}

static int measure(struct layout *layout, struct model_item *item);

static int measure_member(const struct model_node *entry, void *context)
{
	struct layout *layout = context;
	int64_t before = layout->leaves;

	layout->leaves = before + measure(layout, plain_item(entry->child));
	return 0;
}

static int64_t measure_array(struct layout *layout, struct model_item *item)
{
	bool list = item->kind == ITEM_LIST;
	int64_t length = 0;

	item->element = plain_item(value_of(item, KEY_TYPE));
	if (!value_of(item, KEY_TYPE))
		model_complain(layout->builder, item->place, true, "%s has no TYPE",
			       item->symbol->name);
	if (model_constant(value_of(item, list ? KEY_CAPACITY : KEY_NUMBER_OF_ELEMENTS), &length) &&
	    (!list || model_constant(value_of(item, KEY_COUNT), &length)))
		length = 0;
	if (length < !list || length > MODEL_PARAMETERS_MAX) {
		model_complain(layout->builder, item->place, true,
			       "%s needs a constant number of elements from 1 to %d",
			       item->symbol->name, MODEL_PARAMETERS_MAX);
		length = 0;
	}
	item->length = length;
	return length * measure(layout, item->element);
}

static int measure(struct layout *layout, struct model_item *item)
{
	int64_t leaves = 0;

	if (!item || item->damaged || item->visit == MEASURED)
		return item ? item->leaves : 0;
	if (item->visit == MEASURING || layout->depth == MODEL_NESTING_MAX) {
		model_complain(layout->builder, item->place, true,
			       item->visit ? "circular reference: %s contains itself" :
					     "%s is nested too deeply",
			       item->symbol->name);
		return 0;
	}
	item->visit = MEASURING;
	layout->depth++;
	if (item->kind == ITEM_VARIABLE) {
		leaves = 1;
	} else if (item->kind == ITEM_ARRAY || item->kind == ITEM_LIST) {
		leaves = measure_array(layout, item);
	} else if (item->kind == ITEM_RECORD || item->kind == ITEM_COLLECTION) {
		layout->leaves = 0;
		model_visit_entries(item->attributes, KEY_MEMBERS, measure_member, layout);
		leaves = layout->leaves;
	}
	layout->depth--;
	item->visit = MEASURED;
	item->leaves = FS_MIN(leaves, MODEL_PARAMETERS_MAX + 1);
	return item->leaves;
}

static bool is_fixed(const struct model_node *first)
{
	MODEL_FOREACH(node, first) {
		if (node->kind == NODE_GROUP ? !is_fixed(node->child) :
					       node->kind != NODE_ENTRY || node->child->child)
			return false;
	}
	return true;
}

/* A place in such a list is an index or an offset, which one wrong guess would shift. */
static void require_fixed(struct layout *layout, const struct model_item *item, enum model_key key)
{
	const struct model_node *list = model_find_attribute(item->attributes, key);

	if (list ? is_fixed(list->child) : !model_has_entries(item, key))
		return;
	model_complain(layout->builder, item->place, true,
		       "%s needs a fixed layout: each entry a plain name, and no IF or SELECT",
		       item->symbol->name);
	layout->full = true;
}

static void add_slots(struct layout *layout, struct model_item *item);

static int add_member_slots(const struct model_node *entry, void *context)
{
	struct layout *layout = context;
	size_t length = layout->name.size;

	fs_buf_printf(&layout->name, ".%s", entry->symbol->name);
	add_slots(layout, plain_item(entry->child));
	fs_buf_truncate(&layout->name, length);
	return layout->full;
}

static void add_slots(struct layout *layout, struct model_item *item)
{
	struct model *model = layout->builder->model;
	size_t length = layout->name.size;

	if (!item || !item->leaves || layout->full)
		return;
	if (item != layout->slot.whole || layout->slot.parameter)
		item->prototype = true;
	if (item->kind == ITEM_VARIABLE) {
		layout->slot.variable = item;
		layout->slot.name = item->prototype ?
					    model_copy_text(layout->builder,
							    fs_buf_text(&layout->name), length) :
					    item->symbol->name;
		*fs_append(model->slots, model->n_slots) = layout->slot;
		layout->slot.offset++;
		layout->full = model_builder_full(layout->builder);
		return;
	}
	require_fixed(layout, item, KEY_MEMBERS);
	model_visit_entries(item->attributes, KEY_MEMBERS, add_member_slots, layout);
	for (int i = 0; i < item->length; i++) {
		/* In a block the number is the sub-index, which counts from 1. */
		fs_buf_printf(&layout->name, "[%d]", i + (model->protocol == MODEL_FF));
		add_slots(layout, item->element);
		fs_buf_truncate(&layout->name, length);
	}
}

static void add_whole(struct layout *layout, struct model_item *item,
		      const struct model_symbol *parameter, int index)
{
	if (!item || layout->full)
		return;
	if (layout->builder->model->n_slots + item->leaves > MODEL_PARAMETERS_MAX) {
		model_complain(layout->builder, item->place, true,
			       "with %s the description has more than %d values",
			       item->symbol->name, MODEL_PARAMETERS_MAX);
		layout->full = true;
		return;
	}
	layout->slot = (struct model_slot){ .whole = item, .parameter = parameter, .index = index };
	fs_buf_truncate(&layout->name, 0);
	fs_buf_add_text(&layout->name, (parameter ?: item->symbol)->name);
	add_slots(layout, item);
}

static int add_parameter(const struct model_node *entry, void *context)
{
	struct layout *layout = context;
	int index = layout->slot.index + 1;

	add_whole(layout, plain_item(entry->child), entry->symbol, index);
	layout->slot.index = index;
	return 0;
}

static int add_local_parameter(const struct model_node *entry, void *context)
{
	struct model_item *item = plain_item(entry->child);

	if (item)
		add_whole(context, item, entry->symbol ?: item->symbol, -1);
	return 0;
}

/* The characteristics are the block object, at index 0; the parameters follow in order. */
static void add_block(struct layout *layout, struct model_item *block)
{
	struct model_builder *builder = layout->builder;

	block->slot = builder->model->n_slots;
	require_fixed(layout, block, KEY_PARAMETERS);
	add_whole(layout, plain_item(value_of(block, KEY_CHARACTERISTICS)),
		  model_intern(builder, "BLOCK", strlen("BLOCK")), 0);
	layout->slot.index = 0;
	model_visit_entries(block->attributes, KEY_PARAMETERS, add_parameter, layout);
	model_visit_entries(block->attributes, KEY_LOCAL_PARAMETERS, add_local_parameter, layout);
	model_visit_entries(block->attributes, KEY_LIST_ITEMS, add_local_parameter, layout);
	block->length = builder->model->n_slots - block->slot;
}

void model_lay_out(struct model_builder *builder)
{
	struct layout layout = { .builder = builder };
	struct model *model = builder->model;
	struct model_item *item;

	for (item = model->items; item; item = item->next) {
		if (item->kind == ITEM_VARIABLE)
			size_variable(builder, item);
		measure(&layout, item);
	}
	if (builder->n_errors)
		return;
	for (item = model->items; item; item = item->next) {
		if (item->kind == ITEM_VARIABLE || item->element) {
			item->slot = model->n_slots;
			add_whole(&layout, item, NULL, -1);
		}
	}
	model->n_global_slots = model->n_slots;
	for (item = model->items; item; item = item->next) {
		if (item->kind == ITEM_BLOCK)
			add_block(&layout, item);
	}
	fs_buf_clear(&layout.name);
}
