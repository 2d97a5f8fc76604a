// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/signature.h"

#include <strings.h>

#include "fdi/digest.h"
#include "fdi/dsig.h"
#include "fdi/name.h"
#include "fdi/schema.h"
#include "fdi/trust.h"
#include "util/alloc.h"
#include "util/hex.h"
#include "util/text.h"

#define PROBLEMS_MAX 20
#define CONTENT_TYPE_QUERY "?ContentType="

const char *const fdi_integrity_names[] = { "altered", "unsigned", "untrusted", "trusted", NULL };

struct check {
	struct fdi_digester *digester;
	fdi_certificates *anchors;
	const struct fdi_part *part;
	xmlNode *root;
	fdi_certificates *certificates;
	X509 *signer;
	/* Which parts and relationships it covers, in the container's order. */
	bool *covered, *covered_links;
	/* A part that it covers without its content type, which says what the part is for. */
	const struct fdi_part *untyped;
	json_t *report, *altered_parts, *problems;
};

static void note_alteration(struct check *check, const char *name, const char *problem)
{
	if (json_array_size(check->altered_parts) < FDI_ENTRIES_MAX)
		json_array_append_new(check->altered_parts, fs_json_string(name));
	if (json_array_size(check->problems) < PROBLEMS_MAX)
		json_array_append_new(check->problems, fs_json_string(problem));
}

static int read_certificates(struct check *check, struct fs_error *err)
{
	struct fdi_container *container = check->digester->container;
	const struct fdi_relationships *list = fdi_relationships_of(container, check->part);
	size_t seen = 0;

	XML_FOREACH(group, xml_child(check->root, "KeyInfo"), "X509Data") {
		XML_FOREACH(node, group, "X509Certificate") {
			fs_autobuf struct fs_buf der = { 0 };

			fdi_base64_read(node, &der);
			if (++seen <= FDI_CERTIFICATES_MAX)
				fdi_certificates_add(check->certificates, der.data, der.size);
		}
	}
	FDI_FOREACH(item, list->items, list->count) {
		fs_autobuf struct fs_buf der = { 0 };

		if (item->part && fdi_relationship_is(item, OPC_REL_CERTIFICATE) &&
		    item->part->size <= FDI_SIGNATURE_SIZE_MAX && ++seen <= FDI_CERTIFICATES_MAX &&
		    fdi_part_read(container, item->part, &der, NULL) >= 0)
			fdi_certificates_add(check->certificates, der.data, der.size);
	}
	if (seen > FDI_CERTIFICATES_MAX || sk_X509_num(check->certificates) > FDI_CERTIFICATES_MAX)
		return fs_fail(err, -ENOBUFS, "more than %d certificates", FDI_CERTIFICATES_MAX);
	return sk_X509_num(check->certificates) ? 0 : fs_fail(err, -EBADMSG, "has no certificate");
}

/* Certificates come in any order: the signer's is the one whose key fits. */
static int find_signer(struct check *check, struct fs_error *err)
{
	int r = xml_is(check->root, DSIG_NS, "Signature") ?
			fdi_dsig_index(check->root, err) :
			fs_fail(err, -EBADMSG, "is no XML signature");
	uint64_t cost = check->part->size + fdi_canonical_cost(check->root->doc);

	if (r >= 0)
		r = read_certificates(check, err);
	for (int i = 0; r >= 0 && i < sk_X509_num(check->certificates); i++) {
		X509 *certificate = sk_X509_value(check->certificates, i);

		XML_FOREACH(reference, xml_child(check->root, "SignedInfo"), "Reference")
			r = r ?: fdi_digester_spend(check->digester, cost, err);
		if (r >= 0 && fdi_dsig_verify(check->root, X509_get0_pubkey(certificate))) {
			check->signer = certificate;
			return 0;
		}
	}
	return r < 0 ? r : fs_fail(err, -EBADMSG, "the signature does not fit what it signs");
}

