# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""HART-IP hosts, servers and relays for tests. They share no code with the product."""

from __future__ import annotations

import functools
import operator
import re
import socket
import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable, Iterable, Mapping, TypeVar

from harness import TIMEOUT_S, Daemon, Word, run
from loopback import KINDS, Send, Server

REQUEST, RESPONSE, PUBLISH, NAK = 0, 1, 2, 15
INITIATE, CLOSE, KEEP_ALIVE, PASS_THROUGH, DIRECT = range(5)
KEY = "000102030405060708090a0b0c0d0e0f"
OTHER_KEY = "f0e0d0c0b0a090807060504030201000"

H = TypeVar("H", bound="Host")


def _ipv6_loopback() -> str:
    try:
        with socket.socket(socket.AF_INET6) as probe:
            probe.bind(("::1", 0))
    except OSError:
        return "127.0.0.1"
    return "[::1]"


# On a machine without IPv6 its cases run on IPv4.
LOOPBACK6 = _ipv6_loopback()


@dataclass(frozen=True)
class Message:
    id: int
    sequence: int = 0
    body: bytes = b""
    type: int = REQUEST
    status: int = 0
    version: int = 1

    def __bytes__(self) -> bytes:
        head = (self.version, self.type, self.id, self.status, self.sequence, 8 + len(self.body))
        return struct.pack(">4B2H", *head) + self.body

    @staticmethod
    def parse(data: bytes) -> Message:
        version, kind, number, status, sequence, length = struct.unpack_from(">4B2H", data)
        assert length == len(data), data.hex()
        return Message(number, sequence, data[8:], kind, status, version)

    def response(self, body: bytes = b"", status: int = 0) -> Message:
        return replace(self, type=RESPONSE, body=body, status=status)

    @property
    def command(self) -> int | None:
        """Of a pass-through message."""
        if self.id != PASS_THROUGH or not self.body:
            return None
        return self.body[6 if self.body[0] & 0x80 else 2]


def take_messages(stream: bytearray) -> list[Message]:
    """Removes the whole messages from the front of a stream."""
    messages = []
    while len(stream) >= 8 and len(stream) >= (length := int.from_bytes(stream[6:8], "big")):
        messages.append(Message.parse(bytes(stream[:length])))
        del stream[:length]
    return messages


def sealed(content: bytes) -> bytes:
    """With its check byte."""
    return content + bytes([functools.reduce(operator.xor, content)])


def frame(address: str | int, command: int, data: bytes = b"") -> bytes:
    """A primary master's request to a poll address, or to a long address in hex."""
    octets = bytes([address]) if isinstance(address, int) else bytes.fromhex(address)
    delimiter = 0x02 if len(octets) == 1 else 0x82
    return sealed(bytes([delimiter, octets[0] | 0x80, *octets[1:], command, len(data)]) + data)


@dataclass(frozen=True)
class Reply:
    address: str
    command: int
    code: int
    status: int
    data: bytes

    @staticmethod
    def parse(octets: bytes) -> Reply:
        end = 6 if octets[0] & 0x80 else 2
        assert sealed(octets[:-1]) == octets and octets[end + 1] == len(octets) - end - 3
        address = bytes([octets[1] & 0x3F]) + octets[2:end]
        command, _, code, status = octets[end:end + 4]
        return Reply(address.hex(), command, code, status, octets[end + 4:-1])


def initiate(inactivity_ms: int = 600000, version: int = 1, sequence: int = 0) -> Message:
    return Message(INITIATE, sequence, struct.pack(">BI", 1, inactivity_ms), version=version)


class Host:
    """A client in clear text. `published` gathers what comes unasked."""

    def __init__(self, port: int, transport: str = "udp", *, source: str = "127.0.0.1") -> None:
        self.socket = socket.socket(type=KINDS[transport])
        self.socket.settimeout(TIMEOUT_S)
        self.socket.bind((source, 0))
        self.socket.connect(("127.0.0.1", port))
        if transport == "tcp":
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.published: list[Message] = []
        self._sequence = 0
        self._stream = bytearray()
        self._inbox: list[Message] = []

    def open(self: H) -> H:
        assert self.ask(initiate()).status == 0
        return self

    def send(self, *messages: Message) -> None:
        self.socket.sendall(b"".join(map(bytes, messages)))

    def receive(self) -> Message:
        while not self._inbox:
            if not (data := self.socket.recv(1 << 16)):
                raise ConnectionResetError("the server hung up")
            self._stream += data
            self._inbox += take_messages(self._stream)
        return self._inbox.pop(0)

    def ask(self, request: Message) -> Message:
        self.send(request)
        while (response := self.receive()).type == PUBLISH:
            self.published.append(response)
        assert (response.id, response.sequence) == (request.id, request.sequence)
        return response

    def request(self, address: str | int, command: int, data: bytes = b"") -> Message:
        """A pass-through message with the next sequence number."""
        self._sequence += 1
        return Message(PASS_THROUGH, self._sequence, frame(address, command, data))

    def command(self, address: str | int, command: int, data: bytes = b"") -> Reply:
        return Reply.parse(self.ask(self.request(address, command, data)).body)

    def server_address(self) -> str:
        identity = self.command(0, 0).data
        return (bytes([identity[1] & 0x3F]) + identity[2:3] + identity[9:12]).hex()

    def __enter__(self: H) -> H:
        return self

    def __exit__(self, *exception: object) -> None:
        self.socket.close()


