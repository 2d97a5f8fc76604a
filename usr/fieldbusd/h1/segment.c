// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Follows a segment's events, and pairs requests with their replies. */
#include "fieldbusd/h1/segment.h"

#include "fieldbusd/publish.h"
#include "h1/settings.h"
#include "util/alloc.h"
#include "util/clock.h"

/* A token may reach a device only after several macrocycles. */
#define PATIENCE_MACROCYCLES 4
/* Joining a segment or finding a device takes a sweep of probes, which is many token rounds. */
#define SWEEP_PATIENCE 24

struct h1_wait {
	struct fs_list node;
	const struct h1_message *request;
	struct h1_reply *reply;
	struct fs_cond done;
	/* 1 while waiting, then 0 or -ENODEV. */
	int result;
};

void h1_segment_open(struct link *link)
{
	struct h1_segment *segment = h1_segment(link);

	if (!fs_list_linked(&segment->waits)) {
		fs_list_init(&segment->waits);
		fs_list_init(&segment->connections);
	}
	link->window = H1_WINDOW;
	/* Several processes may have the link open, and should not share their numbers. */
	segment->next_selector = (uint8_t)fs_monotonic_us();
	segment->next_invoke = (uint8_t)(fs_monotonic_us() >> 8);
}

/* Makes all that wait for @node, or for any node if that is 0, fail. */
static void h1_fail_waits(struct link *link, uint8_t node)
{
	FS_LIST_FOREACH(wait, &h1_segment(link)->waits, struct h1_wait, node) {
		if (wait->result > 0 && (!node || H1_NODE_OF(wait->request->destination) == node)) {
			wait->result = -ENODEV;
			fs_wake_all(&wait->done);
		}
	}
}

void h1_segment_close(struct link *link)
{
	h1_abort_connections(link);
	h1_fail_waits(link, 0);
	fs_wake_all(&h1_segment(link)->changed);
	/* Nobody would notice if they were exchanged meanwhile. */
	for (unsigned int node = H1_NODE_FIRST; node < H1_NODES; node++)
		h1_forget_device(link, (uint8_t)node);
}

int h1_apply_options(const struct link *link, struct h1_config *config, struct fs_error *err)
{
	const struct h1_options *options = link->data;
	int ret = options->settings ? h1_settings_load(config, options->settings, err) : 0;

	if (ret < 0 || !options->role)
		return ret;
	ret = h1_role_parse(options->role, err);
	if (ret < 0)
		return fs_fail_within(err, ret, "role");
	config->role = ret;
	return 0;
}

int h1_check_options(struct link *link, struct fs_error *err)
{
	struct h1_config config;

	h1_config_init(&config);
	return h1_apply_options(link, &config, err);
}

void h1_describe_link(struct link *link, json_t *settings, json_t *counters)
{
	const struct h1_segment *segment = h1_segment(link);

	if (h1_transport(link)->refresh(link, NULL) < 0)
		return;
	fs_json_set_string(settings, "role", h1_role_names[segment->config.role]);
	fs_json_set_string(settings, "state", h1_state_names[segment->status.state]);
	fs_json_set_int(settings, "node", h1_own_node(link));
	fs_json_set_int(settings, "macrocycle_us", segment->config.macrocycle_us);
	for (size_t i = 0; i < H1_COUNTERS; i++)
		fs_json_set_int(counters, h1_counter_names[i], (int64_t)segment->counters[i]);
}

static bool answers(const struct h1_message *reply, const struct h1_message *request)
{
	if (reply->destination != request->source)
		return false;
	if (request->kind == H1_FIND_TAG)
		return reply->kind == H1_TAG_FOUND &&
		       !memcmp(reply->tag, request->tag, FF_TAG_OCTETS);
	if (reply->source != request->destination)
		return false;
	if (request->kind == H1_INITIATE)
		return reply->kind == H1_INITIATED || reply->kind == H1_INITIATE_REFUSED ||
		       reply->kind == H1_ABORT;
	if (request->kind == H1_REQUEST && reply->kind == H1_ABORT)
		return true;
	if (reply->invoke != request->invoke)
		return false;
	if (request->kind == H1_SM_REQUEST)
		return (reply->kind == H1_SM_RESPONSE || reply->kind == H1_SM_ERROR) &&
		       reply->service == request->service;
	return reply->kind == H1_REJECT ||
	       ((reply->kind == H1_RESPONSE || reply->kind == H1_ERROR) &&
		reply->service == request->service);
}

