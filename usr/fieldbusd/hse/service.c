// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* io.fieldstack.Hse */
#include <strings.h>

#include "fieldbusd/audit.h"
#include "fieldbusd/hse/hse.h"
#include "ipc/server.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/parse.h"
#include "util/text.h"

/* How often an H1 device is asked for while it moves to its new address. */
#define SETTLE_POLL_US (500 * FS_MS)

FS_IDL(io_fieldstack_Hse);

/* One link's part of FindTag. */
struct search {
	struct link *link;
	struct hse_query query;
	json_t *matches;
};

static int find_device(const json_t *params, struct device **device, struct fs_error *err)
{
	int ret = device_resolve(fs_json_get_string(params, "device"), device, err);

	if (ret == 0 && (*device)->link->protocol != &hse_protocol)
		return fs_fail(err, -ENOTSUP, "%s is not on an HSE link", device_name(*device));
	return ret;
}

/* Asks whoever is at @node of the device's H1 link, or the HSE device itself, and lists it. */
static int refresh(struct device *device, uint8_t node, struct hse_question *question,
		   json_t *reply, struct fs_error *err)
{
	const struct hse_identity *identity = &question->reply.identity;
	const struct hse_device *hse = hse_device(device);
	fs_cleanup(device_unref) struct device *found = NULL;
	char ip[FS_ENDPOINT_TEXT_SIZE];
	fs_autofree char *path = NULL;
	json_t *object, *h1_links;
	int ret;

	ret = hse_identify(hse->host, device->parent, hse->h1_link, node, question, &found, err);
	if (ret < 0)
		return ret;
	if (!found->announced || hse_device(found)->ff.stale)
		ff_device_scan(found, NULL);
	device_announce(found);
	if (!reply)
		return 0;

	object = json_object();
	path = device_path(found);
	fs_json_set_string(object, "path", path);
	fs_json_set_string(object, "tag", found->tag);
	fs_json_set_string(object, "device_id", identity->device_id);
	fs_json_set(object, "address", found->address < 0 ? NULL : json_integer(found->address));
	fs_json_set_string(object, "ip_address", fs_endpoint_address(&hse->host->endpoint, ip));
	fs_json_set_bool(object, "operational", identity->state & HSE_STATE_OPERATIONAL);
	fs_json_set_bool(object, "synchronized", identity->state & HSE_STATE_SYNCHRONIZED);
	fs_json_set_bool(object, "linking_device", hse_device(found)->linking);
	fs_json_set_bool(object, "duplicate_tag", identity->duplicates & HSE_DUPLICATE_TAG);
	fs_json_set_bool(object, "duplicate_index", identity->duplicates & HSE_DUPLICATE_INDEX);
	fs_json_set_int(object, "max_device_index", identity->max_device_index);
	fs_json_set_int(object, "repeat_time_ms",
			(int64_t)identity->repeat_time * HSE_REPEAT_UNIT_US / FS_MS);
	h1_links = json_array();
	for (size_t i = 0; !node && i < identity->entry_count; i++)
		json_array_append_new(h1_links,
				      json_integer(HSE_LISTED_LINK(question->reply.data, i)));
	fs_json_set(object, "h1_links", h1_links);
	fs_json_set(reply, "identity", object);
	return 0;
}

static int serve_identify(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	struct hse_question question;

	return find_device(params, &device, err) ?:
		       refresh(device, hse_device(device)->node, &question, reply, err);
}

static void query_host(void *context, size_t n)
{
	const struct search *search = context;
	struct hse_host *host = hse_link(search->link)->hosts[n];
	struct hse_question question = { .request = { .service = HSE_FIND_TAG_QUERY,
						      .query = search->query } };
	const struct hse_found *found = &question.reply.found;
	fs_autofree char *key = NULL, *path = NULL;
	json_t *match;

	if (hse_manage(host, &question, NULL) < 0)
		return;
	key = hse_host_key(host, found->link, found->node);
	path = fs_format("%s@%s", search->link->name, key);
	match = json_object();
	fs_json_set_string(match, "path", path);
	fs_json_set_string(match, "tag", found->tag);
	fs_json_set_string(match, "device_id", found->device_id);
	fs_json_set_int(match, "vfd_reference", found->vfd);
	fs_json_set_int(match, "index", found->index);
	json_array_append_new(search->matches, match);
}

static void query_link(void *arg)
{
	struct search *search = arg;

	if (link_wait_up(search->link, NULL) == 0 &&
	    fs_task_sleep(hse_listening_left_us(search->link)) == 0)
		hse_in_parallel(hse_link(search->link)->n_hosts, HSE_HOSTS_AT_ONCE, query_host,
				search);
}

