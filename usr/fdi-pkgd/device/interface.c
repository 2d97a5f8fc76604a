// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* io.fieldstack.Device, and its methods that describe. */
#include "fdi-pkgd/device/methods.h"
#include "util/alloc.h"

#define PARAMETERS_PER_TURN 64

static int describe(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	fs_scoped(device_ids_clear) struct device_ids list = { 0 };
	const json_t *names = fs_json_get(params, "names");
	int ret = device_session_open(call, params, &session, err);
	struct model_instance *instance;

	if (ret < 0)
		return ret;
	instance = session->instance;
	for (size_t i = 0; i < json_array_size(names) && !ret; i++)
		ret = device_find(instance, json_string_value(json_array_get(names, i)), &list,
				  err);
	for (int id = model_next(instance, -1); id >= 0 && !names; id = model_next(instance, id))
		*fs_append(list.ids, list.count) = id;
	json_object_set(reply, "device", session->device);
	fs_json_set(reply, "parameters", json_array());
	for (size_t i = 0; i < list.count && !ret; i++) {
		json_array_append_new(
			fs_json_get(reply, "parameters"),
			model_describe(instance, list.ids[i], fs_json_get_bool(params, "read")));
		ret = model_transport_failure(instance, err);
		if (!ret && i % PARAMETERS_PER_TURN == PARAMETERS_PER_TURN - 1 &&
		    fs_task_yield() < 0)
			ret = fs_fail(err, -ECANCELED, "cancelled");
	}
	if (!names && !ret) {
		fs_json_set(reply, "menus", model_menus(instance));
		fs_json_set(reply, "methods", model_methods(instance));
	}
	return ret;
}

static int get_menu(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	json_t *menu = NULL;
	int ret = device_session_open(call, params, &session, err) ?:
			  model_menu(session->instance, fs_json_get_string(params, "menu"), true,
				     &menu, err);

	if (ret < 0)
		return ret;
	json_object_set(reply, "device", session->device);
	fs_json_set(reply, "menu", menu);
	return 0;
}

FS_IDL(io_fieldstack_Device);

static const struct fs_method methods[] = {
	{ "Describe", describe, false },
	{ "Get", device_get, false },
	{ "Set", device_set, false },
	{ "Status", device_status, false },
	{ "GetMenu", get_menu, false },
	{ "Run", device_run, true },
	{ "Edit", device_run, true },
	{ "Answer", device_answer, true },
	{ 0 },
};

static const struct fs_interface device_interface = { fs_idl_io_fieldstack_Device, methods };
FS_REGISTER(interfaces, device_interface);
