// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-pkgd/inspect.h"

#include <strings.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fdi-pkgd/settings.h"
#include "fdi-pkgd/shelf.h"
#include "fdi/capability.h"
#include "fdi/check.h"
#include "fdi/encoded.h"
#include "fdi/name.h"
#include "fdi/report.h"
#include "fdi/support.h"
#include "util/alloc.h"
#include "util/file.h"
#include "util/suggest.h"
#include "util/text.h"

struct job {
	int (*work)(struct job *job);
	const json_t *params, *summary;
	json_t *reply;
	struct fs_error *err;
	const char *trust;
	int fd, output;
	struct fdi_package *package;
};

static bool is_regular(int fd)
{
	struct stat status;

	return !fstat(fd, &status) && S_ISREG(status.st_mode);
}

static int run_job(void *arg)
{
	struct job *job = arg;
	int r = job->work(job);

	fdi_package_free(job->package);
	return r;
}

static int inspect(struct fs_call *call, int (*work)(struct job *job), json_t *params,
		   json_t *reply, struct fs_error *err)
{
	const char *name = fs_json_get_string(params, "package");
	fs_autofree char *trust = settings_trust();
	fs_autojson json_t *summary = NULL;
	fs_autoclose int own = -1;
	struct job job = {
		.work = work,
		.params = params,
		.reply = reply,
		.err = err,
		.trust = fs_json_get_string(params, "trust") ?: trust,
		.fd = fs_call_fd(call, 0),
		.output = fs_call_fd(call, name ? 0 : 1),
	};

	if (name) {
		struct model *bare;
		int r = shelf_pick(name, &summary, err);

		own = r < 0 ? r : shelf_open(summary, &bare, err);
		if (own < 0)
			return own;
		job.fd = own;
		job.summary = summary;
	}
	/* Anything else could hold a thread for ever. */
	if (!is_regular(job.fd))
		return fs_fail(err, -EINVAL, "a package must be a regular file");
	return fs_task_offload(run_job, &job);
}

static int open_package(struct job *job)
{
	int r = shelf_read(job->summary, job->fd, job->trust, &job->package, job->err);

	if (r >= 0 && job->package->catalog.id && job->package->catalog.version_text)
		fs_json_set(job->reply, "package", fdi_report_summary(job->package));
	return r;
}

/* An alteration explains a fault better than the fault does. */
static int refuse_unreadable(struct job *job)
{
	return fdi_findings_fatal(&job->package->findings, NULL) ?
		       fdi_package_usable(job->package, job->err) :
		       0;
}

static int show_capability(struct job *job, const char *file)
{
	fs_autobuf struct fs_buf content = { 0 };
	fs_autojson json_t *sections = NULL;
	json_t *capability;
	int r = fs_read_fd(job->fd, FDI_CAPABILITY_SIZE_MAX, &content, job->err) ?:
			fdi_capability_parse(content.data, content.size, &sections, job->err);

	if (r < 0)
		return r;
	capability = fdi_capability_summary(sections);
	fs_json_set_string(capability, "part", file);
	fs_json_set(job->reply, "capability", capability);
	return 0;
}

static int show(struct job *job)
{
	struct fdi_part loose = { .name = (char *)(fs_json_get_string(job->params, "file") ?: "") };
	uint8_t head[FDI_ENCODED_HEADER_SIZE];
	ssize_t size = pread(job->fd, head, sizeof(head), 0);
	int r;

	if (fdi_support_kind(&loose) == FDI_SUPPORT_CAPABILITY)
		return show_capability(job, loose.name);
	if (size > 0 && fdi_is_encoded(loose.name, head, (size_t)size)) {
		fs_json_set(job->reply, "edd", fdi_edd_describe(loose.name, head, (size_t)size));
		return 0;
	}
	r = open_package(job) ?: refuse_unreadable(job);
	if (r < 0)
		return r;
	fdi_package_check(job->package);
	fs_json_set(job->reply, "contents", fdi_report_contents(job->package));
	return 0;
}

static int verify(struct job *job)
{
	int r = open_package(job);

	if (r >= 0 && job->package->integrity != FDI_ALTERED)
		r = refuse_unreadable(job);
	if (r >= 0)
		fs_json_set(job->reply, "verification", fdi_report_verification(job->package));
	return r;
}

