// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The unit of a value, and what a change of that unit will do to it. */
#include <math.h>

#include "model/state.h"
#include "units/units.h"

/* Water columns at different temperatures often share a label. */
#define LIKENESS 0.01
#define WITNESSES_ENOUGH 3

/* 1 if a label names the unit of a HART code, -1 if it names another, and 0 if it is unknown. */
static int testimony(int64_t code, const char *label)
{
	const char *symbol = units_symbol(true, code);
	const char *named = symbol && label ? units_parse(label) : NULL;
	double ratio;

	if (!named)
		return 0;
	return !units_convert(1, symbol, named, true, &ratio, NULL) && fabs(ratio - 1) < LIKENESS ?
		       1 :
		       -1;
}

/* A vendor may number units in a way of its own, and only the labels tell. */
static bool has_hart_codes(struct model_instance *in, int unit, int64_t code, const char *label)
{
	model_autochoices struct model_choices choices = { 0 };
	struct model_scope scope = model_scope_of(in, unit);
	int balance = 0;

	if (!units_symbol(true, code) || testimony(code, label) > 0)
		return true;
	if (model_choices_of(&scope, model_variable_of(in, unit), &choices) < 0)
		return false;
	for (size_t i = 0; i < choices.count && abs(balance) < WITNESSES_ENOUGH; i++)
		balance += testimony(choices.list[i].value,
				     model_choice_label(&scope, &choices.list[i]));
	return !choices.count || balance > 0;
}

static const char *name_unit(struct model_instance *in, int unit, const uint8_t *bytes,
			     int64_t *code)
{
	bool hart = in->model->protocol == MODEL_HART;
	struct model_value value;
	const char *text;

	*code = -1;
	if (model_decode(in, model_variable_of(in, unit), bytes, &value) < 0)
		return NULL;
	if (value.kind != VALUE_INTEGER)
		return value.kind == VALUE_TEXT ? value.text : NULL;
	text = model_words(in, unit, bytes);
	if (!hart || has_hart_codes(in, unit, value.integer, text))
		*code = value.integer;
	return text ?: hart ? units_symbol(true, *code) : NULL;
}

const char *model_unit_text(struct model_instance *in, int id, int64_t *code)
{
	const struct model_item *variable = model_variable_of(in, id);
	struct model_scope scope = model_scope_of(in, id);
	const char *text = model_property_text(&scope, variable, KEY_CONSTANT_UNIT);
	int unit;

	*code = -1;
	if (text)
		return *text ? text : NULL;
	if (variable->type->op == MODEL_TIME_VALUE) {
		text = model_property_text(&scope, variable, KEY_TIME_SCALE);
		if (text)
			return *text == 'H' ? "h" : *text == 'M' ? "min" : "s";
	}
	unit = model_unit_of(in, id);
	if (unit < 0 || model_need(in, unit, false) < 0)
		return NULL;
	return name_unit(in, unit, in->cells[unit]->bytes, code);
}

static const char *symbol_of(struct model_instance *in, int unit, const uint8_t *bytes)
{
	int64_t code;
	const char *text = name_unit(in, unit, bytes, &code);

	return units_symbol(in->model->protocol == MODEL_HART, code) ?: text;
}

bool model_foresee(struct model_instance *in, int id, const uint8_t *unit_bytes, double *value)
{
	const struct model_item *variable = model_variable_of(in, id);
	struct model_scope scope = model_scope_of(in, id);
	int unit = model_unit_of(in, id);
	fs_autojson json_t *now = NULL;
	const char *from, *to;
	bool difference;

	/* A block converts what it measures, but need not convert what it was told. */
	if (model_raw_form(variable) != FORM_REAL || model_is_local(in, id) ||
	    (in->model->protocol == MODEL_FF && model_handling(&scope, variable, "WRITE")))
		return false;
	if (unit < 0 || model_get(in, id, &now, NULL) < 0 || !json_is_number(now) ||
	    model_need(in, unit, false) < 0)
		return false;
	from = symbol_of(in, unit, in->cells[unit]->bytes);
	to = symbol_of(in, unit, unit_bytes);
	difference = units_names_difference(model_name(in, id)) ||
		     units_names_difference(model_property_text(&scope, variable, KEY_LABEL));
	return from && to &&
	       !units_convert(json_number_value(now), from, to, difference, value, NULL);
}
