// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* An instance's life cycle, limits and names. */
#include "model/state.h"

#include "util/suggest.h"

/* Half of a task's stack. */
#ifdef __SANITIZE_ADDRESS__
#define STACK_MAX (1 << 20)
#else
#define STACK_MAX (256 << 10)
#endif
#define STEPS_PER_PAUSE 5000
#define ENTRIES_PER_STEP 32
/* An index of the names costs about as much as this many searches. */
#define SEARCHES_WITHOUT_INDEX 8

struct model_instance *model_instance_new(struct model *model)
{
	struct model_instance *in = fs_new(struct model_instance);

	in->model = model_ref(model);
	in->n_ids = model->n_global_slots;
	in->cells = fs_new_array(struct model_cell *, in->n_ids + 1);
	return in;
}

void model_instance_free(struct model_instance *in)
{
	if (!in)
		return;
	for (int id = 0; id < in->n_ids; id++) {
		if (in->cells[id])
			free(in->cells[id]->problem);
		free(in->cells[id]);
	}
	for (size_t i = 0; i < in->n_blocks; i++) {
		struct model_placed_block *placed = in->blocks[i];

		for (int j = 0; j < placed->item->length; j++)
			free(placed->names[j]);
		free(placed->names);
		free((char *)placed->block.tag);
		free((char *)placed->block.kind);
		free(placed);
	}
	free(in->blocks);
	free(in->cells);
	fs_map_clear(&in->by_name, free);
	fs_map_clear(&in->texts, free);
	model_unref(in->model);
	free(in);
}

void model_set_transport(struct model_instance *in, const struct model_transport *transport,
			 void *context)
{
	in->transport = transport;
	in->transport_context = context;
}

void model_set_host(struct model_instance *in, const struct model_host *host, void *context)
{
	in->host = host;
	in->host_context = context;
}

void model_set_language(struct model_instance *in, const char *language)
{
	in->language = language ? model_language_code(language, strlen(language)) : 0;
}

void model_enter(struct model_instance *in)
{
	if (in->entered++)
		return;
	in->stack_base = __builtin_frame_address(0);
	in->steps = 0;
	in->abort_delay_ms = 0;
	in->failure = 0;
}

int model_transport_failure(struct model_instance *in, struct fs_error *err)
{
	if (in->failure && err)
		*err = in->failure_error;
	return in->failure;
}

int model_leave(struct model_instance *in, int ret, struct fs_error *err)
{
	if (ret < 0 && err)
		*err = in->error;
	if (!--in->entered) {
		fs_map_clear(&in->texts, free);
		in->text_bytes = 0;
	}
	return ret;
}

int model_spend(struct model_instance *in, uint64_t steps)
{
	intptr_t depth = (intptr_t)in->stack_base - (intptr_t)__builtin_frame_address(0);

	if (depth > STACK_MAX)
		return model_fail(in, -ELOOP,
				  "circular reference, or references nested too deeply");
	in->steps += steps;
	if (in->steps > MODEL_STEPS_MAX)
		return model_fail(in, -ELOOP, "stopped at the limit of %d steps; it may be endless",
				  MODEL_STEPS_MAX);
	in->steps_since_pause += steps;
	if (in->steps_since_pause < STEPS_PER_PAUSE || !in->host || !in->host->pause)
		return 0;
	in->steps_since_pause = 0;
	return in->host->pause(in->host_context, 0) < 0 ? model_fail(in, -ECANCELED, "cancelled") :
							  0;
}

void model_charge(struct model_instance *in, size_t entries)
{
	in->steps += entries / ENTRIES_PER_STEP;
	in->steps_since_pause += entries / ENTRIES_PER_STEP;
}

void model_refill(struct model_instance *in)
{
	if (!in->run)
		in->steps = 0;
}

bool model_is_local_error(int error)
{
	return error == -ENODATA || error == -EREMOTEIO || error == -ENOENT || error == -EINVAL ||
	       error == -ERANGE || error == -EDOM || error == -ELOOP || error == -ENOSYS ||
	       error == -ECONNABORTED || error == -EROFS;
}

int model_text(struct model_instance *in, const char *text, struct model_value *value)
{
	char *kept = fs_map_get(&in->texts, text);
	size_t size = strlen(text) + 1;

	model_charge(in, size);
	if (!kept) {
		if (size > MODEL_TEXT_MAX)
			return model_fail(in, -ELOOP, "a text is longer than the limit of %d bytes",
					  MODEL_TEXT_MAX);
		/* The table has a copy as its key, and an entry. */
		in->text_bytes += 2 * size + 64;
		if (in->run && in->text_bytes > MODEL_TEXTS_MAX)
			return model_fail(in, -ELOOP,
					  "texts take more than the memory limit of %d MB",
					  MODEL_TEXTS_MAX >> 20);
		kept = fs_strdup(text);
		fs_map_put(&in->texts, text, kept);
	}
	*value = (struct model_value){ .kind = VALUE_TEXT, .text = kept };
	return 0;
}

const struct model_placed_block *model_block_of(const struct model_instance *in, int id)
{
	if (id < in->model->n_global_slots)
		return NULL;
	for (size_t i = in->n_blocks; i--;) {
		if (id >= in->blocks[i]->first)
			return in->blocks[i];
	}
	return NULL;
}

