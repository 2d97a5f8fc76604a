/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the parts of the HART master share. Whatever takes a struct fs_error may wait. */
#pragma once

#include "fieldbusd/hart/transport.h"
#include "fieldbusd/protocol.h"
#include "hart/command.h"
#include "hart/describe.h"
#include "hart/identity.h"
#include "hart/status.h"

struct hart_link {
	const struct hart_transport *transport;
	int64_t busy_timeout_us;
	/* A client has asked for published data, and the server has been told in this session. */
	bool subscription_wanted;
	bool subscribed;
};

/* How an I/O system lets its sub-devices be reached. */
enum hart_route {
	HART_ROUTE_UNKNOWN,
	HART_ROUTE_LONG_ADDRESS,
	HART_ROUTE_COMMAND_77,
};

struct hart_loop_test;

struct hart_device {
	struct hart_identity identity;
	char descriptor[HART_PACKED_TEXT_SIZE(HART_DESCRIPTOR_SIZE)];
	struct hart_dynamic_map map;
	/* Its place behind device->parent. */
	uint8_t card;
	uint8_t channel;
	enum hart_route route;
	/* It has answered command 0 itself; until then, the identity is what command 84 told. */
	bool identified;
	bool io_system;
	bool burst;
	bool lacks_command_9;
	bool mapped;
	struct hart_loop_test *loop_test;
};

static inline struct hart_link *hart_link_of(const struct link *link)
{
	return link->protocol_data;
}

static inline struct hart_device *hart_device_of(const struct device *device)
{
	return device->data;
}

static inline bool hart_link_is_networked(const struct link *link)
{
	const struct hart_transport *transport = hart_link_of(link)->transport;

	return transport && transport->networked;
}

static inline unsigned int hart_revision(const struct device *device)
{
	return hart_device_of(device)->identity.universal_revision;
}

/* request.c */

struct hart_request {
	struct link *link;
	struct hart_address address;
	/* The device at that address, if it is known. */
	struct device *device;
	struct hart_payload payload;
	/* 0 for the link's setting. */
	uint8_t tries;
	int64_t timeout_us;
	/* The fewest to send, where the device's wish or the link's setting may not do. */
	uint8_t preambles;
	/* Hand back "busy" and the codes of a delayed response instead of asking again. */
	bool pass_pending;
	/* It concerns this host's session and no device, so it is no write whatever its number. */
	bool session_only;
	/* See link_take_urgent_turn(). */
	bool urgent;
};

struct hart_reply {
	uint8_t code;
	uint8_t device_status;
	bool burst_mode;
	size_t size;
	uint8_t data[HART_REPLY_DATA_MAX];
};

struct hart_request hart_request_for(struct device *device, uint16_t command, const void *data,
				     size_t size);

/* Gives 0 for any reply, an error response included. A write is checked, sent once and logged. */
int hart_transact(const struct hart_request *request, struct hart_reply *reply,
		  struct fs_error *err);

/* The same, but an error response fails, with -ENOTSUP if it is "not implemented". */
int hart_perform(const struct hart_request *request, struct hart_reply *reply,
		 struct fs_error *err);
int hart_command(struct device *device, uint16_t command, const void *data, size_t size,
		 struct hart_reply *reply, struct fs_error *err);

/* Whether that failure was the device's own answer. */
static inline bool hart_refused(int result)
{
	return result == -ENOTSUP || result == -EREMOTEIO;
}

/* Whether a write that failed so may have been carried out. */
static inline bool hart_outcome_unknown(int result)
{
	return result == -ETIMEDOUT || result == -EBADMSG || result == -ENOLINK;
}

/* device.c. Each struct device ** receives a reference. */

/* Sends a command that is answered with an identity. */
int hart_ask_identity(const struct hart_request *request, struct hart_identity *identity,
		      struct fs_error *err);
/* Command 0 in a short frame. */
int hart_poll(struct link *link, int address, uint8_t tries, struct hart_identity *identity,
	      struct fs_error *err);
/*
 * Who answers at a poll address of the loop that @device is on, be that behind an I/O system. Gives
 * 1 for @device itself, 0 for nobody, -EEXIST for another or several, or an error.
 */
int hart_who_is_at(struct device *device, int address, uint8_t tries, struct fs_error *err);
/* Makes or updates the device that has given this identity. @address may be DEVICE_NO_ADDRESS. */
int hart_device_adopt(struct link *link, struct device *parent,
		      const struct hart_identity *identity, int address, struct device **device,
		      struct fs_error *err);
/* Without a reference, or NULL. */
struct device *hart_device_at(const struct link *link, uint64_t long_address);
/* Keeps what is known about a device in step with a reply that has passed by. */
void hart_device_observe(struct device *device, uint16_t command, const struct hart_reply *reply);
int hart_device_read_identity(struct device *device, struct hart_reply *reply,
			      struct fs_error *err);
int hart_device_read_tags(struct device *device, struct fs_error *err);
/* The device at the far end of a networked link. */
int hart_link_server(struct link *link, struct device **device, struct fs_error *err);
void hart_device_describe(const struct device *device, json_t *object);
int hart_find_address(struct link *link, const char *address, struct device **device,
		      struct fs_error *err);
int hart_find_tag(struct link *link, const char *tag, struct device **device, struct fs_error *err);

/* iosystem.c */

/* Gives 0 to go on, 1 to stop, or an error. Its index and count are for showing progress. */
typedef int hart_visit_fn(struct device *io_system, const struct hart_sub_device *sub,
			  unsigned int count, void *context, struct fs_error *err);

/* Visits each sub-device. A device that refuses the commands for that has none. */
int hart_list_sub_devices(struct device *device, hart_visit_fn *visit, void *context,
			  struct fs_error *err);
/* Makes the device from what its I/O system says. Does not wait. */
int hart_adopt_sub_device(struct device *io_system, const struct hart_sub_device *sub,
			  struct device **device, struct fs_error *err);
/* Asks it for what the I/O system did not tell. */
int hart_complete_sub_device(struct device *device, struct fs_error *err);

/* scan.c */

int hart_scan(struct scan *scan, struct fs_error *err);

/* process.c */

int hart_read(struct device *device, json_t *variables, struct fs_error *err);
int hart_status(struct device *device, json_t *reply, struct fs_error *err);
int hart_subscribe(struct link *link, struct device *device, struct fs_error *err);
void hart_renew_subscription(struct link *link);

/* parameter.c and set.c */

int hart_show(struct device *device, json_t *parameters, struct fs_error *err);
int hart_get(struct device *device, const json_t *names, json_t *parameters, struct fs_error *err);
int hart_set(struct device *device, const json_t *values, bool confirm, json_t *changes,
	     struct fs_error *err);

/* action.c. The caller has checked the write right. */

struct fs_call;

/* A @duration_us of FS_FOREVER lasts until the task is cancelled. */
int hart_loop_test(struct device *device, struct fs_call *call, double current_ma,
		   int64_t duration_us, json_t *reply, struct fs_error *err);
int hart_end_loop_test(struct device *device, json_t *reply, struct fs_error *err);
/* A task of a link that has come up: frees what a crash or a lost link has left fixed. */
void hart_recover_loop_tests(void *link);
/* Sends command 41 or 42, and waits until the device answers again. */
int hart_restart(struct device *device, uint16_t command, uint8_t *device_status,
		 struct fs_error *err);
