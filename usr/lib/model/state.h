/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The inside of an instance. Functions here give 0 or a negative errno, and leave the message in
 * the instance, from where the public call that led to them hands it on.
 */
#pragma once

#include "model/instance.h"
#include "model/private.h"
#include "util/alloc.h"
#include "util/json.h"
#include "util/map.h"
#include "util/text.h"

/* For one call. An operation is one step, and so is a millisecond of delay. */
#define MODEL_STEPS_MAX 5000000
#define MODEL_STEPS_PER_EXCHANGE 1000
#define MODEL_ABORT_DELAY_MAX_MS 60000
#define MODEL_TEXT_MAX 8192
#define MODEL_TEXTS_MAX (8 << 20)

/* A variable's value, in the bytes that the device has. */
struct model_cell {
	bool known;
	/* Assigned here and not sent, so that a read must leave it alone. */
	bool dirty;
	/* Being read or defaulted; to meet it again is a circular reference. */
	bool busy;
	/* A pending write will change it, so nothing can be checked against it yet. */
	bool stale;
	bool wanted;
	/* Its POST_READ actions are due or running; what they assign is no edit. */
	bool adjusting;
	/* It is one of the two status bytes of HART replies. */
	bool in_status;
	/* Where its lowest bit stood in the data of command 48, or -1. */
	int status_bit;
	/* Why it could not be read. */
	int error;
	char *problem;
	/* While it is in the journal: the cell as it was. */
	struct model_cell *before;
	uint8_t bytes[];
};

struct model_placed_block {
	struct model_block block;
	const struct model_item *item;
	int first;
	char **names;
};

struct model_ids {
	int *ids;
	size_t count;
};

struct model_run;
struct model_frame;

struct model_instance {
	struct model *model;
	const struct model_transport *transport;
	void *transport_context;
	const struct model_host *host;
	void *host_context;
	uint32_t language;

	struct model_cell **cells;
	int n_ids;
	struct model_placed_block **blocks;
	size_t n_blocks;

	/* Ids by name, once searches have become frequent. A name that it lacks takes a search. */
	struct fs_map by_name;
	unsigned int searches;

	/* What was assigned while "journaling" is set. */
	struct model_ids journal;
	bool journaling;
	/* The journal has values that are to be written, which the device knows nothing of yet. */
	bool staging;

	/* Read nothing: a value that is not known gives -ENODATA. */
	bool quiet;
	bool dry_run;
	/* How many cells the reads in progress have marked as wanted. */
	size_t n_wanted;
	struct model_run *run;
	/* How many lists of abort methods are running, and how long they have waited. */
	unsigned int aborting;
	uint64_t abort_delay_ms;

	unsigned int entered;
	const char *stack_base;
	uint64_t steps;
	uint64_t steps_since_pause;
	/* The texts that the present call has made, each once. */
	struct fs_map texts;
	size_t text_bytes;
	struct fs_error error;
	/* How a read of the present call failed in the transport. No more are tried after that. */
	int failure;
	struct fs_error failure_error;
};

struct model_nodes {
	const struct model_node **nodes;
	size_t count;
};

#define MODEL_BINDINGS_MAX 16

/* The values that the host has chosen for the index variables of a request. */
struct model_bindings {
	struct model_binding {
		int id;
		bool bound;
		int64_t value;
	} list[MODEL_BINDINGS_MAX];
	size_t count;
};

/* Where an expression is evaluated. */
struct model_scope {
	struct model_instance *in;
	const struct model_placed_block *block;
	/* The parameter whose attribute or action this is, or -1. */
	int self;
	struct model_frame *frame;
	struct model_bindings *bindings;
};

/* What a reference leads to. */
struct model_target {
	const struct model_item *item;
	const struct model_placed_block *block;
	/* The first of its values, or -1 if it only refers to others. */
	int id;
	/* Some bits of a variable, or an attribute of the item. */
	uint64_t mask;
	const struct model_symbol *selector;
};

enum model_value_kind {
	VALUE_INTEGER,
	VALUE_REAL,
	VALUE_TEXT,
	VALUE_ITEM,
	VALUE_MEMBER
};

