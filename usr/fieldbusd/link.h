/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Links, and the drivers that open them. */
#pragma once

#include "fieldbusd/spec.h"
#include "ipc/task.h"
#include "util/map.h"
#include "util/registry.h"
#include "util/settings.h"

/* Requests that may wait for one link. */
#define LINK_MAX_WAITING 1024

struct link;
struct protocol;

struct link_driver {
	/* As in the Link type of io.fieldstack.Bus. */
	const char *transport;
	/* The form of its specs, such as "hse://HOST", to offer after a mistake. */
	const char *usage;
	const struct protocol *protocol;
	/* Whatever that protocol asks of its transports. */
	const void *operations;

	/* 0 if the spec is not for this driver. The highest number wins; "any tty" is 1. */
	int (*match)(const struct link_spec *spec);

	/* link->data has this size. Before open(), the spec's options fill it through @settings. */
	size_t size;
	const struct fs_setting *settings;
	/* Optional. Judges the spec and the options without touching anything: --check-config. */
	int (*check)(struct link *link, struct fs_error *err);

	/*
	 * Runs in the link's task and may wait. If it fails it leaves nothing open; the link is
	 * then down with that message, and is tried again later and whenever a request comes.
	 */
	int (*open)(struct link *link, struct fs_error *err);
	/*
	 * After a successful open(), when the link breaks or is removed; in the same task,
	 * shielded. It must make waiting requests fail. link->data stays as long as anyone holds
	 * the link.
	 */
	void (*close)(struct link *link);

	/* Optional, on an open link, and without waiting. Adds to the two objects. */
	void (*describe)(struct link *link, json_t *settings, json_t *counters);
	/* Optional, on an open link: link->monitors has become zero or non-zero. */
	void (*monitors_changed)(struct link *link);
};

FS_REGISTRY_DECLARE(link_drivers, struct link_driver);

/* A source of links that nobody configured, such as the kernel's. */
struct link_source {
	/* Called unless discovery is off. It uses link_add() and link_remove(). */
	void (*start)(void);
	void (*stop)(void);
};

FS_REGISTRY_DECLARE(link_sources, struct link_source);

enum link_state {
	LINK_CONNECTING,
	LINK_UP,
	LINK_DOWN,
};

enum link_origin {
	LINK_FROM_COMMAND_LINE,
	LINK_FROM_SETTINGS,
	LINK_DISCOVERED,
};

struct link {
	struct link_spec spec;
	const char *name;
	const struct link_driver *driver;
	const struct protocol *protocol;
	void *data;
	void *protocol_data;

	/* How many requests may be under way at once: 1, unless open() raises it. */
	unsigned int window;
	/* A driver's or protocol's background work. Cancelled and awaited before close(). */
	struct fs_group tasks;
	/* struct device, in the order found. */
	struct fs_list devices;
	/* Changes of several steps that are under way. A reload leaves the link alone meanwhile. */
	unsigned int changing;
	/* Clients of Monitor that cover this link. */
	unsigned int monitors;

	enum link_origin origin;
	enum link_state state;
	/* Why it is down. */
	char *problem;
	bool removed;

	/* The rest is the core's own. */
	struct fs_list node;
	unsigned int references;
	struct fs_map devices_by_key;
	struct fs_cond state_changed;
	unsigned int n_devices;
	struct fs_task *task;
	struct fs_cond supervisor;
	bool reopen;
	int64_t opened_us;
	struct fs_mutex surveying;
	int64_t scanned_us;
	struct fs_list waiting;
	unsigned int n_waiting;
	unsigned int turns;
	uint64_t reserved_for;
	ev_timer reservation;
};

/* struct link, by node, in the order added. Hold a reference to use one across a wait. */
extern struct fs_list links;

/* Makes a link that is not yet open or listed, and takes over @spec's content even on failure. */
int link_new(struct link_spec *spec, enum link_origin origin, struct link **link,
	     struct fs_error *err);

/* Lists a new link and starts to open it. -EEXIST if its name or its device is taken. */
int link_start(struct link *link, struct fs_error *err);

/* Both steps, from the text of a spec. */
int link_add(const char *text, enum link_origin origin, struct fs_error *err);

/* Unlists a link and its devices, and has it closed. Does not wait. */
void link_remove(struct link *link);

struct link *link_ref(struct link *link);
void link_unref(struct link *link);
FS_DEFINE_CLEANUP(struct link *, link_unref);

/* By name or by spec, without a reference; NULL if there is none. */
struct link *link_find(const char *name);

/* The same with a reference, or -ENOENT with the names that there are. */
int link_get(const char *name, struct link **link, struct fs_error *err);

/* A driver reports that an open link has failed. It will be closed, and opened again. */
void link_break(struct link *link, const char *format, ...) fs_printf(2, 3);

/* Waits until the link is open. Fails with -ENOLINK and the reason if it cannot be. */
int link_wait_up(struct link *link, struct fs_error *err);

/*
 * Each bus transaction stands between these two. Turns go in the order asked for, and since a
 * client makes one call at a time, none can crowd out another. Includes link_wait_up().
 */
int link_take_turn(struct link *link, struct fs_error *err);
void link_end_turn(struct link *link);

/* Goes before all who wait, and through a reservation: only to leave a device in a safe state. */
int link_take_urgent_turn(struct link *link, struct fs_error *err);

json_t *link_to_json(struct link *link);
