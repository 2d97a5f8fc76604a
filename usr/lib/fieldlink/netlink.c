// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fieldlink/netlink.h"

#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <string.h>

#include "fieldlink/device.h"
#include "fieldlink/tty.h"
#include "util/alloc.h"

#define REQUEST_SIZE (16 << 10)

FS_DEFINE_CLEANUP(struct nl_sock *, nl_socket_free);
FS_DEFINE_CLEANUP(struct nl_msg *, nlmsg_free);

struct fieldlink_monitor {
	struct nl_sock *socket;
	/* Negative while the module is not loaded. */
	int family;
	bool complete;
	fieldlink_report_fn *report;
	void *context;
};

/* A request, and what comes back. */
struct call {
	uint8_t command;
	const char *name;
	int (*put)(struct nl_msg *message, const void *context);
	const void *put_context;
	fieldlink_report_fn *report;
	void *context;
	int error;
	char reason[256];
};

static const struct nla_policy link_policy[FIELDLINK_A_MAX + 1] = {
	[FIELDLINK_A_ID] = { .type = NLA_U32 },
	[FIELDLINK_A_NAME] = { .type = NLA_STRING, .maxlen = FIELDLINK_NAME_SIZE },
	[FIELDLINK_A_PROTOCOL] = { .type = NLA_U32 },
	[FIELDLINK_A_CARD] = { .type = NLA_STRING },
	[FIELDLINK_A_PARENT] = { .type = NLA_STRING },
	[FIELDLINK_A_KEYING] = { .type = NLA_U32 },
	[FIELDLINK_A_SETTINGS] = { .type = NLA_NESTED },
};

static const struct nla_policy counter_policy[FIELDLINK_COUNTER_A_MAX + 1] = {
	[FIELDLINK_COUNTER_A_NAME] = { .type = NLA_STRING },
	[FIELDLINK_COUNTER_A_VALUE] = { .type = NLA_U64 },
};

static json_t *read_counters(const struct genlmsghdr *header)
{
	struct nlattr *attribute, *fields[FIELDLINK_COUNTER_A_MAX + 1];
	json_t *counters = json_object();
	int left;

	nla_for_each_attr(attribute, genlmsg_attrdata(header, 0), genlmsg_attrlen(header, 0), left)
		if (nla_type(attribute) == FIELDLINK_A_COUNTER &&
		    !nla_parse_nested(fields, FIELDLINK_COUNTER_A_MAX, attribute,
				      (struct nla_policy *)counter_policy) &&
		    fields[FIELDLINK_COUNTER_A_NAME] && fields[FIELDLINK_COUNTER_A_VALUE])
			fs_json_set_int(counters, nla_get_string(fields[FIELDLINK_COUNTER_A_NAME]),
					(int64_t)nla_get_u64(fields[FIELDLINK_COUNTER_A_VALUE]));
	return counters;
}

static void report_link(struct nlmsghdr *header, fieldlink_report_fn *callback, void *context)
{
	struct nlattr *fields[FIELDLINK_A_MAX + 1];
	struct fieldlink_report report = { .keying = -1 };

	if (genlmsg_parse(header, 0, fields, FIELDLINK_A_MAX, (struct nla_policy *)link_policy) ||
	    !fields[FIELDLINK_A_ID] || !fields[FIELDLINK_A_NAME] || !fields[FIELDLINK_A_PROTOCOL] ||
	    !fields[FIELDLINK_A_CARD] || !fields[FIELDLINK_A_SETTINGS])
		return;

	report.command = genlmsg_hdr(header)->cmd;
	report.id = nla_get_u32(fields[FIELDLINK_A_ID]);
	report.name = nla_get_string(fields[FIELDLINK_A_NAME]);
	report.protocol = nla_get_u32(fields[FIELDLINK_A_PROTOCOL]);
	report.card = nla_get_string(fields[FIELDLINK_A_CARD]);
	if (fields[FIELDLINK_A_PARENT])
		report.parent = nla_get_string(fields[FIELDLINK_A_PARENT]);
	if (fields[FIELDLINK_A_KEYING])
		report.keying = (int)nla_get_u32(fields[FIELDLINK_A_KEYING]);
	report.settings = fields[FIELDLINK_A_SETTINGS];
	report.counters = read_counters(genlmsg_hdr(header));
	callback(&report, context);
	json_decref(report.counters);
}

