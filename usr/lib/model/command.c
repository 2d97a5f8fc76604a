// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Packs the request of a HART transaction, and unpacks its reply. */
#include "model/command.h"

#include <inttypes.h>

#include "hart/command.h"
#include "util/bytes.h"

#define STATUS_SIZE 2

struct cursor {
	struct model_scope scope;
	struct model_plan *plan;
	unsigned int number;
	uint8_t *data;
	/* The room in a request, or the length of a reply. */
	size_t size;
	size_t next;
	/* The bytes that masked neighbours share, and their bits so far. */
	size_t shared_at, shared_size;
	uint64_t shared_bits;
	struct model_ids *received;
};

static size_t place_field(struct cursor *cursor, size_t size, uint64_t mask)
{
	if (!mask || !cursor->shared_bits || (cursor->shared_bits & mask) ||
	    size != cursor->shared_size) {
		cursor->shared_at = cursor->next;
		cursor->shared_size = size;
		cursor->shared_bits = 0;
		cursor->next += size;
	}
	cursor->shared_bits = mask & 1 ? 0 : cursor->shared_bits | mask;
	return cursor->shared_at;
}

/* A mask may be wider than its variable. */
static size_t field_size(const struct model_item *variable, uint64_t mask)
{
	return mask ? FS_MAX(variable->size, (71u - __builtin_clzll(mask)) / 8) : variable->size;
}

static int check_mask(struct model_instance *in, int id, uint64_t mask)
{
	if (mask && model_raw_form(model_variable_of(in, id)) > FORM_INTEGER)
		return model_fail(in, -EINVAL, "%s has a mask but is no whole number",
				  model_name(in, id));
	return 0;
}

static const struct model_binding *chosen(const struct cursor *cursor, int id)
{
	for (size_t i = 0; i < cursor->plan->bindings.count; i++) {
		if (cursor->plan->bindings.list[i].id == id)
			return &cursor->plan->bindings.list[i];
	}
	return NULL;
}

static int pack_variable(struct cursor *cursor, int id, uint64_t mask)
{
	struct model_instance *in = cursor->scope.in;
	const struct model_item *variable = model_variable_of(in, id);
	const struct model_binding *binding = chosen(cursor, id);
	size_t size = field_size(variable, mask), at = place_field(cursor, size, mask);
	uint8_t bytes[8];
	uint64_t bits;

	if (cursor->next > cursor->size)
		return -ENOBUFS;
	MODEL_TRY(check_mask(in, id, mask));
	if (binding && size <= sizeof(bytes))
		MODEL_TRY(model_encode(in, variable, MODEL_INT(binding->value), bytes));
	else
		MODEL_TRY(model_need(in, id, false));
	if (!mask) {
		memcpy(cursor->data + at,
		       binding && size <= sizeof(bytes) ? bytes : in->cells[id]->bytes, size);
		return 0;
	}
	bits = fs_get_be(binding ? bytes : in->cells[id]->bytes, variable->size);
	MODEL_TRY(model_check_mask(in, id, bits, mask));
	fs_put_be(cursor->data + at, size,
		  fs_get_be(cursor->data + at, size) | (bits << __builtin_ctzll(mask) & mask));
	return 0;
}

static int pack_field(const struct model_node *entry, void *context)
{
	model_autoids struct model_ids ids = { 0 };
	struct cursor *cursor = context;
	const struct model_node *field = entry->child;
	struct model_target target;

	if (field->kind != NODE_REFERENCE) {
		size_t at = place_field(cursor, field->kind == NODE_REAL ? 4 : 1, 0);

		if (cursor->next > cursor->size)
			return -ENOBUFS;
		if (field->kind == NODE_REAL)
			fs_put_float(cursor->data + at, (float)field->real);
		else
			cursor->data[at] = field->integer;
		return 0;
	}
	MODEL_TRY(model_resolve(&cursor->scope, field, &target) ?:
			  model_leaves(&cursor->scope, &target, &ids));
	for (size_t i = 0; i < ids.count; i++)
		MODEL_TRY(pack_variable(cursor, ids.ids[i], entry->integer));
	return 0;
}

