# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Arbitration and the carrier, in counted time and beside busy processes."""

import pytest
from vm.loop import (
    BIT_NS, BURSTING_DEVICE, CARD_ERROR, DEVICE, DTR, HOLD_NS, RECEIVED, REPLY, RTS, SENT, Wire,
    answered_at_once, statuses,
)

PARITY_ODD_8_BITS = 0o1460
CHARACTER_FORMAT = 0o1560


def assert_keyed_in_time(keyings, count):
    assert len(keyings) == count
    for keying in keyings:
        assert 0 < keying.first_bit_ns - keying.on_ns <= 5 * BIT_NS
        assert 0 <= keying.off_ns - keying.last_bit_ns <= 5 * BIT_NS


def assert_turns_kept(records, primary):
    """Each request follows a burst frame that has the other master's bit, within HOLD."""
    frames = [record for record in records if record.kind in (RECEIVED, SENT)]
    assert not any(frame.errors for frame in frames)
    for before, frame in zip(frames, frames[1:]):
        assert frame.start_ns >= before.end_ns
        if frame.kind == SENT:
            assert before.data[0] & 7 == 1 and bool(before.data[1] & 0x80) != primary
            assert frame.start_ns - before.end_ns <= HOLD_NS


@pytest.mark.parametrize("master, count", [("primary", 1000), ("secondary", 40)])
def test_turns_beside_a_second_master_and_a_bursting_device(loops, master, count):
    count = loops.vm.rounds(count)
    other = "secondary" if master == "primary" else "primary"
    loops.plant(f"[hart-card loop]\n{DEVICE}{BURSTING_DEVICE}")
    loops.run(f"fieldctl link set hart0 master={master}")
    loops.control(f"loop set second_master={other}")

    records = loops.traffic(count, hogs=3)

    assert answered_at_once(records) == count
    assert_turns_kept(records, master == "primary")
    theirs = [r for r in records if r.kind == RECEIVED and r.data[0] & 7 == 2]
    assert len(theirs) >= count - 1
    assert loops.counters()["collisions"] == loops.control("loop counters")["collisions"] == 0


def test_turns_on_a_uart(loops):
    count = loops.vm.rounds(40)
    wire = Wire(loops.vm, 0)
    loops.attach(wire.near)
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\nsecond_master = secondary\n"
                f"{DEVICE}{BURSTING_DEVICE}")
    loops.traffic(1)
    wire.set(log=0)

    assert answered_at_once(loops.traffic(count, hogs=3)) == count

    keyings = wire.keyings("lines", RTS | DTR)
    assert_keyed_in_time(keyings, count)
    assert all(keying.first_bit_ns - keying.heard_ns <= HOLD_NS for keying in keyings)


@pytest.mark.parametrize(
    "keying, on, off, quirks",
    [
        ("rts", RTS | DTR, DTR, {}),
        ("rts", RTS | DTR, DTR, {"usb": 1, "echo": 1}),
        ("rts-inverted", DTR, RTS | DTR, {"echo": 1}),
        ("dtr", RTS | DTR, RTS, {}),
        ("dtr-inverted", RTS, RTS | DTR, {}),
        ("rts-dtr", RTS, DTR, {}),
    ],
)
def test_the_carrier_ends_after_the_last_stop_bit(loops, keying, on, off, quirks):
    count = loops.vm.rounds(100 if keying == "rts" else 5)
    wire = Wire(loops.vm, 0)
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\n{DEVICE}")
    loops.attach(f"--keying {keying} {wire.near}")
    assert wire.levels("lines")[-1] == off
    assert wire.levels("cflag")[-1] & CHARACTER_FORMAT == PARITY_ODD_8_BITS
    wire.set(log=0, **quirks)

    assert answered_at_once(loops.traffic(count, hogs=3)) == count

    assert_keyed_in_time(wire.keyings("lines", on), count)
    assert wire.levels("lines") == [on, off] * count
    assert loops.counters()["echoes"] == count * quirks.get("echo", 0)