void fieldlink_describe_card(const struct fieldlink_report *report, json_t *object)
{
	fs_json_set_string(object, "card", report->card);
	if (report->parent)
		fs_json_set_string(object, "port", report->parent);
	if (report->keying >= 0 && report->keying <= FIELDLINK_KEYING_NONE)
		fs_json_set_string(object, "keying", fieldlink_keying_names[report->keying]);
}

static int on_answer(struct nl_msg *message, void *context)
{
	struct call *call = context;

	if (call->report)
		report_link(nlmsg_hdr(message), call->report, call->context);
	return NL_OK;
}

/* With NETLINK_CAP_ACK, the attributes that explain a refusal follow its fixed part. */
static int on_refusal(struct sockaddr_nl *peer, struct nlmsgerr *refusal, void *context)
{
	struct nlmsghdr *header = (struct nlmsghdr *)((char *)refusal - NLMSG_HDRLEN);
	struct nlattr *reason = NULL;
	struct call *call = context;

	call->error = refusal->error;
	if ((header->nlmsg_flags & NLM_F_ACK_TLVS) && (header->nlmsg_flags & NLM_F_CAPPED))
		reason = nlmsg_find_attr(header, sizeof(*refusal), NLMSGERR_ATTR_MSG);
	if (reason)
		nla_strlcpy(call->reason, reason, sizeof(call->reason));
	return NL_STOP;
}

static int connect_socket(struct nl_sock **socket, struct fs_error *err)
{
	fs_cleanup(nl_socket_free) struct nl_sock *made = nl_socket_alloc();
	int ret = made ? genl_connect(made) : -NLE_NOMEM;
	const int on = 1;

	if (ret < 0)
		return fs_fail(err, -EIO, "cannot open a netlink socket: %s", nl_geterror(ret));
	/* Without these, a refusal merely lacks its reason. */
	setsockopt(nl_socket_get_fd(made), SOL_NETLINK, NETLINK_CAP_ACK, &on, sizeof(on));
	setsockopt(nl_socket_get_fd(made), SOL_NETLINK, NETLINK_EXT_ACK, &on, sizeof(on));
	*socket = fs_take(made);
	return 0;
}

static bool compose(struct nl_msg *message, int family, const struct call *call)
{
	struct nlattr *nest;

	if (!genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, call->name ? 0 : NLM_F_DUMP,
			 call->command, FIELDLINK_GENL_VERSION))
		return false;
	if (call->name && nla_put_string(message, FIELDLINK_A_NAME, call->name) < 0)
		return false;
	if (!call->put)
		return true;
	nest = nla_nest_start(message, NLA_F_NESTED | FIELDLINK_A_SETTINGS);
	return nest && call->put(message, call->put_context) >= 0 && !nla_nest_end(message, nest);
}

static int fail_no_link(const char *name, struct fs_error *err)
{
	return fs_fail(err, -ENOENT, "the kernel has no link '%s'; see 'fieldctl link show'", name);
}

static int fail_refused(const struct call *call, struct fs_error *err)
{
	if (call->error == -ENODEV && call->name)
		return fail_no_link(call->name, err);
	if (call->error == -EPERM)
		return fs_fail(err, -EACCES,
			       "no permission to change %s; that takes root or CAP_NET_ADMIN",
			       call->name);
	return fs_fail(err, call->error == -ERANGE ? -EINVAL : call->error, "%s",
		       call->reason[0] ? call->reason : strerror(-call->error));
}

static int make_call(struct call *call, struct fs_error *err)
{
	fs_cleanup(nlmsg_free) struct nl_msg *message = nlmsg_alloc_size(REQUEST_SIZE);
	fs_cleanup(nl_socket_free) struct nl_sock *socket = NULL;
	int family, ret = connect_socket(&socket, err);

	if (ret < 0)
		return ret;
	family = genl_ctrl_resolve(socket, FIELDLINK_GENL_NAME);
	if (family < 0)
		return fieldlink_fail_unloaded(err);
	if (call->name && strlen(call->name) >= FIELDLINK_NAME_SIZE)
		return fail_no_link(call->name, err);
	if (!message || !compose(message, family, call))
		return fs_fail(err, -ENOBUFS, "the settings do not fit into a netlink message");

	nl_socket_modify_cb(socket, NL_CB_VALID, NL_CB_CUSTOM, on_answer, call);
	nl_socket_modify_err_cb(socket, NL_CB_CUSTOM, on_refusal, call);
	/* This takes the one answer, the whole dump or the acknowledgment. */
	ret = nl_send_auto(socket, message);
	if (ret >= 0)
		ret = nl_recvmsgs_default(socket);
	if (call->error)
		return fail_refused(call, err);
	return ret < 0 ? fs_fail(err, -EIO, "netlink has failed: %s", nl_geterror(ret)) : 0;
}

