// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/sched.h>

#include "kernel/cards/uart.h"

/* A UART starts on the next tick of its bit clock, and an adapter on the next USB frame. */
#define START_DELAY_BITS 2
/* How long a port may take no bytes, or go on sending after its time, before it is given up. */
#define STALL_MS 500
/* How long the carrier may stay on after another program has opened the port. */
#define REKEY_MS 1000

static int key(struct fieldlink_uart *uart, bool on)
{
	return uart->keying == FIELDLINK_KEYING_NONE ? 0 : uart->ops->key(uart, on);
}

static int sleep_until(u64 time_ns)
{
	ktime_t expires = ns_to_ktime(time_ns);
	int ret = 0;

	while (!ret && ktime_get_ns() < time_ns) {
		set_current_state(TASK_IDLE);
		if (kthread_should_stop())
			ret = -ESHUTDOWN;
		else
			schedule_hrtimeout(&expires, HRTIMER_MODE_ABS);
	}
	__set_current_state(TASK_RUNNING);
	return ret;
}

/* Hands the bytes to the port, and works out when the last of them leaves the bus. */
static int write_bytes(struct fieldlink_uart *uart, size_t count, u64 *end_ns)
{
	const struct fieldlink_uart_mode *mode = uart->mode;
	size_t chunk = mode->fifo_bytes ?: count;
	size_t done = 0;

	*end_ns = ktime_get_ns();
	for (;;) {
		ssize_t taken =
			uart->ops->write(uart, uart->bytes + done, min(chunk, count - done));
		u64 now_ns = ktime_get_ns();
		u64 next_ns = now_ns + mode->byte_ns;

		if (taken < 0)
			return taken;
		if (taken)
			*end_ns = max(*end_ns, now_ns) + (u64)taken * mode->byte_ns;
		else if (now_ns > *end_ns + STALL_MS * NSEC_PER_MSEC)
			return -ETIMEDOUT;

		done += taken;
		if (done == count)
			return 0;

		/* The modem's FIFO is topped up whenever it is half empty. */
		if (mode->fifo_bytes) {
			chunk = DIV_ROUND_UP(mode->fifo_bytes, 2);
			next_ns = max(next_ns,
				      *end_ns - (u64)(mode->fifo_bytes - chunk) * mode->byte_ns);
		}
		if (sleep_until(next_ns))
			return -ESHUTDOWN;
	}
}

/*
 * Neither the clock nor the port alone can say when to drop the carrier. Serial drivers poll for an
 * empty transmitter in jiffies, which is too late, and some adapters report it with bytes still
 * inside. So sleep for the frame's time, and only then ask the port, which as a rule agrees at
 * once.
 */
static int send_frame(struct fieldlink_uart *uart, size_t count)
{
	const struct fieldlink_uart_mode *mode = uart->mode;
	u64 end_ns;
	int ret;

	ret = sleep_until(ktime_get_ns() + (u64)mode->lead_us * NSEC_PER_USEC);
	if (!ret)
		ret = write_bytes(uart, count, &end_ns);
	if (!ret)
		ret = sleep_until(end_ns + START_DELAY_BITS * (NSEC_PER_SEC / mode->baud));
	if (!ret)
		ret = uart->ops->drain(uart, msecs_to_jiffies(STALL_MS));
	if (!ret)
		ret = sleep_until(ktime_get_ns() + (u64)mode->tail_us * NSEC_PER_USEC);
	if (ret)
		uart->ops->discard(uart);
	return ret;
}

/* Each open() of a port asserts its lines, and nobody is told. So they are reset while it idles. */
static void wait_for_work(struct fieldlink_uart *uart)
{
	long timeout = uart->ops->has_node ? msecs_to_jiffies(REKEY_MS) : MAX_SCHEDULE_TIMEOUT;

	while (!wait_event_idle_timeout(uart->wait, READ_ONCE(uart->count) || kthread_should_stop(),
					timeout))
		key(uart, false);
}

static int transmit_thread(void *context)
{
	struct fieldlink_uart *uart = context;

	for (;;) {
		size_t count;
		int ret;

		wait_for_work(uart);
		if (kthread_should_stop())
			return 0;
		/* Pairs with the release in uart_transmit(). */
		count = smp_load_acquire(&uart->count);

		ret = key(uart, true);
		if (!ret)
			ret = send_frame(uart, count);
		if (key(uart, false)) {
			ret = -EIO;
			if (fieldlink_keying_inverted(uart->keying))
				pr_err_ratelimited(
					"fieldlink: %s: the carrier may still be on; attach the port again\n",
					uart->port_name);
		}

		/* The link's lock orders this before the next uart_transmit(). */
		WRITE_ONCE(uart->count, 0);
		fieldlink_transmitted(uart->link,
				      ret ? FIELDLINK_STATUS_CARD_ERROR : FIELDLINK_STATUS_OK);
	}
}

static void uart_transmit(void *context, const u8 *bytes, size_t count)
{
	struct fieldlink_uart *uart = context;

	if (WARN_ON_ONCE(READ_ONCE(uart->count)))
		return;
	memcpy(uart->bytes, bytes, count);
	/* Hands the bytes to the thread. */
	smp_store_release(&uart->count, count);
	wake_up(&uart->wait);
}

static int uart_fill(void *context, struct sk_buff *skb)
{
	struct fieldlink_uart *uart = context;

	if (nla_put_string(skb, FIELDLINK_A_PARENT, uart->port_name))
		return -EMSGSIZE;
	return nla_put_u32(skb, FIELDLINK_A_KEYING, uart->keying);
}

int fieldlink_uart_init(struct fieldlink_uart *uart, enum fieldlink_protocol_id id,
			struct device *parent, u32 latency_us)
{
	const struct fieldlink_protocol *protocol = fieldlink_find_protocol(id);
	struct fieldlink_card card = {
		.ops = &uart->card_ops,
		.context = uart,
		.parent = parent,
		.coding = FIELDLINK_CODING_UART,
		.latency_us = latency_us,
	};

	if (!protocol || !protocol->uart.baud)
		return -EPROTONOSUPPORT;

	uart->mode = &protocol->uart;
	uart->card_ops.name = uart->ops->name;
	uart->card_ops.transmit = uart_transmit;
	uart->card_ops.fill = uart_fill;
	init_waitqueue_head(&uart->wait);
	card.byte_ns = uart->mode->byte_ns;
	uart->link = fieldlink_alloc(id, &card);
	return PTR_ERR_OR_ZERO(uart->link);
}
EXPORT_SYMBOL_GPL(fieldlink_uart_init);

int fieldlink_uart_start(struct fieldlink_uart *uart)
{
	/* Opening a port asserts RTS, and a modem with its carrier on jams the loop. */
	int ret = key(uart, false);

	if (ret)
		return ret;

	uart->thread = kthread_run(transmit_thread, uart, "fieldlink/%s", uart->port_name);
	if (IS_ERR(uart->thread))
		return PTR_ERR(uart->thread);
	sched_set_fifo(uart->thread);

	ret = fieldlink_register(uart->link);
	if (ret)
		kthread_stop(uart->thread);
	return ret;
}
EXPORT_SYMBOL_GPL(fieldlink_uart_start);

void fieldlink_uart_stop(struct fieldlink_uart *uart)
{
	fieldlink_unregister(uart->link);
	kthread_stop(uart->thread);
	/* Whoever opened the port in order to detach it has asserted RTS. */
	key(uart, false);
}
EXPORT_SYMBOL_GPL(fieldlink_uart_stop);
