/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* An H1 link in fieldbusd: what its drivers do, and what is built on them. */
#pragma once

#include "daemon/log.h"
#include "fieldbusd/protocol.h"
#include "h1/message.h"
#include "kernel/h1/engine.h"

/* Requests under way at once. Each takes a token round, so several devices can share that wait. */
#define H1_WINDOW 16

/* The options of every H1 link spec. A driver's link->data starts with them. */
struct h1_options {
	char *role;
	char *settings;
	int64_t timeout_us;
};

#define H1_OPTIONS                                                                               \
	FS_SETTING("role", STRING, struct h1_options, role),                                     \
		FS_SETTING("settings", STRING, struct h1_options, settings),                     \
		FS_SETTING("timeout", DURATION, struct h1_options, timeout_us, .fallback = "5s", \
			   .min = 100000, .max = 600000000)

/* A driver's link_driver.operations. */
struct h1_transport {
	/* Waits until a DLPDU, given without FCS, has left. After a failure it will not leave. */
	int (*send)(struct link *link, const uint8_t *octets, size_t length, int64_t timeout_us,
		    struct fs_error *err);
	/*
	 * These two do not wait. The first brings the segment's config, status and counters up to
	 * date.
	 */
	int (*refresh)(struct link *link, struct fs_error *err);
	int (*configure)(struct link *link, const struct h1_config *config, struct fs_error *err);
};

/* link->protocol_data. */
struct h1_segment {
	struct h1_config config;
	struct fieldlink_h1_status status;
	uint64_t counters[H1_COUNTERS];
	/* Woken by every event. */
	struct fs_cond changed;
	/* struct h1_wait and struct h1_connection; both are valid once the link has been up. */
	struct fs_list waits;
	struct fs_list connections;
	/* Held while a device's tag or address changes. */
	struct fs_mutex commissioning;
	uint8_t next_invoke;
	uint8_t next_selector;
	struct fs_log_limit log_limit;
};

/* A reply, and the frame that it points into. */
struct h1_reply {
	struct h1_message message;
	uint8_t frame[H1_FRAME_MAX];
};

/* What system management knows of a node. */
struct h1_identity {
	uint8_t node;
	uint8_t tag[FF_TAG_OCTETS];
	uint8_t device_id[FF_TAG_OCTETS];
};

extern const struct protocol h1_protocol;

static inline struct h1_segment *h1_segment(const struct link *link)
{
	return link->protocol_data;
}

static inline const struct h1_transport *h1_transport(const struct link *link)
{
	return link->driver->operations;
}

static inline uint8_t h1_own_node(const struct link *link)
{
	return (uint8_t)H1_PARAM(&h1_segment(link)->config, NODE);
}

/* Whether another node is in the live list at this address. */
static inline bool h1_is_live(const struct link *link, uint8_t node)
{
	return node != h1_own_node(link) && h1_set_has(h1_segment(link)->status.live, node);
}

/* segment.c, for drivers. The segment's status must be current when an event is passed. */

/* Starts afresh, when the link opens. */
void h1_segment_open(struct link *link);
/* Ends connections and waits, and unlists the devices, while the driver can still send. */
void h1_segment_close(struct link *link);
/* Words the errno of a frame that did not leave. */
int h1_fail_unsent(const struct link *link, int code, struct fs_error *err);
/* Applies the spec's options to @config. */
int h1_apply_options(const struct link *link, struct h1_config *config, struct fs_error *err);
int h1_check_options(struct link *link, struct fs_error *err);
void h1_describe_link(struct link *link, json_t *settings, json_t *counters);
void h1_frame_delivered(struct link *link, const uint8_t *frame, size_t length, int64_t time_us);
void h1_event_occurred(struct link *link, enum fieldlink_h1_event event, uint8_t node);

/* segment.c, for procedures. */

/* Waits until the link may send and the live list is complete, or has @node if that is not 0. */
int h1_wait_ready(struct link *link, uint8_t node, struct fs_error *err);
/* Fails, naming the likely cause, unless a device is live at @node. */
int h1_require_live(const struct link *link, uint8_t node, struct fs_error *err);
/* Waits until the live list has @node, or until it lacks it. */
int h1_wait_live(struct link *link, uint8_t node, bool live, struct fs_error *err);
/* Waits until a default address is live that *@seen, a bit for each, lacks. Updates *@seen. */
int h1_wait_default(struct link *link, uint8_t *seen, struct fs_error *err);
/*
 * Runs @visit for all live nodes of a range, side by side. The first failure cancels the rest,
 * and is returned.
 */
typedef int h1_visit_fn(struct link *link, uint8_t node, void *context, struct fs_error *err);
int h1_visit_live(struct link *link, uint8_t first, uint8_t last, h1_visit_fn *visit, void *context,
		  struct fs_error *err);
/* Sends a message that has no reply. */
int h1_tell(struct link *link, const struct h1_message *message, struct fs_error *err);
/* Sends a message once, with a fresh invoke id, and waits for whatever answers it. */
int h1_ask(struct link *link, struct h1_message *request, struct h1_reply *reply,
	   struct fs_error *err);

/* connection.c */

/* As the exchange of struct ff_fms_ops. */
int h1_exchange(struct device *device, uint32_t vfd, const struct ff_request *request,
		struct ff_reply *reply, struct fs_error *err);
/* Forgets the connections to @node, or to all if that is 0, without a word to it. */
void h1_forget_connections(struct link *link, uint8_t node);
void h1_note_abort(struct link *link, const struct h1_message *message);
/* Frees the devices' servers for other hosts, as far as that can be done soon. */
void h1_abort_connections(struct link *link);
void h1_free_connections(struct link *link);
/* The reference of the VFD behind a device's selector, or 0 if no connection tells. */
uint32_t h1_vfd_of(const struct link *link, uint32_t address);

/* management.c */

int h1_identify(struct link *link, uint8_t node, struct h1_identity *identity,
		struct fs_error *err);
/* These fail with -ENOENT if no device matches. The first asks all at once, the others each. */
int h1_find_tag(struct link *link, const char *tag, struct h1_identity *identity,
		struct fs_error *err);
int h1_search_tag(struct link *link, const char *tag, struct h1_identity *identity,
		  struct fs_error *err);
int h1_search_device_id(struct link *link, const char *device_id, struct h1_identity *identity,
			struct fs_error *err);
/* Both keep @identity current, also on failure. @tag may be NULL and @address 0, to keep them. */
int h1_commission(struct link *link, struct h1_identity *identity, const char *tag, uint8_t address,
		  struct fs_error *err);
int h1_decommission(struct link *link, struct h1_identity *identity, bool clear_tag,
		    struct fs_error *err);

/* protocol.c */

/* Learns what is at @node in the background, and lists it. */
void h1_discover_later(struct link *link, uint8_t node);
/* Unlists the device at @node, and forgets the connections to it. */
void h1_forget_device(struct link *link, uint8_t node);
void h1_publish(struct link *link, const struct h1_message *message, int64_t time_us);
