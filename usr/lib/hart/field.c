// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "hart/field.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <strings.h>

#include "hart/status.h"
#include "hart/types.h"
#include "hart/unit.h"
#include "util/alloc.h"
#include "util/bytes.h"
#include "util/parse.h"
#include "util/suggest.h"
#include "util/text.h"

/* What earlier fields say about later ones. */
struct context {
	uint8_t unit;
	uint8_t classification;
};

static json_t *unit_text(uint8_t code, uint8_t classification)
{
	const char *symbol = hart_unit_symbol(code, classification);

	if (symbol)
		return json_string(symbol);
	if (code == 0 || code == HART_ENUM_NOT_USED || code == HART_ENUM_NONE)
		return json_null();
	return json_sprintf("unit %u", code);
}

void hart_variable_set_unit(json_t *variable, uint8_t code, uint8_t classification)
{
	fs_json_set(variable, "unit", unit_text(code, classification));
	fs_json_set_int(variable, "unit_code", code);
}

static json_t *decode_variable_codes(const uint8_t *bytes, size_t size)
{
	json_t *codes = json_array();

	while (size && bytes[size - 1] == HART_ENUM_NOT_USED)
		size--;
	for (size_t i = 0; i < size; i++)
		json_array_append_new(codes, json_integer(bytes[i]));
	return codes;
}

static json_t *decode_value(const struct hart_field *field, const uint8_t *bytes, size_t size)
{
	char text[HART_LATIN1_TEXT_SIZE(UINT8_MAX)];

	switch (field->type) {
	case HART_FIELD_FLOAT:
	case HART_FIELD_MEASURE:
		return fs_json_float(fs_get_float(bytes));
	case HART_FIELD_PACKED:
		return json_string(hart_packed_get(bytes, size, text));
	case HART_FIELD_LATIN1:
		return json_string(hart_latin1_get(bytes, size, text));
	case HART_FIELD_DATE:
		return hart_date_get(bytes, text) ? json_string(text) : json_null();
	case HART_FIELD_TIME:
		return json_real((double)fs_get_be32(bytes) / HART_TICKS_PER_SECOND);
	case HART_FIELD_VARIABLE_CODES:
		return decode_variable_codes(bytes, size);
	case HART_FIELD_OCTETS:
		return fs_json_hex(bytes, size);
	default:
		return json_integer((json_int_t)fs_get_be(bytes, size));
	}
}

static json_t *decode_text(const struct hart_field *field, const uint8_t *bytes,
			   const struct context *context)
{
	char text[HART_STATUS_TEXT_SIZE];

	switch (field->type) {
	case HART_FIELD_UNIT:
		return unit_text(bytes[0], context->classification);
	case HART_FIELD_CLASS:
		return fs_json_string(hart_classification_name(bytes[0]));
	case HART_FIELD_CHOICE:
		return fs_json_string(hart_choice_name(field->choices, bytes[0]));
	case HART_FIELD_VARIABLE_STATUS:
		return json_string(hart_variable_status_text(bytes[0], text));
	case HART_FIELD_DATE:
		return hart_date_get(bytes, text) ? NULL : json_sprintf("not a date (%s)", text);
	default:
		return NULL;
	}
}

static json_t *decode_field(const struct hart_field *field, const uint8_t *bytes, size_t size,
			    struct context *context)
{
	json_t *variable = json_object();
	json_t *text = decode_text(field, bytes, context);

	fs_json_set_string(variable, "name", field->name);
	fs_json_set(variable, "value", decode_value(field, bytes, size));
	if (field->type == HART_FIELD_MEASURE)
		hart_variable_set_unit(variable, context->unit, context->classification);
	else
		fs_json_set_string(variable, "unit", field->unit);
	if (json_is_string(text))
		fs_json_set(variable, "text", text);

	if (field->type == HART_FIELD_UNIT)
		context->unit = bytes[0];
	else if (field->type == HART_FIELD_CLASS)
		context->classification = bytes[0];
	return variable;
}

json_t *hart_fields_decode(const struct hart_field *layout, const uint8_t *data, size_t size,
			   uint8_t classification, size_t *used)
{
	struct context context = { HART_ENUM_NOT_USED, classification };
	json_t *fields = json_array();
	size_t at = 0;

	for (const struct hart_field *field = layout; field && field->name && at < size; field++) {
		size_t present = FS_MIN(field->size, size - at);

		if (present < field->size && field->type != HART_FIELD_VARIABLE_CODES &&
		    field->type != HART_FIELD_OCTETS)
			break;
		json_array_append_new(fields, decode_field(field, data + at, present, &context));
		at += present;
	}
	if (used)
		*used = at;
	return fields;
}

json_t *hart_fields_find(const json_t *fields, const char *name)
{
	json_t *field;
	size_t i;

	json_array_foreach(fields, i, field)
		if (fs_streq(fs_json_get_string(field, "name"), name))
			return field;
	return NULL;
}

static int encode_unsigned(const char *text, size_t size, uint8_t *out, struct fs_error *err)
{
	int64_t value;
	int ret = fs_parse_int(text, 0, (INT64_C(1) << size * 8) - 1, &value, err);

	if (ret < 0)
		return ret;
	fs_put_be(out, size, (uint64_t)value);
	return 0;
}

/* A time is a number of seconds, or a duration with its unit. */
static int parse_number(const struct hart_field *field, const char *text, double *value,
			struct fs_error *err)
{
	int64_t us;

