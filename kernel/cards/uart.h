/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * A card made of a UART and a modem. This layer times the carrier around each transmission; the tty
 * and serdev drivers give it the port, and pass what they receive straight to the link.
 */
#ifndef FIELDLINK_UART_H
#define FIELDLINK_UART_H

#include <linux/wait.h>

#include "kernel/cards/keying.h"
#include "kernel/core/protocol.h"

struct fieldlink_uart;

/**
 * struct fieldlink_uart_ops - a kind of port; all may sleep
 * @name: of the card
 * @has_node: programs can open the port
 * @key: switches the carrier
 * @write: takes as many bytes as fit without waiting, and says how many
 * @drain: waits at most @timeout jiffies for the last stop bit to leave, or gives -ETIMEDOUT
 * @discard: drops what has not been sent
 */
struct fieldlink_uart_ops {
	const char *name;
	bool has_node;
	int (*key)(struct fieldlink_uart *uart, bool on);
	ssize_t (*write)(struct fieldlink_uart *uart, const u8 *bytes, size_t count);
	int (*drain)(struct fieldlink_uart *uart, long timeout);
	void (*discard)(struct fieldlink_uart *uart);
};

/**
 * struct fieldlink_uart - embedded in the driver's data
 * @ops: set by the driver
 * @port_name: set by the driver
 * @keying: set by the driver
 * @mode: what the driver is to set the port to
 * @link: to be put by the driver, once nothing is received any more
 * @card_ops: private
 * @thread: private; transmits, since ports cannot be driven from a timer
 * @wait: private
 * @count: private; while it is not 0, @bytes belongs to @thread
 * @bytes: private
 */
struct fieldlink_uart {
	const struct fieldlink_uart_ops *ops;
	const char *port_name;
	enum fieldlink_keying keying;
	const struct fieldlink_uart_mode *mode;
	struct fieldlink *link;

	struct fieldlink_card_ops card_ops;
	struct task_struct *thread;
	wait_queue_head_t wait;
	size_t count;
	u8 bytes[FIELDLINK_TRANSMIT_MAX];
};

/* Sets @mode and allocates @link. */
int fieldlink_uart_init(struct fieldlink_uart *uart, enum fieldlink_protocol_id id,
			struct device *parent, u32 latency_us);
/* Switches the carrier off and registers the link. The port must be open and set up. */
int fieldlink_uart_start(struct fieldlink_uart *uart);
/* Unregisters the link, breaks off any transmission and leaves the carrier off. */
void fieldlink_uart_stop(struct fieldlink_uart *uart);

#endif
