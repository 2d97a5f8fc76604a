// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "pki/certificate.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/hex.h"
#include "util/text.h"

#define KEY_BITS 2048
#define VALID_DAYS 3650

FS_DEFINE_CLEANUP(X509 *, X509_free);
FS_DEFINE_CLEANUP(BIO *, BIO_free);
FS_DEFINE_CLEANUP(EVP_PKEY *, EVP_PKEY_free);
FS_DEFINE_CLEANUP(GENERAL_NAMES *, GENERAL_NAMES_free);
FS_DEFINE_CLEANUP(X509_EXTENSION *, X509_EXTENSION_free);

void pki_certificate_clear(struct pki_certificate *certificate)
{
	fs_buf_clear(&certificate->der);
	free(certificate->subject);
	free(certificate->uri);
	*certificate = (struct pki_certificate){ 0 };
}

void pki_identity_clear(struct pki_identity *identity)
{
	pki_certificate_clear(&identity->certificate);
	if (identity->key.size)
		OPENSSL_cleanse(identity->key.data, identity->key.size);
	fs_buf_clear(&identity->key);
}

static char *subject_of(const X509 *x509)
{
	fs_cleanup(BIO_free) BIO *bio = BIO_new(BIO_s_mem());
	char *text = NULL;
	long size;

	X509_NAME_print_ex(bio, X509_get_subject_name(x509), 0,
			   XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB);
	size = BIO_get_mem_data(bio, &text);
	return size > 0 ? fs_strndup(text, (size_t)size) : fs_strdup("");
}

static char *uri_of(const X509 *x509)
{
	fs_cleanup(GENERAL_NAMES_free) GENERAL_NAMES *names =
		X509_get_ext_d2i(x509, NID_subject_alt_name, NULL, NULL);

	for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
		const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);

		if (name->type == GEN_URI)
			return fs_strndup((const char *)ASN1_STRING_get0_data(name->d.ia5),
					  (size_t)ASN1_STRING_length(name->d.ia5));
	}
	return NULL;
}

static int64_t time_of(const ASN1_TIME *time)
{
	struct tm fields;

	return ASN1_TIME_to_tm(time, &fields) ? timegm(&fields) * FS_SECOND : 0;
}

static X509 *read_der(const uint8_t *data, size_t size)
{
	return size && size <= PKI_FILE_MAX ? d2i_X509(NULL, &data, (long)size) : NULL;
}

static X509 *read_x509(const uint8_t *data, size_t size)
{
	fs_cleanup(BIO_free) BIO *bio = NULL;
	fs_autofree char *text = NULL;
	X509 *x509 = read_der(data, size);

	if (x509 || !size || size > PKI_FILE_MAX || fs_text_decode(data, size, &text, NULL) < 0)
		return x509;
	bio = BIO_new_mem_buf(text, -1);
	return PEM_read_bio_X509(bio, NULL, NULL, (void *)"");
}

static int describe(const X509 *x509, struct pki_certificate *certificate, struct fs_error *err)
{
	uint8_t digest[SHA_DIGEST_LENGTH];
	uint8_t *der = NULL;
	int der_size = x509 ? i2d_X509(x509, &der) : 0;

	if (der_size <= 0)
		return fs_fail(err, -EBADMSG, "not an X.509 certificate in DER or PEM form");
	*certificate = (struct pki_certificate){
		.subject = subject_of(x509),
		.uri = uri_of(x509),
		.not_before_us = time_of(X509_get0_notBefore(x509)),
		.not_after_us = time_of(X509_get0_notAfter(x509)),
	};
	fs_buf_add(&certificate->der, der, (size_t)der_size);
	fs_hex_encode(certificate->thumbprint, SHA1(der, (size_t)der_size, digest), sizeof(digest));
	OPENSSL_free(der);
	return 0;
}

int pki_certificate_parse(const void *data, size_t size, struct pki_certificate *certificate,
			  struct fs_error *err)
{
	fs_cleanup(X509_free) X509 *x509 = read_x509(data, size);

	return describe(x509, certificate, err);
}

