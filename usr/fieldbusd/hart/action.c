// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Loop test, self-test and reset. */
#include <math.h>

#include "daemon/log.h"
#include "fieldbusd/hart/fixed.h"
#include "fieldbusd/hart/master.h"
#include "fieldbusd/publish.h"
#include "ipc/server.h"
#include "util/alloc.h"
#include "util/clock.h"

#define REPORT_PERIOD_US FS_SECOND
/* For how long a device that does not answer is urged to free its current. */
#define FREE_PATIENCE_US (20 * FS_SECOND)
#define RESTART_PATIENCE_US (60 * FS_SECOND)
#define PAUSE_US (250 * FS_MS)
#define RECOVERY_PAUSE_MOST_US (60 * FS_SECOND)
/* How far a device may round the current that it was given. */
#define SAME_CURRENT_MA 0.05

struct hart_loop_test {
	struct device *device;
	struct fs_call *call;
	bool ending;
	/* Woken when it is to end, and when it has. */
	struct fs_cond changed;
};

static void describe_current(json_t *object, const struct device *device, bool fixed,
			     const struct hart_reply *reply)
{
	fs_autofree char *path = device_path(device);

	fs_json_set_string(object, "path", path);
	fs_json_set_bool(object, "fixed", fixed);
	fs_json_set(object, "current",
		    reply->size >= HART_FLOAT_SIZE ? fs_json_float(hart_float_get(reply->data)) :
						     NULL);
	fs_json_set_int(object, "device_status", reply->device_status);
}

static int write_current(struct device *device, double current_ma, struct hart_reply *reply,
			 struct fs_error *err)
{
	uint8_t data[HART_FLOAT_SIZE];
	struct hart_request request;

	hart_float_put(data, (float)current_ma);
	request = hart_request_for(device, HART_CMD_FIX_CURRENT, data, sizeof(data));
	request.urgent = current_ma == 0;
	return hart_perform(&request, reply, err);
}

static int read_current(struct device *device, struct hart_reply *reply, struct fs_error *err)
{
	return hart_command(device, HART_CMD_READ_CURRENT, NULL, 0, reply, err);
}

/* The same on the way to freeing it, which no other client may hold up. */
static int check_current(struct device *device, struct hart_reply *reply, struct fs_error *err)
{
	struct hart_request request = hart_request_for(device, HART_CMD_READ_CURRENT, NULL, 0);

	request.urgent = true;
	return hart_perform(&request, reply, err);
}

/* The write is repeated only once the device has said that its current is still fixed. */
static int urge_to_free(struct device *device, struct hart_reply *reply, struct fs_error *err)
{
	int64_t deadline_us = fs_monotonic_us() + FREE_PATIENCE_US;
	int ret = write_current(device, 0, reply, err);

	if (!ret && check_current(device, reply, NULL) < 0)
		reply->size = 0;
	while (ret < 0 && !hart_refused(ret) && !device->link->removed &&
	       fs_time_left_us(deadline_us)) {
		fs_task_sleep(PAUSE_US);
		ret = check_current(device, reply, err);
		if (!ret && (reply->device_status & HART_STATUS_CURRENT_FIXED))
			ret = write_current(device, 0, reply, err) ?:
				      check_current(device, reply, err);
	}
	return ret;
}

static int free_current(struct device *device, json_t *result, struct fs_error *err)
{
	bool shielded = fs_task_shield(true);
	struct hart_reply reply;
	int ret = urge_to_free(device, &reply, err);

	fs_task_shield(shielded);
	if (ret < 0) {
		fs_error_prefix(err, "the loop current of %s may still be fixed",
				device_name(device));
		publish_problem(device->link, device->address, "current_fixed", "%s", err->message);
		return ret;
	}
	hart_fixed_forget(device);
	describe_current(result, device, false, &reply);
	return 0;
}

/* A task of its own, so that a client that stops reading cannot prolong the test. */
static void report(void *context)
{
	struct hart_loop_test *test = context;

	do {
		struct hart_reply reply;
		json_t *progress;

		if (read_current(test->device, &reply, NULL) < 0)
			reply = (struct hart_reply){ 0 };
		if (fs_task_cancelled())
			return;
		progress = json_object();
		describe_current(progress, test->device, true, &reply);
		fs_call_send(test->call, progress);
	} while (!fs_task_sleep(REPORT_PERIOD_US));
}

static void hold(struct hart_loop_test *test, const struct hart_reply *fixed, int64_t duration_us)
{
	struct fs_group reporter = { 0 };
	json_t *first = json_object();
	bool shielded = fs_task_shield(true);

	/* Shielded, sending does not wait for a slow client. */
	describe_current(first, test->device, true, fixed);
	fs_call_send(test->call, first);
	fs_task_shield(shielded);
	if (fs_call_wants_more(test->call))
		fs_task_fork(&reporter, report, test);
	if (!test->ending)
		fs_wait(&test->changed, duration_us);
	fs_group_stop(&reporter);
}

