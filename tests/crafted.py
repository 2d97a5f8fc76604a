# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Packages that would take quadratic time or memory if nothing guarded against it."""

from __future__ import annotations

import json
from typing import Callable

import fdix

ORIGIN = f"{fdix.OPC}/relationships/digital-signature"
DSIG = "http://www.w3.org/2000/09/xmldsig#"


def device_info(data: dict[str, object], commands: list[object], **variable: str) -> fdix.Entries:
    """A package whose DeviceInfo has the variable v."""
    first = {**variable, "SymbolName": "v", "VarSizeof": 4, "VarType": "Float"}
    variables: dict[str, object] = {"VariableList": [{"Variable": first}]}
    model = {
        "DataModel": variables | data,
        "Communications": {"CommandList": [{"Command": command} for command in commands]},
    }
    entries = fdix.make(support={"info.json": json.dumps({"DeviceTypeModel": model}).encode()})
    return fdix.replace(entries, fdix.TYPES, '"cfh"', '"json"')


def wide_variable(count: int) -> fdix.Entries:
    """Many references to a variable whose type stands after many other keys."""
    entry = {"Entry": {"MinimumSpan": {"Reference": {"SymbolName": "v"}}}}
    return device_info({"List": [entry] * count}, [], **{f"k{i}": "" for i in range(count)})


def long_list_name(count: int) -> fdix.Entries:
    return device_info({"L" * count: [{"Entry": 0}] * count}, [])


def comments_before_features(count: int) -> fdix.Entries:
    return fdix.make(features="<f:A>" + "<!---->" * count + "<b/>" * count + "</f:A>")


def many_device_types(count: int) -> fdix.Entries:
    more = "<DeviceType><Edd>r0</Edd></DeviceType>" * count + "</ListOfDeviceTypes>"
    entries = fdix.replace(fdix.make(), fdix.CATALOG, "</ListOfDeviceTypes>", more)
    return {**entries, "fdipackage/edd/0101.fm8": bytes(range(256)) * count}


def many_blocks(count: int) -> fdix.Entries:
    text = "".join(f"[VFD 1 Function Block {i}]\nProfile = \\\n{i}\n" for i in range(count))
    return fdix.make(profile="foundation_h1", support={"a.cff": text.encode()})


def namespaces(names: int, elements: int, certificate: str) -> fdix.Entries:
    """A signature that no key fits. Finding that out takes its canonical form."""
    declared = " ".join(f'xmlns:n{i}="urn:{i}"' for i in range(names))
    method = f'<DigestMethod Algorithm="{DSIG}sha1"/>'
    signature = f"""<Signature xmlns="{DSIG}" {declared}><SignedInfo>
<CanonicalizationMethod Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"/>
<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"/>
<Reference URI="#o">{method}<DigestValue>AA==</DigestValue></Reference></SignedInfo>
<SignatureValue>AA==</SignatureValue><KeyInfo><X509Data>
<X509Certificate>{certificate}</X509Certificate></X509Data></KeyInfo>
<Object Id="o">{"<a/>" * elements}</Object></Signature>"""
    link = '<Relationship Id="s" Type="{}" Target="{}"/></Relationships>'
    end = "</Relationships>"
    entries = {**fdix.make(), "o": b"", "s": signature.encode()}
    entries["_rels/o.rels"] = fdix.relationships()
    entries = fdix.replace(entries, fdix.ROOT_RELS, end, link.format(f"{ORIGIN}/origin", "o"))
    return fdix.replace(entries, "_rels/o.rels", end, link.format(f"{ORIGIN}/signature", "s"))


# Each with a count that the limits allow, and four times that too.
GROWING: list[tuple[Callable[[int], fdix.Entries], int]] = [
    (wide_variable, 8000),
    (comments_before_features, 30000),
    (many_device_types, 2000),
    (many_blocks, 12000),
]