static int check(struct job *job)
{
	int r = open_package(job);

	if (r < 0)
		return r;
	fdi_package_check(job->package);
	fdi_package_advise(job->package);
	fs_json_set(job->reply, "violations",
		    fdi_findings_to_json(&job->package->findings, FDI_VIOLATION, FDI_FATAL));
	fs_json_set(job->reply, "warnings",
		    fdi_findings_to_json(&job->package->findings, FDI_WARNING, FDI_WARNING));
	return 0;
}

static int find_part(const struct fdi_container *container, const char *name,
		     const struct fdi_part **found, struct fs_error *err)
{
	fs_autofree char *whole = fs_format("%s%s", *name == '/' ? "" : "/", name);
	struct fs_suggest suggest = { .typed = name };

	*found = fdi_container_find(container, whole);
	if (*found)
		return 0;
	FDI_FOREACH(part, container->parts, container->n_parts) {
		fs_suggest_offer(&suggest, fdi_name_base(part->name));
		if (strcasecmp(fdi_name_base(part->name), name) != 0)
			continue;
		if (*found)
			return fs_fail(err, -ENOTUNIQ, "\"%s\" may be %s or %s", name,
				       (*found)->name, part->name);
		*found = part;
	}
	return *found ? 0 :
			fs_fail(err, -ENOENT, "the package has no part \"%s\"%s", name,
				fs_suggest_text(&suggest));
}

static int write_piece(void *fd, const void *data, size_t size, struct fs_error *err)
{
	return fs_write_all(*(int *)fd, data, size) < 0 ? fs_fail_errno(err, "cannot write") : 0;
}

static json_t *attachment_names(const struct fdi_package *package)
{
	fs_autojson json_t *contents = fdi_report_contents(package);
	json_t *names = json_array(), *attachment;
	size_t i;

	json_array_foreach(json_object_get(contents, "attachments"), i, attachment) {
		const char *kind = fs_json_get_string(attachment, "kind");

		if (!fs_streq(kind, "edd") && !fs_streq(kind, "plugin"))
			json_array_append(names, json_object_get(attachment, "part"));
	}
	return names;
}

static int extract(struct job *job)
{
	fs_autojson json_t *names = NULL;
	fs_autofree bool *done = NULL;
	json_t *parts = json_array(), *name;
	size_t i;
	int r;

	fs_json_set(job->reply, "parts", parts);
	if (!is_regular(job->output))
		return fs_fail(job->err, -EINVAL, "the parts need a regular file to go to");
	r = shelf_read(job->summary, job->fd, NULL, &job->package, job->err) ?:
		    fdi_package_usable(job->package, job->err);
	if (r < 0)
		return r;
	names = json_incref(fs_json_get(job->params, "parts")) ?: attachment_names(job->package);
	done = fs_new_array(bool, job->package->container->n_parts);
	json_array_foreach(names, i, name) {
		struct fdi_container *container = job->package->container;
		const struct fdi_part *part;

		r = find_part(container, json_string_value(name), &part, job->err);
		if (r >= 0 && done[part - container->parts])
			continue;
		r = r ?: fdi_part_stream(container, part, write_piece, &job->output, job->err);
		if (r < 0)
			return r;
		done[part - container->parts] = true;
		json_array_append_new(parts,
				      json_pack("{so sI}", "part", fs_json_string(part->name),
						"size", (json_int_t)part->size));
	}
	return 0;
}

static int export(struct job *job)
{
	ssize_t n;

	if (!is_regular(job->output))
		return fs_fail(job->err, -EINVAL, "the package needs a regular file to go to");
	for (off_t done = 0; (n = sendfile(job->output, job->fd, &done, FDI_SIZE_MAX)) > 0;)
		;
	return n < 0 ? fs_fail_errno(job->err, "cannot write the package") : 0;
}

int inspect_show(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	return inspect(call, show, params, reply, err);
}

int inspect_verify(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	return inspect(call, verify, params, reply, err);
}

int inspect_check(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	return inspect(call, check, params, reply, err);
}

int inspect_extract(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	return inspect(call, extract, params, reply, err);
}

int inspect_export(struct fs_call *call, json_t *params, json_t *reply, struct fs_error *err)
{
	return inspect(call, export, params, reply, err);
}
