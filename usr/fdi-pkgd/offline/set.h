/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A parameter set and its file, offline/NAME.json below the state folder. For tasks. */
#pragma once

#include "fdi-pkgd/description.h"
#include "model/instance.h"

struct offline_set {
	/* What is stored. */
	json_t *record;
	/* It is the service's, and cannot be saved. */
	bool borrowed;
	/*
	 * The record's values by name. Read-only ones are among them, since limits and conditions
	 * depend on those. A parameter that is not here has no value, whatever its default.
	 */
	json_t *values;
	struct description *description;
	struct model_instance *instance;
};

/* Makes an empty set, with the blocks of a Device or else the description's own. */
int offline_set_new(const char *name, const json_t *device, const char *package,
		    const char *device_type, struct offline_set *set, struct fs_error *err);

/* The first fills in the record alone. */
int offline_set_read(const char *name, struct offline_set *set, struct fs_error *err);
int offline_set_load(const char *name, struct offline_set *set, struct fs_error *err);
void offline_set_clear(struct offline_set *set);

/* Its ParameterSet of io.fieldstack.Offline. */
json_t *offline_set_summary(const struct offline_set *set);

/* Whether it has a value for a parameter, and whether a parameter is one to download. */
bool offline_set_has(const struct offline_set *set, int id);
bool offline_is_setting(const struct offline_set *set, int id);

/* Records the value that @from has for a parameter. */
int offline_set_keep(struct offline_set *set, struct model_instance *from, int id,
		     struct fs_error *err);

/* Waits until no other call or daemon changes a set. Closing the descriptor ends that. */
int offline_lock(struct fs_error *err);

/* With the lock held. Without @replace, the first fails with -EEXIST if the set is there. */
int offline_set_save(struct offline_set *set, bool replace, struct fs_error *err);
int offline_remove(const char *name, struct fs_error *err);

/* Appends each ParameterSet, and a note for each file that cannot be read. */
int offline_list(json_t *sets, json_t *notes, struct fs_error *err);

void offline_note(json_t *notes, const char *format, ...) fs_printf(2, 3);
