/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a protocol adds to the model. Each is one file that registers a struct protocol. */
#pragma once

#include "fdi-commd/model/node.h"
#include "fdi-commd/plant/plant.h"
#include "fdi-commd/ua/call.h"
#include "util/registry.h"

struct protocol {
	/* As io.fieldstack.Bus names it. */
	const char *name;

	/* Its communication device. */
	model_id device_type;
	model_id service_type;
	/* The CommunicationProfile of a link. */
	const char *(*profile)(const struct link *link);
	/* Optional: adds to the parameters of io.fieldstack.Bus.Scan. */
	void (*scan_params)(json_t *params);
	const struct method *set_address;
	/* The ServiceProvider's methods beside Disconnect, with NULL at the end. */
	const struct method *const *services;
	/*
	 * Whether a device leads to links of this protocol, and so is a communication device too.
	 */
	bool (*is_gateway)(const struct device *device);
	/*
	 * The kind of io.fieldstack.Bus.Subscribe's replies that GetPublishedData gives; NULL for
	 * all.
	 */
	const char *published_kind;

	/* Its field devices: the nameplate, Identification, connection points and any blocks. */
	void (*device_members)(const struct node *node, struct visit *visit);
};

FS_REGISTRY_DECLARE(protocols, struct protocol);
