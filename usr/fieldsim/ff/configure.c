// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The keys of a plant file that describe a simulated application. */
#include <stdio.h>
#include <strings.h>

#include "ff/value.h"
#include "fieldsim/ff/private.h"
#include "fieldsim/sim.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/text.h"

#define BLANKS " \t"
#define DEFAULT_BLOCKS "TB AI1 AO1 DI1 DO1 PID1"

struct key {
	const char *name;
	/* Takes a copy of the value, which it may cut up. */
	int (*take)(struct sim_ff *ff, const struct key *key, char *value, struct fs_error *err);
	size_t offset;
	int64_t max;
};

static char *next_word(char **rest)
{
	char *word = *rest + strspn(*rest, BLANKS);
	size_t length = strcspn(word, BLANKS);

	*rest = word + length + strspn(word + length, BLANKS);
	word[length] = '\0';
	return word;
}

static int check_text(const char *text, struct fs_error *err)
{
	uint8_t octets[FF_TAG_OCTETS];

	if (!ff_string_encode(octets, sizeof(octets), text))
		return fs_fail(err, -EINVAL, "'%s' is not at most %u printable Latin-1 characters",
			       text, FF_TAG_OCTETS);
	return 0;
}

static int take_text(struct sim_ff *ff, const struct key *key, char *value, struct fs_error *err)
{
	int ret = check_text(value, err);

	if (ret == 0)
		snprintf((char *)ff + key->offset, FF_TAG_SIZE, "%s", value);
	return ret;
}

static int take_number(struct sim_ff *ff, const struct key *key, char *value, struct fs_error *err)
{
	int ret = fs_parse_int(value, 0, key->max, (int64_t *)((char *)ff + key->offset), err);

	SIM_FF_FOREACH_BLOCK(block, ff)
		sim_block_identify(block);
	return ret;
}

struct listed_block {
	const char *tag;
	const struct ff_kind *kind;
};

static int parse_block(char *word, struct listed_block *block, struct fs_error *err)
{
	char *colon = strrchr(word, ':');
	const char *name = colon ? colon + 1 : word;

	if (colon)
		*colon = '\0';
	block->tag = word;
	FS_ARRAY_FOREACH(kind, ff_kinds) {
		size_t length = strlen(kind->abbreviation);

		if (!strncasecmp(name, kind->abbreviation, length) && !(colon && name[length])) {
			block->kind = kind;
			return check_text(word, err);
		}
	}
	return fs_fail(
		err, -EINVAL,
		"the block '%s' needs :RB, :TB, :AI, :AO, :DI, :DO, :PID or :FB after its tag",
		word);
}

static void add_vfd(struct sim_ff *ff, const struct listed_block *blocks, size_t count)
{
	struct ff_vfd *vfd = &ff->model->vfds[ff->model->vfd_count++];
	uint16_t index = SIM_FF_FIRST_BLOCK;

	vfd->ordinal = (unsigned int)ff->model->vfd_count;
	vfd->reference = SIM_FF_FIRST_REFERENCE + vfd->ordinal - 1;
	snprintf(vfd->tag, sizeof(vfd->tag), "FBAP%u", vfd->ordinal);
	for (unsigned int block_class = 0; block_class < FF_BLOCK_CLASSES; block_class++) {
		for (size_t i = 0; i < count; i++) {
			if (blocks[i].kind->block_class != block_class)
				continue;
			sim_block_add(ff, vfd, blocks[i].kind, index, blocks[i].tag);
			index += SIM_FF_BLOCK_STRIDE;
		}
	}
	ff_model_name_blocks(ff->model);
}

static int take_blocks(struct sim_ff *ff, const struct key *key, char *value, struct fs_error *err)
{
	struct listed_block blocks[SIM_FF_BLOCKS_PER_VFD + 1];
	size_t count = 0, resources = 0;
	char resource[FF_TAG_SIZE] = "RB";

	if (ff->default_blocks)
		return fs_fail(err, -EINVAL,
			       "the blocks must be listed before one of them is named");
	if (ff->model->vfd_count == SIM_FF_VFDS_MAX)
		return fs_fail(err, -EINVAL, "a device has at most %u block VFDs", SIM_FF_VFDS_MAX);
	for (const char *end = value + strlen(value); value < end; count++) {
		if (count == SIM_FF_BLOCKS_PER_VFD)
			return fs_fail(err, -EINVAL, "a VFD has at most %u blocks",
				       SIM_FF_BLOCKS_PER_VFD);
		if (parse_block(next_word(&value), &blocks[count], err) < 0)
			return -EINVAL;
		resources += blocks[count].kind->id == FF_KIND_RESOURCE;
	}
	if (resources > 1)
		return fs_fail(err, -EINVAL, "a VFD has one resource block");
	if (ff->model->vfd_count)
		snprintf(resource, sizeof(resource), "RB%zu", ff->model->vfd_count + 1);
	if (!resources)
		blocks[count++] = (struct listed_block){ resource, &ff_kinds[FF_KIND_RESOURCE] };
	add_vfd(ff, blocks, count);
	return 0;
}

