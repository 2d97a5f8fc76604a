// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "daemon/daemon.h"

#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "config.h"
#include "daemon/log.h"
#include "daemon/paths.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"

#define WANTED_FILES 16384
#define FEEDS_PER_PERIOD 3

static struct {
	ev_signal terminate, interrupt, hang_up;
	ev_timer watchdog;
	struct fs_cond signalled;
	bool stop, reload;
} daemon_state;

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
	if (watcher->signum == SIGHUP)
		daemon_state.reload = true;
	else
		daemon_state.stop = true;
	fs_wake_all(&daemon_state.signalled);
}

static void watch_signal(ev_signal *watcher, int number)
{
	ev_signal_init(watcher, on_signal, number);
	ev_signal_start(EV_DEFAULT, watcher);
}

void fs_daemon_init(void)
{
	struct rlimit files;

	signal(SIGPIPE, SIG_IGN);
	/* A reload during start-up would else end the daemon, in a way that systemd calls clean. */
	watch_signal(&daemon_state.hang_up, SIGHUP);
	if (!getrlimit(RLIMIT_NOFILE, &files) && files.rlim_cur < WANTED_FILES) {
		files.rlim_cur = FS_MIN(files.rlim_max, WANTED_FILES);
		setrlimit(RLIMIT_NOFILE, &files);
	}
}

static void on_watchdog(struct ev_loop *loop, ev_timer *timer, int events)
{
	sd_notify(0, "WATCHDOG=1");
}

static void start_watchdog(void)
{
	uint64_t period_us;

	if (sd_watchdog_enabled(0, &period_us) <= 0)
		return;
	ev_timer_init(&daemon_state.watchdog, on_watchdog, 0,
		      (double)period_us / FS_SECOND / FEEDS_PER_PERIOD);
	ev_timer_start(EV_DEFAULT, &daemon_state.watchdog);
}

static void run_reload(int (*reload)(void *context, struct fs_error *err), void *context)
{
	struct fs_error err;

	sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRId64, fs_monotonic_us());
	/* "systemctl reload" only sends the signal, so a failure has to show in the status. */
	if (reload(context, &err) < 0) {
		fs_log(LOG_ERR, "keeping the old settings: %s", err.message);
		sd_notify(0,
			  "READY=1\nSTATUS=The last reload failed; the old settings are in force");
	} else {
		fs_log(LOG_INFO, "reloaded the settings");
		sd_notify(0, "READY=1\nSTATUS=");
	}
}

void fs_daemon_run(int (*reload)(void *context, struct fs_error *err), void *context)
{
	/* They stay, so that a second signal does not cut short the tidying up. */
	watch_signal(&daemon_state.terminate, SIGTERM);
	watch_signal(&daemon_state.interrupt, SIGINT);
	start_watchdog();
	sd_notify(0, "READY=1");
	while (!daemon_state.stop) {
		if (!daemon_state.reload) {
			fs_wait(&daemon_state.signalled, FS_FOREVER);
			continue;
		}
		daemon_state.reload = false;
		if (reload)
			run_reload(reload, context);
	}
	sd_notify(0, "STOPPING=1");
}

int fs_daemon_sockets(void)
{
	int count = sd_listen_fds(0);

	for (int i = 0; i < count; i++)
		fcntl(FS_DAEMON_FIRST_FD + i, F_SETFL, O_NONBLOCK);
	return FS_MAX(count, 0);
}

static int make_socket_folder(const char *path, struct fs_error *err)
{
	fs_autofree char *folder = fs_strndup(path, (size_t)(strrchr(path, '/') - path));
	int r = fs_make_folders(folder, geteuid() ? 0700 : 0755, err);
	struct stat status;

	if (r >= 0 && (lstat(folder, &status) < 0 || status.st_uid != geteuid()))
		return fs_fail(err, -EACCES,
			       "%s belongs to another user; name a socket with --socket", folder);
	return r;
}

int fs_daemon_listen(struct fs_server *server, const char *address, const char *service,
		     struct fs_error *err)
{
	fs_autofree char *path = NULL;
	int count = fs_daemon_sockets();

	if (address)
		return fs_server_listen(server, address, err);
	for (int i = 0; i < count; i++)
		fs_server_adopt(server, FS_DAEMON_FIRST_FD + i);
	if (count)
		return 0;
	path = fs_own_socket_path(service);
	return make_socket_folder(path, err) ?: fs_server_listen(server, path, err);
}

int fs_daemon_load_settings(const char *path, const char *name, struct fs_ini **ini,
			    struct fs_error *err)
{
	fs_autofree char *usual = fs_format(FS_CONFIGDIR "/%s.conf", name);

	return fs_ini_load(path ?: usual, FS_INI_DROP_INS | (path ? 0 : FS_INI_OPTIONAL), ini, err);
}
