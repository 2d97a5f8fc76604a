// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The devices of an H1 link: finding them, and their way to the block layer. */
#include "fieldbusd/ff/device.h"
#include "fieldbusd/h1/segment.h"
#include "fieldbusd/publish.h"
#include "util/alloc.h"
#include "util/parse.h"

#define KEY_SIZE sizeof("255")

static const char *key_of(uint8_t node, char key[KEY_SIZE])
{
	snprintf(key, KEY_SIZE, "%u", node);
	return key;
}

static struct device *device_at(const struct link *link, uint8_t node)
{
	char key[KEY_SIZE];

	return device_by_key(link, key_of(node, key));
}

static int exchange(void *context, uint32_t vfd, const struct ff_request *request,
		    struct ff_reply *reply, struct fs_error *err)
{
	return h1_exchange(context, vfd, request, reply, err);
}

static const struct ff_fms_ops fms_ops = { exchange };

void h1_forget_device(struct link *link, uint8_t node)
{
	struct device *device = device_at(link, node);

	h1_forget_connections(link, node);
	if (device)
		device_remove(device);
}

/* Gives a reference to the listed device, also if its blocks then cannot be read. */
static int adopt(struct link *link, const struct h1_identity *identity, struct device **device,
		 struct fs_error *err)
{
	const struct device *known = device_at(link, identity->node);
	char key[KEY_SIZE], tag[FF_TAG_SIZE], device_id[FF_TAG_SIZE];
	struct ff_device *ff;
	int ret;

	ff_string_decode(tag, identity->tag, FF_TAG_OCTETS);
	ff_string_decode(device_id, identity->device_id, FF_TAG_OCTETS);
	if (known && strcmp(((const struct ff_device *)known->data)->device_id, device_id) != 0)
		h1_forget_device(link, identity->node);
	ret = device_obtain(link, NULL, key_of(identity->node, key), device, err);
	if (ret < 0)
		return ret;
	ff = (*device)->data;
	ff->fms = (struct ff_fms){ &fms_ops, *device };
	memcpy(ff->device_id, device_id, sizeof(device_id));
	(*device)->address = identity->node;
	fs_replace(&(*device)->tag, *tag ? tag : NULL);

	/* Blocks run only at a permanent address. */
	ret = h1_at_default_address(identity->node) ? 0 : ff_device_scan(*device, err);
	if (ret != -ECANCELED && ret != -ENOLINK && h1_is_live(link, identity->node))
		device_announce(*device);
	return ret;
}

static bool is_listed(const struct device *device)
{
	return device && device->announced && !device->removed;
}

static int learn(struct link *link, uint8_t node, struct device **device, struct fs_error *err)
{
	struct h1_identity identity;

	return h1_identify(link, node, &identity, err) ?: adopt(link, &identity, device, err);
}

struct discovery {
	struct link *link;
	uint8_t node;
};

static void discover(void *arg)
{
	fs_autofree struct discovery *discovery = arg;
	fs_cleanup(device_unref) struct device *device = NULL;
	struct fs_error err = { 0 };
	int ret = learn(discovery->link, discovery->node, &device, &err);

	if (ret < 0 && ret != -ECANCELED && h1_is_live(discovery->link, discovery->node))
		publish_problem(discovery->link, discovery->node, "unreadable", "%s", err.message);
}

void h1_discover_later(struct link *link, uint8_t node)
{
	struct discovery *discovery = fs_new(struct discovery);

	*discovery = (struct discovery){ link, node };
	fs_task_spawn(&link->tasks, discover, discovery);
}

struct progress {
	struct scan *scan;
	unsigned int done, total;
};

static int scan_node(struct link *link, uint8_t node, void *context, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	struct progress *progress = context;
	int ret = 0;

	if (!progress->scan->quick || !device_at(link, node))
		ret = learn(link, node, &device, err);
	if (ret == -ECANCELED || ret == -ENOLINK)
		return ret;
	if (is_listed(device))
		scan_found(progress->scan, device);
	if (ret < 0)
		scan_problem(progress->scan, node, "unreadable", "%s", err->message);
	scan_progress(progress->scan, ++progress->done, progress->total);
	return 0;
}

