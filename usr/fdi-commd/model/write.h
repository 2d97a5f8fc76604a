/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The Write service on the instances. */
#pragma once

#include <open62541/server.h>

/* The write function of their UA_DataSource. */
UA_StatusCode space_write(UA_Server *server, const UA_NodeId *session_id, void *session,
			  const UA_NodeId *id, void *context, const UA_NumericRange *range,
			  const UA_DataValue *value);