int pki_certificate_parse_der(const void *data, size_t size, struct pki_certificate *certificate)
{
	fs_cleanup(X509_free) X509 *x509 = read_der(data, size);

	return describe(x509, certificate, NULL);
}

int pki_certificate_load(const char *path, struct pki_certificate *certificate,
			 struct fs_error *err)
{
	fs_autobuf struct fs_buf file = { 0 };
	int ret = fs_read_file(path, PKI_FILE_MAX, &file, err);

	if (ret < 0)
		return ret;
	ret = pki_certificate_parse(file.data, file.size, certificate, err);
	return ret < 0 ? fs_fail_within(err, ret, "%s", path) : 0;
}

json_t *pki_certificate_to_json(const struct pki_certificate *certificate)
{
	json_t *json = json_object();

	fs_json_set_string(json, "thumbprint", certificate->thumbprint);
	fs_json_set_string(json, "subject", certificate->subject);
	fs_json_set_string(json, "uri", certificate->uri);
	fs_json_set_int(json, "not_before_us", certificate->not_before_us);
	fs_json_set_int(json, "not_after_us", certificate->not_after_us);
	return json;
}

/* Gives @status if root is working in another user's folder, or else NULL. */
static const struct stat *other_owner(const char *folder, struct stat *status)
{
	return geteuid() == 0 && stat(folder, status) == 0 && status->st_uid != 0 ? status : NULL;
}

static int make_folder(const char *folder, struct fs_error *err)
{
	fs_autofree char *above = fs_format("%s/..", folder);
	int ret = fs_make_folders(folder, 0755, err);
	struct stat status;

	if (!ret && other_owner(above, &status) && lchown(folder, status.st_uid, status.st_gid) < 0)
		return fs_fail_errno(err, "cannot change the owner of %s", folder);
	return ret;
}

int pki_write_file(const char *folder, const char *name, const void *data, size_t size, mode_t mode,
		   struct fs_error *err)
{
	fs_autofree char *path = fs_format("%s/%s", folder, name);
	int ret = access(folder, F_OK) < 0 ? make_folder(folder, err) : 0;
	struct stat status;

	return ret   ?:
		       fs_replace_file_for(path, data, size, mode, other_owner(folder, &status),
					   err);
}

static bool add_extension(X509 *x509, int nid, const char *value)
{
	fs_cleanup(X509_EXTENSION_free) X509_EXTENSION *extension = NULL;
	X509V3_CTX context;

	X509V3_set_ctx(&context, x509, x509, NULL, NULL, 0);
	extension = X509V3_EXT_conf_nid(NULL, &context, nid, value);
	return extension && X509_add_ext(x509, extension, -1);
}

static bool add_names(X509 *x509, const char *application, const char *host)
{
	X509_NAME *subject = X509_get_subject_name(x509);
	fs_autobuf struct fs_buf names = { 0 };
	char machine[HOST_NAME_MAX + 1] = "localhost";
	struct in6_addr address;

	gethostname(machine, sizeof(machine) - 1);
	fs_buf_printf(&names, "URI:urn:%s:fieldstack:%s,DNS:%s,DNS:localhost,IP:127.0.0.1,IP:::1",
		      machine, application, machine);
	if (host) {
		bool numeric = inet_pton(AF_INET, host, &address) == 1 ||
			       inet_pton(AF_INET6, host, &address) == 1;

		fs_buf_printf(&names, ",%s:%s", numeric ? "IP" : "DNS", host);
	}
	return X509_NAME_add_entry_by_txt(subject, "DC", MBSTRING_UTF8, (uint8_t *)machine, -1, -1,
					  0) &&
	       X509_NAME_add_entry_by_txt(subject, "O", MBSTRING_UTF8,
					  (const uint8_t *)"Fieldstack", -1, -1, 0) &&
	       X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_UTF8,
					  (const uint8_t *)application, -1, -1, 0) &&
	       X509_set_issuer_name(x509, subject) &&
	       add_extension(x509, NID_subject_alt_name, fs_buf_text(&names));
}

