// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Follows references through every condition and index, to check them and to note their uses. */
#include "model/private.h"
#include "util/alloc.h"
#include "util/suggest.h"
#include "util/text.h"

#define WORK_MAX 30000000
#define SUGGESTIONS_MAX 20

struct link {
	struct model_builder *builder;
	const struct model_item *item;
	const struct model_item **blocks;
	size_t n_blocks;
	/* By symbol number: the last item that declared a local of that name. */
	const struct model_item **declared_in;
	size_t work;
	unsigned int depth;
	bool circular;
	/* With an entry in it, each variable reached gets this use. Else the first find ends it. */
	struct model_use use;
	const struct model_symbol *missing;
};

/* The steps still to take, of this reference and of those that led to it. */
struct path {
	const struct model_node *step;
	const struct path *then;
};

struct branch {
	struct link *link;
	struct path path;
	const struct model_node *subscript;
};

static int follow(struct link *link, const struct model_node *reference, const struct path *then);

static int follow_entry(const struct model_node *entry, void *context)
{
	struct branch *branch = context;

	return follow(branch->link, entry->child, &branch->path);
}

static int follow_member(const struct model_node *entry, void *context)
{
	struct branch *branch = context;

	branch->link->work++;
	return entry->symbol == branch->subscript->symbol ? follow_entry(entry, context) : 0;
}

static int follow_element(const struct model_node *entry, void *context)
{
	struct branch *branch = context;
	int64_t wanted, index;

	branch->link->work++;
	if (!model_constant(branch->subscript->child, &wanted) &&
	    !model_constant(entry->child, &index) && wanted != index && branch->link->use.entry)
		return 0;
	return follow(branch->link, entry->child->next, &branch->path);
}

static void add_use(struct link *link, struct model_item *variable)
{
	struct model_use *use;

	if (variable->uses && variable->uses->entry == link->use.entry)
		return;
	use = model_alloc(link->builder, sizeof(*use));
	*use = link->use;
	use->next = variable->uses;
	variable->uses = use;
}

static int follow_block(struct link *link, const struct model_item *block, enum model_key list,
			struct path path)
{
	struct branch branch = { link, path, path.step };

	if (list == KEY_CHARACTERISTICS) {
		const struct model_node *record = model_find_attribute(block->attributes, list);

		return record ? follow(link, record->child, &path) : 0;
	}
	if (!path.step || path.step->kind != NODE_MEMBER)
		return 0;
	link->missing = path.step->symbol;
	branch.path.step = path.step->next;
	return model_visit_entries(block->attributes, list, follow_member, &branch);
}

/* Gives non-zero to end the search. */
static int arrive(struct link *link, struct model_item *item, struct path path)
{
	struct branch branch = { .link = link };
	const struct model_node *step;

	while (!path.step && path.then)
		path = *path.then;
	step = path.step;
	if ((!step || item->damaged) && !link->use.entry)
		return 1;
	if (!step) {
		if (item->kind == ITEM_VARIABLE)
			add_use(link, item);
		else if (item->element && item->leaves)
			return arrive(link, item->element, path);
		return model_visit_entries(item->attributes, KEY_MEMBERS, follow_entry, &branch);
	}
	branch.path = (struct path){ step->next, path.then };
	branch.subscript = step;
	if (step->kind == NODE_ARGUMENTS)
		return !link->use.entry;
	if (step->kind == NODE_SUBSCRIPT) {
		if (item->kind == ITEM_REFERENCE_ARRAY)
			return model_visit_entries(item->attributes, KEY_ELEMENTS, follow_element,
						   &branch);
		if (item->element || item->kind == ITEM_VARIABLE || item->kind == ITEM_BLOCK)
			return arrive(link, item->element ?: item, branch.path);
		return 0;
	}
	if (item->kind == ITEM_BLOCK && model_block_keyword(step->symbol))
		return follow_block(link, item, model_block_keyword(step->symbol), branch.path);
	if (item->kind == ITEM_BLOCK && follow_block(link, item, KEY_PARAMETERS, path))
		return 1;
	link->missing = step->symbol;
	if (model_visit_entries(item->attributes, KEY_MEMBERS, follow_member, &branch))
		return 1;
	return !link->use.entry && model_is_selector(step->symbol);
}

