// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/deviceinfo.h"

#include <strings.h>

#include "model/builder.h"
#include "util/alloc.h"
#include "util/json.h"
#include "util/map.h"
#include "util/parse.h"
#include "util/text.h"
#include "xml/xml.h"

#define STATUS_BYTES 2
#define COMMAND_ADDITIONAL_STATUS 48
#define FIELDS_MAX 512
#define MEMBERS_MAX 32
/* The name of a list is part of that of each entry. */
#define LIST_NAME_MAX 255

/* One of the lists of DataModel, which a command indexes by device variable. */
struct table {
	/* Its members, in the order of its first entry and so of the wire. */
	const char *members[MEMBERS_MAX];
	uint64_t masks[MEMBERS_MAX];
	size_t count;
};

struct variable {
	enum model_type type;
	unsigned int size;
	bool has_unit;
};

struct reader {
	struct model_builder *builder;
	/* By name. */
	struct fs_map variables, tables;
	/* The first text that stood where a layout needs a number, or NULL. */
	char *no_number;
};

static const struct {
	const char *name;
	enum model_type type;
} types[] = {
	{ "Enum", MODEL_ENUMERATED },
	{ "Bit-Enum", MODEL_BIT_ENUMERATED },
	{ "Float", MODEL_FLOAT },
	{ "Unsigned", MODEL_UNSIGNED_INTEGER },
	{ "Index", MODEL_UNSIGNED_INTEGER },
	{ "Time Value", MODEL_TIME_VALUE },
	{ "Ascii", MODEL_ASCII },
	{ "Packed", MODEL_PACKED_ASCII },
	/* Unconfirmed. Any other type is read as octets. */
	{ "Double", MODEL_DOUBLE },
	{ "Integer", MODEL_INTEGER },
	{ "Signed", MODEL_INTEGER },
	{ "Date", MODEL_DATE },
	{ "Latin-1", MODEL_ASCII },
};

/* The members of a table or group that are in the unit of its UnitsVariable or RangeUnits. */
static const char *const measured[] = {
	"ValueVariable",
	"UpperTransducerLimit",
	"LowerTransducerLimit",
	"MinimumSpan",
	"UpperRangeValue",
	"LowerRangeValue",
	NULL,
};

/* JSON becomes the elements that the XML form has. There, a list entry is a one-key object. */
static int add_json(xmlNode *node, json_t *value, unsigned int depth, struct fs_error *err)
{
	fs_autofree char *text = NULL;
	const char *key;
	json_t *item;
	size_t i;
	int r = 0;

	if (depth > XML_DEPTH_MAX)
		return fs_fail(err, -ENOBUFS, "nested more than %d deep", XML_DEPTH_MAX);
	json_array_foreach(value, i, item)
		r = r ?: add_json(node, item, depth + 1, err);
	json_object_foreach(value, key, item) {
		xmlNode *child = xmlNewChild(node, NULL, BAD_CAST key, NULL);

		r = r ?: add_json(child, item, depth + 1, err);
	}
	if (!json_is_array(value) && !json_is_object(value)) {
		text = fs_json_text(value);
		xml_set_text(node, text);
	}
	return r;
}

static int parse_json(const char *text, xmlDoc **doc, struct fs_error *err)
{
	fs_autojson json_t *parsed = NULL;
	json_error_t error;
	size_t values = 0;

	for (const char *p = strpbrk(text, ",[{"); p; p = strpbrk(p + 1, ",[{"))
		if (++values > FDI_DEVICE_INFO_VALUES_MAX)
			return fs_fail(err, -ENOBUFS, "more than %d values",
				       FDI_DEVICE_INFO_VALUES_MAX);
	parsed = json_loads(text, 0, &error);
	if (!parsed)
		return fs_fail(err, -EBADMSG, "line %d: %s", error.line, error.text);
	*doc = xml_new_document(NULL, NULL, "DeviceTypeModel");
	return add_json(xmlDocGetRootElement(*doc), json_object_get(parsed, "DeviceTypeModel"), 0,
			err);
}

static int parse(const void *data, size_t size, xmlDoc **doc, struct fs_error *err)
{
	fs_autofree char *text = NULL;
	int r = size > XML_SIZE_MAX ? fs_fail(err, -ENOBUFS, "larger than %d bytes", XML_SIZE_MAX) :
				      fs_text_salvage(data, size, &text, NULL, err);

	if (r < 0)
		return r;
	if (text[strspn(text, " \t\n")] == '<')
		return xml_parse(data, size, doc, err);
	return parse_json(text, doc, err);
}

