// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldctl package add, list, remove and match, and the package of each device in a scan */
#include "fieldctl/hooks.h"
#include "fieldctl/package/package.h"
#include "util/alloc.h"
#include "util/text.h"

static void print_outcome(const char *outcome, const json_t *package)
{
	ctl_print("%s %s %s (%s), %s", outcome,
		  fs_json_get_string(package, "name") ?: "the package",
		  fs_json_get_string(package, "version"), fs_json_get_string(package, "package_id"),
		  package_integrity_text(fs_json_get_string(package, "integrity")));
}

static int add_one(struct ctl *ctl, const char *file, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int r = package_call(ctl, "Add", file,
			     json_pack("{sb}", "strict", !!ctl_option(ctl, "strict")), -1, &reply,
			     err);

	if (r)
		return r;
	if (ctl->json)
		ctl_print_json(reply);
	else
		print_outcome(fs_json_get_bool(reply, "added") ? "added" : "already installed:",
			      fs_json_get(reply, "package"));
	package_warn(fs_json_get(reply, "warnings"));
	if (ctl_bypasses_pkgd(ctl))
		ctl_warn(
			"it is in your own store; for the service's, add it without --link, --package and --bus");
	return 0;
}

static int run_add(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	int status = 0;

	for (int i = 0; i < argc; i++) {
		if (!add_one(ctl, argv[i], err))
			continue;
		ctl_warn("%s", err->message);
		status = CTL_FAILED;
	}
	return status;
}

static void add_code(struct ctl_table *table, const json_t *object, const char *key)
{
	fs_autofree char *text = ctl_code_text(fs_json_get(object, key));

	ctl_table_add(table, text);
}

static void add_listing(struct ctl_table *table, const json_t *package, const json_t *type)
{
	const json_t *interface = json_array_get(fs_json_get(type, "interfaces"), 0), *revision;
	fs_autobuf struct fs_buf revisions = { 0 };
	size_t i;

	json_array_foreach(fs_json_get(type, "revisions"), i, revision)
		fs_buf_join(&revisions, ",", json_string_value(revision));
	ctl_table_add_json(table, fs_json_get(type, "name"));
	ctl_table_add_json(table, fs_json_get(package, "version"));
	ctl_table_add_json(table, json_array_get(fs_json_get(interface, "protocols"), 0));
	add_code(table, interface, "manufacturer_id");
	add_code(table, interface, "device_type");
	ctl_table_add(table, fs_buf_text(&revisions));
	ctl_table_add_json(table, fs_json_get(package, "integrity"));
	ctl_table_add_json(table, fs_json_get(package, "package_id"));
}

static int run_list(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table =
		ctl_table_new("NAME", "VERSION", "PROTOCOL", "MAKER", "TYPE", "REV", "INTEGRITY",
			      "PACKAGE ID", NULL);
	fs_autojson json_t *reply = NULL;
	int r = ctl_call_pkgd(ctl, "io.fieldstack.Package.List", NULL, &reply, err);
	const json_t *packages = fs_json_get(reply, "packages"), *package;
	size_t i;

	if (r)
		return r;
	json_array_foreach(packages, i, package) {
		const json_t *types = fs_json_get(package, "device_types");

		for (size_t j = 0; j < FS_MAX(json_array_size(types), 1); j++)
			add_listing(table, package, json_array_get(types, j));
	}
	if (ctl->json)
		ctl_print_json(reply);
	else if (json_array_size(packages))
		ctl_table_print(table);
	else
		ctl_warn("no package is installed; add one with \"fieldctl package add FILE\"");
	return 0;
}

static int run_remove(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autofree char *name =
		argc > 1 ? fs_format("%s@%s", argv[0], argv[1]) : fs_strdup(argv[0]);
	fs_autojson json_t *reply = NULL;
	int r = ctl_call_pkgd(ctl, "io.fieldstack.Package.Remove",
			      json_pack("{so sb}", "package", fs_json_string(name), "all",
					!!ctl_option(ctl, "all")),
			      &reply, err);
	const json_t *package;
	size_t i;

	if (!r && ctl->json)
		ctl_print_json(reply);
	else
		json_array_foreach(fs_json_get(reply, "packages"), i, package)
			print_outcome("removed", package);
	return r;
}

