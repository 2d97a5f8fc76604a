// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/trust.h"

#include <dirent.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ts.h>
#include <openssl/x509v3.h>

#include "fdi/name.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/parse.h"
#include "util/text.h"

/* 112 bits: no RSA below 2048 bits, and no certificate signed with SHA-1. */
#define SECURITY_LEVEL 2

FS_DEFINE_CLEANUP(BIO *, BIO_free);
FS_DEFINE_CLEANUP(PKCS7 *, PKCS7_free);
FS_DEFINE_CLEANUP(TS_TST_INFO *, TS_TST_INFO_free);
FS_DEFINE_CLEANUP(X509_STORE *, X509_STORE_free);
FS_DEFINE_CLEANUP(X509_STORE_CTX *, X509_STORE_CTX_free);

void fdi_certificates_free(fdi_certificates *certificates)
{
	sk_X509_pop_free(certificates, X509_free);
}

int fdi_certificates_add(fdi_certificates *certificates, const void *data, size_t size)
{
	const uint8_t *der = data;
	X509 *certificate = size ? d2i_X509(NULL, &der, (long)size) : NULL;
	int before = sk_X509_num(certificates);
	fs_cleanup(BIO_free) BIO *source = NULL;
	fs_autofree char *text = NULL;

	if (certificate)
		sk_X509_push(certificates, certificate);
	else if (size && fs_text_decode(data, size, &text, NULL) >= 0)
		source = BIO_new_mem_buf(text, -1);
	/* An empty passphrase, so that OpenSSL never asks for one. */
	while (source && (certificate = PEM_read_bio_X509(source, NULL, NULL, (char *)"")))
		sk_X509_push(certificates, certificate);
	ERR_clear_error();
	return sk_X509_num(certificates) - before;
}

static int read_certificates(const char *path, struct fs_buf *pem, struct fs_error *err)
{
	fs_cleanup(fdi_certificates_free) fdi_certificates *found = sk_X509_new_null();
	fs_cleanup(BIO_free) BIO *text = BIO_new(BIO_s_mem());
	fs_autobuf struct fs_buf content = { 0 };
	int r = fs_read_file(path, FDI_TRUST_SIZE_MAX, &content, err);
	char *data;
	long size;

	if (r < 0)
		return r;
	if (!fdi_certificates_add(found, content.data, content.size))
		return fs_fail(err, -EBADMSG, "%s holds no certificate in PEM or DER", path);
	for (int i = 0; i < sk_X509_num(found); i++)
		PEM_write_bio_X509(text, sk_X509_value(found, i));
	size = BIO_get_mem_data(text, &data);
	fs_buf_add(pem, data, (size_t)size);
	if (pem->size > FDI_TRUST_SIZE_MAX)
		return fs_fail(err, -ENOBUFS, "more than %d bytes of certificates",
			       FDI_TRUST_SIZE_MAX);
	return 0;
}

static int is_certificate_file(const struct dirent *entry)
{
	static const char *const extensions[] = { "pem", "crt", "cer", "der", NULL };

	return entry->d_name[0] != '.' &&
	       fs_parse_choice(fdi_name_extension(entry->d_name), extensions, NULL) >= 0;
}

int fdi_trust_read(const char *path, struct fs_buf *pem, struct fs_error *err)
{
	fs_autofree struct dirent **entries = NULL;
	int count = scandir(path, &entries, is_certificate_file, alphasort), r = 0;

	if (count < 0 && errno == ENOTDIR)
		return read_certificates(path, pem, err);
	if (count < 0)
		return fs_fail_errno(err, "cannot read the trust folder %s", path);
	for (int i = 0; i < count; i++) {
		fs_autofree char *file = fs_format("%s/%s", path, entries[i]->d_name);

		if (r >= 0)
			r = read_certificates(file, pem, err);
		free(entries[i]);
	}
	return r;
}

char *fdi_certificate_name(const X509_NAME *name)
{
	int at = X509_NAME_get_index_by_NID(name, NID_commonName, -1), size = -1;
	char whole[256], *copy;
	uint8_t *text = NULL;

	if (at >= 0)
		size = ASN1_STRING_to_UTF8(&text,
					   X509_NAME_ENTRY_get_data(X509_NAME_get_entry(name, at)));
	/* A NUL in it would let one name pass for another. */
	if (size > 0 && !memchr(text, 0, (size_t)size))
		copy = fs_strndup((char *)text, (size_t)size);
	else
		copy = fs_strdup(X509_NAME_oneline(name, whole, sizeof(whole)) ?: "");
	OPENSSL_free(text);
	return copy;
}

