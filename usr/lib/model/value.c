// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Values as users see and type them: scaled, formatted, and by the names of their enumerators. */
#include <inttypes.h>
#include <math.h>

#include "hart/types.h"
#include "model/state.h"
#include "units/units.h"
#include "util/bytes.h"
#include "util/parse.h"
#include "util/suggest.h"

int model_scale(struct model_instance *in, int id, double *factor)
{
	const struct model_item *variable = model_variable_of(in, id);
	struct model_scope scope = model_scope_of(in, id);
	struct model_value value;
	int ret;

	*factor = 1;
	if (variable->type->op == MODEL_TIME_VALUE) {
		ret = model_property(&scope, variable, KEY_TIME_SCALE, &value);
		if (ret > 0 && value.kind == VALUE_TEXT)
			*factor = 1.0 / HART_TICKS_PER_SECOND /
				  (fs_streq(value.text, "HOURS")   ? 3600 :
				   fs_streq(value.text, "MINUTES") ? 60 :
								     1);
		return FS_MIN(ret, 0);
	}
	ret = model_property(&scope, variable, KEY_SCALING_FACTOR, &value);
	if (ret <= 0)
		return ret;
	MODEL_TRY(model_as_real(in, value, factor));
	if (!isnormal(*factor))
		return model_fail(in, -EDOM, "division by zero: the SCALING_FACTOR of %s is %g",
				  model_name(in, id), *factor);
	return 0;
}

static bool is_time(const struct model_item *variable)
{
	return variable->type->op >= MODEL_DATE && variable->type->op <= MODEL_TIME_VALUE;
}

static int has_scale(const struct model_node *node, void *context)
{
	return node->kind == NODE_ATTRIBUTE &&
	       (node->op == KEY_SCALING_FACTOR || node->op == KEY_TIME_SCALE);
}

enum model_form model_form_of(struct model_instance *in, int id)
{
	const struct model_item *variable = model_variable_of(in, id);
	enum model_form form = model_raw_form(variable);

	if (form == FORM_INTEGER && (model_visit_all(variable->type->child, has_scale, NULL) ||
				     model_visit_all(variable->attributes, has_scale, NULL)))
		return FORM_REAL;
	return is_time(variable) ? FORM_TEXT : form;
}

/* 3 times 0.1 is to be 0.3, so the digits that the multiplication made up are dropped. */
static json_t *scaled_json(double raw, double factor)
{
	char text[32];

	snprintf(text, sizeof(text), "%.15g", raw * factor);
	return fs_json_double(factor == 1 ? raw : strtod(text, NULL));
}

int model_to_json(struct model_instance *in, int id, const uint8_t *bytes, json_t **json)
{
	const struct model_item *variable = model_variable_of(in, id);
	enum model_form form = model_form_of(in, id);
	char time[MODEL_TIME_TEXT_SIZE];
	struct model_value value;
	double factor, raw;

	if (form == FORM_TEXT && is_time(variable)) {
		model_time_text(variable, bytes, time);
		*json = json_string(time);
		return 0;
	}
	MODEL_TRY(model_decode(in, variable, bytes, &value));
	if (value.kind == VALUE_TEXT) {
		*json = fs_json_string(value.text);
	} else if (form == FORM_BOOLEAN) {
		*json = json_boolean(value.integer);
	} else if (form == FORM_INTEGER) {
		bool huge = value.integer < 0 && variable->type->op == MODEL_UNSIGNED_INTEGER;

		*json = huge ? json_real((uint64_t)value.integer) : json_integer(value.integer);
	} else {
		MODEL_TRY(model_scale(in, id, &factor) ?: model_as_real(in, value, &raw));
		*json = variable->type->op == MODEL_FLOAT ? fs_json_float((float)(raw * factor)) :
							    scaled_json(raw, factor);
	}
	return 0;
}

static int find_label(struct model_scope *scope, const struct model_choices *choices,
		      const char *text, int64_t *value)
{
	struct fs_suggest suggest = { .typed = text };
	/* "degF" is how a keyboard spells the label "°F". */
	const char *unit = units_parse(text);
	int matches = 0;

	for (size_t i = 0; i < choices->count; i++) {
		const char *label = model_choice_label(scope, &choices->list[i]);

		fs_suggest_offer(&suggest, label);
		if (strcasecmp(label, text) && !(unit && fs_streq(unit, units_parse(label))))
			continue;
		*value = choices->list[i].value;
		if (!strcmp(label, text))
			return 0;
		matches++;
	}
	if (matches == 1 || !fs_parse_int(text, INT64_MIN, INT64_MAX, value, NULL))
		return 0;
	if (!suggest.count && choices->count <= 12) {
		fs_autobuf struct fs_buf all = { 0 };

		for (size_t i = 0; i < choices->count; i++)
			fs_buf_join(&all, ", ", model_choice_label(scope, &choices->list[i]));
		return model_fail(scope->in, -EINVAL, "\"%s\" is not one of its choices: %s", text,
				  fs_buf_text(&all));
	}
	return model_fail(scope->in, -EINVAL, "\"%s\" is not one of its choices%s", text,
			  fs_suggest_text(&suggest));
}

