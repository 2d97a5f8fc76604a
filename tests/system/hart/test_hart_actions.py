# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Loop test, self-test and reset."""

import json
import os
import pty
import signal
import struct
import subprocess

import pytest

from harness import TIMEOUT_S, VarlinkError, command, fieldctl, wait_for
from plant import Plant

LOOP_TEST = "io.fieldstack.Hart.LoopTest"


def is_fixed(plant):
    return plant.control("PT-101 state")["current_fixed"]


def start(*words, **options):
    return subprocess.Popen(
        command("fieldctl", *words), stdout=subprocess.PIPE, text=True, **options
    )


def test_actions_ask_first(loop):
    plant, bus = loop()
    for words in ["loop-test", "PT-101", 12], ["self-test", "PT-101"], ["reset", "PT-101"]:
        assert "--yes" in bus.ctl(*words, status=1).stderr
    assert plant.writes("PT-101") == 0


@pytest.mark.parametrize("answer, status, writes", [(b"y\n", 0, 1), (b"\n", 1, 0)])
def test_a_terminal_gets_the_question(loop, answer, status, writes):
    plant, bus = loop()
    master, slave = pty.openpty()
    os.write(master, answer)
    with start("--bus", bus.socket, "reset", "PT-101", stdin=slave, stderr=slave) as process:
        assert process.wait(TIMEOUT_S) == status
    assert b"loop current of PT-101" in os.read(master, 4096)
    os.close(master)
    os.close(slave)
    assert plant.writes("PT-101") == writes


def test_a_timed_loop_test_frees_the_current(loop):
    plant, bus = loop()
    output = bus.ctl("--json", "loop-test", "-y", "--duration=50ms", "PT-101", "12mA").stdout
    first, *_, last = map(json.loads, output.splitlines())
    assert (first["fixed"], first["current"]) == (True, 12)
    assert (last["fixed"], last["current"]) == (False, 8)
    assert not is_fixed(plant) and plant.writes("PT-101") == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_an_interrupted_loop_test_frees_the_current_without_a_service(number):
    with Plant("[hart-loop loop]\n[hart-device PT-101]") as plant:
        words = *plant.link_args(), "loop-test", "-y", "PT-101", 20
        with start(*words, start_new_session=True) as process:
            assert "fixed at 20 mA" in process.stdout.readline()
            assert is_fixed(plant)
            os.killpg(process.pid, number)
            rest = process.communicate(timeout=TIMEOUT_S)[0]
        assert number == signal.SIGKILL or (process.returncode == 0 and "free again" in rest)
        wait_for(lambda: not is_fixed(plant))
        assert plant.writes("PT-101") == 2


def test_the_current_is_freed_when_the_daemon_stops(loop):
    plant, bus = loop()
    with bus.stream(LOOP_TEST, device="PT-101", current=4, confirm=True) as test:
        next(test)
        assert bus.call("Status", device="PT-101")["health"] == "function_check"
        bus.stop()
    assert not is_fixed(plant)


def test_the_current_is_freed_although_the_first_request_is_lost(loop):
    plant, bus = loop()
    with bus.stream(LOOP_TEST, device="PT-101", current=4, confirm=True) as test:
        next(test)
        plant.control("PT-101 fault silence 1 command=40")
    wait_for(lambda: not is_fixed(plant))
    assert plant.commands("PT-101").count(40) == 3


def test_a_reservation_does_not_keep_the_current_fixed(loop):
    plant, bus = loop()
    with bus.connect() as holder:
        with bus.stream(LOOP_TEST, device="PT-101", current=4, confirm=True) as test:
            next(test)
            holder.call("Reserve", link="loop", duration_ms=60000)
        wait_for(lambda: not is_fixed(plant), timeout=30)


def test_a_loop_test_that_may_have_begun_is_ended(loop):
    plant, bus = loop()
    plant.control("PT-101 fault lost-reply 1 command=40")
    assert "no response" in bus.ctl("loop-test", "-y", "PT-101", 12, status=1).stderr
    assert not is_fixed(plant)


def test_one_loop_test_at_a_time_and_anyone_may_end_it(loop):
    plant, bus = loop()
    with bus.stream(LOOP_TEST, device="PT-101", current=4, confirm=True) as test:
        next(test)
        assert "is running" in bus.ctl("loop-test", "-y", "PT-101", 12, status=1).stderr
        assert "free again" in bus.ctl("loop-test", "PT-101", "off").stdout
        assert not list(test)[-1]["fixed"]
    assert plant.writes("PT-101") == 2


def test_a_loop_test_refuses_what_makes_no_sense(loop):
    plant, bus = loop()
    bus.ctl("loop-test", "-y", "PT-101", "12A", status=2)
    assert "no loop current" in bus.ctl("loop-test", "-y", "PT-101", 120, status=1).stderr
    assert "too small" in bus.ctl("loop-test", "-y", "PT-101", 1, status=1).stderr
    with pytest.raises(VarlinkError, match="InvalidArgument"):
        bus.call(LOOP_TEST, device="PT-101", current=12, confirm=True)
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        bus.call(LOOP_TEST, device="PT-101", current=0, read_only=True)
    assert plant.writes("PT-101") == 0


def test_reset_and_self_test_wait_until_the_device_is_back(loop):
    plant, bus = loop("[hart-device PT-101]\nrestart_time = 600ms")
    assert bus.json("reset", "-y", "PT-101")["device_status"] & 0x20
    assert "good" in bus.ctl("self-test", "-y", "PT-101").stdout
    plant.control("PT-101 set extended_status=8")
    assert bus.json("self-test", "-y", "PT-101", status=1)["health"] == "failure"
    assert [number for number in plant.commands("PT-101") if number in (41, 42)] == [42, 41, 41]


def notes(tmp_path):
    return list(tmp_path.glob("state/bus/fixed-currents/*"))


def crash_in_a_loop_test(bus):
    with bus.stream(LOOP_TEST, device="PT-101", current=12, confirm=True) as test:
        next(test)
        bus.kill()


def test_the_next_daemon_frees_what_a_killed_one_had_fixed(loop, tmp_path):
    plant, bus = loop()
    crash_in_a_loop_test(bus)
    assert is_fixed(plant)
    plant.control("PT-101 fault silence")
    bus.start()
    wait_for(lambda: "may still be fixed" in bus.log)
    plant.control("PT-101 fault none")
    wait_for(lambda: not notes(tmp_path))
    assert not is_fixed(plant) and plant.writes("PT-101") == 2
    assert "an interrupted loop test left 12 mA fixed" in bus.log


def test_a_current_that_somebody_else_has_fixed_since_the_crash_stays(loop, tmp_path):
    plant, bus = loop()
    crash_in_a_loop_test(bus)
    fieldctl(*plant.link_args(), "hart", "PT-101", 40, struct.pack(">f", 16).hex())
    assert notes(tmp_path)
    bus.start()
    wait_for(lambda: not notes(tmp_path))
    assert is_fixed(plant) and plant.writes("PT-101") == 2
