// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/report.h"

#include "fdi/integrity.h"
#include "fdi/schema.h"
#include "fdi/support.h"
#include "util/alloc.h"
#include "util/text.h"

#define REGISTRATIONS_MAX 64
#define REGISTRATION_TEXT_MAX 256

static const struct {
	const char *relationship;
	const char *kind;
} kinds[] = {
	{ FDI_REL_DOCUMENTATION, "document" },
	{ FDI_REL_IMAGE, "image" },
	{ FDI_REL_PROTOCOL, "protocol" },
	{ FDI_REL_REGISTRATION, "registration" },
	{ FDI_REL_EDD, "edd" },
	{ FDI_REL_UIP, "plugin" },
};

static json_t *strings_to_json(const struct fs_strings *strings)
{
	json_t *list = json_array();

	for (size_t i = 0; i < strings->count; i++)
		json_array_append_new(list, fs_json_string(strings->items[i]));
	return list;
}

static json_t *names_to_json(const struct fdi_parts *parts)
{
	json_t *list = json_array();

	for (size_t i = 0; i < parts->count; i++)
		json_array_append_new(list, fs_json_string(parts->items[i]->name));
	return list;
}

static void set_codes(json_t *object, const struct fdi_interface *interface)
{
	fs_json_set(object, "manufacturer_id",
		    interface && interface->manufacturer >= 0 ?
			    json_integer(interface->manufacturer) :
			    NULL);
	fs_json_set(object, "device_type",
		    interface && interface->device_type >= 0 ?
			    json_integer(interface->device_type) :
			    NULL);
}

static json_t *report_interface(const struct fdi_interface *interface)
{
	json_t *report = json_object(), *protocols = json_array();

	for (enum fdi_protocol protocol = FDI_PROTOCOL_HART; protocol <= FDI_PROTOCOL_HSE;
	     protocol++)
		if (fdi_interface_speaks(interface, protocol))
			json_array_append_new(protocols, json_string(fdi_protocol_name(protocol)));
	fs_json_set(report, "profiles", strings_to_json(&interface->profiles));
	fs_json_set(report, "protocols", protocols);
	fs_json_set_string(report, "version", interface->version);
	fs_json_set_string(report, "role",
			   fdi_interface_is_client(interface) ? "client" : "server");
	set_codes(report, interface);
	fs_json_set(report, "support_files", names_to_json(&interface->support_files));
	return report;
}

static json_t *report_device_type(const struct fdi_package *package,
				  const struct fdi_device_type *type)
{
	json_t *report = json_object(), *interfaces = json_array();

	FDI_FOREACH(interface, type->interfaces, type->n_interfaces)
		json_array_append_new(interfaces, report_interface(interface));
	fs_json_set_string(report, "name", type->name);
	fs_json_set_string(report, "classification", type->classification);
	fs_json_set(report, "interfaces", interfaces);
	fs_json_set(report, "revisions", strings_to_json(&type->revisions));
	fs_json_set_string(report, "source", fdi_model_source(package, type));
	fs_json_set(report, "edd", type->edd ? fdi_edd_describe_part(package, type->edd) : NULL);
	fs_json_set(report, "documents", names_to_json(&type->documents));
	fs_json_set(report, "images", names_to_json(&type->images));
	json_object_set(report, "plugins", type->plugins);
	return report;
}

json_t *fdi_report_summary(const struct fdi_package *package)
{
	const struct fdi_catalog *catalog = &package->catalog;
	const struct fdi_device_type *first = catalog->device_types;
	json_t *report = json_object(), *types = json_array();

	FDI_FOREACH(type, catalog->device_types, catalog->n_device_types)
		json_array_append_new(types, report_device_type(package, type));
	fs_json_set_string(report, "package_id", catalog->id);
	fs_json_set_string(report, "version", catalog->version_text);
	fs_json_set_string(report, "name", first ? first->name : NULL);
	fs_json_set_string(report, "package_type", catalog->type);
	fs_json_set_string(report, "fdi_version", catalog->fdi_version);
	fs_json_set_string(report, "manufacturer", catalog->manufacturer);
	fs_json_set_string(report, "contact", catalog->contact);
	fs_json_set_string(report, "url", catalog->url);
	fs_json_set_string(report, "product_uri", catalog->product_uri);
	set_codes(report, first ? first->interfaces : NULL);
	fs_json_set(report, "device_types", types);
	json_object_set(report, "features", package->features);
	fs_json_set_string(report, "integrity", fdi_integrity_names[package->integrity]);
	json_object_set(report, "signatures", package->verdict.signatures);
	return report;
}

/* A signature cannot cover itself, and its origin is empty. */
static bool is_signature_part(const struct fdi_package *package, const struct fdi_part *part)
{
	const json_t *signature;
	size_t i;

	json_array_foreach(package->verdict.signatures, i, signature)
		if (fs_streq(fs_json_get_string(signature, "part"), part->name))
			return true;
	return !part->size && fs_streq(part->content_type, OPC_TYPE_ORIGIN);
}

