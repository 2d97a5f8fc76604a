// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Where a simulated block keeps its parameters, and what they start as. */
#include <math.h>
#include <stdio.h>

#include "fieldsim/ff/private.h"
#include "util/alloc.h"

#define EXECUTION_TIME_MS 20
#define PERIOD_MS 1000
#define PROFILE_REVISION 0x0101
#define PRIORITY_ADVISORY 4
#define PRIORITY_CRITICAL 8

#define BASIC_MODES (FF_MODE_OOS | FF_MODE_AUTO)
#define INPUT_MODES (BASIC_MODES | FF_MODE_MAN)
#define OUTPUT_MODES (INPUT_MODES | FF_MODE_CAS | FF_MODE_RCAS)

static const uint8_t permitted_modes[FF_KINDS] = {
	[FF_KIND_RESOURCE] = BASIC_MODES,
	[FF_KIND_TRANSDUCER] = BASIC_MODES,
	[FF_KIND_AI] = INPUT_MODES,
	[FF_KIND_AO] = OUTPUT_MODES,
	[FF_KIND_DI] = INPUT_MODES,
	[FF_KIND_DO] = OUTPUT_MODES,
	[FF_KIND_PID] = OUTPUT_MODES | FF_MODE_ROUT,
	[FF_KIND_OTHER] = BASIC_MODES,
};

/* Each applies to every block that has the parameter. */
static const struct {
	const char *name;
	double value;
} defaults[] = {
	{ "RESTART", FF_RESTART_RUN },
	{ "WRITE_LOCK", FF_UNLOCKED },
	{ "FAULT_STATE", 1 },
	{ "FREE_SPACE", 100 },
	{ "MAX_NOTIFY", 8 },
	{ "LIM_NOTIFY", 8 },
	{ "CHANNEL", 1 },
	{ "L_TYPE", FF_L_DIRECT },
	{ "BYPASS", 1 },
	{ "GAIN", 1 },
	{ "RESET", 10 },
	{ "SP_RATE_DN", INFINITY },
	{ "SP_RATE_UP", INFINITY },
	{ "SP_HI_LIM", 100 },
	{ "OUT_HI_LIM", 100 },
	{ "ALARM_HYS", 0.5 },
	{ "HI_HI_LIM", INFINITY },
	{ "HI_LIM", INFINITY },
	{ "DV_HI_LIM", INFINITY },
	{ "LO_LIM", -INFINITY },
	{ "LO_LO_LIM", -INFINITY },
	{ "DV_LO_LIM", -INFINITY },
	{ "DISC_LIM", UINT8_MAX },
	{ "HI_HI_PRI", PRIORITY_CRITICAL },
	{ "LO_LO_PRI", PRIORITY_CRITICAL },
	{ "HI_PRI", PRIORITY_ADVISORY },
	{ "LO_PRI", PRIORITY_ADVISORY },
	{ "DV_HI_PRI", PRIORITY_ADVISORY },
	{ "DV_LO_PRI", PRIORITY_ADVISORY },
	{ "DISC_PRI", PRIORITY_ADVISORY },
};

static const struct ff_parameter transducer_extras[] = {
	{ .name = "PRIMARY_VALUE_TYPE", .type = FF_U16, .access = FF_IN_OOS },
	{ .name = "PRIMARY_VALUE", .type = FF_DS_ANALOG },
	{ .name = "PRIMARY_VALUE_RANGE", .type = FF_DS_SCALE },
};

struct sim_block *sim_block_of(const struct sim_ff *ff, const struct ff_block *info)
{
	return &ff->blocks[info - ff->model->blocks];
}

struct sim_block *sim_block_sibling(const struct sim_block *block, enum ff_kind_id kind)
{
	SIM_FF_FOREACH_BLOCK(other, block->ff) {
		if (other->info->vfd == block->info->vfd && other->info->kind->id == kind)
			return other;
	}
	return NULL;
}

uint8_t *sim_block_octets(const struct sim_block *block, unsigned int index, unsigned int subindex,
			  size_t *size)
{
	const struct ff_parameter *parameter = ff_block_parameter(block->info, index);
	struct ff_field field;

	if (!parameter)
		return NULL;
	*size = block->offsets[index + 1] - block->offsets[index];
	if (!subindex)
		return block->values.data + block->offsets[index];
	if (!ff_parameter_field(parameter, subindex, &field) || field.offset >= *size)
		return NULL;
	*size = field.size;
	return block->values.data + block->offsets[index] + field.offset;
}

/*
 * Blocks look up dozens of names in each cycle, so this is stricter and quicker than the model's.
 */
int sim_block_find(const struct sim_block *block, const char *name)
{
	const struct ff_kind *kind = block->info->kind;

	for (unsigned int i = 0; i < kind->count; i++) {
		if (*kind->parameters[i].name == *name && !strcmp(kind->parameters[i].name, name))
			return (int)i;
	}
	return kind->id == FF_KIND_TRANSDUCER ? ff_block_find_parameter(block->info, name) : -1;
}

static uint8_t *locate(const struct sim_block *block, const char *name, unsigned int subindex,
		       struct ff_field *field)
{
	int index = sim_block_find(block, name);

	if (index < 0 ||
	    !ff_parameter_field(ff_block_parameter(block->info, (unsigned int)index), subindex,
				field) ||
	    !ff_field_is_number(field))
		return NULL;
	return block->values.data + block->offsets[index] + field->offset;
}

double sim_block_get(const struct sim_block *block, const char *name, unsigned int subindex)
{
	struct ff_field field;
	const uint8_t *data = locate(block, name, subindex, &field);

	return data ? ff_field_get(&field, data) : 0;
}

