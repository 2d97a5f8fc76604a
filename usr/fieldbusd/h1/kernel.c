// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* /dev/h1-N: a link of the fieldlink module. Its role and schedule outlast this process. */
#include "fieldbusd/h1/segment.h"
#include "fieldbusd/publish.h"
#include "fieldlink/device.h"
#include "h1/netlink.h"
#include "util/clock.h"
#include "util/file.h"

#define LEAVING_TIMEOUT_US (5 * FS_SECOND)

/* Each open file has a backlog of its own, so a flood of one kind cannot crowd out another. */
enum {
	PORT_DATA,
	PORT_EVENTS,
	PORT_TAP,
	PORTS
};

struct port {
	ev_io io;
	struct link *link;
	bool counting;
	uint32_t next_sequence;
};

struct kernel_link {
	struct h1_options options;

	struct fieldlink_info info;
	struct port ports[PORTS];
	bool open;
	uint64_t next_cookie;
	/* struct sending. */
	struct fs_list sendings;
};

struct sending {
	struct fs_list node;
	uint64_t cookie;
	struct fs_cond done;
	/* 1 until the frame has left or has been dropped. */
	int outcome;
};

static int kernel_refresh(struct link *link, struct fs_error *err)
{
	struct h1_segment *segment = h1_segment(link);
	const struct kernel_link *kernel = link->data;

	return h1_netlink_get(kernel->info.name, &segment->config, &segment->status,
			      segment->counters, err);
}

static int kernel_configure(struct link *link, const struct h1_config *config, struct fs_error *err)
{
	const struct kernel_link *kernel = link->data;
	int ret = h1_netlink_set(kernel->info.name, config, err);

	if (ret == -EACCES)
		return fs_fail(
			err, ret,
			"fieldbusd lacks CAP_NET_ADMIN to change %s; as root, run fieldctl with '--link %s'",
			link->name, link->spec.target);
	return ret < 0 ? ret : kernel_refresh(link, err);
}

/* Ends the sending with this cookie, or with NULL all of them. */
static void finish(struct kernel_link *kernel, const uint64_t *cookie, int outcome)
{
	FS_LIST_FOREACH(sending, &kernel->sendings, struct sending, node) {
		if (sending->outcome > 0 && (!cookie || sending->cookie == *cookie)) {
			sending->outcome = outcome;
			fs_wake_all(&sending->done);
		}
	}
}

/* A frame that collided may still have been understood, so only its answer can tell. */
static int outcome_of(enum fieldlink_status status)
{
	if (status == FIELDLINK_STATUS_OK || status == FIELDLINK_STATUS_COLLISION)
		return 0;
	return status == FIELDLINK_STATUS_CARD_ERROR ? -EIO : -ENOLINK;
}

static void take_record(struct link *link, const struct fieldlink_frame *frame)
{
	const struct fieldlink_record *record = &frame->record;
	int64_t time_us = fs_realtime_at((int64_t)(record->time_ns / H1_US));
	uint64_t cookie = record->cookie;
	struct fieldlink_h1_notice notice;

	if (record->kind == FIELDLINK_KIND_REPLY) {
		finish(link->data, &cookie, outcome_of(record->status));
	} else if (record->kind == FIELDLINK_KIND_PUBLISHED) {
		h1_frame_delivered(link, frame->data, record->length, time_us);
	} else if (record->kind != FIELDLINK_KIND_EVENT) {
		publish_frame(link, "h1", record->kind == FIELDLINK_KIND_SENT, time_us, frame->data,
			      record->length, fieldlink_error_text(record->errors));
	} else if (record->length >= sizeof(notice) && kernel_refresh(link, NULL) == 0) {
		memcpy(&notice, frame->data, sizeof(notice));
		h1_event_occurred(link, notice.event, notice.node);
	}
}

static void note_loss(struct port *port, uint32_t count)
{
	struct kernel_link *kernel = port->link->data;

	if (port == &kernel->ports[PORT_EVENTS])
		link_break(port->link, "%u changes of the live list were missed", count);
	else if (fs_log_allow(&h1_segment(port->link)->log_limit))
		publish_problem(port->link, DEVICE_NO_ADDRESS, "overrun",
				"%u frames were lost because the host was too busy", count);
}

static void drain(struct port *port)
{
	struct kernel_link *kernel = port->link->data;
	struct fieldlink_frame frame;
	int ret;

	while ((ret = fieldlink_read(port->io.fd, &frame)) == 0) {
		if (port->counting && frame.record.sequence != port->next_sequence)
			note_loss(port, frame.record.sequence - port->next_sequence);
		port->counting = true;
		port->next_sequence = frame.record.sequence + 1;
		take_record(port->link, &frame);
	}
	if (ret == -EAGAIN || ret == -EINTR)
		return;
	ev_io_stop(EV_DEFAULT, &port->io);
	kernel->open = false;
	finish(kernel, NULL, -ENOLINK);
	link_break(port->link, "%s was removed", port->link->spec.target);
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
	drain(FS_CONTAINER_OF(io, struct port, io));
}

