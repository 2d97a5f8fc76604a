// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The built-ins that talk to the user, and the values embedded in their prompts. */
#include <ctype.h>
#include <math.h>

#include "model/method.h"
#include "util/parse.h"

#define ATTEMPTS_MAX 20

/* Where a built-in has the items that "%{0}" and the like stand for. */
enum {
	/* In the argument after the prompt. */
	WITH_IDS = 1,
	/* In the three after it: items, members and their count. */
	WITH_MEMBERS = 3,
	LISTS = 3,
	ACKNOWLEDGED = 4,
};

struct embedded {
	/* A parameter, or else a plain value. */
	struct model_target target;
	struct model_value value;
};

static int find_listed(struct model_call *call, size_t prompt, size_t number,
		       struct embedded *found)
{
	const struct model_local *ids = NULL, *members = NULL;

	if (call->variant & LISTS && prompt + 1 < call->count)
		ids = model_array_argument(call->scope, call->arguments[prompt + 1]);
	if ((call->variant & LISTS) == WITH_MEMBERS)
		members = model_array_argument(call->scope, call->arguments[prompt + 2]);
	if (!ids || number >= ids->count || ids->values[number].kind != VALUE_ITEM)
		return -ENOENT;
	found->target = ids->values[number].target;
	if (members && number < members->count)
		return model_narrow(call->scope, members->values[number], &found->target);
	return 0;
}

/* Takes "name", "name.member" and "name[3]", and "name[local]". */
static int find_named(struct model_scope *scope, char *text, struct embedded *found)
{
	struct model_node nodes[16] = { 0 };
	const struct model_local *local;
	struct model_node **link = &nodes[0].child;
	size_t count = 0;

	for (char kind = 0; *text && count + 2 <= FS_ARRAY_SIZE(nodes);) {
		size_t length = strcspn(text, ".[]");
		struct model_node *node = &nodes[count++];
		char next = text[length];

		text[length] = '\0';
		if (kind) {
			*link = node;
			link = &node->next;
		}
		if (kind == '[') {
			node->kind = NODE_SUBSCRIPT;
			node->child = &nodes[count++];
			node = node->child;
		}
		if (kind == '[' && isdigit((uint8_t)*text)) {
			node->integer = strtoll(text, NULL, 0);
		} else {
			node->kind = kind == '.' ? NODE_MEMBER : NODE_REFERENCE;
			node->symbol = (struct model_symbol *)model_lookup(scope->in->model, text);
			if (!node->symbol)
				return -ENOENT;
		}
		text += length + !!next;
		kind = next == ']' && *text ? *text++ : next;
	}
	if (!count)
		return -ENOENT;
	local = model_find_local(scope, nodes[0].symbol);
	if (local && local->type != C_ITEM)
		return model_local_get(scope, local, nodes[0].child, &found->value);
	return model_resolve(scope, nodes, &found->target);
}

static int add_embedded(struct model_scope *scope, const char *format, struct embedded *found,
			struct fs_buf *out)
{
	const struct model_target *target = &found->target;
	struct model_instance *in = scope->in;
	fs_autojson json_t *json = NULL;
	fs_autofree char *text = NULL;
	const char *words;
	int64_t code;

	if (target->item && !strcmp(format, "L")) {
		fs_buf_add_text(out, model_property_text(scope, target->item, KEY_LABEL) ?:
					     target->item->symbol->name);
		return 0;
	}
	if (target->item && target->item->kind == ITEM_VARIABLE && !target->selector) {
		if (!strcmp(format, "U")) {
			fs_buf_add_text(out, model_unit_text(in, target->id, &code) ?: "");
			return 0;
		}
		MODEL_TRY(model_need(in, target->id, true));
		MODEL_TRY(model_to_json(in, target->id, in->cells[target->id]->bytes, &json));
		if (json_is_number(json) &&
		    model_format(out, format, MODEL_REAL(json_number_value(json))))
			return 0;
		words = model_words(in, target->id, in->cells[target->id]->bytes);
		text = fs_json_text(json);
		fs_buf_add_text(out, words ?: json_is_null(json) ? "NaN" : text);
		return 0;
	}
	if (target->item)
		MODEL_TRY(model_target_value(scope, target, &found->value));
	if (!model_format(out, format, found->value))
		model_format(out,
			     found->value.kind == VALUE_TEXT ? "s" :
			     found->value.kind == VALUE_REAL ? "g" :
							       "d",
			     found->value);
	return 0;
}