/* The fields are those that OPC 10000-6, 6.2.2 asks of a self-signed application certificate. */
static bool fill_and_sign(X509 *x509, EVP_PKEY *key, const char *application, const char *host)
{
	uint64_t serial;

	return RAND_bytes((uint8_t *)&serial, sizeof(serial)) == 1 &&
	       X509_set_version(x509, X509_VERSION_3) &&
	       ASN1_INTEGER_set_uint64(X509_get_serialNumber(x509), serial | 1) &&
	       /* A day's grace for the other side's clock. */
	       X509_time_adj_ex(X509_getm_notBefore(x509), -1, 0, NULL) &&
	       X509_time_adj_ex(X509_getm_notAfter(x509), VALID_DAYS, 0, NULL) &&
	       X509_set_pubkey(x509, key) && add_names(x509, application, host) &&
	       add_extension(x509, NID_basic_constraints, "critical,CA:FALSE") &&
	       add_extension(
		       x509, NID_key_usage,
		       "critical,digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign") &&
	       add_extension(x509, NID_ext_key_usage, "serverAuth,clientAuth") &&
	       add_extension(x509, NID_subject_key_identifier, "hash") &&
	       add_extension(x509, NID_authority_key_identifier, "keyid:always") &&
	       X509_sign(x509, key, EVP_sha256());
}

static int create_identity(const char *folder, const char *application, const char *host,
			   struct fs_error *err)
{
	fs_cleanup(EVP_PKEY_free) EVP_PKEY *key = EVP_RSA_gen(KEY_BITS);
	fs_cleanup(BIO_free) BIO *pem = BIO_new(BIO_s_secmem());
	fs_cleanup(X509_free) X509 *x509 = X509_new();
	char *text = NULL;
	long size;

	if (!key || !fill_and_sign(x509, key, application, host) ||
	    !PEM_write_bio_PrivateKey(pem, key, NULL, NULL, 0, NULL, NULL) ||
	    !PEM_write_bio_X509(pem, x509))
		return fs_fail(err, -EIO, "cannot make a certificate for this host's name");
	size = BIO_get_mem_data(pem, &text);
	return pki_write_file(folder, "own.pem", text, (size_t)size, 0600, err);
}

static int parse_identity(const char *text, struct pki_identity *identity, struct fs_error *err)
{
	fs_cleanup(BIO_free) BIO *bio = BIO_new_mem_buf(text, -1);
	fs_cleanup(EVP_PKEY_free) EVP_PKEY *key =
		PEM_read_bio_PrivateKey(bio, NULL, NULL, (void *)"");
	fs_cleanup(X509_free) X509 *x509 = read_x509((const uint8_t *)text, strlen(text));
	uint8_t *der = NULL;
	int size, ret;

	if (!key || !x509 || !EVP_PKEY_is_a(key, "RSA") || !X509_check_private_key(x509, key))
		return fs_fail(
			err, -EBADMSG,
			"expected an RSA key without a password and its certificate, in PEM");
	ret = describe(x509, &identity->certificate, err);
	if (ret < 0)
		return ret;
	if (!identity->certificate.uri)
		return fs_fail(err, -EBADMSG, "the certificate names no application URI");
	size = i2d_PrivateKey(key, &der);
	fs_buf_add(&identity->key, der, (size_t)FS_MAX(size, 0));
	OPENSSL_clear_free(der, identity->key.size);
	return 0;
}

int pki_identity_open(const char *folder, const char *application, const char *host,
		      struct pki_identity *identity, struct fs_error *err)
{
	fs_autofree char *path = fs_format("%s/own.pem", folder);
	const struct fs_buf *der = &identity->certificate.der;
	fs_autofree char *text = NULL;
	int ret = 0;

	if (access(path, F_OK) < 0 && errno == ENOENT)
		ret = create_identity(folder, application, host, err);
	ret = ret ?: fs_read_text_file(path, PKI_FILE_MAX, &text, err);
	if (ret < 0)
		return ret;
	ret = parse_identity(text, identity, err);
	OPENSSL_cleanse(text, strlen(text));
	if (ret < 0)
		return fs_fail_within(err, ret, "%s", path);
	return pki_write_file(folder, "own.der", der->data, der->size, 0644, err);
}
