# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Machines for the tests of this folder. Each is booted once for each kernel series."""

from typing import Iterator

import pytest
from vm.loop import Loops
from vm.machine import ICOUNT_SHIFT, SERIES, Machine

collect_ignore = [] if SERIES == ["debug"] else ["test_debug_kernel.py"]


@pytest.fixture(scope="session", params=SERIES)
def series(request: pytest.FixtureRequest) -> str:
    return request.param


@pytest.fixture(scope="session")
def booted(series: str, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Machine]:
    """The debug kernel also drives an FTDI adapter, whose cable leads to ttyS2."""
    cable = f"-chardev socket,path={tmp_path_factory.mktemp('vm')}/cable"
    adapter = f"""{cable},id=usb,server=on,wait=off {cable},id=uart -serial chardev:uart
        -device piix3-usb-uhci -device usb-serial,chardev=usb,always-plugged=on""".split()
    debug = series == "debug"
    with Machine(series, slab_checks=not debug, qemu_args=adapter * debug) as machine:
        yield machine


@pytest.fixture(scope="session")
def booted_timed(series: str) -> Iterator[Machine]:
    """The checks of the debug kernel take the fastest processor that QEMU can count."""
    with Machine(series, icount=0 if series == "debug" else ICOUNT_SHIFT) as machine:
        yield machine


def lend(machine: Machine) -> Iterator[Machine]:
    yield machine
    machine.check_kernel()
    machine.stop_jobs()
    machine.check_kernel()
    if machine.series == "debug":
        # Lockdep switches itself off when one of its tables is full.
        machine.run("grep 'debug_locks: *1' /proc/lockdep_stats || ! cat /proc/lockdep_stats")


@pytest.fixture
def vm(booted: Machine) -> Iterator[Machine]:
    """Two CPUs in real time, with checks on kernel memory. Jobs are killed after each test."""
    yield from lend(booted)


@pytest.fixture
def timed_vm(booted_timed: Machine) -> Iterator[Machine]:
    """One CPU in counted time, which the host's load cannot disturb."""
    booted_timed.freeze(False)
    yield from lend(booted_timed)
    booted_timed.freeze(True)


@pytest.fixture
def loops(timed_vm: Machine) -> Iterator[Loops]:
    with Loops(timed_vm) as made:
        yield made
