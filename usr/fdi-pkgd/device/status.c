// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Status: the bus's diagnosis, with the vendor's names for the device-specific bits. */
#include "fdi-pkgd/device/methods.h"
#include "fdi-pkgd/pkgd.h"
#include "hart/status.h"
#include "util/alloc.h"
#include "util/text.h"

static int rank(const char *health)
{
	int its = HART_HEALTH_FAILURE;

	while (its && !fs_streq(health, hart_health_name(its)))
		its--;
	return its;
}

/* The bus's entry for a byte of command 48 whose bits it cannot name. */
static json_t *unnamed_byte(const json_t *conditions, int64_t byte)
{
	fs_autofree char *name = fs_format("device_specific_%d", (int)byte);

	for (size_t i = 0; i < json_array_size(conditions); i++) {
		if (fs_streq(fs_json_get_string(json_array_get(conditions, i), "name"), name))
			return json_array_get(conditions, i);
	}
	return NULL;
}

static void merge(json_t *reply, const json_t *vendors, uint8_t *unnamed, size_t size)
{
	json_t *common = fs_json_get(reply, "conditions"), *all = json_array(), *condition;
	fs_autojson json_t *named = json_array();
	int health = HART_HEALTH_GOOD;
	size_t at;

	json_array_foreach(vendors, at, condition) {
		int64_t byte = fs_json_get_int(condition, "byte", -1);
		const json_t *stand_in = unnamed_byte(common, byte);
		const char *its = fs_json_get_string(condition, "health") ?:
					  fs_json_get_string(stand_in, "health");

		/* The standard bytes have their names already. */
		if (byte >= 0 && !stand_in)
			continue;
		if (byte >= 0 && (size_t)byte < size)
			unnamed[byte] &= ~(1u << fs_json_get_int(condition, "bit", 0));
		json_array_append_new(named, json_pack("{sO sO ss}", "name",
						       json_object_get(condition, "name"), "text",
						       json_object_get(condition, "text"), "health",
						       its ?: "maintenance_required"));
	}
	json_array_foreach(common, at, condition) {
		const char *byte =
			fs_after_prefix(fs_json_get_string(condition, "name"), "device_specific_");
		size_t offset = byte ? strtoul(byte, NULL, 10) : size;

		if (offset >= size || unnamed[offset])
			json_array_append(all, condition);
	}
	json_array_extend(all, named);
	json_array_foreach(all, at, condition)
		health = FS_MAX(health, rank(fs_json_get_string(condition, "health")));
	fs_json_set(reply, "conditions", all);
	fs_json_set_string(reply, "health", hart_health_name(health));
}

int device_status(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	fs_autojson json_t *common = NULL, *vendors = NULL;
	int ret = device_session_open(call, params, &session, err);
	uint8_t additional[UINT8_MAX];
	ssize_t size;

	if (ret < 0)
		return ret;
	ret = pkgd_bus_call("io.fieldstack.Bus.Status",
			    json_pack("{ss}", "device", session->address), &common, err);
	ret = ret ?: model_conditions(session->instance, &vendors, err);
	if (ret < 0)
		return ret;
	json_object_update(reply, common);
	size = fs_json_get_hex(reply, "additional_status", additional, sizeof(additional), NULL);
	if (json_array_size(vendors))
		merge(reply, vendors, additional, FS_MAX(size, 0));
	return 0;
}
