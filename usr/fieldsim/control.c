// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The control socket: a line "OBJECT VERB ARGUMENT..." goes in, and a line of JSON comes out. */
#include <ctype.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "fieldsim/core.h"
#include "ipc/task.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/json.h"

#define LINE_MAX_SIZE 65536
#define REPLY_MAX_SIZE (16 << 20)
#define READ_SIZE 4096
#define WORDS_MAX (SIM_ARGS_MAX + 2)

static struct {
	char *path;
	int fd;
	struct fs_group tasks;
} control = { .fd = -1 };

/* Cuts a line into words in place, with a shell's quotes. Gives their number. */
static int split(char *line, char *words[WORDS_MAX], struct fs_error *err)
{
	int count = 0;

	while (*(line += strspn(line, " \t\r"))) {
		char *out = line, quote = 0;

		if (count == WORDS_MAX)
			return fs_fail(err, -ENOBUFS, "a verb takes at most %d arguments",
				       SIM_ARGS_MAX);
		words[count++] = out;
		for (; *line && (quote || !strchr(" \t\r", *line)); line++) {
			if (*line == quote)
				quote = 0;
			else if (!quote && (*line == '"' || *line == '\''))
				quote = *line;
			else
				*out++ = *line;
		}
		if (quote)
			return fs_fail(err, -EINVAL, "a quote is not closed");
		line += *line != '\0';
		*out = '\0';
	}
	return count;
}

static int dispatch(char *line, json_t *reply, struct fs_error *err)
{
	fs_autobuf struct fs_buf all = { 0 };
	struct sim_request request = { .reply = reply };
	struct sim_object *object;
	char *words[WORDS_MAX];
	int count = split(line, words, err), r;

	if (count < 2)
		return count < 0 ? count :
				   fs_fail(err, -EINVAL, "expected OBJECT VERB ARGUMENT...");
	r = sim_plant_get(words[0], &object, err);
	if (r < 0)
		return r;
	request.argc = count - 2;
	request.argv = words + 2;
	for (const struct sim_verb *verb = object->ops->verbs; verb && verb->name; verb++) {
		fs_buf_join(&all, ", ", verb->name);
		if (strcasecmp(verb->name, words[1]) != 0)
			continue;
		if (request.argc < verb->min_args || request.argc > verb->max_args)
			return fs_fail(err, -EINVAL, "usage: %s %s %s", object->name, verb->name,
				       verb->usage);
		return verb->run(object, &request, err);
	}
	return fs_fail(err, -EINVAL, "%s does not know '%s'; it knows: %s", object->name, words[1],
		       fs_buf_text(&all));
}

/* Carries out one line, which it overwrites. The reply has "error" if that failed. */
static json_t *sim_control_run(char *line)
{
	struct fs_error err = { "failed" };
	json_t *reply = json_object();

	if (dispatch(line, reply, &err) < 0) {
		json_object_clear(reply);
		fs_json_set_string(reply, "error", err.message);
	}
	return reply;
}

int sim_assign(struct sim_object *object, struct sim_request *request, sim_set_fn *set,
	       struct fs_error *err)
{
	for (int i = 0; i < request->argc; i++) {
		char *key = request->argv[i], *equals = strchr(key, '=');
		int r;

		if (!equals)
			return fs_fail(err, -EINVAL, "'%s' is not KEY=VALUE", key);
		*equals = '\0';
		for (char *p = key; *p; p++)
			*p = (char)(*p == '-' ? '_' : tolower((uint8_t)*p));
		r = set(object, key, equals + 1, err);
		if (r < 0)
			return fs_fail_within(err, r, "%s", key);
	}
	return 0;
}

/* Reads until @in holds a line, which it ends with a NUL. Gives the size with that NUL. */
static ssize_t read_line(int fd, struct fs_buf *in, size_t limit)
{
	uint8_t *end;

	while (!in->size || !(end = memchr(in->data, '\n', in->size))) {
		ssize_t size;

		if (in->size > limit)
			return -ENOBUFS;
		if (fs_wait_fd(fd, EV_READ, FS_FOREVER) < 0)
			return -ECANCELED;
		size = read(fd, fs_buf_reserve(in, READ_SIZE), READ_SIZE);
		if (size <= 0)
			return -ECONNRESET;
		fs_buf_commit(in, (size_t)size);
	}
	*end = '\0';
	return end + 1 - in->data;
}

