/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Nodes that show a Variable of io.fieldstack.Bus, or one of its parts. */
#pragma once

#include "fdi-commd/plant/cache.h"

struct variable_kind {
	/* Gives the Variable that the node's item names. */
	UA_StatusCode (*get)(const struct node *node, struct reading *reading);
};

/* A read-only node for the value of the Variable @item, named like it. @type is from UA_TYPES. */
struct node live_variable(const struct variable_kind *kind, const char *item, unsigned int type);

/* Its read function. */
UA_StatusCode variable_read(const struct node *node, UA_DataValue *value);

/* Properties of such a node: EngineeringUnits, and one with the text of the Variable's @key. */
void emit_live_unit(struct visit *visit, const struct variable_kind *kind);
void emit_live_text(struct visit *visit, const struct variable_kind *kind, enum namespace namespace,
		    const char *name, const char *key);
