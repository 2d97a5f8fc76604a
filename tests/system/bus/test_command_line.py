# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Options, names, exit statuses and private daemons."""

import os
import pty
import re
import signal
import subprocess

import pytest
from harness import Bus, command, fieldctl, fieldctl_json
from plant import Plant


@pytest.mark.parametrize(
    "words, message",
    [
        ([], "name a command"),
        (["scna"], "did you mean scan?"),
        (["decode"], "needs one of"),
        (["read"], "usage: fieldctl read DEVICE"),
        (["read", "a", "b"], "unexpected argument 'b'"),
        (["scan", "--rnage", "1"], "did you mean --range?"),
        (["scan", "--range"], "needs FIRST-LAST"),
        (["scan", "--range", "9-1"], "not a range"),
        (["scan", "--format", "pdf"], "unknown format"),
        (["set", "PT-101", "damping"], "not NAME=VALUE"),
        (["set", "damping=2", "PT-101"], "the device comes first"),
        (["PT-101", "read"], "wrong order; usage: fieldctl read DEVICE"),
        (["live", "h1"], "wrong order; usage: fieldctl h1 live"),
        (["--range", "9-1", "scan"], "not a range"),
        (["fms", "--block", "read", "od"], "usage: fieldctl fms od"),
        (["--link", "COM3", "links"], "give a device such as /dev/ttyUSB0"),
        (["--link", "127.0.0.1:5094", "links"], "or hart-ip://HOST"),
        (["topology", "--save", "--diff"], "only one of"),
        (["watch", "x", "--interval", "5"], "not a duration"),
        (["--link", "gopher://x", "links"], "no known kind of link"),
        (["--link", "/dev/null?retrys=1", "links"], "did you mean retries?"),
        (["--link", "a=/dev/null", "--link", "a=/dev/zero", "links"], "two links are named a"),
    ],
)
def test_misuse_is_one_line_and_status_2(words, message):
    result = fieldctl(*words, status=2)
    assert message in result.stderr
    assert result.stderr.count("\n") == 1 and not result.stdout


def test_help_goes_to_standard_output():
    assert "Commands:" in fieldctl("--help").stdout
    assert fieldctl("help", "scan").stdout == fieldctl("scan", "-h").stdout
    assert re.fullmatch(r"fieldctl \d+\.\d+\.\d+\n", fieldctl("--version").stdout)


def test_a_missing_service_is_named():
    assert "cannot reach fieldbusd at" in fieldctl("links", status=1).stderr


def test_a_private_daemon_serves_one_call_and_frees_the_port(plant):
    for _ in range(2):
        reply = fieldctl_json("read", "PT-101", *plant.link_args())
        assert reply["variables"][0] | {"value": 4.25, "unit": "bar"} == reply["variables"][0]


def test_a_private_daemon_keeps_a_record_of_writes(plant, tmp_path):
    result = fieldctl(*plant.link_args(), "set", "a@0", "damping=2")
    assert re.search(r"damping +1 +2 +s", result.stdout) and not result.stderr
    record = (tmp_path / "state/bus/writes.log").read_text()
    assert f"(uid {os.getuid()}," in record and "PT-101" in record and record.endswith("done\n")


@pytest.mark.parametrize("name", ["4711", "@3", "b@3", "B@0x3"])
def test_a_device_has_many_names(bus, name):
    path = bus.call("Resolve", device=name)["device"]["path"]
    assert bus.call("Resolve", device=path.upper())["device"]["tag"] == "4711"


def test_a_wrong_name_gets_suggestions(bus):
    bus.ctl("scan", "--range", "0-3")
    assert "did you mean PT-101" in bus.ctl("read", "PT-110", status=1).stderr
    assert "no link is named 'c'; there are: a, b" in bus.ctl("read", "c@0", status=1).stderr


def test_a_name_that_fits_two_devices_is_refused():
    text = "[hart-loop a]\n[hart-device X]\n[hart-loop b]\n[hart-device Y]\ntag = X\n"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus:
        for name in "X", "@0", "X":
            assert re.search("fits 2 devices.* a@.* b@", bus.ctl("read", name, status=1).stderr)


def test_the_scan_table_is_aligned(bus):
    head, *rows = bus.ctl("scan", "--range", "0-3").stdout.splitlines()
    tags = sorted(row[head.index("TAG"):].split()[0] for row in rows)
    assert tags == ["4711", "PT-101", "TT-102"]
    assert all(row[head.index("PROTOCOL"):].startswith("HART 7") for row in rows)


def test_a_link_that_is_down_fails_the_scan_but_not_the_others(plant):
    result = fieldctl(*plant.link_args(), "--link", "/dev/no-tty", "scan", "--range=0", status=1)
    assert "PT-101" in result.stdout and "link no-tty is down" in result.stderr


def test_a_range_that_misses_a_link_is_told():
    with Plant("[hart-loop a]\n[hart-device PT-101]\n[h1-segment b]\n[h1-device FT]\n") as plant:
        low = fieldctl(*plant.link_args(), "scan", "--range", "0")
        assert "PT-101" in low.stdout and "b was not scanned: its addresses are 16 to" in low.stderr
        high = fieldctl(*plant.link_args(), "scan", "a", "--range", "64-70")
        assert high.stderr == "fieldctl: a was not scanned: its addresses are 0 to 63\n"


def test_results_come_during_a_scan_and_ctrl_c_stops_it():
    with Plant("[hart-loop slow]\n[hart-device PT-101]\n", paced=True) as plant:
        scan = subprocess.Popen(
            command("fieldctl", *plant.link_args(), "scan"),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        assert any("PT-101" in line for line in iter(scan.stdout.readline, ""))
        scan.send_signal(signal.SIGINT)
        assert "interrupted" in scan.communicate()[1] and scan.returncode == 1
        assert plant.control("slow counters")["requests"] < 64


def test_a_terminal_shows_the_progress_of_a_scan():
    ours, theirs = pty.openpty()
    with Plant("[hart-loop slow]\n[hart-device PT-101]\n", paced=True) as plant:
        words = command("fieldctl", *plant.link_args(), "scan", "--range", "0-5")
        env = {**os.environ, "TERM": "xterm"}
        subprocess.run(words, stdout=subprocess.DEVNULL, stderr=theirs, env=env, check=True)
    os.write(theirs, b"end")
    screen = b""
    while not screen.endswith(b"end"):
        screen += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert re.search(rb"Scanning \[#+\] 6/6, 1 found", screen)


def test_a_scan_does_not_starve_a_reader():
    with Plant("[hart-loop slow]\n[hart-device PT-101]\n", paced=True) as plant:
        with Bus(*plant.link_args()) as bus, bus.stream("Scan") as scan:
            assert next(reply for reply in scan if "device" in reply)
            assert bus.call("Read", device="PT-101")["variables"]
            assert plant.control("slow counters")["requests"] < 40


def test_a_devices_text_cannot_steer_the_terminal(plant, bus):
    tag = b"\x1b[2J=\x9b".ljust(32, b"\0")
    bus.call("io.fieldstack.Hart.Transfer", device="a@0", command=22, data=tag.hex())
    for words in ["show", "a@0"], ["--json", "show", "a@0"], ["scan", "--range", "0"]:
        output = bus.ctl(*words).stdout
        assert "[2J=" in output and not re.search("[\x1b\x9b]", output)
