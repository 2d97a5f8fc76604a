/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the files of the HSE link share. A link has hosts, each with one HSE device, at most one
 * session, and in that one FMS connection for each VFD in use, be it of an H1 device behind it.
 */
#pragma once

#include <stdio.h>

#include "fieldbusd/ff/device.h"
#include "hse/convention.h"
#include "hse/sequence.h"
#include "net/endpoint.h"

#define HSE_HOSTS_MAX 2048
#define HSE_HOSTS_AT_ONCE 128

/* Inside these files: the other side has dropped the session or the connection. */
#define HSE_LOST (-EPIPE)

enum hse_transport {
	HSE_OVER_UDP,
	HSE_OVER_TCP,
};

struct hse_options {
	struct fs_strings hosts;
	enum hse_transport transport;
	int64_t timeout_us;
	int64_t h1_timeout_us;
	int64_t retries;
	int64_t window;
	int64_t inactivity_us;
	int64_t linger_us;
	bool listen;
	char *interface;
	int64_t listen_time_us;
};

enum hse_counter {
	HSE_SENT,
	HSE_RECEIVED,
	HSE_RESENT,
	HSE_TIMEOUTS,
	HSE_DAMAGED,
	HSE_STRAY,
	HSE_SESSIONS,
	HSE_ANNUNCIATIONS,
	HSE_COUNTERS,
};

/* A socket. Zeroed, it is closed. */
struct hse_channel {
	struct link *link;
	ev_io io;
	bool stream;
	/* A stream that would take no more. It ends soon. */
	bool broken;
	struct fs_buf input;
	/* Of a stream, and of a session once it is open. */
	struct fs_endpoint peer;
	/* Messages are numbered if this starts above 0. */
	uint32_t next_number;
	/*
	 * Optional: a message that answers no request. Gives whether it was of use. Does not wait.
	 */
	bool (*heard)(struct hse_channel *channel, const struct hse_message *message,
		      const struct fs_endpoint *from);
	/* Optional: the stream has ended. It may free the channel. */
	void (*ended)(struct hse_channel *channel);
};

struct hse_link {
	/* struct hse_host. They last as long as the link. */
	struct hse_host **hosts;
	size_t n_hosts;
	struct fs_map hosts_by_key;
	/* For system management, over IPv4 and IPv6. */
	struct hse_channel management[2];
	struct hse_channel listener;
	/* Whether the spec of a listening link names a port. */
	bool explicit_port;
	int64_t opened_us;
	/* struct hse_question */
	struct fs_list questions;
	uint32_t next_invoke_id;
	/* Somebody wants the reports of every device. */
	bool all_subscribed;
	struct fs_mutex assigning;
	uint64_t counters[HSE_COUNTERS];
};

struct hse_session;

struct hse_host {
	struct link *link;
	/* HOST or HOST:PORT as configured, which is also the key of its device. */
	char *key;
	char *name;
	/* 0 for the standard ports. */
	uint16_t port;
	bool resolved;
	struct fs_endpoint endpoint;
	/* Found by listening, and what its last annunciation said. */
	bool heard;
	uint32_t annunciation_version;
	/* It did not answer the last SM Identify. */
	bool silent;
	bool visiting;

	unsigned int in_flight;
	struct fs_cond slot_free;
	struct hse_session *session;
	struct fs_mutex opening;
	/* Those who queue behind an opening that fails share its error. */
	unsigned int failures;
	int failure;
	char *failure_text;
	/* Moves when a session or connection ends: the next one may lead to another device. */
	unsigned int losses;
	int64_t used_us;
	/* The keys of its devices whose reports somebody wants. */
	json_t *subscribed;
	ev_timer keeper;
	bool keeping;
};

struct hse_device {
	struct ff_device ff;
	struct hse_host *host;
	/* 0 in an HSE device. */
	uint16_t h1_link;
	uint8_t node;
	bool linking;
	/* host->losses when it last told who it is. */
	unsigned int identified_at;
};

static inline struct hse_link *hse_link(const struct link *link)
{
	return link->protocol_data;
}

static inline const struct hse_options *hse_options(const struct link *link)
{
	return link->data;
}

static inline struct hse_device *hse_device(const struct device *device)
{
	return device->data;
}

extern const struct protocol hse_protocol;

/* channel.c */

/* A request and its reply. */
struct hse_question {
	struct hse_host *host;
	struct hse_channel *channel;
	struct fs_endpoint to;
	struct hse_message request;
	/* It changes something, so it must not be sent again. */
	bool once;

