// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Menus and the list of methods. In a block, their names have its tag in front. */
#include "model/method.h"
#include "util/suggest.h"

#define MENUS_MAX 20000
#define ENTRIES_MAX 10000

static char *full_name(const struct model_item *item, const struct model_placed_block *block)
{
	return block ? fs_format("%s.%s", block->block.tag, item->symbol->name) :
		       fs_strdup(item->symbol->name);
}

static bool is_menu(const struct model_item *item)
{
	return item->kind == ITEM_MENU || item->kind == ITEM_EDIT_DISPLAY;
}

int model_find_item(struct model_instance *in, const char *name, enum model_item_kind kind,
		    struct model_target *target)
{
	struct fs_suggest suggest = { .typed = name };
	const char *dot = strrchr(name, '.'), *own = dot ? dot + 1 : name;

	*target = (struct model_target){ .id = -1 };
	for (size_t i = 0; dot && i < in->n_blocks && !target->block; i++) {
		const char *tag = in->blocks[i]->block.tag;

		if (strlen(tag) == (size_t)(dot - name) && !strncasecmp(tag, name, dot - name))
			target->block = in->blocks[i];
	}
	for (const struct model_item *item = in->model->items; item; item = item->next) {
		if (kind == ITEM_MENU ? !is_menu(item) : item->kind != kind)
			continue;
		fs_suggest_offer(&suggest, item->symbol->name);
		if (!strcmp(item->symbol->name, own) ||
		    (!target->item && !strcasecmp(item->symbol->name, own)))
			target->item = item;
	}
	if (!target->item || (dot && !target->block))
		return model_fail(in, -ENOENT, "there is no %s \"%s\"%s",
				  kind == ITEM_MENU ? "menu" : "method", name,
				  fs_suggest_text(&suggest));
	if (dot || !target->item->in_block)
		return 0;
	for (size_t i = 0; i < in->n_blocks; i++) {
		if (!model_block_lists(in->blocks[i],
				       kind == ITEM_MENU ? KEY_MENU_ITEMS : KEY_METHOD_ITEMS,
				       target->item))
			continue;
		if (target->block)
			return model_fail(in, -ENOTUNIQ,
					  "several blocks have %s; name one, as in %s.%s", own,
					  target->block->block.tag, own);
		target->block = in->blocks[i];
	}
	return 0;
}

struct listing {
	struct model_scope scope;
	json_t *items;
	/* The id of each entry, or -1. */
	struct model_ids ids;
};

static json_t *add_entry(struct listing *listing, const char *kind, const char *name,
			 const char *label, int id)
{
	json_t *entry = json_object();

	fs_json_set_string(entry, "kind", kind);
	if (name)
		fs_json_set_string(entry, "name", name);
	fs_json_set_string(entry, "label", label ?: name ?: "");
	json_array_append_new(listing->items, entry);
	model_ids_add(&listing->ids, id);
	return entry;
}

/* What cannot be told yet is shown. */
static int is_shown(struct model_scope *scope, const struct model_item *item)
{
	int ret = model_holds(scope, item, KEY_VALIDITY);

	if (ret > 0)
		ret = model_holds(scope, item, KEY_VISIBILITY);
	return ret == -ENODATA || ret == -EREMOTEIO ? 1 : ret;
}

static int add_parameters(struct listing *listing, const struct model_target *target,
			  bool read_only)
{
	model_autoids struct model_ids ids = { 0 };
	struct model_instance *in = listing->scope.in;

	MODEL_TRY(model_leaves(&listing->scope, target, &ids));
	for (size_t i = 0; i < ids.count; i++) {
		const struct model_item *variable = model_variable_of(in, ids.ids[i]);
		struct model_scope scope = model_scope_of(in, ids.ids[i]);
		int shown = is_shown(&scope, variable);
		json_t *entry;

		MODEL_TRY(shown);
		if (listing->ids.count >= ENTRIES_MAX)
			return model_fail(in, -ELOOP, "a menu has more than %d entries",
					  ENTRIES_MAX);
		if (!shown)
			continue;
		entry = add_entry(listing, "parameter", model_name(in, ids.ids[i]),
				  model_property_text(&scope, variable, KEY_LABEL), ids.ids[i]);
		if (read_only)
			fs_json_set_bool(entry, "read_only", true);
	}
	return 0;
}

