/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the parts of hartipd share. */
#pragma once

#include "hart/command.h"
#include "hart/status.h"
#include "hartip/net/server.h"
#include "hartipd/settings.h"
#include "ipc/client.h"

/* How a gateway says that it cannot reach a device. */
#define RC_UNREACHABLE (HART_RC_COMM_ERROR | HART_COMM_UNREACHABLE)

/* The index of command 84 has 16 bits, and 0 is the I/O system. */
#define SUB_DEVICES_MAX (UINT16_MAX - 1)

struct hartipd {
	/* A reload replaces them, so keep no pointer into them across a wait. */
	struct settings *settings;
	struct fs_client *bus;
	struct hartip_server *server;
};

extern struct hartipd hartipd;

/*
 * A link of fieldbusd. Its number gives its card and channel, and it is never freed before the end.
 */
struct channel {
	char *link;
	/* -1 while the link is not served. */
	int number;

	/* The rest is the inventory's own. */
	bool present;
	bool surveying;
	bool scanned;
};

struct sub_device {
	struct channel *channel;
	struct hart_sub_device summary;
	uint8_t tag[HART_TAG_SIZE];
	/* fieldbusd has not confirmed it since it was last reached. */
	bool stale;
};

/* A reply on its way, with room for its data. */
struct answer {
	uint8_t code;
	uint8_t device_status;
	bool burst_mode;
	size_t size;
	uint8_t data[HART_REPLY_DATA_MAX];
};

/* inventory.c: the links and devices of fieldbusd. A sub_device lasts until the next wait. */

/* Starts to follow fieldbusd, or starts again after the settings have changed. Waits. */
void inventory_start(void);
void inventory_stop(void);
void inventory_free(void);

/* Waits briefly for the first scans. Tells whether they have ended. */
bool inventory_settle(void);

size_t inventory_count(void);
size_t inventory_channel_count(void);
/* It moves whenever a sub-device comes, goes or is renamed. */
uint16_t inventory_changes(void);
/* These give NULL if there is none. */
const struct sub_device *inventory_at(size_t index);
const struct sub_device *inventory_find(uint64_t address);
const struct channel *inventory_channel(uint8_t card, uint8_t channel);
bool inventory_serves(const char *link);

/* route.c */

size_t route_request(struct hartip_peer *peer, const struct hart_pdu *request,
		     uint8_t reply[HART_PDU_MAX]);

/* Passes a request to a link, if the peer may send it. Waits. */
void route_to_link(const struct hartip_peer *peer, const struct channel *channel,
		   const struct hart_pdu *request, struct answer *answer);

/* Encodes the reply to @request, with the number that an error reply to command 31 must echo. */
size_t answer_encode(const struct answer *answer, const struct hart_pdu *request,
		     uint8_t reply[HART_PDU_MAX]);

/* iosystem.c: the device that hartipd is. */

/*
 * Takes its identity from the settings. @port makes the default device id differ between servers.
 */
void io_system_configure(uint16_t port);
const struct hart_identity *io_system_identity(void);
/* Whether a broadcast command 11 or 21 asks for these tags. */
bool io_system_is_sought(const struct hart_pdu *request);
bool sub_device_is_sought(const struct sub_device *sub, const struct hart_pdu *request);
void io_system_answer(struct hartip_peer *peer, const struct hart_pdu *request,
		      struct answer *answer);

/* burst.c */

/* Forwards burst frames for as long as any session has a subscription. */
void burst_start(void);