void sim_ff_need_blocks(struct sim_ff *ff)
{
	char blocks[] = DEFAULT_BLOCKS;

	if (ff->model->vfd_count)
		return;
	take_blocks(ff, NULL, blocks, NULL);
	ff->default_blocks = true;
}

/* Neither the mode nor the access matters here. */
static int store(struct sim_ff *ff, struct ff_item *item, const char *text, struct fs_error *err)
{
	struct sim_block *block = sim_block_of(ff, item->block);
	uint8_t data[UINT8_MAX], *stored;
	char name[FF_NAME_SIZE];
	struct ff_field field;
	size_t size;
	int ret;

	ret = ff_item_narrow(item, &field, name, err);
	if (ret < 0)
		return ret;
	stored = sim_block_octets(block, item->index, item->subindex, &size);
	if (!stored)
		return fs_fail(err, -EINVAL, "%s is beyond the end of the array", name);
	ret = ff_value_parse(&field, text, data, err);
	if (ret < 0)
		return fs_fail_within(err, ret, "%s", name);
	memcpy(stored, data, size);
	if (item->index == FF_BLOCK_HEADER)
		sim_block_retag(block);
	return 0;
}

static int take_set(struct sim_ff *ff, const struct key *key, char *value, struct fs_error *err)
{
	struct ff_item item;
	int ret;

	sim_ff_need_blocks(ff);
	ret = ff_model_resolve(ff->model, next_word(&value), &item, err);
	return ret < 0 ? ret : store(ff, &item, value, err);
}

static const struct {
	const char *name;
	enum ff_type type;
} types[] = {
	{ "bool", FF_BOOLEAN },	    { "i8", FF_I8 },	      { "i16", FF_I16 },
	{ "i32", FF_I32 },	    { "u8", FF_U8 },	      { "u16", FF_U16 },
	{ "u32", FF_U32 },	    { "float", FF_FLOAT },    { "text", FF_STRING },
	{ "octets", FF_OCTETS },    { "bits", FF_BITS },      { "date", FF_DATE },
	{ "analog", FF_DS_ANALOG }, { "scale", FF_DS_SCALE }, { "discrete", FF_DS_DISCRETE },
};

/* Takes a number between two brackets, such as "()", and gives 0 if there is none. */
static uint8_t bracketed(const char **text, const char *brackets)
{
	unsigned long number;
	char *end;

	if (**text != brackets[0])
		return 0;
	number = strtoul(*text + 1, &end, 10);
	if (*end != brackets[1] || !number || number > UINT8_MAX)
		return 0;
	*text = end + 1;
	return (uint8_t)number;
}

static int parse_type(const char *word, struct ff_parameter *parameter, struct fs_error *err)
{
	size_t length = strcspn(word, "([");
	const char *rest = word + length;
	bool sized;

	FS_ARRAY_FOREACH(type, types) {
		if (strlen(type->name) == length && !strncasecmp(type->name, word, length))
			parameter->type = type->type;
	}
	sized = parameter->type == FF_STRING || parameter->type == FF_OCTETS ||
		parameter->type == FF_BITS;
	parameter->size = sized ? bracketed(&rest, "()") : 0;
	parameter->elements = parameter->type < FF_DS_BLOCK ? bracketed(&rest, "[]") : 0;
	parameter->array = parameter->elements;
	if (!parameter->type || *rest || (sized && !parameter->size))
		return fs_fail(
			err, -EINVAL,
			"'%s' is not bool, i8, i16, i32, u8, u16, u32, float, text(N), octets(N), "
			"bits(N), date, an array TYPE[N] of these, analog, discrete or scale",
			word);
	if (ff_parameter_size(parameter) > FF_DATA_MAX)
		return fs_fail(err, -EINVAL, "a parameter has at most %u octets", FF_DATA_MAX);
	return 0;
}

/* An array or a scale takes one word for each member. */
static int store_first(struct sim_ff *ff, struct ff_item item, char *text, struct fs_error *err)
{
	unsigned int members = ff_member_count(item.parameter);
	int ret = 0;

	if (ff_has_status(item.parameter)) {
		item.subindex = FF_SUB_STATUS;
		store(ff, &item, "good", NULL);
		item.subindex = FF_SUB_VALUE;
		members = 0;
	}
	if (!members)
		return *text ? store(ff, &item, text, err) : 0;
	while (ret == 0 && *text && item.subindex++ < members)
		ret = store(ff, &item, next_word(&text), err);
	if (ret == 0 && *text)
		return fs_fail(err, -EINVAL, "%s takes at most %u values", item.parameter->name,
			       members);
	return ret;
}

static int take_parameter(struct sim_ff *ff, const struct key *key, char *value,
			  struct fs_error *err)
{
	static const char *const accesses[] = { "ro", "rw", "auto", "man", "oos", NULL };
	char *block = next_word(&value), *dot = strrchr(block, '.');
	struct ff_parameter parameter = { 0 };
	struct ff_item item = { 0 };
	int access;

