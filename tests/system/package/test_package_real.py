# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The registered package of the HollySys APV400."""

import base64
import re
import ssl
import subprocess
import zipfile

import pytest

import fdix
from harness import fieldctl, fieldctl_json, run
from plant import Plant

MANUAL = "fdipackage/attachments/E66C01_fdi.pdf"
JSON_INFO = "fdipackage/attachments/E66C01.HDI.core.json"
XML_INFO = "fdipackage/attachments/E66C01.HDI.core.xml"
REGISTRATION = (
    "fdipackage/attachments/registrations/5605b88b-6a7b-45b4-94e0-7726118ba383/RegistrationCert.xml"
)
EDD = "fdipackage/edd/0101.fma"
SIGNED = [MANUAL, JSON_INFO, XML_INFO, REGISTRATION, fdix.CATALOG, fdix.FEATURES, EDD]
DOCUMENT = f"{fdix.FDI}/2010/relationships/attachment-documentation"
VENDOR = "杭州和利时自动化有限公司"

# Command 48: bit 0 of byte 0, the mode byte, bit 0 of byte 14 and bit 1 of byte 18.
PLANT = """
[hart-loop loop]
options = paced=no
[hart-device FV-1]
manufacturer_id = 0x6054
device_type = 0xE66C
additional_status = 0100000000000000000000000000010000000200
variable.0 = 40 %
variable.1 = 41.5 %
variable.2 = 1.5 %
variable.3 = 25 degC
variable.4 = 41 %
variable.5 = 4 bar
variable.6 = 2 bar
variable.7 = 1 bar
range = 0 100
"""


@pytest.fixture(scope="module")
def entries():
    return fdix.read(fdix.real())


def signature_parts(entries):
    return [name for name in entries if name.endswith(".psdsxs")]


def without_signatures(entries):
    kept = {name: data for name, data in entries.items() if not name.startswith("package/")}
    kept[fdix.ROOT_RELS] = re.sub(rb"<Relationship [^>]*origin[^>]*>", b"", kept[fdix.ROOT_RELS])
    return kept


def test_identity():
    reply = fieldctl_json("package", "show", fdix.real())
    package = reply["package"]
    assert package["package_id"] == "49adddc8-daf3-4de4-b725-3579d40116db"
    assert (package["name"], package["version"]) == ("APV400", "01.01.00")
    assert (package["manufacturer_id"], package["device_type"]) == (0x6054, 0xE66C)
    assert package["features"] == []
    (kind,) = package["device_types"]
    assert (kind["revisions"], kind["source"]) == (["1.*.*"], "device_info")
    assert kind["documents"] == ["/" + MANUAL]
    assert (kind["edd"]["device_type"], kind["edd"]["interpreted"]) == (0xE66C, False)
    (registration,) = reply["contents"]["registrations"]
    assert registration["authority"] == "FieldComm Group, Inc."
    assert "body is not interpreted" in fieldctl("package", "show", fdix.real()).stdout
    assert "0 violations" in fieldctl("package", "check", fdix.real()).stdout


def test_both_signatures_are_intact():
    verification = fieldctl_json("package", "verify", fdix.real())["verification"]
    vendor, authority = verification["signatures"]
    assert (vendor["signer"], vendor["commitment"]) == (VENDOR, "ProofOfOrigin")
    assert authority["signer"] == "FieldComm Group, Inc."
    assert vendor["intact"] and authority["intact"]
    assert len(vendor["parts"]) == 6 and "/" + fdix.CATALOG_RELS in authority["parts"]
    assert verification["integrity"] == "untrusted"
    assert "/_rels/.rels" in verification["unsigned_parts"]
    links = [link["id"] for link in verification["unsigned_links"]]
    assert links == ["rId1", "rId2", "rId3", "rId4"]
    result = fieldctl("package", "verify", "--strict", fdix.real(), status=1)
    assert f"rId3 to /{EDD}" in result.stdout
    assert "intact but signer not trusted" in result.stderr


def save_anchors(entries, folder):
    """Any certificate of a chain may be the anchor."""
    for number, name in enumerate(signature_parts(entries)):
        text = entries[name].decode()
        last = re.findall(r"<ds:X509Certificate>(.*?)<", text, re.S)[-1]
        (folder / f"{number}.der").write_bytes(base64.b64decode(last))
        token = base64.b64decode(re.search(r"EncapsulatedTimeStamp>(.*?)<", text, re.S)[1])
        command = ["openssl", "pkcs7", "-inform", "der", "-print_certs"]
        authorities = subprocess.run(command, input=token, capture_output=True, check=True).stdout
        (folder / f"stamp{number}.PEM").write_bytes(authorities)


