// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Expressions, in attributes and in methods alike. */
#include <inttypes.h>
#include <math.h>

#include "model/method.h"

int model_as_real(struct model_instance *in, struct model_value value, double *real)
{
	*real = 0;
	if (value.kind > VALUE_REAL)
		return model_fail(in, -EINVAL, "%s stands where a number is needed",
				  value.kind == VALUE_TEXT ? "text" : "an item");
	*real = value.kind == VALUE_REAL ? value.real : value.integer;
	return 0;
}

int model_as_integer(struct model_instance *in, struct model_value value, int64_t *integer)
{
	double real;

	*integer = value.integer;
	if (value.kind == VALUE_INTEGER)
		return 0;
	MODEL_TRY(model_as_real(in, value, &real));
	if (!(fabs(real) < 0x1p63))
		return model_fail(in, -ERANGE, "%g is out of range for a whole number", real);
	*integer = (int64_t)real;
	return 0;
}

int model_convert(struct model_instance *in, enum model_c_type type, struct model_value *value)
{
	int64_t integer;
	double real;

	/* Fieldbus methods keep items and members in integers. */
	if (type == C_VOID || type == C_ITEM || value->kind >= VALUE_ITEM)
		return 0;
	if (type == C_STRING) {
		char text[32];

		if (value->kind == VALUE_TEXT)
			return 0;
		if (value->kind == VALUE_REAL)
			snprintf(text, sizeof(text), "%g", value->real);
		else
			snprintf(text, sizeof(text), "%" PRId64, value->integer);
		return model_text(in, text, value);
	}
	if (type == C_FLOAT || type == C_DOUBLE) {
		MODEL_TRY(model_as_real(in, *value, &real));
		*value = MODEL_REAL(type == C_FLOAT ? (float)real : real);
		return 0;
	}
	MODEL_TRY(model_as_integer(in, *value, &integer));
	switch (type) {
	case C_INT8:
		integer = ((integer & 0xff) ^ 0x80) - 0x80;
		break;
	case C_UINT8:
		integer = (uint8_t)integer;
		break;
	case C_INT16:
		integer = (int16_t)integer;
		break;
	case C_UINT16:
		integer = (uint16_t)integer;
		break;
	case C_INT32:
		integer = (int32_t)integer;
		break;
	case C_UINT32:
		integer = (uint32_t)integer;
		break;
	default:
		break;
	}
	*value = MODEL_INT(integer);
	return 0;
}

static bool compares(enum model_operator op)
{
	return op >= OP_EQUAL && op <= OP_GREATER_EQUAL;
}

static int operate_on_texts(struct model_instance *in, enum model_operator op,
			    struct model_value left, struct model_value right,
			    struct model_value *result)
{
	fs_autofree char *joined = NULL;

	if (compares(op) && left.kind == right.kind) {
		*result = MODEL_INT(0);
		return model_calculate(op, strcmp(left.text, right.text), 0, &result->integer);
	}
	if (op != OP_ADD || left.kind > VALUE_TEXT || right.kind > VALUE_TEXT)
		return model_fail(in, -EINVAL, "text stands where a number is needed");
	MODEL_TRY(model_convert(in, C_STRING, &left) ?: model_convert(in, C_STRING, &right));
	joined = fs_format("%s%s", left.text, right.text);
	return model_text(in, joined, result);
}

static int operate_on_reals(struct model_instance *in, enum model_operator op, double a, double b,
			    struct model_value *result)
{
	if (op == OP_OR || op == OP_AND || op == OP_NOT)
		return model_operate(in, op, MODEL_INT(a != 0), MODEL_INT(b != 0), result);
	switch (op) {
	case OP_ADD:
		*result = MODEL_REAL(a + b);
		break;
	case OP_SUBTRACT:
		*result = MODEL_REAL(a - b);
		break;
	case OP_MULTIPLY:
		*result = MODEL_REAL(a * b);
		break;
	case OP_DIVIDE:
	case OP_REMAINDER:
		if (b == 0)
			return model_fail(in, -EDOM, "division by zero");
		*result = MODEL_REAL(op == OP_DIVIDE ? a / b : fmod(a, b));
		break;
	default:
		if (!compares(op))
			return model_fail(in, -EINVAL, "bit operations need whole numbers");
		*result = MODEL_INT(op == OP_UNEQUAL);
		if (!isunordered(a, b))
			model_calculate(op, (a > b) - (a < b), 0, &result->integer);
	}
	return 0;
}

