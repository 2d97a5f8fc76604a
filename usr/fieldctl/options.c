// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The command line. Options may stand anywhere, and "--" ends them. */
#include <ctype.h>

#include "fieldctl/core.h"
#include "util/alloc.h"
#include "util/parse.h"
#include "util/suggest.h"
#include "util/text.h"

#define MAX_ADDRESS 255

const struct ctl_option ctl_global_options[] = {
	{ "json", 0, NULL, "print JSON" },
	{ "link", 0, "SPEC", "use this link directly, without the service; may be repeated" },
	{ "package", 0, "FILE", "use this package or EDD without installing it; may be repeated" },
	{ "bus", 0, "SOCKET", "talk to the fieldbusd at this socket" },
	{ "help", 'h', NULL, "show help" },
	{ "version", 0, NULL, "show the version" },
	{ 0 },
};

/* A negative number is an argument. */
static bool is_option(const char *word)
{
	return word[0] == '-' && word[1] && !isdigit((uint8_t)word[1]) && word[1] != '.';
}

/* Sets *@value to a value that is part of the word, or to NULL. */
static const struct ctl_option *find_option(const struct ctl_option *option, const char *word,
					    const char **value)
{
	for (; option && option->name; option++) {
		const char *rest = word[1] == '-' ? fs_after_prefix(word + 2, option->name) : NULL;

		if (rest && (!*rest || *rest == '=')) {
			*value = *rest ? rest + 1 : NULL;
			return option;
		}
		if (word[1] == option->letter && (!word[2] || option->argument)) {
			*value = word[2] ? word + 2 : NULL;
			return option;
		}
	}
	return NULL;
}

/* The index of the next word that is neither an option nor the value of one, or @argc. */
static int next_word(const struct ctl_option *own, int argc, char **argv, int at)
{
	for (; at < argc && is_option(argv[at]); at++) {
		const char *value = NULL;
		const struct ctl_option *option =
			find_option(own, argv[at], &value) ?:
				find_option(ctl_global_options, argv[at], &value);

		at += option && option->argument && !value;
	}
	return FS_MIN(at, argc);
}

static bool is_named(const struct ctl_command *command, const char *first, const char *second)
{
	size_t length = strcspn(command->name, " ");

	if (!first || strlen(first) != length || strncasecmp(command->name, first, length) != 0)
		return false;
	return !command->name[length] ||
	       (second && !strcasecmp(command->name + length + 1, second));
}

/* Only a command knows which of its options have a value, so each reads the words for itself. */
static const struct ctl_command *find_command(int argc, char **argv, bool swapped)
{
	const struct ctl_command *found = NULL;

	FS_REGISTRY_FOREACH(command, ctl_commands) {
		int first = next_word(command->options, argc, argv, 0);
		int second = next_word(command->options, argc, argv, first + 1);

		if (is_named(command, argv[swapped ? second : first],
			     argv[swapped ? first : second]) &&
		    (!found || strchr(command->name, ' ')))
			found = command;
	}
	return found;
}

static int refuse_command(const char *first, const char *both, struct fs_error *err)
{
	fs_autofree const struct ctl_command **group = ctl_list_commands(first);
	struct fs_suggest suggest = { .typed = first };
	fs_autobuf struct fs_buf names = { 0 };

	for (size_t i = 0; group[i]; i++)
		fs_buf_join(&names, ", ", group[i]->name + strlen(first) + 1);
	if (names.size && both)
		return ctl_misuse(err, "unknown command '%s'; '%s' takes one of: %s", both, first,
				  fs_buf_text(&names));
	if (names.size)
		return ctl_misuse(err, "'%s' needs one of: %s", first, fs_buf_text(&names));
	FS_REGISTRY_FOREACH(command, ctl_commands) {
		fs_autofree char *word = fs_strndup(command->name, strcspn(command->name, " "));

		fs_suggest_offer(&suggest, word);
	}
	return ctl_misuse(err, "unknown command '%s'%s", first,
			  suggest.count ? fs_suggest_text(&suggest) : "; see 'fieldctl --help'");
}

static int refuse_option(const struct ctl *ctl, const char *word, struct fs_error *err)
{
	const struct ctl_option *tables[] = { ctl_global_options,
					      ctl->command ? ctl->command->options : NULL };
	struct fs_suggest suggest = { .typed = word };

	FS_ARRAY_FOREACH(table, tables) {
		for (const struct ctl_option *option = *table; option && option->name; option++) {
			fs_autofree char *name = fs_format("--%s", option->name);

			fs_suggest_offer(&suggest, name);
		}
	}
	return ctl_misuse(err, "unknown option '%s'%s", word,
			  suggest.count ? fs_suggest_text(&suggest) : "; see --help");
}

