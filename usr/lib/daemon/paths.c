// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "daemon/paths.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config.h"
#include "util/alloc.h"
#include "util/text.h"

static const char *variable(const char *name)
{
	const char *value = secure_getenv(name);

	return value && *value ? value : NULL;
}

char *fs_own_socket_path(const char *service)
{
	if (!geteuid())
		return fs_format(FS_RUNDIR "/%s", service);
	if (variable("XDG_RUNTIME_DIR"))
		return fs_format("%s/fieldstack/%s", variable("XDG_RUNTIME_DIR"), service);
	return fs_format("/tmp/fieldstack-%u/%s", geteuid(), service);
}

char *fs_find_socket_path(const char *service)
{
	const char *given = variable(fs_streq(service, FS_SERVICE_BUS) ? "FIELDSTACK_BUS" :
									 "FIELDSTACK_PACKAGES");
	fs_autofree char *own = fs_own_socket_path(service);
	struct stat status;

	if (given)
		return fs_strdup(given);
	/* Under /tmp, anyone could have put it there. */
	if (!lstat(own, &status) && status.st_uid == geteuid())
		return fs_take(own);
	return fs_format(FS_RUNDIR "/%s", service);
}

/* With more than one StateDirectory=, systemd joins them by colons. */
static char *pick_state_directory(const char *list, const char *name)
{
	fs_autofree char *copy = fs_strdup(list);

	for (char *rest = copy, *folder; (folder = strsep(&rest, ":"));) {
		if (fs_streq(basename(folder), name))
			return fs_strdup(folder);
	}
	return fs_take(copy);
}

char *fs_state_path(const char *name)
{
	if (variable("FIELDSTACK_STATE"))
		return fs_format("%s/%s", variable("FIELDSTACK_STATE"), name);
	if (variable("STATE_DIRECTORY"))
		return pick_state_directory(variable("STATE_DIRECTORY"), name);
	if (variable("XDG_STATE_HOME"))
		return fs_format("%s/fieldstack/%s", variable("XDG_STATE_HOME"), name);
	if (variable("HOME"))
		return fs_format("%s/.local/state/fieldstack/%s", variable("HOME"), name);
	return fs_format(FS_STATEDIR "/%s", name);
}

char *fs_credential_path(const char *name)
{
	if (strchr(name, '/'))
		return fs_strdup(name);
	if (variable("CREDENTIALS_DIRECTORY")) {
		/* LoadCredential=keys:FOLDER names each file of the folder with that prefix. */
		static const char *const prefixes[] = { "", "keys_" };

		FS_ARRAY_FOREACH(prefix, prefixes) {
			fs_autofree char *path = fs_format(
				"%s/%s%s", variable("CREDENTIALS_DIRECTORY"), *prefix, name);

			if (!access(path, F_OK))
				return fs_take(path);
		}
	}
	return fs_format(FS_CONFIGDIR "/keys/%s/%s", program_invocation_short_name, name);
}

char *fs_program_path(const char *name)
{
	fs_autofree char *self = realpath("/proc/self/exe", NULL);
	char *slash = self ? strrchr(self, '/') : NULL;
	const char *folders[] = { slash ? self : FS_BINDIR, FS_BINDIR };

	if (slash)
		*slash = '\0';
	FS_ARRAY_FOREACH(folder, folders) {
		fs_autofree char *path = fs_format("%s/%s", *folder, name);

		if (!access(path, X_OK))
			return fs_take(path);
	}
	return NULL;
}
