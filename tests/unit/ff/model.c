// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "ff/model.h"

#include "unit/test.h"

static int set_up(void **state)
{
	static const struct {
		unsigned int vfd;
		enum ff_kind_id kind;
		const char *tag;
	} blocks[] = {
		{ 0, FF_KIND_RESOURCE, "" }, { 0, FF_KIND_AI, "FT" },  { 0, FF_KIND_AI, "FT.1" },
		{ 0, FF_KIND_AI, "ft" },     { 0, FF_KIND_AI, "" },    { 1, FF_KIND_PID, "FT" },
		{ 1, FF_KIND_DI, "DI2" },    { 1, FF_KIND_DI, "DI2" },
	};
	struct ff_model *model = ff_model_new(NULL);

	model->vfds[model->vfd_count++].ordinal = 2;
	model->vfds[model->vfd_count++].ordinal = 3;
	for (size_t i = 0; i < FS_ARRAY_SIZE(blocks); i++) {
		const struct ff_kind *kind = &ff_kinds[blocks[i].kind];
		struct ff_block_header header = { .parameter_count = (uint16_t)kind->count };

		snprintf(header.tag, sizeof(header.tag), "%s", blocks[i].tag);
		ff_model_add_block(model, &model->vfds[blocks[i].vfd], kind,
				   (uint16_t)(100 * (i + 1)), &header);
	}
	ff_model_name_blocks(model);
	*state = model;
	return 0;
}

static int tear_down(void **state)
{
	ff_model_unref(*state);
	return 0;
}

static void every_block_has_a_name_that_leads_to_it(void **state)
{
	static const char *const names[] = { "RB1", "FT",   "FT.1", "ft",
					     "AI4", "3:FT", "DI2",  "3:#800" };
	struct ff_model *model = *state;

	for (size_t i = 0; i < model->block_count; i++) {
		struct ff_item item;

		assert_string_equal(model->blocks[i].name, names[i]);
		assert_int_equal(ff_model_resolve(model, names[i], &item, NULL), 0);
		assert_ptr_equal(item.block, &model->blocks[i]);
		assert_null(item.parameter);
	}
}

static void names_lead_to_indexes(void **state)
{
	static const struct {
		const char *name;
		unsigned int index, subindex;
	} cases[] = {
		{ "FT.OUT", 208, 0 },
		{ "FT.1.OUT.value", 308, 2 },
		{ "ft.mode_blk.target", 405, 1 },
		{ "AI2.8.1", 308, 1 },
		{ "3:FT.GAIN", 623, 0 },
		{ "PID.SP", 608, 0 },
		{ "RB.MANUFAC_ID", 110, 0 },
	};

	FS_ARRAY_FOREACH(entry, cases) {
		struct ff_item item;

		assert_int_equal(ff_model_resolve(*state, entry->name, &item, NULL), 0);
		assert_int_equal(item.block->index + item.index, entry->index);
		assert_int_equal(item.subindex, entry->subindex);
	}
}

static void wrong_names_are_explained(void **state)
{
	static const char *const cases[][2] = {
		{ "", "no block" },
		{ "AI5.OUT", "it has RB1, FT, FT.1" },
		{ "FT.OUTT", "did you mean OUT" },
		{ "FT.37", "no parameter" },
		{ "FT.OUT.3", "FT.OUT has no member '3'" },
		{ "FT.OUT.", "no member" },
		{ "FT.ST_REV.1", "no member" },
	};

	FS_ARRAY_FOREACH(entry, cases) {
		struct fs_error err;
		struct ff_item item;

		assert_int_equal(ff_model_resolve(*state, (*entry)[0], &item, &err), -ENOENT);
		assert_contains(err.message, (*entry)[1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_block_has_a_name_that_leads_to_it),
		cmocka_unit_test(names_lead_to_indexes),
		cmocka_unit_test(wrong_names_are_explained),
	};

	return cmocka_run_group_tests(tests, set_up, tear_down);
}