struct model_value {
	enum model_value_kind kind;
	union {
		int64_t integer;
		double real;
		/* Lasts until the public call ends. */
		const char *text;
		struct model_target target;
		const struct model_symbol *member;
	};
};

#define MODEL_INT(number) ((struct model_value){ .kind = VALUE_INTEGER, .integer = (number) })
#define MODEL_REAL(number) ((struct model_value){ .kind = VALUE_REAL, .real = (number) })

#define model_fail(in, code, ...) fs_fail(&(in)->error, code, __VA_ARGS__)
#define model_fail_within(in, code, ...) fs_fail_within(&(in)->error, code, __VA_ARGS__)

/* Returns from the caller if @call fails. */
#define MODEL_TRY(call)                  \
	do {                             \
		int failure_ = (call);   \
		if (failure_ < 0)        \
			return failure_; \
	} while (0)

/* instance.c */
void model_enter(struct model_instance *in);
int model_leave(struct model_instance *in, int ret, struct fs_error *err);
/* Counts steps, checks the depth of the stack, and lets other tasks run now and then. */
int model_spend(struct model_instance *in, uint64_t steps);
/* Counts a search through @entries, which the next model_spend() settles. */
void model_charge(struct model_instance *in, size_t entries);
/* Starts the count anew, between parts of the host's own work. */
void model_refill(struct model_instance *in);
int model_text(struct model_instance *in, const char *text, struct model_value *value);

const struct model_placed_block *model_block_of(const struct model_instance *in, int id);
const struct model_slot *model_slot_of(const struct model_instance *in, int id);
struct model_scope model_scope_of(struct model_instance *in, int id);
bool model_is_local(const struct model_instance *in, int id);

static inline const struct model_item *model_variable_of(const struct model_instance *in, int id)
{
	return model_slot_of(in, id)->variable;
}

void model_ids_add(struct model_ids *list, int id);
bool model_ids_have(const struct model_ids *list, int id);
void model_ids_clear(struct model_ids *list);
#define model_autoids fs_scoped(model_ids_clear)

/* cell.c */
struct model_cell *model_cell_of(struct model_instance *in, int id);
/* Makes the value known, from the device or its default. With @or_zero, zero will do offline. */
int model_need(struct model_instance *in, int id, bool or_zero);
int model_default_bytes(struct model_instance *in, int id, uint8_t *bytes);
int model_load(struct model_scope *scope, int id, struct model_value *value);
int model_store(struct model_instance *in, int id, struct model_value value);
void model_assign_bytes(struct model_instance *in, int id, const uint8_t *bytes);
/* Takes a value from the device. Tells whether it was stored. */
bool model_receive(struct model_instance *in, int id, const uint8_t *bytes);
/* Keeps the instance's message as the reason why the value is missing. */
void model_note_problem(struct model_instance *in, int id, int error);
/* Makes the next use read it again. */
void model_forget(struct model_instance *in, int id);
void model_forget_dynamic(struct model_instance *in);
/* Exempts a value of the journal from being undone. */
void model_keep_assignment(struct model_instance *in, int id);
/* Exchanges the journal's values with their former ones. A second call restores them. */
void model_swap_journal(struct model_instance *in, bool with_locals);
/* Ends journaling and staging. With @undo, what was assigned gets its former value. */
void model_end_journal(struct model_instance *in, bool undo);
/* Appends the cells of @ids to @saved, and takes back assignments to them. @except may be NULL. */
void model_save_cells(struct model_instance *in, const struct model_ids *ids, struct fs_buf *saved);
void model_restore_cells(struct model_instance *in, const struct model_ids *ids,
			 const struct fs_buf *saved, const struct model_ids *except);

/* codec.c */
enum model_form {
	FORM_BOOLEAN,
	FORM_INTEGER,
	FORM_REAL,
	FORM_TEXT,
	FORM_OCTETS
};