/* Takes one "%{name}", "%[format]{name}" or "%0", and gives its length; 0 if there is none. */
static int expand_one(struct model_call *call, size_t prompt, const char *start, struct fs_buf *out)
{
	fs_autofree char *format = NULL, *name = NULL;
	struct embedded found = { 0 };
	const char *at = start + 1, *end;
	int ret;

	if (*at == '[' && strchr(at, ']')) {
		end = strchr(at, ']');
		format = fs_strndup(at + 1, end - at - 1);
		at = end + 1;
	}
	if (*at == '{' && strchr(at, '}')) {
		end = strchr(at, '}') + 1;
		name = fs_strndup(at + 1, end - at - 2);
	} else {
		end = at + strspn(at, "0123456789");
		name = fs_strndup(at, end - at);
	}
	if (isdigit((uint8_t)*name))
		ret = find_listed(call, prompt, strtoul(name, NULL, 10), &found);
	else
		ret = find_named(call->scope, fs_text_trim(name), &found);
	if (ret == -ENOENT)
		return 0;
	return ret ?: add_embedded(call->scope, format ?: "", &found, out) ?: end - start;
}

static int expand(struct model_call *call, size_t prompt, const char **expanded)
{
	fs_autobuf struct fs_buf out = { 0 };
	struct model_value value;
	const char *text;

	MODEL_TRY(model_text_argument(call, prompt, &text));
	while (*text && out.size < MODEL_TEXT_MAX) {
		int length = *text == '%' ? expand_one(call, prompt, text, &out) : 0;

		MODEL_TRY(length);
		if (!length)
			fs_buf_add_byte(&out, *text);
		text += length ?: 1 + (text[0] == '%' && text[1] == '%');
	}
	MODEL_TRY(model_text(call->in, fs_buf_text(&out), &value));
	*expanded = value.text;
	return 0;
}

static int ask(struct model_instance *in, const struct model_prompt *prompt, json_t **answer)
{
	fs_autojson json_t *unused = NULL;
	bool question = prompt->kind >= MODEL_PROMPT_SELECT;
	int ret = 0;

	MODEL_TRY(model_spend(in, MODEL_STEPS_PER_EXCHANGE));
	if (in->host && in->host->prompt)
		ret = in->host->prompt(in->host_context, prompt, answer ?: &unused, &in->error);
	else if (question)
		ret = model_fail(in, -ECONNABORTED, "nobody is there to answer \"%s\"",
				 prompt->text);
	if (prompt->kind != MODEL_PROMPT_MESSAGE)
		model_forget_dynamic(in);
	/* An abort method has to finish its work, with or without the user. */
	return !question && in->aborting ? 0 : ret;
}

int model_tell(struct model_instance *in, const char *text)
{
	return ask(in, &(struct model_prompt){ .kind = MODEL_PROMPT_MESSAGE, .text = text }, NULL);
}

static int show(struct model_call *call)
{
	struct model_prompt prompt = { .kind = call->variant & ACKNOWLEDGED ?
						       MODEL_PROMPT_ACKNOWLEDGE :
						       MODEL_PROMPT_MESSAGE };

	return expand(call, 0, &prompt.text) ?: ask(call->in, &prompt, NULL);
}

static int delay(struct model_call *call)
{
	struct model_instance *in = call->in;
	const char *text;
	double seconds;

	MODEL_TRY(model_real_argument(call, 0, &seconds));
	if (call->count > 1)
		MODEL_TRY(expand(call, 1, &text) ?: model_tell(in, text));
	seconds = fmin(fmax(seconds, 0), MODEL_STEPS_MAX);
	MODEL_TRY(model_spend(in, (uint64_t)(seconds * 1000)));
	/* Nothing else can end them. */
	in->abort_delay_ms += in->aborting ? (uint64_t)(seconds * 1000) : 0;
	if (in->aborting && in->abort_delay_ms > MODEL_ABORT_DELAY_MAX_MS)
		return model_fail(in, -ELOOP, "abort methods wait beyond the limit of %d s",
				  MODEL_ABORT_DELAY_MAX_MS / 1000);
	if (in->host && in->host->pause && !in->dry_run &&
	    in->host->pause(in->host_context, (uint32_t)(seconds * 1000)) < 0)
		return model_fail(in, -ECANCELED, "cancelled");
	model_forget_dynamic(in);
	return 0;
}

