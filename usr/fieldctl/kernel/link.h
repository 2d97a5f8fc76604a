/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the "link" commands share. They talk to the kernel, and need no fieldbusd. */
#pragma once

#include "fieldctl/ctl.h"
#include "fieldlink/hart.h"

/* Reads KEY=VALUE arguments. Gives 0 or CTL_MISUSE. */
int link_parse_settings(int argc, char **argv, struct fieldlink_hart_options *options,
			struct fs_error *err);