int fieldlink_query(const char *name, fieldlink_report_fn *report, void *context,
		    struct fs_error *err)
{
	struct call call = {
		.command = FIELDLINK_CMD_GET, .name = name, .report = report, .context = context
	};

	return make_call(&call, err);
}

int fieldlink_configure(const char *name, int (*put)(struct nl_msg *message, const void *context),
			const void *context, struct fs_error *err)
{
	struct call call = {
		.command = FIELDLINK_CMD_SET, .name = name, .put = put, .put_context = context
	};

	return make_call(&call, err);
}

/* Looks the group up through a socket of its own, on which no announcement can get in the way. */
static int join_group(struct fieldlink_monitor *monitor, const char *family, const char *group)
{
	fs_cleanup(nl_socket_free) struct nl_sock *socket = NULL;
	int number;

	if (connect_socket(&socket, NULL) < 0)
		return -1;
	number = genl_ctrl_resolve_grp(socket, family, group);
	if (number < 0 || nl_socket_add_membership(monitor->socket, number) < 0)
		return -1;
	return genl_ctrl_resolve(socket, family);
}

static int on_announcement(struct nl_msg *message, void *context)
{
	struct nlmsghdr *header = nlmsg_hdr(message);
	struct fieldlink_monitor *monitor = context;
	struct nlattr *name;

	if (header->nlmsg_type == monitor->family) {
		report_link(header, monitor->report, monitor->context);
	} else if (header->nlmsg_type == GENL_ID_CTRL) {
		name = nlmsg_find_attr(header, GENL_HDRLEN, CTRL_ATTR_FAMILY_NAME);
		if (name && !nla_strcmp(name, FIELDLINK_GENL_NAME))
			monitor->complete = false;
	}
	return NL_OK;
}

int fieldlink_monitor_new(struct fieldlink_monitor **monitor, struct fs_error *err)
{
	struct fieldlink_monitor *made = fs_new(struct fieldlink_monitor);
	int ret = connect_socket(&made->socket, err);

	if (ret == 0 && (nl_socket_set_nonblocking(made->socket) < 0 ||
			 join_group(made, "nlctrl", "notify") < 0))
		ret = fs_fail(err, -EIO, "cannot follow the generic netlink families");
	if (ret < 0) {
		fieldlink_monitor_free(made);
		return ret;
	}
	nl_socket_disable_seq_check(made->socket);
	nl_socket_modify_cb(made->socket, NL_CB_VALID, NL_CB_CUSTOM, on_announcement, made);
	made->family = join_group(made, FIELDLINK_GENL_NAME, FIELDLINK_GENL_GROUP);
	*monitor = made;
	return 0;
}

void fieldlink_monitor_free(struct fieldlink_monitor *monitor)
{
	if (!monitor)
		return;
	nl_socket_free(monitor->socket);
	free(monitor);
}

int fieldlink_monitor_fd(const struct fieldlink_monitor *monitor)
{
	return nl_socket_get_fd(monitor->socket);
}

bool fieldlink_monitor_read(struct fieldlink_monitor *monitor, fieldlink_report_fn *report,
			    void *context)
{
	int ret;

	monitor->report = report;
	monitor->context = context;
	monitor->complete = true;
	/* After an overflow, what is still queued is older than the query that follows. */
	do {
		ret = nl_recvmsgs_default(monitor->socket);
		if (ret < 0 && ret != -NLE_AGAIN)
			monitor->complete = false;
	} while (ret >= 0 || ret == -NLE_NOMEM);

	if (!monitor->complete)
		monitor->family = join_group(monitor, FIELDLINK_GENL_NAME, FIELDLINK_GENL_GROUP);
	return monitor->complete;
}
