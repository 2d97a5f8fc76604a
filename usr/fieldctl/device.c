// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldctl show, read, status, get and set */
#include "fieldctl/hooks.h"
#include "fieldctl/output.h"
#include "util/alloc.h"
#include "util/text.h"

/* Takes over @params. Prints the reply as JSON, or through @print. */
static int ask(struct ctl *ctl, const char *method, json_t *params,
	       void (*print)(const json_t *reply), struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int r = ctl_call_device(ctl, method, params, &reply, err);

	if (!r)
		(ctl->json ? ctl_print_json : print)(reply);
	return r;
}

static void print_title(const json_t *reply)
{
	fs_autofree char *title = ctl_device_title(fs_json_get(reply, "device"));

	ctl_print("%s", title);
}

static char *fact_text(const json_t *device, const char *key)
{
	const json_t *value = fs_json_get(device, key);

	if (fs_streq(key, "package"))
		return ctl_package_text(device);
	if (!value || json_is_object(value) || json_is_array(value))
		return NULL;
	if (fs_streq(key, "protocol"))
		return ctl_device_protocol(device);
	if (fs_streq(key, "manufacturer_id") || fs_streq(key, "device_type") ||
	    fs_streq(key, "distributor_id"))
		return ctl_code_text(value);
	return ctl_value_text(value, NULL);
}

static bool has_parameter(const json_t *reply, const char *name)
{
	const json_t *parameter;
	size_t i;

	json_array_foreach(fs_json_get(reply, "parameters"), i, parameter) {
		if (fs_streq(fs_json_get_string(parameter, "name"), name))
			return true;
	}
	return false;
}

static void print_blocks(const json_t *blocks)
{
	static const char *const keys[] = { "tag", "kind", "vfd", "index" };
	fs_cleanup(ctl_table_free) struct ctl_table *table =
		ctl_table_new("BLOCK", "KIND", ">VFD", ">INDEX", NULL);
	const json_t *block;
	size_t i;

	json_array_foreach(blocks, i, block) {
		FS_ARRAY_FOREACH(key, keys)
			ctl_table_add_json(table, fs_json_get(block, *key));
	}
	putchar('\n');
	ctl_table_print(table);
}

static void print_show(const json_t *reply)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table = ctl_table_new("", "", NULL);
	json_t *device = fs_json_get(reply, "device"), *value;
	const char *key;

	print_title(reply);
	json_object_foreach(device, key, value) {
		fs_autofree char *text = has_parameter(reply, key) ? NULL : fact_text(device, key);

		if (text && *text) {
			ctl_table_add(table, key);
			ctl_table_add(table, text);
		}
	}
	ctl_table_print(table);
	if (json_array_size(fs_json_get(device, "blocks")))
		print_blocks(fs_json_get(device, "blocks"));
	if (json_array_size(fs_json_get(reply, "parameters")))
		putchar('\n');
	ctl_print_variables(fs_json_get(reply, "parameters"));
}

static int run_show(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	return ask(ctl, "Show", ctl_device_params(argv[0]), print_show, err);
}

static void print_read(const json_t *reply)
{
	print_title(reply);
	ctl_print_variables(fs_json_get(reply, "variables"));
}

static int run_read(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	return ask(ctl, "Read", ctl_device_params(argv[0]), print_read, err);
}

static char *health_text(const json_t *object)
{
	char *text = fs_json_text(fs_json_get(object, "health"));

	for (char *c = text; (c = strchr(c, '_'));)
		*c = ' ';
	return text;
}

static void print_status(const json_t *reply)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table =
		ctl_table_new("NE 107", "CONDITION", NULL);
	fs_autofree char *title = ctl_device_title(fs_json_get(reply, "device"));
	fs_autofree char *health = health_text(reply);
	const json_t *condition;
	size_t i;

	ctl_print("%s: %s", title, health);
	json_array_foreach(fs_json_get(reply, "conditions"), i, condition) {
		fs_autofree char *own = health_text(condition);

		ctl_table_add(table, own);
		ctl_table_add_json(table, fs_json_get(condition, "text"));
	}
	ctl_table_print(table);
}

static int run_status(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	return ask(ctl, "Status", ctl_device_params(argv[0]), print_status, err);
}

static void print_get(const json_t *reply)
{
	ctl_print_variables(fs_json_get(reply, "parameters"));
}

json_t *ctl_word_list(int argc, char **argv)
{
	json_t *words = argc ? json_array() : NULL;

	for (int i = 0; i < argc; i++)
		json_array_append_new(words, fs_json_string(argv[i]));
	return words;
}

