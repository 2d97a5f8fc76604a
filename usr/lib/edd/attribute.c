// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The attributes of items, and the types of variables. */
#include "edd/parser.h"
#include "util/suggest.h"

#define IN(kind) (UINT64_C(1) << ITEM_##kind)
#define ANYWHERE UINT64_MAX
#define GROUPS (IN(RECORD) | IN(COLLECTION) | IN(VARIABLE_LIST) | IN(FILE))
#define PLOTS (IN(AXIS) | IN(CHART) | IN(GRAPH) | IN(GRID) | IN(IMAGE) | IN(SOURCE) | IN(WAVEFORM))
#define COMPONENTS                                                                                 \
	(IN(COMPONENT) | IN(COMPONENT_FOLDER) | IN(COMPONENT_REFERENCE) | IN(COMPONENT_RELATION) | \
	 IN(INTERFACE))
#define ARRAYS (IN(ARRAY) | IN(LIST))

/* One that the interpreter acts on, and one that is only kept. */
#define USED(name, form, kinds)                       \
	{                                             \
#name, KEY_##name, FORM_##form, kinds \
	}
#define KEPT(name, form, kinds)                      \
	{                                            \
#name, KEY_OTHER, FORM_##form, kinds \
	}

static const struct attribute {
	const char *name;
	enum model_key key;
	enum edd_form form;
	uint64_t kinds;
} attributes[] = {
	USED(LABEL, VALUES, ANYWHERE),
	USED(HELP, VALUES, ANYWHERE),
	USED(CLASS, WORDS, ANYWHERE),
	USED(HANDLING, WORDS, ANYWHERE),
	USED(VALIDITY, VALUES, ANYWHERE),
	USED(VISIBILITY, VALUES, ANYWHERE),
	KEPT(PRIVATE, VALUES, ANYWHERE),
	KEPT(WIDTH, LOOSE, ANYWHERE),
	KEPT(HEIGHT, LOOSE, ANYWHERE),
	KEPT(ACCESS, WORDS, ANYWHERE),
	KEPT(WRITE_MODE, WORDS, ANYWHERE),
	KEPT(IDENTITY, VALUES, ANYWHERE),
	USED(STYLE, LOOSE, ANYWHERE),
	USED(TYPE, TYPE, ANYWHERE),
	USED(RESPONSE_CODES, CODES, ANYWHERE),
	USED(CONSTANT_UNIT, VALUES, IN(VARIABLE) | IN(AXIS)),
	USED(MIN_VALUE, VALUES, IN(VARIABLE) | IN(AXIS)),
	USED(MAX_VALUE, VALUES, IN(VARIABLE) | IN(AXIS)),
	USED(DEFAULT_VALUE, VALUES, IN(VARIABLE) | ARRAYS),
	USED(INITIAL_VALUE, VALUES, IN(VARIABLE) | ARRAYS),
	USED(SCALING_FACTOR, VALUES, IN(VARIABLE)),
	USED(DISPLAY_FORMAT, VALUES, IN(VARIABLE) | PLOTS),
	USED(EDIT_FORMAT, VALUES, IN(VARIABLE)),
	USED(TIME_SCALE, WORDS, IN(VARIABLE)),
	KEPT(TIME_FORMAT, VALUES, IN(VARIABLE)),
	KEPT(READ_TIMEOUT, VALUES, IN(VARIABLE)),
	KEPT(WRITE_TIMEOUT, VALUES, IN(VARIABLE)),
	USED(PRE_EDIT_ACTIONS, ACTIONS, ANYWHERE),
	USED(POST_EDIT_ACTIONS, ACTIONS, ANYWHERE),
	USED(PRE_READ_ACTIONS, ACTIONS, ANYWHERE),
	USED(POST_READ_ACTIONS, ACTIONS, ANYWHERE),
	USED(PRE_WRITE_ACTIONS, ACTIONS, ANYWHERE),
	USED(POST_WRITE_ACTIONS, ACTIONS, ANYWHERE),
	USED(REFRESH_ACTIONS, ACTIONS, ANYWHERE),
	KEPT(INIT_ACTIONS, ACTIONS, ANYWHERE),
	KEPT(EXIT_ACTIONS, ACTIONS, ANYWHERE),
	KEPT(POST_RQSTUPDATE_ACTIONS, ACTIONS, ANYWHERE),
	KEPT(POST_USERCHANGE_ACTIONS, ACTIONS, ANYWHERE),
	KEPT(POST_RQSTRECEIVE_ACTIONS, ACTIONS, ANYWHERE),

	USED(NUMBER, VALUES, IN(COMMAND) | IN(BLOCK)),
	USED(OPERATION, WORDS, IN(COMMAND)),
	USED(TRANSACTION, ATTRIBUTES, IN(COMMAND)),
	USED(REQUEST, FIELDS, IN(COMMAND)),
	USED(REPLY, FIELDS, IN(COMMAND)),
	KEPT(HEADER, VALUES, IN(COMMAND)),
	KEPT(BLOCK, VALUES, IN(COMMAND)),
	KEPT(SLOT, VALUES, IN(COMMAND)),
	KEPT(SUB_SLOT, VALUES, IN(COMMAND)),
	KEPT(INDEX, VALUES, IN(COMMAND)),
	KEPT(API, VALUES, IN(COMMAND)),

	USED(MEMBERS, MEMBERS, GROUPS | PLOTS),
	USED(ELEMENTS, ELEMENTS, IN(REFERENCE_ARRAY) | IN(ARRAY)),
	USED(NUMBER_OF_ELEMENTS, VALUES, ARRAYS),
	USED(CAPACITY, VALUES, IN(LIST)),
	USED(COUNT, VALUES, IN(LIST)),
	KEPT(SHARED, VALUES, IN(FILE)),
	KEPT(ON_UPDATE_ACTIONS, ACTIONS, IN(FILE)),

	USED(CHARACTERISTICS, VALUES, IN(BLOCK)),
	USED(PARAMETERS, MEMBERS, IN(BLOCK)),
	USED(LOCAL_PARAMETERS, MEMBERS, IN(BLOCK)),
	USED(PARAMETER_LISTS, MEMBERS, IN(BLOCK)),
	USED(LIST_ITEMS, REFERENCES, IN(BLOCK)),
	USED(MENU_ITEMS, REFERENCES, IN(BLOCK)),
	USED(METHOD_ITEMS, REFERENCES, IN(BLOCK)),
	{ "UNIT_ITEMS", KEY_RELATION_ITEMS, FORM_REFERENCES, IN(BLOCK) },
	{ "REFRESH_ITEMS", KEY_RELATION_ITEMS, FORM_REFERENCES, IN(BLOCK) },
	{ "WRITE_AS_ONE_ITEMS", KEY_RELATION_ITEMS, FORM_REFERENCES, IN(BLOCK) },
	KEPT(AXIS_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(CHART_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(COLLECTION_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(EDIT_DISPLAY_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(FILE_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(GRAPH_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(GRID_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(IMAGE_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(ITEM_ARRAY_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(REFERENCE_ARRAY_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(PLUGIN_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(SOURCE_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(WAVEFORM_ITEMS, REFERENCES, IN(BLOCK)),
	KEPT(CHARTS, MEMBERS, IN(BLOCK)),
	KEPT(FILES, MEMBERS, IN(BLOCK)),
	KEPT(GRAPHS, MEMBERS, IN(BLOCK)),
	KEPT(GRIDS, MEMBERS, IN(BLOCK)),
	KEPT(LISTS, MEMBERS, IN(BLOCK)),
	KEPT(MENUS, MEMBERS, IN(BLOCK)),
	KEPT(METHODS, MEMBERS, IN(BLOCK)),
	KEPT(PLUGINS, MEMBERS, IN(BLOCK)),

	USED(ITEMS, MENU_ITEMS, IN(MENU)),
	KEPT(ENTRY, VALUES, IN(MENU)),
	KEPT(PURPOSE, LOOSE, IN(MENU)),
	KEPT(ROLE, LOOSE, IN(MENU)),
	USED(DISPLAY_ITEMS, MENU_ITEMS, IN(EDIT_DISPLAY)),
	USED(EDIT_ITEMS, MENU_ITEMS, IN(EDIT_DISPLAY)),
	USED(DEFINITION, DEFINITION, IN(METHOD)),

	KEPT(CYCLE_TIME, VALUES, PLOTS),
	KEPT(LENGTH, VALUES, PLOTS),
	KEPT(SCALING, WORDS, PLOTS),
	KEPT(X_AXIS, VALUES, PLOTS),
	KEPT(Y_AXIS, VALUES, PLOTS),
	KEPT(EMPHASIS, VALUES, PLOTS),
	KEPT(LINE_COLOR, VALUES, PLOTS),
	KEPT(LINE_TYPE, VERBATIM, PLOTS),
	KEPT(KEY_POINTS, ATTRIBUTES, PLOTS),
	KEPT(X_VALUES, VALUES, PLOTS),
	KEPT(Y_VALUES, VALUES, PLOTS),
	KEPT(X_INITIAL, VALUES, PLOTS),
	KEPT(X_INCREMENT, VALUES, PLOTS),
	KEPT(NUMBER_OF_POINTS, VALUES, PLOTS),
	KEPT(ORIENTATION, WORDS, PLOTS),
	KEPT(VECTORS, VALUES, PLOTS),
	KEPT(PATH, VALUES, PLOTS),
	KEPT(LINK, VALUES, PLOTS),

	KEPT(CAN_DELETE, VALUES, COMPONENTS),
	KEPT(CLASSIFICATION, LOOSE, COMPONENTS),
	KEPT(PROTOCOL, LOOSE, COMPONENTS),
	KEPT(BYTE_ORDER, WORDS, COMPONENTS),
	KEPT(PRODUCT_URI, VALUES, COMPONENTS),
	KEPT(CONNECTION_POINT, VALUES, COMPONENTS),
	KEPT(COMPONENT_PARENT, VALUES, COMPONENTS),
	KEPT(COMPONENT_PATH, VALUES, COMPONENTS),
	KEPT(COMPONENT_RELATIONS, REFERENCES, COMPONENTS),
	KEPT(COMPONENTS, COMPONENTS, COMPONENTS),
	KEPT(RELATION_TYPE, WORDS, COMPONENTS),
	KEPT(MINIMUM_NUMBER, VALUES, COMPONENTS),
	KEPT(MAXIMUM_NUMBER, VALUES, COMPONENTS),
	KEPT(AUTO_CREATE, VALUES, COMPONENTS),
	KEPT(FILTER, VALUES, COMPONENTS),
	KEPT(ADDRESSING, REFERENCES, COMPONENTS),
	KEPT(REQUIRED_RANGES, VERBATIM, COMPONENTS),
	KEPT(REQUIRED_INTERFACE, VALUES, COMPONENTS),
	KEPT(SUPPLIED_INTERFACE, VALUES, COMPONENTS),
	KEPT(DECLARATION, VERBATIM, COMPONENTS),
	KEPT(CHECK_CONFIGURATION, VALUES, COMPONENTS),
	KEPT(DETECT, VALUES, COMPONENTS),
	KEPT(SCAN, VALUES, COMPONENTS),
	KEPT(SCAN_LIST, VALUES, COMPONENTS),
	KEPT(REDUNDANCY, VALUES, COMPONENTS),
	KEPT(EDD, VALUES, COMPONENTS),
	KEPT(MANUFACTURER, LOOSE, COMPONENTS),
	KEPT(DEVICE_TYPE, LOOSE, COMPONENTS),
	KEPT(DEVICE_REVISION, LOOSE, COMPONENTS),
	KEPT(INITIAL_VALUES, COMPONENTS, COMPONENTS),
	KEPT(DEFAULT_VALUES, COMPONENTS, IN(TEMPLATE)),
	KEPT(UUID, VERBATIM, IN(PLUGIN)),
};

void edd_intern_attributes(struct model_builder *builder)
{
	FS_ARRAY_FOREACH(attribute, attributes)
		model_intern(builder, attribute->name, strlen(attribute->name));
}

/* *@number is that of MIN_VALUE2 and the like. */
static const struct attribute *attribute_of(const struct edd_token *token, uint32_t *number)
{
	const char *rest;

	if (token->kind != TOKEN_NAME)
		return NULL;
	if (edd_symbol(token)->number < FS_ARRAY_SIZE(attributes))
		return &attributes[edd_symbol(token)->number];
	rest = fs_after_prefix(token->text, "MIN_VALUE") ?:
							   fs_after_prefix(token->text, "MAX_VALUE");
	if (!rest || rest[strspn(rest, "0123456789")] || strlen(rest) > 3)
		return NULL;
	*number = strtoul(rest, NULL, 10);
	FS_ARRAY_FOREACH(attribute, attributes) {
		if (fs_after_prefix(token->text, attribute->name))
			return attribute;
	}
	return NULL;
}

bool edd_is_attribute(const struct edd_token *token)
{
	uint32_t number;

	return attribute_of(token, &number);
}

static int parse_type_name(struct edd_parser *p)
{
	struct fs_suggest suggest;

	for (int type = 0; type < MODEL_TYPE_COUNT; type++) {
		if (edd_accept(p, model_type_name(type)))
			return type;
	}
	if (edd_accept(p, "OCTET_STRING") || edd_accept(p, "OCTETSTRING"))
		return MODEL_OCTET;
	if (edd_accept(p, "VISIBLE_STRING") || edd_accept(p, "VISIBLESTRING"))
		return MODEL_VISIBLE;
	if (edd_accept(p, "BIT_STRING"))
		return MODEL_BITSTRING;
	if (edd_accept(p, "UNSIGNED"))
		return MODEL_UNSIGNED_INTEGER;
	if (edd_token(p)->kind != TOKEN_NAME) {
		edd_expected(p, "a type");
		return 0;
	}
	suggest = (struct fs_suggest){ .typed = edd_token(p)->text };
	for (int type = 0; type < MODEL_TYPE_COUNT; type++)
		fs_suggest_offer(&suggest, model_type_name(type));
	edd_syntax_error(p, "there is no type %s%s", suggest.typed, fs_suggest_text(&suggest));
	return 0;
}

static struct model_node *parse_data_type(struct edd_parser *p)
{
	struct model_node *type = edd_node(p, NODE_TYPE), **tail = &type->child;

	type->op = parse_type_name(p);
	if (edd_accept(p, "(")) {
		int64_t size = edd_parse_constant(p);

		if (size < 1 || size > UINT16_MAX)
			edd_syntax_error(p, "a size is from 1 to %d", UINT16_MAX);
		type->number = size;
		edd_expect(p, ")");
	}
	if (type->op == MODEL_INDEX && edd_token(p)->kind == TOKEN_NAME)
		edd_append(&tail, edd_parse_reference(p, false));
	if (!edd_at(p, "{")) {
		edd_expect(p, ";");
		return type;
	}
	edd_append(&tail, edd_parse_list(p, FORM_TYPE_BODY));
	edd_check_repeats(p, type->child);
	return type;
}

static struct model_node *parse_type(struct edd_parser *p)
{
	struct model_node *node;
	enum model_c_type c_type;

	if (p->kind == ITEM_VARIABLE)
		return parse_data_type(p);
	if (p->kind == ITEM_ARRAY || p->kind == ITEM_LIST) {
		node = edd_parse_reference(p, false);
	} else if (p->kind == ITEM_METHOD) {
		node = edd_node(p, NODE_CAST);
		if (!edd_parse_c_type(p, &c_type))
			edd_expected(p, "the type of the result");
		node->op = c_type;
	} else if (edd_is_sign(edd_peek(p, 1), '{')) {
		node = edd_node(p, NODE_WORD);
		node->symbol = edd_expect_name(p, "a type");
		node->child = edd_parse_list(p, FORM_ATTRIBUTES);
		return node;
	} else {
		return edd_parse_single(p, FORM_WORDS);
	}
	edd_expect(p, ";");
	return node;
}

/* Keeps the text up to the semicolon, or up to the end of the braces. */
static struct model_node *parse_verbatim(struct edd_parser *p)
{
	struct model_node *node = edd_node(p, NODE_STRING);
	fs_autobuf struct fs_buf text = { 0 };
	int braces = p->braces;
	bool closed = false;

	while (!closed && edd_token(p)->kind != TOKEN_END && text.size < EDD_FILE_MAX &&
	       (p->braces > braces || (!edd_at(p, ";") && !edd_at(p, "}")))) {
		fs_buf_add_text(&text, text.size && edd_token(p)->spaced ? " " : "");
		fs_buf_add(&text, edd_token(p)->text, edd_token(p)->length);
		closed = p->braces == braces + 1 && edd_at(p, "}") &&
			 !edd_is(edd_peek(p, 1), "ELSE");
		edd_advance(p);
	}
	if (!closed)
		edd_expect(p, ";");
	node->text = model_copy_text(p->compiler->builder, fs_buf_text(&text), text.size);
	return node;
}

static void refuse_attribute(struct edd_parser *p, const struct attribute *known)
{
	struct fs_suggest suggest = { .typed = edd_token(p)->text };

	if (edd_token(p)->kind != TOKEN_NAME) {
		edd_expected(p, "an attribute");
		return;
	}
	FS_ARRAY_FOREACH(attribute, attributes) {
		if (!known && attribute->kinds >> p->kind & 1)
			fs_suggest_offer(&suggest, attribute->name);
	}
	edd_syntax_error(p, "%s has no attribute %s%s", model_item_kind_name(p->kind),
			 suggest.typed, fs_suggest_text(&suggest));
}

static void check_words(struct edd_parser *p, const struct model_node *first, const char *allowed)
{
	MODEL_FOREACH(node, first) {
		char word[40];

		if (node->kind != NODE_WORD) {
			check_words(p, node->child, allowed);
			continue;
		}
		snprintf(word, sizeof(word), " %.30s,", node->symbol->name);
		if (!strstr(allowed, word))
			edd_error(p->compiler, node->place, "expected one of%.*s, not %s",
				  (int)strlen(allowed) - 1, allowed, node->symbol->name);
	}
}

static struct model_node *parse_value(struct edd_parser *p, enum edd_form form)
{
	if (form == FORM_TYPE)
		return parse_type(p);
	if (form == FORM_DEFINITION)
		return edd_parse_definition(p);
	if (form == FORM_VERBATIM)
		return parse_verbatim(p);
	if (edd_at(p, "{") || form == FORM_ATTRIBUTES)
		return edd_parse_list(p, form);
	return edd_parse_single(p, form);
}

struct model_node *edd_parse_attribute(struct edd_parser *p, enum edd_edit edit)
{
	struct model_node *node = edd_node(p, NODE_ATTRIBUTE);
	const struct attribute *attribute = attribute_of(edd_token(p), &node->number);
	bool was_editing = p->editing;

	if (!attribute || !(attribute->kinds >> p->kind & 1)) {
		refuse_attribute(p, attribute);
		return node;
	}
	node->symbol = edd_expect_name(p, "an attribute");
	node->op = attribute->key;
	node->edit = was_editing && !edit ? EDIT_INSIDE : edit;
	if (node->op == KEY_TRANSACTION && !edd_at(p, "{") && !edd_at(p, ";"))
		node->number = edd_parse_constant(p);
	if (edit == EDIT_DELETE) {
		edd_expect(p, ";");
		return node;
	}
	p->editing = node->edit == EDIT_INSIDE;
	node->child = parse_value(p, attribute->form);
	p->editing = was_editing;
	if (p->failed)
		return node;
	/* A slip in these would change what may be written. */
	if (node->op == KEY_HANDLING)
		check_words(p, node->child, " READ, WRITE, READ_WRITE,");
	if (node->op == KEY_OPERATION)
		check_words(p, node->child, " READ, WRITE, COMMAND, DATA_EXCHANGE,");
	if (node->op == KEY_TRANSACTION)
		edd_check_repeats(p, node->child);
	return node;
}

void edd_check_repeats(struct edd_parser *p, const struct model_node *first)
{
	MODEL_FOREACH(node, p->editing || p->failed ? NULL : first) {
		size_t passed = 0;

		if (node->kind != NODE_ATTRIBUTE)
			continue;
		for (const struct model_node *other = first; other != node; other = other->next) {
			passed++;
			if (other->kind == NODE_ATTRIBUTE && other->symbol == node->symbol &&
			    other->number == node->number) {
				edd_error(p->compiler, node->place, "%s is given twice",
					  node->symbol->name);
				break;
			}
		}
		if (!edd_spend(p->compiler, node->place, passed / 16, "this item"))
			return;
	}
}
