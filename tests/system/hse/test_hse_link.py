# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""HSE links at work: transports, linking devices, sessions, alarms."""

import concurrent.futures
import json
import random
import subprocess

import pytest

from harness import ROOT, VarlinkError, command, fieldctl, fieldctl_json, free_port, wait_for
from hse_relay import ABORT, HAS_INVOKE_ID, HAS_TIME_STAMP, IDLE, READ
from plant import PlantError


def out(bus, device, name="AI1.OUT"):
    return bus.call("Get", device=device, names=[name])["parameters"][0]["value"]


def next_of_kind(stream, kind):
    return next(reply for reply in stream if reply.get("kind") == kind)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
@pytest.mark.parametrize("listen, ip", [("127.0.0.1:0", "127.0.0.1"), ("[::1]:0", "::1")])
def test_every_transport_reaches_both_kinds_of_device(rig, transport, listen, ip):
    plant = rig.plant(
        f"[hse-device LD]\nlisten = {listen}\nh1_links = 7\nsession_ports = yes\n"
        "signal = AI1 1.5\n[hse-h1-device TT]\nsignal = AI1 2.5\n"
    )
    bus = rig.bus(plant.links["LD"], f"transport={transport}")
    assert [d["ip_address"] for d in bus.call("Scan")["devices"]] == [ip, ip]
    assert (out(bus, "LD"), out(bus, "TT")) == (1.5, 2.5)
    bus.call("Set", device="TT", values=[{"name": "AI1.STRATEGY", "value": 9}])
    assert (out(bus, "TT", "AI1.STRATEGY"), plant.writes("TT"), plant.writes("LD")) == (9, 1, 0)
    assert plant.control("LD counters")["sessions_opened"] == 1


@pytest.mark.parametrize("scheme", ["hse", "hse+tcp"])
def test_without_a_port_the_standard_ones_serve(rig, scheme):
    ip = "127.{}.{}.{}".format(*(random.SystemRandom().randint(2, 250) for _ in range(3)))
    rig.plant(f"[hse-device FT]\nlisten = {ip}\nsignal = AI1 3.5\n")
    reply = fieldctl_json("--link", f"{scheme}://{ip}?timeout=60s", "read", f"@{ip}")
    assert (reply["device"]["path"], reply["variables"][0]["value"]) == (f"{ip}@{ip}", 3.5)


def test_a_host_may_have_a_name(rig):
    spec = rig.plant("[hse-device FT]\n").links["FT"].replace("127.0.0.1", "localhost")
    (device,) = rig.bus(spec).call("Scan")["devices"]
    assert (device["path"], device["ip_address"]) == (f"plant@{spec[6:]}", "127.0.0.1")


def test_scan_shows_what_stands_behind_a_linking_device(rig):
    plant = rig.plant()
    bus = rig.bus(plant.links["plant"])
    scan = bus.json("scan")
    devices = {device["tag"]: device for device in scan["devices"]}
    linking = devices["LD-400"]["path"]
    assert scan["problems"] == []
    assert {
        tag: (d["protocol"], d["parent"], d.get("h1_link"), d["address"], d["device_id"])
        for tag, d in devices.items()
    } == {
        "FT-301": ("hse", None, None, 1, "SIM-FT-301"),
        "LD-400": ("hse", None, None, 2, "SIM-LD-400"),
        "TT-401": ("h1", linking, 4097, 20, "SIM-TT-401"),
        "PT-402": ("h1", linking, 4097, 21, "SIM-PT-402"),
        "FV-403": ("h1", linking, 4098, 20, "SIM-FV-403"),
    }
    assert [d["linking_device"] for d in scan["devices"][:2]] == [False, True]
    assert devices["FV-403"]["path"] == f"{linking}/4098/20"
    blocks = [(block["vfd"], block["tag"]) for block in devices["FV-403"]["blocks"]]
    assert blocks == [(1, "RB"), (1, "AO1"), (2, "RB2"), (2, "AI1")]
    assert "H1 link 4098, address 20" in bus.ctl("topology").stdout
    assert [plant.writes(tag) for tag in devices] == [0] * 5


def test_topology_diff_notices_changes_behind_a_linking_device(rig):
    plant = rig.plant()
    bus = rig.bus(plant.links["plant"])
    bus.call("SaveTopology")
    assert bus.call("DiffTopology")["differences"] == []
    plant.control("PT-402 unplug")
    plant.control("FV-403 replace SPARE")
    bus.call("Set", device="TT-401", values=[{"name": "AI1.PV_FTIME", "value": 2}])
    differences = bus.call("DiffTopology")["differences"]
    assert {d["saved"]["tag"]: d["kind"] for d in differences} == {
        "PT-402": "missing",
        "FV-403": "replaced",
        "TT-401": "reconfigured",
    }


