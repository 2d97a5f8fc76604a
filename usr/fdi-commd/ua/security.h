/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The server's certificate, its endpoints, and which client certificates it accepts. */
#pragma once

#include <open62541/server.h>

#include "util/error.h"

int security_configure(UA_ServerConfig *config, struct fs_error *err);

/* Replaces the endpoints by those that the settings allow now. */
void security_offer_endpoints(UA_ServerConfig *config);
