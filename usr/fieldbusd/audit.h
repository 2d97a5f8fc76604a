/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The right to write, and the log of writes. Both concern the call that the running task serves. */
#pragma once

#include "fieldbusd/device.h"

/* It serves one fieldctl, and having no log of its own keeps writes in a file. */
extern bool bus_is_private;

/* @device may be NULL. @what is a phrase such as "command 18, data 41...". It is logged. */
int audit_permit(struct link *link, const struct device *device, const char *what,
		 struct fs_error *err);

/*
 * Logs who wrote what, and the outcome: "done", or @err's message if @result is negative. Shield
 * the transaction, so that there is an outcome to log.
 */
void audit_log(struct link *link, const struct device *device, const char *what, int result,
	       const struct fs_error *err);
