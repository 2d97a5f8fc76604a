// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Finds and decodes source files, whose names come in Windows' spelling. */
#include "edd/compiler.h"
#include "util/bytes.h"

static void add_part(struct fs_buf *path, const char *part, size_t length)
{
	const char *text = fs_buf_text(path), *slash = strrchr(text, '/');
	const char *last = slash ? slash + 1 : text;

	if (!length || (length == 1 && *part == '.'))
		return;
	if (length == 2 && !memcmp(part, "..", 2) && *last && strcmp(last, "..")) {
		fs_buf_truncate(path, slash ? FS_MAX(slash - text, 1) : 0);
		return;
	}
	if (*last)
		fs_buf_add_byte(path, '/');
	fs_buf_add(path, part, length);
}

char *edd_join_path(const char *folder, const char *name)
{
	struct fs_buf path = { 0 };

	fs_buf_add_text(&path, !*folder && *name == '/' ? "/" : folder);
	while (*name) {
		size_t length = strcspn(name, "/\\");

		add_part(&path, name, length);
		name += length + !!name[length];
	}
	return fs_buf_take(&path);
}

char *edd_folder_of(const char *path)
{
	const char *slash = strrchr(path, '/');
	fs_autofree char *folder = fs_strndup(path, slash ? slash - path + 1 : 0);

	return edd_join_path("", folder);
}

bool edd_has_extension(const char *name, const char *extension)
{
	const char *dot = strrchr(name, '.');

	return dot && !strcasecmp(dot + 1, extension);
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

json_t *edd_list(struct edd_compiler *compiler, const char *folder)
{
	const struct edd_files *files = compiler->files;
	fs_autojson json_t *names = files->list ? files->list(files->context, folder) : NULL;
	size_t count = json_array_size(names);
	fs_autofree const char **sorted = fs_new_array(const char *, count + 1);
	json_t *list = json_array();

	for (size_t i = 0; i < count; i++)
		sorted[i] = json_string_value(json_array_get(names, i)) ?: "";
	qsort(sorted, count, sizeof(*sorted), compare_names);
	for (size_t i = 0; i < count; i++)
		json_array_append_new(list, json_string(sorted[i]));
	compiler->work += 100 + 10 * count;
	return list;
}

/* Gives each part of @name the letter case that it has in its folder. */
static char *match_case(struct edd_compiler *compiler, const char *folder, const char *name)
{
	fs_autofree char *parts = fs_strdup(name);
	char *path = fs_strdup(folder);

	for (char *rest = parts; rest;) {
		fs_autojson json_t *names = edd_list(compiler, path);
		const char *typed = strsep(&rest, "/\\"), *part = typed;
		fs_autofree char *above = path;
		json_t *entry;
		size_t at;

		json_array_foreach(names, at, entry) {
			const char *there = json_string_value(entry);

			if (!strcmp(there, typed) || (part == typed && !strcasecmp(there, typed)))
				part = there;
		}
		path = edd_join_path(above, part);
	}
	return path;
}

static bool is_encoded(const uint8_t *data, size_t size)
{
	return size >= 4 && (fs_get_be32(data) == 0x7f3f5f77 || fs_get_be32(data) == 0x8a45f533);
}

static int read_source(struct edd_compiler *compiler, const char *path, struct edd_source **result,
		       struct fs_error *err)
{
	const struct edd_files *files = compiler->files;
	fs_autofree uint8_t *data = NULL;
	struct edd_source *source;
	struct fs_error problem;
	size_t size = 0;
	char *text;
	int ret;

	*result = fs_map_get(&compiler->sources, path);
	if (*result)
		return 0;
	if (compiler->sources.count == EDD_FILES_MAX)
		return fs_fail(err, -ENOBUFS, "there are more than %d files", EDD_FILES_MAX);
	ret = files->read(files->context, path, &data, &size);
	if (ret == -EACCES)
		return fs_fail(err, ret, "%s is outside the permitted folders, or not readable",
			       path);
	if (ret == -ENOBUFS || size > EDD_FILE_MAX)
		return fs_fail(err, -ENOBUFS, "%s is larger than %d MB", path, EDD_FILE_MAX >> 20);
	if (ret < 0)
		return fs_fail(err, ret, "cannot read %s: %s", path, strerror(-ret));
	compiler->text_read += size;
	if (compiler->text_read > EDD_TEXT_MAX)
		return fs_fail(err, -ENOBUFS, "the files take more than %d MB", EDD_TEXT_MAX >> 20);
	if (is_encoded(data, size))
		return fs_fail(err, -ENOTSUP,
			       "%s is an encoded EDD, whose format is not public; give its source",
			       path);
	ret = fs_text_salvage(data ?: (const void *)"", size, &text, &problem, err);
	if (ret < 0)
		return fs_fail_within(err, ret, "%s", path);
	source = fs_new(struct edd_source);
	*source = (struct edd_source){ fs_strdup(path), text, strlen(text),
				       model_add_file(compiler->builder, path) };
	if (*problem.message)
		edd_warn(compiler, (struct model_place){ .file = source->file }, "%s",
			 problem.message);
	fs_map_put(&compiler->sources, path, source);
	json_array_append_new(compiler->paths_read, fs_json_string(path));
	*result = source;
	return 0;
}

int edd_open(struct edd_compiler *compiler, const char *folder, const char *name,
	     const struct edd_source **result, struct fs_error *err)
{
	fs_autofree char *path = edd_join_path(folder, name), *matched = NULL;
	struct edd_source *source = NULL;
	int ret = read_source(compiler, path, &source, err);

	if (ret == -ENOENT) {
		matched = match_case(compiler, folder, name);
		if (strcmp(matched, path))
			ret = read_source(compiler, matched, &source, err);
	}
	*result = source;
	return ret;
}

void edd_source_free(void *data)
{
	struct edd_source *source = data;

	free(source->path);
	free(source->text);
	free(source);
}
