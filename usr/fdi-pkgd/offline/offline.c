// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* io.fieldstack.Offline. */
#include "fdi-pkgd/offline/edit.h"
#include "fdi-pkgd/offline/transfer.h"
#include "ipc/server.h"
#include "util/alloc.h"
#include "util/file.h"

FS_IDL(io_fieldstack_Offline);

/* Puts an empty array in @reply, and lends it. */
static json_t *new_list(json_t *reply, const char *key)
{
	fs_json_set(reply, key, json_array());
	return json_object_get(reply, key);
}

static int load(const json_t *params, struct offline_set *set, json_t *reply, struct fs_error *err)
{
	int r = offline_set_load(fs_json_get_string(params, "name"), set, err);

	if (r < 0)
		return r;
	if (fs_json_get(params, "language"))
		model_set_language(set->instance, fs_json_get_string(params, "language"));
	fs_json_set(reply, "set", offline_set_summary(set));
	return 0;
}

static int create(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	fs_scoped(offline_set_clear) struct offline_set set = { 0 };
	json_t *notes = new_list(reply, "notes");
	fs_autoclose int lock = -1;
	int r = fs_call_check_write(call, err);

	if (r >= 0 && fs_json_get(params, "device"))
		r = device_session_open(call, params, &session, err);
	if (r >= 0)
		r = offline_set_new(fs_json_get_string(params, "name"),
				    session ? session->device : NULL,
				    fs_json_get_string(params, "package"),
				    fs_json_get_string(params, "device_type"), &set, err);
	if (r < 0)
		return r;
	r = session ? offline_upload(&set, session, notes, err) : offline_fill_defaults(&set, err);
	lock = r ?: offline_lock(err);
	if (lock < 0)
		return lock;
	r = offline_set_save(&set, fs_json_get_bool(params, "replace"), err);
	fs_json_set(reply, "set", offline_set_summary(&set));
	fs_json_set_int(reply, "values", (int64_t)json_object_size(set.values));
	return r;
}

static int list(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	json_t *sets = new_list(reply, "sets");

	return offline_list(sets, new_list(reply, "notes"), err);
}

static int export(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_scoped(offline_set_clear) struct offline_set set = { 0 };
	int r = offline_set_read(fs_json_get_string(params, "name"), &set, err);

	fs_json_set(reply, "record", json_incref(set.record));
	return r;
}

static int remove_set(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_autoclose int lock = fs_call_check_write(call, err) ?: offline_lock(err);

	return lock < 0 ? lock : offline_remove(fs_json_get_string(params, "name"), err);
}

static int add_variable(const struct offline_set *set, int id, json_t *list, struct fs_error *err)
{
	json_t *variable = NULL;
	int r = offline_set_has(set, id) ? model_get_variable(set->instance, id, &variable, err) :
					   0;

	if (r >= 0)
		json_array_append_new(list, variable ?:
						       json_pack("{ss sn sn}", "name",
								 model_name(set->instance, id),
								 "value", "unit"));
	return r;
}

static int add_named(const struct offline_set *set, const char *name, json_t *list,
		     struct fs_error *err)
{
	size_t count;
	fs_autofree int *members = model_find_members(set->instance, name, &count);
	int id = count ? members[0] : model_find(set->instance, name, err);
	int r = id < 0 ? id : add_variable(set, id, list, err);

	for (size_t i = 1; i < count; i++)
		r = r ?: add_variable(set, members[i], list, err);
	return r;
}

static int get(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_scoped(offline_set_clear) struct offline_set set = { 0 };
	const json_t *names = fs_json_get(params, "names"), *name;
	json_t *list = new_list(reply, "parameters");
	int r = load(params, &set, reply, err);
	size_t i;

	json_array_foreach(names, i, name)
		r = r ?: add_named(&set, json_string_value(name), list, err);
	for (int id = -1; !r && !names && (id = model_next(set.instance, id)) >= 0;)
		if (offline_is_setting(&set, id))
			r = add_variable(&set, id, list, err);
	return r;
}

static int set_values(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_autoclose int lock = fs_call_check_write(call, err) ?: offline_lock(err);
	fs_scoped(offline_set_clear) struct offline_set set = { 0 };
	json_t *changes = new_list(reply, "changes"), *notes = new_list(reply, "notes");
	int r = lock < 0 ? lock : load(params, &set, reply, err);

	r = r ?: offline_edit(&set, fs_json_get(params, "values"), changes, notes, err);
	r = r ?: offline_set_save(&set, true, err);
	if (r >= 0)
		fs_json_set(reply, "set", offline_set_summary(&set));
	return r;
}

static int compare(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	fs_scoped(offline_set_clear) struct offline_set set = { 0 };
	int r = load(params, &set, reply, err) ?: device_session_open(call, params, &session, err);

	if (r < 0)
		return r;
	json_object_set(reply, "device", session->device);
	return offline_compare(&set, session, fs_json_get(params, "skip"),
			       new_list(reply, "differences"), err);
}

static int download(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	fs_scoped(offline_set_clear) struct offline_set set = { 0 };
	const json_t *skip = fs_json_get(params, "skip");
	bool dry_run = fs_json_get_bool(params, "dry_run");
	json_t *report = fs_call_details(call);
	int r = load(params, &set, reply, err) ?: device_session_open(call, params, &session, err);

	/* No other client may write between the comparison and the download. */
	if (r >= 0 && !dry_run)
		r = device_session_hold(session, false, err);
	r = r ?: offline_download(&set, session, skip, dry_run, report, err);
	if (r < 0)
		return r;
	json_object_set(reply, "device", session->device);
	json_object_set(reply, "changes", json_object_get(report, "changes"));
	if (dry_run)
		return 0;
	device_session_reset(session);
	r = offline_compare(&set, session, skip, new_list(reply, "differences"), err);
	return r < 0 ? fs_fail_within(err, r, "all was written, but cannot be compared") : 0;
}

static const struct fs_method methods[] = {
	{ .name = "Create", .run = create },
	{ .name = "List", .run = list },
	{ .name = "Remove", .run = remove_set },
	{ .name = "Get", .run = get },
	{ .name = "Set", .run = set_values },
	{ .name = "Compare", .run = compare },
	{ .name = "Download", .run = download },
	{ .name = "Export", .run = export },
	{ 0 },
};

static const struct fs_interface offline_interface = { fs_idl_io_fieldstack_Offline, methods };
FS_REGISTER(interfaces, offline_interface);
