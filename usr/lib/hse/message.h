/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The messages of HSE: field device access (FDA) sessions, system management (SM) and FMS. */
#pragma once

#include "ff/fms.h"

#define HSE_PORT_ANNUNCIATION 1089
#define HSE_PORT_FMS 1090
#define HSE_PORT_SM 1091

#define HSE_HEADER_OCTETS 12
/* The longest message that is built or taken: the payload of one UDP datagram on Ethernet. */
#define HSE_MESSAGE_MAX 1472
#define HSE_IP_OCTETS 16

enum hse_option {
	HSE_HAS_NUMBER = 0x80,
	HSE_HAS_INVOKE_ID = 0x40,
	HSE_HAS_TIME_STAMP = 0x20,
	HSE_HAS_EXTENDED_CONTROL = 0x08,
	HSE_PADDING = 0x07,
};

enum hse_protocol {
	HSE_FDA = 0x04,
	HSE_SM = 0x08,
	HSE_FMS = 0x0c,
	HSE_REDUNDANCY = 0x10,
};

enum hse_type {
	HSE_REQUEST,
	HSE_RESPONSE,
	HSE_ERROR,
};

/* The protocol in the upper octet, and the header's service octet in the lower. */
enum hse_service {
	HSE_OPEN_SESSION = 0x0481,
	HSE_IDLE = 0x0483,
	HSE_FIND_TAG_QUERY = 0x0801,
	HSE_FIND_TAG_REPLY = 0x0802,
	HSE_ANNUNCIATION = 0x0810,
	HSE_SM_IDENTIFY = 0x0883,
	HSE_CLEAR_ADDRESS = 0x088c,
	HSE_SET_ASSIGNMENT = 0x088e,
	HSE_CLEAR_ASSIGNMENT = 0x088f,
	HSE_REPORT = 0x0c00,
	HSE_EVENT = 0x0c02,
	HSE_REPORT_SUBINDEX = 0x0c10,
	HSE_CHANGE_REPORT = 0x0c11,
	HSE_CHANGE_REPORT_SUBINDEX = 0x0c12,
	HSE_ABORT = 0x0c70,
	HSE_STATUS = 0x0c80,
	HSE_IDENTIFY = 0x0c81,
	HSE_READ = 0x0c82,
	HSE_WRITE = 0x0c83,
	HSE_GET_OD = 0x0c84,
	HSE_READ_SUBINDEX = 0x0cd2,
	HSE_WRITE_SUBINDEX = 0x0cd3,
	HSE_INITIATE = 0x0ce0,
};

#define HSE_PROTOCOL(service) ((uint8_t)((service) >> 8))
#define HSE_IS_CONFIRMED(service) (((service)&0x80) != 0)

enum hse_query_type {
	HSE_QUERY_PD_TAG = 0,
	HSE_QUERY_VFD_TAG = 1,
	HSE_QUERY_BLOCK_TAG = 2,
	HSE_QUERY_VFD_REFERENCE = 4,
	HSE_QUERY_DEVICE_INDEX = 5,
};

enum hse_connect_option {
	HSE_CONNECT_SELECTOR = 1,
	HSE_CONNECT_MANAGEMENT = 2,
	HSE_CONNECT_BLOCKS = 3,
};

enum hse_state {
	HSE_STATE_SYNCHRONIZED = 0x01,
	HSE_STATE_NO_TAG = 0x02,
	HSE_STATE_OPERATIONAL = 0x04,
};

enum hse_device_type {
	HSE_LINKING_DEVICE = 0x80,
	HSE_IO_GATEWAY = 0x40,
	HSE_FIELD_DEVICE = 0x20,
	HSE_H1_DEVICE = 0x10,
};

enum hse_duplicate {
	HSE_DUPLICATE_INDEX = 0x01,
	HSE_DUPLICATE_TAG = 0x02,
};

struct hse_open_session {
	uint32_t index;
	uint32_t buffer_size;
	uint32_t message_length;
	uint8_t configuration_use;
	uint16_t inactivity_time;
	uint32_t transmit_delay;
	char tag[FF_TAG_SIZE];
};

struct hse_query {
	uint8_t type;
	uint32_t number; /* element id, VFD reference or device index */
	char tag[FF_TAG_SIZE];
	char vfd_tag[FF_TAG_SIZE];
};

