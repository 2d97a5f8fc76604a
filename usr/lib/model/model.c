// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A model's memory, names and life cycle. */
#include "model/private.h"

#include <ctype.h>
#include <string.h>

#include "util/alloc.h"
#include "util/map.h"

#define CHUNK_SIZE (32 << 10)

struct model_chunk {
	struct model_chunk *next;
	uint64_t data[];
};

static void *new_chunk(struct model *model, size_t size)
{
	struct model_chunk *chunk = fs_calloc(1, sizeof(*chunk) + size);

	chunk->next = model->chunks;
	model->chunks = chunk;
	model->memory += size;
	return chunk->data;
}

void *model_alloc(struct model_builder *builder, size_t size)
{
	size = (size + 7) & ~(size_t)7;
	if (size > CHUNK_SIZE / 4)
		return new_chunk(builder->model, size);
	if (size > builder->room_size) {
		builder->room = new_chunk(builder->model, CHUNK_SIZE);
		builder->room_size = CHUNK_SIZE;
	}
	builder->room += size;
	builder->room_size -= size;
	return builder->room - size;
}

bool model_builder_full(const struct model_builder *builder)
{
	return builder->model->memory > MODEL_MEMORY_MAX;
}

const char *model_copy_text(struct model_builder *builder, const char *text, size_t length)
{
	return memcpy(model_alloc(builder, length + 1), text, length);
}

static struct model_symbol **find_bucket(const struct model *model, const char *name, size_t length,
					 uint32_t hash)
{
	for (size_t at = hash;; at++) {
		struct model_symbol **bucket = &model->symbols[at & (model->symbol_capacity - 1)];
		const struct model_symbol *symbol = *bucket;

		if (!symbol || (symbol->hash == hash && symbol->length == length &&
				!memcmp(symbol->name, name, length)))
			return bucket;
	}
}

static void grow_symbols(struct model *model)
{
	struct model_symbol **old = model->symbols;
	size_t old_capacity = model->symbol_capacity;

	model->symbol_capacity = old ? old_capacity * 4 : 1024;
	model->symbols = fs_new_array(struct model_symbol *, model->symbol_capacity);
	model->memory += (model->symbol_capacity - old_capacity) * sizeof(*old);
	for (size_t i = 0; old && i < old_capacity; i++) {
		if (old[i])
			*find_bucket(model, old[i]->name, old[i]->length, old[i]->hash) = old[i];
	}
	free(old);
}

struct model_symbol *model_intern(struct model_builder *builder, const char *name, size_t length)
{
	struct model *model = builder->model;
	uint32_t hash = fs_map_hash(name, length);
	struct model_symbol **bucket = find_bucket(model, name, length, hash), *symbol = *bucket;

	if (symbol)
		return symbol;
	symbol = model_alloc(builder, sizeof(*symbol) + length + 1);
	symbol->number = model->n_symbols++;
	symbol->hash = hash;
	symbol->length = length;
	memcpy(symbol->name, name, length);
	*bucket = symbol;
	if (model->n_symbols * 2 > model->symbol_capacity)
		grow_symbols(model);
	return symbol;
}

const struct model_symbol *model_lookup(const struct model *model, const char *name)
{
	size_t length = strlen(name);

	return *find_bucket(model, name, length, fs_map_hash(name, length));
}

struct model_node *model_new_node(struct model_builder *builder, enum model_node_kind kind,
				  struct model_place place)
{
	struct model_node *node = model_alloc(builder, sizeof(*node));

	node->kind = kind;
	node->place = place;
	return node;
}

struct model_item *model_new_item(struct model_builder *builder, enum model_item_kind kind,
				  struct model_symbol *symbol, struct model_place place)
{
	struct model_item *item = model_alloc(builder, sizeof(*item));

	item->kind = kind;
	item->symbol = symbol;
	item->place = place;
	item->slot = -1;
	return item;
}

void model_add_item(struct model_builder *builder, struct model_item *item)
{
	if (item->symbol->item) {
		model_complain(builder, item->place, true, "%s is defined twice",
			       item->symbol->name);
		return;
	}
	item->symbol->item = item;
	builder->n_errors += item->damaged;
	item->next = NULL;
	*builder->last_item = item;
	builder->last_item = &item->next;
	builder->model->n_items++;
	if (item->kind == ITEM_BLOCK && model_find_attribute(item->attributes, KEY_PARAMETERS))
		builder->model->protocol = MODEL_FF;
}

uint16_t model_add_file(struct model_builder *builder, const char *name)
{
	struct model *model = builder->model;

	*fs_append(model->files, model->n_files) = model_copy_text(builder, name, strlen(name));
	return model->n_files - 1;
}

const char *model_file_name(const struct model_builder *builder, uint16_t file)
{
	return file < builder->model->n_files ? builder->model->files[file] : "";
}

void model_set_report(struct model_builder *builder, model_report_fn *report, void *context)
{
	builder->report = report;
	builder->report_context = context;
}

void model_complain(struct model_builder *builder, struct model_place place, bool error,
		    const char *format, ...)
{
	fs_autofree char *message = NULL;
	va_list args;

	va_start(args, format);
	message = fs_vformat(format, args);
	va_end(args);
	if (error && !builder->n_errors++)
		fs_error_set(&builder->first_error, "%s", message);
	if (builder->report)
		builder->report(builder->report_context, place, error, message);
}

struct model_builder *model_builder_new(void)
{
	struct model_builder *builder = fs_new(struct model_builder);

	builder->model = fs_new(struct model);
	builder->model->references = 1;
	builder->model->identity = (struct model_identity){ -1, -1, -1, -1 };
	builder->last_item = &builder->model->items;
	grow_symbols(builder->model);
	return builder;
}

void model_builder_free(struct model_builder *builder)
{
	if (!builder)
		return;
	model_unref(builder->model);
	free(builder);
}

int model_builder_finish(struct model_builder *builder, struct model **model, struct fs_error *err)
{
	int ret = 0;

	model_lay_out(builder);
	model_link(builder);
	if (model_builder_full(builder))
		model_complain(builder, (struct model_place){ 0 }, true,
			       "the description takes more than %u MB", MODEL_MEMORY_MAX >> 20);
	if (builder->n_errors)
		ret = fs_fail(err, -EBADMSG, "%s", builder->first_error.message);
	else
		*model = fs_take(builder->model);
	model_builder_free(builder);
	return ret;
}

struct model *model_ref(struct model *model)
{
	model->references++;
	return model;
}

void model_unref(struct model *model)
{
	if (!model || --model->references)
		return;
	while (model->chunks) {
		struct model_chunk *chunk = model->chunks;

		model->chunks = chunk->next;
		free(chunk);
	}
	free(model->slots);
	free(model->symbols);
	free(model->files);
	free(model);
}

const struct model_identity *model_identity(const struct model *model)
{
	return &model->identity;
}

enum model_protocol model_protocol(const struct model *model)
{
	return model->protocol;
}

size_t model_item_count(const struct model *model)
{
	return model->n_items;
}

size_t model_memory(const struct model *model)
{
	return model->memory + model->n_slots * sizeof(*model->slots);
}

uint32_t model_language_code(const char *text, size_t length)
{
	uint32_t code = 0;

	for (size_t i = 0, shift = 0; i < length && shift < 32; i++) {
		if (isalpha((uint8_t)text[i])) {
			code |= (uint32_t)tolower((uint8_t)text[i]) << shift;
			shift += 8;
		}
	}
	return code;
}
