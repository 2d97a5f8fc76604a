/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The values of one device, over a shared model. With a transport, values are read when they are
 * first needed and then kept; without one, the instance is an offline parameter set. An instance is
 * cheap to make, and belongs to one task at a time.
 *
 * A parameter is known by its id, a small number. Its name is that of its VARIABLE, "array[3]" for
 * an element, and "TAG.PARAMETER" or "TAG.PARAMETER.MEMBER" in a block.
 *
 * Values are JSON as users see them: scaled numbers, text, dates as text, octets in hex, and null
 * for NaN. Input may also be text as a person types it, such as "0x10" or an enumerator's label.
 * JSON results are new references, and JSON arguments are borrowed.
 *
 * Errors: -ENOENT unknown name, -EINVAL or -ERANGE bad value, -EROFS read-only or not valid at
 * present, -ENODATA no value, -EREMOTEIO refused by the device, -ELOOP circular reference or a
 * limit reached, -EDOM division by zero, -ENOSYS missing built-in, -ECONNABORTED aborted method,
 * and whatever the transport returns.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "model/model.h"

#define MODEL_DATA_MAX 1500
#define MODEL_REASON_SIZE 128

struct model_instance;

/* A block of a device. Strings are copied. dd_item and profile are 0 if unknown. */
struct model_block {
	const char *tag;
	/* "resource", "transducer", "AI" and so on; or NULL. */
	const char *kind;
	int vfd;
	uint32_t dd_item;
	uint32_t profile;
};

struct model_reply {
	/* HART: the two status bytes, then the data. */
	uint8_t data[MODEL_DATA_MAX];
	size_t size;
	/* HART: whether the response code is an error by the common rules, and its usual words. */
	bool refused;
	char reason[MODEL_REASON_SIZE];
};

/* An object of a block: the index is relative to the block, and sub-index 0 is the whole. */
struct model_address {
	const struct model_block *block;
	unsigned int index;
	unsigned int sub_index;
};

/* All calls are synchronous and may yield. A device's refusal is a reply, not an error. */
struct model_transport {
	int (*hart)(void *context, unsigned int command, const uint8_t *data, size_t size,
		    struct model_reply *reply, struct fs_error *err);
	int (*ff_read)(void *context, const struct model_address *address,
		       struct model_reply *reply, struct fs_error *err);
	int (*ff_write)(void *context, const struct model_address *address, const uint8_t *data,
			size_t size, struct model_reply *reply, struct fs_error *err);
	/* Optional. model_write() asks it about each HART command before it sends the first. */
	int (*permit)(void *context, unsigned int command, const char *name, struct fs_error *err);
};

enum model_prompt_kind {
	MODEL_PROMPT_MESSAGE,
	MODEL_PROMPT_ACKNOWLEDGE,
	/* The answer is the position of one of the options, from 0. */
	MODEL_PROMPT_SELECT,
	MODEL_PROMPT_VALUE,
};

struct model_prompt {
	enum model_prompt_kind kind;
	const char *text;
	/* SELECT: an array of strings. */
	json_t *options;
	/* VALUE: the present value or NULL, and for a parameter what model_describe() gives. */
	json_t *value;
	json_t *parameter;
	/* Why the previous answer was not taken, or NULL. */
	const char *problem;
};

/* What methods and actions need from the program. Any call may be NULL. */
struct model_host {
	/* Waits, or with 0 lets other tasks run. A daemon must have this. */
	int (*pause)(void *context, uint32_t duration_ms);
	/* Without it, messages and acknowledgements pass, and a question aborts the method. */
	int (*prompt)(void *context, const struct model_prompt *prompt, json_t **answer,
		      struct fs_error *err);
	/* Abort methods begin or end. They should reach the device even if the user is gone. */
	void (*aborting)(void *context, bool begins);
};

/* Whether an error concerns one value only, so that work on others can go on. */
bool model_is_local_error(int error);

/* Takes a reference to the model. */
struct model_instance *model_instance_new(struct model *model);
void model_instance_free(struct model_instance *instance);

void model_set_transport(struct model_instance *instance, const struct model_transport *transport,
			 void *context);
void model_set_host(struct model_instance *instance, const struct model_host *host, void *context);
/* "de" and the like. Texts without that language come in English. */
void model_set_language(struct model_instance *instance, const char *language);

/* Adds the parameters of a device's block. -ENOENT if no BLOCK item fits it. */
int model_add_block(struct model_instance *instance, const struct model_block *block);
/* Adds one block for each BLOCK item, with the item's name as its tag. */
void model_add_default_blocks(struct model_instance *instance);

/* The name of the BLOCK item behind a block that was added, or NULL. */
const char *model_block_item(struct model_instance *instance, const char *tag);

