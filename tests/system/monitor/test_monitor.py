# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""fieldctl monitor, held against tshark."""

import functools
import json
import operator
import os
import pty
import re
import signal
import struct
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest

from harness import TIMEOUT_S, Bus, command, corpus, fieldctl, run, wait_for
from plant import Plant

CAPTURES = [
    "hart-ip_all_messageIDs.pcapng",
    "hart-ip_all_types_and_commands_sent.pcapng",
    "hart-ip_publish_and_keepAlive.pcapng",
    "hipflowapp-loopback.pcapng",
]
HEADER = {
    "version": "version", "message_type": "type", "message_id": "id", "status": "status",
    "transaction_id": "sequence", "msg_length": "length",
    "session_init.master_type": "master_type",
    "session_init.inactivity_close_timer": "inactivity_ms",
}
FRAME = {
    "delimiter": "delimiter", "short_addr": "address", "length": "count", "checksum": "check",
    "response_code": "response_code", "device_status": "device_status",
    "rsp.command_number": "command",
}
# tshark's names of command fields, where ours differ.
FIELDS = {
    "req_min_preambles": "request_preambles", "hart_univ_rev": "universal_revision",
    "device_rev": "device_revision", "software_rev": "software_revision",
    "hardrev_and_physical_signal": "hardware_and_signaling",
    "rsp_min_preambles": "response_preambles", "device_variables": "last_variable",
    "configure_change": "config_counter", "ext_device_status": "extended_status",
    "manufacturer_Id": "manufacturer_id", "private_label": "distributor_id",
    "device_profile": "profile", "pv_loop_current": "loop_current",
    "pv_percent_range": "percent_of_range", "sv_units": "sv_unit", "tv_units": "tv_unit",
    "qv_units": "qv_unit", "primary_variable_classification": "pv_class",
    "secondary_variable_classification": "sv_class", "tertiary_variable_classification": "tv_class",
    "quaternary_variable_classification": "qv_class", "slot0_data_timestamp": "time_stamp",
    "transducer_serail_number": "sensor_serial", "transducer_limit_min_span_units": "sensor_unit",
    "upper_transducer_limit": "upper_limit", "lower_transducer_limit": "lower_limit",
    "pv_alarm_selection_code": "alarm_selection", "pv_transfer_function_code": "transfer_function",
    "pv_upper_and_lower_range_values_units": "range_unit", "pv_upper_range_value": "upper_range",
    "pv_lower_range_value": "lower_range", "pv_damping_value": "damping",
    "write_protect_code": "write_protect", "reserved": "distributor",
    "pv_analog_channel_flags": "channel_flags", "final_assembly_number": "assembly_number",
    "device_op_mode": "operating_mode", "analog_channel_saturated": "channels_saturated",
    "analog_channel_fixed": "channels_fixed",
    **{f"standardized_status_{n}": f"standard_status_{n}" for n in range(4)},
    **{
        f"slot{n}_{theirs}": f"slot{n}{ours}"
        for n in range(8)
        for theirs, ours in [
            ("device_var", "_code"), ("device_var_classification", "_class"),
            ("device_var_classify", "_class"), ("units", "_unit"), ("device_var_value", ""),
            ("device_var_status", "_status"),
        ]
    },
}
DATE = "year", "month", "day"
LONG_TAG_SIZE = 32


def replay(path, *words, status=0):
    output = fieldctl("--json", "monitor", "-r", path, *words, status=status).stdout
    return [json.loads(line) for line in output.splitlines()]


def dissect(path):
    """The fields of each HART-IP message that tshark sees, with the number of its packet."""
    pdml = run("tshark", "-r", path, "-Y", "hart_ip", "-T", "pdml", "-J", "hart_ip")
    for packet in ElementTree.fromstring(pdml.stdout).iter("packet"):
        number = int(packet.find("proto/field[@name='num']").get("show"))
        for message in packet.findall("proto[@name='hart_ip']"):
            yield number, [f for f in message.iter("field") if f.get("name").startswith("hart_ip.")]


def columns(path, *names):
    options = [word for name in names for word in ("-e", name)]
    output = run("tshark", "-r", path, "-T", "fields", *options).stdout
    return [line.split("\t") for line in output.splitlines()]


