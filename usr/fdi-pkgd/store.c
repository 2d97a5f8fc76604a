// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/store.h"

#include <dirent.h>
#include <fcntl.h>
#include <openssl/evp.h>
#include <sys/file.h>
#include <unistd.h>

#include "fdi-pkgd/pkgd.h"
#include "fdi/check.h"
#include "fdi/report.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/hex.h"
#include "util/text.h"

#define STORE_FORMAT 1
#define PIECE_SIZE 65536
#define FOLDER_MODE 0755
#define FILE_MODE 0644
/* Of the different device types in one package. */
#define KEYS_MAX 1024

FS_DEFINE_CLEANUP(DIR *, closedir);
FS_DEFINE_CLEANUP(EVP_MD_CTX *, EVP_MD_CTX_free);

char *store_name(const json_t *package)
{
	char text[FDI_VERSION_TEXT_SIZE];
	struct fdi_version version;

	fdi_version_parse(fs_json_get_string(package, "version"), false, &version);
	return fs_format("%s@%s", fs_json_get_string(package, "package_id") ?: "",
			 fdi_version_format(text, &version));
}

static char *path_of(const char *name, const char *extension)
{
	return fs_format("%s/store/%s.%s", pkgd_state_folder(), name, extension);
}

static char *index_folder(const char *key)
{
	return fs_format("%s/index/%s", pkgd_state_folder(), key);
}

/* Also copies the file, unless @copy is -1. */
static int hash_file(int fd, int copy, char **sha256, struct fs_error *err)
{
	fs_cleanup(EVP_MD_CTX_free) EVP_MD_CTX *context = EVP_MD_CTX_new();
	fs_autofree uint8_t *piece = fs_calloc(1, PIECE_SIZE);
	unsigned int size = 0;
	uint64_t offset = 0;
	ssize_t n;

	EVP_DigestInit(context, EVP_sha256());
	while ((n = TEMP_FAILURE_RETRY(pread(fd, piece, PIECE_SIZE, (off_t)offset))) > 0) {
		offset += (uint64_t)n;
		if (offset > FDI_SIZE_MAX)
			return fs_fail(err, -ENOBUFS, "the file has grown beyond the limit");
		if (copy >= 0 && fs_write_all(copy, piece, (size_t)n) < 0)
			return fs_fail_errno(err, "cannot write to %s", pkgd_state_folder());
		EVP_DigestUpdate(context, piece, (size_t)n);
	}
	if (n < 0)
		return fs_fail_errno(err, "cannot read the package");
	EVP_DigestFinal(context, piece, &size);
	*sha256 = fs_hex(piece, size);
	return 0;
}

/* Gives 0 and no package if it is not installed, or goes away meanwhile. */
static int read_summary(const char *name, json_t **package, struct fs_error *err)
{
	fs_autofree char *file = path_of(name, "fdix");
	fs_autofree char *summary = path_of(name, "json");
	int r = access(file, F_OK) < 0 ? 0 : pkgd_load(summary, STORE_FORMAT, package, err);

	if (r >= 0 || access(file, F_OK) < 0)
		return 0;
	return fs_fail(err, -EBADMSG, "%s; add the package %s again", err->message, file);
}

static int collect(const char *path, const char *prefix, const char *suffix, json_t *packages,
		   struct fs_error *err)
{
	fs_cleanup(closedir) DIR *folder = opendir(path);
	const struct dirent *entry;

	if (!folder)
		return errno == ENOENT ? 0 : fs_fail_errno(err, "cannot read %s", path);
	while ((entry = readdir(folder))) {
		size_t length =
			strlen(entry->d_name) - FS_MIN(strlen(suffix), strlen(entry->d_name));
		fs_autofree char *name = fs_strndup(entry->d_name, length);
		json_t *package = NULL;
		int r;

		if (*name == '.' || !fs_after_prefix(name, prefix) ||
		    !fs_streq(entry->d_name + length, suffix))
			continue;
		r = read_summary(name, &package, err);
		if (r < 0)
			return r;
		if (package)
			json_array_append_new(packages, package);
	}
	return 0;
}

int store_list(const char *prefix, json_t *packages, struct fs_error *err)
{
	fs_autofree char *path = fs_format("%s/store", pkgd_state_folder());

	return collect(path, prefix, ".fdix", packages, err);
}

int store_look_up(const struct fdi_identity *identity, json_t *packages, struct fs_error *err)
{
	fs_autofree char *key = fdi_identity_key(identity);
	fs_autofree char *path = index_folder(key);

	return collect(path, "", "", packages, err);
}

/* Writers take turns. Gives the descriptor that holds the lock. */
static int lock_store(struct fs_error *err)
{
	fs_autofree char *store = fs_format("%s/store", pkgd_state_folder());
	fs_autofree char *path = path_of("", "lock");
	fs_autoclose int lock = -1;
	int r = fs_make_folders(store, FOLDER_MODE, err) ?: fs_sync_parent(store, err);

	if (r < 0)
		return r;
	lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
	if (lock < 0 || TEMP_FAILURE_RETRY(flock(lock, LOCK_EX)) < 0)
		return fs_fail_errno(err, "cannot lock %s", path);
	return fs_take_fd(&lock);
}