def test_a_device_has_many_names(rig):
    plant = rig.plant()
    field, linking = plant.links["plant"][6:].split(",")
    names = {
        "tt-401": "TT-401",
        "@1": "FT-301",
        f"plant@{field}": "FT-301",
        "@21": "PT-402",
        "@0x1002/0x14": "FV-403",
        f"@{linking}/4097/20": "TT-401",
    }
    link = ("--link", f"plant={plant.links['plant']}?timeout=60s")
    for name, tag in names.items():
        assert fieldctl_json(*link, "hse", "identify", name)["identity"]["tag"] == tag
    assert "fits 2 devices" in fieldctl(*link, "read", "@20", status=1).stderr
    assert "did you mean TT-401" in fieldctl(*link, "read", "TT-4O1", status=1).stderr
    assert "[HOST/]H1_LINK/NODE" in fieldctl(*link, "read", "plant@a/b", status=1).stderr


def test_silent_hosts_are_reported_and_the_rest_found(rig):
    plant = rig.plant(
        "[hse-network plant]\n[hse-device OK-{n}]\ncount = 20\nblocks = AI1\n"
        "[hse-device OFF-{n}]\ncount = 2\nfault = silence\n[hse-device TWIN]\nduplicates = index\n"
    )
    bus = rig.bus(plant.links["plant"], "timeout=2s")

    def complete():
        scan = bus.call("Scan")
        return len(scan["problems"]) == 3 and scan

    scan = wait_for(complete)
    assert len(scan["devices"]) == 21
    assert (
        sorted(p["kind"] for p in scan["problems"]) == ["duplicate_address"] + ["no_response"] * 2
    )
    assert "check its address, its power" in scan["problems"][-1]["message"]


def test_requests_are_in_flight_together_and_answers_find_their_callers(rig):
    plant = rig.plant("[hse-device FT]\n")
    relay = rig.relay(plant, "FT")
    bus = rig.bus(relay.spec, "window=4&retries=0")
    bus.call("Scan")
    sizes = {1: 2, 2: 32, 4: 1, 5: 4, 8: 5, 9: 11, 33: 16, 0: 62}
    held = []
    unanswered = [0]

    def answer_in_reverse_by_fours(message):
        if message.service != READ:
            return [message.octets]
        if message.to_device:
            unanswered.append(unanswered[-1] + 1)
            return [message.octets]
        held.insert(0, message.octets)
        if len(held) < 4:
            return []
        unanswered.append(unanswered[-1] - 4)
        return [b"".join(held.pop(0) for _ in range(4))]

    def read(index):
        return len(bus.call("io.fieldstack.Ff.Read", device="FT", block="AI1", index=index)["data"])

    relay.rule = answer_in_reverse_by_fours
    with concurrent.futures.ThreadPoolExecutor(len(sizes)) as pool:
        assert list(pool.map(read, sizes)) == [2 * size for size in sizes.values()]
    assert max(unanswered) == 4


def test_padding_and_time_stamps_are_taken_off(rig):
    plant = rig.plant("[hse-device FT]\nsignal = AI1 21.5\n")
    relay = rig.relay(plant, "FT")

    def pad(message):
        if message.to_device:
            return [message.octets]
        count = -len(message.body) % 8
        options = message.octets[1] | HAS_TIME_STAMP | count
        return [message.rebuilt(message.body + bytes(count), options, message.trailer + bytes(8))]

    relay.rule = pad
    assert out(rig.bus(relay.spec), "FT") == 21.5


def test_a_device_need_not_tell_its_selectors(rig):
    plant = rig.plant(
        "[hse-device LD]\nh1_links = 1\ntells_selectors = no\nsignal = AI1 1\n"
        "[hse-h1-device TT]\nblocks = DI1\nblocks = AI1\nsignal = AI1 2\n"
    )
    bus = rig.bus(plant.links["LD"])
    assert (out(bus, "LD"), out(bus, "TT")) == (1, 2)


def test_idle_messages_keep_a_session_until_it_is_no_longer_used(rig):
    plant = rig.plant("[hse-device FT]\n")
    relay = rig.relay(plant, "FT")
    bus = rig.bus(relay.spec, "inactivity=2s&linger=1s")
    assert out(bus, "FT") == 50
    wait_for(lambda: relay.sent(IDLE))
    wait_for(lambda: plant.control("FT counters")["sessions"] == 0)
    assert out(bus, "FT") == 50


