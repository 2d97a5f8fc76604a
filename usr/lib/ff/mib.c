// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "ff/mib.h"

#include "util/bytes.h"
#include "util/error.h"

int ff_read_od_header(const struct ff_fms *fms, uint32_t vfd, struct ff_od_header *header,
		      struct fs_error *err)
{
	struct ff_request request = { .service = FF_GET_OD };
	struct ff_reply reply;
	int ret;

	ret = ff_call(fms, vfd, &request, &reply, err);
	if (ret < 0)
		return ret;
	if (!ff_od_header_decode(header, reply.data, reply.size))
		return fs_fail(err, -EBADMSG,
			       "the %zu octets of GetOD 0 are not an object dictionary's header",
			       reply.size);
	return 0;
}

static int read_directory_part(const struct ff_fms *fms, uint32_t vfd, uint32_t index,
			       struct ff_directory *directory, struct fs_error *err)
{
	struct ff_reply reply;
	int ret;

	ret = ff_read(fms, vfd, index, 0, &reply, err);
	if (ret < 0)
		return ret;
	if (!reply.size || reply.size % 2)
		return fs_fail(err, -EBADMSG, "the directory at index %u has %zu octets", index,
			       reply.size);
	if (reply.size / 2 > FF_DIRECTORY_WORDS_MAX - directory->count)
		return fs_fail(err, -EBADMSG, "the directory at index %u has more than %u words",
			       index, FF_DIRECTORY_WORDS_MAX);
	for (size_t i = 0; i < reply.size; i += 2)
		directory->words[directory->count++] = fs_get_be16(reply.data + i);
	return 0;
}

int ff_read_directory(const struct ff_fms *fms, uint32_t vfd, uint32_t index,
		      struct ff_directory *directory, struct fs_error *err)
{
	int ret;

	directory->count = 0;
	ret = read_directory_part(fms, vfd, index, directory, err);
	if (ret < 0)
		return ret;
	if (directory->count < FF_DIRECTORY_HEADER_WORDS)
		return fs_fail(err, -EBADMSG,
			       "the directory at index %u is shorter than its header", index);
	for (uint32_t i = 1; i < directory->words[FF_DIRECTORY_OBJECTS]; i++) {
		ret = read_directory_part(fms, vfd, index + i, directory, err);
		if (ret < 0)
			return ret;
	}
	return 0;
}

/* Where a group (enum ff_sm_group or ff_nm_group) stands in the management VFD. */
static int ff_find_group(const struct ff_fms *fms, enum ff_management_directory which,
			 unsigned int group, struct ff_span *span, struct fs_error *err)
{
	struct ff_directory directory;
	struct ff_od_header header;
	int ret;

	ret = ff_read_od_header(fms, FF_VFD_MANAGEMENT, &header, err);
	if (ret < 0)
		return ret;
	ret = ff_read_directory(fms, FF_VFD_MANAGEMENT, header.first_static + which, &directory,
				err);
	if (ret < 0)
		return ret;
	if (!ff_directory_group(&directory, group, span))
		return fs_fail(err, -EBADMSG, "the %s directory ends before its entry %u",
			       which == FF_SM_DIRECTORY ? "SM" : "NM", group + 1);
	return 0;
}

int ff_read_vfd_list(const struct ff_fms *fms, struct ff_vfd_entry entries[FF_VFD_LIST_MAX],
		     struct fs_error *err)
{
	struct ff_reply reply;
	struct ff_span list;
	int ret;

	ret = ff_find_group(fms, FF_SM_DIRECTORY, FF_SM_VFD_LIST, &list, err);
	if (ret < 0)
		return ret;
	if (list.count > FF_VFD_LIST_MAX)
		return fs_fail(err, -EBADMSG, "the VFD list has %u entries, and the limit is %u",
			       list.count, FF_VFD_LIST_MAX);
	for (uint32_t i = 0; i < list.count; i++) {
		ret = ff_read(fms, FF_VFD_MANAGEMENT, list.first + i, 0, &reply, err);
		if (ret < 0)
			return ret;
		if (!ff_vfd_entry_decode(&entries[i], reply.data, reply.size))
			return fs_fail(err, -EBADMSG,
				       "entry %u of the VFD list has %zu octets, not %u", i + 1,
				       reply.size, FF_VFD_ENTRY_OCTETS);
	}
	return list.count;
}

int ff_find_server_selector(const struct ff_fms *fms, uint32_t vfd, uint8_t *selector,
			    struct fs_error *err)
{
	struct ff_reply reply;
	struct ff_span list;
	struct ff_vcr vcr;
	int ret;

	ret = ff_find_group(fms, FF_NM_DIRECTORY, FF_NM_VCR_LIST, &list, err);
	if (ret < 0)
		return ret;
	for (uint32_t i = FF_VCR_FIRST_ENTRY; i < list.count; i++) {
		ret = ff_read(fms, FF_VFD_MANAGEMENT, list.first + i, 0, &reply, err);
		if (ret < 0)
			return ret;
		/* The group goes on with dynamic entries and statistics, which have other sizes. */
		if (!ff_vcr_decode(&vcr, reply.data, reply.size))
			break;
		if (vcr.role == FF_VCR_SERVER && vcr.vfd == vfd) {
			*selector = (uint8_t)vcr.local_address;
			return 0;
		}
	}
	return fs_fail(err, -ENOENT, "the device has no server VCR for its VFD %#x", vfd);
}