static int take_tag(const json_t *params, char tag[FF_TAG_SIZE], struct fs_error *err)
{
	uint8_t octets[FF_TAG_OCTETS];

	if (ff_encode_name(octets, fs_json_get_string(params, "tag"), "tag", err) < 0)
		return -EINVAL;
	ff_string_decode(tag, octets, sizeof(octets));
	return 0;
}

static int serve_find_tag(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	static const char *const kinds[] = { [HSE_QUERY_PD_TAG] = "device",
					     [HSE_QUERY_VFD_TAG] = "vfd",
					     [HSE_QUERY_BLOCK_TAG] = "block",
					     NULL };
	const char *name = fs_json_get_string(params, "link");
	fs_cleanup(link_unref) struct link *only = NULL;
	fs_autofree struct search *searches = NULL;
	fs_autojson json_t *matches = json_array();
	struct fs_group group = { 0 };
	struct hse_query query = { 0 };
	size_t count = 0;
	int ret;

	query.type = (uint8_t)fs_parse_choice(fs_json_get_string(params, "kind") ?: "device", kinds,
					      NULL);
	ret = take_tag(params, query.type == HSE_QUERY_VFD_TAG ? query.vfd_tag : query.tag, err);
	if (ret == 0 && name)
		ret = link_get(name, &only, err);
	if (ret < 0)
		return ret;
	FS_LIST_FOREACH(link, &links, struct link, node) {
		if (link->protocol == &hse_protocol && (!only || link == only))
			*fs_append(searches, count) =
				(struct search){ link_ref(link), query, matches };
	}
	if (!count)
		return fs_fail(err, -ENOENT,
			       "there is no such HSE link; name one with --link hse://HOST");
	for (size_t i = 0; i < count; i++)
		fs_task_fork(&group, query_link, &searches[i]);
	ret = fs_group_wait(&group);
	for (size_t i = 0; i < count; i++)
		link_unref(searches[i].link);
	fs_json_set(reply, "matches", fs_take(matches));
	return ret;
}

/* Sends the request once, with the device's id and, unless it brings a new one, its tag. */
static int change(struct device *device, struct hse_question *question, const char *what,
		  struct fs_error *err)
{
	const struct hse_device *hse = hse_device(device);
	struct hse_assignment *assignment = &question->request.assignment;
	bool shielded;
	int ret;

	question->once = true;
	question->request.address = HSE_SM_ADDRESS(hse->h1_link, hse->node);
	memcpy(assignment->device_id, hse->ff.device_id, sizeof(assignment->device_id));
	if (!*assignment->tag)
		snprintf(assignment->tag, sizeof(assignment->tag), "%s", device->tag);
	shielded = fs_task_shield(true);
	ret = hse_manage(hse->host, question, err);
	audit_log(device->link, device, what, ret, err);
	fs_task_shield(shielded);
	return ret;
}

static bool shares_addresses(const struct device *a, const struct device *b)
{
	return a->parent == b->parent && hse_device(a)->h1_link == hse_device(b)->h1_link;
}

static const struct device *holder_of(const struct device *device, int64_t address)
{
	FS_LIST_FOREACH(other, &device->link->devices, struct device, node) {
		if (other != device && other->address == address && shares_addresses(other, device))
			return other;
	}
	return NULL;
}

static int choose_address(const struct device *device, const json_t *params, int64_t *address,
			  struct fs_error *err)
{
	bool h1 = hse_device(device)->node;
	const struct device *holder;

	*address = device->address;
	if (fs_json_get_bounded(params, "address", h1 ? HSE_NODE_FIRST : 1,
				h1 ? HSE_NODE_DEFAULT_FIRST - 1 : UINT16_MAX, address, err) < 0)
		return -EINVAL;
	if (h1 && *address >= HSE_NODE_DEFAULT_FIRST)
		return fs_fail(err, -EINVAL, "%s is at a default address, and needs one of its own",
			       device_name(device));
	for (int64_t index = 1; *address < 0; index++)
		*address = holder_of(device, index) ? *address : index;
	holder = holder_of(device, *address);
	if (holder)
		return fs_fail(err, -EEXIST, "%s has the %s %lld already", device_name(holder),
			       h1 ? "address" : "index", (long long)*address);
	return 0;
}

static int check_tag(const struct device *device, const char *tag, struct fs_error *err)
{
	if (*device->tag && !fs_streq(device->tag, tag))
		return fs_fail(err, -EEXIST, "%s has a tag already; clear its assignment first",
			       device_name(device));
	FS_LIST_FOREACH(other, &device->link->devices, struct device, node) {
		if (other != device && !strcasecmp(other->tag, tag))
			return fs_fail(err, -EEXIST, "the device at %s has the tag %s already",
				       other->key, other->tag);
	}
	return 0;
}

