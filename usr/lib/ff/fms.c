// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "ff/fms.h"

#include <stdio.h>
#include <string.h>

#include "util/error.h"
#include "util/macro.h"
#include "util/text.h"

#define CLASS_REJECT 9
#define CODES_MAX 20

struct error_class {
	const char *name;
	const char *codes[CODES_MAX];
};

/* Classes 2 and 3 have their codes as tshark lists them, although the two lists look exchanged. */
static const struct error_class error_classes[] = {
	[1] = { "VFD state", { NULL } },
	[2] = { "application reference",
		{ [1] = "undefined object", "inconsistent attributes", "name exists" } },
	[3] = { "definition", { [1] = "application unreachable" } },
	[4] = { "resource",
		{ [1] = "out of memory",
		  "too many requests",
		  "too many sessions",
		  "cannot create the object" } },
	[5] = { "service",
		{ [1] = "state conflict",
		  "PDU size",
		  "constraint conflict",
		  "inconsistent parameter",
		  "illegal parameter",
		  "unsupported service",
		  "unsupported version",
		  "unsupported options",
		  "unsupported protocol",
		  [11] = "key mismatch",
		  "already assigned",
		  "redundancy state",
		  "time-out",
		  "duplicate tag" } },
	[6] = { "access",
		{ [1] = "object invalidated",
		  "hardware fault",
		  "access denied",
		  "bad address",
		  "inconsistent attribute",
		  "unsupported access",
		  "no such object",
		  "type conflict",
		  "no access by name",
		  "no such member",
		  "configuration already open",
		  [13] = "unknown FDA address" } },
	[7] = { "object dictionary",
		{ [1] = "name too long",
		  "overflow",
		  "write-protected",
		  "extension too long",
		  "description too long",
		  "operational problem",
		  "no conversion from HSE to H1" } },
	[8] = { "other", { NULL } },
	[CLASS_REJECT] = { "reject", { [5] = "PDU size" } },
	[10] = { "H1 system management",
		 { [1] = "link out of resources",
		   "link queue full",
		   "link time-out",
		   "link error",
		   "no answer to Set PD Tag",
		   "no answer to Who Has PD Tag",
		   "no answer to Set Address",
		   "no answer to Identify",
		   "no answer to Enable SM Operation",
		   "no answer to Clear Address",
		   "several devices have the tag",
		   "tag mismatch",
		   "tag mismatch in Identify",
		   "device id mismatch",
		   "wrong remote state",
		   "remote tag mismatch",
		   "remote device id mismatch",
		   "remote SMIB write failed",
		   "remote start failed" } },
	[11] = { "initiate",
		 { [1] = "PDU size",
		   "unsupported feature",
		   "OD version",
		   "denied",
		   "password",
		   "profile" } },
};

static const char *const block_refusals[] = {
	[FF_REFUSED_CHECK] = "the value is not valid",
	[FF_REFUSED_LIMIT] = "the value exceeds a limit",
	[FF_REFUSED_MODE] = "wrong mode for this request",
	[FF_REFUSED_LOCKED] = "WRITE_LOCK is set",
	[FF_REFUSED_READ_ONLY] = "never writable",
};

static const struct error_class *class_of(uint16_t reason)
{
	uint8_t number = FF_REASON_CLASS(reason);

	if (number >= FS_ARRAY_SIZE(error_classes) || !error_classes[number].name)
		return NULL;
	return &error_classes[number];
}

static const char *ff_reason_class_name(uint16_t reason)
{
	const struct error_class *found = class_of(reason);

	return found ? found->name : "unknown";
}

const char *ff_reason_code_name(uint16_t reason)
{
	const struct error_class *found = class_of(reason);
	uint8_t code = FF_REASON_CODE(reason);

	if (found && code == 0 && FF_REASON_CLASS(reason) != CLASS_REJECT)
		return "other";
	return found && code < CODES_MAX && found->codes[code] ? found->codes[code] : "unknown";
}

