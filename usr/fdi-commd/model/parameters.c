// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/model/parameters.h"

#include <errno.h>
#include <math.h>

#include "daemon/log.h"
#include "fdi-commd/model/lock.h"
#include "fdi-commd/plant/description.h"
#include "util/alloc.h"
#include "util/text.h"

#define NAMES_PER_FETCH 64
#define BITS_MAX 64

/* Calls a method that takes names, and files the "parameters" of its reply under them. */
static int fetch_named(struct fs_client *client, const char *method, json_t *params, json_t *names,
		       json_t *items, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	json_t *parameters, *parameter;
	size_t i;
	int ret;

	json_object_set(params, "names", names);
	ret = fs_client_call(client, method, params, &reply, err);
	parameters = ret < 0 ? NULL : fs_json_get(reply, "parameters");
	json_array_foreach(parameters, i, parameter) {
		const json_t *name = json_array_size(names) == 1 ?
					     json_array_get(names, 0) :
					     json_object_get(parameter, "name");

		json_object_set(items, json_string_value(name), parameter);
	}
	return ret;
}

static int fetch_described(struct device *device, json_t *names, json_t *items,
			   struct fs_error *err)
{
	return fetch_named(plant.packages, DEVICE_METHOD("Get"), device_params(device), names,
			   items, err);
}

static int fetch_standard(struct device *device, json_t *names, json_t *items, struct fs_error *err)
{
	return fetch_named(plant.bus, BUS_METHOD("Get"), device_params(device), names, items, err);
}

static int fetch_limits(struct device *device, json_t *names, json_t *items, struct fs_error *err)
{
	json_t *params = device_params(device);

	fs_json_set_bool(params, "read", true);
	return fetch_named(plant.packages, DEVICE_METHOD("Describe"), params, names, items, err);
}

static const struct source described = { "parameters", NAMES_PER_FETCH, .fetch = fetch_described };
static const struct source standard = { "block parameters", NAMES_PER_FETCH,
					.fetch = fetch_standard };
static const struct source limits = { "limits", NAMES_PER_FETCH, .fetch = fetch_limits };

static UA_StatusCode get_described(const struct node *node, struct reading *reading)
{
	return cache_current(node->device, &described, node->item, reading);
}

static UA_StatusCode get_standard(const struct node *node, struct reading *reading)
{
	return cache_current(node->device, &standard, node->item, reading);
}

static const struct variable_kind described_parameter = { .get = get_described };
const struct variable_kind standard_parameter = { .get = get_standard };

static UA_StatusCode write_parameter(const struct node *node, struct session *session,
				     json_t *values)
{
	static struct fs_log_limit limit;
	fs_cleanup(device_unref) struct device *device = device_ref(node->device);
	UA_StatusCode status = lock_require(device, session);
	bool to_bus = node->table == &standard_parameter;
	fs_autobuf struct fs_buf names = { 0 };
	json_t *params, *list, *value;
	struct fs_error err;
	const char *name;
	int ret;

	if (status)
		return status;
	list = json_array();
	json_object_foreach(values, name, value) {
		json_array_append_new(list, json_pack("{ss sO}", "name", name, "value", value));
		fs_buf_join(&names, ", ", name);
	}
	params = session_sign(session, device_params(device));
	fs_json_set(params, "values", list);
	/* OPC UA has no way to ask back. Taking the lock is the deliberate step. */
	fs_json_set_bool(params, "confirm", true);
	ret = fs_client_call(to_bus ? plant.bus : plant.packages,
			     to_bus ? BUS_METHOD("Set") : DEVICE_METHOD("Set"), params, NULL, &err);
	cache_expire(device);
	if (ret < 0 && fs_log_allow(&limit))
		fs_log(LOG_NOTICE, "%s could not write %s of %s: %s", session->actor,
		       fs_buf_text(&names), device_name(device), err.message);
	return ua_status_of_errno(ret);
}

static bool has(const json_t *parameter, const char *key, const char *text)
{
	return fs_streq(fs_json_get_string(parameter, key), text);
}

