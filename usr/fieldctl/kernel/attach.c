// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* "link attach". A line discipline lasts only while its tty is open, so a process stays behind. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "fieldctl/kernel/link.h"
#include "fieldctl/output.h"
#include "fieldlink/device.h"
#include "fieldlink/netlink.h"
#include "fieldlink/tty.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/parse.h"

struct attachment {
	const char *path;
	enum fieldlink_protocol_id protocol;
	enum fieldlink_keying keying;
	struct fieldlink_hart_options options;

	int tty;
	int signals;
	struct fieldlink_monitor *monitor;
	struct fieldlink_info info;
	bool removed;
};

/* What the process in the background tells the one that started it. */
struct outcome {
	int ret;
	struct fieldlink_info info;
	struct fs_error err;
};

static void release(struct attachment *attachment)
{
	/* After "link detach" the tty may be somebody else's already. */
	if (attachment->info.id && !attachment->removed)
		fieldlink_tty_detach(attachment->tty);
	fs_close(&attachment->tty);
	fs_close(&attachment->signals);
	fieldlink_monitor_free(fs_take(attachment->monitor));
}

static void note_removal(const struct fieldlink_report *report, void *context)
{
	struct attachment *attachment = context;

	if (report->id == attachment->info.id)
		attachment->removed = report->command == FIELDLINK_CMD_DEL;
}

static void look_for_link(struct attachment *attachment)
{
	int ret;

	attachment->removed = true;
	ret = fieldlink_query(attachment->info.name, note_removal, attachment, NULL);
	if (ret < 0 && ret != -ENOENT && ret != -ENOTSUP)
		attachment->removed = false;
}

/* A signal must not end the process in mid-frame, with the carrier on. */
static int catch_signals(struct attachment *attachment, struct fs_error *err)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	attachment->signals = signalfd(-1, &signals, SFD_CLOEXEC);
	return attachment->signals < 0 ? fs_fail_errno(err, "cannot catch signals") : 0;
}

static int attach(struct attachment *attachment, struct fs_error *err)
{
	int ret =
		catch_signals(attachment, err) ?: fieldlink_monitor_new(&attachment->monitor, err);

	if (ret < 0)
		return ret;
	attachment->tty = fieldlink_tty_open(attachment->path, err);
	if (attachment->tty < 0)
		return attachment->tty;
	ret = fieldlink_tty_attach(attachment->tty, attachment->path, attachment->protocol,
				   attachment->keying, &attachment->info, err);
	return ret ?: fieldlink_hart_configure(attachment->info.name, &attachment->options, err);
}

/* Returns when a signal comes, or the link is detached or unplugged. */
static int hold(struct attachment *attachment, struct fs_error *err)
{
	struct pollfd fds[] = {
		{ .fd = attachment->signals, .events = POLLIN },
		{ .fd = fieldlink_monitor_fd(attachment->monitor), .events = POLLIN },
	};
	struct pollfd tty = { .fd = attachment->tty };
	uint64_t watchdog_us;
	int timeout_ms = -1;

	if (sd_watchdog_enabled(0, &watchdog_us) > 0)
		timeout_ms = (int)FS_MIN(watchdog_us / FS_MS / 2, INT32_MAX);

	while (!attachment->removed && !fds[0].revents) {
		if (poll(fds, FS_ARRAY_SIZE(fds), timeout_ms) < 0 && errno != EINTR)
			return fs_fail_errno(err, "cannot wait");
		sd_notify(0, "WATCHDOG=1");
		if (!fieldlink_monitor_read(attachment->monitor, note_removal, attachment))
			look_for_link(attachment);
	}
	if (poll(&tty, 1, 0) > 0 && (tty.revents & POLLHUP))
		return fs_fail(err, -ENOLINK, "%s was unplugged", attachment->path);
	return 0;
}

static void announce(const struct ctl *ctl, const struct fieldlink_info *info)
{
	fs_autojson json_t *reply =
		json_pack("{ss ss+}", "name", info->name, "node", "/dev/", info->name);

	if (ctl->json)
		ctl_print_json_line(reply);
	else
		ctl_print("%s", fs_json_get_string(reply, "node"));
	fflush(stdout);
}

static int run_in_foreground(const struct ctl *ctl, struct attachment *attachment,
			     struct fs_error *err)
{
	int ret = attach(attachment, err);

	if (ret < 0)
		return ret;
	announce(ctl, &attachment->info);
	sd_notifyf(0, "READY=1\nSTATUS=Attached as /dev/%s", attachment->info.name);
	return hold(attachment, err);
}

