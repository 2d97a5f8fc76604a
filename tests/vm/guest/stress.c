// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Whatever it provokes, the kernel must not warn, hang or leak; the caller sees to that. It prints
 * how often each thing succeeded.
 *
 *	stress cycle MODULE COUNT	loads, uses and unloads the module, which must not be loaded
 *	stress race MODULE COUNT	threads attach, use, detach and unload, each COUNT times
 *	stress starve MODULE		repeats each step, failing its first allocation, its
 *second...
 */
#include <fcntl.h>
#include <pthread.h>
#include <pty.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <time.h>

#include "fieldlink/tty.h"
#include "util/random.h"
#include "vm/guest/rig.h"

static const uint8_t request[] = { 0x02, 0x83, 0x00, 0x00, 0x81 };
/* A burst frame that hands over the token, and a reply. */
static const uint8_t chatter[] = { 0xff, 0xff, 0x01, 0x43, 0x01, 0x02, 0x00, 0x00, 0x41,
				   0xff, 0xff, 0x06, 0x83, 0x00, 0x02, 0x00, 0x00, 0x87 };

static const char *module_path;
static long rounds;
/* Threads that have not had enough rounds yet. The others keep them company. */
static atomic_int unfinished;

static bool load(void)
{
	fs_autoclose int fd = open(module_path, O_RDONLY);

	return syscall(SYS_finit_module, fd, "", 0) == 0;
}

static bool unload(void)
{
	return syscall(SYS_delete_module, "fieldlink", O_NONBLOCK) == 0;
}

static void pause_us(struct fs_random *random, uint32_t most)
{
	if (random)
		usleep(fs_random_below(random, most));
}

/* Leaves requests queued and records unread. Gives the descriptor. */
static int burden(const char *name)
{
	struct fieldlink_record record = { .length = sizeof(request) };
	struct fieldlink_frame frame;
	char path[32];
	int fd;

	snprintf(path, sizeof(path), "/dev/%s", name);
	fd = open(path, O_RDWR | O_NONBLOCK);
	fieldlink_listen(fd, FIELDLINK_LISTEN_TAP | FIELDLINK_LISTEN_PUBLISHED);
	for (record.cookie = 0; record.cookie < 4; record.cookie++)
		fieldlink_write(fd, &record, request);
	fieldlink_cancel(fd, 1);
	fieldlink_read(fd, &frame);
	return fd;
}

static bool use_card(struct fs_random *random, enum fieldlink_protocol_id protocol)
{
	struct fieldlink_record record = { .length = sizeof(chatter) };
	struct fieldlink_info info;
	fs_autoclose int user = -1;
	fs_autoclose int card =
		fieldlink_open_virtual(protocol, FIELDLINK_ATTACH_UNPACED, &info, NULL);

	if (card < 0)
		return false;
	user = burden(info.name);
	for (int i = 0; i < 3; i++) {
		fieldlink_write(card, &record, chatter);
		pause_us(random, 3000);
	}
	return user >= 0;
}

static bool use_virtual(struct fs_random *random)
{
	return use_card(random, FIELDLINK_PROTOCOL_HART) && use_card(random, FIELDLINK_PROTOCOL_H1);
}

static bool use_tty(struct fs_random *random)
{
	fs_autoclose int user = -1;
	fs_autoclose int master = -1;
	fs_autoclose int slave = -1;
	struct fieldlink_info info;

	if (openpty(&master, &slave, NULL, NULL, NULL) < 0 ||
	    fieldlink_tty_attach(slave, "pty", FIELDLINK_PROTOCOL_HART, 0, &info, NULL) < 0)
		return false;
	user = burden(info.name);
	/* The burst frame alone, so that a transmission starts. */
	if (write(master, chatter, sizeof(chatter) / 2) < 0)
		return false;
	pause_us(random, 20000);
	if (random && fs_random_chance(random, 0.3))
		fieldlink_tty_detach(slave);
	else if (random && fs_random_chance(random, 0.5))
		fs_close(&master);
	return user >= 0;
}

static bool use_node(struct fs_random *random)
{
	fs_autoclose int fd = burden(fs_random_chance(random, 0.5) ? "hart0" : "hart1");

	pause_us(random, 5000);
	return fd >= 0;
}

