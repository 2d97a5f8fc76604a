// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "hartipd/settings.h"

#include "daemon/daemon.h"
#include "daemon/paths.h"
#include "hart/field.h"
#include "hart/frame.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/parse.h"
#include "util/text.h"

#define SETTING(name, type, member, ...) \
	FS_SETTING(name, type, struct settings, member, __VA_ARGS__)

static const struct fs_setting server_table[] = {
	SETTING("listen", LIST, listen),
	SETTING("bus", STRING, bus),
	SETTING("clear_text", BOOL, clear_text, .fallback = "no"),
	SETTING("anonymous", BOOL, anonymous, .fallback = "no"),
	SETTING("max_sessions", INT, max_sessions, .fallback = "128", .min = 1, .max = 4096),
	SETTING("max_inactivity", DURATION, max_inactivity_us, .fallback = "10min",
		.min = FS_SECOND, .max = 86400 * FS_SECOND),
	SETTING("link", LIST, links),
	SETTING("scan", BOOL, scan, .fallback = "yes"),
	SETTING("scan_range", STRING, scan_range, .fallback = "0-63"),
	SETTING("rescan", DURATION, rescan_us, .fallback = "0", .max = 604800 * FS_SECOND),
	{ 0 },
};

/* Fieldstack has no registered manufacturer id, so it gives the code for "not used". */
static const struct fs_setting identity_table[] = {
	SETTING("tag", STRING, tag, .fallback = "HARTIPD"),
	SETTING("long_tag", STRING, long_tag),
	SETTING("descriptor", STRING, descriptor, .fallback = "FIELDSTACK"),
	SETTING("message", STRING, message, .fallback = ""),
	SETTING("manufacturer_id", INT, manufacturer_id, .fallback = "250", .max = UINT16_MAX),
	SETTING("device_type", INT, device_type, .fallback = "0xfa01", .max = UINT16_MAX),
	SETTING("device_id", INT, device_id, .max = 0xffffff),
	{ 0 },
};

static const char *const roles[] = { "read", "write", NULL };

static const struct fs_setting client_table[] = {
	FS_SETTING("key", STRING, struct client, key_name),
	FS_SETTING("role", CHOICE, struct client, role, .fallback = "read", .choices = roles),
	FS_SETTING("address", LIST, struct client, addresses),
	{ 0 },
};

void settings_free(struct settings *settings)
{
	if (!settings)
		return;
	for (size_t i = 0; i < settings->n_clients; i++) {
		struct client *client = &settings->clients[i];

		fs_settings_clear(client_table, client);
		hartip_key_clear(&client->key);
		free(client->networks);
		free(client->name);
	}
	free(settings->clients);
	fs_settings_clear(server_table, settings);
	fs_settings_clear(identity_table, settings);
	free(settings);
}

static int check_text(const struct fs_ini_entry *entry, struct fs_error *err)
{
	static const struct hart_field fields[] = {
		{ "tag", HART_FIELD_PACKED, .size = HART_TAG_SIZE },
		{ "descriptor", HART_FIELD_PACKED, .size = HART_DESCRIPTOR_SIZE },
		{ "message", HART_FIELD_PACKED, .size = HART_MESSAGE_SIZE },
		{ "long_tag", HART_FIELD_LATIN1, .size = HART_LONG_TAG_SIZE },
	};
	uint8_t octets[HART_LONG_TAG_SIZE];

	FS_ARRAY_FOREACH(field, fields) {
		if (fs_streq(field->name, entry->key))
			return hart_field_encode(field, entry->value, 0, octets, err);
	}
	return 0;
}

/* What the tables cannot judge. */
static int check_entry(struct settings *settings, const struct fs_ini_entry *entry,
		       struct fs_error *err)
{
	fs_autofree char *host = NULL;
	struct fs_network network;
	uint16_t port = 0;

	if (fs_streq(entry->key, "listen") && *entry->value)
		return fs_parse_host_port(entry->value, &host, &port, err);
	if (fs_streq(entry->key, "address") && *entry->value)
		return fs_network_parse(entry->value, &network, err);
	if (fs_streq(entry->key, "scan_range"))
		return fs_parse_range(entry->value, HART_POLL_ADDRESS_LAST, &settings->scan_first,
				      &settings->scan_last, err);
	if (fs_streq(entry->key, "link") && settings->links.count > LINKS_MAX)
		return fs_fail(err, -EINVAL, "more than %d links", LINKS_MAX);
	return check_text(entry, err);
}

static int apply(struct settings *settings, const struct fs_setting *table, void *target,
		 const struct fs_ini_section *section, struct fs_error *err)
{
	int r = fs_settings_apply(table, target, section, err);

	for (size_t i = 0; r >= 0 && i < section->n_entries; i++) {
		if (check_entry(settings, &section->entries[i], err) < 0)
			r = fs_ini_locate(err, &section->entries[i]);
	}
	return r;
}

static int load_key(struct client *client, const struct fs_ini_entry *entry, struct fs_error *err)
{
	fs_autofree char *path = NULL;
	int r;

	if (!hartip_key_parse(client->key_name, &client->key, NULL) || !*client->key_name)
		return fs_ini_fail(err, entry, "key must name a file that holds the key");
	path = fs_credential_path(client->key_name);
	r = hartip_key_load(path, &client->key, err);
	if (r < 0 && getenv("CREDENTIALS_DIRECTORY") && !strchr(client->key_name, '/'))
		fs_error_set(err, "%s; the service gets a new key file only when it is restarted",
			     err->message);
	return r < 0 ? fs_ini_locate(err, entry) : 0;
}