void h1_frame_delivered(struct link *link, const uint8_t *frame, size_t length, int64_t time_us)
{
	struct h1_message message;

	if (h1_message_from_frame(&message, frame, length) < 0)
		return;
	if (message.kind == H1_PUBLISHED || message.kind == H1_REPORT || message.kind == H1_EVENT) {
		h1_publish(link, &message, time_us);
		return;
	}
	if (message.kind == H1_ABORT)
		h1_note_abort(link, &message);
	FS_LIST_FOREACH(wait, &h1_segment(link)->waits, struct h1_wait, node) {
		if (wait->result > 0 && answers(&message, wait->request)) {
			memcpy(wait->reply->frame, frame, length);
			wait->result = h1_message_from_frame(&wait->reply->message,
							     wait->reply->frame, length);
			fs_wake_all(&wait->done);
		}
	}
}

void h1_event_occurred(struct link *link, enum fieldlink_h1_event event, uint8_t node)
{
	struct h1_segment *segment = h1_segment(link);
	/* Finding the devices after start-up is no news, and neither is commissioning. */
	bool news = segment->status.flags & FIELDLINK_H1_F_COMPLETE && !segment->commissioning.held;

	fs_wake_all(&segment->changed);
	switch (event) {
	case FIELDLINK_H1_EVENT_JOINED:
		if (!news)
			break;
		publish_problem(link, node, "joined", "a device has joined at address 0x%02x",
				node);
		if (h1_may_send(segment->status.state))
			h1_discover_later(link, node);
		break;
	case FIELDLINK_H1_EVENT_LEFT:
		if (!segment->commissioning.held)
			publish_problem(link, node, "left", "the device at address 0x%02x has left",
					node);
		h1_fail_waits(link, node);

		h1_forget_device(link, node);
		break;
	case FIELDLINK_H1_EVENT_JABBER:
		if (node)
			publish_problem(link, node, "jabber",
					"the device at address 0x%02x jabbers and is left out",
					node);
		else if (fs_log_allow(&segment->log_limit))
			publish_problem(
				link, DEVICE_NO_ADDRESS, "jabber",
				"something jabbers unasked; check the wiring and the devices");
		break;
	case FIELDLINK_H1_EVENT_DUPLICATE:
		publish_problem(link, node, "duplicate_address",
				"several nodes answer at address 0x%02x; disconnect all but one",
				node);
		break;
	default:
		break;
	}
}

static int64_t patience_us(const struct link *link)
{
	const struct h1_options *options = link->data;

	return options->timeout_us +
	       PATIENCE_MACROCYCLES * (int64_t)h1_segment(link)->config.macrocycle_us;
}

static int wait_until(struct fs_cond *cond, int64_t deadline_us)
{
	int64_t left_us = fs_time_left_us(deadline_us);

	return left_us ? fs_wait(cond, left_us) : -ETIMEDOUT;
}

static int fail_unready(const struct link *link, int code, struct fs_error *err)
{
	const struct h1_segment *segment = h1_segment(link);

	if (code == -ECANCELED)
		return fs_fail(err, code, "cancelled");
	if (segment->config.role == FIELDLINK_H1_ROLE_LISTEN)
		return fs_fail(err, -ENOLINK,
			       "%s is listening only; give it a role with 'fieldctl h1 role'",
			       link->name);
	if (h1_set_has(segment->status.duplicate, h1_own_node(link)))
		return fs_fail(
			err, -ENOLINK,
			"another node has the address of %s, 0x%02x; set the parameter 'node'",
			link->name, h1_own_node(link));
	if (!h1_may_send(segment->status.state))
		return fs_fail(
			err, -ENOLINK,
			"no LAS has admitted %s; check that one runs and polls address 0x%02x",
			link->name, h1_own_node(link));
	return fs_fail(err, -ETIMEDOUT, "the live list of %s is still incomplete", link->name);
}

