/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A Varlink server. Each call runs in a task of its own, which is cancelled if the client hangs up.
 */
#pragma once

#include <sys/types.h>

#include "ipc/task.h"
#include "util/json.h"
#include "util/registry.h"

#define FS_SERVER_MAX_CONNECTIONS 1000
#define FS_SERVER_MAX_REQUEST (4 << 20)

/* Members of this group may write, as may root and the daemon's own user. */
#define FS_WRITE_GROUP "fieldstack-write"

struct fs_server;
struct fs_call;

struct fs_method {
	const char *name;
	/*
	 * @params has been checked against the interface, so what that requires is there and has
	 * its type. Fills @reply, an empty object, or fails as util/error.h describes.
	 */
	int (*run)(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err);
	/* Refuse a call without "more". */
	bool streams;
};

struct fs_interface {
	/* From FS_IDL(). */
	const char *description;
	/* Ends with a zeroed entry. */
	const struct fs_method *methods;
};

/* Declares fs_idl_a_b_C, the text of the file a.b.C.varlink. */
#define FS_IDL(name) extern const char fs_idl_##name[]

/* A server offers what its program has registered: FS_REGISTER(interfaces, my_interface); */
FS_REGISTRY_DECLARE(interfaces, struct fs_interface);

struct fs_server *fs_server_new(const char *product);

/* Hangs up on all clients, waits for their calls to end, and removes the sockets that it made. */
void fs_server_free(struct fs_server *server);
FS_DEFINE_CLEANUP(struct fs_server *, fs_server_free);

/*
 * @address is a socket path, or "fd:N" for a door: one end of a SOCK_SEQPACKET pair, through which
 * the starter of a private daemon passes connections. When a door closes, the process gets SIGTERM.
 */
int fs_server_listen(struct fs_server *server, const char *address, struct fs_error *err);

/* Takes over a listening socket. */
void fs_server_adopt(struct fs_server *server, int fd);

/* The call that this task serves, or NULL. */
struct fs_call *fs_call_current(void);

bool fs_call_wants_more(const struct fs_call *call);

/*
 * Sends a reply that others will follow, and takes over @reply; without "more" it is dropped.
 * Waits while the client is slow. Gives 0 or -ECANCELED.
 */
int fs_call_send(struct fs_call *call, json_t *reply);

/* An object that goes out as "details" if the call fails. */
json_t *fs_call_details(struct fs_call *call);

/* A descriptor that came with the call and is closed after it, or -1. */
int fs_call_fd(const struct fs_call *call, size_t index);

/* Fails with -EACCES unless the peer may write and the call's "read_only" is unset. */
int fs_call_check_write(struct fs_call *call, struct fs_error *err);

/* Who asks, for logs: the peer, and the call's "user". Valid as long as the call. */
const char *fs_call_actor(struct fs_call *call);

/* The same for all calls of one connection, and never 0. */
uint64_t fs_call_connection(const struct fs_call *call);

/*
 * Keeps @data with the connection, under any unique address as @key. @release, which must not wait,
 * gets it when it is replaced or after the connection's last call.
 */
void fs_call_attach(struct fs_call *call, const void *key, void *data, void (*release)(void *data));
void *fs_call_attached(const struct fs_call *call, const void *key);
