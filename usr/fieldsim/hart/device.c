// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Addressing, dispatch, status and faults of a simulated HART device. */
#include "fieldsim/hart/device.h"

#include <string.h>

#include "fieldsim/noise.h"
#include "util/alloc.h"
#include "util/macro.h"

#define FIRST_EXTENDED_COMMAND 256
#define EXTENDED_NUMBER_SIZE 2

void sim_put(struct sim_call *call, const void *bytes, size_t size)
{
	size = FS_MIN(size, sizeof(call->reply) - call->reply_size);
	memcpy(call->reply + call->reply_size, bytes, size);
	call->reply_size += size;
}

void sim_put_number(struct sim_call *call, uint32_t value, size_t size)
{
	while (size--) {
		uint8_t octet = (uint8_t)(value >> (8 * size));

		sim_put(call, &octet, 1);
	}
}

void sim_put_float(struct sim_call *call, double value)
{
	uint8_t bytes[HART_FLOAT_SIZE];

	hart_float_put(bytes, (float)value);
	sim_put(call, bytes, sizeof(bytes));
}

uint8_t sim_echo(struct sim_call *call, size_t size)
{
	sim_put(call, call->data, FS_MIN(size, call->size));
	return HART_RC_SUCCESS;
}

bool sim_device_is_bursting(const struct sim_device *device)
{
	for (size_t i = 0; i < SIM_BURST_MESSAGES; i++)
		if (device->config.bursts[i].control)
			return true;
	return false;
}

static bool has_more_status(const struct sim_device *device)
{
	for (size_t i = 0; i < device->additional_status_size; i++)
		if (device->additional_status[i])
			return true;
	return device->identity.extended_status;
}

static uint8_t sim_device_status(const struct sim_device *device, bool primary)
{
	uint8_t status = device->forced_status | sim_process_status(device);

	if (device->config_changed[primary])
		status |= HART_STATUS_CONFIG_CHANGED;
	if (device->cold_start[primary])
		status |= HART_STATUS_COLD_START;
	if (has_more_status(device) && !device->status_acknowledged[primary])
		status |= HART_STATUS_MORE_AVAILABLE;
	return status;
}

void sim_device_note_change(struct sim_device *device)
{
	device->identity.config_counter++;
	device->config_changed[false] = true;
	device->config_changed[true] = true;
}

void sim_device_restart(struct sim_device *device)
{
	device->fixed_current_ma = 0;
	device->cold_start[false] = true;
	device->cold_start[true] = true;
	device->silent_until_us = sim_now_us() + device->restart_us;
}

static const struct sim_command *find_in(const struct sim_command *table, uint16_t number)
{
	for (; table->run; table++)
		if (table->number == number)
			return table;
	return NULL;
}

static const struct sim_command *find_command(const struct sim_device *device, uint16_t number)
{
	const struct sim_command *command = sim_specific_find(device, number);

	for (size_t i = 0; i < device->unsupported_count; i++)
		if (device->unsupported[i] == number)
			return NULL;

	if (!command)
		command = find_in(sim_universal_commands, number);
	if (!command)
		command = find_in(sim_common_commands, number);
	if (!command)
		command = find_in(sim_burst_commands, number);
	if (!command && device->sub_devices)
		command = find_in(sim_io_system_commands, number);
	return command && command->since <= device->identity.universal_revision ? command : NULL;
}

static uint8_t execute(struct sim_device *device, struct sim_call *call)
{
	const struct sim_command *command = find_command(device, call->command);
	uint8_t code;

	if (!command)
		return HART_RC_NOT_IMPLEMENTED;
	if (call->size < command->request_size)
		return HART_RC_TOO_FEW_BYTES;
	if (command->effect == SIM_CONFIGURES && device->write_protected)
		return HART_RC_WRITE_PROTECTED;

	code = command->run(device, call);
	if (!hart_response_ok(code)) {
		call->reply_size = 0;
		return code;
	}
	if (command->effect != SIM_READS)
		device->writes++;
	if (command->effect == SIM_CONFIGURES)
		sim_device_note_change(device);
	return code;
}

