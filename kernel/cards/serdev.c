// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Modems that are wired to a UART of the board, and described by its firmware. */
#include <linux/gpio/consumer.h>
#include <linux/interrupt.h>
#include <linux/jiffies.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/serdev.h>

#include "kernel/cards/uart.h"
#include "kernel/core/compat.h"

/* Received bytes wait for a work item. */
#define LATENCY_US 10000

struct modem_model {
	/* Whether its strapping can make it an H1 modem. */
	bool dual;
};

struct modem {
	struct fieldlink_uart uart;
	struct serdev_device *serdev;
	/* Each may be NULL. Without rts, the UART's own line is used. */
	struct gpio_desc *rts;
	struct gpio_desc *carrier;
	/* Orders the reports of the carrier. */
	struct mutex carrier_lock;
};

static struct modem *modem_of(struct fieldlink_uart *uart)
{
	return container_of(uart, struct modem, uart);
}

static int port_key(struct fieldlink_uart *uart, bool on)
{
	struct modem *modem = modem_of(uart);

	if (modem->rts) {
		gpiod_set_value_cansleep(modem->rts, on);
		return 0;
	}
	return serdev_device_set_tiocm(modem->serdev, fieldlink_keying_lines(uart->keying, on),
				       fieldlink_keying_lines(uart->keying, !on));
}

static ssize_t port_write(struct fieldlink_uart *uart, const u8 *bytes, size_t count)
{
	return serdev_device_write_buf(modem_of(uart)->serdev, bytes, count);
}

/* Serdev does not say whether the bytes have left, so only the length of the wait tells. */
static int port_drain(struct fieldlink_uart *uart, long timeout)
{
	unsigned long end = jiffies + timeout;

	serdev_device_wait_until_sent(modem_of(uart)->serdev, timeout);
	return time_is_after_jiffies(end) ? 0 : -ETIMEDOUT;
}

static void port_discard(struct fieldlink_uart *uart)
{
	serdev_device_write_flush(modem_of(uart)->serdev);
}

static const struct fieldlink_uart_ops port_ops = {
	.name = "serdev",
	.key = port_key,
	.write = port_write,
	.drain = port_drain,
	.discard = port_discard,
};

/* Serdev passes on no parity or framing flags, which leaves errors to the frame's check. */
static serdev_count_t modem_receive(struct serdev_device *serdev, const u8 *bytes, size_t count)
{
	struct modem *modem = serdev_device_get_drvdata(serdev);

	fieldlink_receive(modem->uart.link, bytes, count, 0, ktime_get_ns());
	return count;
}

static const struct serdev_device_ops modem_ops = {
	.receive_buf = modem_receive,
};

static irqreturn_t report_carrier(int irq, void *context)
{
	struct modem *modem = context;

	mutex_lock(&modem->carrier_lock);
	fieldlink_carrier(modem->uart.link, gpiod_get_value_cansleep(modem->carrier) > 0);
	mutex_unlock(&modem->carrier_lock);
	return IRQ_HANDLED;
}

static int watch_carrier(struct modem *modem)
{
	struct device *dev = &modem->serdev->dev;
	int ret, irq;

	if (!modem->carrier)
		return 0;

	irq = gpiod_to_irq(modem->carrier);
	if (irq < 0)
		return dev_err_probe(dev, irq, "the carrier detect GPIO has no interrupt\n");
	ret = devm_request_threaded_irq(dev, irq, NULL, report_carrier,
					IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING | IRQF_ONESHOT,
					dev_name(dev), modem);
	if (ret)
		return dev_err_probe(dev, ret, "cannot get the carrier detect interrupt\n");

	report_carrier(irq, modem);
	return 0;
}

