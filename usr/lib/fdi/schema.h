/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Namespaces, relationship types and content types. */
#pragma once

#define OPC_PREFIX "http://schemas.openxmlformats.org/package/2006/"
#define OPC_NS_CONTENT_TYPES OPC_PREFIX "content-types"
#define OPC_NS_RELATIONSHIPS OPC_PREFIX "relationships"
#define OPC_NS_SIGNATURE OPC_PREFIX "digital-signature"
#define OPC_RELATIONSHIP_TRANSFORM OPC_PREFIX "RelationshipTransform"

#define OPC_REL_ORIGIN OPC_PREFIX "relationships/digital-signature/origin"
#define OPC_REL_SIGNATURE OPC_PREFIX "relationships/digital-signature/signature"
#define OPC_REL_CERTIFICATE OPC_PREFIX "relationships/digital-signature/certificate"

#define OPC_TYPE_PREFIX "application/vnd.openxmlformats-package."
#define OPC_TYPE_RELATIONSHIPS OPC_TYPE_PREFIX "relationships+xml"
#define OPC_TYPE_ORIGIN OPC_TYPE_PREFIX "digital-signature-origin"
#define OPC_TYPE_SIGNATURE OPC_TYPE_PREFIX "digital-signature-xmlsignature+xml"

#define OPC_CONTENT_TYPES_NAME "/[Content_Types].xml"

#define DSIG_NS "http://www.w3.org/2000/09/xmldsig#"
#define DSIG_C14N "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
#define DSIG_SHA256 "http://www.w3.org/2001/04/xmlenc#sha256"

#define FDI_PREFIX "http://fdi-cooperation.com/"
#define FDI_NS_PACKAGE FDI_PREFIX "2010/package"
/* FCG IR10152-3 gives the first in its Table 1, and the second in its schema. */
#define FDI_NS_FEATURE_TABLE FDI_PREFIX "2010/package-feature-table"
#define FDI_NS_FEATURES FDI_PREFIX "2020/package-features"

#define FDI_REL_PREFIX FDI_PREFIX "2010/relationships/"
#define FDI_REL_CATALOG FDI_REL_PREFIX "package-catalog"
#define FDI_REL_FEATURE_TABLE FDI_REL_PREFIX "package-feature-table"
#define FDI_REL_EDD FDI_REL_PREFIX "edd"
#define FDI_REL_PROTOCOL FDI_REL_PREFIX "attachment-protocol"
#define FDI_REL_DOCUMENTATION FDI_REL_PREFIX "attachment-documentation"
#define FDI_REL_REGISTRATION FDI_REL_PREFIX "attachment-registrationCert"

#define FDI_TYPE_PREFIX "application/vnd.fdi.package."
#define FDI_TYPE_CATALOG FDI_TYPE_PREFIX "catalog+xml"
#define FDI_TYPE_FEATURE_TABLE FDI_TYPE_PREFIX "feature-table+xml"
#define FDI_TYPE_EDD FDI_TYPE_PREFIX "edd"
#define FDI_TYPE_DEVICE_INFO "application/vnd.hart.json"
/* So spelt in IEC 62769-101-2, Table 1. */
#define FDI_TYPE_CAPABILITY "txt/plain"

/* Unconfirmed: no package at hand has these. See Documentation/conformance/fdi-packages.md. */
#define FDI_REL_IMAGE FDI_REL_PREFIX "attachment-image"
#define FDI_REL_UIP FDI_REL_PREFIX "uip"
#define FDI_PROFILE_HART_PREFIX "hart_"
#define FDI_PROFILE_H1 "foundation_h1"
#define FDI_PROFILE_HSE "foundation_hse"
#define FDI_ROLE_SERVER "SERVER"
#define FDI_PACKAGE_COMMUNICATION "Communication"
