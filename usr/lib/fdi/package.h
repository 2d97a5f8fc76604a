/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* An FDI package, opened and verified. One thread at a time may use it. */
#pragma once

#include "fdi/catalog.h"
#include "fdi/signature.h"

struct fdi_package {
	struct fdi_container *container;
	/* Its id is NULL if it could not be read; a fatal finding says why. */
	struct fdi_catalog catalog;
	struct fdi_part *feature_table;
	/* Each a Feature of io.fieldstack.Package. */
	json_t *features;
	struct fdi_verdict verdict;
	enum fdi_integrity integrity;
	/* Why it is not trusted, or NULL. */
	char *reason;
	struct fdi_findings findings;
};

/*
 * Reads every part once. An altered or faulty package opens too, as far as it goes, so that it can
 * be reported. @trust is as for fdi_signatures_verify().
 */
int fdi_package_open(int fd, const char *trust, struct fdi_package **package, struct fs_error *err);
void fdi_package_free(struct fdi_package *package);
FS_DEFINE_CLEANUP(struct fdi_package *, fdi_package_free);

/* Fails with -EBADMSG if it is altered or has a fatal finding. Call it before any use. */
int fdi_package_usable(const struct fdi_package *package, struct fs_error *err);

/* The best that any signature says of @part. */
static inline enum fdi_integrity fdi_part_integrity(const struct fdi_package *package,
						    const struct fdi_part *part)
{
	return package->verdict.parts[part - package->container->parts];
}

/* Whether @part lies in the folder of @edd or below it, where its includes are. */
bool fdi_part_is_beside(const struct fdi_part *part, const struct fdi_part *edd);

/* Whether a part only holds the package together: relationships, and the signatures' own parts. */
bool fdi_part_is_structural(const struct fdi_part *part);
