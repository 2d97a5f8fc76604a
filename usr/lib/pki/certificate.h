/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The X.509 certificates by which OPC UA applications know each other. */
#pragma once

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"
#include "util/json.h"

#define PKI_FILE_MAX (256 << 10)
/* SHA-1 in hex, as OPC UA programs display it. It names a certificate and proves nothing. */
#define PKI_THUMBPRINT_SIZE 41

struct pki_certificate {
	struct fs_buf der;
	char thumbprint[PKI_THUMBPRINT_SIZE];
	char *subject;
	/* The application URI, or NULL. */
	char *uri;
	int64_t not_before_us;
	int64_t not_after_us;
};

/* A certificate with its private key, in DER. */
struct pki_identity {
	struct pki_certificate certificate;
	struct fs_buf key;
};

void pki_certificate_clear(struct pki_certificate *certificate);
void pki_identity_clear(struct pki_identity *identity);

/* Takes the first certificate of DER or PEM data. Fails with -EBADMSG. */
int pki_certificate_parse(const void *data, size_t size, struct pki_certificate *certificate,
			  struct fs_error *err);
int pki_certificate_load(const char *path, struct pki_certificate *certificate,
			 struct fs_error *err);

/*
 * For what a peer sends, of which only the DER at its start has a proven key. A certificate in PEM
 * further on could be anyone's.
 */
int pki_certificate_parse_der(const void *data, size_t size, struct pki_certificate *certificate);

json_t *pki_certificate_to_json(const struct pki_certificate *certificate);

/*
 * Loads FOLDER/own.pem, which holds a key and its certificate, after making a self-signed one if
 * the file is missing. That one names @application, this machine and, unless it is NULL, @host.
 * FOLDER/own.der is kept as a copy of the certificate, for the other side's trust list.
 */
int pki_identity_open(const char *folder, const char *application, const char *host,
		      struct pki_identity *identity, struct fs_error *err);

/*
 * Replaces FOLDER/NAME, making the folder if need be. What root writes is handed to the owner of
 * the folder above, so that the daemon can read what an administrator adds.
 */
int pki_write_file(const char *folder, const char *name, const void *data, size_t size, mode_t mode,
		   struct fs_error *err);
