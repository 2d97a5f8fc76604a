/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* OPC UA values, to and from C and JSON. A "type" here is an index in UA_TYPES. */
#pragma once

#include <open62541/types_generated_handling.h>

#include "util/json.h"

/*
 * These four borrow their argument, so their results must not be cleared. NULL is the empty text.
 */
static inline UA_String ua_string(const char *text)
{
	return (UA_String){ text ? strlen(text) : 0, (UA_Byte *)(text ?: "") };
}

static inline UA_LocalizedText ua_text(const char *text)
{
	return (UA_LocalizedText){ .text = ua_string(text) };
}

static inline UA_Variant ua_scalar(const void *value, unsigned int type)
{
	return (UA_Variant){
		.type = &UA_TYPES[type],
		.storageType = UA_VARIANT_DATA_NODELETE,
		.data = (void *)value,
	};
}

static inline UA_Variant ua_array(const void *values, size_t count, unsigned int type)
{
	UA_Variant variant = ua_scalar(count ? values : UA_EMPTY_ARRAY_SENTINEL, type);

	variant.arrayLength = count;
	return variant;
}

static inline UA_DateTime ua_time(int64_t realtime_us)
{
	return UA_DATETIME_UNIX_EPOCH + realtime_us * UA_DATETIME_USEC;
}

/* Stores a copy of @value, which may borrow, in place of what @target held. */
void ua_store(UA_Variant *target, UA_Variant value);

/* A copy that the caller frees, or NULL if @string is no UTF-8 text or holds a NUL. */
char *ua_string_dup(const UA_String *string);

/* The smallest type that holds an integer of @size octets. */
unsigned int ua_integer_type(size_t size, bool is_signed);

/* Fails with BadTypeMismatch or BadOutOfRange. Octets are hex, and Variant stands for an array. */
UA_StatusCode ua_from_json(const json_t *json, unsigned int type, UA_Variant *value);

/* A scalar as JSON, or NULL if JSON cannot hold it. */
json_t *ua_to_json(const UA_Variant *value);

/*
 * The unit with this symbol, which the result borrows. Its id is -1 if it has no UNECE code here.
 */
UA_EUInformation ua_unit(const char *symbol);

/* The status that stands for one of the negative codes of util/error.h. */
UA_StatusCode ua_status_of_errno(int code);