@pytest.mark.parametrize("method, scope", [
    ("Subscribe", {"device": "FT"}), ("Subscribe", {}), ("Watch", {"devices": ["FT"]}),
])
def test_a_session_is_kept_for_a_subscriber_and_given_up_after_it(rig, method, scope):
    plant = rig.plant("[hse-device FT]\nreport = 250ms\n")
    relay = rig.relay(plant, "FT")
    bus = rig.bus(relay.spec, "inactivity=2s&linger=100ms")
    bus.call("Scan")
    with bus.stream(method, **scope) as stream:
        next(stream)
        wait_for(lambda: len(relay.sent(IDLE)) >= 2)
        assert plant.control("FT counters")["connections"]
    wait_for(lambda: plant.control("FT counters")["sessions"] == 0)


def test_the_devices_own_idle_request_is_answered(rig):
    plant = rig.plant("[hse-device FT]\n")
    relay = rig.relay(plant, "FT")
    bus = rig.bus(relay.spec)
    bus.call("Scan")
    request = bytes([1, HAS_INVOKE_ID]) + bytes.fromhex("0483 00000000 00000010 0000abcd")
    relay.rule = lambda m: [m.octets] if m.to_device else [request, m.octets]
    bus.call("io.fieldstack.Ff.Status", device="FT")
    answer = wait_for(lambda: [m for m in relay.sent(IDLE) if m.octets[2] == 0x05])[0]
    assert answer.trailer[-4:] == request[-4:]


def test_connections_are_given_back_at_the_end(rig):
    plant = rig.plant("[hse-device FT]\nsessions = 1\n")
    relay = rig.relay(plant, "FT")
    fieldctl("--link", f"{relay.spec}?timeout=60s", "read", "FT")
    wait_for(lambda: plant.control("FT counters")["connections"] == 0)
    assert len(relay.sent(ABORT)) == 2

    assert out(rig.bus(plant.links["FT"]), "FT") == 50
    refused = fieldctl("--link", f"{plant.links['FT']}?timeout=60s", "read", "FT", status=1)
    assert "resource error: too many sessions (class 4, code 3)" in refused.stderr


@pytest.mark.parametrize("device", ["FT-301", "TT-401"])
@pytest.mark.parametrize("loss", ["restart", "abort"])
def test_alarms_keep_coming_after_a_loss(rig, device, loss):
    plant = rig.plant()
    bus = rig.bus(plant.links["plant"], "inactivity=3s")
    with bus.stream("Subscribe", link="plant") as stream:
        next(stream)
        plant.control(f"{device} set AI1.HI_LIM 10")
        event = next_of_kind(stream, "event")
        assert event["path"] == bus.call("Resolve", device=device)["device"]["path"]
        assert (event["vfd"], event["index"], event["data"][:14]) == (1, 834, "03200002000304")

        plant.control(f"{device} {loss}")
        wait_for(lambda: plant.control(f"{device} counters")["connections"])
        plant.control(f"{device} set AI1.HI_HI_LIM 11")
        assert any(event["index"] == 833 for event in stream)


def test_a_subscription_outlasts_a_device_that_was_away(rig):
    plant = rig.plant()
    bus = rig.bus(plant.links["plant"], "inactivity=2s")
    with bus.stream("Subscribe", device="TT-401") as stream:
        next(stream)
        plant.control("TT-401 unplug")
        assert len(bus.call("Scan")["devices"]) == 4
        plant.control("TT-401 plug")
        wait_for(lambda: len(bus.call("ListDevices")["devices"]) == 5)
        plant.control("TT-401 set AI1.HI_LIM 10")
        assert next_of_kind(stream, "event")["index"] == 834


def test_the_alarms_command_puts_them_in_words(rig):
    plant = rig.plant()
    bus = rig.bus(plant.links["plant"])
    words = command("fieldctl", "--bus", bus.socket, "alarms", "TT-401", "--count", 3)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, **pipes) as text, subprocess.Popen(
        [*words, "--json"], **pipes
    ) as js:
        assert all("listening" in process.stderr.readline() for process in (text, js))
        bus.ctl("set", "TT-401", "AI1.HI_LIM=100")
        plant.control("TT-401 signal AI1 20")
        lines, events = text.stdout.read().splitlines(), [json.loads(line) for line in js.stdout]
    assert [line.split("  ", 1)[1] for line in lines] == [
        "AI1  high alarm active, priority 4, value 118 %",
        "AI1  parameter 28 changed, ST_REV is 1",
        "AI1  high alarm cleared, priority 4, value 20 %",
    ]
    assert [(e["block"], e["type"], e.get("active")) for e in events] == [
        ("AI1", "high", True),
        ("AI1", "update", None),
        ("AI1", "high", False),
    ]


