// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldctl menu: a device's own menus, line by line, so that any terminal or script will do. */
#include <unistd.h>

#include "fieldctl/edd/dialog.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/text.h"

struct browser {
	struct dialog dialog;
	const char *device;
	/* The entries that led here, each with "name" and "label". */
	json_t *trail;
};

static void browser_clear(struct browser *browser)
{
	dialog_clear(&browser->dialog);
	json_decref(browser->trail);
}

static int call_device(struct browser *browser, const char *method, const char *key, json_t *value,
		       json_t **reply, struct fs_error *err)
{
	json_t *params = ctl_device_params(browser->device);

	fs_json_set(params, key, value);
	if (fs_streq(key, "names"))
		fs_json_set_bool(params, "read", true);
	dialog_add_language(browser->dialog.ctl, params);
	return ctl_call_pkgd(browser->dialog.ctl, method, params, reply, err);
}

static bool is_kind(const json_t *entry, const char *kind)
{
	return fs_streq(fs_json_get_string(entry, "kind"), kind);
}

static bool is_choosable(const json_t *entry)
{
	return !is_kind(entry, "text") && !is_kind(entry, "graphic");
}

static bool is_editable(const json_t *entry)
{
	const json_t *variable = fs_json_get(entry, "variable");

	return !fs_json_get_bool(entry, "read_only") &&
	       (!variable || fs_json_get_bool(variable, "writable"));
}

static void print_menu(const struct browser *browser, const json_t *reply)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table = ctl_table_new(">", "", "", "", NULL);
	fs_autofree char *title = ctl_device_title(fs_json_get(reply, "device"));
	const json_t *menu = fs_json_get(reply, "menu");
	fs_autobuf struct fs_buf heading = { 0 };
	unsigned int number = 0;
	json_t *entry;
	size_t at;

	fs_buf_add_text(&heading, title);
	for (at = 0; at + 1 < json_array_size(browser->trail); at++)
		fs_buf_join(&heading, " > ",
			    fs_json_get_string(json_array_get(browser->trail, at), "label"));
	fs_buf_join(&heading, " > ", fs_json_get_string(menu, "label"));
	ctl_print("%s", fs_buf_text(&heading));
	json_array_foreach(fs_json_get(menu, "items"), at, entry) {
		const json_t *variable = fs_json_get(entry, "variable");
		const char *unit = fs_json_get_string(variable, "unit");
		fs_autofree char *value = ctl_value_text(fs_json_get(variable, "value"),
							 fs_json_get_string(variable, "text"));

		if (is_choosable(entry))
			ctl_table_addf(table, "%3u", ++number);
		else
			ctl_table_add(table, NULL);
		ctl_table_add(table, fs_json_get_string(entry, "label"));
		if (is_kind(entry, "parameter"))
			ctl_table_addf(table, "%s%s%s", value, unit ? " " : "", unit ?: "");
		else
			ctl_table_add(table, is_kind(entry, "menu")    ? ">" :
					     is_kind(entry, "method")  ? "(method)" :
					     is_kind(entry, "graphic") ? "(graphic)" :
									 NULL);
		ctl_table_add(table, is_kind(entry, "parameter") && !is_editable(entry) ?
					     "read-only" :
					     NULL);
	}
	ctl_table_print(table);
}

/* By its number, its label or its name. */
static json_t *find_entry(const json_t *menu, const char *text)
{
	int64_t wanted = 0, number = 0;
	json_t *entry;
	size_t at;

	fs_parse_int(text, 1, INT32_MAX, &wanted, NULL);
	json_array_foreach(fs_json_get(menu, "items"), at, entry) {
		if (is_choosable(entry) &&
		    (wanted ? ++number == wanted :
			      !strcasecmp(text, fs_json_get_string(entry, "label")) ||
				      !strcasecmp(text, fs_json_get_string(entry, "name"))))
			return entry;
	}
	return NULL;
}

static int confirm(struct browser *browser, struct fs_error *err)
{
	fs_autofree char *line = NULL;

	ctl_print("%s", err->message);
	line = dialog_read(&browser->dialog, "Go ahead? [y/N] ");
	if (line && (!strcasecmp(line, "y") || !strcasecmp(line, "yes")))
		return 0;
	return fs_fail(err, -ECANCELED, "nothing was done");
}

static int write_value(struct browser *browser, const char *name, const char *text,
		       struct fs_error *err)
{
	fs_autojson json_t *params = ctl_device_params(browser->device), *reply = NULL;
	int ret;

	fs_json_set_string(params, "name", name);
	fs_json_set_string(params, "value", strcmp(text, "\"\"") ? text : "");
	fs_json_set_bool(params, "confirm", ctl_option(browser->dialog.ctl, "yes"));
	ret = dialog_conduct(&browser->dialog, "Edit", json_incref(params), &reply, err);
	if (ret == -EINPROGRESS) {
		json_decref(fs_take(reply));
		fs_json_set_bool(params, "confirm", true);
		ret = confirm(browser, err) ?:
			      dialog_conduct(&browser->dialog, "Edit", json_incref(params), &reply,
					     err);
	}
	if (!ret)
		ctl_print_changes(fs_json_get(reply, "changes"));
	return ret;
}

