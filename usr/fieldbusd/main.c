// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldbusd: links, transactions, scans and published data, served over Varlink. */
#include "config.h"
#include "daemon/daemon.h"
#include "daemon/log.h"
#include "daemon/paths.h"
#include "fieldbusd/audit.h"
#include "fieldbusd/core.h"
#include "util/text.h"

struct options {
	char *socket;
	char *config;
	struct fs_strings links;
	bool check;
};

static const char help[] =
	"Usage: fieldbusd [--socket PATH] [--link SPEC]... [--config FILE] [--check-config]\n"
	"Serves HART and FOUNDATION Fieldbus links on a Varlink socket.\n"
	"\n"
	"  --socket PATH    listen here\n"
	"  --link SPEC      serve this link, and without --config no others\n"
	"  --config FILE    read this instead of " FS_CONFIGDIR "/fieldbusd.conf\n"
	"  --check-config   check the settings, and exit\n"
	"  --help           show this text\n"
	"  --version        show the version\n"
	"\n"
	"Example:\n"
	"  fieldbusd --socket /tmp/bus --link loop1=/dev/ttyUSB0\n";

static const struct fs_setting option_table[] = {
	FS_SETTING("socket", STRING, struct options, socket),
	FS_SETTING("link", LIST, struct options, links),
	FS_SETTING("config", STRING, struct options, config),
	FS_SETTING("check-config", BOOL, struct options, check),
	{ 0 },
};

static bool uses_settings(const struct options *options)
{
	return options->config || !options->links.count;
}

static int reload(void *context, struct fs_error *err)
{
	const struct options *options = context;

	return uses_settings(options) ? settings_apply(options->config, err) : 0;
}

static int serve(struct options *options, struct fs_error *err)
{
	fs_cleanup(fs_server_free) struct fs_server *server = NULL;

	for (size_t i = 0; i < options->links.count; i++) {
		if (link_add(options->links.items[i], LINK_FROM_COMMAND_LINE, err) < 0)
			return FS_EXIT_MISUSE;
	}
	if (options->check)
		return settings_check(options->config, err) < 0;
	server = fs_server_new("fieldbusd");
	if (fs_daemon_listen(server, options->socket, FS_SERVICE_BUS, err) < 0 ||
	    reload(options, err) < 0)
		return EXIT_FAILURE;
	fs_daemon_run(reload, options);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct options options = { 0 };
	int status = fs_daemon_parse(argc, argv, help, option_table, &options);
	struct fs_error err;

	if (status < 0) {
		/* A private daemon shares the terminal of its client, which reports for it. */
		if (options.socket && fs_after_prefix(options.socket, "fd:")) {
			fs_log_set_level(LOG_ERR);
			bus_is_private = true;
		}
		fs_daemon_init();
		status = serve(&options, &err);
		if (status)
			fs_log(LOG_ERR, "%s", err.message);
		settings_stop_discovery();
		links_remove_all();
		fs_task_shutdown();
	}
	fs_settings_clear(option_table, &options);
	return status;
}