	if (!dot || !dot[1] || ff->started)
		return fs_fail(err, -EINVAL, "a parameter is BLOCK.NAME TYPE ACCESS [VALUE]");
	*dot = '\0';
	parameter.name = dot + 1;
	sim_ff_need_blocks(ff);
	if (ff_model_find_block(ff->model, 0, block, &item.block, err) < 0 ||
	    check_text(parameter.name, err) < 0 ||
	    parse_type(next_word(&value), &parameter, err) < 0)
		return -EINVAL;
	access = fs_parse_choice(next_word(&value), accesses, err);
	if (access < 0)
		return access;
	if (ff_block_find_parameter(item.block, parameter.name) >= 0)
		return fs_fail(err, -EINVAL, "%s has %s already", item.block->name, parameter.name);
	if (item.block->header.parameter_count == SIM_FF_BLOCK_STRIDE)
		return fs_fail(err, -EINVAL, "a block has at most %u parameters",
			       SIM_FF_BLOCK_STRIDE);

	parameter.access = (enum ff_access)access;
	item.index = sim_block_extend(sim_block_of(ff, item.block), &parameter);
	item.parameter = ff_block_parameter(item.block, item.index);
	return store_first(ff, item, value, err);
}

static int take_signal(struct sim_ff *ff, const struct key *key, char *value, struct fs_error *err)
{
	double numbers[3] = { 0 };
	struct sim_block *block;
	struct ff_block *info;
	size_t count = 0;

	sim_ff_need_blocks(ff);
	if (ff_model_find_block(ff->model, 0, next_word(&value), &info, err) < 0)
		return -EINVAL;
	if (info->kind->id != FF_KIND_AI && info->kind->id != FF_KIND_DI &&
	    info->kind->id != FF_KIND_PID)
		return fs_fail(err, -EINVAL, "%s measures nothing; only AI, DI and PID blocks do",
			       info->name);
	while (*value && count < FS_ARRAY_SIZE(numbers)) {
		if (fs_parse_double(next_word(&value), &numbers[count++], err) < 0)
			return -EINVAL;
	}
	if (*value || (count != 1 && !(numbers[2] > 0)))
		return fs_fail(err, -EINVAL, "a signal is BLOCK MIDDLE [AMPLITUDE PERIOD]");
	block = sim_block_of(ff, info);
	block->signal.middle = numbers[0];
	block->signal.amplitude = numbers[1];
	block->signal.period_s = numbers[2];
	return 0;
}

#define TEXT(name, member)                                          \
	{                                                           \
		name, take_text, offsetof(struct sim_ff, member), 0 \
	}
#define NUMBER(member, max)                                                \
	{                                                                  \
#member, take_number, offsetof(struct sim_ff, member), max \
	}

/* In the order in which they depend on one another. */
static const struct key keys[] = {
	TEXT("tag", tag),
	TEXT("device_id", device_id),
	TEXT("vendor", identity.vendor),
	TEXT("model", identity.model),
	NUMBER(manufacturer_id, UINT32_MAX),
	NUMBER(device_type, UINT16_MAX),
	NUMBER(device_revision, UINT8_MAX),
	NUMBER(dd_revision, UINT8_MAX),
	NUMBER(itk_version, UINT16_MAX),
	{ .name = "blocks", .take = take_blocks },
	{ .name = "parameter", .take = take_parameter },
	{ .name = "set", .take = take_set },
	{ .name = "signal", .take = take_signal },
};

int sim_ff_configure(struct sim_ff *ff, const char *name, const char *value, struct fs_error *err)
{
	fs_autofree char *copy = fs_strdup(value);

	FS_ARRAY_FOREACH(key, keys) {
		if (!strcmp(key->name, name))
			return key->take(ff, key, fs_text_trim(copy), err);
	}
	return fs_fail(err, -EINVAL, "unknown key '%s'", name);
}

int sim_ff_read_section(struct sim_ff *ff, struct sim_section *section, struct fs_error *err)
{
	FS_ARRAY_FOREACH(key, keys) {
		const char *suffix, *value;

		for (size_t cursor = 0; sim_next(section, key->name, &cursor, &suffix, &value);) {
			struct fs_error cause;

			if (*suffix)
				return sim_reject(section, "unknown key; did you mean %s?",
						  key->name);
			if (sim_ff_configure(ff, key->name, value, &cause) < 0)
				return sim_reject(section, "%s", cause.message);
		}
	}
	return 0;
}

int sim_ff_control(struct sim_ff *ff, const char *key, const struct sim_request *request,
		   struct fs_error *err)
{
	fs_autobuf struct fs_buf value = { 0 };
	int ret;

	for (int i = 0; i < request->argc; i++)
		fs_buf_join(&value, " ", request->argv[i]);
	ret = sim_ff_configure(ff, key, fs_buf_text(&value), err);
	sim_ff_execute(ff, 0);
	return ret;
}
