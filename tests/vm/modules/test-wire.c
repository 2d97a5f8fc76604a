// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * For tests only: two UARTs on one wire, which take their time as QEMU's do not. They are ports of
 * the serial core, so everything above the hardware is the kernel's own. wires.asl lists the wires.
 *
 * Wire N has the near port ttyWIRE(2N), or a serdev device in its place, and the far port
 * ttyWIRE(2N+1). Its GPIO 0 is an output, and GPIO 1 is high while the far port sends. The files
 * in debugfs, below test-wire/N, concern the near port:
 *
 *	log	lines of "NANOSECONDS EVENT VALUE"; writing to it empties it
 *	echo	the port hears itself
 *	usb	it delivers every 16 ms, starts 1 ms late, and claims to be empty while it sends
 *	fifo	it delivers 16 characters at a time, or after 32 idle bit times, as a PL011 does
 *	stuck	it takes nothing to send
 *	plain	it cannot do parity
 *	spoil	if not 0, the received character of that number gets a parity error
 */
#include <linux/debugfs.h>
#include <linux/gpio/driver.h>
#include <linux/hrtimer.h>
#include <linux/kfifo.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/seq_file.h>
#include <linux/serial_core.h>
#include <linux/tty_flip.h>

#include "compat.h"

#define WIRES 4
#define LOG_SIZE 16384
#define UART_FIFO 16
#define FIFO_TIMEOUT_BITS 32
#define USB_FIFO 256
#define USB_START_NS NSEC_PER_MSEC
#define USB_BATCH_NS (16 * NSEC_PER_MSEC)
#define GPIO_CARRIER 1

struct wire;

/* The port's lock guards @fifo to @character. */
struct end {
	struct uart_port port;
	struct wire *wire;
	struct hrtimer timer;
	DECLARE_KFIFO(fifo, u8, USB_FIFO);
	u32 bit_ns;
	u32 bits;
	bool running;
	bool shifting;
	u8 character;
	/* Under the wire's lock. */
	bool open;
};

struct event {
	u64 time_ns;
	const char *name;
	unsigned int value;
};

struct wire {
	struct end near, far;
	struct gpio_chip gpio;
	struct hrtimer batch_timer;
	struct dentry *folder;
	bool echo, usb, fifo, stuck, plain;

	/* Guards the rest, and the filling of both ports' receive buffers. Inside a port's lock. */
	spinlock_t lock;
	u32 spoil;
	unsigned int held;
	size_t logged;
	struct event log[LOG_SIZE];
};

static const char far_event[] = "far";
static struct dentry *debug_root;

static struct uart_driver wire_uart = {
	.owner = THIS_MODULE,
	.driver_name = "test-wire",
	.dev_name = "ttyWIRE",
	.nr = 2 * WIRES,
};

static struct end *end_of(struct uart_port *port)
{
	return container_of(port, struct end, port);
}

static bool is_near(const struct end *end)
{
	return end == &end->wire->near;
}

static bool is_usb(const struct end *end)
{
	return is_near(end) && end->wire->usb;
}

static void note(struct wire *wire, u64 time_ns, const char *name, unsigned int value)
{
	unsigned long flags;

	spin_lock_irqsave(&wire->lock, flags);
	/* Only the last of the far port's events in a row is kept, or bursts would fill the log. */
	if (name == far_event && wire->logged && wire->log[wire->logged - 1].name == far_event)
		wire->logged--;
	if (wire->logged < LOG_SIZE)
		wire->log[wire->logged++] = (struct event){ time_ns, name, value };
	spin_unlock_irqrestore(&wire->lock, flags);
}

static u64 next_multiple(u64 time_ns, u32 period_ns)
{
	return (div_u64(time_ns, period_ns) + 1) * period_ns;
}

