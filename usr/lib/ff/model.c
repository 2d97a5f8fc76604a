// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "ff/model.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "util/alloc.h"
#include "util/error.h"
#include "util/suggest.h"

#define LISTED_BLOCKS_SIZE 160

struct ff_model *ff_model_new(const struct ff_fms *fms)
{
	struct ff_model *model = fs_new(struct ff_model);

	if (fms)
		model->fms = *fms;
	model->references = 1;
	return model;
}

struct ff_model *ff_model_ref(struct ff_model *model)
{
	model->references++;
	return model;
}

static unsigned int extra_count(const struct ff_block *block)
{
	unsigned int count = block->header.parameter_count;

	return count > block->kind->count ? count - block->kind->count : 0;
}

static void free_extras(struct ff_parameter *extras, unsigned int count)
{
	for (unsigned int i = 0; extras && i < count; i++)
		free((char *)extras[i].name);
	free(extras);
}

void ff_model_unref(struct ff_model *model)
{
	if (!model || --model->references)
		return;
	for (size_t i = 0; i < model->block_count; i++)
		free_extras(model->blocks[i].extras, extra_count(&model->blocks[i]));
	free(model->blocks);
	json_decref(model->identification);
	free(model);
}

struct ff_block *ff_model_add_block(struct ff_model *model, const struct ff_vfd *vfd,
				    const struct ff_kind *kind, uint16_t index,
				    const struct ff_block_header *header)
{
	struct ff_block *block;

	model->blocks = fs_realloc(model->blocks, model->block_count + 1, sizeof(*block));
	block = &model->blocks[model->block_count++];
	*block = (struct ff_block){ .vfd = vfd, .kind = kind, .index = index, .header = *header };
	return block;
}

static bool in_vfd(const struct ff_block *block, unsigned int ordinal)
{
	return !ordinal || block->vfd->ordinal == ordinal;
}

/* A tag in the same letter case wins over one in another. */
static struct ff_block *find_by_tag(const struct ff_model *model, unsigned int ordinal,
				    const char *tag)
{
	struct ff_block *found = NULL;

	for (size_t i = 0; *tag && i < model->block_count; i++) {
		struct ff_block *block = &model->blocks[i];

		if (in_vfd(block, ordinal) && !strcmp(block->header.tag, tag))
			return block;
		if (in_vfd(block, ordinal) && !found && !strcasecmp(block->header.tag, tag))
			found = block;
	}
	return found;
}

/* "AI2" is the second AI block. A number may be left out where it would be 1. */
static struct ff_block *find_by_kind(const struct ff_model *model, unsigned int ordinal,
				     const char *name)
{
	size_t letters = strcspn(name, "0123456789");
	char *end = NULL;
	unsigned long n = name[letters] ? strtoul(name + letters, &end, 10) : 1;

	if (!n || (end && *end))
		return NULL;
	for (size_t i = 0; i < model->block_count; i++) {
		struct ff_block *block = &model->blocks[i];
		const char *abbreviation = block->kind->abbreviation;

		if (in_vfd(block, ordinal) && strlen(abbreviation) == letters &&
		    !strncasecmp(abbreviation, name, letters) && !--n)
			return block;
	}
	return NULL;
}

static void name_block(const struct ff_model *model, struct ff_block *block)
{
	const char *tag = block->header.tag;
	unsigned int n = 0;

	if (find_by_tag(model, 0, tag) == block) {
		snprintf(block->name, sizeof(block->name), "%s", tag);
	} else if (find_by_tag(model, block->vfd->ordinal, tag) == block) {
		snprintf(block->name, sizeof(block->name), "%u:%s", block->vfd->ordinal, tag);
	} else {
		for (const struct ff_block *other = model->blocks; other <= block; other++)
			n += other->kind == block->kind;
		snprintf(block->name, sizeof(block->name), "%s%u", block->kind->abbreviation, n);
		/* Another block may have that as its tag, and then only the index is left. */
		if (find_by_tag(model, 0, block->name))
			snprintf(block->name, sizeof(block->name), "%u:#%u", block->vfd->ordinal,
				 block->index);
	}
}

void ff_model_name_blocks(struct ff_model *model)
{
	for (size_t i = 0; i < model->block_count; i++)
		name_block(model, &model->blocks[i]);
}

int ff_model_find_vfd(const struct ff_model *model, unsigned int ordinal, const struct ff_vfd **vfd,
		      struct fs_error *err)
{
	for (size_t i = 0; i < model->vfd_count; i++) {
		if (!ordinal || model->vfds[i].ordinal == ordinal) {
			*vfd = &model->vfds[i];
			return 0;
		}
	}
	if (!ordinal)
		return fs_fail(err, -ENOENT, "the device has no block VFD");
	return fs_fail(err, -ENOENT, "the device has no block VFD with the ordinal number %u",
		       ordinal);
}

const struct ff_vfd *ff_model_vfd_of(const struct ff_model *model, uint32_t reference)
{
	for (size_t i = 0; i < model->vfd_count; i++) {
		if (model->vfds[i].reference == reference)
			return &model->vfds[i];
	}
	return NULL;
}

