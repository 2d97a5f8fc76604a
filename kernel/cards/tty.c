// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The line discipline, which makes a card of any tty with a modem behind it. */
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/tty.h>
#include <linux/tty_ldisc.h>
#include <linux/uaccess.h>

#include "kernel/cards/cards.h"
#include "kernel/cards/uart.h"
#include "kernel/core/compat.h"

/* USB adapters hold bytes back for up to 16 ms, and then they wait for a work item. */
#define LATENCY_US 32000
/* Bytes are never left in the tty's buffer, so any large number does. */
#define RECEIVE_ROOM 65536
#define CHARACTER_FORMAT (CSIZE | PARENB | PARODD)

static unsigned int ldisc = N_DEVELOPMENT;
module_param(ldisc, uint, 0444);
MODULE_PARM_DESC(ldisc, "Number of the line discipline (default 29)");

/**
 * struct tty_card - a tty with the line discipline
 * @uart: valid once @attached
 * @tty: the tty layer keeps it, and runs no other operation beside open and close
 * @attach_lock: lets one ioctl attach
 * @attached: set once
 * @stopped: set once, under the tty's lock or when no file is left
 */
struct tty_card {
	struct fieldlink_uart uart;
	struct tty_struct *tty;
	struct mutex attach_lock; /* see above */
	bool attached;
	bool stopped;
};

static struct tty_struct *tty_of(struct fieldlink_uart *uart)
{
	return container_of(uart, struct tty_card, uart)->tty;
}

static int port_key(struct fieldlink_uart *uart, bool on)
{
	struct tty_struct *tty = tty_of(uart);
	int ret = tty->ops->tiocmset(tty, fieldlink_keying_lines(uart->keying, on),
				     fieldlink_keying_lines(uart->keying, !on));

	return min(ret, 0);
}

static ssize_t port_write(struct fieldlink_uart *uart, const u8 *bytes, size_t count)
{
	struct tty_struct *tty = tty_of(uart);

	return tty->ops->write(tty, bytes, count);
}

static int port_drain(struct fieldlink_uart *uart, long timeout)
{
	tty_wait_until_sent(tty_of(uart), timeout);
	return tty_chars_in_buffer(tty_of(uart)) ? -ETIMEDOUT : 0;
}

static void port_discard(struct fieldlink_uart *uart)
{
	tty_driver_flush_buffer(tty_of(uart));
}

static const struct fieldlink_uart_ops port_ops = {
	.name = "tty",
	.has_node = true,
	.key = port_key,
	.write = port_write,
	.drain = port_drain,
	.discard = port_discard,
};

static int set_up_port(struct fieldlink_uart *uart)
{
	const struct fieldlink_uart_mode *mode = uart->mode;
	struct tty_struct *tty = tty_of(uart);
	struct ktermios termios;
	u32 baud;

	down_read(&tty->termios_rwsem);
	termios = tty->termios;
	up_read(&tty->termios_rwsem);

	/* Without INPCK, drivers do not flag parity and framing errors. */
	termios.c_iflag = INPCK;
	termios.c_oflag = 0;
	termios.c_lflag = 0;
	termios.c_cflag = CS8 | CREAD | CLOCAL | (mode->odd_parity ? PARENB | PARODD : 0);
	if (!fieldlink_keying_inverted(uart->keying))
		termios.c_cflag |= HUPCL;
	tty_termios_encode_baud_rate(&termios, mode->baud, mode->baud);
	tty_set_termios(tty, &termios);
	/* Noise that the last discipline took for XOFF would hold back every frame. */
	start_tty(tty);

	/* A driver clears what its port cannot do. A pty has no parity, and needs none. */
	if (tty->driver->type != TTY_DRIVER_TYPE_PTY &&
	    ((tty->termios.c_cflag ^ termios.c_cflag) & CHARACTER_FORMAT))
		return -ERANGE;
	/* The far end tolerates 2%. */
	baud = tty_get_baud_rate(tty);
	return max(baud, mode->baud) - min(baud, mode->baud) <= mode->baud / 50 ? 0 : -ERANGE;
}

/* The USB serial core has the operation even where its driver has not. */
static bool has_modem_lines(struct tty_struct *tty)
{
	return tty->ops->tiocmset && tty->ops->tiocmset(tty, 0, 0) != -ENOTTY;
}

static int attach(struct tty_card *card, struct fieldlink_attach *request)
{
	struct fieldlink_uart *uart = &card->uart;
	struct tty_struct *tty = card->tty;
	int ret;

	if (card->attached)
		return -EBUSY;

	uart->ops = &port_ops;
	uart->port_name = tty_name(tty);
	uart->keying = has_modem_lines(tty) ? request->keying : FIELDLINK_KEYING_NONE;
	/* Not the tty's own device, which some drivers remove before they hang up. */
	ret = fieldlink_uart_init(uart, request->protocol, tty->dev ? tty->dev->parent : NULL,
				  LATENCY_US);
	if (ret)
		return ret;

	ret = set_up_port(uart);
	if (!ret)
		ret = fieldlink_uart_start(uart);
	if (ret) {
		fieldlink_put(uart->link);
		return ret;
	}

	/* Each open() of a port asserts RTS. */
	set_bit(TTY_EXCLUSIVE, &tty->flags);
	fieldlink_get_info(uart->link, &request->info);
	/* Pairs with the acquire in ldisc_receive(). */
	smp_store_release(&card->attached, true);
	return 0;
}

