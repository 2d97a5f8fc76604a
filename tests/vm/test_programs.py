# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""fieldctl and fieldbusd on the kernel's links."""

import json
import re

import pytest
from vm.loop import BURSTING_DEVICE, DEVICE, DTR, RTS, Wire

CARD = f"[hart-card loop]\n{DEVICE}pv = 4.5 bar\n"
# May read and run the build, wherever that is, and nothing more.
NOBODY = (
    "/usr/bin/setpriv --reuid=65534 --regid=65534 --clear-groups"
    " --inh-caps=+dac_read_search --ambient-caps=+dac_read_search"
)


def link_names(loops):
    return [link["name"] for link in loops.json("links")["links"]]


def test_scan_and_read(loops):
    loops.plant(CARD + "[hart-device TT-102]\nrevision = 5\naddress = 3\n")
    loops.bus()

    devices = loops.json("scan --range 0-4")["devices"]

    assert [(d["link"], d["address"], d["tag"]) for d in devices] == [
        ("hart0", 0, "PT-101"),
        ("hart0", 3, "TT-102"),
    ]
    assert "4.5" in loops.run("fieldctl read PT-101").stdout
    [link] = loops.json("links")["links"]
    assert (link["transport"], link["settings"]["card"]) == ("kernel", "virtual")
    assert link["counters"]["timeouts"] == 3


def test_a_damaged_reply_is_tried_again_and_twins_are_reported(loops):
    loops.plant(CARD + "[hart-device A]\naddress = 1\n[hart-device B]\naddress = 1\n")
    loops.control("PT-101 fault corrupt 1")
    scan = json.loads(loops.run("fieldctl --json --link /dev/hart0 scan --range 0-1 || :").stdout)
    assert [device["tag"] for device in scan["devices"]] == ["PT-101"]
    assert [problem["address"] for problem in scan["problems"]] == [1]


def test_burst_frames_reach_a_monitor_and_a_watcher(loops):
    loops.plant(f"[hart-card loop]\n{BURSTING_DEVICE}pv = 7.25 bar\n")
    loops.bus()
    assert "7.25" in loops.run("fieldctl --json monitor --count 2").stdout
    assert loops.counters()["tx_frames"] == 0
    assert "7.25" in loops.run("fieldctl --json watch --count 2 @0").stdout


def test_fieldbusd_follows_links_and_the_module(loops):
    loops.run("rmmod fieldlink")
    try:
        loops.bus()
        assert link_names(loops) == []
        assert "modprobe fieldlink" in loops.run("fieldctl link show", status=1).stderr
    finally:
        loops.vm.load("fieldlink")
    loops.plant(CARD)
    loops.wait_until("fieldctl links | grep hart0")
    loops.control("loop unplug")
    loops.wait_until("! fieldctl links | grep hart0")
    loops.control("loop plug")
    loops.wait_until("fieldctl links | grep hart0")
    assert loops.json("read hart0@0")["variables"][0]["value"] == 4.5


def test_a_named_link_survives_unplugging_in_mid_transaction(loops):
    loops.plant(CARD)
    loops.bus("--link 'boiler=/dev/hart0?master=secondary&rt1=11s&retries=10'")
    read = loops.run(
        """
        fieldctl read @5 &
        until fieldctl link show hart0 | grep -q 'tx_frames  *[1-9]'; do sleep 0.05; done
        talk line control 'loop unplug'
        wait $!
        """,
        status=1,
    )
    assert "/dev/hart0 was unplugged" in read.stderr
    loops.control("loop plug")
    assert loops.json("read boiler@0")["variables"][0]["value"] == 4.5
    assert link_names(loops) == ["boiler"]
    assert loops.json("link show hart0")["links"][0]["settings"]["master"] == "secondary"


def test_attach_set_and_detach(loops):
    wire = Wire(loops.vm, 0)
    loops.plant(f"[hart-loop loop]\ntty = {wire.far}\n{DEVICE}")
    assert loops.run(f"fieldctl link attach {wire.near} preambles=9 | cat").stdout == "/dev/hart0\n"
    try:
        shown = loops.run(f"fieldctl link set {wire.near} Master=Secondary gap=60ms").stdout
        assert ["gap", "60ms"] in [line.split() for line in shown.splitlines()]
        [link] = loops.json("link show")["links"]
        assert (link["card"], link["port"], link["keying"]) == ("tty", "ttyWIRE0", "rts")
        assert (link["settings"]["preambles"], link["settings"]["master"]) == (9, "secondary")
        assert loops.json("--link /dev/hart0 show @0")["device"]["tag"] == "PT-101"
        assert "HOLD must be" in loops.run("fieldctl link set hart0 hold=1s", status=1).stderr
        assert "retries" in loops.run("fieldctl link set hart0 retrys=1", status=2).stderr
    finally:
        loops.run("fieldctl link detach hart0")
    assert loops.json("link show")["links"] == []
    loops.wait_until("! pidof fieldctl")
    assert not wire.levels("lines")[-1] & RTS


