/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Between errno values and the names of io.fieldstack.Error. */
#pragma once

#include "util/json.h"

/* The whole name, with its interface. */
const char *fs_error_name(int code);

/* Gives 0, or fails as the reply @message says. @service names its sender. */
int fs_error_from_reply(const json_t *message, const char *service, struct fs_error *err);

/* Fails for a connect() that gave the errno value @number. */
int fs_error_unreachable(int number, const char *service, const char *path, struct fs_error *err);
