# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""package build, and trust."""

import os
import re
import shutil

import pytest

import crafted
import fdix
from harness import fieldctl, run

SIGNATURE = "package/services/digital-signature/xml-signature/author.psdsxs"
LEAF = "basicConstraints=CA:FALSE"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    fdix.certificate(folder, "root")
    fdix.certificate(folder, "stranger")
    fdix.certificate(folder, "vendor", LEAF, issuer="root", key="rsa:2048")
    fdix.certificate(folder, "coder", LEAF, "extendedKeyUsage=codeSigning", issuer="root")
    fdix.certificate(folder, "server", LEAF, "extendedKeyUsage=serverAuth", issuer="root")
    return folder


def signed_by(keys, name, folder):
    options = ["--key", keys / f"{name}.key", "--certificate", keys / f"{name}.pem"]
    return fdix.build_demo("temperature", folder, *options)


@pytest.fixture(scope="module")
def signed(keys):
    return signed_by(keys, "vendor", keys)


def verdict(reader, keys, package, anchor="root"):
    trust = (keys / f"{anchor}.pem").read_text()
    return reader.send("Verify", package, trust=trust)["verification"]


@pytest.mark.parametrize("name", sorted(p.parent.name for p in fdix.SOURCES.glob("*/package.ini")))
def test_our_own_packages_keep_the_profiles(reader, tmp_path, name):
    reply = reader.send("Check", fdix.build_demo(name, tmp_path))
    assert (reply["violations"], reply["warnings"]) == ([], ["the package is not signed"])
    assert reply["package"]["device_types"][0]["source"] == "edd"
    if name == "communication":
        assert reply["package"]["product_uri"] == "urn:fieldstack:fdi-commd"


def test_the_three_outcomes(reader, keys, signed, tmp_path):
    unsigned = fdix.build_demo("temperature", tmp_path)
    for package, anchor, words, strict in (
        (signed, "root", "intact and trusted", 0),
        (signed, "stranger", "intact but signer not trusted", 1),
        (unsigned, "root", "unsigned", 1),
    ):
        verify = ["package", "verify", package, "--trust", keys / f"{anchor}.pem"]
        assert re.search(f"^result +{words}$", reader.ctl(*verify).stdout, re.M)
        reader.ctl(*verify, "--strict", status=strict)


def test_who_may_sign(reader, keys, signed, tmp_path):
    assert verdict(reader, keys, signed, anchor="vendor")["integrity"] == "trusted"
    assert verdict(reader, keys, signed_by(keys, "coder", tmp_path))["integrity"] == "trusted"
    (signature,) = verdict(reader, keys, signed_by(keys, "server", tmp_path))["signatures"]
    assert signature["problems"] == ["the certificate is not one for signing code"]


def test_an_authority_for_servers_cannot_vouch_for_code(reader, keys, tmp_path):
    fdix.certificate(keys, "web", "extendedKeyUsage=serverAuth", issuer="root")
    fdix.certificate(keys, "site", LEAF, issuer="web")
    (signature,) = verdict(reader, keys, signed_by(keys, "site", tmp_path), "web")["signatures"]
    assert signature["problems"] == ['the authority "web" is not one for signing code']


def resigned(keys, signed, folder, old, new):
    """With a signature that the xmlsec1 program made, of a template with text replaced."""
    entries = fdix.replace(fdix.read(signed), SIGNATURE, old, new)
    template = re.sub(rb"<X509Data>.*</X509Data>", b"<X509Data/>", entries[SIGNATURE])
    (folder / "template.xml").write_bytes(template)
    key = f"{keys / 'vendor.key'},{keys / 'vendor.pem'}"
    options = ["--ignore-manifests", "--id-attr:Id", "Object", "--privkey-pem", key]
    made = run("xmlsec1", "--sign", *options, folder / "template.xml").stdout
    return {**entries, SIGNATURE: made.encode()}


XPATH = """<Transforms><Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">
<XPath>false()</XPath></Transform></Transforms>"""
CATALOG_QUERY = "?ContentType=application/vnd.fdi.package.catalog+xml"


@pytest.mark.parametrize(
    "old, new, integrity, problem",
    [
        ("idSignatureTime", "idTime", "trusted", ""),
        ('#Object">', f'#Object">{XPATH}', "altered", "does not fit"),
        ("2001/04/xmldsig-more#rsa-sha256", "2000/09/xmldsig#rsa-sha1", "untrusted", "SHA-1"),
        (CATALOG_QUERY, "", "untrusted", "leaves out the content type"),
    ],
    ids=["plain", "xpath", "sha1", "untyped"],
)
def test_what_xmlsec1_can_sign(reader, keys, signed, tmp_path, old, new, integrity, problem):
    found = verdict(reader, keys, resigned(keys, signed, tmp_path, old, new))
    assert found["integrity"] == integrity
    assert problem in "".join(found["signatures"][0]["problems"])


