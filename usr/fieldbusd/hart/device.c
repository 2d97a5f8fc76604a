// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Who a HART device is, and finding one without a scan. */
#include <strings.h>

#include "fieldbusd/hart/master.h"
#include "util/alloc.h"
#include "util/text.h"

#define SERVER_POLL_ADDRESS 0

int hart_ask_identity(const struct hart_request *request, struct hart_identity *identity,
		      struct fs_error *err)
{
	struct hart_reply reply;
	int ret = hart_perform(request, &reply, err);

	if (ret < 0)
		return ret;
	if (hart_identity_decode(reply.data, reply.size, identity) < 0)
		return fs_fail(
			err, -EREMOTEIO,
			"a device on %s answered command %u without a long address; HART 5 or later is needed",
			request->link->name, request->payload.command);
	return 0;
}

int hart_poll(struct link *link, int address, uint8_t tries, struct hart_identity *identity,
	      struct fs_error *err)
{
	struct hart_request request = { .link = link,
					.address = hart_poll_address((uint8_t)address),
					.payload.command = HART_CMD_READ_IDENTITY,
					.tries = tries };

	return hart_ask_identity(&request, identity, err);
}

int hart_who_is_at(struct device *device, int address, uint8_t tries, struct fs_error *err)
{
	const struct hart_device *hart = hart_device_of(device);
	uint8_t place[] = { hart->card, hart->channel, (uint8_t)address };
	struct hart_identity found;
	int ret;

	if (device->parent) {
		struct hart_request request = hart_request_for(
			device->parent, HART_CMD_POLL_SUB_DEVICE, place, sizeof(place));

		ret = hart_ask_identity(&request, &found, err);
	} else {
		ret = hart_poll(device->link, address, tries, &found, err);
	}
	if (ret == -ETIMEDOUT || (device->parent && hart_refused(ret)))
		return 0;
	if (!ret && hart_identity_address(&found) == hart_identity_address(&hart->identity))
		return 1;
	if (ret < 0 && ret != -EBADMSG && !hart_refused(ret))
		return ret;
	return fs_fail(err, -EEXIST,
		       "another device answers at poll address %d on %s; choose a free one",
		       address, device->link->name);
}

struct device *hart_device_at(const struct link *link, uint64_t long_address)
{
	char key[HART_ADDRESS_TEXT_SIZE];

	return device_by_key(link, hart_address_format(hart_long_address(long_address), key));
}

static struct device *device_polled_at(struct link *link, int address)
{
	FS_LIST_FOREACH(device, &link->devices, struct device, node)
		if (!device->parent && device->address == address)
			return device;
	return NULL;
}

int hart_device_adopt(struct link *link, struct device *parent,
		      const struct hart_identity *identity, int address, struct device **device,
		      struct fs_error *err)
{
	struct device *former =
		address == DEVICE_NO_ADDRESS ? NULL : device_polled_at(link, address);
	char key[HART_ADDRESS_TEXT_SIZE];
	struct hart_device *hart;
	int ret;

	hart_address_format(hart_long_address(hart_identity_address(identity)), key);
	if (former && !fs_streq(former->key, key))
		device_remove(former);
	ret = device_obtain(link, parent, key, device, err);
	if (ret < 0)
		return ret;
	hart = hart_device_of(*device);
	if (!hart->identity.universal_revision) {
		hart->map = hart_dynamic_map_unknown;
		(*device)->address = DEVICE_NO_ADDRESS;
	}
	if (address != DEVICE_NO_ADDRESS)
		(*device)->address = address;
	/* An I/O system's summary has less than the device has said itself. */
	if (!parent || !hart->identified)
		hart->identity = *identity;
	hart->identified |= !parent;
	return 0;
}

static void set_name(char **slot, const char *text)
{
	fs_replace(slot, *text ? text : NULL);
}

static void observe_identity(struct hart_device *hart, const struct hart_reply *reply)
{
	struct hart_identity identity;

	if (hart_identity_decode(reply->data, reply->size, &identity) < 0 ||
	    hart_identity_address(&identity) != hart_identity_address(&hart->identity))
		return;
	hart->identity = identity;
	hart->identified = true;
}

