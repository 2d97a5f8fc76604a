// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The line discipline on a pty, whose master the test holds. */
#include <fcntl.h>
#include <linux/tty.h>
#include <pty.h>

#include "fieldlink/tty.h"
#include "util/alloc.h"
#include "vm/guest/rig.h"

static const int discipline = N_DEVELOPMENT;

static int attached(void **state)
{
	struct rig *rig = fs_new(struct rig);

	assert_int_equal(openpty(&rig->far, &rig->tty, NULL, NULL, NULL), 0);
	assert_int_equal(fieldlink_tty_attach(rig->tty, "pty", FIELDLINK_PROTOCOL_HART,
					      FIELDLINK_KEYING_RTS, &rig->info, NULL),
			 0);
	rig_start(rig);
	*state = rig;
	return 0;
}

static void hear(const struct rig *rig, const char *hex)
{
	uint8_t bytes[64];
	char text[2 * sizeof(bytes) + 1];
	size_t count = 0;

	while (count < strlen(hex) / 2) {
		assert_true(ready(rig->far, POLLIN, PATIENCE_MS));
		assert_int_equal(read(rig->far, bytes + count++, 1), 1);
	}
	assert_string_equal(fs_hex_encode(text, bytes, count), hex);
}

static void say(const struct rig *rig, const char *hex)
{
	uint8_t bytes[64];
	ssize_t count = fs_hex_decode(hex, bytes, sizeof(bytes), NULL);

	assert_int_equal(write(rig->far, bytes, (size_t)count), count);
}

static void test_an_echo_and_a_reply_in_pieces(void **state)
{
	struct rig *rig = *state;

	PUT(rig->fd, REQUEST, 0);
	hear(rig, PREAMBLES REQUEST);
	say(rig, PREAMBLES REQUEST "ffff");
	say(rig, "ff068300");
	say(rig, "02000087");
	assert_int_equal(expect(rig->fd, FIELDLINK_KIND_REPLY, REPLY).tries, 1);
	assert_int_equal(counter(rig, "echoes"), 1);
}

static void expect_hang_up(const struct rig *rig)
{
	struct fieldlink_frame frame;

	assert_int_equal(ready(rig->fd, POLLIN, PATIENCE_MS), POLLHUP);
	assert_int_equal(fieldlink_read(rig->fd, &frame), -ENODEV);
}

static void start_transaction(const struct rig *rig)
{
	for (int i = 0; i < 3; i++)
		PUT(rig->fd, REQUEST, .preambles = 20);
	hear(rig, "ff");
}

static void test_unplugging_in_mid_transaction(void **state)
{
	struct rig *rig = *state;

	start_transaction(rig);
	fs_close(&rig->far);
	expect_hang_up(rig);
}

static void test_closing_the_tty_in_mid_transaction(void **state)
{
	struct rig *rig = *state;

	start_transaction(rig);
	/* A pty keeps its discipline until both sides are closed. */
	fs_close(&rig->tty);
	fs_close(&rig->far);
	expect_hang_up(rig);
}

static void test_detaching_in_mid_transaction(void **state)
{
	struct rig *rig = *state;
	int exclusive = 0;

	assert_true(ioctl(rig->tty, TIOCGEXCL, &exclusive) == 0 && exclusive);
	start_transaction(rig);
	fieldlink_tty_detach(rig->tty);
	expect_hang_up(rig);
	assert_true(ioctl(rig->tty, TIOCGEXCL, &exclusive) == 0 && !exclusive);
}

static void test_the_port_belongs_to_the_link(void **state)
{
	struct fieldlink_attach attach = { .protocol = FIELDLINK_PROTOCOL_HART };
	struct rig *rig = *state;
	struct termios termios;

	assert_int_equal(tcgetattr(rig->tty, &termios), 0);
	assert_int_equal(cfgetospeed(&termios), B1200);
	assert_errno(ioctl(rig->tty, TCSETS, &termios), ENOTTY);
	assert_errno(write(rig->tty, "x", 1), EIO);
	assert_errno(ioctl(rig->tty, FIELDLINK_IOC_ATTACH, &attach), EBUSY);
	assert_int_equal(ready(rig->far, POLLIN, 0), 0);
}

/* Gives the tty back, and lets it hear XOFF. */
static void stop_by_noise(struct rig *rig)
{
	struct termios termios;
	char byte;

	fieldlink_tty_detach(rig->tty);
	fs_close(&rig->fd);
	assert_int_equal(tcgetattr(rig->tty, &termios), 0);
	termios.c_iflag = IXON;
	termios.c_lflag = ECHO;
	assert_int_equal(tcsetattr(rig->tty, TCSANOW, &termios), 0);
	say(rig, "1378");
	assert_int_equal(read(rig->tty, &byte, 1), 1);
}

static void test_an_earlier_xoff_does_not_stop_the_link(void **state)
{
	struct rig *rig = *state;

	stop_by_noise(rig);
	assert_int_equal(fieldlink_tty_attach(rig->tty, "pty", FIELDLINK_PROTOCOL_HART,
					      FIELDLINK_KEYING_RTS, &rig->info, NULL),
			 0);
	rig_start(rig);
	PUT(rig->fd, REQUEST, 0);
	hear(rig, PREAMBLES REQUEST);
}

static void test_opening_a_port_ends_echo_and_xoff(void **state)
{
	struct rig *rig = *state;
	struct termios termios;

	stop_by_noise(rig);
	rig->fd = fieldlink_tty_open(ttyname(rig->tty), NULL);
	assert_int_equal(write(rig->fd, "x", 1), 1);
	assert_int_equal(tcgetattr(rig->fd, &termios), 0);
	assert_false(termios.c_lflag & ECHO);
}

static void test_malformed_attachments(void **state)
{
	static const struct fieldlink_attach wrong[] = {
		{ .protocol = 1, .keying = FIELDLINK_KEYING_NONE + 1 },
		{ .protocol = 1, .flags = FIELDLINK_ATTACH_UNPACED },
		{ .protocol = 1, .reserved = { 1 } },
	};
	struct fieldlink_attach attach = { 0 };
	struct rig *rig = *state;

	fieldlink_tty_detach(rig->tty);
	assert_errno(ioctl(rig->far, TIOCSETD, &discipline), EOPNOTSUPP);
	assert_int_equal(ioctl(rig->tty, TIOCSETD, &discipline), 0);
	FS_ARRAY_FOREACH(request, wrong)
		assert_errno(ioctl(rig->tty, FIELDLINK_IOC_ATTACH, request), EINVAL);
	assert_errno(ioctl(rig->tty, FIELDLINK_IOC_ATTACH, NULL), EFAULT);
	assert_errno(ioctl(rig->tty, FIELDLINK_IOC_ATTACH, &attach), EPROTONOSUPPORT);
	say(rig, PREAMBLES REPLY);
	assert_errno(access(rig->path, F_OK), ENOENT);
}

#define TEST(name) cmocka_unit_test_setup_teardown(test_##name, attached, rig_free)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(an_echo_and_a_reply_in_pieces),
		TEST(unplugging_in_mid_transaction),
		TEST(closing_the_tty_in_mid_transaction),
		TEST(detaching_in_mid_transaction),
		TEST(the_port_belongs_to_the_link),
		TEST(malformed_attachments),
		TEST(an_earlier_xoff_does_not_stop_the_link),
		TEST(opening_a_port_ends_echo_and_xoff),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
