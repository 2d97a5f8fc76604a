/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What a model is made of, for the compiler and the interpreter.
 *
 * Attributes, conditionals, lists, expressions and statements are all one kind of node. So any
 * attribute can be conditional, cloned or redefined by the same code, and one that this host has no
 * use for is kept at no cost.
 */
#pragma once

#include "model/builder.h"

#define MODEL_MEMORY_MAX (160u << 20)
#define MODEL_PARAMETERS_MAX 500000
#define MODEL_NESTING_MAX 64

struct model_place {
	uint32_t line;
	uint16_t column;
	uint16_t file;
};

/* A name, stored once for each model, so that pointers can be compared. */
struct model_symbol {
	struct model_item *item;
	uint32_t number;
	uint32_t hash;
	uint32_t length;
	char name[];
};

/* Each comment gives the fields in use, and the children in braces. */
enum model_node_kind {
	NODE_INTEGER, /* integer */
	NODE_REAL, /* real */
	NODE_STRING, /* text { STRING with a language code as its number ... } */
	NODE_WORD, /* symbol */
	NODE_REFERENCE, /* symbol { MEMBER, SUBSCRIPT or ARGUMENTS ... } */
	NODE_MEMBER, /* symbol */
	NODE_SUBSCRIPT, /* { expression } */
	NODE_ARGUMENTS, /* { expression ... } */
	NODE_UNARY, /* op { expression } */
	NODE_CHAIN, /* { expression, STEP ... }: binary operators, from left to right */
	NODE_STEP, /* op { expression } */
	NODE_CHOICE, /* { condition, expression, expression } */
	NODE_ASSIGN, /* op, or OP_NONE; number is 1 to yield the old value { REFERENCE, expression }
		      */
	NODE_CAST, /* op is a C type { expression } */

	NODE_GROUP, /* { anything ... } */
	NODE_IF, /* { condition, then, else if any } */
	NODE_SELECT, /* { expression, CASE ... } */
	/* In a conditional, number is 1 if the next case follows at once. */
	NODE_CASE, /* { value unless it is the default, GROUP unless in a method } */
	NODE_ATTRIBUTE, /* symbol, op is the key, number as in MIN_VALUE2 { value or ENTRY ... } */
	/* Its number is 1 for an element, whose first column is its index. */
	NODE_ENTRY, /* a member's symbol or a field's mask, op has qualifiers { column ... } */
	NODE_TYPE, /* op, number is the size { ATTRIBUTE or ENTRY ...; an INDEX's REFERENCE } */

	NODE_DECLARE, /* symbol, op is a C type, number 1 by reference { SUBSCRIPT ..., value } */
	NODE_WHILE, /* { condition, body } */
	NODE_DO, /* { condition, body } */
	NODE_FOR, /* { condition, step, body }, in a GROUP after its start */
	NODE_SWITCH, /* { expression, CASE or statement ... } */
	NODE_BREAK,
	NODE_CONTINUE,
	NODE_RETURN, /* { expression if any } */
};

enum model_operator {
	OP_NONE,
	OP_COMMA,
	OP_OR,
	OP_AND,
	OP_BIT_OR,
	OP_BIT_XOR,
	OP_BIT_AND,
	OP_EQUAL,
	OP_UNEQUAL,
	OP_LESS,
	OP_LESS_EQUAL,
	OP_GREATER,
	OP_GREATER_EQUAL,
	OP_SHIFT_LEFT,
	OP_SHIFT_RIGHT,
	OP_ADD,
	OP_SUBTRACT,
	OP_MULTIPLY,
	OP_DIVIDE,
	OP_REMAINDER,
	OP_NOT,
	OP_COMPLEMENT,
};

enum model_c_type {
	C_VOID,
	C_INT8,
	C_UINT8,
	C_INT16,
	C_UINT16,
	C_INT32,
	C_UINT32,
	C_INT64,
	C_FLOAT,
	C_DOUBLE,
	C_STRING,
	C_ITEM,
};

enum model_qualifier {
	QUALIFIER_INFO = 1 << 0,
	QUALIFIER_INDEX = 1 << 1,
	QUALIFIER_READ_ONLY = 1 << 2,
	QUALIFIER_HIDDEN = 1 << 3,
	/* Those that concern only the layout. */
	QUALIFIER_OTHER = 1 << 4,
};

/* The attributes that the interpreter acts on. The others are known by their symbol alone. */
enum model_key {
	KEY_OTHER,
	KEY_LABEL,
	KEY_HELP,
	KEY_CLASS,
	KEY_HANDLING,
	KEY_VALIDITY,
	KEY_VISIBILITY,
	KEY_CONSTANT_UNIT,
	KEY_TYPE,
	KEY_MIN_VALUE,
	KEY_MAX_VALUE,
	KEY_DEFAULT_VALUE,
	KEY_INITIAL_VALUE,
	KEY_SCALING_FACTOR,
	KEY_DISPLAY_FORMAT,
	KEY_EDIT_FORMAT,
	KEY_TIME_SCALE,
	KEY_PRE_EDIT_ACTIONS,
	KEY_POST_EDIT_ACTIONS,
	KEY_PRE_READ_ACTIONS,
	KEY_POST_READ_ACTIONS,
	KEY_PRE_WRITE_ACTIONS,
	KEY_POST_WRITE_ACTIONS,
	KEY_REFRESH_ACTIONS,
	KEY_NUMBER,
	KEY_OPERATION,
	KEY_TRANSACTION,
	KEY_REQUEST,
	KEY_REPLY,
	KEY_RESPONSE_CODES,
	KEY_MEMBERS,
	KEY_ELEMENTS,
	KEY_NUMBER_OF_ELEMENTS,
	KEY_CAPACITY,
	KEY_COUNT,
	KEY_CHARACTERISTICS,
	KEY_PARAMETERS,
	KEY_LOCAL_PARAMETERS,
	KEY_PARAMETER_LISTS,
	KEY_LIST_ITEMS,
	KEY_MENU_ITEMS,
	KEY_METHOD_ITEMS,
	/* UNIT_ITEMS, REFRESH_ITEMS and WRITE_AS_ONE_ITEMS. */
	KEY_RELATION_ITEMS,
	KEY_ITEMS,
	KEY_DISPLAY_ITEMS,
	KEY_EDIT_ITEMS,
	KEY_STYLE,
	KEY_DEFINITION,
	/* These have no keyword: a method's parameters, and the two sides of a relation. */
	KEY_ARGUMENTS,
	KEY_DOMINANTS,
	KEY_DEPENDENTS,
};

