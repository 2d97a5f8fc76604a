// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "util/ini.h"

#include <ctype.h>
#include <dirent.h>

#include "util/alloc.h"
#include "util/file.h"
#include "util/text.h"

#define NO_SECTION SIZE_MAX

struct parser {
	struct fs_ini *ini;
	struct fs_ini_place place;
	/* Sections below this index come from earlier files. */
	size_t earlier;
	size_t section;
};

static char *fold_word(char *word)
{
	for (char *p = word; *p; p++)
		*p = (char)(*p == '-' ? '_' : tolower((uint8_t)*p));
	return word;
}

static bool is_comment(const char *text)
{
	text += strspn(text, " \t");
	return !*text || *text == '#' || *text == ';';
}

static char *parse_value(char *text)
{
	char *value = fs_text_trim(text);

	for (char *quote = value; *value == '"' && (quote = strchr(quote + 1, '"'));) {
		if (is_comment(quote + 1)) {
			*quote = '\0';
			return value + 1;
		}
	}
	for (char *p = text; *p; p++) {
		if (isblank((uint8_t)p[0]) && (p[1] == '#' || p[1] == ';')) {
			*p = '\0';
			break;
		}
	}
	return fs_text_trim(text);
}

static int parse_header(struct parser *parser, char *line, struct fs_error *err)
{
	struct fs_ini *ini = parser->ini;
	char *end = strchr(line, ']'), *kind, *name;

	if (!end || !is_comment(end + 1))
		return fs_ini_fail(err, parser, "a section header must end with ']'");
	*end = '\0';
	kind = fs_text_trim(line + 1);
	name = kind + strcspn(kind, " \t");
	if (*name)
		*name++ = '\0';
	name = parse_value(name);
	if (!*fold_word(kind))
		return fs_ini_fail(err, parser, "the section header is empty");

	for (parser->section = 0; parser->section < parser->earlier; parser->section++) {
		const struct fs_ini_section *old = &ini->sections[parser->section];

		if (!strcmp(old->kind, kind) && !strcmp(old->name, name))
			return 0;
	}
	parser->section = ini->n_sections;
	*fs_append(ini->sections, ini->n_sections) =
		(struct fs_ini_section){ .place = parser->place, .kind = kind, .name = name };
	return 0;
}

static int parse_entry(struct parser *parser, char *line, struct fs_error *err)
{
	char *equals = strchr(line, '=');
	struct fs_ini_section *section;

	if (!equals || equals == line)
		return fs_ini_fail(err, parser, "expected 'key = value' or '[section]'");
	if (parser->section == NO_SECTION)
		return fs_ini_fail(err, parser, "a setting must follow a '[section]' line");
	*equals = '\0';
	section = &parser->ini->sections[parser->section];
	*fs_append(section->entries, section->n_entries) = (struct fs_ini_entry){
		.place = parser->place,
		.key = fold_word(fs_text_trim(line)),
		.value = parse_value(equals + 1),
	};
	return 0;
}

/* Pasted text has no-break spaces. Between quotes they are meant. */
static void make_blanks_plain(char *line)
{
	char *to = line;

	while (*line && *line != '"') {
		char *after = fs_after_prefix(line, "\u00a0") ? line + strlen("\u00a0") : NULL;

		*to++ = (char)(after ? ' ' : *line);
		line = after ?: line + 1;
	}
	memmove(to, line, strlen(line) + 1);
}

/* Cuts off one line, joined with its continuations, and counts the lines passed. */
static char *next_line(char **rest, unsigned int *lines)
{
	char *line = *rest, *end = strchrnul(line, '\n');
	bool comment = is_comment(line);

	for (++*lines; *end && end > line && end[-1] == '\\' && !comment; ++*lines) {
		memset(end - 1, ' ', 2);
		end = strchrnul(end, '\n');
	}
	*rest = *end ? end + 1 : end;
	*end = '\0';
	make_blanks_plain(line);
	return fs_text_trim(line);
}

static int add_file(struct fs_ini *ini, const char *file, const void *data, size_t size,
		    struct fs_error *err)
{
	struct parser parser = { .ini = ini, .earlier = ini->n_sections, .section = NO_SECTION };
	unsigned int lines = 0;
	char *rest;
	int r = fs_text_decode(data, size, &rest, err);

	if (r < 0)
		return fs_fail_within(err, r, "%s", file);
	*fs_append(ini->texts, ini->n_texts) = rest;
	parser.place.file = *fs_append(ini->texts, ini->n_texts) = fs_strdup(file);
	while (*rest && r >= 0) {
		char *line;

		parser.place.line = lines + 1;
		line = next_line(&rest, &lines);
		if (*line == '[')
			r = parse_header(&parser, line, err);
		else if (!is_comment(line))
			r = parse_entry(&parser, line, err);
	}
	return r;
}

static int load_file(struct fs_ini *ini, const char *path, struct fs_error *err)
{
	fs_autobuf struct fs_buf raw = { 0 };
	int r = fs_read_file(path, FS_INI_MAX_SIZE, &raw, err);

	return r < 0 ? r : add_file(ini, path, raw.data, raw.size, err);
}

static int is_drop_in(const struct dirent *entry)
{
	const char *dot = strrchr(entry->d_name, '.');

	return entry->d_name[0] != '.' && dot && !strcasecmp(dot, ".conf");
}

static int load_drop_ins(struct fs_ini *ini, const char *path, struct fs_error *err)
{
	fs_autofree char *folder = fs_format("%s.d", path);
	fs_autofree struct dirent **entries = NULL;
	int count = scandir(folder, &entries, is_drop_in, alphasort), r = 0;

	if (count < 0 && errno != ENOENT && errno != ENOTDIR)
		return fs_fail_errno(err, "cannot read %s", folder);
	for (int i = 0; i < count; i++) {
		fs_autofree char *file = fs_format("%s/%s", folder, entries[i]->d_name);

		if (r >= 0)
			r = load_file(ini, file, err);
		free(entries[i]);
	}
	return r;
}

int fs_ini_load(const char *path, unsigned int flags, struct fs_ini **ini, struct fs_error *err)
{
	fs_cleanup(fs_ini_free) struct fs_ini *new = fs_new(struct fs_ini);
	int r = load_file(new, path, err);

	if (r == -ENOENT && flags & FS_INI_OPTIONAL)
		r = 0;
	if (r >= 0 && flags & FS_INI_DROP_INS)
		r = load_drop_ins(new, path, err);
	if (r >= 0)
		*ini = fs_take(new);
	return r;
}

int fs_ini_parse(const char *file, const void *data, size_t size, struct fs_ini **ini,
		 struct fs_error *err)
{
	fs_cleanup(fs_ini_free) struct fs_ini *new = fs_new(struct fs_ini);
	int r = add_file(new, file, data, size, err);

	if (r >= 0)
		*ini = fs_take(new);
	return r;
}

void fs_ini_free(struct fs_ini *ini)
{
	if (!ini)
		return;
	for (size_t i = 0; i < ini->n_sections; i++)
		free(ini->sections[i].entries);
	for (size_t i = 0; i < ini->n_texts; i++)
		free(ini->texts[i]);
	free(ini->sections);
	free(ini->texts);
	free(ini);
}

const struct fs_ini_entry *fs_ini_find(const struct fs_ini_section *section, const char *key)
{
	for (size_t i = section->n_entries; i--;) {
		if (!strcmp(section->entries[i].key, key))
			return &section->entries[i];
	}
	return NULL;
}