static void print_match(const json_t *reply)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table =
		ctl_table_new("", "NAME", "VERSION", "PACKAGE ID", "WHY", NULL);
	fs_autofree char *title = ctl_device_title(fs_json_get(reply, "device"));
	const json_t *choice = fs_json_get(reply, "package"), *candidate;
	size_t i;

	ctl_print("%s: %s", title, fs_json_get_string(reply, "reason"));
	json_array_foreach(fs_json_get(reply, "candidates"), i, candidate) {
		const json_t *package = fs_json_get(candidate, "package");

		ctl_table_add(table, fs_json_get_bool(candidate, "chosen") ? "*" : "");
		ctl_table_add_json(table, fs_json_get(package, "name"));
		ctl_table_add_json(table, fs_json_get(package, "version"));
		ctl_table_add_json(table, fs_json_get(package, "package_id"));
		ctl_table_add_json(table, fs_json_get(candidate, "reason"));
	}
	ctl_table_print(table);
	if (choice && !fs_streq(fs_json_get_string(choice, "source"), "edd"))
		ctl_print("Its EDD is not interpreted; %sthe standard commands or blocks are used.",
			  fs_json_get(choice, "source") ? "DeviceInfo and " : "");
}

static int run_match(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int r = ctl_call_pkgd(ctl, "io.fieldstack.Package.Match", ctl_device_params(argv[0]),
			      &reply, err);

	if (r)
		return r;
	(ctl->json ? ctl_print_json : print_match)(reply);
	return fs_json_get(reply, "package") ? 0 : CTL_FAILED;
}

/*
 * Trouble with the store must not cost the user a scan. Trouble with --package is theirs to hear.
 */
static int add_packages(struct ctl *ctl, const char *method, json_t *reply, struct fs_error *err)
{
	static bool given_up;
	fs_autojson json_t *devices = NULL, *found = NULL;
	json_t *device;
	size_t i;
	int r;

	if (fs_streq(method, "Scan"))
		devices = json_incref(fs_json_get(reply, "devices"));
	else if (fs_streq(method, "Show"))
		devices = json_pack("[O]", fs_json_get(reply, "device"));
	if (!json_array_size(devices) || given_up || !ctl_has_packages(ctl))
		return 0;
	r = ctl_call_pkgd(ctl, "io.fieldstack.Package.MatchAll",
			  json_pack("{sO}", "devices", devices), &found, err);
	if (r && ctl->packages.count)
		return r;
	given_up = r;
	if (r && r != -ECANCELED)
		ctl_warn("packages are not shown: %s", err->message);
	json_array_foreach(devices, i, device)
		fs_json_set(device, "package",
			    json_incref(json_array_get(fs_json_get(found, "packages"), i)));
	return 0;
}

static const struct ctl_filter package_filter = { add_packages };
FS_REGISTER(ctl_filters, package_filter);

static const struct ctl_option add_options[] = {
	{ "strict", 0, NULL, "refuse a package that is unsigned or not trusted" },
	{ 0 },
};

static const struct ctl_option remove_options[] = {
	{ "all", 0, NULL, "remove every version" },
	{ 0 },
};

static const struct ctl_command add_command = {
	.name = "package add",
	.arguments = "FILE...",
	.min_arguments = 1,
	.max_arguments = CTL_ANY_NUMBER,
	.summary = "verify and install FDI packages",
	.options = add_options,
	.examples = "fieldctl package add APV400_fdi.fdix\n",
	.run = run_add,
};
FS_REGISTER(ctl_commands, add_command);

static const struct ctl_command list_command = {
	.name = "package list",
	.arguments = "",
	.summary = "list the installed packages",
	.examples = "fieldctl package list\n",
	.run = run_list,
};
FS_REGISTER(ctl_commands, list_command);

static const struct ctl_command remove_command = {
	.name = "package remove",
	.arguments = "PACKAGE [VERSION]",
	.min_arguments = 1,
	.max_arguments = 2,
	.summary = "remove an installed package",
	.options = remove_options,
	.examples = "fieldctl package remove APV400 1.1.0\nfieldctl package remove --all APV400\n",
	.run = run_remove,
};
FS_REGISTER(ctl_commands, remove_command);

static const struct ctl_command match_command = {
	.name = "package match",
	.arguments = "DEVICE",
	.min_arguments = 1,
	.max_arguments = 1,
	.summary = "explain which package describes a device, or why none does",
	.examples = "fieldctl package match PT-101\n",
	.run = run_match,
};
FS_REGISTER(ctl_commands, match_command);