static struct ff_block *find_block(const struct ff_model *model, unsigned int ordinal,
				   const char *name)
{
	struct ff_block *block = find_by_tag(model, ordinal, name);
	unsigned long prefix;
	char *end;

	for (size_t i = 0; !block && i < model->block_count; i++) {
		if (in_vfd(&model->blocks[i], ordinal) && !strcasecmp(model->blocks[i].name, name))
			block = &model->blocks[i];
	}
	if (block)
		return block;
	prefix = strtoul(name, &end, 10);
	if (!ordinal && prefix && prefix <= FF_VFD_LIST_MAX && *end == ':') {
		ordinal = (unsigned int)prefix;
		name = end + 1;
		block = find_by_tag(model, ordinal, name);
	}
	return block ? block : find_by_kind(model, ordinal, name);
}

static int no_block(const struct ff_model *model, unsigned int ordinal, const char *name,
		    size_t length, struct fs_error *err)
{
	char list[LISTED_BLOCKS_SIZE + FF_BLOCK_NAME_SIZE + sizeof(", , ...")] = "";
	size_t used = 0;

	for (size_t i = 0; i < model->block_count; i++) {
		if (!in_vfd(&model->blocks[i], ordinal))
			continue;
		if (used > LISTED_BLOCKS_SIZE) {
			snprintf(list + used, sizeof(list) - used, ", ...");
			break;
		}
		used += (size_t)snprintf(list + used, sizeof(list) - used, "%s%s", used ? ", " : "",
					 model->blocks[i].name);
	}
	return fs_fail(err, -ENOENT, "the %s has no block '%.*s'; it has %s",
		       ordinal ? "VFD" : "device", (int)length, name, used ? list : "none");
}

int ff_model_find_block(const struct ff_model *model, unsigned int ordinal, const char *tag,
			struct ff_block **block, struct fs_error *err)
{
	*block = find_block(model, ordinal, tag);
	return *block ? 0 : no_block(model, ordinal, tag, strlen(tag), err);
}

/* What the dictionary refuses to describe, or describes in another format, stays opaque octets. */
static int load_extra(struct ff_model *model, const struct ff_block *block, unsigned int index,
		      struct ff_parameter *parameter, struct fs_error *err)
{
	struct ff_request request = { .service = FF_GET_OD,
				      .index = block->index + index,
				      .all_attributes = true };
	struct ff_od_entry entry;
	struct ff_reply reply;
	int ret;

	ret = ff_call(&model->fms, block->vfd->reference, &request, &reply, err);
	if (ret < 0 && reply.refusal.reason == FF_OK)
		return ret;
	if (ret < 0 ||
	    !ff_od_entry_decode(&entry, block->vfd->name_length, reply.data, reply.size) ||
	    entry.index != request.index)
		entry = (struct ff_od_entry){ .writable = true };
	ff_parameter_of_entry(parameter, &entry);
	parameter->name = entry.name[0] && !strchr(entry.name, '.') ? fs_strdup(entry.name) :
								      fs_format("%u", index);
	return 0;
}

int ff_model_load_extras(struct ff_model *model, struct ff_block *block, struct fs_error *err)
{
	unsigned int count = extra_count(block);
	struct ff_parameter *extras;
	int ret = 0;

	if (block->extras || !count)
		return 0;
	extras = fs_new_array(struct ff_parameter, count);
	for (unsigned int i = 0; i < count && ret == 0; i++)
		ret = load_extra(model, block, block->kind->count + i, &extras[i], err);
	/* Another task may have finished first, and its items point into what it stored. */
	if (ret < 0 || block->extras)
		free_extras(extras, count);
	else
		block->extras = extras;
	return ret;
}

const struct ff_parameter *ff_block_parameter(const struct ff_block *block, unsigned int index)
{
	if (index >= block->header.parameter_count)
		return NULL;
	if (index < block->kind->count)
		return &block->kind->parameters[index];
	return block->extras ? &block->extras[index - block->kind->count] : NULL;
}

int ff_block_find_parameter(const struct ff_block *block, const char *name)
{
	const struct ff_parameter *parameter;
	unsigned long number;
	char *end;

	for (unsigned int i = 0; (parameter = ff_block_parameter(block, i)); i++) {
		if (!strcasecmp(parameter->name, name))
			return (int)i;
	}
	number = strtoul(name, &end, 10);
	if (end == name || *end || number > FF_PARAMETERS_MAX ||
	    !ff_block_parameter(block, (unsigned int)number))
		return -1;
	return (int)number;
}

static int no_parameter(const struct ff_block *block, const char *name, struct fs_error *err)
{
	struct fs_suggest suggest = { .typed = name };
	const struct ff_parameter *parameter;

	for (unsigned int i = 0; (parameter = ff_block_parameter(block, i)); i++)
		fs_suggest_offer(&suggest, parameter->name);
	return fs_fail(err, -ENOENT, "the block %s has no parameter '%s'%s", block->name, name,
		       fs_suggest_text(&suggest));
}

int ff_block_resolve(struct ff_model *model, struct ff_block *block, const char *name,
		     struct ff_item *item, struct fs_error *err)
{
	size_t length = strcspn(name, ".");
	char parameter[FF_TAG_SIZE + 1];
	int index;

