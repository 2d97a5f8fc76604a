// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fdi-commd: the FDI Communication Server. */
#include <stdio.h>

#include "daemon/daemon.h"
#include "daemon/log.h"
#include "fdi-commd/model/root.h"
#include "fdi-commd/plant/plant.h"
#include "fdi-commd/settings.h"
#include "fdi-commd/ua/server.h"
#include "fdi-commd/ua/transport.h"
#include "util/alloc.h"
#include "util/text.h"

#define DEFAULT_ENDPOINT ENDPOINT_SCHEME "127.0.0.1"

static const char usage[] =
	"Usage: fdi-commd [OPTION]...\n"
	"Serve the links and devices of fieldbusd to FDI hosts and other OPC UA clients.\n"
	"\n"
	"  --listen URL           where to serve, as opc.tcp://ADDRESS:PORT; may be repeated\n"
	"                         (default: opc.tcp://127.0.0.1:4840)\n"
	"  --bus PATH             the socket of fieldbusd\n"
	"  --packages PATH        the socket of fdi-pkgd\n"
	"  --state FOLDER         where the certificate, the trust list and the users are\n"
	"  --anonymous            let trusted clients read without a user name\n"
	"  --insecure             let anyone read, also in clear text\n"
	"  --scan                 scan each link when it comes up\n"
	"  --last-poll-address N  where a scan of a HART loop ends (default: 63)\n"
	"  --poll-interval TIME   how often watched values are read (default: 1s)\n"
	"  --config FILE          the settings file\n"
	"  --check-config         check the settings and exit\n"
	"  --help, --version\n"
	"\n"
	"Examples:\n"
	"  fdi-commd --listen opc.tcp://0.0.0.0:4840\n"
	"  fdi-commd --insecure --scan\n";

/* Whether the sockets are systemd's. */
static bool activated;

static int listen_as_set(const struct settings *wanted, struct fs_error *err)
{
	static char default_endpoint[] = DEFAULT_ENDPOINT;
	const struct fs_strings fallback = { (char *[]){ default_endpoint }, 1 };

	if (!activated)
		return transport_listen(wanted->listen.count ? &wanted->listen : &fallback, err);
	if (wanted->listen.count)
		fs_log(LOG_WARNING,
		       "listen has no effect: the ports are those of fdi-commd.socket");
	return 0;
}

static void admit_clients(void)
{
	transport_accept();
	if (settings.insecure)
		fs_log(LOG_WARNING, "insecure: anyone who reaches the port can read the plant");
}

static void keep_until_restart(const char *key, const char *in_force, char **loaded)
{
	if (!fs_streq(in_force, *loaded))
		fs_log(LOG_WARNING, "%s stays %s; it takes a restart to change it to %s", key,
		       in_force, *loaded);
	fs_replace(loaded, in_force);
}

static void put_in_force(struct settings *loaded)
{
	struct settings former = settings;

	keep_until_restart("bus", settings.bus, &loaded->bus);
	keep_until_restart("packages", settings.packages, &loaded->packages);
	keep_until_restart("state", settings.state, &loaded->state);
	settings = *loaded;
	*loaded = former;
	if (settings.scan && !former.scan)
		plant_scan_all();
}

static int reload(void *context, struct fs_error *err)
{
	fs_scoped(settings_clear) struct settings loaded = { 0 };
	struct fs_error second;
	int ret = settings_load(&loaded, err);

	if (ret < 0)
		return ret;
	ret = listen_as_set(&loaded, err);
	if (ret >= 0)
		put_in_force(&loaded);
	else if (listen_as_set(&settings, &second) < 0)
		fs_log(LOG_ERR, "%s", second.message);
	server_reload();
	admit_clients();
	return ret;
}

static void print_urls(void)
{
	const struct fs_strings *urls = transport_urls();

	for (size_t i = 0; i < urls->count; i++)
		puts(urls->items[i]);
	fflush(stdout);
}

static int serve(struct fs_error *err)
{
	int sockets = settings_listen_is_forced() ? 0 : fs_daemon_sockets(), ret = 0;

	activated = sockets;
	for (int i = 0; i < sockets && ret >= 0; i++)
		ret = transport_adopt(FS_DAEMON_FIRST_FD + i, err);
	if (ret >= 0)
		ret = listen_as_set(&settings, err);
	if (ret >= 0)
		ret = server_start(&device_set, err);
	if (ret >= 0) {
		plant_start();
		admit_clients();
		print_urls();
		fs_daemon_run(reload, NULL);
	}
	server_stop();
	fs_task_shutdown();
	plant_clear();
	return ret;
}

int main(int argc, char **argv)
{
	int status = settings_parse_options(argc, argv, usage), ret;
	struct fs_error err;

	if (status >= 0)
		return status;
	fs_daemon_init();
	ret = settings_load(&settings, &err);
	if (ret >= 0 && !settings.check)
		ret = serve(&err);
	if (ret < 0)
		fs_log(LOG_ERR, "%s", err.message);
	settings_clear(&settings);
	return ret < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
