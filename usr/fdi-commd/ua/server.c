// SPDX-License-Identifier: MIT OR GPL-2.0-only
#include "fdi-commd/ua/server.h"

#include <errno.h>
#include <open62541/server_config_default.h>

#include "config.h"
#include "daemon/log.h"
#include "fdi-commd/model/space.h"
#include "fdi-commd/ua/access.h"
#include "fdi-commd/ua/call.h"
#include "fdi-commd/ua/library.h"
#include "fdi-commd/ua/loop.h"
#include "fdi-commd/ua/security.h"
#include "fdi-commd/ua/transport.h"
#include "util/alloc.h"

#define OPERATIONS_MAX 1000
#define REFERENCES_PER_ANSWER 1000
#define SUBSCRIPTIONS_PER_SESSION 64
#define SUBSCRIPTIONS_MAX 1024
#define MONITORED_ITEMS_MAX 50000
#define PUBLISH_REQUESTS_MAX 128
#define UNACKNOWLEDGED_MAX 64

static UA_Server *server;
static bool started;

/* What matters to an administrator is logged in Fieldstack's own words; this is for debugging. */
static fs_printf(4, 0) void on_log(void *context, UA_LogLevel level, UA_LogCategory category,
				   const char *format, va_list args)
{
	static struct fs_log_limit limit;
	fs_autofree char *text = NULL;

	if (level < UA_LOGLEVEL_INFO)
		return;
	text = fs_vformat(format, args);
	fs_log(level >= UA_LOGLEVEL_ERROR && fs_log_allow(&limit) ? LOG_WARNING : LOG_DEBUG,
	       "open62541: %s", text);
}

static void set_text(UA_String *target, const char *text)
{
	UA_String_clear(target);
	*target = UA_STRING_ALLOC(text);
}

static void set_urls(UA_String **target, size_t *size, size_t most)
{
	const struct fs_strings *urls = transport_urls();

	UA_Array_delete(*target, *size, &UA_TYPES[UA_TYPES_STRING]);
	*size = FS_MIN(urls->count, most);
	*target = fs_new_array(UA_String, *size);
	for (size_t i = 0; i < *size; i++)
		set_text(&(*target)[i], urls->items[i]);
}

static void set_discovery_urls(UA_ApplicationDescription *application)
{
	set_urls(&application->discoveryUrls, &application->discoveryUrlsSize, SIZE_MAX);
}

static void describe(UA_ServerConfig *config)
{
	UA_ApplicationDescription *application = &config->applicationDescription;
	UA_BuildInfo *build = &config->buildInfo;

	set_text(&application->applicationUri, SERVER_PRODUCT_URI);
	set_text(&application->productUri, SERVER_PRODUCT_URI);
	set_text(&application->applicationName.text, "Fieldstack FDI Communication Server");
	set_discovery_urls(application);
	set_urls(&config->serverUrls, &config->serverUrlsSize, 1);
	set_text(&build->productUri, SERVER_PRODUCT_URI);
	set_text(&build->manufacturerName, "Fieldstack");
	set_text(&build->productName, "fdi-commd");
	set_text(&build->softwareVersion, FS_VERSION);
	set_text(&build->buildNumber, FS_VERSION);
}

static void set_limits(UA_ServerConfig *config)
{
	config->tcpBufSize = TRANSPORT_CHUNK_MAX;
	config->tcpMaxMsgSize = TRANSPORT_REQUEST_MAX;
	config->tcpMaxChunks = TRANSPORT_REQUEST_MAX / (4 << 10);
	config->maxSecureChannels = TRANSPORT_CONNECTIONS_MAX;
	config->maxSessions = SERVER_SESSIONS_MAX;
	config->maxNodesPerRead = OPERATIONS_MAX;
	config->maxNodesPerWrite = OPERATIONS_MAX;
	config->maxNodesPerMethodCall = CALLS_PER_SESSION;
	config->maxNodesPerBrowse = OPERATIONS_MAX;
	config->maxNodesPerRegisterNodes = OPERATIONS_MAX;
	config->maxNodesPerTranslateBrowsePathsToNodeIds = OPERATIONS_MAX;
	config->maxNodesPerNodeManagement = OPERATIONS_MAX;
	config->maxMonitoredItemsPerCall = OPERATIONS_MAX;
	config->maxReferencesPerNode = REFERENCES_PER_ANSWER;
	config->maxSubscriptions = SUBSCRIPTIONS_MAX;
	config->maxSubscriptionsPerSession = SUBSCRIPTIONS_PER_SESSION;
	config->maxMonitoredItems = MONITORED_ITEMS_MAX;
	config->maxPublishReqPerSession = PUBLISH_REQUESTS_MAX;
	config->maxRetransmissionQueueSize = UNACKNOWLEDGED_MAX;
	config->samplingIntervalLimits = (UA_DurationRange){ SAMPLING_MIN_MS, SAMPLING_MAX_MS };
	config->pubsubEnabled = false;
}

static int library_failed(UA_StatusCode status, struct fs_error *err)
{
	return fs_fail(err, -EIO, "open62541 cannot set up the server: %s",
		       UA_StatusCode_name(status));
}

static int configure(UA_ServerConfig *config, struct fs_error *err)
{
	static UA_Logger logger = { .log = on_log };
	UA_StatusCode status;
	int ret;

	config->logging = &logger;
	config->eventLoop = ua_loop_new(&logger);
	transport_register(config->eventLoop);
	status = UA_ServerConfig_setBasics(config);
	if (status)
		return library_failed(status, err);
	ret = library_check(&config->buildInfo.softwareVersion, err);
	if (ret < 0)
		return ret;
	describe(config);
	set_limits(config);
	access_configure(config);
	calls_configure(config);
	return security_configure(config, err);
}

int server_start(const struct node *device_set, struct fs_error *err)
{
	UA_ServerConfig config = { 0 };
	UA_StatusCode status;
	int ret = configure(&config, err);

	if (ret < 0) {
		UA_ServerConfig_clean(&config);
		return ret;
	}
	server = UA_Server_newWithConfig(&config);
	if (!server)
		return library_failed(UA_STATUSCODE_BADINTERNALERROR, err);
	calls_note_result_timer();
	status = types_install(server) ?: UA_Server_run_startup(server);
	if (status)
		return library_failed(status, err);
	started = true;
	if (!calls_note_result_timer())
		return fs_fail(err, -ENOTSUP, "this open62541 has no timer for methods' results");
	space_install(server, device_set);
	return 0;
}

void server_reload(void)
{
	UA_ServerConfig *config = UA_Server_getConfig(server);

	set_discovery_urls(&config->applicationDescription);
	security_offer_endpoints(config);
}

void server_stop(void)
{
	transport_stop();
	if (!server)
		return;
	sessions_close_all();
	if (started)
		UA_Server_run_shutdown(server);
	UA_Server_delete(fs_take(server));
}