static json_t *unsigned_links(const struct fdi_package *package)
{
	fs_autojson json_t *seen = json_object();
	json_t *links = json_array();

	FDI_FOREACH(link, package->catalog.links, package->catalog.n_links) {
		const struct fdi_part *part = link->relationship ? link->relationship->part : NULL;

		if (!part || json_object_get(seen, link->relationship->id) ||
		    fdi_link_integrity(package, link) != FDI_UNSIGNED)
			continue;
		fs_json_set_bool(seen, link->relationship->id, true);
		json_array_append_new(links, json_pack("{so so}", "id", fs_json_string(link->id),
						       "part", fs_json_string(part->name)));
	}
	return links;
}

json_t *fdi_report_verification(const struct fdi_package *package)
{
	const struct fdi_container *container = package->container;
	json_t *report = json_object(), *bare = json_array();

	for (size_t i = 0; i < container->n_parts; i++) {
		const struct fdi_part *part = &container->parts[i];

		if (package->verdict.parts[i] == FDI_UNSIGNED && !is_signature_part(package, part))
			json_array_append_new(bare, fs_json_string(part->name));
	}
	fs_json_set_string(report, "integrity", fdi_integrity_names[package->integrity]);
	fs_json_set_string(report, "reason", package->reason);
	json_object_set(report, "signatures", package->verdict.signatures);
	fs_json_set(report, "unsigned_parts", bare);
	fs_json_set(report, "unsigned_links", unsigned_links(package));
	return report;
}

static void copy_text(json_t *to, const char *key, const xmlNode *from, const char *path)
{
	fs_autofree char *text = xml_child_text(from, path);

	if (text)
		text[strnlen(text, REGISTRATION_TEXT_MAX)] = '\0';
	fs_json_set_string(to, key, text);
}

static int add_registrations(const struct fdi_package *package, const struct fdi_part *part,
			     json_t *list, struct fs_error *err)
{
	xml_autodoc xmlDoc *doc = NULL;
	int r = fdi_part_parse(package->container, part, &doc, err);
	const xmlNode *root = r < 0 ? NULL : xmlDocGetRootElement(doc);

	XML_FOREACH(type, xml_child(root, "ListOfRegDeviceTypes"), "RegDeviceType") {
		XML_FOREACH(node, xml_child(type, "ListOfRegistrations"), "Registration") {
			json_t *entry;

			if (json_array_size(list) == REGISTRATIONS_MAX)
				return 0;
			entry = json_pack("{so ss}", "part", fs_json_string(part->name),
					  "integrity",
					  fdi_integrity_names[fdi_part_integrity(package, part)]);
			copy_text(entry, "package_id", root, "PackageId");
			copy_text(entry, "version", root, "Version");
			copy_text(entry, "manufacturer", type, "Manufacturer");
			copy_text(entry, "model", type, "DeviceModel");
			copy_text(entry, "date", node, "RegistrationDate");
			copy_text(entry, "authority", node, "RegAuthorityIdent");
			json_array_append_new(list, entry);
		}
	}
	return r;
}

static void add_attachment(const struct fdi_package *package, const struct fdi_part *part,
			   const char *kind, json_t *contents, uint64_t *read)
{
	bool is_capability =
		fs_streq(kind, "protocol") && fdi_support_kind(part) == FDI_SUPPORT_CAPABILITY;
	bool is_registration = fs_streq(kind, "registration");
	json_t *capability = NULL;
	struct fs_error problem;
	int r = 0;

	json_array_append_new(json_object_get(contents, "attachments"),
			      json_pack("{so ss so sI}", "part", fs_json_string(part->name), "kind",
					kind, "content_type", fs_json_string(part->content_type),
					"size", (json_int_t)part->size));
	if (!is_capability && !is_registration)
		return;
	*read += part->size;
	if (*read > FDI_INSPECTED_SIZE_MAX)
		r = fs_fail(&problem, -ENOBUFS, "%s is not shown: there is too much to read",
			    part->name);
	else if (is_registration)
		r = add_registrations(package, part, json_object_get(contents, "registrations"),
				      &problem);
	else
		r = fdi_capability_describe_part(package, part, &capability, &problem);
	if (capability)
		json_array_append_new(json_object_get(contents, "capabilities"), capability);
	if (r < 0)
		json_array_append_new(json_object_get(contents, "warnings"),
				      fs_json_string(problem.message));
}

static void note_kinds(const struct fdi_container *container, const struct fdi_part *source,
		       const char **kind_of)
{
	const struct fdi_relationships *list = fdi_relationships_of(container, source);

	FDI_FOREACH(item, list->items, list->count)
		FS_ARRAY_FOREACH(known, kinds)
			if (item->part && fdi_relationship_is(item, known->relationship))
				kind_of[item->part - container->parts] = known->kind;
}

json_t *fdi_report_contents(const struct fdi_package *package)
{
	const struct fdi_container *container = package->container;
	fs_autofree const char **kind_of = fs_new_array(const char *, container->n_parts);
	json_t *contents = json_pack(
		"{s[] s[] s[] so}", "attachments", "capabilities", "registrations", "warnings",
		fdi_findings_to_json(&package->findings, FDI_WARNING, FDI_FATAL));
	uint64_t read = 0;

	note_kinds(container, NULL, kind_of);
	note_kinds(container, package->catalog.part, kind_of);
	for (size_t i = 0; i < container->n_parts; i++)
		if (kind_of[i])
			add_attachment(package, &container->parts[i], kind_of[i], contents, &read);
	return contents;
}
