// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Get and Set. Names that the description lacks go to fieldbusd's standard parameters. */
#include "fdi-pkgd/description.h"
#include "fdi-pkgd/device/methods.h"
#include "fdi-pkgd/pkgd.h"
#include "util/alloc.h"
#include "util/text.h"

#define NAMES_MAX 10000

int device_find(struct model_instance *instance, const char *name, struct device_ids *list,
		struct fs_error *err)
{
	int id = model_find(instance, name, err);
	fs_autofree int *members = NULL;
	size_t count = 1;

	if (id < 0)
		members = model_find_members(instance, name, &count);
	for (size_t i = 0; i < count; i++)
		*fs_append(list->ids, list->count) = members ? members[i] : id;
	if (list->count > 100 * NAMES_MAX)
		return fs_fail(err, -ENOBUFS, "the names stand for too many parameters");
	/* A search can take a while in a large description. */
	if (id < 0 && fs_task_yield() < 0)
		return fs_fail(err, -ECANCELED, "cancelled");
	return count ? 0 : id;
}

/* Of two complaints about a name, the one with a suggestion helps more. */
static int keep_helpful(const struct fs_error *ours, struct fs_error *err)
{
	if (strstr(ours->message, "did you mean") || !strstr(err->message, "did you mean"))
		*err = *ours;
	return -ENOENT;
}

static int get_standard(struct device_session *session, const char *name, json_t *parameters,
			struct fs_error *err)
{
	fs_autojson json_t *answer = NULL;
	struct fs_error ours = *err;
	int ret = pkgd_bus_call("io.fieldstack.Bus.Get",
				json_pack("{ss s[s]}", "device", session->address, "names", name),
				&answer, err);

	if (ret < 0)
		return ret == -ENOENT ? keep_helpful(&ours, err) : ret;
	json_array_extend(parameters, fs_json_get(answer, "parameters"));
	return 0;
}

static int get_one(struct model_instance *instance, int id, json_t **variable, struct fs_error *err)
{
	int ret = model_is_readable(instance, id, err);

	if (!ret)
		return fs_fail(err, -EINVAL,
			       "%s is write-only, or not valid with the present settings",
			       model_name(instance, id));
	return ret < 0 ? ret : model_get_variable(instance, id, variable, err);
}

/* Of many, those that the device or its settings withhold are left out. */
static int add_values(struct model_instance *instance, const int *ids, size_t count, bool each,
		      json_t *parameters, struct fs_error *err)
{
	size_t before = json_array_size(parameters);
	int ret = 0;

	for (size_t i = 0; i < count; i++) {
		json_t *variable = NULL;

		ret = get_one(instance, ids[i], &variable, err);
		if (!ret)
			json_array_append_new(parameters, variable);
		else if (each || !model_is_local_error(ret))
			return ret;
	}
	return json_array_size(parameters) > before ? 0 : ret;
}

static int get_all(struct model_instance *instance, json_t *parameters, struct fs_error *err)
{
	fs_scoped(device_ids_clear) struct device_ids list = { 0 };

	for (int id = model_next(instance, -1); id >= 0; id = model_next(instance, id)) {
		int ret = model_can_read(instance, id) ? model_is_readable(instance, id, err) : 0;

		if (ret < 0 && !model_is_local_error(ret))
			return ret;
		if (ret > 0)
			*fs_append(list.ids, list.count) = id;
	}
	return model_fetch(instance, list.ids, list.count, err) ?:
		       add_values(instance, list.ids, list.count, false, parameters, err);
}

static int get_named(struct device_session *session, const json_t *names, json_t *parameters,
		     struct fs_error *err)
{
	fs_scoped(device_ids_clear) struct device_ids list = { 0 };
	fs_autofree size_t *ends = fs_new_array(size_t, json_array_size(names) + 1);
	fs_autojson json_t *standard = json_array();
	struct model_instance *instance = session->instance;
	int ret = 0;

	for (size_t i = 0; i < json_array_size(names) && !ret; i++) {
		const char *name = json_string_value(json_array_get(names, i));
		json_t *found = json_array();

		json_array_append_new(standard, found);
		ret = device_find(instance, name, &list, err);
		if (ret == -ENOENT)
			ret = get_standard(session, name, found, err);
		ends[i + 1] = list.count;
	}
	ret = ret ?: model_fetch(instance, list.ids, list.count, err);
	for (size_t i = 0; i < json_array_size(names) && !ret; i++) {
		size_t count = ends[i + 1] - ends[i];

		json_array_extend(parameters, json_array_get(standard, i));
		if (count)
			ret = add_values(instance, list.ids + ends[i], count, count == 1,
					 parameters, err);
	}
	return ret;
}

static int check_count(const json_t *list, struct fs_error *err)
{
	if (json_array_size(list) > NAMES_MAX)
		return fs_fail(err, -ENOBUFS, "a call takes at most %d names", NAMES_MAX);
	return 0;
}

