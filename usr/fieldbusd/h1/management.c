// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* System management: who is where, and giving a device its tag and address. */
#include "fieldbusd/h1/segment.h"

#include "fieldbusd/ff/device.h"
#include "h1/fms.h"

#define IDENTIFY_TRIES 2

static struct h1_message sm_request(const struct link *link, const struct h1_identity *identity,
				    enum h1_sm_service service)
{
	struct h1_message request = {
		.kind = H1_SM_REQUEST,
		.destination = H1_ADDRESS(identity->node, H1_SELECTOR_SM),
		.source = H1_ADDRESS(h1_own_node(link), H1_SELECTOR_SM),
		.service = service,
	};

	memcpy(request.tag, identity->tag, FF_TAG_OCTETS);
	memcpy(request.device_id, identity->device_id, FF_TAG_OCTETS);
	return request;
}

static int sm_call(struct link *link, struct h1_message *request, struct h1_reply *reply,
		   struct fs_error *err)
{
	int ret = h1_ask(link, request, reply, err);
	struct ff_refusal refusal;

	if (ret < 0)
		return fs_fail_within(err, ret, "%s", h1_service_name(request));
	if (reply->message.kind != H1_SM_ERROR)
		return 0;
	h1_get_refusal(&refusal, &reply->message);
	return ff_refusal_fail(&refusal, h1_service_name(request), err);
}

static void take_identity(struct h1_identity *identity, const struct h1_message *message)
{
	identity->node = H1_NODE_OF(message->source);
	memcpy(identity->tag, message->tag, FF_TAG_OCTETS);
	memcpy(identity->device_id, message->device_id, FF_TAG_OCTETS);
}

int h1_identify(struct link *link, uint8_t node, struct h1_identity *identity, struct fs_error *err)
{
	int ret = h1_wait_ready(link, node, err);
	struct h1_message request =
		sm_request(link, &(struct h1_identity){ .node = node }, H1_SM_IDENTIFY);
	struct h1_reply reply;

	for (int try = 0; ret == 0; try++) {
		ret = h1_require_live(link, node, err) ?: sm_call(link, &request, &reply, err);
		if (ret == 0) {
			take_identity(identity, &reply.message);
			break;
		}
		if (ret == -ETIMEDOUT && try + 1 < IDENTIFY_TRIES)
			ret = 0;
	}
	return ret;
}

int h1_find_tag(struct link *link, const char *tag, struct h1_identity *identity,
		struct fs_error *err)
{
	struct h1_message request = { .kind = H1_FIND_TAG, .destination = H1_GROUP_SM };
	int ret = ff_encode_name(request.tag, tag, "tag", err) ?: h1_wait_ready(link, 0, err);
	struct h1_reply reply;

	if (ret < 0)
		return ret;
	request.source = H1_ADDRESS(h1_own_node(link), H1_SELECTOR_SM);
	ret = h1_ask(link, &request, &reply, err);
	if (ret == -ETIMEDOUT)
		return fs_fail(err, -ENOENT, "no device on %s has the tag '%s'", link->name, tag);
	if (ret == 0)
		take_identity(identity, &reply.message);
	return ret;
}

struct query {
	size_t offset;
	const uint8_t *octets;
	struct h1_identity *found;
	bool matched;
};

static int query_node(struct link *link, uint8_t node, void *context, struct fs_error *err)
{
	struct query *query = context;
	struct h1_identity identity;
	int ret = h1_identify(link, node, &identity, err);

	/* Other hosts may have no system management, and a device may just have left. */
	if (ret < 0)
		return ret == -ECANCELED || ret == -ENOLINK ? ret : 0;
	if (memcmp((const uint8_t *)&identity + query->offset, query->octets, FF_TAG_OCTETS) != 0)
		return 0;
	if (query->matched)
		return fs_fail(
			err, -ENOTUNIQ,
			"the devices at addresses 0x%02x and 0x%02x of %s go by the same name",
			query->found->node, node, link->name);
	query->matched = true;
	*query->found = identity;
	return 0;
}

/*
 * Asks each live node in a range whether it has these octets at @offset of its identity, and gives
 * 1 if one has. Unlike a query to all, this also proves soon that none has, or that several do.
 */
