# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Stands between fieldbusd and one simulated HSE device, to record and to disturb their messages.

It knows the header and trailer by itself, so that it shares no code with either side.
"""

from __future__ import annotations

import dataclasses
import struct
from typing import Callable

from loopback import Send, Server

HAS_NUMBER, HAS_INVOKE_ID, HAS_TIME_STAMP = 0x80, 0x40, 0x20
OPEN_SESSION, IDLE, FIND_TAG, IDENTIFY = 0x0481, 0x0483, 0x0801, 0x0883
READ, READ_MEMBER, WRITE, WRITE_MEMBER = 0x0C82, 0x0CD2, 0x0C83, 0x0CD3
EVENT, ABORT, INITIATE = 0x0C02, 0x0C70, 0x0CE0


@dataclasses.dataclass(frozen=True)
class Message:
    octets: bytes
    to_device: bool

    @property
    def service(self) -> int:
        return (self.octets[2] & 0xFC) << 8 | self.octets[3]

    @property
    def is_write(self) -> bool:
        return self.service in (WRITE, WRITE_MEMBER)

    @property
    def trailer(self) -> bytes:
        size = 4 * bool(self.octets[1] & HAS_NUMBER) + 4 * bool(self.octets[1] & HAS_INVOKE_ID)
        return self.octets[len(self.octets) - size:]

    @property
    def body(self) -> bytes:
        return self.octets[12:len(self.octets) - len(self.trailer)]

    def rebuilt(
        self, body: bytes, options: int | None = None, trailer: bytes | None = None
    ) -> bytes:
        """The same message with other parts, and the length that they make."""
        rest = body + (self.trailer if trailer is None else trailer)
        head = bytes([1, self.octets[1] if options is None else options]) + self.octets[2:8]
        return head + struct.pack(">I", 12 + len(rest)) + rest


Rule = Callable[[Message], list[bytes]]


def pass_on(message: Message) -> list[bytes]:
    return [message.octets]


class Relay(Server):
    """`rule` gives what goes on in place of each message: datagrams, or writes to the stream."""

    def __init__(self, spec: str) -> None:
        super().__init__("udp", "tcp")
        host, _, port = spec.removeprefix("hse://").partition(":")
        self._device = (host, int(port))
        self.rule: Rule = pass_on
        self.messages: list[Message] = []
        self.spec = f"hse://127.0.0.1:{self.port}"
        # So every test has its replies come from another port.
        self.reply_from = self.listen("udp", 0)

    def sent(self, *services: int) -> list[Message]:
        """What the host has sent of these services."""
        return [m for m in self.messages if m.to_device and m.service in services]

    def connected(self, transport: str, send: Send) -> Send:
        upstream = self.dial(transport, self._device, self._pipe(transport, send, False))
        return self._pipe(transport, upstream, True)

    def _pipe(self, transport: str, send: Send, to_device: bool) -> Send:
        pending = bytearray()

        def forward(octets: bytes) -> None:
            self.messages.append(message := Message(octets, to_device))
            for piece in self.rule(message):
                send(piece)

        def split(data: bytes) -> None:
            if not data:
                send(data)
            pending.extend(data)
            while len(pending) >= max(12, size := int.from_bytes(pending[8:12], "big")):
                forward(bytes(pending[:size]))
                del pending[:size]

        return split if transport == "tcp" else forward