const struct model_slot *model_slot_of(const struct model_instance *in, int id)
{
	const struct model_placed_block *placed = model_block_of(in, id);

	return &in->model->slots[placed ? placed->item->slot + id - placed->first : id];
}

struct model_scope model_scope_of(struct model_instance *in, int id)
{
	return (struct model_scope){ .in = in, .block = model_block_of(in, id), .self = id };
}

bool model_is_local(const struct model_instance *in, int id)
{
	const struct model_slot *slot = model_slot_of(in, id);

	return in->model->protocol == MODEL_FF ? slot->index < 0 : slot->variable->local;
}

void model_ids_add(struct model_ids *list, int id)
{
	*fs_append(list->ids, list->count) = id;
}

bool model_ids_have(const struct model_ids *list, int id)
{
	for (size_t i = 0; i < list->count; i++) {
		if (list->ids[i] == id)
			return true;
	}
	return false;
}

void model_ids_clear(struct model_ids *list)
{
	free(list->ids);
	*list = (struct model_ids){ 0 };
}

/* An item that only gives other values their type is no parameter itself. */
static bool is_parameter(const struct model_instance *in, int id)
{
	const struct model_slot *slot = model_slot_of(in, id);

	if (slot->parameter)
		return true;
	if (in->model->protocol == MODEL_FF)
		return !slot->whole->prototype && slot->variable->local;
	if (!slot->whole->prototype)
		return true;
	for (const struct model_use *use = slot->variable->uses; use; use = use->next) {
		if (use->entry->child->symbol == slot->whole->symbol)
			return true;
	}
	return false;
}

int model_next(struct model_instance *in, int id)
{
	while (++id < in->n_ids) {
		if (is_parameter(in, id))
			return id;
	}
	return -1;
}

const char *model_name(struct model_instance *in, int id)
{
	const struct model_placed_block *placed = model_block_of(in, id);
	const char *name = model_slot_of(in, id)->name;
	char **full;

	if (!placed)
		return name;
	full = &placed->names[id - placed->first];
	if (!*full)
		*full = fs_format("%s.%s", placed->block.tag, name);
	return *full;
}

static int look_up(struct model_instance *in, const char *name)
{
	const int *found;

	if (++in->searches > SEARCHES_WITHOUT_INDEX && !in->by_name.count) {
		for (int id = model_next(in, -1); id >= 0; id = model_next(in, id)) {
			if (!fs_map_get(&in->by_name, model_name(in, id)))
				fs_map_put(&in->by_name, model_name(in, id),
					   fs_memdup(&id, sizeof(id)));
		}
	}
	found = fs_map_get(&in->by_name, name);
	return found ? *found : -1;
}

int model_find(struct model_instance *in, const char *name, struct fs_error *err)
{
	const struct model_symbol *symbol = model_lookup(in->model, name);
	struct fs_suggest suggest = { .typed = name };
	int found, matches = 0;

	if (symbol && symbol->item && symbol->item->kind == ITEM_VARIABLE &&
	    is_parameter(in, symbol->item->slot))
		return symbol->item->slot;
	found = look_up(in, name);
	if (found >= 0)
		return found;
	for (int id = model_next(in, -1); id >= 0; id = model_next(in, id)) {
		if (strcasecmp(model_name(in, id), name))
			continue;
		if (!strcmp(model_name(in, id), name))
			return id;
		found = id;
		matches++;
	}
	if (matches == 1)
		return found;
	for (int id = model_next(in, -1); id >= 0; id = model_next(in, id))
		fs_suggest_offer(&suggest, model_name(in, id));
	return fs_fail(err, -ENOENT, "there is no parameter \"%s\"%s", name,
		       fs_suggest_text(&suggest));
}

int *model_find_members(struct model_instance *in, const char *name, size_t *count)
{
	struct model_ids members = { 0 };
	size_t length = strlen(name);

	for (int id = model_next(in, -1); id >= 0; id = model_next(in, id)) {
		const char *full = model_name(in, id);

		if (!strncasecmp(full, name, length) &&
		    (full[length] == '.' || full[length] == '['))
			model_ids_add(&members, id);
	}
	*count = members.count;
	return members.ids;
}

json_t *model_save_locals(struct model_instance *in)
{
	json_t *locals = json_object();

	for (int id = model_next(in, -1); id >= 0; id = model_next(in, id)) {
		json_t *value;

		if (model_is_local(in, id) && in->cells[id] && in->cells[id]->dirty &&
		    !model_get(in, id, &value, NULL))
			fs_json_set(locals, model_name(in, id), value);
	}
	return locals;
}

void model_load_locals(struct model_instance *in, json_t *locals)
{
	/* A scale may take a read, and the owner may let go meanwhile. */
	fs_autojson json_t *held = json_incref(locals);

	if (!json_object_size(held))
		return;
	for (int id = model_next(in, -1); id >= 0; id = model_next(in, id)) {
		json_t *value = json_object_get(held, model_name(in, id));

		if (value && model_is_local(in, id))
			model_put(in, id, value, NULL);
	}
}