static int search(struct link *link, uint8_t first, uint8_t last, size_t offset,
		  const uint8_t *octets, struct h1_identity *found, struct fs_error *err)
{
	struct query query = { offset, octets, found, false };

	return h1_visit_live(link, first, last, query_node, &query, err) ?: query.matched;
}

static int search_text(struct link *link, const char *what, const char *text, size_t offset,
		       struct h1_identity *found, struct fs_error *err)
{
	uint8_t octets[FF_TAG_OCTETS];
	int ret = 0;

	if (ff_encode_name(octets, text, what, NULL) == 0)
		ret = h1_wait_ready(link, 0, err) ?:
			      search(link, H1_NODE_FIRST, UINT8_MAX, offset, octets, found, err);
	if (ret == 0)
		return fs_fail(err, -ENOENT, "no device on %s has the %s '%s'", link->name, what,
			       text);
	return FS_MIN(ret, 0);
}

int h1_search_tag(struct link *link, const char *tag, struct h1_identity *identity,
		  struct fs_error *err)
{
	return search_text(link, "tag", tag, offsetof(struct h1_identity, tag), identity, err);
}

int h1_search_device_id(struct link *link, const char *device_id, struct h1_identity *identity,
			struct fs_error *err)
{
	return search_text(link, "id", device_id, offsetof(struct h1_identity, device_id), identity,
			   err);
}

static bool has_tag(const struct h1_identity *identity)
{
	char text[FF_TAG_SIZE];

	ff_string_decode(text, identity->tag, FF_TAG_OCTETS);
	return text[0];
}

static int set_tag(struct link *link, struct h1_identity *identity, const uint8_t *tag,
		   struct fs_error *err)
{
	struct h1_message request = sm_request(link, identity, H1_SM_SET_PD_TAG);
	struct h1_reply reply;
	int ret;

	request.clear = !tag;
	if (tag)
		memcpy(request.tag, tag, FF_TAG_OCTETS);
	ret = sm_call(link, &request, &reply, err);
	if (ret < 0)
		return ret;
	h1_forget_device(link, identity->node);
	if (tag)
		memcpy(identity->tag, tag, FF_TAG_OCTETS);
	else
		memset(identity->tag, ' ', FF_TAG_OCTETS);
	return 0;
}

/* A frame to a vacant address has our LAS probe it next, which spares the wait for a sweep. */
static void hasten_probe(struct link *link, uint8_t node)
{
	struct h1_message request =
		sm_request(link, &(struct h1_identity){ .node = node }, H1_SM_IDENTIFY);

	if (!h1_is_live(link, node))
		h1_tell(link, &request, NULL);
}

/* The first default address that is vacant, or 0. */
static uint8_t vacant_default(const struct link *link)
{
	for (uint8_t node = H1_NODE_DEFAULT_FIRST; node <= H1_NODE_DEFAULT_LAST; node++) {
		if (!h1_is_live(link, node) &&
		    !h1_set_has(h1_segment(link)->status.duplicate, node))
			return node;
	}
	return 0;
}

/* The device chooses its default address itself, so look at each one that comes to life. */
static int find_at_default(struct link *link, struct h1_identity *identity, uint8_t vacant,
			   struct fs_error *err)
{
	struct h1_identity found;
	int ret = 0;

	hasten_probe(link, vacant);
	for (uint8_t seen = 0; ret == 0;) {
		ret = h1_wait_default(link, &seen, err);
		if (ret == 0)
			ret = search(link, H1_NODE_DEFAULT_FIRST, H1_NODE_DEFAULT_LAST,
				     offsetof(struct h1_identity, device_id), identity->device_id,
				     &found, err);
	}
	if (ret > 0)
		*identity = found;
	return FS_MIN(ret, 0);
}

static int clear_address(struct link *link, struct h1_identity *identity, struct fs_error *err)
{
	struct h1_message request = sm_request(link, identity, H1_SM_CLEAR_ADDRESS);
	uint8_t vacant = vacant_default(link);
	struct h1_reply reply;
	int ret;

	if (!vacant)
		return fs_fail(
			err, -EBUSY,
			"all four default addresses are taken; commission those devices first");
	ret = sm_call(link, &request, &reply, err);
	if (ret == 0)
		ret = h1_wait_live(link, identity->node, false, err);
	return ret < 0 ? ret : find_at_default(link, identity, vacant, err);
}

