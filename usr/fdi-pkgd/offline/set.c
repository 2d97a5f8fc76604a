// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/offline/set.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "fdi-pkgd/device/session.h"
#include "fdi-pkgd/given.h"
#include "fdi-pkgd/pkgd.h"
#include "fdi-pkgd/service.h"
#include "ipc/task.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/suggest.h"
#include "util/text.h"

#define SET_FORMAT 1
#define SUFFIX ".json"
#define NAME_SIZE_MAX 64
#define LOCK_POLL_US (10 * FS_MS)

void offline_note(json_t *notes, const char *format, ...)
{
	fs_autofree char *text = NULL;
	va_list args;

	va_start(args, format);
	text = fs_vformat(format, args);
	va_end(args);
	json_array_append_new(notes, fs_json_string(text));
}

static char *folder_path(void)
{
	return fs_format("%s/offline", pkgd_state_folder());
}

/* Sets are named after tags, which may hold any character. */
static char *path_of(const char *name)
{
	fs_autofree char *folder = folder_path();
	fs_autobuf struct fs_buf path = { 0 };

	fs_buf_printf(&path, "%s/", folder);
	for (const char *c = name; *c; c++)
		fs_buf_printf(&path,
			      *c == '/' || *c == '%' || (*c == '.' && c == name) ? "%%%02X" : "%c",
			      *c);
	fs_buf_add_text(&path, SUFFIX);
	return fs_buf_take(&path);
}

static int check_name(const char *name, struct fs_error *err)
{
	fs_autofree char *printable = fs_text_printable(name);

	if (!*name || strlen(name) > NAME_SIZE_MAX || !fs_streq(name, printable))
		return fs_fail(err, -EINVAL, "the name of a set is 1 to %d bytes of printable text",
			       NAME_SIZE_MAX);
	return 0;
}

static int read_record(const char *path, json_t **record, struct fs_error *err)
{
	static const char *const texts[] = { "name", "package_id", "version", "device_type" };
	fs_autojson json_t *loaded = NULL;
	int r = pkgd_load(path, SET_FORMAT, &loaded, err);

	if (r < 0)
		return r;
	FS_ARRAY_FOREACH(key, texts)
		if (!fs_json_get_string(loaded, *key))
			return fs_fail(err, -EBADMSG, "%s lacks \"%s\"", path, *key);
	if (!json_is_object(json_object_get(loaded, "values")))
		return fs_fail(err, -EBADMSG, "%s lacks \"values\"", path);
	*record = fs_take(loaded);
	return 0;
}

static json_t *summary_of(const json_t *record)
{
	static const char *const keys[] = { "name", "package_id", "version", "device_type",
					    "source" };
	json_t *summary = json_object();

	FS_ARRAY_FOREACH(key, keys)
		fs_json_set_string(summary, *key, fs_json_get_string(record, *key));
	fs_json_set_int(summary, "changed_us", fs_json_get_int(record, "changed_us", 0));
	return summary;
}

json_t *offline_set_summary(const struct offline_set *set)
{
	return summary_of(set->record);
}

static int is_set_file(const struct dirent *entry)
{
	return entry->d_name[0] != '.' && fs_streq(strrchr(entry->d_name, '.'), SUFFIX);
}

struct listing {
	json_t *sets, *notes;
	struct fs_error *err;
};

static int list_sets(void *arg)
{
	const struct listing *listing = arg;
	fs_autofree char *folder = folder_path();
	fs_autofree struct dirent **entries = NULL;
	int count = scandir(folder, &entries, is_set_file, versionsort);

	if (count < 0)
		return errno == ENOENT ? 0 : fs_fail_errno(listing->err, "cannot read %s", folder);
	for (int i = 0; i < count; i++) {
		fs_autofree char *path = fs_format("%s/%s", folder, entries[i]->d_name);
		fs_autojson json_t *record = NULL;
		struct fs_error problem;

		if (read_record(path, &record, &problem) < 0)
			offline_note(listing->notes, "%s", problem.message);
		else
			json_array_append_new(listing->sets, summary_of(record));
		free(entries[i]);
	}
	return 0;
}