static int run_get(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	json_t *params = ctl_device_params(argv[0]);

	fs_json_set(params, "names", ctl_word_list(argc - 1, argv + 1));
	return ask(ctl, "Get", params, print_get, err);
}

int ctl_read_assignments(int argc, char **argv, json_t *values, struct fs_error *err)
{
	for (int i = 0; i < argc; i++) {
		const char *equals = strchr(argv[i], '=');

		if (!equals || equals == argv[i])
			return ctl_misuse(
				err,
				"'%s' is not NAME=VALUE; put no blank beside '=', and quote a value that has blanks",
				argv[i]);
		if (!fs_utf8_valid(argv[i], strlen(argv[i])))
			return ctl_misuse(err, "'%s' is not UTF-8; check the terminal's encoding",
					  argv[i]);
		json_array_append_new(values,
				      json_pack("{ss% ss}", "name", argv[i],
						(size_t)(equals - argv[i]), "value", equals + 1));
	}
	return 0;
}

static int run_set(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autojson json_t *params = ctl_device_params(argv[0]), *reply = NULL;
	const json_t *partial;
	int r;

	if (strchr(argv[0], '=') && !strchr(argv[argc - 1], '='))
		return ctl_misuse(
			err, "the device comes first; usage: fieldctl set DEVICE NAME=VALUE...");
	fs_json_set(params, "values", json_array());
	fs_json_set_bool(params, "confirm", ctl_option(ctl, "yes"));
	r = ctl_read_assignments(argc - 1, argv + 1, fs_json_get(params, "values"), err) ?:
		    ctl_call_device(ctl, "Set", json_incref(params), &reply, err);
	if (r == -EINPROGRESS) {
		json_decref(fs_take(reply));
		fs_json_set_bool(params, "confirm", true);
		r = ctl_confirm(ctl, err->message, err) ?:
			    ctl_call_device(ctl, "Set", json_incref(params), &reply, err);
	}
	/* What was written before a failure is shown too. */
	partial = fs_json_get(reply, "details");
	if (r && !fs_json_get(partial, "changes"))
		return r;
	if (ctl->json)
		ctl_print_json(r ? partial : reply);
	else
		ctl_print_changes(fs_json_get(r ? partial : reply, "changes"));
	return r;
}

static const struct ctl_option unit_options[] = {
	{ "unit", 0, "UNIT", "show values in this unit where they convert to it" },
	{ 0 },
};

static const struct ctl_option set_options[] = {
	CTL_OPTION_YES,
	{ 0 },
};

static const struct ctl_command show_command = {
	.name = "show",
	.arguments = "DEVICE",
	.min_arguments = 1,
	.max_arguments = 1,
	.summary = "show a device's identity and main settings",
	.examples = "fieldctl show PT-101\nfieldctl show hart0@3\n",
	.run = run_show,
};
FS_REGISTER(ctl_commands, show_command);

static const struct ctl_command read_command = {
	.name = "read",
	.arguments = "DEVICE",
	.min_arguments = 1,
	.max_arguments = 1,
	.summary = "read a device's process values",
	.options = unit_options,
	.examples = "fieldctl read PT-101\nfieldctl --json read @0\n",
	.run = run_read,
};
FS_REGISTER(ctl_commands, read_command);

static const struct ctl_command status_command = {
	.name = "status",
	.arguments = "DEVICE",
	.min_arguments = 1,
	.max_arguments = 1,
	.summary = "sum up a device's health as a NAMUR NE 107 state",
	.examples = "fieldctl status PT-101\n",
	.run = run_status,
};
FS_REGISTER(ctl_commands, status_command);

static const struct ctl_command get_command = {
	.name = "get",
	.arguments = "DEVICE [NAME]...",
	.min_arguments = 1,
	.max_arguments = CTL_ANY_NUMBER,
	.summary = "read parameters by name, or all of them",
	.options = unit_options,
	.examples = "fieldctl get PT-101\nfieldctl get FT-201 AI1.MODE_BLK.TARGET\n",
	.run = run_get,
};
FS_REGISTER(ctl_commands, get_command);

static const struct ctl_command set_command = {
	.name = "set",
	.arguments = "DEVICE NAME=VALUE...",
	.min_arguments = 2,
	.max_arguments = CTL_ANY_NUMBER,
	.summary = "check, write and read back parameters",
	.options = set_options,
	.examples = "fieldctl set PT-101 damping=2 'descriptor=FEED PUMP'\n",
	.run = run_set,
};
FS_REGISTER(ctl_commands, set_command);
