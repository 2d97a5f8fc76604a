// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/model/variable.h"

#include <math.h>

#include "util/text.h"

/* The table of a node that shows one key of a Variable. */
struct text_part {
	const struct variable_kind *kind;
	const char *key;
};

static UA_StatusCode quality_of(const json_t *variable)
{
	const char *quality = fs_json_get_string(variable, "quality");

	if (fs_streq(quality, "bad"))
		return UA_STATUSCODE_BAD;
	return fs_streq(quality, "uncertain") ? UA_STATUSCODE_UNCERTAIN : UA_STATUSCODE_GOOD;
}

/* JSON has no infinity, so a Variable gives it as text. Another missing number is no value. */
static UA_StatusCode convert_missing(const json_t *variable, unsigned int type, UA_Variant *value)
{
	const char *text = fs_json_get_string(variable, "text");
	UA_Double real = fs_streq(text, "+inf") ? INFINITY :
			 fs_streq(text, "-inf") ? -INFINITY :
						  NAN;
	UA_Float single = (UA_Float)real;

	/* Such as a date that was never set. */
	if (type == UA_TYPES_STRING)
		return ua_from_json(NULL, type, value);
	if (isnan(real) || (type != UA_TYPES_FLOAT && type != UA_TYPES_DOUBLE))
		return UA_STATUSCODE_BADNODATA;
	ua_store(value, ua_scalar(type == UA_TYPES_FLOAT ? (void *)&single : &real, type));
	return UA_STATUSCODE_GOOD;
}

static UA_StatusCode convert(const struct reading *reading, unsigned int type, UA_DataValue *value)
{
	const json_t *json = fs_json_get(reading->json, "value");
	UA_StatusCode quality = quality_of(reading->json);

	value->sourceTimestamp = ua_time(reading->time_us);
	if (UA_StatusCode_isBad(quality))
		return quality;
	if (!json)
		return convert_missing(reading->json, type, &value->value) ?: quality;
	return ua_from_json(json, type, &value->value) ?: quality;
}

UA_StatusCode variable_read(const struct node *node, UA_DataValue *value)
{
	const struct variable_kind *kind = node->table;
	struct reading reading;
	UA_StatusCode status = kind->get(node, &reading);

	if (UA_StatusCode_isBad(status))
		return status;
	return convert(&reading, (unsigned int)node->number, value) ?: status;
}

struct node live_variable(const struct variable_kind *kind, const char *item, unsigned int type)
{
	static const struct live live = { .read = variable_read };

	return (struct node){ .kind = NODE_VARIABLE,
			      .namespace = NS_LOCAL,
			      .name = item,
			      .value = live_type(type),
			      .live = &live,
			      .item = item,
			      .table = kind,
			      .number = (int)type };
}

static UA_StatusCode read_part(const struct node *node, UA_DataValue *value)
{
	const struct text_part *part = node->table;
	struct reading reading;
	UA_StatusCode status = part->kind->get(node, &reading);
	UA_EUInformation unit;
	const char *text;

	if (UA_StatusCode_isBad(status))
		return status;
	text = fs_json_get_string(reading.json, part->key);
	unit = ua_unit(text);
	ua_store(&value->value, node->number == UA_TYPES_EUINFORMATION ?
					ua_scalar(&unit, UA_TYPES_EUINFORMATION) :
					ua_scalar(&unit.displayName, UA_TYPES_LOCALIZEDTEXT));
	value->sourceTimestamp = ua_time(reading.time_us);
	return status;
}

static void emit_part(struct visit *visit, enum namespace namespace, const char *name,
		      unsigned int type, struct text_part part)
{
	static const struct live live = { .read = read_part };

	emit(visit, (struct node){ .kind = NODE_PROPERTY,
				   .namespace = namespace,
				   .name = name,
				   .value = live_type(type),
				   .live = &live,
				   .table = &part,
				   .number = (int)type });
}

void emit_live_unit(struct visit *visit, const struct variable_kind *kind)
{
	emit_part(visit, NS_UA, "EngineeringUnits", UA_TYPES_EUINFORMATION,
		  (struct text_part){ kind, "unit" });
}

void emit_live_text(struct visit *visit, const struct variable_kind *kind, enum namespace namespace,
		    const char *name, const char *key)
{
	emit_part(visit, namespace, name, UA_TYPES_LOCALIZEDTEXT, (struct text_part){ kind, key });
}
