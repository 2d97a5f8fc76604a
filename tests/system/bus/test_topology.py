# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The tree, the saved state and its differences."""

import json
import shutil

import pytest
from harness import ROOT, Bus
from plant import Plant

RANGE = ("--range", "0-5")


@pytest.fixture
def saved(tmp_path):
    return tmp_path / "state/bus/topology.json"


def changes(bus, *words):
    differences = bus.json("topology", "--diff", *(words or RANGE), status=1)["differences"]
    return {(d["saved"] or d["found"])["tag"]: (d["kind"], d["changed"]) for d in differences}


def test_the_tree_shows_what_stands_behind_what():
    text = "[hart-loop a]\n[hart-io-system MUX]\n[hart-device PT-1]\n[hart-device PT-2]\n"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus:
        lines = bus.ctl("topology", *RANGE).stdout.splitlines()
    assert [line[:10].rstrip() for line in lines[1:]] == ["└─ MUX", "   ├─ PT-1", "   └─ PT-2"]
    assert lines[0].startswith("a (") and "I/O system" in lines[1]


def test_each_kind_of_difference_is_told(plant, bus):
    assert "no topology has been saved" in bus.ctl("topology", "--diff", status=1).stderr
    plant.control("4711 set present=no")
    bus.ctl("topology", "--save", *RANGE)
    assert "No difference" in bus.ctl("topology", "--diff", *RANGE).stdout

    plant.control("4711 set present=yes")
    plant.control("PT-101 set present=no")
    plant.control("TT-102 reconfigure address=4")
    assert changes(bus) == {
        "4711": ("new", []),
        "PT-101": ("missing", []),
        "TT-102": ("reconfigured", ["address", "config_counter"]),
    }
    plant.control("PT-101 set present=yes device_id=77")
    assert changes(bus)["PT-101"] == ("replaced", ["device_id"])
    assert "address 1 -> 4" in bus.ctl("topology", "--diff", *RANGE, status=1).stdout


def test_saving_keeps_what_the_scan_could_not_see(plant, bus, saved):
    bus.ctl("topology", "--save", *RANGE)
    plant.control("b unplug")
    bus.ctl("topology", "--save", "--range", "0", status=1)
    bus.ctl("topology", "--save", *RANGE, status=1)
    tags = {device["tag"] for device in json.loads(saved.read_text())["devices"]}
    assert tags == {"PT-101", "TT-102", "4711"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_format_1_opens(bus, saved, encoding):
    saved.parent.mkdir(parents=True)
    text = (ROOT / "tests/formats/topology-1.json").read_text()
    saved.write_text(text, encoding=encoding, newline="\r\n")
    assert len(bus.call("SavedTopology")["devices"]) == 3
    assert "No difference" in bus.ctl("topology", "--diff", *RANGE).stdout


@pytest.mark.parametrize("number", [float, str])
def test_numbers_in_another_form_are_no_difference(bus, saved, number):
    saved.parent.mkdir(parents=True)
    text = (ROOT / "tests/formats/topology-1.json").read_text()
    devices = json.loads(text, parse_int=number)["devices"]
    saved.write_text(json.dumps({**json.loads(text), "devices": devices}))
    assert "No difference" in bus.ctl("topology", "--diff", *RANGE).stdout


def test_a_newer_or_damaged_file_is_never_lost(bus, saved):
    saved.parent.mkdir(parents=True)
    saved.write_text('{"format": "fieldstack-topology", "version": 2}')
    assert "newer Fieldstack" in bus.ctl("topology", "--save", *RANGE, status=1).stderr
    assert json.loads(saved.read_text())["version"] == 2
    saved.write_text('{"format": ')
    assert "topology.json:1:" in bus.ctl("topology", "--diff", *RANGE, status=1).stderr
    bus.ctl("topology", "--save", *RANGE)
    assert saved.with_suffix(".json.damaged").read_text() == '{"format": '


def test_a_failed_save_leaves_the_old_file(bus, saved):
    saved.parent.mkdir(parents=True)
    shutil.copy(ROOT / "tests/formats/topology-1.json", saved)
    before = saved.read_bytes()
    (saved.parent / ".topology.json.new").mkdir()
    assert "topology.json" in bus.ctl("topology", "--save", *RANGE, status=1).stderr
    assert saved.read_bytes() == before
