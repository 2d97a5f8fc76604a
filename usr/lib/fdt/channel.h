/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * Channel parameter documents (clause 10): one for each value, which says what command carries it.
 */
#pragma once

#include "fdt/message.h"

/* Documents whose layouts refer to each other. Zeroed, it is empty. */
struct fdt_channels {
	xmlDoc **docs;
	size_t count;
};

void fdt_channels_clear(struct fdt_channels *channels);

/* Takes over @doc, also if it fails. */
int fdt_channels_add(struct fdt_channels *channels, xmlDoc *doc, struct fs_error *err);

/* Adds the channels of a HART device with @n_variables dynamic variables, in these units. */
void fdt_channels_describe(struct fdt_channels *channels, const char *tag, const uint8_t *units,
			   size_t n_variables);

/* The FDTChannel element with this id, or of document number @index. */
int fdt_channels_find(const struct fdt_channels *channels, const char *id, const xmlNode **channel,
		      struct fs_error *err);
const xmlNode *fdt_channels_at(const struct fdt_channels *channels, size_t index);

/* A device to run layouts on. */
struct fdt_device {
	/* Replaces the data of @command with the reply's, and gives the response code or fails. */
	int (*exchange)(void *context, struct fdt_command *command, struct fs_error *err);
	/* Asked once a write has been checked, and before it is sent. */
	int (*approve)(void *context, const struct fdt_command *command, struct fs_error *err);
	void *context;
};

/* Fills a Variable of io.fieldstack.Bus through the channel's ReadCommand. */
int fdt_channel_get(const struct fdt_channels *channels, const xmlNode *channel,
		    const struct fdt_device *device, json_t *variable, struct fs_error *err);

/* Writes through its WriteCommand. Other channels in the request keep their present values. */
int fdt_channel_set(const struct fdt_channels *channels, const xmlNode *channel,
		    const struct fdt_device *device, const char *text, struct fs_error *err);

/* value.c: the octets of a channel, which number its byteLength. */
void fdt_value_decode(const xmlNode *channel, const uint8_t *data, size_t size, json_t *variable);
int fdt_value_encode(const xmlNode *channel, const char *text, uint8_t *data, size_t size,
		     struct fs_error *err);

/* The name of the EnumeratorEntry with this index below @list, which may be NULL; or NULL. */
const char *fdt_entry_name(const xmlNode *list, int64_t index);
