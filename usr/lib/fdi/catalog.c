// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/catalog.h"

#include <strings.h>

#include "fdi/name.h"
#include "fdi/schema.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/text.h"

#define ID_MAX 64
#define ID_CHARACTERS "0123456789abcdefghijklmnopqrstuvwxyz-_"
/* A name is repeated in every finding and match, so a longer one is cut. */
#define TEXT_MAX 1024

struct reader {
	struct fdi_catalog *catalog;
	struct fdi_findings *findings;
};

#define note(reader, severity, node, format, ...)                       \
	fdi_note((reader)->findings, severity, "%s: line %ld: " format, \
		 (reader)->catalog->part->name, xmlGetLineNo(node), ##__VA_ARGS__)

/* An empty element counts as a missing one. */
static char *text_of(const xmlNode *node)
{
	fs_autofree char *text = xml_text(node);

	return text && *text ? fs_strndup(text, TEXT_MAX) : NULL;
}

static char *required_text(struct reader *reader, const xmlNode *parent, const char *name,
			   enum fdi_severity severity)
{
	char *text = text_of(xml_child(parent, name));

	if (!text)
		note(reader, severity, parent, "%s has no %s", xml_name(parent), name);
	return text;
}

/* The English one of several values, else the first. */
static char *localized_text(const xmlNode *node)
{
	XML_FOREACH(value, node, "value")
		if (!strncasecmp(xml_attribute(value, "lang") ?: "en", "en", strlen("en")))
			return text_of(value);
	return text_of(xml_child(node, "value") ?: node);
}

/* The element holds the id of a relationship from the catalog. */
static const struct fdi_part *follow(struct reader *reader, const xmlNode *node, const char *type)
{
	fs_autofree char *id = xml_text(node);
	struct fdi_catalog *catalog = reader->catalog;
	const struct fdi_relationship *found = fdi_relationship_by_id(catalog->relationships, id);

	*fs_append(catalog->links, catalog->n_links) =
		(struct fdi_link){ fs_strndup(id, TEXT_MAX), type, found };
	if (!found) {
		note(reader, FDI_VIOLATION, node,
		     "%s names the relationship \"%s\", which is missing", xml_name(node), id);
		return NULL;
	}
	if (!found->part)
		note(reader, FDI_VIOLATION, node, "%s leads to %s, which is missing",
		     xml_name(node), found->target);
	if (!fdi_relationship_is(found, type))
		note(reader, FDI_VIOLATION, node, "%s needs a relationship of the type %s",
		     xml_name(node), type);
	return found->part;
}

static void follow_list(struct reader *reader, const xmlNode *list, const char *type,
			struct fdi_parts *parts)
{
	XML_FOREACH(node, list, NULL) {
		const struct fdi_part *part = follow(reader, node, type);

		if (part)
			*fs_append(parts->items, parts->count) = part;
	}
}

static enum fdi_protocol protocol_of(const char *profile)
{
	if (!strncasecmp(profile, FDI_PROFILE_HART_PREFIX, strlen(FDI_PROFILE_HART_PREFIX)))
		return FDI_PROTOCOL_HART;
	if (!strcasecmp(profile, FDI_PROFILE_H1))
		return FDI_PROTOCOL_H1;
	return strcasecmp(profile, FDI_PROFILE_HSE) ? FDI_PROTOCOL_OTHER : FDI_PROTOCOL_HSE;
}

static int64_t read_code(struct reader *reader, const xmlNode *parent, const char *name,
			 const struct fdi_interface *interface)
{
	fs_autofree char *text = text_of(xml_child(parent, name));
	bool ours = interface->protocols & ~(1U << FDI_PROTOCOL_OTHER);
	int64_t value = -1;

	if (text && fs_parse_int(text, 0, UINT32_MAX, &value, NULL) < 0)
		value = -1;
	if (!ours || !fdi_interface_is_client(interface))
		return value;
	if (value < 0)
		note(reader, FDI_VIOLATION, parent,
		     "%s \"%s\" is no number, so no device can match", name, text ?: "");
	else if (strncasecmp(text, "0x", strlen("0x")) != 0)
		note(reader, FDI_VIOLATION, parent,
		     "%s %s is read as decimal; it must start with 0x", name, text);
	return value;
}

static void read_interface(struct reader *reader, const xmlNode *node,
			   struct fdi_interface *interface)
{
	XML_FOREACH(item, xml_child(node, "ListOfCommunicationProfiles") ?: node,
		    "CommunicationProfile") {
		fs_autofree char *profile = xml_text(item);

		fs_strings_add(&interface->profiles, profile);
		interface->protocols |= 1U << protocol_of(profile);
	}
	if (!interface->profiles.count)
		note(reader, FDI_VIOLATION, node, "Interface has no CommunicationProfile");
	interface->version = required_text(reader, node, "Version", FDI_VIOLATION);
	interface->role = required_text(reader, node, "CommunicationRole", FDI_VIOLATION);
	interface->manufacturer = read_code(reader, node, "Manufacturer", interface);
	interface->device_type = read_code(reader, node, "DeviceModel", interface);
	follow_list(reader, xml_child(node, "ListOfCommunicationProfileSupportFiles"),
		    FDI_REL_PROTOCOL, &interface->support_files);
}

static json_t *read_plugin(const xmlNode *node)
{
	fs_autofree char *name = localized_text(xml_child(node, "Name"));
	fs_autofree char *id = text_of(xml_child(node, "UipId"));
	fs_autofree char *version = text_of(xml_child(node, "Version"));

	return json_pack("{so so so}", "name", fs_json_string(name), "id", fs_json_string(id),
			 "version", fs_json_string(version));
}

static void read_device_type(struct reader *reader, const xmlNode *node,
			     struct fdi_device_type *type)
{
	type->name = localized_text(xml_child(node, "Name"));
	if (!type->name) {
		note(reader, FDI_VIOLATION, node, "DeviceType has no Name");
		type->name = fs_strdup("unnamed");
	}
	type->classification = required_text(reader, node, "ClassificationId", FDI_VIOLATION);
	XML_FOREACH(item, xml_child(node, "ListOfInterfaces"), "Interface")
		read_interface(reader, item, fs_append(type->interfaces, type->n_interfaces));
	XML_FOREACH(item, xml_child(node, "ListOfSupportedDeviceRevisions"), "DeviceRevision") {
		fs_autofree char *text = xml_text(item);
		struct fdi_version version;

		if (fdi_version_parse(text, true, &version))
			fs_strings_add(&type->revisions, text);
		else
			note(reader, FDI_VIOLATION, item, "DeviceRevision \"%s\" is not like 1.*.*",
			     text);
	}
	if (xml_child(node, "Edd"))
		type->edd = follow(reader, xml_child(node, "Edd"), FDI_REL_EDD);
	else
		note(reader, FDI_VIOLATION, node, "DeviceType has no Edd");
	follow_list(reader, xml_child(node, "ListOfDocuments"), FDI_REL_DOCUMENTATION,
		    &type->documents);
	follow_list(reader, xml_child(node, "ListOfImages"), FDI_REL_IMAGE, &type->images);
	type->plugins = json_array();
	XML_FOREACH(item, xml_child(node, "ListOfSupportedUips"), NULL)
		json_array_append_new(type->plugins, read_plugin(item));
}

/* Windows tools write a UUID in capitals, and at times in braces. */
static char *read_id(struct reader *reader, const xmlNode *root)
{
	fs_autofree char *text = required_text(reader, root, "PackageId", FDI_FATAL);
	char *id;

	if (!text)
		return NULL;
	id = fdi_name_key(text + (*text == '{'));
	if (*text == '{')
		id[strcspn(id, "}")] = '\0';
	if (!*id || strlen(id) > ID_MAX || id[strspn(id, ID_CHARACTERS)])
		note(reader, FDI_FATAL, root, "PackageId \"%s\" is not a UUID", text);
	return id;
}

static void read_root(struct reader *reader, const xmlNode *root, struct fdi_catalog *catalog)
{
	catalog->id = read_id(reader, root);
	catalog->version_text = required_text(reader, root, "Version", FDI_FATAL);
	if (catalog->version_text &&
	    !fdi_version_parse(catalog->version_text, false, &catalog->version))
		note(reader, FDI_FATAL, root, "Version \"%s\" is not like 1.0.0",
		     catalog->version_text);
	catalog->type = required_text(reader, root, "PackageType", FDI_VIOLATION);
	catalog->fdi_version = required_text(reader, root, "FdiVersionSupported", FDI_VIOLATION);
	catalog->manufacturer = required_text(reader, root, "ManufacturerName", FDI_VIOLATION);
	catalog->contact = text_of(xml_child(root, "ManufacturerContact"));
	catalog->url = text_of(xml_child(root, "ManufacturerUrl"));
	catalog->product_uri = text_of(xml_path(root, "CommunicationServer/ProductUri"));
	XML_FOREACH(node, xml_child(root, "ListOfDeviceTypes"), "DeviceType")
		read_device_type(reader, node,
				 fs_append(catalog->device_types, catalog->n_device_types));
}

int fdi_catalog_read(struct fdi_container *container, struct fdi_catalog *catalog,
		     struct fdi_findings *findings, struct fs_error *err)
{
	struct reader reader = { catalog, findings };
	xml_autodoc xmlDoc *doc = NULL;
	struct fdi_part *part;
	size_t elements = 0;
	xmlNode *root;
	int r = fdi_container_single(container, FDI_REL_CATALOG, "catalog", &part, err);

	if (r < 0)
		return r;
	if (!part)
		return fs_fail(err, -EBADMSG,
			       "this is no FDI package: no relationship leads to a catalog");
	r = fdi_part_parse(container, part, &doc, err);
	if (r < 0)
		return r;
	root = xmlDocGetRootElement(doc);
	if (!xml_is(root, FDI_NS_PACKAGE, "Catalog"))
		return fs_fail(err, -EBADMSG, "%s: the root is not Catalog in " FDI_NS_PACKAGE,
			       part->name);
	for (const xmlNode *node = root; node; node = xml_walk(root, node))
		if (++elements > FDI_CATALOG_MAX)
			return fs_fail(err, -ENOBUFS, "%s: more than %d elements", part->name,
				       FDI_CATALOG_MAX);
	catalog->part = part;
	catalog->relationships = fdi_relationships_of(container, part);
	read_root(&reader, root, catalog);
	return 0;
}

static void clear_device_type(struct fdi_device_type *type)
{
	FDI_FOREACH(interface, type->interfaces, type->n_interfaces) {
		fs_strings_clear(&interface->profiles);
		free(interface->version);
		free(interface->role);
		free(interface->support_files.items);
	}
	free(type->interfaces);
	free(type->name);
	free(type->classification);
	fs_strings_clear(&type->revisions);
	free(type->documents.items);
	free(type->images.items);
	json_decref(type->plugins);
}

void fdi_catalog_clear(struct fdi_catalog *catalog)
{
	FDI_FOREACH(type, catalog->device_types, catalog->n_device_types)
		clear_device_type(type);
	free(catalog->device_types);
	FDI_FOREACH(link, catalog->links, catalog->n_links)
		free(link->id);
	free(catalog->links);
	free(catalog->id);
	free(catalog->type);
	free(catalog->version_text);
	free(catalog->fdi_version);
	free(catalog->manufacturer);
	free(catalog->contact);
	free(catalog->url);
	free(catalog->product_uri);
	*catalog = (struct fdi_catalog){ 0 };
}

const char *fdi_protocol_name(enum fdi_protocol protocol)
{
	static const char *const names[] = {
		[FDI_PROTOCOL_HART] = "hart",
		[FDI_PROTOCOL_H1] = "h1",
		[FDI_PROTOCOL_HSE] = "hse",
	};

	return names[protocol];
}

bool fdi_interface_is_client(const struct fdi_interface *interface)
{
	return !interface->role || strcasecmp(interface->role, FDI_ROLE_SERVER) != 0;
}

bool fdi_device_type_covers(const struct fdi_device_type *type, int64_t revision)
{
	FDI_FOREACH(pattern, type->revisions.items, type->revisions.count) {
		struct fdi_version version;

		if (fdi_version_parse(*pattern, true, &version) &&
		    (version.field[0] == FDI_VERSION_ANY || version.field[0] == revision))
			return true;
	}
	return false;
}
