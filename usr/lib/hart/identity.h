/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What a device says about itself in commands 0, 11, 21, 73, 75 and 84. */
#ifndef HART_IDENTITY_H
#define HART_IDENTITY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "hart/types.h"

#define HART_IDENTITY_MAX 22
#define HART_SUB_DEVICE_MAX 48

enum {
	HART_FLAG_MULTI_SENSOR = 0x01,
	HART_FLAG_EEPROM_CONTROL = 0x02,
	HART_FLAG_BRIDGE = 0x04,
	HART_FLAG_WIRELESS = 0x08,
};

enum {
	HART_PROFILE_PROCESS_DEVICE = 1,
	HART_PROFILE_IO_SYSTEM = 4,
	HART_PROFILE_HART_IP_DEVICE = 65,
	HART_PROFILE_HART_IP_IO_SYSTEM = 68,
	HART_PROFILE_WIRELESS_GATEWAY = 132,
};

struct hart_identity {
	/* Bytes 1 and 2 of the reply. Before HART 7 the high byte is the manufacturer. */
	uint16_t expanded_type;
	uint16_t manufacturer_id;
	uint32_t device_id;
	uint8_t universal_revision;
	uint8_t device_revision;
	uint8_t software_revision;
	uint8_t hardware_revision;
	uint8_t physical_signaling;
	uint8_t flags;
	uint8_t request_preambles;

	/* From HART 6 on. */
	bool has_hart6_fields;
	uint8_t response_preambles;
	uint8_t last_variable;
	uint8_t extended_status;
	uint16_t config_counter;

	/* From HART 7 on. */
	bool has_hart7_fields;
	uint8_t profile;
	uint16_t distributor_id;
};

/* A reply to command 84. */
struct hart_sub_device {
	uint16_t index;
	uint8_t card;
	uint8_t channel;
	/*
	 * Manufacturer, type, ID and universal revision; the rest as far as has_hart7_fields says.
	 */
	struct hart_identity identity;
	char long_tag[HART_LATIN1_TEXT_SIZE(HART_LONG_TAG_SIZE)];
};

/* Returns 0, or -EBADMSG if @data is no identity. Surplus bytes are ignored. */
int hart_identity_decode(const uint8_t *data, size_t size, struct hart_identity *identity);
/* Writes the 12, 17 or 22 bytes of the identity's universal revision, and returns that size. */
size_t hart_identity_encode(const struct hart_identity *identity, uint8_t out[HART_IDENTITY_MAX]);

/* The 38 bits of the long address. */
uint64_t hart_identity_address(const struct hart_identity *identity);
/* The expanded type from HART 7 on, its low byte before. */
uint16_t hart_identity_device_type(const struct hart_identity *identity);
/* Whether the device says that it may have sub-devices. */
bool hart_identity_is_io_system(const struct hart_identity *identity);

int hart_sub_device_decode(const uint8_t *data, size_t size, struct hart_sub_device *sub);
size_t hart_sub_device_encode(const struct hart_sub_device *sub, uint8_t out[HART_SUB_DEVICE_MAX]);

#endif