static bool is_choice(const struct model_choices *choices, int64_t value)
{
	for (size_t i = 0; i < choices->count; i++) {
		if (choices->list[i].value == value)
			return true;
	}
	return false;
}

/* A number that is a choice stands for itself, even if it is also another's label. */
static int parse_choice(struct model_instance *in, int id, const char *text, int64_t *value)
{
	const struct model_item *variable = model_variable_of(in, id);
	model_autochoices struct model_choices choices = { 0 };
	struct model_scope scope = model_scope_of(in, id);
	fs_autofree char *copy = fs_strdup(text);
	char *rest = copy;
	int ret;

	MODEL_TRY(model_choices_of(&scope, variable, &choices));
	if (!fs_parse_int(text, INT64_MIN, INT64_MAX, value, NULL) &&
	    (variable->type->op == MODEL_BIT_ENUMERATED || is_choice(&choices, *value)))
		return 0;
	ret = find_label(&scope, &choices, text, value);
	if (!ret || variable->type->op != MODEL_BIT_ENUMERATED)
		return ret;
	*value = 0;
	while (rest && strcasecmp(text, "none")) {
		int64_t bit = 0;

		MODEL_TRY(find_label(&scope, &choices, fs_text_trim(strsep(&rest, ",|+")), &bit));
		*value |= bit;
	}
	return 0;
}

static int parse_number(struct model_instance *in, int id, const char *typed,
			struct model_value *value)
{
	enum model_type type = model_variable_of(in, id)->type->op;
	fs_autofree char *copy = fs_strdup(typed);
	const char *text = fs_text_trim(copy);
	bool truth;

	*value = MODEL_INT(0);
	if (type == MODEL_ENUMERATED || type == MODEL_BIT_ENUMERATED || type == MODEL_INDEX)
		return parse_choice(in, id, text, &value->integer);
	if (type == MODEL_BOOLEAN) {
		MODEL_TRY(fs_parse_bool(text, &truth, &in->error));
		value->integer = truth;
		return 0;
	}
	if (!fs_parse_int(text, INT64_MIN, INT64_MAX, &value->integer, NULL))
		return 0;
	value->kind = VALUE_REAL;
	/* It is how a fieldbus alarm limit is turned off. */
	if (type <= MODEL_FLOAT && in->model->protocol == MODEL_FF &&
	    !strcasecmp(text + (*text == '-' || *text == '+'), "inf")) {
		value->real = *text == '-' ? -INFINITY : INFINITY;
		return 0;
	}
	return fs_parse_double(text, &value->real, &in->error);
}

/* The message has the numbers that the user sees. */
static int round_to_fit(struct model_instance *in, const struct model_item *variable, double factor,
			double *raw)
{
	double span = ldexp(1, 8 * variable->size);
	double min = variable->type->op == MODEL_INTEGER ? -span / 2 : 0, max = min + span - 1;
	double given = *raw * factor;

	*raw = round(*raw);
	if (*raw >= min && *raw <= max)
		return 0;
	return model_fail(in, -ERANGE, "%.7g is out of range; it takes %.7g to %.7g", given,
			  fmin(min * factor, max * factor), fmax(min * factor, max * factor));
}

static int unscale(struct model_instance *in, int id, struct model_value *value)
{
	const struct model_item *variable = model_variable_of(in, id);
	enum model_form form = model_form_of(in, id);
	double factor, real;

	MODEL_TRY(model_as_real(in, *value, &real));
	if (form == FORM_REAL) {
		MODEL_TRY(model_scale(in, id, &factor));
		*value = MODEL_REAL(real / factor);
		if (model_raw_form(variable) != FORM_REAL)
			return round_to_fit(in, variable, factor, &value->real);
	} else if (real != floor(real)) {
		return model_fail(in, -EINVAL, "%g is not a whole number", real);
	} else if (form == FORM_BOOLEAN && real != 0 && real != 1) {
		return model_fail(in, -EINVAL, "%g is neither true nor false", real);
	}
	if (real < 0 && variable->size == 8 && variable->type->op == MODEL_UNSIGNED_INTEGER)
		return model_fail(in, -ERANGE, "%g is out of range; it cannot be negative", real);
	return 0;
}

