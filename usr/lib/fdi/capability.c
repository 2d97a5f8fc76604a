// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi/capability.h"

#include <ctype.h>

#include "util/alloc.h"
#include "util/parse.h"
#include "util/text.h"

#define DOS_END_OF_FILE "\x1a"

struct key {
	const char *in_file;
	const char *in_summary;
	bool is_text;
};

/* All names are unconfirmed: no capability file from a vendor was at hand. */
static const struct key header_keys[] = {
	{ "devicename", "device_name", true },
	{ "deviceclass", "device_class", true },
	{ 0 },
};
static const struct key identity_keys[] = {
	{ "manufac_id", "manufacturer_id", false },
	{ "dev_type", "device_type", false },
	{ "dev_rev", "device_revision", false },
	{ "dd_rev", "dd_revision", false },
	{ "itk_ver", "itk_version", false },
	{ "compatibility_rev", "compatibility_revision", false },
	{ 0 },
};
static const struct key link_keys[] = {
	{ "slottime", "slot_time", false },
	{ "minimuminterpdudelay", "minimum_inter_pdu_delay", false },
	{ "maximumresponsedelayslottime", "maximum_response_delay_slot_time", false },
	{ 0 },
};
static const struct key block_keys[] = {
	{ "block_type", "name", true },
	{ "block_index", "index", false },
	{ "dd_item", "dd_item", false },
	{ "profile", "profile", false },
	{ "profile_revision", "profile_revision", false },
	{ "num_of_parms", "parameters", false },
	{ "execution_time", "execution_time", false },
	{ 0 },
};

/* Folds in place. */
static char *fold_name(char *name)
{
	char *out = name = fs_text_trim(name);

	for (const char *in = name; *in; in++)
		if (!isblank((unsigned char)*in))
			*out++ = (char)tolower((unsigned char)*in);
		else if (!isblank((unsigned char)in[1]))
			*out++ = ' ';
	*out = '\0';
	return name;
}

/* @quoted carries over from a line that is continued. */
static void cut_comment(char *line, bool *quoted)
{
	for (char *p = line; *p; p++) {
		*quoted ^= *p == '"';
		if (!*quoted && p[0] == '/' && p[1] == '/') {
			*p = '\0';
			return;
		}
	}
}

/* Takes one line and its continuations from *@rest, counting them in *@number. */
static char *take_line(char **rest, int *number)
{
	fs_autobuf struct fs_buf joined = { 0 };
	bool quoted = false, continued = true;

	while (continued && *rest) {
		char *line = strsep(rest, "\n");
		size_t length;

		++*number;
		cut_comment(line, &quoted);
		line = fs_text_trim(line);
		length = strlen(line);
		continued = length && line[length - 1] == '\\';
		fs_buf_add(&joined, line, length - continued);
	}
	return fs_buf_take(&joined);
}

static char *unquote(char *value)
{
	size_t length = strlen(value);

	if (*value != '"' || strchr(value + 1, '"') != value + length - 1)
		return value;
	value[length - 1] = '\0';
	return value + 1;
}

static int add_line(char *line, json_t *sections, json_t **section, struct fs_error *err)
{
	char *end = strchr(line, *line == '[' ? ']' : '=');

	if (!end)
		return fs_fail(err, -EBADMSG, "expected [SECTION] or KEY = VALUE, not \"%.40s\"",
			       line);
	*end = '\0';
	if (*line == '[') {
		const char *name = fold_name(line + 1);

		if (!json_object_get(sections, name))
			json_object_set_new(sections, name, json_object());
		*section = json_object_get(sections, name);
		return 0;
	}
	if (!*section)
		return fs_fail(err, -EBADMSG, "a key stands before the first section");
	fs_json_set_string(*section, fold_name(line), unquote(fs_text_trim(end + 1)));
	return 0;
}

int fdi_capability_parse(const void *data, size_t size, json_t **sections, struct fs_error *err)
{
	fs_autojson json_t *parsed = json_object();
	fs_autofree char *text = NULL;
	json_t *section = NULL;
	int number = 0, keys = 0, r;

	if (size > FDI_CAPABILITY_SIZE_MAX)
		return fs_fail(err, -ENOBUFS, "larger than %d bytes", FDI_CAPABILITY_SIZE_MAX);
	r = fs_text_salvage(data, size, &text, NULL, err);
	if (r < 0)
		return r;
	text[strcspn(text, DOS_END_OF_FILE)] = '\0';
	for (char *rest = text; rest;) {
		int first = number + 1;
		fs_autofree char *line = take_line(&rest, &number);

		if (!*line)
			continue;
		if (++keys > FDI_CAPABILITY_KEYS_MAX)
			return fs_fail(err, -ENOBUFS, "more than %d keys", FDI_CAPABILITY_KEYS_MAX);
		r = add_line(line, parsed, &section, err);
		if (r < 0)
			return fs_fail_within(err, r, "line %d", first);
	}
	if (!section)
		return fs_fail(err, -EBADMSG, "this is no capability file: it has no section");
	*sections = fs_take(parsed);
	return 0;
}

/* What the section lacks is null. */
static json_t *copy_keys(json_t *to, const json_t *section, const struct key *keys)
{
	for (const struct key *key = keys; key->in_file; key++) {
		const char *text = fs_json_get_string(section, key->in_file);
		int64_t number;

		if (key->is_text)
			fs_json_set_string(to, key->in_summary, text);
		else if (text && fs_parse_int(text, 0, UINT32_MAX, &number, NULL) >= 0)
			fs_json_set_int(to, key->in_summary, number);
		else
			fs_json_set(to, key->in_summary, NULL);
	}
	return to;
}

/* For "vfd 2 function block 1", gives 2 and "function block 1". */
static const char *after_vfd(const char *name, long *vfd)
{
	const char *digits = fs_after_prefix(name, "vfd ");
	char *end;

	if (!digits)
		return NULL;
	*vfd = strtol(digits, &end, 10);
	return end != digits && *end == ' ' ? end + 1 : NULL;
}

static const char *block_kind(const char *name)
{
	static const char *const kinds[] = { "resource", "transducer", "function" };

	FS_ARRAY_FOREACH(kind, kinds) {
		const char *rest = fs_after_prefix(name, *kind);

		rest = rest ? fs_after_prefix(rest, " block") : NULL;
		if (rest && !rest[strspn(rest, " 0123456789")])
			return *kind;
	}
	return NULL;
}

json_t *fdi_capability_summary(json_t *sections)
{
	json_t *summary = json_object(), *blocks = json_array(), *identity = NULL, *section;
	const char *name;

	json_object_foreach(sections, name, section) {
		long vfd = 0;
		const char *rest = after_vfd(name, &vfd), *kind = rest ? block_kind(rest) : NULL;

		if (kind)
			json_array_append_new(blocks,
					      copy_keys(json_pack("{sI ss}", "vfd", (json_int_t)vfd,
								  "kind", kind),
							section, block_keys));
		if (!identity && fs_streq(rest, "resource block defaults"))
			identity = section;
	}
	copy_keys(summary, json_object_get(sections, "device header"), header_keys);
	copy_keys(summary, identity, identity_keys);
	fs_json_set(summary, "blocks", blocks);
	fs_json_set(
		summary, "link_limits",
		copy_keys(json_object(), json_object_get(sections, "nm restrictions"), link_keys));
	return summary;
}