static uint8_t execute_with_fault(struct sim_device *device, struct sim_call *call,
				  enum sim_fault_kind fault)
{
	struct sim_config before;
	uint8_t code;

	switch (fault) {
	case SIM_FAULT_BUSY:
		return HART_RC_BUSY;
	case SIM_FAULT_RESPONSE:
		return device->fault.response_code;
	case SIM_FAULT_DELAY:
		code = device->fault.delaying ? HART_RC_DELAY_RUNNING : HART_RC_DELAY_STARTED;
		device->fault.delaying = true;
		return code;
	case SIM_FAULT_IGNORE_WRITE:
		before = device->config;
		call->discard = true;
		code = execute(device, call);
		device->config = before;
		return code;
	default:
		return execute(device, call);
	}
}

/* The fault that strikes this request, which uses up one of its turns. */
static enum sim_fault_kind take_fault(struct sim_fault *fault, uint16_t command)
{
	enum sim_fault_kind kind = fault->kind;

	if (fault->command != SIM_ANY_COMMAND && fault->command != command)
		return SIM_FAULT_NONE;
	if (fault->after) {
		fault->after--;
		return SIM_FAULT_NONE;
	}
	if (fault->count && !--fault->count)
		fault->kind = SIM_FAULT_NONE;
	return kind;
}

static void record(struct sim_device *device, const struct sim_call *call, bool is_long)
{
	struct sim_record *entry;

	if (device->recorded == device->history_capacity && device->recorded < SIM_HISTORY) {
		device->history_capacity = FS_MAX(2 * device->history_capacity, (size_t)1);
		device->history = fs_realloc(device->history, device->history_capacity,
					     sizeof(*device->history));
	}
	entry = &device->history[device->recorded++ % SIM_HISTORY];
	entry->command = call->command;
	entry->primary = call->primary;
	entry->is_long = is_long;
	entry->size = (uint8_t)call->size;
	if (call->size)
		memcpy(entry->data, call->data, call->size);
	device->requests++;
}

static bool is_awake(const struct sim_device *device)
{
	return device->present &&
	       (!device->silent_until_us || sim_now_us() >= device->silent_until_us);
}

static bool starts_with(const struct hart_pdu *request, const uint8_t *bytes, size_t size)
{
	return request->size >= size && !memcmp(request->data, bytes, size);
}

static bool is_addressed(const struct sim_device *device, const struct hart_pdu *request)
{
	const struct sim_config *config = &device->config;
	bool own;

	if (!request->address.is_long)
		return request->address.value == config->poll_address &&
		       request->command == HART_CMD_READ_IDENTITY;

	own = request->address.value == hart_identity_address(&device->identity);
	if (!own && request->address.value)
		return false;

	switch (request->command) {
	case HART_CMD_READ_IDENTITY:
		return own && !device->short_identity_only;
	case HART_CMD_FIND_BY_TAG:
		return starts_with(request, config->label.tag, HART_TAG_SIZE);
	case HART_CMD_FIND_BY_LONG_TAG:
		if (device->identity.universal_revision < 6)
			return own;
		return starts_with(request, config->long_tag, HART_LONG_TAG_SIZE);
	default:
		return own;
	}
}

/* Completes a frame from the call, and encodes it. */
static void finish(struct sim_device *device, struct hart_pdu frame, const struct sim_call *call,
		   bool extended, struct sim_answer *answer)
{
	struct sim_call body = {};

	if (extended)
		sim_put_number(&body, call->command, EXTENDED_NUMBER_SIZE);
	if (frame.response_code & HART_RC_COMM_ERROR) {
		body.reply_size = 0;
	} else {
		sim_put(&body, call->reply, call->reply_size);
		frame.device_status = sim_device_status(device, frame.primary);
	}
	frame.burst_mode = sim_device_is_bursting(device);
	frame.data = body.reply;
	frame.size = body.reply_size;

	answer->size = (size_t)hart_pdu_encode(&frame, answer->frame);
	answer->preambles = device->identity.response_preambles;
	answer->junk = false;
}

