// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * "traffic NODE COUNT HEX" sends a request COUNT times, with the next one always queued. At
 * the end it prints every record: kind, status, errors, tries, time_ns, duration_us and data.
 */
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include "fieldlink/device.h"
#include "util/buf.h"
#include "util/hex.h"
#include "util/parse.h"

#define QUEUED 2

static void note(struct fs_buf *out, const struct fieldlink_frame *frame)
{
	const struct fieldlink_record *record = &frame->record;
	char hex[2 * FIELDLINK_DATA_MAX + 1];

	fs_buf_printf(out, "%u %u %u %u %" PRIu64 " %u %s\n", record->kind, record->status,
		      record->errors, record->tries, (uint64_t)record->time_ns, record->duration_us,
		      fs_hex_encode(hex, frame->data, record->length));
}

static int exchange(int fd, int64_t count, const uint8_t *request, size_t size, struct fs_buf *out)
{
	struct fieldlink_record record = { .length = (uint16_t)size };
	struct pollfd readable = { .fd = fd, .events = POLLIN };
	int ret = fieldlink_listen(fd, FIELDLINK_LISTEN_TAP);
	int64_t written = 0, answered = 0;
	struct fieldlink_frame frame;

	while (ret == 0 && answered < count) {
		if (written < count && written < answered + QUEUED) {
			ret = fieldlink_write(fd, &record, request);
			written++;
		} else if (poll(&readable, 1, -1) > 0 && (ret = fieldlink_read(fd, &frame)) == 0) {
			answered += frame.record.kind == FIELDLINK_KIND_REPLY;
			note(out, &frame);
		}
	}
	return ret;
}

static int run(char **argv, struct fs_buf *out, struct fs_error *err)
{
	uint8_t request[FIELDLINK_DATA_MAX];
	ssize_t size = fs_hex_decode(argv[3], request, sizeof(request), err);
	bool h1 = strstr(argv[1], "/h1-");
	struct fieldlink_info info;
	int64_t count;
	int fd, ret;

	if (size < 0 || fs_parse_int(argv[2], 1, INT32_MAX, &count, err) < 0)
		return -EINVAL;
	fd = fieldlink_open(argv[1], h1 ? FIELDLINK_PROTOCOL_H1 : FIELDLINK_PROTOCOL_HART, &info,
			    err);
	if (fd < 0)
		return fd;
	ret = exchange(fd, count, request, (size_t)size, out);
	return ret < 0 ? fs_fail(err, ret, "%s: %s", argv[1], strerror(-ret)) : 0;
}

int main(int argc, char **argv)
{
	struct fs_error err = { "usage: traffic NODE COUNT HEX" };
	fs_autobuf struct fs_buf out = { 0 };
	int ret = argc == 4 ? run(argv, &out, &err) : -EINVAL;

	fputs(fs_buf_text(&out), stdout);
	if (ret < 0)
		fprintf(stderr, "%s\n", err.message);
	return ret < 0;
}
