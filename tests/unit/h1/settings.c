// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "h1/settings.h"

#include "common.h"

static struct h1_config config;
static struct fs_error err;

static int load(const char *text)
{
	fs_cleanup(fs_ini_free) struct fs_ini *ini = NULL;

	h1_config_init(&config);
	return fs_ini_parse("file", text, strlen(text), &ini, &err) ?:
		       h1_settings_read(&config, ini, "file", &err);
}

static void entries_are_sorted_and_next_follows_on(void **state)
{
	assert_int_equal(load("[schedule]\nmacrocycle = 1s\ncompel = 400ms 0x15 0x21 8\n"
			      "compel = 10ms\u00a020 0x20\ncompel = NEXT 0x16 0x20\n"
			      "[Link]\nRole = link-master\nmax_response_delay = 3\n"),
			 0);
	assert_int_equal(config.role, FIELDLINK_H1_ROLE_LINK_MASTER);
	assert_int_equal(config.macrocycle_us, 1000000);
	assert_int_equal(config.slot_count, 3);
	assert_int_equal(config.slots[0].node, 0x14);
	/* CD 10, response delay 60 + 1, data 26 and gap 12 octets. */
	assert_int_equal(config.slots[1].offset_us, 10000 + 109 * 256);
	assert_int_equal(config.slots[2].length, 8);
}

static void mistakes_name_their_line_and_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "", "file has neither [link] nor [schedule]" },
		{ "[links]\n", "file:1: only [link] and one [schedule]" },
		{ "[link]\nslot_tim = 5\n", "file:2: there is no link parameter 'slot_tim'" },
		{ "[link]\nslot_tim = 5\n", "slot_time" },
		{ "[link]\nnode = 3\n", "file:2: node" },
		{ "[link]\nrole = boss\n", "link_master" },
		{ "[schedule]\ncompel = 0ms 20 32\n", "file:1: the schedule needs a macrocycle" },
		{ "[schedule]\ncompel = 0ms 20\n", "file:2: compel takes OFFSET NODE SELECTOR" },
		{ "[schedule]\ncompel = 0ms 20 32 1 2\n", "file:2: compel takes" },
		{ "[schedule]\nmacrocycle = 61s\n",
		  "file:2: 61s is beyond the longest macrocycle" },
		{ "[schedule]\nmacrocycle = 1s\ncompel = 0ms 20 32\ncompel = 5ms 21 32\n",
		  "file: the schedule does not fit: 14.20 at 0 us takes 43264 us, but has only 5000" },
	};

	FS_ARRAY_FOREACH(entry, cases) {
		assert_int_equal(load((*entry)[0]), -EINVAL);
		assert_contains(err.message, (*entry)[1]);
	}
}

static void the_longest_schedule_comes_through_json(void **state)
{
	fs_autobuf struct fs_buf text = { 0 };
	fs_autojson json_t *object = json_object();
	struct h1_config again;

	fs_buf_add_text(&text, "[schedule]\nmacrocycle = 20s\n");
	for (int i = 0; i < FIELDLINK_H1_SLOTS_MAX; i++)
		fs_buf_printf(&text, "compel = next 20 %d\n", i);
	assert_int_equal(load(fs_buf_text(&text)), 0);
	h1_settings_to_json(&config, object);
	h1_config_init(&again);
	assert_int_equal(h1_settings_from_json(&again, object, &err), 0);
	assert_memory_equal(&again, &config, sizeof(config));

	fs_buf_add_text(&text, "compel = next 21 1\n");
	assert_int_equal(load(fs_buf_text(&text)), -EINVAL);
	assert_contains(err.message, "file:259: a schedule has 256 entries at most");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(entries_are_sorted_and_next_follows_on),
		cmocka_unit_test(mistakes_name_their_line_and_cause),
		cmocka_unit_test(the_longest_schedule_comes_through_json),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