def agrees_on_command_field(name, octets, shown, frame):
    ours = {field["name"]: field for field in frame.get("fields", [])}
    number = int.from_bytes(octets, "big")
    if name in DATE:
        date = re.findall(r"\d+", ours["date"]["value"] or ours["date"]["text"])
        return int(date[DATE.index(name)]) == number + (1900 if name == "year" else 0)
    if name == "device_sp_status":
        parts = "device_specific_status", "more_device_specific_status"
        return octets.hex() in [ours[part]["value"] for part in parts if part in ours]
    if name == "pv_units":
        name = "unit" if frame["command"] == 1 else "pv_unit"
    if name == "tag" and len(octets) == LONG_TAG_SIZE:
        name = "long_tag"
    value = ours[FIELDS.get(name, name)]["value"]
    if name == "slot0_data_timestamp":
        return round(value * 32000) == number
    if isinstance(value, str):
        return value == shown.rstrip()
    if value is None:
        return shown == "nan"
    if "unit_code" in ours[FIELDS.get(name, name)] or isinstance(value, float):
        single = struct.pack(">f", value)
        return single == octets and f"{struct.unpack('>f', single)[0]:.6g}" == shown
    return value == number


def agrees(field, record):
    name = field.get("name").removeprefix("hart_ip.")
    octets = bytes.fromhex(field.get("unmaskedvalue") or field.get("value", ""))
    number = int.from_bytes(octets, "big")
    if name in HEADER:
        return record["hart_ip"][HEADER[name]] == int(field.get("show"))
    if name in ("data", "data.none"):
        return record["hart_ip"]["body"] == octets.hex()
    frame = record["hart"]
    name = name.removeprefix("pt.")
    if name == "short_addr":
        return frame["address"] == int(field.get("show"))
    if name in FRAME:
        return frame[FRAME[name]] == number
    if name == "command":
        return (31 if frame["extended"] else frame["command"]) == number
    if name == "long_address":
        flags = (frame["master"] == "primary") << 39 | frame["burst_mode"] << 38
        return int(frame["long_address"], 16) | flags == number
    if name in ("payload", "rsp.data"):
        return frame["data"] == octets.hex()
    if frame["type"] == "request" and frame["command"] == 21:
        # tshark lays the reply's fields over this request, which holds a long tag.
        return octets.hex() in frame["data"]
    return agrees_on_command_field(name.removeprefix("rsp."), octets, field.get("show"), frame)


def compare(path, records):
    """Gives the messages that tshark leaves undecoded."""
    ends = "ip.src", "udp.srcport", "tcp.srcport", "ip.dst", "udp.dstport", "tcp.dstport"
    packets = columns(path, "frame.time_epoch", *ends)
    for record in records:
        time, *parts = packets[record["packet"] - 1]
        assert record["time_us"] == int(time.replace(".", "")) // 1000
        assert f"{record['source']} {record['destination']}" == "{}:{}{} {}:{}{}".format(*parts)

    rest = list(records)
    for number, fields in dissect(path):
        record = rest.pop(next(at for at, item in enumerate(rest) if item["packet"] == number))
        assert len(fields) >= 6
        for field in fields:
            assert agrees(field, record), (field.attrib, record)
    return rest


@pytest.mark.parametrize("name", CAPTURES)
def test_a_capture_reads_as_in_tshark(name):
    path = corpus(f"hart/{name}")
    records = replay(path)
    rest = compare(path, records)
    assert len(rest) < len(records)
    # tshark 4.0 does not know direct messages and the audit log.
    assert {record["hart_ip"]["id"] for record in rest} <= {4, 5}
    for record in records:
        body = bytes.fromhex(record["hart_ip"]["body"])
        damaged = "hart" in record and functools.reduce(operator.xor, body)
        assert record["error"] == ("wrong check byte" if damaged else None)


def test_direct_messages_are_decoded():
    records = replay(corpus("hart/hipflowapp-loopback.pcapng"))
    _, response = [record["hart_ip"] for record in records if record["hart_ip"]["id"] == 4]
    first, second = response["commands"]
    assert (first["command"], first["response_code"], second["command"]) == (1, 0, 2)
    assert first["fields"][1]["value"] == pytest.approx(-40.276, abs=1e-3)


def test_a_pcap_file_reads_like_the_pcapng_it_was_made_from(tmp_path):
    original = corpus("hart/hart-ip_all_messageIDs.pcapng")
    run("tshark", "-r", original, "-F", "pcap", "-w", tmp_path / "old.pcap")
    assert replay(tmp_path / "old.pcap") == replay(original)
    assert replay(original, "--count", 3) == replay(original)[:3]


def test_a_cut_off_capture_gives_what_it_has_and_fails(tmp_path):
    original = corpus("hart/hipflowapp-loopback.pcapng")
    (tmp_path / "cut").write_bytes(original.read_bytes()[:5001])
    records = replay(tmp_path / "cut", status=1)
    assert records and records == replay(original)[: len(records)]


