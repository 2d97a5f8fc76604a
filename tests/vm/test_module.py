# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The module through its system calls, on two CPUs."""

import os
import re

import pytest
from vm import leaks

RACE_ROUNDS = int(os.environ.get("FIELDLINK_RACE_ROUNDS", 30))


def local_module(vm):
    vm.run(f"cp {vm.module('fieldlink')} fieldlink.ko")
    return "/run/tmp/fieldlink.ko"


@pytest.mark.parametrize("suite", ["device", "discipline"])
def test_suite(vm, suite, record_property):
    record_property("cases", vm.run(suite).stdout.count("[       OK ]"))
    leaks.assert_no_leak(vm)


def test_held_memory_is_seen(vm):
    """Or the other tests would pass whatever leaks."""
    vm.start("exec fieldsim " + str(vm.write("plant", "[hart-card loop]"))).wait_for("ready")
    assert vm.series == "debug" or any("fieldlink_alloc" in path for path in leaks.held_objects(vm))


def test_100_loads_and_unloads(vm):
    module = local_module(vm)
    cycles = vm.run(f"rmmod fieldlink; stress cycle {module} 100", check=False)
    vm.load("fieldlink")
    assert cycles.stdout == "cycles 100\n"
    leaks.assert_no_leak(vm)


def test_racing_open_close_detach_and_unload(vm):
    assert vm.run("nproc").stdout == "2\n"
    counts = re.findall(r"\d+", vm.run(f"stress race {local_module(vm)} {RACE_ROUNDS}").stdout)
    assert min(map(int, counts)) >= RACE_ROUNDS // 10
    leaks.assert_no_leak(vm)


def test_the_discipline_can_have_another_number(vm):
    try:
        vm.run("rmmod fieldlink")
        assert vm.run(f"insmod {vm.module('fieldlink')} ldisc=0", check=False).returncode
        vm.load("fieldlink", "ldisc=27")
        plant = vm.start("exec fieldsim " + str(vm.write("plant", "[hart-loop loop]")))
        pty = plant.wait_for(r"=(/dev/pts/\d+)")[1]
        assert vm.run(f"fieldctl link attach {pty}").stdout == "/dev/hart0\n"
        vm.run(f"fieldctl link detach {pty}")
    finally:
        vm.run(f"rmmod fieldlink; insmod {vm.module('fieldlink')}")
