// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Set: check every value, then write each once and read it back. */
#include "ff/value.h"
#include "fieldbusd/audit.h"
#include "fieldbusd/ff/variables.h"
#include "util/alloc.h"

#define VALUES_MAX 1000

struct assignment {
	struct ff_item item; /* what is written: a member, where the name was a short form */
	struct ff_field field;
	char name[FF_NAME_SIZE];
	uint8_t data[UINT8_MAX];
	size_t size;
};

/* A block's modes as they will be when the check has come to some assignment. */
struct modes {
	bool known;
	uint8_t target;
	uint8_t permitted;
};

static int prepare(struct ff_model *model, const json_t *given, struct assignment *assignment,
		   struct fs_error *err)
{
	const json_t *value = json_object_get(given, "value");
	fs_autofree char *text = fs_json_text(value);
	int ret;

	ret = ff_model_resolve(model, fs_json_get_string(given, "name"), &assignment->item, err);
	if (ret == 0)
		ret = ff_item_narrow(&assignment->item, &assignment->field, assignment->name, err);
	if (ret < 0)
		return ret;
	if (!assignment->field.writable)
		return fs_fail(err, -EINVAL, "%s is read-only", assignment->name);
	if (!json_is_string(value) && !json_is_number(value) && !json_is_boolean(value))
		return fs_fail(err, -EINVAL, "%s needs a number or text", assignment->name);
	ret = ff_value_parse(&assignment->field, text, assignment->data, err);
	if (ret < 0)
		return fs_fail_within(err, ret, "%s", assignment->name);
	assignment->size = (size_t)ret;
	return 0;
}

static int read_modes(struct ff_model *model, struct ff_block *block, struct modes *modes,
		      struct fs_error *err)
{
	struct ff_item item = { block, ff_block_parameter(block, FF_MODE_BLK), FF_MODE_BLK, 0 };
	struct ff_reply reply;
	int ret = ff_item_read(model, &item, &reply, err);

	if (ret == 0)
		*modes = (struct modes){ true, reply.data[FF_SUB_TARGET - 1],
					 reply.data[FF_SUB_PERMITTED - 1] };
	return ret;
}

static int check_mode(const struct assignment *assignment, struct modes *modes,
		      struct fs_error *err)
{
	const struct ff_item *item = &assignment->item;
	enum ff_access access = item->parameter->access;
	char words[FF_WORDS_SIZE], permitted[FF_WORDS_SIZE];
	uint8_t value = assignment->data[0];

	if (item->index == FF_MODE_BLK && item->subindex == FF_SUB_PERMITTED)
		modes->permitted = value;
	if (item->index == FF_MODE_BLK && item->subindex == FF_SUB_TARGET) {
		if (!(ff_mode_aim(value) & modes->permitted))
			return fs_fail(err, -EINVAL, "%s does not permit the mode %s, only %s",
				       item->block->name, ff_words(FF_TARGET_MODE, value, words),
				       ff_words(FF_MODE, modes->permitted, permitted));
		modes->target = value;
	}

	/* Devices differ on whether Man will do for O/S, so that is left to them. */
	if (ff_access_allows(access == FF_IN_OOS ? FF_UP_TO_MAN : access, modes->target))
		return 0;
	return fs_fail(err, -EINVAL,
		       "%s cannot be written in the mode %s; set %s.MODE_BLK.TARGET to %s first",
		       assignment->name, ff_words(FF_TARGET_MODE, modes->target, words),
		       item->block->name, ff_access_modes(access));
}

static int check_all(struct ff_model *model, const struct assignment *assignments, size_t count,
		     bool confirm, struct fs_error *err)
{
	fs_autofree struct modes *blocks = fs_new_array(struct modes, model->block_count);

	for (const struct assignment *next = assignments; next < assignments + count; next++) {
		struct modes *modes = &blocks[next->item.block - model->blocks];
		int ret = modes->known ? 0 : read_modes(model, next->item.block, modes, err);

		if (ret == 0)
			ret = check_mode(next, modes, err);
		if (ret < 0)
			return ret;
		if (next->field.meaning == FF_RESTART && next->data[0] != FF_RESTART_RUN &&
		    !confirm)
			return fs_fail(err, -EINPROGRESS,
				       "%s interrupts all blocks of the device%s", next->name,
				       next->data[0] == FF_RESTART_DEFAULTS ?
					       ", and discards their configuration" :
					       "");
	}
	return 0;
}

static bool holds(const struct ff_reply *reply, const struct assignment *assignment)
{
	return reply->size == assignment->size &&
	       !memcmp(reply->data, assignment->data, reply->size);
}

static char *value_text(const struct ff_field *field, const uint8_t *data, size_t size)
{
	fs_autojson json_t *value = ff_value_json(field, data, size);
	char words[FF_WORDS_SIZE];

	if (ff_value_words(field, data, words))
		return fs_strdup(words);
	if (field->type == FF_FLOAT && json_is_null(value))
		return fs_format("%g", ff_field_get(field, data));
	return fs_json_text(value);
}

/* Adds the modes to a refusal that names them as its cause. */
static int explain_refusal(const struct assignment *assignment, const struct ff_refusal *refusal,
			   struct fs_error *err)
{
	enum ff_access access = assignment->item.parameter->access;
	int ret = ff_refusal_fail(refusal, assignment->name, err);