	snprintf(parameter, sizeof(parameter), "%.*s", (int)length, name);
	index = ff_block_find_parameter(block, parameter);
	if (index < 0) {
		int ret = ff_model_load_extras(model, block, err);

		if (ret < 0)
			return ret;
		index = ff_block_find_parameter(block, parameter);
	}
	if (index < 0)
		return no_parameter(block, parameter, err);

	*item = (struct ff_item){ .block = block, .index = (unsigned int)index };
	item->parameter = ff_block_parameter(block, item->index);
	if (!name[length])
		return 0;
	item->subindex = ff_find_member(item->parameter, name + length + 1);
	if (!item->subindex)
		return fs_fail(err, -ENOENT, "%s.%s has no member '%s'", block->name,
			       item->parameter->name, name + length + 1);
	return 0;
}

/* Tags may have dots in them, so the longest start that names a block wins. */
int ff_model_resolve(struct ff_model *model, const char *name, struct ff_item *item,
		     struct fs_error *err)
{
	char start[FF_BLOCK_NAME_SIZE];

	for (size_t length = strnlen(name, sizeof(start) - 1); length; length--) {
		struct ff_block *block;

		if (name[length] && name[length] != '.')
			continue;
		snprintf(start, sizeof(start), "%.*s", (int)length, name);
		block = find_block(model, 0, start);
		if (block && name[length])
			return ff_block_resolve(model, block, name + length + 1, item, err);
		if (block) {
			*item = (struct ff_item){ .block = block };
			return 0;
		}
	}
	return no_block(model, 0, name, strcspn(name, "."), err);
}

const char *ff_item_name(const struct ff_item *item, char name[FF_NAME_SIZE])
{
	const char *block = item->block->name;
	struct ff_field field;

	if (!item->subindex)
		snprintf(name, FF_NAME_SIZE, "%s.%s", block, item->parameter->name);
	else if (ff_parameter_field(item->parameter, item->subindex, &field) && field.name)
		snprintf(name, FF_NAME_SIZE, "%s.%s.%s", block, item->parameter->name, field.name);
	else
		snprintf(name, FF_NAME_SIZE, "%s.%s.%u", block, item->parameter->name,
			 item->subindex);
	return name;
}

int ff_item_narrow(struct ff_item *item, struct ff_field *field, char name[FF_NAME_SIZE],
		   struct fs_error *err)
{
	fs_autobuf struct fs_buf members = { 0 };

	if (!item->parameter)
		return fs_fail(err, -EINVAL, "%s is a block; name one of its parameters",
			       item->block->name);
	if (!item->subindex && item->parameter->type == FF_DS_MODE)
		item->subindex = FF_SUB_TARGET;
	ff_item_name(item, name);
	if (!item->subindex && ff_has_status(item->parameter))
		item->subindex = FF_SUB_VALUE;
	if (ff_parameter_field(item->parameter, item->subindex, field))
		return 0;

	if (item->parameter->array)
		return fs_fail(err, -EINVAL, "%s is an array; name an element, such as %s.1", name,
			       name);
	for (unsigned int i = 1; ff_parameter_field(item->parameter, i, field); i++)
		fs_buf_join(&members, ", ", field->name);
	return fs_fail(err, -EINVAL, "%s is a record; name one of its members: %s", name,
		       fs_buf_text(&members));
}

int ff_item_read(struct ff_model *model, const struct ff_item *item, struct ff_reply *reply,
		 struct fs_error *err)
{
	size_t expected = ff_parameter_size(item->parameter);
	char name[FF_NAME_SIZE];
	struct ff_field field;
	int ret;

	ret = ff_read(&model->fms, item->block->vfd->reference, item->block->index + item->index,
		      item->subindex, reply, err);
	if (ret < 0 && reply->refusal.reason != FF_OK)
		return fs_fail_within(err, ret, "%s", ff_item_name(item, name));
	if (ret < 0)
		return ret;
	if (item->subindex && ff_parameter_field(item->parameter, item->subindex, &field))
		expected = field.size;
	if (expected && reply->size != expected)
		return fs_fail(err, -EBADMSG, "the device gave %zu octets for %s, which has %zu",
			       reply->size, ff_item_name(item, name), expected);
	return 0;
}

int ff_block_number(struct ff_model *model, struct ff_block *block, unsigned int index,
		    unsigned int subindex, uint32_t *value, struct fs_error *err)
{
	struct ff_item item = { block, ff_block_parameter(block, index), index, subindex };
	struct ff_field field;
	struct ff_reply reply;
	int ret;

	if (!item.parameter || !ff_parameter_field(item.parameter, subindex, &field) ||
	    !ff_field_is_number(&field) || field.type == FF_FLOAT)
		return fs_fail(err, -EBADMSG, "the block %s has no number at its index %u",
			       block->name, index);
	ret = ff_item_read(model, &item, &reply, err);
	if (ret < 0)
		return ret;
	*value = (uint32_t)(int64_t)ff_field_get(&field, reply.data);
	return 0;
}
