// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fdi-pkgd: the package store, matching, device descriptions and offline sets, over Varlink. */
#include "config.h"
#include "daemon/daemon.h"
#include "daemon/log.h"
#include "daemon/paths.h"
#include "fdi-pkgd/description.h"
#include "fdi-pkgd/given.h"
#include "fdi-pkgd/pkgd.h"
#include "fdi-pkgd/service.h"
#include "fdi-pkgd/settings.h"
#include "util/text.h"

struct options {
	char *socket;
	char *bus;
	char *service;
	char *config;
	struct fs_strings packages;
	bool check;
};

static const char help[] =
	"Usage: fdi-pkgd [--socket PATH] [--bus PATH] [--package FILE]... [--config FILE]\n"
	"                [--service PATH] [--check-config]\n"
	"Keeps FDI packages, matches them to devices and interprets their descriptions.\n"
	"\n"
	"  --socket PATH    listen here\n"
	"  --bus PATH       reach fieldbusd here\n"
	"  --package FILE   use this package or EDDL source too, without installing it\n"
	"  --service PATH   also use the packages and offline sets of the fdi-pkgd here\n"
	"  --config FILE    read this instead of " FS_CONFIGDIR "/fdi-pkgd.conf\n"
	"  --check-config   check the settings and the trust folder, and exit\n"
	"  --help           show this text\n"
	"  --version        show the version\n"
	"\n"
	"Example:\n"
	"  fdi-pkgd --socket /tmp/packages --bus /tmp/bus\n";

static const struct fs_setting option_table[] = {
	FS_SETTING("socket", STRING, struct options, socket),
	FS_SETTING("bus", STRING, struct options, bus),
	FS_SETTING("service", STRING, struct options, service),
	FS_SETTING("package", LIST, struct options, packages),
	FS_SETTING("config", STRING, struct options, config),
	FS_SETTING("check-config", BOOL, struct options, check),
	{ 0 },
};

static int reload(void *context, struct fs_error *err)
{
	return settings_load(((const struct options *)context)->config, err);
}

static int serve(struct options *options, struct fs_error *err)
{
	fs_cleanup(fs_server_free) struct fs_server *server = NULL;
	int r = reload(options, err);

	if (r < 0 || options->check)
		return r;
	for (size_t i = 0; i < options->packages.count; i++)
		given_add(options->packages.items[i]);
	r = given_load(err);
	if (r < 0)
		return r;
	server = fs_server_new("fdi-pkgd");
	r = fs_daemon_listen(server, options->socket, FS_SERVICE_PACKAGES, err);
	if (r >= 0)
		fs_daemon_run(reload, options);
	return r;
}

int main(int argc, char **argv)
{
	struct options options = { 0 };
	int status = fs_daemon_parse(argc, argv, help, option_table, &options);
	struct fs_error err;

	if (status < 0) {
		/* A private daemon writes to its user's terminal. */
		if (fs_after_prefix(options.socket ?: "", "fd:"))
			fs_log_set_level(LOG_ERR);
		fs_daemon_init();
		pkgd_start(options.bus);
		service_start(options.service);
		status = serve(&options, &err) < 0;
		if (status)
			fs_log(LOG_ERR, "%s", err.message);
		fs_task_shutdown();
		description_drop_all();
		service_stop();
		pkgd_stop();
		settings_clear();
	}
	given_clear();
	fs_settings_clear(option_table, &options);
	return status;
}
