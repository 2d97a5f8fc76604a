// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldsim/noise.h"

#include <string.h>

#include "fieldsim/sim.h"
#include "util/alloc.h"
#include "util/json.h"
#include "util/parse.h"
#include "util/random.h"

static struct {
	struct sim_object object;
	struct fs_random random;
	double share;
	uint64_t frames, damaged;
} noise;

bool sim_noise_strikes(void)
{
	bool strikes;

	if (!noise.share)
		return false;
	strikes = fs_random_chance(&noise.random, noise.share);
	noise.frames++;
	noise.damaged += strikes;
	return strikes;
}

size_t sim_noise_pick(size_t count)
{
	return fs_random_below(&noise.random, (uint32_t)count);
}

static int set_share(const char *text, struct fs_error *err)
{
	size_t digits = strcspn(text, " %");
	fs_autofree char *number = fs_strndup(text, digits);
	const char *unit = text + digits + strspn(text + digits, " ");
	double percent;

	if (fs_parse_double(number, &percent, NULL) < 0 || percent < 0 || percent > 100 ||
	    (strcmp(unit, "%") && (*unit || percent)))
		return fs_fail(err, -EINVAL, "'%s' is not a share from 0%% to 100%%", text);
	noise.share = percent / 100;
	return 0;
}

static int verb_share(struct sim_object *object, struct sim_request *request, struct fs_error *err)
{
	return set_share(request->argv[0], err);
}

static int verb_counters(struct sim_object *object, struct sim_request *request,
			 struct fs_error *err)
{
	fs_json_set_int(request->reply, "frames", (int64_t)noise.frames);
	fs_json_set_int(request->reply, "damaged", (int64_t)noise.damaged);
	return 0;
}

static void noise_free(struct sim_object *object)
{
	noise.share = 0;
}

static const struct sim_verb verbs[] = {
	{ "share", "PERCENT%", 1, 1, verb_share },
	{ "counters", "", 0, 0, verb_counters },
	{ 0 },
};

static const struct sim_object_ops noise_ops = { .free = noise_free, .verbs = verbs };

static int noise_create(struct sim_section *section, struct fs_error *err)
{
	struct fs_error cause;

	if (sim_latest(&noise_ops))
		return fs_fail(err, -EINVAL, "a plant has only one [noise] section");
	sim_add(section, &noise.object, &noise_ops);
	noise.random.state = (uint64_t)sim_int(section, "seed", 0, INT64_MAX, 1);
	if (set_share(sim_text(section, "share", "1%"), &cause) < 0)
		return sim_reject(section, "%s", cause.message);
	return 0;
}

SIM_KIND(noise) = { .name = "noise", .create = noise_create };
