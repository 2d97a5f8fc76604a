// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldctl monitor */
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fieldctl/monitor/record.h"
#include "fieldctl/output.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/parse.h"
#include "util/text.h"

#define FRAME_MAX 65535
#define STANDARD_STREAM "-"

struct session {
	struct ctl *ctl;
	/* Frames still to be shown; negative for all. */
	int64_t left;
	int64_t frames;
	bool quiet;
	struct monitor_saver *saver;
};

static int show(void *context, const struct monitor_record *record, struct fs_error *err)
{
	fs_autobuf struct fs_buf line = { 0 };
	struct session *session = context;
	int ret = session->saver ? monitor_save(session->saver, record, err) : 0;

	if (ret < 0)
		return fs_fail_within(err, ret, "%s", ctl_option(session->ctl, "write"));
	if (!session->quiet) {
		monitor_format(record, session->ctl->json, &line);
		if (fputs(fs_buf_text(&line), stdout) == EOF)
			return fs_fail_errno(err, "cannot write the output");
	}
	session->frames++;
	return session->left > 0 && !--session->left;
}

/* [FORMAT:]PORT */
static int parse_port(const char *text, struct monitor_replay *replay, struct fs_error *err)
{
	const char *colon = strchr(text, ':');
	fs_autofree char *format =
		colon ? fs_strndup(text, (size_t)(colon - text)) : fs_strdup("hart-ip");
	int64_t port;

	replay->port_decoder = monitor_find_decoder(format);
	if (!replay->port_decoder || !replay->port_decoder->ports[0])
		return ctl_misuse(err, "--port: '%s' is no format that travels over IP", format);
	if (fs_parse_int(colon ? colon + 1 : text, 1, UINT16_MAX, &port, err) < 0)
		return fs_fail_within(err, CTL_MISUSE, "--port");
	replay->port = (uint16_t)port;
	return 0;
}

static int read_capture(struct session *session, const char *path, struct fs_error *err)
{
	struct monitor_replay replay = { .emit = show, .context = session };
	const char *port = ctl_option(session->ctl, "port");
	bool piped = fs_streq(path, STANDARD_STREAM);
	fs_cleanup(fclose) FILE *file = NULL;
	int ret = port ? parse_port(port, &replay, err) : 0;

	if (ret)
		return ret;
	if (piped)
		setvbuf(stdout, NULL, _IOLBF, 0);
	else if (!(file = fopen(path, "re")))
		return fs_fail_errno(err, "%s", path);
	ret = monitor_replay(file ?: stdin, &replay, err);

	if (replay.foreign)
		ctl_warn("%" PRId64 " packets have a link type that is not known", replay.foreign);
	if (replay.unreadable)
		ctl_warn("%" PRId64 " packets are malformed, cut short or IP fragments",
			 replay.unreadable);
	if (ret < 0)
		return fs_fail_within(err, ret, "%s", piped ? "standard input" : path);
	if (!session->frames && replay.packets)
		ctl_warn("none of the %" PRId64
			 " packets is fieldbus traffic; name an unusual port with --port",
			 replay.packets);
	return 0;
}

static int take_reply(struct session *session, const json_t *reply, uint8_t *data,
		      struct fs_error *err)
{
	struct monitor_record record = {
		.decoder = monitor_find_decoder(fs_json_get_string(reply, "format")),
		.time_us = fs_json_get_int(reply, "time_us", 0),
		.link = fs_json_get_string(reply, "link"),
		.direction = fs_json_get_bool(reply, "sent") ? CAPTURE_OUTBOUND : CAPTURE_INBOUND,
		.error = fs_json_get_string(reply, "error"),
		.data = data,
	};
	ssize_t size = fs_json_get_hex(reply, "data", data, FRAME_MAX, err);
	int64_t lost = fs_json_get_int(reply, "lost", 0);
	int ret;

	if (lost)
		ctl_warn("%" PRId64 " frames were lost, since the output is read too slowly", lost);
	if (size < 0 || !record.decoder)
		return (int)FS_MIN(size, 0);
	record.size = (size_t)size;
	ret = show(session, &record, err);
	fflush(stdout);
	return ret;
}

static int follow(struct session *session, struct fs_connection *connection, int64_t duration_us,
		  struct fs_error *err)
{
	int64_t deadline_us = fs_monotonic_us() + duration_us;
	fs_autofree uint8_t *data = fs_calloc(FRAME_MAX, 1);
	int ret = 0;

	while (!ret && (duration_us == FS_FOREVER || fs_time_left_us(deadline_us))) {
		fs_autojson json_t *reply = NULL;

		ret = fs_connection_next(connection,
					 duration_us == FS_FOREVER ? FS_FOREVER :
								     fs_time_left_us(deadline_us),
					 &reply, err);
		if (ret <= 0)
			break;
		ret = take_reply(session, reply, data, err);
	}
	return ret > 0 || ret == -EAGAIN || ret == -ECANCELED ? 0 : ret;
}

