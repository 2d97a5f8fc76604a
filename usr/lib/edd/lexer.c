// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "edd/lexer.h"

#define WRAPPED_LINES_MAX 3

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static bool is_name_character(char c)
{
	return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || is_digit(c);
}

void edd_lexer_init(struct edd_lexer *lexer, struct edd_compiler *compiler,
		    const struct edd_source *source)
{
	*lexer = (struct edd_lexer){ compiler,	   source,    source->text,
				     source->text, .line = 1, .starts_line = true };
}

static struct model_place place_at(const struct edd_lexer *lexer, const char *at)
{
	return (struct model_place){ lexer->line, FS_MIN(at - lexer->line_start + 1, UINT16_MAX),
				     lexer->source->file };
}

/* Moves over text that may hold line ends and characters of several bytes. */
static void pass(struct edd_lexer *lexer, const char *end)
{
	for (; lexer->at < end; lexer->at++) {
		if (*lexer->at == '\n') {
			lexer->line++;
			lexer->line_start = lexer->at + 1;
		} else if ((*lexer->at & 0xc0) == 0x80) {
			lexer->line_start++;
		}
	}
}

/*
 * The length of a backslash that continues the line, with the blanks that editors leave after it.
 */
static size_t continuation(const char *at)
{
	size_t length = *at == '\\' ? 1 + strspn(at + 1, " \t") : 0;

	return length && at[length] == '\n' ? length + 1 : 0;
}

static void skip_comment(struct edd_lexer *lexer)
{
	const char *end = lexer->at + 2;

	if (lexer->at[1] == '/') {
		end = strchrnul(end, '\n');
		while (*end && end[-1] == '\\')
			end = strchrnul(end + 1, '\n');
	} else {
		end = strstr(end, "*/");
		if (!end)
			edd_fatal(lexer->compiler, place_at(lexer, lexer->at),
				  "this comment is not closed");
		end = end ? end + 2 : lexer->at + strlen(lexer->at);
	}
	pass(lexer, end);
}

static void skip_space(struct edd_lexer *lexer)
{
	for (;;) {
		const char *at = lexer->at;

		if (*at == ' ' || *at == '\t' || *at == '\f' || *at == '\v' || *at == '\x1a') {
			lexer->at++;
		} else if (*at == '\n' && !lexer->in_directive) {
			pass(lexer, at + 1);
			lexer->starts_line = true;
		} else if (*at == '/' && (at[1] == '*' || at[1] == '/')) {
			skip_comment(lexer);
		} else if (continuation(at)) {
			pass(lexer, at + continuation(at));
		} else if (at[0] == '\xc2' && at[1] == '\xa0') {
			pass(lexer, at + 2);
		} else {
			return;
		}
	}
}

/* The closing quote, or the end of the line. */
static const char *find_quote(const char *at, char quote)
{
	while (*at && *at != quote && *at != '\n')
		at += continuation(at) ?: 1u + (*at == '\\' && at[1]);
	return at;
}

/* A string that print has wrapped ends on a line with no other quote, and its attribute with it. */
static const char *find_wrapped_end(const char *at)
{
	for (int lines = 0; *at == '\n' && lines < WRAPPED_LINES_MAX; lines++)
		at = find_quote(at + 1, '"');
	if (*at != '"' || *find_quote(at + 1, '"') == '"')
		return NULL;
	return strchr(";,})\n", at[1 + strspn(at + 1, " \t")]) ? at : NULL;
}

static void lex_quoted(struct edd_lexer *lexer, struct edd_token *token)
{
	char quote = *lexer->at;
	const char *end = find_quote(lexer->at + 1, quote);

	if (*end == '\n' && quote == '"' && !lexer->in_directive && !lexer->skipping &&
	    find_wrapped_end(end)) {
		end = find_wrapped_end(end);
		edd_warn(lexer->compiler, token->place, "this string goes on in the next line");
	}
	token->kind = *end != quote ? TOKEN_BAD : quote == '"' ? TOKEN_STRING : TOKEN_CHARACTER;
	pass(lexer, end + (*end == quote));
}

static size_t sign_length(const char *at)
{
	char c = at[0];

	if (c == '.')
		return at[1] == '.' && at[2] == '.' ? 3 : 1;
	if ((c == '<' || c == '>') && at[1] == c)
		return 2 + (at[2] == '=');
	if (at[1] == '=' && strchr("<>=!+-*/%&|^", c))
		return 2;
	if (at[1] == c && strchr("+-&|#", c))
		return 2;
	return !!strchr("{};,()[]<>=!+-*/%&|^~?:#", c);
}

void edd_lex(struct edd_lexer *lexer, struct edd_token *token)
{
	const char *before = lexer->at, *start, *at;

	skip_space(lexer);
	start = at = lexer->at;
	*token = (struct edd_token){ .text = start,
				     .place = place_at(lexer, start),
				     .spaced = start != before,
				     .starts_line = lexer->starts_line };
	if (!*at || *at == '\n')
		return;
	lexer->starts_line = false;
	if (is_digit(*at) || (*at == '.' && is_digit(at[1]))) {
		while (is_name_character(*at) || *at == '.' ||
		       ((*at == '+' || *at == '-') && (at[-1] | 0x20) == 'e' &&
			(start[1] | 0x20) != 'x'))
			at++;
		token->kind = TOKEN_NUMBER;
		lexer->at = at;
	} else if (is_name_character(*at)) {
		while (is_name_character(*at))
			at++;
		if (at - start > EDD_NAME_MAX && !lexer->skipping)
			edd_fatal(lexer->compiler, token->place,
				  "a name is longer than %d characters", EDD_NAME_MAX);
		token->kind = TOKEN_NAME;
		token->text = model_intern(lexer->compiler->builder, start, at - start)->name;
		lexer->at = at;
	} else if (*at == '"' || *at == '\'') {
		lex_quoted(lexer, token);
	} else if (sign_length(at)) {
		token->kind = TOKEN_SIGN;
		lexer->at += sign_length(at);
	} else {
		token->kind = TOKEN_BAD;
		while ((*++at & 0xc0) == 0x80)
			;
		pass(lexer, at);
	}
	token->length = lexer->at - start;
}
