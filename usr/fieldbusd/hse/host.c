// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The hosts of an HSE link. */
#include "fieldbusd/hse/hse.h"
#include "util/alloc.h"
#include "util/parse.h"

static char *format_key(const char *name, uint16_t port)
{
	if (!port)
		return fs_strdup(name);
	return fs_format(strchr(name, ':') ? "[%s]:%u" : "%s:%u", name, port);
}

int hse_host_obtain(struct link *link, const char *text, struct hse_host **host,
		    struct fs_error *err)
{
	struct hse_link *hse = hse_link(link);
	fs_autofree char *name = NULL, *key = NULL;
	uint16_t port = 0;
	int ret = fs_parse_host_port(text, &name, &port, err);

	if (ret < 0)
		return ret;
	key = format_key(name, port);
	*host = fs_map_get(&hse->hosts_by_key, key);
	if (*host)
		return 0;
	if (hse->n_hosts == HSE_HOSTS_MAX)
		return fs_fail(err, -ENOBUFS, "an HSE link has at most %u hosts", HSE_HOSTS_MAX);
	*host = fs_new(struct hse_host);
	**host = (struct hse_host){
		.link = link, .key = fs_take(key), .name = fs_take(name), .port = port
	};
	(*host)->resolved = fs_endpoint_parse(&(*host)->endpoint, (*host)->name, 0, NULL) == 0;
	hse_keeper_init(*host);
	fs_map_put(&hse->hosts_by_key, (*host)->key, *host);
	*fs_append(hse->hosts, hse->n_hosts) = *host;
	return 0;
}

void hse_host_free(struct hse_host *host)
{
	free(host->key);
	free(host->name);
	free(host->failure_text);
	json_decref(host->subscribed);
	free(host);
}

int hse_host_endpoint(struct hse_host *host, uint16_t port, struct fs_endpoint *endpoint,
		      struct fs_error *err)
{
	/* A host that has fallen silent may have moved. */
	if (!host->resolved || host->silent) {
		int ret = fs_endpoint_resolve(&host->endpoint, 1, host->name, 0, err);

		if (ret < 0)
			return ret;
		host->resolved = true;
	}
	*endpoint = host->endpoint;
	fs_endpoint_set_port(endpoint, host->port ?: port);
	return 0;
}

/* The turn comes first, so that nobody holds a place while another client has reserved the link. */
int hse_host_enter(struct hse_host *host, struct fs_error *err)
{
	int ret = link_take_turn(host->link, err);

	if (ret < 0)
		return ret;
	while (ret == 0 && host->in_flight >= hse_options(host->link)->window)
		ret = fs_wait(&host->slot_free, FS_FOREVER);
	if (ret == 0) {
		host->in_flight++;
		return 0;
	}
	fs_wake_one(&host->slot_free);
	link_end_turn(host->link);
	return fs_fail(err, ret, "interrupted");
}

void hse_host_leave(struct hse_host *host)
{
	host->in_flight--;
	fs_wake_one(&host->slot_free);
	link_end_turn(host->link);
}

char *hse_host_key(const struct hse_host *host, uint16_t h1_link, uint8_t node)
{
	if (!h1_link)
		return fs_strdup(host->key);
	return node ? fs_format("%s/%u/%u", host->key, h1_link, node) :
		      fs_format("%s/%u", host->key, h1_link);
}
