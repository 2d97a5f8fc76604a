// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/offline/transfer.h"

#include <math.h>

#include "util/alloc.h"
#include "util/text.h"

/* A device that converts and stores in single precision is this far off. */
#define RELATIVE_TOLERANCE 1e-6

/* A setting, by its id in the set and in the device. */
struct pair {
	int own, theirs;
	bool differs, goes;
};

struct pairing {
	struct offline_set *set;
	struct model_instance *device;
	/* In the order of their ids in the set. */
	struct pair *pairs;
	size_t count;
};

static int compare_pairs(const void *a, const void *b)
{
	return ((const struct pair *)a)->own - ((const struct pair *)b)->own;
}

static struct pair *pair_of(const struct pairing *pairing, int own)
{
	return bsearch(&(struct pair){ .own = own }, pairing->pairs, pairing->count,
		       sizeof(struct pair), compare_pairs);
}

static void pairing_clear(struct pairing *pairing)
{
	free(pairing->pairs);
}

/* What a device keeps: nothing of the host's own, and no process value. */
static bool is_kept(struct model_instance *instance, int id)
{
	fs_autojson json_t *parameter = model_describe(instance, id, false);
	const json_t *class;
	size_t i;

	json_array_foreach(fs_json_get(parameter, "classes"), i, class)
		if (fs_streq(json_string_value(class), "DYNAMIC"))
			return false;
	return model_can_read(instance, id) || model_can_write(instance, id);
}

static int *kept_ids(struct model_instance *instance, size_t *count)
{
	int *ids = NULL;

	*count = 0;
	for (int id = model_next(instance, -1); id >= 0; id = model_next(instance, id))
		if (is_kept(instance, id))
			*fs_append(ids, *count) = id;
	if (ids)
		model_order(instance, ids, *count);
	return ids;
}

int offline_fill_defaults(struct offline_set *set, struct fs_error *err)
{
	fs_autofree int *ids = NULL;
	size_t count = 0;

	/* Without a device to reach, a description need not have commands. */
	for (int id = model_next(set->instance, -1); id >= 0; id = model_next(set->instance, id))
		if (is_kept(set->instance, id) || model_is_setting(set->instance, id) ||
		    model_unit_of(set->instance, id) >= 0)
			*fs_append(ids, count) = id;
	for (size_t i = 0; i < count; i++) {
		fs_autojson json_t *value = NULL;
		int r = model_get_default(set->instance, ids[i], &value, err) ?:
				offline_set_keep(set, set->instance, ids[i], err);

		if (r < 0 && r != -ENODATA)
			return r;
	}
	return 0;
}

/* A value that cannot be read back from the file would make the whole set unusable. */
static int upload_one(struct offline_set *set, struct model_instance *device, int id,
		      struct fs_error *err)
{
	const char *name = model_name(device, id);
	int own = model_find(set->instance, name, err);
	int r = own < 0 ? own : offline_set_keep(set, device, id, err);

	r = r ?: model_put(set->instance, own, json_object_get(set->values, name), err);
	if (r < 0)
		json_object_del(set->values, name);
	return r;
}

int offline_upload(struct offline_set *set, struct device_session *session, json_t *notes,
		   struct fs_error *err)
{
	struct model_instance *device = session->instance;
	size_t count, wanted = 0;
	fs_autofree int *ids = kept_ids(device, &count);
	int r = model_transport_failure(device, err);

	for (size_t i = 0; i < count && !r; i++) {
		if (model_can_read(device, ids[i]) && model_is_readable(device, ids[i], NULL))
			ids[wanted++] = ids[i];
		r = model_transport_failure(device, err);
	}
	r = r ?: model_fetch(device, ids, wanted, err);
	for (size_t i = 0; i < wanted && !r; i++) {
		struct fs_error problem;

		if (upload_one(set, device, ids[i], &problem) >= 0)
			continue;
		r = model_transport_failure(device, err);
		if (!r && model_is_setting(device, ids[i]))
			offline_note(notes, "%s is left out: %s", model_name(device, ids[i]),
				     problem.message);
	}
	return r;
}

static int check_type(const struct offline_set *set, const struct device_session *session,
		      struct fs_error *err)
{
	const struct model_identity *own = model_identity(set->description->model);
	const struct model_identity *theirs = model_identity(session->description->model);

	if (own->manufacturer == theirs->manufacturer && own->device_type == theirs->device_type &&
	    model_protocol(set->description->model) == model_protocol(session->description->model))
		return 0;
	return fs_fail(err, -EINVAL, "the set is for the device type %s, and this device is a %s",
		       fs_json_get_string(set->description->package, "name"),
		       fs_json_get_string(session->description->package, "name"));
}