/* Leaves the terminal and every inherited descriptor, or whoever reads our output would wait. */
static int leave_parent(int channel)
{
	int null = open("/dev/null", O_RDWR);

	setsid();
	channel = fcntl(channel, F_DUPFD, STDERR_FILENO + 1);
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		dup2(null, fd);
	channel = dup2(channel, STDERR_FILENO + 1);
	closefrom(channel + 1);
	return channel;
}

static void __attribute__((noreturn)) run_child(struct attachment *attachment, int channel)
{
	struct outcome outcome = { 0 };

	channel = leave_parent(channel);
	outcome.ret = attach(attachment, &outcome.err);
	outcome.info = attachment->info;
	if (outcome.ret < 0)
		release(attachment);
	if (fs_write_all(channel, &outcome, sizeof(outcome)) == 0 && outcome.ret == 0 &&
	    close(channel) == 0 && chdir("/") == 0)
		hold(attachment, NULL);
	release(attachment);
	_exit(0);
}

static int run_in_background(const struct ctl *ctl, struct attachment *attachment,
			     struct fs_error *err)
{
	fs_autoclose int from_child = -1;
	struct outcome outcome;
	int ends[2];
	pid_t child;

	if (pipe2(ends, O_CLOEXEC) < 0)
		return fs_fail_errno(err, "cannot make a pipe");
	from_child = ends[0];
	child = fork();
	if (child == 0)
		run_child(attachment, ends[1]);
	fs_close(&ends[1]);
	if (child < 0)
		return fs_fail_errno(err, "cannot start a process");

	if (read(from_child, &outcome, sizeof(outcome)) != sizeof(outcome))
		return fs_fail(err, -EIO, "the process that was to hold %s has died",
			       attachment->path);
	if (outcome.ret < 0)
		return fs_fail(err, outcome.ret, "%s", outcome.err.message);
	announce(ctl, &outcome.info);
	return 0;
}

static int parse_choice(const struct ctl *ctl, const char *option, const char *const *choices,
			int fallback, struct fs_error *err)
{
	const char *text = ctl_option(ctl, option);
	int ret = text ? fs_parse_choice(text, choices, err) : fallback;

	return ret < 0 ? fs_fail_within(err, ret, "--%s", option) : ret;
}

static int run_attach(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_scoped(release) struct attachment attachment = { .path = argv[0],
							    .tty = -1,
							    .signals = -1 };
	int protocol = parse_choice(ctl, "protocol", fieldlink_protocol_names, 0, err) + 1;
	bool hart = protocol == FIELDLINK_PROTOCOL_HART;
	int keying;

	if (protocol <= 0)
		return CTL_MISUSE;
	/* As an H1 modem, the DAC874xH starts and stops by itself. */
	keying = parse_choice(ctl, "keying", fieldlink_keying_names,
			      hart ? FIELDLINK_KEYING_RTS : FIELDLINK_KEYING_NONE, err);
	if (keying < 0)
		return CTL_MISUSE;
	if (!hart && argc > 1)
		return ctl_misuse(err, "an H1 link is set up with 'fieldctl h1 configure'");
	if (link_parse_settings(argc - 1, argv + 1, &attachment.options, err))
		return CTL_MISUSE;

	attachment.protocol = protocol;
	attachment.keying = keying;
	if (ctl_option(ctl, "foreground") || getenv("NOTIFY_SOCKET"))
		return run_in_foreground(ctl, &attachment, err);
	return run_in_background(ctl, &attachment, err);
}

static const struct ctl_option attach_options[] = {
	{ "protocol", 0, "NAME", "hart (the default) or h1" },
	{ "keying", 0, "LINE",
	  "rts (the default for HART), rts-inverted, dtr, dtr-inverted, rts-dtr or none" },
	{ "foreground", 0, NULL, "stay until interrupted, as under systemd" },
	{ 0 },
};

static const struct ctl_command link_attach = {
	.name = "link attach",
	.arguments = "TTY [KEY=VALUE...]",
	.min_arguments = 1,
	.max_arguments = CTL_ANY_NUMBER,
	.summary = "make a kernel link of a serial port with a modem",
	.options = attach_options,
	.examples = "fieldctl link attach /dev/ttyUSB0\n"
		    "fieldctl link attach --keying rts-dtr /dev/ttyS0 master=secondary\n",
	.run = run_attach,
};
FS_REGISTER(ctl_commands, link_attach);