int model_operate(struct model_instance *in, enum model_operator op, struct model_value left,
		  struct model_value right, struct model_value *result)
{
	double a, b;

	if (op == OP_NONE || op == OP_COMMA) {
		*result = right;
		return 0;
	}
	if (left.kind == VALUE_INTEGER && right.kind == VALUE_INTEGER) {
		*result = MODEL_INT(0);
		if (model_calculate(op, left.integer, right.integer, &result->integer) < 0)
			return model_fail(in, -EDOM, "division by zero");
		return 0;
	}
	if (left.kind == VALUE_TEXT || right.kind == VALUE_TEXT)
		return operate_on_texts(in, op, left, right, result);
	MODEL_TRY(model_as_real(in, left, &a) ?: model_as_real(in, right, &b));
	return operate_on_reals(in, op, a, b, result);
}

int model_eval_truth(struct model_scope *scope, const struct model_node *node)
{
	struct model_value value;
	double real = 0;

	MODEL_TRY(model_eval(scope, node, &value) ?: model_as_real(scope->in, value, &real));
	return real != 0;
}

int model_eval_integer(struct model_scope *scope, const struct model_node *node, int64_t *integer)
{
	struct model_value value;

	return model_eval(scope, node, &value) ?: model_as_integer(scope->in, value, integer);
}

static int eval_chain(struct model_scope *scope, const struct model_node *chain,
		      struct model_value *value)
{
	struct model_value right;
	double left;

	MODEL_TRY(model_eval(scope, chain->child, value));
	MODEL_FOREACH(step, chain->child->next) {
		if (step->op == OP_AND || step->op == OP_OR) {
			MODEL_TRY(model_as_real(scope->in, *value, &left));
			if ((left != 0) == (step->op == OP_OR)) {
				*value = MODEL_INT(left != 0);
				continue;
			}
		}
		MODEL_TRY(model_eval(scope, step->child, &right));
		MODEL_TRY(model_operate(scope->in, step->op, *value, right, value));
	}
	return 0;
}

/* The exact language, else its main part as "de" is of "de ch", else the text for all. */
static const char *translate(const struct model_instance *in, const struct model_node *string)
{
	const char *text = string->text;

	MODEL_FOREACH(other, in->language ? string->child : NULL) {
		if (other->number == in->language)
			return other->text;
		if (other->number == (in->language & 0xffff))
			text = other->text;
	}
	return text;
}

/* "variable(3)" is the label of that enumerator. */
static int eval_enumerator(struct model_scope *scope, const struct model_item *variable,
			   const struct model_node *argument, struct model_value *value)
{
	model_autochoices struct model_choices choices = { 0 };
	int64_t wanted;

	MODEL_TRY(model_eval_integer(scope, argument, &wanted));
	MODEL_TRY(model_choices_of(scope, variable, &choices));
	for (size_t i = 0; i < choices.count; i++) {
		if (choices.list[i].value == wanted)
			return model_text(scope->in, model_choice_label(scope, &choices.list[i]),
					  value);
	}
	return model_fail(scope->in, -ENOENT, "%s has no enumerator %" PRId64,
			  variable->symbol->name, wanted);
}

static int eval_reference(struct model_scope *scope, const struct model_node *node,
			  struct model_value *value)
{
	const struct model_local *local = model_find_local(scope, node->symbol);
	const struct model_node *last = node->child;
	struct model_target target;

	if (local && local->type != C_ITEM)
		return model_local_get(scope, local, node->child, value);
	if (!local && !node->symbol->item) {
		*value = MODEL_INT(0);
		if (last && last->kind == NODE_ARGUMENTS)
			return model_call_builtin(scope, node->symbol->name, last->child, value);
		if (model_named_constant(node->symbol->name, &value->integer))
			return 0;
	}
	MODEL_TRY(model_resolve(scope, node, &target));
	while (last && last->next)
		last = last->next;
	if (last && last->kind == NODE_ARGUMENTS) {
		if (target.item->kind == ITEM_METHOD)
			return model_call_method(scope, &target, last->child, value);
		if (target.item->kind == ITEM_VARIABLE && last->child)
			return eval_enumerator(scope, target.item, last->child, value);
		return model_fail(scope->in, -EINVAL, "%s cannot be called", node->symbol->name);
	}
	if (target.item->kind == ITEM_METHOD && !target.selector && !scope->frame)
		return model_call_method(scope, &target, NULL, value);
	return model_target_value(scope, &target, value);
}

