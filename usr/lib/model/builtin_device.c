// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The built-ins that reach a device's variables and commands. */
#include "hart/command.h"
#include "hart/status.h"
#include "model/command.h"
#include "model/method.h"

#define TRIES_MAX 3

/* How a built-in names its variable. */
enum {
	BY_SELF,
	BY_ITEM,
	BY_MEMBER
};

static int find_variable(struct model_call *call, struct model_target *target)
{
	int self = call->scope->self;

	if (call->variant == BY_ITEM)
		return model_item_argument(call, 0, target);
	if (call->variant == BY_MEMBER)
		return model_member_argument(call, 0, target);
	if (self < 0)
		return model_fail(call->in, -EINVAL, "%s can be called only in a variable's action",
				  call->name);
	*target = (struct model_target){ model_variable_of(call->in, self), call->scope->block,
					 .id = self };
	return 0;
}

/* The value is the result, or goes to the argument after those that name the variable. */
static int get_value(struct model_call *call)
{
	struct model_target target;

	MODEL_TRY(find_variable(call, &target));
	MODEL_TRY(model_target_value(call->scope, &target, &call->result));
	if (call->count <= (size_t)call->variant)
		return 0;
	MODEL_TRY(model_assign(call->scope, call->arguments[call->variant], call->result));
	call->result = MODEL_INT(BI_SUCCESS);
	return 0;
}

static int put_value(struct model_call *call)
{
	struct model_target target;
	struct model_value value;

	MODEL_TRY(find_variable(call, &target));
	MODEL_TRY(model_eval(call->scope, call->arguments[call->variant], &value));
	return model_assign_target(call->scope, &target, value);
}

static int assign_variable(struct model_call *call)
{
	struct model_target to, from;
	struct model_value value;

	if (call->variant)
		MODEL_TRY(model_member_argument(call, 0, &to) ?:
				  model_member_argument(call, 2, &from));
	else
		MODEL_TRY(model_item_argument(call, 0, &to) ?: model_item_argument(call, 1, &from));
	return model_target_value(call->scope, &from, &value) ?:
		       model_assign_target(call->scope, &to, value);
}

static int enumerator_text(struct model_call *call)
{
	model_autochoices struct model_choices choices = { 0 };
	struct model_target target;
	struct model_value text;
	const char *label = "";
	int64_t value = 0;

	MODEL_TRY(model_item_argument(call, 0, &target) ?: model_integer_argument(call, 1, &value));
	if (target.item->kind == ITEM_VARIABLE)
		MODEL_TRY(model_choices_of(call->scope, target.item, &choices));
	for (size_t i = choices.count; i--;) {
		if (choices.list[i].value == value)
			label = model_choice_label(call->scope, &choices.list[i]);
	}
	return model_text(call->in, label, &text) ?:
		       model_assign(call->scope, call->arguments[2], text);
}

enum {
	SAVE,
	DISCARD,
	SEND
};

static int set_exit(struct model_call *call)
{
	call->in->run->save_values = call->variant != DISCARD;
	call->in->run->send_on_exit = call->variant == SEND;
	return 0;
}

static int fill_array(struct model_call *call, size_t at, const uint8_t *bytes, size_t size)
{
	const struct model_local *array = model_array_argument(call->scope, call->arguments[at]);

	if (!array)
		return model_fail(call->in, -EINVAL, "argument %zu of %s is not an array", at + 1,
				  call->name);
	for (size_t i = 0; i < array->count; i++)
		array->values[i] = MODEL_INT(i < size ? bytes[i] : 0);
	return model_spend(call->in, array->count / 16);
}

static enum model_reaction reaction_to(const struct model_reactions *reactions, int outcome,
				       const struct model_reply *reply)
{
	enum model_reaction reaction;

	/* Whether a write took effect is unknown after these, so none is repeated. */
	if (outcome == -ETIMEDOUT || outcome == -EBADMSG) {
		reaction = outcome == -EBADMSG ? reactions->comm_error : reactions->no_device;
		return reaction == REACT_IGNORE ? REACT_IGNORE : REACT_ABORT;
	}
	if (outcome < 0 && !reply->refused)
		return REACT_ABORT;
	reaction = reactions->response_code[reply->data[0]];
	if (reaction == REACT_DEFAULT)
		reaction = reply->refused ? REACT_ABORT : REACT_IGNORE;
	if (reaction == REACT_RETRY && !reply->refused)
		reaction = REACT_IGNORE;
	for (int bit = 0; bit < 8; bit++) {
		if (reply->data[1] >> bit & 1 && reactions->device_status[bit] == REACT_ABORT)
			reaction = REACT_ABORT;
	}
	return reaction;
}

