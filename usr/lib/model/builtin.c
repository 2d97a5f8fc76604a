// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Finds built-ins and their arguments, and has those for numbers, texts and control. */
#include <ctype.h>
#include <math.h>

#include "model/method.h"
#include "util/clock.h"

int model_integer_argument(struct model_call *call, size_t at, int64_t *value)
{
	return model_eval_integer(call->scope, call->arguments[at], value);
}

int model_real_argument(struct model_call *call, size_t at, double *real)
{
	struct model_value value;

	*real = 0;
	return model_eval(call->scope, call->arguments[at], &value) ?:
		       model_as_real(call->in, value, real);
}

int model_text_argument(struct model_call *call, size_t at, const char **text)
{
	struct model_value value;

	MODEL_TRY(model_eval(call->scope, call->arguments[at], &value));
	if (value.kind != VALUE_TEXT)
		return model_fail(call->in, -EINVAL, "argument %zu of %s is not text", at + 1,
				  call->name);
	*text = value.text;
	return 0;
}

int model_item_argument(struct model_call *call, size_t at, struct model_target *target)
{
	const struct model_node *node = call->arguments[at];
	struct model_value value;

	if (node->kind == NODE_REFERENCE && !(node->child && node->child->kind == NODE_ARGUMENTS))
		return model_resolve(call->scope, node, target);
	MODEL_TRY(model_eval(call->scope, node, &value));
	if (value.kind != VALUE_ITEM)
		return model_fail(call->in, -EINVAL, "argument %zu of %s is not an item", at + 1,
				  call->name);
	*target = value.target;
	return 0;
}

int model_narrow(struct model_scope *scope, struct model_value member, struct model_target *target)
{
	if (member.kind == VALUE_MEMBER)
		return model_member(scope, member.member, target);
	if (member.kind == VALUE_INTEGER && member.integer && target->item->element)
		return model_element(scope, member.integer, target);
	return 0;
}

int model_member_argument(struct model_call *call, size_t at, struct model_target *target)
{
	struct model_value member;

	MODEL_TRY(model_item_argument(call, at, target));
	return model_eval(call->scope, call->arguments[at + 1], &member) ?:
		       model_narrow(call->scope, member, target);
}

static const struct {
	const char *name;
	double (*of_one)(double x);
	double (*of_two)(double x, double y);
} functions[] = {
	{ "abs", fabs, NULL },	{ "fabs", fabs, NULL },	  { "acos", acos, NULL },
	{ "asin", asin, NULL }, { "atan", atan, NULL },	  { "cbrt", cbrt, NULL },
	{ "ceil", ceil, NULL }, { "cos", cos, NULL },	  { "cosh", cosh, NULL },
	{ "exp", exp, NULL },	{ "floor", floor, NULL }, { "log", log, NULL },
	{ "log2", log2, NULL }, { "log10", log10, NULL }, { "round", round, NULL },
	{ "sin", sin, NULL },	{ "sinh", sinh, NULL },	  { "sqrt", sqrt, NULL },
	{ "tan", tan, NULL },	{ "tanh", tanh, NULL },	  { "trunc", trunc, NULL },
	{ "pow", NULL, pow },	{ "fmod", NULL, fmod },	  { "atan2", NULL, atan2 },
};

static int mathematics(struct model_call *call)
{
	double x, y;

	MODEL_TRY(model_real_argument(call, 0, &x));
	if (functions[call->variant].of_one) {
		call->result = MODEL_REAL(functions[call->variant].of_one(x));
		return 0;
	}
	MODEL_TRY(model_real_argument(call, 1, &y));
	if (y == 0 && functions[call->variant].of_two == fmod)
		return model_fail(call->in, -EDOM, "division by zero");
	call->result = MODEL_REAL(functions[call->variant].of_two(x, y));
	return 0;
}

static int is_nan(struct model_call *call)
{
	double x;

	MODEL_TRY(model_real_argument(call, 0, &x));
	call->result = MODEL_INT(!!isnan(x));
	return 0;
}

static int make_nan(struct model_call *call)
{
	call->result = MODEL_REAL(NAN);
	if (call->count && call->variant)
		return model_assign(call->scope, call->arguments[0], call->result);
	return 0;
}