static int follow(struct link *link, const struct model_node *reference, const struct path *then)
{
	struct path path = { reference ? reference->child : NULL, then };
	int ret = 0;

	if (++link->work > WORK_MAX || link->circular || model_builder_full(link->builder))
		return 1;
	if (link->depth == MODEL_NESTING_MAX) {
		link->circular = true;
		return 1;
	}
	if (!reference || reference->kind != NODE_REFERENCE)
		return !link->use.entry;
	link->depth++;
	if (reference->symbol->item) {
		ret = arrive(link, reference->symbol->item, path);
	} else if (model_block_keyword(reference->symbol)) {
		for (size_t i = 0; i < link->n_blocks && !ret; i++)
			ret = follow_block(link, link->blocks[i],
					   model_block_keyword(reference->symbol), path);
	} else {
		/* It is reported where it stands. */
		ret = !link->use.entry;
	}
	link->depth--;
	return ret;
}

static void report_unknown(struct link *link, const struct model_node *node)
{
	struct fs_suggest suggest = { .typed = node->symbol->name };
	const struct model_item *item = link->builder->model->items;

	for (; item && link->builder->n_errors < SUGGESTIONS_MAX; item = item->next)
		fs_suggest_offer(&suggest, item->symbol->name);
	model_complain(link->builder, node->place, true, "%s is not defined%s", node->symbol->name,
		       fs_suggest_text(&suggest));
}

static void check_reference(struct link *link, const struct model_node *node)
{
	const char *name = node->symbol->name;
	int64_t value;

	if (link->declared_in[node->symbol->number] == link->item)
		return;
	if (node->symbol->item || model_block_keyword(node->symbol)) {
		link->missing = NULL;
		if (!follow(link, node, NULL))
			model_complain(link->builder, node->place, true, "%s has no %s%s", name,
				       link->missing ? "member " : "such element",
				       link->missing ? link->missing->name : "");
		if (link->circular)
			model_complain(link->builder, node->place, true,
				       "circular reference through %s", name);
		link->circular = false;
	} else if (node->child && node->child->kind == NODE_ARGUMENTS) {
		if (!model_has_builtin(name))
			model_complain(link->builder, node->place, false,
				       "the built-in %s is missing, so what calls it cannot run",
				       name);
	} else if (strcmp(name, "SELF") && !model_named_constant(name, &value)) {
		report_unknown(link, node);
	}
}

static void check_nodes(struct link *link, const struct model_node *first)
{
	MODEL_FOREACH(node, first) {
		int64_t divisor;

		if (node->kind == NODE_DECLARE)
			link->declared_in[node->symbol->number] = link->item;
		if (node->kind == NODE_REFERENCE)
			check_reference(link, node);
		if (node->kind == NODE_STEP &&
		    (node->op == OP_DIVIDE || node->op == OP_REMAINDER) &&
		    !model_constant(node->child, &divisor) && !divisor)
			model_complain(link->builder, node->place, link->item->kind != ITEM_METHOD,
				       "division by zero");
		if (node->kind != NODE_REFERENCE || strcmp(node->symbol->name, "MEMBER_ID"))
			check_nodes(link, node->child);
	}
}

static int note_entry(const struct model_node *entry, void *context)
{
	struct link *link = context;

	link->use.entry = entry;
	follow(link, entry->child, NULL);
	link->use.entry = NULL;
	link->circular = false;
	return 0;
}

static void note_side(struct link *link, const struct model_node *attributes, enum model_key side)
{
	link->use.user = link->item;
	link->use.side = side;
	model_visit_entries(attributes, side, note_entry, link);
}

static int note_transaction(const struct model_node *node, void *context)
{
	struct link *link = context;

	if (node->kind == NODE_ATTRIBUTE && node->op == KEY_TRANSACTION) {
		link->use.transaction = node;
		note_side(link, node->child, KEY_REQUEST);
		note_side(link, node->child, KEY_REPLY);
		link->use.transaction = NULL;
	}
	return 0;
}

