// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldbusd/ff/device.h"

#include "fieldbusd/ff/variables.h"
#include "fieldbusd/publish.h"
#include "util/alloc.h"
#include "util/clock.h"

static bool has_tag(const struct device *device)
{
	return device->tag && *device->tag;
}

/* The sum of all ST_REV moves whenever any block's configuration does. */
static int sum_revisions(struct ff_model *model, int64_t *sum, struct fs_error *err)
{
	*sum = 0;
	for (size_t i = 0; i < model->block_count; i++) {
		uint32_t revision;
		int ret = ff_block_number(model, &model->blocks[i], FF_ST_REV, 0, &revision, err);

		if (ret < 0)
			return ret;
		*sum += revision;
	}
	return 0;
}

static int scan_locked(struct device *device, struct fs_error *err)
{
	struct ff_device *ff = device->data;
	fs_cleanup(ff_model_unref) struct ff_model *model = NULL;
	int64_t revisions = 0;

	if (has_tag(device)) {
		int ret;

		model = ff_model_new(&ff->fms);
		ret = ff_model_scan(model, err);
		if (ret == 0)
			ret = sum_revisions(model, &revisions, err);
		if (ret < 0)
			return ret;
	}
	ff_model_unref(ff->model);
	ff->model = fs_take(model);
	ff->config_counter = revisions;
	ff->stale = false;
	device_announce(device);
	return 0;
}

static int scan(struct device *device, bool always, struct fs_error *err)
{
	struct ff_device *ff = device->data;
	int ret = fs_mutex_lock(&ff->scanning);

	if (ret < 0)
		return ret;
	if (always || !ff->model || ff->stale)
		ret = scan_locked(device, err);
	fs_mutex_unlock(&ff->scanning);
	return ret;
}

int ff_device_scan(struct device *device, struct fs_error *err)
{
	return scan(device, true, err);
}

void ff_device_invalidate(struct device *device)
{
	struct ff_device *ff = device->data;

	ff->stale = true;
}

int ff_device_model(struct device *device, struct ff_model **model, struct fs_error *err)
{
	struct ff_device *ff = device->data;

	if (!ff->model || ff->stale) {
		int ret = scan(device, false, err);

		if (ret < 0)
			return ret;
	}
	if (!ff->model) {
		fs_autofree char *path = device_path(device);

		return fs_fail(err, -ENOTSUP,
			       "%s has no tag, so its blocks do not run; see 'fieldctl %s'", path,
			       strcmp(device->link->protocol->name, "h1") ? "hse assign" :
									    "h1 commission");
	}
	*model = ff_model_ref(ff->model);
	return 0;
}

void ff_device_free(struct device *device)
{
	struct ff_device *ff = device->data;

	ff_model_unref(ff->model);
}

static json_t *vfds_json(const struct ff_model *model)
{
	json_t *vfds = json_array();

	for (size_t i = 0; i < model->vfd_count; i++) {
		json_t *vfd = json_object();

		fs_json_set_int(vfd, "ordinal", model->vfds[i].ordinal);
		fs_json_set_int(vfd, "reference", model->vfds[i].reference);
		fs_json_set_string(vfd, "tag", model->vfds[i].tag);
		json_array_append_new(vfds, vfd);
	}
	return vfds;
}

static json_t *blocks_json(const struct ff_model *model)
{
	json_t *blocks = json_array();

	for (size_t i = 0; i < model->block_count; i++) {
		const struct ff_block *block = &model->blocks[i];
		json_t *object = json_object();

		fs_json_set_string(object, "tag",
				   *block->header.tag ? block->header.tag : block->name);
		fs_json_set_string(object, "kind", block->kind->name);
		fs_json_set_int(object, "vfd", block->vfd->ordinal);
		fs_json_set_int(object, "index", block->index);
		fs_json_set_int(object, "dd_item", block->header.dd_item);
		fs_json_set_int(object, "profile", block->header.profile);
		fs_json_set_int(object, "profile_revision", block->header.profile_revision);
		json_array_append_new(blocks, object);
	}
	return blocks;
}

static void set_number(json_t *object, const char *key, const struct ff_model *model,
		       const char *parameter)
{
	json_t *value = model ? json_object_get(model->identification, parameter) : NULL;

	fs_json_set(object, key, json_is_integer(value) ? json_incref(value) : NULL);
}

void ff_device_describe(const struct device *device, json_t *object)
{
	const struct ff_device *ff = device->data;
	const struct ff_model *model = ff->model;

	fs_json_set_string(object, "device_id", ff->device_id);
	set_number(object, "manufacturer_id", model, "MANUFAC_ID");
	set_number(object, "device_type", model, "DEV_TYPE");
	set_number(object, "device_revision", model, "DEV_REV");
	if (!model)
		return;
	if (model->identification) {
		set_number(object, "compatibility_revision", model, "COMPATIBILITY_REV");
		fs_json_set_int(object, "dd_revision", model->dd_revision);
		fs_json_set_string(object, "vendor", model->identity.vendor);
		fs_json_set_string(object, "model", model->identity.model);
		fs_json_set(object, "identification", json_copy(model->identification));
	}
	fs_json_set_int(object, "config_counter", ff->config_counter);
	fs_json_set(object, "vfds", vfds_json(model));
	fs_json_set(object, "blocks", blocks_json(model));
}

/* A report of a block's main process value is as good as a read of it. */
static void report_value(struct device *device, const struct ff_model *model, uint32_t vfd,
			 const struct publication *report)
{
	for (size_t i = 0; i < model->block_count; i++) {
		struct ff_block *block = &model->blocks[i];
		const char *name = block->kind->process_values[0];
		int index = name ? ff_block_find_parameter(block, name) : -1;
		struct ff_item item = { .block = block, .index = (unsigned int)index };
		json_t *variables;

		if (index < 0 || block->vfd->reference != vfd ||
		    block->index + index != report->index)
			continue;
		item.parameter = ff_block_parameter(block, item.index);
		if (report->size != ff_parameter_size(item.parameter))
			return;
		variables = json_array();
		ff_variables_add(variables, &item, report->data, report->size, block->output_unit);
		publish_values(device, report->time_us, variables);
	}
}

void ff_device_report(struct device *device, const char *kind, uint32_t vfd, uint32_t index,
		      const uint8_t *data, size_t size)
{
	const struct ff_device *ff = device->data;
	const struct ff_vfd *known = ff->model ? ff_model_vfd_of(ff->model, vfd) : NULL;
	struct publication report = {
		.device = device,
		.time_us = fs_realtime_us(),
		.data = data,
		.size = size,
		.kind = kind,
		.vfd = known ? (int)known->ordinal : 0,
		.index = index,
	};

	publish_data(device->link, &report);
	if (known && strcmp(kind, "event") && device_is_watched(device))
		report_value(device, ff->model, vfd, &report);
}

int ff_encode_name(uint8_t octets[FF_TAG_OCTETS], const char *text, const char *what,
		   struct fs_error *err)
{
	if (text[strspn(text, " ")] && ff_string_encode(octets, FF_TAG_OCTETS, text))
		return 0;
	return fs_fail(err, -EINVAL, "a %s has 1 to %d printable Latin-1 characters", what,
		       FF_TAG_OCTETS);
}
