/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Where things are when nobody says. The caller frees each result. */
#pragma once

#define FS_SERVICE_BUS "bus"
#define FS_SERVICE_PACKAGES "packages"

/* Where a daemon listens: under /run/fieldstack for root, and else in the user's runtime folder. */
char *fs_own_socket_path(const char *service);

/*
 * Where a client connects: $FIELDSTACK_BUS or $FIELDSTACK_PACKAGES, else the user's own daemon if
 * its socket is there, else the system's.
 */
char *fs_find_socket_path(const char *service);

/*
 * A daemon's state folder, which may not exist yet: $FIELDSTACK_STATE/NAME, else systemd's
 * $STATE_DIRECTORY, else fieldstack/NAME in the user's state folder.
 */
char *fs_state_path(const char *name);

/*
 * The file of a secret: @name itself if it has a slash, else that systemd credential, else
 * keys/PROGRAM/NAME in the settings folder.
 */
char *fs_credential_path(const char *name);

/* A program of this suite: beside the running one, else where it is installed. NULL if neither. */
char *fs_program_path(const char *name);
