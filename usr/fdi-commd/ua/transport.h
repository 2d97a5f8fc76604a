/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The library's TCP connection manager, with a task for each connection. See ua/request.h. */
#pragma once

#include <open62541/plugin/eventloop.h>

#include "util/settings.h"

#define TRANSPORT_CONNECTIONS_MAX 256
#define TRANSPORT_CHUNK_MAX (64 << 10)
#define TRANSPORT_REQUEST_MAX (1 << 20)

struct request;

/*
 * Listens on these URLs, and no longer on those of an earlier call. Port 0 takes a free one.
 * Connections stay. After a failure, some of the URLs are served.
 */
int transport_listen(const struct fs_strings *wanted, struct fs_error *err);

/* Takes over a listening socket. */
int transport_adopt(int fd, struct fs_error *err);

/* Where clients reach the sockets. Valid until the next call. */
const struct fs_strings *transport_urls(void);

/* Offers the manager to the server that is about to start on @loop. */
void transport_register(UA_EventLoop *loop);

/* @served is called after each chunk, while its request is still the current one. */
void transport_observe(void (*served)(const struct request *request));

/* Lets clients in on each socket that is new, once the server has started. */
void transport_accept(void);

/* Closes all sockets, and waits until the library has been told. */
void transport_stop(void);

/* Whether a connection is in the middle of a request. */
bool transport_is_busy(uint64_t serial);

void transport_close(uint64_t serial);

/* From now on the connection may be silent for as long as its secure channel lasts. */
void transport_keep(uint64_t serial);