/* Repeats a question until @take accepts the answer, which is NULL if the user gave none. */
static int insist(struct model_call *call, struct model_prompt *prompt,
		  int (*take)(struct model_call *call, const json_t *answer, void *context),
		  void *context)
{
	fs_autofree char *problem = NULL;

	for (int attempt = 1;; attempt++) {
		fs_autojson json_t *answer = NULL;
		int ret;

		MODEL_TRY(ask(call->in, prompt, &answer));
		ret = take(call, json_is_null(answer) ? NULL : answer, context);
		if ((ret != -EINVAL && ret != -ERANGE) || attempt == ATTEMPTS_MAX)
			return ret;
		fs_replace(&problem, call->in->error.message);
		prompt->problem = problem;
	}
}

static int take_option(struct model_call *call, const json_t *answer, void *context)
{
	const char *text = json_string_value(answer);
	const json_t *options = context;
	int64_t count = json_array_size(options);
	int64_t position = json_is_integer(answer) ? json_integer_value(answer) : -1;

	for (int64_t i = count; text && i--;) {
		if (!strcasecmp(text, json_string_value(json_array_get(options, i))))
			position = i;
	}
	if (position < 0 || position >= count)
		return model_fail(call->in, -EINVAL, "that is not one of the options");
	call->result = MODEL_INT(position);
	return 0;
}

static int select_option(struct model_call *call)
{
	struct model_prompt prompt = { .kind = MODEL_PROMPT_SELECT };
	size_t at = 1 + (call->variant & LISTS);
	fs_autojson json_t *options = json_array();
	fs_autofree char *list = NULL;
	const char *text;

	MODEL_TRY(expand(call, 0, &prompt.text) ?: model_text_argument(call, at, &text));
	list = fs_strdup(text);
	for (char *rest = list; rest;) {
		text = fs_text_trim(strsep(&rest, ";"));
		if (*text || rest)
			json_array_append_new(options, fs_json_string(text));
	}
	prompt.options = options;
	MODEL_TRY(insist(call, &prompt, take_option, options));
	if (call->variant != WITH_MEMBERS)
		return 0;
	/* Fieldbus counts from 1, and hands the choice back through an argument. */
	MODEL_TRY(model_assign(call->scope, call->arguments[at + 1],
			       MODEL_INT(call->result.integer + 1)));
	call->result = MODEL_INT(BI_SUCCESS);
	return 0;
}

static int take_parameter(struct model_call *call, const json_t *answer, void *context)
{
	fs_autofree uint8_t *bytes = fs_calloc(1, MODEL_DATA_MAX);
	struct model_instance *in = call->in;
	int id = *(int *)context;

	if (!answer)
		return model_need(in, id, false) == -ENODATA ?
			       model_fail(in, -EINVAL, "%s needs a value", model_name(in, id)) :
			       0;
	MODEL_TRY(model_from_json(in, id, answer, bytes) ?: model_check_value(in, id, bytes));
	model_assign_bytes(in, id, bytes);
	return 0;
}

static int edit_parameter(struct model_call *call)
{
	struct model_prompt prompt = { .kind = MODEL_PROMPT_VALUE };
	fs_autojson json_t *value = NULL, *parameter = NULL;
	size_t at = 1 + (call->variant & LISTS);
	struct model_instance *in = call->in;
	struct model_target target;
	int ret;

	MODEL_TRY(expand(call, 0, &prompt.text));
	MODEL_TRY(call->variant == WITH_MEMBERS ? model_member_argument(call, at, &target) :
						  model_item_argument(call, at, &target));
	if (target.item->kind != ITEM_VARIABLE)
		return model_fail(in, -EINVAL, "%s is no VARIABLE", target.item->symbol->name);
	ret = model_get(in, target.id, &value, NULL);
	if (ret < 0 && !model_is_local_error(ret))
		return ret;
	parameter = model_describe(in, target.id, true);
	prompt.value = value;
	prompt.parameter = parameter;
	MODEL_TRY(model_act(in, target.id, KEY_PRE_EDIT_ACTIONS));
	MODEL_TRY(insist(call, &prompt, take_parameter, &target.id));
	return model_act(in, target.id, KEY_POST_EDIT_ACTIONS);
}