static void hear(struct end *end, u8 character)
{
	struct wire *wire = end->wire;
	bool spoilt;

	spin_lock(&wire->lock);
	if (end->open) {
		spoilt = is_near(end) && wire->spoil && !--wire->spoil;
		tty_insert_flip_char(&end->port.state->port, character,
				     spoilt ? TTY_PARITY : TTY_NORMAL);
		if (is_near(end) && wire->fifo && ++wire->held % UART_FIFO)
			hrtimer_start(&wire->batch_timer, (u64)FIFO_TIMEOUT_BITS * end->bit_ns,
				      HRTIMER_MODE_REL);
		else if (!is_usb(end))
			tty_flip_buffer_push(&end->port.state->port);
		else if (!hrtimer_is_queued(&wire->batch_timer))
			hrtimer_start(&wire->batch_timer,
				      next_multiple(ktime_get_ns(), USB_BATCH_NS),
				      HRTIMER_MODE_ABS);
	}
	spin_unlock(&wire->lock);
}

static enum hrtimer_restart deliver_batch(struct hrtimer *timer)
{
	struct wire *wire = container_of(timer, struct wire, batch_timer);
	unsigned long flags;

	spin_lock_irqsave(&wire->lock, flags);
	wire->held = 0;
	if (wire->near.open)
		tty_flip_buffer_push(&wire->near.port.state->port);
	spin_unlock_irqrestore(&wire->lock, flags);
	return HRTIMER_NORESTART;
}

static bool take_character(struct uart_port *port, u8 *character)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 10, 0)
	struct circ_buf *xmit = &port->state->xmit;

	if (!xmit->buf || uart_circ_empty(xmit))
		return false;
	*character = xmit->buf[xmit->tail];
	xmit->tail = (xmit->tail + 1) % UART_XMIT_SIZE;
	return true;
#else
	return uart_fifo_get(port, character);
#endif
}

static void fill_fifo(struct end *end)
{
	u8 character;

	if (is_near(end) && end->wire->stuck)
		return;
	while (kfifo_len(&end->fifo) < (is_usb(end) ? USB_FIFO : UART_FIFO) &&
	       take_character(&end->port, &character))
		kfifo_put(&end->fifo, character);
}

/* Runs at each boundary between characters. Its times are those of the ideal bit clock. */
static enum hrtimer_restart shift(struct hrtimer *timer)
{
	struct end *end = container_of(timer, struct end, timer);
	u64 now_ns = hrtimer_get_expires_ns(timer);
	struct wire *wire = end->wire;
	bool was_shifting, shifting;
	unsigned long flags;

	spin_lock_irqsave(&end->port.lock, flags);
	was_shifting = end->shifting;
	if (was_shifting) {
		hear(is_near(end) ? &wire->far : &wire->near, end->character);
		if (is_near(end) && wire->echo)
			hear(end, end->character);
	}

	fill_fifo(end);
	shifting = kfifo_get(&end->fifo, &end->character);
	end->running = shifting;
	WRITE_ONCE(end->shifting, shifting);
	if (shifting != was_shifting)
		note(wire, now_ns, is_near(end) ? "near" : far_event, shifting);
	if (shifting)
		hrtimer_start(timer, now_ns + (u64)end->bits * end->bit_ns, HRTIMER_MODE_ABS);
	else
		uart_write_wakeup(&end->port);
	spin_unlock_irqrestore(&end->port.lock, flags);

	if (shifting != was_shifting && !is_near(end))
		generic_handle_domain_irq_safe(wire->gpio.irq.domain, GPIO_CARRIER);
	return HRTIMER_NORESTART;
}

static void wire_start_tx(struct uart_port *port)
{
	struct end *end = end_of(port);
	u64 now_ns = ktime_get_ns();

	fill_fifo(end);
	if (end->running || kfifo_is_empty(&end->fifo))
		return;
	end->running = true;
	hrtimer_start(&end->timer,
		      is_usb(end) ? now_ns + USB_START_NS : next_multiple(now_ns, end->bit_ns),
		      HRTIMER_MODE_ABS);
}

static unsigned int wire_tx_empty(struct uart_port *port)
{
	return is_usb(end_of(port)) || !READ_ONCE(end_of(port)->running) ? TIOCSER_TEMT : 0;
}

static void wire_set_mctrl(struct uart_port *port, unsigned int lines)
{
	if (is_near(end_of(port)))
		note(end_of(port)->wire, ktime_get_ns(), "lines", lines & (TIOCM_RTS | TIOCM_DTR));
}