enum model_item_kind {
	ITEM_VARIABLE,
	ITEM_COMMAND,
	ITEM_RESPONSE_CODES,
	ITEM_BLOCK,
	ITEM_RECORD,
	ITEM_ARRAY,
	ITEM_REFERENCE_ARRAY,
	ITEM_COLLECTION,
	ITEM_VARIABLE_LIST,
	ITEM_LIST,
	ITEM_FILE,
	ITEM_MENU,
	ITEM_EDIT_DISPLAY,
	ITEM_METHOD,
	ITEM_UNIT,
	ITEM_REFRESH,
	ITEM_WRITE_AS_ONE,
	ITEM_AXIS,
	ITEM_CHART,
	ITEM_GRAPH,
	ITEM_GRID,
	ITEM_IMAGE,
	ITEM_SOURCE,
	ITEM_WAVEFORM,
	ITEM_COMPONENT,
	ITEM_COMPONENT_FOLDER,
	ITEM_COMPONENT_REFERENCE,
	ITEM_COMPONENT_RELATION,
	ITEM_INTERFACE,
	ITEM_PLUGIN,
	ITEM_TEMPLATE,
	ITEM_BLOB,
	ITEM_KIND_COUNT,
};

struct model_node {
	struct model_node *next;
	struct model_node *child;
	union {
		int64_t integer;
		double real;
		const char *text;
		struct model_symbol *symbol;
		/* The builder's note of a GROUP's last child. */
		struct model_node *last;
	};
	struct model_place place;
	uint32_t number;
	uint8_t kind;
	uint8_t op;
	/* The compiler's mark on a part of a redefinition. */
	uint8_t edit;
};

/* A field of a transaction or relation that means a variable under some condition or index. */
struct model_use {
	const struct model_use *next;
	const struct model_item *user;
	const struct model_node *transaction;
	const struct model_node *entry;
	/* KEY_REQUEST, KEY_REPLY, KEY_DOMINANTS or KEY_DEPENDENTS. */
	enum model_key side;
};

struct model_item {
	struct model_item *next;
	struct model_symbol *symbol;
	struct model_node *attributes;
	struct model_place place;
	enum model_item_kind kind;

	/* The rest is filled in when the model is finished. */
	const struct model_node *type;
	const struct model_use *uses;
	/* Its place in the table of slots, or -1. For a block, the start of its parameters. */
	int slot;
	/* How many variables a value of this item holds. */
	int leaves;
	/* An ARRAY's or LIST's elements, and what each is; or the slots of a BLOCK. */
	int length;
	struct model_item *element;
	/* A variable's bytes on the wire. */
	uint16_t size;
	/* It had a syntax error, so what it lacks is not reported too. */
	bool damaged : 1;
	bool local : 1;
	bool dynamic : 1;
	/* It serves as the type of an array's elements. */
	bool prototype : 1;
	bool in_menu : 1;
	/* Marks of the search for menus that contain themselves. */
	bool entered : 1, left : 1;
	/* A relation that holds only in the blocks that list it. */
	bool in_block : 1;
	uint8_t visit;
};

#define MODEL_FOREACH(node, first) \
	for (const struct model_node *node = (first); node; node = node->next)

/* Takes each mistake that finishing a model finds. */
typedef void model_report_fn(void *context, struct model_place place, bool error,
			     const char *message);

/* Zeroed memory that lives as long as the model. The caller watches model_builder_full(). */
void *model_alloc(struct model_builder *builder, size_t size);
const char *model_copy_text(struct model_builder *builder, const char *text, size_t length);
struct model_symbol *model_intern(struct model_builder *builder, const char *name, size_t length);
struct model_node *model_new_node(struct model_builder *builder, enum model_node_kind kind,
				  struct model_place place);
struct model_item *model_new_item(struct model_builder *builder, enum model_item_kind kind,
				  struct model_symbol *symbol, struct model_place place);
void model_add_item(struct model_builder *builder, struct model_item *item);
/* Returns the number that stands for the file in a place. */
uint16_t model_add_file(struct model_builder *builder, const char *name);
const char *model_file_name(const struct model_builder *builder, uint16_t file);
void model_set_report(struct model_builder *builder, model_report_fn *report, void *context);

const char *model_item_kind_name(enum model_item_kind kind);
/* Up to four letters of a code such as "de" or "en zz", as the number of a STRING. */
uint32_t model_language_code(const char *text, size_t length);
/* The first attribute with @key among @first and its siblings, outside any conditional. */
const struct model_node *model_find_attribute(const struct model_node *first, enum model_key key);
/* The value of an expression of integer constants. Returns 0, -EDOM or -EINVAL. */
int model_constant(const struct model_node *node, int64_t *value);
