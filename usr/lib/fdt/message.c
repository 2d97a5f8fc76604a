// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdt/message.h"

#include <ctype.h>

#include "util/alloc.h"
#include "util/hex.h"
#include "util/text.h"

#define COMMUNICATION_ERROR_BIT 0x80
#define GUID_SHAPE "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"

static const struct {
	const char *request, *answer;
} verbs[] = {
	[FDT_CONNECT] = { "ConnectRequest", "ConnectResponse" },
	[FDT_DISCONNECT] = { "DisconnectRequest", "DisconnectResponse" },
	[FDT_EXCHANGE] = { "DataExchangeRequest", "DataExchangeResponse" },
	[FDT_SEQUENCE_BEGIN] = { "SequenceBegin", "SequenceBegin" },
	[FDT_SEQUENCE_END] = { "SequenceEnd", "SequenceEnd" },
	[FDT_SEQUENCE_START] = { "SequenceStart", "SequenceStart" },
	[FDT_ABORT] = { "Abort", "Abort" },
	[FDT_SUBSCRIBE] = { "SubscribeRequest", "SubscribeResponse" },
	[FDT_UNSUBSCRIBE] = { "UnsubscribeRequest", "UnsubscribeResponse" },
};

static const char *const id_bytes[] = { "address1", "address2", "address3" };

static int read_reference(const xmlNode *body, char *reference, struct fs_error *err)
{
	const char *text = NULL, *c;
	size_t i = 0;
	int r = fdt_need_text(body, "communicationReference", &text, err);

	if (r < 0)
		return r;
	c = text + strspn(text, " {");
	for (; GUID_SHAPE[i] && (GUID_SHAPE[i] == '-' ? *c == '-' : isxdigit((uint8_t)*c)); i++)
		reference[i] = (char)toupper((uint8_t)*c++);
	if (GUID_SHAPE[i] || c[strspn(c, "} ")])
		return xml_fail(err, body, "the communicationReference '%s' is not a GUID", text);
	return 0;
}

static int read_long_address(const xmlNode *node, int64_t *address, struct fs_error *err)
{
	int64_t maker = 0, type = 0, byte = 0, value;
	int r = fdt_need_number(node, "manufacturerId", UINT16_MAX, &maker, err) ?:
			fdt_need_number(node, "deviceTypeId", UINT16_MAX, &type, err);

	/* A DTM for HART 7 may give the expanded type whole. */
	value = type > UINT8_MAX ? type : (maker & UINT8_MAX) << 8 | type;
	FS_ARRAY_FOREACH(name, id_bytes) {
		r = r ?: fdt_need_number(node, *name, UINT8_MAX, &byte, err);
		value = value << 8 | byte;
	}
	/* A DTM that does not know the address yet gives a device ID of zero. */
	if (value & 0xffffff)
		*address = value & ((INT64_C(1) << 38) - 1);
	return r;
}

static int read_connect(const xmlNode *body, struct fdt_request *request, struct fs_error *err)
{
	const xmlNode *long_form = xml_child(body, "LongAddress");
	const xmlNode *short_form = xml_child(body, "ShortAddress");
	int r = fdt_need_text(body, "tag", &request->tag, err) ?:
			fdt_get_number(body, "preambleCount", HART_PREAMBLES_MOST, &request->preambles, err) ?:
			fdt_get_flag(body, "longFrameRequired", &request->long_frames, err);

	if (!r && long_form)
		r = read_long_address(long_form, &request->long_address, err);
	if (!r && short_form)
		r = fdt_need_number(short_form, "shortAddress", HART_POLL_ADDRESS_LAST,
				    &request->short_address, err);
	return r;
}

static int read_command(const xmlNode *body, struct fdt_command *command, struct fs_error *err)
{
	const xmlNode *data = xml_child(body, "CommunicationData");
	int64_t number = 0;
	const char *text;
	int r = fdt_need_number(body, "commandNumber", UINT16_MAX, &number, err);

	if (!r && data)
		r = fdt_need_text(data, "byteArray", &text, err) ?:
			    fdt_get_octets(data, "byteArray", command->data, sizeof(command->data),
					   err);
	command->number = (uint16_t)number;
	command->size = (uint8_t)r;
	return FS_MIN(r, 0);
}

/* Passing over a misspelt element could send a write without its data. */
static int check_children(const xmlNode *body, enum fdt_verb verb, struct fs_error *err)
{
	XML_FOREACH(child, body, NULL) {
		bool known = verb == FDT_EXCHANGE ?
				     xml_is(child, NULL, "CommunicationData") :
				     verb == FDT_CONNECT && (xml_is(child, NULL, "LongAddress") ||
							     xml_is(child, NULL, "ShortAddress"));

		if (!known || xml_next(child, xml_name(child)))
			return xml_fail(err, child, "%s cannot have %s %s", xml_name(body),
					known ? "a second" : "the element", xml_name(child));
	}
	if (xml_next(body, NULL))
		return xml_fail(err, xml_next(body, NULL), "a document has just one request");
	return 0;
}

