/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* All packages at hand: those of --package, the store's and the service's. For tasks. */
#pragma once

#include "fdi/package.h"
#include "model/model.h"

/* An array of Package: those that @name fits, the newest last, or with NULL all by name. */
int shelf_list(const char *name, json_t **packages, struct fs_error *err);

/*
 * The Package named as "ID", "ID@VERSION", by a device type or by its file: a given one, else the
 * newest. With a @name of NULL, the only one given.
 */
int shelf_pick(const char *name, json_t **package, struct fs_error *err);

struct shelf_match {
	/* The Package and the Choice; NULL if none fits. */
	json_t *package, *choice;
	json_t *candidates;
	char *reason;
};

/* For a Device of io.fieldstack.Bus. A miss is no failure. */
int shelf_match(const json_t *device, struct shelf_match *match, struct fs_error *err);
void shelf_match_clear(struct shelf_match *match);

/* Gives a new descriptor of the package's file. For a bare file it fails, and lends its model. */
int shelf_open(const json_t *package, struct model **bare, struct fs_error *err);

/* fdi_package_open(), and for an installed @summary store_check(). It suits any thread. */
int shelf_read(const json_t *summary, int fd, const char *trust, struct fdi_package **package,
	       struct fs_error *err);