/* The form of the value in expressions, before any scaling. */
enum model_form model_raw_form(const struct model_item *variable);
int model_decode(struct model_instance *in, const struct model_item *variable, const uint8_t *bytes,
		 struct model_value *value);
int model_encode(struct model_instance *in, const struct model_item *variable,
		 struct model_value value, uint8_t *bytes);

/* calendar.c */
#define MODEL_TIME_TEXT_SIZE 48
void model_time_text(const struct model_item *variable, const uint8_t *bytes,
		     char text[MODEL_TIME_TEXT_SIZE]);
/* With @strict, refuses the impossible dates that devices leave the factory with. */
int model_parse_time(struct model_instance *in, const struct model_item *variable, const char *text,
		     bool strict, uint8_t *bytes);

/* value.c */
/* What a raw number is multiplied by for users; 1 if it is not scaled. */
int model_scale(struct model_instance *in, int id, double *factor);
enum model_form model_form_of(struct model_instance *in, int id);
int model_to_json(struct model_instance *in, int id, const uint8_t *bytes, json_t **json);
int model_from_json(struct model_instance *in, int id, const json_t *json, uint8_t *bytes);
/* The value in words or in its display format, or NULL where it needs neither. */
const char *model_words(struct model_instance *in, int id, const uint8_t *bytes);
/* Appends @value as a printf conversion such as "6.2f" has it. False if @format is none. */
bool model_format(struct fs_buf *out, const char *format, struct model_value value);

/* attribute.c */
/* Like model_visit_all(), for the branches that hold; with @or_all, all where that is unknown. */
int model_walk(struct model_scope *scope, const struct model_node *first, bool or_all,
	       model_visit_fn *visit, void *context);
/* Appends the attributes with @key that hold, or their entries or values. */
int model_attributes(struct model_scope *scope, const struct model_node *first, enum model_key key,
		     struct model_nodes *list);
int model_entries(struct model_scope *scope, const struct model_node *first, enum model_key key,
		  bool or_all, struct model_nodes *list);
void model_nodes_clear(struct model_nodes *list);
#define model_autonodes fs_scoped(model_nodes_clear)
/* These give 1 if there is a value, and 0 if not. The second looks in the item's type too. */
int model_attribute_value(struct model_scope *scope, const struct model_node *attribute,
			  struct model_value *value);
int model_property(struct model_scope *scope, const struct model_item *item, enum model_key key,
		   struct model_value *value);
/* NULL if it is absent or cannot be had. */
const char *model_property_text(struct model_scope *scope, const struct model_item *item,
				enum model_key key);
const char *model_column_text(struct model_scope *scope, const struct model_node *node);
/* These give 1, 0 or an error. An attribute that is absent counts as yes. */
int model_holds(struct model_scope *scope, const struct model_item *item, enum model_key key);
int model_handling(struct model_scope *scope, const struct model_item *item, const char *word);
/* Whether any branch of the attribute has @word. */
bool model_has_word(const struct model_item *item, enum model_key key, const char *word);

struct model_choice {
	int64_t value;
	const struct model_node *entry;
};

struct model_choices {
	struct model_choice *list;
	size_t count;
};

/* A variable's enumerators, or the elements that an INDEX can choose. */
int model_choices_of(struct model_scope *scope, const struct model_item *variable,
		     struct model_choices *choices);
const char *model_choice_label(struct model_scope *scope, const struct model_choice *choice);
void model_choices_clear(struct model_choices *choices);
#define model_autochoices fs_scoped(model_choices_clear)

/* reference.c */
int model_resolve(struct model_scope *scope, const struct model_node *reference,
		  struct model_target *target);
/* The same up to, and without, the step @end. */
int model_resolve_part(struct model_scope *scope, const struct model_node *reference,
		       const struct model_node *end, struct model_target *target);
int model_member(struct model_scope *scope, const struct model_symbol *member,
		 struct model_target *target);
int model_element(struct model_scope *scope, int64_t index, struct model_target *target);
/* The indexes that an array or list has at present. */
int model_indexes(struct model_scope *scope, const struct model_target *array,
		  struct model_choices *indexes);
