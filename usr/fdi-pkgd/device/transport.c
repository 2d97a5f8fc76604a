// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Carries a model's commands and block services to fieldbusd. */
#include <string.h>

#include "fdi-pkgd/device/session.h"
#include "fdi-pkgd/pkgd.h"

json_t *device_bus_params(const struct device_session *session)
{
	json_t *params = json_object();

	fs_json_set_string(params, "device", session->address);
	fs_json_set_string(params, "user", session->actor);
	fs_json_set_bool(params, "read_only", !session->may_write);
	return params;
}

static int take_data(const json_t *answer, size_t at, struct model_reply *reply,
		     struct fs_error *err)
{
	ssize_t size =
		fs_json_get_hex(answer, "data", reply->data + at, sizeof(reply->data) - at, err);

	reply->size = size < 0 ? 0 : at + size;
	return size < 0 ? -EBADMSG : 0;
}

static int transfer(void *context, unsigned int command, const uint8_t *data, size_t size,
		    struct model_reply *reply, struct fs_error *err)
{
	json_t *params = device_bus_params(context);
	fs_autojson json_t *answer = NULL;
	int ret;

	fs_json_set_int(params, "command", command);
	fs_json_set(params, "data", fs_json_hex(data, size));
	ret = pkgd_bus_call("io.fieldstack.Hart.Transfer", params, &answer, err);
	if (ret < 0)
		return ret;
	reply->data[0] = fs_json_get_int(answer, "response_code", 0);
	reply->data[1] = fs_json_get_int(answer, "device_status", 0);
	reply->refused = !fs_json_get_bool(answer, "ok");
	snprintf(reply->reason, sizeof(reply->reason), "%s",
		 fs_json_get_string(answer, "response") ?: "");
	return take_data(answer, 2, reply, err);
}

static int serve_block(const char *method, json_t *params, const struct model_address *address,
		       struct model_reply *reply, struct fs_error *err)
{
	fs_autojson json_t *answer = NULL;
	const char *refusal;
	int ret;

	fs_json_set_int(params, "vfd", address->block->vfd);
	fs_json_set_string(params, "block", address->block->tag);
	fs_json_set_int(params, "index", address->index);
	fs_json_set_int(params, "subindex", address->sub_index);
	ret = pkgd_bus_call(method, params, &answer, err);
	if (ret < 0)
		return ret;
	refusal = fs_json_get_string(fs_json_get(answer, "refusal"), "message");
	reply->refused = refusal;
	snprintf(reply->reason, sizeof(reply->reason), "%s", refusal ?: "");
	return take_data(answer, 0, reply, err);
}

static int read_block(void *context, const struct model_address *address, struct model_reply *reply,
		      struct fs_error *err)
{
	const struct device_session *session = context;

	return serve_block("io.fieldstack.Ff.Read", json_pack("{ss}", "device", session->address),
			   address, reply, err);
}

static int write_block(void *context, const struct model_address *address, const uint8_t *data,
		       size_t size, struct model_reply *reply, struct fs_error *err)
{
	json_t *params = device_bus_params(context);
	int ret;

	fs_json_set(params, "data", fs_json_hex(data, size));
	ret = serve_block("io.fieldstack.Ff.Write", params, address, reply, err);
	if (ret == -ETIMEDOUT)
		return fs_fail_within(err, ret,
				      "the write is unconfirmed and may have been carried out");
	return ret;
}

static int permit(void *context, unsigned int command, const char *name, struct fs_error *err)
{
	/* Loop mode, range, fixed current, tests, trims, transfer function and assignments. */
	static const uint8_t moving[] = { 6, 35, 36, 37, 40, 41, 42, 43, 45, 46, 47, 51 };
	const struct device_session *session = context;

	if (session->confirmed || command > UINT8_MAX || !memchr(moving, command, sizeof(moving)))
		return 0;
	return fs_fail(err, -EINPROGRESS, "changing %s can move the loop current of %s", name,
		       fs_json_get_string(session->device, "tag") ?: session->address);
}

const struct model_transport device_transport = { transfer, read_block, write_block, permit };
