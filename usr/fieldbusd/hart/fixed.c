// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldbusd/hart/fixed.h"

#include <dirent.h>
#include <unistd.h>

#include "daemon/log.h"
#include "daemon/paths.h"
#include "fieldbusd/audit.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

#define FORMAT_VERSION 1
#define FILE_SIZE_MAX 4096

struct job {
	char *folder;
	/* LINK@ADDRESS, which is the name of a note, or LINK@ for all of a link. */
	const char *name;
	json_t *json;
	struct fs_error err;
};

static void run(int (*work)(void *arg), const char *name, json_t *json)
{
	fs_autofree char *state = fs_state_path(FS_SERVICE_BUS);
	fs_autofree char *folder = fs_format("%s/fixed-currents", state);
	struct job job = { .folder = folder, .name = name, .json = json };

	if (!bus_is_private && fs_task_offload(work, &job) < 0)
		fs_log(LOG_WARNING, "a loop current may stay fixed after a crash: %s",
		       job.err.message);
}

static int store(void *arg)
{
	struct job *job = arg;
	fs_autofree char *path = fs_format("%s/%s", job->folder, job->name);

	return fs_make_folders(job->folder, 0755, &job->err)  ?:
		       fs_sync_parent(job->folder, &job->err) ?:
		       fs_json_save(path, job->json, 0644, &job->err);
}

void hart_fixed_note(const struct device *device, double current_ma)
{
	fs_autojson json_t *note =
		json_pack("{si sf}", "version", FORMAT_VERSION, "current", current_ma);
	fs_autofree char *path = device_path(device);

	run(store, path, note);
}

static int drop(void *arg)
{
	struct job *job = arg;
	fs_autofree char *path = fs_format("%s/%s", job->folder, job->name);

	if (unlink(path) < 0)
		return errno == ENOENT ? 0 : fs_fail_errno(&job->err, "cannot remove %s", path);
	return fs_sync_parent(path, &job->err);
}

void hart_fixed_forget(const struct device *device)
{
	fs_autofree char *path = device_path(device);

	run(drop, path, NULL);
}

static int load(struct job *job, const char *name, const char *address)
{
	fs_autofree char *path = fs_format("%s/%s", job->folder, name);
	fs_autojson json_t *note = NULL;
	int ret = fs_json_load(path, FILE_SIZE_MAX, &note, &job->err);

	if (ret < 0)
		return ret == -ENOENT ? 0 : ret;
	if (fs_json_get_int(note, "version", 0) != FORMAT_VERSION ||
	    !json_is_number(fs_json_get(note, "current")))
		return fs_fail(&job->err, -EBADMSG, "%s is not a note of version %d", path,
			       FORMAT_VERSION);
	json_object_set(job->json, address, fs_json_get(note, "current"));
	return 0;
}

static int gather(void *arg)
{
	struct job *job = arg;
	DIR *folder = opendir(job->folder);
	const struct dirent *entry;
	int ret = 0;

	if (!folder)
		return errno == ENOENT ? 0 :
					 fs_fail_errno(&job->err, "cannot read %s", job->folder);
	while ((entry = readdir(folder))) {
		const char *address = fs_after_prefix(entry->d_name, job->name);

		if (address)
			ret = load(job, entry->d_name, address) ?: ret;
	}
	closedir(folder);
	return ret;
}

json_t *hart_fixed_list(const struct link *link)
{
	fs_autofree char *prefix = fs_format("%s@", link->name);
	json_t *currents = json_object();

	run(gather, prefix, currents);
	return currents;
}
