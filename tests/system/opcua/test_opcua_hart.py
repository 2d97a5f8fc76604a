# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The HART methods, called by node-opcua-client over an encrypted channel."""

import os
import struct
import time
import xml.etree.ElementTree as ElementTree

import pytest

from harness import ROOT, TIMEOUT_S, run, wait_for
from opcua_host import PASSWORD, SERVER, HostError, Link, Session, octets

PLANT = """
    [hart-loop loop]
    options = paced=no&rt1=1s&retries=1&busy_timeout=60s
    [hart-device PT-101]
    long_tag = "Feed <A> & 'B'"
    data.gain = float 1.5
    command.64768 = read -> gain
    command.64769 = write gain -> gain
    [hart-device TT-102]
    revision = 5
    [hart-loop other]
    options = paced=no&rt1=1s
    [hart-device LT-201]
    pv = 2.5 bar
    burst = 1 200ms
    [hart-device LT-202]
    short_identity_only = yes
"""
CANCELLED, NO_DEVICE, NO_RELATION, INVALID, IN_USE, NO_DATA = -1, -3, -4, -5, -7, -8
R1, R2 = octets("01"), octets("02")


@pytest.fixture(scope="module")
def site(new_site):
    with new_site(PLANT, "--last-poll-address", 1) as started:
        yield started


@pytest.fixture(scope="module")
def writer(site):
    return site.connect()


@pytest.fixture
def link(writer):
    yield Link(writer, "loop")
    assert writer.call(f"{SERVER}/MethodSet/Reset") == [0]


def address(site, tag):
    return octets(site.plant.control(f"{tag} state")["long_address"])


def connect(site, link, tag="PT-101", relation=R1):
    assert link.call("Connect", relation, address(site, tag)) == [0]


def command(number, data="", relation=R1):
    return relation, ("UInt16", number), octets(data)


def test_a_host_goes_through_the_whole_sequence(site, writer):
    link = Link(writer, "other")
    assert writer.call(f"{SERVER}/MethodSet/Initialize") == [0]
    first, second = ElementTree.fromstring(link.scan())
    assert first.find("Identification").get("TAG") == "LT-201"
    assert second.findtext("Address/AddressTP/DevPollAddr") == "1"
    assert link.call("Connect", R1, octets(first.findtext("Address/AddressTP/DevAddr"))) == [0]

    reply, error = link.call("Transfer", *command(1))
    assert error == 0
    code, _, unit, value = struct.unpack(">BBBf", bytes.fromhex(reply))
    assert (code, unit, value) == (0, 7, 2.5)

    number, burst, stamp, error = wait_for(
        lambda: (outputs := link.call("GetPublishedData", R1))[-1] != NO_DATA and outputs)
    assert (number, burst[4:], error) == (1, reply[4:], 0)
    assert abs(stamp / 1000 - time.time()) < 120

    assert link.call("Disconnect", R1) == [0]
    assert link.call("Transfer", *command(1))[-1] == NO_RELATION


def test_fieldctl_prints_the_same_document_and_it_is_valid(site, link):
    document = link.scan()
    assert site.bus.ctl("scan", "loop", "--format", "fdi", "--range", "0-1").stdout == document
    first, second = ElementTree.fromstring(document).iter("Identification")
    assert first.attrib == {
        "MANUFACTURER_ID": str(0xF9), "DEVICE_TYPE": str(0xF980), "UNIVERSAL_REVISION": "7",
        "DEVICE_REVISION": "1", "SERIAL_NUMBER": str(0x100001), "HARDWARE_REVISION": "1",
        "SOFTWARE_REVISION": "1", "REV_COUNTER": first.get("REV_COUNTER"), "TAG": "Feed <A> & 'B'",
    }
    assert second.get("UNIVERSAL_REVISION") == "5" and "REV_COUNTER" not in second.attrib
    run("xmllint", "--noout", "--schema", ROOT / "usr/lib/fdidoc/fdi-scan.xsd", "-", input=document)


def test_16_bit_commands_travel_without_their_number(site, link):
    connect(site, link)
    gain = struct.pack(">f", 4.25).hex()
    assert link.call("Transfer", *command(64769, gain))[0][4:] == gain
    assert link.call("Transfer", *command(64768))[0][4:] == gain
    assert "writer at 127.0.0.1" in site.bus.log


def test_a_devices_error_response_is_a_reply(site, link):
    connect(site, link)
    reply, error = link.call("Transfer", *command(200))
    assert (reply[:2], len(reply), error) == ("40", 4, 0)


