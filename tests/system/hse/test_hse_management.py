# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Identify, find tag, and set and clear assignment."""

import pytest

from harness import VarlinkError, wait_for

HSE = "io.fieldstack.Hse."
PLANT = """
[hse-network plant]
[hse-device LD]
h1_links = 4097 4098
blocks = RB
[hse-h1-device TT]
blocks = TIC-1:PID
[hse-h1-device NEW-H1]
tag =
address = 0xf8
[hse-device NEW]
tag =
"""


@pytest.fixture
def site(rig):
    plant = rig.plant(PLANT)
    linking, new = plant.links["plant"][6:].split(",")
    return plant, rig.bus(plant.links["plant"]), f"plant@{linking}", f"plant@{new}"


def test_identify(site):
    plant, bus, linking, new = site
    identity = bus.json("hse", "identify", "LD")["identity"]
    assert (identity["path"], identity["address"], identity["h1_links"]) == (
        linking,
        1,
        [4097, 4098],
    )
    assert (identity["operational"], identity["repeat_time_ms"]) == (True, 15000)
    identity = bus.json("hse", "identify", new)["identity"]
    assert (identity["tag"], identity["address"], identity["operational"]) == ("", None, False)
    assert "SIM-TT" in bus.ctl("hse", "identify", "TT").stdout


def test_find_tag(rig):
    plant = rig.plant("[hse-device LD]\nh1_links = 9\n[hse-h1-device TT]\nblocks = TIC-1:PID\n")
    bus = rig.bus(plant.links["LD"])
    linking = f"plant@{plant.links['LD'][6:]}"
    for words, path, index in [
        (["LD"], linking, 0),
        (["TT", "plant"], f"{linking}/9/20", 0),
        (["--block", "TIC-1"], f"{linking}/9/20", 600),
        (["--vfd", "FBAP1"], linking, 0),
    ]:
        (match,) = bus.json("hse", "find", *words)["matches"]
        assert (match["path"], match["index"]) == (path, index)
    hasty = rig.bus(plant.links["LD"], "timeout=100ms")
    assert "no host answers" in hasty.ctl("hse", "find", "XX", status=1).stderr


def test_an_hse_device_is_assigned_and_cleared(site):
    plant, bus, linking, new = site
    assert "see 'fieldctl hse assign'" in bus.ctl("read", new, status=1).stderr
    identity = bus.json("hse", "assign", new, "FT-Ä9")["identity"]
    assert (identity["tag"], identity["address"], identity["operational"]) == ("FT-Ä9", 2, True)
    assert bus.json("read", "FT-Ä9")["variables"][0]["value"] == 50
    assert "assignment of the tag FT-Ä9 and the index 2" in bus.log

    assert "--yes" in bus.ctl("hse", "clear", "FT-Ä9", status=None).stderr
    bus.ctl("hse", "clear", "FT-Ä9", "--yes")
    assert bus.call("Resolve", device=new)["device"]["tag"] == ""
    assert plant.writes("NEW") == 2


def test_an_h1_device_is_assigned_moved_and_cleared(site):
    plant, bus, linking, new = site

    def nodes():
        return {d["address"]: d["tag"] for d in bus.call("ListDevices")["devices"] if d["parent"]}

    identity = bus.json("hse", "assign", "@4097/248", "PT", "--address", "0x21")["identity"]
    assert identity["path"] == f"{linking}/4097/33"
    assert nodes() == {20: "TT", 33: "PT"}
    assert bus.json("read", "PT")["variables"][0]["value"] == 50
    bus.ctl("hse", "clear", "PT", "--keep-tag", "--yes")
    assert nodes() == {20: "TT", 248: "PT"}
    bus.ctl("hse", "assign", "PT", "PT", "--address", "34")
    assert bus.json("read", "PT")["device"]["address"] == 34
    bus.ctl("hse", "clear", "PT", "--yes")
    assert nodes() == {20: "TT", 248: ""}


def test_what_would_clash_is_refused_before_anything_is_sent(site):
    plant, bus, linking, new = site
    node = f"{linking}/4097/248"
    for method, arguments, name, cause in [
        ("SetAssignment", dict(device=new, tag="tt"), "Exists", "has the tag TT"),
        ("SetAssignment", dict(device=new, tag="A", address=1), "Exists", "LD has the index 1"),
        ("SetAssignment", dict(device="LD", tag="A"), "Exists", "clear its assignment first"),
        ("SetAssignment", dict(device=new, tag=" "), "InvalidArgument", "1 to 32"),
        ("SetAssignment", dict(device=new, tag="A" * 33), "InvalidArgument", "1 to 32"),
        ("SetAssignment", dict(device=node, tag="A"), "InvalidArgument", "default address"),
        ("SetAssignment", dict(device=node, tag="A", address=20), "Exists", "TT has the address"),
        ("SetAssignment", dict(device=node, tag="A", address=3), "InvalidArgument", "address"),
        ("SetAssignment", dict(device=new, tag="A", read_only=True), "PermissionDenied", ""),
        ("ClearAssignment", dict(device="TT", read_only=True), "PermissionDenied", ""),
        ("ClearAddress", dict(device="LD"), "NotSupported", "not an H1 device"),
    ]:
        with pytest.raises(VarlinkError) as caught:
            bus.call(HSE + method, **arguments)
        assert (caught.value.name, cause in caught.value.message) == (name, True), caught.value
    assert [plant.writes(device) for device in ("LD", "TT", "NEW", "NEW-H1")] == [0] * 4


def test_an_assignment_is_sent_once(rig):
    plant = rig.plant("[hse-device NEW]\ntag =\nfault = lost-reply writes\n")
    relay = rig.relay(plant, "NEW")
    bus = rig.bus(relay.spec, "timeout=500ms")

    def assign():
        return bus.ctl("hse", "assign", f"@{relay.spec[6:]}", "FT", status=1).stderr

    wait_for(lambda: "sent once, and may have taken effect" in assign())
    assert (len(relay.sent(0x088E)), plant.writes("NEW")) == (1, 1)
