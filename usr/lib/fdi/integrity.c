// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Vendors sign parts, with their names and content types, but leave the relationships between them
 * unsigned. So a link counts only where what is signed leaves it no other place to lead.
 */
#include "fdi/integrity.h"

#include <strings.h>

#include "fdi/schema.h"
#include "fdi/support.h"
#include "util/alloc.h"
#include "util/text.h"

/* What a part's name and content type say that it is for. */
enum role {
	/* The catalog, feature table, registration and the like. */
	ROLE_PACKAGING,
	ROLE_EDD,
	/* DeviceInfo or a capability file. */
	ROLE_SUPPORT,
	ROLE_ATTACHMENT,
};

static bool has_type(const struct fdi_part *part, const char *type)
{
	return !strcasecmp(part->content_type ?: "", type);
}

static enum role role_of(const struct fdi_part *part)
{
	if (has_type(part, FDI_TYPE_EDD))
		return ROLE_EDD;
	if (fdi_part_is_structural(part) ||
	    !strncasecmp(part->content_type ?: "", FDI_TYPE_PREFIX, strlen(FDI_TYPE_PREFIX)))
		return ROLE_PACKAGING;
	return fdi_support_kind(part) == FDI_SUPPORT_OTHER ? ROLE_ATTACHMENT : ROLE_SUPPORT;
}

static bool is_signed(const struct fdi_package *package, const struct fdi_part *part)
{
	return fdi_part_integrity(package, part) != FDI_UNSIGNED;
}

static const struct fdi_part *target_of(const struct fdi_link *link)
{
	return link->relationship ? link->relationship->part : NULL;
}

enum fdi_integrity fdi_link_integrity(const struct fdi_package *package,
				      const struct fdi_link *link)
{
	const struct fdi_relationships *list = package->catalog.relationships;

	if (!link->relationship)
		return FDI_UNSIGNED;
	return package->verdict.links[list->first + (size_t)(link->relationship - list->items)];
}

/* One mark for each part: whether an EDD could include it. */
static bool *mark_includable(const struct fdi_package *package)
{
	const struct fdi_container *container = package->container;
	fs_autofree bool *seen = fs_new_array(bool, container->n_parts);
	bool *marks = fs_new_array(bool, container->n_parts);

	FDI_FOREACH(type, package->catalog.device_types, package->catalog.n_device_types) {
		if (!type->edd || seen[type->edd - container->parts])
			continue;
		seen[type->edd - container->parts] = true;
		FDI_FOREACH(part, container->parts, container->n_parts)
			marks[part - container->parts] |= !fdi_part_is_structural(part) &&
							  fdi_part_is_beside(part, type->edd);
	}
	return marks;
}

/* Whether an unsigned link leads nowhere, to an unsigned part, or where another one leads. */
static bool has_bent_link(const struct fdi_package *package)
{
	const struct fdi_container *container = package->container;
	const struct fdi_relationships *list = package->catalog.relationships;
	fs_autofree size_t *arrivals = fs_new_array(size_t, container->n_parts);

	FDI_FOREACH(item, list->items, list->count)
		if (item->part)
			arrivals[item->part - container->parts]++;
	FDI_FOREACH(link, package->catalog.links, package->catalog.n_links) {
		const struct fdi_part *part = target_of(link);

		if (fdi_link_integrity(package, link) == FDI_UNSIGNED &&
		    (!part || !is_signed(package, part) || arrivals[part - container->parts] > 1))
			return true;
	}
	return false;
}

/*
 * A signed part that is passed over. A spare one may be the vendor's own slip, so any but a catalog
 * or feature table counts only beside a link that looks bent.
 */
static const struct fdi_part *find_bypassed(const struct fdi_package *package)
{
	const struct fdi_container *container = package->container;
	fs_autofree bool *reached = fs_new_array(bool, container->n_parts);
	fs_autofree bool *includable = mark_includable(package);
	bool bent = has_bent_link(package);

	FDI_FOREACH(part, container->parts, container->n_parts)
		FDI_FOREACH(item, part->holds.items, part->holds.count)
			if (item->part)
				reached[item->part - container->parts] = true;
	FDI_FOREACH(part, container->parts, container->n_parts) {
		size_t at = (size_t)(part - container->parts);
		enum role role = role_of(part);

		if (!is_signed(package, part))
			continue;
		if ((has_type(part, FDI_TYPE_CATALOG) && part != package->catalog.part) ||
		    (has_type(part, FDI_TYPE_FEATURE_TABLE) && part != package->feature_table))
			return part;
		if (bent && role != ROLE_PACKAGING && !reached[at] &&
		    (role == ROLE_EDD || !includable[at]))
			return part;
	}
	return NULL;
}

/* FieldComm Group signs a registration, and not the vendor. It is shown with its own integrity. */
static void mark_attachments(const struct fdi_package *package, const struct fdi_part *source,
			     bool *used)
{
	const struct fdi_relationships *list = fdi_relationships_of(package->container, source);

	FDI_FOREACH(item, list->items, list->count)
		if (item->part && !fdi_relationship_is(item, FDI_REL_REGISTRATION) &&
		    !strncasecmp(item->type, FDI_REL_PREFIX, strlen(FDI_REL_PREFIX)))
			used[item->part - package->container->parts] = true;
}