/* Gives whether the reply says something that clients are told about. */
static bool learn(struct device *device, uint16_t command, const struct hart_reply *reply)
{
	char text[HART_LATIN1_TEXT_SIZE(HART_LONG_TAG_SIZE)];
	struct hart_device *hart = hart_device_of(device);
	size_t dynamic = FS_MIN(reply->size, (size_t)HART_DYNAMIC_VARIABLES);

	switch (command) {
	case HART_CMD_READ_IDENTITY:
		observe_identity(hart, reply);
		return true;
	case HART_CMD_WRITE_POLL_ADDRESS:
	case HART_CMD_READ_LOOP_CONFIGURATION:
		/* Behind an I/O system or on a network, a poll address does not name a device. */
		if (reply->size && !device->parent && !hart_link_is_networked(device->link))
			device->address = reply->data[0] & HART_POLL_ADDRESS_LAST;
		return true;
	case HART_CMD_READ_TAG:
	case HART_CMD_WRITE_TAG:
		if (reply->size < HART_TAG_SIZE + HART_DESCRIPTOR_SIZE)
			return false;
		set_name(&device->tag, hart_packed_get(reply->data, HART_TAG_SIZE, text));
		hart_packed_get(reply->data + HART_TAG_SIZE, HART_DESCRIPTOR_SIZE,
				hart->descriptor);
		return true;
	case HART_CMD_READ_LONG_TAG:
	case HART_CMD_WRITE_LONG_TAG:
		if (reply->size >= HART_LONG_TAG_SIZE)
			set_name(&device->long_tag,
				 hart_latin1_get(reply->data, HART_LONG_TAG_SIZE, text));
		return true;
	case HART_CMD_READ_CLASSIFICATIONS:
		memcpy(hart->map.classes, reply->data, dynamic);
		return false;
	case HART_CMD_READ_ASSIGNMENTS:
	case HART_CMD_WRITE_ASSIGNMENTS:
		memcpy(hart->map.codes, reply->data, dynamic);
		return false;
	default:
		return false;
	}
}

void hart_device_observe(struct device *device, uint16_t command, const struct hart_reply *reply)
{
	struct hart_device *hart = hart_device_of(device);
	bool changed = learn(device, command, reply) || hart->burst != reply->burst_mode;

	hart->burst = reply->burst_mode;
	if (changed && device->announced && !device->removed)
		device_announce(device);
}

/* Some devices take command 0 in a short frame only, so that goes first. */
int hart_device_read_identity(struct device *device, struct hart_reply *reply, struct fs_error *err)
{
	struct hart_request request = hart_request_for(device, HART_CMD_READ_IDENTITY, NULL, 0);
	struct hart_identity identity;

	if (device->address != DEVICE_NO_ADDRESS) {
		struct hart_request poll = request;
		int ret;

		poll.address = hart_poll_address((uint8_t)device->address);
		poll.device = NULL;
		poll.tries = 2;
		ret = hart_perform(&poll, reply, err);
		if (!ret && !hart_identity_decode(reply->data, reply->size, &identity) &&
		    hart_identity_address(&identity) == request.address.value) {
			hart_device_observe(device, HART_CMD_READ_IDENTITY, reply);
			return 0;
		}
		if (ret == -EBUSY)
			return ret;
	}
	return hart_perform(&request, reply, err);
}

static int read_if_offered(struct device *device, uint16_t command, struct fs_error *err)
{
	struct hart_reply reply;
	int ret = hart_command(device, command, NULL, 0, &reply, err);

	return hart_refused(ret) ? 0 : ret;
}

int hart_device_read_tags(struct device *device, struct fs_error *err)
{
	int ret = read_if_offered(device, HART_CMD_READ_TAG, err);

	if (ret < 0 || hart_revision(device) < 6)
		return ret;
	return read_if_offered(device, HART_CMD_READ_LONG_TAG, err);
}

void hart_device_describe(const struct device *device, json_t *object)
{
	const struct hart_device *hart = hart_device_of(device);
	const struct hart_identity *identity = &hart->identity;

	fs_json_set_int(object, "manufacturer_id", identity->manufacturer_id);
	fs_json_set_int(object, "device_type", hart_identity_device_type(identity));
	fs_json_set(object, "device_revision",
		    hart->identified || identity->has_hart7_fields ?
			    json_integer(identity->device_revision) :
			    NULL);
	fs_json_set_int(object, "device_id", identity->device_id);
	fs_json_set_string(object, "long_address", device->key);
	fs_json_set_string(object, "long_tag", device->long_tag);
	fs_json_set_int(object, "universal_revision", identity->universal_revision);
	if (hart->identified) {
		fs_json_set_int(object, "software_revision", identity->software_revision);
		fs_json_set_int(object, "hardware_revision", identity->hardware_revision);
		fs_json_set_int(object, "physical_signaling", identity->physical_signaling);
		fs_json_set_int(object, "request_preambles", identity->request_preambles);
		fs_json_set_int(object, "flags", identity->flags);
	}
	if (identity->has_hart6_fields)
		fs_json_set_int(object, "config_counter", identity->config_counter);
	if (identity->has_hart7_fields) {
		fs_json_set_int(object, "distributor_id", identity->distributor_id);
		fs_json_set_int(object, "profile", identity->profile);
	}
	fs_json_set_string(object, "descriptor", *hart->descriptor ? hart->descriptor : NULL);
	fs_json_set_bool(object, "burst", hart->burst);
	fs_json_set_bool(object, "io_system",
			 hart->io_system || hart_identity_is_io_system(identity));
	if (device->parent) {
		fs_json_set_int(object, "card", hart->card);
		fs_json_set_int(object, "channel", hart->channel);
	}
}

