// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldbusd/audit.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "daemon/log.h"
#include "daemon/paths.h"
#include "fieldbusd/core.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/text.h"

#define MAX_FILE_SIZE (4 << 20)

bool bus_is_private;

static int append_to_file(const char *message, struct fs_error *err)
{
	fs_autofree char *folder = fs_state_path(FS_SERVICE_BUS);
	fs_autofree char *path = fs_format("%s/writes.log", folder);
	fs_autofree char *older = fs_format("%s.1", path);
	fs_autofree char *safe = fs_text_printable(message);
	char time[FS_TIME_TEXT_SIZE];
	fs_autofree char *line = fs_format("%s %s\n", fs_format_utc(time, fs_realtime_us()), safe);
	fs_autoclose int fd = -1;
	struct stat status;
	int r = fs_make_folders(folder, 0755, err);

	if (r < 0)
		return r;
	if (!stat(path, &status) && status.st_size > MAX_FILE_SIZE)
		rename(path, older);
	fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
	if (fd < 0 || fs_write_all(fd, line, strlen(line)) < 0)
		return fs_fail_errno(err, "%s", path);
	return 0;
}

static void record(int priority, const struct link *link, const struct device *device,
		   const char *what, const char *outcome)
{
	struct fs_call *call = fs_call_current();
	const char *actor = call ? fs_call_actor(call) : "fieldbusd";
	fs_autofree char *path = device ? device_path(device) : fs_strdup(link->name);
	fs_autofree char *message =
		fs_format("write to %s (%s) by %s: %s: %s", device ? device_name(device) : "link",
			  path, actor, what, outcome);
	struct fs_error err;

	fs_log_fields(priority,
		      FS_LOG_FIELDS("FIELDSTACK_LINK", link->name, "FIELDSTACK_DEVICE",
				    device ? path : NULL, "FIELDSTACK_ACTOR", actor,
				    "FIELDSTACK_WRITE", what, "FIELDSTACK_OUTCOME", outcome),
		      "%s", message);
	if (bus_is_private && append_to_file(message, &err) < 0)
		fs_log(LOG_ERR, "%s (not kept: %s)", message, err.message);
}

int audit_permit(struct link *link, const struct device *device, const char *what,
		 struct fs_error *err)
{
	struct fs_call *call = fs_call_current();
	fs_autofree char *outcome = NULL;
	struct fs_error refusal;

	/* So that a write has a line even if the daemon dies before its outcome. */
	if (!call || fs_call_check_write(call, &refusal) >= 0) {
		record(LOG_INFO, link, device, what, "asked for");
		return 0;
	}
	outcome = fs_format("refused: %s", refusal.message);
	record(LOG_WARNING, link, device, what, outcome);
	return fs_fail(err, -EACCES, "%s", refusal.message);
}

void audit_log(struct link *link, const struct device *device, const char *what, int result,
	       const struct fs_error *err)
{
	const char *failure = result < 0 && !err ? strerror(-result) : NULL;

	record(LOG_NOTICE, link, device, what, result >= 0 ? "done" : failure ?: err->message);
}