static int add_target(struct listing *listing, const struct model_target *target, bool read_only)
{
	struct model_scope scope = { .in = listing->scope.in, .block = target->block, .self = -1 };
	fs_autofree char *name = full_name(target->item, target->block);
	const struct model_item *item = target->item;
	int shown = item->kind == ITEM_VARIABLE ? 1 : is_shown(&scope, item);

	if (shown <= 0)
		return shown;
	if (item->kind < ITEM_MENU)
		return add_parameters(listing, target, read_only);
	add_entry(listing,
		  is_menu(item)		    ? "menu" :
		  item->kind == ITEM_METHOD ? "method" :
					      "graphic",
		  name, model_property_text(&scope, item, KEY_LABEL), -1);
	return 0;
}

static int add_items(struct listing *listing, const struct model_item *menu, enum model_key key)
{
	model_autonodes struct model_nodes entries = { 0 };
	struct model_scope *scope = &listing->scope;

	MODEL_TRY(model_entries(scope, menu->attributes, key, true, &entries));
	for (size_t i = 0; i < entries.count; i++) {
		const struct model_node *entry = entries.nodes[i];
		struct model_target target = { 0 };
		int ret = 0;

		if (entry->op & QUALIFIER_HIDDEN || entry->child->kind == NODE_WORD)
			continue;
		if (entry->child->kind == NODE_REFERENCE)
			ret = model_resolve(scope, entry->child, &target);
		if (ret == -ENOENT || ret == -ENODATA || ret == -EREMOTEIO)
			continue;
		MODEL_TRY(ret);
		if (!target.item || target.selector)
			add_entry(listing, "text", NULL, model_column_text(scope, entry->child),
				  -1);
		else
			MODEL_TRY(add_target(listing, &target,
					     key == KEY_DISPLAY_ITEMS ||
						     entry->op & QUALIFIER_READ_ONLY));
	}
	return 0;
}

static bool is_root(const struct model_item *item)
{
	return item->kind == ITEM_MENU &&
	       (!item->in_menu || !strcmp(item->symbol->name, "root_menu"));
}

static int add_roots(struct listing *listing)
{
	struct model_instance *in = listing->scope.in;

	for (size_t i = 0; i <= in->n_blocks; i++) {
		const struct model_placed_block *block = i ? in->blocks[i - 1] : NULL;

		for (const struct model_item *item = in->model->items; item; item = item->next) {
			size_t count = json_array_size(listing->items);
			fs_autofree char *label = NULL;
			json_t *entry;

			if (!is_root(item) ||
			    (block ? !model_block_lists(block, KEY_MENU_ITEMS, item) :
				     item->in_block))
				continue;
			MODEL_TRY(add_target(
				listing, &(struct model_target){ item, block, .id = -1 }, false));
			entry = json_array_get(listing->items, count);
			if (block && entry) {
				label = fs_format("%s: %s", block->block.tag,
						  fs_json_get_string(entry, "label"));
				fs_json_set_string(entry, "label", label);
			}
		}
	}
	return 0;
}

static int add_values(struct listing *listing)
{
	model_autoids struct model_ids wanted = { 0 };
	struct model_instance *in = listing->scope.in;

	for (size_t i = 0; i < listing->ids.count; i++) {
		if (listing->ids.ids[i] >= 0)
			model_ids_add(&wanted, listing->ids.ids[i]);
	}
	MODEL_TRY(model_fetch(in, wanted.ids, wanted.count, NULL));
	for (size_t i = 0; i < listing->ids.count; i++) {
		json_t *variable;

		model_refill(in);
		if (listing->ids.ids[i] >= 0 &&
		    !model_get_variable(in, listing->ids.ids[i], &variable, NULL))
			fs_json_set(json_array_get(listing->items, i), "variable", variable);
	}
	return model_transport_failure(in, &in->error);
}

