// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Finds the devices of a loop, or behind a HART-IP server. */
#include "fieldbusd/hart/master.h"

/* How often an address is asked once it has given a damaged reply, or a device is known there. */
#define DOUBT_TRIES 4

/* What one poll address has answered. */
struct findings {
	struct hart_identity identities[DOUBT_TRIES];
	unsigned int devices;
	unsigned int damaged;
	unsigned int silent;
};

/* Reports a failure that concerns one device, and hands on one that ends the scan. */
static int note_failure(struct scan *scan, int address, int result, const struct fs_error *err)
{
	const char *kind;

	if (result == -ETIMEDOUT)
		kind = "no_response";
	else if (result == -EBADMSG)
		kind = "damaged";
	else if (result == -EBUSY)
		kind = "busy";
	else if (hart_refused(result) || result == -EIO)
		kind = "refused";
	else
		return result;
	scan_problem(scan, address, kind, "%s", err->message);
	return 0;
}

static int take_sub_device(struct device *io_system, const struct hart_sub_device *sub,
			   unsigned int count, void *context, struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	struct scan *scan = context;
	int ret = hart_adopt_sub_device(io_system, sub, &device, err);

	if (ret < 0)
		return ret;
	ret = note_failure(scan, DEVICE_NO_ADDRESS, hart_complete_sub_device(device, err), err);
	if (ret < 0)
		return ret;
	scan_found(scan, device);
	if (hart_link_is_networked(scan->link))
		scan_progress(scan, sub->index, FS_MAX(count, sub->index + 1u));
	return 0;
}

static int take_device(struct scan *scan, const struct hart_identity *identity, int address,
		       struct fs_error *err)
{
	fs_cleanup(device_unref) struct device *device = NULL;
	int ret = hart_device_adopt(scan->link, NULL, identity, address, &device, err);

	if (ret < 0)
		return ret;
	ret = note_failure(scan, address, hart_device_read_tags(device, err), err);
	if (ret < 0)
		return ret;
	scan_found(scan, device);
	if (!hart_link_is_networked(scan->link) && !hart_identity_is_io_system(identity))
		return 0;
	ret = hart_list_sub_devices(device, take_sub_device, scan, err);
	if (!device->removed)
		device_announce(device);
	return note_failure(scan, address, ret, err);
}

static void add_identity(struct findings *findings, const struct hart_identity *identity)
{
	for (unsigned int i = 0; i < findings->devices; i++)
		if (hart_identity_address(&findings->identities[i]) ==
		    hart_identity_address(identity))
			return;
	findings->identities[findings->devices++] = *identity;
}

static bool is_occupied(const struct link *link, int address)
{
	FS_LIST_FOREACH(device, &link->devices, struct device, node)
		if (device->address == address)
			return true;
	return false;
}

/*
 * An address that is silent at once costs one try. After a damaged reply all tries are used, since
 * of two devices now one and now the other may come through.
 */
static int question(struct link *link, int address, struct findings *findings, struct fs_error *err)
{
	for (unsigned int i = 0; i < DOUBT_TRIES; i++) {
		struct hart_identity identity;
		int ret = hart_poll(link, address, 1, &identity, err);

		if (!ret)
			add_identity(findings, &identity);
		else if (ret == -EBADMSG)
			findings->damaged++;
		else if (ret == -ETIMEDOUT)
			findings->silent++;
		else
			return ret;
		if (!findings->damaged && (!ret || !is_occupied(link, address)))
			break;
	}
	return 0;
}

static int scan_address(struct scan *scan, int address, struct fs_error *err)
{
	struct findings findings = { 0 };
	int ret = question(scan->link, address, &findings, err);

	if (ret < 0)
		return note_failure(scan, address, ret, err);
	if (findings.devices == 1)
		return take_device(scan, findings.identities, address, err);

	if (findings.devices)
		scan_problem(
			scan, address, "duplicate_address",
			"%u devices share poll address %d on %s; name one by its tag, and set its poll_address",
			findings.devices, address, scan->link->name);
	else if (findings.damaged && !findings.silent)
		scan_problem(
			scan, address, "duplicate_address",
			"two or more devices seem to share poll address %d on %s, since every reply is garbled; name one by its tag and set its poll_address, or else check the loop for noise",
			address, scan->link->name);
	else if (findings.damaged)
		scan_problem(
			scan, address, "damaged",
			"poll address %d on %s gave no intact reply; check the loop for noise and its resistance",
			address, scan->link->name);
	for (unsigned int i = 0; !ret && i < findings.devices; i++)
		ret = take_device(scan, &findings.identities[i], DEVICE_NO_ADDRESS, err);
	return ret;
}

static int scan_server(struct scan *scan, struct fs_error *err)
{
	struct hart_identity identity;

	scan_progress(scan, 0, 1);
	return hart_poll(scan->link, 0, 0, &identity, err) ?: take_device(scan, &identity, 0, err);
}

int hart_scan(struct scan *scan, struct fs_error *err)
{
	int highest = scan->quick ? HART5_POLL_ADDRESS_LAST : HART_POLL_ADDRESS_LAST;
	int first, last, ret = 0;

	if (hart_link_is_networked(scan->link))
		return scan_server(scan, err);
	if (!scan_limit(scan, 0, highest, &first, &last))
		return 0;
	for (int address = first; !ret && address <= last; address++) {
		unsigned int total = (unsigned int)(last - first + 1);

		if (address == first)
			scan_progress(scan, 0, total);
		ret = scan_address(scan, address, err);
		scan_progress(scan, (unsigned int)(address - first + 1), total);
	}
	return ret;
}