/* Lists a device that has answered. It is there even if its tags cannot be read just now. */
static int introduce(struct link *link, const struct hart_identity *identity, int address,
		     struct device **device, struct fs_error *err)
{
	int ret = hart_device_adopt(link, NULL, identity, address, device, err);

	if (ret < 0)
		return ret;
	if (!hart_device_read_tags(*device, NULL) && (*device)->address == DEVICE_NO_ADDRESS &&
	    identity->universal_revision >= 6)
		read_if_offered(*device, HART_CMD_READ_LOOP_CONFIGURATION, NULL);
	device_announce(*device);
	return 0;
}

int hart_link_server(struct link *link, struct device **device, struct fs_error *err)
{
	struct device *known = device_polled_at(link, SERVER_POLL_ADDRESS);
	struct hart_identity identity;

	if (known) {
		*device = device_ref(known);
		return 0;
	}
	return hart_poll(link, SERVER_POLL_ADDRESS, 0, &identity, err) ?:
		       introduce(link, &identity, SERVER_POLL_ADDRESS, device, err);
}

struct search {
	uint64_t long_address;
	struct device *found;
};

static int match_sub_device(struct device *io_system, const struct hart_sub_device *sub,
			    unsigned int count, void *context, struct fs_error *err)
{
	struct search *search = context;

	if (hart_identity_address(&sub->identity) != search->long_address)
		return 0;
	return hart_adopt_sub_device(io_system, sub, &search->found, err) ?: 1;
}

/* Leaves *@device alone if the server neither is that device nor lists it. */
static int find_at_server(struct link *link, uint64_t long_address, struct device **device,
			  struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *server = NULL;
	struct search search = { .long_address = long_address };
	int ret = hart_link_server(link, &server, err);

	if (ret < 0)
		return ret;
	if (hart_identity_address(&hart_device_of(server)->identity) == long_address) {
		*device = fs_take(server);
		return 0;
	}
	ret = hart_list_sub_devices(server, match_sub_device, &search, err);
	if (!search.found)
		return ret;
	hart_complete_sub_device(search.found, NULL);
	device_announce(search.found);
	*device = search.found;
	return 0;
}

int hart_find_address(struct link *link, const char *address, struct device **device,
		      struct fs_error *err)
{
	struct hart_request request = { .link = link, .payload.command = HART_CMD_READ_IDENTITY };
	struct hart_identity identity;
	int ret = 0;

	if (hart_address_parse(address, &request.address) < 0 ||
	    (request.address.is_long && !request.address.value))
		return fs_fail(
			err, -EINVAL,
			"'%s' is no HART device address; give a poll address from 0 to 63, or the ten hex digits of a long address",
			address);
	*device = NULL;
	if (request.address.is_long && hart_link_is_networked(link))
		ret = find_at_server(link, request.address.value, device, err);
	if (ret < 0 || *device)
		return ret;

	ret = hart_ask_identity(&request, &identity, err);
	if (ret < 0)
		return ret == -ETIMEDOUT ? -ENOENT : ret;
	return introduce(link, &identity,
			 request.address.is_long ? DEVICE_NO_ADDRESS : (int)request.address.value,
			 device, err);
}

static bool has_tag(const struct device *device, const char *tag)
{
	return (device->tag && !strcasecmp(device->tag, tag)) ||
	       (device->long_tag && !strcasecmp(device->long_tag, tag));
}

static int broadcast(struct link *link, struct hart_payload payload, struct hart_identity *identity,
		     struct fs_error *err)
{
	struct hart_request request = {
		.link = link, .address = hart_long_address(0), .payload = payload, .tries = 1
	};

	return hart_ask_identity(&request, identity, err);
}

static int ask_loop_for_tag(struct link *link, const char *tag, struct device **device,
			    struct fs_error *err)
{
	uint8_t data[HART_LONG_TAG_SIZE];
	struct hart_identity identity;
	int ret = -ETIMEDOUT;

	if (!hart_packed_put(data, HART_TAG_SIZE, tag))
		ret = broadcast(link,
				(struct hart_payload){ HART_CMD_FIND_BY_TAG, data, HART_TAG_SIZE },
				&identity, err);
	if (ret == -ETIMEDOUT && !hart_latin1_put(data, sizeof(data), tag))
		ret = broadcast(
			link,
			(struct hart_payload){ HART_CMD_FIND_BY_LONG_TAG, data, sizeof(data) },
			&identity, err);
	/* Two devices with that tag spoil each other's reply; a scan tells them apart. */
	if (ret == -ETIMEDOUT || ret == -EBADMSG || hart_refused(ret))
		return -ENOENT;
	return ret ?: introduce(link, &identity, DEVICE_NO_ADDRESS, device, err);
}

int hart_find_tag(struct link *link, const char *tag, struct device **device, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *server = NULL;
	int ret;

	if (!hart_link_is_networked(link))
		return ask_loop_for_tag(link, tag, device, err);
	ret = hart_link_server(link, &server, err);
	if (ret < 0)
		return ret;
	if (!has_tag(server, tag))
		return -ENOENT;
	*device = fs_take(server);
	return 0;
}