/* An H1 device takes a while to appear at a new address. */
static int await(struct device *device, uint8_t node, json_t *reply, struct fs_error *err)
{
	int64_t deadline_us = fs_monotonic_us() + hse_options(device->link)->h1_timeout_us;
	struct hse_question question;
	int ret;

	do {
		ret = refresh(device, node, &question, reply, err);
	} while (ret == -EREMOTEIO && node && fs_time_left_us(deadline_us) &&
		 fs_task_sleep(SETTLE_POLL_US) == 0);
	return ret < 0 ? fs_fail_within(err, ret, "the device took the assignment, but") : 0;
}

static int assign(struct device *device, const json_t *params, const char *tag, json_t *reply,
		  struct fs_error *err)
{
	struct hse_question before, question = { .request.service = HSE_SET_ASSIGNMENT };
	struct hse_assignment *assignment = &question.request.assignment;
	const struct hse_identity *identity = &before.reply.identity;
	uint8_t node = hse_device(device)->node;
	fs_autofree char *what = NULL;
	int64_t address = 0;
	int ret;

	/* Tags and addresses can be checked only against the devices that are known. */
	ret = hse_discover_all(device->link, err) ?: refresh(device, node, &before, NULL, err);
	if (ret == 0)
		ret = check_tag(device, tag, err) ?: choose_address(device, params, &address, err);
	if (ret < 0)
		return ret;
	*assignment = (struct hse_assignment){
		.node = node ? (uint8_t)address : 0,
		.redundancy = identity->redundancy,
		.redundancy_port = identity->redundancy_port,
		.repeat_time = identity->repeat_time,
		.device_index = node ? 0 : (uint16_t)address,
		.max_device_index = identity->max_device_index,
	};
	memcpy(assignment->ip, identity->ip, sizeof(assignment->ip));
	memcpy(assignment->tag, tag, sizeof(assignment->tag));
	what = fs_format("assignment of the tag %s and the %s %lld", tag,
			 node ? "address" : "index", (long long)address);
	ret = change(device, &question, what, err);
	if (ret < 0)
		return ret;
	if (assignment->node != node) {
		hse_session_forget(device);
		device_remove(device);
	}
	return await(device, assignment->node, reply, err);
}

static int serve_set_assignment(struct fs_call *call, json_t *params, json_t *reply,
				struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	char tag[FF_TAG_SIZE];
	int ret;

	ret = take_tag(params, tag, err) ?: find_device(params, &device, err);
	if (ret == 0)
		ret = audit_permit(device->link, device, "assignment of a tag", err);
	if (ret < 0)
		return ret;
	if (fs_mutex_lock(&hse_link(device->link)->assigning) < 0)
		return fs_fail(err, -ECANCELED, "interrupted");
	ret = assign(device, params, tag, reply, err);
	fs_mutex_unlock(&hse_link(device->link)->assigning);
	return ret;
}

static int clear(const json_t *params, enum hse_service service, const char *what,
		 struct fs_error *err)
{
	struct hse_question question = { .request.service = service };
	fs_cleanup(device_unref) struct device *device = NULL;
	int ret =
		find_device(params, &device, err) ?: audit_permit(device->link, device, what, err);

	if (ret < 0)
		return ret;
	/* For an HSE device it would be the IP address, which nothing here could give back. */
	if (service == HSE_CLEAR_ADDRESS && !device->parent)
		return fs_fail(err, -ENOTSUP, "%s is not an H1 device, so it has no node address",
			       device_name(device));
	ret = change(device, &question, what, err);
	if (ret < 0)
		return ret;
	if (device->parent) {
		hse_session_forget(device);
		device_remove(device);
	}
	hse_discover(hse_device(device)->host);
	return 0;
}

static int serve_clear_assignment(struct fs_call *call, json_t *params, json_t *reply,
				  struct fs_error *err)
{
	return clear(params, HSE_CLEAR_ASSIGNMENT, "clearing of the assignment", err);
}

static int serve_clear_address(struct fs_call *call, json_t *params, json_t *reply,
			       struct fs_error *err)
{
	return clear(params, HSE_CLEAR_ADDRESS, "clearing of the address", err);
}

static const struct fs_method methods[] = {
	{ .name = "Identify", .run = serve_identify },
	{ .name = "FindTag", .run = serve_find_tag },
	{ .name = "SetAssignment", .run = serve_set_assignment },
	{ .name = "ClearAssignment", .run = serve_clear_assignment },
	{ .name = "ClearAddress", .run = serve_clear_address },
	{ 0 },
};

static const struct fs_interface hse_interface = { fs_idl_io_fieldstack_Hse, methods };

FS_REGISTER(interfaces, hse_interface);
