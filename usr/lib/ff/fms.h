/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * The confirmed services of the Fieldbus Message Specification (FMS), apart from any encoding.
 *
 * H1 and HSE each turn a request into their own octets, and own the connections: Initiate and
 * Abort do not appear here.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct fs_error;

/* Tags, device ids and identification strings: octets on the wire, and room as UTF-8 text. */
#define FF_TAG_OCTETS 32
#define FF_TAG_SIZE (2 * FF_TAG_OCTETS + 1)

/* The largest object that a request or reply carries; it fits one Ethernet frame. */
#define FF_DATA_MAX 1400

#define FF_ERROR_TEXT_OCTETS 16

/* The reference of the management VFD. Those of block VFDs come from the device's VFD list. */
#define FF_VFD_MANAGEMENT 1

/* The numbers are the service tags of both H1 and HSE. */
enum ff_service {
	FF_STATUS = 0,
	FF_IDENTIFY = 1,
	FF_READ = 2,
	FF_WRITE = 3,
	FF_GET_OD = 4,
};

/* An error's class in the upper octet, and its code in the lower. */
enum ff_reason {
	FF_OK = 0,
	FF_ERR_VFD_STATE = 0x0100,
	FF_ERR_UNREACHABLE = 0x0301,
	FF_ERR_TOO_MANY_REQUESTS = 0x0402,
	FF_ERR_TOO_MANY_SESSIONS = 0x0403,
	FF_ERR_STATE_CONFLICT = 0x0501,
	FF_ERR_PDU_SIZE = 0x0502,
	FF_ERR_CONSTRAINT = 0x0503,
	FF_ERR_INCONSISTENT = 0x0504,
	FF_ERR_ILLEGAL_PARAMETER = 0x0505,
	FF_ERR_UNSUPPORTED_SERVICE = 0x0506,
	FF_ERR_KEY_MISMATCH = 0x050b,
	FF_ERR_ALREADY_ASSIGNED = 0x050c,
	FF_ERR_TIMEOUT = 0x050e,
	FF_ERR_ACCESS_DENIED = 0x0603,
	FF_ERR_NO_OBJECT = 0x0607,
	FF_ERR_TYPE_CONFLICT = 0x0608,
	FF_ERR_NO_ELEMENT = 0x060a,
	FF_ERR_UNKNOWN_ADDRESS = 0x060d,
	FF_ERR_OTHER = 0x0800,
	FF_ERR_H1_NO_IDENTIFY = 0x0a08,
	FF_ERR_INITIATE_OTHER = 0x0b00,
	FF_ERR_INITIATE_DENIED = 0x0b04,
};

#define FF_REASON(error_class, code) ((uint16_t)((error_class) << 8 | (code)))
#define FF_REASON_CLASS(reason) ((uint8_t)((reason) >> 8))
#define FF_REASON_CODE(reason) ((uint8_t)(reason))

/* The additional codes by which a block says why it refused a write. Unconfirmed. */
enum ff_block_refusal {
	FF_REFUSED_CHECK = 1,
	FF_REFUSED_LIMIT = 2,
	FF_REFUSED_MODE = 3,
	FF_REFUSED_LOCKED = 4,
	FF_REFUSED_READ_ONLY = 5,
};

/* A device's negative response. */
struct ff_refusal {
	uint16_t reason; /* enum ff_reason, or any other FF_REASON() */
	int16_t additional;
	char text[2 * FF_ERROR_TEXT_OCTETS + 1];
};

struct ff_request {
	enum ff_service service;
	uint32_t index;
	uint32_t subindex; /* Read, Write: 0 is the whole object, and members count from 1 */
	bool all_attributes; /* GetOD: the long form, which has the name */
	bool from_index; /* GetOD: as many descriptions as fit, from the index on */
	const uint8_t *data; /* Write */
	size_t size;
};

struct ff_identity {
	char vendor[FF_TAG_SIZE];
	char model[FF_TAG_SIZE];
	char revision[FF_TAG_SIZE];
};

struct ff_vfd_status {
	uint8_t logical; /* 0: ready for communication */
	uint8_t physical; /* 0: operational */
	uint32_t detail;
};

struct ff_reply {
	struct ff_refusal refusal; /* reason is FF_OK in a positive response */
	struct ff_identity identity;
	struct ff_vfd_status status;
	bool more; /* GetOD: further descriptions follow */
	uint8_t count; /* GetOD: the descriptions in data */
	size_t size;
	uint8_t data[FF_DATA_MAX]; /* Read, GetOD */
};

struct ff_fms_ops {
	/*
	 * Sends a request to the VFD with that reference and waits for the response, opening the
	 * connection first if need be. Returns 0 if the device answered, be it with a refusal;
	 * otherwise a negative errno (-ETIMEDOUT for silence). The reply comes cleared. A Write
	 * must go out at most once. Several tasks may call at a time.
	 */
	int (*exchange)(void *context, uint32_t vfd, const struct ff_request *request,
			struct ff_reply *reply, struct fs_error *err);
};

/* The way to one device. */
struct ff_fms {
	const struct ff_fms_ops *ops;
	void *context;
};

/* These turn a refusal into -EREMOTEIO with a message; reply->refusal keeps the numbers. */
int ff_call(const struct ff_fms *fms, uint32_t vfd, const struct ff_request *request,
	    struct ff_reply *reply, struct fs_error *err);
int ff_read(const struct ff_fms *fms, uint32_t vfd, uint32_t index, uint32_t subindex,
	    struct ff_reply *reply, struct fs_error *err);

/* Clears all but the data octets. */
void ff_reply_clear(struct ff_reply *reply);

const char *ff_service_name(enum ff_service service);

/* Such as "no such object"; "unknown" for a number without a name. */
const char *ff_reason_code_name(uint16_t reason);

/* Puts class, code, additional code and text in words. Returns text. */
#define FF_REFUSAL_TEXT_SIZE 192
const char *ff_refusal_format(const struct ff_refusal *refusal, char text[FF_REFUSAL_TEXT_SIZE]);

/* Fails with -EREMOTEIO and "the device refused WHAT: " before those words. */
int ff_refusal_fail(const struct ff_refusal *refusal, const char *what, struct fs_error *err);

/*
 * Fixed-width strings are Latin-1, padded with spaces. Decoding drops the padding, shows control
 * characters as '?', and needs 2 * width + 1 bytes. Encoding returns false if the text is too
 * long or has a character that a visible string cannot hold.
 */
void ff_string_decode(char *text, const uint8_t *octets, size_t width);
bool ff_string_encode(uint8_t *octets, size_t width, const char *text);
