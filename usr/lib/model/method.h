/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The method interpreter, and what its built-ins share. */
#pragma once

#include "model/state.h"

#define MODEL_CALLS_MAX 32
#define MODEL_LOCAL_VALUES_MAX 65536
#define MODEL_DIMENSIONS_MAX 4
#define MODEL_ABORT_METHODS_MAX 20

/* What the built-ins that can fail give. */
enum {
	BI_SUCCESS = 0,
	BI_ERROR = -1,
	BI_ABORT = -2,
	BI_NO_DEVICE = -3,
	BI_COMM_ERR = -4,
};

struct model_local {
	const struct model_symbol *symbol;
	enum model_c_type type;
	unsigned int n_dimensions;
	size_t dimensions[MODEL_DIMENSIONS_MAX];
	size_t count;
	struct model_value *values;
	/* The values belong to a caller. */
	bool borrowed;
};

struct model_frame {
	struct model_local **locals;
	size_t n_locals;
	struct model_value result;
};

enum model_reaction {
	REACT_DEFAULT,
	REACT_ABORT,
	REACT_IGNORE,
	REACT_RETRY
};

/* How a method wants the outcome of a HART command dealt with. */
struct model_reactions {
	uint8_t response_code[256];
	uint8_t device_status[8];
	uint8_t comm_error;
	uint8_t no_device;
};

/* One method or action, with all that it calls. */
struct model_run {
	struct model_target abort_methods[MODEL_ABORT_METHODS_MAX];
	size_t n_abort_methods;
	/* Its abort methods have begun, so that their list stays as it is. */
	bool aborting;
	unsigned int calls;
	size_t local_values;
	/* The second set is for the built-ins that send a command without decoding its status. */
	struct model_reactions reactions[2];
	/* Fieldbus: a refusal is a built-in's result, and does not abort the method. */
	bool refusal_fails;
	bool save_values, send_on_exit;
	/* The message already has a place in the source. */
	bool placed;
};

/* local.c */
const struct model_local *model_find_local(const struct model_scope *scope,
					   const struct model_symbol *symbol);
/* Takes a subscript for each dimension from *@step, and leaves it at what follows. */
int model_local_element(struct model_scope *scope, const struct model_local *local,
			const struct model_node **step, struct model_value **element);
int model_local_get(struct model_scope *scope, const struct model_local *local,
		    const struct model_node *step, struct model_value *value);
int model_local_set(struct model_scope *scope, const struct model_local *local,
		    const struct model_node *step, struct model_value value);
int model_declare(struct model_scope *scope, const struct model_node *declaration);
/* Adds a parameter to @frame, with the value of @argument in @caller. */
int model_pass(struct model_scope *caller, struct model_frame *frame,
	       const struct model_node *parameter, const struct model_node *argument);
/* Drops all but the first @count locals. */
void model_drop_locals(struct model_instance *in, struct model_frame *frame, size_t count);
/* The local array that @argument names, or NULL. */
const struct model_local *model_array_argument(struct model_scope *scope,
					       const struct model_node *argument);

/* statement.c */
int model_execute(struct model_scope *scope, const struct model_node *definition);

/* method.c */
int model_call_method(struct model_scope *scope, const struct model_target *method,
		      const struct model_node *arguments, struct model_value *result);

/* menu.c */
int model_find_item(struct model_instance *in, const char *name, enum model_item_kind kind,
		    struct model_target *target);

/* One call of a built-in. Arguments are evaluated as it asks for them. */
struct model_call {
	struct model_scope *scope;
	struct model_instance *in;
	const char *name;
	int variant;
	const struct model_node *arguments[8];
	size_t count;
	struct model_value result;
};

struct model_builtin {
	const char *name;
	/* How many arguments it needs. */
	uint8_t count;
	int (*run)(struct model_call *call);
	int variant;
};

/* Each ends with a zeroed entry. */
extern const struct model_builtin model_dialog_builtins[], model_device_builtins[];

/* builtin.c */
int model_call_builtin(struct model_scope *scope, const char *name,
		       const struct model_node *arguments, struct model_value *result);
int model_integer_argument(struct model_call *call, size_t at, int64_t *value);
int model_real_argument(struct model_call *call, size_t at, double *real);
int model_text_argument(struct model_call *call, size_t at, const char **text);
/* An item given by its name, or as a value from VARID() or ITEM_ID(). */
int model_item_argument(struct model_call *call, size_t at, struct model_target *target);
/* The same with the next argument: a member from MEMBER_ID(), an element's number, or 0. */
int model_member_argument(struct model_call *call, size_t at, struct model_target *target);
int model_narrow(struct model_scope *scope, struct model_value member, struct model_target *target);

/* builtin_device.c: the ABORT_ON_, IGNORE_ and RETRY_ON_ family. */
bool model_reaction_builtin(const char *name, struct model_builtin *found);
/* Writes the parameters that the method has assigned to. */
int model_send_assigned(struct model_instance *in);