int fdt_request_read(const xmlNode *body, struct fdt_request *request, struct fs_error *err)
{
	enum fdt_verb verb = 0;
	int r;

	while (verb < FS_ARRAY_SIZE(verbs) && !xml_is(body, NULL, verbs[verb].request))
		verb++;
	*request = (struct fdt_request){
		.verb = verb,
		.short_address = FDT_ABSENT,
		.long_address = FDT_ABSENT,
		.preambles = FDT_ABSENT,
		.long_frames = FDT_ABSENT,
		.sequence_ms = FDT_ABSENT,
		.delay_ms = FDT_ABSENT,
	};
	if (verb == FS_ARRAY_SIZE(verbs))
		return fs_fail(err, -ENOTSUP, "%s is not a request", xml_name(body));
	r = check_children(body, verb, err);
	if (r || verb == FDT_CONNECT)
		return r ?: read_connect(body, request, err);
	if (verb != FDT_ABORT || xml_attribute(body, "communicationReference"))
		r = read_reference(body, request->reference, err);
	if (!r && verb == FDT_EXCHANGE)
		r = read_command(body, &request->command, err);
	if (!r && verb == FDT_SEQUENCE_BEGIN)
		r = fdt_get_number(body, "sequenceTime", UINT32_MAX, &request->sequence_ms, err) ?:
			    fdt_get_number(body, "delayTime", UINT32_MAX, &request->delay_ms, err);
	return r;
}

void fdt_reference_make(char reference[FDT_REFERENCE_SIZE], const uint8_t random[16])
{
	char digits[33], *digit = fs_hex_encode(digits, random, 16);

	/* Version 4, variant 1. */
	digits[12] = '4';
	digits[16] = "89ab"[random[8] % 4];
	for (size_t i = 0; i < FDT_REFERENCE_SIZE; i++)
		reference[i] = (char)(GUID_SHAPE[i] == 'x' ? toupper(*digit++) : GUID_SHAPE[i]);
}

static xmlNode *new_root(void)
{
	xmlNode *root = fdt_new_root(FDT_SPACE("FDTHARTCommunication"));

	xml_set(root, "schemaVersion", "1.21");
	return root;
}

xmlNode *fdt_answer(enum fdt_verb verb, const char *reference)
{
	xmlNode *body = xml_add(new_root(), verbs[verb].answer, NULL);

	if (*reference)
		xml_set(body, "communicationReference", reference);
	return body;
}

xmlNode *fdt_answer_exchange(const char *reference, struct hart_payload payload,
			     uint8_t response_code, uint8_t device_status)
{
	xmlNode *body = fdt_answer(FDT_EXCHANGE, reference), *status;
	fs_autofree char *hex = fs_hex(payload.data, payload.size);

	fdt_set_number(body, "commandNumber", payload.command);
	if (payload.size)
		xml_set(xml_add(body, "fdt:CommunicationData", NULL), "byteArray", hex);
	status = xml_add(body, "Status", NULL);
	fdt_set_number(status, "deviceStatus", device_status);
	fdt_set_number(xml_add(status,
			       response_code & COMMUNICATION_ERROR_BIT ? "CommunicationStatus" :
									 "CommandResponse",
			       NULL),
		       "value", response_code);
	return body;
}

xmlNode *fdt_answer_error(const char *kind, const char *tag, const char *descriptor)
{
	xmlNode *root = new_root();

	fdt_add_error(root, kind, tag, descriptor);
	return xml_child(root, NULL);
}

const char *fdt_error_kind(int code)
{
	switch (code) {
	case -ETIMEDOUT:
		return "timeout";
	case -EBUSY:
		return "busy";
	case -ECANCELED:
		return "abort";
	case -ESTALE:
		return "invalidCommunicationReference";
	case -ENOENT:
	case -ENOTUNIQ:
	case -ENOLINK:
	case -ECONNRESET:
		return "noConnection";
	case -ENOTSUP:
		return "notSupportedFeature";
	default:
		return "unknownError";
	}
}

uint16_t fdt_address_head(const json_t *device)
{
	int64_t type = fs_json_get_int(device, "device_type", 0);

	if (fs_json_get_int(device, "universal_revision", 0) >= 7)
		return (uint16_t)type;
	return (uint16_t)(fs_json_get_int(device, "manufacturer_id", 0) << 8 | (type & UINT8_MAX));
}

void fdt_add_long_address(xmlNode *parent, const char *name, const json_t *device)
{
	xmlNode *node = xml_add(parent, name, NULL);
	int64_t id = fs_json_get_int(device, "device_id", 0);

	fdt_set_number(node, "manufacturerId", fdt_address_head(device) >> 8);
	fdt_set_number(node, "deviceTypeId", fdt_address_head(device) & UINT8_MAX);
	for (size_t i = 0; i < FS_ARRAY_SIZE(id_bytes); i++)
		fdt_set_number(node, id_bytes[i], id >> (16 - 8 * i) & UINT8_MAX);
}