struct local_edit {
	const struct model_node *reference;
	enum model_value_kind kind;
};

static int take_local(struct model_call *call, const json_t *answer, void *context)
{
	fs_autofree char *text = answer ? fs_json_text(answer) : NULL;
	const struct local_edit *edit = context;
	const struct model_local *local = model_find_local(call->scope, edit->reference->symbol);
	struct model_value value = { .kind = edit->kind }, kept;

	if (!answer)
		return 0;
	if (edit->kind == VALUE_TEXT)
		MODEL_TRY(model_text(call->in, text, &value));
	else if (edit->kind == VALUE_REAL)
		MODEL_TRY(fs_parse_double(fs_text_trim(text), &value.real, &call->in->error));
	else
		MODEL_TRY(fs_parse_int(fs_text_trim(text), INT64_MIN, INT64_MAX, &value.integer,
				       &call->in->error));
	kept = value;
	if (local && edit->kind == VALUE_INTEGER &&
	    (model_convert(call->in, local->type, &kept) || kept.integer != value.integer))
		return model_fail(call->in, -ERANGE, "%s is out of range", text);
	return model_assign(call->scope, edit->reference, value);
}

static int edit_local(struct model_call *call)
{
	struct model_prompt prompt = { .kind = MODEL_PROMPT_VALUE };
	const struct model_node *reference = call->arguments[1 + (call->variant & LISTS)];
	struct model_node named = { .kind = NODE_REFERENCE };
	fs_autojson json_t *json = NULL;
	struct model_value value;

	/* Fieldbus gives the name as a string. */
	if (reference->kind == NODE_STRING) {
		named.symbol =
			(struct model_symbol *)model_lookup(call->in->model, reference->text);
		reference = &named;
	}
	if (reference->kind != NODE_REFERENCE || !reference->symbol)
		return model_fail(call->in, -EINVAL, "%s needs a local variable", call->name);
	MODEL_TRY(expand(call, 0, &prompt.text) ?: model_eval(call->scope, reference, &value));
	json = value.kind == VALUE_TEXT ? fs_json_string(value.text) :
	       value.kind == VALUE_REAL ? fs_json_float((float)value.real) :
					  json_integer(value.integer);
	prompt.value = json;
	return insist(call, &prompt, take_local,
		      &(struct local_edit){ reference, value.kind <= VALUE_TEXT ? value.kind :
										  VALUE_INTEGER });
}

const struct model_builtin model_dialog_builtins[] = {
	{ "PUT_MESSAGE", 1, show, 0 },
	{ "put_message", 1, show, WITH_IDS },
	{ "LOG_MESSAGE", 1, show, 0 },
	{ "display_message", 4, show, WITH_MEMBERS },
	{ "ACKNOWLEDGE", 1, show, ACKNOWLEDGED },
	{ "DISPLAY", 1, show, ACKNOWLEDGED },
	{ "acknowledge", 1, show, ACKNOWLEDGED | WITH_IDS },
	{ "display", 1, show, ACKNOWLEDGED | WITH_IDS },
	{ "get_acknowledgement", 4, show, ACKNOWLEDGED | WITH_MEMBERS },
	{ "display_dynamics", 4, show, ACKNOWLEDGED | WITH_MEMBERS },
	{ "DELAY", 1, delay, 0 },
	{ "DELAY_TIME", 1, delay, 0 },
	{ "delay", 1, delay, WITH_IDS },
	{ "delayfor", 5, delay, WITH_MEMBERS },
	{ "SELECT_FROM_LIST", 2, select_option, 0 },
	{ "select_from_list", 3, select_option, WITH_IDS },
	{ "select_from_menu", 6, select_option, WITH_MEMBERS },
	{ "GET_DEV_VAR_VALUE", 2, edit_parameter, 0 },
	{ "get_dev_var_value", 3, edit_parameter, WITH_IDS },
	{ "edit_device_value", 6, edit_parameter, WITH_MEMBERS },
	{ "GET_LOCAL_VAR_VALUE", 2, edit_local, 0 },
	{ "get_local_var_value", 3, edit_local, WITH_IDS },
	{ "edit_local_value", 5, edit_local, WITH_MEMBERS },
	{ 0 },
};