static int convert_json(struct model_instance *in, int id, const json_t *json, uint8_t *bytes)
{
	const struct model_item *variable = model_variable_of(in, id);
	enum model_form form = model_form_of(in, id);
	struct model_value value;

	if (!json || json_is_object(json) || json_is_array(json) ||
	    (json_is_null(json) && model_raw_form(variable) != FORM_REAL))
		return model_fail(in, -EINVAL, "it takes one number or text");
	if (form == FORM_TEXT || form == FORM_OCTETS) {
		fs_autofree char *text = fs_json_text(json);

		return model_encode(in, variable,
				    (struct model_value){ .kind = VALUE_TEXT, .text = text },
				    bytes);
	}
	if (json_is_string(json))
		MODEL_TRY(parse_number(in, id, json_string_value(json), &value));
	else if (json_is_integer(json))
		value = MODEL_INT(json_integer_value(json));
	else if (json_is_boolean(json))
		value = MODEL_INT(json_is_true(json));
	else
		value = MODEL_REAL(json_is_null(json) ? NAN : json_real_value(json));
	return unscale(in, id, &value) ?: model_encode(in, variable, value, bytes);
}

int model_from_json(struct model_instance *in, int id, const json_t *json, uint8_t *bytes)
{
	int ret = convert_json(in, id, json, bytes);

	return ret < 0 ? model_fail_within(in, ret, "%s", model_name(in, id)) : 0;
}

bool model_format(struct fs_buf *out, const char *format, struct model_value value)
{
	const char *at = format + (*format == '%'), *flags = at;
	int n_flags = strspn(at, "-+ #0"), width, precision = -1;
	double real = value.kind == VALUE_REAL ? value.real : value.integer;
	char spec[24], *end;

	width = FS_MIN(strtoul(at + n_flags, &end, 10), 100);
	at = end;
	if (*at == '.') {
		precision = FS_MIN(strtoul(at + 1, &end, 10), 100);
		at = end;
	}
	at += strspn(at, "hlL");
	if (n_flags > 5 || !*at || at[1] || value.kind > VALUE_TEXT ||
	    (value.kind == VALUE_TEXT) != (*at == 's') || !strchr("diuoxXeEfgGs", *at))
		return false;
	if (*at == 's') {
		fs_buf_printf(out, "%*s", *flags == '-' ? -width : width, value.text);
		return true;
	}
	/* The format comes from a package, so it is rebuilt from parts that were checked. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
	if (strchr("eEfgG", *at)) {
		snprintf(spec, sizeof(spec), "%%%.*s*.*%c", n_flags, flags, *at);
		fs_buf_printf(out, spec, width, precision, real);
	} else if (value.kind == VALUE_INTEGER || fabs(real) < 1e18) {
		snprintf(spec, sizeof(spec), "%%%.*s*.*ll%c", n_flags, flags, *at);
		fs_buf_printf(out, spec, width, precision,
			      value.kind == VALUE_REAL ? llround(real) : (long long)value.integer);
	} else {
		return false;
	}
#pragma GCC diagnostic pop
	return true;
}

static void add_labels(struct model_scope *scope, const struct model_item *variable, int64_t value,
		       struct fs_buf *out)
{
	model_autochoices struct model_choices choices = { 0 };
	bool bits = variable->type->op == MODEL_BIT_ENUMERATED;
	uint64_t unnamed = value;

	if (model_choices_of(scope, variable, &choices) < 0)
		return;
	for (size_t i = 0; i < choices.count && (bits || !out->size); i++) {
		int64_t choice = choices.list[i].value;

		if (bits && choice ? (value & choice) == choice : value == choice) {
			fs_buf_join(out, ", ", model_choice_label(scope, &choices.list[i]));
			unnamed &= ~choice;
		}
	}
	if (bits && unnamed)
		fs_buf_printf(out, "%s0x%02" PRIx64, out->size ? ", " : "", unnamed);
	else if (bits && !out->size)
		fs_buf_add_text(out, "none");
}

const char *model_words(struct model_instance *in, int id, const uint8_t *bytes)
{
	const struct model_item *variable = model_variable_of(in, id);
	struct model_scope scope = model_scope_of(in, id);
	enum model_form form = model_form_of(in, id);
	enum model_type type = variable->type->op;
	fs_autobuf struct fs_buf out = { 0 };
	struct model_value value;
	const char *format;
	double factor, real;

	if (type == MODEL_PASSWORD)
		return "********";
	if ((form != FORM_INTEGER && form != FORM_REAL) ||
	    model_decode(in, variable, bytes, &value))
		return NULL;
	if (value.kind == VALUE_REAL && isinf(value.real))
		return value.real < 0 ? "-inf" : "inf";
	if (type == MODEL_ENUMERATED || type == MODEL_BIT_ENUMERATED || type == MODEL_INDEX)
		add_labels(&scope, variable, value.integer, &out);
	if (form == FORM_REAL) {
		if (model_scale(in, id, &factor) || model_as_real(in, value, &real) ||
		    !isfinite(real))
			return NULL;
		value = MODEL_REAL(real * factor);
	}
	format = out.size ? NULL : model_property_text(&scope, variable, KEY_DISPLAY_FORMAT);
	if (format)
		model_format(&out, format, value);
	if (!out.size || model_text(in, fs_text_trim((char *)out.data), &value) < 0)
		return NULL;
	return value.text;
}