int offline_list(json_t *sets, json_t *notes, struct fs_error *err)
{
	int r = fs_task_offload(list_sets, &(struct listing){ sets, notes, err });

	service_add_sets(sets);
	return r;
}

static int no_such_set(const char *name, struct fs_error *err)
{
	fs_autojson json_t *sets = json_array(), *notes = json_array();
	struct fs_suggest suggest = { .typed = name };
	const json_t *set;
	size_t i;

	offline_list(sets, notes, NULL);
	json_array_foreach(sets, i, set)
		fs_suggest_offer(&suggest, fs_json_get_string(set, "name"));
	return fs_fail(err, -ENOENT, "there is no offline set \"%s\"%s", name,
		       fs_suggest_text(&suggest));
}

static void instantiate(struct offline_set *set)
{
	const json_t *blocks = fs_json_get(set->record, "blocks"), *block;
	size_t i;

	set->values = json_object_get(set->record, "values");
	set->instance = model_instance_new(set->description->model);
	device_host_offline(set->instance);
	if (!blocks)
		model_add_default_blocks(set->instance);
	json_array_foreach(blocks, i, block)
		device_add_block(set->instance, block);
}

int offline_set_new(const char *name, const json_t *device, const char *package,
		    const char *device_type, struct offline_set *set, struct fs_error *err)
{
	const json_t *choice;
	int r = check_name(name, err) ?:
			device ?
			description_for_device(device, &set->description, err) :
			description_for_package(package, device_type, &set->description, err);

	if (r < 0)
		return r;
	choice = set->description->package;
	set->record = json_pack("{ss sO sO sO sO? sO? s{}}", "name", name, "package_id",
				json_object_get(choice, "package_id"), "version",
				json_object_get(choice, "version"), "device_type",
				json_object_get(choice, "name"), "source",
				fs_json_get(device, "tag") ?: fs_json_get(device, "path"), "blocks",
				fs_json_get(device, "blocks"), "values");
	instantiate(set);
	return 0;
}

/* A scale may depend on another value, so the order matters. */
static int put_values(struct offline_set *set, struct fs_error *err)
{
	fs_autofree int *ids = fs_new_array(int, json_object_size(set->values) + 1);
	fs_autojson json_t *stored = json_copy(set->values);
	size_t count = 0;
	const char *name;
	json_t *value;
	int r = 0;

	/* Whoever edits the file may have typed a name in another letter case. */
	json_object_clear(set->values);
	json_object_foreach(stored, name, value) {
		int id = model_find(set->instance, name, err);

		if (id < 0)
			return id;
		if (offline_set_has(set, id))
			return fs_fail(err, -EINVAL, "%s is given twice", name);
		if (json_is_null(value))
			continue;
		json_object_set(set->values, model_name(set->instance, id), value);
		ids[count++] = id;
	}
	model_order(set->instance, ids, count);
	for (size_t i = 0; i < count && !r; i++)
		r = model_put(set->instance, ids[i],
			      json_object_get(set->values, model_name(set->instance, ids[i])), err);
	if (fs_json_get(set->record, "locals"))
		model_load_locals(set->instance, fs_json_get(set->record, "locals"));
	return r;
}

int offline_set_read(const char *name, struct offline_set *set, struct fs_error *err)
{
	fs_autofree char *path = path_of(name);
	int r = check_name(name, err) ?: read_record(path, &set->record, err);

	set->borrowed = r == -ENOENT;
	if (set->borrowed)
		r = service_read_set(name, &set->record, err);
	return r == -ENOENT ? no_such_set(name, err) : r;
}

