// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "unit/edd/support/rig.h"

#include "util/alloc.h"
#include "util/hex.h"
#include "util/text.h"

struct rig rig;

int rig_teardown(void **state)
{
	model_instance_free(rig.in);
	json_decref(rig.report);
	fs_buf_clear(&rig.log);
	fs_buf_clear(&rig.text);
	rig = (struct rig){ 0 };
	return 0;
}

static int read_file(void *context, const char *path, uint8_t **data, size_t *size)
{
	const char *text = strcmp(path, "main.ddl") ? NULL : context;

	for (const char *const *file = rig.files; file && *file; file += 2)
		text = strcmp(path, *file) ? text : file[1];
	if (!text)
		return fs_after_prefix(path, "..") ? -EACCES : -ENOENT;
	*size = strlen(text);
	*data = fs_memdup(text, *size);
	return 0;
}

static json_t *list_folder(void *context, const char *folder)
{
	json_t *names = json_array();

	if (!*folder)
		json_array_append_new(names, json_string("main.ddl"));
	for (const char *const *file = rig.files; file && *file; file += 2) {
		const char *rest = fs_after_prefix(*file, folder);

		if (!rest || (*folder && *rest++ != '/'))
			continue;
		json_array_append_new(names, json_stringn(rest, strcspn(rest, "/")));
	}
	return names;
}

static int count_pause(void *context, uint32_t duration_ms)
{
	rig.pauses++;
	return 0;
}

static int answer(void *context, const struct model_prompt *prompt, json_t **given,
		  struct fs_error *err)
{
	fs_buf_printf(&rig.log, "%s|", prompt->problem ?: prompt->text);
	if (prompt->kind != MODEL_PROMPT_SELECT && prompt->kind != MODEL_PROMPT_VALUE)
		return 0;
	if (!rig.answers || !*rig.answers)
		return fs_fail(err, -ECANCELED, "aborted by the user");
	*given = json_string(*rig.answers++);
	return 0;
}

int try_compile(const char *source)
{
	static const struct model_host host = { .pause = count_pause, .prompt = answer };
	struct edd_files files = { read_file, list_folder, (void *)source };
	struct model *model = NULL;
	int ret;

	model_instance_free(fs_take(rig.in));
	json_decref(rig.report);
	ret = edd_compile(&files, "main.ddl", &rig.options, &model, &rig.report, &rig.err);
	if (ret < 0)
		return ret;
	rig.in = model_instance_new(model);
	model_set_host(rig.in, &host, NULL);
	model_unref(model);
	return 0;
}

void compile(const char *source)
{
	if (try_compile(source) < 0)
		fail_msg("%s", diagnostics());
}

const char *diagnostics(void)
{
	json_t *entry;
	size_t at;

	fs_buf_truncate(&rig.text, 0);
	json_array_foreach(fs_json_get(rig.report, "diagnostics"), at, entry)
		fs_buf_printf(&rig.text, "%s:%d:%d: %s\n", fs_json_get_string(entry, "file"),
			      (int)fs_json_get_int(entry, "line", 0),
			      (int)fs_json_get_int(entry, "column", 0),
			      fs_json_get_string(entry, "message"));
	return fs_buf_text(&rig.text);
}

void assert_refused(const char *source, const char *message)
{
	if (try_compile(source) != -EBADMSG)
		fail_msg("this compiles: %.200s", source);
	assert_contains(diagnostics(), message);
}

static int exchange(const char *request, struct model_reply *reply, struct fs_error *err)
{
	const char *line = *rig.script, *rest = line ? fs_after_prefix(line, request) : NULL;

	if (!rest || *rest != '>') {
		fail_msg("the device got %s and expected %s", request, line ?: "nothing");
		return -EIO;
	}
	rig.script++;
	if (rest[1] == '?')
		return fs_fail(err, -ETIMEDOUT, "no response");
	reply->refused = rest[1] == '!';
	reply->size = rest[1] && !reply->refused ?
			      fs_hex_decode(rest + 1, reply->data, sizeof(reply->data), NULL) :
			      0;
	snprintf(reply->reason, sizeof(reply->reason), "common reason");
	return 0;
}