static int read_clock(struct model_call *call)
{
	call->result =
		MODEL_INT(call->variant ? fs_monotonic_us() / FS_MS : fs_realtime_us() / FS_SECOND);
	return 0;
}

static int text_length(struct model_call *call)
{
	const char *text;

	MODEL_TRY(model_text_argument(call, 0, &text));
	for (; *text; text++)
		call->result.integer += (*text & 0xc0) != 0x80;
	return 0;
}

static int compare_texts(struct model_call *call)
{
	const char *a, *b;
	int order;

	MODEL_TRY(model_text_argument(call, 0, &a) ?: model_text_argument(call, 1, &b));
	if (call->variant)
		return model_text(call->in, strstr(a, b) ?: "", &call->result);
	order = strcmp(a, b);
	call->result = MODEL_INT((order > 0) - (order < 0));
	return 0;
}

static char *skip_characters(char *text, int64_t count)
{
	for (; *text && count > 0; count--) {
		while ((*++text & 0xc0) == 0x80)
			;
	}
	return text;
}

enum {
	UPPER,
	LOWER,
	TRIM,
	LEFT,
	RIGHT,
	MIDDLE
};

static int change_text(struct model_call *call)
{
	fs_autofree char *copy = NULL;
	int64_t first = 0, count = INT32_MAX;
	const char *text;
	char *start;

	MODEL_TRY(model_text_argument(call, 0, &text));
	copy = fs_strdup(text);
	for (char *at = copy; *at && call->variant <= LOWER; at++)
		*at = call->variant == UPPER ? toupper((uint8_t)*at) : tolower((uint8_t)*at);
	if (call->variant >= LEFT)
		MODEL_TRY(model_integer_argument(call, call->variant == MIDDLE ? 2 : 1, &count));
	if (call->variant == MIDDLE)
		MODEL_TRY(model_integer_argument(call, 1, &first));
	if (call->variant == RIGHT) {
		MODEL_TRY(text_length(call));
		first = call->result.integer - FS_MAX(count, 0);
	}
	start = call->variant == TRIM ? fs_text_trim(copy) : skip_characters(copy, first);
	*skip_characters(start, count) = '\0';
	return model_text(call->in, start, &call->result);
}

static int text_to_number(struct model_call *call)
{
	const char *text;

	MODEL_TRY(model_text_argument(call, 0, &text));
	call->result =
		call->variant ? MODEL_REAL(strtod(text, NULL)) : MODEL_INT(strtoll(text, NULL, 10));
	return 0;
}

/* itoa(value) gives the text, and itoa(value, text, radix) also stores it. */
static int number_to_text(struct model_call *call)
{
	fs_autobuf struct fs_buf text = { 0 };
	struct model_value value;
	int64_t radix = 10;

	MODEL_TRY(model_eval(call->scope, call->arguments[0], &value));
	if (call->count > 2)
		MODEL_TRY(model_integer_argument(call, 2, &radix));
	model_format(&text,
		     call->variant ? "g" :
		     radix == 16   ? "x" :
		     radix == 8	   ? "o" :
				     "d",
		     value);
	MODEL_TRY(model_text(call->in, fs_buf_text(&text), &call->result));
	return call->count > 1 ? model_assign(call->scope, call->arguments[1], call->result) : 0;
}

/* The text is the first argument. It goes to the second, if there is one. */
static int copy_text(struct model_call *call)
{
	MODEL_TRY(model_eval(call->scope, call->arguments[0], &call->result));
	if (call->count < 2)
		return 0;
	MODEL_TRY(model_assign(call->scope, call->arguments[1], call->result));
	call->result = MODEL_INT(BI_SUCCESS);
	return 0;
}

static int date_part(struct model_call *call)
{
	int64_t date;

	MODEL_TRY(model_integer_argument(call, 0, &date));
	call->result = MODEL_INT((date >> call->variant & 0xff) + (call->variant ? 0 : 1900));
	return 0;
}