static int64_t number_at(const xmlNode *node, const char *path, int64_t fallback)
{
	fs_autofree char *text = xml_text(path ? xml_path(node, path) : node);
	int64_t value;

	return text && fs_parse_int(text, 0, UINT32_MAX, &value, NULL) >= 0 ? value : fallback;
}

/* The same for a mask, an index or a count of bytes, where the fallback would give wrong values. */
static int64_t layout_number(struct reader *reader, const xmlNode *node, const char *path,
			     int64_t fallback)
{
	fs_autofree char *text = xml_text(path ? xml_path(node, path) : node);
	int64_t value = number_at(node, path, -1);

	if (value < 0 && text && *text && !reader->no_number)
		reader->no_number = fs_format("%s \"%.40s\"", path ?: xml_name(node), text);
	return value < 0 ? fallback : value;
}

static bool is_word(const char *text, const char *word)
{
	return text && !strcasecmp(text, word);
}

/* An empty text counts as none. */
static char *text_at(const xmlNode *node, const char *path)
{
	fs_autofree char *text = xml_child_text(node, path);

	return text && *text ? fs_take(text) : NULL;
}

static enum model_type type_of(const xmlNode *variable)
{
	fs_autofree char *name = text_at(variable, "VarType");

	FS_ARRAY_FOREACH(type, types)
		if (is_word(name, type->name))
			return type->type;
	return MODEL_OCTET;
}

static void add_enumerators(struct reader *reader, struct model_item *item, const xmlNode *list,
			    const char *value_key, const char *label_key, const char *help_key)
{
	XML_FOREACH(spec, list, NULL) {
		fs_autofree char *label = text_at(spec, label_key);
		fs_autofree char *help = text_at(spec, help_key);
		int64_t value = number_at(spec, value_key, -1);

		if (value >= 0)
			model_build_enumerator(reader->builder, item, value, label ?: "", help);
	}
}

static int add_variable(struct reader *reader, xmlNode *node, struct fs_error *err)
{
	fs_autofree char *name = text_at(node, "SymbolName");
	fs_autofree char *label = text_at(node, "VarLabel");
	fs_autofree char *help = text_at(node, "VarHelp");
	fs_autofree char *format = text_at(node, "VarFloat/DisplayFormat");
	int64_t size = number_at(node, "VarSizeof", 0);
	struct model_variable_spec spec = {
		.name = name,
		.label = label,
		.help = help,
		.type = type_of(node),
		.size = (unsigned int)size,
		.display_format = format,
	};
	struct model_item *item;

	if (!name || !size || size > UINT8_MAX)
		return fs_fail(err, -EBADMSG,
			       "the variable %s needs a SymbolName and a VarSizeof up to %d",
			       name ?: "without a name", UINT8_MAX);
	free(fs_map_put(&reader->variables, name,
			fs_memdup(&(struct variable){ spec.type, spec.size, false },
				  sizeof(struct variable))));
	item = model_build_variable(reader->builder, &spec);
	if (spec.type == MODEL_ENUMERATED)
		add_enumerators(reader, item, xml_child(node, "VarEnum"), "EnumValue",
				"EnumDescription", "EnumHelp");
	if (spec.type == MODEL_BIT_ENUMERATED)
		add_enumerators(reader, item, xml_child(node, "VarBitEnum"), "BitMask",
				"BitDescription", "BitHelp");
	return 0;
}

static struct variable *variable_named(const struct reader *reader, const char *name)
{
	return name ? fs_map_get(&reader->variables, name) : NULL;
}

/* The variable that a member refers to. Files have MinimumSpan pointing at a set of flags. */
static char *member_variable(const struct reader *reader, const xmlNode *member)
{
	fs_autofree char *name = text_at(member, "Reference/SymbolName");
	const struct variable *variable = variable_named(reader, name);

	if (!variable || (xml_is(member, NULL, "MinimumSpan") && variable->type != MODEL_FLOAT))
		return NULL;
	return fs_take(name);
}

static void add_units(struct reader *reader, const xmlNode *group)
{
	fs_autofree char *unit = member_variable(reader, xml_child(group, "UnitsVariable") ?:
								 xml_child(group, "RangeUnits"));

	if (!unit || variable_named(reader, unit)->type != MODEL_ENUMERATED)
		return;
	for (const char *const *key = measured; *key; key++) {
		fs_autofree char *name = member_variable(reader, xml_child(group, *key));

		if (!name || variable_named(reader, name)->has_unit)
			continue;
		variable_named(reader, name)->has_unit = true;
		model_build_unit(reader->builder, unit, name);
	}
}