static void report_signer(struct check *check)
{
	fs_autofree char *name = fdi_certificate_name(X509_get_subject_name(check->signer));
	fs_autofree char *issuer = fdi_certificate_name(X509_get_issuer_name(check->signer));
	uint8_t digest[EVP_MAX_MD_SIZE];
	unsigned int size = 0;

	X509_digest(check->signer, EVP_sha256(), digest, &size);
	fs_json_set_string(check->report, "signer", name);
	fs_json_set_string(check->report, "issuer", issuer);
	fs_json_set(check->report, "fingerprint", fs_json_hex(digest, size));
}

/* The query of a manifest's URI is percent-encoded by some signers and not by others. */
static bool is_content_type(const char *query, const char *type)
{
	for (; *query && *type; query++, type++) {
		char c = *query;

		if (c == '%' && fs_hex_digit(query[1]) >= 0 && fs_hex_digit(query[2]) >= 0) {
			c = (char)(fs_hex_digit(query[1]) * 16 + fs_hex_digit(query[2]));
			query += 2;
		}
		if (strncasecmp(&c, type, 1) != 0)
			return false;
	}
	return !*query && !*type;
}

static int compare_part(struct check *check, const xmlNode *reference, const char *uri,
			const char *name, struct fs_error *err)
{
	struct fdi_container *container = check->digester->container;
	const struct fdi_part *part = fdi_container_find(container, name);
	const char *query = strstr(uri, CONTENT_TYPE_QUERY);
	fs_autobuf struct fs_buf expected = { 0 };
	fs_autobuf struct fs_buf digest = { 0 };
	int r;

	if (!part)
		return fs_fail(err, -EBADMSG, "%s was signed and is missing", name);
	check->covered[part - container->parts] = true;
	if (!query)
		check->untyped = part;
	if (query && !is_content_type(query + strlen(CONTENT_TYPE_QUERY), part->content_type ?: ""))
		return fs_fail(err, -EBADMSG, "%s was signed with another content type",
			       part->name);
	r = fdi_digest_reference(check->digester, part, reference, &digest, err);
	if (r < 0)
		return r;
	fdi_base64_read(xml_child(reference, "DigestValue"), &expected);
	if (expected.size != digest.size || memcmp(expected.data, digest.data, digest.size) != 0)
		return fs_fail(err, -EBADMSG, "%s is not what was signed", part->name);
	fdi_digest_mark_relationships(part, reference, check->covered_links);
	return 0;
}

static int check_manifest(struct check *check, const xmlNode *manifest, struct fs_error *err)
{
	XML_FOREACH(reference, manifest, "Reference") {
		const char *uri = xml_attribute(reference, "URI") ?: "";
		fs_autofree char *name = NULL;
		struct fs_error problem;
		int r = fdi_name_resolve("/", uri, &name, &problem);

		if (r >= 0)
			r = compare_part(check, reference, uri, name, &problem);
		if (r == -ENOBUFS)
			return fs_fail(err, r, "%s", problem.message);
		if (r < 0)
			note_alteration(check, name ?: uri, problem.message);
	}
	return 0;
}

static void report_property(struct check *check, const char *key, const xmlNode *node)
{
	fs_autofree char *text = xml_text(node);

	/* A commitment is a URI that ends in its name. */
	if (text && !fs_json_get(check->report, key))
		fs_json_set_string(check->report, key,
				   strchr(text, '#') ? strchr(text, '#') + 1 : text);
}

/* Only what SignedInfo names is signed. Anyone could have added the rest of the document. */
static int check_signed_elements(struct check *check, struct fs_error *err)
{
	XML_FOREACH(reference, xml_child(check->root, "SignedInfo"), "Reference") {
		const xmlNode *target = fdi_dsig_target(reference);

		XML_FOREACH(manifest, target, "Manifest") {
			int r = check_manifest(check, manifest, err);

			if (r < 0)
				return r;
		}
		report_property(
			check, "time",
			xml_path(target,
				 "SignatureProperties/SignatureProperty/SignatureTime/Value"));
		report_property(check, "commitment",
				xml_path(target,
					 "SignedDataObjectProperties/CommitmentTypeIndication/"
					 "CommitmentTypeId/Identifier"));
	}
	return 0;
}