	if (refusal->additional != FF_REFUSED_MODE || access == FF_IN_ANY_MODE)
		return ret;
	return fs_fail(err, ret, "%s; set %s.MODE_BLK.TARGET to %s first", err->message,
		       assignment->item.block->name, ff_access_modes(access));
}

/* When the response is lost, the value that is read back tells what became of the write. */
static int settle(const struct assignment *assignment, const struct ff_reply *after, int result,
		  struct fs_error *err)
{
	fs_autofree char *text = NULL;

	if (holds(after, assignment))
		return 0;
	text = value_text(&assignment->field, after->data, after->size);
	return fs_fail(err, result, "%s; %s now reads %s", err->message, assignment->name,
		       *text ? text : "as empty");
}

static int write_and_read(struct ff_model *model, const struct assignment *assignment,
			  struct ff_reply *after, struct fs_error *err)
{
	const struct ff_item *item = &assignment->item;
	struct ff_request request = { .service = FF_WRITE,
				      .index = item->block->index + item->index,
				      .subindex = item->subindex,
				      .data = assignment->data,
				      .size = assignment->size };
	int written = ff_call(&model->fms, item->block->vfd->reference, &request, after, err);
	int ret;

	if (after->refusal.reason != FF_OK)
		return explain_refusal(assignment, &after->refusal, err);
	ret = ff_item_read(model, item, after, written < 0 ? NULL : err);
	if (written < 0)
		return ret < 0 ? written : settle(assignment, after, written, err);
	if (ret < 0)
		return fs_fail_within(err, ret, "%s was written, but not read back",
				      assignment->name);
	return 0;
}

static void set_side(json_t *change, const char *key, const char *text_key,
		     const struct ff_field *field, const struct ff_reply *reply)
{
	fs_autofree char *text = value_text(field, reply->data, reply->size);
	json_t *value = ff_value_json(field, reply->data, reply->size);

	if (field->meaning != FF_PLAIN || (field->type == FF_FLOAT && json_is_null(value)))
		fs_json_set_string(change, text_key, text);
	fs_json_set(change, key, value);
}

static void log_write(struct device *device, const struct assignment *assignment,
		      const struct ff_reply *before, int result, const struct fs_error *err)
{
	fs_autofree char *from = value_text(&assignment->field, before->data, before->size);
	fs_autofree char *to = value_text(&assignment->field, assignment->data, assignment->size);
	fs_autofree char *what = fs_format("%s = %s (was %s)", assignment->name, to, from);

	audit_log(device->link, device, what, result, err);
}

static int apply(struct device *device, struct ff_model *model, const struct assignment *assignment,
		 json_t *changes, struct fs_error *err)
{
	struct ff_reply before, after;
	uint16_t unit = 0;
	json_t *change;
	bool shielded;
	int ret;

	ret = ff_item_read(model, &assignment->item, &before, err);
	if (ret == 0 && assignment->field.scaled)
		ret = ff_item_unit(model, &assignment->item, &unit, err);
	if (ret < 0)
		return ret;

	shielded = fs_task_shield(true);
	ret = write_and_read(model, assignment, &after, err);
	log_write(device, assignment, &before, ret, err);
	fs_task_shield(shielded);
	if (assignment->item.index == FF_BLOCK_HEADER || assignment->field.meaning == FF_RESTART)
		ff_device_invalidate(device);
	if (ret < 0)
		return ret;

	change = json_object();
	fs_json_set_string(change, "name", assignment->name);
	set_side(change, "old", "old_text", &assignment->field, &before);
	set_side(change, "new", "new_text", &assignment->field, &after);
	fs_json_set_string(change, "unit", ff_unit_symbol(unit));
	json_array_append_new(changes, change);
	return 0;
}

static int fail_midway(const struct assignment *done, size_t count, int result,
		       struct fs_error *err)
{
	fs_autobuf struct fs_buf names = { 0 };

	for (size_t i = 0; i < count; i++)
		fs_buf_join(&names, ", ", done[i].name);
	return fs_fail(err, result, "%s; written before that: %s", err->message,
		       fs_buf_text(&names));
}

int ff_device_set(struct device *device, const json_t *values, bool confirm, json_t *changes,
		  struct fs_error *err)
{
	fs_cleanup(ff_model_unref) struct ff_model *model = NULL;
	fs_autofree struct assignment *assignments = NULL;
	size_t count = json_array_size(values);
	int ret;

	if (count > VALUES_MAX)
		return fs_fail(err, -ENOBUFS, "one call sets at most %u values", VALUES_MAX);
	assignments = fs_new_array(struct assignment, count);
	ret = ff_device_model(device, &model, err);
	for (size_t i = 0; ret == 0 && i < count; i++)
		ret = prepare(model, json_array_get(values, i), &assignments[i], err);
	if (ret == 0)
		ret = check_all(model, assignments, count, confirm, err);
	for (size_t i = 0; ret == 0 && i < count; i++) {
		ret = apply(device, model, &assignments[i], changes, err);
		if (ret < 0 && i)
			return fail_midway(assignments, i, ret, err);
	}
	return ret;
}