static int unpack_variable(struct cursor *cursor, int id, const struct model_node *entry)
{
	struct model_instance *in = cursor->scope.in;
	const struct model_item *variable = model_variable_of(in, id);
	const struct model_binding *binding = chosen(cursor, id);
	uint64_t mask = entry->integer;
	size_t size = field_size(variable, mask), at = place_field(cursor, size, mask);
	unsigned int shift = mask ? __builtin_ctzll(mask) : 0;
	const uint8_t *bytes;
	uint8_t masked[8];

	/* Older devices end their replies early. */
	if (at + size > cursor->size || entry->op & QUALIFIER_INFO)
		return 0;
	MODEL_TRY(check_mask(in, id, mask));
	bytes = cursor->data + at;
	if (mask) {
		fs_put_be(masked, variable->size, (fs_get_be(bytes, size) & mask) >> shift);
		bytes = masked;
	}
	if (binding) {
		if ((int64_t)fs_get_be(bytes, variable->size) == binding->value)
			return 0;
		return model_fail(in, -ENODATA, "the reply to command %u is not about %s %" PRId64,
				  cursor->number, model_name(in, id), binding->value);
	}
	if (cursor->plan->overwrites)
		model_forget(in, id);
	if (!model_receive(in, id, bytes))
		return 0;
	in->cells[id]->in_status = at < STATUS_SIZE;
	if (cursor->number == HART_CMD_READ_ADDITIONAL_STATUS && at >= STATUS_SIZE)
		in->cells[id]->status_bit =
			(at + size - 1 - STATUS_SIZE - shift / 8) * 8 + shift % 8;
	if (!model_ids_have(cursor->received, id))
		model_ids_add(cursor->received, id);
	return 0;
}

/* A field whose index is not known has the size that it would have with the first. */
static int resolve_any(struct model_scope *scope, const struct model_node *field,
		       struct model_target *target)
{
	MODEL_TRY(model_resolve_part(scope, field, field->child, target));
	MODEL_FOREACH(step, field->child) {
		model_autochoices struct model_choices indexes = { 0 };

		if (step->kind == NODE_MEMBER) {
			MODEL_TRY(model_member(scope, step->symbol, target));
			continue;
		}
		MODEL_TRY(model_indexes(scope, target, &indexes));
		MODEL_TRY(model_element(scope, indexes.count ? indexes.list[0].value : 0, target));
	}
	return 0;
}

static int unpack_field(const struct model_node *entry, void *context)
{
	model_autoids struct model_ids ids = { 0 };
	struct cursor *cursor = context;
	struct model_instance *in = cursor->scope.in;
	struct model_node passed = *entry;
	bool was_quiet = in->quiet;
	struct model_target target;
	int ret;

	if (cursor->next > cursor->size)
		return 1;
	if (entry->child->kind != NODE_REFERENCE) {
		place_field(cursor, entry->child->kind == NODE_REAL ? 4 : 1, 0);
		return 0;
	}
	in->quiet = true;
	ret = model_resolve(&cursor->scope, entry->child, &target);
	in->quiet = was_quiet;
	if (ret == -ENODATA || ret == -ENOENT || ret == -EREMOTEIO) {
		passed.op |= QUALIFIER_INFO;
		ret = resolve_any(&cursor->scope, entry->child, &target);
	}
	MODEL_TRY(ret ?: model_leaves(&cursor->scope, &target, &ids));
	for (size_t i = 0; i < ids.count; i++)
		MODEL_TRY(unpack_variable(cursor, ids.ids[i], &passed));
	return 0;
}

static int walk_side(struct cursor *cursor, enum model_key side, model_visit_fn *visit)
{
	model_autonodes struct model_nodes lists = { 0 };

	MODEL_TRY(model_attributes(&cursor->scope, cursor->plan->transaction->child, side, &lists));
	return lists.count ?
		       model_walk(&cursor->scope, lists.nodes[0]->child, false, visit, cursor) :
		       0;
}

