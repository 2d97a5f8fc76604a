// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Packages, for people. */
#include <inttypes.h>

#include "fieldctl/package/package.h"
#include "util/alloc.h"
#include "util/text.h"

static const char *text_of(const json_t *object, const char *key)
{
	return fs_json_get_string(object, key) ?: "";
}

const char *package_integrity_text(const char *integrity)
{
	if (fs_streq(integrity, "trusted"))
		return "intact and trusted";
	return fs_streq(integrity, "untrusted") ? "intact but signer not trusted" : integrity;
}

static void add_row(struct ctl_table *table, const char *label, const char *text)
{
	if (!text || !*text)
		return;
	ctl_table_add(table, label);
	ctl_table_add(table, text);
}

static void add_rows(struct ctl_table *table, const char *label, const json_t *texts)
{
	const json_t *text;
	size_t i;

	json_array_foreach(texts, i, text)
		add_row(table, i ? "" : label, json_string_value(text));
}

static void add_joined(struct fs_buf *line, const json_t *texts)
{
	const json_t *text;
	size_t i;

	json_array_foreach(texts, i, text)
		fs_buf_printf(line, "%s%s", i ? ", " : "", json_string_value(text));
}

static void add_number(struct fs_buf *line, const json_t *object, const char *key,
		       const char *label, bool hex)
{
	int64_t value = fs_json_get_int(object, key, -1);

	if (value < 0)
		return;
	fs_buf_join(line, ", ", label);
	fs_buf_printf(line, hex ? " 0x%04" PRIx64 : " %" PRId64, value);
}

static void add_identity(struct fs_buf *line, const json_t *object)
{
	add_number(line, object, "manufacturer_id", "manufacturer", true);
	add_number(line, object, "device_type", "device type", true);
	add_number(line, object, "device_revision", "device revision", false);
	add_number(line, object, "dd_revision", "DD revision", false);
}

/* Empties @line. */
static void add_line(struct ctl_table *table, const char *label, struct fs_buf *line)
{
	add_row(table, label, fs_buf_text(line));
	fs_buf_clear(line);
}

static void add_edd(struct ctl_table *table, const json_t *edd, const char *source)
{
	fs_autobuf struct fs_buf line = { 0 };

	add_row(table, "EDD", text_of(edd, "part"));
	add_identity(&line, edd);
	add_line(table, "", &line);
	if (fs_json_get_bool(edd, "encoded"))
		add_row(table, "",
			fs_streq(source, "device_info") ?
				"encoded: its body is not interpreted; DeviceInfo and the standard commands are used" :
				"encoded: its body is not interpreted; the standard commands or blocks are used");
}

static void add_device_type(struct ctl_table *table, const json_t *type)
{
	fs_autobuf struct fs_buf line = { 0 };
	const json_t *item;
	size_t i;

	ctl_table_add(table, "device type");
	ctl_table_addf(table, "%s (%s)", text_of(type, "name"), text_of(type, "classification"));
	json_array_foreach(fs_json_get(type, "interfaces"), i, item) {
		add_joined(&line, fs_json_get(item, "profiles"));
		fs_buf_printf(&line, " %s, %s", text_of(item, "version"), text_of(item, "role"));
		add_identity(&line, item);
		add_line(table, "interface", &line);
	}
	add_joined(&line, fs_json_get(type, "revisions"));
	add_line(table, "revisions", &line);
	add_edd(table, fs_json_get(type, "edd"), fs_json_get_string(type, "source"));
	json_array_foreach(fs_json_get(type, "plugins"), i, item) {
		ctl_table_add(table, "UI plug-in");
		ctl_table_addf(table, "%s %s (never run)", text_of(item, "name"),
			       text_of(item, "version"));
	}
}

static void add_capability(struct ctl_table *table, const json_t *capability)
{
	const json_t *limits = fs_json_get(capability, "link_limits"), *block;
	fs_autobuf struct fs_buf line = { 0 };
	size_t i;

	add_row(table, "capability file", text_of(capability, "part"));
	fs_buf_add_text(&line, text_of(capability, "device_name"));
	add_identity(&line, capability);
	add_line(table, "", &line);
	fs_buf_add_text(&line, text_of(capability, "device_class"));
	add_number(&line, limits, "slot_time", "slot time", false);
	add_number(&line, limits, "minimum_inter_pdu_delay", "minimum inter-PDU delay", false);
	add_number(&line, limits, "maximum_response_delay_slot_time", "response delay", false);
	add_line(table, "link", &line);
	json_array_foreach(fs_json_get(capability, "blocks"), i, block) {
		fs_buf_add_text(&line, fs_json_get_string(block, "name") ?: text_of(block, "kind"));
		add_number(&line, block, "vfd", "VFD", false);
		add_number(&line, block, "index", "index", false);
		add_number(&line, block, "profile", "profile", true);
		add_line(table, "block", &line);
	}
}