/* Files give the masks on one entry only. The layout ends at a member that has no variable. */
static void learn_layout(struct reader *reader, struct table *table, const xmlNode *list)
{
	XML_FOREACH(member, xml_child(list, NULL), NULL) {
		fs_autofree char *name = member_variable(reader, member);
		uint64_t mask = 0;

		if (!xml_child(member, "Reference"))
			continue;
		if (!name || table->count == MEMBERS_MAX)
			return;
		for (const xmlNode *entry = xml_child(list, NULL); entry && !mask;
		     entry = xml_next(entry, NULL))
			mask = (uint64_t)layout_number(reader, xml_child(entry, xml_name(member)),
						       "Reference/Mask/Const", 0);
		table->members[table->count] = xml_name(member);
		table->masks[table->count++] = mask;
	}
}

static int add_table(struct reader *reader, const xmlNode *list, struct fs_error *err)
{
	struct model_item *array;
	struct table *table;
	size_t position = 0;

	if (strlen(xml_name(list)) > LIST_NAME_MAX)
		return fs_fail(err, -ENOBUFS, "the name of a list is longer than %d bytes",
			       LIST_NAME_MAX);
	array = model_build_array(reader->builder, xml_name(list));
	table = fs_new(struct table);
	free(fs_map_put(&reader->tables, xml_name(list), table));
	learn_layout(reader, table, list);
	XML_FOREACH(entry, list, NULL) {
		fs_autofree char *name = fs_format("%s_%zu", xml_name(list), position++);
		struct model_item *group = model_build_collection(reader->builder, name);

		for (size_t i = 0; i < table->count; i++) {
			fs_autofree char *variable =
				member_variable(reader, xml_child(entry, table->members[i]));

			if (variable)
				model_build_member(reader->builder, group, table->members[i],
						   variable);
		}
		model_build_element(reader->builder, array,
				    layout_number(reader, entry, "Index/Const", 0), name);
		add_units(reader, entry);
	}
	return 0;
}

/* Where HART puts a status variable in the data of command 48, by its standard name; or -1. */
static int status_offset(const char *name)
{
	static const char *const standard[] = {
		"extended_fld_device_status",
		"operating_mode",
		"standardized_status_0",
		"standardized_status_1",
		"analog_channel_saturated1",
		"standardized_status_2",
		"standardized_status_3",
		"analog_channel_fixed1",
		NULL,
	};
	const char *digits = fs_after_prefix(name, "device_specific_status_");
	int index = fs_parse_choice(name, standard, NULL);
	int64_t offset;

	if (digits && fs_parse_int(digits, 0, UINT8_MAX, &offset, NULL) >= 0)
		return (int)offset;
	return index < 0 ? -1 : index + 6;
}

struct layout {
	struct model_item *command;
	void (*add)(struct model_builder *builder, struct model_item *command,
		    const struct model_field_spec *field);
	bool is_status;
	/* In the data, after the status bytes. Only kept up for command 48. */
	int64_t offset;
	size_t fields;
};

static void add_field(struct reader *reader, struct layout *layout, struct model_field_spec field)
{
	if (++layout->fields <= FIELDS_MAX)
		layout->add(reader->builder, layout->command, &field);
}

static void add_filler(struct reader *reader, struct layout *layout, int64_t bytes)
{
	for (int64_t i = 0; i < FS_MIN(bytes, UINT8_MAX); i++, layout->offset++)
		add_field(reader, layout, (struct model_field_spec){ 0 });
}

static int add_reference(struct reader *reader, struct layout *layout, const xmlNode *item,
			 struct fs_error *err)
{
	fs_autofree char *name = text_at(item, "SymbolName");
	fs_autofree char *index = text_at(item, "Index/Reference/SymbolName");
	const struct table *table = fs_map_get(&reader->tables, name ?: "");
	const struct variable *variable = variable_named(reader, name);
	uint64_t mask = (uint64_t)layout_number(reader, item, "Mask/Const", 0);

	if (table && index) {
		for (size_t i = 0; i < table->count; i++)
			add_field(reader, layout,
				  (struct model_field_spec){ name, index, table->members[i],
							     table->masks[i], 0 });
		return 0;
	}
	if (!variable)
		return fs_fail(err, -EBADMSG,
			       "\"%s\" is no variable, and no list with an index variable",
			       name ?: "");
	/* Files leave out bytes of command 48 that hold no status, such as the operating mode. */
	if (layout->is_status)
		add_filler(reader, layout,
			   status_offset(name) < 0 ? 0 : status_offset(name) - layout->offset);
	add_field(reader, layout, (struct model_field_spec){ .name = name, .mask = mask });
	if (!mask || mask & 1)
		layout->offset += variable->size;
	return 0;
}

