// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* io.fieldstack.Package. */
#include "daemon/log.h"
#include "fdi-pkgd/description.h"
#include "fdi-pkgd/inspect.h"
#include "fdi-pkgd/pkgd.h"
#include "fdi-pkgd/service.h"
#include "fdi-pkgd/settings.h"
#include "fdi-pkgd/shelf.h"
#include "fdi-pkgd/store.h"
#include "util/alloc.h"

#define MATCHES_PER_TURN 64

FS_IDL(io_fieldstack_Package);

struct job {
	struct store_addition addition;
	const json_t *removal;
	struct fs_error *err;
};

static int change_store(void *arg)
{
	struct job *job = arg;

	return job->removal ? store_remove(job->removal, job->err) :
			      store_add(&job->addition, job->err);
}

/* Writers wait here, where they hold no thread. */
static int take_turn(struct fs_call *call, struct job *job)
{
	static struct fs_mutex turn;
	fs_autofree char *name = NULL;
	int r = fs_mutex_lock(&turn);

	if (r < 0)
		return fs_fail(job->err, r, "cancelled");
	r = fs_task_offload(change_store, job);
	fs_mutex_unlock(&turn);
	if (r < 0)
		return r;
	name = store_name(job->removal ?: job->addition.package);
	fs_log_fields(LOG_NOTICE, FS_LOG_FIELDS("PACKAGE", name, "ACTOR", fs_call_actor(call)),
		      "%s %s the package %s", fs_call_actor(call),
		      job->removal ? "removed" : "added", name);
	return 0;
}

static int add(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_autofree char *trust = settings_trust();
	struct job job = {
		.addition.fd = fs_call_fd(call, 0),
		.addition.trust = trust,
		.addition.at_least =
			fs_json_get_bool(params, "strict") ? FDI_TRUSTED : settings_accept(),
		.err = err,
	};
	int r = fs_call_check_write(call, err);

	if (r >= 0 && job.addition.fd < 0)
		return fs_fail(err, -EINVAL, "the package must come as a descriptor with the call");
	r = r ?: take_turn(call, &job);
	fs_json_set(reply, "package", job.addition.package);
	fs_json_set_bool(reply, "added", job.addition.added);
	fs_json_set(reply, "warnings", job.addition.warnings);
	return r;
}

static int list(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	json_t *packages = NULL;
	int r = shelf_list(NULL, &packages, err);

	fs_json_set(reply, "packages", packages);
	return r;
}

static int remove_packages(struct fs_call *call, json_t *params, json_t *reply,
			   struct fs_error *err)
{
	const char *name = fs_json_get_string(params, "package");
	json_t *installed = json_array(), *package;
	fs_autobuf struct fs_buf names = { 0 };
	fs_autojson json_t *found = NULL;
	int r = fs_call_check_write(call, err) ?: shelf_list(name, &found, err);
	size_t i;

	fs_json_set(reply, "packages", installed);
	if (r < 0)
		return r;
	json_array_foreach(found, i, package) {
		fs_autofree char *stored = store_name(package);

		if (fs_json_get(package, "file"))
			continue;
		if (service_owns(package))
			return fs_fail(err, -EINVAL, "%s is the service's; " SERVICE_CHANGE_ADVICE,
				       stored);
		json_array_append(installed, package);
		fs_buf_join(&names, ", ", stored);
	}
	if (!json_array_size(installed))
		return fs_fail(err, -ENOENT, "the package \"%s\" is not installed", name);
	if (json_array_size(installed) > 1 && !fs_json_get_bool(params, "all"))
		return fs_fail(err, -ENOTUNIQ, "name one version, or give --all: %s",
			       fs_buf_text(&names));
	json_array_foreach(installed, i, package)
		r = r ?: take_turn(call, &(struct job){ .removal = package, .err = err });
	return r;
}

static int match(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_scoped(shelf_match_clear) struct shelf_match found = { 0 };
	json_t *device = NULL;
	int r = pkgd_resolve(fs_json_get_string(params, "device"), &device, err) ?:
			shelf_match(device, &found, err);

	fs_json_set(reply, "device", device);
	fs_json_set(reply, "package", fs_take(found.choice));
	fs_json_set(reply, "candidates", fs_take(found.candidates));
	fs_json_set_string(reply, "reason", found.reason);
	return r;
}

static int match_all(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	json_t *choices = json_array(), *device;
	size_t i;

	fs_json_set(reply, "packages", choices);
	json_array_foreach(json_object_get(params, "devices"), i, device) {
		fs_scoped(shelf_match_clear) struct shelf_match found = { 0 };
		int r = shelf_match(device, &found, err);

		if (r < 0)
			return r;
		json_array_append(choices, found.choice ?: json_null());
		if (i % MATCHES_PER_TURN == MATCHES_PER_TURN - 1 && fs_task_yield() < 0)
			return fs_fail(err, -ECANCELED, "cancelled");
	}
	return 0;
}

static int statistics(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	size_t held, loads;

	description_counts(&held, &loads);
	fs_json_set_int(reply, "descriptions", (int64_t)held);
	fs_json_set_int(reply, "loads", (int64_t)loads);
	return 0;
}

static const struct fs_method methods[] = {
	{ .name = "Show", .run = inspect_show },
	{ .name = "Verify", .run = inspect_verify },
	{ .name = "Check", .run = inspect_check },
	{ .name = "Extract", .run = inspect_extract },
	{ .name = "Export", .run = inspect_export },
	{ .name = "Add", .run = add },
	{ .name = "List", .run = list },
	{ .name = "Remove", .run = remove_packages },
	{ .name = "Match", .run = match },
	{ .name = "MatchAll", .run = match_all },
	{ .name = "Statistics", .run = statistics },
	{ 0 },
};

static const struct fs_interface package_interface = { fs_idl_io_fieldstack_Package, methods };
FS_REGISTER(interfaces, package_interface);
