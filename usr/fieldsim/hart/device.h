/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* A simulated HART instrument or I/O system: a request goes in, and a reply comes out. No I/O. */
#pragma once

#include "fieldsim/hart/bus.h"
#include "hart/command.h"
#include "hart/identity.h"
#include "hart/status.h"

#define SIM_VARIABLES 16
#define SIM_DYNAMIC_VARIABLES 4
#define SIM_BURST_MESSAGES 3
#define SIM_BURST_SLOTS 8
#define SIM_ADDITIONAL_STATUS_MAX 25
#define SIM_UNSUPPORTED_MAX 32
#define SIM_HISTORY 1024
#define SIM_TICKS_PER_MS (HART_TICKS_PER_SECOND / 1000)
#define SIM_ANY_COMMAND (-1)
#define SIM_CARD_LAST (HART_ENUM_NOT_USED - 1)
#define SIM_VARIABLE_GOOD 0xc0
/* In the data of command 48. */
#define SIM_EXTENDED_STATUS_OFFSET 6
#define SIM_FAULT_USAGE "KIND [COUNT] [after=N] [command=N] [code=N]"

struct sim_variable {
	bool present;
	uint8_t unit;
	uint8_t classification;
	uint8_t status;
	/* The value is a sine around the mean. */
	double mean;
	double swing;
	int64_t period_us;
};

struct sim_burst {
	uint8_t control;
	uint16_t command;
	uint8_t slots[SIM_BURST_SLOTS];
	uint32_t period_ticks;
	uint32_t longest_period_ticks;
	/* Mode, classification, unit and level, as command 104 has them. */
	uint8_t trigger[3 + HART_FLOAT_SIZE];
	uint64_t due_us;
};

/* What universal and common-practice commands can change. */
struct sim_config {
	uint8_t poll_address;
	bool loop_current;
	/* These three stand together, as commands 13 and 18 carry them. */
	struct {
		uint8_t tag[HART_TAG_SIZE];
		uint8_t descriptor[HART_DESCRIPTOR_SIZE];
		uint8_t date[HART_DATE_SIZE];
	} label;
	uint8_t message[HART_MESSAGE_SIZE];
	uint8_t long_tag[HART_LONG_TAG_SIZE];
	uint8_t assembly_number[3];
	uint8_t transfer_function;
	double damping_s;
	/* In the unit of the primary variable. */
	double lower_range;
	double upper_range;
	double lower_limit;
	double upper_limit;
	/* The first four are PV, SV, TV and QV. */
	struct sim_variable variables[SIM_VARIABLES];
	struct sim_burst bursts[SIM_BURST_MESSAGES];
};

enum sim_fault_kind {
	SIM_FAULT_NONE,
	SIM_FAULT_SILENCE,
	SIM_FAULT_LOST_REPLY,
	SIM_FAULT_CORRUPT,
	SIM_FAULT_TRUNCATE,
	SIM_FAULT_JUNK,
	SIM_FAULT_BUSY,
	SIM_FAULT_DELAY,
	SIM_FAULT_RESPONSE,
	SIM_FAULT_IGNORE_WRITE,
};

struct sim_fault {
	enum sim_fault_kind kind;
	/* How many requests it still strikes; 0 for all. */
	unsigned int count;
	/* How many it lets pass first. */
	unsigned int after;
	int command;
	uint8_t response_code;
	/* A delayed response has been announced. */
	bool delaying;
};

struct sim_record {
	uint16_t command;
	bool primary;
	bool is_long;
	uint8_t size;
	uint8_t data[HART_REQUEST_DATA_MAX];
};

struct sim_specific;

struct sim_device {
	struct sim_object object;
	struct sim_bus *bus;
	/* NULL unless this is an I/O system. */
	struct sim_bus *sub_devices;

	struct hart_identity identity;
	struct sim_config config;
	struct sim_specific *specific;
	uint8_t card;
	uint8_t channel;
	bool present;
	bool write_protected;
	/* An I/O system that passes on frames with the long address of a sub-device. */
	bool routes;
	bool short_identity_only;
	uint16_t unsupported[SIM_UNSUPPORTED_MAX];
	size_t unsupported_count;
	int64_t restart_us;

	/* Bits of the device status that are set whatever the state. */
	uint8_t forced_status;
	uint8_t additional_status[SIM_ADDITIONAL_STATUS_MAX];
	size_t additional_status_size;
	/* The next three are kept for each master; index 1 is the primary. */
	bool config_changed[2];
	bool cold_start[2];
	bool status_acknowledged[2];
	/* 0 while the current follows the process. */
	double fixed_current_ma;
	uint64_t silent_until_us;
	struct sim_fault fault;