def test_without_keying_the_lines_stay(loops):
    wire = Wire(loops.vm, 0)
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\n{DEVICE}")
    loops.attach(f"--keying none {wire.near}")
    wire.set(log=0)
    assert answered_at_once(loops.traffic(2)) == 2
    assert wire.levels("lines") == []


def test_a_parity_error_is_counted_and_the_request_repeated(loops):
    wire = Wire(loops.vm, 0)
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\n{DEVICE}")
    loops.attach(wire.near)
    wire.set(spoil=12)
    reply = loops.traffic(1)[-1]
    assert (reply.kind, reply.status, reply.tries) == (REPLY, 0, 2)
    assert loops.counters()["parity_errors"] == 1


@pytest.fixture
def modems(loops):
    """The kernel links of the modems in wires.asl, by the number of their wire."""
    vm = loops.vm
    Wire(vm, 1)
    vm.load("fieldlink-serdev")
    links = loops.json("link show")["links"]
    nodes = [f"/sys/class/fieldlink/{link['name']}/device/firmware_node/path" for link in links]
    paths = vm.run("cat " + " ".join(nodes)).stdout.split()
    yield {int(path.split(".WIR")[1][0]): link for path, link in zip(paths, links)}
    vm.run("rmmod fieldlink_serdev")
    assert loops.json("link show")["links"] == []


@pytest.mark.parametrize("index, line, on", [(1, "gpio", 0), (2, "lines", RTS | DTR)])
def test_a_serdev_modem_binds_and_moves_frames(loops, modems, index, line, on):
    count = loops.vm.rounds(20)
    wire = Wire(loops.vm, index)
    name = modems[index]["name"]
    assert (modems[index]["card"], modems[index]["protocol"]) == ("serdev", "hart")
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\n{DEVICE}")

    assert answered_at_once(loops.traffic(count, name, hogs=3)) == count

    assert_keyed_in_time(wire.keyings(line, on), count)
    assert loops.json(f"--link /dev/{name} read @0")["variables"][0]["unit"] == "bar"


def test_a_uart_that_delivers_by_the_fifo_load(loops, modems):
    wire = Wire(loops.vm, 2)
    wire.set(fifo=1)
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\n{DEVICE}")
    assert answered_at_once(loops.traffic(3, modems[2]["name"])) == 3


def test_what_a_stuck_port_has_not_sent_is_reported_and_dropped(loops, modems):
    wire = Wire(loops.vm, 2)
    name = modems[2]["name"]
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\n{DEVICE}")
    wire.set(stuck=1)
    assert statuses(loops.traffic(2, name)) == [CARD_ERROR] * 2
    wire.set(stuck=0, log=0)
    assert answered_at_once(loops.traffic(1, name)) == 1
    assert_keyed_in_time(wire.keyings("lines", RTS | DTR), 1)


def test_carrier_detect_holds_a_request_back(loops, modems):
    """At 300 bit/s the pauses between characters look like a free line, but the carrier stays."""
    wire = Wire(loops.vm, 1)
    name = modems[1]["name"]
    loops.run(
        f"""
        stty -F {wire.far} 300 raw
        sleep 1
        head -c 60 /dev/zero >{wire.far} &
        sleep 0.1
        traffic /dev/{name} 1 0280000082 >/dev/null
        """
    )
    far_end_ns = max(time_ns for time_ns, event, _ in wire.events() if event == "far")
    assert wire.keyings("gpio", 0)[0].on_ns >= far_end_ns


def test_a_dac874xh_in_fieldbus_mode_only_listens(loops, modems):
    wire = Wire(loops.vm, 3)
    assert (modems[3]["name"], modems[3]["keying"]) == ("h1-0", "none")
    loops.run("sleep 10")
    assert wire.levels("near") == []
