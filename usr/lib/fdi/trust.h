/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Certificates: whom they name, and whether they lead to one that the site trusts. */
#pragma once

#include <openssl/x509.h>

#include "util/buf.h"
#include "util/error.h"

/* Of the certificates in a trust folder, together. */
#define FDI_TRUST_SIZE_MAX (2 << 20)

typedef STACK_OF(X509) fdi_certificates;

void fdi_certificates_free(fdi_certificates *certificates);
FS_DEFINE_CLEANUP(fdi_certificates *, fdi_certificates_free);

/* Adds those of a file's content, in DER or PEM, and gives their number. */
int fdi_certificates_add(fdi_certificates *certificates, const void *data, size_t size);

/*
 * Appends as PEM the certificates of a file, or of the .pem, .crt, .cer and .der files of a folder.
 * Fails with -ENOENT if there is no such path, and with -EBADMSG if a file holds no certificate.
 */
int fdi_trust_read(const char *path, struct fs_buf *pem, struct fs_error *err);

/* The common name, or else the whole name. The caller frees it. */
char *fdi_certificate_name(const X509_NAME *name);

/*
 * Whether @signer may sign code and, with the help of @others, leads to one of @anchors at the
 * time @when. Fails with -EKEYEXPIRED or -EACCES and the reason.
 */
int fdi_trust_check(fdi_certificates *anchors, X509 *signer, fdi_certificates *others, time_t when,
		    struct fs_error *err);

/* The time in an RFC 3161 @token, if it is about @stamped and its authority leads to @anchors. */
int fdi_trust_time_stamp(fdi_certificates *anchors, const struct fs_buf *token,
			 const struct fs_buf *stamped, time_t *when, struct fs_error *err);