/* Other classes leave the additional code to the vendor. */
static const char *block_refusal_name(const struct ff_refusal *refusal)
{
	if (refusal->reason != FF_ERR_OTHER && refusal->reason != FF_ERR_ACCESS_DENIED)
		return NULL;
	if (refusal->additional < 0 || (size_t)refusal->additional >= FS_ARRAY_SIZE(block_refusals))
		return NULL;
	return block_refusals[refusal->additional];
}

const char *ff_refusal_format(const struct ff_refusal *refusal, char text[FF_REFUSAL_TEXT_SIZE])
{
	const char *cause = block_refusal_name(refusal);
	char additional[sizeof(", additional code -32768")] = "";

	if (refusal->additional)
		snprintf(additional, sizeof(additional), ", additional code %d",
			 refusal->additional);
	snprintf(text, FF_REFUSAL_TEXT_SIZE, "%s error: %s%s%s (class %u, code %u%s)",
		 ff_reason_class_name(refusal->reason),
		 cause ? cause : ff_reason_code_name(refusal->reason), refusal->text[0] ? ", " : "",
		 refusal->text, FF_REASON_CLASS(refusal->reason), FF_REASON_CODE(refusal->reason),
		 additional);
	return text;
}

int ff_refusal_fail(const struct ff_refusal *refusal, const char *what, struct fs_error *err)
{
	char text[FF_REFUSAL_TEXT_SIZE];

	return fs_fail(err, -EREMOTEIO, "the device refused %s: %s", what,
		       ff_refusal_format(refusal, text));
}

const char *ff_service_name(enum ff_service service)
{
	static const char *const names[] = {
		[FF_STATUS] = "Status", [FF_IDENTIFY] = "Identify", [FF_READ] = "Read",
		[FF_WRITE] = "Write",	[FF_GET_OD] = "GetOD",
	};

	return (size_t)service < FS_ARRAY_SIZE(names) ? names[service] : "unknown";
}

void ff_reply_clear(struct ff_reply *reply)
{
	memset(reply, 0, offsetof(struct ff_reply, data));
}

int ff_call(const struct ff_fms *fms, uint32_t vfd, const struct ff_request *request,
	    struct ff_reply *reply, struct fs_error *err)
{
	const char *service = ff_service_name(request->service);
	char what[64];
	int ret;

	ff_reply_clear(reply);
	ret = fms->ops->exchange(fms->context, vfd, request, reply, err);
	if (ret < 0 || reply->refusal.reason == FF_OK)
		return ret;

	if (request->service == FF_STATUS || request->service == FF_IDENTIFY)
		return ff_refusal_fail(&reply->refusal, service, err);
	if (request->subindex)
		snprintf(what, sizeof(what), "%s of index %u.%u", service, request->index,
			 request->subindex);
	else
		snprintf(what, sizeof(what), "%s of index %u", service, request->index);
	return ff_refusal_fail(&reply->refusal, what, err);
}

int ff_read(const struct ff_fms *fms, uint32_t vfd, uint32_t index, uint32_t subindex,
	    struct ff_reply *reply, struct fs_error *err)
{
	struct ff_request request = { .service = FF_READ, .index = index, .subindex = subindex };

	return ff_call(fms, vfd, &request, reply, err);
}

void ff_string_decode(char *text, const uint8_t *octets, size_t width)
{
	const char *from = fs_text_from_latin1(text, octets, width), *end = from + strlen(from);
	uint32_t code;

	for (size_t length; from < end; from += length) {
		length = fs_utf8_get(from, (size_t)(end - from), &code);
		if (fs_text_steers_display(code))
			*text++ = '?';
		else
			text = (char *)memmove(text, from, length) + length;
	}
	*text = '\0';
}

bool ff_string_encode(uint8_t *octets, size_t width, const char *text)
{
	memset(octets, ' ', width);
	return fs_text_to_latin1(text, octets, width) >= 0;
}
