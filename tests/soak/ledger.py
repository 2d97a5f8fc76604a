# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What each device may rightly answer, and how many writes it may have applied."""

from __future__ import annotations

import collections
import contextlib
import itertools
import threading
import time
from typing import Callable, Iterator

from plant import Plant
from soak.layout import Device

# No request outlives this, so a write in doubt has by then been applied or dropped.
DOUBT_S = 90

# By client, "read" or "write", and success.
Tally = collections.Counter[tuple[str, str, bool]]


class Failed(Exception):
    """The product reported a failure. A write may have been applied all the same."""


class NotCarriedOut(Failed):
    """The product said that it did not pass the request on."""


class Account:
    """One device's note. Each text is written once, so a text tells which write put it there."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.possible = {""}
        self.applied = 0
        self.doubts: list[float] = []


class Ledger:
    """Runs the clients' operations, and judges their results against the simulator's counters."""

    def __init__(self, plant: Plant, devices: list[Device]) -> None:
        self.faults: list[str] = []
        self._tally: Tally = collections.Counter()
        self._reasons: collections.Counter[str] = collections.Counter()
        self._plant = plant
        self._accounts = {device.tag: Account() for device in devices}
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()

    def fault(self, text: str) -> None:
        print(time.strftime("%T"), text, flush=True)
        self.faults.append(text)

    @contextlib.contextmanager
    def _operation(self, client: str, kind: str) -> Iterator[None]:
        try:
            yield
        except Failed as failure:
            with self._lock:
                self._tally[client, kind, False] += 1
                self._reasons[f"{client}: {failure}"] += 1
        else:
            with self._lock:
                self._tally[client, kind, True] += 1

    def take_tally(self) -> tuple[Tally, collections.Counter[str]]:
        """The operations and the reasons of failures since the last call."""
        with self._lock:
            taken = self._tally, self._reasons
            self._tally, self._reasons = collections.Counter(), collections.Counter()
        return taken

    def read_value(self, client: str, device: Device, read: Callable[[], float]) -> None:
        with self._operation(client, "read"):
            if (value := read()) != device.value:
                self.fault(f"wrong value: {client} read {value} of {device.tag}, "
                           f"which has {device.value}")

    def read_note(self, client: str, device: Device, read: Callable[[], str]) -> None:
        account = self._accounts[device.tag]
        with account.lock, self._operation(client, "read"):
            self._settle(client, device)
            if (note := read()) not in account.possible:
                self.fault(f"wrong value: {client} read '{note}' of {device.tag}, "
                           f"which has one of {sorted(account.possible)}")

    def write_note(self, client: str, device: Device, write: Callable[[str], None]) -> None:
        account = self._accounts[device.tag]
        note = f"W{next(self._numbers)}"
        with account.lock, self._operation(client, "write"):
            self._settle(client, device)
            try:
                write(note)
            except NotCarriedOut:
                self._settle(client, device)
                raise
            except Exception:
                account.possible.add(note)
                account.doubts.append(time.monotonic())
                self._settle(client, device)
                raise
            account.possible = {note}
            self._settle(client, device, confirmed=1)

    def _settle(self, client: str, device: Device, confirmed: int = 0) -> None:
        """Holds what the device has applied since the last look against what it was sent."""
        account = self._accounts[device.tag]
        applied = self._plant.writes(device.tag) - account.applied
        account.applied += applied
        if applied < confirmed:
            self.fault(f"lost write: {client} was told that {device.tag} had taken it")
        if applied > confirmed + len(account.doubts):
            self.fault(f"doubled write: {device.tag} applied {applied} where {client} expected "
                       f"{confirmed}, with {len(account.doubts)} in doubt")
        left = account.doubts[max(applied - confirmed, 0):]
        account.doubts = [since for since in left if time.monotonic() - since < DOUBT_S]