/* Moves *@at on if the value is a word of its own. */
static int take_option(struct ctl *ctl, int argc, char **argv, int *at, struct fs_error *err)
{
	const char *word = argv[*at], *value = NULL;
	const struct ctl_option *own =
		ctl->command ? find_option(ctl->command->options, word, &value) : NULL;
	const struct ctl_option *option = own ?: find_option(ctl_global_options, word, &value);

	if (!option)
		return refuse_option(ctl, word, err);
	if (value && !option->argument)
		return ctl_misuse(err, "--%s takes no value", option->name);
	if (!value && option->argument) {
		if (++*at == argc)
			return ctl_misuse(err, "%s needs %s after it", word, option->argument);
		value = argv[*at];
	}
	*fs_append(ctl->given, ctl->n_given) = (struct ctl_given){ option, value ?: "" };
	if (!own && fs_streq(option->name, "link"))
		fs_strings_add(&ctl->links, value);
	if (!own && fs_streq(option->name, "package"))
		fs_strings_add(&ctl->packages, value);
	return 0;
}

static int take_words(struct ctl *ctl, int *argc, char **argv, int to_drop, struct fs_error *err)
{
	bool options_ended = false;
	int count = 0, r = 0;

	for (int at = 0; !r && at < *argc; at++) {
		if (!options_ended && fs_streq(argv[at], "--"))
			options_ended = true;
		else if (!options_ended && is_option(argv[at]))
			r = take_option(ctl, *argc, argv, &at, err);
		else if (to_drop-- <= 0)
			argv[count++] = argv[at];
	}
	*argc = count;
	argv[count] = NULL;
	return r;
}

int ctl_parse(struct ctl *ctl, int *argc, char **argv, struct fs_error *err)
{
	static char help_option[] = "--help";
	int first = next_word(NULL, *argc, argv, 0), second, r;
	fs_autofree const struct ctl_command **group = NULL;
	const struct ctl_command *meant;
	fs_autofree char *both = NULL;
	const char *name;

	if (fs_streq(argv[first], "help")) {
		argv[first] = help_option;
		first = next_word(NULL, *argc, argv, first);
	}
	name = argv[first];
	second = next_word(NULL, *argc, argv, first + 1);
	if (second < *argc)
		both = fs_format("%s %s", name, argv[second]);
	ctl->command = find_command(*argc, argv, false);
	meant = ctl->command ? NULL : find_command(*argc, argv, true);
	if (meant)
		return ctl_misuse(err, "the words are in the wrong order; usage: fieldctl %s %s",
				  meant->name, meant->arguments);
	r = take_words(ctl, argc, argv,
		       ctl->command ? 1 + (strchr(ctl->command->name, ' ') != NULL) : 0, err);
	ctl->json = ctl_option(ctl, "json");
	if (!name && !r && !ctl_option(ctl, "help") && !ctl_option(ctl, "version"))
		return ctl_misuse(err, "name a command, such as 'scan'; see 'fieldctl --help'");
	if (!name || ctl->command)
		return r;
	group = ctl_list_commands(name);
	return !r && *group && !both && ctl_option(ctl, "help") ? 0 :
								  refuse_command(name, both, err);
}

const char *ctl_option(const struct ctl *ctl, const char *name)
{
	for (size_t i = ctl->n_given; i--;) {
		if (fs_streq(ctl->given[i].option->name, name))
			return ctl->given[i].value;
	}
	return NULL;
}

const char *ctl_option_at(const struct ctl *ctl, const char *name, size_t index)
{
	for (size_t i = 0; i < ctl->n_given; i++) {
		if (fs_streq(ctl->given[i].option->name, name) && !index--)
			return ctl->given[i].value;
	}
	return NULL;
}

static int judge(int result, const char *name, struct fs_error *err)
{
	return result < 0 ? fs_fail_within(err, CTL_MISUSE, "--%s", name) : 0;
}

int ctl_option_int(const struct ctl *ctl, const char *name, int64_t min, int64_t max,
		   int64_t *value, struct fs_error *err)
{
	const char *text = ctl_option(ctl, name);

	return text ? judge(fs_parse_int(text, min, max, value, err), name, err) : 0;
}

int ctl_option_duration(const struct ctl *ctl, const char *name, int64_t *value_us,
			struct fs_error *err)
{
	const char *text = ctl_option(ctl, name);

	return text ? judge(fs_parse_duration(text, value_us, err), name, err) : 0;
}

int ctl_option_range(const struct ctl *ctl, json_t *params, struct fs_error *err)
{
	const char *text = ctl_option(ctl, "range");
	int64_t first, last;
	int r = text ? fs_parse_range(text, MAX_ADDRESS, &first, &last, err) : 0;

	if (text && r >= 0) {
		fs_json_set_int(params, "first", first);
		fs_json_set_int(params, "last", last);
	}
	return judge(r, "range", err);
}
