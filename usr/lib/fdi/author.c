// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* From a folder with a package.ini to a draft. */
#include "fdi/author.h"

#include <dirent.h>
#include <inttypes.h>
#include <strings.h>
#include <sys/stat.h>

#include "fdi/encoded.h"
#include "fdi/feature.h"
#include "fdi/name.h"
#include "fdi/schema.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/settings.h"
#include "util/text.h"

#define PART_SIZE_MAX (256 << 20)
#define FOLDER_DEPTH_MAX 16
#define NS_UNIT_CONVERSION FDI_PREFIX "2020/package-feature-UnitConversion"

struct package_keys {
	char *id, *version, *type, *fdi_version, *manufacturer, *contact, *url, *product_uri;
	bool unit_conversion;
};

struct type_keys {
	char *classification, *edd;
	struct fs_strings revisions, includes, documents, images;
};

struct interface_keys {
	char *version;
	int role;
	int64_t manufacturer, device_type;
	struct fs_strings profiles, support_files;
};

struct author {
	const char *folder;
	struct fdi_draft *draft;
	struct fdi_draft_part *catalog;
	xmlNode *types;
	/* Of the latest device type. */
	xmlNode *interfaces;
	size_t n_edds;
};

static const char *const roles[] = { "CLIENT", FDI_ROLE_SERVER, NULL };

static const struct fs_setting package_table[] = {
	FS_SETTING("id", STRING, struct package_keys, id),
	FS_SETTING("version", STRING, struct package_keys, version),
	FS_SETTING("type", STRING, struct package_keys, type, .fallback = "Device"),
	FS_SETTING("fdi_version", STRING, struct package_keys, fdi_version, .fallback = "1.3.0"),
	FS_SETTING("manufacturer", STRING, struct package_keys, manufacturer),
	FS_SETTING("contact", STRING, struct package_keys, contact),
	FS_SETTING("url", STRING, struct package_keys, url),
	FS_SETTING("product_uri", STRING, struct package_keys, product_uri),
	FS_SETTING("unit_conversion", BOOL, struct package_keys, unit_conversion),
	{ 0 },
};

static const struct fs_setting type_table[] = {
	FS_SETTING("classification", STRING, struct type_keys, classification),
	FS_SETTING("revision", LIST, struct type_keys, revisions),
	FS_SETTING("edd", STRING, struct type_keys, edd),
	FS_SETTING("include", LIST, struct type_keys, includes),
	FS_SETTING("document", LIST, struct type_keys, documents),
	FS_SETTING("image", LIST, struct type_keys, images),
	{ 0 },
};

static const struct fs_setting interface_table[] = {
	FS_SETTING("profile", LIST, struct interface_keys, profiles),
	FS_SETTING("version", STRING, struct interface_keys, version),
	FS_SETTING("role", CHOICE, struct interface_keys, role, .choices = roles),
	FS_SETTING("manufacturer_id", INT, struct interface_keys, manufacturer, .max = UINT32_MAX),
	FS_SETTING("device_type", INT, struct interface_keys, device_type, .max = UINT16_MAX),
	FS_SETTING("support_file", LIST, struct interface_keys, support_files),
	{ 0 },
};

static const char *content_type_of(const char *path)
{
	static const char *const types[][2] = {
		{ "pdf", "application/pdf" },	  { "png", "image/png" },
		{ "txt", "text/plain" },	  { "xml", "text/xml" },
		{ "json", FDI_TYPE_DEVICE_INFO }, { "cff", FDI_TYPE_CAPABILITY },
		{ "cfh", FDI_TYPE_CAPABILITY },
	};

	FS_ARRAY_FOREACH(type, types)
		if (!strcasecmp(fdi_name_extension(path), (*type)[0]))
			return (*type)[1];
	return "application/octet-stream";
}

/* A file may be named twice, but two different files may not take one name. */
static int add_file(struct author *author, const char *path, const char *name, const char *type,
		    struct fdi_draft_part **part, struct fs_error *err)
{
	fs_autobuf struct fs_buf content = { 0 };
	size_t before = author->draft->n_parts;
	int r = fs_read_file(path, PART_SIZE_MAX, &content, err);

	if (r < 0)
		return r;
	if (before == FDI_ENTRIES_MAX)
		return fs_fail(err, -ENOBUFS, "more than %d files", FDI_ENTRIES_MAX);
	*part = fdi_draft_part(author->draft, name, type);
	if (author->draft->n_parts > before)
		fs_buf_add(&(*part)->content, content.data, content.size);
	else if (content.size != (*part)->content.size ||
		 memcmp(content.data, (*part)->content.data, content.size) != 0)
		return fs_fail(err, -EEXIST, "%s and another file would both be the part %s", path,
			       name);
	return 0;
}

static char *path_in(const struct author *author, const char *file)
{
	char *path = *file == '/' ? fs_strdup(file) : fs_format("%s/%s", author->folder, file);

	for (char *p = path + strlen(path) - strlen(file); (p = strchr(p, '\\'));)
		*p = '/';
	return path;
}

