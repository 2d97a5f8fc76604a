/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * One call of model_write(). A new value is staged, which is to say put into its cell, only for a
 * check or for the transaction that sends it. So none leaves early as another's neighbour.
 */
#pragma once

#include "model/command.h"

struct change {
	int id;
	/* NULL for a member of a WRITE_AS_ONE that goes along with the value it has. */
	uint8_t *bytes;
	json_t *old;
	/* What must be written before it. */
	struct model_ids before;
	/* The device has that value already. */
	bool same;
	/* It stays so while its limits depend on a value that another write will change. */
	bool unchecked;
	bool done;
};

struct write {
	struct model_instance *in;
	unsigned int flags;
	struct change *changes;
	size_t count;
	/* By id: the place in "changes", plus one. */
	size_t *place;
	/* In the order in which they went out. */
	struct model_ids written;
};

static inline struct change *change_of(const struct write *write, int id)
{
	return write->place[id] ? &write->changes[write->place[id] - 1] : NULL;
}

/* Whether it has a new value that is still to go. @change may be NULL. */
static inline bool is_pending(const struct change *change)
{
	return change && change->bytes && !change->done;
}

/* model_end_journal() ends it. */
static inline void begin_staging(struct model_instance *in)
{
	in->journaling = in->staging = true;
}

/* write.c */
/* Checks those of the staged @ids whose limits none of @ids will change through @relations. */
int model_write_check(struct write *write, const struct model_ids *ids, unsigned int relations);
/* The same for all that is still to go, with nothing staged. */
int model_write_check_pending(struct write *write);

/* send.c */
int model_write_plan(struct write *write, int id, struct model_plan *plan);
int model_write_send(struct write *write);
