// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* io.fieldstack.H1 */
#include "fieldbusd/audit.h"
#include "fieldbusd/h1/segment.h"
#include "h1/settings.h"
#include "ipc/server.h"
#include "util/alloc.h"

static int only_h1_link(struct link **found, struct fs_error *err)
{
	FS_LIST_FOREACH(link, &links, struct link, node) {
		if (link->protocol != &h1_protocol)
			continue;
		if (*found)
			return fs_fail(err, -ENOTUNIQ,
				       "there are several H1 links, such as %s and %s; name one",
				       (*found)->name, link->name);
		*found = link_ref(link);
	}
	return *found ? 0 : fs_fail(err, -ENOENT, "there is no H1 link; see 'fieldctl links'");
}

/* Gives a reference, which may be set on failure too. */
static int get_link(const json_t *params, struct link **link, struct fs_error *err)
{
	const char *name = fs_json_get_string(params, "link");
	int ret = name ? link_get(name, link, err) : only_h1_link(link, err);

	if (ret < 0)
		return ret;
	if ((*link)->protocol != &h1_protocol)
		return fs_fail(err, -EINVAL, "%s is not an H1 link", (*link)->name);
	ret = link_wait_up(*link, err);
	return ret < 0 ? ret : h1_transport(*link)->refresh(*link, err);
}

static json_t *nodes_to_json(const uint8_t *set)
{
	json_t *nodes = json_array();

	for (unsigned int node = 0; node < H1_NODES; node++) {
		if (h1_set_has(set, (uint8_t)node))
			json_array_append_new(nodes, json_integer(node));
	}
	return nodes;
}

static void put_segment(json_t *reply, const struct link *link)
{
	const struct h1_segment *segment = h1_segment(link);
	json_t *object = json_object(), *counters = json_object();

	fs_json_set_string(object, "link", link->name);
	fs_json_set_string(object, "state", h1_state_names[segment->status.state]);
	h1_settings_to_json(&segment->config, object);
	fs_json_set(object, "live", nodes_to_json(segment->status.live));
	fs_json_set_bool(object, "complete", segment->status.flags & FIELDLINK_H1_F_COMPLETE);
	fs_json_set(object, "duplicates", nodes_to_json(segment->status.duplicate));
	fs_json_set(object, "jabbering", nodes_to_json(segment->status.jabbering));
	for (size_t i = 0; i < H1_COUNTERS; i++)
		fs_json_set_int(counters, h1_counter_names[i], (int64_t)segment->counters[i]);
	fs_json_set(object, "counters", counters);
	fs_json_set(reply, "segment", object);
}

static void put_node(json_t *reply, const struct h1_identity *identity)
{
	json_t *object = json_object();
	char text[FF_TAG_SIZE];

	fs_json_set_int(object, "node", identity->node);
	ff_string_decode(text, identity->tag, FF_TAG_OCTETS);
	fs_json_set_string(object, "tag", text);
	ff_string_decode(text, identity->device_id, FF_TAG_OCTETS);
	fs_json_set_string(object, "device_id", text);
	fs_json_set(reply, "node", object);
}

static int get_segment(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(link_unref) struct link *link = NULL;
	int ret = get_link(params, &link, err);

	if (ret == 0 && fs_json_get_bool(params, "wait") &&
	    h1_segment(link)->config.role != FIELDLINK_H1_ROLE_LISTEN)
		ret = h1_wait_ready(link, 0, err);
	if (ret == 0)
		put_segment(reply, link);
	return ret;
}

/* A write as the log names it: the method and its own parameters. */
static char *describe_call(const char *method, const json_t *params)
{
	fs_autojson json_t *own = json_copy((json_t *)params);
	fs_autobuf struct fs_buf text = { 0 };

	json_object_del(own, "link");
	json_object_del(own, "user");
	json_object_del(own, "read_only");
	fs_buf_printf(&text, "%s ", method);
	fs_json_write(&text, own, false);
	return fs_buf_take(&text);
}

static int configure(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(link_unref) struct link *link = NULL;
	fs_autofree char *what = describe_call("H1 configuration", params);
	int ret = get_link(params, &link, err);
	struct h1_config config;

	if (ret < 0)
		return ret;
	config = h1_segment(link)->config;
	if (h1_settings_from_json(&config, params, err) < 0 || h1_settings_check(&config, err) < 0)
		return -EINVAL;
	if (!fs_json_get_bool(params, "check")) {
		ret = audit_permit(link, NULL, what, err);
		if (ret < 0)
			return ret;
		ret = h1_transport(link)->configure(link, &config, err);
		audit_log(link, NULL, what, ret, err);
	}
	if (ret == 0)
		ret = h1_transport(link)->refresh(link, err);
	if (ret == 0)
		put_segment(reply, link);
	return ret;
}

