/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Puts a model together. Items refer to each other by name and may come in any order. Strings are
 * UTF-8 and are copied; labels and help texts may be NULL. No call but the last one fails: mistakes
 * such as an unknown or repeated name are reported by model_builder_finish().
 */
#pragma once

#include <stdbool.h>

#include "model/model.h"

struct model_builder;
struct model_item;

/* Such a variable is read-only. */
struct model_variable_spec {
	const char *name;
	const char *label;
	const char *help;
	enum model_type type;
	/* Bytes; characters for PACKED_ASCII, bits for BITSTRING. 0 is the type's usual size. */
	unsigned int size;
	/* As printf takes it, with or without the percent sign. */
	const char *display_format;
};

enum model_operation {
	MODEL_OPERATION_READ,
	MODEL_OPERATION_COMMAND,
};

/*
 * One field of a request or reply: name, name[index] or name[index].member. Without a name it is
 * the byte "constant", which a reply may have at any value. A reply starts with two fields for the
 * status bytes. Masked neighbours share bytes, until a mask has bit 0 or overlaps an earlier one;
 * values are shifted down to bit 0.
 *
 * An index variable that is part of the request is chosen by the host. Any other is read first.
 */
struct model_field_spec {
	const char *name;
	const char *index;
	const char *member;
	uint64_t mask;
	uint8_t constant;
};

struct model_builder *model_builder_new(void);
/* Whether the model has outgrown its limit, so that the caller can stop adding to it. */
bool model_builder_full(const struct model_builder *builder);
/* Drops an unfinished model. */
void model_builder_free(struct model_builder *builder);
/* Frees the builder, whatever the outcome. The caller owns one reference to the model. */
int model_builder_finish(struct model_builder *builder, struct model **model, struct fs_error *err);

void model_build_identity(struct model_builder *builder, const struct model_identity *identity);

struct model_item *model_build_variable(struct model_builder *builder,
					const struct model_variable_spec *spec);
/* A value of an ENUMERATED variable, or a mask of a BIT_ENUMERATED one. */
void model_build_enumerator(struct model_builder *builder, struct model_item *variable,
			    int64_t value, const char *label, const char *help);

/* A group of items, each under a member name. */
struct model_item *model_build_collection(struct model_builder *builder, const char *name);
void model_build_member(struct model_builder *builder, struct model_item *collection,
			const char *member, const char *item);

/* A table of items by number. Of two elements with one number, the first counts. */
struct model_item *model_build_array(struct model_builder *builder, const char *name);
void model_build_element(struct model_builder *builder, struct model_item *array, int64_t index,
			 const char *item);

/* A HART command with one transaction. */
struct model_item *model_build_command(struct model_builder *builder, const char *name,
				       unsigned int number, enum model_operation operation);
void model_build_request(struct model_builder *builder, struct model_item *command,
			 const struct model_field_spec *field);
void model_build_reply(struct model_builder *builder, struct model_item *command,
		       const struct model_field_spec *field);
/* @kind is EDDL's: "SUCCESS", "MISC_WARNING", "MISC_ERROR" and so on. */
void model_build_response_code(struct model_builder *builder, struct model_item *command,
			       unsigned int code, const char *kind, const char *text);

/* Says that the enumerated variable @unit holds the unit of @variable. */
void model_build_unit(struct model_builder *builder, const char *unit, const char *variable);
