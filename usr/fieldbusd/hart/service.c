// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* io.fieldstack.Hart. */
#include "fieldbusd/audit.h"
#include "fieldbusd/hart/master.h"
#include "ipc/server.h"
#include "util/alloc.h"
#include "util/clock.h"

#define TIMEOUT_MS_MAX 600000
#define LOOP_TEST_MS_MAX INT64_C(86400000)
/* Beyond every alarm level of a 4 to 20 mA loop. */
#define LOOP_TEST_MA_MAX 25

static int get_device(const json_t *params, struct device **device, struct fs_error *err)
{
	int ret = device_resolve(fs_json_get_string(params, "device"), device, err);

	if (!ret && (*device)->link->protocol != &hart_protocol)
		return fs_fail(err, -ENOTSUP, "%s is not a HART device", device_name(*device));
	return ret;
}

static int get_link(const char *name, struct link **link, struct fs_error *err)
{
	if (name) {
		int ret = link_get(name, link, err);

		if (!ret && (*link)->protocol != &hart_protocol)
			return fs_fail(err, -ENOTSUP, "%s is not a HART link", name);
		return ret;
	}
	FS_LIST_FOREACH(candidate, &links, struct link, node) {
		if (candidate->protocol != &hart_protocol)
			continue;
		if (*link)
			return fs_fail(err, -ENOTUNIQ,
				       "there is more than one HART link; name one");
		*link = link_ref(candidate);
	}
	return *link ? 0 : fs_fail(err, -ENOENT, "there is no HART link");
}

/* Sets the request's target. The caller releases *@link and *@device, even on failure. */
static int aim(const json_t *params, struct hart_request *request, struct link **link,
	       struct device **device, struct fs_error *err)
{
	const char *address = fs_json_get_string(params, "address");
	int ret;

	if (!address == !fs_json_get(params, "device"))
		return fs_fail(err, -EINVAL, "give either a device or an address");
	if (!address) {
		ret = get_device(params, device, err);
		if (!ret)
			*request = hart_request_for(*device, 0, NULL, 0);
		return ret;
	}
	if (hart_address_parse(address, &request->address) < 0)
		return fs_fail(err, -EINVAL,
			       "'%s' is neither a poll address from 0 to 63 nor ten hex digits",
			       address);
	ret = get_link(fs_json_get_string(params, "link"), link, err);
	if (ret < 0)
		return ret;
	request->link = *link;
	if (request->address.is_long)
		request->device = hart_device_at(*link, request->address.value);
	if (request->device)
		*device = device_ref(request->device);
	return 0;
}

static int transfer(struct fs_call *call, json_t *params, json_t *result, struct fs_error *err)
{
	fs_cleanup(link_unref) struct link *link = NULL;
	fs_cleanup(device_unref) struct device *device = NULL;
	uint8_t data[HART_REQUEST_DATA_MAX];
	ssize_t size = fs_json_get_hex(params, "data", data, sizeof(data), err);
	struct hart_request request = { 0 };
	int64_t command = 0, timeout_ms = 0, preambles = 0;
	char text[HART_STATUS_TEXT_SIZE];
	struct hart_reply reply;
	int ret;

	if (size < 0)
		return (int)size;
	ret = fs_json_get_bounded(params, "command", 0, UINT16_MAX, &command, err) ?:
		      fs_json_get_bounded(params, "timeout_ms", 1, TIMEOUT_MS_MAX, &timeout_ms, err) ?:
		      fs_json_get_bounded(params, "preambles", 2, HART_PREAMBLES_MOST, &preambles, err) ?:
		      aim(params, &request, &link, &device, err);
	if (ret < 0)
		return ret;
	request.payload = (struct hart_payload){ (uint16_t)command, data, (size_t)size };
	request.pass_pending = fs_json_get_bool(params, "pass_pending");
	request.preambles = (uint8_t)preambles;
	request.timeout_us = timeout_ms * FS_MS;
	ret = hart_transact(&request, &reply, err);
	if (ret < 0)
		return ret;

	fs_json_set_int(result, "response_code", reply.code);
	fs_json_set_int(result, "device_status", reply.device_status);
	fs_json_set(result, "data", fs_json_hex(reply.data, reply.size));
	fs_json_set_int(result, "command", command);
	fs_json_set_string(result, "response",
			   hart_response_text((uint16_t)command, reply.code, text));
	fs_json_set_bool(result, "ok", hart_response_ok(reply.code));
	fs_json_set_bool(result, "burst_mode", reply.burst_mode);
	return 0;
}

