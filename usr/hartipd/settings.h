/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* hartipd.conf, with the keys that it names. */
#pragma once

#include "hart/identity.h"
#include "net/network.h"
#include "hartip/net/key.h"
#include "util/settings.h"

#define CHANNELS_PER_CARD 64
#define LINKS_MAX 1024

enum role {
	ROLE_READ,
	ROLE_WRITE
};

struct client {
	/* Also its identity in TLS. */
	char *name;
	enum role role;
	/* Without a key it comes in clear text, and is known by its address alone. */
	char *key_name;
	struct hartip_key key;
	struct fs_strings addresses;
	/* One for each address. None means anywhere. */
	struct fs_network *networks;
};

struct settings {
	struct fs_strings listen;
	char *bus;
	bool clear_text;
	bool anonymous;
	int64_t max_sessions;
	int64_t max_inactivity_us;

	/* Empty for all HART links. */
	struct fs_strings links;
	bool scan;
	char *scan_range;
	int64_t scan_first, scan_last;
	int64_t rescan_us;

	char *tag, *long_tag, *descriptor, *message;
	int64_t manufacturer_id, device_type;
	/* -1 to derive it. */
	int64_t device_id;

	struct client *clients;
	size_t n_clients;
};

/* @path is NULL for the usual file, which may be missing. Errors give file and line. */
int settings_load(const char *path, struct settings **loaded, struct fs_error *err);
void settings_free(struct settings *settings);
FS_DEFINE_CLEANUP(struct settings *, settings_free);

/* The key of an identity, or NULL. */
const struct hartip_key *settings_find_key(const struct settings *settings, const char *identity);

/* Who a peer is, or NULL if it is not admitted. @identity is NULL in clear text. */
const struct client *settings_find_client(const struct settings *settings, const char *identity,
					  const struct fs_endpoint *address);

bool settings_admit_anyone(const struct settings *settings);
