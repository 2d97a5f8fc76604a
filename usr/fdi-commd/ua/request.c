// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/request.h"

#include "ipc/task.h"
#include "util/macro.h"

/* Message header, channel, token, sequence number and request id (OPC 10000-6, 6.7.2). */
#define CHUNK_HEADER_SIZE 24
#define CHUNK_TYPE_AT 3
#define REQUEST_ID_AT 20
/* In a shorter chunk with more to come, padding or the signature could be taken for the header. */
#define PART_SIZE_MIN 1024

static struct fs_cond progress;

/* A NodeId has several encodings, and the first octet tells the size of a numeric one. */
static size_t numeric_id_size(uint8_t encoding)
{
	static const uint8_t sizes[] = { 2, 4, 7 };

	return encoding < FS_ARRAY_SIZE(sizes) ? sizes[encoding] : 0;
}

static void parse_first(struct request *request, UA_ByteString chunk)
{
	bool whole = chunk.data[CHUNK_TYPE_AT] == 'F';
	UA_RequestHeader header;
	UA_ByteString rest;
	UA_NodeId type;
	size_t size;

	if (chunk.length <= (whole ? CHUNK_HEADER_SIZE : PART_SIZE_MIN))
		return;
	rest = (UA_ByteString){ chunk.length - CHUNK_HEADER_SIZE, chunk.data + CHUNK_HEADER_SIZE };
	size = numeric_id_size(rest.data[0]);
	if (!size || UA_decodeBinary(&rest, &type, &UA_TYPES[UA_TYPES_NODEID], NULL))
		return;
	rest = (UA_ByteString){ rest.length - size, rest.data + size };
	if (type.namespaceIndex ||
	    UA_decodeBinary(&rest, &header, &UA_TYPES[UA_TYPES_REQUESTHEADER], NULL))
		return;
	request->token = header.authenticationToken;
	request->handle = header.requestHandle;
	request->timeout_ms = header.timeoutHint;
	UA_NodeId_init(&header.authenticationToken);
	UA_RequestHeader_clear(&header);
	request->service = type.identifier.numeric;
	if (whole)
		request->body = rest;
}

void request_parse(struct request *request)
{
	UA_ByteString chunk = request->chunk;
	uint32_t id;

	request->chunk = UA_BYTESTRING_NULL;
	if (chunk.length < CHUNK_HEADER_SIZE)
		return;
	memcpy(&id, chunk.data + REQUEST_ID_AT, sizeof(id));
	if (!request->begun) {
		request->begun = true;
		request->id = id;
		parse_first(request, chunk);
	} else if (id != request->id) {
		request->mixed = true;
		request->service = 0;
	}
}

void request_clear(struct request *request)
{
	UA_NodeId_clear(&request->token);
	free(request->written);
	*request = (struct request){ 0 };
}

struct request *request_current(void)
{
	struct request *request = fs_task_context();

	if (request)
		request_parse(request);
	return request;
}

bool request_is(const struct request *request, unsigned int type)
{
	return request && request->service == UA_TYPES[type].binaryEncodingId.identifier.numeric;
}

static int64_t time_left_us(const struct request *request)
{
	int64_t patience_us = (int64_t)request->timeout_ms * FS_MS * 9 / 10;

	return fs_time_left_us(request->started_us +
			       FS_MIN(patience_us ?: REQUEST_WAIT_US, REQUEST_WAIT_US));
}

bool request_may_wait(const struct request *request)
{
	static const unsigned int services[] = {
		UA_TYPES_READREQUEST,
		UA_TYPES_WRITEREQUEST,
		UA_TYPES_BROWSEREQUEST,
		UA_TYPES_BROWSENEXTREQUEST,
		UA_TYPES_TRANSLATEBROWSEPATHSTONODEIDSREQUEST,
	};

	FS_ARRAY_FOREACH(service, services) {
		if (request_is(request, *service))
			return time_left_us(request) && !fs_task_cancelled();
	}
	return false;
}

bool request_wait(struct request *request)
{
	if (!request_may_wait(request))
		return false;
	fs_wait(&progress, time_left_us(request));
	return true;
}

void request_wake_all(void)
{
	fs_wake_all(&progress);
}
