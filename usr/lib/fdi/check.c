// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/check.h"

#include <inttypes.h>
#include <strings.h>

#include "fdi/encoded.h"
#include "fdi/match.h"
#include "fdi/name.h"
#include "fdi/report.h"
#include "fdi/schema.h"
#include "fdi/support.h"
#include "util/alloc.h"
#include "util/text.h"

#define UUID_FORM "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"

struct checker {
	struct fdi_package *package;
	size_t inspected;
	uint64_t inspected_size;
};

#define violation(checker, ...) fdi_note(&(checker)->package->findings, FDI_VIOLATION, __VA_ARGS__)

static bool may_inspect(struct checker *checker, const struct fdi_part *part)
{
	checker->inspected_size += FS_MIN(part->size, FDI_READ_MAX);
	if (++checker->inspected <= FDI_INSPECTED_MAX &&
	    checker->inspected_size <= FDI_INSPECTED_SIZE_MAX)
		return true;
	violation(checker, "the check is incomplete: it reads at most %d files and %d bytes",
		  FDI_INSPECTED_MAX, FDI_INSPECTED_SIZE_MAX);
	return false;
}

static void check_content_type(struct checker *checker, const struct fdi_part *part,
			       const char *type)
{
	if (part && part->content_type && strcasecmp(part->content_type, type) != 0)
		violation(checker, "%s: the content type must be %s", part->name, type);
}

static bool is_uuid(const char *text)
{
	for (const char *form = UUID_FORM; *form; form++, text++)
		if (!*text || !strchr(*form == '-' ? "-" : "0123456789abcdef", *text))
			return false;
	return !*text;
}

static void check_container(struct checker *checker)
{
	const struct fdi_container *container = checker->package->container;

	FDI_FOREACH(part, container->parts, container->n_parts) {
		if (!part->content_type)
			violation(checker, "%s has no content type", part->name);
		FDI_FOREACH(item, part->holds.items, part->holds.count)
			if (!item->part)
				violation(checker,
					  "%s: the relationship %s leads to %s, which is missing",
					  part->name, item->id, item->target);
	}
	check_content_type(checker, checker->package->catalog.part, FDI_TYPE_CATALOG);
	check_content_type(checker, checker->package->feature_table, FDI_TYPE_FEATURE_TABLE);
}

/* A number that is -1 is not compared. */
static void check_identity(struct checker *checker, const struct fdi_part *part,
			   const struct fdi_device_type *type,
			   const struct model_identity *identity)
{
	bool has_client = false, fits = false;

	FDI_FOREACH(interface, type->interfaces, type->n_interfaces) {
		bool hart = fdi_interface_speaks(interface, FDI_PROTOCOL_HART);

		if (!fdi_interface_is_client(interface))
			continue;
		has_client = true;
		fits |= (identity->manufacturer < 0 ||
			 identity->manufacturer == interface->manufacturer) &&
			(identity->device_type < 0 ||
			 fdi_expand_type(hart, interface->manufacturer, identity->device_type) ==
				 fdi_expand_type(hart, interface->manufacturer,
						 interface->device_type));
	}
	if (has_client && !fits)
		violation(checker,
			  "%s is for manufacturer 0x%" PRIx64 " and device type 0x%" PRIx64
			  ", which the catalog does not give for %s",
			  part->name, identity->manufacturer, identity->device_type, type->name);
	if (has_client && identity->device_revision >= 0 &&
	    !fdi_device_type_covers(type, identity->device_revision))
		violation(checker,
			  "%s is for device revision %" PRId64
			  ", which the catalog does not list for %s",
			  part->name, identity->device_revision, type->name);
}

static struct model_identity identity_in(const json_t *report)
{
	return (struct model_identity){
		.manufacturer = fs_json_get_int(report, "manufacturer_id", -1),
		.device_type = fs_json_get_int(report, "device_type", -1),
		.device_revision = fs_json_get_int(report, "device_revision", -1),
	};
}