static unsigned int type_of(const json_t *parameter)
{
	if (has(parameter, "form", "list"))
		return UA_TYPES_VARIANT;
	if (has(parameter, "form", "boolean"))
		return UA_TYPES_BOOLEAN;
	if (has(parameter, "form", "integer"))
		return ua_integer_type((size_t)fs_json_get_int(parameter, "size", 0),
				       has(parameter, "type", "INTEGER"));
	if (has(parameter, "form", "real"))
		return has(parameter, "type", "FLOAT") ? UA_TYPES_FLOAT : UA_TYPES_DOUBLE;
	return has(parameter, "form", "octets") ? UA_TYPES_BYTESTRING : UA_TYPES_STRING;
}

static UA_Range range_of(const json_t *parameter)
{
	const json_t *min = fs_json_get(parameter, "min"), *max = fs_json_get(parameter, "max");

	/* OPC 10000-8: a limit that is not known is NaN. */
	return (UA_Range){ min ? json_number_value(min) : NAN, max ? json_number_value(max) : NAN };
}

static UA_StatusCode read_range(const struct node *node, UA_DataValue *value)
{
	struct reading reading;
	UA_StatusCode status = cache_current(node->device, &limits, node->item, &reading);
	UA_Range range;

	if (UA_StatusCode_isBad(status))
		return status;
	range = range_of(reading.json);
	ua_store(&value->value, ua_scalar(&range, UA_TYPES_RANGE));
	return status;
}

/* A limit or unit that the description leaves open may depend on the device, which is then read. */
static void number_members(const struct node *node, struct visit *visit)
{
	static const struct live live_range = { .read = read_range };
	const json_t *parameter = node->json;
	const UA_EUInformation unit = ua_unit(fs_json_get_string(parameter, "unit"));
	const UA_Range range = range_of(parameter);
	bool is_standard = node->table == &standard_parameter;

	if (fs_json_get(parameter, "unit_parameter") || is_standard)
		emit_live_unit(visit, node->table);
	else if (unit.displayName.text.length)
		emit_property(visit, NS_UA, "EngineeringUnits",
			      ua_scalar(&unit, UA_TYPES_EUINFORMATION));
	if (!isnan(range.low) && !isnan(range.high))
		emit_property(visit, NS_UA, "EURange", ua_scalar(&range, UA_TYPES_RANGE));
	else if (!is_standard && (node->writable || !isnan(range.low) || !isnan(range.high)))
		emit(visit, (struct node){ .kind = NODE_PROPERTY,
					   .name = "EURange",
					   .value = live_type(UA_TYPES_RANGE),
					   .live = &live_range });
}

static void enumeration_members(const struct node *node, struct visit *visit)
{
	const json_t *choices = fs_json_get(node->json, "choices");
	fs_autofree UA_EnumValueType *values =
		fs_new_array(UA_EnumValueType, json_array_size(choices));
	json_t *choice;
	size_t i;

	json_array_foreach(choices, i, choice)
		values[i] = (UA_EnumValueType){ fs_json_get_int(choice, "value", 0),
						ua_text(fs_json_get_string(choice, "label")),
						ua_text(fs_json_get_string(choice, "help")) };
	emit_property(visit, NS_UA, "EnumValues", ua_array(values, i, UA_TYPES_ENUMVALUETYPE));
	emit_live_text(visit, node->table, NS_UA, "ValueAsText", "text");
}

static void bit_set_members(const struct node *node, struct visit *visit)
{
	UA_LocalizedText labels[BITS_MAX] = { 0 };
	size_t i, count = 0;
	json_t *choice;

	json_array_foreach(fs_json_get(node->json, "choices"), i, choice) {
		uint64_t mask = (uint64_t)fs_json_get_int(choice, "value", 0);
		size_t bit = mask ? (size_t)__builtin_ctzll(mask) : 0;

		if (mask != UINT64_C(1) << bit)
			continue;
		labels[bit] = ua_text(fs_json_get_string(choice, "label"));
		count = FS_MAX(count, bit + 1);
	}
	emit_property(visit, NS_UA, "OptionSetValues",
		      ua_array(labels, count, UA_TYPES_LOCALIZEDTEXT));
}

static UA_StatusCode refuse_read(const struct node *node, UA_DataValue *value)
{
	return UA_STATUSCODE_BADNOTREADABLE;
}

static struct node parameter_node(json_t *parameter)
{
	static const struct live readable = { .read = variable_read, .write = write_parameter };
	static const struct live unreadable = { .read = refuse_read, .write = write_parameter };
	bool is_standard = fs_json_get_bool(parameter, "standard");
	struct node node = live_variable(is_standard ? &standard_parameter : &described_parameter,
					 fs_json_get_string(parameter, "name"), type_of(parameter));

