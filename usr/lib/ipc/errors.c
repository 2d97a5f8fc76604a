// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "ipc/errors.h"

#include <string.h>

#include "util/alloc.h"

#define OURS(name) "io.fieldstack.Error." name
#define VARLINK(name) "org.varlink.service." name

/* Each way, the first match counts. */
static const struct {
	int number;
	const char *name;
} errors[] = {
	{ EINVAL, OURS("InvalidArgument") },
	{ ERANGE, OURS("InvalidArgument") },
	{ ENOENT, OURS("NotFound") },
	{ ENOTUNIQ, OURS("Ambiguous") },
	{ EEXIST, OURS("Exists") },
	{ EACCES, OURS("PermissionDenied") },
	{ EPERM, OURS("PermissionDenied") },
	{ ENOTSUP, OURS("NotSupported") },
	{ EINPROGRESS, OURS("ConfirmationRequired") },
	{ ETIMEDOUT, OURS("NoResponse") },
	{ EBUSY, OURS("Busy") },
	{ EBADMSG, OURS("Damaged") },
	{ EREMOTEIO, OURS("DeviceError") },
	{ ENOLINK, OURS("LinkDown") },
	{ ENOBUFS, OURS("LimitExceeded") },
	{ ECONNRESET, OURS("Unavailable") },
	{ ECANCELED, OURS("Cancelled") },
	{ EINVAL, VARLINK("InvalidParameter") },
	{ EINVAL, VARLINK("ExpectedMore") },
	{ ENOTSUP, VARLINK("InterfaceNotFound") },
	{ ENOTSUP, VARLINK("MethodNotFound") },
	{ ENOTSUP, VARLINK("MethodNotImplemented") },
};

const char *fs_error_name(int code)
{
	FS_ARRAY_FOREACH(error, errors) {
		if (error->number == -code)
			return error->name;
	}
	return OURS("Failed");
}

/* A negative errno value; -EIO for a name that is not known. */
static int error_code(const char *name)
{
	FS_ARRAY_FOREACH(error, errors) {
		if (!strcmp(error->name, name))
			return -error->number;
	}
	return -EIO;
}

int fs_error_from_reply(const json_t *message, const char *service, struct fs_error *err)
{
	const char *error = fs_json_get_string(message, "error");
	const json_t *params = fs_json_get(message, "parameters");
	const char *words = fs_json_get_string(params, "message");
	fs_autofree char *particulars = NULL;

	if (!error)
		return 0;
	if (words)
		return fs_fail(err, error_code(error), "%s", words);
	particulars = fs_json_text(params);
	return fs_fail(err, error_code(error), "%s refused the call: %s %s", service, error,
		       particulars);
}

int fs_error_unreachable(int number, const char *service, const char *path, struct fs_error *err)
{
	if (number == EACCES || number == EPERM)
		return fs_fail(
			err, -EACCES,
			"no permission to use %s at %s; join the group 'fieldstack' and log in again",
			service, path);
	return fs_fail(err, -ECONNRESET, "cannot reach %s at %s (%s); check that it is running",
		       service, path, strerror(number));
}
