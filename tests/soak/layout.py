# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A plant on all kinds of link, in which no two devices have the same value."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from hartip import KEY

UNIT_DEVICES = 100
LOOP_DEVICES = 10
H1_LINK = 4097
FIRST_NODE = 0x14
# The default type has a sample package, so fdi-pkgd serves it. This one has none.
UNDESCRIBED = "device_type = 0xf9f0"
SPORADIC_BURSTS = 10


@dataclass(frozen=True)
class Device:
    tag: str
    link: str
    value: float
    # HART alone.
    long_address: str = ""
    # FOUNDATION Fieldbus alone. A device behind a linking device has both.
    host: str = ""
    node: int = 0
    linking_device: str = ""

    @property
    def is_hart(self) -> bool:
        return bool(self.long_address)


class Layout:
    """Each hundred has two loops, two HART-IP gateways, an H1 segment and an HSE network."""

    def __init__(self, hundreds: int, folder: Path) -> None:
        self.devices: list[Device] = []
        self._lines = ["[noise noise]", "share = 0%"]
        self._key = folder / "gateway.key"
        self._key.write_text(KEY)
        self._key.chmod(0o600)
        for unit in range(hundreds):
            self._loop(f"loop{unit}a")
            self._loop(f"loop{unit}b")
            self._gateway(f"udp{unit}", "udp", secure=unit % 2 == 1)
            self._gateway(f"tcp{unit}", "tcp", secure=unit % 2 == 0)
            self._segment(f"h1-{unit}")
            self._network(f"hse{unit}", f"127.1.{unit}", "tcp" if unit % 2 else "udp")
        assert len(self.devices) == hundreds * UNIT_DEVICES
        self.text = "\n".join(self._lines) + "\n"

    def _next(self) -> tuple[int, str, float]:
        number = len(self.devices) + 1
        return number, f"D{number}", number + 0.25

    def _hart(self, link: str, kind: str = "hart-device", may_burst: bool = False) -> None:
        number, tag, value = self._next()
        described = number % 2 and kind == "hart-device"
        address = f"{0x3980 if described else 0x39f0:04x}{number:06x}"
        self._lines += [f"[{kind} {tag}]", f"device_id = {number}", f"pv = {value} bar",
                        "" if described else UNDESCRIBED]
        if may_burst and number % SPORADIC_BURSTS == 0:
            self._lines.append("burst = 1 1s")
        self.devices.append(Device(tag, link, value, address))

    def _loop(self, link: str) -> None:
        self._lines += [f"[hart-loop {link}]", "options = paced=no&rt1=250ms"]
        for _ in range(LOOP_DEVICES):
            self._hart(link)

    def _gateway(self, link: str, transport: str, secure: bool) -> None:
        self._lines += [f"[hart-ip {link}]", f"transport = {transport}",
                        "options = timeout=2s" + (f"&key={self._key}" if secure else ""),
                        f"key = {KEY}" if secure else ""]
        self._hart(link, "hart-io-system")
        for _ in range(21):
            self._hart(link, may_burst=True)

    def _ff(self, kind: str, link: str, host: str = "", node: int = 0,
            linking_device: str = "") -> str:
        _, tag, value = self._next()
        self._lines += [f"[{kind} {tag}]", "blocks = AI1", "set = AI1.XD_SCALE.EU_100 65536",
                        "set = AI1.OUT_SCALE.EU_100 65536", f"signal = AI1 {value}",
                        f"address = {node}" if node else f"listen = {host}:0"]
        self.devices.append(Device(tag, link, value, "", host, node, linking_device))
        return tag

    def _segment(self, link: str) -> None:
        self._lines.append(f"[h1-segment {link}]")
        for node in range(FIRST_NODE, FIRST_NODE + 12):
            self._ff("h1-device", link, node=node)

    def _network(self, link: str, net: str, transport: str) -> None:
        self._lines += [f"[hse-network {link}]",
                        f"options = transport={transport}&timeout=2s&h1_timeout=2s"]
        for number in range(1, 13):
            host = f"{net}.{number}"
            tag = self._ff("hse-device", link, host)
        self._lines.append(f"h1_links = {H1_LINK}")
        for node in range(FIRST_NODE, FIRST_NODE + 12):
            self._ff("hse-h1-device", link, host, node, tag)
