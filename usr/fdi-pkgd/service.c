// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/service.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "daemon/log.h"
#include "fdi-pkgd/store.h"
#include "fdi/match.h"
#include "ipc/client.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/text.h"

struct loan {
	json_t *package;
	/* The copy, or -1 until it is needed. */
	int fd;
};

static struct fs_client *service;
static struct fs_mutex turn;
static bool listed;
static struct loan *loans;
static size_t n_loans;

void service_start(const char *address)
{
	service = address ? fs_client_new(address, "fdi-pkgd") : NULL;
}

void service_stop(void)
{
	for (size_t i = 0; i < n_loans; i++) {
		json_decref(loans[i].package);
		fs_close(&loans[i].fd);
	}
	free(fs_take(loans));
	n_loans = 0;
	fs_client_free(fs_take(service));
}

/* --link must work while the service does not, so a failure is only told. */
static json_t *ask_list(const char *method, const char *key)
{
	fs_autojson json_t *reply = NULL;
	struct fs_error err;
	int r = fs_client_call(service, method, NULL, &reply, &err);

	if (r < 0 && r != -ECANCELED)
		fs_log(LOG_ERR, "going on without the service's %s: %s", key, err.message);
	return r < 0 ? NULL : json_incref(json_object_get(reply, key));
}

/* A private daemon lasts for one command, so it asks once. */
static void list_packages(void)
{
	fs_autojson json_t *packages = NULL;
	json_t *package;
	size_t i;

	if (!service || fs_mutex_lock(&turn) < 0)
		return;
	if (!listed)
		packages = ask_list("io.fieldstack.Package.List", "packages");
	listed = true;
	json_array_foreach(packages, i, package)
		if (!fs_json_get(package, "file"))
			*fs_append(loans, n_loans) = (struct loan){ json_incref(package), -1 };
	fs_mutex_unlock(&turn);
}

static bool has_twin(const json_t *list, size_t count, const json_t *item,
		     bool (*same)(const json_t *a, const json_t *b))
{
	for (size_t i = 0; i < count; i++)
		if (same(json_array_get(list, i), item))
			return true;
	return false;
}

static bool same_package(const json_t *a, const json_t *b)
{
	return !fdi_package_compare(a, b);
}

static bool has_key(const json_t *package, const char *key)
{
	fs_autojson json_t *keys = fdi_package_keys(package);

	return json_object_get(keys, key);
}

void service_add_packages(const char *key, json_t *packages)
{
	size_t own = json_array_size(packages);

	list_packages();
	for (size_t i = 0; i < n_loans; i++)
		if ((!key || has_key(loans[i].package, key)) &&
		    !has_twin(packages, own, loans[i].package, same_package))
			json_array_append(packages, loans[i].package);
}

static struct loan *loan_of(const json_t *package)
{
	for (size_t i = 0; i < n_loans; i++)
		if (loans[i].package == package)
			return &loans[i];
	return NULL;
}

bool service_owns(const json_t *package)
{
	return loan_of(package);
}

static int fetch(struct loan *loan, struct fs_error *err)
{
	fs_autoclose int copy = memfd_create("package", MFD_CLOEXEC);
	fs_autofree char *name = store_name(loan->package);
	int r;

	if (copy < 0)
		return fs_fail_errno(err, "cannot copy the package %s", name);
	r = fs_client_call_fds(service, "io.fieldstack.Package.Export",
			       json_pack("{ss}", "package", name), &copy, 1, NULL, err);
	if (r < 0)
		return r;
	lseek(copy, 0, SEEK_SET);
	loan->fd = fs_take_fd(&copy);
	return 0;
}

int service_open(const json_t *package, struct fs_error *err)
{
	struct loan *loan = loan_of(package);
	int r = fs_mutex_lock(&turn);

	if (r < 0)
		return fs_fail(err, r, "cancelled");
	r = loan->fd < 0 ? fetch(loan, err) : 0;
	fs_mutex_unlock(&turn);
	if (r < 0)
		return r;
	r = fcntl(loan->fd, F_DUPFD_CLOEXEC, 0);
	return r < 0 ? fs_fail_errno(err, "cannot open the service's package") : r;
}

static bool same_set(const json_t *a, const json_t *b)
{
	return fs_streq(fs_json_get_string(a, "name"), fs_json_get_string(b, "name"));
}

void service_add_sets(json_t *sets)
{
	fs_autojson json_t *theirs =
		service ? ask_list("io.fieldstack.Offline.List", "sets") : NULL;
	size_t own = json_array_size(sets), i;
	json_t *set;

	json_array_foreach(theirs, i, set)
		if (!has_twin(sets, own, set, same_set))
			json_array_append(sets, set);
}

int service_read_set(const char *name, json_t **record, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int r = service ? fs_client_call(service, "io.fieldstack.Offline.Export",
					 json_pack("{so}", "name", fs_json_string(name)), &reply,
					 err) :
			  -ENOENT;

	if (r >= 0)
		*record = json_incref(json_object_get(reply, "record"));
	return r;
}