/* Finds the device of an action, and names it in the reply. */
static int begin(const json_t *params, const char *what, struct device **device, json_t *reply,
		 struct fs_error *err)
{
	fs_autofree char *path = NULL;
	int ret = get_device(params, device, err);

	if (ret < 0)
		return ret;
	path = device_path(*device);
	fs_json_set_string(reply, "path", path);
	return audit_permit((*device)->link, *device, what, err);
}

static int need_confirmation(const json_t *params, const struct device *device, const char *what,
			     struct fs_error *err)
{
	if (fs_json_get_bool(params, "confirm"))
		return 0;
	return fs_fail(err, -EINPROGRESS, "%s can move the loop current of %s", what,
		       device_name(device));
}

static int set_address(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	fs_autojson json_t *values = json_array(), *changes = json_array();
	json_t *mode = fs_json_get(params, "loop_current");
	json_t *address = fs_json_get(params, "address");
	int ret = begin(params, "a new poll address", &device, reply, err);

	if (ret < 0)
		return ret;
	json_array_append_new(values,
			      json_pack("{sssO}", "name", "poll_address", "value", address));
	if (mode && hart_revision(device) >= 6)
		json_array_append_new(values, json_pack("{sssi}", "name", "loop_current_mode",
							"value", json_is_true(mode)));
	else if (mode && json_is_true(mode) == !!json_integer_value(address))
		return fs_fail(
			err, -ENOTSUP,
			"%s is a HART 5 device, whose loop current is on at address 0 and off at all others",
			device_name(device));

	ret = fs_mutex_lock(&device->lock);
	if (ret < 0)
		return ret;
	ret = hart_set(device, values, fs_json_get_bool(params, "confirm"), changes, err);
	fs_mutex_unlock(&device->lock);
	fs_json_set(reply, "old_address",
		    json_incref(fs_json_get(json_array_get(changes, 0), "old")));
	json_object_set(reply, "address", address);
	return ret;
}

static int loop_test(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	double current_ma = json_number_value(fs_json_get(params, "current"));
	int64_t duration_ms = 0;
	int ret =
		fs_json_get_bounded(params, "duration_ms", 1, LOOP_TEST_MS_MAX, &duration_ms, err);

	if (ret < 0)
		return ret;
	if (current_ma < 0 || current_ma > LOOP_TEST_MA_MAX)
		return fs_fail(err, -EINVAL,
			       "%g mA is no loop current; give up to %d, or 0 to free it",
			       current_ma, LOOP_TEST_MA_MAX);
	ret = begin(params, "a loop test", &device, reply, err);
	if (ret < 0)
		return ret;
	if (current_ma == 0)
		return hart_end_loop_test(device, reply, err);
	ret = need_confirmation(params, device, "a loop test", err);
	if (ret < 0)
		return ret;
	if (!duration_ms && !fs_call_wants_more(call))
		return fs_fail(err, -EINVAL,
			       "a loop test needs duration_ms, or a call with 'more'");
	return hart_loop_test(device, call, current_ma,
			      duration_ms ? duration_ms * FS_MS : FS_FOREVER, reply, err);
}

static int self_test(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	uint8_t device_status;

	fs_json_set_string(reply, "health", hart_health_name(HART_HEALTH_GOOD));
	fs_json_set(reply, "conditions", json_array());
	return begin(params, "a self-test", &device, reply, err)		     ?:
		       need_confirmation(params, device, "a self-test", err)	     ?:
		       hart_restart(device, HART_CMD_SELF_TEST, &device_status, err) ?:
		       hart_status(device, reply, err);
}

static int reset(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	uint8_t device_status = 0;
	int ret = begin(params, "a reset", &device, reply, err)		    ?:
			  need_confirmation(params, device, "a reset", err) ?:
			  hart_restart(device, HART_CMD_RESET, &device_status, err);

	fs_json_set_int(reply, "device_status", device_status);
	return ret;
}

FS_IDL(io_fieldstack_Hart);

static const struct fs_method methods[] = {
	{ .name = "Transfer", .run = transfer },  { .name = "SetAddress", .run = set_address },
	{ .name = "LoopTest", .run = loop_test }, { .name = "SelfTest", .run = self_test },
	{ .name = "Reset", .run = reset },	  { 0 },
};

static const struct fs_interface hart_interface = {
	.description = fs_idl_io_fieldstack_Hart,
	.methods = methods,
};
FS_REGISTER(interfaces, hart_interface);
