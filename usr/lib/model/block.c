// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* FOUNDATION Fieldbus blocks: which BLOCK item fits one, and reading and writing by index. */
#include <ctype.h>

#include "model/state.h"

/* What one FMS service carries on H1. A larger parameter travels member by member. */
#define WHOLE_MAX 118
#define BLOCKS_MAX 1024

/* The default that the characteristics give for DD_ITEM or PROFILE, or 0. */
static uint32_t characteristic(const struct model *model, const struct model_item *block,
			       const char *name)
{
	for (int i = 0; i < block->length && !model->slots[block->slot + i].index; i++) {
		const struct model_slot *slot = &model->slots[block->slot + i];
		const struct model_node *given;
		int64_t value;

		if (strcmp(slot->name, name))
			continue;
		given = model_find_attribute(slot->variable->type->child, KEY_DEFAULT_VALUE) ?:
				model_find_attribute(slot->variable->attributes, KEY_DEFAULT_VALUE);
		if (given && !model_constant(given->child, &value))
			return value;
	}
	return 0;
}

static bool has_word(const char *name, const char *word)
{
	for (const char *at = name; *word && (at = strcasestr(at, word)); at++) {
		if ((at == name || !isalpha((uint8_t)at[-1])) &&
		    !isalpha((uint8_t)at[strlen(word)]))
			return true;
	}
	return false;
}

static bool is_named_for(const char *name, const char *kind)
{
	static const char *const synonyms[][2] = {
		{ "AI", "analog_input" },    { "AO", "analog_output" }, { "DI", "discrete_input" },
		{ "DO", "discrete_output" }, { "resource", "res" },	{ "resource", "rb" },
		{ "transducer", "tb" },
	};

	FS_ARRAY_FOREACH(pair, synonyms) {
		if (!strcasecmp(kind, (*pair)[0]) && has_word(name, (*pair)[1]))
			return true;
	}
	return has_word(name, kind);
}

/* Source has no item numbers, so the best evidence that it does give decides. */
static int fit(const struct model *model, const struct model_item *item,
	       const struct model_block *block)
{
	uint32_t dd_item = characteristic(model, item, "BLOCK.DD_ITEM");
	uint32_t profile = characteristic(model, item, "BLOCK.PROFILE");

	if (dd_item && block->dd_item)
		return dd_item == block->dd_item ? 8 : 0;
	if (profile && block->profile && profile != block->profile)
		return 0;
	return 4 * !strcasecmp(item->symbol->name, block->tag) + 2 * (profile && block->profile) +
	       (block->kind && is_named_for(item->symbol->name, block->kind));
}

static int place_block(struct model_instance *in, const struct model_item *item,
		       const struct model_block *block)
{
	struct model_placed_block *placed;

	if (in->n_blocks == BLOCKS_MAX || in->n_ids + item->length > 2 * MODEL_PARAMETERS_MAX)
		return -ENOBUFS;
	placed = fs_new(struct model_placed_block);
	*placed = (struct model_placed_block){ *block, item, in->n_ids,
					       fs_new_array(char *, item->length + 1) };
	placed->block.tag = fs_strdup(block->tag);
	placed->block.kind = fs_strdup(block->kind);
	*fs_append(in->blocks, in->n_blocks) = placed;
	in->n_ids += item->length;
	in->cells = fs_realloc(in->cells, in->n_ids + 1, sizeof(*in->cells));
	memset(in->cells + placed->first, 0, (item->length + 1) * sizeof(*in->cells));
	return 0;
}

int model_add_block(struct model_instance *in, const struct model_block *block)
{
	const struct model_item *best = NULL;
	int best_fit = 0;

	for (const struct model_item *item = in->model->items; item; item = item->next) {
		int its_fit = item->kind == ITEM_BLOCK ? fit(in->model, item, block) : 0;

		/* To guess between two would write one block by the other's indexes. */
		if (its_fit >= best_fit)
			best = its_fit > best_fit ? item : NULL;
		best_fit = FS_MAX(best_fit, its_fit);
	}
	return best ? place_block(in, best, block) : -ENOENT;
}

void model_add_default_blocks(struct model_instance *in)
{
	for (const struct model_item *item = in->model->items; item; item = item->next) {
		if (item->kind == ITEM_BLOCK && in->model->protocol == MODEL_FF)
			place_block(in, item, &(struct model_block){ .tag = item->symbol->name });
	}
}

const char *model_block_item(struct model_instance *in, const char *tag)
{
	for (size_t i = 0; i < in->n_blocks; i++) {
		if (!strcasecmp(in->blocks[i]->block.tag, tag))
			return in->blocks[i]->item->symbol->name;
	}
	return NULL;
}

static int names_item(const struct model_node *entry, void *context)
{
	return entry->child->kind == NODE_REFERENCE && entry->child->symbol->item == context;
}

