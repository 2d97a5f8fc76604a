// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/security.h"

#include <errno.h>
#include <open62541/server_config_default.h>

#include "daemon/log.h"
#include "fdi-commd/settings.h"
#include "fdi-commd/ua/loop.h"
#include "fdi-commd/ua/request.h"
#include "fdi-commd/ua/transport.h"
#include "fdi-commd/ua/value.h"
#include "pki/trust.h"
#include "util/alloc.h"
#include "util/text.h"

static const char *peer_name(void)
{
	const struct request *request = request_current();

	return request ? request->peer : "a client";
}

static void report_refusal(const struct pki_certificate *certificate, int reason)
{
	/* This also bounds how often a stranger makes the daemon write to its disk. */
	static struct fs_log_limit limit;
	struct fs_error err;

	if (!fs_log_allow(&limit))
		return;
	if (reason == -EKEYEXPIRED) {
		fs_log(LOG_WARNING,
		       "refused %s: its certificate %s (%s) has expired or is not valid yet; check both clocks",
		       peer_name(), certificate->thumbprint, certificate->subject);
		return;
	}
	if (pki_trust_reject(settings.state, certificate, &err) < 0)
		fs_log(LOG_WARNING, "%s", err.message);
	fs_log(LOG_WARNING,
	       "refused %s: its certificate (%s) is not trusted; to admit it, run 'fieldctl trust add %s'",
	       peer_name(), certificate->subject, certificate->thumbprint);
}

static UA_StatusCode verify_certificate(const UA_CertificateVerification *verification,
					const UA_ByteString *der)
{
	fs_scoped(pki_certificate_clear) struct pki_certificate certificate = { 0 };
	int ret;

	if (pki_certificate_parse_der(der->data, der->length, &certificate) < 0)
		return UA_STATUSCODE_BADCERTIFICATEINVALID;
	ret = pki_trust_check(settings.state, &certificate, fs_realtime_us());
	if (ret == 0)
		return UA_STATUSCODE_GOOD;
	report_refusal(&certificate, ret);
	return ret == -EKEYEXPIRED ? UA_STATUSCODE_BADCERTIFICATETIMEINVALID :
				     UA_STATUSCODE_BADCERTIFICATEUNTRUSTED;
}

static UA_StatusCode verify_uri(const UA_CertificateVerification *verification,
				const UA_ByteString *der, const UA_String *uri)
{
	fs_scoped(pki_certificate_clear) struct pki_certificate certificate = { 0 };
	fs_autofree char *claimed = ua_string_dup(uri);

	if (pki_certificate_parse_der(der->data, der->length, &certificate) < 0)
		return UA_STATUSCODE_BADCERTIFICATEINVALID;
	return claimed && fs_streq(certificate.uri, claimed) ?
		       UA_STATUSCODE_GOOD :
		       UA_STATUSCODE_BADCERTIFICATEURIINVALID;
}

static void set_verification(UA_CertificateVerification *verification)
{
	if (verification->clear)
		verification->clear(verification);
	*verification = (UA_CertificateVerification){
		.verifyCertificate = verify_certificate,
		.verifyApplicationURI = verify_uri,
	};
}

/* The library takes a token only if its policy and the end of that one's id name the channel's. */
static void add_token_policy(UA_EndpointDescription *endpoint, const char *kind,
			     UA_UserTokenType type)
{
	fs_autofree char *uri = ua_string_dup(&endpoint->securityPolicyUri);
	fs_autofree char *id = fs_format("%s%s", kind, strchrnul(uri, '#'));
	const UA_UserTokenPolicy policy = {
		.policyId = ua_string(id),
		.tokenType = type,
		.securityPolicyUri = endpoint->securityPolicyUri,
	};

	if (UA_Array_appendCopy((void **)&endpoint->userIdentityTokens,
				&endpoint->userIdentityTokensSize, &policy,
				&UA_TYPES[UA_TYPES_USERTOKENPOLICY]))
		abort();
}

