/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What all daemons share: signals, readiness, the watchdog, and where their files are. */
#pragma once

#include "ipc/server.h"
#include "util/settings.h"

#define FS_EXIT_MISUSE 2

/*
 * Fills @options from the command line, where each key of @table is a long option with '-' for '_',
 * and answers --help and --version. Gives an exit status, or -1 to go on. It may be called again.
 */
int fs_daemon_parse(int argc, char **argv, const char *help, const struct fs_setting *table,
		    void *options);

/* Call first. Ignores SIGPIPE, keeps SIGHUP for later and raises the limit of open files. */
void fs_daemon_init(void);

/*
 * Reports readiness, feeds the watchdog and runs the loop until SIGTERM or SIGINT. On SIGHUP it
 * calls @reload, which may be NULL and may wait, and logs a failure. Afterwards, free the servers
 * and call fs_task_shutdown().
 */
void fs_daemon_run(int (*reload)(void *context, struct fs_error *err), void *context);

/* The sockets from socket activation, made non-blocking: gives their number, from this one on. */
#define FS_DAEMON_FIRST_FD 3
int fs_daemon_sockets(void);

/*
 * Serves on @address if that is not NULL, else on the activated sockets, else on the default
 * socket of @service.
 */
int fs_daemon_listen(struct fs_server *server, const char *address, const char *service,
		     struct fs_error *err);

/* Reads @path, or if that is NULL the optional NAME.conf of the settings folder; with drop-ins. */
int fs_daemon_load_settings(const char *path, const char *name, struct fs_ini **ini,
			    struct fs_error *err);
