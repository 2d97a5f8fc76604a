# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The ParameterSet that a description gives a device, its menus, and DI's lock."""

from pathlib import Path

import pytest

from harness import ROOT, fieldctl, wait_for
from opcua_host import Link, octets

PLANT = """
    [hart-loop loop]
    options = paced=no&rt1=1s
    [hart-device PT-101]
    data.gain = float 1.5
    data.unit = u8 7
    data.limit = float 2.5
    data.options = u8 4
    data.place = text(8) Tank
    data.hours = i16 -3
    command.130 = read -> gain unit limit options place hours
    command.131 = write gain unit limit options place -> gain unit limit options place
    [hart-device LT-102]
    device_type = 0xf999
    [hse-network network]
    [hse-device FT-301]
    device_type = 0x0010
    blocks = TB FLOW/1:AI
    parameter = RB.SOFTWARE_REV text(32) ro 1.4.2
    parameter = RB.HARDWARE_REV text(32) ro B
    parameter = RB.COMPATIBILITY_REV u8 ro 1
"""
CONTEXT = ("String", "test")


@pytest.fixture(scope="module")
def site(new_site, tmp_path_factory):
    package = tmp_path_factory.mktemp("packages") / "hse.fdix"
    fieldctl("package", "build", ROOT / "usr/fdi-pkgd/packages/hse", "-o", package)
    packages = Path(__file__).with_name("transmitter.ddl"), package
    with new_site(PLANT, "--poll-interval", "200ms", packages=packages) as started:
        started.bus.call("Scan", link="loop", last=1)
        started.bus.call("Scan", link="network")
        yield started


@pytest.fixture(scope="module")
def session(site):
    return site.connect()


@pytest.fixture
def device(session):
    node = session.device("PT-101")
    yield node
    session.call(f"{node}/Lock/BreakLock")


def test_only_a_matched_device_has_a_parameter_set(session, device):
    assert "ParameterSet" in session.children(device)
    assert "ParameterSet" not in session.children(session.device("LT-102"))


def test_parameters_are_read_together_and_have_their_types(site, session, device):
    names = ["gain", "limit_unit", "options", "place", "hours"]
    site.plant.control("PT-101 forget")
    values = session.read_all([f"{device}/ParameterSet/{name}" for name in names])
    assert [(data["type"], data["value"]) for data in values] == \
        [("Float", 1.5), ("Byte", 7), ("Byte", 4), ("String", "Tank"), ("Int16", -3)]
    assert site.plant.commands("PT-101").count(130) == 1


def test_a_parameter_that_the_device_refuses_does_not_spoil_the_others(session, device):
    values = session.read_all([f"{device}/ParameterSet/{name}" for name in ("missing", "gain")])
    assert [data["status"][:3] for data in values] == ["Bad", "Goo"]


def test_labels_units_ranges_and_enumerations(session, device):
    members = session.children(f"{device}/ParameterSet")
    gain, limit, unit = (members[name]["node"] for name in ("gain", "limit", "limit_unit"))
    assert members["gain"]["label"] == "Gain <x>"
    assert session.value(gain, "Description") == "How much the signal is amplified"
    assert session.values(gain) == {"EURange": {"low": 0.5, "high": 10}}
    assert session.value(f"{members['hours']['node']}/EngineeringUnits")["displayName"] == "h"
    assert session.value(f"{limit}/EngineeringUnits")["displayName"] == "bar"
    assert session.value(f"{limit}/EURange") == {"low": 0, "high": 10}
    assert session.value(members["limit_unit"]["type"], "BrowseName") == \
        "0:MultiStateValueDiscreteType"
    assert session.value(f"{unit}/ValueAsText") == "bar"
    assert [(choice["value"][1], choice["displayName"], choice["description"])
            for choice in session.value(f"{unit}/EnumValues")] == \
        [(7, "bar", "Bar"), (12, "kPa", "Kilopascal")]
    assert session.values(members["options"]["node"]) == \
        {"OptionSetValues": ["Filter", "", "Invert"]}


def test_menus_are_functional_groups_of_the_same_nodes(session, device):
    root = session.children(device)["root_menu"]
    assert (root["label"], root["type"]) == ("Main", "ns=2;i=1005")
    assert session.children(root["node"])["gain"]["node"] == f"{device}/ParameterSet/gain"
    assert session.ask("translate", node=device, path="/1:root_menu/1:limits/1:limit") == \
        f"{device}/ParameterSet/limit"


