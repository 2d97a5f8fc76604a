/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a device holds: its block VFDs, their blocks, and the names of the parameters in those. */
#pragma once

#include "ff/blocks.h"
#include "ff/mib.h"
#include "util/json.h"

/* Limits on what a device may claim, far above what instruments have. */
#define FF_BLOCKS_MAX 512
#define FF_PARAMETERS_MAX 1000

#define FF_BLOCK_NAME_SIZE (FF_TAG_SIZE + 4)
#define FF_NAME_SIZE (FF_BLOCK_NAME_SIZE + 2 * FF_TAG_SIZE)

struct ff_vfd {
	unsigned int ordinal; /* the position in the VFD list, from 1 */
	uint32_t reference;
	char tag[FF_TAG_SIZE];
	uint8_t name_length;
};

struct ff_block {
	const struct ff_vfd *vfd;
	const struct ff_kind *kind;
	uint16_t index;
	struct ff_block_header header;
	/* The tag, with "ORDINAL:" if an earlier VFD has it too; "AI2" for a second AI without. */
	char name[FF_BLOCK_NAME_SIZE];
	/*
	 * The parameters after the standard ones, once they have been asked for. Own their names.
	 */
	struct ff_parameter *extras;
	/* The unit of the main process value when it was last read, or 0: reports carry none. */
	uint16_t output_unit;
};

struct ff_model {
	struct ff_fms fms;
	struct ff_vfd vfds[FF_VFD_LIST_MAX];
	size_t vfd_count;
	struct ff_block *blocks;
	size_t block_count;
	/* Of the first block VFD and its resource block; NULL if there is none. */
	struct ff_identity identity;
	json_t *identification;
	uint8_t dd_revision;
	unsigned int references;
};

/* What a name leads to: a block, one of its parameters, or a member of that. */
struct ff_item {
	struct ff_block *block;
	const struct ff_parameter *parameter; /* NULL for the whole block */
	unsigned int index; /* relative to the block */
	unsigned int subindex;
};

/* Models are counted, so that a new scan can replace one while a task still reads by it. */
struct ff_model *ff_model_new(const struct ff_fms *fms);
struct ff_model *ff_model_ref(struct ff_model *model);
void ff_model_unref(struct ff_model *model);
FS_DEFINE_CLEANUP(struct ff_model *, ff_model_unref);

/* Fills a new model from its device. It only reads. */
int ff_model_scan(struct ff_model *model, struct fs_error *err);

/* Pointers to earlier blocks go stale. Call ff_model_name_blocks() after the last. */
struct ff_block *ff_model_add_block(struct ff_model *model, const struct ff_vfd *vfd,
				    const struct ff_kind *kind, uint16_t index,
				    const struct ff_block_header *header);
void ff_model_name_blocks(struct ff_model *model);

/* Ordinal 0 is the first block VFD. */
int ff_model_find_vfd(const struct ff_model *model, unsigned int ordinal, const struct ff_vfd **vfd,
		      struct fs_error *err);
const struct ff_vfd *ff_model_vfd_of(const struct ff_model *model, uint32_t reference);

/* By tag, in any letter case, or by kind and count as in "AI2". Ordinal 0 is any VFD. */
int ff_model_find_block(const struct ff_model *model, unsigned int ordinal, const char *tag,
			struct ff_block **block, struct fs_error *err);

/* Asks the object dictionary about a block's further parameters, unless that has been done. */
int ff_model_load_extras(struct ff_model *model, struct ff_block *block, struct fs_error *err);

/* NULL beyond the block, and for a further parameter that has not been loaded. */
const struct ff_parameter *ff_block_parameter(const struct ff_block *block, unsigned int index);
/* Among those that are loaded. Returns the relative index, or -1. */
int ff_block_find_parameter(const struct ff_block *block, const char *name);

/* Takes [ORDINAL:]BLOCK[.PARAMETER[.MEMBER]]; the last two may be numbers. */
int ff_model_resolve(struct ff_model *model, const char *name, struct ff_item *item,
		     struct fs_error *err);
/* The same for PARAMETER[.MEMBER] in a given block. */
int ff_block_resolve(struct ff_model *model, struct ff_block *block, const char *name,
		     struct ff_item *item, struct fs_error *err);

const char *ff_item_name(const struct ff_item *item, char name[FF_NAME_SIZE]);

/*
 * Gives the one field that a value for the item goes to, and the name for messages. "AI1.OUT"
 * stands for its value and "AI1.MODE_BLK" for its target; other records and arrays are refused.
 */
int ff_item_narrow(struct ff_item *item, struct ff_field *field, char name[FF_NAME_SIZE],
		   struct fs_error *err);

/* Reads a parameter or member, and checks its size where that is known. */
int ff_item_read(struct ff_model *model, const struct ff_item *item, struct ff_reply *reply,
		 struct fs_error *err);

/* Reads a number by its relative index and sub-index. */
int ff_block_number(struct ff_model *model, struct ff_block *block, unsigned int index,
		    unsigned int subindex, uint32_t *value, struct fs_error *err);