static unsigned int wire_get_mctrl(struct uart_port *port)
{
	return TIOCM_CTS | TIOCM_DSR | TIOCM_CAR;
}

static void wire_set_termios(struct uart_port *port, struct ktermios *termios,
			     const struct ktermios *old)
{
	unsigned int baud = uart_get_baud_rate(port, termios, old, 300, 115200);
	struct end *end = end_of(port);
	unsigned long flags;

	if (is_near(end) && end->wire->plain)
		termios->c_cflag &= ~PARENB;
	spin_lock_irqsave(&port->lock, flags);
	end->bit_ns = DIV_ROUND_CLOSEST(NSEC_PER_SEC, baud);
	end->bits = tty_get_frame_size(termios->c_cflag);
	uart_update_timeout(port, termios->c_cflag, baud);
	spin_unlock_irqrestore(&port->lock, flags);
	if (is_near(end))
		note(end->wire, ktime_get_ns(), "cflag", termios->c_cflag);
}

static void set_open(struct end *end, bool open)
{
	spin_lock_irq(&end->wire->lock);
	end->open = open;
	spin_unlock_irq(&end->wire->lock);
}

static int wire_startup(struct uart_port *port)
{
	set_open(end_of(port), true);
	return 0;
}

static void wire_shutdown(struct uart_port *port)
{
	struct end *end = end_of(port);

	set_open(end, false);
	hrtimer_cancel(&end->timer);
	spin_lock_irq(&port->lock);
	kfifo_reset(&end->fifo);
	end->running = false;
	WRITE_ONCE(end->shifting, false);
	spin_unlock_irq(&port->lock);
}

static void wire_do_nothing(struct uart_port *port)
{
}

static const struct uart_ops wire_ops = {
	.tx_empty = wire_tx_empty,
	.set_mctrl = wire_set_mctrl,
	.get_mctrl = wire_get_mctrl,
	.start_tx = wire_start_tx,
	.stop_tx = wire_do_nothing,
	.stop_rx = wire_do_nothing,
	.startup = wire_startup,
	.shutdown = wire_shutdown,
	.set_termios = wire_set_termios,
};

static int gpio_get(struct gpio_chip *chip, unsigned int offset)
{
	struct wire *wire = gpiochip_get_data(chip);

	return offset == GPIO_CARRIER && READ_ONCE(wire->far.shifting);
}

static void gpio_set(struct gpio_chip *chip, unsigned int offset, int value)
{
	note(gpiochip_get_data(chip), ktime_get_ns(), "gpio", !!value);
}

static int gpio_input(struct gpio_chip *chip, unsigned int offset)
{
	return offset == GPIO_CARRIER ? 0 : -EINVAL;
}

static int gpio_output(struct gpio_chip *chip, unsigned int offset, int value)
{
	gpio_set(chip, offset, value);
	return offset == GPIO_CARRIER ? -EINVAL : 0;
}

static void gpio_mask(struct irq_data *data)
{
}

static int gpio_set_type(struct irq_data *data, unsigned int type)
{
	return type == IRQ_TYPE_EDGE_BOTH ? 0 : -EINVAL;
}

static const struct irq_chip gpio_irq_chip = {
	.name = "test-wire",
	.irq_mask = gpio_mask,
	.irq_unmask = gpio_mask,
	.irq_set_type = gpio_set_type,
	.flags = IRQCHIP_IMMUTABLE,
	GPIOCHIP_IRQ_RESOURCE_HELPERS,
};

static int add_gpios(struct device *dev, struct wire *wire)
{
	wire->gpio = (struct gpio_chip){
		.label = "test-wire",
		.parent = dev,
		.owner = THIS_MODULE,
		.base = -1,
		.ngpio = 2,
		.get = gpio_get,
		.set = gpio_set,
		.direction_input = gpio_input,
		.direction_output = gpio_output,
		.irq.handler = handle_simple_irq,
	};
	gpio_irq_chip_set_chip(&wire->gpio.irq, &gpio_irq_chip);
	return devm_gpiochip_add_data(dev, &wire->gpio, wire);
}