static void add_package(struct ctl_table *table, const json_t *package)
{
	static const char *const keys[][2] = {
		{ "package_id", "package id" },
		{ "version", "version" },
		{ "package_type", "type" },
		{ "fdi_version", "FDI version" },
		{ "manufacturer", "manufacturer" },
		{ "contact", "contact" },
		{ "url", "URL" },
		{ "product_uri", "product URI" },
	};
	const json_t *features = fs_json_get(package, "features"), *item;
	size_t i;

	FS_ARRAY_FOREACH(key, keys)
		add_row(table, (*key)[1], text_of(package, (*key)[0]));
	add_row(table, "integrity", package_integrity_text(text_of(package, "integrity")));
	json_array_foreach(fs_json_get(package, "signatures"), i, item) {
		ctl_table_add(table, "signature");
		ctl_table_addf(table, "%s: %s",
			       fs_json_get_string(item, "signer") ?: text_of(item, "part"),
			       package_integrity_text(text_of(item, "status")));
	}
	if (!json_array_size(features))
		add_row(table, "features", "none");
	json_array_foreach(features, i, item) {
		ctl_table_add(table, "feature");
		ctl_table_addf(table, "%s (%s)", text_of(item, "name"), text_of(item, "kind"));
	}
	json_array_foreach(fs_json_get(package, "device_types"), i, item)
		add_device_type(table, item);
}

static void print_attachments(const json_t *attachments)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table =
		ctl_table_new("KIND", ">BYTES", "PART", NULL);
	const json_t *item;
	size_t i;

	json_array_foreach(attachments, i, item) {
		ctl_table_add(table, text_of(item, "kind"));
		ctl_table_add_json(table, fs_json_get(item, "size"));
		ctl_table_add(table, text_of(item, "part"));
	}
	putchar('\n');
	ctl_table_print(table);
}

void package_print(const json_t *reply)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table = ctl_table_new("", "", NULL);
	const json_t *contents = fs_json_get(reply, "contents"), *item;
	size_t i;

	if (fs_json_get(reply, "package"))
		add_package(table, fs_json_get(reply, "package"));
	if (fs_json_get(reply, "capability"))
		add_capability(table, fs_json_get(reply, "capability"));
	add_edd(table, fs_json_get(reply, "edd"), NULL);
	json_array_foreach(fs_json_get(contents, "capabilities"), i, item)
		add_capability(table, item);
	json_array_foreach(fs_json_get(contents, "registrations"), i, item) {
		ctl_table_add(table, "registered");
		ctl_table_addf(table, "%s, on %s, with %s: %s", text_of(item, "model"),
			       text_of(item, "date"), text_of(item, "authority"),
			       package_integrity_text(text_of(item, "integrity")));
	}
	ctl_table_print(table);
	if (json_array_size(fs_json_get(contents, "attachments")))
		print_attachments(fs_json_get(contents, "attachments"));
}

static void print_signature(const json_t *signature)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table = ctl_table_new("", "", NULL);

	add_row(table, "signer", fs_json_get_string(signature, "signer") ?: "unknown");
	add_row(table, "issuer", text_of(signature, "issuer"));
	add_row(table, "SHA-256", text_of(signature, "fingerprint"));
	add_row(table, "time", text_of(signature, "time"));
	add_row(table, "commitment", text_of(signature, "commitment"));
	add_row(table, "status", package_integrity_text(text_of(signature, "status")));
	add_rows(table, "reason", fs_json_get(signature, "problems"));
	add_rows(table, "signed", fs_json_get(signature, "parts"));
	ctl_table_print(table);
	putchar('\n');
}

void package_print_verification(const json_t *verification)
{
	fs_cleanup(ctl_table_free) struct ctl_table *table = ctl_table_new("", "", NULL);
	const json_t *signature, *link;
	size_t i;

	json_array_foreach(fs_json_get(verification, "signatures"), i, signature)
		print_signature(signature);
	add_rows(table, "nobody signed", fs_json_get(verification, "unsigned_parts"));
	json_array_foreach(fs_json_get(verification, "unsigned_links"), i, link) {
		ctl_table_add(table, i ? "" : "unsigned links");
		ctl_table_addf(table, "%s to %s", text_of(link, "id"), text_of(link, "part"));
	}
	add_row(table, "result", package_integrity_text(text_of(verification, "integrity")));
	add_row(table, "", text_of(verification, "reason"));
	ctl_table_print(table);
}
