# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""HART loops in a machine with counted time, and what the tests and benchmarks measure on them."""

import json
import shlex
from dataclasses import dataclass
from typing import Any

from vm.machine import Job, Machine

BIT_NS = 1e9 / 1200
CHARACTER_NS = 11 * BIT_NS
HOLD_NS = 2 * CHARACTER_NS
RT1_NS = 33 * CHARACTER_NS
RT2_NS = 8 * CHARACTER_NS

# From <fieldlink.h> and <termios.h>.
REPLY, RECEIVED, SENT = 2, 4, 5
CANCELLED, CARD_ERROR = 5, 6
DTR, RTS = 2, 4

# Command 1 to the long address of DEVICE.
DEVICE = "[hart-device PT-101]\ndevice_type = 0xf980\ndevice_id = 0x100001\n"
READ_PV = "82b9801000010100ab"
BURSTING_DEVICE = "[hart-device FT-102]\nburst = 1\n"

WIRES = "/sys/kernel/debug/test-wire"


@dataclass
class Record:
    """One that the kernel's character device gave."""

    kind: int
    status: int
    errors: int
    tries: int
    start_ns: int
    end_ns: int
    data: bytes


@dataclass
class Keying:
    """One transmission on a test wire."""

    # When the far port had last fallen silent, or 0 if it had not.
    heard_ns: int
    on_ns: int
    first_bit_ns: int = 0
    last_bit_ns: int = 0
    off_ns: int = 0


class Wire:
    """One of modules/test-wire.c, with its log emptied and its quirks off."""

    def __init__(self, vm: Machine, index: int) -> None:
        self.vm = vm
        self.folder = f"{WIRES}/{index}"
        self.near = f"/dev/ttyWIRE{2 * index}"
        self.far = f"/dev/ttyWIRE{2 * index + 1}"
        vm.run(f"[ -d {WIRES} ] || insmod {vm.module('test-wire')}")
        self.set(echo=0, usb=0, fifo=0, stuck=0, plain=0, spoil=0, log=0)

    def set(self, **files: int) -> None:
        self.vm.run("\n".join(f"echo {v} >{self.folder}/{k} || exit" for k, v in files.items()))

    def events(self) -> list[tuple[int, str, int]]:
        lines = (line.split() for line in self.vm.run(f"cat {self.folder}/log").stdout.splitlines())
        return sorted(((int(t), name, int(v)) for t, name, v in lines), key=lambda e: e[0])

    def levels(self, name: str) -> list[int]:
        return [value for _, event, value in self.events() if event == name]

    def keyings(self, line: str, on: int) -> list[Keying]:
        """Each stretch in which "lines" or "gpio" had the value `on`, with what was sent in it."""
        found: list[Keying] = []
        keyed, heard_ns = False, 0
        for time_ns, name, value in self.events():
            if name == line and keyed != (value == on):
                keyed = not keyed
                if keyed:
                    found.append(Keying(heard_ns, time_ns))
                elif found:
                    found[-1].off_ns = time_ns
            elif name == "far":
                heard_ns = 0 if value else time_ns
            elif name == "near" and value:
                assert keyed and not found[-1].first_bit_ns, f"bits without carrier at {time_ns}"
                found[-1].first_bit_ns = time_ns
            elif name == "near":
                found[-1].last_bit_ns = time_ns
        return found


class Loops:
    """Starts programs in a folder of their own, and ends them."""

    def __init__(self, vm: Machine) -> None:
        self.vm = vm
        self.folder = vm.run("mktemp -d").stdout.strip()
        self._programs: list[Job] = []

    def _in_folder(self, command: str) -> str:
        names = f"FIELDSTACK_BUS={self.folder}/bus FIELDSTACK_STATE={self.folder}/state"
        return f"cd {self.folder}\nexport {names} FIELDSTACK_CHECK_REPLIES=1\nset -e\n{command}"

    def run(self, command: str, status: int = 0) -> Job:
        job = self.vm.run(self._in_folder(command), check=False)
        assert job.returncode == status, str(job)
        return job

    def json(self, arguments: str) -> Any:
        return self.vm.json(self._in_folder(f"fieldctl --json {arguments}"))

    def start(self, command: str) -> Job:
        self._programs.append(self.vm.start(self._in_folder(f"exec {command}")))
        return self._programs[-1]

    def plant(self, text: str) -> Job:
        """fieldsim stands for hardware, which no other process can delay."""
        job = self.start(f"chrt -f 40 fieldsim --control control {self.vm.write('plant', text)}")
        job.wait_for("^ready$")
        return job

    def control(self, line: str) -> Any:
        return self.vm.json(self._in_folder(f"talk line control {shlex.quote(line)}"))

    def bus(self, arguments: str = "") -> Job:
        job = self.start(f"fieldbusd --socket bus {arguments}")
        self.wait_until("fieldctl links")
        return job

    def attach(self, arguments: str) -> Job:
        job = self.start(f"fieldctl link attach --foreground {arguments}")
        job.wait_for("^/dev/")
        return job

    def wait_until(self, command: str) -> None:
        self.run(f"until {command}; do sleep 0.05; done >/dev/null 2>&1")

    def counters(self, link: str = "hart0") -> dict[str, int]:
        return dict(self.json(f"link show {link}")["links"][0]["counters"])

    def run_loaded(self, command: str, hogs: tuple[str, ...]) -> Job:
        """The hogs run only as long as the command, since they make idle time costly."""
        start = "".join(f'hog {hog} & hogs="$hogs $!"\n' for hog in hogs)
        stop = "kill $hogs\n" if hogs else ""
        return self.run(f"{start}{{ {command}\n}} >output || failed=1\n{stop}"
                        'cat output\n[ -z "$failed" ]')

    def call(
        self, method: str, count: int = 1, hogs: tuple[str, ...] = (), **parameters: object
    ) -> tuple[Any, int]:
        """Repeats a call of fieldbusd. Gives the last reply, and the nanoseconds for all."""
        message = shlex.quote(json.dumps({"method": method, "parameters": parameters}))
        output = self.run_loaded(f"talk call bus {message} {count}", hogs).stdout
        reply, took_us = output.splitlines()
        assert "error" not in json.loads(reply), reply
        return json.loads(reply)["parameters"], 1000 * int(took_us)

    def traffic(self, count: int, node: str = "hart0", hogs: int = 0) -> list[Record]:
        """Reads the primary variable of DEVICE back to back, and gives all records."""
        job = self.run_loaded(f"traffic /dev/{node} {count} {READ_PV}", ("cpu",) * hogs)
        return parse_records(job.stdout)

    def __enter__(self) -> "Loops":
        return self

    def __exit__(self, *_: object) -> None:
        """Those that a test has not ended itself must end cleanly."""
        running = [job for job in reversed(self._programs) if job.returncode is None]
        failed = [str(job) for job in running if self.vm.running and job.stop() != 0]
        assert not failed, "\n".join(failed)


def parse_records(output: str) -> list[Record]:
    """Of guest/traffic.c."""
    records = []
    for line in output.splitlines():
        *numbers, data = line.split(" ")
        kind, status, errors, tries, start_ns, duration_us = map(int, numbers)
        end_ns = start_ns + 1000 * duration_us
        records.append(Record(kind, status, errors, tries, start_ns, end_ns, bytes.fromhex(data)))
    return records


def statuses(records: list[Record]) -> list[int]:
    return [record.status for record in records if record.kind == REPLY]


def answered_at_once(records: list[Record]) -> int:
    return sum(r.kind == REPLY and (r.status, r.tries) == (0, 1) for r in records)