static int attach(struct author *author, const struct fs_strings *files, const char *relationship,
		  xmlNode *parent, const char *element, struct fs_error *err)
{
	fs_autofree char *list_name = fs_format("ListOf%ss", element);
	xmlNode *list = files->count ? xml_add(parent, list_name, NULL) : NULL;

	FDI_FOREACH(file, files->items, files->count) {
		fs_autofree char *path = path_in(author, *file);
		fs_autofree char *name =
			fs_format("/fdipackage/attachments/%s", fdi_name_base(path));
		struct fdi_draft_part *part = NULL;
		int r = add_file(author, path, name, content_type_of(path), &part, err);

		if (r < 0)
			return r;
		xml_add(list, element,
			fdi_draft_relate(author->draft, author->catalog, relationship, part));
	}
	return 0;
}

static int is_source(const struct dirent *entry)
{
	const char *name = entry->d_name;

	return *name != '.' && name[strlen(name) - 1] != '~';
}

static int add_folder(struct author *author, const char *path, const char *name, unsigned int depth,
		      struct fs_error *err)
{
	fs_autofree struct dirent **entries = NULL;
	int count, r = 0;

	if (depth > FOLDER_DEPTH_MAX)
		return fs_fail(err, -ENOBUFS, "%s lies more than %d folders deep", path,
			       FOLDER_DEPTH_MAX);
	count = scandir(path, &entries, is_source, alphasort);
	if (count < 0)
		return fs_fail_errno(err, "cannot read %s", path);
	for (int i = 0; i < count; i++) {
		fs_autofree char *from = fs_format("%s/%s", path, entries[i]->d_name);
		fs_autofree char *to = fs_format("%s/%s", name, entries[i]->d_name);
		struct fdi_draft_part *part;
		struct stat status;

		free(entries[i]);
		if (r >= 0 && stat(from, &status) < 0)
			r = fs_fail_errno(err, "cannot read %s", from);
		else if (r >= 0 && S_ISDIR(status.st_mode))
			r = add_folder(author, from, to, depth + 1, err);
		else if (r >= 0 && S_ISREG(status.st_mode))
			r = add_file(author, from, to, content_type_of(from), &part, err);
	}
	return r;
}

static bool is_own_folder(const struct author *author, const char *folder)
{
	struct stat own, other;

	return !stat(author->folder, &own) && !stat(folder, &other) && own.st_dev == other.st_dev &&
	       own.st_ino == other.st_ino;
}

/* Source brings its whole folder, unless that is the package's own, where a key may lie. */
static int add_edd(struct author *author, const struct type_keys *keys, xmlNode *type,
		   struct fs_error *err)
{
	fs_autofree char *path = path_in(author, keys->edd);
	fs_autofree char *from = fs_strndup(path, (size_t)(fdi_name_base(path) - 1 - path));
	fs_autofree char *to = author->n_edds++ ? fs_format("/fdipackage/edd%zu", author->n_edds) :
						  fs_strdup("/fdipackage/edd");
	fs_autofree char *name = fs_format("%s/%s", to, fdi_name_base(path));
	struct fdi_draft_part *part = NULL;
	int r = add_file(author, path, name, FDI_TYPE_EDD, &part, err);

	if (r < 0)
		return r;
	xml_add(type, "Edd", fdi_draft_relate(author->draft, author->catalog, FDI_REL_EDD, part));
	if (!fdi_is_encoded(name, part->content.data, part->content.size) &&
	    !is_own_folder(author, from))
		r = add_folder(author, from, to, 0, err);
	FDI_FOREACH(include, keys->includes.items, keys->includes.count) {
		fs_autofree char *folder = path_in(author, *include);

		r = r ?: add_folder(author, folder, to, 0, err);
	}
	return r;
}

/* What is missing is left out, for the check to name. */
static void add_text(xmlNode *parent, const char *name, const char *text)
{
	if (text)
		xml_add(parent, name, text);
}

static void add_list(xmlNode *parent, const char *list_name, const char *name,
		     const struct fs_strings *texts)
{
	xmlNode *list = xml_add(parent, list_name, NULL);

	for (size_t i = 0; i < texts->count; i++)
		xml_add(list, name, texts->items[i]);
}

static void add_code(xmlNode *parent, const char *name, int64_t code)
{
	fs_autofree char *text = code < 0 ? NULL : fs_format("0x%04" PRIX64, code);

	add_text(parent, name, text);
}

static int add_interface(struct author *author, const struct fs_ini_section *section,
			 struct fs_error *err)
{
	struct interface_keys keys = { .manufacturer = -1, .device_type = -1 };
	int r = author->interfaces ?
			fs_settings_apply(interface_table, &keys, section, err) :
			fs_ini_fail(err, section, "[interface] must follow a [device-type NAME]");

