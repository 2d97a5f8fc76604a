# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Clause 9: requests on a pipe or a socket."""

import socket
import subprocess

import pytest
from dtm import Dtm, ScriptedBus, document, parse, read_document
from harness import Bus, command, wait_for
from plant import Plant

UNKNOWN = 'communicationReference="6B29FC40-CA47-1067-B31D-00DD010662DA"'
LONG_ADDRESS = ('<LongAddress manufacturerId="249" deviceTypeId="128" address1="16" address2="0" '
                'address3="1"/>')


@pytest.fixture
def dtm(bus):
    with Dtm("--bus", bus.socket) as running:
        yield running


def exchange(reference, number, data=None):
    inner = "" if data is None else f'<fdt:CommunicationData byteArray="{data}"/>'
    head = f'<DataExchangeRequest commandNumber="{number}" {reference}>'
    return f"{head}{inner}</DataExchangeRequest>"


def error_of(answer):
    assert answer.tag == "CommunicationError", answer.tag
    return f'{answer.get("communicationError")}: {answer.get("descriptor")}'


def shape(node):
    return (node.tag, node.attrib, [shape(child) for child in node])


def test_the_examples_of_the_standard(tmp_path):
    reply = {"data": "ff02", "response_code": 1, "device_status": 0, "burst_mode": True}
    bus = ScriptedBus(tmp_path / "bus", reply, [ScriptedBus.burst(1, 1, b"\xff\x02")])
    with Dtm("--bus", bus.path) as dtm:
        ours = dtm.connect()

        def expect(body):
            assert shape(dtm.answer()) == shape(parse(document(body))[0])

        data = '<fdt:CommunicationData byteArray="ff02"/>'
        rest = '<Status deviceStatus="0"><CommandResponse value="1"/></Status>'
        rest += "</DataExchangeResponse>"
        for number in 42, 1:
            dtm.send(f'<DataExchangeRequest fdt:nodeId="myId" commandNumber="{number}" {ours}/>')
            expect(f'<DataExchangeResponse commandNumber="{number}" {ours}>{data}{rest}')
            assert bus.calls[-1]["parameters"]["command"] == number
        dtm.send(f'<SubscribeRequest fdt:nodeId="myId" {ours}/>')
        expect(f'<SubscribeResponse {ours} burstModeDetected="1"/>')
        expect(f'<DataExchangeResponse commandNumber="1" {ours} burstFrame="1">{data}{rest}')
        dtm.send(f'<UnsubscribeRequest fdt:nodeId="myId" {ours}/>')
        expect(f"<UnsubscribeResponse {ours}/>")


def test_a_devices_complaint_about_the_request_is_a_communication_status(tmp_path):
    bus = ScriptedBus(tmp_path / "bus", {"data": "", "response_code": 0x88}, [])
    with Dtm("--bus", bus.path) as dtm:
        answer = dtm.ask(exchange(dtm.connect(), 1))
    assert answer.find("Status/CommunicationStatus").get("value") == "136"


def test_the_preamble_count_reaches_the_bus(tmp_path):
    bus = ScriptedBus(tmp_path / "bus", {"data": "", "response_code": 0}, [])
    with Dtm("--bus", bus.path) as dtm:
        answer = dtm.ask('<ConnectRequest fdt:tag="t" preambleCount="9"/>')
        dtm.ask(exchange(f'communicationReference="{answer.get("communicationReference")}"', 1))
    assert bus.calls[-1]["parameters"]["preambles"] == 9


@pytest.mark.parametrize("long_address", ["", LONG_ADDRESS])
def test_long_frame_required_forbids_a_short_command_0(long_address):
    def connect(required):
        return dtm.ask(f'<ConnectRequest fdt:tag="t" longFrameRequired="{required}">{long_address}'
                       '<ShortAddress shortAddress="0"/></ConnectRequest>')

    text = ("[hart-loop a]\noptions = paced=no&rt1=300ms\n[hart-device PT-101]\n"
            "short_identity_only = yes\n")
    with Plant(text) as plant, Bus(*plant.link_args()) as bus, Dtm("--bus", bus.socket) as dtm:
        answer = connect(0)
        assert answer.tag == "ConnectResponse", answer.attrib
        ours = f'communicationReference="{answer.get("communicationReference")}"'
        for number, start in (0, "fef980"), (1, "07"):
            data = dtm.ask(exchange(ours, number)).find("CommunicationData")
            assert data.get("byteArray").startswith(start)
        assert error_of(connect(1)).startswith("noConnection")