static struct model_item *entry_item(const struct model_node *entry)
{
	return entry->child->kind == NODE_REFERENCE ? entry->child->symbol->item : NULL;
}

static int note_in_menu(const struct model_node *entry, void *context)
{
	struct model_item *item = entry_item(entry);

	if (item && item != context)
		item->in_menu = true;
	return 0;
}

/* A host can browse such a menu, but cannot show it as a tree. */
static int find_menu_cycles(const struct model_node *entry, void *context)
{
	struct model_item *menu = entry_item(entry);
	struct link *link = context;

	if (!menu || menu->kind != ITEM_MENU || menu->left || link->depth == MODEL_NESTING_MAX)
		return 0;
	if (menu->entered) {
		model_complain(link->builder, entry->place, false,
			       "circular reference: menu %s contains itself", menu->symbol->name);
		return 0;
	}
	menu->entered = true;
	link->depth++;
	model_visit_entries(menu->attributes, KEY_ITEMS, find_menu_cycles, link);
	link->depth--;
	menu->left = true;
	return 0;
}

static int note_in_block(const struct model_node *entry, void *context)
{
	struct model_item *item = entry_item(entry);

	if (item)
		item->in_block = true;
	return 0;
}

static void link_item(struct link *link, const struct model_item *item)
{
	static const struct {
		enum model_item_kind kind;
		enum model_key key;
		const char *name;
	} required[] = {
		{ ITEM_COMMAND, KEY_NUMBER, "NUMBER" },
		{ ITEM_COMMAND, KEY_OPERATION, "OPERATION" },
		{ ITEM_METHOD, KEY_DEFINITION, "DEFINITION" },
		{ ITEM_RECORD, KEY_MEMBERS, "MEMBERS" },
	};

	FS_ARRAY_FOREACH(rule, required) {
		if (!item->damaged && item->kind == rule->kind &&
		    !model_find_attribute(item->attributes, rule->key))
			model_complain(link->builder, item->place, true, "%s %s has no %s",
				       model_item_kind_name(item->kind), item->symbol->name,
				       rule->name);
	}
	link->item = item;
	if (!item->damaged)
		check_nodes(link, item->attributes);
	if (link->builder->n_errors)
		return;
	if (item->kind == ITEM_COMMAND) {
		model_visit_all(item->attributes, note_transaction, link);
	} else if (item->kind == ITEM_MENU) {
		model_visit_entries(item->attributes, KEY_ITEMS, note_in_menu, (void *)item);
		model_visit_entries(item->attributes, KEY_ITEMS, find_menu_cycles, link);
	} else if (item->kind == ITEM_BLOCK) {
		model_visit_entries(item->attributes, KEY_RELATION_ITEMS, note_in_block, NULL);
		model_visit_entries(item->attributes, KEY_MENU_ITEMS, note_in_block, NULL);
		model_visit_entries(item->attributes, KEY_METHOD_ITEMS, note_in_block, NULL);
	} else if (item->kind >= ITEM_UNIT && item->kind <= ITEM_WRITE_AS_ONE) {
		note_side(link, item->attributes, KEY_DOMINANTS);
		note_side(link, item->attributes, KEY_DEPENDENTS);
	}
}

void model_link(struct model_builder *builder)
{
	struct link link = { .builder = builder };
	const struct model_item *item;

	link.declared_in = fs_new_array(const struct model_item *, builder->model->n_symbols + 1);
	for (item = builder->model->items; item; item = item->next) {
		if (item->kind == ITEM_BLOCK)
			*fs_append(link.blocks, link.n_blocks) = item;
	}
	for (item = builder->model->items; item; item = item->next) {
		link_item(&link, item);
		if (link.work > WORK_MAX) {
			model_complain(builder, item->place, true,
				       "the references up to %s branch out more than %d times",
				       item->symbol->name, WORK_MAX);
			break;
		}
	}
	free(link.declared_in);
	free(link.blocks);
}
