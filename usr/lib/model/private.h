/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A finished model, and the steps that finish it. */
#pragma once

#include <stdatomic.h>

#include "model/tree.h"
#include "util/error.h"

/* One variable's place: on its own, in an array or record, or in a kind of block. */
struct model_slot {
	const char *name;
	const struct model_item *variable;
	/* The array, record or variable that it is part of, and how far in. */
	const struct model_item *whole;
	int offset;
	/* In a block: the name of the parameter, and its relative index or -1. */
	const struct model_symbol *parameter;
	int index;
};

struct model_chunk;

struct model {
	atomic_int references;
	struct model_identity identity;
	enum model_protocol protocol;
	struct model_item *items;
	size_t n_items;

	/* Those outside blocks come first. */
	struct model_slot *slots;
	int n_slots, n_global_slots;

	struct model_symbol **symbols;
	size_t n_symbols, symbol_capacity;
	const char **files;
	size_t n_files;

	struct model_chunk *chunks;
	size_t memory;
};

struct model_builder {
	struct model *model;
	struct model_item **last_item;
	uint8_t *room;
	size_t room_size;
	model_report_fn *report;
	void *report_context;
	size_t n_errors;
	struct fs_error first_error;
};

void model_complain(struct model_builder *builder, struct model_place place, bool error,
		    const char *format, ...) fs_printf(4, 5);
const struct model_symbol *model_lookup(const struct model *model, const char *name);

/* Gives each variable its size and slots. */
void model_lay_out(struct model_builder *builder);
/* Checks all references, and notes which transactions and relations use each variable. */
void model_link(struct model_builder *builder);

/* Calls @visit for each entry in every branch of every conditional, until it returns non-zero. */
typedef int model_visit_fn(const struct model_node *node, void *context);
int model_visit_all(const struct model_node *first, model_visit_fn *visit, void *context);
/* The same for the entries of each attribute with @key. */
int model_visit_entries(const struct model_node *attributes, enum model_key key,
			model_visit_fn *visit, void *context);
bool model_has_entries(const struct model_item *item, enum model_key key);
/* The entry with a member's name, in any branch. */
const struct model_node *model_find_member(const struct model_node *attributes, enum model_key key,
					   const struct model_symbol *member);

/* The list of a block that "PARAM", "LOCAL_PARAM", "PARAM_LIST" or "BLOCK" stands for. */
enum model_key model_block_keyword(const struct model_symbol *symbol);
/* Whether a name after a dot may be an attribute, as in "pressure.LABEL". */
bool model_is_selector(const struct model_symbol *symbol);
bool model_has_builtin(const char *name);
bool model_named_constant(const char *name, int64_t *value);

/* Integer arithmetic that wraps. Returns 0 or -EDOM. */
int model_calculate(enum model_operator op, int64_t left, int64_t right, int64_t *result);
