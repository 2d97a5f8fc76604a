# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""System management."""

import pytest
from harness import VarlinkError

H1 = "io.fieldstack.H1."


def place(plant, name):
    state = plant.control(f"{name} counters")
    return state["address"], state["tag"]


def test_identify_and_find_tag(bus):
    expected = {"node": 0x14, "tag": "FT-201", "device_id": "SIM-FT-201"}
    assert bus.json("h1", "identify", "@0x14")["node"] == expected
    assert bus.json("h1", "identify", "FT-201")["node"] == expected
    assert "not polled" in bus.ctl("h1", "identify", "seg@0x80", status=1).stderr


def test_a_new_device_is_commissioned_and_read(bus, plant):
    assert "has no tag" in bus.ctl("read", "@0xf8", status=1).stderr
    done = bus.ctl("h1", "commission", "@0xf8", "--tag", "TT <&> 204", "--address", "0x18")
    assert "0x18" in done.stdout
    assert place(plant, "new") == (0x18, "TT <&> 204")
    assert bus.json("read", "TT <&> 204")["device"]["device_id"] == "SIM-NEW"
    assert [device["address"] for device in bus.json("scan")["devices"]] == [0x14, 0x15, 0x18]
    assert "SIM-NEW" in bus.log and "has left" not in bus.log


def test_a_device_in_service_is_changed_only_when_confirmed(bus, plant):
    arguments = ("h1", "commission", "FT-201", "--tag", "FT-301", "--address", "0xe5")
    assert "--yes" in bus.ctl(*arguments, status=1).stderr
    assert place(plant, "FT-201") == (0x14, "FT-201")
    bus.ctl(*arguments, "--yes")
    assert place(plant, "FT-201") == (0xE5, "FT-301")
    assert bus.json("read", "FT-301")["device"]["path"] == "seg@229"


def test_decommissioning_clears_address_and_tag(bus, plant):
    bus.ctl("read", "FT-201")
    bus.ctl("h1", "decommission", "FT-201", "--clear-tag", "--yes")
    assert place(plant, "FT-201") == (0xF9, "")
    bus.ctl("read", "FT-201", status=1)


def test_what_cannot_work_is_refused_before_any_change(bus, plant):
    for change, cause in [
        ({"tag": "X", "address": 0x15}, "0x15 is in use"),
        ({"tag": "X", "address": 0x10}, "0x10 is in use"),
        ({"tag": "X", "address": 0x80}, "not polled"),
        ({"tag": "LT-202", "address": 0x18}, "0x15 has that tag already"),
        ({"tag": "X" * 33}, "1 to 32 printable Latin-1"),
        ({"tag": "  "}, "1 to 32 printable Latin-1"),
        ({"address": 0x18}, "needs a tag"),
        ({"tag": "X", "device_id": "OTHER"}, "is 'SIM-NEW', not 'OTHER'"),
        ({"tag": "X", "read_only": True}, "PermissionDenied"),
    ]:
        with pytest.raises(VarlinkError, match=cause):
            bus.call(H1 + "Commission", node=0xF8, **change)
    assert {request["service"] for request in plant.received("new")} == {"Identify"}


def test_a_device_is_chosen_by_its_id(bus, plant):
    bus.call(H1 + "Commission", device_id="SIM-NEW", tag="Kühler")
    assert place(plant, "new") == (0xF8, "Kühler")
    bus.call(H1 + "Commission", device_id="SIM-NEW", address=0x20)
    assert place(plant, "new") == (0x20, "Kühler")