class Port(Server):
    """A server on one transport, and the link spec that reaches it."""

    def __init__(self, transport: str) -> None:
        super().__init__(transport)
        self.spec = f"hart-ip{'+tcp' * (transport == 'tcp')}://127.0.0.1:{self.port}"


# Turns a message into the pieces that are sent in its place.
Script = Callable[[Message], Iterable[Message | bytes]]


def by_message(script: Script, send: Send, seen: list[Message]) -> Send:
    stream = bytearray()

    def take(data: bytes) -> None:
        if not data:
            send(data)
        stream.extend(data)
        for message in take_messages(stream):
            seen.append(message)
            for piece in script(message):
                send(bytes(piece))

    return take


class Mock(Port):
    """Answers each message as its script says, and notes it in `seen`."""

    def __init__(self, transport: str, script: Script) -> None:
        super().__init__(transport)
        self.script = script
        self.seen: list[Message] = []

    def connected(self, transport: str, send: Send) -> Send:
        return by_message(lambda message: self.script(message), send, self.seen)


class Relay(Port):
    """Stands before a port. `up` and `down` may be replaced at any time, to do harm."""

    def __init__(self, transport: str, port: int) -> None:
        super().__init__(transport)
        self._target = port
        self.up: Script = lambda message: [message]
        self.down: Script = lambda message: [message]
        self.seen: list[Message] = []

    def connected(self, transport: str, send: Send) -> Send:
        down = by_message(lambda message: self.down(message), send, self.seen)
        upstream = self.dial(transport, ("127.0.0.1", self._target), down)
        return by_message(lambda message: self.up(message), upstream, self.seen)


def port_of(spec: str) -> int:
    return int(spec.partition("?")[0].rpartition(":")[2])


class Hartipd(Daemon):
    """hartipd on a free port, with a settings file that configure() replaces."""

    def __init__(
        self,
        bus: Path,
        folder: Path,
        *args: Word,
        settings: str = "",
        env: Mapping[str, str] | None = None,
    ) -> None:
        self.settings = folder / "hartipd.conf"
        self.settings.write_text(settings)
        listen = [] if "listen" in settings else ["--listen", "127.0.0.1:0"]
        options: list[Word] = ["--bus", bus, "--config", self.settings, *listen, *args]
        super().__init__("hartipd", *options, env=env)
        self.port = self.ports()[0]

    def ports(self) -> list[int]:
        return [int(port) for port in re.findall(r"listening on \S+:(\d+)", self.log)]

    def configure(self, settings: str) -> None:
        self.settings.write_text(settings)
        self.reload()


def dissect(messages: list[Message], transport: str, folder: Path, *fields: str) -> list[list[str]]:
    """Puts messages into a capture, and gives tshark's values of these fields for each."""
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 16, 101)
    offsets = {True: 1, False: 1}
    for number, message in enumerate(messages):
        octets, up = bytes(message), message.type == REQUEST
        ports = struct.pack(">HH", *((40000, 5094) if up else (5094, 40000)))
        if transport == "udp":
            segment = ports + struct.pack(">HH", 8 + len(octets), 0) + octets
        else:
            numbers = (offsets[up], offsets[not up], 0x5018, 0xFFFF, 0)
            segment = ports + struct.pack(">IIHHI", *numbers) + octets
            offsets[up] += len(octets)
        protocol = socket.getprotobyname(transport)
        head = struct.pack(">BBHIBBH", 0x45, 0, 20 + len(segment), 0, 64, protocol, 0)
        packet = head + bytes([127, 0, 0, 1]) * 2 + segment
        capture += struct.pack("<IIII", number, 0, len(packet), len(packet)) + packet
    (folder / "traffic.pcap").write_bytes(capture)
    options = [word for field in fields for word in ("-e", field)]
    output = run("tshark", "-n", "-r", folder / "traffic.pcap", "-T", "fields", *options).stdout
    return [line.split("\t") for line in output.splitlines()]
