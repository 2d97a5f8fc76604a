/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The signatures of a package: who signed which parts, and whether these are still the same. */
#pragma once

#include "fdi/container.h"
#include "util/json.h"

#define FDI_SIGNATURES_MAX 16
/* Of one signature. */
#define FDI_SIGNATURE_SIZE_MAX (2 << 20)
#define FDI_CERTIFICATES_MAX 16

/* From worst to best. */
enum fdi_integrity {
	FDI_ALTERED,
	FDI_UNSIGNED,
	FDI_UNTRUSTED,
	FDI_TRUSTED,
};

/* "altered" and so on, by enum fdi_integrity; ends with NULL. */
extern const char *const fdi_integrity_names[];

struct fdi_verdict {
	/* Each a Signature of io.fieldstack.Package. */
	json_t *signatures;
	/* The best that any signature says of each part and relationship, in the container's order.
	 */
	enum fdi_integrity *parts, *links;
	/* The first alteration, or NULL. */
	char *alteration;
};

/*
 * @trust is the trusted certificates in PEM, or NULL. What cannot be verified counts as altered.
 * Fails only beyond a limit. Clear @verdict in either case.
 */
int fdi_signatures_verify(struct fdi_container *container, const char *trust,
			  struct fdi_verdict *verdict, struct fs_error *err);
void fdi_verdict_clear(struct fdi_verdict *verdict);
