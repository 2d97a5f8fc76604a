/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Files and descriptors. Messages name the path. */
#pragma once

#include <stdio.h>
#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

/* Closes *@fd unless it is negative, sets it to -1 and keeps errno. */
void fs_close(int *fd);
#define fs_autoclose fs_scoped(fs_close)

static inline int fs_take_fd(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}

FS_DEFINE_CLEANUP(FILE *, fclose);

/* Append all there is to @buf, or fail with -ENOBUFS beyond @limit bytes. */
int fs_read_fd(int fd, size_t limit, struct fs_buf *buf, struct fs_error *err);
int fs_read_file(const char *path, size_t limit, struct fs_buf *buf, struct fs_error *err);

/* Reads a file through fs_text_decode(). The caller frees *@text. */
int fs_read_text_file(const char *path, size_t limit, char **text, struct fs_error *err);

/* Gives 0 or -errno. */
int fs_write_all(int fd, const void *data, size_t size);

/*
 * Replaces a file so that a crash or a full disk leaves the old content or the new. What a killed
 * writer leaves behind is named ".NAME.new", and the next writer reuses it.
 */
int fs_replace_file(const char *path, const void *data, size_t size, mode_t mode,
		    struct fs_error *err);

/* The same, for the user and group of @owner unless that is NULL. */
struct stat;
int fs_replace_file_for(const char *path, const void *data, size_t size, mode_t mode,
			const struct stat *owner, struct fs_error *err);

/* Makes a rename or removal in the folder that holds @path durable. */
int fs_sync_parent(const char *path, struct fs_error *err);

/* Makes a folder and its parents. */
int fs_make_folders(const char *path, mode_t mode, struct fs_error *err);