/* A link that is down would look like a quiet one. Fails if there is nothing else to listen to. */
static int check_links(struct ctl *ctl, const char *only, struct fs_error *err)
{
	fs_autojson json_t *reply = NULL;
	int ret = ctl_call_bus(ctl, "io.fieldstack.Bus.ListLinks", NULL, &reply, err);
	size_t i, covered = 0, down = 0;
	json_t *link;

	if (ret < 0)
		return ret;
	json_array_foreach(fs_json_get(reply, "links"), i, link) {
		const char *name = fs_json_get_string(link, "name");

		if (only && !fs_streq(only, name) &&
		    !fs_streq(only, fs_json_get_string(link, "spec")))
			continue;
		covered++;
		if (fs_streq(fs_json_get_string(link, "state"), "down")) {
			ctl_warn("%s is down: %s", name, fs_json_get_string(link, "problem") ?: "");
			down++;
		}
	}
	if (!covered)
		return fs_fail(err, -ENOENT,
			       "there is no link; attach a modem, or name one with --link");
	return down == covered ? fs_fail(err, -ENOLINK, "no link is up") : 0;
}

static int open_output(const char *path, struct fs_error *err)
{
	int fd = fs_streq(path, STANDARD_STREAM) ?
			 dup(STDOUT_FILENO) :
			 open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY | O_CLOEXEC, 0666);

	return fd < 0 ? fs_fail_errno(err, "%s", path) : fd;
}

static int listen_live(struct session *session, const char *link, struct fs_error *err)
{
	fs_cleanup(fs_connection_free) struct fs_connection *connection = NULL;
	fs_autoclose int fd = -1;
	fs_cleanup(monitor_saver_free) struct monitor_saver *saver = NULL;
	fs_autojson json_t *params = json_object(), *greeting = NULL;
	struct ctl *ctl = session->ctl;
	const char *path = ctl_option(ctl, "write");
	int64_t duration_us = FS_FOREVER;
	struct stat status;
	int ret = ctl_option_duration(ctl, "duration", &duration_us, err);

	if (ret)
		return ret;
	session->quiet = fs_streq(path, STANDARD_STREAM);
	if (session->quiet && isatty(STDOUT_FILENO))
		return ctl_misuse(err, "a capture is not for a terminal; pipe it, or name a file");
	fs_json_set_string(params, "link", link);
	ret = ctl_stream_bus(ctl, "io.fieldstack.Bus.Monitor", fs_take(params), &connection, err);
	if (!ret)
		ret = fs_connection_next(connection, FS_FOREVER, &greeting, err);
	if (ret == -ENOENT && link && !stat(link, &status) && S_ISREG(status.st_mode))
		return ctl_misuse(err, "%s is a file and no link; read a capture with -r", link);
	if (ret >= 0)
		ret = check_links(ctl, link, err);
	if (ret < 0)
		return ret;

	/* Only now, so that a mistyped link does not cost an earlier capture. */
	if (path) {
		fd = open_output(path, err);
		if (fd < 0)
			return fd;
		ret = monitor_saver_new(fd, &saver, err);
		if (ret < 0)
			return fs_fail_within(err, ret, "%s", path);
		session->saver = saver;
	}
	ctl_catch_interrupts(ctl);
	ctl_warn("listening on %s", link ?: "all links");
	ret = follow(session, connection, duration_us, err);
	session->saver = NULL;
	return ret;
}

static int run_monitor(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	struct session session = { .ctl = ctl, .left = -1 };
	const char *capture = ctl_option(ctl, "read");

	if (ctl_option_int(ctl, "count", 1, INT64_MAX, &session.left, err))
		return CTL_MISUSE;
	if (capture && (argc || ctl_option(ctl, "write") || ctl_option(ctl, "duration")))
		return ctl_misuse(
			err, "a link, --write and --duration are for listening, not for --read");
	if (!capture && ctl_option(ctl, "port"))
		return ctl_misuse(err, "--port is for --read");
	return capture ? read_capture(&session, capture, err) :
			 listen_live(&session, argc ? argv[0] : NULL, err);
}

static const struct ctl_option options[] = {
	{ "write", 'w', "FILE", "also save the frames as pcapng; - is standard output" },
	{ "read", 'r', "FILE", "decode a pcap or pcapng file instead; - is standard input" },
	{ "count", 'c', "N", "stop after this many frames" },
	{ "duration", 0, "TIME", "stop after this time" },
	{ "port", 0, "[FORMAT:]PORT", "with --read, expect hart-ip or hse on this port too" },
	{ 0 },
};

static const struct ctl_command monitor_command = {
	.name = "monitor",
	.arguments = "[LINK]",
	.max_arguments = 1,
	.summary = "decode the frames of a link or of a capture, and send none",
	.options = options,
	.examples = "fieldctl monitor hart0 -w loop.pcapng\n"
		    "fieldctl monitor -w - | wireshark -k -i -\n"
		    "fieldctl --json monitor -r gateway.pcap\n",
	.run = run_monitor,
};
FS_REGISTER(ctl_commands, monitor_command);
