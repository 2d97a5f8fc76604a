/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What a private daemon borrows from the service: its packages and offline sets, for reading. They
 * come through its socket, since only the service can open its state folder. For tasks.
 */
#pragma once

#include "util/json.h"

#define SERVICE_CHANGE_ADVICE "change it without --link, --package and --bus"

/* For main(). Without an address, nothing is borrowed. */
void service_start(const char *address);
void service_stop(void);

/* Appends each Package of the service that @packages lacks, or each of those that has @key. */
void service_add_packages(const char *key, json_t *packages);

/* Whether a Package has come from there. */
bool service_owns(const json_t *package);

/* Gives a new descriptor of a copy of its file. */
int service_open(const json_t *package, struct fs_error *err);

/* Appends each ParameterSet of the service whose name @sets lacks. */
void service_add_sets(json_t *sets);

/* The stored form of one of them. Fails with -ENOENT if there is none. */
int service_read_set(const char *name, json_t **record, struct fs_error *err);