/* The device that "node" and "device_id" name. */
static int find_node(struct link *link, const json_t *params, struct h1_identity *identity,
		     struct fs_error *err)
{
	const char *device_id = fs_json_get_string(params, "device_id");
	char text[FF_TAG_SIZE];
	int64_t node = 0;
	int ret = fs_json_get_bounded(params, "node", H1_NODE_FIRST, UINT8_MAX, &node, err);

	if (ret < 0)
		return ret;
	if (!node && !device_id)
		return fs_fail(err, -EINVAL, "name the device by its node or its device id");
	if (!node)
		return h1_search_device_id(link, device_id, identity, err);
	ret = h1_identify(link, (uint8_t)node, identity, err);
	if (ret < 0 || !device_id)
		return ret;
	ff_string_decode(text, identity->device_id, FF_TAG_OCTETS);
	if (strcmp(text, device_id) != 0)
		return fs_fail(err, -ENOENT, "the device at address 0x%02x is '%s', not '%s'",
			       identity->node, text, device_id);
	return 0;
}

static int identify(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(link_unref) struct link *link = NULL;
	const char *tag = fs_json_get_string(params, "tag");
	struct h1_identity identity;
	int ret = get_link(params, &link, err);

	if (ret == 0)
		ret = tag ? h1_find_tag(link, tag, &identity, err) :
			    find_node(link, params, &identity, err);
	if (ret == 0)
		put_node(reply, &identity);
	return ret;
}

static int assign_locked(struct link *link, const json_t *params, bool commission,
			 struct h1_identity *identity, struct fs_error *err)
{
	int64_t address = 0;
	int ret = fs_json_get_bounded(params, "address", H1_NODE_FIRST, H1_NODE_DEFAULT_FIRST - 1,
				      &address, err);
	uint8_t node;

	if (ret == 0)
		ret = find_node(link, params, identity, err);
	if (ret < 0)
		return ret;
	node = identity->node;
	/* Half-way, the device would be left without an address. */
	fs_task_shield(true);
	if (commission)
		ret = h1_commission(link, identity, fs_json_get_string(params, "tag"),
				    (uint8_t)address, err);
	else
		ret = h1_decommission(link, identity, fs_json_get_bool(params, "clear_tag"), err);
	fs_task_shield(false);
	if (ret < 0 && identity->node != node)
		return fs_fail(err, ret, "%s; the device was last at address 0x%02x", err->message,
			       identity->node);
	if (ret == 0)
		h1_discover_later(link, identity->node);
	return ret;
}

static int assign(json_t *params, bool commission, json_t *reply, struct fs_error *err)
{
	fs_autofree char *what = describe_call(commission ? "commission" : "decommission", params);
	fs_cleanup(link_unref) struct link *link = NULL;
	struct h1_identity identity = { 0 };
	int ret = get_link(params, &link, err);

	if (ret == 0)
		ret = audit_permit(link, NULL, what, err);
	if (ret < 0)
		return ret;
	if (fs_mutex_lock(&h1_segment(link)->commissioning) < 0)
		return fs_fail(err, -ECANCELED, "cancelled");
	ret = assign_locked(link, params, commission, &identity, err);
	fs_mutex_unlock(&h1_segment(link)->commissioning);
	audit_log(link, NULL, what, ret, err);
	if (ret == 0)
		put_node(reply, &identity);
	return ret;
}

static int commission(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	return assign(params, true, reply, err);
}

static int decommission(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	return assign(params, false, reply, err);
}

FS_IDL(io_fieldstack_H1);

static const struct fs_method methods[] = {
	{ .name = "GetSegment", .run = get_segment },
	{ .name = "Configure", .run = configure },
	{ .name = "Identify", .run = identify },
	{ .name = "FindTag", .run = identify },
	{ .name = "Commission", .run = commission },
	{ .name = "Decommission", .run = decommission },
	{ 0 },
};

static const struct fs_interface h1_interface = { fs_idl_io_fieldstack_H1, methods };
FS_REGISTER(interfaces, h1_interface);
