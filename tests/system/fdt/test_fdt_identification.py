# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Clause 11: scans, device types, and their protocol-neutral form."""

import fdix
import pytest
from dtm import parse, validate
from harness import Bus, corpus, fieldctl, fieldctl_json
from plant import Plant

SCAN = ("scan", "--range", "0-2", "--format")
ELEMENTS = {
    "IdBusProtocol": "busProtocol",
    "IdBusProtocolVersion": "universalCommandRevisionLevel",
    "IdManufacturer": "manufacturerIdentificationCode",
    "IdTypeID": "deviceTypeID",
    "IdSoftwareRevision": "softwareRevision",
    "IdHardwareRevision": "hardwareRevision",
    "DeviceCommandRevisionLevel": "deviceCommandRevisionLevel",
    "DeviceFlag": "deviceFlag",
}


def device_type(level, **given):
    """On one line. A number is the value itself, and text the attributes of a RegExpr."""
    parts = []
    for name, attribute in ELEMENTS.items():
        value = given.get(name)
        exact = f' h:{attribute}="{value}"' if isinstance(value, int) else ""
        pattern = f"<h:RegExpr {value}/>" if isinstance(value, str) else ""
        parts.append(f"<{name}{exact}>{pattern}</{name}>")
    head = f'<DeviceIdentification h:idDTMSupportLevel="{level}Support">'
    return f'{head}{"".join(parts)}</DeviceIdentification>\n'


def device_types(*types):
    return (
        '<FDT xmlns="x-schema:FDTHARTDeviceIdentSchema.xml"'
        ' xmlns:h="x-schema:FDTHARTIdentSchema.xml"'
        ' xmlns:f="x-schema:FDTDataTypesSchema.xml"><DeviceIdentifications'
        f' f:busCategory="036d1498-387b-11d4-86e1-00e0987270b9">\n{"".join(types)}'
        "</DeviceIdentifications></FDT>"
    )


def checked(text):
    validate(text)
    return parse(text)


def states(bus):
    entries = checked(bus.ctl(*SCAN, "fdt").stdout)[0]
    return {entry.find("IdTag").get("tag"): entry.get("configuredState") for entry in entries}


def test_a_scan_identifies_each_device(bus):
    entries = checked(bus.ctl(*SCAN, "fdt").stdout)[0]
    assert entries.attrib == {
        "busCategory": "036D1498-387B-11D4-86E1-00E0987270B9",
        "resultState": "final",
    }
    values = [value for node in entries[1] for value in node.attrib.values()]
    assert values[:5] == ["1", "HART", "5", "98", "17"]
    assert (values[7], values[9]) == ("<A&\"B'>", "4")


def test_the_configured_state_comes_from_the_saved_topology(plant, bus):
    assert set(states(bus).values()) == {"notApplicable"}
    bus.ctl("topology", "--save", "--range", "0")
    assert states(bus) == {
        "PT-101": "configuredAndPhysicallyAvailable",
        "<A&\"B'>": "availableButNotConfigured",
    }
    plant.control("PT-101 set present=no")
    assert states(bus)["PT-101"] == "configuredAndNotPhysicallyAvailable"


def test_faults_show_in_the_document(plant, bus):
    plant.control("OLD set address=0")
    entries = checked(bus.ctl("scan", "--range", "0", "--format", "fdt").stdout)[0]
    assert entries.find("ScanIdentification/CommunicationError").get("descriptor")
    down = fieldctl("--link", "/dev/no-tty", *SCAN, "fdt", status=1)
    assert checked(down.stdout)[0].get("resultState") == "error"


def test_the_topology_list(bus):
    old = checked(bus.ctl(*SCAN, "fdt-topology").stdout)[1]
    assert (old.tag, *old.attrib.values()) == ("HARTDevice", "<A&\"B'>", "98", "17", "1")
    assert old[0].tag == "LongAddress"


