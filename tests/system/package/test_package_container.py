# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The Open Packaging Conventions, the feature table, the profiles, and hostile files."""

import os
import socket
import struct
import zipfile

import pytest

import crafted
import fdix
import harness
from harness import fieldctl

CFF = b"""[File Header]\r
FileType = CapabilitiesFile // a comment\r
[vfd 1 resource block]\r
BLOCK_INDEX = 400\r
[VFD 1  Function Block 1]\r
Profile = \\\r
  0x0101\r
[NM Restrictions]\r
SlotTime = 8\r
[Vendor's Own]\r
Anything = "a // b"\r
[VFD 1 Resource Block Defaults]\r
manufac_id = 0x001151\r
DEV_TYPE = 0x3051\r
DEV_REV = 1\r
ITK_VER = 6\r
"""


def h1_package(cff=CFF, **changes):
    identity = {"profile": "foundation_h1", "manufacturer": "0x1151", "model": "0x3051"}
    return fdix.make(**{**identity, "support": {"a.cff": cff}, **changes})


def test_parts_are_found_by_relationship_in_any_case_and_encoding(reader):
    entries = fdix.make()
    moved = {
        fdix.TYPES.upper(): entries[fdix.TYPES],
        "_RELS/.rels": fdix.relationships(("package-catalog", "/A/b/../K%C3%A4talog%201.xml")),
        "a/k%C3%A4talog%201.XML": entries[fdix.CATALOG],
        "a/_rels/kätalog 1.xml.rels": fdix.relationships(("edd", "../X/./d.fm8")),
        "x/D.fm8": b"opaque",
        fdix.CATALOG: b"a decoy",
    }
    package = reader.send("Show", moved)["package"]
    assert package["manufacturer"] == "Müller"
    assert package["device_types"][0]["edd"]["part"] == "/x/D.fm8"


def test_plugins_and_images_are_listed(reader):
    more = "<ListOfImages><Image>r1</Image></ListOfImages><ListOfSupportedUips><SupportedUip>"
    more += "<Name>Wizard</Name></SupportedUip></ListOfSupportedUips></DeviceType>"
    entries = fdix.replace(fdix.make(), fdix.CATALOG, "</DeviceType>", more)
    links = [("edd", "edd/0101.fm8"), ("attachment-image", "i.png"), ("uip", "w.uip")]
    entries[fdix.CATALOG_RELS] = fdix.relationships(*links)
    reply = reader.send("Show", {**entries, "fdipackage/i.png": b"i", "fdipackage/w.uip": b"w"})
    assert reply["package"]["device_types"][0]["plugins"][0]["name"] == "Wizard"
    assert [a["kind"] for a in reply["contents"]["attachments"]] == ["edd", "image", "plugin"]


@pytest.mark.parametrize("namespace", ["2020/package-features", "2010/package-feature-table"])
def test_features(reader, namespace):
    table = f'<UnitConversion xmlns="{fdix.FDI}/2020/package-feature-UnitConversion"/>'
    table += '<v:Teleport xmlns:v="urn:v" xmlns:x="urn:x" x:type="f:FeatureRequestedFromHost"/>'
    table += "<f:FeatureProvidedByPackage><Coffee/></f:FeatureProvidedByPackage>"
    reply = reader.send("Show", fdix.make(features=table, namespace=f"{fdix.FDI}/{namespace}"))
    assert [(f["name"], f["kind"], f["known"]) for f in reply["package"]["features"]] == [
        ("UnitConversion", "provided", True),
        ("Teleport", "requested", False),
        ("Coffee", "provided", False),
    ]
    (warning,) = reply["contents"]["warnings"]
    assert "requests the unknown feature Teleport" in warning


def test_at_most_one_feature_table(reader):
    assert reader.send("Show", fdix.make(features=None))["package"]["features"] == []
    table = ("package-feature-table", fdix.FEATURES)
    twice = fdix.relationships(("package-catalog", fdix.CATALOG), table, table)
    message = reader.send("Show", {**fdix.make(), fdix.ROOT_RELS: twice})["message"]
    assert "more than one feature table" in message
    assert "namespace" in reader.send("Show", fdix.make(namespace="urn:other"))["message"]


