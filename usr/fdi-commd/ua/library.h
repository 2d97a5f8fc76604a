/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The builds of open62541 that fit. Documentation/conformance/opcua.md says what is relied on. */
#pragma once

#include <open62541/types.h>

#include "util/error.h"

/* All releases of 1.4 share a soname, so the one that is loaded may not be that of the headers. */
int library_check(const UA_String *version, struct fs_error *err);
