# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Finding devices on a loop."""

from harness import wait_for

GENERATIONS = """
[hart-device PT-7]
long_tag = Reactor pressure
manufacturer_id = 0x6001
device_type = 0xe123
device_id = 0x010203
[hart-device TT-6]
revision = 6
[hart-device FT-5]
revision = 5
manufacturer_id = 0x26
device_type = 0x06
device_id = 0x0a0b0c
address = 3
"""
TWINS = "[hart-device A]\naddress = 1\n[hart-device B]\naddress = 1\n"
MULTIPLEXER = "[hart-io-system MUX]\nroutes = no\n{}\n[hart-device S{{n}}]\ncount = 3\n"


def tags(result):
    return [device["tag"] for device in result["devices"]]


def kinds(result):
    return [(problem["address"], problem["kind"]) for problem in result["problems"]]


def test_scan_identifies_each_generation_and_changes_nothing(loop):
    plant, bus = loop(GENERATIONS)
    result = bus.call("Scan", first=0, last=3)
    keys = "address", "universal_revision", "manufacturer_id", "device_type", "long_address"
    new, middle, old = result["devices"]
    assert [new[key] for key in keys] == [0, 7, 0x6001, 0xE123, "2123010203"]
    assert [old[key] for key in keys] == [3, 5, 0x26, 0x06, "26060a0b0c"]
    assert (new["long_tag"], middle["long_tag"], old["long_tag"]) == (
        "Reactor pressure", "TT-6", None)
    assert not result["problems"]
    assert [plant.writes(tag) for tag in tags(result)] == [0, 0, 0]
    assert set(plant.commands("FT-5")) == {0, 13}


def test_an_empty_address_costs_one_try(loop):
    plant, bus = loop("")
    assert bus.call("Scan", first=61, last=200) == {"devices": [], "problems": []}
    assert plant.control("loop counters")["requests"] == 3


def test_an_address_that_gave_a_damaged_reply_is_tried_again(loop):
    plant, bus = loop()
    plant.control("PT-101 fault corrupt 2")
    result = bus.call("Scan", first=0, last=0)
    assert (tags(result), kinds(result)) == (["PT-101"], [])


def test_a_known_device_survives_one_missed_reply_but_not_its_removal(loop):
    plant, bus = loop()
    bus.call("Scan", first=0, last=0)
    plant.control("PT-101 fault silence 1")
    assert tags(bus.call("Scan", first=0, last=0)) == ["PT-101"]
    plant.control("PT-101 set present=no")
    bus.call("Scan", first=0, last=0)
    assert not bus.call("ListDevices")["devices"]


def test_two_devices_on_one_address_are_reported_and_can_be_parted(loop):
    plant, bus = loop(TWINS)
    assert kinds(bus.call("Scan", first=1, last=1)) == [(1, "duplicate_address")]
    bus.ctl("set", "B", "poll_address=2")
    result = bus.call("Scan", first=1, last=2)
    assert (tags(result), kinds(result)) == (["A", "B"], [])


def test_a_busy_device_is_a_problem_and_the_scan_goes_on(loop):
    plant, bus = loop("[hart-device A]\nfault = busy\n[hart-device B]", options="busy_timeout=50ms")
    result = bus.call("Scan", first=0, last=1)
    assert (tags(result), kinds(result)) == (["B"], [(0, "busy")])


def test_a_scan_leaves_turns_to_others_and_ends_with_its_client(loop):
    plant, bus = loop()
    with bus.stream("Scan") as scan:
        next(reply for reply in scan if reply.get("device"))
        assert bus.call("Read", device="PT-101")["variables"]
    bus.call("Read", device="PT-101")
    asked = plant.control("loop counters")["requests"]
    assert asked < 64
    bus.call("Read", device="PT-101")
    assert plant.control("loop counters")["requests"] == asked + 1


def test_a_device_is_found_by_each_of_its_names_without_a_scan(loop):
    plant, bus = loop(GENERATIONS.replace("address = 3", "address = 15"))
    for name, tag in ("ft-5", "FT-5"), ("Reactor pressure", "PT-7"), ("loop@1", "TT-6"):
        assert bus.call("Resolve", device=name)["device"]["tag"] == tag
    assert plant.commands("FT-5")[0] == 11 and 0 not in plant.commands("FT-5")


def test_a_typed_tag_is_packed_for_command_11(loop):
    plant, bus = loop("[hart-device FT-101]")
    bus.call("Resolve", device="ft-101")
    first = plant.received("FT-101")[0]
    assert (first["command"], first["data"]) == (11, "194b71c31820")


def test_a_long_address_finds_a_device_and_its_poll_address(loop):
    plant, bus = loop("[hart-device A]\naddress = 40\ndevice_type = 0x2606\ndevice_id = 7")
    device = bus.call("Resolve", device="@A606000007")["device"]
    assert (device["tag"], device["address"]) == ("A", 40)


def test_a_device_that_takes_command_0_in_a_short_frame_only(loop):
    plant, bus = loop("[hart-device OLD]\nrevision = 5\nshort_identity_only = yes")
    bus.call("Scan", first=0, last=0)
    assert bus.call("Show", device="OLD")["parameters"]
    assert all(request["long"] != (request["command"] == 0) for request in plant.received("OLD"))


def test_a_replaced_device_takes_the_place_of_the_old(loop):
    plant, bus = loop("[hart-device A]\n[hart-device B]\naddress = 0\npresent = no")
    bus.call("Scan", first=0, last=0)
    plant.control("A set present=no")
    plant.control("B set present=yes")
    bus.call("Scan", first=0, last=0)
    assert tags(bus.call("ListDevices")) == ["B"]


def test_sub_devices_are_listed_read_and_written_through_command_77(loop):
    plant, bus = loop(MULTIPLEXER.format(""))
    multiplexer, *subs = bus.call("Scan", first=0, last=0)["devices"]
    assert multiplexer["io_system"]
    assert [sub["parent"] for sub in subs] == [multiplexer["path"]] * 3
    name = subs[1]["tag"]
    assert bus.call("Read", device=name)["variables"][0]["value"] == 2.5
    bus.ctl("set", name, "damping=3")
    assert plant.writes(name) == 1 and 77 in plant.commands("MUX")
    plant.control(f"{name} fault silence")
    assert "I/O system cannot reach it" in bus.ctl("read", name, status=1).stderr
    assert "do not fit" in bus.ctl("hart", name, 200, "00" * 250, status=1).stderr


def test_an_io_system_may_refuse_command_74_or_84(loop):
    for refused, found in ("74", 4), ("84", 4), ("74 75 84", 1):
        plant, bus = loop(MULTIPLEXER.format(f"unsupported = {refused}"))
        result = bus.call("Scan", first=0, last=0)
        assert (len(result["devices"]), kinds(result)) == (found, []), refused


def test_a_link_comes_back_when_its_modem_does(loop, tmp_path):
    plant, bus = loop(keys=f"symlink = {tmp_path}/modem")
    bus.call("Read", device="PT-101")
    plant.control("PT-101 fault silence")
    with bus.connect().start("Read", device="PT-101") as reading:
        wait_for(lambda: plant.commands("PT-101").count(9) > 1)
        plant.control("loop unplug")
        assert reading.receive()["error"].endswith(("LinkDown", "NoResponse"))
    wait_for(lambda: bus.call("ListLinks")["links"][0]["state"] == "down")
    plant.control("PT-101 fault none")
    plant.control("loop plug")
    assert wait_for(lambda: not bus.ctl("read", "PT-101", status=None).returncode)
