/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A package that is being put together. */
#pragma once

#include "fdi/container.h"

struct fdi_draft_part {
	char *name;
	const char *content_type;
	struct fs_buf content;
	/* From this part, or NULL while it has none. */
	xmlDoc *relationships;
};

/* Zeroed, it is empty. */
struct fdi_draft {
	struct fdi_draft_part **parts;
	size_t n_parts;
	xmlDoc *relationships;
};

void fdi_draft_clear(struct fdi_draft *draft);

/* Gives the part of that name, which it adds, empty, if need be. @content_type is not copied. */
struct fdi_draft_part *fdi_draft_part(struct fdi_draft *draft, const char *name,
				      const char *content_type);

/* Relates @source, or with NULL the package, to @target, once. The draft owns the id it gives. */
const char *fdi_draft_relate(struct fdi_draft *draft, struct fdi_draft_part *source,
			     const char *type, const struct fdi_draft_part *target);

/* Gives a descriptor of the package's file, in memory. The same draft gives the same bytes. */
int fdi_draft_open(const struct fdi_draft *draft, struct fs_error *err);
