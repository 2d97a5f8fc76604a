// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldbusd/hart/parameter.h"

#include <ctype.h>
#include <strings.h>

#include "hart/field.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/suggest.h"
#include "util/text.h"

/* In a reply to command 105. */
#define BURST_SLOTS_OFFSET 2
#define BURST_MESSAGE_OFFSET 10
#define BURST_COMMAND_OFFSET 12
#define BURST_PERIOD_OFFSET 14
#define BURST_SIZE_WITHOUT_COMMAND 27

struct hart_snapshot_entry {
	struct hart_snapshot_entry *next;
	uint16_t command;
	uint8_t message;
	int result;
	struct fs_error refusal;
	struct hart_reply reply;
};

/* clang-format off */
#define READ(command) .read = HART_CMD_READ_##command
#define WRITE(command) .write = HART_CMD_WRITE_##command

static const struct hart_parameter table[] = {
	{ "tag", "Tag", READ(TAG), WRITE(TAG) },
	{ "long_tag", "Long tag", READ(LONG_TAG), WRITE(LONG_TAG), .since = 6 },
	{ "descriptor", "Descriptor", READ(TAG), WRITE(TAG), .shown = true },
	{ "message", "Message", READ(MESSAGE), WRITE(MESSAGE), .shown = true },
	{ "date", "Date", READ(TAG), WRITE(TAG), .shown = true },
	{ "assembly_number", "Final assembly number", READ(ASSEMBLY_NUMBER), WRITE(ASSEMBLY_NUMBER) },
	{ "poll_address", "Poll address", READ(LOOP_CONFIGURATION), WRITE(POLL_ADDRESS) },
	{ "loop_current_mode", "Loop current mode", READ(LOOP_CONFIGURATION), WRITE(POLL_ADDRESS),
	  .since = 6, .shown = true, .moves_current = true },
	{ "unit", "Unit of the PV", READ(PV), WRITE(PV_UNIT), .shown = true },
	{ "lower_range", "Lower range value", READ(OUTPUT), WRITE(RANGE), .shown = true,
	  .moves_current = true },
	{ "upper_range", "Upper range value", READ(OUTPUT), WRITE(RANGE), .shown = true,
	  .moves_current = true },
	{ "damping", "Damping", READ(OUTPUT), WRITE(DAMPING), .shown = true },
	{ "transfer_function", "Transfer function", READ(OUTPUT), WRITE(TRANSFER_FUNCTION),
	  .shown = true, .moves_current = true },
	{ "alarm_selection", "Alarm selection", READ(OUTPUT), .shown = true },
	{ "write_protect", "Write protection", READ(OUTPUT), .shown = true },
	{ "lower_limit", "Lower sensor limit", READ(SENSOR), .shown = true },
	{ "upper_limit", "Upper sensor limit", READ(SENSOR), .shown = true },
	{ "minimum_span", "Minimum span", READ(SENSOR) },
	{ "sensor_serial", "Sensor serial number", READ(SENSOR) },
	{ "response_preambles", "Preambles in replies", READ(IDENTITY), WRITE(RESPONSE_PREAMBLES) },
	{ "config_counter", "Configuration changes", READ(IDENTITY), .since = 6 },
	{ "burst_mode", "Burst mode", READ(BURST), WRITE(BURST_MODE) },
	{ "burst_command", "Burst command", READ(BURST), WRITE(BURST_COMMAND) },
	{ "burst_variables", "Burst variables", READ(BURST), WRITE(BURST_VARIABLES) },
	{ "burst_period", "Burst period", READ(BURST), WRITE(BURST_PERIOD), .since = 7 },
	{ "burst_max_period", "Longest burst period", READ(BURST), WRITE(BURST_PERIOD), .since = 7 },
	{ "burst_trigger", "Burst trigger", READ(BURST), WRITE(BURST_TRIGGER), .since = 7 },
	{ "burst_trigger_class", "Burst trigger classification", READ(BURST), WRITE(BURST_TRIGGER),
	  .since = 7 },
	{ "burst_trigger_unit", "Burst trigger unit", READ(BURST), WRITE(BURST_TRIGGER), .since = 7 },
	{ "burst_trigger_level", "Burst trigger level", READ(BURST), WRITE(BURST_TRIGGER), .since = 7 },
	{ "burst_messages", "Number of burst messages", READ(BURST), .since = 7 },
};

static const struct {
	const char *alias;
	const char *name;
} aliases[] = {
	{ "lrv", "lower_range" }, { "urv", "upper_range" }, { "address", "poll_address" },
};
/* clang-format on */

void hart_snapshot_clear(struct hart_snapshot *snapshot)
{
	while (snapshot->entries) {
		struct hart_snapshot_entry *entry = snapshot->entries;

		snapshot->entries = entry->next;
		free(entry);
	}
}

