// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/request.h"

#include "unit/test.h"
#include "util/alloc.h"

#define HEADER "MSGF....chantoknseq.req."
/* A CallRequest in the four-byte form, the token ns=1;i=7 in the long one, and handle 9. */
static const char call[] = HEADER "\x01\x00\xc8\x02"
				  "\x02\x01\x00\x07\x00\x00\x00"
				  "the time\x09\x00\x00\x00"
				  "diag\xff\xff\xff\xff\xe8\x03\x00\x00\x00\x00\x00";

static void the_service_and_the_token_are_read(void **state)
{
	struct request request = { .chunk = { sizeof(call) - 1, (UA_Byte *)call } };
	const UA_NodeId token = UA_NODEID_NUMERIC(1, 7);

	request_parse(&request);
	assert_true(request_is(&request, UA_TYPES_CALLREQUEST));
	assert_true(UA_NodeId_equal(&request.token, &token));
	assert_int_equal(request.handle, 9);
	assert_int_equal(request.timeout_ms, 1000);
	assert_false(request_may_wait(&request));
	request_clear(&request);
}

static void a_read_stops_waiting_before_its_client_does(void **state)
{
	struct request request = {
		.service = UA_TYPES[UA_TYPES_READREQUEST].binaryEncodingId.identifier.numeric,
		.started_us = fs_monotonic_us() - FS_SECOND,
	};

	assert_true(request_may_wait(&request));
	request.timeout_ms = 1100;
	assert_false(request_may_wait(&request));
	request.timeout_ms = UINT32_MAX;
	assert_true(request_may_wait(&request));
	request.started_us -= REQUEST_WAIT_US;
	assert_false(request_may_wait(&request));
}

static void a_cut_header_names_no_service(void **state)
{
	for (size_t size = 0; size < sizeof(call) - 1; size++) {
		fs_autofree uint8_t *data = fs_realloc(NULL, FS_MAX(size, 1), 1);
		struct request request = { .chunk = { size, memcpy(data, call, size) } };

		request_parse(&request);
		assert_int_equal(request.service, 0);
		request_clear(&request);
	}
}

static void feed(struct request *request, char kind, char id, size_t size)
{
	fs_autofree uint8_t *data = fs_calloc(size, 1);

	memcpy(data, call, sizeof(call) - 1);
	data[3] = (uint8_t)kind;
	data[20] = (uint8_t)id;
	request->chunk = (UA_ByteString){ size, data };
	request_parse(request);
}

static void only_the_chunks_of_one_request_count(void **state)
{
	struct request request = { 0 };

	feed(&request, 'C', 1, 2000);
	feed(&request, 'C', 1, 2000);
	assert_true(request_is(&request, UA_TYPES_CALLREQUEST));
	assert_false(request.mixed);
	feed(&request, 'F', 2, 2000);
	assert_true(request.mixed);
	assert_int_equal(request.service, 0);
	request_clear(&request);

	feed(&request, 'C', 1, 100);
	feed(&request, 'F', 1, 2000);
	assert_int_equal(request.service, 0);
	request_clear(&request);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_service_and_the_token_are_read),
		cmocka_unit_test(a_read_stops_waiting_before_its_client_does),
		cmocka_unit_test(only_the_chunks_of_one_request_count),
		cmocka_unit_test(a_cut_header_names_no_service),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
