/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The request that the library is serving.
 *
 * open62541 1.4 tells its callbacks little about it: not the service, and for an asynchronous
 * method not even the session. But it decrypts a message in the transport's own buffer, where the
 * header can then be read. If a version did otherwise, no header would be found, and calls would
 * be refused.
 *
 * Each connection hands its messages to the library from a task of its own. So a callback may wait
 * for a device in the services named below, and holds up only what follows on that connection.
 * That cannot be served meanwhile: the library would take the chunk that it is still working on
 * for the start of the next, and call realloc() on it.
 */
#pragma once

#include <open62541/types_generated_handling.h>

#include "util/clock.h"

/* A Read or Browse gives up on devices after this time, or just before its client would. */
#define REQUEST_WAIT_US (10 * FS_SECOND)

struct request {
	/* The connection's serial number, and the client's address. */
	uint64_t connection;
	const char *peer;
	int64_t started_us;
	/* The chunk that is being served, until its header has been read. */
	UA_ByteString chunk;
	/* A first chunk has been read, with this request id. */
	bool begun;
	uint32_t id;
	/*
	 * A chunk of another request came in between, so nothing is known. The connection must end.
	 */
	bool mixed;
	/* The id of the request's binary encoding, or 0 if it is not known. */
	uint32_t service;
	UA_NodeId token;
	/* The client's own number for it, which Cancel goes by. */
	uint32_t handle;
	/* How long the client waits for the answer, or 0. */
	uint32_t timeout_ms;
	/* The encoded request, if it came in one chunk. It is valid while that is being served. */
	UA_ByteString body;
	/* For a Read: values that arrived since then are recent enough. */
	int64_t oldest_us;
	bool prefetched;
	unsigned int prefetches;
	/* For a Write: how far the library has come, and the status of each value, or NULL. */
	size_t next_write;
	UA_StatusCode *written;
};

/* Reads the type and the request header from a first chunk, once it is decrypted. */
void request_parse(struct request *request);
void request_clear(struct request *request);

/* NULL outside of one, as when a monitored item is sampled. */
struct request *request_current(void);

/* @type is an index in UA_TYPES. It takes NULL. */
bool request_is(const struct request *request, unsigned int type);

/*
 * Whether the library holds nothing in this service that could be freed meanwhile: Read, Write,
 * Browse, BrowseNext and TranslateBrowsePathsToNodeIds. False once its time is up, and for NULL.
 */
bool request_may_wait(const struct request *request);

/* Waits for request_wake_all() or the end of the time. False if the request may not wait. */
bool request_wait(struct request *request);
void request_wake_all(void);
