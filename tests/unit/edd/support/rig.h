/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A test rig: descriptions from memory, a scripted device and a scripted user. */
#pragma once

#include "edd/edd.h"
#include "model/instance.h"
#include "unit/test.h"
#include "util/json.h"

#define STRINGS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* The two status bytes, and macros for one-line commands. */
#define HART_PRELUDE                                                                      \
	"VARIABLE rc { TYPE UNSIGNED_INTEGER; } VARIABLE ds { TYPE UNSIGNED_INTEGER; }\n" \
	"#define READS(n, ...) COMMAND c##n { NUMBER n; OPERATION READ; TRANSACTION { "   \
	"REQUEST {} REPLY { rc, ds, __VA_ARGS__ } } }\n"                                  \
	"#define WRITES(n, ...) COMMAND c##n { NUMBER n; OPERATION WRITE; TRANSACTION { " \
	"REQUEST { __VA_ARGS__ } REPLY { rc, ds, __VA_ARGS__ } } }\n"                     \
	"#define BYTE(name) VARIABLE name { TYPE UNSIGNED_INTEGER; }\n"

struct rig {
	struct model_instance *in;
	struct fs_error err;
	/* Names and texts of the files beside main.ddl. */
	const char *const *files;
	struct edd_options options;
	json_t *report;
	/* Exchanges that are still to come, and answers likewise. */
	const char *const *script;
	const char *const *answers;
	struct fs_buf log, text;
	unsigned int pauses;
	/* A command that is not permitted, unless it is 0. */
	unsigned int forbidden;
};

extern struct rig rig;

int rig_teardown(void **state);
#define RIG_TEST(function) cmocka_unit_test_teardown(function, rig_teardown)

/* Compiles @source as main.ddl. On success, rig.in is an offline instance of it. */
int try_compile(const char *source);
void compile(const char *source);
/* Every diagnostic, a line each. */
const char *diagnostics(void);
void assert_refused(const char *source, const char *message);

/*
 * Puts the instance online. Each request must match the next line of @script: "COMMAND:HEX>HEX"
 * with the status bytes in the reply, or for a block "TAG/INDEX.SUB>HEX" and "TAG/INDEX.SUB:HEX>".
 * A reply of "!" is a refusal, and "?" is silence.
 */
void go_online(const char *const *script);
void assert_script_done(void);

int id_of(const char *name);
/* These give JSON or other text that lasts until the next call, or "error: " and the message. */
const char *text_of(json_t *taken);
const char *get(const char *name);
const char *described(const char *name, const char *key);
/* Takes "name=value" texts, and gives the changes as "name:old>new ...". */
const char *set(const char *const *assignments, unsigned int flags);
const char *edit(const char *name, const char *value);
/* Gives what the method said, with '|' after each message. */
const char *run(const char *method);