def test_a_device_that_does_not_burst_has_no_published_data(site, writer, link):
    link = Link(writer, "other")
    connect(site, link, "LT-201")
    connect(site, link, "LT-202", R2)
    wait_for(lambda: link.call("GetPublishedData", R1)[-1] == 0)
    assert link.call("GetPublishedData", R2)[-1] == NO_DATA


def test_set_address(site, link):
    assert link.call("SetAddress", ("Byte", 1), ("Byte", 5)) == [0]
    assert site.plant.control("TT-102 state")["address"] == 5
    assert link.call("SetAddress", ("Byte", 5), ("Byte", 0)) == [IN_USE]
    assert link.call("SetAddress", ("Byte", 9), ("Byte", 3)) == [NO_DEVICE]
    assert link.call("SetAddress", ("Byte", 5), ("Byte", 64)) == [INVALID]
    assert link.call("SetAddress", ("Byte", 5), ("Byte", 1)) == [0]


def test_connect_checks_its_arguments(site, link):
    known = address(site, "PT-101")
    assert link.call("Connect", R1, octets("3980ffffff")) == [NO_DEVICE]
    assert link.call("Connect", R1, octets("0000000000")) == [INVALID]
    assert link.call("Connect", R1, octets("01020304")) == [INVALID]
    assert link.call("Connect", octets(""), known) == [INVALID]
    assert link.call("Connect", octets("00" * 65), known) == [INVALID]
    assert link.call("Connect", R1, known) == [0]
    assert link.call("Connect", R1, known) == [IN_USE]


def test_a_relation_belongs_to_its_session_and_link(site, writer, link):
    connect(site, link)
    same_channel = Session(site.host, writer.ask("sibling", user="writer",
                                                 password=PASSWORD))
    for foreign in Link(site.connect(), "loop"), Link(same_channel, "loop"), Link(writer, "other"):
        assert foreign.call("Transfer", *command(0))[-1] == NO_RELATION
        assert foreign.call("GetPublishedData", R1)[-1] == NO_RELATION
        assert foreign.call("Disconnect", R1) == [NO_RELATION]
    same_channel.close()
    assert link.call("Transfer", *command(0, relation=R2))[-1] == NO_RELATION
    assert link.call("Transfer", *command(0))[-1] == 0
    assert writer.call(f"{SERVER}/MethodSet/Reset") == [0]
    assert link.call("Transfer", *command(0))[-1] == NO_RELATION


def test_a_session_may_end_with_a_relation_and_a_call_open(site, link):
    leaving = Link(site.connect(), "loop")
    connect(site, leaving, "TT-102")
    site.plant.control("TT-102 forget")
    site.plant.control("TT-102 fault busy")
    leaving.session.start_call(leaving.method("Transfer"), *command(13))
    wait_for(lambda: 13 in site.plant.commands("TT-102"))
    leaving.session.close()
    site.plant.control("TT-102 fault none")
    connect(site, link, "TT-102")


def test_wrong_arguments_are_refused(site, link):
    connect(site, link)
    result = link.try_call("Transfer", R1, ("String", "1"), octets(""))
    assert result["status"] == "BadInvalidArgument"
    assert result["inputs"] == ["Good", "BadTypeMismatch", "Good"]
    assert link.try_call("Transfer", R1)["status"] == "BadArgumentsMissing"
    assert link.try_call("Disconnect", R1, R1)["status"] == "BadTooManyArguments"
    assert link.try_call("Teleport")["status"] == "BadMethodInvalid"
    assert link.call("Transfer", *command(1))[-1] == 0


@pytest.mark.parametrize("number, size", [(1, 256), (64768, 254), (1, 200_000)])
def test_an_oversized_request_is_not_sent(site, link, number, size):
    connect(site, link)
    site.plant.control("PT-101 forget")
    assert link.call("Transfer", *command(number, "00" * size))[-1] == INVALID
    assert site.plant.commands("PT-101") == []
    assert link.call("Transfer", *command(1))[-1] == 0


def test_a_method_may_be_named_by_its_type_and_called_on_its_device(writer):
    def call(owner, method):
        return writer.ask("call", object=owner, method=method, inputs=[])["status"]

    initialize = "ns=3;i=75"
    assert call(f"{SERVER}/MethodSet", initialize) == "Good"
    assert call(SERVER, initialize) == "Good"
    assert call(SERVER, f"{SERVER}/MethodSet/Initialize") == "Good"
    assert call("ns=3;i=14", initialize) in ("BadMethodInvalid", "BadNodeClassInvalid")
    assert call(Link(writer, "loop").node, Link(writer, "other").method("ResetScan")) == \
        "BadMethodInvalid"