static int hart(void *context, unsigned int command, const uint8_t *data, size_t size,
		struct model_reply *reply, struct fs_error *err)
{
	fs_autofree char *hex = fs_hex(data, size), *request = fs_format("%u:%s", command, hex);
	int ret = exchange(request, reply, err);

	reply->refused = !ret && reply->data[0] && reply->data[0] != 8;
	return ret;
}

static int block_write(void *context, const struct model_address *address, const uint8_t *data,
		       size_t size, struct model_reply *reply, struct fs_error *err)
{
	fs_autofree char *hex = fs_hex(data, size);
	fs_autofree char *request = fs_format("%s/%u.%u%s%s", address->block->tag, address->index,
					      address->sub_index, size ? ":" : "", hex);

	return exchange(request, reply, err);
}

static int block_read(void *context, const struct model_address *address, struct model_reply *reply,
		      struct fs_error *err)
{
	return block_write(context, address, (const uint8_t *)"", 0, reply, err);
}

static int permit(void *context, unsigned int command, const char *name, struct fs_error *err)
{
	return command == rig.forbidden ? fs_fail(err, -EINPROGRESS, "%s is not permitted", name) :
					  0;
}

void go_online(const char *const *script)
{
	static const struct model_transport transport = { hart, block_read, block_write, permit };

	rig.script = script;
	model_set_transport(rig.in, &transport, NULL);
}

void assert_script_done(void)
{
	if (*rig.script)
		fail_msg("the device still expects %s", *rig.script);
}

int id_of(const char *name)
{
	int id = model_find(rig.in, name, &rig.err);

	if (id < 0)
		fail_msg("%s", rig.err.message);
	return id;
}

const char *text_of(json_t *taken)
{
	fs_buf_truncate(&rig.text, 0);
	if (json_is_string(taken))
		fs_buf_add_text(&rig.text, json_string_value(taken));
	else
		fs_json_write(&rig.text, taken ?: json_null(), false);
	json_decref(taken);
	return fs_buf_text(&rig.text);
}

static const char *failure(void)
{
	fs_buf_printf(&rig.text, "error: %s", rig.err.message);
	return fs_buf_text(&rig.text);
}

const char *get(const char *name)
{
	json_t *value = NULL;

	fs_buf_truncate(&rig.text, 0);
	return model_get(rig.in, id_of(name), &value, &rig.err) ? failure() : text_of(value);
}

const char *described(const char *name, const char *key)
{
	fs_autojson json_t *parameter = model_describe(rig.in, id_of(name), true);

	return text_of(json_incref(json_object_get(parameter, key)));
}

static const char *list_changes(int ret, json_t *changes)
{
	json_t *change;
	size_t at;

	fs_buf_truncate(&rig.text, 0);
	json_array_foreach(changes, at, change) {
		fs_autofree char *old = fs_json_text(json_object_get(change, "old"));
		fs_autofree char *new = fs_json_text(json_object_get(change, "new"));

		fs_buf_printf(&rig.text, "%s%s:%s>%s", at ? " " : "",
			      fs_json_get_string(change, "name"), old, new);
	}
	json_decref(changes);
	if (ret < 0 && rig.text.size)
		fs_buf_add_byte(&rig.text, ' ');
	return ret < 0 ? failure() : fs_buf_text(&rig.text);
}

const char *set(const char *const *assignments, unsigned int flags)
{
	fs_autojson json_t *values = json_array();
	json_t *changes = NULL;
	int ret;

	for (; *assignments; assignments++) {
		int length = strcspn(*assignments, "=");

		json_array_append_new(values, json_pack("{ss# ss}", "name", *assignments, length,
							"value", *assignments + length + 1));
	}
	ret = model_write(rig.in, values, flags, &changes, &rig.err);
	return list_changes(ret, changes);
}

const char *edit(const char *name, const char *value)
{
	fs_autojson json_t *json = json_string(value);
	json_t *changes = NULL;
	int ret = model_edit(rig.in, id_of(name), json, &changes, &rig.err);

	return list_changes(ret, changes);
}

const char *run(const char *method)
{
	int ret;

	fs_buf_truncate(&rig.log, 0);
	ret = model_run(rig.in, method, &rig.err);
	fs_buf_truncate(&rig.text, 0);
	fs_buf_add_text(&rig.text, fs_buf_text(&rig.log));
	return ret < 0 ? failure() : fs_buf_text(&rig.text);
}
