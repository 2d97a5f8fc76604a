// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/package.h"

#include <strings.h>

#include "fdi/feature.h"
#include "fdi/integrity.h"
#include "fdi/name.h"
#include "fdi/schema.h"
#include "util/alloc.h"
#include "util/text.h"

bool fdi_part_is_beside(const struct fdi_part *part, const struct fdi_part *edd)
{
	return !strncasecmp(part->name, edd->name, (size_t)(fdi_name_base(edd->name) - edd->name));
}

bool fdi_part_is_structural(const struct fdi_part *part)
{
	return part->is_relationships || fs_after_prefix(part->content_type ?: "", OPC_TYPE_PREFIX);
}

static int discard(void *context, const void *data, size_t size, struct fs_error *err)
{
	return 0;
}

/* No digest has read these, and the zip file's own check value is all that they have. */
static void check_unsigned_parts(struct fdi_package *package)
{
	FDI_FOREACH(part, package->container->parts, package->container->n_parts) {
		struct fs_error problem;

		if (fdi_part_integrity(package, part) == FDI_UNSIGNED &&
		    fdi_part_stream(package->container, part, discard, NULL, &problem) < 0)
			fdi_note(&package->findings, FDI_FATAL, "%s", problem.message);
	}
}

static void read_contents(struct fdi_package *package)
{
	struct fs_error problem;

	if (fdi_container_fault(package->container, &problem) < 0 ||
	    fdi_catalog_read(package->container, &package->catalog, &package->findings, &problem) <
		    0 ||
	    fdi_features_read(package->container, &package->feature_table, package->features,
			      &package->findings, &problem) < 0)
		fdi_note(&package->findings, FDI_FATAL, "%s", problem.message);
}

int fdi_package_open(int fd, const char *trust, struct fdi_package **package, struct fs_error *err)
{
	fs_cleanup(fdi_package_free) struct fdi_package *opened = fs_new(struct fdi_package);
	int r = fdi_container_open(fd, &opened->container, err);

	if (r >= 0)
		r = fdi_signatures_verify(opened->container, trust, &opened->verdict, err);
	if (r < 0)
		return r;
	opened->features = json_array();
	read_contents(opened);
	check_unsigned_parts(opened);
	fdi_package_judge(opened);
	*package = fs_take(opened);
	return 0;
}

void fdi_package_free(struct fdi_package *package)
{
	if (!package)
		return;
	fdi_findings_clear(&package->findings);
	free(package->reason);
	fdi_verdict_clear(&package->verdict);
	json_decref(package->features);
	fdi_catalog_clear(&package->catalog);
	fdi_container_free(package->container);
	free(package);
}

int fdi_package_usable(const struct fdi_package *package, struct fs_error *err)
{
	if (package->integrity == FDI_ALTERED)
		return fs_fail(err, -EBADMSG,
			       "the package is altered: %s; get it again from its vendor",
			       package->reason);
	return fdi_findings_fatal(&package->findings, err);
}
