// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* "link show", "link set" and "link detach". */
#include "fieldctl/kernel/link.h"

#include <inttypes.h>
#include <string.h>

#include "fieldctl/output.h"
#include "fieldlink/device.h"
#include "fieldlink/netlink.h"
#include "fieldlink/tty.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/text.h"

#define DEV "/dev/"

static void add_link(const struct fieldlink_report *report, void *links)
{
	json_t *link = json_object(), *settings = json_object();
	fs_autofree char *node = fs_format(DEV "%s", report->name);
	bool known = report->protocol == FIELDLINK_PROTOCOL_HART ||
		     report->protocol == FIELDLINK_PROTOCOL_H1;

	fs_json_set_string(link, "name", report->name);
	fs_json_set_string(link, "node", node);
	fs_json_set_string(link, "protocol",
			   known ? fieldlink_protocol_names[report->protocol - 1] : NULL);
	fieldlink_describe_card(report, link);
	if (report->protocol == FIELDLINK_PROTOCOL_HART)
		fieldlink_hart_describe(report->settings, settings);
	fs_json_set(link, "settings", settings);
	fs_json_set(link, "counters", json_incref(report->counters));
	json_array_append_new(links, link);
}

/* NULL unless the link's card is a tty. The caller frees it. */
static char *tty_path(const json_t *link)
{
	const char *port = fs_json_get_string(link, "port");

	if (!port || !fs_streq(fs_json_get_string(link, "card"), "tty"))
		return NULL;
	/* The kernel calls /dev/pts/3 "pts3". */
	if (!strncmp(port, "pts", strlen("pts")))
		return fs_format(DEV "pts/%s", port + strlen("pts"));
	return fs_format(DEV "%s", port);
}

/* Describes the kernel link that has this name, node or tty. */
static int link_look_up(const char *name, json_t **link, struct fs_error *err)
{
	fs_autofree char *path = strchr(name, '/') ? fs_strdup(name) : fs_format(DEV "%s", name);
	fs_autofree char *real = realpath(path, NULL);
	fs_autojson json_t *links = json_array();
	fs_autobuf struct fs_buf names = { 0 };
	int ret = fieldlink_query(NULL, add_link, links, err);
	json_t *each;
	size_t i;

	if (ret < 0)
		return ret;
	json_array_foreach(links, i, each) {
		fs_autofree char *tty = tty_path(each);

		if (fs_streq(real ?: path, fs_json_get_string(each, "node")) ||
		    fs_streq(real ?: path, tty)) {
			*link = json_incref(each);
			return 0;
		}
		fs_buf_join(&names, ", ", fs_json_get_string(each, "name"));
	}
	return fs_fail(err, -ENOENT, "the kernel has no link '%s'; there %s%s", name,
		       names.size ? "are: " : "is none at all", fs_buf_text(&names));
}

int link_parse_settings(int argc, char **argv, struct fieldlink_hart_options *options,
			struct fs_error *err)
{
	fieldlink_hart_options_init(options);
	for (int i = 0; i < argc; i++) {
		const char *equals = strchr(argv[i], '=');
		fs_autofree char *key = NULL;

		if (!equals)
			return ctl_misuse(err, "'%s' is not of the form KEY=VALUE", argv[i]);
		key = fs_strndup(argv[i], (size_t)(equals - argv[i]));
		if (fs_settings_set(fieldlink_hart_settings, options, key, equals + 1, err) < 0)
			return CTL_MISUSE;
	}
	return 0;
}

static void print_links(const json_t *links)
{
	static const char *const keys[] = { "name", "protocol", "card", "port", "keying" };
	fs_cleanup(ctl_table_free) struct ctl_table *table =
		ctl_table_new("LINK", "PROTOCOL", "CARD", "PORT", "KEYING", NULL);
	json_t *link;
	size_t i;

	json_array_foreach(links, i, link)
		FS_ARRAY_FOREACH(key, keys)
			ctl_table_add_json(table, json_object_get(link, *key));
	ctl_table_print(table);
}

