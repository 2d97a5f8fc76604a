// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* fieldctl package build. It runs here and not in fdi-pkgd, so that the key goes to no service. */
#include <openssl/pem.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fdi/author.h"
#include "fdi/check.h"
#include "fdi/name.h"
#include "fdi/report.h"
#include "fieldctl/package/package.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/text.h"

FS_DEFINE_CLEANUP(EVP_PKEY *, EVP_PKEY_free);
FS_DEFINE_CLEANUP(BIO *, BIO_free);

static int read_key(const char *path, EVP_PKEY **key, struct fs_error *err)
{
	fs_cleanup(BIO_free) BIO *source = NULL;
	fs_autofree char *text = NULL;
	int r = fs_read_text_file(path, FDI_TRUST_SIZE_MAX, &text, err);

	if (r < 0)
		return r;
	source = BIO_new_mem_buf(text, -1);
	/* OpenSSL asks on the terminal for a passphrase, if the key has one. */
	*key = PEM_read_bio_PrivateKey(source, NULL, NULL,
				       isatty(STDIN_FILENO) ? NULL : (char *)"");
	explicit_bzero(text, strlen(text));
	return *key ? 0 :
		      fs_fail(err, -EINVAL,
			      "%s holds no private key in PEM, or its passphrase is missing or wrong",
			      path);
}

static int sign(const struct ctl *ctl, struct fdi_draft *draft, struct fs_error *err)
{
	fs_cleanup(fdi_certificates_free) fdi_certificates *certificates = sk_X509_new_null();
	fs_cleanup(EVP_PKEY_free) EVP_PKEY *key = NULL;
	fs_autobuf struct fs_buf pem = { 0 };
	const char *path = ctl_option(ctl, "key");
	int r = read_key(path, &key, err) ?:
			fdi_trust_read(ctl_option(ctl, "certificate") ?: path, &pem, err);

	if (r < 0)
		return r;
	fdi_certificates_add(certificates, pem.data, pem.size);
	return fdi_author_sign(draft, key, certificates, err);
}

static char *output_path(const struct ctl *ctl, const char *folder)
{
	fs_autofree char *whole = realpath(folder, NULL);

	return fs_strdup(ctl_option(ctl, "output")) ?:
		       fs_format("%s.fdix", fdi_name_base(whole ?: folder));
}

static int check(int fd, json_t **reply, struct fs_error *err)
{
	fs_cleanup(fdi_package_free) struct fdi_package *package = NULL;
	fs_autojson json_t *violations = NULL;
	int r = fdi_package_open(fd, NULL, &package, err);
	const json_t *line;
	size_t i;

	if (r < 0)
		return r;
	fdi_package_check(package);
	violations = fdi_findings_to_json(&package->findings, FDI_VIOLATION, FDI_FATAL);
	json_array_foreach(violations, i, line)
		ctl_warn("violation: %s", json_string_value(line));
	if (json_array_size(violations))
		return fs_fail(err, -EINVAL,
			       "no package was written, since it would violate the profiles");
	*reply = json_pack("{so}", "package", fdi_report_summary(package));
	return 0;
}

static int run_build(struct ctl *ctl, int argc, char **argv, struct fs_error *err)
{
	fs_scoped(fdi_draft_clear) struct fdi_draft draft = { 0 };
	fs_autofree char *path = output_path(ctl, argv[0]);
	fs_autobuf struct fs_buf file = { 0 };
	fs_autojson json_t *reply = NULL;
	bool signs = ctl_option(ctl, "key");
	fs_autoclose int fd = -1;
	int r;

	if (!signs && ctl_option(ctl, "certificate"))
		return ctl_misuse(err, "--certificate needs --key");
	r = fdi_author_read(argv[0], &draft, err);
	if (r >= 0 && signs)
		r = sign(ctl, &draft, err);
	fd = r < 0 ? r : fdi_draft_open(&draft, err);
	if (fd < 0)
		return fd;
	lseek(fd, 0, SEEK_SET);
	r = check(fd, &reply, err) ?: fs_read_fd(fd, FDI_SIZE_MAX, &file, err);
	r = r ?: fs_replace_file(path, file.data, file.size, DEFFILEMODE, err);
	if (r < 0)
		return r;
	fs_json_set_string(reply, "file", path);
	if (ctl->json)
		ctl_print_json(reply);
	else
		ctl_print("wrote %s, %s", path, signs ? "signed" : "unsigned");
	return 0;
}

static const struct ctl_option build_options[] = {
	{ "output", 'o', "FILE", "write this file instead of FOLDER.fdix" },
	{ "key", 0, "FILE", "sign with this RSA or EC key, in PEM" },
	{ "certificate", 0, "FILE",
	  "the key's certificate and its chain, if not in the key's file" },
	{ 0 },
};

static const struct ctl_command build_command = {
	.name = "package build",
	.arguments = "FOLDER",
	.min_arguments = 1,
	.max_arguments = 1,
	.summary = "make an FDI package from a folder with a package.ini",
	.options = build_options,
	.examples = "fieldctl package build pressure --key vendor.key --certificate vendor.pem\n",
	.run = run_build,
};
FS_REGISTER(ctl_commands, build_command);
