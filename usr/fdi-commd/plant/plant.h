/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The links and devices that fieldbusd knows, as its events tell them. */
#pragma once

#include "ipc/client.h"
#include "util/map.h"

#define BUS_METHOD(name) "io.fieldstack.Bus." name

struct protocol;
struct publications;

/* A link's record lasts as long as the daemon, so that nobody has to hold it. */
struct link {
	char *name;
	/* io.fieldstack.Bus's Link, or NULL while fieldbusd has no such link. */
	json_t *json;
	const struct protocol *protocol;
	struct fs_list node;

	/* The cache's. */
	struct fs_list wanted;
	unsigned int workers;

	/* The relations'. */
	size_t relations;
	struct fs_task *listener;
	bool listening;
	bool subscribed;
	struct fs_cond attempted;
};

struct device {
	char *path;
	struct link *link;
	/* io.fieldstack.Bus's Device. */
	json_t *json;
	const struct protocol *protocol;
	/* Linked while it stands in DeviceSet. */
	struct fs_list node;
	/* False from a restart of fieldbusd until that has met the device again. */
	bool confirmed;
	unsigned int references;

	/* The cache's. */
	struct fs_map entries;

	/* The watch's. */
	struct fs_list sampled;
	int64_t sampled_us;
	bool streamed;

	/* The relations'. */
	struct publications *publications;

	/* DI's lock: the serial number of the session that took it, and its last use. */
	uint64_t lock_session;
	int64_t lock_used_us;
};

struct plant {
	struct fs_client *bus;
	struct fs_client *packages;
	struct fs_list links;
	struct fs_list devices;
	bool connected;
	/* When fieldbusd was last reached anew. Values from before are void. */
	int64_t connected_us;
};

extern struct plant plant;

/* Follows fieldbusd from now on, also through restarts. It waits a moment for the first list. */
void plant_start(void);

/* Starts a scan of each link that is up. */
void plant_scan_all(void);

/* After all tasks have ended. */
void plant_clear(void);

/* These give only what is listed, and no reference. */
struct link *link_find(const char *name);
struct device *device_find(const char *path);

/* Enters a Device from a reply, which may be ahead of its event. NULL if its link is unknown. */
struct device *device_note(json_t *json);

/* The first takes NULL and gives it back; so does the second take it. */
struct device *device_ref(struct device *device);
void device_unref(struct device *device);
FS_DEFINE_CLEANUP(struct device *, device_unref);

/* Its tag, or else its path. */
const char *device_name(const struct device *device);

/* { "device": its path } */
json_t *device_params(const struct device *device);

/* Scans a link and brings DeviceSet into line. The caller releases *@found, its devices. */
int link_scan(struct link *link, json_t **found, struct fs_error *err);
