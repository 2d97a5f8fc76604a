// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldlink/tty.h"

#include <fcntl.h>
#include <linux/serial.h>
#include <linux/tty.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

#include "fieldlink/device.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/parse.h"

#define OPEN_FLAGS (O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)
#define LOCKS_MAX (4 << 20)

const char *const fieldlink_keying_names[] = {
	[FIELDLINK_KEYING_RTS] = "rts",
	[FIELDLINK_KEYING_RTS_INVERTED] = "rts-inverted",
	[FIELDLINK_KEYING_DTR] = "dtr",
	[FIELDLINK_KEYING_DTR_INVERTED] = "dtr-inverted",
	[FIELDLINK_KEYING_RTS_DTR] = "rts-dtr",
	[FIELDLINK_KEYING_NONE] = "none",
	NULL,
};

static int fail_in_use(const char *path, struct fs_error *err)
{
	return fs_fail(
		err, -EBUSY,
		"%s is in use; check for another fieldbusd, 'fieldctl link attach', ModemManager or a terminal program",
		path);
}

static int fail_to_open(const char *path, struct fs_error *err)
{
	if (errno == ENOENT || errno == ENODEV || errno == ENXIO)
		return fs_fail(
			err, -ENOENT,
			"%s does not exist; check the name, and that the modem is plugged in",
			path);
	if (errno == EACCES || errno == EPERM)
		return fs_fail(
			err, -EACCES,
			"no permission to open %s; check that you are in its group, as a rule dialout",
			path);
	return errno == EBUSY ? fail_in_use(path, err) : fs_fail_errno(err, "cannot open %s", path);
}

/* Asks without opening the port, which would assert RTS and so jam the holder's loop. */
static bool is_locked(const char *path)
{
	fs_autofree char *locks = NULL, *inode = NULL;
	struct stat status;

	if (stat(path, &status) < 0 ||
	    fs_read_text_file("/proc/locks", LOCKS_MAX, &locks, NULL) < 0)
		return false;
	inode = fs_format(" %02x:%02x:%ju ", major(status.st_dev), minor(status.st_dev),
			  (uintmax_t)status.st_ino);
	return S_ISCHR(status.st_mode) && strstr(locks, inode);
}

/* FTDI adapters otherwise hold received bytes back for 16 ms, which is most of HOLD. */
static void ask_for_low_latency(int fd)
{
	struct serial_struct serial;

	if (ioctl(fd, TIOCGSERIAL, &serial) == 0 && !(serial.flags & ASYNC_LOW_LATENCY)) {
		serial.flags |= ASYNC_LOW_LATENCY;
		ioctl(fd, TIOCSSERIAL, &serial);
	}
}

/* A fresh port echoes what it hears, and stops sending at what looks like XOFF. */
static void silence(int fd)
{
	struct termios settings;

	if (tcgetattr(fd, &settings) == 0) {
		settings.c_iflag = 0;
		settings.c_lflag = 0;
		tcsetattr(fd, TCSANOW, &settings);
	}
	tcflush(fd, TCIOFLUSH);
}

int fieldlink_tty_open(const char *path, struct fs_error *err)
{
	int discipline, exclusive = 0;
	fs_autoclose int fd = -1;

	if (!faccessat(AT_FDCWD, path, R_OK | W_OK, AT_EACCESS) && is_locked(path))
		return fail_in_use(path, err);
	fd = open(path, OPEN_FLAGS);
	if (fd < 0)
		return fail_to_open(path, err);
	if (ioctl(fd, TIOCGETD, &discipline) < 0)
		return fs_fail(err, -EINVAL, "%s is not a serial port", path);
	/* Root may open a port that another program has made exclusive. */
	ioctl(fd, TIOCGEXCL, &exclusive);
	if (exclusive || discipline != N_TTY || flock(fd, LOCK_EX | LOCK_NB) < 0)
		return fail_in_use(path, err);
	silence(fd);
	ask_for_low_latency(fd);
	return fs_take_fd(&fd);
}

/* The module's number is a parameter. Without the module, asking for the default may load it. */
static int discipline_number(void)
{
	fs_autofree char *text = NULL;
	int64_t number = N_DEVELOPMENT;

	if (!fs_read_text_file("/sys/module/fieldlink/parameters/ldisc", 64, &text, NULL)) {
		text[strcspn(text, "\n")] = '\0';
		fs_parse_int(text, 1, INT8_MAX, &number, NULL);
	}
	return (int)number;
}

static int fail_to_attach(int number, const char *path, struct fs_error *err)
{
	switch (number) {
	case EINVAL:
	case ENOTTY:
		return fieldlink_fail_unloaded(err);
	case EPERM:
		return fs_fail(err, -EACCES,
			       "no permission to attach %s; that takes root or CAP_NET_ADMIN",
			       path);
	case ERANGE:
		return fs_fail(err, -ENOTSUP, "%s cannot run at the modem's bit rate and parity",
			       path);
	case EIO:
		return fs_fail(err, -EIO, "%s does not respond; check that there is such a port",
			       path);
	default:
		return fs_fail(err, -number, "cannot attach %s: %s", path, strerror(number));
	}
}

int fieldlink_tty_attach(int fd, const char *path, enum fieldlink_protocol_id protocol,
			 enum fieldlink_keying keying, struct fieldlink_info *info,
			 struct fs_error *err)
{
	struct fieldlink_attach attach = { .protocol = protocol, .keying = keying };
	int discipline = discipline_number();
	int number;

	if (ioctl(fd, TIOCSETD, &discipline) < 0 || ioctl(fd, FIELDLINK_IOC_ATTACH, &attach) < 0) {
		number = errno;
		fieldlink_tty_detach(fd);
		return fail_to_attach(number, path, err);
	}
	*info = attach.info;
	return 0;
}

void fieldlink_tty_detach(int fd)
{
	const int discipline = N_TTY;

	ioctl(fd, TIOCSETD, &discipline);
}

int fieldlink_tty_take_back(const char *path, struct fs_error *err)
{
	fs_autoclose int fd = open(path, OPEN_FLAGS);
	const int discipline = N_TTY;

	/* An attached tty is exclusive. */
	if (fd < 0 && errno == EBUSY)
		return fs_fail(err, -EACCES, "no permission to detach %s; that takes root", path);
	if (fd < 0)
		return fail_to_open(path, err);
	if (ioctl(fd, TIOCSETD, &discipline) < 0)
		return fs_fail_errno(err, "cannot detach %s", path);
	return 0;
}
