// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The statements of methods. Each gives an error, or how control leaves it. */
#include "model/method.h"

enum {
	FLOW_NEXT,
	FLOW_BREAK,
	FLOW_CONTINUE,
	FLOW_RETURN
};

static int execute(struct model_scope *scope, const struct model_node *node);

static int execute_list(struct model_scope *scope, const struct model_node *first)
{
	size_t outer = scope->frame->n_locals;
	int flow = FLOW_NEXT;

	for (const struct model_node *node = first; node && flow == FLOW_NEXT; node = node->next)
		flow = execute(scope, node);
	model_drop_locals(scope->in, scope->frame, outer);
	return flow;
}

static int execute_loop(struct model_scope *scope, const struct model_node *condition,
			const struct model_node *step, const struct model_node *body,
			bool test_first)
{
	for (bool test = test_first;; test = true) {
		int flow = test ? model_eval_truth(scope, condition) : 1;

		if (flow <= 0)
			return flow;
		flow = execute(scope, body);
		if (flow < 0 || flow == FLOW_RETURN)
			return flow;
		if (flow == FLOW_BREAK)
			return FLOW_NEXT;
		if (step)
			MODEL_TRY(execute(scope, step));
	}
}

static int execute_switch(struct model_scope *scope, const struct model_node *node)
{
	const struct model_node *start = NULL;
	int64_t selector, value;
	int flow;

	MODEL_TRY(model_eval_integer(scope, node->child, &selector));
	MODEL_FOREACH(label, node->child->next) {
		if (label->kind != NODE_CASE)
			continue;
		if (!label->child) {
			start = label;
			continue;
		}
		MODEL_TRY(model_eval_integer(scope, label->child, &value));
		if (value == selector) {
			start = label;
			break;
		}
	}
	flow = execute_list(scope, start);
	return flow == FLOW_BREAK ? FLOW_NEXT : flow;
}

static int dispatch(struct model_scope *scope, const struct model_node *node)
{
	const struct model_node *first = node->child;
	struct model_value value;
	int ret;

	MODEL_TRY(model_spend(scope->in, 1));
	switch (node->kind) {
	case NODE_GROUP:
		return execute_list(scope, first);
	case NODE_DECLARE:
		return model_declare(scope, node);
	case NODE_IF:
		ret = model_eval_truth(scope, first);
		node = ret ? first->next : first->next->next;
		return ret < 0 || !node ? FS_MIN(ret, 0) : execute(scope, node);
	case NODE_WHILE:
	case NODE_DO:
		return execute_loop(scope, first, NULL, first->next, node->kind == NODE_WHILE);
	case NODE_FOR:
		return execute_loop(scope, first, first->next, first->next->next, true);
	case NODE_SWITCH:
		return execute_switch(scope, node);
	case NODE_CASE:
		return FLOW_NEXT;
	case NODE_BREAK:
		return FLOW_BREAK;
	case NODE_CONTINUE:
		return FLOW_CONTINUE;
	case NODE_RETURN:
		if (first)
			MODEL_TRY(model_eval(scope, first, &scope->frame->result));
		return FLOW_RETURN;
	default:
		return model_eval(scope, node, &value);
	}
}

static int execute(struct model_scope *scope, const struct model_node *node)
{
	struct model_instance *in = scope->in;
	int ret = dispatch(scope, node);

	if (ret >= 0 || in->run->placed || ret == -ECONNABORTED || !model_is_local_error(ret))
		return ret;
	in->run->placed = true;
	return model_fail_within(in, ret, "%s:%u:%u", in->model->files[node->place.file],
				 node->place.line, node->place.column);
}

int model_execute(struct model_scope *scope, const struct model_node *definition)
{
	int ret = execute_list(scope, definition->child);

	return FS_MIN(ret, 0);
}
