/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The methods of io.fieldstack.Package that read one package. They do their work on a thread. */
#pragma once

#include "ipc/server.h"

int inspect_show(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int inspect_verify(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int inspect_check(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int inspect_extract(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int inspect_export(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
