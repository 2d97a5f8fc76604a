/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Users, with their roles and password hashes, in FOLDER/users.json. */
#pragma once

#include "util/error.h"
#include "util/json.h"

#define PKI_USER_NAME_MAX 64
#define PKI_PASSWORD_MIN 8
#define PKI_PASSWORD_MAX 128
#define PKI_SALT_SIZE 16
#define PKI_HASH_SIZE 32

enum pki_role {
	PKI_ROLE_READ,
	PKI_ROLE_WRITE,
};

/* By role, with NULL at the end. */
extern const char *const pki_role_names[];

/* The hash is PBKDF2-HMAC-SHA512. */
struct pki_user {
	enum pki_role role;
	unsigned int iterations;
	uint8_t salt[PKI_SALT_SIZE];
	uint8_t hash[PKI_HASH_SIZE];
};

/*
 * Gives an object of users by name, each of which pki_users_find() can read. No file is no users.
 */
int pki_users_load(const char *folder, json_t **users, struct fs_error *err);

/* An unknown name gives false and a user whom no password fits, but who takes as long to check. */
bool pki_users_find(const json_t *users, const char *name, struct pki_user *user);

/* Adds or replaces a user, or removes one if @user is NULL. Writers take turns. */
int pki_users_store(const char *folder, const char *name, const struct pki_user *user,
		    struct fs_error *err);

/* These two take a good part of a second, on purpose, and may run on any thread. */
int pki_user_set_password(struct pki_user *user, const char *password, struct fs_error *err);
bool pki_user_has_password(const struct pki_user *user, const void *password, size_t size);
