# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Kills the writer of each stored format in mid-write: `python3 -m soak.crashes [KILLS]`.

The kill follows a randomly chosen one of the changes that a write makes to the state folder.
"""

from __future__ import annotations

import collections
import contextlib
import ctypes
import os
import random
import select
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterator
from unittest import mock

import harness
from harness import BIN, Bus, Service, Word, fieldctl, fieldctl_json
from plant import Plant

PACKAGES = BIN.parent / "packages"
# IN_MODIFY, IN_CLOSE_WRITE, IN_MOVED_TO, IN_CREATE and IN_DELETE.
CHANGES = 0x002 | 0x008 | 0x080 | 0x100 | 0x200
EVENT = struct.Struct("iIII")
SUB_DEVICES = 100


class Format(contextlib.ExitStack):
    """Something stored, which each write takes from one state to another."""

    name: str
    # What writes, if not the command itself.
    daemon: Service | None = None

    def prepare(self) -> None:
        raise NotImplementedError

    def write(self, number: int) -> tuple[list[Word], object]:
        """The words of a fieldctl command, and the state that it leads to."""
        raise NotImplementedError

    def open(self) -> object:
        """Gives the state, and fails if anything else is not as it was."""
        raise NotImplementedError


class Topology(Format):
    name = "topology"

    def prepare(self) -> None:
        self._plant = self.enter_context(Plant(
            f"[hart-ip net]\n[hart-io-system IO]\n[hart-device D{{n}}]\ncount = {SUB_DEVICES}\n"))
        self.daemon = self._bus = self.enter_context(Bus(*self._plant.link_args()))

    def write(self, number: int) -> tuple[list[Word], object]:
        self._plant.control(f"IO reconfigure tag=IO{number}")
        return ["--bus", self._bus.socket, "topology", "--save"], f"IO{number}"

    def open(self) -> object:
        first, *rest = (device["tag"] for device in self._bus.call("SavedTopology")["devices"])
        assert sorted(rest) == sorted(f"D{n + 1}" for n in range(SUB_DEVICES))
        return first


class OfPackages(Format):
    def prepare(self) -> None:
        self.daemon = self._pkgd = self.enter_context(Service("fdi-pkgd"))
        self.enter_context(mock.patch.dict(os.environ, FIELDSTACK_PACKAGES=str(self._pkgd.socket)))
        fieldctl("package", "add", PACKAGES / "temperature.fdix")

    def _call(self, method: str, **parameters: Any) -> harness.Json:
        return self._pkgd.call(f"io.fieldstack.{method}", **parameters)


class Store(OfPackages):
    name = "package store"

    def write(self, number: int) -> tuple[list[Word], object]:
        if self.open():
            return ["package", "remove", "DemoFlow"], False
        return ["package", "add", PACKAGES / "flow.fdix"], True

    def open(self) -> object:
        names = {package["name"] for package in self._call("Package.List")["packages"]}
        assert names - {"DemoFlow"} == {"DemoTemperature"}
        for name in names:
            assert not self._call("Package.Check", package=name)["violations"]
        device = {"protocol": "hart", "manufacturer_id": 0xf9, "device_type": 0xf983,
                  "device_revision": 1, "universal_revision": 7}
        (match,) = self._call("Package.MatchAll", devices=[device])["packages"]
        assert bool(match) == ("DemoFlow" in names)
        return bool(match)


class OfflineSet(OfPackages):
    name = "offline set"

    def prepare(self) -> None:
        super().prepare()
        fieldctl("offline", "create", "spare", "DemoTemperature")
        fieldctl("offline", "set", "spare", "descriptor=KEPT")

    def write(self, number: int) -> tuple[list[Word], object]:
        return ["offline", "set", "spare", f"tag=T{number}"], f"T{number}"

    def open(self) -> object:
        reply = self._call("Offline.Get", name="spare", names=["descriptor", "tag"])
        kept, tag = reply["parameters"]
        assert kept["value"] == "KEPT"
        return tag["value"]


class Users(Format):
    name = "OPC UA users"

    def prepare(self) -> None:
        password = self.enter_context(tempfile.NamedTemporaryFile("w"))
        print("correct horse", file=password, flush=True)
        self._add: list[Word] = ["user", "add", "--password-file", password.name]
        fieldctl(*self._add, "kept", "--role", "write")

    def write(self, number: int) -> tuple[list[Word], object]:
        if self.open():
            return ["user", "remove", "guest"], False
        return [*self._add, "guest"], True

    def open(self) -> object:
        roles = {user["name"]: user["role"] for user in fieldctl_json("user", "list")["users"]}
        assert roles in ({"kept": "write"}, {"kept": "write", "guest": "read"})
        return "guest" in roles


FORMATS: list[type[Format]] = [Topology, Store, OfflineSet, Users]


@contextlib.contextmanager
def watching(folder: Path) -> Iterator[int]:
    libc = ctypes.CDLL(None)
    fd = libc.inotify_init1(os.O_CLOEXEC)
    try:
        for path, _, _ in os.walk(folder):
            assert libc.inotify_add_watch(fd, os.fsencode(path), CHANGES) >= 0
        yield fd
    finally:
        os.close(fd)


def write_until(stored: Format, words: list[Word], changes: int) -> tuple[int, bool]:
    """Kills the writer after so many changes. Gives those seen, and whether success was told."""
    with watching(Path(os.environ["FIELDSTACK_STATE"])) as fd, subprocess.Popen(
            harness.command("fieldctl", *words), stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL) as process:
        seen = 0
        while seen < changes:
            if select.select([fd], [], [], 0.01)[0]:
                events = os.read(fd, 1 << 16)
                while events:
                    events = events[EVENT.size + EVENT.unpack_from(events)[3]:]
                    seen += 1
            elif process.poll() is not None:
                break
        (stored.daemon or process).kill()
        told = process.wait(harness.TIMEOUT_S) == 0
    if stored.daemon:
        stored.daemon.start()
    return seen, told


def crash(kind: type[Format], kills: int) -> collections.Counter[str]:
    """Gives how often the old state was found afterwards, and how often the new."""
    chance = random.Random(1)
    found: collections.Counter[str] = collections.Counter()
    changes: dict[bool, int] = {}
    with kind() as stored:
        stored.prepare()
        for number in range(3):
            words, state = stored.write(number)
            changes[state is False], told = write_until(stored, words, sys.maxsize)
            assert told and stored.open() == state
        for number in range(3, 3 + kills):
            words, new = stored.write(number)
            _, told = write_until(stored, words, chance.randint(1, changes[new is False]))
            old, state = state, stored.open()
            assert state == new or (state == old and not told), (old, new, state, told)
            found["new" if state == new else "old"] += 1
    return found


def main(kills: int = 200) -> None:
    for kind in FORMATS:
        with tempfile.TemporaryDirectory(prefix="crashes-") as folder:
            os.environ.update(harness.isolated_environment(Path(folder)))
            os.mkdir(os.environ["FIELDSTACK_STATE"])
            found = crash(kind, kills)
        print(f"{kind.name}: opened after each of {kills} kills, {found['old']} times as before "
              f"the write and {found['new']} times as after it", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
