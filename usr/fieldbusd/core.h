/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the files of fieldbusd's core share, and no driver or protocol needs. */
#pragma once

#include "fieldbusd/protocol.h"
#include "ipc/server.h"

/* turn.c */
void link_fail_waiting(struct link *link);
int bus_reserve(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int bus_release(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);

/* link.c. The first fails with -ENOLINK and the reason. */
int link_refuse(const struct link *link, struct fs_error *err);

/* Lets the links finish what a departed client left, such as a loop test, and removes them. */
void links_remove_all(void);

/* With a NULL @key it checks only that some driver takes the spec. */
int link_check_option(const struct link_spec *spec, const char *key, const char *value,
		      struct fs_error *err);

/* device.c. Each call gives a higher number, for device->seen. */
uint64_t device_clock(void);

/* Appends the links' devices in the order of a tree. @only may be NULL for all links. */
void devices_to_json(const struct link *only, json_t *array);
void devices_sort(struct device **devices, size_t count);

/* scan.c */
struct survey_request {
	/* NULL for all links. */
	struct link *link;
	int first, last;
	/* Gets the findings as they come, or is NULL. */
	struct fs_call *call;
};

/* Reads "first" and "last". */
int survey_read_range(const json_t *params, struct survey_request *request, struct fs_error *err);

/* Sets "devices" and "problems" in @reply. A link that fails is a problem, and no error. */
int survey_run(const struct survey_request *request, json_t *reply, struct fs_error *err);

/* Looks at one link's likely addresses, unless that was done a moment ago. Unlists nothing. */
int survey_quickly(struct link *link, struct fs_error *err);

/* publish.c. The objects may be NULL. */
void publish_event(const char *kind, struct link *link, json_t *device, json_t *problem);
bool publish_wants_events(void);
json_t *problem_to_json(const struct link *link, int address, const char *kind,
			const char *message);
void publish_link_added(struct link *link);
void publish_link_up(struct link *link);
void publish_link_removed(struct link *link);
int bus_subscribe(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int bus_monitor(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int bus_events(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);

/* watch.c */
int bus_watch(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);

/* topology.c */
int bus_topology(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int bus_save_topology(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int bus_saved_topology(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
int bus_diff_topology(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);

/* difference.c. Gives an array of Difference between two arrays of Device. */
json_t *topology_compare(const json_t *saved, const json_t *found);

/* methods.c */
json_t *links_to_json(void);

/* Hands back to the system what a long list of devices took, once the reply has gone. */
void trim_memory_soon(void);

/* settings.c. @path may be NULL for the usual file. A failure changes nothing. */
int settings_check(const char *path, struct fs_error *err);
int settings_apply(const char *path, struct fs_error *err);
void settings_stop_discovery(void);
