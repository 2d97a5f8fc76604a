// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Starts methods and actions, and runs their abort methods. */
#include "model/method.h"

/* Gathers the methods that some code can reach, each once, and the built-ins that are missing. */
struct survey {
	struct fs_map seen;
	const struct model_item **queue;
	size_t count, nodes;
	struct fs_buf missing;
};

static void survey_nodes(struct survey *survey, const struct model_node *first)
{
	MODEL_FOREACH(node, first) {
		const struct model_item *item;

		survey->nodes++;
		survey_nodes(survey, node->child);
		if (node->kind != NODE_REFERENCE)
			continue;
		item = node->symbol->item;
		if (item ? item->kind != ITEM_METHOD && item->kind != ITEM_REFERENCE_ARRAY &&
				    item->kind != ITEM_COLLECTION :
			   !node->child || node->child->kind != NODE_ARGUMENTS)
			continue;
		if (fs_map_put(&survey->seen, node->symbol->name, survey))
			continue;
		if (item)
			*fs_append(survey->queue, survey->count) = item;
		else if (!model_has_builtin(node->symbol->name))
			fs_buf_join(&survey->missing, ", ", node->symbol->name);
	}
}

static int check_builtins(struct model_instance *in, const struct model_node *first)
{
	struct survey survey = { 0 };
	int ret = 0;

	survey_nodes(&survey, first);
	for (size_t i = 0; i < survey.count; i++)
		survey_nodes(&survey, survey.queue[i]->attributes);
	model_charge(in, survey.nodes + 64 * survey.seen.count);
	if (survey.missing.size)
		ret = model_fail(in, -ENOSYS, "it needs a built-in that is missing: %s",
				 fs_buf_text(&survey.missing));
	fs_map_clear(&survey.seen, NULL);
	fs_buf_clear(&survey.missing);
	free(survey.queue);
	return ret;
}

static int pass_arguments(struct model_scope *caller, struct model_frame *frame,
			  const struct model_item *method, const struct model_node *argument)
{
	const struct model_node *list = model_find_attribute(method->attributes, KEY_ARGUMENTS);
	const struct model_node *parameter = list ? list->child : NULL;

	for (; parameter && argument; parameter = parameter->next, argument = argument->next)
		MODEL_TRY(model_pass(caller, frame, parameter, argument));
	if (parameter || argument)
		return model_fail(caller->in, -EINVAL, "%s is given too %s arguments",
				  method->symbol->name, argument ? "many" : "few");
	return 0;
}

/* A method, or with @definition an action that is written out in place. */
struct routine {
	struct model_target method;
	const struct model_node *definition;
	const struct model_node *arguments;
};

static int call(struct model_scope *caller, const struct routine *routine,
		struct model_value *result)
{
	const struct model_item *method = routine->method.item;
	struct model_instance *in = caller->in;
	struct model_frame frame = { 0 };
	struct model_scope scope = { in, routine->method.block, caller->self, &frame, NULL };
	const struct model_node *type = NULL, *definition = routine->definition;
	int ret = 0;

	if (in->run->calls == MODEL_CALLS_MAX)
		return model_fail(in, -ELOOP,
				  "calls nest beyond the limit of %d; it may be endless",
				  MODEL_CALLS_MAX);
	if (method) {
		type = model_find_attribute(method->attributes, KEY_TYPE);
		definition = model_find_attribute(method->attributes, KEY_DEFINITION);
		ret = pass_arguments(caller, &frame, method, routine->arguments);
	}
	in->run->calls++;
	ret = ret ?: model_execute(&scope, definition);
	in->run->calls--;
	model_drop_locals(in, &frame, 0);
	free(frame.locals);
	*result = frame.result;
	if (!ret && type && type->child && type->child->kind == NODE_CAST)
		return model_convert(in, type->child->op, result);
	return ret;
}

/* They get steps of their own, so that an endless method still leaves the device in order. */
static void run_abort_methods(struct model_scope *scope, bool outermost)
{
	struct model_instance *in = scope->in;
	struct model_run *run = in->run;
	fs_autofree struct fs_error *why = fs_memdup(&in->error, sizeof(in->error));
	struct model_value unused;

	run->aborting = true;
	if (!in->aborting++ && in->host && in->host->aborting)
		in->host->aborting(in->host_context, true);
	if (outermost) {
		in->steps = 0;
		in->text_bytes = FS_MIN(in->text_bytes, MODEL_TEXTS_MAX / 2);
	}
	for (size_t i = 0; i < run->n_abort_methods; i++) {
		struct routine routine = { .method = run->abort_methods[i] };

		if (call(scope, &routine, &unused) < 0)
			fs_error_set(why, "%s; abort method %s failed too: %s", why->message,
				     routine.method.item->symbol->name, in->error.message);
	}
	if (!--in->aborting && in->host && in->host->aborting)
		in->host->aborting(in->host_context, false);
	in->error = *why;
}

