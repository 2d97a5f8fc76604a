# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""HART devices under DeviceSet: their values, what is polled, and what comes and goes."""

import time

import pytest

from harness import Bus, wait_for
from opcua_host import DEVICE_SET, SERVER, Commd, Link, Session, octets

PLANT = """
    [hart-loop loop]
    options = paced=no&rt1=1s&retries=0
    [hart-device PT-101]
    pv = 2.5 bar
    sv = 20 degC
    [hart-device TT-102]
    revision = 5
    long_tag =
"""
UNAVAILABLE = -12


@pytest.fixture(scope="module")
def site(new_site):
    with new_site(PLANT, "--poll-interval", "200ms", "--last-poll-address", 1) as started:
        started.scan(1)
        yield started


@pytest.fixture(scope="module")
def session(site):
    return site.connect("reader")


def requests(site, tag):
    return site.plant.control(f"{tag} counters")["requests"]


def test_a_device_shows_its_identity_without_a_word_on_the_bus(site, session):
    before = requests(site, "PT-101")
    device = session.device("PT-101")
    assert device == "ns=1;s=loop@3980100001"
    assert set(session.children(device)) >= {"DeviceHealth", "Identification", "ProcessValues"}
    assert session.value(f"{device}/SerialNumber") == str(0x100001)
    identification = session.values(f"{device}/Identification")
    assert (identification["MANUFACTURER_ID"], identification["DEVICE_TYPE"]) == (0xF9, 0xF980)
    assert session.values(f"{device}/ConnectionPoint") == {
        "DevAddr": "3980100001", "DevMfg": 0xF9, "DevType": 0xF980, "DevRev": 1, "DevPollAddr": 0,
        "DevTag": "PT-101",
    }
    assert session.values(f"{device}/ConnectionPoint/NetworkAddress") == {"DevAddr": "3980100001"}
    assert requests(site, "PT-101") == before


def test_the_connection_point_follows_the_hart_revision(session):
    for tag, name in [("PT-101", "TP7"), ("TT-102", "TP5")]:
        point = session.children(session.device(tag))["ConnectionPoint"]
        assert session.value(point["type"], "BrowseName") == f"3:ConnectionPoint_HART_{name}"


def test_a_value_has_its_unit_status_and_source_time(site, session):
    node = session.ask("translate", node=DEVICE_SET, path="/1:PT-101/1:ProcessValues/1:sv")
    data = session.read(node)
    assert (data["status"], data["type"], data["value"]) == ("Good", "Double", 20)
    assert abs(data["time"] / 1000 - time.time()) < 120
    unit = session.value(f"{node}/EngineeringUnits")
    assert (unit["displayName"], unit["unitId"]) == ("°C", 4408652)
    assert session.browse(node, inverse=True)[0]["name"] == "1:ProcessValues"


def test_max_age_decides_whether_the_device_is_asked(site, session):
    values = f"{session.device('PT-101')}/ProcessValues"
    session.value(f"{values}/pv")
    start = requests(site, "PT-101")
    session.value(f"{values}/pv")
    once = requests(site, "PT-101") - start
    session.read_all([f"{values}/pv", f"{values}/sv", f"{values}/sv/EngineeringUnits"])
    assert session.read(f"{values}/pv", max_age=3_600_000)["value"] == 2.5
    assert once > 0 and requests(site, "PT-101") == start + 2 * once


@pytest.mark.parametrize("status, name", [(0x40, "Uncertain"), (0x00, "Bad"), (0xC0, "Good")])
def test_the_devices_own_status_shows(site, session, status, name):
    site.plant.control(f"PT-101 set pv_status={status}")
    assert session.read(f"{session.device('PT-101')}/ProcessValues/pv")["status"] == name


@pytest.mark.parametrize("bits, health", [(0x08, 1), (0x20, 2), (0x10, 3), (0x01, 4), (0, 0)])
def test_device_health_is_the_ne_107_state(site, session, bits, health):
    site.plant.control(f"PT-101 set extended_status={bits}")
    assert session.value(f"{session.device('PT-101')}/DeviceHealth") == health


def test_only_what_is_watched_is_polled_and_once_for_all(site, session):
    node = f"{session.device('PT-101')}/ProcessValues/pv"
    idle = requests(site, "TT-102")
    watches = [site.connect("reader").subscribe(node), session.subscribe(node),
               session.subscribe(node.replace("/pv", "/sv")), session.subscribe(node)]
    site.plant.control("PT-101 set 'pv=3.5 bar'")
    for watch in watches[:2]:
        watch.wait(status="Good", value=3.5)

    # However slow the machine, a poll every 200 ms is the most; four pollers would make more.
    site.plant.control("PT-101 forget")
    start = time.monotonic()
    polls = wait_for(lambda: (n := site.plant.commands("PT-101").count(9)) >= 12 and n)
    assert polls <= (time.monotonic() - start) / 0.18 + 3
    assert requests(site, "TT-102") == idle

    for watch in watches:
        watch.close()

    def is_quiet():
        before = requests(site, "PT-101")
        time.sleep(1)
        return requests(site, "PT-101") == before

    wait_for(is_quiet)
    site.plant.control("PT-101 set 'pv=2.5 bar'")