static int edit(struct browser *browser, const json_t *entry, struct fs_error *err)
{
	const char *name = fs_json_get_string(entry, "name");
	fs_autojson json_t *reply = NULL;
	fs_autofree char *text = NULL;
	const json_t *parameter;
	int ret = call_device(browser, "io.fieldstack.Device.Describe", "names",
			      json_pack("[s]", name), &reply, err);

	if (ret < 0)
		return ret;
	parameter = json_array_get(fs_json_get(reply, "parameters"), 0);
	ctl_print("%s (%s)", fs_json_get_string(entry, "label"), name);
	if (fs_json_get(parameter, "help"))
		dialog_print(fs_json_get_string(parameter, "help"));
	if (!is_editable(entry) || !fs_json_get_bool(parameter, "writable"))
		return fs_fail(err, -EINVAL, "%s is read-only", name);
	dialog_print_hints(parameter);
	text = dialog_read(&browser->dialog, "New value, or Enter to keep it: ");
	return text && *text ? write_value(browser, name, text, err) : 0;
}

static int choose(struct browser *browser, const json_t *menu, const char *text,
		  struct fs_error *err)
{
	json_t *entry = find_entry(menu, text), *params;
	fs_autojson json_t *reply = NULL;

	if (!entry)
		return fs_fail(err, -ENOENT, "this menu has no entry \"%s\"", text);
	if (is_kind(entry, "menu"))
		return json_array_append(browser->trail, entry);
	if (is_kind(entry, "parameter"))
		return edit(browser, entry, err);
	params = ctl_device_params(browser->device);
	json_object_set(params, "method", fs_json_get(entry, "name"));
	return dialog_conduct(&browser->dialog, "Run", params, &reply, err);
}

static int fetch_menu(struct browser *browser, json_t **reply, struct fs_error *err)
{
	const json_t *last = json_array_get(browser->trail, json_array_size(browser->trail) - 1);

	return call_device(browser, "io.fieldstack.Device.GetMenu", "menu",
			   json_incref(fs_json_get(last, "name")), reply, err);
}

/*
 * Gives 1 to go on. A person goes on after an error; a script's later lines would lose their sense.
 */
static int take_turn(struct browser *browser, size_t floor, struct fs_error *err)
{
	size_t depth = json_array_size(browser->trail);
	fs_autojson json_t *reply = NULL;
	fs_autofree char *line = NULL;
	int ret = fetch_menu(browser, &reply, err);

	if (ret < 0 && depth <= floor)
		return ret;
	if (!ret) {
		print_menu(browser, reply);
		line = dialog_read(&browser->dialog,
				   "Number, b for back, q to quit, Enter to refresh: ");
		if (!line || !strcasecmp(line, "q") || !strcasecmp(line, "quit"))
			return 0;
		ctl_print("%s", "");
	}
	if (ret < 0 || !strcasecmp(line, "b") || !strcasecmp(line, "back") || !strcmp(line, ".."))
		json_array_remove(browser->trail, depth > floor ? depth - 1 : depth);
	else if (*line)
		ret = choose(browser, fs_json_get(reply, "menu"), line, err);
	if (ret < 0 && (!isatty(STDIN_FILENO) || fs_task_cancelled()))
		return ret;
	if (ret < 0)
		ctl_warn("%s", err->message);
	return 1;
}

static int run_menu(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_scoped(browser_clear) struct browser browser = { .dialog.ctl = ctl,
							    .device = argv[0],
							    .trail = json_array() };
	fs_autojson json_t *reply = NULL;
	const json_t *menu, *items;
	size_t floor;
	int ret;

	if (argc > 1)
		json_array_append_new(browser.trail,
				      json_pack("{so}", "name", fs_json_string(argv[1])));
	ret = fetch_menu(&browser, &reply, err);
	if (!ret && ctl->json)
		ctl_print_json(reply);
	if (ret < 0 || ctl->json)
		return ret;
	menu = fs_json_get(reply, "menu");
	items = fs_json_get(menu, "items");
	if (argc > 1)
		json_object_set(json_array_get(browser.trail, 0), "label",
				fs_json_get(menu, "label"));
	else if (!json_array_size(items))
		return fs_fail(err, -ENOENT,
			       "the description has no menus; \"fieldctl get\" shows its values");
	else if (json_array_size(items) == 1)
		json_array_append(browser.trail, json_array_get(items, 0));
	floor = json_array_size(browser.trail);
	ctl_catch_interrupts(ctl);
	do {
		ret = take_turn(&browser, floor, err);
	} while (ret > 0);
	return ret;
}

static const struct ctl_option menu_options[] = {
	{ "yes", 'y', NULL, "pass all acknowledgements and confirmations" },
	DIALOG_OPTION_LANGUAGE,
	{ 0 },
};

static const struct ctl_command menu_command = {
	.name = "menu",
	.arguments = "DEVICE [MENU]",
	.min_arguments = 1,
	.max_arguments = 2,
	.summary = "browse and edit a device's own menus",
	.options = menu_options,
	.examples = "fieldctl menu PT-101\nfieldctl --json menu PT-101 setup_menu\n",
	.run = run_menu,
};
FS_REGISTER(ctl_commands, menu_command);
