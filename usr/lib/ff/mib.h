/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Reading a VFD's directories, and the lists in the management VFD. Nothing here writes. */
#pragma once

#include "ff/od.h"

/* The longest VFD list that is read. */
#define FF_VFD_LIST_MAX 16

int ff_read_od_header(const struct ff_fms *fms, uint32_t vfd, struct ff_od_header *header,
		      struct fs_error *err);

/* Reads the directory at an index, with its continuation in the following ones. */
int ff_read_directory(const struct ff_fms *fms, uint32_t vfd, uint32_t index,
		      struct ff_directory *directory, struct fs_error *err);

/* Returns the number of entries, unused ones and the management VFD included. */
int ff_read_vfd_list(const struct ff_fms *fms, struct ff_vfd_entry entries[FF_VFD_LIST_MAX],
		     struct fs_error *err);

/*
 * Finds the selector of a server VCR that leads to a block VFD; -ENOENT if the device has none.
 * It asks the management VFD only, so a transport may call it while opening another connection.
 */
int ff_find_server_selector(const struct ff_fms *fms, uint32_t vfd, uint8_t *selector,
			    struct fs_error *err);
