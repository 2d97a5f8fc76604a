/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The process's one open62541 server. */
#pragma once

#include "fdi-commd/model/node.h"

#define SERVER_PRODUCT_URI "urn:fieldstack:fdi-commd"
#define SERVER_SESSIONS_MAX 128

/* Serves the members of @device_set on the transport's sockets. */
int server_start(const struct node *device_set, struct fs_error *err);

/* After a change of the settings or the sockets. */
void server_reload(void);

/* Also after a start that failed, or none. */
void server_stop(void);
