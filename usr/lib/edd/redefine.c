// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* LIKE and REDEFINITIONS: copies items, and adds, deletes and replaces their parts. */
#include "edd/unit.h"

struct model_node *edd_clone(struct edd_compiler *compiler, const struct model_node *first)
{
	struct model_node *copy = NULL, **tail = &copy;

	MODEL_FOREACH(node, first) {
		if (!edd_spend(compiler, node->place, 1, "copying items"))
			break;
		*tail = model_new_node(compiler->builder, node->kind, node->place);
		**tail = *node;
		/* No redefinition reaches into a string or into code, so these are shared. */
		if (node->kind != NODE_STRING &&
		    (node->kind != NODE_ATTRIBUTE || node->op != KEY_DEFINITION))
			(*tail)->child = edd_clone(compiler, node->child);
		tail = &(*tail)->next;
		*tail = NULL;
	}
	return copy;
}

static bool same_reference(const struct model_node *a, const struct model_node *b)
{
	int64_t x, y;

	if (!model_constant(a, &x) && !model_constant(b, &y))
		return x == y;
	if (!a || !b || a->kind != b->kind ||
	    (a->kind != NODE_SUBSCRIPT && a->kind != NODE_MEMBER && a->kind != NODE_REFERENCE) ||
	    a->symbol != b->symbol)
		return false;
	for (a = a->child, b = b->child; a && b; a = a->next, b = b->next) {
		if (!same_reference(a, b))
			return false;
	}
	return !a && !b;
}

struct editor {
	struct edd_compiler *compiler;
	const struct model_item *item;
	/* The entries of this list are known by a member's name. */
	bool named;
};

static bool is_match(const struct editor *editor, const struct model_node *node,
		     const struct model_node *edit)
{
	if (node->kind != edit->kind)
		return false;
	if (node->kind == NODE_ATTRIBUTE)
		return node->symbol == edit->symbol && node->number == edit->number;
	if (node->kind != NODE_ENTRY)
		return false;
	return editor->named ? node->symbol == edit->symbol :
			       same_reference(node->child, edit->child);
}

/* Changes every match, in whichever branch it stands, and counts them. */
static size_t replace(struct editor *editor, struct model_node **list,
		      const struct model_node *edit, enum edd_edit how)
{
	size_t count = 0;

	while (*list && edd_spend(editor->compiler, edit->place, 1, "redefining")) {
		struct model_node *node = *list, *next = node->next;
		bool matches = is_match(editor, node, edit);

		count += matches;
		if (matches && how == EDIT_DELETE) {
			*list = next;
			continue;
		}
		if (matches && how == EDIT_REDEFINE) {
			*node = *edit;
			node->next = next;
			node->child = edd_clone(editor->compiler, edit->child);
		} else if (node->kind >= NODE_GROUP && node->kind <= NODE_CASE) {
			count += replace(editor, &node->child, edit, how);
		}
		list = &node->next;
	}
	return count;
}

static bool has_marks(const struct model_node *first)
{
	MODEL_FOREACH(node, first) {
		if (node->edit)
			return true;
	}
	return false;
}

static void apply(struct editor *editor, struct model_node **list, const struct model_node *edits);

static void apply_inside(struct editor *outer, struct model_node *attribute,
			 const struct model_node *edit)
{
	const char *name = edit->symbol->name;
	struct editor editor = *outer;
	struct model_node *type = attribute->child;

	editor.named =
		edit->op == KEY_MEMBERS || strstr(name, "PARAMETER") ||
		(edit->op == KEY_OTHER && outer->item->kind == ITEM_BLOCK && !strstr(name, "_"));
	if (edit->op != KEY_TYPE) {
		apply(&editor, &attribute->child, edit->child);
	} else if (!type || type->kind != edit->child->kind || type->op != edit->child->op) {
		edd_error(outer->compiler, edit->place,
			  "%s has another type; write REDEFINE TYPE to change it",
			  outer->item->symbol->name);
	} else {
		type->number = edit->child->number ?: type->number;
		apply(&editor, &type->child, edit->child->child);
	}
}

