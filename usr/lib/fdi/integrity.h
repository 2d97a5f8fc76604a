/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Whether the signatures vouch for all that the host takes from a package. */
#pragma once

#include "fdi/package.h"

/* Sets the package's integrity and reason, from its verdict and what has been read of it. */
void fdi_package_judge(struct fdi_package *package);

/* The best that any signature says of a link of the catalog. */
enum fdi_integrity fdi_link_integrity(const struct fdi_package *package,
				      const struct fdi_link *link);