/* Appends the ids of all variables in @target. */
int model_leaves(struct model_scope *scope, const struct model_target *target,
		 struct model_ids *ids);
int model_target_value(struct model_scope *scope, const struct model_target *target,
		       struct model_value *value);

/* eval.c */
int model_eval(struct model_scope *scope, const struct model_node *node, struct model_value *value);
int model_eval_integer(struct model_scope *scope, const struct model_node *node, int64_t *integer);
/* Gives 1, 0 or an error. */
int model_eval_truth(struct model_scope *scope, const struct model_node *node);
int model_as_real(struct model_instance *in, struct model_value value, double *real);
int model_as_integer(struct model_instance *in, struct model_value value, int64_t *integer);
int model_convert(struct model_instance *in, enum model_c_type type, struct model_value *value);
int model_operate(struct model_instance *in, enum model_operator op, struct model_value left,
		  struct model_value right, struct model_value *result);
int model_assign(struct model_scope *scope, const struct model_node *reference,
		 struct model_value value);
int model_assign_target(struct model_scope *scope, const struct model_target *target,
			struct model_value value);

/* check.c */
struct model_range {
	uint32_t number;
	double min, max;
};

/* Raw, with infinity for an open end. The caller frees *@ranges, also after an error. */
int model_ranges(struct model_scope *scope, struct model_range **ranges, size_t *count);
/* Whether @bits, shifted into place, fit a field's mask. */
int model_check_mask(struct model_instance *in, int id, uint64_t bits, uint64_t mask);
int model_check_access(struct model_instance *in, int id);
int model_check_value(struct model_instance *in, int id, const uint8_t *bytes);

/* unit.c */
/* The unit's symbol or NULL. *@code is -1 unless a parameter holds it as the protocol's code. */
const char *model_unit_text(struct model_instance *in, int id, int64_t *code);
/* What the device will make of a value once its unit has @unit_bytes. False if that is unknown. */
bool model_foresee(struct model_instance *in, int id, const uint8_t *unit_bytes, double *value);

/* describe.c */
/* A Change of io.fieldstack.Bus. @before is taken from model_snapshot(). */
json_t *model_snapshot(struct model_instance *in, int id, const uint8_t *bytes);
json_t *model_change(struct model_instance *in, int id, const json_t *before, const uint8_t *bytes);

/* relation.c */
/* Appends what stands on the other side of the relations that have @id on @side. */
int model_related(struct model_instance *in, int id, unsigned int relations, enum model_key side,
		  struct model_ids *ids);
/* Appends what a write of @ids may change, also at second hand. */
int model_affected(struct model_instance *in, const struct model_ids *ids, unsigned int relations,
		   struct model_ids *affected);
/* Forgets what was @sent and all that it may have changed, except what has been @received since. */
int model_forget_effects(struct model_instance *in, const struct model_ids *sent,
			 const struct model_ids *received);
/* Appends what must be written before @id. */
void model_prerequisites(struct model_instance *in, int id, struct model_ids *ids);

/* fetch.c */
int model_read(struct model_instance *in, const int *ids, size_t count);
/* Runs the POST_READ actions of values that have just arrived, or after a @failure drops them. */
int model_after_read(struct model_instance *in, const struct model_ids *ids, int failure);

/* send.c: runs the POST_WRITE actions, and forgets what the write may have changed. */
int model_after_write(struct model_instance *in, const struct model_ids *sent);

/* block.c */
bool model_block_lists(const struct model_placed_block *block, enum model_key list,
		       const struct model_item *item);
int model_block_read(struct model_instance *in, int id);
/* Sends the cells of @ids, which are parts of one parameter, and adds each that went to @sent. */
int model_block_write(struct model_instance *in, const struct model_ids *ids,
		      struct model_ids *sent);

/* method.c */
/* Runs the actions with @key of a parameter; or only checks that their built-ins exist. */
int model_act(struct model_instance *in, int id, enum model_key key);
int model_check_actions(struct model_instance *in, int id, enum model_key key);
/* Shows a message through the host. */
int model_tell(struct model_instance *in, const char *text);
