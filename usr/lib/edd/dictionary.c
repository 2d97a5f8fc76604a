// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The dictionaries beside the source and in the include folders: "[section,offset] name" and
 * strings.
 */
#include "edd/parser.h"

static void read_entry(struct edd_parser *p)
{
	struct fs_map *dictionary = &p->compiler->dictionary;
	const struct model_symbol *name;
	struct model_node *string;

	edd_expect(p, "[");
	edd_parse_constant(p);
	edd_expect(p, ",");
	edd_parse_constant(p);
	edd_expect(p, "]");
	name = edd_expect_name(p, "the name of the entry");
	if (edd_token(p)->kind != TOKEN_STRING)
		edd_expected(p, "a string");
	string = edd_parse_string(p);
	while (edd_accept(p, ",") || edd_accept(p, ";"))
		;
	if (!p->failed && !fs_map_get(dictionary, name->name))
		fs_map_put(dictionary, name->name, string);
}

static void read_dictionary(struct edd_compiler *compiler, const struct edd_source *source)
{
	struct edd_lexer lexer;
	struct edd_parser p;

	edd_lexer_init(&lexer, compiler, source);
	edd_parser_init(&p, compiler, NULL, &lexer);
	while (edd_token(&p)->kind != TOKEN_END) {
		read_entry(&p);
		if (!p.failed)
			continue;
		p.failed = compiler->stopped;
		while (edd_token(&p)->kind != TOKEN_END && !edd_at(&p, "["))
			edd_advance(&p);
	}
}

/*
 * The first entry of a name counts. A .dc8 file has more languages than its .dct, so it goes first.
 */
static void read_folder(struct edd_compiler *compiler, const char *folder, struct model_place place)
{
	fs_autojson json_t *names = edd_list(compiler, folder);

	for (size_t i = 0, count = json_array_size(names); i < 2 * count; i++) {
		const char *name = json_string_value(json_array_get(names, i % count));
		const struct edd_source *source;
		struct fs_error why;

		if (!edd_has_extension(name, i < count ? "dc8" : "dct"))
			continue;
		if (edd_open(compiler, folder, name, &source, &why) < 0)
			edd_error(compiler, place, "%s", why.message);
		else
			read_dictionary(compiler, source);
	}
}

const struct model_node *edd_look_up(struct edd_compiler *compiler, const struct model_symbol *name,
				     struct model_place place)
{
	const struct model_node *string;

	if (!compiler->dictionaries_read && !compiler->muted) {
		compiler->dictionaries_read = true;
		for (size_t i = 0; i < compiler->n_folders; i++)
			read_folder(compiler, compiler->folders[i], place);
	}
	string = fs_map_get(&compiler->dictionary, name->name);
	if (!string)
		edd_error(
			compiler, place, "no dictionary has [%s]%s", name->name,
			compiler->dictionary.count ?
				"" :
				"; put a .dct or .dc8 file beside the source or in an include folder");
	return string;
}