def test_watch_takes_information_reports(rig):
    plant = rig.plant("[hse-device FT]\nreport = 100ms\nsignal = AI1 21.5\n")
    with rig.bus(plant.links["FT"]).stream("Watch", devices=["FT"]) as stream:
        published = (reply["variables"] for reply in stream if reply["published"])
        value = next(v for variables in published for v in variables if v["name"] == "AI1.OUT")
    assert (value["value"], value["quality"]) == (21.5, "good")


def test_the_daemon_ends_cleanly_while_a_request_waits(rig):
    plant = rig.plant("[hse-device FT]\n")
    bus = rig.bus(plant.links["FT"])
    bus.call("Scan")
    plant.control("FT fault silence")
    before = plant.control("FT counters")["requests"]
    with bus.connect() as client:
        client.start("Read", device="FT")
        wait_for(lambda: plant.control("FT counters")["requests"] > before)
    bus.process.terminate()
    assert bus.process.wait() == 0


@pytest.mark.parametrize(
    "spec, cause",
    [
        ("hse://", "needs a host"),
        ("hse://127.0.0.1:70000", "70000"),
        ("hse://127.0.0.1?transport=sctp", "udp"),
        ("hse://239.1.2.3", "add listen=yes"),
        ("hse://localhost?listen=yes", "not an IP address"),
    ],
)
def test_a_bad_spec_is_refused(spec, cause):
    result = fieldctl("--link", spec, "links", status=None)
    assert result.returncode and cause in result.stderr


@pytest.mark.parametrize("group, options", [("127.0.0.1", ""), ("239.255.77.1", "interface=lo")])
def test_listening_finds_devices_by_their_annunciations(rig, group, options):
    address = f"{group}:{free_port()}"
    bus = rig.bus(f"hse://{address}", f"listen=yes&listen_time=0&{options}")
    assert bus.call("Scan")["devices"] == []
    plant = rig.plant(
        f"[hse-device LD]\nannunciate = {address}\nrepeat = 200ms\nh1_links = 1\n"
        "[hse-h1-device TT]\nsignal = AI1 4\n[hse-h1-device LATE]\npresent = no\n"
        "[hse-device QUIET]\n"
    )

    def tags():
        return {device["tag"] for device in bus.call("ListDevices")["devices"]}

    wait_for(lambda: tags() == {"LD", "TT"})
    assert out(bus, "TT") == 4
    plant.control("LATE plug")
    wait_for(lambda: tags() == {"LD", "TT", "LATE"})


def test_a_search_waits_for_the_first_annunciations(rig):
    address = f"127.0.0.1:{free_port()}"
    rig.plant(f"[hse-device FT]\nannunciate = {address}\nrepeat = 300ms\n")
    link = f"hse://{address}?listen=yes&listen_time=100s&timeout=60s"
    assert fieldctl_json("--link", link, "read", "FT")["variables"][0]["value"] == 50


def test_the_demo_plant_has_a_field_device_and_two_h1_links(rig):
    plant = rig.plant((ROOT / "usr/fieldsim/plants/hse.plant").read_text())
    bus = rig.bus(plant.links["plant"])
    links = [device.get("h1_link", 0) for device in bus.call("Scan")["devices"]]
    assert sorted(links) == [0, 0, 4097, 4097, 4098]
    assert bus.call("Read", device="TT-401")["variables"][0]["unit"] == "°C"
    with pytest.raises(VarlinkError, match="has no block"):
        out(bus, "LD-400")


@pytest.mark.parametrize(
    "text, cause",
    [
        ("[hse-network N]", "needs an .hse-device."),
        ("[hse-h1-device A]", "with h1_links"),
        ("[hse-device A]\nh1_links = 1\n[hse-h1-device B]\nh1_link = 2", ":4: h1_link: A has no"),
        ("[hse-device A]\nlisten = nowhere", ":2: listen: 'nowhere' is not an IP address"),
        ("[hse-device A]\nfault = slow", ":2: fault"),
        ("[hse-device A]\nset = AI1.HI_LIMIT 3", ":2: set: .* did you mean HI_LIM"),
    ],
)
def test_a_bad_plant_file_is_refused(rig, text, cause):
    with pytest.raises(PlantError, match=cause):
        rig.plant(text)