static int add_client(struct settings *settings, const struct fs_ini_section *section,
		      struct fs_error *err)
{
	struct client *client;
	int r;

	if (!*section->name || strlen(section->name) > HARTIP_IDENTITY_MAX)
		return fs_ini_fail(err, section, "expected [client NAME], with at most %d bytes",
				   HARTIP_IDENTITY_MAX);
	for (size_t i = 0; i < settings->n_clients; i++) {
		if (fs_streq(settings->clients[i].name, section->name))
			return fs_ini_fail(err, section, "there are two clients '%s'",
					   section->name);
	}
	client = fs_append(settings->clients, settings->n_clients);
	client->name = fs_strdup(section->name);
	fs_settings_defaults(client_table, client);
	r = apply(settings, client_table, client, section, err);
	if (r < 0)
		return r;
	client->networks = fs_new_array(struct fs_network, client->addresses.count + 1);
	for (size_t i = 0; i < client->addresses.count; i++)
		fs_network_parse(client->addresses.items[i], &client->networks[i], NULL);
	if (client->key_name)
		return load_key(client, fs_ini_find(section, "key"), err);
	if (!settings->clear_text || !client->addresses.count)
		return fs_ini_fail(
			err, section,
			"client %s needs a key; or an address, and clear_text = yes in [server]",
			client->name);
	return 0;
}

static int read_general(struct settings *settings, const struct fs_ini_section *section,
			struct fs_error *err)
{
	if (fs_streq(section->kind, "client"))
		return 0;
	if (fs_streq(section->kind, "server") && !*section->name)
		return apply(settings, server_table, settings, section, err);
	if (fs_streq(section->kind, "identity") && !*section->name)
		return apply(settings, identity_table, settings, section, err);
	return fs_ini_fail(err, section, "expected [server], [identity] or [client NAME]");
}

/* This comes after the general sections, wherever those stand. */
static int read_access(struct settings *settings, const struct fs_ini_section *section,
		       struct fs_error *err)
{
	const struct fs_ini_entry *anonymous = fs_ini_find(section, "anonymous");

	if (fs_streq(section->kind, "client"))
		return add_client(settings, section, err);
	if (anonymous && settings->anonymous && !settings->clear_text)
		return fs_ini_fail(err, anonymous, "anonymous clients need clear_text = yes");
	return 0;
}

int settings_load(const char *path, struct settings **loaded, struct fs_error *err)
{
	fs_cleanup(settings_free) struct settings *settings = fs_new(struct settings);
	fs_cleanup(fs_ini_free) struct fs_ini *ini = NULL;
	int r = fs_daemon_load_settings(path, "hartipd", &ini, err);

	fs_settings_defaults(server_table, settings);
	fs_settings_defaults(identity_table, settings);
	settings->scan_last = HART_POLL_ADDRESS_LAST;
	settings->device_id = -1;
	for (size_t i = 0; r >= 0 && i < ini->n_sections; i++)
		r = read_general(settings, &ini->sections[i], err);
	for (size_t i = 0; r >= 0 && i < ini->n_sections; i++)
		r = read_access(settings, &ini->sections[i], err);
	if (r >= 0)
		*loaded = fs_take(settings);
	return r;
}

static const struct client *find_secure(const struct settings *settings, const char *identity)
{
	for (size_t i = 0; i < settings->n_clients; i++) {
		if (settings->clients[i].key_name && fs_streq(settings->clients[i].name, identity))
			return &settings->clients[i];
	}
	return NULL;
}

const struct hartip_key *settings_find_key(const struct settings *settings, const char *identity)
{
	const struct client *client = find_secure(settings, identity);

	return client ? &client->key : NULL;
}

/* The prefix length of the client's narrowest network that holds @address, or -1. */
static int closeness(const struct client *client, const struct fs_endpoint *address)
{
	int best = -1;

	for (size_t i = 0; i < client->addresses.count; i++) {
		if (fs_network_holds(&client->networks[i], address))
			best = FS_MAX(best, (int)client->networks[i].bits);
	}
	return best;
}

const struct client *settings_find_client(const struct settings *settings, const char *identity,
					  const struct fs_endpoint *address)
{
	static char anonymous_name[] = "anonymous";
	static const struct client anonymous = { .name = anonymous_name, .role = ROLE_READ };
	const struct client *found;
	int best = -1;

	if (identity) {
		found = find_secure(settings, identity);
		return found && (!found->addresses.count || closeness(found, address) >= 0) ?
			       found :
			       NULL;
	}
	found = settings->anonymous ? &anonymous : NULL;
	for (size_t i = 0; i < settings->n_clients; i++) {
		const struct client *client = &settings->clients[i];
		int bits = client->key_name ? -1 : closeness(client, address);

		if (bits > best) {
			best = bits;
			found = client;
		}
	}
	return found;
}

bool settings_admit_anyone(const struct settings *settings)
{
	return settings->anonymous || settings->n_clients;
}