def test_the_most_specific_type_comes_first(bus, tmp_path):
    text = device_types(
        device_type("generic"),
        device_type("specific", IdManufacturer=98, IdTypeID='match="^1[0-9]$"'),
        device_type("specific", IdManufacturer=98, IdTypeID=17),
        device_type("specific", IdManufacturer=98, DeviceCommandRevisionLevel='nomatch="3|4"'),
        device_type("profile", IdBusProtocolVersion=r'match="\d" nomatch="5"'),
        device_type("specific", IdTypeID='match="1"'),
    )
    validate(text)
    (tmp_path / "types.xml").write_text(text, encoding="utf-16")
    (tmp_path / "scan.xml").write_text(bus.ctl(*SCAN, "fdt").stdout)
    live = bus.json("fdt", "match", tmp_path / "types.xml", "--range", "0-1")
    assert [[kind["line"] for kind in match["types"]] for match in live["matches"]] == [
        [6, 2],
        [4, 3, 2],
    ]
    saved = ("fdt", "match", tmp_path / "types.xml", "--scan", tmp_path / "scan.xml")
    assert fieldctl_json(*saved) == live and "profileSupport" in fieldctl(*saved).stdout


@pytest.mark.parametrize(
    "text, words",
    [
        (device_type("full"), "line 2: idDTMSupportLevel"),
        (device_type("generic", IdTypeID='match="(("'), "line 2: match is no regular expression"),
        (device_type("generic").replace("<DeviceFlag></DeviceFlag>", ""), "lacks the element"),
    ],
    ids=["level", "pattern", "element"],
)
def test_a_bad_type_is_refused_with_its_line(text, words):
    result = fieldctl("fdt", "neutral", input=device_types(text), status=1)
    assert words in result.stderr and result.stderr.count("\n") == 1


def test_the_neutral_form_of_a_scan(bus):
    scan = bus.ctl(*SCAN, "fdt").stdout
    neutral = fieldctl("fdt", "neutral", input=scan).stdout
    entry = checked(neutral)[0][1]
    assert entry.find("IdDeviceTag").attrib == {"value": "<A&\"B'>", "protocolSpecificName": "Tag"}
    assert [tuple(node.attrib.values()) for node in entry.find("IdValues")] == [
        ("DeviceCommandRevisionLevel", "4", "Device Revision Level"),
        ("DeviceFlag", "0", "Flags"),
    ]
    assert bus.ctl("fdt", input=scan).stdout == neutral


def test_the_neutral_form_of_a_type():
    text = device_types(device_type("specific", IdManufacturer=98, IdTypeID='nomatch="7"'))
    entry = checked(fieldctl("fdt", "neutral", input=text).stdout)[0][0]
    assert entry.get("idDTMSupportLevel") == "specificSupport"
    assert entry.find("IdManufacturer").get("value") == "98"
    assert entry.find("IdTypeID/RegExpr").attrib == {"nomatch": "7"}


def test_installed_packages_become_types_that_fit_their_device():
    assert "no package describes" in fieldctl("fdt", "types", status=1).stderr
    fieldctl("package", "add", corpus("fdi/APV400_fdi.fdix"))
    text = fieldctl("fdt", "types").stdout
    assert checked(text).find(".//IdTypeID").get("deviceTypeID") == str(0xE66C)
    device = "[hart-device {}]\ndevice_revision = {}\n"
    device += "manufacturer_id = 0x6054\ndevice_type = 0xe66c\n"
    with Plant("[hart-loop a]\n" + device.format("A", 1) + device.format("B", 2)) as plant:
        with Bus(*plant.link_args()) as bus:
            matches = bus.json("fdt", "match", "-", "--range", "0-1", input=text)["matches"]
    assert [len(match["types"]) for match in matches] == [1, 0]


def test_the_type_of_a_package_fits_a_device_before_hart_7(bus, tmp_path):
    old = fdix.make(manufacturer="0x62", model="0x6211", revisions=["4.*.*"])
    fieldctl("package", "add", fdix.write(tmp_path / "old.fdix", old))
    text = fieldctl("fdt", "types").stdout
    matches = bus.json("fdt", "match", "-", "--range", "0-1", input=text)["matches"]
    assert [len(match["types"]) for match in matches] == [0, 1]