bool model_block_lists(const struct model_placed_block *block, enum model_key list,
		       const struct model_item *item)
{
	return model_visit_entries(block->item->attributes, list, names_item, (void *)item);
}

/* The values that one service carries. */
struct span {
	struct model_address address;
	int first, count;
	size_t size;
};

static struct span span_of(struct model_instance *in, int id, bool whole)
{
	const struct model_slot *slot = model_slot_of(in, id);
	struct span span = { .address = { &model_block_of(in, id)->block, slot->index, 0 },
			     .first = id - slot->offset,
			     .count = slot->whole->leaves };

	for (int i = 0; i < span.count && span.size <= WHOLE_MAX; i++)
		span.size += model_variable_of(in, span.first + i)->size;
	if (slot->whole == slot->variable || (whole && span.size <= WHOLE_MAX))
		return span;
	span.address.sub_index = slot->offset + 1;
	span.first = id;
	span.count = 1;
	span.size = slot->variable->size;
	return span;
}

int model_block_read(struct model_instance *in, int id)
{
	fs_autofree struct model_reply *reply = fs_new(struct model_reply);
	model_autoids struct model_ids received = { 0 };
	struct span span = span_of(in, id, true);
	size_t at = 0;
	int ret = 0;

	if (!in->transport->ff_read)
		return model_fail(in, -ENODATA, "the device has no blocks");
	for (int i = 0; i < span.count; i++)
		MODEL_TRY(model_act(in, span.first + i, KEY_PRE_READ_ACTIONS));
	MODEL_TRY(model_spend(in, MODEL_STEPS_PER_EXCHANGE));
	MODEL_TRY(in->transport->ff_read(in->transport_context, &span.address, reply, &in->error));
	if (span.count == 1 && model_raw_form(model_variable_of(in, id)) == FORM_TEXT)
		reply->size = FS_MAX(reply->size, span.size);
	if (reply->refused)
		ret = model_fail(in, -EREMOTEIO, "the device refused: %s", reply->reason);
	else if (reply->size != span.size)
		ret = model_fail(in, -ENODATA,
				 "index %u has %zu bytes in the device, and %zu in the description",
				 span.address.index, reply->size, span.size);
	for (int member = span.first; member < span.first + span.count; member++) {
		if (ret < 0)
			model_note_problem(in, member, ret);
		else if (model_receive(in, member, reply->data + at))
			model_ids_add(&received, member);
		at += model_variable_of(in, member)->size;
	}
	return model_after_read(in, &received, 0);
}

static int send_span(struct model_instance *in, const struct span *span)
{
	fs_autofree struct model_reply *reply = fs_new(struct model_reply);
	fs_autobuf struct fs_buf data = { 0 };

	for (int id = span->first; id < span->first + span->count; id++)
		MODEL_TRY(model_need(in, id, false) ?: model_act(in, id, KEY_PRE_WRITE_ACTIONS));
	for (int id = span->first; id < span->first + span->count; id++)
		fs_buf_add(&data, in->cells[id]->bytes, model_variable_of(in, id)->size);
	MODEL_TRY(model_spend(in, MODEL_STEPS_PER_EXCHANGE));
	MODEL_TRY(in->transport->ff_write(in->transport_context, &span->address, data.data,
					  data.size, reply, &in->error));
	if (reply->refused)
		return model_fail(in, -EREMOTEIO, "the device refused: %s", reply->reason);
	return 0;
}

/* A method may try again after a refusal, and PRE_WRITE actions must then start afresh. */
static int write_span(struct model_instance *in, const struct span *span, struct model_ids *sent)
{
	model_autoids struct model_ids ids = { 0 };
	fs_autobuf struct fs_buf saved = { 0 };
	int ret;

	if (!in->transport || !in->transport->ff_write)
		return model_fail(in, -ENODATA, "there is no device to write to");
	for (int i = 0; i < span->count; i++)
		model_ids_add(&ids, span->first + i);
	model_save_cells(in, &ids, &saved);
	ret = send_span(in, span);
	if (ret < 0)
		model_restore_cells(in, &ids, &saved, NULL);
	for (size_t i = 0; i < ids.count && !ret; i++)
		model_ids_add(sent, ids.ids[i]);
	return ret;
}

static bool is_all_writable(struct model_instance *in, const struct span *span)
{
	for (int id = span->first; id < span->first + span->count; id++) {
		struct model_scope scope = model_scope_of(in, id);

		if (model_handling(&scope, model_variable_of(in, id), "WRITE") <= 0)
			return false;
	}
	return true;
}

int model_block_write(struct model_instance *in, const struct model_ids *ids,
		      struct model_ids *sent)
{
	struct span span = span_of(in, ids->ids[0], ids->count > 1);

	if (span.count > 1 && is_all_writable(in, &span))
		return write_span(in, &span, sent);
	for (size_t i = 0; i < ids->count; i++) {
		span = span_of(in, ids->ids[i], false);
		MODEL_TRY(write_span(in, &span, sent));
	}
	return 0;
}