static int set_address(struct link *link, struct h1_identity *identity, uint8_t address,
		       struct fs_error *err)
{
	struct h1_message request = sm_request(link, identity, H1_SM_SET_ADDRESS);
	struct h1_reply reply;
	int ret;

	request.node = address;
	ret = sm_call(link, &request, &reply, err);
	if (ret == 0)
		ret = h1_wait_live(link, identity->node, false, err);
	if (ret < 0)
		return ret;
	identity->node = address;
	hasten_probe(link, address);
	ret = h1_wait_live(link, address, true, err);
	if (ret < 0)
		return ret;
	/* The device checks its tag and id, so this cannot start another one. */
	request = sm_request(link, identity, H1_SM_ENABLE);
	return sm_call(link, &request, &reply, err);
}

static int check_address(const struct link *link, uint8_t node, uint8_t address,
			 struct fs_error *err)
{
	const struct h1_segment *segment = h1_segment(link);
	const struct fieldlink_h1_status *status = &segment->status;

	if (address == node)
		return 0;
	if (address < H1_NODE_FIRST || h1_at_default_address(address))
		return fs_fail(err, -EINVAL, "a permanent address is from 0x%02x to 0x%02x",
			       H1_NODE_FIRST, H1_NODE_DEFAULT_FIRST - 1);
	if (h1_set_has(status->live, address) || h1_set_has(status->duplicate, address) ||
	    h1_set_has(status->jabbering, address))
		return fs_fail(err, -EEXIST, "address 0x%02x is in use on %s", address, link->name);
	if (!h1_polled(&segment->config, address))
		return fs_fail(
			err, -EINVAL,
			"address 0x%02x is not polled, so the device would be lost; see first_unpolled_node",
			address);
	return 0;
}

static int check_tag(struct link *link, const uint8_t *tag, struct fs_error *err)
{
	struct h1_identity holder;
	int ret = search(link, H1_NODE_FIRST, UINT8_MAX, offsetof(struct h1_identity, tag), tag,
			 &holder, err);

	if (ret > 0)
		return fs_fail(err, -EEXIST, "the device at address 0x%02x has that tag already",
			       holder.node);
	return ret;
}

int h1_commission(struct link *link, struct h1_identity *identity, const char *tag, uint8_t address,
		  struct fs_error *err)
{
	uint8_t new_tag[FF_TAG_OCTETS];
	bool retag;
	int ret = h1_wait_ready(link, 0, err);

	address = address ?: identity->node;
	if (ret == 0 && tag)
		ret = ff_encode_name(new_tag, tag, "tag", err);
	if (ret < 0)
		return ret;
	retag = tag && memcmp(new_tag, identity->tag, FF_TAG_OCTETS) != 0;
	if (!retag && address == identity->node)
		return 0;
	if (!retag && !has_tag(identity))
		return fs_fail(err, -EINVAL, "a device needs a tag before it takes an address");
	ret = check_address(link, identity->node, address, err);
	if (ret == 0 && retag)
		ret = check_tag(link, new_tag, err);

	/* A device takes a tag or an address only while it is at a default address. */
	if (ret == 0 && !h1_at_default_address(identity->node))
		ret = clear_address(link, identity, err);
	if (ret == 0 && retag && has_tag(identity))
		ret = set_tag(link, identity, NULL, err);
	if (ret == 0 && retag)
		ret = set_tag(link, identity, new_tag, err);
	if (ret == 0 && !h1_at_default_address(address))
		ret = set_address(link, identity, address, err);
	return ret;
}

int h1_decommission(struct link *link, struct h1_identity *identity, bool clear_tag,
		    struct fs_error *err)
{
	int ret = h1_wait_ready(link, 0, err);

	if (ret == 0 && !h1_at_default_address(identity->node))
		ret = clear_address(link, identity, err);
	if (ret == 0 && clear_tag && has_tag(identity))
		ret = set_tag(link, identity, NULL, err);
	return ret;
}