/*
 * The reply replaces what the method assigned. PRE_WRITE and POST_READ actions both run, as one
 * often undoes the other's scaling. *@result is what the built-in is to return.
 */
static int send_and_react(struct model_instance *in, struct model_plan *plan, bool raw,
			  struct model_reply *reply, int64_t *result)
{
	model_autoids struct model_ids received = { 0 }, sent = { 0 };
	bool reads = model_has_word(plan->command, KEY_OPERATION, "READ");
	enum model_reaction reaction = REACT_RETRY;
	fs_autobuf struct fs_buf saved = { 0 };
	int ret = 0;

	if (!reads) {
		if (in->dry_run)
			return model_fail(in, -ECONNABORTED, "a dry run cannot send %s",
					  plan->command->symbol->name);
		MODEL_TRY(model_request_ids(in, plan, &sent));
	}
	model_save_cells(in, &sent, &saved);
	for (size_t i = 0; i < sent.count; i++)
		MODEL_TRY(model_act(in, sent.ids[i], KEY_PRE_WRITE_ACTIONS));
	/* An action that only reads must not replace the value that is about to be written. */
	plan->overwrites = !reads || !in->staging;
	for (int attempt = 0; attempt < TRIES_MAX && reaction == REACT_RETRY; attempt++) {
		*reply = (struct model_reply){ 0 };
		ret = model_transact(in, plan, reply, &received);
		reaction = reaction_to(&in->run->reactions[raw], ret, reply);
	}
	*result = ret == -ETIMEDOUT ? BI_NO_DEVICE : ret == -EBADMSG ? BI_COMM_ERR : BI_SUCCESS;
	/* The method may send them again, and their actions with them. */
	model_restore_cells(in, &sent, &saved, &received);
	if (ret < 0 && reaction == REACT_IGNORE)
		return 0;
	MODEL_TRY(model_after_read(in, &received, ret));
	MODEL_TRY(model_forget_effects(in, &sent, &received));
	if (reaction == REACT_IGNORE)
		return 0;
	return model_fail(in, -ECONNABORTED, "aborted on response code %u and device status 0x%02x",
			  reply->data[0], reply->data[1]);
}

enum {
	WITH_TRANSACTION = 1,
	WITH_STATUS = 2,
	WITH_MORE = 4
};

static int fetch_more_status(struct model_call *call, size_t at, bool needed)
{
	fs_autofree struct model_reply *reply = fs_new(struct model_reply);
	model_autoplan struct model_plan plan = { 0 };
	int64_t result;

	if (needed) {
		MODEL_TRY(model_find_plan(call->in, HART_CMD_READ_ADDITIONAL_STATUS, -1, &plan));
		MODEL_TRY(send_and_react(call->in, &plan, true, reply, &result));
	}
	return fill_array(call, at, (uint8_t[]){ reply->data[0], 0, reply->data[1] }, 3) ?:
		       fill_array(call, at + 1, reply->data + 2, FS_MAX(reply->size, 2) - 2);
}

static int get_more_status(struct model_call *call)
{
	return fetch_more_status(call, 0, true);
}

static int send_command(struct model_call *call)
{
	fs_autofree struct model_reply *reply = fs_new(struct model_reply);
	model_autoplan struct model_plan plan = { 0 };
	int64_t number, transaction = -1;
	int variant = call->variant;
	size_t at = 1;

	MODEL_TRY(model_integer_argument(call, 0, &number));
	if (variant & WITH_TRANSACTION)
		MODEL_TRY(model_integer_argument(call, at++, &transaction));
	MODEL_TRY(model_find_plan(call->in, number, transaction, &plan));
	MODEL_TRY(send_and_react(call->in, &plan, !(variant & WITH_STATUS) || variant & WITH_MORE,
				 reply, &call->result.integer));
	if (variant & WITH_STATUS)
		MODEL_TRY(fill_array(call, at++, (uint8_t[]){ reply->data[0], 0, reply->data[1] },
				     3));
	if (variant & WITH_MORE)
		return fetch_more_status(call, at, reply->data[1] & HART_STATUS_MORE_AVAILABLE);
	return 0;
}

/* display_response_status(command, code) and rspcode_string(command, code, text, size). */
static int response_text(struct model_call *call)
{
	model_autoplan struct model_plan plan = { 0 };
	char common[HART_STATUS_TEXT_SIZE];
	const struct model_node *entry;
	struct model_value text;
	int64_t number = 0, code = 0;
	const char *own = NULL;

	MODEL_TRY(model_integer_argument(call, 0, &number));
	MODEL_TRY(model_integer_argument(call, 1, &code));
	MODEL_TRY(model_find_plan(call->in, number, -1, &plan));
	entry = model_response_entry(call->in, &plan, code);
	if (entry)
		own = model_column_text(call->scope, entry->child->next->next);
	MODEL_TRY(model_text(call->in, own ?: hart_response_text(number, code, common), &text));
	return call->variant ? model_assign(call->scope, call->arguments[2], text) :
			       model_tell(call->in, text.text);
}