static int kernel_send(struct link *link, const uint8_t *octets, size_t length, int64_t timeout_us,
		       struct fs_error *err)
{
	struct kernel_link *kernel = link->data;
	struct port *port = &kernel->ports[PORT_DATA];
	struct sending sending = { .cookie = kernel->next_cookie++, .outcome = 1 };
	struct fieldlink_record record = { .cookie = sending.cookie, .length = (uint16_t)length };
	int ret = kernel->open ? fieldlink_write(port->io.fd, &record, octets) : -ENOLINK;

	if (ret < 0)
		return h1_fail_unsent(link, ret, err);
	fs_list_append(&kernel->sendings, &sending.node);
	ret = fs_wait(&sending.done, timeout_us);
	if (sending.outcome > 0 && fieldlink_cancel(port->io.fd, sending.cookie) == 0) {
		/*
		 * The kernel tells whether that was still in time, at the latest when the frame
		 * ends.
		 */
		bool shielded = fs_task_shield(true);

		drain(port);
		if (sending.outcome > 0)
			fs_wait(&sending.done, LEAVING_TIMEOUT_US);
		fs_task_shield(shielded);
	}
	fs_list_remove(&sending.node);
	return sending.outcome == 0 ? 0 : h1_fail_unsent(link, ret ?: sending.outcome, err);
}

static void kernel_monitors_changed(struct link *link)
{
	const struct kernel_link *kernel = link->data;

	fieldlink_listen(kernel->ports[PORT_TAP].io.fd, link->monitors ? FIELDLINK_LISTEN_TAP : 0);
}

static void close_ports(struct kernel_link *kernel, size_t count)
{
	for (struct port *port = kernel->ports; port < kernel->ports + count; port++) {
		int fd = port->io.fd;

		ev_io_stop(EV_DEFAULT, &port->io);
		fs_close(&fd);
	}
}

static int open_ports(struct link *link, struct fs_error *err)
{
	static const uint32_t kinds[PORTS] = {
		[PORT_DATA] = FIELDLINK_LISTEN_PUBLISHED, [PORT_EVENTS] = FIELDLINK_LISTEN_EVENTS
	};
	struct kernel_link *kernel = link->data;

	for (size_t i = 0; i < PORTS; i++) {
		int fd = fieldlink_open(link->spec.target, FIELDLINK_PROTOCOL_H1, &kernel->info,
					err);
		struct port *port = &kernel->ports[i];

		if (fd < 0) {
			close_ports(kernel, i);
			return fd;
		}
		*port = (struct port){ .link = link };
		ev_io_init(&port->io, on_readable, fd, EV_READ);
		ev_io_start(EV_DEFAULT, &port->io);
		fieldlink_listen(fd, kinds[i]);
	}
	return 0;
}

/* Setting takes a privilege, so it is left out where it would change nothing. */
static int apply_options(struct link *link, struct fs_error *err)
{
	const struct h1_config *current = &h1_segment(link)->config;
	struct h1_config config = *current;
	int ret = h1_apply_options(link, &config, err);

	if (ret < 0 || !memcmp(&config, current, sizeof(config)))
		return ret;
	return kernel_configure(link, &config, err);
}

static int kernel_open(struct link *link, struct fs_error *err)
{
	struct kernel_link *kernel = link->data;
	int ret = open_ports(link, err);

	if (ret < 0)
		return ret;
	ret = kernel_refresh(link, err) ?: apply_options(link, err);
	if (ret < 0) {
		close_ports(kernel, PORTS);
		return ret;
	}
	if (!fs_list_linked(&kernel->sendings))
		fs_list_init(&kernel->sendings);
	kernel->open = true;
	h1_segment_open(link);
	kernel_monitors_changed(link);
	return 0;
}

static void kernel_close(struct link *link)
{
	struct kernel_link *kernel = link->data;

	h1_segment_close(link);
	kernel->open = false;
	finish(kernel, NULL, -ENOLINK);
	close_ports(kernel, PORTS);
}

static int kernel_match(const struct link_spec *spec)
{
	return !*spec->scheme && fieldlink_path_protocol(spec->target) == FIELDLINK_PROTOCOL_H1 ?
		       10 :
		       0;
}

static const struct h1_transport kernel_transport = { kernel_send, kernel_refresh,
						      kernel_configure };

static const struct fs_setting kernel_settings[] = { H1_OPTIONS, { 0 } };

static const struct link_driver h1_kernel_driver = {
	.transport = "kernel",
	.protocol = &h1_protocol,
	.operations = &kernel_transport,
	.match = kernel_match,
	.size = sizeof(struct kernel_link),
	.settings = kernel_settings,
	.check = h1_check_options,
	.open = kernel_open,
	.close = kernel_close,
	.describe = h1_describe_link,
	.monitors_changed = kernel_monitors_changed,
};
FS_REGISTER(link_drivers, h1_kernel_driver);