void sim_block_put(struct sim_block *block, const char *name, unsigned int subindex, double value)
{
	struct ff_field field;
	uint8_t *data = locate(block, name, subindex, &field);

	if (data)
		ff_field_put(&field, data, value);
}

static double member_default(const struct ff_parameter *parameter, unsigned int subindex)
{
	static const double scale[] = {
		[FF_SUB_EU_100] = 100, [FF_SUB_UNIT] = FF_UNIT_PERCENT, [FF_SUB_DECIMAL] = 1
	};

	switch (parameter->type) {
	case FF_DS_SCALE:
		return scale[subindex];
	case FF_DS_ANALOG:
	case FF_DS_DISCRETE:
		return subindex == FF_SUB_STATUS ? FF_BAD_NOT_CONNECTED : 0;
	case FF_DS_SIMULATE_FLOAT:
	case FF_DS_SIMULATE_DISCRETE:
		if (subindex == FF_SUB_SIMULATE_ENABLE)
			return FF_SIMULATION_DISABLED;
		return subindex == FF_SUB_STATUS || subindex == FF_SUB_FIELD_STATUS ? FF_GOOD : 0;
	default:
		return 0;
	}
}

static void make_room(struct sim_block *block, unsigned int index)
{
	const struct ff_parameter *parameter = ff_block_parameter(block->info, index);
	size_t size = ff_parameter_size(parameter);
	struct ff_field field;
	uint8_t *data;

	/* An array whose length the device decides has one element here. */
	if (!size && ff_parameter_field(parameter, 1, &field))
		size = field.size;
	data = memset(fs_buf_reserve(&block->values, size), 0, size);
	fs_buf_commit(&block->values, size);
	block->offsets[index + 1] = block->values.size;

	for (unsigned int i = 0; i <= ff_member_count(parameter); i++) {
		if (!ff_parameter_field(parameter, i, &field))
			continue;
		if (field.type == FF_STRING)
			memset(data + field.offset, ' ', field.size);
		else if (ff_field_is_number(&field))
			ff_field_put(&field, data + field.offset, member_default(parameter, i));
	}
}

unsigned int sim_block_extend(struct sim_block *block, const struct ff_parameter *parameter)
{
	struct ff_block *info = block->info;
	unsigned int index = info->header.parameter_count++;
	unsigned int extra = index - info->kind->count;

	info->extras = fs_realloc(info->extras, extra + 1, sizeof(*parameter));
	info->extras[extra] = *parameter;
	info->extras[extra].name = fs_strdup(parameter->name);
	make_room(block, index);
	ff_block_header_encode(block->values.data, &info->header);
	return index;
}

void sim_block_identify(struct sim_block *block)
{
	const struct sim_ff *ff = block->ff;

	sim_block_put(block, "MANUFAC_ID", 0, (double)ff->manufacturer_id);
	sim_block_put(block, "DEV_TYPE", 0, (double)ff->device_type);
	sim_block_put(block, "DEV_REV", 0, (double)ff->device_revision);
	sim_block_put(block, "DD_REV", 0, (double)ff->dd_revision);
	sim_block_put(block, "ITK_VER", 0, (double)ff->itk_version);
}

static void set_defaults(struct sim_block *block)
{
	enum ff_kind_id kind = block->info->kind->id;

	FS_ARRAY_FOREACH(entry, defaults)
		sim_block_put(block, entry->name, 0, entry->value);
	sim_block_put(block, "MODE_BLK", FF_SUB_TARGET, FF_MODE_AUTO);
	sim_block_put(block, "MODE_BLK", FF_SUB_NORMAL, FF_MODE_AUTO);
	sim_block_put(block, "MODE_BLK", FF_SUB_PERMITTED, permitted_modes[kind]);
	sim_block_put(block, "SP", FF_SUB_STATUS, FF_GOOD_CASCADE);
	sim_block_put(block, "SP_D", FF_SUB_STATUS, FF_GOOD_CASCADE);
	if (kind == FF_KIND_AI || kind == FF_KIND_PID)
		block->signal.middle = 50;
	if (kind == FF_KIND_PID)
		sim_block_put(block, "SP", FF_SUB_VALUE, block->signal.middle);
	sim_block_identify(block);
	sim_alarm_reset(block);
}

void sim_block_add(struct sim_ff *ff, const struct ff_vfd *vfd, const struct ff_kind *kind,
		   uint16_t index, const char *tag)
{
	bool scheduled = kind->block_class == FF_CLASS_FUNCTION;
	struct ff_block_header header = {
		.dd_item = kind->dd_item,
		.dd_revision = 1,
		.profile = kind->profile,
		.profile_revision = PROFILE_REVISION,
		.execution_time = scheduled ? EXECUTION_TIME_MS * FF_TICKS_PER_MS : 0,
		.period = scheduled ? PERIOD_MS * FF_TICKS_PER_MS : 0,
		.parameter_count = (uint16_t)kind->count,
	};
	size_t count = ff->model->block_count;
	struct sim_block *block;

	snprintf(header.tag, sizeof(header.tag), "%s", tag);
	ff_model_add_block(ff->model, vfd, kind, index, &header);
	block = fs_append(ff->blocks, count);
	block->ff = ff;
	for (size_t i = 0; i < count; i++)
		ff->blocks[i].info = &ff->model->blocks[i];

	for (unsigned int i = 0; i < kind->count; i++)
		make_room(block, i);
	ff_block_header_encode(block->values.data, &header);
	if (kind->id == FF_KIND_TRANSDUCER) {
		FS_ARRAY_FOREACH(extra, transducer_extras)
			sim_block_extend(block, extra);
	}
	set_defaults(block);
}

void sim_block_clear(struct sim_block *block)
{
	fs_buf_clear(&block->values);
	free(block->initial);
}