static int write_line(int fd, struct fs_buf *out)
{
	fs_buf_add_byte(out, '\n');
	while (out->size) {
		ssize_t size = send(fd, out->data, out->size, MSG_NOSIGNAL | MSG_DONTWAIT);

		if (size >= 0)
			fs_buf_consume(out, (size_t)size);
		else if (errno != EAGAIN || fs_wait_fd(fd, EV_WRITE, FS_FOREVER) < 0)
			return -ECONNRESET;
	}
	return 0;
}

static void serve(void *arg)
{
	fs_autofree int *accepted = arg;
	fs_autoclose int fd = *accepted;
	fs_autobuf struct fs_buf in = { 0 };
	fs_autobuf struct fs_buf out = { 0 };
	ssize_t size;

	while ((size = read_line(fd, &in, LINE_MAX_SIZE)) > 0) {
		fs_autojson json_t *reply = sim_control_run((char *)in.data);

		fs_buf_consume(&in, (size_t)size);
		fs_json_write(&out, reply, false);
		if (write_line(fd, &out) < 0)
			return;
	}
	if (size == -ENOBUFS) {
		fs_buf_printf(&out, "{\"error\":\"a line has at most %d bytes\"}", LINE_MAX_SIZE);
		write_line(fd, &out);
	}
}

static void accept_clients(void *arg)
{
	while (fs_wait_fd(control.fd, EV_READ, FS_FOREVER) >= 0) {
		int fd = accept4(control.fd, NULL, NULL, SOCK_CLOEXEC);

		if (fd >= 0)
			fs_task_spawn(&control.tasks, serve, fs_memdup(&fd, sizeof(fd)));
		else
			fs_task_sleep(10 * FS_MS);
	}
}

static int open_socket(const char *path, struct sockaddr_un *address, struct fs_error *err)
{
	int fd;

	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (strlen(path) >= sizeof(address->sun_path))
		return fs_fail(err, -EINVAL, "the socket path %s is too long", path);
	memcpy(address->sun_path, path, strlen(path));
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	return fd < 0 ? fs_fail_errno(err, "cannot create a socket") : fd;
}

static int connect_to(const char *path, struct fs_error *err)
{
	struct sockaddr_un address;
	fs_autoclose int fd = open_socket(path, &address, err);

	if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0)
		return fs_fail_errno(err, "cannot reach a simulator at %s", path);
	return fs_take_fd(&fd);
}

int sim_control_listen(const char *path, struct fs_error *err)
{
	fs_autoclose int other = connect_to(path, NULL);
	struct sockaddr_un address;
	struct stat status;

	if (other == -ECONNREFUSED && !lstat(path, &status) && S_ISSOCK(status.st_mode))
		unlink(path);
	control.fd = open_socket(path, &address, err);
	if (control.fd < 0)
		return control.fd;
	if (bind(control.fd, (struct sockaddr *)&address, sizeof(address)) < 0 ||
	    listen(control.fd, SOMAXCONN) < 0)
		return fs_fail_errno(err, "cannot listen on %s", path);
	control.path = fs_strdup(path);
	fs_task_spawn(&control.tasks, accept_clients, NULL);
	return 0;
}

void sim_control_close(void)
{
	fs_group_stop(&control.tasks);
	fs_close(&control.fd);
	if (control.path)
		unlink(control.path);
	fs_replace(&control.path, NULL);
}

int sim_control_send(const char *path, const char *line, json_t **reply, struct fs_error *err)
{
	fs_autoclose int fd = connect_to(path, err);
	fs_autobuf struct fs_buf buf = { 0 };

	if (fd < 0)
		return fd;
	fs_buf_add_text(&buf, line);
	if (write_line(fd, &buf) < 0 || read_line(fd, &buf, REPLY_MAX_SIZE) < 0)
		return fs_fail(err, -ECONNRESET, "the simulator hung up");
	*reply = json_loads(fs_buf_text(&buf), 0, NULL);
	return *reply ? 0 : fs_fail(err, -EBADMSG, "%s is not a simulator's socket", path);
}
