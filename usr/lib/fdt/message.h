/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The documents of FDTHARTCommunicationSchema (clause 9): a DTM's requests, and our answers. */
#pragma once

#include "fdt/document.h"
#include "hart/frame.h"
#include "util/json.h"

/* A GUID in upper case, without braces. */
#define FDT_REFERENCE_SIZE 37
#define FDT_ABSENT (-1)

enum fdt_verb {
	FDT_CONNECT,
	FDT_DISCONNECT,
	FDT_EXCHANGE,
	FDT_SEQUENCE_BEGIN,
	FDT_SEQUENCE_END,
	FDT_SEQUENCE_START,
	FDT_ABORT,
	FDT_SUBSCRIBE,
	FDT_UNSUBSCRIBE,
};

struct fdt_command {
	uint16_t number;
	uint8_t size;
	uint8_t data[HART_REQUEST_DATA_MAX];
};

/* A number that is not given is FDT_ABSENT. */
struct fdt_request {
	enum fdt_verb verb;
	/* Empty in Connect, and in an Abort of all. */
	char reference[FDT_REFERENCE_SIZE];
	/* The document owns it. */
	const char *tag;
	int64_t short_address, long_address, preambles, long_frames;
	struct fdt_command command;
	int64_t sequence_ms, delay_ms;
};

/* Fails with -ENOTSUP for an element that is no request. */
int fdt_request_read(const xmlNode *body, struct fdt_request *request, struct fs_error *err);

void fdt_reference_make(char reference[FDT_REFERENCE_SIZE], const uint8_t random[16]);

/* Each gives the one element of a new document. Its ->doc is the caller's to free. */

/* A response, or the echo of a request that has none, with the reference unless that is empty. */
xmlNode *fdt_answer(enum fdt_verb verb, const char *reference);

/* @payload and the two status bytes are those of the device's reply. */
xmlNode *fdt_answer_exchange(const char *reference, struct hart_payload payload,
			     uint8_t response_code, uint8_t device_status);

/* @kind is a value of communicationError. */
xmlNode *fdt_answer_error(const char *kind, const char *tag, const char *descriptor);

/* The value of communicationError for a negative errno value. */
const char *fdt_error_kind(int code);

/* The first two bytes of a Device's identity, which FDT 1.2 calls manufacturer and type. */
uint16_t fdt_address_head(const json_t *device);

/* Adds LongAddress, under @name, for a Device of io.fieldstack.Bus. */
void fdt_add_long_address(xmlNode *parent, const char *name, const json_t *device);