int model_command_number(struct model_instance *in, const struct model_item *command,
			 unsigned int *number)
{
	struct model_scope scope = { .in = in, .self = -1 };
	struct model_value value = MODEL_INT(-1);

	MODEL_TRY(model_property(&scope, command, KEY_NUMBER, &value));
	if (value.kind != VALUE_INTEGER || value.integer < 0 || value.integer > UINT16_MAX)
		return model_fail(in, -EINVAL, "%s needs a NUMBER from 0 to 65535",
				  command->symbol->name);
	*number = value.integer;
	return 0;
}

struct code_search {
	struct model_scope *scope;
	uint8_t code;
	const struct model_node *entry;
};

static int match_code(const struct model_node *entry, void *context)
{
	struct code_search *search = context;
	struct model_target shared;
	int64_t code;

	if (entry->kind == NODE_REFERENCE)
		return model_resolve(search->scope, entry, &shared) ?:
			       model_visit_entries(shared.item->attributes, KEY_RESPONSE_CODES,
						   match_code, search);
	MODEL_TRY(model_eval_integer(search->scope, entry->child, &code));
	if (code == search->code)
		search->entry = entry;
	return !!search->entry;
}

const struct model_node *model_response_entry(struct model_instance *in,
					      const struct model_plan *plan, uint8_t code)
{
	struct model_scope scope = { .in = in, .self = -1 };
	struct code_search search = { &scope, code, NULL };

	if (!model_visit_entries(plan->transaction->child, KEY_RESPONSE_CODES, match_code, &search))
		model_visit_entries(plan->command->attributes, KEY_RESPONSE_CODES, match_code,
				    &search);
	return search.entry;
}

/* The description's word on a response code goes before the common rules. */
static int judge_response(struct cursor *cursor, struct model_reply *reply)
{
	struct model_instance *in = cursor->scope.in;
	uint8_t code = reply->data[0];
	const struct model_node *entry = code ? model_response_entry(in, cursor->plan, code) : NULL;
	const char *text = NULL;

	if (entry) {
		const struct model_node *kind = entry->child->next;

		reply->refused = strcasestr(kind->symbol->name, "ERROR");
		text = model_column_text(&cursor->scope, kind->next);
	}
	if (text && *text) {
		fs_autofree char *cut = fs_strndup(text, sizeof(reply->reason) - 4);
		fs_autofree char *whole = fs_text_repair(cut);

		snprintf(reply->reason, sizeof(reply->reason), "%s", whole);
	}
	if (reply->refused)
		return model_fail(in, -EREMOTEIO,
				  "the device refused command %u: %s (response code %u)",
				  cursor->number, reply->reason, code);
	return 0;
}

int model_transact(struct model_instance *in, struct model_plan *plan, struct model_reply *reply,
		   struct model_ids *received)
{
	uint8_t request[MODEL_REQUEST_MAX] = { 0 };
	struct cursor cursor = { .scope = { .in = in, .self = -1, .bindings = &plan->bindings },
				 .plan = plan,
				 .data = request,
				 .size = sizeof(request),
				 .received = received };
	int ret;

	reply->size = 0;
	reply->refused = false;
	reply->reason[0] = '\0';
	if (!in->transport || !in->transport->hart)
		return model_fail(in, -ENODATA, "there is no device to send %s to",
				  plan->command->symbol->name);
	MODEL_TRY(model_command_number(in, plan->command, &cursor.number));
	ret = walk_side(&cursor, KEY_REQUEST, pack_field);
	if (ret == -ENOBUFS)
		return model_fail(in, -EINVAL, "the request of command %u is longer than %d bytes",
				  cursor.number, MODEL_REQUEST_MAX);
	MODEL_TRY(ret ?: model_spend(in, MODEL_STEPS_PER_EXCHANGE));
	MODEL_TRY(in->transport->hart(in->transport_context, cursor.number, request, cursor.next,
				      reply, &in->error));
	if (reply->size < STATUS_SIZE)
		return model_fail(in, -EBADMSG, "the reply to command %u has no status",
				  cursor.number);
	MODEL_TRY(judge_response(&cursor, reply));
	cursor.data = reply->data;
	cursor.size = reply->size;
	cursor.next = 0;
	cursor.shared_bits = 0;
	ret = walk_side(&cursor, KEY_REPLY, unpack_field);
	return FS_MIN(ret, 0);
}
