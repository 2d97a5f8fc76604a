/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The simulator's core. A plant file is a list of sections "[KIND NAME]". Each kind turns its
 * sections into objects, which live on libev's default loop and take lines from the control socket.
 */
#pragma once

#include <ev.h>
#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"
#include "util/registry.h"

struct sim_object;
struct sim_section;

struct sim_kind {
	const char *name;
	/*
	 * Builds one object and passes it to sim_add(). Sections are taken in the order of the
	 * file. One with "count = N" comes N times, with {n}, {n+100} or {n:04} in its name and
	 * values replaced by 1 to N. A key that create() did not ask for is refused afterwards.
	 * The core puts the file and line in front of an error.
	 */
	int (*create)(struct sim_section *section, struct fs_error *err);
};

/* SIM_KIND(hart_loop) = { .name = "hart-loop", .create = loop_create }; */
#define SIM_KIND(id)                                \
	static const struct sim_kind sim_kind_##id; \
	FS_REGISTER(sim_kinds, sim_kind_##id);      \
	static const struct sim_kind sim_kind_##id

FS_REGISTRY_DECLARE(sim_kinds, struct sim_kind);

#define SIM_ARGS_MAX 64

/* A line "OBJECT VERB ARGUMENT..." from the control socket. */
struct sim_request {
	int argc;
	char **argv;
	/* The object that goes back to the client; a verb adds what it has to report. */
	json_t *reply;
};

struct sim_verb {
	const char *name;
	/* For error messages: "KIND [COUNT]". */
	const char *usage;
	int min_args;
	int max_args;
	int (*run)(struct sim_object *object, struct sim_request *request, struct fs_error *err);
};

struct sim_object_ops {
	/* Optional. Called in the order of the file, once every section has been read. */
	int (*start)(struct sim_object *object, struct fs_error *err);
	/* Called in reverse order, whether or not the object was started. */
	void (*free)(struct sim_object *object);
	/* Optional. Ends with an entry that has no name. */
	const struct sim_verb *verbs;
};

/* Embedded in whatever a kind builds. The core fills it in and owns the strings. */
struct sim_object {
	const struct sim_object_ops *ops;
	char *name;
	char *spec;
};

typedef int sim_set_fn(struct sim_object *object, const char *key, const char *value,
		       struct fs_error *err);

/* For a verb "set KEY=VALUE...": passes each argument to set, with the key as a file gives it. */
int sim_assign(struct sim_object *object, struct sim_request *request, sim_set_fn *set,
	       struct fs_error *err);

/* Names the object after the section and hands it to the core, which frees it even on failure. */
void sim_add(struct sim_section *section, struct sim_object *object,
	     const struct sim_object_ops *ops);

/* Makes the object a link: "NAME=SPEC" is printed once all objects have started. */
void sim_announce(struct sim_object *object, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Finds an object of an earlier section. Compare its ops to learn what it is. */
struct sim_object *sim_find(const char *name);

/* The latest object with these ops, or NULL: the default for a key such as "link". */
struct sim_object *sim_latest(const struct sim_object_ops *ops);

/* False with --unpaced. */
bool sim_paced(void);

/* Monotonic time since the plant started. */
uint64_t sim_now_us(void);

/* Reports a failure at run time, such as a tty that went away, and ends with status 1. */
void sim_abort(const char *format, ...) __attribute__((format(printf, 1, 2)));

/*
 * Reading a section; its strings last until create() returns. Keys are in lower case, with '_'.
 * A getter that meets a bad value returns the fallback and notes the first such error, which
 * fails the plant when create() returns. So a kind reads its keys without checking each.
 */
const char *sim_name(const struct sim_section *section);
const char *sim_text(struct sim_section *section, const char *key, const char *fallback);
int64_t sim_int(struct sim_section *section, const char *key, int64_t min, int64_t max,
		int64_t fallback);
bool sim_bool(struct sim_section *section, const char *key, bool fallback);
/* A duration with its unit, such as "20ms". */
uint64_t sim_duration_us(struct sim_section *section, const char *key, uint64_t fallback_us);
/* Returns an index into choices, which ends with NULL. */
int sim_choice(struct sim_section *section, const char *key, const char *const *choices,
	       int fallback);

/*
 * Steps through the keys that start with prefix, such as "variable.", in the order of the file;
 * *cursor starts at 0. A key may come more than once. *suffix is the rest of the key.
 */
bool sim_next(struct sim_section *section, const char *prefix, size_t *cursor, const char **suffix,
	      const char **value);

/* Passes each key that has not been read yet to set, in the order of the file. */
void sim_apply(struct sim_section *section, struct sim_object *object, sim_set_fn *set);

/* Notes an error as the getters do, at the line of the key last read. Returns -EINVAL. */
int sim_reject(struct sim_section *section, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