def test_writing_needs_the_role_and_the_lock(site, session, device):
    gain, lock = f"{device}/ParameterSet/gain", f"{device}/Lock"
    reader, rival = site.connect("reader"), site.connect()
    writes = site.plant.writes("PT-101")
    assert reader.try_call(f"{lock}/InitLock", CONTEXT)["status"] == "BadUserAccessDenied"
    assert session.write(gain, ("Float", 2)) == "BadRequiresLock"

    assert session.call(f"{lock}/InitLock", CONTEXT) == [0]
    state = reader.values(lock)
    assert (state["Locked"], state["LockingUser"], state["LockingClient"]) == \
        (True, "writer", "urn:test:host")
    assert 0 < state["RemainingLockTime"] <= 600_000
    assert reader.write(gain, ("Float", 2)) == "BadUserAccessDenied"
    assert rival.write(gain, ("Float", 2)) == "BadLocked"
    assert [rival.call(f"{lock}/InitLock", CONTEXT), rival.call(f"{lock}/RenewLock"),
            rival.call(f"{lock}/ExitLock")] == [[-1]] * 3
    link = Link(rival, "loop")
    assert link.call("Connect", octets("01"), octets("3980100001")) == [0]
    assert link.try_call("Transfer", octets("01"), ("UInt16", 38), octets(""))["status"] == \
        "BadLocked"
    assert link.call("Transfer", octets("01"), ("UInt16", 1), octets(""))[-1] == 0
    assert site.plant.writes("PT-101") == writes

    assert session.call(f"{lock}/RenewLock") == [0]
    watch = reader.subscribe(gain)
    assert session.write(gain, ("Float", 2)) == "Good"
    assert session.read(gain, max_age=3_600_000)["value"] == 2
    watch.wait(status="Good", value=2)
    watch.close()
    assert site.plant.writes("PT-101") == writes + 1
    assert "for writer at 127.0.0.1" in site.bus.log
    assert session.call(f"{lock}/ExitLock") == [0]
    assert session.write(gain, ("Float", 3)) == "BadRequiresLock"


def test_a_lock_ends_with_its_session_or_is_broken(site, session, device):
    lock, leaving = f"{device}/Lock", site.connect()
    assert leaving.call(f"{lock}/InitLock", CONTEXT) == [0]
    assert [session.call(f"{lock}/BreakLock") for _ in range(2)] == [[0], [-1]]
    assert leaving.call(f"{lock}/InitLock", CONTEXT) == [0]
    leaving.close()
    assert session.value(f"{lock}/Locked") is False


@pytest.mark.parametrize("name, value, status", [
    ("gain", ("Float", 11), "BadOutOfRange"), ("gain", ("String", "2"), "BadTypeMismatch"),
    ("limit_unit", ("Byte", 9), "BadOutOfRange"), ("place", ("String", "x" * 9), "BadOutOfRange"),
    ("hours", ("Int16", 1), "BadNotWritable"),
])
def test_a_bad_value_is_refused_before_it_is_sent(site, session, device, name, value, status):
    assert session.call(f"{device}/Lock/InitLock", CONTEXT) == [0]
    writes = site.plant.writes("PT-101")
    assert session.write(f"{device}/ParameterSet/{name}", value) == status
    assert site.plant.writes("PT-101") == writes


def test_a_unit_is_written_with_its_numbers_and_their_ranges_follow(site, session, device):
    limit, unit, gain = (f"{device}/ParameterSet/{name}"
                         for name in ("limit", "limit_unit", "gain"))
    assert session.call(f"{device}/Lock/InitLock", CONTEXT) == [0]
    writes = site.plant.writes("PT-101")
    assert session.write(unit, ("Byte", 12)) == "BadOutOfRange"
    assert session.write_all((limit, ("Float", 5)), (unit, ("Byte", 9))) == ["BadOutOfRange"] * 2
    assert site.plant.writes("PT-101") == writes

    assert session.write_all((limit, ("Float", 250)), (gain, ("Float", 11)), (unit, ("Byte", 12))) \
        == ["Good", "BadOutOfRange", "Good"]
    assert site.plant.writes("PT-101") == writes + 1
    assert session.value(limit) == 250
    assert session.value(f"{limit}/EngineeringUnits")["displayName"] == "kPa"
    assert session.value(f"{limit}/EURange")["high"] == 1000

    assert session.write_all((unit, ("Byte", 7)), (limit, ("Float", 1)), (limit, ("Float", 2.5))) \
        == ["Good"] * 3
    assert (site.plant.writes("PT-101"), session.value(limit)) == (writes + 3, 2.5)


def test_a_blocks_parameters_come_from_the_description_by_member_name(session):
    device = session.device("FT-301")
    block = session.children(f"{device}/Blocks")["FLOW/1"]["node"]
    parameters = session.children(f"{block}/ParameterSet")
    assert parameters["L_TYPE"]["label"] == "Linearization"
    assert session.value(f"{parameters['L_TYPE']['node']}/ValueAsText") in ("direct", "indirect")
    assert list(session.children(parameters["MODE_BLK"]["node"])) == \
        ["TARGET", "ACTUAL", "PERMITTED", "NORMAL"]
    assert [part["value"] for part in session.value(parameters["OUT"]["node"])][1] == 50

    revision = session.value(f"{block}/RevisionCounter")
    assert session.call(f"{device}/Lock/InitLock", CONTEXT) == [0]
    assert session.write(parameters["HI_LIM"]["node"], ("Float", 80)) == "Good"
    assert session.value(parameters["HI_LIM"]["node"]) == 80
    assert session.value(parameters["ST_REV"]["node"]) == revision + 1
    assert session.write(f"{parameters['OUT']['node']}/VALUE", ("Float", 1)) == "BadInvalidState"


def test_parameters_turn_bad_and_recover_with_fdi_pkgd(site, session, device):
    watch = session.subscribe(f"{device}/ParameterSet/hours")
    watch.wait(status="Good")
    site.pkgd.kill()
    watch.wait(status="BadNoCommunication")
    assert session.value(f"{device}/DeviceHealth") == 0
    site.pkgd.start()
    watch.wait(status="Good", value=-3)
    watch.close()
    wait_for(lambda: "ParameterSet" in session.children(device))