	if (r >= 0) {
		xmlNode *node = xml_add(author->interfaces, "Interface", NULL);

		add_list(node, "ListOfCommunicationProfiles", "CommunicationProfile",
			 &keys.profiles);
		add_text(node, "Version", keys.version);
		add_code(node, "Manufacturer", keys.manufacturer);
		add_code(node, "DeviceModel", keys.device_type);
		xml_add(node, "CommunicationRole", roles[keys.role]);
		if (attach(author, &keys.support_files, FDI_REL_PROTOCOL, node,
			   "CommunicationProfileSupportFile", err) < 0)
			r = fs_ini_locate(err, section);
	}
	fs_settings_clear(interface_table, &keys);
	return r;
}

static int fill_device_type(struct author *author, const char *name, const struct type_keys *keys,
			    struct fs_error *err)
{
	xmlNode *node = xml_add(author->types, "DeviceType", NULL);
	int r;

	xml_add(xml_add(node, "Name", NULL), "value", name);
	add_text(node, "ClassificationId", keys->classification);
	author->interfaces = xml_add(node, "ListOfInterfaces", NULL);
	r = keys->edd ? add_edd(author, keys, node, err) : 0;
	add_list(node, "ListOfSupportedDeviceRevisions", "DeviceRevision", &keys->revisions);
	r = r ?: attach(author, &keys->images, FDI_REL_IMAGE, node, "Image", err);
	return r ?: attach(author, &keys->documents, FDI_REL_DOCUMENTATION, node, "Document", err);
}

static int add_device_type(struct author *author, const struct fs_ini_section *section,
			   struct fs_error *err)
{
	struct type_keys keys = { 0 };
	int r = fs_settings_apply(type_table, &keys, section, err);

	if (r >= 0 && fill_device_type(author, section->name, &keys, err) < 0)
		r = fs_ini_locate(err, section);
	fs_settings_clear(type_table, &keys);
	return r;
}

static void add_feature_table(struct fdi_draft *draft, bool unit_conversion)
{
	struct fdi_draft_part *part =
		fdi_draft_part(draft, "/fdipackage/feature-table.xml", FDI_TYPE_FEATURE_TABLE);
	xml_autodoc xmlDoc *doc = xml_new_document(FDI_NS_FEATURES, "fdi", "FeatureTable");

	if (unit_conversion)
		xml_declare(xml_add(xmlDocGetRootElement(doc), FDI_FEATURE_UNIT_CONVERSION, NULL),
			    NULL, NS_UNIT_CONVERSION);
	xml_write(doc, true, &part->content);
	fdi_draft_relate(draft, NULL, FDI_REL_FEATURE_TABLE, part);
}

static int add_package(struct author *author, xmlNode *root, const struct fs_ini_section *section,
		       struct fs_error *err)
{
	struct package_keys keys = { 0 };
	int r;

	fs_settings_defaults(package_table, &keys);
	r = fs_settings_apply(package_table, &keys, section, err);
	if (r >= 0 && (!keys.id || !keys.version || !keys.manufacturer))
		r = fs_ini_fail(err, section, "[package] needs id, version and manufacturer");
	add_text(root, "PackageId", keys.id);
	add_text(root, "PackageType", keys.type);
	add_text(root, "Version", keys.version);
	add_text(root, "FdiVersionSupported", keys.fdi_version);
	add_text(root, "ManufacturerName", keys.manufacturer);
	add_text(root, "ManufacturerContact", keys.contact);
	add_text(root, "ManufacturerUrl", keys.url);
	if (keys.product_uri)
		xml_add(xml_add(root, "CommunicationServer", NULL), "ProductUri", keys.product_uri);
	author->types = xml_add(root, "ListOfDeviceTypes", NULL);
	add_feature_table(author->draft, keys.unit_conversion);
	fs_settings_clear(package_table, &keys);
	return r;
}

int fdi_author_read(const char *folder, struct fdi_draft *draft, struct fs_error *err)
{
	fs_autofree char *path = fs_format("%s/package.ini", folder);
	xml_autodoc xmlDoc *doc = xml_new_document(FDI_NS_PACKAGE, "fdi", "Catalog");
	fs_cleanup(fs_ini_free) struct fs_ini *ini = NULL;
	struct author author = { .folder = folder, .draft = draft };
	int r = fs_ini_load(path, 0, &ini, err);

	if (r < 0)
		return r;
	if (!ini->n_sections || !fs_streq(ini->sections->kind, "package"))
		return fs_fail(err, -EINVAL, "%s must start with [package]", path);
	author.catalog = fdi_draft_part(draft, "/fdipackage/catalog.xml", FDI_TYPE_CATALOG);
	fdi_draft_relate(draft, NULL, FDI_REL_CATALOG, author.catalog);
	r = add_package(&author, xmlDocGetRootElement(doc), ini->sections, err);
	for (size_t i = 1; i < ini->n_sections && r >= 0; i++) {
		const struct fs_ini_section *section = &ini->sections[i];

		if (fs_streq(section->kind, "device_type"))
			r = add_device_type(&author, section, err);
		else if (fs_streq(section->kind, "interface"))
			r = add_interface(&author, section, err);
		else
			r = fs_ini_fail(err, section, "expected [device-type NAME] or [interface]");
	}
	xml_write(doc, true, &author.catalog->content);
	return r;
}