static int attach_ioctl(struct tty_card *card, void __user *argument)
{
	struct fieldlink_attach request;
	int ret;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (copy_from_user(&request, argument, sizeof(request)))
		return -EFAULT;
	if (request.flags || request.keying > FIELDLINK_KEYING_NONE ||
	    memchr_inv(request.reserved, 0, sizeof(request.reserved)))
		return -EINVAL;

	mutex_lock(&card->attach_lock);
	ret = attach(card, &request);
	mutex_unlock(&card->attach_lock);
	if (ret)
		return ret;
	return copy_to_user(argument, &request, sizeof(request)) ? -EFAULT : 0;
}

static int ldisc_ioctl(struct tty_struct *tty, unsigned int command, unsigned long argument)
{
	switch (command) {
	case FIELDLINK_IOC_ATTACH:
		return attach_ioctl(tty->disc_data, (void __user *)argument);
	case TCGETS:
#ifdef TCGETS2
	case TCGETS2:
#endif
		/* The port's settings may be looked at, but they are the link's to change. */
		return tty_mode_ioctl(tty, command, argument);
	default:
		return -ENOIOCTLCMD;
	}
}

static u16 errors_of(tty_flag_t flag)
{
	switch (flag) {
	case TTY_NORMAL:
		return 0;
	case TTY_PARITY:
		return FIELDLINK_ERROR_PARITY;
	case TTY_OVERRUN:
		return FIELDLINK_ERROR_OVERRUN;
	default:
		return FIELDLINK_ERROR_FRAMING;
	}
}

static void ldisc_receive(struct tty_struct *tty, const u8 *bytes, const tty_flag_t *flags,
			  tty_count_t count)
{
	struct tty_card *card = tty->disc_data;
	u64 now_ns = ktime_get_ns();
	tty_count_t end;

	/* Pairs with the release in attach(). */
	if (!smp_load_acquire(&card->attached))
		return;

	for (tty_count_t start = 0; start < count; start = end) {
		end = flags ? start + 1 : count;
		while (end < count && flags[end] == flags[start])
			end++;
		fieldlink_receive(card->uart.link, bytes + start, end - start,
				  flags ? errors_of(flags[start]) : 0, now_ns);
	}
}

/* Lets the process that holds the tty open wait for its removal. */
static __poll_t ldisc_poll(struct tty_struct *tty, struct file *file, poll_table *table)
{
	poll_wait(file, &tty->read_wait, table);
	return tty_hung_up_p(file) ? EPOLLHUP : 0;
}

static int ldisc_open(struct tty_struct *tty)
{
	struct tty_card *card;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	/* The master side of a pty has no settings of its own. */
	if (!tty->ops->write ||
	    (tty->driver->type == TTY_DRIVER_TYPE_PTY && tty->driver->subtype == PTY_TYPE_MASTER))
		return -EOPNOTSUPP;

	card = kzalloc(sizeof(*card), GFP_KERNEL);
	if (!card)
		return -ENOMEM;
	card->tty = tty;
	mutex_init(&card->attach_lock);
	tty->disc_data = card;
	tty->receive_room = RECEIVE_ROOM;
	return 0;
}

static void stop(struct tty_card *card)
{
	if (card->attached && !card->stopped) {
		card->stopped = true;
		fieldlink_uart_stop(&card->uart);
	}
}

/*
 * The last close() shuts the port down before it closes the discipline, and then the lines can no
 * longer be switched. This is the one call that comes before.
 */
static void ldisc_flush(struct tty_struct *tty)
{
	if (tty->closing)
		stop(tty->disc_data);
}

/* A hang-up comes here too, while the port is still up. */
static void ldisc_close(struct tty_struct *tty)
{
	struct tty_card *card = tty->disc_data;

	stop(card);
	if (card->attached) {
		fieldlink_put(card->uart.link);
		clear_bit(TTY_EXCLUSIVE, &tty->flags);
	}
	mutex_destroy(&card->attach_lock);
	tty->disc_data = NULL;
	kfree(card);
}

static struct tty_ldisc_ops ldisc_ops = {
	.owner = THIS_MODULE,
	.name = "fieldlink",
	.open = ldisc_open,
	.close = ldisc_close,
	.flush_buffer = ldisc_flush,
	.ioctl = ldisc_ioctl,
	.poll = ldisc_poll,
	.receive_buf = ldisc_receive,
};

int __init fieldlink_tty_init(void)
{
	int ret;

	ldisc_ops.num = ldisc;
	ret = ldisc == N_TTY ? -EINVAL : tty_register_ldisc(&ldisc_ops);
	if (ret)
		pr_err("fieldlink: cannot be line discipline %u: error %d\n", ldisc, ret);
	return ret;
}

void fieldlink_tty_exit(void)
{
	tty_unregister_ldisc(&ldisc_ops);
}

MODULE_ALIAS_LDISC(N_DEVELOPMENT);