static int start(struct model_scope *scope, const struct routine *routine,
		 struct model_value *result, bool *save_values)
{
	fs_autofree struct model_run *run = fs_new(struct model_run);
	struct model_instance *in = scope->in;
	struct model_run *outer = in->run;
	const struct model_item *method = routine->method.item;
	int ret = check_builtins(in, method ? method->attributes : routine->definition);

	if (outer) {
		run->calls = outer->calls;
		run->local_values = outer->local_values;
	}
	in->run = run;
	ret = ret ?: call(scope, routine, result);
	if (!ret && run->send_on_exit)
		ret = model_send_assigned(in);
	if (ret < 0 && run->n_abort_methods)
		run_abort_methods(scope, !outer);
	in->run = outer;
	if (save_values)
		*save_values = run->save_values;
	if (ret < 0 && !outer && method)
		return model_fail_within(in, ret, "method %s", method->symbol->name);
	return ret;
}

int model_call_method(struct model_scope *scope, const struct model_target *method,
		      const struct model_node *arguments, struct model_value *result)
{
	struct routine routine = { *method, NULL, arguments };

	return scope->frame ? call(scope, &routine, result) : start(scope, &routine, result, NULL);
}

static int check_action(const struct model_node *entry, void *context)
{
	return check_builtins(context, entry->child);
}

int model_check_actions(struct model_instance *in, int id, enum model_key key)
{
	int ret = model_visit_entries(model_variable_of(in, id)->attributes, key, check_action, in);

	return ret < 0 ? model_fail_within(in, ret, "an action of %s", model_name(in, id)) : 0;
}

int model_act(struct model_instance *in, int id, enum model_key key)
{
	model_autonodes struct model_nodes actions = { 0 };
	struct model_scope scope = model_scope_of(in, id);
	struct model_value unused;

	MODEL_TRY(
		model_entries(&scope, model_variable_of(in, id)->attributes, key, false, &actions));
	for (size_t i = 0; i < actions.count; i++) {
		const struct model_node *action = actions.nodes[i]->child;
		struct routine routine = { .method.block = scope.block };

		if (action->kind == NODE_GROUP) {
			routine.definition = action;
		} else {
			MODEL_TRY(model_resolve(&scope, action, &routine.method));
			if (routine.method.item->kind != ITEM_METHOD)
				return model_fail(in, -EINVAL, "the action %s of %s is no METHOD",
						  action->symbol->name, model_name(in, id));
			if (action->child && action->child->kind == NODE_ARGUMENTS)
				routine.arguments = action->child->child;
		}
		MODEL_TRY(start(&scope, &routine, &unused, NULL));
	}
	return 0;
}

static int run_method(struct model_instance *in, const char *name, bool *save_values)
{
	struct model_scope scope = { .in = in, .self = -1 };
	struct routine routine = { 0 };
	struct model_value unused;
	int ret;

	MODEL_TRY(model_find_item(in, name, ITEM_METHOD, &routine.method));
	scope.block = routine.method.block;
	MODEL_TRY(check_builtins(in, routine.method.item->attributes) < 0 ?
			  model_fail_within(in, -ENOSYS, "method %s cannot start", name) :
			  0);
	ret = model_holds(&scope, routine.method.item, KEY_VALIDITY);
	if (!ret)
		return model_fail(in, -EROFS, "method %s is not valid with the present settings",
				  name);
	return ret < 0 ? ret : start(&scope, &routine, &unused, save_values);
}

int model_run(struct model_instance *in, const char *method, struct fs_error *err)
{
	bool save_values = false;
	int ret;

	model_enter(in);
	in->journaling = true;
	ret = run_method(in, method, &save_values);
	for (size_t i = 0; i < in->journal.count; i++) {
		int id = in->journal.ids[i];

		model_forget(in, id);
		if (in->transport || model_is_local(in, id) || (save_values && !ret))
			model_keep_assignment(in, id);
	}
	model_end_journal(in, true);
	return model_leave(in, ret, err);
}
