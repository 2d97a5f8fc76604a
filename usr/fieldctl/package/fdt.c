// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldctl fdt types: the installed packages as FDT's DeviceIdentifications. */
#include "fieldctl/fdt/fdt.h"

#include "fdt/identity.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/text.h"

#define FIRST_EXPANDED_REVISION 7

static bool is_for_hart(const json_t *interface)
{
	const json_t *protocol;
	size_t i;

	json_array_foreach(fs_json_get(interface, "protocols"), i, protocol) {
		if (fs_streq(json_string_value(protocol), "hart"))
			return fs_streq(fs_json_get_string(interface, "role"), "client");
	}
	return false;
}

/* A catalog has the expanded type, of which a device before HART 7 reports the low byte. */
static int64_t reported_type(const json_t *interface)
{
	int64_t type = fs_json_get_int(interface, "device_type", -1);
	long revision = strtol(fs_json_get_string(interface, "version") ?: "", NULL, 10);
	bool early = revision > 0 && revision < FIRST_EXPANDED_REVISION;

	return early && type >= 0 ? type & UINT8_MAX : type;
}

/* One entry for each supported revision, such as "2.*.*", whose first field is the device's. */
static void add_interface(xmlNode *list, const char *comment, const json_t *interface,
			  const json_t *revisions)
{
	for (size_t i = 0; !i || i < json_array_size(revisions); i++) {
		const char *pattern = json_string_value(json_array_get(revisions, i)) ?: "*";
		fs_autofree char *major = fs_strndup(pattern, strcspn(pattern, "."));
		int64_t revision = -1;

		if (fs_streq(major, "*") || !fs_parse_int(major, 0, UINT8_MAX, &revision, NULL))
			fdt_types_add(list, comment,
				      fs_json_get_int(interface, "manufacturer_id", -1),
				      reported_type(interface), revision);
	}
}

static void add_package(xmlNode *list, const json_t *package)
{
	const json_t *type, *interface;
	size_t i, j;

	json_array_foreach(fs_json_get(package, "device_types"), i, type) {
		fs_autofree char *comment =
			fs_format(" %s, from %s@%s ", fs_json_get_string(type, "name"),
				  fs_json_get_string(package, "package_id"),
				  fs_json_get_string(package, "version"));

		json_array_foreach(fs_json_get(type, "interfaces"), j, interface) {
			if (is_for_hart(interface))
				add_interface(list, comment, interface,
					      fs_json_get(type, "revisions"));
		}
	}
}

static int run(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	xmlNode *list = fdt_types_new();
	xml_autodoc xmlDoc *doc = list->doc;
	fs_autojson json_t *reply = NULL;
	const json_t *package;
	size_t i;
	int r = ctl_call_pkgd(ctl, "io.fieldstack.Package.List", NULL, &reply, err);

	if (r < 0)
		return r;
	json_array_foreach(fs_json_get(reply, "packages"), i, package)
		add_package(list, package);
	if (!xml_child(list, NULL))
		return fs_fail(
			err, -ENOENT,
			"no package describes a HART device; install one with 'fieldctl package add'");
	fdt_print(doc);
	return 0;
}

static const struct ctl_command types_command = {
	.name = "fdt types",
	.arguments = "",
	.summary = "write FDT DeviceIdentifications for the installed packages",
	.run = run,
};
FS_REGISTER(ctl_commands, types_command);
