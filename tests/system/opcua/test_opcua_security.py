# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Certificates, users and limits, with node-opcua-client and with hand-made messages."""

import hashlib
import shutil
import socket
import ssl
import struct

import pytest

from harness import TIMEOUT_S, fieldctl, fieldctl_json, run, wait_for
from opcua_host import PASSWORD, SERVER, Commd, HostError, Link, octets

PLANT = """
    [hart-loop loop]
    options = paced=no&rt1=1s
    [hart-device PT-101]
"""
CLEAR = {"policy": "None", "mode": "None"}
TOO_LARGE, SECURITY_CHECKS_FAILED = 0x80800000, 0x80130000


@pytest.fixture(scope="module")
def site(new_site):
    with new_site(PLANT) as started:
        started.scan()
        yield started


@pytest.fixture(scope="module")
def open_site(new_site):
    with new_site(PLANT, "--insecure", "--scan", "--last-poll-address", 0) as started:
        yield started


def works(session):
    return session.call(f"{SERVER}/MethodSet/Initialize") == [0]


def assert_closed(site, session, reason):
    wait_for(lambda: reason in site.commd.log)
    with pytest.raises(HostError):
        works(session)


def admin(site, *words, **options):
    return fieldctl(*words, "--state", site.state, **options)


def test_only_encrypted_endpoints_with_users_are_offered(site):
    endpoints = site.host.ask("endpoints", url=site.commd.url)
    assert [e["policy"] for e in endpoints] == \
        ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
    for endpoint in endpoints:
        assert (endpoint["mode"], endpoint["tokens"]) == ("SignAndEncrypt", ["UserName"])
        assert bytes.fromhex(endpoint["certificate"]) == (site.state / "own.der").read_bytes()
        assert works(site.connect(policy=endpoint["policy"]))


@pytest.mark.parametrize("user, options", [
    (None, {}), (None, CLEAR), ("writer", CLEAR), ("writer", {"mode": "Sign"}),
    ("writer", {"policy": "Basic256"}),
])
def test_weaker_ways_in_are_refused(site, user, options):
    with pytest.raises(HostError):
        site.connect(user, **options)


@pytest.mark.parametrize("user, password", [("writer", "wrong horse"), ("nobody", PASSWORD)])
def test_a_wrong_password_or_user_is_refused_and_logged(site, user, password):
    with pytest.raises(HostError, match="BadUserAccessDenied"):
        site.connect(user, password=password)
    assert f'user "{user}"' in site.commd.log and password not in site.commd.log
    assert works(site.connect())


def test_an_untrusted_client_is_refused_until_it_is_added(site):
    with pytest.raises(HostError, match="rejected by server"):
        site.connect(identity="stranger")
    (refused,) = fieldctl_json("trust", "list", "--state", site.state)["rejected"]
    assert (refused["subject"], refused["uri"]) == ("CN=stranger", "urn:test:stranger")
    assert f"fieldctl trust add {refused['thumbprint']}" in site.commd.log
    assert refused["thumbprint"] in admin(site, "trust", "list").stdout

    admin(site, "trust", "add", refused["thumbprint"][:8].upper())
    session = site.connect(identity="stranger")
    assert works(session)
    admin(site, "trust", "remove", refused["thumbprint"])
    assert_closed(site, session, "no longer trusted")


def test_an_expired_certificate_is_refused_although_trusted(site):
    assert "expired" in admin(site, "trust", "add", site.host.folder / "expired.pem").stderr
    with pytest.raises(HostError):
        site.connect(identity="expired")
    assert "has expired" in site.commd.log


def test_a_user_is_added_and_removed_while_the_server_runs(site, tmp_path):
    (tmp_path / "secret").write_bytes("größer als acht\r\n".encode("utf-16"))
    admin(site, "user", "add", "jörg", "--role", "write", "--password-file", tmp_path / "secret")
    users = fieldctl_json("user", "list", "--state", site.state)["users"]
    assert {"name": "jörg", "role": "write"} in users
    assert (site.state / "users.json").stat().st_mode & 0o077 == 0
    session = site.connect("jörg", password="größer als acht")
    assert works(session)
    node = f"{session.device('PT-101')}/ProcessValues/pv"
    # The session ends while a call and a Read of its own are waiting.
    with site.frozen_bus():
        session.start_call(f"{SERVER}/MethodSet/Initialize")
        site.host.start("read", session=session.handle, nodes=[node, node], attribute="Value",
                        max_age=0)
        admin(site, "user", "remove", "jörg")
        wait_for(lambda: "changed or removed" in site.commd.log)
    assert_closed(site, session, "changed or removed")
    assert site.connect().value(node) == 2.5


