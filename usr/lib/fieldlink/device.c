// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldlink/device.h"

#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "util/alloc.h"
#include "util/file.h"

#define VIRTUAL_PATH "/dev/" FIELDLINK_VIRTUAL_NODE
#define OPEN_FLAGS (O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)

_Static_assert(offsetof(struct fieldlink_frame, data) == sizeof(struct fieldlink_record),
	       "the data follows the record");

const char *const fieldlink_protocol_names[] = { "hart", "h1", NULL };

static bool is_numbered(const char *path, const char *prefix)
{
	size_t length = strlen(prefix);

	return !strncmp(path, prefix, length) && path[length] &&
	       !path[length + strspn(path + length, "0123456789")];
}

enum fieldlink_protocol_id fieldlink_path_protocol(const char *path)
{
	fs_autofree char *real = realpath(path, NULL);

	if (is_numbered(real ?: path, "/dev/hart"))
		return FIELDLINK_PROTOCOL_HART;
	return is_numbered(real ?: path, "/dev/h1-") ? FIELDLINK_PROTOCOL_H1 : 0;
}

int fieldlink_fail_unloaded(struct fs_error *err)
{
	return fs_fail(err, -ENOTSUP,
		       "the fieldlink module is not loaded; run 'modprobe fieldlink' as root");
}

static int fail_to_open(const char *path, struct fs_error *err)
{
	if (errno == EACCES || errno == EPERM)
		return fs_fail(err, -EACCES,
			       "no permission to open %s; check that you are in its group", path);
	if (errno == EMFILE)
		return fs_fail(err, -ENOBUFS,
			       "cannot open %s: too many open files; a link allows %d", path,
			       FIELDLINK_FILES_MAX);
	if (errno != ENOENT && errno != ENODEV && errno != ENXIO)
		return fs_fail_errno(err, "cannot open %s", path);
	if (access("/sys/class/fieldlink", F_OK) < 0)
		return fs_fail_within(err, fieldlink_fail_unloaded(err), "%s does not exist", path);
	return fs_fail(
		err, -ENOENT,
		"%s does not exist; check that the modem is plugged in, and attached with 'fieldctl link attach'",
		path);
}

int fieldlink_open(const char *path, enum fieldlink_protocol_id protocol,
		   struct fieldlink_info *info, struct fs_error *err)
{
	fs_autoclose int fd = open(path, OPEN_FLAGS);

	if (fd < 0)
		return fail_to_open(path, err);
	if (ioctl(fd, FIELDLINK_IOC_INFO, info) < 0 || info->protocol != protocol)
		return fs_fail(err, -EINVAL, "%s is not a %s link of the fieldlink module", path,
			       fieldlink_protocol_names[protocol - 1]);
	return fs_take_fd(&fd);
}

int fieldlink_open_virtual(enum fieldlink_protocol_id protocol, uint32_t flags,
			   struct fieldlink_info *info, struct fs_error *err)
{
	struct fieldlink_attach attach = { .protocol = protocol, .flags = flags };
	fs_autoclose int fd = open(VIRTUAL_PATH, OPEN_FLAGS);

	if (fd < 0)
		return fail_to_open(VIRTUAL_PATH, err);
	if (ioctl(fd, FIELDLINK_IOC_ATTACH, &attach) < 0)
		return fs_fail_errno(err, "cannot make a link of a virtual card");
	*info = attach.info;
	return fs_take_fd(&fd);
}

int fieldlink_read(int fd, struct fieldlink_frame *frame)
{
	ssize_t size = read(fd, frame, sizeof(*frame));

	if (size < 0)
		return -errno;
	return size ? 0 : -ENODEV;
}

int fieldlink_write(int fd, const struct fieldlink_record *record, const void *data)
{
	struct fieldlink_frame frame;

	if (record->length > sizeof(frame.data))
		return -EMSGSIZE;
	frame.record = *record;
	frame.record.kind = FIELDLINK_KIND_REQUEST;
	memcpy(frame.data, data, record->length);
	return write(fd, &frame, sizeof(*record) + record->length) < 0 ? -errno : 0;
}

int fieldlink_listen(int fd, uint32_t kinds)
{
	return ioctl(fd, FIELDLINK_IOC_LISTEN, &kinds) < 0 ? -errno : 0;
}

int fieldlink_cancel(int fd, uint64_t cookie)
{
	return ioctl(fd, FIELDLINK_IOC_CANCEL, &cookie) < 0 ? -errno : 0;
}

const char *fieldlink_error_text(uint16_t errors)
{
	/* Causes stand before what follows from them. */
	static const struct {
		uint16_t bit;
		const char *text;
	} texts[] = {
		{ FIELDLINK_ERROR_COLLISION, "collision" },
		{ FIELDLINK_ERROR_JABBER, "jabber" },
		{ FIELDLINK_ERROR_OVERRUN, "overrun" },
		{ FIELDLINK_ERROR_PARITY, "parity error" },
		{ FIELDLINK_ERROR_FRAMING, "framing error" },
		{ FIELDLINK_ERROR_GAP, "cut off" },
		{ FIELDLINK_ERROR_CHECK, "wrong check value" },
		{ FIELDLINK_ERROR_NOISE, "noise" },
	};

	FS_ARRAY_FOREACH(entry, texts)
		if (errors & entry->bit)
			return entry->text;
	return errors ? "damaged" : NULL;
}
