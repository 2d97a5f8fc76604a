# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The three ways to a device. Each reads its value, and reads and writes its note."""

from __future__ import annotations

import contextlib
import ipaddress
import json
import random
import struct
from typing import Any, Iterator, Protocol

import hartip
from harness import fieldctl
from opcua_host import PASSWORD, CallRefused, HostError, Link, Session, Variant, octets
from soak.layout import H1_LINK, Device
from soak.ledger import Failed, NotCarriedOut
from soak.site import Site

READ_PV, READ_MESSAGE, WRITE_MESSAGE = 1, 12, 17
NOTE_SIZE = 32
BUSY = 32
TAG_DESC = 2
HOST_TIMEOUT_S = 8
INACTIVITY_MS = 20000
RELATION = octets("01")


class Client(Protocol):
    name: str

    def reaches(self, device: Device) -> bool: ...
    def read_value(self, device: Device) -> float: ...
    def read_note(self, device: Device) -> str: ...
    def write_note(self, device: Device, note: str) -> None: ...
    def close(self) -> None: ...


def pack(note: str) -> bytes:
    bits = "".join(f"{ord(letter) & 0x3f:06b}" for letter in note.ljust(NOTE_SIZE))
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def unpack(packed: bytes) -> str:
    number = int.from_bytes(packed, "big")
    codes = [number >> shift & 0x3f for shift in range(8 * len(packed) - 6, -1, -6)]
    return "".join(chr(code | (0x40 if code < 0x20 else 0)) for code in codes).rstrip()


class CommandLine:
    """fieldctl, which goes through fdi-pkgd for a device that has a package."""

    name = "fieldctl"

    def __init__(self, site: Site, chance: random.Random) -> None:
        self._site = site
        self._chance = chance

    def reaches(self, device: Device) -> bool:
        return True

    def _run(self, command: str, device: Device, *words: str) -> Any:
        name = self._chance.choice([device.tag, self._site.paths[device.tag]])
        result = fieldctl("--json", command, name, *words, env=self._site.environment, status=None)
        if result.returncode == 0:
            return json.loads(result.stdout)
        assert result.returncode == 1 and (result.stdout or result.stderr), result
        raise Failed((result.stderr or result.stdout).strip())

    @staticmethod
    def _note(device: Device) -> str:
        return "message" if device.is_hart else "AI1.TAG_DESC"

    def read_value(self, device: Device) -> float:
        variables = {item["name"]: item for item in self._run("read", device)["variables"]}
        return float(variables["pv" if device.is_hart else "AI1.OUT"]["value"])

    def read_note(self, device: Device) -> str:
        (parameter,) = self._run("get", device, self._note(device))["parameters"]
        return str(parameter["value"])

    def write_note(self, device: Device, note: str) -> None:
        self._run("set", device, f"{self._note(device)}={note}")

    def close(self) -> None:
        pass


class HartIp:
    """A host of hartipd, which opens a new session whenever the old one fails it."""

    def __init__(self, site: Site, transport: str) -> None:
        self.name = f"hart-ip/{transport}"
        self._port = site.hartipd.port
        self._transport = transport
        self._host: hartip.Host | None = None

    def reaches(self, device: Device) -> bool:
        return device.is_hart

    def _session(self) -> hartip.Host:
        if not self._host:
            self._host = hartip.Host(self._port, self._transport)
            self._host.socket.settimeout(HOST_TIMEOUT_S)
            if status := self._host.ask(hartip.initiate(INACTIVITY_MS)).status:
                raise ConnectionError(f"session refused with status {status}")
        return self._host

    def _command(self, device: Device, number: int, data: bytes = b"") -> bytes:
        try:
            host = self._session()
            response = host.ask(host.request(device.long_address, number, data))
            if response.type != hartip.RESPONSE or response.status:
                raise ConnectionError(f"status {response.status}")
        except OSError as error:
            self.close()
            raise Failed(error) from None
        reply = hartip.Reply.parse(response.body)
        assert (reply.address, reply.command) == (device.long_address, number), reply
        if reply.code:
            raise (NotCarriedOut if reply.code == BUSY else Failed)(f"response code {reply.code}")
        return reply.data

    def read_value(self, device: Device) -> float:
        return float(struct.unpack(">xf", self._command(device, READ_PV))[0])

    def read_note(self, device: Device) -> str:
        return unpack(self._command(device, READ_MESSAGE))

    def write_note(self, device: Device, note: str) -> None:
        self._command(device, WRITE_MESSAGE, pack(note))

    def close(self) -> None:
        if self._host:
            self._host.socket.close()
        self._host = None


