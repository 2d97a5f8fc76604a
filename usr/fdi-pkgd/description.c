// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/description.h"

#include <inttypes.h>
#include <strings.h>
#include <sys/stat.h>

#include "fdi-pkgd/shelf.h"
#include "fdi/feature.h"
#include "fdi/match.h"
#include "fdi/support.h"
#include "ipc/task.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/text.h"

/* Of the descriptions that no call is using. */
#define IDLE_MAX 64
#define IDLE_MEMORY_MAX (256 << 20)

struct entry {
	struct description description;
	/* The file as it was, and the device type. A new file thus gets a new entry. */
	char *key;
	/* The most recently used is last. */
	struct fs_list node;
	size_t users;
	bool loading;
	struct fs_cond loaded;
	/* A fault of the package is kept too, so that it is not compiled for each call anew. */
	int result;
	struct fs_error error;
};

struct job {
	struct entry *entry;
	const json_t *summary;
	size_t index;
	int fd;
};

static struct fs_list entries = FS_LIST_INIT(entries);
static size_t n_loads;

static void entry_free(struct entry *entry)
{
	fs_list_remove(&entry->node);
	if (entry->description.model)
		model_unref(entry->description.model);
	json_decref(entry->description.package);
	free(entry->key);
	free(entry);
}

static size_t memory_of(const struct entry *entry)
{
	return entry->description.model ? model_memory(entry->description.model) : 0;
}

static void trim(void)
{
	size_t count = 0, memory = 0;

	FS_LIST_FOREACH(entry, &entries, struct entry, node) {
		count += !entry->users;
		memory += entry->users ? 0 : memory_of(entry);
	}
	FS_LIST_FOREACH_SAFE(entry, &entries, struct entry, node) {
		if (entry->users || count == 1 || (count <= IDLE_MAX && memory <= IDLE_MEMORY_MAX))
			continue;
		count--;
		memory -= memory_of(entry);
		entry_free(entry);
	}
}

void description_unref(struct description *description)
{
	struct entry *entry =
		description ? FS_CONTAINER_OF(description, struct entry, description) : NULL;

	if (!entry || --entry->users)
		return;
	/* Anything else, such as a lack of descriptors, may pass. */
	if (entry->result && entry->result != -EBADMSG && entry->result != -ENOTSUP)
		entry_free(entry);
	trim();
}

static int load(void *arg)
{
	fs_cleanup(fdi_package_free) struct fdi_package *package = NULL;
	const struct job *job = arg;
	struct fs_error *err = &job->entry->error;
	int r = shelf_read(job->summary, job->fd, NULL, &package, err) ?:
			fdi_package_usable(package, err);

	if (r < 0)
		return r;
	if (job->index >= package->catalog.n_device_types)
		return fs_fail(err, -EBADMSG, "the package has changed since it was opened");
	return fdi_model_load(package, &package->catalog.device_types[job->index],
			      &job->entry->description.model, err);
}

static struct entry *entry_new(const char *key, const json_t *summary, size_t index)
{
	struct entry *entry = fs_new(struct entry);

	entry->key = fs_strdup(key);
	entry->description.package = fdi_choice_new(summary, index);
	entry->description.source = fs_json_get_string(entry->description.package, "source");
	entry->description.converts_units = fdi_features_provide(
		json_object_get(summary, "features"), FDI_FEATURE_UNIT_CONVERSION);
	return entry;
}

static struct entry *find(const char *key)
{
	FS_LIST_FOREACH(entry, &entries, struct entry, node)
		if (fs_streq(entry->key, key))
			return entry;
	return NULL;
}

static char *key_of(const json_t *summary, size_t index, int fd)
{
	const char *name =
		fs_json_get_string(summary, "file") ?: fs_json_get_string(summary, "sha256");
	struct stat status = { 0 };

	(void)fstat(fd, &status);
	return fs_format("%s %zu %" PRIu64 " %" PRId64 ".%ld", name ?: "", index,
			 (uint64_t)status.st_ino, (int64_t)status.st_ctim.tv_sec,
			 (long)status.st_ctim.tv_nsec);
}

static int acquire(const json_t *summary, size_t index, struct description **description,
		   struct fs_error *err)
{
	struct model *bare;
	fs_autoclose int fd = shelf_open(summary, &bare, err);
	fs_autofree char *key = key_of(summary, index, fd);
	struct entry *known = find(key), *entry;
	int r = 0;

	if (fd < 0 && !bare)
		return fd;
	entry = known ?: entry_new(key, summary, index);
	entry->users++;
	fs_list_remove(&entry->node);
	fs_list_append(&entries, &entry->node);
	n_loads += !known;
	if (!known && bare) {
		entry->description.model = model_ref(bare);
	} else if (!known) {
		entry->loading = true;
		entry->result = fs_task_offload(load, &(struct job){ entry, summary, index, fd });
		entry->loading = false;
		fs_wake_all(&entry->loaded);
	}
	while (entry->loading && !r)
		r = fs_wait(&entry->loaded, FS_FOREVER);
	if (!r && !entry->result) {
		*description = &entry->description;
		return 0;
	}
	r = fs_fail(err, r ?: entry->result, "%s", r ? "cancelled" : entry->error.message);
	description_unref(&entry->description);
	return r;
}

int description_for_device(const json_t *device, struct description **description,
			   struct fs_error *err)
{
	fs_scoped(shelf_match_clear) struct shelf_match match = { 0 };
	int r = shelf_match(device, &match, err);

	if (r < 0)
		return r;
	if (!match.choice)
		return fs_fail(err, -ENOENT, "%s; add one with \"fieldctl package add\"",
			       match.reason);
	return acquire(match.package, (size_t)fs_json_get_int(match.choice, "index", 0),
		       description, err);
}

int description_for_package(const char *package, const char *device_type,
			    struct description **description, struct fs_error *err)
{
	fs_autobuf struct fs_buf names = { 0 };
	fs_autojson json_t *summary = NULL;
	const char *wanted = device_type ?: package;
	int r = shelf_pick(package, &summary, err);
	json_t *types = json_object_get(summary, "device_types"), *type;
	size_t i;

	if (r < 0)
		return r;
	json_array_foreach(types, i, type) {
		const char *name = fs_json_get_string(type, "name") ?: "";

		if ((wanted && !strcasecmp(wanted, name)) ||
		    (!device_type && json_array_size(types) == 1))
			return acquire(summary, i, description, err);
		fs_buf_join(&names, ", ", name);
	}
	return fs_fail(err, device_type ? -ENOENT : -ENOTUNIQ,
		       "choose one of the package's device types: %s", fs_buf_text(&names));
}

void description_counts(size_t *held, size_t *loads)
{
	*held = 0;
	FS_LIST_FOREACH(entry, &entries, struct entry, node)
		*held += !entry->loading && !entry->result;
	*loads = n_loads;
}

void description_drop_all(void)
{
	FS_LIST_FOREACH_SAFE(entry, &entries, struct entry, node)
		entry_free(entry);
}