/* A signature outlives its certificate if a trusted time stamp shows that it was made in time. */
static int check_when_stamped(struct check *check, struct fs_error *err)
{
	fs_autobuf struct fs_buf stamped = { 0 };
	fs_autobuf struct fs_buf token = { 0 };
	struct fs_error why;
	time_t when;

	for (xmlNode *node = check->root; node && !token.size; node = xml_walk(check->root, node))
		if (xml_is(node, NULL, "EncapsulatedTimeStamp"))
			fdi_base64_read(node, &token);
	fdi_canonicalize(xml_child(check->root, "SignatureValue"), false, &stamped);
	if (fdi_trust_time_stamp(check->anchors, &token, &stamped, &when, &why) < 0)
		return fs_fail(err, -EACCES, "%s, and %s", err->message, why.message);
	return fdi_trust_check(check->anchors, check->signer, check->certificates, when, err);
}

static bool uses_sha1(const xmlNode *root)
{
	for (const xmlNode *node = root; node; node = xml_walk(root, node))
		if (strstr(xml_attribute(node, "Algorithm") ?: "", "sha1") &&
		    !xml_is(node->parent, NULL, "CertDigest"))
			return true;
	return false;
}

static enum fdi_integrity judge(struct check *check)
{
	struct fs_error why;
	int r;

	if (json_array_size(check->problems))
		return FDI_ALTERED;
	r = fdi_trust_check(check->anchors, check->signer, check->certificates, time(NULL), &why);
	if (r == -EKEYEXPIRED)
		r = check_when_stamped(check, &why);
	if (r >= 0 && uses_sha1(check->root))
		r = fs_fail(&why, -EACCES, "it rests on SHA-1, which can be forged");
	if (r >= 0 && check->untyped)
		r = fs_fail(&why, -EACCES, "it leaves out the content type of %s",
			    check->untyped->name);
	if (r >= 0)
		return FDI_TRUSTED;
	json_array_append_new(check->problems, fs_json_string(why.message));
	return FDI_UNTRUSTED;
}

static void conclude(struct check *check, struct fdi_verdict *verdict)
{
	const struct fdi_container *container = check->digester->container;
	enum fdi_integrity integrity = judge(check);
	json_t *parts = json_array();

	for (size_t i = 0; i < container->n_parts; i++) {
		if (!check->covered[i])
			continue;
		json_array_append_new(parts, fs_json_string(container->parts[i].name));
		verdict->parts[i] = FS_MAX(verdict->parts[i], FS_MAX(integrity, FDI_UNTRUSTED));
	}
	for (size_t i = 0; i < container->n_relationships; i++)
		if (check->covered_links[i])
			verdict->links[i] = FS_MAX(verdict->links[i], integrity);
	if (integrity == FDI_ALTERED && !verdict->alteration)
		verdict->alteration = fs_json_text(json_array_get(check->problems, 0));
	fs_json_set_string(check->report, "status", fdi_integrity_names[integrity]);
	fs_json_set_bool(check->report, "intact", integrity != FDI_ALTERED);
	fs_json_set_bool(check->report, "trusted", integrity == FDI_TRUSTED);
	fs_json_set(check->report, "parts", parts);
	json_object_set(check->report, "altered_parts", check->altered_parts);
	json_object_set(check->report, "problems", check->problems);
	json_array_append(verdict->signatures, check->report);
}