static int scan_segment(struct scan *scan, struct fs_error *err)
{
	const struct fieldlink_h1_status *status = &h1_segment(scan->link)->status;
	struct progress progress = { .scan = scan };
	int first, last, ret;

	if (!scan_limit(scan, H1_NODE_FIRST, UINT8_MAX, &first, &last))
		return 0;
	ret = h1_wait_ready(scan->link, 0, err) ?:
						  h1_transport(scan->link)->refresh(scan->link, err);
	if (ret < 0)
		return ret;
	for (int node = first; node <= last; node++) {
		bool duplicate = h1_set_has(status->duplicate, (uint8_t)node);
		struct fs_error cause = { 0 };

		if (h1_require_live(scan->link, (uint8_t)node, &cause) == 0)
			progress.total++;
		else if (duplicate || h1_set_has(status->jabbering, (uint8_t)node))
			scan_problem(scan, node, duplicate ? "duplicate_address" : "jabber", "%s",
				     cause.message);
	}
	/* To a LAS that cannot send, a segment looks empty. */
	if (!progress.total && h1_segment(scan->link)->counters[H1_C_CARD_ERRORS])
		return h1_fail_unsent(scan->link, -EIO, err);
	scan_progress(scan, 0, progress.total);
	return h1_visit_live(scan->link, (uint8_t)first, (uint8_t)last, scan_node, &progress, err);
}

/* A device whose blocks cannot be read is found all the same; its next use names the cause. */
static int found(int ret, struct device **device)
{
	if (is_listed(*device) && ret != -ECANCELED)
		return 0;
	device_unref(fs_take(*device));
	return ret ?: -ENOENT;
}

static int find_address(struct link *link, const char *address, struct device **device,
			struct fs_error *err)
{
	int64_t node;

	*device = NULL;
	if (fs_parse_int(address, H1_NODE_FIRST, UINT8_MAX, &node, NULL) < 0)
		return fs_fail(err, -ENOENT, "an address on %s is from 16 (0x10) to 255 (0xff)",
			       link->name);
	return found(learn(link, (uint8_t)node, device, err), device);
}

static int find_tag(struct link *link, const char *tag, struct device **device,
		    struct fs_error *err)
{
	struct h1_identity identity;
	int ret = h1_search_tag(link, tag, &identity, err);

	*device = NULL;
	return ret < 0 ? ret : found(adopt(link, &identity, device, err), device);
}

/* A report's source is a server VCR or a publisher, and only the first tells the VFD. */
static uint32_t sending_vfd(const struct device *device, const struct h1_message *message)
{
	const struct ff_model *model = ((const struct ff_device *)device->data)->model;

	if (model && model->vfd_count == 1)
		return model->vfds[0].reference;
	return message->kind == H1_PUBLISHED ? 0 : h1_vfd_of(device->link, message->source);
}

void h1_publish(struct link *link, const struct h1_message *message, int64_t time_us)
{
	struct device *device = device_at(link, H1_NODE_OF(message->source));
	struct publication publication = {
		.time_us = time_us,
		.data = message->data,
		.size = message->size,
		.kind = message->kind == H1_EVENT  ? "event" :
			message->kind == H1_REPORT ? "information" :
						     "published",
		.index = message->index,
	};

	if (device)
		ff_device_report(device, publication.kind, sending_vfd(device, message),
				 message->index, message->data, message->size);
	else
		publish_data(link, &publication);
}

const struct protocol h1_protocol = {
	.name = "h1",
	.link_size = sizeof(struct h1_segment),
	.device_size = sizeof(struct ff_device),
	.free_link = h1_free_connections,
	.free_device = ff_device_free,
	.describe = ff_device_describe,
	.scan = scan_segment,
	.find_address = find_address,
	.find_tag = find_tag,
	FF_PROTOCOL_OPERATIONS,
};