/* The tags of an instance's blocks, in order, each with the name of its BLOCK item. */
static json_t *blocks_of(struct model_instance *instance)
{
	json_t *blocks = json_object();

	for (int id = model_next(instance, -1); id >= 0; id = model_next(instance, id)) {
		fs_autojson json_t *parameter = model_describe(instance, id, false);
		const char *tag = fs_json_get_string(parameter, "block");

		if (tag && !json_object_get(blocks, tag))
			fs_json_set_string(blocks, tag, model_block_item(instance, tag));
	}
	return blocks;
}

/* Blocks pair up by tag. The rest do by kind, in order, since tags differ from device to device. */
static json_t *pair_blocks(struct model_instance *set, struct model_instance *device)
{
	fs_autojson json_t *own = blocks_of(set), *free_blocks = blocks_of(device);
	json_t *tags = json_object(), *item, *other;
	const char *tag, *other_tag;

	json_object_foreach(own, tag, item) {
		if (!json_equal(item, json_object_get(free_blocks, tag)))
			continue;
		fs_json_set_string(tags, tag, tag);
		json_object_del(free_blocks, tag);
	}
	json_object_foreach(own, tag, item) {
		json_object_foreach(free_blocks, other_tag, other) {
			if (json_object_get(tags, tag) || !json_equal(item, other))
				continue;
			fs_json_set_string(tags, tag, other_tag);
			json_object_del(free_blocks, other_tag);
			break;
		}
	}
	return tags;
}

static int find_in_device(const struct pairing *pairing, const json_t *tags, int id,
			  struct fs_error *err)
{
	fs_autojson json_t *parameter = model_describe(pairing->set->instance, id, false);
	const char *name = model_name(pairing->set->instance, id);
	const char *tag = fs_json_get_string(parameter, "block");
	const char *their_tag = tag ? fs_json_get_string(tags, tag) : "";
	fs_autofree char *theirs = fs_format("%s%s", their_tag ?: "", name + strlen(tag ?: ""));
	int found = their_tag ? model_find(pairing->device, theirs, NULL) : -ENOENT;

	if (found < 0)
		return fs_fail(err, -ENOENT, "the device has no %s; leave it out with --skip",
			       their_tag ? theirs : tag);
	return found;
}

/* An object with the name of each parameter that @skip stands for. */
static int expand_skip(struct model_instance *instance, const json_t *skip, json_t *skipped,
		       struct fs_error *err)
{
	const json_t *entry;
	size_t i, count;

	json_array_foreach(skip, i, entry) {
		fs_autofree int *members =
			model_find_members(instance, json_string_value(entry), &count);
		int id = count ? members[0] : model_find(instance, json_string_value(entry), err);

		if (id < 0)
			return id;
		fs_json_set_bool(skipped, model_name(instance, id), true);
		for (size_t j = 1; j < count; j++)
			fs_json_set_bool(skipped, model_name(instance, members[j]), true);
	}
	return 0;
}

static int pair_settings(struct pairing *pairing, const json_t *skip, struct fs_error *err)
{
	struct model_instance *own = pairing->set->instance;
	fs_autojson json_t *tags = pair_blocks(own, pairing->device);
	fs_autojson json_t *skipped = json_object();
	int r = expand_skip(own, skip, skipped, err);

	for (int id = model_next(own, -1); id >= 0 && !r; id = model_next(own, id)) {
		int theirs;

		if (!offline_set_has(pairing->set, id) || !offline_is_setting(pairing->set, id) ||
		    json_object_get(skipped, model_name(own, id)))
			continue;
		theirs = find_in_device(pairing, tags, id, err);
		if (theirs < 0)
			return theirs;
		if (model_can_write(pairing->device, theirs))
			*fs_append(pairing->pairs, pairing->count) =
				(struct pair){ .own = id, .theirs = theirs };
	}
	return r;
}

/* The same number in another unit is another value. */
static bool is_same(const json_t *a, const json_t *b)
{
	const json_t *first = fs_json_get(a, "value") ?: fs_json_get(a, "text");
	const json_t *second = fs_json_get(b, "value") ?: fs_json_get(b, "text");
	const char *unit =
		fs_json_get(a, "unit_code") && fs_json_get(b, "unit_code") ? "unit_code" : "unit";

	if (fs_json_get(a, unit) && fs_json_get(b, unit) &&
	    !json_equal(fs_json_get(a, unit), fs_json_get(b, unit)))
		return false;
	if (json_is_real(first) && json_is_real(second))
		return fabs(json_real_value(first) - json_real_value(second)) <=
		       RELATIVE_TOLERANCE * fabs(json_real_value(first));
	return json_equal(first, second);
}