static int read_signature(struct check *check, const char *name, xmlDoc **doc, struct fs_error *err)
{
	int r;

	if (!check->part)
		return fs_fail(err, -EBADMSG, "the signature %s is missing", name);
	if (check->part->size > FDI_SIGNATURE_SIZE_MAX)
		return fs_fail(err, -ENOBUFS, "%s is larger than %d bytes", name,
			       FDI_SIGNATURE_SIZE_MAX);
	r = fdi_part_parse(check->digester->container, check->part, doc, err);
	if (r < 0)
		return r;
	check->root = xmlDocGetRootElement(*doc);
	r = find_signer(check, err);
	return r < 0 ? fs_fail_within(err, r, "%s", name) : 0;
}

static int verify_one(struct fdi_digester *digester, fdi_certificates *anchors,
		      const struct fdi_relationship *link, struct fdi_verdict *verdict,
		      struct fs_error *err)
{
	const char *name = link->part ? link->part->name : link->target;
	fs_cleanup(fdi_certificates_free) fdi_certificates *certificates = sk_X509_new_null();
	fs_autofree bool *covered = fs_new_array(bool, digester->container->n_parts);
	fs_autofree bool *covered_links = fs_new_array(bool, digester->container->n_relationships);
	fs_autojson json_t *report =
		json_pack("{so sn sn sn sn sn}", "part", fs_json_string(name), "signer", "issuer",
			  "fingerprint", "time", "commitment");
	fs_autojson json_t *altered_parts = json_array();
	fs_autojson json_t *problems = json_array();
	struct check check = {
		.digester = digester,
		.anchors = anchors,
		.part = link->part,
		.certificates = certificates,
		.covered = covered,
		.covered_links = covered_links,
		.report = report,
		.altered_parts = altered_parts,
		.problems = problems,
	};
	xml_autodoc xmlDoc *doc = NULL;
	struct fs_error problem;
	int r = read_signature(&check, name, &doc, &problem);

	if (r >= 0) {
		report_signer(&check);
		r = check_signed_elements(&check, &problem);
	}
	if (r == -ENOBUFS)
		return fs_fail(err, r, "%s", problem.message);
	if (r < 0)
		note_alteration(&check, name, problem.message);
	conclude(&check, verdict);
	return 0;
}

static enum fdi_integrity *all_unsigned(size_t count)
{
	enum fdi_integrity *list = fs_new_array(enum fdi_integrity, count + 1);

	for (size_t i = 0; i < count; i++)
		list[i] = FDI_UNSIGNED;
	return list;
}

int fdi_signatures_verify(struct fdi_container *container, const char *trust,
			  struct fdi_verdict *verdict, struct fs_error *err)
{
	fs_cleanup(fdi_certificates_free) fdi_certificates *anchors = sk_X509_new_null();
	fs_scoped(fdi_digester_clear) struct fdi_digester digester = { .container = container };
	const struct fdi_relationships *list;
	struct fdi_part *origin;
	struct fs_error problem;

	verdict->signatures = json_array();
	verdict->parts = all_unsigned(container->n_parts);
	verdict->links = all_unsigned(container->n_relationships);
	if (fdi_container_single(container, OPC_REL_ORIGIN, "signature origin", &origin, &problem) <
	    0)
		verdict->alteration = fs_strdup(problem.message);
	if (!origin)
		return 0;
	if (trust)
		fdi_certificates_add(anchors, trust, strlen(trust));
	list = fdi_relationships_of(container, origin);
	FDI_FOREACH(item, list->items, list->count) {
		int r;

		if (!fdi_relationship_is(item, OPC_REL_SIGNATURE))
			continue;
		if (json_array_size(verdict->signatures) == FDI_SIGNATURES_MAX)
			return fs_fail(err, -ENOBUFS, "more than %d signatures",
				       FDI_SIGNATURES_MAX);
		r = verify_one(&digester, anchors, item, verdict, err);
		if (r < 0)
			return r;
	}
	return 0;
}

void fdi_verdict_clear(struct fdi_verdict *verdict)
{
	json_decref(verdict->signatures);
	free(verdict->parts);
	free(verdict->links);
	free(verdict->alteration);
	*verdict = (struct fdi_verdict){ 0 };
}
