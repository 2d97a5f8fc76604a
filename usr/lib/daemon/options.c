// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A daemon's command line. */
#include <getopt.h>

#include "config.h"
#include "daemon/daemon.h"
#include "daemon/log.h"
#include "util/alloc.h"

/* getopt_long() takes an abbreviation for ambiguous only if the options differ in some way. */
#define FIRST_SETTING 256

static const char *add_name(struct fs_strings *names, const char *key)
{
	char *name;

	fs_strings_add(names, key);
	name = names->items[names->count - 1];
	for (char *c = name; (c = strchr(c, '_'));)
		*c = '-';
	return name;
}

int fs_daemon_parse(int argc, char **argv, const char *help, const struct fs_setting *table,
		    void *options)
{
	fs_scoped(fs_strings_clear) struct fs_strings names = { 0 };
	fs_autofree struct option *known = NULL;
	struct fs_error err;
	size_t count = 0;
	int letter, index;

	for (const struct fs_setting *setting = table; setting->key; setting++)
		*fs_append(known, count) = (struct option){
			.name = add_name(&names, setting->key),
			.has_arg =
				setting->type == FS_SETTING_BOOL ? no_argument : required_argument,
			.val = FIRST_SETTING + (int)(setting - table),
		};
	*fs_append(known, count) = (struct option){ .name = "help", .val = 'h' };
	*fs_append(known, count) = (struct option){ .name = "version", .val = 'V' };
	*fs_append(known, count) = (struct option){ 0 };
	optind = 0;
	while ((letter = getopt_long(argc, argv, "h", known, &index)) >= FIRST_SETTING) {
		const char *value = known[index].has_arg ? optarg : "yes";
		int r = *value ?
				fs_settings_set(table, options, known[index].name, value, &err) :
				fs_fail(&err, -EINVAL, "%s: the value is empty", known[index].name);

		if (r < 0) {
			fs_log(LOG_ERR, "--%s%s", known[index].name, strchrnul(err.message, ':'));
			return FS_EXIT_MISUSE;
		}
	}
	if (letter == 'h')
		fputs(help, stdout);
	else if (letter == 'V')
		printf("%s " FS_VERSION "\n", program_invocation_short_name);
	else if (letter < 0 && optind == argc)
		return -1;
	else if (letter < 0)
		fs_log(LOG_ERR, "unexpected argument '%s'; see --help", argv[optind]);
	return letter == 'h' || letter == 'V' ? EXIT_SUCCESS : FS_EXIT_MISUSE;
}
