// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* One section of a plant file, as a kind reads it. */
#include <ctype.h>

#include "fieldsim/core.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/suggest.h"
#include "util/text.h"

#define WIDTH_MAX 20

struct value {
	char *text;
	bool read;
};

struct sim_section {
	const struct fs_ini_section *source;
	char *name;
	/* One for each entry of the source. */
	struct value *values;
	const struct fs_ini_entry *last_read;
	/* The keys that were asked for in vain, to suggest them. */
	const char **missed;
	size_t n_missed;
	bool failed;
	struct fs_error error;
};

static const char *take_digits(const char *text, unsigned long *number)
{
	char *end;

	if (!isdigit((uint8_t)*text))
		return NULL;
	*number = strtoul(text, &end, 10);
	return end;
}

/* Appends what the placeholder at @text stands for and gives its end, or NULL if it is none. */
static const char *add_placeholder(struct fs_buf *out, const char *text, unsigned int n)
{
	unsigned long offset = 0, width = 0;

	text = fs_after_prefix(text, "{n");
	if (text && *text == '+')
		text = take_digits(text + 1, &offset);
	if (text && *text == ':')
		text = take_digits(text + 1, &width);
	if (!text || *text != '}' || width > WIDTH_MAX)
		return NULL;
	fs_buf_printf(out, "%0*lu", (int)width, n + offset);
	return text + 1;
}

static char *expand(const char *text, unsigned int n)
{
	struct fs_buf out = { 0 };

	while (*text) {
		const char *end = add_placeholder(&out, text, n);

		if (end)
			text = end;
		else
			fs_buf_add_byte(&out, (uint8_t)*text++);
	}
	return fs_buf_take(&out);
}

int sim_reject(struct sim_section *section, const char *format, ...)
{
	const struct fs_ini_entry *entry = section->last_read;
	fs_autofree char *text = NULL;
	va_list args;

	if (section->failed)
		return -EINVAL;
	section->failed = true;
	va_start(args, format);
	text = fs_vformat(format, args);
	va_end(args);
	if (entry)
		return fs_ini_fail(&section->error, entry, "%s: %s", entry->key, text);
	return fs_ini_fail(&section->error, section->source, "%s", text);
}

const char *sim_name(const struct sim_section *section)
{
	return section->name;
}

static const char *read_entry(struct sim_section *section, size_t index)
{
	section->values[index].read = true;
	section->last_read = &section->source->entries[index];
	return section->values[index].text;
}

const char *sim_text(struct sim_section *section, const char *key, const char *fallback)
{
	const char *text = NULL;

	for (size_t i = 0; i < section->source->n_entries; i++) {
		if (!strcmp(section->source->entries[i].key, key))
			text = read_entry(section, i);
	}
	if (!text)
		*fs_append(section->missed, section->n_missed) = fs_strdup(key);
	return text ?: fallback;
}

/* Whether a parser's result is good; if not, it is noted. */
static bool accepted(struct sim_section *section, ssize_t result, const struct fs_error *err)
{
	if (result < 0)
		sim_reject(section, "%s", err->message);
	return result >= 0;
}

int64_t sim_int(struct sim_section *section, const char *key, int64_t min, int64_t max,
		int64_t fallback)
{
	const char *text = sim_text(section, key, NULL);
	struct fs_error err;

	if (text)
		accepted(section, fs_parse_int(text, min, max, &fallback, &err), &err);
	return fallback;
}

bool sim_bool(struct sim_section *section, const char *key, bool fallback)
{
	const char *text = sim_text(section, key, NULL);
	struct fs_error err;

	if (text)
		accepted(section, fs_parse_bool(text, &fallback, &err), &err);
	return fallback;
}

uint64_t sim_duration_us(struct sim_section *section, const char *key, uint64_t fallback_us)
{
	const char *text = sim_text(section, key, NULL);
	struct fs_error err;
	int64_t us;

	if (text && accepted(section, fs_parse_duration(text, &us, &err), &err))
		return (uint64_t)us;
	return fallback_us;
}