static int add_layout(struct reader *reader, struct layout layout, const xmlNode *items,
		      struct fs_error *err)
{
	XML_FOREACH(item, items, NULL) {
		int r = 0;

		if (xml_is(item, NULL, "Reserved"))
			add_filler(reader, &layout, layout_number(reader, item, NULL, 1));
		else
			r = add_reference(reader, &layout, item, err);
		if (r < 0)
			return r;
		if (layout.fields > FIELDS_MAX)
			return fs_fail(err, -ENOBUFS, "more than %d fields", FIELDS_MAX);
	}
	return 0;
}

static void add_response_code(struct reader *reader, struct model_item *command,
			      const xmlNode *node)
{
	fs_autofree char *type = text_at(node, "ResponseCodeType");
	fs_autofree char *text = text_at(node, "ResponseCodeDescription");
	int64_t code = number_at(node, "ResponseCodeValue", -1);
	const char *kind = is_word(type, "Warning") ? "MISC_WARNING" : "MISC_ERROR";

	if (code >= 0 && code <= UINT8_MAX)
		model_build_response_code(reader->builder, command, (unsigned int)code,
					  is_word(type, "Success") ? "SUCCESS" : kind, text ?: "");
}

static int add_command(struct reader *reader, const xmlNode *node, struct fs_error *err)
{
	fs_autofree char *name = text_at(node, "SymbolName");
	fs_autofree char *type = text_at(node, "CommandType");
	int64_t number = number_at(node, "CommandNumber", -1);
	struct layout request = { .add = model_build_request };
	struct layout reply = { .add = model_build_reply, .offset = -STATUS_BYTES };
	int r;

	if (!name || number < 0 || number > UINT16_MAX)
		return fs_fail(err, -EBADMSG,
			       "the command %s needs a SymbolName and a CommandNumber",
			       name ?: "without a name");
	/* What is not marked as a read is never sent to fetch a value. */
	request.command = model_build_command(reader->builder, name, (unsigned int)number,
					      is_word(type, "Read") ? MODEL_OPERATION_READ :
								      MODEL_OPERATION_COMMAND);
	reply.command = request.command;
	reply.is_status = number == COMMAND_ADDITIONAL_STATUS;
	XML_FOREACH(code, xml_child(node, "ResponseCodeList"), NULL)
		add_response_code(reader, reply.command, code);
	r = add_layout(reader, request, xml_child(node, "RequestData"), err) ?:
		    add_layout(reader, reply, xml_child(node, "ResponseData"), err);
	return r < 0 ? fs_fail_within(err, r, "command %d", (int)number) : 0;
}

static int add_all(struct reader *reader, const xmlNode *root, struct fs_error *err)
{
	const xmlNode *data = xml_child(root, "DataModel"),
		      *runtime = xml_child(root, "RuntimeData");
	struct model_identity identity = {
		.manufacturer = number_at(root, "ManufacturerCode", -1),
		.device_type = number_at(root, "ExpandedDeviceTypeCode", -1),
		.device_revision = number_at(root, "DeviceRevision", -1),
		.dd_revision = number_at(root, "EDDRevision", -1),
	};
	int r = 0;

	if (!xml_is(root, NULL, "DeviceTypeModel") || !data)
		return fs_fail(err, -EBADMSG,
			       "this is no DeviceInfo: it has no DeviceTypeModel with a DataModel");
	model_build_identity(reader->builder, &identity);
	XML_FOREACH(node, xml_child(data, "VariableList"), "Variable")
		r = r ?: add_variable(reader, node, err);
	XML_FOREACH(list, data, NULL)
		if (!r && !xml_is(list, NULL, "VariableList") && xml_child(list, NULL))
			r = add_table(reader, list, err);
	for (const xmlNode *node = runtime; node && !r; node = xml_walk(runtime, node))
		add_units(reader, node);
	/* Finishing the model reports that it is full. */
	XML_FOREACH(node, xml_path(root, "Communications/CommandList"), "Command")
		if (!r && !model_builder_full(reader->builder))
			r = add_command(reader, node, err);
	if (!r && reader->no_number)
		return fs_fail(err, -EBADMSG, "%s is not a whole number", reader->no_number);
	return r;
}

int fdi_device_info_load(const void *data, size_t size, struct model **model, struct fs_error *err)
{
	struct reader reader = { .builder = model_builder_new() };
	xml_autodoc xmlDoc *doc = NULL;
	int r = parse(data, size, &doc, err) ?: add_all(&reader, xmlDocGetRootElement(doc), err);

	fs_map_clear(&reader.variables, free);
	fs_map_clear(&reader.tables, free);
	free(reader.no_number);
	if (r < 0) {
		model_builder_free(reader.builder);
		return r;
	}
	return model_builder_finish(reader.builder, model, err) < 0 ? -EBADMSG : 0;
}