@pytest.fixture(scope="module")
def trust(entries, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trust")
    save_anchors(entries, folder)
    signers = [ssl.DER_cert_to_PEM_cert(path.read_bytes()) for path in folder.glob("*.der")]
    return "".join(signers + [path.read_text() for path in folder.glob("*.PEM")])


def relinked(entries, spare=None, **targets):
    """With other targets for the catalog's links, or none; and perhaps one more link."""
    links = entries[fdix.CATALOG_RELS].decode()
    for name, target in targets.items():
        old = re.search(f'<Relationship ([^>]*) Target="[^"]*" Id="{name}" />', links)
        new = f'<Relationship {old[1]} Target="/{target}" Id="{name}" />' if target else ""
        links = links.replace(old[0], new)
    if spare:
        more = f'<Relationship Type="{spare[0]}" Target="/{spare[1]}" Id="spare" />'
        links = links.replace("</Relationships>", more + "</Relationships>")
    return {**entries, fdix.CATALOG_RELS: links.encode()}


@pytest.mark.parametrize(
    "changes, integrity, reason",
    [
        ({}, "trusted", ""),
        ({"rId3": None}, "altered", f"{EDD} was signed, but no relationship"),
        ({"rId1": None}, "altered", f"{JSON_INFO} was signed, but no relationship"),
        ({"rId3": JSON_INFO}, "altered", f"{EDD} was signed, but no relationship"),
        ({"rId3": None, "spare": ("urn:x", EDD)}, "untrusted", "link rId3 leads to no part"),
        ({"rId3": MANUAL, "rId4": EDD}, "untrusted", f"could as well lead to /{EDD}"),
        ({"rId1": MANUAL, "rId4": JSON_INFO}, "untrusted", f"could as well lead to /{JSON_INFO}"),
        ({"rId4": fdix.CATALOG, "spare": ("urn:x", MANUAL)}, "untrusted", "of another kind"),
        ({"rId4": "new.pdf"}, "altered", f"{MANUAL} was signed, but no relationship"),
        ({"spare": (DOCUMENT, "new.pdf")}, "untrusted", "nobody signed /new.pdf"),
    ],
)
def test_links_that_the_vendor_left_unsigned(reader, entries, trust, changes, integrity, reason):
    package = {**relinked(entries, **changes), "new.pdf": b"%PDF"}
    verification = reader.send("Verify", package, trust=trust)["verification"]
    assert verification["integrity"] == integrity and reason in (verification["reason"] or "")


def test_a_registration_has_its_own_integrity(reader, entries, trust):
    kind = f"{fdix.FDI}/2010/relationships/attachment-registrationCert"
    forged = {**relinked(entries, spare=(kind, "z.xml")), "z.xml": entries[REGISTRATION]}
    registrations = reader.send("Show", forged, trust=trust)["contents"]["registrations"]
    assert [each["integrity"] for each in registrations] == ["trusted", "unsigned"]


def test_an_expired_certificate_is_saved_by_its_time_stamp(entries, tmp_path):
    """The vendor's own certificate has a short life."""
    save_anchors(entries, tmp_path)
    verify = ["package", "verify", "--strict", "--trust", tmp_path, fdix.real()]
    assert "intact and trusted" in fieldctl(*verify).stdout
    for path in tmp_path.glob("stamp*"):
        path.unlink()
    assert "has expired, and the authority of its time" in fieldctl(*verify, status=1).stdout


def test_the_manual_comes_out_byte_for_byte(entries, tmp_path):
    fieldctl("package", "extract", fdix.real(), "-o", tmp_path / "all")
    assert (tmp_path / "all/E66C01_fdi.pdf").read_bytes() == entries[MANUAL]
    assert (tmp_path / "all/RegistrationCert.xml").read_bytes() == entries[REGISTRATION]
    again = ["package", "extract", fdix.real(), "e66c01_FDI.pdf", "-o", tmp_path / "all"]
    assert "exists" in fieldctl(*again, status=1).stderr
    mistyped = fieldctl("package", "extract", fdix.real(), "catalog.xm", status=1)
    assert "did you mean catalog.xml" in mistyped.stderr


@pytest.mark.parametrize("name", SIGNED)
def test_one_changed_byte_is_caught(reader, entries, name):
    content = bytearray(entries[name])
    content[len(content) // 2] ^= 1
    verification = reader.send("Verify", {**entries, name: bytes(content)})["verification"]
    assert verification["integrity"] == "altered"
    assert "/" + name in verification["reason"]
    assert {p for s in verification["signatures"] for p in s["altered_parts"]} == {"/" + name}


@pytest.mark.parametrize(
    "name, old, new, culprit",
    [
        (fdix.CATALOG_RELS, "/RegistrationCert.xml", "/registrationCert.xml", fdix.CATALOG_RELS),
        (fdix.CATALOG_RELS, "</Relationships>", "", fdix.CATALOG_RELS),
        (fdix.TYPES, "application/pdf", "application/pdg", MANUAL),
        (fdix.ROOT_RELS, "package-feature-table", "package-feature-tablf", fdix.FEATURES),
        (None, "2025-04-30T17:00:50", "2025-04-30T17:00:51", ".psdsxs"),
        (None, "ProofOfApproval", "ProofOfApprovam", ".psdsxs"),
    ],
)
def test_changes_around_the_parts_are_caught(reader, entries, name, old, new, culprit):
    altered = fdix.replace(entries, name or signature_parts(entries)[0], old, new)
    verification = reader.send("Verify", altered)["verification"]
    assert verification["integrity"] == "altered" and culprit in verification["reason"]


def test_a_missing_part_and_a_damaged_zip_entry_are_caught(reader, entries, tmp_path):
    rest = {name: data for name, data in entries.items() if name != MANUAL}
    assert "was signed and is missing" in reader.send("Verify", rest)["verification"]["reason"]
    raw = bytearray(fdix.real().read_bytes())
    raw[zipfile.ZipFile(fdix.real()).getinfo(MANUAL).header_offset + 5000] ^= 1
    (tmp_path / "bad.fdix").write_bytes(raw)
    assert MANUAL in reader.send("Verify", tmp_path / "bad.fdix")["verification"]["reason"]


def test_an_altered_package_is_never_installed_or_used(entries, tmp_path):
    bad = fdix.write(tmp_path / "bad.fdix", {**entries, MANUAL: entries[MANUAL] + b" "})
    with Plant(PLANT) as plant:
        for args in (
            ["package", "verify", bad],
            ["package", "add", bad],
            ["package", "extract", bad, "-o", tmp_path],
            ["--package", bad, *plant.link_args(), "status", "@0"],
        ):
            message = fieldctl(*args, status=1).stderr
            assert "altered" in message and MANUAL in message
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(
    "packer",
    [
        ["zip", "-qr1", "../again.fdix", "."],
        ["zip", "-qr0", "-fz", "../again.fdix", "."],
        ["sh", "-c", "zip -qr1 - . | cat >../again.fdix"],
        ["bsdtar", "--format=zip", "--options=zip64", "-cf", "../again.fdix", "."],
        None,
    ],
)
def test_zipped_again(reader, entries, tmp_path, packer):
    if packer:
        zipfile.ZipFile(fdix.real()).extractall(tmp_path / "parts")
        run(*packer, cwd=tmp_path / "parts")
    else:
        fdix.write(tmp_path / "again.fdix", reversed(entries.items()))
    for method in ("Show", "Verify"):
        assert reader.send(method, tmp_path / "again.fdix") == reader.send(method, fdix.real())


@pytest.mark.parametrize(
    "recode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("fdi:", "p:").replace("xmlns:fdi", "xmlns:p").encode(),
        lambda text: text.replace("fdi:", "").replace("xmlns:fdi", "xmlns").encode(),
    ],
)
def test_catalogs_in_other_forms(reader, entries, recode):
    plain = without_signatures(entries)
    recoded = {**plain, fdix.CATALOG: recode(plain[fdix.CATALOG].decode())}
    expected = reader.send("Show", plain)
    assert expected["package"]["integrity"] == "unsigned"
    assert reader.send("Show", recoded) == expected


def test_a_loose_encoded_edd(entries, tmp_path):
    path = tmp_path / "0101.FMA"
    path.write_bytes(entries[EDD])
    shown = fieldctl("package", "show", path).stdout
    assert "device type 0xe66c, device revision 1" in shown and "not interpreted" in shown
    assert "encoded EDD" in fieldctl("--package", path, "package", "list", status=1).stderr


def test_a_simulated_apv400(entries, tmp_path):
    (tmp_path / "info.xml").write_bytes(entries[XML_INFO])
    fieldctl("package", "add", fdix.real())
    with Plant(PLANT) as plant:
        link = plant.link_args()
        assert "APV400 01.01.00" in fieldctl(*link, "scan", "--range", "0").stdout
        status = fieldctl_json(*link, "status", "@0")
        assert {
            "Device not Initialized",
            "Limit 1 for Stick-Slip Monitoring Exceeded",
            "Full Stroke Test Failed",
        } <= {condition["text"] for condition in status["conditions"]}

        names = ["TravelValue", "Pos_PZValue", "upperRange_value", "longTag", "TravelPDQ"]
        found = fieldctl_json(*link, "get", "@0", *names)["parameters"]
        assert [(p["value"], p["unit"]) for p in found[:3]] == [(41.5, "%"), (4, "bar"), (100, "%")]
        assert (found[3]["value"], found[4]["text"]) == ("FV-1", "Good")

        from_xml = ["--package", tmp_path / "info.xml", *link]
        everything = fieldctl_json(*link, "get", "@0")["parameters"]
        assert len(everything) > 100
        again = fieldctl_json(*from_xml, "get", "@0")["parameters"]
        # The vendor's XML gives the limits of its first variable no unit.
        differing = {a["name"] for a, b in zip(again, everything, strict=True) if a != b}
        assert differing == {"TravelSetPointLSL", "TravelSetPointUSL"}
        assert plant.writes("FV-1") == 0