static int show_log(struct seq_file *out, void *unused)
{
	struct wire *wire = out->private;

	for (size_t i = 0; i < READ_ONCE(wire->logged); i++)
		seq_printf(out, "%llu %s %u\n", wire->log[i].time_ns, wire->log[i].name,
			   wire->log[i].value);
	return 0;
}

static int open_log(struct inode *inode, struct file *file)
{
	return single_open(file, show_log, inode->i_private);
}

static ssize_t clear_log(struct file *file, const char __user *text, size_t size, loff_t *offset)
{
	struct wire *wire = file_inode(file)->i_private;

	spin_lock_irq(&wire->lock);
	wire->logged = 0;
	spin_unlock_irq(&wire->lock);
	return size;
}

static const struct file_operations log_ops = {
	.owner = THIS_MODULE,
	.open = open_log,
	.read = seq_read,
	.write = clear_log,
	.release = single_release,
};

static void remove_end(void *context)
{
	struct end *end = context;

	uart_remove_one_port(&wire_uart, &end->port);
	hrtimer_cancel(&end->timer);
}

static int add_end(struct device *dev, struct wire *wire, struct end *end, unsigned int line)
{
	end->wire = wire;
	end->bit_ns = NSEC_PER_SEC / 9600;
	INIT_KFIFO(end->fifo);
	hrtimer_setup(&end->timer, shift, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	end->port.dev = dev;
	end->port.line = line;
	end->port.ops = &wire_ops;
	end->port.type = PORT_16550A;
	end->port.fifosize = UART_FIFO;
	return uart_add_one_port(&wire_uart, &end->port) ?:
		       devm_add_action_or_reset(dev, remove_end, end);
}

static void free_wire(void *context)
{
	struct wire *wire = context;

	debugfs_remove(wire->folder);
	hrtimer_cancel(&wire->batch_timer);
	kvfree(wire);
}

static int wire_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct wire *wire;
	char name[12];
	u32 index;
	int ret;

	if (device_property_read_u32(dev, "index", &index) || index >= WIRES)
		return -EINVAL;
	wire = kvzalloc(sizeof(*wire), GFP_KERNEL);
	if (!wire)
		return -ENOMEM;
	spin_lock_init(&wire->lock);
	hrtimer_setup(&wire->batch_timer, deliver_batch, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);

	snprintf(name, sizeof(name), "%u", index);
	wire->folder = debugfs_create_dir(name, debug_root);
	debugfs_create_file("log", 0600, wire->folder, wire, &log_ops);
	debugfs_create_bool("echo", 0600, wire->folder, &wire->echo);
	debugfs_create_bool("usb", 0600, wire->folder, &wire->usb);
	debugfs_create_bool("fifo", 0600, wire->folder, &wire->fifo);
	debugfs_create_bool("stuck", 0600, wire->folder, &wire->stuck);
	debugfs_create_bool("plain", 0600, wire->folder, &wire->plain);
	debugfs_create_u32("spoil", 0600, wire->folder, &wire->spoil);

	/* The port that comes first gets the serdev device, if the firmware names one. */
	ret = devm_add_action_or_reset(dev, free_wire, wire) ?: add_gpios(dev, wire);
	return ret						  ?:
		       add_end(dev, wire, &wire->near, 2 * index) ?:
		       add_end(dev, wire, &wire->far, 2 * index + 1);
}

static const struct of_device_id wire_ids[] = {
	{ .compatible = "fieldstack,test-wire" },
	{},
};

static struct platform_driver wire_driver = {
	.driver.name = "test-wire",
	.driver.of_match_table = wire_ids,
	.probe = wire_probe,
};

/* There is no way out: the firmware's serdev devices could not be enumerated a second time. */
static int __init wire_init(void)
{
	int ret = uart_register_driver(&wire_uart);

	if (ret)
		return ret;
	debug_root = debugfs_create_dir("test-wire", NULL);
	ret = platform_driver_register(&wire_driver);
	if (ret) {
		debugfs_remove(debug_root);
		uart_unregister_driver(&wire_uart);
	}
	return ret;
}
module_init(wire_init);

MODULE_DESCRIPTION("Paced UARTs for the tests of fieldlink");
MODULE_LICENSE("Dual MIT/GPL");
