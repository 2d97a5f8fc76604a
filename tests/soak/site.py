# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The four daemons on a simulated plant, each of which can be killed and started again."""

from __future__ import annotations

import contextlib
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import BIN, Bus, Daemon, Service, fieldctl, free_port
from hartip import Hartipd
from opcua_host import Host, prepare_state
from plant import Plant
from soak.layout import LOOP_DEVICES, Layout

SCANS_MAX = 10
HARTIPD_SETTINGS = f"""
[server]
listen = 127.0.0.1:{{port}}
clear_text = yes
max_inactivity = 20s
scan_range = 0-{LOOP_DEVICES - 1}
[client host]
address = 127.0.0.1
role = write
"""


class Site(contextlib.ExitStack):
    def __init__(self, hundreds: int, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self.layout = Layout(hundreds, folder)
        self.devices = self.layout.devices
        # By tag, as fieldbusd gives them.
        self.paths: dict[str, str] = {}
        with contextlib.ExitStack() as stack:
            self._start(stack)
            self.push(stack.pop_all())

    def _start(self, stack: contextlib.ExitStack) -> None:
        state = self.folder / "state"
        self.plant = stack.enter_context(Plant(self.layout.text))
        self.bus = stack.enter_context(Bus(*self.plant.link_args()))
        self.pkgd = stack.enter_context(
            Service("fdi-pkgd", "--bus", self.bus.socket))
        self.environment = {"FIELDSTACK_BUS": str(self.bus.socket),
                            "FIELDSTACK_PACKAGES": str(self.pkgd.socket)}
        fieldctl("package", "add", BIN.parent / "packages/pressure.fdix", env=self.environment)
        self.hartipd = stack.enter_context(
            Hartipd(self.bus.socket, self.folder,
                    settings=HARTIPD_SETTINGS.format(port=free_port())))
        (self.folder / "host").mkdir()
        self.host = Host(self.folder / "host")
        stack.callback(self.host.stop)
        prepare_state(state / "opcua", self.host)
        self.url = f"opc.tcp://127.0.0.1:{free_port()}"
        self.commd = stack.enter_context(
            Daemon("fdi-commd", "--listen", self.url, "--bus", self.bus.socket, "--packages",
                   self.pkgd.socket, "--state", state / "opcua"))
        self.daemons: dict[str, Daemon] = {"fieldbusd": self.bus, "fdi-pkgd": self.pkgd,
                                           "hartipd": self.hartipd, "fdi-commd": self.commd}
        self.scan_whole()

    def scan(self) -> set[str]:
        """Scans the links that have unknown devices, and gives their names."""
        known = self.bus.call("ListDevices")["devices"]
        self.paths.update({device.get("tag"): device["path"] for device in known})
        tags = {device.get("tag") for device in known}
        links = {device.link: device.is_hart for device in self.devices if device.tag not in tags}
        with ThreadPoolExecutor(len(self.plant.links)) as pool:
            list(pool.map(self._scan_link, links, links.values()))
        return set(links)

    def _scan_link(self, link: str, is_hart: bool) -> None:
        addresses = {"first": 0, "last": LOOP_DEVICES - 1} if is_hart else {}
        self.bus.call("Scan", link=link, **addresses)

    def scan_whole(self) -> None:
        """A scan tries an address once, so in noise it takes several to find everything."""
        for _ in range(SCANS_MAX):
            if not (links := self.scan()):
                return
        raise AssertionError(f"devices of {links} stay unknown")

    def ended(self) -> list[str]:
        """The story of each daemon that has ended without being killed."""
        return [f"{name} ended with {daemon.process.returncode}:\n{daemon.log[-4000:]}"
                for name, daemon in self.daemons.items() if daemon.process.poll() is not None]


def descriptors(daemon: Daemon) -> int:
    return len(os.listdir(f"/proc/{daemon.process.pid}/fd"))
