// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/archive.h"

#include <endian.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zip.h>

#include "util/alloc.h"
#include "util/file.h"

#define PIECE_SIZE 65536
/* Some callers want only a header. */
#define FIRST_PIECE_SIZE 512
/* libzip holds the whole directory in memory before its entries can be counted. */
#define DIRECTORY_MAX (4 << 20)
#define DIRECTORY_ENTRY_SIZE 46
#define ZIP64_END_MARK "PK\6\6"
#define ZIP64_END_COUNT_AT 32
/* Deflate adds far less than this to data that it cannot shrink. */
#define PACKED_SIZE_MAX(size) (2 * (size) + 1024)
/* 1 January 1980, the first date that zip can hold. */
#define DOS_FIRST_DATE 0x21

struct fdi_archive {
	/* NULL while libzip reads the directory. */
	zip_t *zip;
	int fd;
	uint64_t size;
	uint64_t offset;
	/* The bytes that libzip may still read. */
	uint64_t allowance;
	zip_error_t error;
};

FS_DEFINE_CLEANUP(struct fdi_archive *, fdi_archive_free);
FS_DEFINE_CLEANUP(zip_file_t *, zip_fclose);
FS_DEFINE_CLEANUP(zip_source_t *, zip_source_free);
FS_DEFINE_CLEANUP(zip_t *, zip_discard);

/* libzip makes room for all the entries that a zip64 record announces before it reads any. */
static bool announces_too_many(const struct fdi_archive *archive, const uint8_t *data, size_t size)
{
	for (size_t at = 0; at + ZIP64_END_COUNT_AT + sizeof(uint64_t) <= size; at++) {
		uint64_t count;

		if (memcmp(data + at, ZIP64_END_MARK, strlen(ZIP64_END_MARK)) != 0)
			continue;
		memcpy(&count, data + at + ZIP64_END_COUNT_AT, sizeof(count));
		count = le64toh(count);
		if (count > UINT16_MAX && count <= archive->size / DIRECTORY_ENTRY_SIZE)
			return true;
	}
	return false;
}

static zip_int64_t read_source(struct fdi_archive *archive, void *data, uint64_t size)
{
	ssize_t n = TEMP_FAILURE_RETRY(pread(archive->fd, data, size, (off_t)archive->offset));

	if (n < 0) {
		zip_error_set(&archive->error, ZIP_ER_READ, errno);
		return -1;
	}
	if (size > archive->allowance ||
	    (!archive->zip && announces_too_many(archive, data, (size_t)n))) {
		archive->allowance = 0;
		zip_error_set(&archive->error, ZIP_ER_READ, EFBIG);
		return -1;
	}
	archive->offset += (uint64_t)n;
	archive->allowance -= (uint64_t)n;
	return n;
}

static zip_int64_t serve_source(void *context, void *data, zip_uint64_t size,
				zip_source_cmd_t command)
{
	struct fdi_archive *archive = context;
	zip_stat_t *status = data;
	zip_int64_t offset;

	switch (command) {
	case ZIP_SOURCE_READ:
		return read_source(archive, data, size);
	case ZIP_SOURCE_SEEK:
		offset = zip_source_seek_compute_offset(archive->offset, archive->size, data, size,
							&archive->error);
		if (offset < 0)
			return -1;
		archive->offset = (uint64_t)offset;
		return 0;
	case ZIP_SOURCE_TELL:
		return (zip_int64_t)archive->offset;
	case ZIP_SOURCE_STAT:
		status->size = archive->size;
		status->valid |= ZIP_STAT_SIZE;
		return sizeof(*status);
	case ZIP_SOURCE_ERROR:
		return zip_error_to_data(&archive->error, data, size);
	case ZIP_SOURCE_SUPPORTS:
		return ZIP_SOURCE_SUPPORTS_SEEKABLE;
	default:
		return 0;
	}
}

static int open_zip(struct fdi_archive *archive, struct fs_error *err)
{
	zip_source_t *source;
	zip_error_t error;
	int r = 0;

	zip_error_init(&error);
	source = zip_source_function_create(serve_source, archive, &error);
	archive->allowance = DIRECTORY_MAX;
	archive->zip = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
	if (!archive->zip)
		zip_source_free(source);
	if (!archive->allowance || (archive->zip && fdi_archive_count(archive) > FDI_ENTRIES_MAX))
		r = fs_fail(err, -ENOBUFS, "too many parts; the limit is %d", FDI_ENTRIES_MAX);
	else if (!archive->zip)
		r = fs_fail(err, -EBADMSG, "not a zip file, or one that is cut short (%s)",
			    zip_error_strerror(&error));
	zip_error_fini(&error);
	archive->allowance = UINT64_MAX;
	return r;
}

/*
 * Reading stops at the declared sizes, so these bound the work, even if entries overlap. The packed
 * size counts too, since deflate can go on and on without giving a byte.
 */
static int check_entries(struct fdi_archive *archive, struct fs_error *err)
{
	uint64_t limit = FS_CLAMP(archive->size * FDI_RATIO_MAX, FDI_SIZE_FREE, FDI_SIZE_MAX);
	uint64_t total = 0;

	for (size_t i = 0; i < fdi_archive_count(archive); i++) {
		zip_stat_t entry;

		if (zip_stat_index(archive->zip, i, 0, &entry) < 0)
			return fs_fail(err, -EBADMSG, "%s", zip_strerror(archive->zip));
		if (entry.encryption_method != ZIP_EM_NONE)
			return fs_fail(err, -EBADMSG, "%s is encrypted", entry.name);
		if (entry.comp_method != ZIP_CM_STORE && entry.comp_method != ZIP_CM_DEFLATE)
			return fs_fail(err, -EBADMSG,
				       "%s is packed by method %u; a package may use only deflate",
				       entry.name, entry.comp_method);
		if (entry.size > limit - total)
			return fs_fail(err, -ENOBUFS,
				       "refused as a zip bomb: with %s, %" PRIu64
				       " bytes would unpack to more than the limit of %" PRIu64,
				       entry.name, archive->size, limit);
		if (entry.comp_size > PACKED_SIZE_MAX(entry.size))
			return fs_fail(
				err, -EBADMSG,
				"%s is far larger packed than it declares unpacked: damaged, or a zip bomb",
				entry.name);
		total += entry.size;
	}
	return 0;
}

