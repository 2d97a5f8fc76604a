// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/shelf.h"

#include <fcntl.h>
#include <inttypes.h>
#include <strings.h>

#include "fdi-pkgd/given.h"
#include "fdi-pkgd/service.h"
#include "fdi-pkgd/store.h"
#include "fdi/name.h"
#include "ipc/task.h"
#include "util/alloc.h"
#include "util/suggest.h"
#include "util/text.h"

struct search {
	const char *name;
	json_t *all;
	struct fs_error *err;
};

/* An id leads straight to its files. Any other name takes a look at every record. */
static int search_store(void *arg)
{
	struct search *search = arg;
	fs_autofree char *id = fdi_name_key(search->name ?: "");
	fs_autofree char *prefix = fs_format("%.*s@", (int)strcspn(id, "@"), id);
	int r = search->name ? store_list(prefix, search->all, search->err) : 0;

	return r < 0 || json_array_size(search->all) ? r : store_list("", search->all, search->err);
}

static bool is_word(const char *name, size_t length, const char *text)
{
	return text && strlen(text) == length && !strncasecmp(name, text, length);
}

static bool is_named(const json_t *package, const char *name, struct fs_suggest *suggest)
{
	const char *at = strrchr(name, '@');
	struct fdi_version wanted, version;
	bool versioned = at && fdi_version_parse(at + 1, false, &wanted);
	size_t length = versioned ? (size_t)(at - name) : strlen(name), i;
	bool named = is_word(name, length, fs_json_get_string(package, "package_id")) ||
		     is_word(name, length, fs_json_get_string(package, "file"));
	json_t *type;

	json_array_foreach(json_object_get(package, "device_types"), i, type) {
		named |= is_word(name, length, fs_json_get_string(type, "name"));
		fs_suggest_offer(suggest, fs_json_get_string(type, "name") ?: "");
	}
	fdi_version_parse(fs_json_get_string(package, "version"), false, &version);
	return named && (!versioned || !fdi_version_compare(&wanted, &version));
}

static int compare_key(const json_t *a, const json_t *b, const char *key)
{
	return strcasecmp(fs_json_get_string(a, key) ?: "", fs_json_get_string(b, key) ?: "");
}

static int by_version(const void *a, const void *b)
{
	const json_t *first = *(json_t *const *)a, *second = *(json_t *const *)b;
	int order = !!fs_json_get(first, "file") - !!fs_json_get(second, "file");

	order = order ?: compare_key(first, second, "package_id");
	return order ?: fdi_package_compare(first, second);
}

static int by_name(const void *a, const void *b)
{
	return compare_key(*(json_t *const *)a, *(json_t *const *)b, "name") ?: by_version(a, b);
}

int shelf_list(const char *name, json_t **packages, struct fs_error *err)
{
	fs_autojson json_t *all = json_array();
	struct search search = { name, all, err };
	struct fs_suggest suggest = { .typed = name };
	fs_autofree json_t **found = NULL;
	size_t i, count = 0;
	json_t *package;
	int r = fs_task_offload(search_store, &search);

	if (r < 0)
		return r;
	service_add_packages(NULL, all);
	json_array_extend(all, (json_t *)given_packages());
	json_array_foreach(all, i, package)
		if (!name || is_named(package, name, &suggest))
			*fs_append(found, count) = package;
	if (name && !count)
		return fs_fail(err, -ENOENT,
			       "no package \"%s\" is installed or given with --package%s", name,
			       fs_suggest_text(&suggest));
	if (count)
		qsort(found, count, sizeof(json_t *), name ? by_version : by_name);
	*packages = json_array();
	for (i = 0; i < count; i++)
		json_array_append(*packages, found[i]);
	return 0;
}

int shelf_pick(const char *name, json_t **package, struct fs_error *err)
{
	fs_autojson json_t *found = NULL;
	json_t *first, *last;
	int r;

	if (!name && json_array_size(given_packages()) != 1)
		return fs_fail(err, -EINVAL,
			       "name a package; \"fieldctl package list\" shows them");
	if (!name) {
		*package = json_incref(json_array_get(given_packages(), 0));
		return 0;
	}
	r = shelf_list(name, &found, err);
	if (r < 0)
		return r;
	first = json_array_get(found, 0);
	last = json_array_get(found, json_array_size(found) - 1);
	if (!fs_json_get(last, "file") &&
	    !json_equal(json_object_get(first, "package_id"), json_object_get(last, "package_id")))
		return fs_fail(err, -ENOTUNIQ, "several packages have \"%s\"; name one by its id",
			       name);
	*package = json_incref(last);
	return 0;
}

static char *explain(const struct fdi_identity *identity, const json_t *candidates)
{
	fs_autobuf struct fs_buf text = { 0 };
	json_t *candidate;
	size_t i;

	json_array_foreach(candidates, i, candidate) {
		const json_t *choice = json_object_get(candidate, "package");

		if (fs_json_get_bool(candidate, "chosen"))
			return fs_format("%s %s %s", fs_json_get_string(choice, "name"),
					 fs_json_get_string(choice, "version"),
					 fs_json_get_string(candidate, "reason"));
	}
	fs_buf_printf(&text,
		      "no package is for %s manufacturer 0x%04" PRIx64 ", device type 0x%04" PRIx64,
		      identity->protocol, identity->manufacturer, identity->device_type);
	fs_buf_printf(&text, ", device revision %" PRId64, identity->revision);
	if (identity->lowest_revision < identity->revision)
		fs_buf_printf(&text, " or down to %" PRId64 " (COMPATIBILITY_REV)",
			      identity->lowest_revision);
	return fs_buf_take(&text);
}

int shelf_match(const json_t *device, struct shelf_match *match, struct fs_error *err)
{
	fs_autojson json_t *packages = json_copy((json_t *)given_packages());
	fs_autofree char *key = NULL;
	struct fdi_identity identity;
	struct fs_error problem;
	size_t chosen;
	int r;

	match->candidates = json_array();
	if (fdi_identity_of(device, &identity, &problem) < 0) {
		match->reason = fs_strdup(problem.message);
		return 0;
	}
	r = store_look_up(&identity, packages, err);
	if (r < 0)
		return r;
	key = fdi_identity_key(&identity);
	service_add_packages(key, packages);
	match->choice = fdi_match(&identity, packages, &chosen, match->candidates);
	if (match->choice)
		match->package = json_incref(json_array_get(packages, chosen));
	match->reason = explain(&identity, match->candidates);
	return 0;
}

void shelf_match_clear(struct shelf_match *match)
{
	json_decref(match->package);
	json_decref(match->choice);
	json_decref(match->candidates);
	free(match->reason);
}

int shelf_open(const json_t *package, struct model **bare, struct fs_error *err)
{
	const char *file = fs_json_get_string(package, "file");
	int fd;

	*bare = NULL;
	if (!file)
		return (service_owns(package) ? service_open : store_open)(package, err);
	fd = given_find(file, bare);
	if (fd < 0)
		return fs_fail(err, -EINVAL, "%s is a bare description and no package", file);
	fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	return fd < 0 ? fs_fail_errno(err, "cannot open %s", file) : fd;
}

int shelf_read(const json_t *summary, int fd, const char *trust, struct fdi_package **package,
	       struct fs_error *err)
{
	int r = fs_json_get(summary, "sha256") ? store_check(summary, fd, err) : 0;

	return r ?: fdi_package_open(fd, trust, package, err);
}
