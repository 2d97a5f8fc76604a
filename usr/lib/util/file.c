// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/file.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/alloc.h"
#include "util/text.h"

#define READ_SIZE 65536

void fs_close(int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(*fd);
	*fd = -1;
	errno = saved;
}

int fs_read_fd(int fd, size_t limit, struct fs_buf *buf, struct fs_error *err)
{
	for (size_t total = 0; total <= limit;) {
		ssize_t n = read(fd, fs_buf_reserve(buf, READ_SIZE), READ_SIZE);

		if (n < 0 && errno == EINTR)
			continue;
		if (n < 0)
			return fs_fail_errno(err, "cannot read");
		if (!n)
			return 0;
		fs_buf_commit(buf, (size_t)n);
		total += (size_t)n;
	}
	return fs_fail(err, -ENOBUFS, "larger than the limit of %zu bytes", limit);
}

int fs_read_file(const char *path, size_t limit, struct fs_buf *buf, struct fs_error *err)
{
	fs_autoclose int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	int r;

	if (fd < 0)
		return fs_fail_errno(err, "cannot open %s", path);
	r = fs_read_fd(fd, limit, buf, err);
	return r < 0 ? fs_fail_within(err, r, "%s", path) : 0;
}

int fs_read_text_file(const char *path, size_t limit, char **text, struct fs_error *err)
{
	fs_autobuf struct fs_buf raw = { 0 };
	int r = fs_read_file(path, limit, &raw, err);

	if (r < 0)
		return r;
	r = fs_text_decode(raw.data, raw.size, text, err);
	return r < 0 ? fs_fail_within(err, r, "%s", path) : 0;
}

int fs_write_all(int fd, const void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t n = write(fd, (const char *)data + done, size - done);

		if (n < 0 && errno != EINTR)
			return -errno;
		done += n > 0 ? (size_t)n : 0;
	}
	return 0;
}

static const char *base_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

static int open_parent(const char *path)
{
	fs_autofree char *folder = fs_format("%.*s.", (int)(base_name(path) - path), path);

	return open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

int fs_sync_parent(const char *path, struct fs_error *err)
{
	fs_autoclose int folder = open_parent(path);

	if (folder < 0 || fsync(folder) < 0)
		return fs_fail_errno(err, "cannot sync the folder of %s", path);
	return 0;
}

int fs_replace_file(const char *path, const void *data, size_t size, mode_t mode,
		    struct fs_error *err)
{
	return fs_replace_file_for(path, data, size, mode, NULL, err);
}

int fs_replace_file_for(const char *path, const void *data, size_t size, mode_t mode,
			const struct stat *owner, struct fs_error *err)
{
	fs_autofree char *temporary = fs_format(".%s.new", base_name(path));
	fs_autoclose int folder = open_parent(path);
	fs_autoclose int fd = -1;
	int r;

	if (folder < 0)
		return fs_fail_errno(err, "cannot write %s", path);
	/* Writers take turns at the temporary name. Some file systems have no locks. */
	(void)flock(folder, LOCK_EX);
	unlinkat(folder, temporary, 0);
	fd = openat(folder, temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	if (fd < 0)
		return fs_fail_errno(err, "cannot write %s", path);
	if ((owner && fchown(fd, owner->st_uid, owner->st_gid) < 0) ||
	    fs_write_all(fd, data, size) < 0 || fsync(fd) < 0 ||
	    renameat(folder, temporary, folder, base_name(path)) < 0 || fsync(folder) < 0) {
		r = fs_fail_errno(err, "cannot write %s", path);
		unlinkat(folder, temporary, 0);
		return r;
	}
	return 0;
}

int fs_make_folders(const char *path, mode_t mode, struct fs_error *err)
{
	for (const char *end = path; *end;) {
		fs_autofree char *part = NULL;

		end = strchrnul(end + 1, '/');
		part = fs_strndup(path, (size_t)(end - path));
		if (access(part, F_OK) < 0 && mkdir(part, mode) < 0 && errno != EEXIST)
			return fs_fail_errno(err, "cannot make the folder %s", part);
	}
	return 0;
}
