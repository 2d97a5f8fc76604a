// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldctl fms read, write, od and list: a device's objects by their indexes. */
#include "ff/fms.h"
#include "fieldctl/output.h"
#include "util/hex.h"
#include "util/parse.h"
#include "util/text.h"

#define FF "io.fieldstack.Ff."
#define MANAGEMENT_VFD (-1)

static int take_vfd(struct ctl *ctl, json_t *params, struct fs_error *err)
{
	int64_t vfd = 0;

	if (fs_streq(ctl_option(ctl, "vfd"), "management"))
		vfd = MANAGEMENT_VFD;
	else if (ctl_option_int(ctl, "vfd", 1, UINT16_MAX, &vfd, err))
		return CTL_MISUSE;
	fs_json_set_int(params, "vfd", vfd);
	return 0;
}

/* INDEX[.SUBINDEX] */
static int take_object(struct ctl *ctl, char *text, bool has_members, json_t *params,
		       struct fs_error *err)
{
	const char *first = has_members ? strsep(&text, ".") : fs_take(text);
	int64_t index, subindex = 0;

	if (fs_parse_int(first, 0, UINT32_MAX, &index, err) < 0 ||
	    (text && fs_parse_int(text, 0, UINT32_MAX, &subindex, err) < 0))
		return fs_fail_within(err, CTL_MISUSE, "index");
	fs_json_set_int(params, "index", index);
	if (subindex)
		fs_json_set_int(params, "subindex", subindex);
	fs_json_set_string(params, "block", ctl_option(ctl, "block"));
	return take_vfd(ctl, params, err);
}

/* Borrows @params. */
static int call(struct ctl *ctl, const char *method, json_t *params, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int ret = ctl_call_bus(ctl, method, json_incref(params), &reply, err);
	const json_t *refusal = fs_json_get(reply, "refusal");

	if (ret < 0)
		return ret;
	if (ctl->json)
		ctl_print_json(reply);
	else if (fs_json_get(reply, "data"))
		ctl_print("%s", fs_json_get_string(reply, "data"));
	if (refusal)
		return fs_fail(err, -EREMOTEIO, "the device refused: %s",
			       fs_json_get_string(refusal, "message"));
	return 0;
}

static int run_read(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autojson json_t *params = ctl_device_params(argv[0]);

	return take_object(ctl, argv[1], true, params, err) ?: call(ctl, FF "Read", params, err);
}

static int run_od(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autojson json_t *params = ctl_device_params(argv[0]);

	return take_object(ctl, argv[1], false, params, err) ?: call(ctl, FF "GetOD", params, err);
}

static int run_write(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_autojson json_t *params = ctl_device_params(argv[0]);
	uint8_t data[FF_DATA_MAX];
	ssize_t size = fs_hex_decode(argv[2], data, sizeof(data), err);

	if (size < 0)
		return CTL_MISUSE;
	fs_json_set(params, "data", fs_json_hex(data, (size_t)size));
	return take_object(ctl, argv[1], true, params, err) ?: call(ctl, FF "Write", params, err);
}

static void add_row(struct ctl_table *table, const json_t *parameter, const json_t *member)
{
	const json_t *entry = member ?: parameter;
	long long index = fs_json_get_int(parameter, "index", 0);

	if (member)
		ctl_table_addf(table, "%lld.%lld", index,
			       (long long)fs_json_get_int(member, "subindex", 0));
	else
		ctl_table_addf(table, "%lld", index);
	ctl_table_addf(table, "%s%s", member ? "  ." : "", fs_json_get_string(entry, "name"));
	ctl_table_add_json(table, fs_json_get(entry, "type"));
	ctl_table_add_json(table,
			   fs_json_get_int(entry, "size", 0) ? fs_json_get(entry, "size") : NULL);
	ctl_table_add(table, fs_json_get_bool(entry, "writable") ? "read, write" : "read");
}

static int run_list(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table =
		ctl_table_new("INDEX", "NAME", "TYPE", ">OCTETS", "ACCESS", NULL);
	fs_autojson json_t *params = ctl_device_params(argv[0]), *reply = NULL;
	const json_t *parameter, *member;
	size_t i, k;
	int ret;

	fs_json_set_string(params, "block", argv[1]);
	ret = take_vfd(ctl, params, err) ?:
		      ctl_call_bus(ctl, FF "ListParameters", fs_take(params), &reply, err);
	if (ret)
		return ret;
	json_array_foreach(fs_json_get(reply, "parameters"), i, parameter) {
		add_row(table, parameter, NULL);
		json_array_foreach(fs_json_get(parameter, "members"), k, member)
			add_row(table, parameter, member);
	}
	if (ctl->json)
		ctl_print_json(reply);
	else
		ctl_table_print(table);
	return 0;
}

static const struct ctl_option object_options[] = {
	{ "block", 0, "TAG", "count the index from this block" },
	{ "vfd", 0, "N", "the VFD with this ordinal number, or 'management'" },
	{ 0 },
};

static const struct ctl_command read_command = {
	.name = "fms read",
	.arguments = "DEVICE INDEX[.SUBINDEX]",
	.min_arguments = 2,
	.max_arguments = 2,
	.summary = "read the octets of a FOUNDATION Fieldbus object",
	.options = object_options,
	.examples = "fieldctl fms read FT-301 --block AI1 8.2\n",
	.run = run_read,
};
FS_REGISTER(ctl_commands, read_command);

static const struct ctl_command write_command = {
	.name = "fms write",
	.arguments = "DEVICE INDEX[.SUBINDEX] HEX",
	.min_arguments = 3,
	.max_arguments = 3,
	.summary = "write the octets of an object, once and unchecked",
	.options = object_options,
	.examples = "fieldctl fms write FT-301 --block AI1 3 0007\n",
	.run = run_write,
};
FS_REGISTER(ctl_commands, write_command);

static const struct ctl_command od_command = {
	.name = "fms od",
	.arguments = "DEVICE INDEX",
	.min_arguments = 2,
	.max_arguments = 2,
	.summary = "read an entry of the object dictionary",
	.options = object_options,
	.examples = "fieldctl fms od FT-301 --vfd management 0\n",
	.run = run_od,
};
FS_REGISTER(ctl_commands, od_command);

static const struct ctl_command list_command = {
	.name = "fms list",
	.arguments = "DEVICE BLOCK",
	.min_arguments = 2,
	.max_arguments = 2,
	.summary = "list a block's parameters with their indexes and types",
	.options = object_options + 1,
	.examples = "fieldctl fms list FT-301 AI1\n",
	.run = run_list,
};
FS_REGISTER(ctl_commands, list_command);
