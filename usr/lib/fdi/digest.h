/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a signature's manifest says about a part: its digest, after any transforms. */
#pragma once

#include <openssl/evp.h>

#include "fdi/container.h"

/* Of all parts that one package has transformed before they are digested. */
#define FDI_TRANSFORMED_MAX (64 << 20)

/* Start with { .container = ... }. It remembers digests, since signatures share parts. */
struct fdi_digester {
	struct fdi_container *container;
	struct fs_map known;
	uint64_t transformed;
};

void fdi_digester_clear(struct fdi_digester *digester);

/* Counts XML that is about to be canonicalized. Fails with -ENOBUFS beyond the limit. */
int fdi_digester_spend(struct fdi_digester *digester, uint64_t size, struct fs_error *err);

/* What a document costs beyond its size, in bytes of plain XML. */
uint64_t fdi_canonical_cost(const xmlDoc *doc);

/*
 * Appends the digest of @part as a manifest's @reference describes it. Fails with -ENOTSUP for an
 * algorithm that we lack.
 */
int fdi_digest_reference(struct fdi_digester *digester, const struct fdi_part *part,
			 const xmlNode *reference, struct fs_buf *digest, struct fs_error *err);

/* Sets the @marks, one for each of the container's relationships, of those that a digest covers. */
void fdi_digest_mark_relationships(const struct fdi_part *part, const xmlNode *reference,
				   bool *marks);

/* Appends the inclusive canonical form of an element, and tells whether it has one. */
bool fdi_canonicalize(xmlNode *node, bool comments, struct fs_buf *out);

/* Appends what an element holds in base64, and nothing if that is malformed. */
void fdi_base64_read(const xmlNode *node, struct fs_buf *out);
char *fdi_base64(const void *data, size_t size);
