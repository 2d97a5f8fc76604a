// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The local variables of methods. An array of char is also a string, of Latin-1 characters. */
#include <inttypes.h>

#include "model/method.h"

const struct model_local *model_find_local(const struct model_scope *scope,
					   const struct model_symbol *symbol)
{
	size_t count = scope->frame ? scope->frame->n_locals : 0;

	model_charge(scope->in, count);
	for (size_t i = count; i--;) {
		if (scope->frame->locals[i]->symbol == symbol)
			return scope->frame->locals[i];
	}
	return NULL;
}

const struct model_local *model_array_argument(struct model_scope *scope,
					       const struct model_node *argument)
{
	const struct model_local *local = NULL;

	if (argument->kind == NODE_REFERENCE && !argument->child)
		local = model_find_local(scope, argument->symbol);
	return local && local->n_dimensions ? local : NULL;
}

int model_local_element(struct model_scope *scope, const struct model_local *local,
			const struct model_node **step, struct model_value **element)
{
	size_t at = 0;

	for (unsigned int i = 0; i < local->n_dimensions; i++, *step = (*step)->next) {
		int64_t index;

		if (!*step || (*step)->kind != NODE_SUBSCRIPT)
			return model_fail(scope->in, -EINVAL, "the array %s needs an index",
					  local->symbol->name);
		MODEL_TRY(model_eval_integer(scope, (*step)->child, &index));
		if (index < 0 || (uint64_t)index >= local->dimensions[i])
			return model_fail(scope->in, -ERANGE,
					  "index %" PRId64 " is outside %s, which has %zu elements",
					  index, local->symbol->name, local->dimensions[i]);
		at = at * local->dimensions[i] + index;
	}
	*element = &local->values[at];
	return 0;
}

static bool is_string(const struct model_local *local)
{
	return local->n_dimensions == 1 && (local->type == C_INT8 || local->type == C_UINT8);
}

static int get_string(struct model_instance *in, const struct model_local *local,
		      struct model_value *value)
{
	fs_autobuf struct fs_buf text = { 0 };

	for (size_t i = 0; i < local->count && (uint8_t)local->values[i].integer; i++)
		fs_utf8_add(&text, (uint8_t)local->values[i].integer);
	return model_text(in, fs_buf_text(&text), value);
}

/* What does not fit is cut off. */
static void set_string(const struct model_local *local, const char *text)
{
	size_t left = strlen(text), at = 0;

	while (left && at + 1 < local->count) {
		uint32_t code = '?';
		size_t length = fs_utf8_get(text, left, &code) ?: 1;

		local->values[at++] = MODEL_INT(code > UINT8_MAX ? '?' : code);
		text += length;
		left -= length;
	}
	local->values[at] = MODEL_INT(0);
}

int model_local_get(struct model_scope *scope, const struct model_local *local,
		    const struct model_node *step, struct model_value *value)
{
	struct model_value *element;
	int64_t index;

	if (!step && is_string(local))
		return get_string(scope->in, local, value);
	MODEL_TRY(model_local_element(scope, local, &step, &element));
	*value = *element;
	if (!step)
		return 0;
	if (step->kind != NODE_SUBSCRIPT || value->kind != VALUE_TEXT)
		return model_fail(scope->in, -EINVAL, "%s has no parts", local->symbol->name);
	MODEL_TRY(model_eval_integer(scope, step->child, &index));
	*value = MODEL_INT(index >= 0 && (size_t)index < strlen(value->text) ?
				   (uint8_t)value->text[index] :
				   0);
	return 0;
}

int model_local_set(struct model_scope *scope, const struct model_local *local,
		    const struct model_node *step, struct model_value value)
{
	struct model_value *element;

	if (!step && is_string(local) && value.kind == VALUE_TEXT) {
		set_string(local, value.text);
		return model_spend(scope->in, strlen(value.text) / 16);
	}
	MODEL_TRY(model_local_element(scope, local, &step, &element));
	if (step)
		return model_fail(scope->in, -EINVAL, "%s has no parts", local->symbol->name);
	MODEL_TRY(model_convert(scope->in, local->type, &value));
	*element = value;
	return 0;
}