/* HART 5 has no command 7, but a device shows its poll address by answering there. */
static int find_poll_address(struct device *device, struct hart_reply *reply, struct fs_error *err)
{
	int known = device->address;

	for (int i = known == DEVICE_NO_ADDRESS ? 0 : -1; i <= HART5_POLL_ADDRESS_LAST; i++) {
		int address = i < 0 ? known : i;
		int ret = hart_who_is_at(device, address, i < 0 ? 0 : 1, err);

		if (ret == 1) {
			reply->data[reply->size++] = (uint8_t)address;
			reply->burst_mode = hart_device_of(device)->burst;
			hart_device_observe(device, HART_CMD_READ_LOOP_CONFIGURATION, reply);
			break;
		}
		if (ret < 0 && ret != -EEXIST)
			return ret;
	}
	return 0;
}

/* Older devices, and some HART 7 devices, have the burst command in its one byte alone. */
static void widen_burst_command(struct hart_reply *reply)
{
	uint8_t *data = reply->data;

	if (reply->size == BURST_SIZE_WITHOUT_COMMAND) {
		memmove(data + BURST_PERIOD_OFFSET, data + BURST_COMMAND_OFFSET,
			reply->size - BURST_COMMAND_OFFSET);
		reply->size += BURST_PERIOD_OFFSET - BURST_COMMAND_OFFSET;
	} else if (reply->size >= BURST_SLOTS_OFFSET && reply->size <= BURST_MESSAGE_OFFSET) {
		memset(data + reply->size, HART_ENUM_NOT_USED, BURST_MESSAGE_OFFSET - reply->size);
		data[BURST_MESSAGE_OFFSET] = 0;
		data[BURST_MESSAGE_OFFSET + 1] = 1;
		reply->size = BURST_PERIOD_OFFSET;
	} else {
		return;
	}
	data[BURST_COMMAND_OFFSET] = 0;
	data[BURST_COMMAND_OFFSET + 1] = data[1];
}

static int read_burst(struct device *device, uint8_t message, struct hart_reply *reply,
		      struct fs_error *err)
{
	int ret = -ENOTSUP;

	if (hart_revision(device) >= 6)
		ret = hart_command(device, HART_CMD_READ_BURST, &message,
				   hart_revision(device) >= 7, reply, err);
	if (!ret)
		widen_burst_command(reply);
	if (ret != -ENOTSUP || hart_revision(device) >= 7)
		return ret;

	/* Without command 105, all there is to know is the address bit of any reply. */
	ret = hart_command(device, HART_CMD_READ_PV, NULL, 0, reply, err);
	reply->data[0] = reply->burst_mode;
	reply->size = 1;
	return ret;
}

static int fill(struct device *device, struct hart_snapshot_entry *entry)
{
	if (entry->command == HART_CMD_READ_IDENTITY)
		return hart_device_read_identity(device, &entry->reply, &entry->refusal);
	if (entry->command == HART_CMD_READ_BURST)
		return read_burst(device, entry->message, &entry->reply, &entry->refusal);
	if (entry->command == HART_CMD_READ_LOOP_CONFIGURATION && hart_revision(device) < 6)
		return find_poll_address(device, &entry->reply, &entry->refusal);
	return hart_command(device, entry->command, NULL, 0, &entry->reply, &entry->refusal);
}

int hart_snapshot_fetch(struct hart_snapshot *snapshot, uint16_t command, uint8_t message,
			const struct hart_reply **reply, struct fs_error *err)
{
	struct hart_snapshot_entry *entry = snapshot->entries;

	while (entry && (entry->command != command || entry->message != message))
		entry = entry->next;
	if (!entry) {
		entry = fs_new(struct hart_snapshot_entry);
		entry->next = snapshot->entries;
		entry->command = command;
		entry->message = message;
		snapshot->entries = entry;
		entry->result = fill(snapshot->device, entry);
	}
	*reply = &entry->reply;
	return entry->result < 0 ? fs_fail(err, entry->result, "%s", entry->refusal.message) : 0;
}

const uint8_t *hart_reply_field(const struct hart_reply *reply, uint16_t command, const char *name)
{
	size_t offset;
	const struct hart_field *field =
		hart_layout_find(hart_layout(command, true, reply->size), name, &offset);

	return field && offset + field->size <= reply->size ? reply->data + offset : NULL;
}

json_t *hart_reply_variable(const struct device *device, const struct hart_reply *reply,
			    uint16_t command, const char *name)
{
	fs_autojson json_t *fields =
		hart_fields_decode(hart_layout(command, true, reply->size), reply->data,
				   reply->size, hart_device_of(device)->map.classes[0], NULL);

	return json_incref(hart_fields_find(fields, name));
}

bool hart_names_range(const char *name)
{
	return !strcasecmp(name, "range");
}