static void add_heading(struct model_scope *scope, const struct model_item *item, json_t *object)
{
	fs_autofree char *name = full_name(item, scope->block);
	const char *help = model_property_text(scope, item, KEY_HELP);

	fs_json_set_string(object, "name", name);
	fs_json_set_string(object, "label",
			   model_property_text(scope, item, KEY_LABEL) ?: item->symbol->name);
	if (help)
		fs_json_set_string(object, "help", help);
}

static int fill_menu(struct listing *listing, const char *name, json_t *menu)
{
	struct model_target target;
	const char *style;

	if (!name || !*name) {
		fs_json_set_string(menu, "name", "");
		fs_json_set_string(menu, "label", "Menus");
		return add_roots(listing);
	}
	MODEL_TRY(model_find_item(listing->scope.in, name, ITEM_MENU, &target));
	listing->scope.block = target.block;
	add_heading(&listing->scope, target.item, menu);
	style = model_property_text(&listing->scope, target.item, KEY_STYLE);
	if (style)
		fs_json_set_string(menu, "style", style);
	fs_json_set_bool(menu, "root", is_root(target.item));
	MODEL_TRY(add_items(listing, target.item, KEY_ITEMS));
	MODEL_TRY(add_items(listing, target.item, KEY_DISPLAY_ITEMS));
	return add_items(listing, target.item, KEY_EDIT_ITEMS);
}

int model_menu(struct model_instance *in, const char *name, bool read, json_t **result,
	       struct fs_error *err)
{
	struct listing listing = { .scope = { .in = in, .self = -1 }, .items = json_array() };
	fs_autojson json_t *menu = json_object();
	bool was_quiet = in->quiet;
	int ret;

	model_enter(in);
	in->quiet |= !read;
	ret = fill_menu(&listing, name, menu);
	fs_json_set(menu, "items", listing.items);
	if (!ret && read)
		ret = add_values(&listing);
	if (!ret)
		*result = fs_take(menu);
	in->quiet = was_quiet;
	model_ids_clear(&listing.ids);
	return model_leave(in, ret, err);
}

json_t *model_menus(struct model_instance *in)
{
	fs_autojson json_t *seen = json_object();
	json_t *menus = json_array(), *menu = NULL;
	size_t entries = 0;

	if (model_menu(in, NULL, false, &menu, NULL) < 0)
		return menus;
	json_array_append_new(menus, menu);
	for (size_t i = 0; i < json_array_size(menus); i++) {
		json_t *items = json_object_get(json_array_get(menus, i), "items"), *entry;
		size_t at;

		json_array_foreach(items, at, entry) {
			const char *name = fs_json_get_string(entry, "name");

			if (!fs_streq(fs_json_get_string(entry, "kind"), "menu") ||
			    json_object_get(seen, name) || json_array_size(menus) > MENUS_MAX ||
			    entries > MODEL_PARAMETERS_MAX)
				continue;
			fs_json_set_bool(seen, name, true);
			if (model_menu(in, name, false, &menu, NULL) < 0)
				continue;
			entries += json_array_size(json_object_get(menu, "items"));
			json_array_append_new(menus, menu);
		}
	}
	json_array_remove(menus, 0);
	return menus;
}

/* One with parameters or without a label is there for other methods and for actions. */
static bool is_for_users(const struct model_item *item)
{
	const struct model_node *parameters = model_find_attribute(item->attributes, KEY_ARGUMENTS);

	return item->kind == ITEM_METHOD && !(parameters && parameters->child) &&
	       (item->in_menu || model_find_attribute(item->attributes, KEY_LABEL));
}

json_t *model_methods(struct model_instance *in)
{
	json_t *methods = json_array();
	bool was_quiet = in->quiet;

	model_enter(in);
	in->quiet = true;
	for (size_t i = 0; i <= in->n_blocks; i++) {
		struct model_scope scope = { in, i ? in->blocks[i - 1] : NULL, .self = -1 };

		for (const struct model_item *item = in->model->items; item; item = item->next) {
			json_t *method;

			if (!is_for_users(item) ||
			    (i ? !model_block_lists(scope.block, KEY_METHOD_ITEMS, item) :
				 item->in_block))
				continue;
			method = json_object();
			add_heading(&scope, item, method);
			json_array_append_new(methods, method);
		}
	}
	in->quiet = was_quiet;
	model_leave(in, 0, NULL);
	return methods;
}