static void begin(struct hart_loop_test *test)
{
	hart_device_of(test->device)->loop_test = test;
	test->device->link->changing++;
}

static void finish(struct hart_loop_test *test)
{
	test->device->link->changing--;
	hart_device_of(test->device)->loop_test = NULL;
	fs_wake_all(&test->changed);
}

int hart_loop_test(struct device *device, struct fs_call *call, double current_ma,
		   int64_t duration_us, json_t *reply, struct fs_error *err)
{
	struct hart_loop_test test = { .device = device, .call = call };
	struct hart_reply fixed;
	struct fs_error later;
	int ret;

	if (hart_device_of(device)->loop_test)
		return fs_fail(err, -EBUSY,
			       "a loop test of %s is running; end it first, with a current of 0",
			       device_name(device));
	begin(&test);
	hart_fixed_note(device, current_ma);
	ret = write_current(device, current_ma, &fixed, err);
	if (!ret) {
		hold(&test, &fixed, duration_us);
		ret = free_current(device, reply, err);
	} else if (hart_refused(ret)) {
		hart_fixed_forget(device);
	} else if (free_current(device, reply, &later) < 0) {
		*err = later;
	}
	finish(&test);
	return ret;
}

/* Another current than the noted one is somebody else's, such as a handheld's, and stays. */
static int recover(struct link *link, const char *address, double noted_ma, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	fs_autojson json_t *result = json_object();
	struct hart_loop_test test = { .ending = true };
	struct hart_reply reply;
	int ret = hart_find_address(link, address, &device, err);

	if (ret < 0 || hart_device_of(device)->loop_test)
		return ret;
	test.device = device;
	begin(&test);
	ret = check_current(device, &reply, err);
	if (!ret && (reply.device_status & HART_STATUS_CURRENT_FIXED) &&
	    reply.size >= HART_FLOAT_SIZE &&
	    fabs(hart_float_get(reply.data) - noted_ma) < SAME_CURRENT_MA) {
		fs_log(LOG_WARNING, "%s: an interrupted loop test left %g mA fixed; freeing it",
		       device_name(device), noted_ma);
		ret = free_current(device, result, err);
	} else if (!ret) {
		hart_fixed_forget(device);
	}
	finish(&test);
	return ret;
}

static bool recover_all(struct link *link, bool complain)
{
	fs_autojson json_t *currents = hart_fixed_list(link);
	const char *address;
	struct fs_error err;
	json_t *current;
	bool done = true;

	json_object_foreach(currents, address, current) {
		if (recover(link, address, json_number_value(current), &err) >= 0)
			continue;
		done = false;
		if (complain && !fs_task_cancelled())
			publish_problem(link, DEVICE_NO_ADDRESS, "current_fixed",
					"the loop current of %s@%s may still be fixed: %s",
					link->name, address, err.message);
	}
	return done;
}

void hart_recover_loop_tests(void *link)
{
	int64_t pause_us = PAUSE_US;

	while (!recover_all(link, pause_us == PAUSE_US) && !fs_task_sleep(pause_us))
		pause_us = FS_MIN(2 * pause_us, RECOVERY_PAUSE_MOST_US);
}

int hart_end_loop_test(struct device *device, json_t *reply, struct fs_error *err)
{
	struct hart_loop_test *test = hart_device_of(device)->loop_test;
	struct hart_reply current;

	if (!test)
		return free_current(device, reply, err);
	if (!test->ending)
		fs_wake_all(&test->changed);
	test->ending = true;
	if (fs_wait(&test->changed, FS_FOREVER) < 0)
		return -ECANCELED;
	if (check_current(device, &current, NULL) < 0 ||
	    (current.device_status & HART_STATUS_CURRENT_FIXED))
		return free_current(device, reply, err);
	describe_current(reply, device, false, &current);
	return 0;
}

int hart_restart(struct device *device, uint16_t command, uint8_t *device_status,
		 struct fs_error *err)
{
	struct hart_request request = hart_request_for(device, HART_CMD_READ_PV, NULL, 0);
	struct hart_reply reply;
	int ret = hart_command(device, command, NULL, 0, &reply, err);
	int64_t deadline_us = fs_monotonic_us() + RESTART_PATIENCE_US;

	if (ret < 0)
		return ret;
	request.tries = 1;
	do {
		if (fs_task_sleep(PAUSE_US) < 0)
			return -ECANCELED;
		ret = hart_perform(&request, &reply, err);
		if (!ret || hart_refused(ret)) {
			*device_status = reply.device_status;
			return 0;
		}
	} while (fs_time_left_us(deadline_us));
	return fs_fail_within(err, ret,
			      "command %u was accepted, but after %d s the device is not back",
			      command, (int)(RESTART_PATIENCE_US / FS_SECOND));
}