/* The least protected of the parts that the host acts on, lists or extracts. */
static const struct fdi_part *find_weakest(const struct fdi_package *package)
{
	const struct fdi_container *container = package->container;
	const struct fdi_part *weakest = package->catalog.part;
	fs_autofree bool *used = mark_includable(package);

	mark_attachments(package, NULL, used);
	mark_attachments(package, package->catalog.part, used);
	FDI_FOREACH(link, package->catalog.links, package->catalog.n_links)
		if (target_of(link))
			used[target_of(link) - container->parts] = true;
	FDI_FOREACH(part, container->parts, container->n_parts)
		if (used[part - container->parts] &&
		    fdi_part_integrity(package, part) < fdi_part_integrity(package, weakest))
			weakest = part;
	return weakest;
}

/* The signed parts with a @role. The caller frees the items. */
static struct fdi_parts signed_as(const struct fdi_package *package, enum role role)
{
	struct fdi_parts parts = { 0 };

	FDI_FOREACH(part, package->container->parts, package->container->n_parts)
		if (is_signed(package, part) && role_of(part) == role)
			*fs_append(parts.items, parts.count) = part;
	return parts;
}

/* A signed support file that an interface with others goes without, or NULL. */
static const struct fdi_part *find_other_support(const struct fdi_package *package)
{
	const struct fdi_container *container = package->container;
	fs_autofree const void **holder = fs_new_array(const void *, container->n_parts);
	struct fdi_parts all = signed_as(package, ROLE_SUPPORT);
	const struct fdi_part *other = NULL;

	FDI_FOREACH(type, package->catalog.device_types, package->catalog.n_device_types) {
		FDI_FOREACH(interface, type->interfaces, type->n_interfaces) {
			const struct fdi_parts *files = &interface->support_files;

			FDI_FOREACH(file, files->items, files->count)
				holder[*file - container->parts] = interface;
			for (size_t i = 0; files->count && i < all.count && !other; i++)
				if (holder[all.items[i] - container->parts] != interface)
					other = all.items[i];
		}
	}
	free(all.items);
	return other;
}

static char *doubt_link(const struct fdi_link *link, const struct fdi_parts *edds,
			const struct fdi_part *other_support)
{
	const struct fdi_part *part = target_of(link), *other = NULL;
	bool fits;

	if (!part)
		return fs_format("the catalog's link %s leads to no part", link->id);
	if (fs_streq(link->type, FDI_REL_EDD)) {
		for (size_t i = 0; i < edds->count && !other; i++)
			other = edds->items[i] == part ? NULL : edds->items[i];
		fits = role_of(part) == ROLE_EDD;
	} else if (fs_streq(link->type, FDI_REL_PROTOCOL)) {
		other = other_support;
		fits = role_of(part) == ROLE_SUPPORT || role_of(part) == ROLE_ATTACHMENT;
	} else {
		fits = role_of(part) == ROLE_ATTACHMENT;
	}
	if (other)
		return fs_format(
			"no trusted signer signed the link %s to %s, which could as well lead to %s",
			link->id, part->name, other->name);
	return fits ? NULL :
		      fs_format(
			      "no trusted signer signed the link %s to %s, a part of another kind",
			      link->id, part->name);
}

/* Why a link may not be the signer's, or NULL. */
static char *doubt_links(const struct fdi_package *package)
{
	const struct fdi_part *other_support = find_other_support(package);
	struct fdi_parts edds = signed_as(package, ROLE_EDD);
	char *doubt = NULL;

	FDI_FOREACH(link, package->catalog.links, package->catalog.n_links)
		if (!doubt && fdi_link_integrity(package, link) != FDI_TRUSTED)
			doubt = doubt_link(link, &edds, other_support);
	free(edds.items);
	return doubt;
}

void fdi_package_judge(struct fdi_package *package)
{
	bool readable = !fdi_findings_fatal(&package->findings, NULL);
	const struct fdi_part *bypassed = readable ? find_bypassed(package) : NULL;
	const struct fdi_part *weakest = readable ? find_weakest(package) : NULL;

	package->integrity = FDI_UNTRUSTED;
	if (package->verdict.alteration) {
		package->integrity = FDI_ALTERED;
		package->reason = fs_strdup(package->verdict.alteration);
	} else if (bypassed) {
		package->integrity = FDI_ALTERED;
		package->reason =
			fs_format("%s was signed, but no relationship leads to it", bypassed->name);
	} else if (!json_array_size(package->verdict.signatures)) {
		package->integrity = FDI_UNSIGNED;
		package->reason = fs_strdup("it has no signature");
	} else if (!weakest) {
		package->reason = fs_strdup("it cannot be read");
	} else if (!is_signed(package, weakest)) {
		package->reason = fs_format("nobody signed %s", weakest->name);
	} else if (fdi_part_integrity(package, weakest) == FDI_UNTRUSTED) {
		package->reason = fs_format("no trusted signer signed %s", weakest->name);
	} else {
		package->reason = doubt_links(package);
		package->integrity = package->reason ? FDI_UNTRUSTED : FDI_TRUSTED;
	}
}