int h1_fail_unsent(const struct link *link, int code, struct fs_error *err)
{
	if (code == -ECANCELED)
		return fs_fail(err, code, "cancelled");
	if (code == -EIO)
		return fs_fail(err, -ENOLINK, "the card of %s fails to transmit; check its port",
			       link->name);
	if (code == -ETIMEDOUT)
		return fs_fail(err, -ENOLINK,
			       "%s got no token; check the LAS, and the line for jabber",
			       link->name);
	return fs_fail(err, -ENOLINK, "%s is no longer on the segment", link->name);
}

/* A host need not wait for a whole sweep of probes to learn that nobody sends any. */
static int wait_for_change(struct link *link, int64_t deadline_us, struct fs_error *err)
{
	struct h1_segment *segment = h1_segment(link);
	uint64_t received = segment->counters[H1_C_RECEIVED];
	int ret = fs_wait(&segment->changed, patience_us(link));

	if (ret == -ECANCELED || !fs_time_left_us(deadline_us))
		return fail_unready(link, ret, err);
	if (ret == 0 || link->state != LINK_UP)
		return link_wait_up(link, err);
	ret = h1_transport(link)->refresh(link, err);
	if (ret == 0 && segment->config.role == FIELDLINK_H1_ROLE_HOST &&
	    segment->counters[H1_C_RECEIVED] == received)
		return fs_fail(
			err, -ENOLINK,
			"no LAS is heard on %s; check wiring and power, or give it the role link_master",
			link->name);
	return ret;
}

int h1_wait_ready(struct link *link, uint8_t node, struct fs_error *err)
{
	struct h1_segment *segment = h1_segment(link);
	int ret = link_wait_up(link, err);
	int64_t deadline_us = fs_monotonic_us() + SWEEP_PATIENCE * patience_us(link);

	while (ret == 0) {
		if (h1_may_send(segment->status.state) &&
		    (segment->status.flags & FIELDLINK_H1_F_COMPLETE || h1_is_live(link, node)))
			return 0;
		if (segment->config.role == FIELDLINK_H1_ROLE_LISTEN ||
		    h1_set_has(segment->status.duplicate, h1_own_node(link)))
			return fail_unready(link, 0, err);
		ret = wait_for_change(link, deadline_us, err);
	}
	return ret;
}

int h1_require_live(const struct link *link, uint8_t node, struct fs_error *err)
{
	const struct h1_segment *segment = h1_segment(link);

	if (h1_is_live(link, node))
		return 0;
	if (h1_set_has(segment->status.duplicate, node))
		return fs_fail(err, -ENOTUNIQ, "several devices answer at address 0x%02x of %s",
			       node, link->name);
	if (h1_set_has(segment->status.jabbering, node))
		return fs_fail(err, -EBADMSG, "the device at address 0x%02x of %s jabbers", node,
			       link->name);
	return fs_fail(err, -ENOENT, "no device is live at address 0x%02x of %s%s", node,
		       link->name,
		       h1_polled(&segment->config, node) ? "" : ", which is not polled");
}

int h1_wait_live(struct link *link, uint8_t node, bool live, struct fs_error *err)
{
	int64_t deadline_us = fs_monotonic_us() + SWEEP_PATIENCE * patience_us(link);

	while (h1_is_live(link, node) != live) {
		int ret = link->state == LINK_UP ?
				  wait_until(&h1_segment(link)->changed, deadline_us) :
				  -ENOLINK;

		if (ret < 0)
			return fs_fail(err, ret, "the device did not %s address 0x%02x",
				       live ? "appear at" : "leave", node);
	}
	return 0;
}