	struct hse_message reply;
	struct fs_endpoint from;

	/* The rest is channel.c's own. */
	struct fs_list node;
	struct fs_cond answered;
	uint32_t first_invoke_id, tries;
	int result;
	char *damage;
	uint8_t data[HSE_MESSAGE_MAX];
};

/* Takes over a socket. */
void hse_channel_adopt(struct hse_channel *channel, struct link *link, int fd);
/* A UDP socket for the peer's family, or a TCP connection to it. Only the second waits. */
int hse_channel_open(struct hse_channel *channel, struct link *link, const struct fs_endpoint *peer,
		     enum hse_transport transport, struct fs_error *err);
/* Questions on it fail with HSE_LOST. */
void hse_channel_close(struct hse_channel *channel);
/* So do those to one FDA address. */
void hse_channel_abort(struct hse_channel *channel, uint32_t address);

int hse_tell(struct hse_channel *channel, const struct fs_endpoint *to, struct hse_message *message,
	     struct fs_error *err);
/* Gives 0 if a response or an error has come. */
int hse_ask(struct hse_question *question, struct fs_error *err);

/* host.c */

/* Finds or adds the host that HOST[:PORT] names. */
int hse_host_obtain(struct link *link, const char *text, struct hse_host **host,
		    struct fs_error *err);
void hse_host_free(struct hse_host *host);
/* Where a service is, by its standard port. May wait for the name service. */
int hse_host_endpoint(struct hse_host *host, uint16_t port, struct fs_endpoint *endpoint,
		      struct fs_error *err);
/* Each use of a host stands between these two, which take a turn and a place in its window. */
int hse_host_enter(struct hse_host *host, struct fs_error *err);
void hse_host_leave(struct hse_host *host);
/* The key of the host's device, or of one behind it. The caller frees it. */
char *hse_host_key(const struct hse_host *host, uint16_t h1_link, uint8_t node);

/* listen.c */
int hse_listen_address(const struct link *link, struct fs_endpoint *endpoint, bool *explicit_port,
		       struct fs_error *err);
int hse_listen_start(struct link *link, struct fs_error *err);
/* A link that has only just begun to listen has not heard everyone yet. */
int64_t hse_listening_left_us(const struct link *link);

/* session.c */
extern const struct ff_fms_ops hse_fms_ops;

/* Opens the connections to a device's block VFDs, over which it sends alarms and reports. */
int hse_connect_all(struct device *device, struct fs_error *err);
/* Gives 0 if the host has a session that still stands, or none. */
int hse_session_probe(struct hse_host *host, struct fs_error *err);
/* How often the session needs a sign of life. */
int64_t hse_session_period_us(const struct hse_host *host);
/* New requests will use new connections. Neither waits. */
void hse_session_retire(struct hse_host *host);
void hse_session_forget(const struct device *device);

/* keeper.c */
void hse_keeper_init(struct hse_host *host);
/* A session has been opened or lost. */
void hse_keeper_wake(struct hse_host *host);
int hse_subscribe(struct link *link, struct device *device, struct fs_error *err);

/* management.c. Only hse_verify() and hse_find_selector() are for use inside a turn. */

/* Fills in and asks a question to system management. A refusal gives -EREMOTEIO. */
int hse_manage(struct hse_host *host, struct hse_question *question, struct fs_error *err);
/*
 * Asks who the host's device is or, with its device as @parent, an H1 node. Gives a reference to a
 * device that is current, but may not have been announced.
 */
int hse_identify(struct hse_host *host, struct device *parent, uint16_t h1_link, uint8_t node,
		 struct hse_question *question, struct device **device, struct fs_error *err);
/* After a loss, fails if another device has taken this one's place. */
int hse_verify(struct device *device, struct fs_error *err);
int hse_find_selector(struct device *device, uint32_t vfd, uint8_t *selector, struct fs_error *err);

/* walk.c */

/* Calls @visit for 0 to @count - 1, in up to @limit tasks. */
int hse_in_parallel(size_t count, size_t limit, void (*visit)(void *context, size_t n),
		    void *context);
/* Identifies a host and what is behind it, or all hosts, and scans the devices that are new. */
void hse_discover(struct hse_host *host);
int hse_discover_all(struct link *link, struct fs_error *err);
int hse_scan(struct scan *scan, struct fs_error *err);
int hse_find_address(struct link *link, const char *address, struct device **device,
		     struct fs_error *err);
int hse_find_tag(struct link *link, const char *tag, struct device **device, struct fs_error *err);