static int make_date(struct model_call *call)
{
	int64_t year = 0, month = 0, day = 0;

	MODEL_TRY(model_integer_argument(call, 0, &year));
	MODEL_TRY(model_integer_argument(call, 1, &month));
	MODEL_TRY(model_integer_argument(call, 2, &day));
	call->result = MODEL_INT((day & 0xff) << 16 | (month & 0xff) << 8 |
				 (((uint64_t)year - 1900) & 0xff));
	return 0;
}

static int item_id(struct model_call *call)
{
	call->result.kind = VALUE_ITEM;
	return model_item_argument(call, 0, &call->result.target);
}

static int member_id(struct model_call *call)
{
	const struct model_node *name = call->arguments[0];

	if (name->kind != NODE_REFERENCE)
		return model_fail(call->in, -EINVAL, "MEMBER_ID takes the name of a member");
	call->result = (struct model_value){ .kind = VALUE_MEMBER, .member = name->symbol };
	MODEL_FOREACH(step, name->child) {
		if (step->kind == NODE_MEMBER)
			call->result.member = step->symbol;
	}
	return 0;
}

static int abort_method(struct model_call *call)
{
	const char *text = NULL;

	if (call->count)
		MODEL_TRY(model_text_argument(call, 0, &text));
	return model_fail(call->in, -ECONNABORTED, "aborted by the description%s%s",
			  text ? ": " : "", text ?: "");
}

enum {
	ADD,
	PUSH,
	REMOVE,
	POP,
	REMOVE_ALL
};

static int change_abort_methods(struct model_call *call)
{
	struct model_run *run = call->in->run;
	struct model_target *list = run->abort_methods, method = { 0 };
	size_t at = 0;

	if (call->variant <= REMOVE) {
		MODEL_TRY(model_item_argument(call, 0, &method));
		if (method.item->kind != ITEM_METHOD)
			return model_fail(call->in, -EINVAL, "%s is no METHOD",
					  method.item->symbol->name);
	}
	if (run->aborting)
		return 0;
	if (call->variant == REMOVE_ALL) {
		run->n_abort_methods = 0;
	} else if (call->variant >= REMOVE) {
		while (method.item && at < run->n_abort_methods && list[at].item != method.item)
			at++;
		if (at < run->n_abort_methods)
			memmove(list + at, list + at + 1,
				(--run->n_abort_methods - at) * sizeof(*list));
	} else if (run->n_abort_methods == MODEL_ABORT_METHODS_MAX) {
		return model_fail(call->in, -ELOOP, "there are more than %d abort methods",
				  MODEL_ABORT_METHODS_MAX);
	} else {
		at = call->variant == PUSH ? 0 : run->n_abort_methods;
		memmove(list + at + 1, list + at, (run->n_abort_methods++ - at) * sizeof(*list));
		list[at] = method;
	}
	return 0;
}

static int is_offline(struct model_call *call)
{
	call->result = MODEL_INT(!call->in->transport);
	return 0;
}

static const struct model_builtin basic_builtins[] = {
	{ "is_NaN", 1, is_nan, 0 },
	{ "isnan", 1, is_nan, 0 },
	{ "nan", 0, make_nan, 0 },
	{ "nanf", 0, make_nan, 0 },
	{ "NaN_value", 0, make_nan, 1 },
	{ "GetCurrentTime", 0, read_clock, 0 },
	{ "GET_TICK_COUNT", 0, read_clock, 1 },
	{ "strlen", 1, text_length, 0 },
	{ "strcmp", 2, compare_texts, 0 },
	{ "strstr", 2, compare_texts, 1 },
	{ "strupr", 1, change_text, UPPER },
	{ "strlwr", 1, change_text, LOWER },
	{ "strtrim", 1, change_text, TRIM },
	{ "strleft", 2, change_text, LEFT },
	{ "strright", 2, change_text, RIGHT },
	{ "strmid", 3, change_text, MIDDLE },
	{ "atoi", 1, text_to_number, 0 },
	{ "atof", 1, text_to_number, 1 },
	{ "itoa", 1, number_to_text, 0 },
	{ "ftoa", 1, number_to_text, 1 },
	{ "dictionary_string", 1, copy_text, 0 },
	{ "literal_string", 1, copy_text, 0 },
	{ "DICT_ID", 1, copy_text, 0 },
	{ "get_dictionary_string", 2, copy_text, 0 },
	{ "Date_to_Year", 1, date_part, 0 },
	{ "Date_to_Month", 1, date_part, 8 },
	{ "Date_to_DayOfMonth", 1, date_part, 16 },
	{ "To_Date", 3, make_date, 0 },
	{ "VARID", 1, item_id, 0 },
	{ "ITEM_ID", 1, item_id, 0 },
	{ "METHODID", 1, item_id, 0 },
	{ "MEMBER_ID", 1, member_id, 0 },
	{ "abort", 0, abort_method, 0 },
	{ "process_abort", 0, abort_method, 0 },
	{ "method_abort", 0, abort_method, 0 },
	{ "add_abort_method", 1, change_abort_methods, ADD },
	{ "push_abort_method", 1, change_abort_methods, PUSH },
	{ "remove_abort_method", 1, change_abort_methods, REMOVE },
	{ "pop_abort_method", 0, change_abort_methods, POP },
	{ "remove_all_abort_methods", 0, change_abort_methods, REMOVE_ALL },
	{ "remove_all_abort", 0, change_abort_methods, REMOVE_ALL },
	{ "isOffline", 0, is_offline, 0 },
	{ 0 },
};

