// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reaching the two daemons, and running private ones. */
#include <fcntl.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "daemon/paths.h"
#include "fieldctl/core.h"
#include "fieldctl/hooks.h"
#include "util/alloc.h"
#include "util/file.h"

#define EXIT_CANNOT_RUN 127

struct ctl_daemon {
	struct fs_client *client;
	/* The rest is for a private one. */
	int door;
	ev_child child;
	struct fs_cond ended;
	bool refused;
};

static struct ctl_daemon *daemon_new(const char *address, const char *program, int door)
{
	struct ctl_daemon *daemon = fs_new(struct ctl_daemon);

	daemon->client = fs_client_new(address, program);
	daemon->door = door;
	return daemon;
}

static void on_child(struct ev_loop *loop, ev_child *child, int events)
{
	ev_child_stop(loop, child);
	fs_wake_all(&FS_CONTAINER_OF(child, struct ctl_daemon, child)->ended);
}

/* In a process group of its own, so that Ctrl-C leaves it time to tidy up. */
static _Noreturn void become_daemon(char **argv, int door, int other_door)
{
	int null = open("/dev/null", O_RDWR | O_CLOEXEC);
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	setpgid(0, 0);
	signal(SIGTTOU, SIG_IGN);
	dup2(null, STDIN_FILENO);
	dup2(null, STDOUT_FILENO);
	fcntl(door, F_SETFD, 0);
	if (other_door >= 0)
		fcntl(other_door, F_SETFD, 0);
	unsetenv("NOTIFY_SOCKET");
	execv(argv[0], argv);
	perror(argv[0]);
	_exit(EXIT_CANNOT_RUN);
}

static void add_option(struct fs_strings *argv, const char *option, const char *value)
{
	fs_strings_add(argv, option);
	fs_strings_add(argv, value);
}

static void add_options(struct fs_strings *argv, const char *option,
			const struct fs_strings *values)
{
	for (size_t i = 0; i < values->count; i++)
		add_option(argv, option, values->items[i]);
}

static int start(struct ctl_daemon **daemon, const char *program, const struct fs_strings *options,
		 int bus_door, struct fs_error *err)
{
	fs_scoped(fs_strings_clear) struct fs_strings argv = { 0 };
	fs_autofree char *path = fs_program_path(program), *ours = NULL, *theirs = NULL;
	struct ev_loop *loop = EV_DEFAULT;
	int pair[2], r;
	pid_t pid;

	if (!path)
		return fs_fail(err, -ENOENT, "%s is neither beside fieldctl nor installed",
			       program);
	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
		return fs_fail_errno(err, "cannot make a socket");
	ours = fs_format("fd:%d", pair[0]);
	theirs = fs_format("fd:%d", pair[1]);
	fs_strings_add(&argv, path);
	add_option(&argv, "--socket", theirs);
	for (size_t i = 0; i < options->count; i++)
		fs_strings_add(&argv, options->items[i]);
	fs_strings_add(&argv, NULL);
	*daemon = daemon_new(ours, program, pair[0]);
	pid = fork();
	if (!pid)
		become_daemon(argv.items, pair[1], bus_door);
	fs_close(&pair[1]);
	if (pid < 0)
		return fs_fail_errno(err, "cannot start %s", program);
	ev_child_init(&(*daemon)->child, on_child, pid, 0);
	ev_child_start(loop, &(*daemon)->child);
	r = fs_client_call((*daemon)->client, "org.varlink.service.GetInfo", NULL, NULL, err);
	(*daemon)->refused = r == -ECONNRESET;
	return r;
}

static int stop(struct ctl_daemon *daemon)
{
	int status;

	if (!daemon)
		return 0;
	fs_client_free(daemon->client);
	/* Ends it even if another process has inherited the door. */
	if (daemon->door >= 0)
		shutdown(daemon->door, SHUT_RDWR);
	fs_close(&daemon->door);
	while (ev_is_active(&daemon->child))
		fs_wait(&daemon->ended, FS_FOREVER);
	status = daemon->refused && WIFEXITED(daemon->child.rstatus) ?
			 WEXITSTATUS(daemon->child.rstatus) :
			 0;
	free(daemon);
	return status == CTL_MISUSE ? CTL_MISUSE : !!status;
}

int ctl_stop_daemons(struct ctl *ctl)
{
	int status;

	fs_task_shield(true);
	fs_task_shutdown();
	status = stop(fs_take(ctl->pkgd));
	return stop(fs_take(ctl->bus)) ?: status;
}

/* Not being allowed to look is for the connection to report. */
static bool exists(const char *path)
{
	return !access(path, F_OK) || errno == EACCES;
}

char *ctl_bus_address(const struct ctl *ctl)
{
	fs_autofree char *usual = fs_find_socket_path(FS_SERVICE_BUS);

	if (ctl->links.count)
		return NULL;
	if (ctl_option(ctl, "bus"))
		return fs_strdup(ctl_option(ctl, "bus"));
	return getenv("FIELDSTACK_BUS") || exists(usual) ? fs_take(usual) : NULL;
}

static int start_bus(struct ctl *ctl, struct fs_error *err)
{
	fs_scoped(fs_strings_clear) struct fs_strings options = { 0 };

	add_options(&options, "--link", &ctl->links);
	return start(&ctl->bus, "fieldbusd", &options, -1, err);
}

