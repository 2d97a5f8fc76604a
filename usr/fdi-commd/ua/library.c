// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/library.h"

#include <errno.h>

#include "fdi-commd/ua/value.h"
#include "util/alloc.h"
#include "util/text.h"

#define SERIES "1.4."
#define PATCH_LEAST 11

#if UA_OPEN62541_VER_MAJOR != 1 || UA_OPEN62541_VER_MINOR != 4 || \
	UA_OPEN62541_VER_PATCH < PATCH_LEAST
#error "fdi-commd needs open62541 1.4.11 or a later 1.4; WITH_OPCUA=0 leaves it out"
#endif

#if UA_MULTITHREADING < 100 || !defined(UA_ENABLE_ENCRYPTION) || !defined(UA_ENABLE_SUBSCRIPTIONS)
#error "fdi-commd needs open62541 with multithreading, encryption and subscriptions"
#endif

/* It would write to a copy of a node, and the instances have none to give. */
#ifdef UA_ENABLE_IMMUTABLE_NODES
#error "fdi-commd needs open62541 without UA_ENABLE_IMMUTABLE_NODES"
#endif

int library_check(const UA_String *version, struct fs_error *err)
{
	fs_autofree char *text = ua_string_dup(version);
	const char *patch = fs_after_prefix(text ?: "", SERIES);

	if (patch && strtol(patch, NULL, 10) >= PATCH_LEAST)
		return 0;
	return fs_fail(err, -ENOTSUP,
		       "open62541 %s is loaded, and " SERIES "%d or a later 1.4 is needed",
		       text ?: "", PATCH_LEAST);
}
