// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/settings.h"

#include <errno.h>
#include <strings.h>

#include "daemon/daemon.h"
#include "daemon/log.h"
#include "daemon/paths.h"
#include "hart/frame.h"
#include "pki/trust.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/parse.h"
#include "util/text.h"

#define DEFAULT_PORT 4840
#define ANY_PORT ":0"

struct settings settings;

static const struct fs_setting option_table[] = {
	FS_SETTING("config", STRING, struct settings, config),
	FS_SETTING("check_config", BOOL, struct settings, check),
	FS_SETTING("listen", LIST, struct settings, listen),
	FS_SETTING("bus", STRING, struct settings, bus),
	FS_SETTING("packages", STRING, struct settings, packages),
	FS_SETTING("state", STRING, struct settings, state),
	FS_SETTING("anonymous", BOOL, struct settings, anonymous, .fallback = "no"),
	FS_SETTING("insecure", BOOL, struct settings, insecure, .fallback = "no"),
	FS_SETTING("scan", BOOL, struct settings, scan, .fallback = "no"),
	FS_SETTING("last_poll_address", INT, struct settings, last_poll_address, .fallback = "63",
		   .max = HART_POLL_ADDRESS_LAST),
	FS_SETTING("poll_interval", DURATION, struct settings, poll_interval_us, .fallback = "1s",
		   .min = 100 * FS_MS, .max = 3600 * FS_SECOND),
	{ 0 },
};

/* The file has all keys but the first two. */
static const struct fs_setting *const file_table = option_table + 2;

static struct {
	int argc;
	char **argv;
	bool listens;
} command_line;

int settings_parse_endpoint(const char *url, char **host, uint16_t *port, struct fs_error *err)
{
	const size_t scheme = strlen(ENDPOINT_SCHEME);
	fs_autofree char *authority = NULL;
	const char *path;
	char *colon;

	path = strncasecmp(url, ENDPOINT_SCHEME, scheme) ? NULL : strchrnul(url + scheme, '/');
	if (!path || (*path && path[1]))
		return fs_fail(err, -EINVAL, "\"%s\" is not of the form opc.tcp://ADDRESS:PORT",
			       url);
	authority = fs_strndup(url + scheme, (size_t)(path - url) - scheme);
	*port = DEFAULT_PORT;
	colon = strrchr(authority, ':');
	if (colon && !strcmp(colon, ANY_PORT)) {
		*colon = '\0';
		*port = 0;
	}
	return fs_parse_host_port(authority, host, port, err);
}

static int check_endpoint(const char *url, struct fs_error *err)
{
	fs_autofree char *host = NULL;
	uint16_t port;

	return settings_parse_endpoint(url, &host, &port, err);
}

static int apply_section(const struct fs_ini_section *section, struct settings *loaded,
			 struct fs_error *err)
{
	if (!fs_streq(section->kind, "server") || *section->name)
		return fs_ini_fail(err, section, "unknown section; there is only [server]");
	for (size_t i = 0; i < section->n_entries; i++) {
		const struct fs_ini_entry *entry = &section->entries[i];

		if (fs_streq(entry->key, "listen") && *entry->value &&
		    check_endpoint(entry->value, err) < 0)
			return fs_ini_locate(err, entry);
	}
	return fs_settings_apply(file_table, loaded, section, err);
}

int settings_parse_options(int argc, char **argv, const char *help)
{
	fs_scoped(settings_clear) struct settings given = { 0 };
	int status = fs_daemon_parse(argc, argv, help, option_table, &given);
	struct fs_error err;

	command_line.argc = argc;
	command_line.argv = argv;
	command_line.listens = given.listen.count;
	for (size_t i = 0; i < given.listen.count && status < 0; i++) {
		if (check_endpoint(given.listen.items[i], &err) < 0) {
			fs_log(LOG_ERR, "--listen: %s", err.message);
			status = FS_EXIT_MISUSE;
		}
	}
	return status;
}

bool settings_listen_is_forced(void)
{
	return command_line.listens;
}

static void apply_options(struct settings *loaded)
{
	if (command_line.listens)
		fs_strings_clear(&loaded->listen);
	fs_daemon_parse(command_line.argc, command_line.argv, "", option_table, loaded);
}

/* Takes over @usual. An empty value asks for it too. */
static void default_path(char **path, char *usual)
{
	if (!*path || !**path)
		fs_replace(path, usual);
	free(usual);
}

int settings_load(struct settings *loaded, struct fs_error *err)
{
	fs_cleanup(fs_ini_free) struct fs_ini *ini = NULL;
	int ret;

	/* They name the file, and then they override it. */
	apply_options(loaded);
	ret = fs_daemon_load_settings(loaded->config, "fdi-commd", &ini, err);
	fs_settings_defaults(file_table, loaded);
	for (size_t i = 0; ret >= 0 && i < ini->n_sections; i++)
		ret = apply_section(&ini->sections[i], loaded, err);
	apply_options(loaded);
	loaded->anonymous |= loaded->insecure;
	default_path(&loaded->bus, fs_find_socket_path(FS_SERVICE_BUS));
	default_path(&loaded->packages, fs_find_socket_path(FS_SERVICE_PACKAGES));
	default_path(&loaded->state, fs_state_path(PKI_STATE_NAME));
	return ret;
}

void settings_clear(struct settings *loaded)
{
	fs_settings_clear(option_table, loaded);
}