static bool find_builtin(const char *name, struct model_builtin *found)
{
	static const struct model_builtin *const tables[] = { basic_builtins, model_dialog_builtins,
							      model_device_builtins };
	const struct model_builtin *builtin;

	/* The standard headers map many names to the same with an underscore. */
	name += *name == '_';
	for (size_t i = 0; i < FS_ARRAY_SIZE(functions); i++) {
		*found =
			(struct model_builtin){ name, functions[i].of_one ? 1 : 2, mathematics, i };
		if (*name == *functions[i].name && !strcmp(name, functions[i].name))
			return true;
	}
	FS_ARRAY_FOREACH(table, tables) {
		for (builtin = *table; builtin->name; builtin++) {
			if (*name == *builtin->name && !strcmp(name, builtin->name)) {
				*found = *builtin;
				return true;
			}
		}
	}
	return model_reaction_builtin(name, found);
}

bool model_has_builtin(const char *name)
{
	struct model_builtin builtin;

	return find_builtin(name, &builtin);
}

int model_call_builtin(struct model_scope *scope, const char *name,
		       const struct model_node *arguments, struct model_value *result)
{
	struct model_call call = { .scope = scope, .in = scope->in, .name = name };
	struct model_builtin builtin;

	if (!find_builtin(name, &builtin))
		return model_fail(call.in, -ENOSYS, "the built-in %s is missing", name);
	if (!scope->frame && builtin.run != mathematics)
		return model_fail(call.in, -EINVAL, "%s can be called only in a method", name);
	MODEL_FOREACH(argument, arguments) {
		if (call.count < FS_ARRAY_SIZE(call.arguments))
			call.arguments[call.count++] = argument;
	}
	if (call.count < builtin.count)
		return model_fail(call.in, -EINVAL, "%s needs %u arguments", name, builtin.count);
	call.variant = builtin.variant;
	MODEL_TRY(model_spend(call.in, 10) ?: builtin.run(&call));
	*result = call.result;
	return 0;
}

bool model_named_constant(const char *name, int64_t *value)
{
	static const struct {
		const char *name;
		int value;
	} constants[] = {
		{ "BI_SUCCESS", BI_SUCCESS },	{ "BI_ERROR", BI_ERROR },
		{ "BI_ABORT", BI_ABORT },	{ "BI_NO_DEVICE", BI_NO_DEVICE },
		{ "BI_COMM_ERR", BI_COMM_ERR }, { "BLTIN_SUCCESS", BI_SUCCESS },
		{ "STATUS_SIZE", 3 },		{ "STATUS_RESPONSE_CODE", 0 },
		{ "STATUS_COMM_STATUS", 1 },	{ "STATUS_DEVICE_STATUS", 2 },
		{ "MAX_XMTR_STATUS_LEN", 25 },	{ "NULL", 0 },
	};

	FS_ARRAY_FOREACH(constant, constants) {
		if (!strcmp(name, constant->name)) {
			*value = constant->value;
			return true;
		}
	}
	return false;
}
