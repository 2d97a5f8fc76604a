/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* fdi-commd.conf, and the options that override it. */
#pragma once

#include "util/settings.h"

#define ENDPOINT_SCHEME "opc.tcp://"

struct settings {
	/* From the command line alone. */
	char *config;
	bool check;

	struct fs_strings listen;
	char *bus;
	char *packages;
	char *state;
	bool anonymous;
	bool insecure;
	bool scan;
	int64_t last_poll_address;
	int64_t poll_interval_us;
};

/* Those in force. */
extern struct settings settings;

/* As fs_daemon_parse(). The command line must last. */
int settings_parse_options(int argc, char **argv, const char *help);

/* Whether the command line says where to listen. */
bool settings_listen_is_forced(void);

/* Fills zeroed settings from the defaults, the file and the command line, in that order. */
int settings_load(struct settings *loaded, struct fs_error *err);
void settings_clear(struct settings *loaded);

/* Takes opc.tcp://HOST[:PORT][/]. The caller frees *@host. */
int settings_parse_endpoint(const char *url, char **host, uint16_t *port, struct fs_error *err);