static int compare(struct pairing *pairing, json_t *differences, struct fs_error *err)
{
	fs_autofree int *ids = fs_new_array(int, pairing->count + 1);
	int r;

	for (size_t i = 0; i < pairing->count; i++)
		ids[i] = pairing->pairs[i].theirs;
	r = model_fetch(pairing->device, ids, pairing->count, err);
	for (size_t i = 0; i < pairing->count && !r; i++) {
		fs_autojson json_t *own = NULL, *theirs = NULL;
		struct pair *pair = &pairing->pairs[i];

		r = model_get_variable(pairing->set->instance, pair->own, &own, err);
		model_get_variable(pairing->device, pair->theirs, &theirs, NULL);
		r = r ?: model_transport_failure(pairing->device, err);
		pair->differs = !is_same(own, theirs);
		if (!r && pair->differs && differences)
			json_array_append_new(differences,
					      json_pack("{ss sO sO?}", "name",
							model_name(pairing->device, pair->theirs),
							"set", own, "device", theirs));
	}
	return r;
}

int offline_compare(struct offline_set *set, struct device_session *session, const json_t *skip,
		    json_t *differences, struct fs_error *err)
{
	fs_scoped(pairing_clear) struct pairing pairing = { .set = set,
							    .device = session->instance };
	int r = check_type(set, session, err) ?: pair_settings(&pairing, skip, err);

	return r ?: compare(&pairing, differences, err);
}

/* A write may change what depends on it, so that goes too, even if it is the same now. */
static void add_with_dependents(struct pairing *pairing, struct pair *first)
{
	fs_autofree int *waiting = NULL;
	size_t n_waiting = 0;

	*fs_append(waiting, n_waiting) = first->own;
	first->goes = true;
	for (size_t next = 0; next < n_waiting; next++) {
		size_t count;
		fs_autofree int *ids = model_dependents(pairing->set->instance, waiting[next],
							MODEL_RELATION_CHANGES, &count);

		for (size_t i = 0; i < count; i++) {
			struct pair *pair = pair_of(pairing, ids[i]);

			if (!pair || pair->goes)
				continue;
			pair->goes = true;
			*fs_append(waiting, n_waiting) = pair->own;
		}
	}
}

/* Leaving out a unit would put the set's numbers into the device's unit. */
static int check_unit(const struct pairing *pairing, const struct pair *pair, struct fs_error *err)
{
	int own = model_unit_of(pairing->set->instance, pair->own);
	int theirs = model_unit_of(pairing->device, pair->theirs);
	fs_autojson json_t *own_unit = NULL, *their_unit = NULL;

	if (own < 0 || theirs < 0 || !offline_set_has(pairing->set, own) || pair_of(pairing, own))
		return 0;
	model_get(pairing->set->instance, own, &own_unit, NULL);
	model_get(pairing->device, theirs, &their_unit, NULL);
	if (json_equal(own_unit, their_unit))
		return 0;
	return fs_fail(
		err, -EINVAL,
		"%s is in another unit in the device, and %s is not written; nothing was sent",
		model_name(pairing->device, pair->theirs), model_name(pairing->device, theirs));
}

static int plan(struct pairing *pairing, json_t *values, struct fs_error *err)
{
	for (size_t i = 0; i < pairing->count; i++)
		if (pairing->pairs[i].differs && !pairing->pairs[i].goes)
			add_with_dependents(pairing, &pairing->pairs[i]);
	for (size_t i = 0; i < pairing->count; i++) {
		const struct pair *pair = &pairing->pairs[i];
		const char *name = model_name(pairing->set->instance, pair->own);
		int r = pair->goes ? check_unit(pairing, pair, err) : 0;

		if (r < 0)
			return r;
		if (pair->goes)
			json_array_append_new(
				values,
				json_pack("{ss sO}", "name",
					  model_name(pairing->device, pair->theirs), "value",
					  json_object_get(pairing->set->values, name)));
	}
	return 0;
}

static json_t *names_not_written(const json_t *values, const json_t *changes)
{
	fs_autojson json_t *written = json_object();
	json_t *names = json_array(), *entry;
	size_t i;

	json_array_foreach(changes, i, entry)
		fs_json_set_bool(written, fs_json_get_string(entry, "name"), true);
	json_array_foreach(values, i, entry)
		if (!json_object_get(written, fs_json_get_string(entry, "name")))
			json_array_append(names, json_object_get(entry, "name"));
	return names;
}

int offline_download(struct offline_set *set, struct device_session *session, const json_t *skip,
		     bool dry_run, json_t *report, struct fs_error *err)
{
	fs_scoped(pairing_clear) struct pairing pairing = { .set = set,
							    .device = session->instance };
	fs_autojson json_t *values = json_array();
	json_t *changes = NULL;
	int r = check_type(set, session, err) ?: pair_settings(&pairing, skip, err);

	r = r ?: compare(&pairing, NULL, err) ?: plan(&pairing, values, err);
	if (r < 0)
		return r;
	if (json_array_size(values))
		r = device_session_write(session, values,
					 MODEL_WRITE_DOWNLOAD | (dry_run ? MODEL_WRITE_DRY_RUN : 0),
					 &changes, err);
	fs_json_set(report, "changes", changes ?: json_array());
	if (r < 0)
		fs_json_set(report, "pending", names_not_written(values, changes));
	return r;
}