static void apply_one(struct editor *editor, struct model_node **list,
		      const struct model_node *edit)
{
	bool has_name = edit->kind == NODE_ATTRIBUTE ||
			(edit->kind == NODE_ENTRY && editor->named && edit->symbol);
	const char *what = has_name ? edit->symbol->name : "such entry";
	const struct model_node *parts = edit->child;
	enum edd_edit how = edit->edit ?: EDIT_ADD;
	struct model_node single = *edit;

	if (how == EDIT_INSIDE && edit->op == KEY_TYPE && parts)
		parts = parts->child;
	if (how == EDIT_INSIDE && has_marks(parts)) {
		while (*list && !is_match(editor, *list, edit))
			list = &(*list)->next;
		if (!*list) {
			single.child = NULL;
			single.next = NULL;
			*list = edd_clone(editor->compiler, &single);
		}
		if (*list)
			apply_inside(editor, *list, edit);
		return;
	}
	how = how == EDIT_INSIDE ? EDIT_REDEFINE : how;
	if (replace(editor, list, edit, how)) {
		if (how == EDIT_ADD)
			edd_error(editor->compiler, edit->place,
				  "%s has this already; write REDEFINE to change it",
				  editor->item->symbol->name);
		return;
	}
	/* An attribute that the original lacks can be given by REDEFINE too. */
	if (how == EDIT_DELETE || (how == EDIT_REDEFINE && edit->kind != NODE_ATTRIBUTE)) {
		edd_error(editor->compiler, edit->place, "%s has no %s to %s",
			  editor->item->symbol->name, what,
			  how == EDIT_DELETE ? "delete" : "redefine");
		return;
	}
	while (*list)
		list = &(*list)->next;
	single.next = NULL;
	*list = edd_clone(editor->compiler, &single);
}

static void apply(struct editor *editor, struct model_node **list, const struct model_node *edits)
{
	MODEL_FOREACH(edit, edits) {
		if (edd_spend(editor->compiler, edit->place, 1, "redefining"))
			apply_one(editor, list, edit);
	}
}

void edd_redefine(struct edd_compiler *compiler, struct model_item *item,
		  const struct model_item *edits)
{
	item->damaged |= edits->damaged;
	if (!item->damaged)
		apply(&(struct editor){ compiler, item, false }, &item->attributes,
		      edits->attributes);
}

static void resolve(struct edd_compiler *compiler, struct edd_unit *unit, struct edd_entry *entry,
		    unsigned int depth)
{
	struct edd_entry *original = fs_map_get(&unit->by_name, entry->like->name);
	struct model_item *item = entry->item, edits = *item;

	entry->resolving = true;
	if (original && original->like && !original->resolving && depth < MODEL_NESTING_MAX)
		resolve(compiler, unit, original, depth + 1);
	item->attributes = NULL;
	item->damaged = true;
	if (!original || !original->item || !edd_same_kind(original->item->kind, item->kind)) {
		if (!compiler->incomplete)
			edd_error(compiler, item->place, "there is no %s %s for %s to be like",
				  model_item_kind_name(item->kind), entry->like->name,
				  item->symbol->name);
	} else if (original->like) {
		edd_error(compiler, item->place,
			  original->resolving ? "circular reference: %s is LIKE itself" :
						"%s is LIKE items that nest too deeply",
			  item->symbol->name);
	} else {
		item->kind = original->item->kind;
		item->damaged = original->item->damaged;
		item->attributes = edd_clone(compiler, original->item->attributes);
		edd_redefine(compiler, item, &edits);
	}
	entry->like = NULL;
}

void edd_resolve_likes(struct edd_compiler *compiler, struct edd_unit *unit)
{
	for (size_t i = 0; i < unit->count; i++) {
		if (unit->entries[i]->like)
			resolve(compiler, unit, unit->entries[i], 0);
	}
}
