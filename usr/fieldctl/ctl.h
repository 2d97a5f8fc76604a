/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a command of fieldctl is, and what it can use. Commands may wait; see ipc/task.h. */
#pragma once

#include "ipc/client.h"
#include "util/registry.h"
#include "util/settings.h"

/* A command returns 0, a negative errno with a message (exit status 1), or one of these. */
enum {
	/* It has said all there is to say. */
	CTL_FAILED = 1,
	/* With a message. */
	CTL_MISUSE = 2,
};

#define ctl_misuse(err, ...) fs_fail(err, CTL_MISUSE, __VA_ARGS__)

#define CTL_ANY_NUMBER (-1)

struct ctl_option {
	const char *name;
	/* Or 0. */
	char letter;
	/* Such as "FILE"; NULL for a flag. */
	const char *argument;
	const char *help;
};

#define CTL_OPTION_RANGE                                              \
	{                                                             \
		"range", 0, "FIRST-LAST", "scan only these addresses" \
	}

#define CTL_OPTION_YES                                                                        \
	{                                                                                     \
		"yes", 'y', NULL, "do not ask before a change that can move the loop current" \
	}

#define CTL_NO_LINKS \
	"there is no link; attach a modem, or name one as in 'fieldctl --link /dev/ttyUSB0 scan'"

struct ctl_daemon;
struct ctl_given;

struct ctl {
	bool json;
	/* --link and --package. */
	struct fs_strings links;
	struct fs_strings packages;

	/* The rest is the core's own. */
	const struct ctl_command *command;
	struct ctl_given *given;
	size_t n_given;
	struct ctl_daemon *bus, *pkgd;
	ev_signal interrupts[3];
};

struct ctl_command {
	/* One word or two: "scan", "package add". */
	const char *name;
	/* Such as "DEVICE NAME...", or "". */
	const char *arguments;
	int min_arguments, max_arguments;
	/* One line, in lower case. */
	const char *summary;
	/* Optional; ends with a zeroed entry. */
	const struct ctl_option *options;
	/* Optional lines for the end of --help, each ending in "\n". */
	const char *examples;
	/* @argv has the arguments alone, without the command's name or any option. */
	int (*run)(struct ctl *ctl, int argc, char **argv, struct fs_error *err);
};

FS_REGISTRY_DECLARE(ctl_commands, struct ctl_command);

/* The last value given for an option, "" for a flag, or NULL. */
const char *ctl_option(const struct ctl *ctl, const char *name);

/* The value of its use number @index, from 0, or NULL. */
const char *ctl_option_at(const struct ctl *ctl, const char *name, size_t index);

/* These leave *@value alone if the option is absent. They give 0 or CTL_MISUSE. */
int ctl_option_int(const struct ctl *ctl, const char *name, int64_t min, int64_t max,
		   int64_t *value, struct fs_error *err);
int ctl_option_duration(const struct ctl *ctl, const char *name, int64_t *value_us,
			struct fs_error *err);

/* Adds "first" and "last" to @params from the option "range". Gives 0 or CTL_MISUSE. */
int ctl_option_range(const struct ctl *ctl, json_t *params, struct fs_error *err);

/* The service's socket, or NULL if fieldbusd would be a private one. The caller frees it. */
char *ctl_bus_address(const struct ctl *ctl);

/* fieldbusd: a private one if --link was given or no service runs. @ctl keeps the client. */
int ctl_bus(struct ctl *ctl, struct fs_client **client, struct fs_error *err);

/*
 * fdi-pkgd: the service, or a private one if --link or --package was given or no service runs. A
 * private one reads the service's packages and offline sets too.
 */
int ctl_pkgd(struct ctl *ctl, struct fs_client **client, struct fs_error *err);

/* Whether it would be a private one though the service runs. */
bool ctl_bypasses_pkgd(const struct ctl *ctl);

/* Whether any package could apply: there is --package, the service, or the user's own store. */
bool ctl_has_packages(const struct ctl *ctl);

/* Calls either daemon, as fs_client_call() does. @method has its interface in front. */
int ctl_call_bus(struct ctl *ctl, const char *method, json_t *params, json_t **reply,
		 struct fs_error *err);
int ctl_call_pkgd(struct ctl *ctl, const char *method, json_t *params, json_t **reply,
		  struct fs_error *err);
int ctl_stream_bus(struct ctl *ctl, const char *method, json_t *params,
		   struct fs_connection **connection, struct fs_error *err);

/* Calls ListLinks, once the links have had time to open or fail. */
int ctl_settled_links(struct ctl *ctl, json_t **reply, struct fs_error *err);

/* { "device": @name } */
json_t *ctl_device_params(const char *name);

/* An array of strings, or NULL if there are none. */
json_t *ctl_word_list(int argc, char **argv);

/* Appends { name, value } for each NAME=VALUE. Gives 0 or CTL_MISUSE. */
int ctl_read_assignments(int argc, char **argv, json_t *values, struct fs_error *err);

/*
 * From now on Ctrl-C, SIGTERM and SIGHUP cancel the command's waits instead of ending the process.
 */
void ctl_catch_interrupts(struct ctl *ctl);

/*
 * Asks a yes-or-no question on the terminal, unless the command has a "yes" option and it was
 * given. Gives 0 to go on, or fails and says that --yes is needed or that nothing was done.
 */
int ctl_confirm(struct ctl *ctl, const char *question, struct fs_error *err);