int sim_choice(struct sim_section *section, const char *key, const char *const *choices,
	       int fallback)
{
	const char *text = sim_text(section, key, NULL);
	struct fs_error err;
	int index = text ? fs_parse_choice(text, choices, &err) : fallback;

	return !text || accepted(section, index, &err) ? index : fallback;
}

bool sim_next(struct sim_section *section, const char *prefix, size_t *cursor, const char **suffix,
	      const char **value)
{
	while (*cursor < section->source->n_entries) {
		size_t index = (*cursor)++;
		const char *key = section->source->entries[index].key;

		*suffix = fs_after_prefix(key, prefix);
		if (*suffix && strcmp(key, "count") != 0) {
			*value = read_entry(section, index);
			return true;
		}
	}
	return false;
}

void sim_apply(struct sim_section *section, struct sim_object *object, sim_set_fn *set)
{
	struct fs_error err;

	for (size_t i = 0; i < section->source->n_entries && !section->failed; i++) {
		const char *key = section->source->entries[i].key;

		if (!section->values[i].read)
			accepted(section, set(object, key, read_entry(section, i), &err), &err);
	}
}

static void reject_unread(struct sim_section *section, const struct sim_kind *kind)
{
	for (size_t i = 0; i < section->source->n_entries; i++) {
		struct fs_suggest suggest = { .typed = section->source->entries[i].key };

		if (section->values[i].read)
			continue;
		for (size_t k = 0; k < section->n_missed; k++)
			fs_suggest_offer(&suggest, section->missed[k]);
		read_entry(section, i);
		sim_reject(section, "[%s] has no such key%s", kind->name,
			   fs_suggest_text(&suggest));
	}
}

static void section_clear(struct sim_section *section)
{
	for (size_t i = 0; i < section->source->n_entries; i++)
		free(section->values[i].text);
	for (size_t i = 0; i < section->n_missed; i++)
		free((char *)section->missed[i]);
	free(section->values);
	free(section->missed);
	free(section->name);
}

static int create_copy(const struct fs_ini_section *source, const struct sim_kind *kind,
		       unsigned int copy, struct fs_error *err)
{
	fs_scoped(section_clear) struct sim_section section = {
		.source = source,
		.name = expand(source->name, copy + 1),
		.values = fs_new_array(struct value, source->n_entries + 1),
	};
	int r;

	for (size_t i = 0; i < source->n_entries; i++) {
		section.values[i].text = expand(source->entries[i].value, copy + 1);
		section.values[i].read = !strcmp(source->entries[i].key, "count");
	}
	if (sim_find(section.name))
		return fs_ini_fail(err, source, "the name '%s' is taken%s", section.name,
				   copy ? "; with 'count', put {n} into the name" : "");

	r = kind->create(&section, err);
	if (r < 0 && !section.failed)
		return fs_ini_locate(err, source);
	reject_unread(&section, kind);
	return section.failed ? fs_fail(err, -EINVAL, "%s", section.error.message) : 0;
}

int sim_section_create(const struct fs_ini_section *source, const struct sim_kind *kind,
		       struct fs_error *err)
{
	const struct fs_ini_entry *entry = fs_ini_find(source, "count");
	int64_t count = 1;
	int r = 0;

	if (!*source->name)
		return fs_ini_fail(err, source, "the section needs a name: [%s NAME]", kind->name);
	if (entry && fs_parse_int(entry->value, 0, SIM_OBJECTS_MAX, &count, err) < 0)
		return fs_ini_locate(err, entry);
	if (sim_plant_size() + (size_t)count > SIM_OBJECTS_MAX)
		return fs_ini_fail(err, source, "a plant holds at most %d objects",
				   SIM_OBJECTS_MAX);
	for (unsigned int copy = 0; copy < count && r >= 0; copy++)
		r = create_copy(source, kind, copy, err);
	return r;
}