int device_get(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	const json_t *names = fs_json_get(params, "names");
	int ret = check_count(names, err) ?: device_session_open(call, params, &session, err);
	json_t *parameters;

	if (ret < 0)
		return ret;
	parameters = json_array();
	json_object_set(reply, "device", session->device);
	fs_json_set(reply, "parameters", parameters);
	if (json_array_size(names))
		return get_named(session, names, parameters, err);
	return get_all(session->instance, parameters, err);
}

/* DeviceInfo has no write commands, so the standard ones serve for its names too. */
static bool is_standard(struct device_session *session, const json_t *value)
{
	int id = model_find(session->instance, fs_json_get_string(value, "name"), NULL);

	return id < 0 || (fs_streq(session->description->source, "device_info") &&
			  !model_can_write(session->instance, id));
}

static int set_standard(struct device_session *session, json_t *values, json_t *changes,
			struct fs_error *err)
{
	json_t *params = device_bus_params(session);
	fs_autojson json_t *answer = NULL;
	struct fs_error ours;
	int ret;

	json_object_set(params, "values", values);
	fs_json_set_bool(params, "confirm", session->confirmed);
	ret = pkgd_bus_call("io.fieldstack.Bus.Set", params, &answer, err);
	json_array_extend(changes,
			  fs_json_get(ret ? fs_json_get(answer, "details") : answer, "changes"));
	for (size_t i = 0; ret == -ENOENT && i < json_array_size(values); i++) {
		const char *name = fs_json_get_string(json_array_get(values, i), "name");

		if (!strstr(err->message, name))
			continue;
		if (model_find(session->instance, name, &ours) >= 0)
			return fs_fail(err, -EINVAL, "%s is read-only", name);
		return keep_helpful(&ours, err);
	}
	return ret;
}

/* A parameter among @values that holds the unit of others, or NULL. */
static const char *find_unit(struct model_instance *instance, const json_t *values)
{
	for (size_t i = 0; i < json_array_size(values); i++) {
		const char *name = fs_json_get_string(json_array_get(values, i), "name");
		size_t count;

		free(model_dependents(instance, model_find(instance, name, NULL),
				      MODEL_RELATION_UNIT, &count));
		if (count)
			return name;
	}
	return NULL;
}

/* Standard parameters go first, so the device would take their numbers to be in the old unit. */
static int check_mixture(struct device_session *session, const json_t *own, const json_t *standard,
			 struct fs_error *err)
{
	const char *unit = find_unit(session->instance, own);

	for (size_t i = 0; unit && i < json_array_size(standard); i++) {
		const char *name = fs_json_get_string(json_array_get(standard, i), "name");
		fs_autojson json_t *found = json_array();
		int ret;

		model_find(session->instance, name, err);
		ret = get_standard(session, name, found, err);
		if (ret < 0)
			return ret;
		if (fs_json_get(json_array_get(found, 0), "unit_code"))
			return fs_fail(
				err, -EINVAL,
				"the description lacks %s, which would be written before the "
				"unit %s; set the unit in a call of its own",
				name, unit);
	}
	return 0;
}

static int set_all(struct device_session *session, const json_t *values, json_t *changes,
		   struct fs_error *err)
{
	fs_autojson json_t *own = json_array(), *standard = json_array(), *written = NULL;
	int ret = device_session_hold(session, false, err);

	for (size_t i = 0; i < json_array_size(values) && !ret; i++) {
		json_t *value = json_array_get(values, i);

		json_array_append(is_standard(session, value) ? standard : own, value);
		if (i % 16 == 15 && fs_task_yield() < 0)
			ret = fs_fail(err, -ECANCELED, "cancelled");
	}
	if (!ret && json_array_size(standard)) {
		ret = check_mixture(session, own, standard, err);
		ret = ret ?: device_session_write(session, own, MODEL_WRITE_DRY_RUN, NULL, err);
		ret = ret ?: set_standard(session, standard, changes, err);
		device_session_reset(session);
	}
	ret = ret ?: device_session_write(session, own, 0, &written, err);
	json_array_extend(changes, written);
	return ret;
}

int device_set(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	fs_cleanup(device_session_free) struct device_session *session = NULL;
	const json_t *values = fs_json_get(params, "values");
	fs_autobuf struct fs_buf done = { 0 };
	int ret = check_count(values, err) ?: device_session_open(call, params, &session, err);
	json_t *changes;

	if (ret < 0)
		return ret;
	changes = json_array();
	json_object_set(reply, "device", session->device);
	fs_json_set(reply, "changes", changes);
	ret = set_all(session, values, changes, err);
	if (json_array_size(session->messages))
		json_object_set(reply, "messages", session->messages);
	if (!ret || !json_array_size(changes))
		return ret;
	json_object_update(fs_call_details(call), reply);
	for (size_t i = 0; i < json_array_size(changes) && done.size < 150; i++)
		fs_buf_join(&done, ", ", fs_json_get_string(json_array_get(changes, i), "name"));
	if (strstr(err->message, "stopped after"))
		return ret;
	return fs_fail_within(err, ret, "stopped after setting %s%s", fs_buf_text(&done),
			      done.size < 150 ? "" : " and more");
}
