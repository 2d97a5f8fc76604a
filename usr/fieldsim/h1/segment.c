// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <unistd.h>

#include "fieldsim/h1/device.h"
#include "fieldsim/noise.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/hex.h"
#include "util/json.h"

#define INJECTED_MAX 16
#define REPEAT_PERIOD_S 0.5

/* Lays a second device's symbols over the first's, half an octet later. */
static void collide(struct h1_answer *answer, const struct h1_answer *other)
{
	size_t size = h1_answer_symbols(answer);
	size_t end = FS_MIN(h1_answer_symbols(other) + 1, H1_ANSWER_SYMBOLS);

	for (size_t i = 1; i < end; i++)
		answer->symbols[i] = (i < size ? answer->symbols[i] : 0) | other->symbols[i - 1];
	answer->burst_count = 1;
	answer->bursts[0].size = (uint16_t)FS_MAX(size, end);
}

static void add_noise(struct h1_answer *answer)
{
	uint8_t *symbols = answer->symbols;

	for (size_t i = 0; i < answer->burst_count; symbols += answer->bursts[i++].size) {
		/* Both halves of one bit, which only the FCS or a delimiter can betray. */
		if (sim_noise_strikes())
			symbols[sim_noise_pick(answer->bursts[i].size)] ^= 0x03;
	}
}

void sim_h1_hear(struct sim_h1_segment *segment, const uint8_t *frame, size_t length,
		 struct h1_answer *answer)
{
	struct h1_fields fields;
	struct h1_answer other;
	struct h1_dlpdu pdu;

	memset(answer, 0, offsetof(struct h1_answer, symbols));
	segment->frames++;
	if (sim_noise_strikes() || !h1_fcs_good(frame, length) ||
	    h1_dlpdu_parse(&pdu, frame, length - H1_FCS_SIZE) < 0)
		return;
	segment->frames_by_type[pdu.type]++;
	if (pdu.type == H1_PN) {
		h1_control_parse(&fields, &pdu);
		segment->gap = fields.inter_pdu_delay;
		segment->preamble = 1 + fields.preamble_extension;
	}
	FS_LIST_FOREACH(device, &segment->devices, struct sim_h1_device, node) {
		other.burst_count = 0;
		sim_h1_station_hear(device, &pdu, answer->burst_count ? &other : answer);
		if (other.burst_count)
			collide(answer, &other);
	}
	add_noise(answer);
}

void sim_h1_hear_symbols(struct sim_h1_segment *segment, const uint8_t *symbols, size_t count,
			 struct h1_answer *answer)
{
	uint8_t frame[H1_FRAME_MAX];
	int length = h1_line_decode(frame, symbols, count);

	sim_h1_hear(segment, frame, (size_t)FS_MAX(length, 0), answer);
}

void sim_h1_watch(struct sim_h1_segment *segment, int fd,
		  void (*ready)(struct ev_loop *loop, ev_io *io, int events))
{
	segment->fd = fd;
	ev_io_init(&segment->io, ready, fd, EV_READ);
	segment->io.data = segment;
	ev_io_start(EV_DEFAULT, &segment->io);
}

static struct sim_h1_segment *segment_of(struct sim_object *object)
{
	return FS_CONTAINER_OF(object, struct sim_h1_segment, object);
}

static int segment_start(struct sim_object *object, struct fs_error *err)
{
	return segment_of(object)->card->start(segment_of(object), err);
}

static void segment_free(struct sim_object *object)
{
	struct sim_h1_segment *segment = segment_of(object);

	ev_io_stop(EV_DEFAULT, &segment->io);
	if (segment->card->stop)
		segment->card->stop(segment);
	fs_close(&segment->fd);
	fs_close(&segment->held_fd);
	ev_timer_stop(EV_DEFAULT, &segment->repeat);
	fs_buf_clear(&segment->repeated);
	free(segment->path);
	free(segment);
}

static int verb_counters(struct sim_object *object, struct sim_request *request,
			 struct fs_error *err)
{
	const struct sim_h1_segment *segment = segment_of(object);

	fs_json_set_int(request->reply, "frames", (int64_t)segment->frames);
	for (size_t type = 0; type < H1_TYPES; type++) {
		if (segment->frames_by_type[type])
			fs_json_set_int(request->reply, h1_formats[type].name,
					(int64_t)segment->frames_by_type[type]);
	}
	return 0;
}

static int read_frames(const struct sim_h1_segment *segment, const struct sim_request *request,
		       struct fs_buf *bytes, struct fs_error *err)
{
	uint8_t frame[H1_FRAME_MAX];

	if (segment->card != &sim_h1_dac874x)
		return fs_fail(err, -ENOTSUP, "this needs card = dac874x");
	for (int i = 0; i < request->argc; i++) {
		ssize_t length =
			fs_hex_decode(request->argv[i], frame, sizeof(frame) - H1_FCS_SIZE, err);

		if (length < 0)
			return (int)length;
		fs_buf_add(bytes, frame, h1_fcs_append(frame, (size_t)length));
	}
	return 0;
}

/* Plays another station, such as a LAS. The modem hands the frames over in one piece. */
static void inject(struct sim_h1_segment *segment, const struct fs_buf *bytes)
{
	if (bytes->size && write(segment->fd, bytes->data, bytes->size) < 0 && errno != EAGAIN)
		sim_abort("cannot write to the modem's tty: %s", strerror(errno));
	ev_timer_again(EV_DEFAULT, &segment->repeat);
}

static void on_repeat(struct ev_loop *loop, ev_timer *timer, int events)
{
	struct sim_h1_segment *segment = FS_CONTAINER_OF(timer, struct sim_h1_segment, repeat);

	inject(segment, &segment->repeated);
}

static int verb_inject(struct sim_object *object, struct sim_request *request, struct fs_error *err)
{
	fs_autobuf struct fs_buf bytes = { 0 };
	int ret = read_frames(segment_of(object), request, &bytes, err);

	if (ret == 0)
		inject(segment_of(object), &bytes);
	return ret;
}

static int verb_repeat(struct sim_object *object, struct sim_request *request, struct fs_error *err)
{
	struct sim_h1_segment *segment = segment_of(object);
	int ret;

	fs_buf_clear(&segment->repeated);
	ret = read_frames(segment, request, &segment->repeated, err);
	if (ret == 0)
		inject(segment, &segment->repeated);
	return ret;
}

static const struct sim_verb verbs[] = {
	{ "counters", "", 0, 0, verb_counters },
	{ "inject", "HEX...", 1, INJECTED_MAX, verb_inject },
	{ "repeat", "[HEX...]", 0, INJECTED_MAX, verb_repeat },
	{ 0 },
};

const struct sim_object_ops sim_h1_segment_ops = { segment_start, segment_free, verbs };

static int segment_create(struct sim_section *section, struct fs_error *err)
{
	static const char *const names[] = { "socket", "virtual", "dac874x", NULL };
	static const struct sim_h1_card *const cards[] = { &sim_h1_socket, &sim_h1_virtual,
							   &sim_h1_dac874x };
	struct sim_h1_segment *segment = fs_new(struct sim_h1_segment);

	fs_list_init(&segment->devices);
	ev_timer_init(&segment->repeat, on_repeat, 0, REPEAT_PERIOD_S);
	segment->fd = -1;
	segment->held_fd = -1;
	segment->card = cards[sim_choice(section, "card", names, 0)];
	sim_add(section, &segment->object, &sim_h1_segment_ops);
	return 0;
}

SIM_KIND(h1_segment) = { .name = "h1-segment", .create = segment_create };
