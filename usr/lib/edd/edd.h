/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The EDDL compiler. It is thread-safe, and reaches files only through struct edd_files. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "model/model.h"

/*
 * Paths have "/" between their parts and no "." or empty part. ".." occurs only at the start, for
 * a path that leaves the folder which relative paths start from. The compiler deals with letter
 * case itself, by listing. Whatever lies outside the permitted files must be refused here.
 */
struct edd_files {
	/*
	 * @data is from malloc(). Returns 0, -ENOENT, -EACCES for a path out of bounds, and so on.
	 */
	int (*read)(void *context, const char *path, uint8_t **data, size_t *size);
	/*
	 * The names of the files and folders in @folder ("" is the top), as a JSON array; or NULL.
	 */
	json_t *(*list)(void *context, const char *folder);
	void *context;
};

struct edd_options {
	/* Searched for includes, imports and dictionaries after the source's own. NULL ends it. */
	const char *const *include_folders;
	/* "NAME" or "NAME=TEXT". NULL ends it. */
	const char *const *defines;
};

/*
 * Compiles the description that starts at @path. @options may be NULL. On failure @err has the
 * first few errors, each as FILE:LINE:COLUMN: MESSAGE.
 *
 * @report, unless NULL, is set in either case, to an object with "diagnostics", an array of
 * { file, line, column, severity, message }; "errors" and "warnings", their counts; "files", the
 * paths read; and on success "items", the count of each kind of item.
 */
int edd_compile(const struct edd_files *files, const char *path, const struct edd_options *options,
		struct model **model, json_t **report, struct fs_error *err);

/* The same for a file on disk, confined to its folder and the include folders. */
int edd_compile_file(const char *path, const struct edd_options *options, struct model **model,
		     json_t **report, struct fs_error *err);
