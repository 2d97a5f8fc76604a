// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Makes the nodes that the compiler would make from the same facts in EDDL. */
#include "model/private.h"

#include <stdio.h>
#include <string.h>

static const struct model_place nowhere;

static struct model_symbol *intern(struct model_builder *builder, const char *name)
{
	return model_intern(builder, name, strlen(name));
}

static struct model_node *add(struct model_builder *builder, struct model_node **list,
			      enum model_node_kind kind)
{
	while (*list)
		list = &(*list)->next;
	*list = model_new_node(builder, kind, nowhere);
	return *list;
}

static struct model_node *add_name(struct model_builder *builder, struct model_node *parent,
				   enum model_node_kind kind, const char *name)
{
	struct model_node *node = add(builder, &parent->child, kind);

	node->symbol = intern(builder, name);
	return node;
}

static void add_text(struct model_builder *builder, struct model_node *parent, const char *text)
{
	if (text)
		add(builder, &parent->child, NODE_STRING)->text =
			model_copy_text(builder, text, strlen(text));
}

static void add_integer(struct model_builder *builder, struct model_node *parent, int64_t value)
{
	add(builder, &parent->child, NODE_INTEGER)->integer = value;
}

static struct model_node *attribute(struct model_builder *builder, struct model_node **list,
				    enum model_key key, const char *name)
{
	struct model_node *node = (struct model_node *)model_find_attribute(*list, key);

	if (!node) {
		node = add(builder, list, NODE_ATTRIBUTE);
		node->op = key;
		node->symbol = intern(builder, name);
	}
	return node;
}

#define ATTRIBUTE(builder, list, name) attribute(builder, list, KEY_##name, #name)

/* Entries go into a group that knows its last one, so a long list takes linear time. */
static struct model_node *add_entry(struct model_builder *builder, struct model_node *parent)
{
	struct model_node *group = parent->child, *entry;

	while (group && group->kind != NODE_GROUP)
		group = group->next;
	group = group ?: add(builder, &parent->child, NODE_GROUP);
	entry = add(builder, group->last ? &group->last->next : &group->child, NODE_ENTRY);
	group->last = entry;
	return entry;
}

static struct model_item *add_item(struct model_builder *builder, enum model_item_kind kind,
				   const char *name)
{
	struct model_item *item = model_new_item(builder, kind, intern(builder, name), nowhere);

	model_add_item(builder, item);
	return item;
}

void model_build_identity(struct model_builder *builder, const struct model_identity *identity)
{
	builder->model->identity = *identity;
}

static struct model_node *type_of(struct model_builder *builder, struct model_item *variable)
{
	struct model_node *holder = ATTRIBUTE(builder, &variable->attributes, TYPE);

	return holder->child ?: add(builder, &holder->child, NODE_TYPE);
}

struct model_item *model_build_variable(struct model_builder *builder,
					const struct model_variable_spec *spec)
{
	struct model_item *item = add_item(builder, ITEM_VARIABLE, spec->name);
	struct model_node *type = type_of(builder, item), **list = &item->attributes;

	type->op = spec->type;
	type->number = spec->size;
	if (spec->display_format)
		add_text(builder, ATTRIBUTE(builder, &type->child, DISPLAY_FORMAT),
			 spec->display_format);
	if (spec->label)
		add_text(builder, ATTRIBUTE(builder, list, LABEL), spec->label);
	if (spec->help)
		add_text(builder, ATTRIBUTE(builder, list, HELP), spec->help);
	add_name(builder, ATTRIBUTE(builder, list, HANDLING), NODE_WORD, "READ");
	return item;
}

void model_build_enumerator(struct model_builder *builder, struct model_item *variable,
			    int64_t value, const char *label, const char *help)
{
	struct model_node *entry = add_entry(builder, type_of(builder, variable));

	add_integer(builder, entry, value);
	add_text(builder, entry, label ?: "");
	add_text(builder, entry, help);
}

