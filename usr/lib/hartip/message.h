/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The HART-IP message codec. It does no I/O and allocates nothing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HARTIP_PORT 5094
#define HARTIP_HEADER_SIZE 8
#define HARTIP_INITIATE_SIZE 5
/* The device status and the extended status, which lead the body of a direct message. */
#define HARTIP_DIRECT_STATUS_SIZE 2
/* A command's number and count in a direct message. */
#define HARTIP_DIRECT_COMMAND_SIZE 3

enum hartip_version {
	HARTIP_VERSION_CLEAR = 1,
	HARTIP_VERSION_SECURE = 2,
};

enum hartip_type {
	HARTIP_REQUEST = 0,
	HARTIP_RESPONSE = 1,
	HARTIP_PUBLISH = 2,
	HARTIP_ERROR = 3,
	HARTIP_NAK = 15,
};

enum hartip_id {
	HARTIP_INITIATE = 0,
	HARTIP_CLOSE = 1,
	HARTIP_KEEP_ALIVE = 2,
	HARTIP_PASS_THROUGH = 3,
	HARTIP_DIRECT = 4,
	HARTIP_AUDIT_LOG = 5,
};

enum hartip_status {
	HARTIP_SUCCESS = 0,
	HARTIP_BAD_SELECTION = 2,
	HARTIP_TOO_SHORT = 5,
	HARTIP_VALUE_ADJUSTED = 8,
	HARTIP_SECURITY_NOT_INITIALISED = 9,
	HARTIP_VERSION_UNSUPPORTED = 14,
	HARTIP_NO_FREE_SESSION = 15,
	HARTIP_RESTRICTED = 16,
	HARTIP_INSECURE_SESSION_EXISTS = 30,
};

/* The data of command 533, by which a session asks for published data. */
#define HARTIP_SUBSCRIPTION_SIZE 7
#define HARTIP_SUBSCRIBE_PROCESS_DATA 0x0001

struct hartip_message {
	uint8_t version;
	uint8_t type;
	uint8_t id;
	uint8_t status;
	uint16_t sequence;
	/* Points into the buffer that the message was decoded from. */
	const uint8_t *body;
	size_t body_len;
};

struct hartip_initiate {
	/* 1 primary, 0 secondary. */
	uint8_t master_type;
	uint32_t inactivity_ms;
};

/* One command of a direct message. In a response, data starts with the response code. */
struct hartip_direct_command {
	uint16_t number;
	const uint8_t *data;
	uint8_t len;
};

/*
 * Decodes the message at the start of buf and returns its length, so a stream is framed by
 * calling this until it fails. Returns -EAGAIN while the message is incomplete, and -EBADMSG if
 * its length field is less than a header. The version is left for the caller to judge.
 */
int hartip_decode(const uint8_t *buf, size_t len, struct hartip_message *msg);

/* Returns the length written, or -EMSGSIZE. */
int hartip_encode(const struct hartip_message *msg, uint8_t *buf, size_t size);

/* Returns -EBADMSG if the body is too short. */
int hartip_initiate_decode(const struct hartip_message *msg, struct hartip_initiate *initiate);
void hartip_initiate_encode(const struct hartip_initiate *initiate,
			    uint8_t body[HARTIP_INITIATE_SIZE]);

/*
 * Steps through the commands of a direct message; *offset starts at 0. Returns 1 with a command,
 * 0 at the end, and -EBADMSG if the body is cut off.
 */
int hartip_direct_next(const struct hartip_message *msg, size_t *offset,
		       struct hartip_direct_command *command);

/* True for success and for the warnings, which carry a full body. */
bool hartip_status_ok(uint8_t status);

/* Each returns "unknown" for a value that has no name. */
const char *hartip_type_name(uint8_t type);
const char *hartip_id_name(uint8_t id);
const char *hartip_status_name(uint8_t status);