enum {
	ON_RESPONSE_CODE,
	ON_DEVICE_STATUS,
	ON_COMM_ERROR,
	ON_NO_DEVICE
};
enum {
	REACTION_SHIFT = 2,
	FOR_ALL = 16,
	FOR_RAW = 32
};

static int set_reaction(struct model_call *call)
{
	struct model_reactions *reactions = &call->in->run->reactions[!!(call->variant & FOR_RAW)];
	uint8_t reaction = call->variant >> REACTION_SHIFT & 3;
	int subject = call->variant & 3;
	int64_t which = -1;

	if (!(call->variant & FOR_ALL) && subject <= ON_DEVICE_STATUS)
		MODEL_TRY(model_integer_argument(call, 0, &which));
	for (int code = 0; code < 256 && subject == ON_RESPONSE_CODE; code++) {
		if (which == code || (call->variant & FOR_ALL && code))
			reactions->response_code[code] = reaction;
	}
	for (int bit = 0; bit < 8 && subject == ON_DEVICE_STATUS; bit++) {
		if (which >> bit & 1)
			reactions->device_status[bit] = reaction;
	}
	if (subject == ON_COMM_ERROR)
		reactions->comm_error = reaction;
	if (subject == ON_NO_DEVICE)
		reactions->no_device = reaction;
	return 0;
}

static bool take(const char **name, const char *prefix)
{
	const char *rest = fs_after_prefix(*name, prefix);

	*name = rest ?: *name;
	return rest;
}

bool model_reaction_builtin(const char *name, struct model_builtin *found)
{
	int variant = take(&name, "XMTR_") ? FOR_RAW : 0, subject;
	int reaction = take(&name, "ABORT_ON_") ? REACT_ABORT :
		       take(&name, "IGNORE_")	? REACT_IGNORE :
		       take(&name, "RETRY_ON_") ? REACT_RETRY :
						  REACT_DEFAULT;

	variant |= take(&name, "ALL_") ? FOR_ALL : 0;
	if (take(&name, "RESPONSE_CODES") || take(&name, "RESPONSE_CODE"))
		subject = ON_RESPONSE_CODE;
	else if (take(&name, "DEVICE_STATUS"))
		subject = ON_DEVICE_STATUS;
	else if (take(&name, "COMM_ERROR") || take(&name, "COMM_STATUS"))
		subject = ON_COMM_ERROR;
	else if (take(&name, "NO_DEVICE"))
		subject = ON_NO_DEVICE;
	else
		return false;
	*found = (struct model_builtin){ name, !(variant & FOR_ALL) && subject <= ON_DEVICE_STATUS,
					 set_reaction,
					 variant | reaction << REACTION_SHIFT | subject };
	return reaction && !*name;
}

static int set_refusal(struct model_call *call)
{
	call->in->run->refusal_fails = call->variant;
	return 0;
}

/* After fail_on_all_response_codes(), a refusal is a result and does not end the method. */
static int settle(struct model_call *call, int ret)
{
	if (ret != -EREMOTEIO || !call->in->run->refusal_fails)
		return ret;
	call->result = MODEL_INT(BI_ERROR);
	return 0;
}

static int block_ids(struct model_call *call, struct model_ids *ids)
{
	struct model_target target;

	MODEL_TRY(model_member_argument(call, 0, &target));
	if (target.id < 0 || call->in->model->protocol != MODEL_FF ||
	    model_is_local(call->in, target.id))
		return model_fail(call->in, -EINVAL, "%s is not a parameter of a block",
				  target.item->symbol->name);
	return model_leaves(call->scope, &target, ids);
}

static int read_value(struct model_call *call)
{
	model_autoids struct model_ids ids = { 0 };
	int ret = 0;

	MODEL_TRY(block_ids(call, &ids));
	for (size_t i = 0; i < ids.count; i++) {
		if (!call->in->staging || !model_cell_of(call->in, ids.ids[i])->dirty)
			model_forget(call->in, ids.ids[i]);
	}
	for (size_t i = 0; i < ids.count && !ret; i++)
		ret = model_need(call->in, ids.ids[i], true);
	return settle(call, ret);
}

static int send_ids(struct model_instance *in, const struct model_ids *ids)
{
	model_autoids struct model_ids sent = { 0 };

	if (in->dry_run)
		return model_fail(in, -ECONNABORTED, "a dry run cannot write");
	if (!ids->count)
		return 0;
	return model_block_write(in, ids, &sent) ?: model_after_write(in, &sent);
}