def test_connect_exchange_and_disconnect(dtm):
    answer = dtm.ask(
        '<ConnectRequest fdt:tag="&lt;&amp;&quot;\'" preambleCount="9" primaryMaster="true">'
        '<LongAddress manufacturerId="249" deviceTypeId="128" address1="1" address2="2"'
        ' address3="3"/><ShortAddress shortAddress="7"/></ConnectRequest>'
    )
    ours = f'communicationReference="{answer.attrib.pop("communicationReference")}"'
    assert answer.attrib == {"tag": "<&\"'", "preambleCount": "9", "primaryMaster": "1"}
    assert list(answer[0].attrib.values()) == ["249", "128", "1", "2", "3"]
    assert answer[1].get("shortAddress") == "0"
    assert dtm.ask(exchange(ours, 1))[0].get("byteArray") == "0740880000"
    assert dtm.ask(exchange(ours, 200)).find("Status/CommandResponse").get("value") == "64"
    assert dtm.ask(f"<DisconnectRequest {ours}/>").tag == "DisconnectResponse"
    assert error_of(dtm.ask(exchange(ours, 1))).startswith("invalidCommunicationReference")


def test_the_answer_tells_the_links_own_role(plant):
    with Dtm("--link", plant.links["a"].partition("?")[0] + "?master=secondary") as dtm:
        answer = dtm.ask('<ConnectRequest fdt:tag="PT-101" primaryMaster="1"/>')
    assert answer.get("primaryMaster") == "0"


def test_the_tag_tells_links_apart():
    text = "[hart-loop a]\n[hart-device X]\n[hart-loop b]\n[hart-device Y]\ndevice_id = 9\n"
    request = '<ConnectRequest fdt:tag="{}"><ShortAddress shortAddress="0"/></ConnectRequest>'
    with Plant(text) as plant, Dtm(*plant.link_args()) as dtm:
        assert dtm.ask(request.format("Y"))[0].get("address3") == "9"
        assert "fits 2 devices" in error_of(dtm.ask(request.format("")))


def test_silence_and_a_swapped_device(plant, dtm):
    ours = dtm.connect()
    plant.control("PT-101 set device_id=9")
    assert error_of(dtm.ask(exchange(ours, 1))).startswith("timeout")
    assert dtm.ask(exchange(dtm.connect(), 0))[0].get("byteArray")[18:24] == "000009"
    request = '<ConnectRequest fdt:tag="t"><ShortAddress shortAddress="9"/></ConnectRequest>'
    assert error_of(dtm.ask(request)).startswith("noConnection")


def test_encodings_prefixes_and_letter_case_make_no_difference(dtm):
    ours = dtm.connect()
    plain = document(exchange(ours, 34, "3fc00000"))
    other = (
        '<h:FDT xmlns:h="x-schema:FDTHARTCommunicationSchema.xml"><!-- é > -->'
        '<h:DataExchangeRequest commandNumber="34"'
        f' communicationReference="{{{ours[-37:-1].lower()}}}">'
        '<CommunicationData xmlns="x-schema:FDTDataTypesSchema.xml" byteArray="3FC00000"/>'
        "</h:DataExchangeRequest></h:FDT>\r\n"
    )
    for encoding in "utf-8", "utf-16", "utf-8-sig", "utf-16-le", "utf-16-be", "latin-1":
        for text in plain, other:
            dtm.write(text.encode(encoding))
            assert dtm.answer()[0].get("byteArray") == "3fc00000", encoding


def test_each_fault_is_named_and_the_next_document_is_served(plant, dtm):
    ours = dtm.connect()
    for data, words in [
        (document("<DataExchangeRequest>"), "mismatch"),
        (document('<Abort a="b/>'), "line 2"),
        (document(exchange(UNKNOWN, 1)), "invalidCommunicationReference"),
        (document(exchange('communicationReference="x"', 1)), "not a GUID"),
        (document(exchange(ours, 34, "3fc0000")), "byteArray"),
        (document(exchange(ours, 34, "00" * 256)), "byteArray"),
        (document(exchange(ours, 34, "3fc00000").replace("onData", "onDat")), "cannot have"),
        (document(exchange(ours, 70000)), "commandNumber"),
        (document(f"<SequenceStart {ours}/>"), "the order is"),
        (document("<ConnectResponse/>"), "not a request"),
        (document("<a>" * 100 + "</a>" * 100), "nested"),
        (document(" " * (5 << 20)), "larger than"),
        ('<!DOCTYPE FDT [<!ENTITY e SYSTEM "/etc/passwd">]><FDT>&e;</FDT>', "DOCTYPE"),
        ("<other/>", "not FDT"),
        ("hello\n", "line 1"),
    ]:
        dtm.write(data.encode())
        assert words in error_of(dtm.answer())
        assert dtm.ask(exchange(ours, 1)).tag == "DataExchangeResponse"
    dtm.write(document(exchange(ours, 34, "3fc00000"))[:-30].encode())
    dtm.send(exchange(ours, 1))
    assert error_of(dtm.answer()) and dtm.answer().tag == "DataExchangeResponse"
    assert plant.writes("PT-101") == 0


