/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Between channel.c and tls.c. */
#pragma once

#include "hartip/net/channel.h"

/* Writes to the socket. Gives 0 or -errno. */
int hartip_channel_put(struct hartip_channel *channel, const void *data, size_t size);

int hartip_tls_start(struct hartip_channel *channel, bool server, struct fs_error *err);

/*
 * Moves one record from channel->sealed to channel->plain. Gives 1, 0 if there is none, or fails.
 */
int hartip_tls_read(struct hartip_channel *channel, struct fs_error *err);