static void add_endpoint(UA_ServerConfig *config, const UA_SecurityPolicy *policy)
{
	bool clear = UA_String_equal(&policy->policyUri, &UA_SECURITY_POLICY_NONE_URI);
	UA_EndpointDescription *endpoint;

	if (clear && !settings.insecure)
		return;
	if (UA_ServerConfig_addEndpoint(config, policy->policyUri,
					clear ? UA_MESSAGESECURITYMODE_NONE :
						UA_MESSAGESECURITYMODE_SIGNANDENCRYPT))
		abort();
	endpoint = &config->endpoints[config->endpointsSize - 1];
	if (!clear)
		add_token_policy(endpoint, "user", UA_USERTOKENTYPE_USERNAME);
	if (settings.anonymous)
		add_token_policy(endpoint, "anonymous", UA_USERTOKENTYPE_ANONYMOUS);
}

static void release_endpoints(void *application, void *former)
{
	UA_Variant_delete(former);
}

void security_offer_endpoints(UA_ServerConfig *config)
{
	UA_Variant *former = fs_new(UA_Variant);

	/* A log-in that waits for its password check still points at one. */
	UA_Variant_setArray(former, fs_take(config->endpoints), config->endpointsSize,
			    &UA_TYPES[UA_TYPES_ENDPOINTDESCRIPTION]);
	ua_loop_delay(release_endpoints, former);
	config->endpointsSize = 0;
	config->securityPolicyNoneDiscoveryOnly = !settings.insecure;
	for (size_t i = 0; i < config->securityPoliciesSize; i++)
		add_endpoint(config, &config->securityPolicies[i]);
	if (!config->endpointsSize)
		fs_log(LOG_WARNING, "nobody can connect: there is no certificate until a restart");
}

static UA_StatusCode add_policies(UA_ServerConfig *config, const struct pki_identity *identity)
{
	static typeof(UA_ServerConfig_addSecurityPolicyBasic256Sha256) *const add_policy[] = {
		UA_ServerConfig_addSecurityPolicyBasic256Sha256,
		UA_ServerConfig_addSecurityPolicyAes128Sha256RsaOaep,
		UA_ServerConfig_addSecurityPolicyAes256Sha256RsaPss,
	};
	const UA_ByteString der = { identity->certificate.der.size,
				    identity->certificate.der.data };
	const UA_ByteString key = { identity->key.size, identity->key.data };
	/* Every client asks for the endpoints in clear text, and thereby gets the certificate. */
	UA_StatusCode status = UA_ServerConfig_addSecurityPolicyNone(config, &der);

	for (size_t i = 0; i < FS_ARRAY_SIZE(add_policy) && key.length && !status; i++)
		status = add_policy[i](config, &der, &key);
	return status;
}

static int open_identity(struct pki_identity *identity, struct fs_error *err)
{
	fs_autofree char *host = NULL;
	uint16_t port;
	int ret;

	settings_parse_endpoint(transport_urls()->items[0], &host, &port, NULL);
	ret = pki_identity_open(settings.state, "fdi-commd", host, identity, err);
	if (ret == 0) {
		fs_log(LOG_INFO, "the certificate is %s/own.der, with the thumbprint %s",
		       settings.state, identity->certificate.thumbprint);
		if (identity->certificate.not_after_us < fs_realtime_us())
			fs_log(LOG_WARNING,
			       "the certificate has expired; remove own.pem and restart for a new one");
		return 0;
	}
	if (!settings.insecure)
		return ret;
	fs_log(LOG_WARNING, "serving in clear text alone: %s", err->message);
	pki_identity_clear(identity);
	return 0;
}

int security_configure(UA_ServerConfig *config, struct fs_error *err)
{
	fs_scoped(pki_identity_clear) struct pki_identity identity = { 0 };
	UA_String *uri = &config->applicationDescription.applicationUri;
	UA_StatusCode status;
	int ret = open_identity(&identity, err);

	if (ret < 0)
		return ret;
	if (identity.certificate.uri) {
		UA_String_clear(uri);
		*uri = UA_STRING_ALLOC(identity.certificate.uri);
	}
	set_verification(&config->secureChannelPKI);
	set_verification(&config->sessionPKI);
	status = add_policies(config, &identity);
	if (status)
		return fs_fail(err, -EIO, "open62541 cannot use %s/own.pem: %s", settings.state,
			       UA_StatusCode_name(status));
	security_offer_endpoints(config);
	return 0;
}
