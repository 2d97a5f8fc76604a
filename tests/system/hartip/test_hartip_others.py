# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Client and server against bytes and programs from elsewhere: hipflowapp, OpenSSL and tshark."""

import contextlib
import os
import select
import subprocess
import threading
from dataclasses import replace

import pytest
from harness import TIMEOUT_S, Bus, corpus, free_port, wait_for
from hartip import (
    KEY, OTHER_KEY, PASS_THROUGH, PUBLISH, Hartipd, Host, Message, Mock, Relay, Reply,
    Port, by_message, dissect, frame, initiate, sealed, take_messages,
)
from plant import Plant

FLOW_METER = "39fd000000"
SUITES = ["PSK-AES128-GCM-SHA256", "PSK-AES128-CBC-SHA256", "PSK-AES128-CCM"]


class Recording:
    """Answers as hipflowapp did. `unknown` gathers the commands that were never put to it."""

    def __init__(self):
        self.exchanges = {}
        self.unknown = set()
        for line in corpus("hart/hipflowapp-exchanges.txt").read_text().splitlines():
            if line.startswith(">"):
                answers = self.exchanges[self.key(Message.parse(bytes.fromhex(line[1:])))] = []
            elif line.startswith("<"):
                answers.append(Message.parse(bytes.fromhex(line[1:])))

    @staticmethod
    def key(request):
        return replace(request, sequence=0)

    def __call__(self, request):
        answers = self.exchanges.get(self.key(request))
        if answers is None:
            answers = self.exchanges.get(self.key(replace(request, version=1)))
        if answers is None:
            self.unknown.add(request.command)
            refusal = b"\x86" + request.body[1:7] + bytes([2, 64, 0x93])
            return [request.response(sealed(refusal))]
        first = replace(answers[0], sequence=request.sequence, version=request.version)
        return [first, *answers[1:]]


def check_flow_meter(bus):
    (device,) = bus.json("scan")["devices"]
    assert device["long_address"] == FLOW_METER and device["device_type"] == 0xF9FD
    assert device["long_tag"] == "00-00-00-00-00-00" and device["profile"] == 65
    values = bus.json("read", f"@{FLOW_METER}")["variables"]
    assert values[0]["value"] == pytest.approx(-40.276, abs=1e-3)
    assert values[0]["unit_code"] == 0x4B
    assert bus.json("status", f"@{FLOW_METER}", status=None)["health"] == "failure"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_replay_of_hipflowapp(transport):
    recording = Recording()
    with Mock(transport, recording) as server, Bus("--link", server.spec) as bus:
        check_flow_meter(bus)
        assert not recording.unknown - {9}
        with bus.stream("Subscribe", device=f"@{FLOW_METER}") as stream:
            frames = (reply["data"] for reply in stream if reply.get("data"))
            stamps = [next(frames)[-10:-2] for _ in range(3)]
        assert stamps == ["163c0f7c", "163c2ed1", "163c4e23"]


class ClearStart(Port):
    """Grants a session in clear, as version 2 has it, and then leaves the octets to a port."""

    def __init__(self, transport, port):
        super().__init__(transport)
        self.target = port

    def connected(self, transport, send):
        upstream = self.dial(transport, ("127.0.0.1", self.target), send)

        def take(data):
            if data[:1] == b"\x02":
                send(bytes(Message.parse(data).response(data[8:])))
            else:
                upstream(data)

        return take


@contextlib.contextmanager
def openssl(*args):
    pipe = subprocess.PIPE
    with subprocess.Popen(["openssl", *args], stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0) as p:
        try:
            yield p
        finally:
            p.kill()


def read_some(process):
    assert select.select([process.stdout], [], [], TIMEOUT_S)[0]
    return os.read(process.stdout.fileno(), 4096)


def is_bound(port, transport):
    with open(f"/proc/net/{transport}") as table:
        return any(line.split()[1] == f"0100007F:{port:04X}" for line in table)


@pytest.mark.parametrize(
    "transport, suite", [*(("tcp", suite) for suite in SUITES), ("udp", SUITES[0])]
)
def test_client_against_s_server_with_hipflowapp_behind_it(transport, suite, tmp_path):
    def answer():
        take = by_message(recording, server.stdin.write, [])
        while data := read_some(server):
            take(data)

    recording, port = Recording(), free_port()
    (tmp_path / "key").write_text(KEY)
    version = "-tls1_2" if transport == "tcp" else "-dtls1_2"
    options = ["-accept", f"127.0.0.1:{port}", "-nocert", "-psk", KEY, "-psk_identity", "me"]
    with openssl("s_server", "-quiet", version, "-cipher", suite, *options) as server:
        wait_for(lambda: is_bound(port, transport))
        thread = threading.Thread(target=answer)
        thread.start()
        with ClearStart(transport, port) as front:
            with Bus("--link", f"{front.spec}?key={tmp_path}/key&identity=me&timeout=60s") as bus:
                check_flow_meter(bus)
                assert bus.call("ListLinks")["links"][0]["settings"]["cipher"] == suite
        server.kill()
        thread.join()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "key").write_text(KEY)
    settings = f"""
        [server]
        scan_range = 0-1
        [client viewer]
        key = {folder}/key
    """
    text = "[hart-loop loop]\noptions = paced=no&rt1=1s\n[hart-device PT-1]\n"
    text += "[hart-device TT-2]\nrevision = 5\n[hart-ip port]\n[hart-device FT-3]\nburst = 9 20ms\n"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus:
        bus.call("Scan", first=0, last=1)
        with Hartipd(bus.socket, folder, "--insecure", settings=settings) as server:
            yield plant, server


