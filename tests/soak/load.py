# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Keeps clients busy on a site, and kills its daemons."""

from __future__ import annotations

import contextlib
import functools
import random
import threading
import time
import traceback
from typing import Callable

from harness import VarlinkError
from soak.clients import Client, CommandLine, HartIp, OpcUa
from soak.layout import Device
from soak.ledger import Ledger
from soak.site import Site

WRITE_SHARE = 0.3
WATCHED = 20
WATCH_S = 10
DOWNTIME_S = 2


class Load(contextlib.ExitStack):
    """The clients work from its making to its end."""

    def __init__(self, site: Site, ledger: Ledger, seed: int) -> None:
        super().__init__()
        self.site = site
        self.ledger = ledger
        self._chance = random.Random(seed)
        self._ending = threading.Event()
        self._threads: list[threading.Thread] = []
        self.callback(self._stop)
        # Each with its pause between operations, in seconds.
        crew: list[tuple[Client, float]] = []
        for _ in range(3):
            crew += [(CommandLine(site, self._new_chance()), 0.3), (OpcUa(site), 0.1),
                     (HartIp(site, "udp"), 0.02), (HartIp(site, "tcp"), 0.02)]
        self.names = sorted({client.name for client, _ in crew})
        for client, pause_s in crew:
            self._spawn(functools.partial(self._work, client, pause_s, self._new_chance()))
        self._spawn(functools.partial(self._watch, self._new_chance()))

    def _new_chance(self) -> random.Random:
        return random.Random(self._chance.random())

    def _spawn(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception:
                self.ledger.fault(traceback.format_exc())

        self._threads.append(threading.Thread(target=guarded))
        self._threads[-1].start()

    def _stop(self) -> None:
        self._ending.set()
        for thread in self._threads:
            thread.join()

    def _work(self, client: Client, pause_s: float, chance: random.Random) -> None:
        devices = [device for device in self.site.devices if client.reaches(device)]
        with contextlib.closing(client):
            while not self._ending.wait(pause_s):
                device, draw = chance.choice(devices), chance.random()
                if draw < WRITE_SHARE:
                    self.ledger.write_note(client.name, device,
                                           functools.partial(client.write_note, device))
                elif draw < 2 * WRITE_SHARE:
                    self.ledger.read_note(client.name, device,
                                          functools.partial(client.read_note, device))
                else:
                    self.ledger.read_value(client.name, device,
                                           functools.partial(client.read_value, device))

    def _watch_some(self, devices: dict[str, Device]) -> None:
        end = time.monotonic() + WATCH_S
        with self.site.bus.stream("Watch", devices=list(devices), interval_ms=1000) as stream:
            for update in stream:
                for variable in update["variables"]:
                    if variable["name"] in ("pv", "AI1.OUT"):
                        self.ledger.read_value("watch", devices[update["tag"]],
                                               functools.partial(float, variable["value"]))
                if self._ending.is_set() or time.monotonic() > end:
                    return

    def _watch(self, chance: random.Random) -> None:
        """Published and polled values of ever other devices."""
        while not self._ending.wait(0.2):
            some = chance.sample(self.site.devices, WATCHED)
            with contextlib.suppress(OSError, VarlinkError):
                self._watch_some({device.tag: device for device in some})

    def kill(self, name: str) -> None:
        """Starts it again as systemd would, and scans as its users would."""
        daemon = self.site.daemons[name]
        for story in self.site.ended():
            self.ledger.fault(story)
        daemon.kill()
        time.sleep(self._chance.uniform(0, DOWNTIME_S))
        daemon.start()
        if daemon is self.site.bus:
            self.site.scan()


def audit(site: Site, ledger: Ledger) -> None:
    """With the noise off, each device must be in reach, and have what was last written."""
    site.plant.control("noise share 0%")
    ledger.take_tally()
    client = OpcUa(site)
    with contextlib.closing(client):
        for device in site.devices:
            ledger.read_value("audit", device, functools.partial(client.read_value, device))
            ledger.read_note("audit", device, functools.partial(client.read_note, device))
    if reasons := ledger.take_tally()[1]:
        ledger.fault(f"reads failed without noise or kills: {dict(reasons)}")
    for story in site.ended():
        ledger.fault(story)
