/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The container of a package: parts, content types and relationships, by the Open Packaging
 * Conventions. One thread at a time may use it. Messages name the part.
 */
#pragma once

#include "fdi/archive.h"
#include "util/map.h"
#include "xml/xml.h"

/* Of one part that is read into memory, and of all relationships parts together. */
#define FDI_READ_MAX XML_SIZE_MAX
#define FDI_RELATIONSHIPS_MAX 16384

struct fdi_relationship {
	char *id;
	char *type;
	/* As written, which is what a signature covers. */
	char *target;
	/* NULL if the package lacks it. */
	struct fdi_part *part;
};

/* Sorted by id. */
struct fdi_relationships {
	struct fdi_relationship *items;
	size_t count;
	/* The place of the first among all of the container's. */
	size_t first;
};

struct fdi_part {
	char *name;
	/* NULL if the package gives it none. */
	char *content_type;
	uint64_t size;
	size_t entry;
	/* Whether it is a relationships part, and then what it holds. */
	bool is_relationships;
	struct fdi_relationships holds;
};

struct fdi_container {
	struct fdi_archive *archive;
	/* Sorted by name, so that nothing depends on the order in the zip file. */
	struct fdi_part *parts;
	size_t n_parts;
	size_t n_relationships;
	struct fs_map by_key;
	/*
	 * The first relationships part that could not be read. It does not stop the opening, so
	 * that a signature can still say that the part was altered.
	 */
	int fault;
	struct fs_error fault_error;
};

int fdi_container_open(int fd, struct fdi_container **container, struct fs_error *err);
void fdi_container_free(struct fdi_container *container);
FS_DEFINE_CLEANUP(struct fdi_container *, fdi_container_free);

/* Gives the fault, or 0. */
int fdi_container_fault(const struct fdi_container *container, struct fs_error *err);

/* NULL if there is no such part. */
struct fdi_part *fdi_container_find(const struct fdi_container *container, const char *name);

/* The relationships from @source, or from the package if that is NULL. Never NULL. */
const struct fdi_relationships *fdi_relationships_of(const struct fdi_container *container,
						     const struct fdi_part *source);

/* Declares @item. */
#define FDI_FOREACH(item, array, count) \
	for (__auto_type item = (array); item && item < (array) + (count); item++)

const struct fdi_relationship *fdi_relationship_by_id(const struct fdi_relationships *list,
						      const char *id);
bool fdi_relationship_is(const struct fdi_relationship *relationship, const char *type);

/*
 * The target of the package's one relationship of @type, or NULL if there is none. Fails if there
 * are several, or the target is missing. @what names it in messages.
 */
int fdi_container_single(const struct fdi_container *container, const char *type, const char *what,
			 struct fdi_part **part, struct fs_error *err);

int fdi_part_stream(struct fdi_container *container, const struct fdi_part *part, fdi_sink_fn *sink,
		    void *context, struct fs_error *err);
int fdi_part_read(struct fdi_container *container, const struct fdi_part *part, struct fs_buf *out,
		  struct fs_error *err);
int fdi_part_parse(struct fdi_container *container, const struct fdi_part *part, xmlDoc **doc,
		   struct fs_error *err);

/* Reads at least the first @size bytes, or all of a shorter part. */
int fdi_part_peek(struct fdi_container *container, const struct fdi_part *part, size_t size,
		  struct fs_buf *out, struct fs_error *err);