static void check_capability(struct checker *checker, const struct fdi_device_type *type,
			     const struct fdi_interface *interface, const struct fdi_part *part)
{
	fs_autojson json_t *capability = NULL;
	struct model_identity identity;
	struct fdi_version version;
	struct fs_error problem;
	int64_t itk;

	if (fdi_capability_describe_part(checker->package, part, &capability, &problem) < 0) {
		violation(checker, "%s", problem.message);
		return;
	}
	identity = identity_in(capability);
	if (identity.manufacturer < 0 || identity.device_type < 0 || identity.device_revision < 0)
		violation(checker, "%s lacks MANUFAC_ID, DEV_TYPE or DEV_REV", part->name);
	else
		check_identity(checker, part, type, &identity);
	if (!json_array_size(json_object_get(capability, "blocks")))
		violation(checker, "%s lists no block", part->name);
	/* IEC 62769-101-2, 5.2.4. */
	itk = fs_json_get_int(capability, "itk_version", -1);
	if (itk >= 0 && fdi_version_parse(interface->version, false, &version) &&
	    (version.field[0] != itk || version.field[1] || version.field[2]))
		violation(checker,
			  "%s has ITK_VER %" PRId64 ", so the interface's Version must be %" PRId64
			  ".0.0",
			  part->name, itk, itk);
}

/* A @part other than the EDD is DeviceInfo. */
static void check_model(struct checker *checker, const struct fdi_device_type *type,
			const struct fdi_part *part)
{
	struct model *model = NULL;
	struct fs_error problem;
	int r = part == type->edd ?
			fdi_model_load(checker->package, type, &model, &problem) :
			fdi_model_load_device_info(checker->package, part, &model, &problem);

	if (r < 0) {
		violation(checker, "%s", problem.message);
		return;
	}
	check_identity(checker, part, type, model_identity(model));
	model_unref(model);
}

static void check_interface(struct checker *checker, const struct fdi_device_type *type,
			    const struct fdi_interface *interface)
{
	bool hse = fdi_interface_speaks(interface, FDI_PROTOCOL_HSE), has_capability = false;
	const char *extension = hse ? "cfh" : "cff";
	struct fdi_version version;

	if (interface->version && !fdi_version_parse(interface->version, false, &version))
		violation(checker, "%s: the interface's Version \"%s\" is not like 7.0.0",
			  type->name, interface->version);
	FDI_FOREACH(file, interface->support_files.items, interface->support_files.count) {
		enum fdi_support_kind kind = fdi_support_kind(*file);

		has_capability |= !strcasecmp(fdi_name_extension((*file)->name), extension);
		if (kind == FDI_SUPPORT_CAPABILITY && may_inspect(checker, *file))
			check_capability(checker, type, interface, *file);
		if (kind == FDI_SUPPORT_DEVICE_INFO &&
		    fdi_interface_speaks(interface, FDI_PROTOCOL_HART) &&
		    may_inspect(checker, *file))
			check_model(checker, type, *file);
	}
	/* IEC 62769-101-2, 5.2.1.1. */
	if ((hse || fdi_interface_speaks(interface, FDI_PROTOCOL_H1)) &&
	    fdi_interface_is_client(interface) && !has_capability)
		violation(checker, "%s has no capability file (.%s)", type->name, extension);
}

static void check_edd(struct checker *checker, const struct fdi_device_type *type)
{
	fs_autojson json_t *edd = fdi_edd_describe_part(checker->package, type->edd);
	struct model_identity identity = identity_in(edd);

	check_content_type(checker, type->edd, FDI_TYPE_EDD);
	if (fs_json_get_bool(edd, "encoded"))
		check_identity(checker, type->edd, type, &identity);
	else if (may_inspect(checker, type->edd))
		check_model(checker, type, type->edd);
}