static const struct hart_parameter *find_parameter(const char *name)
{
	FS_ARRAY_FOREACH(alias, aliases)
		if (fs_streq(alias->alias, name))
			name = alias->name;
	FS_ARRAY_FOREACH(parameter, table)
		if (fs_streq(parameter->name, name))
			return parameter;
	return NULL;
}

static int fail_unknown(const struct device *device, const char *name, struct fs_error *err)
{
	struct fs_suggest suggest = { .typed = name };

	FS_ARRAY_FOREACH(parameter, table)
		fs_suggest_offer(&suggest, parameter->name);
	return fs_fail(
		err, -ENOENT, "%s has no parameter '%s'%s", device_name(device), name,
		suggest.count ?
			fs_suggest_text(&suggest) :
			"; 'get' without names lists them, and 'read' gives the process values");
}

int hart_select(const struct device *device, const char *name, struct hart_selection *selection,
		struct fs_error *err)
{
	fs_autofree char *plain = fs_strndup(name, strcspn(name, "."));
	const char *suffix = strchr(name, '.');
	const struct hart_parameter *parameter;
	unsigned int since;
	int64_t message = 0;

	for (char *c = plain; *c; c++)
		*c = (char)(*c == '-' ? '_' : tolower((unsigned char)*c));
	parameter = find_parameter(plain);
	if (!parameter || (suffix && (parameter->read != HART_CMD_READ_BURST ||
				      fs_parse_int(suffix + 1, 0, UINT8_MAX, &message, NULL) < 0)))
		return fail_unknown(device, name, err);
	since = message ? 7 : parameter->since;
	if (hart_revision(device) < since)
		return fs_fail(err, -ENOTSUP, "%s is a HART %u device, and %s came with HART %u",
			       device_name(device), hart_revision(device), name, since);

	selection->parameter = parameter;
	selection->message = (uint8_t)message;
	if (message)
		snprintf(selection->name, sizeof(selection->name), "%s.%u", parameter->name,
			 selection->message);
	else
		snprintf(selection->name, sizeof(selection->name), "%s", parameter->name);
	return 0;
}

static int add_parameter(struct hart_snapshot *snapshot, const char *name, json_t *parameters,
			 struct fs_error *err)
{
	const struct hart_parameter *parameter;
	struct hart_selection selection;
	const struct hart_reply *reply;
	json_t *variable;
	int ret = hart_select(snapshot->device, name, &selection, err);

	if (ret < 0)
		return ret;
	parameter = selection.parameter;
	ret = hart_snapshot_fetch(snapshot, parameter->read, selection.message, &reply, err);
	if (ret < 0)
		return ret;
	variable = hart_reply_variable(snapshot->device, reply, parameter->read, parameter->name);
	if (!variable)
		return fs_fail(err, -ENOTSUP, "%s does not report its %s",
			       device_name(snapshot->device), selection.name);
	fs_json_set_string(variable, "name", selection.name);
	fs_json_set_string(variable, "label", parameter->label);
	fs_json_set_bool(variable, "writable", parameter->write);
	json_array_append_new(parameters, variable);
	return 0;
}

static int add_all(struct hart_snapshot *snapshot, bool shown_only, json_t *parameters,
		   struct fs_error *err)
{
	FS_ARRAY_FOREACH(parameter, table) {
		int ret = 0;

		if (parameter->shown || !shown_only)
			ret = add_parameter(snapshot, parameter->name, parameters, err);
		if (ret < 0 && !hart_refused(ret))
			return ret;
	}
	return 0;
}

int hart_get(struct device *device, const json_t *names, json_t *parameters, struct fs_error *err)
{
	fs_scoped(hart_snapshot_clear) struct hart_snapshot snapshot = { .device = device };
	json_t *entry;
	size_t i;

	if (!names)
		return add_all(&snapshot, false, parameters, err);
	json_array_foreach(names, i, entry) {
		const char *name = json_string_value(entry);
		int ret;

		if (hart_names_range(name))
			ret = add_parameter(&snapshot, "lower_range", parameters, err) ?:
				      add_parameter(&snapshot, "upper_range", parameters, err);
		else
			ret = add_parameter(&snapshot, name, parameters, err);
		if (ret < 0)
			return ret;
	}
	return 0;
}

int hart_show(struct device *device, json_t *parameters, struct fs_error *err)
{
	fs_scoped(hart_snapshot_clear) struct hart_snapshot snapshot = { .device = device };
	struct hart_reply reply;
	int ret = add_all(&snapshot, true, parameters, err);

	if (!ret && hart_revision(device) >= 6)
		ret = hart_command(device, HART_CMD_READ_LONG_TAG, NULL, 0, &reply, err);
	if (ret < 0 && !hart_refused(ret))
		return ret;
	/* The device has just answered, so silence means that it wants a short frame for this. */
	ret = hart_device_read_identity(device, &reply, err);
	return ret == -ETIMEDOUT && device->address == DEVICE_NO_ADDRESS ? 0 : ret;
}