/* Times appear as "link set" reads them. */
static void print_values(const char *heading, json_t *values)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table = ctl_table_new(heading, ">VALUE", NULL);
	const char *key;
	json_t *value;

	if (!json_object_size(values))
		return;
	json_object_foreach(values, key, value) {
		const char *unit = strrchr(key, '_');

		if (fs_streq(unit, "_us")) {
			ctl_table_addf(table, "%.*s", (int)(unit - key), key);
			ctl_table_addf(table, "%.8gms", (double)json_integer_value(value) / FS_MS);
		} else {
			ctl_table_add(table, key);
			ctl_table_add_json(table, value);
		}
	}
	ctl_print("%s", "");
	ctl_table_print(table);
}

static int show_link(const struct ctl *ctl, const char *name, bool counters, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	json_t *link;
	int ret = link_look_up(name, &link, err);

	if (ret < 0)
		return ret;
	reply = json_pack("{s[o]}", "links", link);
	if (ctl->json) {
		ctl_print_json(reply);
		return 0;
	}
	print_links(json_object_get(reply, "links"));
	print_values("SETTING", json_object_get(link, "settings"));
	if (counters)
		print_values("COUNTER", json_object_get(link, "counters"));
	return 0;
}

static int run_show(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autojson json_t *reply = json_pack("{s[]}", "links");
	json_t *links = json_object_get(reply, "links");
	int ret;

	if (argc)
		return show_link(ctl, argv[0], true, err);
	ret = fieldlink_query(NULL, add_link, links, err);
	if (ret < 0)
		return ret;
	if (ctl->json)
		ctl_print_json(reply);
	else if (json_array_size(links))
		print_links(links);
	else
		ctl_warn("the kernel has no links; make one with 'fieldctl link attach TTY'");
	return 0;
}

static const struct ctl_command link_show = {
	.name = "link show",
	.arguments = "[LINK]",
	.max_arguments = 1,
	.summary = "list the kernel's links, or show one with its settings and counters",
	.examples = "fieldctl link show\nfieldctl link show hart0\n",
	.run = run_show,
};
FS_REGISTER(ctl_commands, link_show);

static int run_set(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	struct fieldlink_hart_options options;
	fs_autojson json_t *link = NULL;
	const char *name;
	int ret = link_parse_settings(argc - 1, argv + 1, &options, err);

	if (ret == 0)
		ret = link_look_up(argv[0], &link, err);
	if (ret != 0)
		return ret;
	name = fs_json_get_string(link, "name");
	if (!fs_streq(fs_json_get_string(link, "protocol"), "hart"))
		return fs_fail(err, -EINVAL, "%s is not a HART link; see 'fieldctl h1 configure'",
			       name);
	return fieldlink_hart_configure(name, &options, err) ?: show_link(ctl, name, false, err);
}

static const struct ctl_command link_set = {
	.name = "link set",
	.arguments = "LINK KEY=VALUE...",
	.min_arguments = 2,
	.max_arguments = CTL_ANY_NUMBER,
	.summary = "set a kernel link's master, preambles, retries, rt1, rt2, hold, gap or busy",
	.examples = "fieldctl link set hart0 master=secondary\n"
		    "fieldctl link set hart0 preambles=10 gap=60ms\n",
	.run = run_set,
};
FS_REGISTER(ctl_commands, link_set);

static int run_detach(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autojson json_t *link = NULL;
	fs_autofree char *tty = NULL;
	int ret = link_look_up(argv[0], &link, err);

	if (ret < 0)
		return ret;
	tty = tty_path(link);
	if (!tty)
		return fs_fail(err, -EINVAL, "%s has a %s card; only a tty can be detached",
			       fs_json_get_string(link, "name"), fs_json_get_string(link, "card"));
	return fieldlink_tty_take_back(tty, err);
}

static const struct ctl_command link_detach = {
	.name = "link detach",
	.arguments = "LINK|TTY",
	.min_arguments = 1,
	.max_arguments = 1,
	.summary = "remove a kernel link, and give its serial port back",
	.examples = "fieldctl link detach hart0\n",
	.run = run_detach,
};
FS_REGISTER(ctl_commands, link_detach);