def test_a_reader_reads_and_cannot_write(site):
    link = Link(site.connect("reader"), "loop")
    connect(site, link)
    writes = site.plant.writes("PT-101")
    assert link.call("Transfer", *command(13))[-1] == 0
    for number, data in [(17, "00" * 24), (42, ""), (64769, "00000000"), (31, "fd0100000000")]:
        assert link.try_call("Transfer", *command(number, data))["status"] == "BadUserAccessDenied"
    assert link.try_call("SetAddress", ("Byte", 0), ("Byte", 1))["status"] == "BadUserAccessDenied"
    assert link.session.value(link.method("SetAddress"), "UserExecutable") is False
    assert site.plant.writes("PT-101") == writes
    assert "needs the write role" in site.commd.log


def test_a_waiting_call_delays_no_other(site, writer, link):
    other = Link(writer, "other")
    connect(site, link, "TT-102")
    connect(site, other, "LT-201")
    site.plant.control("TT-102 forget")
    site.plant.control("TT-102 fault busy")
    waiting = writer.start_call(link.method("Transfer"), *command(13))
    wait_for(lambda: 13 in site.plant.commands("TT-102"))
    assert other.call("Transfer", *command(1))[-1] == 0
    assert writer.value(f"{SERVER}/Manufacturer") == "Fieldstack"
    assert not waiting.done()
    site.plant.control("TT-102 fault none")
    assert waiting.result()["outputs"][-1] == 0


def test_reset_scan_stops_the_scan_of_its_own_link(site, writer, link):
    with site.frozen_bus():
        stopped = writer.start_call(link.method("Scan"))
        spared = writer.start_call(Link(writer, "other").method("Scan"))
        assert link.call("ResetScan") == [0]
        assert stopped.result()["outputs"][-1] == CANCELLED
    assert spared.result()["outputs"][-1] == 0


def test_a_result_is_sent_at_once_and_not_by_the_librarys_timer(writer, link):
    for _ in range(5):
        call = writer.start_call(link.method("Disconnect"), R1)
        for _ in range(2):
            writer.value(f"{SERVER}/Model")
        assert call.done()


def test_a_cancelled_call_stops_and_its_result_answers_no_other(site, writer, link):
    def descriptors():
        return set(os.listdir(f"/proc/{site.commd.process.pid}/fd"))

    connect(site, link, "TT-102")
    site.plant.control("TT-102 forget")
    site.plant.control("TT-102 fault busy")
    cancelled = writer.start_call(link.method("Transfer"), *command(13))
    wait_for(lambda: 13 in site.plant.commands("TT-102"))
    before = descriptors()
    assert writer.ask("cancel") == 1
    with pytest.raises(HostError, match="BadRequestCancelledByClient"):
        cancelled.result()
    # It hangs up on fieldbusd, which then stops repeating the command.
    wait_for(lambda: before - descriptors())
    following = writer.start_call(link.method("Transfer"), *command(1))
    site.plant.control("TT-102 fault none")
    reply, error = following.result()["outputs"]
    assert (len(bytes.fromhex(reply)), error) == (7, 0)


def test_a_session_that_moves_keeps_its_relations_and_loses_its_calls(site):
    link = Link(site.connect(), "loop")
    connect(site, link)
    with site.frozen_bus():
        stranded = link.session.start_call(link.method("Transfer"), *command(13))
        link.session.value(f"{SERVER}/Model")
        former = link.session.ask("move", url=site.commd.url, identity="host",
                                  policy="Basic256Sha256", mode="SignAndEncrypt")
        assert stranded.result(TIMEOUT_S)["status"] == "BadSecureChannelClosed"
    assert link.call("Transfer", *command(1))[-1] == 0
    link.session.close()
    Session(site.host, former).close()


def test_calls_beyond_the_limit_are_refused_and_the_rest_are_served(site, link):
    connect(site, link)
    with site.frozen_bus():
        calls = [link.session.start_call(link.method("Transfer"), *command(1)) for _ in range(130)]
        assert calls[-1].result()["status"] == "BadTooManyOperations"
    assert [call.result()["outputs"][-1] for call in calls[:128]] == [0] * 128


def test_silence_is_a_service_error(site, link):
    connect(site, link, "TT-102")
    site.plant.control("TT-102 fault silence")
    try:
        assert link.call("Transfer", *command(1))[-1] == NO_DEVICE
        assert link.call("Connect", R2, address(site, "TT-102")) == [NO_DEVICE]
    finally:
        site.plant.control("TT-102 fault none")