def test_capability_file(reader, tmp_path):
    (capability,) = reader.send("Show", h1_package())["contents"]["capabilities"]
    assert (capability["manufacturer_id"], capability["device_type"]) == (0x1151, 0x3051)
    assert [(b["kind"], b["index"], b["profile"]) for b in capability["blocks"]] == [
        ("resource", 400, None),
        ("function", None, 0x101),
    ]
    assert capability["link_limits"]["slot_time"] == 8
    assert reader.send("Check", h1_package())["violations"] == []
    (warning,) = reader.send("Show", h1_package(model="0x3052"))["contents"]["warnings"]
    assert "which the catalog does not give" in warning
    (tmp_path / "010101.CFF").write_bytes(CFF.decode().encode("utf-16"))
    assert "slot time 8" in reader.ctl("package", "show", tmp_path / "010101.CFF").stdout


@pytest.mark.parametrize(
    "package, violation",
    [
        (h1_package(model="0x3052"), "device type 0x3051, which the catalog does not give"),
        (h1_package(revisions=["2.0.0"]), "device revision 1, which the catalog does not list"),
        (h1_package(CFF.replace(b"VER = 6", b"VER = 5")), "Version must be 5.0.0"),
        (h1_package(CFF + b"nonsense"), "a.cff: line 17"),
        (h1_package(b""), "it has no section"),
        (h1_package(profile="foundation_hse"), "no capability file (.cfh)"),
        (fdix.make(model="Gauge"), "is no number"),
        (fdix.make(revisions=["one"]), "is not like 1.*.*"),
        (fdix.make(edd="VARIABLE {"), "main.ddl:1:"),
        (fdix.replace(fdix.make(), fdix.CATALOG, ">r0<", ">r9<"), '"r9", which is missing'),
        ({**fdix.make(), "notes.doc": b""}, "/notes.doc has no content type"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_violations(reader, package, violation):
    assert violation in "\n".join(reader.send("Check", package)["violations"])


def test_text_from_a_package_cannot_steer_a_terminal(reader, tmp_path):
    path = fdix.write(tmp_path / "p.fdix", fdix.make("A&#x9b;31m&#x202e;B"))
    shown = reader.ctl("package", "show", path).stdout
    assert "31m" in shown and "\x9b" not in shown and "\u202e" not in shown


def refusal(path):
    """Why a package is not added, by programs with 256 MB each."""
    add = harness.command("fieldctl", "package", "add", path)
    if b"__asan_init" in (harness.BIN / "fieldctl").read_bytes():
        options = os.environ["ASAN_OPTIONS"] + ":hard_rss_limit_mb=256:quarantine_size_mb=8"
        return harness.run(*add, status=1, env={"ASAN_OPTIONS": options}).stderr
    return harness.run("prlimit", f"--as={256 << 20}", *add, status=1).stderr


def with_catalog(text):
    return {**fdix.make(), fdix.CATALOG: text.encode()}


HOSTILE = {
    "climbs out": lambda: {**fdix.make(), "../../evil": b"x"},
    'name "a/%2e%2e/%2E%2E/evil" climbs out': lambda: {**fdix.make(), "a/%2e%2e/%2E%2E/evil": b""},
    "absolute name": lambda: {**fdix.make(), "/etc/evil": b"x"},
    'name "..\\evil" climbs out': lambda: {**fdix.make(), "..\\evil": b"x"},
    "duplicate part": lambda: [*fdix.make().items(), (fdix.CATALOG, b"<x/>")],
    "occurs twice": lambda: {**fdix.make(), "FDIPACKAGE/%63atalog.xml": b"<x/>"},
    "nested more than 64": lambda: with_catalog("<a>" * 100_000 + "</a>" * 100_000),
    "250000 tags": lambda: with_catalog("<a>" + "<b/>" * 3_000_000 + "</a>"),
    "larger than the limit": lambda: with_catalog(" " * (17 << 20)),
    "too many parts": lambda: {**fdix.make(), **{f"p{i}": b"" for i in range(5000)}},
    "zip bomb": lambda: {**fdix.make(), "zeros": bytes(70 << 20)},
    "no FDI package": lambda: {"inner.fdix": b"PK"},
    "not a UUID": lambda: fdix.replace(fdix.make(), fdix.CATALOG, "<PackageId>", "<PackageId>../"),
}


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("cause", HOSTILE)
def test_hostile_packages(tmp_path, cause):
    assert cause in refusal(fdix.write(tmp_path / "p.fdix", HOSTILE[cause]()))
    assert [path.name for path in tmp_path.iterdir()] == ["p.fdix"]


def test_a_bomb_that_lies_about_its_size(tmp_path):
    path = fdix.write(tmp_path / "p.fdix", {**fdix.make(), "zeros": bytes(20 << 20)})
    size = struct.pack("<I", zipfile.ZipFile(path).getinfo("zeros").file_size)
    claim = struct.pack("<I", 1 << 20)
    path.write_bytes(path.read_bytes().replace(size + b"\5\0", claim + b"\5\0"))
    assert "/zeros: unpacks to more than it declares" in refusal(path)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize(
    "offset, value, cause",
    [
        (10, struct.pack("<H", 12), "note is packed by method 12"),
        (16, b"\0\0\0\0", "/note: is damaged (CRC error)"),
        (20, struct.pack("<I", 2000), "note is far larger packed"),
        (24, struct.pack("<I", 6), "/note: is "),
        (47, b"%01", "forbidden character"),
    ],
)
def test_a_damaged_directory_entry(reader, tmp_path, method, offset, value, cause):
    path = fdix.write(tmp_path / "p.fdix", fdix.make())
    with zipfile.ZipFile(path, "a", method) as archive:
        archive.writestr("note", "hello")
    raw = bytearray(path.read_bytes())
    at = raw.rindex(b"PK\1\2") + offset
    raw[slice(at, at + len(value))] = value
    path.write_bytes(raw)
    assert cause in reader.send("Show", path)["message"]


def test_a_zip64_record_that_announces_millions_of_entries(reader, tmp_path):
    size, count = 400 << 20, 9_000_000
    with (tmp_path / "p.fdix").open("wb") as file:
        file.seek(size)
        file.write(struct.pack("<4sQHH8xQQQQ", b"PK\6\6", 44, 45, 45, count, count, size, 0))
        file.write(struct.pack("<4sIQI", b"PK\6\7", 0, size, 1))
        file.write(b"PK\5\6" + bytes(4) + b"\xff" * 12 + bytes(2))
    assert "too many parts" in reader.send("Show", tmp_path / "p.fdix")["message"]


def test_device_info_cannot_multiply_a_long_name(reader):
    (violation,) = reader.send("Check", crafted.long_list_name(300))["violations"]
    assert "the name of a list is longer than 255" in violation


def test_device_info_with_a_mask_that_is_no_number(reader):
    field = {"Reference": {"SymbolName": "v", "Mask": {"Const": "n/a"}}}
    command = {"SymbolName": "c", "CommandNumber": 1, "ResponseData": [field]}
    (violation,) = reader.send("Check", crafted.device_info({}, [command]))["violations"]
    assert 'Mask/Const "n/a" is not a whole number' in violation


def test_a_vendors_own_code_page_does_not_stop_a_package(reader):
    """In Shift JIS, the first character ends in a backslash."""
    source = 'VARIABLE v { // 表示する表\nLABEL "圧力表"; TYPE FLOAT; }'.encode("shift_jis")
    package = h1_package(CFF + "Anything = 压力变送器\n".encode("gbk"), edd="x")
    reply = reader.send("Check", {**package, "fdipackage/edd/main.ddl": source})
    assert reply["violations"] == []
    assert [text.split(" is in an unknown code page")[0] for text in reply["warnings"][:2]] == [
        "/fdipackage/a.cff: line 17",
        "/fdipackage/edd/main.ddl: line 1",
    ]


def test_nothing_outside_is_opened(tmp_path):
    """Opening the pipe would hang, and a connection would wait at the listener."""
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for outside in (pipe.as_uri(), f"http://127.0.0.1:{listener.getsockname()[1]}/"):
            entity = with_catalog(f'<!DOCTYPE a [<!ENTITY e SYSTEM "{outside}">]><a>&e;</a>')
            assert "DOCTYPE is refused" in refusal(fdix.write(tmp_path / "p.fdix", entity))
            for target in (outside, f'{outside}" TargetMode="External'):
                entries = {**fdix.make(), fdix.CATALOG_RELS: fdix.relationships(("edd", target))}
                assert "external target" in refusal(fdix.write(tmp_path / "p.fdix", entries))
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert "regular file" in refusal(pipe)


def test_includes_stay_in_the_edd_folder(reader):
    for name in ("../catalog.xml", "/etc/passwd"):
        (violation,) = reader.send("Check", fdix.make(edd=f'#include "{name}"\n'))["violations"]
        assert "main.ddl:1:" in violation and "root:" not in violation


def test_files_that_are_no_package(tmp_path):
    whole = fdix.write(tmp_path / "p.fdix", fdix.make()).read_bytes()
    for content, cause in ((b"", "is empty"), (whole[:-30], "cut short")):
        (tmp_path / "p.fdix").write_bytes(content)
        assert cause in fieldctl("package", "show", tmp_path / "p.fdix", status=1).stderr
    assert "cannot open gone.fdix" in fieldctl("package", "show", "gone.fdix", status=1).stderr