static void ignore(const struct fieldlink_report *report, void *context)
{
}

static bool use_netlink(struct fs_random *random)
{
	struct fieldlink_hart_options options;

	fieldlink_hart_options_init(&options);
	options.rt1_us = FS_MS;
	return !fieldlink_hart_configure("hart0", &options, NULL) &&
	       !fieldlink_query(NULL, ignore, NULL, NULL);
}

static bool reload(struct fs_random *random)
{
	bool unloaded = unload();

	return load() && unloaded;
}

struct racer {
	const char *name;
	bool (*act)(struct fs_random *random);
	pthread_t thread;
	long successes;
};

/* All rest at the same times, give or take, or the module would never be free to go. */
static void *race(void *context)
{
	struct racer *racer = context;
	struct fs_random random = { (uintptr_t)racer->name };

	while (unfinished) {
		bool resting = fs_monotonic_us() / (200 * FS_MS) % 3 == 0;

		if ((!resting || racer->act == reload) && racer->act(&random) &&
		    ++racer->successes == (racer->act == reload ? rounds / 10 : rounds))
			unfinished--;
		pause_us(&random, racer->act == reload ? 100000 : 5000);
	}
	return NULL;
}

static int run_race(void)
{
	struct racer racers[] = {
		{ .name = "virtual", .act = use_virtual },
		{ .name = "tty", .act = use_tty },
		{ .name = "node", .act = use_node },
		{ .name = "netlink", .act = use_netlink },
		{ .name = "reload", .act = reload },
	};

	unfinished = FS_ARRAY_SIZE(racers);
	FS_ARRAY_FOREACH(racer, racers)
		if (pthread_create(&racer->thread, NULL, race, racer))
			return 1;
	FS_ARRAY_FOREACH(racer, racers) {
		pthread_join(racer->thread, NULL);
		printf("%s %ld\n", racer->name, racer->successes);
	}
	return 0;
}

static bool use_own_link(struct fs_random *random)
{
	struct fieldlink_info info;
	fs_autoclose int card = fieldlink_open_virtual(FIELDLINK_PROTOCOL_HART, 0, &info, NULL);

	return use_netlink(random);
}

/* A tty lets go of its line discipline from a work item. */
static void unload_when_free(void)
{
	while (!unload() && errno != ENOENT)
		usleep(1000);
}

static int run_cycles(void)
{
	long done = 0;

	while (done < rounds && load() && use_own_link(NULL) && use_virtual(NULL) &&
	       use_tty(NULL)) {
		unload_when_free();
		done++;
	}
	printf("cycles %ld\n", done);
	return done != rounds;
}

static bool load_afresh(struct fs_random *random)
{
	unload_when_free();
	return load();
}

/* The file counts down with each allocation or copy that could fail, and fails the one at zero. */
static bool starve(const char *name, bool (*act)(struct fs_random *random))
{
	fs_autoclose int fd = open("/proc/thread-self/fail-nth", O_RDWR);
	long nth = 0, failures = 0;
	char left[16] = "0";
	bool done = false;

	while (left[0] == '0') {
		if (dprintf(fd, "%ld", ++nth) < 0)
			return false;
		done = act(NULL);
		failures += !done;
		if (pread(fd, left, sizeof(left), 0) < 1 || write(fd, "0", 1) < 0)
			return false;
	}
	printf("%s %ld %ld\n", name, nth - 1, failures);
	return done;
}

/* Prints the faults and the failures of each step. Its last round has no fault, and must succeed.
 */
static int run_starving(void)
{
	return !(starve("load", load_afresh) && starve("netlink", use_own_link) &&
		 starve("virtual", use_virtual) && starve("tty", use_tty));
}

int main(int argc, char **argv)
{
	module_path = argc > 2 ? argv[2] : NULL;
	rounds = argc > 3 ? strtol(argv[3], NULL, 10) : 0;
	if (argc == 4 && !strcmp(argv[1], "cycle"))
		return run_cycles();
	if (argc == 4 && !strcmp(argv[1], "race") && rounds >= 10)
		return run_race();
	if (argc == 3 && !strcmp(argv[1], "starve"))
		return run_starving();
	fputs("usage: stress cycle|race|starve MODULE [COUNT]\n", stderr);
	return 2;
}