	if (fs_streq(field->unit, "s") && fs_parse_duration(text, &us, NULL) == 0) {
		*value = (double)us / 1e6;
		return 0;
	}
	return fs_parse_double(text, value, err);
}

static int encode_number(const struct hart_field *field, const char *text, uint8_t *out,
			 struct fs_error *err)
{
	bool ticks = field->type == HART_FIELD_TIME;
	double value;
	int ret = parse_number(field, text, &value, err);

	if (ret < 0)
		return ret;
	if (value < 0 && fs_streq(field->unit, "s"))
		return fs_fail(err, -EINVAL, "a time cannot be negative");
	if (fabs(value) > (ticks ? (double)UINT32_MAX / HART_TICKS_PER_SECOND : FLT_MAX))
		return fs_fail(err, -EINVAL, "%s is more than the field can hold", text);
	if (ticks)
		fs_put_be32(out, (uint32_t)llround(value * HART_TICKS_PER_SECOND));
	else
		fs_put_float(out, (float)value);
	return 0;
}

static int encode_unit(const char *text, uint8_t classification, uint8_t *out, struct fs_error *err)
{
	struct fs_suggest suggest = { .typed = text };
	int code = hart_unit_parse(text, classification);

	if (code >= 0) {
		*out = (uint8_t)code;
		return 0;
	}
	if (isdigit((unsigned char)text[0]))
		return encode_unsigned(text, 1, out, err);
	for (code = 0; code <= UINT8_MAX; code++)
		if (hart_unit_symbol((uint8_t)code, classification))
			fs_suggest_offer(&suggest, hart_unit_symbol((uint8_t)code, classification));
	return fs_fail(err, -EINVAL, "'%s' is no HART unit symbol or code%s", text,
		       fs_suggest_text(&suggest));
}

static int encode_choice(const struct hart_choice *choices, const char *text, uint8_t *out,
			 struct fs_error *err)
{
	fs_autobuf struct fs_buf names = { 0 };

	if (isdigit((unsigned char)text[0]))
		return encode_unsigned(text, 1, out, err);
	for (; choices->name; choices++) {
		if (!strcasecmp(choices->name, text)) {
			*out = choices->code;
			return 0;
		}
		fs_buf_join(&names, ", ", choices->name);
	}
	return fs_fail(err, -EINVAL, "'%s' is not one of %s", text, fs_buf_text(&names));
}

static int encode_text(const struct hart_field *field, const char *text, uint8_t *out,
		       struct fs_error *err)
{
	bool packed = field->type == HART_FIELD_PACKED;
	int ret = packed ? hart_packed_put(out, field->size, text) :
			   hart_latin1_put(out, field->size, text);

	if (ret == -E2BIG)
		return fs_fail(err, -EINVAL, "'%s' is longer than %d characters", text,
			       packed ? HART_PACKED_TEXT_SIZE(field->size) - 1 : field->size);
	if (ret < 0)
		return fs_fail(err, -EINVAL, "'%s' has a character that HART cannot store; use %s",
			       text,
			       packed ? "A-Z, 0-9, space and punctuation other than `{|}~" :
					"printable Latin-1 characters");
	return 0;
}

static int encode_date(const char *text, uint8_t *out, struct fs_error *err)
{
	int ret = hart_date_put(out, text);

	if (ret == -ERANGE)
		return fs_fail(err, -EINVAL, "%s is outside the years 1900 to 2155", text);
	return ret < 0 ? fs_fail(err, -EINVAL, "'%s' is not a date; write YYYY-MM-DD", text) : 0;
}

static int encode_variable_codes(const struct hart_field *field, const char *text, uint8_t *out,
				 struct fs_error *err)
{
	static const char separators[] = ", []";
	fs_autofree char *copy = fs_strdup(text);
	char *rest = NULL;
	size_t count = 0;

	memset(out, HART_ENUM_NOT_USED, field->size);
	for (char *word = strtok_r(copy, separators, &rest); word;
	     word = strtok_r(NULL, separators, &rest)) {
		if (count == field->size)
			return fs_fail(err, -EINVAL, "there is room for %u codes", field->size);
		if (encode_unsigned(word, 1, &out[count++], err) < 0)
			return -EINVAL;
	}
	return count ? 0 : fs_fail(err, -EINVAL, "give device variable codes, such as 0,1,245");
}

int hart_field_encode(const struct hart_field *field, const char *text, uint8_t classification,
		      uint8_t *out, struct fs_error *err)
{
	switch (field->type) {
	case HART_FIELD_FLOAT:
	case HART_FIELD_MEASURE:
	case HART_FIELD_TIME:
		return encode_number(field, text, out, err);
	case HART_FIELD_UNIT:
		return encode_unit(text, classification, out, err);
	case HART_FIELD_CHOICE:
		return encode_choice(field->choices, text, out, err);
	case HART_FIELD_PACKED:
	case HART_FIELD_LATIN1:
		return encode_text(field, text, out, err);
	case HART_FIELD_DATE:
		return encode_date(text, out, err);
	case HART_FIELD_VARIABLE_CODES:
		return encode_variable_codes(field, text, out, err);
	case HART_FIELD_OCTETS:
		return fs_fail(err, -EINVAL, "%s has no typed form", field->name);
	default:
		return encode_unsigned(text, field->size, out, err);
	}
}
