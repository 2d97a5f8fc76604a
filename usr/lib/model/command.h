/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* HART commands: choosing a transaction for a variable, and carrying it out. */
#pragma once

#include "model/state.h"

/* The largest data field of a HART frame. */
#define MODEL_REQUEST_MAX 255

struct model_plan {
	const struct model_item *command;
	const struct model_node *transaction;
	struct model_bindings bindings;
	/* What it reads or writes, and how many of those are marked as wanted. */
	struct model_ids ids;
	size_t score;
	/* The reply also replaces values that were assigned and not sent. */
	bool overwrites;
};

void model_plan_clear(struct model_plan *plan);
#define model_autoplan fs_scoped(model_plan_clear)

/* plan.c. @side is KEY_REPLY to read and KEY_REQUEST to write. */
bool model_use_serves(const struct model_use *use, enum model_key side);
/*
 * Finds the transaction that has @id and most of the other wanted values, leaving out those in
 * @tried, which may be NULL. Gives 1, or 0 if there is none.
 */
int model_choose_plan(struct model_instance *in, int id, enum model_key side,
		      const struct model_nodes *tried, struct model_plan *plan);
/* A command by its numbers, with its index variables as they are. @transaction -1 is the first. */
int model_find_plan(struct model_instance *in, int64_t number, int64_t transaction,
		    struct model_plan *plan);
/* The variables that a request, laid out by the present values, gives to the device to keep. */
int model_request_ids(struct model_instance *in, struct model_plan *plan, struct model_ids *ids);

/* command.c */
int model_command_number(struct model_instance *in, const struct model_item *command,
			 unsigned int *number);
/* The entry of RESPONSE_CODES for @code, or NULL. */
const struct model_node *model_response_entry(struct model_instance *in,
					      const struct model_plan *plan, uint8_t code);
/*
 * Sends the request, and takes the values of the reply; their ids go to @received. An error
 * response gives -EREMOTEIO, with the status in @reply.
 */
int model_transact(struct model_instance *in, struct model_plan *plan, struct model_reply *reply,
		   struct model_ids *received);
