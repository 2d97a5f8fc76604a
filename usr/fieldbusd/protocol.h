/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What a protocol gives to io.fieldstack.Bus. Unless noted, each operation runs in a task, may wait
 * and takes a turn per transaction; the core holds the link and the device meanwhile. Arrays and
 * objects are filled with the types of io.fieldstack.Bus.varlink.
 */
#pragma once

#include "fieldbusd/device.h"

/* In rising order of urgency. */
enum health {
	HEALTH_GOOD,
	HEALTH_MAINTENANCE_REQUIRED,
	HEALTH_OUT_OF_SPECIFICATION,
	HEALTH_FUNCTION_CHECK,
	HEALTH_FAILURE,
};

/* One link's part of a scan. */
struct scan {
	struct link *link;
	/* The addresses asked for, or -1 for all that the protocol has. */
	int first, last;
	/* It only looks for a tag that find_tag() missed: unlikely addresses may be left out. */
	bool quick;

	/* The rest is the core's own. */
	struct survey *survey;
	unsigned int done, total;
};

struct protocol {
	/* As in the Link type. */
	const char *name;
	/* The sizes of link->protocol_data and device->data, which start zeroed. */
	size_t link_size;
	size_t device_size;

	/* Optional. After the driver's open() and before its close(). Neither waits. */
	void (*link_up)(struct link *link);
	void (*link_down)(struct link *link);
	/* Optional. Release what the two data areas point to. */
	void (*free_link)(struct link *link);
	void (*free_device)(struct device *device);

	/*
	 * Adds its keys to a Device that has path, link, protocol, address, parent and tag. No
	 * wait.
	 */
	void (*describe)(const struct device *device, json_t *object);

	/* If it succeeds, the core removes the devices in range that it did not report. */
	int (*scan)(struct scan *scan, struct fs_error *err);

	/*
	 * Ask the bus for a device that is not known yet, announce it and give a reference; -ENOENT
	 * if it is not there. @address is what follows the '@'. find_tag() is optional and should
	 * be quick: if no link finds the tag, the core scans for it.
	 */
	int (*find_address)(struct link *link, const char *address, struct device **device,
			    struct fs_error *err);
	int (*find_tag)(struct link *link, const char *tag, struct device **device,
			struct fs_error *err);

	int (*show)(struct device *device, json_t *parameters, struct fs_error *err);
	int (*read)(struct device *device, json_t *variables, struct fs_error *err);
	/* Uses status_add(), and may add the reply's optional keys. */
	int (*status)(struct device *device, json_t *reply, struct fs_error *err);
	/* @names is NULL for all. */
	int (*get)(struct device *device, const json_t *names, json_t *parameters,
		   struct fs_error *err);
	/* The core has checked the write right. Fails with -EINPROGRESS if @confirm is needed. */
	int (*set)(struct device *device, const json_t *values, bool confirm, json_t *changes,
		   struct fs_error *err);

	/*
	 * Optional. A client starts to wait for what @device publishes, or the whole link if that
	 * is NULL. After link_up(), renewing this with the other side is the protocol's job.
	 */
	int (*subscribe)(struct link *link, struct device *device, struct fs_error *err);
};

/* These do not wait. scan_found() includes device_announce(). */
void scan_found(struct scan *scan, struct device *device);
void scan_progress(struct scan *scan, unsigned int done, unsigned int total);

/* Cuts the range asked for to a link's addresses. If none is left, it says so and gives false. */
bool scan_limit(struct scan *scan, int lowest, int highest, int *first, int *last);

/* A device known at @address, which may be DEVICE_NO_ADDRESS, stays listed. */
void scan_problem(struct scan *scan, int address, const char *kind, const char *format, ...)
	fs_printf(4, 5);

/* Appends a Variable, taking over @value, and gives it for further keys. @unit may be NULL. */
json_t *variable_add(json_t *variables, const char *name, json_t *value, const char *unit);

/* Appends a Condition to a Status reply, and raises the reply's health to it. */
void status_add(json_t *reply, enum health health, const char *name, const char *text);
