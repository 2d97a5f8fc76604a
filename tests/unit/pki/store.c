// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The trust lists and the users of one state folder. */
#include <errno.h>
#include <ftw.h>

#include "pki/trust.h"
#include "pki/users.h"
#include "unit/test.h"
#include "util/alloc.h"
#include "util/file.h"

static char folder[] = "/tmp/pki-XXXXXX";
static struct pki_identity own;

static int set_up(void **state)
{
	return !mkdtemp(folder) || pki_identity_open(folder, "test", "192.0.2.1", &own, NULL);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	return remove(path);
}

static int tear_down(void **state)
{
	pki_identity_clear(&own);
	return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

/* Another certificate, without the cost of a key: only its signature differs. */
static void make_variant(unsigned int number, struct pki_certificate *variant)
{
	const struct fs_buf *der = &own.certificate.der;
	fs_autofree uint8_t *data = fs_memdup(der->data, der->size);

	data[der->size - 1] ^= (uint8_t)number;
	assert_int_equal(pki_certificate_parse(data, der->size, variant, NULL), 0);
}

static void a_peers_certificate_is_taken_from_der_alone(void **state)
{
	fs_scoped(pki_certificate_clear) struct pki_certificate taken = { 0 };
	fs_autofree char *path = fs_format("%s/own.pem", folder);
	fs_autobuf struct fs_buf data = { 0 };

	assert_int_equal(fs_read_file(path, PKI_FILE_MAX, &data, NULL), 0);
	assert_int_equal(pki_certificate_parse_der(data.data, data.size, &taken), -EBADMSG);
	fs_buf_clear(&data);
	fs_buf_add(&data, own.certificate.der.data, own.certificate.der.size);
	fs_buf_add_text(&data, "its issuers");
	assert_int_equal(pki_certificate_parse_der(data.data, data.size, &taken), 0);
	assert_string_equal(taken.thumbprint, own.certificate.thumbprint);
}

static void trust_is_for_one_certificate_within_its_time(void **state)
{
	fs_scoped(pki_certificate_clear) struct pki_certificate other = { 0 };
	const struct pki_certificate *certificate = &own.certificate;
	int64_t start_us = certificate->not_before_us;

	make_variant(1, &other);
	assert_int_equal(pki_trust_check(folder, certificate, start_us), -EACCES);
	assert_int_equal(pki_trust_reject(folder, certificate, NULL), 0);
	assert_int_equal(pki_trust_check(folder, certificate, start_us), -EACCES);
	assert_int_equal(pki_trust_add(folder, certificate, NULL), 0);
	assert_false(pki_trust_has(folder, PKI_REJECTED, certificate->thumbprint));
	assert_int_equal(pki_trust_check(folder, certificate, start_us), 0);
	assert_int_equal(pki_trust_check(folder, certificate, start_us - 1), -EKEYEXPIRED);
	assert_int_equal(pki_trust_check(folder, certificate, certificate->not_after_us + 1),
			 -EKEYEXPIRED);
	/* As if its SHA-1 collided. */
	memcpy(other.thumbprint, certificate->thumbprint, sizeof(other.thumbprint));
	assert_int_equal(pki_trust_check(folder, &other, start_us), -EACCES);
}

static void the_rejected_list_is_bounded(void **state)
{
	fs_autojson json_t *list = json_array();

	for (unsigned int i = 1; i <= PKI_REJECTED_MAX + 2; i++) {
		fs_scoped(pki_certificate_clear) struct pki_certificate stranger = { 0 };

		make_variant(i, &stranger);
		assert_int_equal(pki_trust_reject(folder, &stranger, NULL), 0);
		assert_true(pki_trust_has(folder, PKI_REJECTED, stranger.thumbprint));
	}
	assert_int_equal(pki_trust_list(folder, PKI_REJECTED, list, NULL), 0);
	assert_int_equal(json_array_size(list), PKI_REJECTED_MAX);
}

static void a_cut_certificate_is_refused(void **state)
{
	struct pki_certificate certificate;

	for (size_t size = 0; size < own.certificate.der.size; size += 7)
		assert_int_equal(
			pki_certificate_parse(own.certificate.der.data, size, &certificate, NULL),
			-EBADMSG);
}

static void a_stored_user_has_just_one_password(void **state)
{
	struct pki_user user = { .role = PKI_ROLE_WRITE }, found;
	fs_autojson json_t *users = NULL;

	assert_int_equal(pki_user_set_password(&user, "password", NULL), 0);
	assert_int_equal(pki_users_store(folder, "ann", &user, NULL), 0);
	assert_int_equal(pki_users_store(folder, "a\nb", &user, NULL), -EINVAL);
	assert_int_equal(pki_users_load(folder, &users, NULL), 0);
	assert_true(pki_users_find(users, "ann", &found));
	assert_int_equal(found.role, PKI_ROLE_WRITE);
	assert_true(pki_user_has_password(&found, "password", 8));
	assert_false(pki_user_has_password(&found, "Password", 8));
	assert_false(pki_user_has_password(&found, "password\0", 9));
	assert_false(pki_users_find(users, "Ann", &found));
	assert_int_equal(found.role, PKI_ROLE_READ);
}

static void a_user_file_of_a_later_version_is_left_alone(void **state)
{
	static const char text[] = "{\"version\": 2, \"users\": {}}";
	fs_autofree char *path = fs_format("%s/users.json", folder);
	struct pki_user user = { .iterations = 1 };
	fs_autofree char *after = NULL;
	struct fs_error err;

	assert_int_equal(fs_replace_file(path, text, strlen(text), 0600, NULL), 0);
	assert_int_equal(pki_users_store(folder, "bob", &user, &err), -EBADMSG);
	assert_contains(err.message, "version 1");
	assert_int_equal(fs_read_text_file(path, PKI_FILE_MAX, &after, NULL), 0);
	assert_string_equal(after, text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_peers_certificate_is_taken_from_der_alone),
		cmocka_unit_test(trust_is_for_one_certificate_within_its_time),
		cmocka_unit_test(the_rejected_list_is_bounded),
		cmocka_unit_test(a_cut_certificate_is_refused),
		cmocka_unit_test(a_stored_user_has_just_one_password),
		cmocka_unit_test(a_user_file_of_a_later_version_is_left_alone),
	};

	return cmocka_run_group_tests(tests, set_up, tear_down);
}