static int add_local(struct model_instance *in, struct model_frame *frame,
		     const struct model_local *local)
{
	struct model_value zero = MODEL_INT(0);
	struct model_local *added;

	if (!local->borrowed) {
		if (local->count > MODEL_LOCAL_VALUES_MAX - in->run->local_values)
			return model_fail(in, -ELOOP,
					  "%s goes beyond the memory limit of %d local values",
					  local->symbol->name, MODEL_LOCAL_VALUES_MAX);
		MODEL_TRY(model_spend(in, local->count / 16 + frame->n_locals / 16));
		if (local->type == C_STRING)
			MODEL_TRY(model_text(in, "", &zero));
		MODEL_TRY(model_convert(in, local->type, &zero));
	}
	added = fs_memdup(local, sizeof(*local));
	*fs_append(frame->locals, frame->n_locals) = added;
	if (local->borrowed)
		return 0;
	in->run->local_values += local->count;
	added->values = fs_new_array(struct model_value, local->count);
	for (size_t i = 0; i < local->count; i++)
		added->values[i] = zero;
	return 0;
}

void model_drop_locals(struct model_instance *in, struct model_frame *frame, size_t count)
{
	while (frame->n_locals > count) {
		struct model_local *local = frame->locals[--frame->n_locals];

		if (!local->borrowed) {
			in->run->local_values -= local->count;
			free(local->values);
		}
		free(local);
	}
}

static int fill_array(struct model_scope *scope, const struct model_local *local,
		      const struct model_node *first, size_t *at)
{
	MODEL_FOREACH(node, first) {
		struct model_value value;

		if (node->kind == NODE_GROUP) {
			MODEL_TRY(fill_array(scope, local, node->child, at));
			continue;
		}
		if (*at == local->count)
			return model_fail(scope->in, -ERANGE, "%s has too many initial values",
					  local->symbol->name);
		MODEL_TRY(model_eval(scope, node, &value) ?:
				  model_convert(scope->in, local->type, &value));
		local->values[(*at)++] = value;
	}
	return 0;
}

/* The length of "a[]" is that of its initial value. */
static int64_t implied_length(const struct model_node *initial)
{
	int64_t length = 0;

	if (initial && initial->kind == NODE_STRING)
		return strlen(initial->text) + 1;
	MODEL_FOREACH(node, initial ? initial->child : NULL)
		length++;
	return length;
}

int model_declare(struct model_scope *scope, const struct model_node *declaration)
{
	struct model_local local = { .symbol = declaration->symbol, declaration->op, .count = 1 };
	const struct model_node *node = declaration->child;
	struct model_instance *in = scope->in;
	const struct model_local *added;
	struct model_value value;

	for (; node && node->kind == NODE_SUBSCRIPT; node = node->next) {
		int64_t length = 0;

		if (node->child)
			MODEL_TRY(model_eval_integer(scope, node->child, &length));
		else
			length = implied_length(node->next);
		if (length < 1 || local.n_dimensions == MODEL_DIMENSIONS_MAX)
			return model_fail(in, -ERANGE, "the array %s has an impossible size",
					  local.symbol->name);
		local.dimensions[local.n_dimensions++] = length;
		local.count = FS_MIN((uint64_t)FS_MIN(length, INT32_MAX) * local.count, INT32_MAX);
	}
	MODEL_TRY(add_local(in, scope->frame, &local));
	added = model_find_local(scope, local.symbol);
	if (!node)
		return 0;
	if (node->kind == NODE_GROUP)
		return fill_array(scope, added, node->child, &(size_t){ 0 });
	return model_eval(scope, node, &value) ?: model_local_set(scope, added, NULL, value);
}

int model_pass(struct model_scope *caller, struct model_frame *frame,
	       const struct model_node *parameter, const struct model_node *argument)
{
	struct model_local local = { .symbol = parameter->symbol, parameter->op, .count = 1 };
	struct model_value value = { .kind = VALUE_ITEM };
	const struct model_local *given = NULL;
	const struct model_node *step = argument->child;

	if (argument->kind == NODE_REFERENCE)
		given = model_find_local(caller, argument->symbol);
	if (given && given->type != C_ITEM && (parameter->number || parameter->child)) {
		if (!step)
			local = *given;
		else
			MODEL_TRY(model_local_element(caller, given, &step, &local.values));
		local.symbol = parameter->symbol;
		local.borrowed = true;
		return add_local(caller->in, frame, &local);
	}
	if (argument->kind == NODE_REFERENCE &&
	    (given || argument->symbol->item || model_block_keyword(argument->symbol)) &&
	    (parameter->number || local.type == C_ITEM)) {
		local.type = C_ITEM;
		MODEL_TRY(model_resolve(caller, argument, &value.target));
	} else {
		MODEL_TRY(model_eval(caller, argument, &value) ?:
				  model_convert(caller->in, local.type, &value));
	}
	MODEL_TRY(add_local(caller->in, frame, &local));
	frame->locals[frame->n_locals - 1]->values[0] = value;
	return 0;
}