int offline_set_load(const char *name, struct offline_set *set, struct fs_error *err)
{
	fs_autofree char *path = path_of(name), *package = NULL;
	int r = offline_set_read(name, set, err);

	if (r < 0)
		return r;
	fs_json_set_string(set->record, "name", name);
	package = fs_format("%s@%s", fs_json_get_string(set->record, "package_id"),
			    fs_json_get_string(set->record, "version"));
	/* A bare file has no device type but its own name, which may change. */
	r = description_for_package(package,
				    fs_after_prefix(package, GIVEN_BARE_PREFIX) ?
					    NULL :
					    fs_json_get_string(set->record, "device_type"),
				    &set->description, err);
	if (r < 0)
		return fs_fail_within(err, r, "the set %s needs the package of %s", name,
				      fs_json_get_string(set->record, "device_type"));
	instantiate(set);
	r = put_values(set, err);
	return r < 0 ? fs_fail_within(err, -EBADMSG, "%s does not fit its description", path) : 0;
}

void offline_set_clear(struct offline_set *set)
{
	model_instance_free(set->instance);
	description_unref(set->description);
	json_decref(set->record);
	*set = (struct offline_set){ 0 };
}

bool offline_set_has(const struct offline_set *set, int id)
{
	return json_object_get(set->values, model_name(set->instance, id));
}

/* A block's mode and tag say how it runs and where it stands, and do not configure it. */
static bool is_block_state(const char *name)
{
	return strstr(name, ".MODE_BLK.TARGET") || strstr(name, ".BLOCK.");
}

bool offline_is_setting(const struct offline_set *set, int id)
{
	return model_is_setting(set->instance, id) &&
	       !is_block_state(model_name(set->instance, id));
}

int offline_set_keep(struct offline_set *set, struct model_instance *from, int id,
		     struct fs_error *err)
{
	fs_autojson json_t *variable = NULL;
	int r = model_get_variable(from, id, &variable, err);
	/* JSON has no number for the infinity that switches an alarm off. */
	json_t *value = fs_json_get(variable, "value") ?: fs_json_get(variable, "text");

	if (r < 0)
		return r;
	if (!value)
		return fs_fail(err, -ENODATA, "%s has no value", model_name(from, id));
	json_object_set(set->values, model_name(from, id), value);
	return 0;
}

int offline_lock(struct fs_error *err)
{
	fs_autofree char *folder = folder_path();
	fs_autofree char *path = fs_format("%s/.lock", folder);
	fs_autoclose int lock = -1;
	int r = fs_make_folders(folder, 0755, err);

	if (r < 0)
		return r;
	lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
	while (lock < 0 || flock(lock, LOCK_EX | LOCK_NB) < 0) {
		if (errno != EWOULDBLOCK)
			return fs_fail_errno(err, "cannot lock %s", path);
		if (fs_task_sleep(LOCK_POLL_US) < 0)
			return fs_fail(err, -ECANCELED, "cancelled");
	}
	return fs_take_fd(&lock);
}

struct saving {
	const char *path;
	const json_t *record;
	struct fs_error *err;
};

static int save(void *arg)
{
	const struct saving *saving = arg;

	return fs_json_save(saving->path, saving->record, 0640, saving->err);
}

static int refuse_borrowed(const char *name, struct fs_error *err)
{
	return fs_fail(err, -EINVAL, "the set %s is the service's; " SERVICE_CHANGE_ADVICE, name);
}

int offline_set_save(struct offline_set *set, bool replace, struct fs_error *err)
{
	const char *name = fs_json_get_string(set->record, "name");
	fs_autofree char *path = path_of(name);

	if (set->borrowed)
		return refuse_borrowed(name, err);
	if (!replace && !access(path, F_OK))
		return fs_fail(err, -EEXIST,
			       "the offline set %s exists; give --replace to start it anew", name);
	fs_json_set_int(set->record, "format", SET_FORMAT);
	fs_json_set_int(set->record, "changed_us", fs_realtime_us());
	fs_json_set(set->record, "locals", model_save_locals(set->instance));
	return fs_task_offload(save, &(struct saving){ path, set->record, err });
}

int offline_remove(const char *name, struct fs_error *err)
{
	fs_autofree char *path = path_of(name);
	fs_autojson json_t *theirs = NULL;

	if (!unlink(path))
		return fs_sync_parent(path, err);
	if (errno != ENOENT)
		return fs_fail_errno(err, "cannot remove %s", path);
	return service_read_set(name, &theirs, err) < 0 ? no_such_set(name, err) :
							  refuse_borrowed(name, err);
}