static void check_device_type(struct checker *checker, const struct fdi_device_type *type)
{
	if (!type->n_interfaces)
		violation(checker, "%s has no interface", type->name);
	if (!type->revisions.count)
		violation(checker, "%s lists no device revision", type->name);
	FDI_FOREACH(interface, type->interfaces, type->n_interfaces)
		check_interface(checker, type, interface);
	if (type->edd)
		check_edd(checker, type);
}

static bool is_read_as_text(const struct fdi_catalog *catalog, const struct fdi_part *part)
{
	if (fdi_support_kind(part) != FDI_SUPPORT_OTHER)
		return strcasecmp(fdi_name_extension(part->name), "xml") != 0;
	FDI_FOREACH(type, catalog->device_types, catalog->n_device_types)
		if (type->edd && fdi_part_is_beside(part, type->edd))
			return true;
	return false;
}

static void check_code_pages(struct fdi_package *package)
{
	uint64_t read = 0;

	FDI_FOREACH(part, package->container->parts, package->container->n_parts) {
		fs_autobuf struct fs_buf content = { 0 };
		fs_autofree char *text = NULL;
		struct fs_error problem;

		if (read + part->size > FDI_INSPECTED_SIZE_MAX ||
		    !is_read_as_text(&package->catalog, part))
			continue;
		fdi_part_peek(package->container, part, FDI_ENCODED_HEADER_SIZE, &content, NULL);
		if (fdi_is_encoded(part->name, content.data, content.size))
			continue;
		read += part->size;
		fs_buf_truncate(&content, 0);
		if (fdi_part_read(package->container, part, &content, NULL) >= 0 &&
		    fs_text_salvage(content.data, content.size, &text, &problem, NULL) >= 0 &&
		    *problem.message)
			fdi_note(&package->findings, FDI_WARNING, "%s: %s", part->name,
				 problem.message);
	}
}

static void check_registrations(struct checker *checker)
{
	fs_autojson json_t *contents = fdi_report_contents(checker->package);
	const struct fdi_catalog *catalog = &checker->package->catalog;
	json_t *entry;
	size_t i;

	json_array_foreach(json_object_get(contents, "registrations"), i, entry) {
		struct fdi_version version;

		if (strcasecmp(fs_json_get_string(entry, "package_id") ?: "", catalog->id) != 0 ||
		    !fdi_version_parse(fs_json_get_string(entry, "version"), false, &version) ||
		    fdi_version_compare(&version, &catalog->version))
			violation(checker, "%s registers another package or version",
				  fs_json_get_string(entry, "part"));
	}
}

void fdi_package_check(struct fdi_package *package)
{
	const struct fdi_catalog *catalog = &package->catalog;
	struct checker checker = { .package = package };

	if (package->integrity == FDI_ALTERED)
		fdi_note(&package->findings, FDI_FATAL, "the package is altered: %s",
			 package->reason);
	if (fdi_findings_fatal(&package->findings, NULL))
		return;
	if (!is_uuid(catalog->id))
		violation(&checker, "PackageId \"%s\" is not a UUID", catalog->id);
	if (!catalog->n_device_types)
		violation(&checker, "the catalog has no device type");
	if (fs_streq(catalog->type, FDI_PACKAGE_COMMUNICATION) && !catalog->product_uri)
		violation(&checker, "a communication package needs a ProductUri");
	check_container(&checker);
	FDI_FOREACH(type, catalog->device_types, catalog->n_device_types)
		check_device_type(&checker, type);
	check_registrations(&checker);
	check_code_pages(package);
}

void fdi_package_advise(struct fdi_package *package)
{
	if (fdi_findings_fatal(&package->findings, NULL))
		return;
	if (package->integrity == FDI_UNSIGNED)
		fdi_note(&package->findings, FDI_WARNING, "the package is not signed");
	if (!package->feature_table)
		fdi_note(&package->findings, FDI_WARNING,
			 "there is no feature table, which FCG IR10152-3 asks of new packages");
}