/* Returns whether anything is left to send. */
static bool damage(struct sim_answer *answer, enum sim_fault_kind fault)
{
	static const enum sim_fault_kind noises[] = { SIM_FAULT_LOST_REPLY, SIM_FAULT_CORRUPT,
						      SIM_FAULT_TRUNCATE };

	if (fault == SIM_FAULT_NONE && sim_noise_strikes())
		fault = noises[sim_noise_pick(FS_ARRAY_SIZE(noises))];
	if (fault == SIM_FAULT_CORRUPT)
		answer->frame[answer->size - 2] ^= 0x10;
	if (fault == SIM_FAULT_TRUNCATE)
		answer->size -= 2;
	answer->junk = fault == SIM_FAULT_JUNK;
	return fault != SIM_FAULT_LOST_REPLY && fault != SIM_FAULT_SILENCE;
}

bool sim_device_answer(struct sim_device *device, const struct hart_pdu *request,
		       struct sim_answer *answer)
{
	struct hart_payload payload;
	enum sim_fault_kind fault;
	struct hart_pdu reply;
	struct sim_call call;
	bool extended;

	if (request->expansion_size || !is_awake(device))
		return false;
	if (!is_addressed(device, request))
		return device->sub_devices && device->routes && request->address.is_long &&
		       sim_bus_answer(device->sub_devices, request, answer);
	if (sim_noise_strikes())
		return false;

	payload = hart_pdu_unwrap(request);
	extended = request->command == HART_CMD_EXTENDED && request->size >= EXTENDED_NUMBER_SIZE;
	call = (struct sim_call){ .primary = request->primary,
				  .command = payload.command,
				  .data = payload.data,
				  .size = payload.size };
	record(device, &call, request->address.is_long);
	fault = take_fault(&device->fault, call.command);
	if (fault == SIM_FAULT_SILENCE)
		return false;

	reply = (struct hart_pdu){ .type = HART_PDU_REPLY,
				   .address = request->address,
				   .primary = request->primary,
				   .command = request->command };
	if (request->command == HART_CMD_EXTENDED && !extended)
		reply.response_code = HART_RC_TOO_FEW_BYTES;
	else if (extended && call.command < FIRST_EXTENDED_COMMAND)
		reply.response_code = HART_RC_INVALID_EXTENDED_COMMAND;
	else
		reply.response_code = execute_with_fault(device, &call, fault);
	finish(device, reply, &call, extended, answer);

	/* A cold start is reported once, and the reply to a reset precedes it. */
	if (call.command != HART_CMD_RESET)
		device->cold_start[request->primary] = false;
	return damage(answer, fault);
}

bool sim_device_burst(struct sim_device *device, const struct sim_burst *burst, bool primary,
		      struct sim_answer *answer)
{
	const struct sim_fault *fault = &device->fault;
	bool extended = burst->command > UINT8_MAX;
	struct sim_call call = { .primary = primary,
				 .command = burst->command,
				 .data = burst->slots };
	struct hart_pdu frame = {
		.type = HART_PDU_BURST,
		.address = hart_long_address(hart_identity_address(&device->identity)),
		.primary = primary,
		.command = extended ? HART_CMD_EXTENDED : (uint8_t)burst->command,
	};

	if (!is_awake(device))
		return false;
	if (call.command == HART_CMD_READ_VARIABLES_WITH_STATUS ||
	    call.command == HART_CMD_READ_VARIABLES)
		while (call.size < SIM_BURST_SLOTS && burst->slots[call.size] != HART_ENUM_NOT_USED)
			call.size++;

	frame.response_code = execute(device, &call);
	finish(device, frame, &call, extended, answer);

	/* A fault that counts requests, or waits for a command, spares burst frames. */
	if (fault->count || fault->after || fault->command != SIM_ANY_COMMAND)
		return true;
	return damage(answer, fault->kind);
}