	node.label = fs_json_get_string(parameter, "label");
	node.help = fs_json_get_string(parameter, "help");
	node.live = fs_json_get_bool(parameter, "readable") ? &readable : &unreadable;
	node.array = has(parameter, "form", "list");
	node.writable = fs_json_get_bool(parameter, "writable") && !node.array;
	/* A number means nothing without its unit, and a device may take the two in one command. */
	node.write_group = fs_json_get_string(parameter, "unit_parameter") ?: node.item;
	node.json = parameter;
	if (has(parameter, "type", "BIT_ENUMERATED")) {
		node.members = bit_set_members;
	} else if (json_array_size(fs_json_get(parameter, "choices"))) {
		node.type = UA_NS0ID_MULTISTATEVALUEDISCRETETYPE;
		node.members = enumeration_members;
	} else if (has(parameter, "form", "real") ||
		   (has(parameter, "form", "integer") && !is_standard)) {
		node.type = UA_NS0ID_BASEANALOGTYPE;
		node.members = number_members;
	}
	return node;
}

/* How many members have a value now. A list's COUNT may depend on other parameters. */
static UA_StatusCode count_used(const struct node *node, size_t *count)
{
	const json_t *first = fs_json_get(node->json, "first");
	struct reading reading;
	UA_StatusCode status;
	int64_t used;

	*count = json_object_size(fs_json_get(node->json, "members"));
	if (!fs_json_get_bool(fs_json_get(first, "whole"), "list"))
		return UA_STATUSCODE_GOOD;
	status = cache_current(node->device, &limits, fs_json_get_string(first, "name"), &reading);
	if (UA_StatusCode_isBad(status))
		return status;
	used = fs_json_get_int(fs_json_get(reading.json, "whole"), "used", -1);
	if (used < 0)
		return UA_STATUSCODE_BADNODATA;
	*count = FS_MIN(*count, (size_t)used);
	return status;
}

/* The value of a record, array or list is that of its members, in order. */
static UA_StatusCode read_record(const struct node *node, UA_DataValue *value)
{
	json_t *members = fs_json_get(node->json, "members"), *member;
	size_t count, i = 0;
	UA_StatusCode worst = count_used(node, &count);
	UA_Variant *values;
	const char *key;

	if (UA_StatusCode_isBad(worst))
		return worst;
	values = count ? fs_new_array(UA_Variant, count) : UA_EMPTY_ARRAY_SENTINEL;
	json_object_foreach(members, key, member) {
		struct node part = parameter_node(member);
		UA_DataValue data = { 0 };
		UA_StatusCode status;

		if (i == count)
			break;
		part.device = node->device;
		status = part.live->read(&part, &data);
		if (status == STATUS_PENDING || (worst != STATUS_PENDING && status > worst))
			worst = status;
		value->sourceTimestamp = FS_MAX(value->sourceTimestamp, data.sourceTimestamp);
		values[i++] = data.value;
	}
	UA_Variant_setArray(&value->value, values, i, &UA_TYPES[UA_TYPES_VARIANT]);
	return worst;
}

static void record_members(const struct node *node, struct visit *visit)
{
	emit_parameters(visit, fs_json_get(node->json, "members"));
}

static void emit_item(struct visit *visit, const char *name, json_t *item)
{
	static const struct live record = { .read = read_record };
	const json_t *whole = fs_json_get(fs_json_get(item, "first"), "whole");
	struct node node = {
		.kind = NODE_VARIABLE,
		.namespace = NS_LOCAL,
		.label = fs_json_get_string(whole, "label"),
		.help = fs_json_get_string(whole, "help"),
		.value = live_type(UA_TYPES_VARIANT),
		.array = true,
		.live = &record,
		.members = record_members,
		.json = item,
	};

	if (!fs_json_get(item, "members"))
		node = parameter_node(item);
	node.name = name;
	emit(visit, node);
}

void emit_parameters(struct visit *visit, json_t *items)
{
	emit_each(visit, items, emit_item);
}

static void set_members(const struct node *node, struct visit *visit)
{
	emit_parameters(visit, node->json);
}

void emit_parameter_set(struct visit *visit, json_t *items)
{
	emit(visit, (struct node){ .namespace = NS_DI,
				   .name = "ParameterSet",
				   .members = set_members,
				   .json = items });
}