	uint64_t requests;
	uint64_t writes;
	/* A ring of the latest requests, which grows to SIM_HISTORY. */
	struct sim_record *history;
	size_t history_capacity;
	size_t recorded;
};

static inline struct sim_device *sim_device_of(struct sim_object *object)
{
	return FS_CONTAINER_OF(object, struct sim_device, object);
}

/* One command being carried out. */
struct sim_call {
	bool primary;
	uint16_t command;
	const uint8_t *data;
	size_t size;
	uint8_t reply[HART_REPLY_DATA_MAX];
	size_t reply_size;
	/* The device only pretends to store the data. */
	bool discard;
};

enum sim_effect {
	SIM_READS,
	/* Counts as a write. */
	SIM_ACTS,
	/* Also is refused under write protection, and moves the configuration change counter. */
	SIM_CONFIGURES,
};

struct sim_command {
	uint16_t number;
	/* The universal revision that brought it. */
	uint8_t since;
	uint8_t request_size;
	enum sim_effect effect;
	/* Returns the response code, and changes nothing if that is an error. */
	uint8_t (*run)(struct sim_device *device, struct sim_call *call);
};

/* Each table ends with an entry that has no function. */
extern const struct sim_command sim_universal_commands[];
extern const struct sim_command sim_common_commands[];
extern const struct sim_command sim_burst_commands[];
extern const struct sim_command sim_io_system_commands[];

/* device.c */

/* Whether the device is addressed by request and answers it. */
bool sim_device_answer(struct sim_device *device, const struct hart_pdu *request,
		       struct sim_answer *answer);
/* Builds the frame of one burst message, unless a fault keeps the device silent. */
bool sim_device_burst(struct sim_device *device, const struct sim_burst *burst, bool primary,
		      struct sim_answer *answer);
bool sim_device_is_bursting(const struct sim_device *device);
void sim_device_note_change(struct sim_device *device);
void sim_device_restart(struct sim_device *device);

/* These add to a reply, and drop what does not fit. */
void sim_put(struct sim_call *call, const void *bytes, size_t size);
void sim_put_number(struct sim_call *call, uint32_t value, size_t size);
void sim_put_float(struct sim_call *call, double value);
/* Repeats the start of the request, as most writes do. Returns success. */
uint8_t sim_echo(struct sim_call *call, size_t size);

/* process.c */

struct sim_reading {
	uint8_t classification;
	uint8_t unit;
	uint8_t status;
	double value;
};

/* Also knows the codes from 244 on. A variable that the device lacks reads as "not used". */
struct sim_reading sim_device_read(const struct sim_device *device, uint8_t code);
/* The bits of the device status that follow from the process and the loop current. */
uint8_t sim_process_status(const struct sim_device *device);
/* Converts *value; returns false if the two units do not measure the same. */
bool sim_convert(double *value, uint8_t from, uint8_t to);
bool sim_change_pv_unit(struct sim_config *config, uint8_t unit);
double sim_minimum_span(const struct sim_config *config);
/* The classification of what a unit measures, or 0. */
uint8_t sim_classify(uint8_t unit);

/* burst.c */

bool sim_can_burst(const struct sim_device *device, uint16_t command);

/* specific.c: data and commands that the plant file declares. */

int sim_specific_set_data(struct sim_device *device, const char *name, const char *text,
			  struct fs_error *err);
int sim_specific_add_command(struct sim_device *device, const char *number, const char *text,
			     struct fs_error *err);
/* NULL unless the plant file declares the command. */
const struct sim_command *sim_specific_find(const struct sim_device *device, uint16_t number);
/* An object of names and octets. */
json_t *sim_specific_report(const struct sim_device *device);
void sim_specific_free(struct sim_specific *specific);

/* keys.c: the keys of a device, which serve the plant file and the verb "set" alike. */

sim_set_fn sim_device_set;

#define SIM_WORDS_MAX 128

/* A value cut at its blanks. Release it with sim_words_clear(). */
struct sim_words {
	char *copy;
	char *word[SIM_WORDS_MAX];
	size_t count;
};

/* Fails, naming the form that is expected, unless there are from min to max words. */
int sim_words_split(struct sim_words *words, const char *text, size_t min, size_t max,
		    const char *form, struct fs_error *err);
void sim_words_clear(struct sim_words *words);