int fdi_archive_open(int fd, struct fdi_archive **archive, struct fs_error *err)
{
	fs_cleanup(fdi_archive_free) struct fdi_archive *opened = fs_new(struct fdi_archive);
	struct stat status;
	int r;

	zip_error_init(&opened->error);
	opened->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	if (opened->fd < 0 || fstat(opened->fd, &status) < 0)
		return fs_fail_errno(err, "cannot read the package");
	if (!S_ISREG(status.st_mode))
		return fs_fail(err, -EINVAL, "a package must be a regular file");
	opened->size = (uint64_t)status.st_size;
	if (!opened->size)
		return fs_fail(err, -EBADMSG, "the file is empty");
	if (opened->size > FDI_SIZE_MAX)
		return fs_fail(err, -ENOBUFS, "larger than the limit of %" PRIu64 " bytes",
			       FDI_SIZE_MAX);
	r = open_zip(opened, err);
	if (r >= 0)
		r = check_entries(opened, err);
	if (r >= 0)
		*archive = fs_take(opened);
	return r;
}

void fdi_archive_free(struct fdi_archive *archive)
{
	if (!archive)
		return;
	if (archive->zip)
		zip_discard(archive->zip);
	zip_error_fini(&archive->error);
	fs_close(&archive->fd);
	free(archive);
}

size_t fdi_archive_count(const struct fdi_archive *archive)
{
	return (size_t)zip_get_num_entries(archive->zip, 0);
}

const char *fdi_archive_name(struct fdi_archive *archive, size_t index)
{
	return zip_get_name(archive->zip, index, ZIP_FL_ENC_GUESS) ?: "";
}

uint64_t fdi_archive_size(struct fdi_archive *archive, size_t index)
{
	zip_stat_t entry;

	return zip_stat_index(archive->zip, index, 0, &entry) < 0 ? 0 : entry.size;
}

int fdi_archive_stream(struct fdi_archive *archive, size_t index, fdi_sink_fn *sink, void *context,
		       struct fs_error *err)
{
	fs_cleanup(zip_fclose) zip_file_t *file = zip_fopen_index(archive->zip, index, 0);
	uint64_t left = fdi_archive_size(archive, index);
	fs_autofree uint8_t *piece = fs_realloc(NULL, 1, PIECE_SIZE);
	size_t wanted = FIRST_PIECE_SIZE;
	zip_int64_t n;

	if (!file)
		return fs_fail(err, -EBADMSG, "cannot be unpacked (%s)",
			       zip_strerror(archive->zip));
	/* libzip compares the check value and the size only in the read that finds the end. */
	for (; (n = zip_fread(file, piece, wanted)) > 0; wanted = PIECE_SIZE) {
		int r;

		if ((uint64_t)n > left)
			return fs_fail(err, -EBADMSG,
				       "unpacks to more than it declares: damaged, or a zip bomb");
		left -= (uint64_t)n;
		r = sink(context, piece, (size_t)n, err);
		if (r < 0)
			return r;
	}
	if (n < 0)
		return fs_fail(err, -EBADMSG, "is damaged (%s)", zip_file_strerror(file));
	return left ? fs_fail(err, -EBADMSG, "is shorter than it declares") : 0;
}

static bool add_entry(zip_t *zip, const struct fdi_archive_entry *entry)
{
	zip_source_t *source =
		zip_source_buffer(zip, entry->content->data, entry->content->size, 0);
	zip_int64_t index = source ? zip_file_add(zip, entry->name, source, ZIP_FL_ENC_UTF_8) : -1;

	if (index < 0) {
		zip_source_free(source);
		return false;
	}
	return !zip_file_set_dostime(zip, (zip_uint64_t)index, 0, DOS_FIRST_DATE, 0);
}

int fdi_archive_write(const struct fdi_archive_entry *entries, size_t count, struct fs_buf *out,
		      struct fs_error *err)
{
	fs_cleanup(zip_source_free) zip_source_t *file = zip_source_buffer_create(NULL, 0, 0, NULL);
	fs_cleanup(zip_discard) zip_t *zip = zip_open_from_source(file, ZIP_TRUNCATE, NULL);
	zip_int64_t n;

	if (!zip)
		return fs_fail(err, -ENOMEM, "cannot start a zip file");
	zip_source_keep(file);
	for (size_t i = 0; i < count; i++)
		if (!add_entry(zip, &entries[i]))
			return fs_fail(err, -EIO, "cannot pack %s: %s", entries[i].name,
				       zip_strerror(zip));
	if (zip_close(zip) < 0)
		return fs_fail(err, -EIO, "cannot pack: %s", zip_strerror(zip));
	zip = NULL;
	if (zip_source_open(file) < 0)
		return fs_fail(err, -EIO, "cannot read the zip file back");
	while ((n = zip_source_read(file, fs_buf_reserve(out, PIECE_SIZE), PIECE_SIZE)) > 0)
		fs_buf_commit(out, (size_t)n);
	zip_source_close(file);
	return n < 0 ? fs_fail(err, -EIO, "cannot read the zip file back") : 0;
}