@pytest.mark.parametrize(
    "how, status, keying, rts",
    [("TERM", 0, "rts", 0), ("KILL", 137, "rts", 0), ("KILL", 137, "rts-inverted", RTS)],
)
def test_ending_attach_in_mid_frame_leaves_the_carrier_off(loops, how, status, keying, rts):
    wire = Wire(loops.vm, 0)
    long_request = "028011c8" + "00" * 200 + "5b"
    loops.run(
        f"""
        fieldctl link attach --foreground --keying {keying} {wire.near} >attached &
        attach=$!
        until [ -s attached ]; do sleep 0.01; done
        traffic /dev/hart0 1 {long_request} >/dev/null 2>&1 &
        until grep -q 'near 1' {wire.folder}/log; do sleep 0.01; done
        kill -{how} $attach
        wait $! && exit 3
        wait $attach
        """,
        status,
    )
    assert wire.levels("lines")[-1] & RTS == rts


def test_the_carrier_goes_off_again_after_root_has_opened_the_port(loops):
    wire = Wire(loops.vm, 0)
    loops.attach(wire.near)
    wire.set(log=0)
    loops.run(f"stty -F {wire.near}; sleep 1.1")
    (on_ns, _, on), (off_ns, _, off) = wire.events()
    assert (on, off) == (RTS | DTR, DTR) and off_ns - on_ns < 1.1e9


def test_a_port_without_parity_is_refused(loops):
    wire = Wire(loops.vm, 0)
    wire.set(plain=1)
    assert "and parity" in loops.run(f"fieldctl link attach {wire.near}", status=1).stderr


def test_unplugging_a_port_in_mid_frame(loops):
    wire = Wire(loops.vm, 0)
    attach = loops.attach(wire.near)
    path = loops.run("realpath /sys/class/fieldlink/hart0").stdout
    device = re.search(r"PRP0001:\w+", path)[0]
    driver = "/sys/bus/platform/drivers/test-wire"
    traffic = loops.run(
        f"""
        traffic /dev/hart0 1 0280000082 &
        until grep -q 'near 1' {wire.folder}/log; do sleep 0.01; done
        echo {device} >{driver}/unbind
        echo {device} >{driver}/bind
        wait $!
        """,
        status=1,
    )
    assert "No such device" in traffic.stderr
    assert attach.wait() == 1 and "was unplugged" in attach.stderr


def test_attach_reports_readiness_to_systemd(loops):
    wire = Wire(loops.vm, 0)
    notices = loops.start("talk notices notify")
    loops.wait_until("[ -S notify ]")
    attach = loops.start(f"env NOTIFY_SOCKET=$PWD/notify WATCHDOG_USEC=60000000 "
                         f"fieldctl link attach {wire.near}")
    assert notices.wait() == 0
    assert notices.stdout == "READY=1\nSTATUS=Attached as /dev/hart0\nWATCHDOG=1\n"
    assert attach.returncode is None
    loops.run("fieldctl link detach /dev/hart0")
    assert attach.wait() == 0


def test_each_trouble_has_its_own_message(loops):
    wire = Wire(loops.vm, 0)
    loops.plant(f"{CARD}[hart-loop other]\nsymlink = {loops.folder}/pty\n")
    loops.attach(wire.near)
    loops.run("chmod 666 pty")
    loops.control("PT-101 fault busy")
    wire.set(log=0)
    troubles = {
        "fieldctl --link /dev/hart0 read @9": "no response",
        "fieldctl --link /dev/hart0 read @0": "busy",
        "fieldctl --link /dev/hart7 scan": "/dev/hart7 does not exist; check",
        "fieldctl link attach /dev/ttyUSB9": "/dev/ttyUSB9 does not exist; check",
        "fieldctl link attach /dev/null": "is not a serial port",
        f"fieldctl link attach {wire.near}": "is in use; check",
        f"fieldctl --link {wire.near} scan": "is in use; check",
        "fieldctl link detach hart0": "only a tty can be detached",
        "fieldctl link show hart9": "there are: hart0, hart1",
        f"{NOBODY} fieldctl --link /dev/hart0 scan": "no permission to open /dev/hart0; check",
        f"{NOBODY} fieldctl link attach {wire.far}": "no permission to open",
        f"{NOBODY} fieldctl link attach pty": "root or CAP_NET_ADMIN",
        f"{NOBODY} fieldctl link set hart0 retries=1": "root or CAP_NET_ADMIN",
    }
    for command, message in troubles.items():
        assert message in loops.run(command, status=1).stderr, command
    # Opening the port would have asserted RTS.
    assert RTS | DTR not in wire.levels("lines")


def test_tracepoints_show_frames_and_states(loops):
    loops.plant(CARD)
    trace = loops.run(
        """
        cd /sys/kernel/tracing
        echo 1 >events/fieldlink/enable
        traffic /dev/hart0 1 0280000082 >/dev/null
        echo 0 >events/fieldlink/enable
        cat trace
        """
    ).stdout
    assert "fieldlink_frame: hart0 sent errors=0x0 0280000082" in trace
    assert "fieldlink_frame: hart0 received errors=0x0 068000" in trace
    assert "fieldlink_state: hart0 using" in trace
