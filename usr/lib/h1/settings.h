/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * An H1 link's role, parameters and schedule, as a settings file and as io.fieldstack.H1 has them.
 */
#pragma once

#include "kernel/h1/config.h"
#include "util/ini.h"
#include "util/json.h"

/* By enum fieldlink_h1_role, and ending with NULL. */
extern const char *const h1_role_names[];

/* Gives the role with this name, in which '-' may stand for '_', or -EINVAL. */
int h1_role_parse(const char *text, struct fs_error *err);

/* As h1_config_check(), with the cause as the message of -EINVAL. */
int h1_settings_check(const struct h1_config *config, struct fs_error *err);

/* Changes in @config what the file names, and checks the result. See fieldstack-h1(5). */
int h1_settings_load(struct h1_config *config, const char *path, struct fs_error *err);
int h1_settings_read(struct h1_config *config, const struct fs_ini *ini, const char *path,
		     struct fs_error *err);

/* The keys "role", "parameters" and "schedule". Reading changes only what is there. */
void h1_settings_to_json(const struct h1_config *config, json_t *object);
int h1_settings_from_json(struct h1_config *config, const json_t *object, struct fs_error *err);