def s_client(port, *args, key=KEY, identity="viewer"):
    options = ["-connect", f"127.0.0.1:{port}", "-psk", key, "-psk_identity", identity]
    return openssl("s_client", "-quiet", *options, *args)


def ask(client, message):
    stream = bytearray()
    client.stdin.write(bytes(message))
    while not (responses := take_messages(stream)):
        data = read_some(client)
        assert data, client.stderr.read()
        stream += data
    return responses[0]


def pass_through(client, *request):
    return Reply.parse(ask(client, Message(PASS_THROUGH, 1, frame(*request), version=2)).body)


@pytest.mark.parametrize(
    "options",
    [[], ["-dtls1_2"], *(["-tls1_2", "-cipher", suite] for suite in SUITES)],
    ids=lambda options: options[-1] if options else "tls1_3",
)
def test_s_client_with_the_handshake_first(site, options):
    with s_client(site[1].port, *options) as client:
        assert ask(client, initiate(version=2)).status == 0
        assert pass_through(client, 0, 0).data[21] == 4


class InitiateFirst(Port):
    """Opens a session of version 2 in clear, and then leaves the socket to its client."""

    def __init__(self, transport, port):
        super().__init__(transport)
        self.target = port

    def connected(self, transport, send):
        host = Host(self.target, transport)
        grant = host.ask(initiate(version=2))
        assert (grant.version, grant.status) == (2, 0)
        return self.watch(host.socket, send)


@pytest.mark.parametrize("transport, version", [("tcp", "-tls1_2"), ("udp", "-dtls1_2")])
def test_s_client_after_the_initiate_in_clear(site, transport, version):
    plant, server = site
    address = plant.control("PT-1 state")["long_address"]
    with InitiateFirst(transport, server.port) as front, s_client(front.port, version) as client:
        assert pass_through(client, address, 1).data == bytes.fromhex("0740200000")
        assert pass_through(client, address, 17, b"\x82" * 24).code == 16
    assert plant.writes("PT-1") == 0
    assert f"command 17 to loop@{address} refused: the client may only read" in server.log


@pytest.mark.parametrize(
    "version, key, identity, logged",
    [
        ("-tls1_2", OTHER_KEY, "viewer", "refused: wrong key for 'viewer'"),
        ("-tls1_3", OTHER_KEY, "viewer", "refused: wrong key for 'viewer'"),
        ("-tls1_2", KEY, "a\x1b[2Jb", "refused: unknown identity 'a\\x1b[2Jb'"),
        ("-tls1_3", KEY, "nobody", "refused: unknown identity 'nobody'"),
    ],
)
def test_s_client_with_bad_credentials(site, version, key, identity, logged):
    server = site[1]
    before = server.log.count(logged)
    with s_client(server.port, version, key=key, identity=identity) as client:
        assert client.wait(TIMEOUT_S) != 0
    wait_for(lambda: server.log.count(logged) > before)


def test_a_forged_initiate_does_not_end_a_secure_session(site):
    class Forger(InitiateFirst):
        def connected(self, transport, send):
            self.upstream = super().connected(transport, lambda data: data[0] > 2 and send(data))
            return self.upstream

    with Forger("udp", site[1].port) as front, s_client(front.port, "-dtls1_2") as client:
        assert pass_through(client, 0, 0).code == 0
        for forged in initiate(sequence=7), Message(1), b"\x16junk", b"\x17" + bytes(40):
            front.upstream(bytes(forged))
        assert pass_through(client, 0, 0).code == 0


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_tshark_reads_all_that_client_and_server_send(site, transport, tmp_path):
    plant, server = site
    address = plant.control("PT-1 state")["long_address"]
    with Relay(transport, server.port) as relay:
        with Bus("--link", f"{relay.spec}?inactivity=2s") as bus:
            assert len(bus.json("scan")["devices"]) == 4
            for tag in "HARTIPD", "PT-1", "TT-2":
                bus.call("Show", device=tag)
                bus.call("Status", device=tag)
            bus.call("Read", device="PT-1")
            with bus.stream("Subscribe"):
                wait_for(lambda: any(message.type == PUBLISH for message in relay.seen))
            wait_for(lambda: any(message.id == 2 for message in relay.seen))
        with Host(relay.port, transport).open() as host:
            own = host.server_address()
            assert host.command(own, 77, b"\0\0\5" + frame(address, 3)[:-1]).code == 0
            assert host.command(own, 75, b"\0\0\1").code == 0
            assert host.command(address, 41).code == 16
            assert host.command("0102030405", 1).code == 0x84
        messages = list(relay.seen)

    fields = ["message_type", "message_id", "transaction_id", "msg_length", "pt.command"]
    fields = ["_ws.malformed", *(f"hart_ip.{field}" for field in fields)]
    rows = dissect(messages, transport, tmp_path, *fields)
    assert {message.id for message in messages} == {0, 1, 2, 3}
    assert len(rows) == len(messages)
    for message, (malformed, *values) in zip(messages, rows):
        command = "" if message.command is None else message.command
        expected = [message.type, message.id, message.sequence, len(bytes(message)), command]
        assert not malformed, bytes(message).hex()
        assert [value.split(",")[0] for value in values] == list(map(str, expected))