int ctl_bus(struct ctl *ctl, struct fs_client **client, struct fs_error *err)
{
	fs_autofree char *address = ctl->bus ? NULL : ctl_bus_address(ctl);
	int r = 0;

	if (ctl->links.count && ctl_option(ctl, "bus"))
		return fs_fail(err, -EINVAL,
			       "--link bypasses the service, so --bus cannot go with it");
	if (address)
		ctl->bus = daemon_new(address, "fieldbusd", -1);
	else if (!ctl->bus)
		r = start_bus(ctl, err);
	*client = ctl->bus ? ctl->bus->client : NULL;
	return r;
}

/* The service is of no use with another bus than its own. */
static char *pkgd_address(const struct ctl *ctl)
{
	fs_autofree char *usual = fs_find_socket_path(FS_SERVICE_PACKAGES);

	if (ctl->links.count || ctl->packages.count ||
	    (ctl_option(ctl, "bus") && !getenv("FIELDSTACK_PACKAGES")))
		return NULL;
	return exists(usual) ? fs_take(usual) : NULL;
}

/* The service, if this user may read from it. */
static char *lender_address(void)
{
	fs_autofree char *usual = fs_find_socket_path(FS_SERVICE_PACKAGES);

	return access(usual, W_OK) ? NULL : fs_take(usual);
}

bool ctl_bypasses_pkgd(const struct ctl *ctl)
{
	fs_autofree char *address = pkgd_address(ctl), *lender = lender_address();

	return lender && !address;
}

static int start_pkgd(struct ctl *ctl, struct fs_error *err)
{
	fs_scoped(fs_strings_clear) struct fs_strings options = { 0 };
	fs_autofree char *lender = lender_address();

	add_option(&options, "--bus", fs_client_address(ctl->bus->client));
	if (lender)
		add_option(&options, "--service", lender);
	add_options(&options, "--package", &ctl->packages);
	return start(&ctl->pkgd, "fdi-pkgd", &options, ctl->bus->door, err);
}

int ctl_pkgd(struct ctl *ctl, struct fs_client **client, struct fs_error *err)
{
	fs_autofree char *address = ctl->pkgd ? NULL : pkgd_address(ctl);
	struct fs_client *bus = NULL;
	int r = 0;

	if (address)
		ctl->pkgd = daemon_new(address, "fdi-pkgd", -1);
	else if (!ctl->pkgd)
		r = ctl_bus(ctl, &bus, err);
	if (bus && !r)
		r = start_pkgd(ctl, err);
	*client = ctl->pkgd ? ctl->pkgd->client : NULL;
	return r;
}

bool ctl_has_packages(const struct ctl *ctl)
{
	fs_autofree char *address = pkgd_address(ctl);
	fs_autofree char *store = fs_state_path(FS_SERVICE_PACKAGES);

	return ctl->packages.count || address || ctl_bypasses_pkgd(ctl) || !access(store, F_OK);
}

static int call(struct ctl *ctl, int (*reach)(struct ctl *, struct fs_client **, struct fs_error *),
		const char *method, json_t *params, json_t **reply, struct fs_error *err)
{
	fs_autojson json_t *owned = params;
	struct fs_client *client = NULL;
	int r = reach(ctl, &client, err);

	return r < 0 ? r : fs_client_call(client, method, fs_take(owned), reply, err);
}

int ctl_call_bus(struct ctl *ctl, const char *method, json_t *params, json_t **reply,
		 struct fs_error *err)
{
	return call(ctl, ctl_bus, method, params, reply, err);
}

int ctl_call_pkgd(struct ctl *ctl, const char *method, json_t *params, json_t **reply,
		  struct fs_error *err)
{
	return call(ctl, ctl_pkgd, method, params, reply, err);
}

int ctl_stream_bus(struct ctl *ctl, const char *method, json_t *params,
		   struct fs_connection **connection, struct fs_error *err)
{
	fs_autojson json_t *owned = params;
	struct fs_client *client = NULL;
	int r = ctl_bus(ctl, &client, err);

	return r < 0 ? r : fs_client_stream(client, method, fs_take(owned), connection, err);
}

json_t *ctl_device_params(const char *name)
{
	return json_pack("{so}", "device", fs_json_string(name));
}

int ctl_amend(struct ctl *ctl, const char *method, json_t *reply, struct fs_error *err)
{
	FS_REGISTRY_FOREACH(filter, ctl_filters) {
		int r = filter->amend(ctl, method, reply, err);

		if (r)
			return r;
	}
	return 0;
}

int ctl_call_device(struct ctl *ctl, const char *method, json_t *params, json_t **reply,
		    struct fs_error *err)
{
	fs_autofree char *name = fs_format("io.fieldstack.Bus.%s", method);
	fs_autojson json_t *owned = params;
	int r = CTL_NOT_SERVED;

	FS_REGISTRY_FOREACH(route, ctl_routes) {
		if (r == CTL_NOT_SERVED)
			r = route->call(ctl, method, params, reply, err);
	}
	if (r == CTL_NOT_SERVED)
		r = ctl_call_bus(ctl, name, fs_take(owned), reply, err);
	return r ?: ctl_amend(ctl, method, *reply, err);
}