static int get_gpios(struct modem *modem)
{
	struct device *dev = &modem->serdev->dev;
	struct gpio_desc *reset;

	modem->rts = devm_gpiod_get_optional(dev, "rts", GPIOD_OUT_LOW);
	if (IS_ERR(modem->rts))
		return dev_err_probe(dev, PTR_ERR(modem->rts), "cannot get the RTS GPIO\n");
	modem->carrier = devm_gpiod_get_optional(dev, "cd", GPIOD_IN);
	if (IS_ERR(modem->carrier))
		return dev_err_probe(dev, PTR_ERR(modem->carrier), "cannot get the CD GPIO\n");
	reset = devm_gpiod_get_optional(dev, "reset", GPIOD_OUT_LOW);
	if (IS_ERR(reset))
		return dev_err_probe(dev, PTR_ERR(reset), "cannot get the reset GPIO\n");
	return 0;
}

static int open_port(struct modem *modem)
{
	const struct fieldlink_uart_mode *mode = modem->uart.mode;
	struct serdev_device *serdev = modem->serdev;
	int ret;

	serdev_device_set_drvdata(serdev, modem);
	serdev_device_set_client_ops(serdev, &modem_ops);
	ret = devm_serdev_device_open(&serdev->dev, serdev);
	if (ret)
		return ret;

	serdev_device_set_flow_control(serdev, false);
	serdev_device_set_baudrate(serdev, mode->baud);
	ret = serdev_device_set_parity(serdev,
				       mode->odd_parity ? SERDEV_PARITY_ODD : SERDEV_PARITY_NONE);
	return ret ? dev_err_probe(&serdev->dev, ret, "cannot set the parity\n") : 0;
}

static void put_link(void *link)
{
	fieldlink_put(link);
}

static void stop_uart(void *uart)
{
	fieldlink_uart_stop(uart);
}

/* Managed resources go in reverse: interrupt, link's registration, port, and the link's memory. */
static int modem_probe(struct serdev_device *serdev)
{
	struct device *dev = &serdev->dev;
	const struct modem_model *model = device_get_match_data(dev);
	enum fieldlink_protocol_id protocol = FIELDLINK_PROTOCOL_HART;
	struct modem *modem;
	int ret;

	if (!model)
		return -ENODEV;
	if (model->dual && device_property_read_bool(dev, "ti,fieldbus-mode"))
		protocol = FIELDLINK_PROTOCOL_H1;

	modem = devm_kzalloc(dev, sizeof(*modem), GFP_KERNEL);
	if (!modem)
		return -ENOMEM;
	modem->serdev = serdev;
	modem->uart.ops = &port_ops;
	modem->uart.port_name = dev_name(dev);
	modem->uart.keying = FIELDLINK_KEYING_RTS;
	mutex_init(&modem->carrier_lock);

	ret = get_gpios(modem);
	if (ret)
		return ret;
	/* As an H1 modem, the DAC874xH starts and stops by itself. */
	if (protocol == FIELDLINK_PROTOCOL_H1 && !modem->rts)
		modem->uart.keying = FIELDLINK_KEYING_NONE;

	ret = fieldlink_uart_init(&modem->uart, protocol, dev, LATENCY_US);
	if (!ret)
		ret = devm_add_action_or_reset(dev, put_link, modem->uart.link);
	if (!ret)
		ret = open_port(modem);
	if (!ret)
		ret = fieldlink_uart_start(&modem->uart);
	if (!ret)
		ret = devm_add_action_or_reset(dev, stop_uart, &modem->uart);
	return ret ?: watch_carrier(modem);
}

static const struct modem_model hart_modem = { .dual = false };
static const struct modem_model dac874xh = { .dual = true };

static const struct of_device_id modem_ids[] = {
	{ .compatible = "adi,ad5700", .data = &hart_modem },
	{ .compatible = "maxim,ds8500", .data = &hart_modem },
	{ .compatible = "onnn,a5191hrt", .data = &hart_modem },
	{ .compatible = "ti,dac8740h", .data = &dac874xh },
	{ .compatible = "ti,dac8742h", .data = &dac874xh },
	{},
};
MODULE_DEVICE_TABLE(of, modem_ids);

static struct serdev_device_driver modem_driver = {
	.driver.name = "fieldlink-serdev",
	.driver.of_match_table = modem_ids,
	.probe = modem_probe,
};
module_serdev_device_driver(modem_driver);

MODULE_DESCRIPTION("On-board HART and H1 modems");
MODULE_LICENSE("Dual MIT/GPL");