def test_a_silent_device_turns_bad_and_recovers(site, session):
    node = f"{session.device('TT-102')}/ProcessValues/pv"
    watch = session.subscribe(node)
    watch.wait(status="Good")
    site.plant.control("TT-102 fault silence")
    watch.wait(status="BadNoCommunication", value=None)
    site.plant.control("TT-102 fault none")
    watch.wait(status="Good", value=2.5)
    watch.close()


def test_a_read_that_waits_delays_no_other_client_and_not_the_servers_end(site, session):
    node = f"{session.device('PT-101')}/ProcessValues/pv"
    with Commd("--bus", site.bus.socket, "--state", site.state, "--insecure") as commd:
        waiter, other = (Session(site.host, site.host.ask(
            "connect", url=commd.url, identity="host", policy="None", mode="None")) for _ in "ab")
        with site.frozen_bus():
            calling = waiter.start_call(Link(waiter, "loop").method("Scan"))
            reading = site.host.start("read", session=waiter.handle, nodes=[node],
                                      attribute="Value", max_age=0)
            for _ in range(5):
                assert other.value(f"{SERVER}/Model") == "fdi-commd"
            assert not reading.done() and not calling.done()
            commd.stop()
    waiter.close()
    other.close()


def test_unknown_nodes_are_unknown(session):
    device = session.device("PT-101")
    for node in ["ns=1;s=loop@0000000001", f"{device}/", f"{device}//", f"{device}/Colour",
                 f"{device}/ProcessValues/colour", f"{device}/Model/Model", "ns=1;s=" + "/" * 9000]:
        assert session.read(node)["status"] == "BadNodeIdUnknown"


def test_a_scan_drops_a_device_that_has_gone(site, session):
    session.device("TT-102")
    site.plant.control("TT-102 set present=no")
    assert "TT-102" not in Link(session, "loop").scan()
    wait_for(lambda: "TT-102" not in session.children(DEVICE_SET))
    site.plant.control("TT-102 set present=yes")
    assert "TT-102" in Link(session, "loop").scan()
    assert "TT-102" in session.children(DEVICE_SET)


def test_service_resumes_after_fieldbusd_restarts(site, session):
    link = Link(session, "loop")
    relation, transfer = octets("01"), (("UInt16", 1), octets(""))
    node = f"{session.device('PT-101')}/ProcessValues/pv"
    assert link.call("Connect", relation, octets("3980100001")) == [0]
    watch = session.subscribe(node)
    watch.wait(status="Good")

    site.bus.kill()
    watch.wait(status="BadNoCommunication")
    assert link.call("Transfer", relation, *transfer)[-1] == UNAVAILABLE
    assert link.call("Scan")[-1] == UNAVAILABLE
    assert session.call(f"{SERVER}/MethodSet/Initialize") == [UNAVAILABLE]
    assert session.read(node)["status"] == "BadNoCommunication"
    assert session.value(f"{link.node}/DeviceHealth") == 1

    site.bus.start()
    watch.wait(status="Good", value=2.5)
    assert link.call("Transfer", relation, *transfer)[-1] == 0
    assert session.value(f"{link.node}/DeviceHealth") == 0
    watch.close()


def test_communication_devices_come_and_go_with_their_links(site, new_site, tmp_path):
    settings = tmp_path / "fieldbusd.conf"
    settings.write_text("[bus]\ndiscover = no\n")
    with Bus("--config", settings) as bus, \
            Commd("--bus", bus.socket, "--state", site.state, "--insecure") as commd:
        session = Session(site.host, site.host.ask(
            "connect", url=commd.url, identity="host", policy="None", mode="None"))
        assert session.children(f"{SERVER}/SubDevices") == {}
        settings.write_text(f"[bus]\ndiscover = no\n[link new]\nspec = {tmp_path}/ttyNone\n")
        bus.reload()
        link = wait_for(lambda: session.children(f"{SERVER}/SubDevices"))["new"]
        assert session.value(link["type"], "BrowseName") == "3:ServerCommunicationHARType"
        assert session.value(f"{link['node']}/ListOfCommunicationProfiles") == ["hart_fsk"]
        assert Link(session, "new").call("Scan")[-1] == -11
        settings.write_text("[bus]\ndiscover = no\n")
        bus.reload()
        wait_for(lambda: not session.children(f"{SERVER}/SubDevices"))
        assert Link(session, "new").try_call("Scan")["status"] == "BadNodeIdUnknown"
        session.close()