def test_the_administrators_mistakes_are_named(site, tmp_path):
    (tmp_path / "notes.txt").write_text("no certificate")
    assert "not an X.509" in admin(site, "trust", "add", tmp_path / "notes.txt", status=1).stderr
    assert "has the thumbprint" in admin(site, "trust", "add", "00112233", status=1).stderr
    assert "8 to 128" in admin(site, "user", "add", "x", input="short\n", status=1).stderr
    assert "read" in admin(site, "user", "add", "x", "--role", "boss", status=2).stderr
    assert "no user" in admin(site, "user", "remove", "x", status=1).stderr


def test_the_certificate_is_made_once_and_its_key_is_private(site, tmp_path):
    shutil.copytree(site.state, tmp_path / "copy")
    Commd("--state", tmp_path / "copy").stop()
    der = (tmp_path / "copy/own.der").read_bytes()
    assert der == (site.state / "own.der").read_bytes()
    assert (site.state / "own.pem").stat().st_mode & 0o077 == 0
    text = run("openssl", "x509", "-text", input=ssl.DER_cert_to_PEM_cert(der)).stdout
    assert "sha256WithRSA" in text and ":fieldstack:fdi-commd" in text


def test_insecure_admits_anyone_for_reading_only(open_site):
    session = open_site.connect(None, identity="stranger", **CLEAR)
    assert session.value(f"{session.device('PT-101')}/ProcessValues/pv") == 2.5
    link = Link(session, "loop")
    assert link.call("Connect", octets("01"), octets("3980100001")) == [0]
    refusal = link.try_call("Transfer", octets("01"), ("UInt16", 42), octets(""))
    assert refusal["status"] == "BadUserAccessDenied"
    with pytest.raises(HostError):
        open_site.connect("writer", **CLEAR)


def test_insecure_runs_without_a_state_folder(host, tmp_path):
    (tmp_path / "file").touch()
    state = tmp_path / "file/state"
    assert "file/state" in run("fdi-commd", "--listen", "opc.tcp://127.0.0.1:0", "--state", state,
                               status=1).stderr
    with Commd("--insecure", "--state", state) as commd:
        host.ask("close", session=host.ask("connect", url=commd.url, identity="host", **CLEAR))


def test_nobody_changes_the_librarys_own_nodes(site):
    session = site.connect()
    assert session.write("ns=0;i=2294", ("Boolean", True)) == "BadNotWritable"
    assert session.write(f"{SERVER}/SerialNumber", ("String", "x")) == "BadNotWritable"


def test_of_the_librarys_methods_only_those_for_subscriptions_run(site):
    def call(owner, method, *inputs):
        return site.connect().ask("call", object=owner, method=method, inputs=inputs)["status"]

    assert call("ns=0;i=2253", "ns=0;i=11492", ("UInt32", 77)) == "BadSubscriptionIdInvalid"
    assert call("ns=0;i=14443", "ns=0;i=17369") in ("BadNotExecutable", "BadUserAccessDenied")


def test_only_a_writer_sees_who_else_is_logged_in(open_site):
    sessions = "ns=0;i=3708"
    seen = open_site.connect().value(sessions)
    assert "writer" in [session["clientUserIdOfSession"] for session in seen]
    for session in open_site.connect("reader"), open_site.connect(None, **CLEAR):
        assert session.read(sessions)["status"] == "BadUserAccessDenied"


def test_too_many_operations_are_refused(site):
    session = site.connect()
    with pytest.raises(HostError, match="BadTooManyOperations"):
        session.read_all([f"{SERVER}/Model"] * 1001)
    assert works(session)


def string(data):
    return struct.pack("<i", len(data)) + data


def message(kind, body):
    return kind + struct.pack("<I", 8 + len(body)) + body


