/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The package catalog (IEC 62769-4). Strings are NULL where the catalog gives none. */
#pragma once

#include "fdi/container.h"
#include "fdi/finding.h"
#include "fdi/version.h"
#include "util/settings.h"

/* Of the elements in a catalog. */
#define FDI_CATALOG_MAX 20000

enum fdi_protocol {
	FDI_PROTOCOL_OTHER,
	FDI_PROTOCOL_HART,
	FDI_PROTOCOL_H1,
	FDI_PROTOCOL_HSE,
};

struct fdi_parts {
	const struct fdi_part **items;
	size_t count;
};

struct fdi_interface {
	struct fs_strings profiles;
	/* A bit for each enum fdi_protocol among the profiles. */
	unsigned int protocols;
	char *version;
	char *role;
	/* -1 where the catalog gives no number. */
	int64_t manufacturer;
	int64_t device_type;
	struct fdi_parts support_files;
};

struct fdi_device_type {
	char *name;
	char *classification;
	struct fdi_interface *interfaces;
	size_t n_interfaces;
	/* As written: "1.*.*". */
	struct fs_strings revisions;
	const struct fdi_part *edd;
	struct fdi_parts documents;
	struct fdi_parts images;
	/* The UI plug-ins that it asks for, each as name, id and version. */
	json_t *plugins;
};

/* A place where the catalog names a part, by the id of a relationship. */
struct fdi_link {
	char *id;
	/* The type that the relationship should have. */
	const char *type;
	/* NULL if it is missing. */
	const struct fdi_relationship *relationship;
};

struct fdi_catalog {
	const struct fdi_part *part;
	/* In lower case, and safe as a file name. */
	char *id;
	char *type;
	char *version_text;
	struct fdi_version version;
	char *fdi_version;
	char *manufacturer;
	char *contact;
	char *url;
	char *product_uri;
	struct fdi_device_type *device_types;
	size_t n_device_types;
	const struct fdi_relationships *relationships;
	struct fdi_link *links;
	size_t n_links;
};

/* Fails only if there is no catalog to read. All else goes to @findings. */
int fdi_catalog_read(struct fdi_container *container, struct fdi_catalog *catalog,
		     struct fdi_findings *findings, struct fs_error *err);
void fdi_catalog_clear(struct fdi_catalog *catalog);

/* As io.fieldstack.Bus names it; NULL for any other. */
const char *fdi_protocol_name(enum fdi_protocol protocol);

static inline bool fdi_interface_speaks(const struct fdi_interface *interface,
					enum fdi_protocol protocol)
{
	return interface->protocols & 1U << protocol;
}

/* Whether a field device has this interface. A communication device serves the other end. */
bool fdi_interface_is_client(const struct fdi_interface *interface);

/* Whether a DeviceRevision such as "2.*.*" covers a revision. Only the major field tells. */
bool fdi_device_type_covers(const struct fdi_device_type *type, int64_t revision);
