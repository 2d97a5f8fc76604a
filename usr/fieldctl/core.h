/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the files of fieldctl's core share, and no command needs. */
#pragma once

#include "fieldctl/ctl.h"

struct ctl_given {
	const struct ctl_option *option;
	const char *value;
};

extern const struct ctl_option ctl_global_options[];

/*
 * options.c. Picks the command and the options out of @argv, and leaves the arguments at its start.
 */
int ctl_parse(struct ctl *ctl, int *argc, char **argv, struct fs_error *err);

/* help.c. @group is the first word of several commands, or NULL for all. */
void ctl_print_usage(const char *group);
void ctl_print_command_help(const struct ctl_command *command);

/* The commands of @group by name, with a NULL at the end. The caller frees the array. */
const struct ctl_command **ctl_list_commands(const char *group);

/* daemons.c. Gives the exit status of a private daemon that refused to start, or 0. */
int ctl_stop_daemons(struct ctl *ctl);