def test_bad_files_and_options_are_refused(tmp_path):
    (tmp_path / "text").write_text("this is no capture at all, but long enough for a header")
    assert "pcap" in fieldctl("monitor", "-r", tmp_path / "text", status=1).stderr
    assert "No such file" in fieldctl("monitor", "-r", tmp_path / "none", status=1).stderr
    for misuse in ["-w", "x"], ["--port", "hart:1"], ["--port", "0"], ["--count", "0"]:
        fieldctl("monitor", "-r", tmp_path / "text", *misuse, status=2)


def test_a_link_that_is_down_fails_and_spares_the_file(tmp_path):
    (tmp_path / "kept").write_text("earlier")
    result = fieldctl("--link", tmp_path / "tty", "monitor", "-w", tmp_path / "kept", status=1)
    assert "does not exist" in result.stderr
    assert (tmp_path / "kept").read_text() == "earlier"


def listen(bus, *words):
    line = command("fieldctl", "--bus", bus.socket, "--json", "monitor", *words)
    monitor = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert "listening" in monitor.stderr.readline()
    return monitor


def test_a_live_capture_is_decoded_by_tshark_and_read_back(tmp_path):
    path = tmp_path / "loop.pcapng"
    with Plant("[hart-loop loop]\n[hart-device PT-101]") as plant, Bus(*plant.link_args()) as bus:
        bus.call("Resolve", device="@0")
        with listen(bus, "loop", "-w", path) as monitor:
            plant.control("PT-101 fault corrupt 1")
            bus.ctl("hart", "@0", 1)
            live = [json.loads(monitor.stdout.readline()) for _ in range(4)]
            monitor.send_signal(signal.SIGINT)
            assert monitor.wait(TIMEOUT_S) == 0

    assert [record["sent"] for record in live] == [True, False, True, False]
    assert [bool(record["error"]) for record in live] == [False, True, False, False]
    assert replay(path) == [{"packet": n + 1, **record} for n, record in enumerate(live)]
    seen = list(dissect(path))
    assert len(seen) == 4
    for (_, fields), record in zip(seen, live):
        for field in fields:
            assert ".pt." not in field.get("name") or agrees(field, record), field.attrib
    assert "hart_ip.pt.rsp.pv" in [field.get("name") for field in seen[3][1]]
    assert columns(path, "frame.interface_name", "_ws.malformed") == [["loop", ""]] * 4


def test_listening_sends_nothing_and_hears_others():
    text = "[hart-loop loop]\nsecond_master = secondary\n[hart-device PT-101]"
    with Plant(text) as plant:
        lines = fieldctl(*plant.link_args(), "monitor", "--count", 4).stdout
        wait_for(lambda: plant.control("loop counters")["second_master"] >= 2)
        assert plant.control("loop counters")["requests"] == 0
    assert "request secondary" in lines and "pv=2.5 bar" in lines


def test_a_capture_goes_through_a_pipe_frame_by_frame():
    with Plant("[hart-loop loop]\n[hart-device PT-101]") as plant, Bus(*plant.link_args()) as bus:
        bus.call("Resolve", device="@0")
        line = command("fieldctl", "--json", "monitor", "-r", "-")
        with listen(bus, "-w", "-") as writer:
            with subprocess.Popen(line, stdin=writer.stdout, stdout=subprocess.PIPE) as reader:
                try:
                    bus.ctl("hart", "@0", 1)
                    records = [json.loads(reader.stdout.readline()) for _ in range(2)]
                finally:
                    writer.send_signal(signal.SIGINT)
    assert (writer.returncode, reader.returncode) == (0, 0)
    assert [(r["link"], r["sent"], r["hart"]["command"]) for r in records] == [
        ("loop", True, 1),
        ("loop", False, 1),
    ]


def test_the_standard_streams_and_files_are_not_mistaken(tmp_path):
    assert "standard input: " in fieldctl("monitor", "-r", "-", input="text" * 9, status=1).stderr
    (tmp_path / "loop.pcap").touch()
    result = fieldctl("--link", "/dev/null", "monitor", tmp_path / "loop.pcap", status=2)
    assert "read a capture with -r" in result.stderr
    ours, theirs = pty.openpty()
    line = command("fieldctl", "monitor", "-w", "-")
    result = subprocess.run(line, stdout=theirs, stderr=subprocess.PIPE, text=True)
    os.close(ours)
    os.close(theirs)
    assert result.returncode == 2 and "not for a terminal" in result.stderr
