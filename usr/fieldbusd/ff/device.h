/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the H1 and HSE protocols share: everything above FMS.
 *
 * A protocol starts its device->data with a struct ff_device, fills in its first two members, and
 * has FF_PROTOCOL_OPERATIONS in its struct protocol. Its exchange() takes the link's turns.
 */
#pragma once

#include "ff/model.h"
#include "fieldbusd/protocol.h"

struct ff_device {
	struct ff_fms fms;
	/* From system management, as is device->tag. */
	char device_id[FF_TAG_SIZE];

	/* The rest belongs to this layer. */
	struct ff_model *model;
	bool stale;
	int64_t config_counter;
	struct fs_mutex scanning;
};

/*
 * Reads the VFD list, the blocks and the identification afresh, and announces the device. The
 * operations below do so by themselves if it has not been done. A device without a tag serves no
 * blocks: for it, this only announces.
 */
int ff_device_scan(struct device *device, struct fs_error *err);

/* The device may have been replaced or rebuilt: the next use scans it again. Does not wait. */
void ff_device_invalidate(struct device *device);

/* Gives a reference to the device's model, scanning first if need be. */
int ff_device_model(struct device *device, struct ff_model **model, struct fs_error *err);

/* For the protocol's own describe() and free_device(). */
void ff_device_describe(const struct device *device, json_t *object);
void ff_device_free(struct device *device);

/*
 * Hands subscribers and watchers what a block VFD sent unasked; @kind is "event", "information"
 * or "published", and @vfd a reference. Does not wait.
 */
void ff_device_report(struct device *device, const char *kind, uint32_t vfd, uint32_t index,
		      const uint8_t *data, size_t size);

int ff_device_show(struct device *device, json_t *parameters, struct fs_error *err);
int ff_device_read(struct device *device, json_t *variables, struct fs_error *err);
int ff_device_status(struct device *device, json_t *reply, struct fs_error *err);
int ff_device_get(struct device *device, const json_t *names, json_t *parameters,
		  struct fs_error *err);
int ff_device_set(struct device *device, const json_t *values, bool confirm, json_t *changes,
		  struct fs_error *err);

/* A tag or device id as system management carries it. @what names it in the message. */
int ff_encode_name(uint8_t octets[FF_TAG_OCTETS], const char *text, const char *what,
		   struct fs_error *err);

/* io.fieldstack.Ff serves the devices of every protocol that has these. */
#define FF_PROTOCOL_OPERATIONS                                                      \
	.show = ff_device_show, .read = ff_device_read, .status = ff_device_status, \
	.get = ff_device_get, .set = ff_device_set
