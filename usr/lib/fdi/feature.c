// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/feature.h"

#include "fdi/schema.h"
#include "util/text.h"

#define PROVIDED "provided"
#define REQUESTED "requested"
#define UNKNOWN "unknown"

/*
 * Only a feature's own schema says whether it is provided or requested, and packages do not carry
 * schemas. For a feature that we do not know, its name, type or namespace may still tell.
 */
static const char *guess_kind(const xmlNode *node)
{
	const char *hints[] = { xml_name(node), xml_attribute(node, "type") ?: "",
				xml_attribute(node, "substitutionGroup") ?: "",
				xml_namespace(node) };

	FS_ARRAY_FOREACH(hint, hints) {
		if (strcasestr(*hint, "request"))
			return REQUESTED;
		if (strcasestr(*hint, "provide"))
			return PROVIDED;
	}
	return UNKNOWN;
}

static bool is_standard(const xmlNode *node)
{
	return !*xml_namespace(node) || fs_after_prefix(xml_namespace(node), FDI_PREFIX);
}

/* @kind is that of the enclosing group, or NULL. */
static void add_feature(const xmlNode *node, const char *kind, const char *part, json_t *features,
			struct fdi_findings *findings)
{
	bool known = is_standard(node) && xml_is(node, NULL, FDI_FEATURE_UNIT_CONVERSION);

	if (!kind)
		kind = known ? PROVIDED : guess_kind(node);
	if (!known && fs_streq(kind, REQUESTED))
		fdi_note(findings, FDI_WARNING,
			 "%s: the package requests the unknown feature %s, which this host lacks",
			 part, xml_name(node));
	else if (fs_streq(kind, UNKNOWN))
		fdi_note(findings, FDI_WARNING,
			 "%s: the unknown feature %s may be a request that this host does not meet",
			 part, xml_name(node));
	json_array_append_new(features,
			      json_pack("{so so ss sb}", "name", fs_json_string(xml_name(node)),
					"namespace", fs_json_string(xml_namespace(node)), "kind",
					kind, "known", known));
}

/* The abstract base elements, used as groups around features. */
static bool is_group(const xmlNode *node)
{
	return (fs_after_prefix(xml_name(node), "FeatureRequested") ||
		fs_after_prefix(xml_name(node), "FeatureProvided")) &&
	       is_standard(node) && xml_child(node, NULL);
}

int fdi_features_read(struct fdi_container *container, struct fdi_part **table, json_t *features,
		      struct fdi_findings *findings, struct fs_error *err)
{
	int r = fdi_container_single(container, FDI_REL_FEATURE_TABLE, "feature table", table, err);
	xml_autodoc xmlDoc *doc = NULL;
	const xmlNode *root;

	if (r < 0 || !*table)
		return r;
	r = fdi_part_parse(container, *table, &doc, err);
	if (r < 0)
		return r;
	root = xmlDocGetRootElement(doc);
	if (!xml_is(root, FDI_NS_FEATURES, NULL) && !xml_is(root, FDI_NS_FEATURE_TABLE, NULL))
		return fs_fail(err, -EBADMSG,
			       "%s: the root of a feature table must be in the namespace %s or %s",
			       (*table)->name, FDI_NS_FEATURES, FDI_NS_FEATURE_TABLE);
	for (const xmlNode *node = xml_walk(root, root); node; node = xml_walk(root, node)) {
		bool grouped = node->parent->parent == root && is_group(node->parent);

		if (grouped || (node->parent == root && !is_group(node)))
			add_feature(node, grouped ? guess_kind(node->parent) : NULL, (*table)->name,
				    features, findings);
		if (json_array_size(features) > FDI_FEATURES_MAX)
			return fs_fail(err, -ENOBUFS, "%s: more than %d features", (*table)->name,
				       FDI_FEATURES_MAX);
	}
	return 0;
}

bool fdi_features_provide(const json_t *features, const char *name)
{
	json_t *feature;
	size_t i;

	json_array_foreach(features, i, feature)
		if (fs_json_get_bool(feature, "known") &&
		    fs_streq(fs_json_get_string(feature, "name"), name) &&
		    fs_streq(fs_json_get_string(feature, "kind"), PROVIDED))
			return true;
	return false;
}
