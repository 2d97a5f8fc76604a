// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldbusd/hart/serial.h"

#include <linux/major.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>

#include "fieldlink/tty.h"
#include "kernel/cards/keying.h"
#include "util/file.h"

#define ESCAPE 0xff

static int configure(const struct hart_serial *serial)
{
	struct termios settings;

	if (tcgetattr(serial->fd, &settings) < 0)
		return -1;
	cfmakeraw(&settings);
	settings.c_iflag = INPCK | PARMRK;
	settings.c_cflag = CS8 | CLOCAL | CREAD | (serial->pseudo ? 0 : PARENB | PARODD);
	if (!fieldlink_keying_inverted(serial->keying))
		settings.c_cflag |= HUPCL;
	cfsetspeed(&settings, B1200);
	if (tcsetattr(serial->fd, TCSANOW, &settings) < 0)
		return -1;
	return tcflush(serial->fd, TCIOFLUSH);
}

int hart_serial_open(struct hart_serial *serial, const char *path, enum fieldlink_keying keying,
		     struct fs_error *err)
{
	fs_autoclose int fd = fieldlink_tty_open(path, err);
	struct stat status;
	int lines;

	if (fd < 0)
		return fd;
	if (fstat(fd, &status) < 0)
		return fs_fail_errno(err, "%s", path);
	*serial = (struct hart_serial){
		.fd = fd,
		.keying = ioctl(fd, TIOCMGET, &lines) < 0 ? FIELDLINK_KEYING_NONE : keying,
		.pseudo = major(status.st_rdev) == UNIX98_PTY_SLAVE_MAJOR,
	};
	/* Opening has asserted RTS, which jams the loop; leaving a speed of 0 asserts it again. */
	if (hart_serial_key(serial, false) < 0 || configure(serial) < 0 ||
	    hart_serial_key(serial, false) < 0)
		return fs_fail_errno(err, "cannot set %s to 1200 bit/s with odd parity", path);
	/* On a pty the flag would outlive a killed process. */
	if (!serial->pseudo)
		ioctl(fd, TIOCEXCL);
	fs_take_fd(&fd);
	return 0;
}

void hart_serial_close(struct hart_serial *serial)
{
	if (!serial->pseudo) {
		/* Or close() would wait for the bytes. */
		tcflush(serial->fd, TCOFLUSH);
		ioctl(serial->fd, TIOCNXCL);
	}
	hart_serial_key(serial, false);
	fs_close(&serial->fd);
}

int hart_serial_key(const struct hart_serial *serial, bool carrier)
{
	unsigned int on = fieldlink_keying_lines(serial->keying, true);
	unsigned int off = fieldlink_keying_lines(serial->keying, false);

	if ((on && ioctl(serial->fd, carrier ? TIOCMBIS : TIOCMBIC, &on) < 0) ||
	    (off && ioctl(serial->fd, carrier ? TIOCMBIC : TIOCMBIS, &off) < 0))
		return -errno;
	return 0;
}

bool hart_serial_is_sending(const struct hart_serial *serial)
{
	int waiting, status;

	return (!ioctl(serial->fd, TIOCOUTQ, &waiting) && waiting > 0) ||
	       (!ioctl(serial->fd, TIOCSERGETLSR, &status) && !(status & TIOCSER_TEMT));
}

/* PARMRK doubles ff, and puts ff 00 before a character with a parity or framing error. */
bool hart_serial_unescape(struct hart_serial *serial, uint8_t byte, uint16_t *errors)
{
	if ((serial->escape == 0 && byte == ESCAPE) || (serial->escape == 1 && byte == 0)) {
		serial->escape++;
		return false;
	}
	*errors = serial->escape == 2 ? FIELDLINK_ERROR_PARITY : 0;
	serial->escape = 0;
	return true;
}