int model_assign_target(struct model_scope *scope, const struct model_target *target,
			struct model_value value)
{
	struct model_value old;
	int64_t bits;

	/* Only a graphical host would show what is assigned to an axis. */
	if (target->selector && target->item->kind >= ITEM_AXIS)
		return 0;
	if (target->selector || target->item->kind != ITEM_VARIABLE)
		return model_fail(scope->in, -EINVAL, "nothing can be assigned to %s%s%s",
				  target->item->symbol->name, target->selector ? "." : "",
				  target->selector ? target->selector->name : "");
	if (target->mask) {
		MODEL_TRY(model_as_integer(scope->in, value, &bits) ?:
				  model_load(scope, target->id, &old));
		value = MODEL_INT(bits ? old.integer | target->mask : old.integer & ~target->mask);
	}
	return model_store(scope->in, target->id, value);
}

int model_assign(struct model_scope *scope, const struct model_node *reference,
		 struct model_value value)
{
	const struct model_local *local = NULL;
	struct model_target target;

	if (reference->kind == NODE_REFERENCE)
		local = model_find_local(scope, reference->symbol);
	if (local && (local->type != C_ITEM || value.kind == VALUE_ITEM))
		return model_local_set(scope, local, reference->child, value);
	MODEL_TRY(model_resolve(scope, reference, &target));
	return model_assign_target(scope, &target, value);
}

/* Evaluates each subscript once, so that "a[i++] += 1" counts as it does in C. */
static int eval_assignment(struct model_scope *scope, const struct model_node *node,
			   struct model_value *value)
{
	fs_autofree struct model_node *fixed = NULL;
	const struct model_node *place = node->child;
	struct model_value old = MODEL_INT(0), right;
	size_t count = 0;

	MODEL_TRY(model_eval(scope, place->next, &right));
	if (place->child) {
		MODEL_FOREACH(step, place->child)
			count++;
		fixed = fs_new_array(struct model_node, 2 * count + 1);
		fixed[0] = *place;
		fixed[0].child = &fixed[1];
		count = 1;
		MODEL_FOREACH(step, place->child) {
			fixed[count] = *step;
			fixed[count].next = step->next ? &fixed[count + 2] : NULL;
			if (step->kind == NODE_SUBSCRIPT) {
				fixed[count].child = &fixed[count + 1];
				MODEL_TRY(model_eval_integer(scope, step->child,
							     &fixed[count + 1].integer));
			}
			count += 2;
		}
		place = fixed;
	}
	if (node->op != OP_NONE)
		MODEL_TRY(model_eval(scope, place, &old));
	MODEL_TRY(model_operate(scope->in, node->op, old, right, value));
	MODEL_TRY(model_assign(scope, place, *value));
	if (node->number)
		*value = old;
	return 0;
}

static int eval_choice(struct model_scope *scope, const struct model_node *condition,
		       struct model_value *value)
{
	const struct model_node *then = condition->next;
	int ret = model_eval_truth(scope, condition);

	return ret < 0 ? ret : model_eval(scope, ret ? then : then->next, value);
}

int model_eval(struct model_scope *scope, const struct model_node *node, struct model_value *value)
{
	*value = MODEL_INT(0);
	MODEL_TRY(model_spend(scope->in, 1));
	switch (node->kind) {
	case NODE_INTEGER:
		value->integer = node->integer;
		return 0;
	case NODE_REAL:
		*value = MODEL_REAL(node->real);
		return 0;
	case NODE_STRING:
	case NODE_WORD:
		value->kind = VALUE_TEXT;
		value->text =
			node->kind == NODE_WORD ? node->symbol->name : translate(scope->in, node);
		return 0;
	case NODE_REFERENCE:
		return eval_reference(scope, node, value);
	case NODE_UNARY:
		return model_eval(scope, node->child, value) ?:
			       model_operate(scope->in, node->op, MODEL_INT(0), *value, value);
	case NODE_CHAIN:
		return eval_chain(scope, node, value);
	case NODE_CHOICE:
		return eval_choice(scope, node->child, value);
	case NODE_ASSIGN:
		return eval_assignment(scope, node, value);
	case NODE_CAST:
		return model_eval(scope, node->child, value) ?:
			       model_convert(scope->in, node->op, value);
	default:
		return model_fail(scope->in, -EINVAL, "a list stands where a value is needed");
	}
}