int h1_wait_default(struct link *link, uint8_t *seen, struct fs_error *err)
{
	int64_t deadline_us = fs_monotonic_us() + SWEEP_PATIENCE * patience_us(link);
	int ret = 0;

	while (ret == 0 && link->state == LINK_UP) {
		uint8_t before = *seen;

		*seen = 0;
		for (uint8_t node = H1_NODE_DEFAULT_FIRST; node <= H1_NODE_DEFAULT_LAST; node++)
			*seen |= h1_is_live(link, node) << (node - H1_NODE_DEFAULT_FIRST);
		if (*seen & ~before)
			return 0;
		ret = wait_until(&h1_segment(link)->changed, deadline_us);
	}
	return fs_fail(err, ret ?: -ENOLINK, "the device did not appear at a default address");
}

struct round {
	struct link *link;
	h1_visit_fn *visit;
	void *context;
	struct fs_group tasks;
	int result;
	struct fs_error *err;
};

struct visit {
	struct round *round;
	uint8_t node;
};

static void run_visit(void *arg)
{
	const struct visit *visit = arg;
	struct round *round = visit->round;
	struct fs_error err = { 0 };
	int ret = round->visit(round->link, visit->node, round->context, &err);

	if (ret >= 0 || round->result < 0)
		return;
	round->result = fs_fail(round->err, ret, "%s", err.message);
	fs_group_cancel(&round->tasks);
}

int h1_visit_live(struct link *link, uint8_t first, uint8_t last, h1_visit_fn *visit, void *context,
		  struct fs_error *err)
{
	struct round round = { .link = link, .visit = visit, .context = context, .err = err };
	struct visit visits[H1_NODES];

	for (unsigned int node = first; node <= last; node++) {
		visits[node] = (struct visit){ &round, (uint8_t)node };
		if (h1_is_live(link, (uint8_t)node))
			fs_task_fork(&round.tasks, run_visit, &visits[node]);
	}
	if (fs_group_wait(&round.tasks) < 0)
		return fs_fail(err, -ECANCELED, "cancelled");
	return round.result;
}

int h1_tell(struct link *link, const struct h1_message *message, struct fs_error *err)
{
	uint8_t frame[H1_FRAME_MAX];
	int length = h1_message_encode(frame, message);

	if (length < 0)
		return fs_fail(err, -EINVAL, "the request does not fit into an H1 frame");
	if (!h1_may_send(h1_segment(link)->status.state))
		return fail_unready(link, 0, err);
	return h1_transport(link)->send(link, frame, (size_t)length - H1_FCS_SIZE,
					patience_us(link), err);
}

static int await_reply(struct link *link, struct h1_wait *wait, struct fs_error *err)
{
	int64_t deadline_us = fs_monotonic_us() + patience_us(link);
	uint8_t node = H1_NODE_OF(wait->request->destination);
	int ret = 0;

	while (wait->result > 0 && ret == 0)
		ret = wait_until(&wait->done, deadline_us);
	if (wait->result == 0)
		return 0;
	if (ret == -ECANCELED)
		return fs_fail(err, ret, "cancelled");
	if (link->state != LINK_UP)
		return fs_fail(err, -ENOLINK, "%s went down", link->name);
	return fs_fail(err, -ETIMEDOUT, "the device at address 0x%02x %s", node,
		       wait->result > 0 ? "takes its token, but does not answer" :
					  "left before it answered");
}

int h1_ask(struct link *link, struct h1_message *request, struct h1_reply *reply,
	   struct fs_error *err)
{
	struct h1_segment *segment = h1_segment(link);
	struct h1_wait wait = { .request = request, .reply = reply, .result = 1 };
	int ret = link_take_turn(link, err);

	if (ret < 0)
		return ret;
	if (request->kind != H1_INITIATE)
		request->invoke = segment->next_invoke++;
	fs_list_append(&segment->waits, &wait.node);
	ret = h1_tell(link, request, err);
	if (ret == 0)
		ret = await_reply(link, &wait, err);
	fs_list_remove(&wait.node);
	link_end_turn(link);
	return ret;
}