/* Of a record, only the members that were assigned go out, if there are any. */
static int send_value(struct model_call *call)
{
	model_autoids struct model_ids ids = { 0 }, assigned = { 0 };

	MODEL_TRY(block_ids(call, &ids));
	for (size_t i = 0; i < ids.count; i++) {
		if (model_cell_of(call->in, ids.ids[i])->dirty)
			model_ids_add(&assigned, ids.ids[i]);
	}
	return settle(call, send_ids(call->in, assigned.count ? &assigned : &ids));
}

int model_send_assigned(struct model_instance *in)
{
	for (int id = in->model->n_global_slots; id < in->n_ids && in->transport;) {
		model_autoids struct model_ids assigned = { 0 };
		int end = id + model_slot_of(in, id)->whole->leaves;

		for (; id < end; id++) {
			if (in->cells[id] && in->cells[id]->dirty && !model_is_local(in, id))
				model_ids_add(&assigned, id);
		}
		if (assigned.count)
			MODEL_TRY(send_ids(in, &assigned));
	}
	return 0;
}

static int send_all_values(struct model_call *call)
{
	return settle(call, model_send_assigned(call->in));
}

/* Fieldbus has each accessor for several types; here a value knows its own. */
#define ACCESSORS(type)                                                                 \
	{ "get_" type, 1, get_value, BY_SELF }, { "put_" type, 1, put_value, BY_SELF }, \
		{ "get_" type "_value", 3, get_value, BY_MEMBER },                      \
	{                                                                               \
		"put_" type "_value", 3, put_value, BY_MEMBER                           \
	}

const struct model_builtin model_device_builtins[] = {
	{ "fvar_value", 1, get_value, BY_ITEM },
	{ "ivar_value", 1, get_value, BY_ITEM },
	{ "lvar_value", 1, get_value, BY_ITEM },
	{ "dvar_value", 1, get_value, BY_ITEM },
	{ "float_value", 1, get_value, BY_ITEM },
	{ "int_value", 1, get_value, BY_ITEM },
	{ "long_value", 1, get_value, BY_ITEM },
	{ "fassign", 2, put_value, BY_ITEM },
	{ "iassign", 2, put_value, BY_ITEM },
	{ "lassign", 2, put_value, BY_ITEM },
	{ "dassign", 2, put_value, BY_ITEM },
	{ "sassign", 2, put_value, BY_ITEM },
	{ "assign_float", 2, put_value, BY_ITEM },
	{ "assign_double", 2, put_value, BY_ITEM },
	{ "assign_int", 2, put_value, BY_ITEM },
	{ "vassign", 2, assign_variable, 0 },
	{ "assign_var", 2, assign_variable, 0 },
	{ "assign", 4, assign_variable, 1 },
	{ "fgetval", 0, get_value, BY_SELF },
	{ "igetval", 0, get_value, BY_SELF },
	{ "lgetval", 0, get_value, BY_SELF },
	{ "sgetval", 0, get_value, BY_SELF },
	{ "fsetval", 1, put_value, BY_SELF },
	{ "isetval", 1, put_value, BY_SELF },
	{ "lsetval", 1, put_value, BY_SELF },
	{ "ssetval", 1, put_value, BY_SELF },
	{ "get_enum_string", 3, enumerator_text, 0 },
	{ "get_status_code_string", 3, enumerator_text, 0 },
	{ "save_values", 0, set_exit, SAVE },
	{ "save_on_exit", 0, set_exit, SAVE },
	{ "discard_on_exit", 0, set_exit, DISCARD },
	{ "send_on_exit", 0, set_exit, SEND },
	{ "send", 2, send_command, WITH_STATUS },
	{ "send_trans", 3, send_command, WITH_STATUS | WITH_TRANSACTION },
	{ "send_command", 1, send_command, 0 },
	{ "send_command_trans", 2, send_command, WITH_TRANSACTION },
	{ "ext_send_command", 4, send_command, WITH_STATUS | WITH_MORE },
	{ "ext_send_command_trans", 5, send_command, WITH_STATUS | WITH_MORE | WITH_TRANSACTION },
	{ "get_more_status", 2, get_more_status, 0 },
	{ "display_response_status", 2, response_text, 0 },
	{ "rspcode_string", 3, response_text, 1 },
	ACCESSORS("float"),
	ACCESSORS("double"),
	ACCESSORS("signed"),
	ACCESSORS("unsigned"),
	ACCESSORS("string"),
	{ "read_value", 2, read_value, 0 },
	{ "send_value", 2, send_value, 0 },
	{ "send_all_values", 0, send_all_values, 0 },
	{ "abort_on_all_response_codes", 0, set_refusal, false },
	{ "fail_on_all_response_codes", 0, set_refusal, true },
	{ 0 },
};
