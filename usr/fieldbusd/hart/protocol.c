// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* HART as a protocol of fieldbusd. */
#include "fieldbusd/hart/master.h"
#include "util/clock.h"

#define BUSY_TIMEOUT_US (5 * FS_SECOND)

void hart_link_attach(struct link *link, const struct hart_transport *transport)
{
	struct hart_link *hart = hart_link_of(link);

	hart->transport = transport;
	hart->busy_timeout_us = BUSY_TIMEOUT_US;
}

void hart_link_set_busy_timeout(struct link *link, int64_t timeout_us)
{
	hart_link_of(link)->busy_timeout_us = timeout_us;
}

static void link_up(struct link *link)
{
	hart_renew_subscription(link);
	fs_task_spawn(&link->tasks, hart_recover_loop_tests, link);
}

const struct protocol hart_protocol = {
	.name = "hart",
	.link_size = sizeof(struct hart_link),
	.device_size = sizeof(struct hart_device),
	.link_up = link_up,
	.describe = hart_device_describe,
	.scan = hart_scan,
	.find_address = hart_find_address,
	.find_tag = hart_find_tag,
	.show = hart_show,
	.read = hart_read,
	.status = hart_status,
	.get = hart_get,
	.set = hart_set,
	.subscribe = hart_subscribe,
};