/* The id after @id, in the order of the description. Start with -1; the end is -1 too. */
int model_next(struct model_instance *instance, int id);
/* The id, or -ENOENT with suggestions. Letter case matters only where it tells two names apart. */
int model_find(struct model_instance *instance, const char *name, struct fs_error *err);
/* The members of the record, array or block @name, or none. The caller frees the array. */
int *model_find_members(struct model_instance *instance, const char *name, size_t *count);
/* Valid as long as the instance. */
const char *model_name(struct model_instance *instance, int id);

/* A Parameter of io.fieldstack.Device. Unless @read, what depends on unread values is left out. */
json_t *model_describe(struct model_instance *instance, int id, bool read);
/* The error of the transport that left the last call's result incomplete, or 0. */
int model_transport_failure(struct model_instance *instance, struct fs_error *err);
/* 1 if it is valid at present and its HANDLING allows reading, 0 if not, or an error. */
int model_is_readable(struct model_instance *instance, int id, struct fs_error *err);
/* Whether it belongs in a parameter set: valid, writable, and neither LOCAL nor DYNAMIC. */
bool model_is_setting(struct model_instance *instance, int id);
/* Whether the description says how to read it from a device, or to write it. */
bool model_can_read(struct model_instance *instance, int id);
bool model_can_write(struct model_instance *instance, int id);

/*
 * Reads those that are not known yet and their units, in the fewest transactions. It goes on past a
 * refusal, and fails only with the transport; model_get() then tells why a value is missing.
 */
int model_fetch(struct model_instance *instance, const int *ids, size_t count,
		struct fs_error *err);
/* Offline, a parameter that has been given no value has its default. */
int model_get(struct model_instance *instance, int id, json_t **value, struct fs_error *err);
/* The same as a Variable of io.fieldstack.Bus, with label, unit and text. */
int model_get_variable(struct model_instance *instance, int id, json_t **variable,
		       struct fs_error *err);
/* DEFAULT_VALUE or INITIAL_VALUE; -ENODATA if the description has neither. */
int model_get_default(struct model_instance *instance, int id, json_t **value,
		      struct fs_error *err);

/* Stores a value that fits the type, with no other check, action or traffic. */
int model_put(struct model_instance *instance, int id, const json_t *value, struct fs_error *err);

/*
 * Edits offline: checks the value, and runs the PRE_EDIT and POST_EDIT actions and the REFRESH
 * actions of its dependents. It converts no units itself. All or nothing is kept. @changes, unless
 * NULL, gets a Change of io.fieldstack.Bus for the parameter and for whatever the actions assigned.
 */
int model_edit(struct model_instance *instance, int id, const json_t *value, json_t **changes,
	       struct fs_error *err);

enum {
	/* Check everything, reading what that takes, and write nothing. */
	MODEL_WRITE_DRY_RUN = 1 << 0,
	/* The values have been edited already, so the edit actions do not run. */
	MODEL_WRITE_DOWNLOAD = 1 << 1,
};

/*
 * Checks all @values, an array of { name, value }, and then writes them in dependency order. The
 * other fields of a write keep the device's values. @changes gets a Change of io.fieldstack.Bus for
 * each parameter that was written, in that order, also if a later one fails.
 */
int model_write(struct model_instance *instance, const json_t *values, unsigned int flags,
		json_t **changes, struct fs_error *err);

/* The parameter that holds the unit of @id, or -1. */
int model_unit_of(struct model_instance *instance, int id);

enum model_relation {
	MODEL_RELATION_UNIT = 1 << 0,
	MODEL_RELATION_REFRESH = 1 << 1,
	MODEL_RELATION_WRITE_AS_ONE = 1 << 2,
	/* Those by which a write changes other values. */
	MODEL_RELATION_CHANGES = MODEL_RELATION_UNIT | MODEL_RELATION_REFRESH,
};

/* What depends on @id through any of @relations, each once. The caller frees the array. */
int *model_dependents(struct model_instance *instance, int id, unsigned int relations,
		      size_t *count);
/* Sorts so that each comes after those that its unit, refresh, validity or range depends on. */
void model_order(struct model_instance *instance, int *ids, size_t count);

/* The values of LOCAL variables by name, to carry them over to another instance. */
json_t *model_save_locals(struct model_instance *instance);
void model_load_locals(struct model_instance *instance, json_t *locals);

/* A Menu of io.fieldstack.Device. Without a name, it lists the root menus. */
int model_menu(struct model_instance *instance, const char *name, bool read, json_t **result,
	       struct fs_error *err);
/* Every Menu that the root menus lead to, and every Method. Nothing is read. */
json_t *model_menus(struct model_instance *instance);
json_t *model_methods(struct model_instance *instance);

/*
 * Reads the diagnostic bits, and gives a Condition of io.fieldstack.Bus for each that is set. One
 * from HART command 48 also has "byte" and "bit", its place in the data. "health" is null where the
 * description does not class the bit.
 */
int model_conditions(struct model_instance *instance, json_t **result, struct fs_error *err);

/* Runs a method, and its abort methods if it does not reach its end. */
int model_run(struct model_instance *instance, const char *method, struct fs_error *err);
