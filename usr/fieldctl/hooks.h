/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Where optional parts join the common commands. */
#pragma once

#include "fieldctl/ctl.h"

/* "fieldctl scan --format NAME". */
struct ctl_scan_format {
	const char *name;
	/*
	 * Prints the document. @result is the last reply of Scan, with that call's parameters, and
	 * @complete is false after Ctrl-C.
	 */
	int (*print)(struct ctl *ctl, const json_t *result, bool complete, struct fs_error *err);
};

FS_REGISTRY_DECLARE(ctl_scan_formats, struct ctl_scan_format);

#define CTL_NOT_SERVED 3

/* Serves "Get", "Set" or "Status" in place of io.fieldstack.Bus, with the same keys. */
struct ctl_route {
	/*
	 * @params is borrowed. Gives 0, a negative errno, or CTL_NOT_SERVED to let the bus serve
	 * it.
	 */
	int (*call)(struct ctl *ctl, const char *method, json_t *params, json_t **reply,
		    struct fs_error *err);
};

FS_REGISTRY_DECLARE(ctl_routes, struct ctl_route);

/*
 * Amends a reply before it is shown: of "Scan" (its last), "Show", "Read" or "Get". Tables show a
 * Device's "package" if that is an object with "name" and "version". "get" and "read" have an
 * option "unit".
 */
struct ctl_filter {
	/* Gives what a command would. */
	int (*amend)(struct ctl *ctl, const char *method, json_t *reply, struct fs_error *err);
};

FS_REGISTRY_DECLARE(ctl_filters, struct ctl_filter);

/* Calls a method of io.fieldstack.Bus, named without its interface, through routes and filters. */
int ctl_call_device(struct ctl *ctl, const char *method, json_t *params, json_t **reply,
		    struct fs_error *err);
int ctl_amend(struct ctl *ctl, const char *method, json_t *reply, struct fs_error *err);