struct model_item *model_build_collection(struct model_builder *builder, const char *name)
{
	return add_item(builder, ITEM_COLLECTION, name);
}

void model_build_member(struct model_builder *builder, struct model_item *collection,
			const char *member, const char *item)
{
	struct model_node *entry =
		add_entry(builder, ATTRIBUTE(builder, &collection->attributes, MEMBERS));

	entry->symbol = intern(builder, member);
	add_name(builder, entry, NODE_REFERENCE, item);
}

struct model_item *model_build_array(struct model_builder *builder, const char *name)
{
	return add_item(builder, ITEM_REFERENCE_ARRAY, name);
}

void model_build_element(struct model_builder *builder, struct model_item *array, int64_t index,
			 const char *item)
{
	struct model_node *entry =
		add_entry(builder, ATTRIBUTE(builder, &array->attributes, ELEMENTS));

	entry->number = 1;
	add_integer(builder, entry, index);
	add_name(builder, entry, NODE_REFERENCE, item);
}

struct model_item *model_build_command(struct model_builder *builder, const char *name,
				       unsigned int number, enum model_operation operation)
{
	static const char *const words[] = { "READ", "COMMAND" };
	struct model_item *item = add_item(builder, ITEM_COMMAND, name);

	add_integer(builder, ATTRIBUTE(builder, &item->attributes, NUMBER), number);
	add_name(builder, ATTRIBUTE(builder, &item->attributes, OPERATION), NODE_WORD,
		 words[operation]);
	ATTRIBUTE(builder, &item->attributes, TRANSACTION);
	return item;
}

static void add_field(struct model_builder *builder, struct model_node *list,
		      const struct model_field_spec *field)
{
	struct model_node *entry = add_entry(builder, list), *reference;

	if (!field->name) {
		add_integer(builder, entry, field->constant);
		return;
	}
	entry->integer = field->mask;
	reference = add_name(builder, entry, NODE_REFERENCE, field->name);
	if (field->index)
		add_name(builder, add(builder, &reference->child, NODE_SUBSCRIPT), NODE_REFERENCE,
			 field->index);
	if (field->member)
		add_name(builder, reference, NODE_MEMBER, field->member);
}

void model_build_request(struct model_builder *builder, struct model_item *command,
			 const struct model_field_spec *field)
{
	struct model_node *transaction = ATTRIBUTE(builder, &command->attributes, TRANSACTION);

	add_field(builder, ATTRIBUTE(builder, &transaction->child, REQUEST), field);
}

void model_build_reply(struct model_builder *builder, struct model_item *command,
		       const struct model_field_spec *field)
{
	struct model_node *transaction = ATTRIBUTE(builder, &command->attributes, TRANSACTION);

	add_field(builder, ATTRIBUTE(builder, &transaction->child, REPLY), field);
}

void model_build_response_code(struct model_builder *builder, struct model_item *command,
			       unsigned int code, const char *kind, const char *text)
{
	struct model_node *entry =
		add_entry(builder, ATTRIBUTE(builder, &command->attributes, RESPONSE_CODES));

	add_integer(builder, entry, code);
	add_name(builder, entry, NODE_WORD, kind);
	add_text(builder, entry, text ?: "");
}

void model_build_unit(struct model_builder *builder, const char *unit, const char *variable)
{
	char name[32];
	struct model_item *item;

	/* No description can spell this name. */
	snprintf(name, sizeof(name), "unit %zu", builder->model->n_items);
	item = add_item(builder, ITEM_UNIT, name);
	add_name(builder, add_entry(builder, ATTRIBUTE(builder, &item->attributes, DOMINANTS)),
		 NODE_REFERENCE, unit);
	add_name(builder, add_entry(builder, ATTRIBUTE(builder, &item->attributes, DEPENDENTS)),
		 NODE_REFERENCE, variable);
}
