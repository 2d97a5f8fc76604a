// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * A device's NE 107 health, from block errors, modes, the status of values and field diagnostics.
 */
#include <stdio.h>

#include "fieldbusd/ff/device.h"
#include "util/alloc.h"

#define FAILURES                                                                        \
	(FF_BLOCK_READBACK_FAILED | FF_BLOCK_LOST_NV_DATA | FF_BLOCK_LOST_STATIC_DATA | \
	 FF_BLOCK_MEMORY_FAILURE | FF_BLOCK_OUTPUT_FAILURE | FF_BLOCK_INPUT_FAILURE)
#define FUNCTION_CHECKS                                                             \
	(FF_BLOCK_OUT_OF_SERVICE | FF_BLOCK_FAULT_STATE | FF_BLOCK_LOCAL_OVERRIDE | \
	 FF_BLOCK_SIMULATION | FF_BLOCK_LINK_CONFIGURATION | FF_BLOCK_CONFIGURATION)

/* Where a resource block has field diagnostics, they name the states themselves. */
static const struct {
	const char *parameter;
	enum health health;
} diagnostics[] = {
	{ "FD_FAIL_ACTIVE", HEALTH_FAILURE },
	{ "FD_CHECK_ACTIVE", HEALTH_FUNCTION_CHECK },
	{ "FD_OFFSPEC_ACTIVE", HEALTH_OUT_OF_SPECIFICATION },
	{ "FD_MAINT_ACTIVE", HEALTH_MAINTENANCE_REQUIRED },
};

/* One block's part of a Status call. After an error, which stays, every number reads as 0. */
struct check {
	struct ff_model *model;
	struct ff_block *block;
	json_t *reply;
	int result;
	struct fs_error *err;
};

static uint32_t number(struct check *check, const char *parameter, unsigned int subindex)
{
	int index = ff_block_find_parameter(check->block, parameter);
	uint32_t value = 0;

	if (index >= 0 && check->result == 0)
		check->result = ff_block_number(check->model, check->block, (unsigned int)index,
						subindex, &value, check->err);
	return value;
}

static void add(struct check *check, enum health health, const char *parameter, const char *text)
{
	fs_autofree char *name = fs_format("%s.%s", check->block->name, parameter);
	fs_autofree char *sentence = fs_format("%s: %s", check->block->name, text);

	status_add(check->reply, health, name, sentence);
}

static enum health health_of_error(uint32_t bit)
{
	if (bit & FAILURES)
		return HEALTH_FAILURE;
	if (bit & FUNCTION_CHECKS)
		return HEALTH_FUNCTION_CHECK;
	return bit == FF_BLOCK_POWER_UP ? HEALTH_GOOD : HEALTH_MAINTENANCE_REQUIRED;
}

static void check_errors(struct check *check, uint32_t normal)
{
	uint32_t errors = number(check, "BLOCK_ERR", 0);
	char text[FF_WORDS_SIZE];

	for (uint32_t bit = 1; bit <= errors; bit <<= 1) {
		/* A block whose normal mode is O/S is a spare. */
		enum health health = normal == FF_MODE_OOS && bit & FUNCTION_CHECKS ?
					     HEALTH_GOOD :
					     health_of_error(bit);

		if (errors & bit)
			add(check, health, "BLOCK_ERR", ff_words(FF_BLOCK_ERRORS, bit, text));
	}
}

static void check_mode(struct check *check, uint32_t actual, uint32_t normal)
{
	char actual_text[FF_WORDS_SIZE], normal_text[FF_WORDS_SIZE];
	fs_autofree char *text = NULL;

	if (actual & (normal | FF_MODE_OOS) || !normal)
		return;
	text = fs_format("in %s, while its normal mode is %s",
			 ff_words(FF_MODE, actual, actual_text),
			 ff_words(FF_TARGET_MODE, normal, normal_text));
	add(check, actual < FF_MODE_AUTO ? HEALTH_FUNCTION_CHECK : HEALTH_GOOD, "MODE_BLK.ACTUAL",
	    text);
}

static void check_output(struct check *check)
{
	const char *output = check->block->kind->process_values[0];
	char text[FF_WORDS_SIZE];
	uint32_t status;

	if (!output || ff_block_find_parameter(check->block, output) < 0)
		return;
	status = number(check, output, FF_SUB_STATUS);
	if (status < FF_GOOD && (status & ~(uint32_t)FF_LIMITS_MASK) != FF_BAD_OUT_OF_SERVICE)
		add(check, status >= FF_UNCERTAIN ? HEALTH_OUT_OF_SPECIFICATION : HEALTH_FAILURE,
		    output, ff_words(FF_VALUE_STATUS, status, text));
}

/* A process alarm is worth a line, but says nothing against the device. */
static void check_alarms(struct check *check)
{
	uint32_t alarms = number(check, "ALARM_SUM", FF_SUB_CURRENT) & ~(uint32_t)FF_ALARM_BLOCK;
	fs_autofree char *text = NULL;
	char words[FF_WORDS_SIZE];

	if (!alarms)
		return;
	text = fs_format("alarm: %s", ff_words(FF_ALARMS, alarms, words));
	add(check, HEALTH_GOOD, "ALARM_SUM.CURRENT", text);
}

static void check_diagnostics(struct check *check)
{
	if (check->result == 0 && check->block->vfd->name_length)
		check->result = ff_model_load_extras(check->model, check->block, check->err);
	FS_ARRAY_FOREACH(diagnostic, diagnostics) {
		uint32_t active = number(check, diagnostic->parameter, 0);
		char text[sizeof("conditions 0xffffffff are active")];

		snprintf(text, sizeof(text), "conditions 0x%08x are active", active);
		if (active)
			add(check, diagnostic->health, diagnostic->parameter, text);
	}
}

int ff_device_status(struct device *device, json_t *reply, struct fs_error *err)
{
	fs_cleanup(ff_model_unref) struct ff_model *model = NULL;
	struct check check = { .reply = reply, .err = err };

	check.result = ff_device_model(device, &model, err);
	check.model = model;
	for (size_t i = 0; check.result == 0 && i < model->block_count; i++) {
		uint32_t actual, normal;

		check.block = &model->blocks[i];
		actual = number(&check, "MODE_BLK", FF_SUB_ACTUAL);
		normal = number(&check, "MODE_BLK", FF_SUB_NORMAL);
		check_errors(&check, normal);
		check_mode(&check, actual, normal);
		check_output(&check);
		check_alarms(&check);
		if (check.block->kind->id == FF_KIND_RESOURCE)
			check_diagnostics(&check);
	}
	return check.result;
}