class OpcUa:
    """node-opcua-client. Values come from the model, and notes by Connect and Transfer."""

    name = "opc-ua"

    def __init__(self, site: Site) -> None:
        self._site = site
        self._current: Session | None = None

    def reaches(self, device: Device) -> bool:
        return True

    @contextlib.contextmanager
    def _session(self) -> Iterator[Session]:
        try:
            self._current = self._current or Session(self._site.host, self._site.host.ask(
                "connect", url=self._site.url, user="writer", password=PASSWORD, identity="host",
                policy="Basic256Sha256", mode="SignAndEncrypt"))
            yield self._current
        except HostError as error:
            self.close()
            raise Failed(str(error).splitlines()[0]) from None

    def _path(self, tag: str) -> str:
        return self._site.paths[tag].replace("/", "\\/")

    @staticmethod
    def _address(device: Device) -> list[Variant]:
        if device.is_hart:
            return [octets(device.long_address)]
        if device.node:
            return [("UInt16", H1_LINK), ("Byte", device.node), ("Int32", 1), ("Boolean", False)]
        return [octets(f"{int(ipaddress.ip_address(device.host)):032x}"), ("Int32", 1)]

    def _transfer(self, device: Device, *inputs: Variant) -> bytes:
        key = self._path(device.linking_device) if device.linking_device else device.link
        with self._session() as session:
            link = Link(session, key)
            call = link.call if device.is_hart else link.finish
            try:
                if error := call("Connect", RELATION, *self._address(device))[-1]:
                    raise NotCarriedOut(f"Connect gave {error}")
                data, error = call("Transfer", RELATION, *inputs)
            except CallRefused as refusal:
                raise Failed(refusal) from None
            finally:
                link.try_call("Disconnect", RELATION)
        if error:
            raise Failed(f"Transfer gave {error}")
        return bytes.fromhex(data or "")

    def _hart(self, device: Device, number: int, data: bytes = b"") -> bytes:
        reply = self._transfer(device, ("UInt16", number), octets(data.hex()))
        if reply[0]:
            raise Failed(f"response code {reply[0]}")
        return reply[2:]

    def _fms(self, device: Device, operation: str, data: bytes = b"") -> bytes:
        return self._transfer(device, ("String", operation), ("String", "AI1"),
                              ("UInt32", TAG_DESC), ("UInt32", 0), ("Byte[]", data.hex()))

    def read_value(self, device: Device) -> float:
        folder = f"ns=1;s={self._path(device.tag)}/ProcessValues"
        with self._session() as session:
            session.browse(folder)
            data = session.read(f"{folder}/{'pv' if device.is_hart else 'AI1.OUT'}")
        if data["status"] != "Good":
            raise Failed(data["status"])
        return float(data["value"])

    def read_note(self, device: Device) -> str:
        if device.is_hart:
            return unpack(self._hart(device, READ_MESSAGE))
        return self._fms(device, "READ").decode().rstrip(" \0")

    def write_note(self, device: Device, note: str) -> None:
        if device.is_hart:
            self._hart(device, WRITE_MESSAGE, pack(note))
        else:
            self._fms(device, "WRITE", note.ljust(NOTE_SIZE).encode())

    def close(self) -> None:
        if self._current:
            with contextlib.suppress(HostError):
                self._current.close()
        self._current = None
