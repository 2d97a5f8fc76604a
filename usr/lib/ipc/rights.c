// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Who a peer is, and whether it may write. */
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include "ipc/server-private.h"
#include "util/alloc.h"

#define MAX_GROUPS 1024
#define ENTRY_SIZE 65536
#define MAX_USER_SHOWN 128

/* The account databases may be on the network, so they are asked on a thread. */
struct account {
	uid_t uid;
	char *name;
	bool has_write_group;
	gid_t write_group;
};

static int look_up(void *arg)
{
	fs_autofree char *scratch = fs_new_array(char, ENTRY_SIZE);
	struct account *account = arg;
	struct passwd user, *found_user = NULL;
	struct group group, *found_group = NULL;

	getpwuid_r(account->uid, &user, scratch, ENTRY_SIZE, &found_user);
	account->name = fs_strdup(found_user ? found_user->pw_name : "unknown");
	getgrnam_r(FS_WRITE_GROUP, &group, scratch, ENTRY_SIZE, &found_group);
	account->has_write_group = found_group;
	account->write_group = found_group ? found_group->gr_gid : 0;
	return 0;
}

static void account_free(void *arg)
{
	struct account *account = arg;

	free(account->name);
	free(account);
}

static const struct account *account_of(struct fs_call *call)
{
	static const char key;
	struct account *account = fs_call_attached(call, &key);

	if (account)
		return account;
	account = fs_new(struct account);
	account->uid = call->peer->credentials.uid;
	fs_task_offload(look_up, account);
	fs_call_attach(call, &key, account, account_free);
	return account;
}

/* The groups that the peer had when it connected. */
static bool in_group(const struct fs_peer *peer, gid_t group)
{
	gid_t groups[MAX_GROUPS];
	socklen_t size = sizeof(groups);

	if (getsockopt(peer->fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) < 0)
		size = 0;
	for (size_t i = 0; i < size / sizeof(*groups); i++) {
		if (groups[i] == group)
			return true;
	}
	return peer->credentials.gid == group;
}

int fs_call_check_write(struct fs_call *call, struct fs_error *err)
{
	const struct account *account = account_of(call);

	if (fs_json_get_bool(fs_json_get(call->message, "parameters"), "read_only"))
		return fs_fail(err, -EACCES, "this client has the read role, and may not write");
	if (!account->uid || account->uid == geteuid() ||
	    (account->has_write_group && in_group(call->peer, account->write_group)))
		return 0;
	return fs_fail(err, -EACCES,
		       "user %s may read but not write; writing needs the group '" FS_WRITE_GROUP
		       "'",
		       account->name);
}

const char *fs_call_actor(struct fs_call *call)
{
	const char *user = fs_json_get_string(fs_json_get(call->message, "parameters"), "user");
	const struct account *account = account_of(call);

	if (!call->actor)
		call->actor = fs_format("%s (uid %u, pid %d)%s%.*s", account->name, account->uid,
					call->peer->credentials.pid, user ? " for " : "",
					MAX_USER_SHOWN, user ?: "");
	return call->actor;
}