/* The message's data holds the selectors, two octets each. */
struct hse_found {
	uint8_t type;
	uint8_t node;
	uint16_t link;
	uint32_t vfd;
	uint32_t index;
	uint8_t ip[HSE_IP_OCTETS];
	uint32_t od_version;
	char device_id[FF_TAG_SIZE];
	char tag[FF_TAG_SIZE];
	uint8_t duplicates;
	uint16_t selector_count;
};

/* The message's data holds the version list, four octets an entry. */
struct hse_identity {
	uint8_t state;
	uint8_t device_type;
	uint8_t redundancy;
	uint8_t duplicates;
	uint16_t device_index;
	uint16_t max_device_index;
	uint8_t ip[HSE_IP_OCTETS];
	char device_id[FF_TAG_SIZE];
	char tag[FF_TAG_SIZE];
	uint32_t repeat_time;
	uint16_t redundancy_port;
	uint32_t annunciation_version;
	uint32_t device_version;
	uint32_t entry_count;
};

/* Set Assignment; Clear Assignment and Clear Address use a part. */
struct hse_assignment {
	char device_id[FF_TAG_SIZE];
	char tag[FF_TAG_SIZE];
	uint8_t node;
	uint8_t redundancy;
	uint16_t redundancy_port;
	uint32_t repeat_time;
	uint16_t device_index;
	uint16_t max_device_index;
	uint8_t ip[HSE_IP_OCTETS];
	uint8_t keep_duplicates;
	uint8_t interface;
};

struct hse_initiate {
	uint8_t option;
	uint8_t protection;
	uint16_t password;
	int16_t od_version;
	uint16_t profile;
	char tag[FF_TAG_SIZE];
};

struct hse_abort {
	uint8_t detail[16];
	uint8_t identifier;
	uint8_t reason;
};

/* Read, Write, GetOD, reports and events. */
struct hse_object {
	uint32_t index;
	uint32_t subindex;
	uint32_t event_number;
	uint8_t all_attributes;
	uint8_t from_index;
	uint8_t more;
	uint8_t count;
};

struct hse_message {
	uint16_t service; /* enum hse_service */
	enum hse_type type;
	uint8_t version;
	uint8_t options;
	uint32_t address;
	uint32_t number;
	uint32_t invoke_id;
	uint64_t time_stamp;
	uint32_t extended_control;
	union {
		struct hse_open_session session;
		struct hse_query query;
		struct hse_found found;
		struct hse_identity identity;
		struct hse_assignment assignment;
		struct hse_initiate initiate;
		struct hse_abort abort;
		struct hse_object object;
		struct ff_vfd_status status;
		struct ff_identity vfd;
		struct ff_refusal refusal;
	};
	/* What follows the fixed fields. After decoding, it points into the octets. */
	const uint8_t *data;
	size_t size;
	size_t padding; /* the octets after data that were padding */
};

/*
 * The length that the header at the start of the octets declares, which may be more than size.
 * Returns -EAGAIN for less than a header, and -EBADMSG for a length that no message can have.
 */
int hse_message_length(const uint8_t *octets, size_t size, struct fs_error *err);

/*
 * Decodes the first message of the octets, and returns its length. A service that is not known
 * here has its whole body as data. After -EPROTO, header and trailer are valid and the body is
 * not; after -EBADMSG nothing is.
 */
int hse_message_decode(struct hse_message *message, const uint8_t *octets, size_t size,
		       struct fs_error *err);

/* Returns the length, or -EMSGSIZE. The version is always 1, and nothing is padded. */
int hse_message_encode(uint8_t out[HSE_MESSAGE_MAX], const struct hse_message *message);

/* Such as "FMS Read"; NULL for a service that is not known here. */
const char *hse_service_name(uint16_t service);

/* The response to a request, with its address and invoke id and an empty body. */
void hse_message_answer(struct hse_message *response, const struct hse_message *request);

/* Between the FMS services and their messages. The results point to the data of the sources. */
void hse_from_request(struct hse_message *message, const struct ff_request *request);
bool hse_to_request(struct ff_request *request, const struct hse_message *message);
/* The message comes from hse_message_answer(). */
void hse_from_reply(struct hse_message *message, const struct ff_reply *reply);
/* This one copies the data, and returns false if it does not fit. */
bool hse_to_reply(struct ff_reply *reply, const struct hse_message *message);