def test_no_key_is_fetched(reader, keys, signed, tmp_path):
    """Opening the pipe would hang."""
    os.mkfifo(tmp_path / "pipe")
    method = f'<KeyInfo><RetrievalMethod URI="{(tmp_path / "pipe").as_uri()}"/>'
    package = fdix.replace(fdix.read(signed), SIGNATURE, "<KeyInfo>", method)
    assert verdict(reader, keys, package)["integrity"] == "trusted"


def test_namespaces_in_a_signature(reader, keys, tmp_path):
    certificate = "".join((keys / "root.pem").read_text().splitlines()[1:-1])
    costly = crafted.namespaces(60, 70_000, certificate)
    assert "more work than the limit" in reader.send("Verify", costly)["message"]
    relative = fdix.replace(crafted.namespaces(1, 1, certificate), "s", "urn:0", "a b")
    result = fieldctl("package", "verify", fdix.write(tmp_path / "p.fdix", relative), status=1)
    assert "altered" in result.stderr and "C14N" not in result.stderr


def test_xmlsec1_accepts_our_signature(keys, signed, tmp_path):
    (tmp_path / "signature.xml").write_bytes(fdix.read(signed)[SIGNATURE])
    options = ["--ignore-manifests", "--id-attr:Id", "Object", "--trusted-pem", keys / "root.pem"]
    run("xmlsec1", "--verify", *options, tmp_path / "signature.xml")


def test_an_added_part_is_nobodys(reader, keys, signed):
    entries = fdix.read(signed)
    beside = verdict(reader, keys, {**entries, "notes.txt": b"x"})
    assert beside["integrity"] == "trusted" and "/notes.txt" in beside["unsigned_parts"]
    includable = verdict(reader, keys, {**entries, "fdipackage/edd/more.dct": b"x"})
    assert includable["integrity"] == "untrusted"
    assert includable["reason"] == "nobody signed /fdipackage/edd/more.dct"


def test_only_the_signed_manifest_counts(reader, keys, signed):
    entries = fdix.read(signed)
    original = re.search("<Object .*</Object>", entries[SIGNATURE].decode())[0]
    twin = fdix.replace(entries, SIGNATURE, original, original * 2)
    assert "occurs twice" in verdict(reader, keys, twin)["reason"]
    other = original.replace("Id=", "Name=").replace("catalog.xml?", "missing.xml?")
    beside = fdix.replace(entries, SIGNATURE, original, other + original)
    assert verdict(reader, keys, beside)["integrity"] == "trusted"
    elsewhere = fdix.replace(entries, SIGNATURE, "#idPackageObject", "file:///nowhere")
    assert verdict(reader, keys, elsewhere)["integrity"] == "altered"


def test_the_service_can_insist_on_trust(start_pkgd, keys, signed, tmp_path):
    trust, settings = tmp_path / "trust", tmp_path / "fdi-pkgd.conf"
    trust.mkdir()
    settings.write_text(f"[packages]\ntrust = {trust}\naccept = trusted\n")
    with start_pkgd("--config", settings) as pkgd:
        assert "no trusted signer" in pkgd.send("Add", signed)["message"]
        shutil.copy(keys / "root.pem", trust)
        pkgd.reload()
        assert pkgd.send("Add", signed)["package"]["integrity"] == "trusted"
    check = ["fdi-pkgd", "--config", settings, "--check-config"]
    (trust / "notes.crt").write_text("hello")
    assert "notes.crt holds no certificate" in run(*check, status=1).stderr
    settings.write_text("[packages]\naccept = altered\n")
    assert "fdi-pkgd.conf:2" in run(*check, status=1).stderr


def test_mistakes_in_a_folder(keys, tmp_path):
    shutil.copytree(fdix.SOURCES, tmp_path, dirs_exist_ok=True)
    ini, output = tmp_path / "h1/package.ini", tmp_path / "h1.fdix"
    good = ini.read_text()
    build = ["package", "build", "h1"]
    for old, new, cause in (
        ("0x0001", "0x0002", "010101.cff is for manufacturer 0xfffff0 and device type 0x1"),
        ("classification", "clasification", "package.ini:8"),
        ("edd/h1.ddl", "edd/h2.ddl", "cannot open h1/edd/h2.ddl"),
    ):
        ini.write_text(good.replace(old, new))
        assert cause in fieldctl(*build, cwd=tmp_path, status=1).stderr
    ini.write_text(good)
    mismatched = ["--key", keys / "vendor.key", "--certificate", keys / "root.pem"]
    assert "no certificate belongs" in fieldctl(*build, *mismatched, cwd=tmp_path, status=1).stderr
    assert not output.exists()
    fieldctl(*build, cwd=tmp_path)
    first = output.read_bytes()
    ini.write_bytes(good.replace("\n", "\r\n").replace("edd/", "edd\\").encode("utf-16"))
    fieldctl(*build, cwd=tmp_path)
    assert output.read_bytes() == first