def start_sequence(dtm, ours, numbers, times=""):
    dtm.send(f"<SequenceBegin {times} {ours}/>", *(exchange(ours, n) for n in numbers))
    dtm.send(f"<SequenceEnd {ours}/>", f"<SequenceStart {ours}/>")
    assert [dtm.answer().tag for _ in range(3)] == ["SequenceBegin", "SequenceEnd", "SequenceStart"]


def test_nothing_comes_between_the_requests_of_a_sequence(plant, bus, dtm):
    ours = dtm.connect()
    with bus.stream("Watch", devices=["a@0"], interval_ms=10) as watch:
        next(watch)
        start_sequence(dtm, ours, [12, 16, 12, 16], 'delayTime="60"')
        assert [dtm.answer().get("commandNumber") for _ in range(4)] == ["12", "16", "12", "16"]
        wait_for(lambda: plant.commands("PT-101")[-1] != 16)
    commands = plant.commands("PT-101")
    assert commands[commands.index(12):][:4] == [12, 16, 12, 16]


def test_a_sequence_ends_with_its_time(bus, dtm):
    ours = dtm.connect()
    start_sequence(dtm, ours, [1, 2], 'sequenceTime="20000" delayTime="30000"')
    assert dtm.answer().tag == "DataExchangeResponse"
    assert error_of(dtm.answer()).startswith("timeout: command 2 was not sent")
    assert "at most 60000" in error_of(dtm.ask(f'<SequenceBegin sequenceTime="60001" {ours}/>'))


def test_abort_stops_a_sequence_and_ends_the_connection(plant, dtm):
    ours = dtm.connect()
    start_sequence(dtm, ours, [1, 16], 'delayTime="50000"')
    assert dtm.answer().tag == "DataExchangeResponse"
    assert error_of(dtm.ask(f"<Abort {ours}/>")).startswith("abort: command 16")
    assert dtm.answer().tag == "Abort" and 16 not in plant.commands("PT-101")
    assert error_of(dtm.ask(exchange(ours, 1))).startswith("invalidCommunicationReference")


def test_a_sequence_with_a_bad_request_does_not_run(plant, dtm):
    ours = dtm.connect()
    dtm.ask(f"<SequenceBegin {ours}/>")
    good = exchange(ours, 34, "3fc00000")
    dtm.send(good, exchange(ours, 34, "3"), good, f"<SequenceEnd {ours}/>")
    dtm.send(f"<SequenceStart {ours}/>")
    assert all(error_of(dtm.answer()) for _ in range(5)) and plant.writes("PT-101") == 0


def test_bursts_come_until_unsubscribed():
    text = "[hart-loop a]\n[hart-device PT-101]\npv = 4.25 bar\nburst = 1 50ms\n"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus, Dtm("--bus", bus.socket) as dtm:
        ours = dtm.connect()
        assert dtm.ask(f"<SubscribeRequest {ours}/>").get("burstModeDetected") == "1"
        burst = dtm.answer()
        assert (burst.get("burstFrame"), burst[0].get("byteArray")) == ("1", "0740880000")
        dtm.send(f"<UnsubscribeRequest {ours}/>")
        wait_for(lambda: dtm.answer().tag == "UnsubscribeResponse")
        assert not any(dtm.ask(exchange(ours, 2)).get("burstFrame") for _ in range(5))


def test_an_hour_of_bursts_arrives_whole(tmp_path):
    frames = [ScriptedBus.burst(1, 0, count.to_bytes(2, "big")) for count in range(3600)]
    bus = ScriptedBus(tmp_path / "bus", {"burst_mode": True}, frames)
    with Dtm("--bus", bus.path) as dtm:
        dtm.ask(f"<SubscribeRequest {dtm.connect()}/>")
        assert [int(dtm.answer()[0].get("byteArray"), 16) for _ in frames] == list(range(3600))


def test_clients_of_a_socket_have_their_own_references(bus, tmp_path):
    path = tmp_path / "fdt"
    words = command("fieldctl", "--bus", bus.socket, "fdt", "--listen", path)
    with subprocess.Popen(words) as server:
        with socket.socket(socket.AF_UNIX) as one, socket.socket(socket.AF_UNIX) as two:
            wait_for(lambda: one.connect_ex(str(path)) == 0 and two.connect_ex(str(path)) == 0)

            def ask(client, body):
                client.sendall(document(body).encode())
                return parse(read_document(client.makefile("rb")))[0]

            guid = ask(one, '<ConnectRequest fdt:tag="PT-101"/>').get("communicationReference")
            request = exchange(f'communicationReference="{guid}"', 1)
            tags = [ask(two, request).tag, ask(one, request).tag]
            server.terminate()
    assert tags == ["CommunicationError", "DataExchangeResponse"]
    assert server.returncode == 0 and not path.exists()