/* Any certificate is an anchor, so that a site can trust one vendor and not its whole authority. */
static X509_STORE *new_store(fdi_certificates *anchors, time_t when)
{
	X509_STORE *store = X509_STORE_new();

	for (int i = 0; i < sk_X509_num(anchors); i++)
		X509_STORE_add_cert(store, sk_X509_value(anchors, i));
	X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
	X509_VERIFY_PARAM_set_time(X509_STORE_get0_param(store), when);
	X509_VERIFY_PARAM_set_auth_level(X509_STORE_get0_param(store), SECURITY_LEVEL);
	return store;
}

static int explain(X509_STORE_CTX *check, X509 *signer, struct fs_error *err)
{
	X509 *culprit = X509_STORE_CTX_get_current_cert(check) ?: signer;
	fs_autofree char *subject = fdi_certificate_name(X509_get_subject_name(culprit));
	fs_autofree char *issuer = fdi_certificate_name(X509_get_issuer_name(culprit));
	int code = X509_STORE_CTX_get_error(check);

	switch (code) {
	case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
	case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
	case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
	case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
	case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
		return fs_fail(err, -EACCES, "\"%s\" is not in the trust folder", issuer);
	case X509_V_ERR_CERT_HAS_EXPIRED:
		return fs_fail(err, -EKEYEXPIRED, "the certificate \"%s\" has expired", subject);
	default:
		return fs_fail(err, -EACCES, "the certificate \"%s\": %s", subject,
			       X509_verify_cert_error_string(code));
	}
}

/* A certificate without the extension has all bits. */
static bool serves_code_signing(X509 *certificate)
{
	return X509_get_extended_key_usage(certificate) & (XKU_CODE_SIGN | XKU_ANYEKU);
}

/* OpenSSL 3.0 has no purpose for code signing, and so does not hold the authorities to it. */
static int check_authorities(const fdi_certificates *chain, struct fs_error *err)
{
	for (int i = 1; i < sk_X509_num(chain); i++) {
		X509 *authority = sk_X509_value(chain, i);
		fs_autofree char *name = fdi_certificate_name(X509_get_subject_name(authority));

		if (!serves_code_signing(authority))
			return fs_fail(err, -EACCES,
				       "the authority \"%s\" is not one for signing code", name);
	}
	return 0;
}

int fdi_trust_check(fdi_certificates *anchors, X509 *signer, fdi_certificates *others, time_t when,
		    struct fs_error *err)
{
	fs_cleanup(X509_STORE_free) X509_STORE *store = new_store(anchors, when);
	fs_cleanup(X509_STORE_CTX_free) X509_STORE_CTX *check = X509_STORE_CTX_new();

	if (!(X509_get_key_usage(signer) & (KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION)) ||
	    !serves_code_signing(signer))
		return fs_fail(err, -EACCES, "the certificate is not one for signing code");
	if (!X509_STORE_CTX_init(check, store, signer, others))
		return fs_fail(err, -EACCES, "the certificate cannot be checked");
	if (X509_verify_cert(check) <= 0)
		return explain(check, signer, err);
	return check_authorities(X509_STORE_CTX_get0_chain(check), err);
}

static bool has_imprint(TS_TST_INFO *info, const struct fs_buf *stamped)
{
	TS_MSG_IMPRINT *imprint = TS_TST_INFO_get_msg_imprint(info);
	const EVP_MD *method = EVP_get_digestbyobj(TS_MSG_IMPRINT_get_algo(imprint)->algorithm);
	const ASN1_OCTET_STRING *given = TS_MSG_IMPRINT_get_msg(imprint);
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned int size;

	return method && EVP_Digest(stamped->data, stamped->size, digest, &size, method, NULL) &&
	       ASN1_STRING_length(given) == (int)size &&
	       !memcmp(ASN1_STRING_get0_data(given), digest, size);
}

int fdi_trust_time_stamp(fdi_certificates *anchors, const struct fs_buf *token,
			 const struct fs_buf *stamped, time_t *when, struct fs_error *err)
{
	const uint8_t *der = token->data;
	fs_cleanup(PKCS7_free) PKCS7 *signed_data = d2i_PKCS7(NULL, &der, (long)token->size);
	fs_cleanup(TS_TST_INFO_free) TS_TST_INFO *info = NULL;
	fs_cleanup(X509_STORE_free) X509_STORE *store = NULL;
	struct tm time;

	if (signed_data && PKCS7_type_is_signed(signed_data) && signed_data->d.sign)
		info = PKCS7_to_TS_TST_INFO(signed_data);
	if (!info || !ASN1_TIME_to_tm(TS_TST_INFO_get_time(info), &time) ||
	    !has_imprint(info, stamped))
		return fs_fail(err, -EBADMSG, "it has no time stamp of this signature");
	*when = timegm(&time);
	store = new_store(anchors, *when);
	if (TS_RESP_verify_signature(signed_data, signed_data->d.sign->cert, store, NULL) <= 0)
		return fs_fail(err, -EACCES, "the authority of its time stamp is not trusted");
	return 0;
}