static int write_index(const json_t *package, const char *name, struct fs_error *err)
{
	fs_autojson json_t *keys = fdi_package_keys(package);
	const char *key;
	json_t *value;

	if (json_object_size(keys) > KEYS_MAX)
		return fs_fail(err, -ENOBUFS, "the package has more than %d device types",
			       KEYS_MAX);
	json_object_foreach(keys, key, value) {
		fs_autofree char *folder = index_folder(key);
		fs_autofree char *path = fs_format("%s/%s", folder, name);
		int r = fs_make_folders(folder, FOLDER_MODE, err) ?: fs_sync_parent(folder, err);

		r = r ?: fs_replace_file(path, "", 0, FILE_MODE, err);
		if (r < 0)
			return r;
	}
	return 0;
}

/* What is left of a package that is not installed does no harm, so this cannot fail. */
static void tidy_up(const json_t *package, const char *name)
{
	fs_autojson json_t *keys = fdi_package_keys(package);
	fs_autofree char *summary = path_of(name, "json");
	const char *key;
	json_t *value;

	json_object_foreach(keys, key, value) {
		fs_autofree char *folder = index_folder(key);
		fs_autofree char *path = fs_format("%s/%s", folder, name);

		unlink(path);
		rmdir(folder);
	}
	unlink(summary);
}

/* The client's file is only looked at, so that a bad one is refused before anything is written. */
static int examine(struct store_addition *addition, int fd, struct fs_error *err)
{
	fs_cleanup(fdi_package_free) struct fdi_package *package = NULL;
	int r = fdi_package_open(fd, addition->trust, &package, err) ?:
			fdi_package_usable(package, err);

	if (r < 0)
		return r;
	if (package->integrity < addition->at_least)
		return fs_fail(err, -EACCES, "the package is not added, since %s", package->reason);
	if (fd == addition->fd)
		return 0;
	fdi_package_check(package);
	addition->package = fdi_report_summary(package);
	addition->warnings = fdi_findings_to_json(&package->findings, FDI_WARNING, FDI_VIOLATION);
	return 0;
}

/* Adding the same file again mends the store's copy and its record. */
static int commit(struct store_addition *addition, const char *incoming, const char *sha256,
		  struct fs_error *err)
{
	fs_autofree char *name = store_name(addition->package);
	fs_autofree char *file = path_of(name, "fdix");
	fs_autofree char *summary = path_of(name, "json");
	fs_autojson json_t *record = NULL, *present = NULL;
	int r;

	addition->added = access(file, F_OK) < 0;
	if (read_summary(name, &present, err) >= 0 && present &&
	    !fs_streq(fs_json_get_string(present, "sha256"), sha256))
		return fs_fail(err, -EEXIST, "%s is installed with other content; remove it first",
			       name);
	fs_json_set_string(addition->package, "sha256", sha256);
	record = json_copy(addition->package);
	fs_json_set_int(record, "format", STORE_FORMAT);
	r = fs_json_save(summary, record, FILE_MODE, err) ?:
							    write_index(addition->package, name, err);
	if (r >= 0 && rename(incoming, file) < 0)
		r = fs_fail_errno(err, "cannot write %s", file);
	if (r < 0 && addition->added)
		tidy_up(addition->package, name);
	return r ?: fs_sync_parent(file, err);
}

int store_add(struct store_addition *addition, struct fs_error *err)
{
	fs_autofree char *incoming = path_of("", "incoming");
	fs_autofree char *sha256 = NULL;
	fs_autoclose int lock = -1;
	fs_autoclose int copy = -1;
	int r = examine(addition, addition->fd, err);

	if (r < 0)
		return r;
	lock = lock_store(err);
	if (lock < 0)
		return lock;
	copy = open(incoming, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, FILE_MODE);
	if (copy < 0)
		return fs_fail_errno(err, "cannot write %s", incoming);
	/* The client can still change its file, so what counts is the verdict on the copy. */
	r = hash_file(addition->fd, copy, &sha256, err) ?: examine(addition, copy, err);
	if (r >= 0 && fsync(copy) < 0)
		r = fs_fail_errno(err, "cannot write %s", incoming);
	r = r ?: commit(addition, incoming, sha256, err);
	if (r < 0)
		unlink(incoming);
	return r;
}

int store_remove(const json_t *package, struct fs_error *err)
{
	fs_autofree char *name = store_name(package);
	fs_autofree char *file = path_of(name, "fdix");
	fs_autoclose int lock = lock_store(err);
	int r;

	if (lock < 0)
		return lock;
	if (unlink(file) < 0)
		return fs_fail_errno(err, "cannot remove %s", file);
	r = fs_sync_parent(file, err);
	if (r >= 0)
		tidy_up(package, name);
	return r;
}

int store_open(const json_t *package, struct fs_error *err)
{
	fs_autofree char *name = store_name(package);
	fs_autofree char *file = path_of(name, "fdix");
	int fd = open(file, O_RDONLY | O_CLOEXEC);

	return fd < 0 ? fs_fail_errno(err, "cannot open %s", file) : fd;
}

int store_check(const json_t *package, int fd, struct fs_error *err)
{
	fs_autofree char *name = store_name(package);
	fs_autofree char *sha256 = NULL;
	int r = hash_file(fd, -1, &sha256, err);

	if (r >= 0 && !fs_streq(sha256, fs_json_get_string(package, "sha256")))
		return fs_fail(err, -EBADMSG,
			       "the package %s was altered in the store; add it again", name);
	return r;
}