class Channel(socket.socket):
    """A connection that has said Hello."""

    def __init__(self, commd):
        super().__init__()
        self.settimeout(TIMEOUT_S)
        self.connect(("127.0.0.1", commd.port))
        hello = struct.pack("<5I", 0, 65536, 65536, 0, 0) + string(commd.url.encode())
        self.sendall(message(b"HELF", hello))
        kind, body = self.next()
        assert (kind, struct.unpack_from("<I", body, 12)) == (b"ACKF", (1 << 20,))

    def next(self):
        kind, size = struct.unpack("<4sI", self.recv(8, socket.MSG_WAITALL))
        return kind, self.recv(size - 8, socket.MSG_WAITALL)

    def open(self):
        """Opens a channel in clear text, and gives its id and token."""
        policy = string(b"http://opcfoundation.org/UA/SecurityPolicy#None")
        header = b"\0\0" + struct.pack("<qIIiI", 0, 1, 0, -1, 0) + b"\0\0\0"
        self.sendall(message(b"OPNF", struct.pack("<I", 0) + policy
                             + struct.pack("<iiIIBBH", -1, -1, 1, 1, 1, 0, 446) + header
                             + struct.pack("<IIIiI", 0, 0, 1, -1, 600000)))
        kind, body = self.next()
        assert kind == b"OPNF"
        return body[-24:-16]

    def error(self):
        kind, body = self.next()
        assert kind == b"ERRF"
        return struct.unpack_from("<I", body)[0]


def test_a_stranger_is_told_that_the_security_checks_failed(site):
    """node-opcua drops the status of this refusal, so it is read from the wire."""
    certificate = ssl.PEM_cert_to_DER_cert((site.host.folder / "stranger.pem").read_text())
    policy = string(b"http://opcfoundation.org/UA/SecurityPolicy#Basic256Sha256")
    thumbprint = hashlib.sha1((site.state / "own.der").read_bytes()).digest()
    with Channel(site.commd) as channel:
        channel.sendall(message(b"OPNF", bytes(4) + policy + string(certificate)
                                + string(thumbprint) + bytes(512)))
        assert channel.error() == SECURITY_CHECKS_FAILED
    assert (site.state / f"rejected/{hashlib.sha1(certificate).hexdigest()}.der").exists()


def test_an_oversized_chunk_is_refused_from_its_header(site):
    with Channel(site.commd) as channel:
        channel.sendall(b"MSGF" + struct.pack("<I", 1 << 30))
        assert channel.error() == TOO_LARGE
    assert works(site.connect())


def test_an_oversized_request_is_refused(site):
    with Channel(site.commd) as channel:
        ids = channel.open()
        for number in range(2, 22):
            channel.sendall(message(b"MSGC", ids + struct.pack("<II", number, 2) + bytes(60000)))
        assert channel.error() == TOO_LARGE
    assert works(site.connect())


@pytest.mark.parametrize("junk", [b"GET / HTTP/1.1\r\n\r\n", b"MSGF\0\0\0\0", b"MSGF\x09\0\0\0\0",
                                  message(b"MSGF", bytes(40)), message(b"OPNF", b"\xff" * 40)])
def test_junk_ends_its_own_connection_alone(site, junk):
    with Channel(site.commd) as channel:
        channel.sendall(junk)
        assert channel.error() >> 31
    assert site.host.ask("endpoints", url=site.commd.url)


def test_fieldctl_reads_in_clear_text(open_site):
    def read(*words, **options):
        return fieldctl("opcua", "read", "--insecure", open_site.commd.url, *words, **options)

    wait_for(lambda: open_site.bus.call("ListDevices")["devices"])
    assert read("PT-101", "PV").stdout.splitlines()[1].split() == ["pv", "2.5", "bar", "Good"]
    assert "scan its link first" in read("PT-999", status=1).stderr
    assert "no process value" in read("PT-101", "colour", status=1).stderr


def test_fieldctl_reads_encrypted_once_it_is_trusted(site):
    def read(*words, input=PASSWORD, **options):
        return admin(site, "--json", "opcua", "read", site.commd.url, "PT-101", *words,
                     input=input, **options)

    advice = read("--user", "reader", status=1).stderr
    admin(site, "trust", "add", advice.partition("fieldctl trust add ")[2][:40])
    assert '"value": 2.5' in read("--user", "reader").stdout
    assert "the password" in read("--user", "reader", input="wrong horse", status=1).stderr
    assert "give --user" in read(status=1).stderr
    assert "clear text" in read("--insecure", status=1).stderr
    other = site.host.folder / "stranger.pem"
    assert "another certificate" in \
        read("--user", "reader", "--server-certificate", other, status=1).stderr
