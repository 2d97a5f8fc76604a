# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""fieldbusd's HART-IP links, against the simulator and through a network that does harm."""

import contextlib
import itertools
import socket
import time
from dataclasses import replace

import pytest
from harness import Bus, VarlinkError, fieldctl, free_port, wait_for
from hartip import (
    CLOSE, INITIATE, KEEP_ALIVE, KEY, LOOPBACK6, OTHER_KEY, PUBLISH, Message, Mock, Port, Relay,
    port_of, sealed,
)
from plant import Plant

TRANSPORTS = ["udp", "tcp"]
DEVICE = "[hart-ip port]\n[hart-device PT-1]\npv = 4.5 bar\n"
WRITE_MESSAGE = 17


def transfer(bus, command, data=""):
    return bus.call("io.fieldstack.Hart.Transfer", device="PT-1", command=command, data=data)


def write(bus):
    return transfer(bus, WRITE_MESSAGE, "82" * 24)


def pv(bus, device="PT-1"):
    return bus.call("Read", device=device)["variables"][0]["value"]


def link(bus):
    return bus.call("ListLinks")["links"][0]


def failure(spec):
    return fieldctl("--link", spec, "read", "@0", status=1).stderr


def key_file(folder, key=KEY):
    (folder / key[:4]).write_text(key + "\n")
    return folder / key[:4]


@contextlib.contextmanager
def relayed(transport, options="timeout=60s", plant_text=DEVICE):
    with Plant(plant_text) as plant, Relay(transport, port_of(plant.links["port"])) as relay:
        with Bus("--link", f"ip={relay.spec}?{options}") as bus:
            bus.call("Resolve", device="PT-1")
            yield plant, relay, bus


def test_every_transport_family_and_version(tmp_path):
    cases = list(itertools.product(TRANSPORTS, ["127.0.0.1", LOOPBACK6], [1, 2]))
    text = ""
    for n, (transport, host, version) in enumerate(cases):
        text += f"[hart-ip l{n}]\ntransport = {transport}\nlisten = {host}\n"
        if version == 2:
            text += f"key = {KEY}\nidentity = me\noptions = key={key_file(tmp_path)}&identity=me\n"
        text += f"[hart-device PT-{n}]\npv = {n}.5 bar\n"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus:
        assert len(bus.json("scan")["devices"]) == len(cases)
        for n, (found, case) in enumerate(zip(bus.call("ListLinks")["links"], cases)):
            assert found["transport"] == {"udp": "hart-ip", "tcp": "hart-ip+tcp"}[case[0]]
            assert found["settings"]["version"] == case[2]
            assert found["settings"]["cipher"] == [None, "PSK-AES128-GCM-SHA256"][case[2] - 1]
            assert pv(bus, f"PT-{n}") == n + 0.5
            bus.call("Set", device=f"PT-{n}", values=[{"name": "descriptor", "value": f"AT {n}"}])
            assert plant.control(f"PT-{n} state")["descriptor"] == f"AT {n}"
            assert plant.writes(f"PT-{n}") == 1


@pytest.mark.parametrize(
    "keys, tags",
    [
        ("", ["GW", "PT-1", "PT-2"]),
        ("routes = no", ["GW", "PT-1", "PT-2"]),
        ("unsupported = 74", ["GW", "PT-1", "PT-2"]),
        ("unsupported = 84", ["GW", "PT-1", "PT-2"]),
        ("unsupported = 74 75 84", ["GW"]),
    ],
)
def test_gateways(keys, tags):
    timeout_s = 4 if keys == "routes = no" else 60
    text = f"[hart-ip port]\noptions = timeout={timeout_s}s\n[hart-io-system GW]\n{keys}\n"
    text += "[hart-device PT-{n}]\ncount = 2\npv = {n}.5 bar\n"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus:
        assert sorted(device["tag"] for device in bus.call("Scan")["devices"]) == tags
        if len(tags) > 1:
            assert pv(bus, "PT-2") == 2.5
            assert (77 in plant.commands("GW")) == (keys == "routes = no")


def test_a_plain_device_is_not_asked_for_sub_devices():
    with Plant(DEVICE) as plant, Bus(*plant.link_args()) as bus:
        assert len(bus.call("Scan")["devices"]) == 1
        assert 74 in plant.commands("PT-1") and 84 not in plant.commands("PT-1")


def test_a_stream_cut_after_every_octet():
    def crumble(message):
        for octet in bytes(message):
            yield bytes([octet])
            time.sleep(0.0005)

    with relayed("tcp") as (plant, relay, bus):
        relay.up = relay.down = crumble
        assert pv(bus) == 4.5
        assert write(bus)["ok"] and plant.writes("PT-1") == 1


def test_a_stream_with_messages_joined_across_their_ends():
    noise = bytes(Message(KEEP_ALIVE, 60000).response())
    cuts = itertools.cycle(range(1, len(noise)))
    rest = b""

    def join(message):
        nonlocal rest
        cut = next(cuts)
        piece, rest = rest + noise + bytes(message) + noise[:cut], noise[cut:]
        return [piece]

    with relayed("tcp") as (_, relay, bus):
        relay.down = join
        assert [pv(bus) for _ in range(8)] == [4.5] * 8
        assert link(bus)["counters"]["sessions"] == 1


def test_doubled_late_and_stray_datagrams():
    earlier = []

    def disturb(message):
        foreign = sealed(message.body[:5] + b"\x77" + message.body[6:-1])
        stray = [b"\x01", b"junk, and long enough", bytes(message)[:-1]]
        pieces = [*earlier[-3:], *stray, replace(message, body=foreign), message, message]
        earlier.append(message)
        return pieces

    with relayed("udp") as (plant, relay, bus):
        relay.up = lambda message: [message, message]
        relay.down = disturb
        for value in range(1, 6):
            plant.control(f"PT-1 set pv={value}")
            assert pv(bus) == value
        assert write(bus)["ok"]
        assert pv(bus) == 5
        assert plant.writes("PT-1") == 1
        counters = link(bus)["counters"]
        assert counters["stray"] and counters["damaged"] and counters["sessions"] == 1


def test_a_lost_read_is_sent_again_under_its_number():
    with relayed("udp", "timeout=10s&retries=10") as (_, relay, bus):
        losses = iter([True])
        relay.up = lambda message: [] if next(losses, False) else [message]
        relay.seen.clear()
        assert transfer(bus, 1)["ok"]
        assert relay.seen[0] == relay.seen[1] and relay.seen[0].command == 1


def test_a_damaged_reply_is_asked_for_again_unless_it_answers_a_write():
    with relayed("udp") as (plant, _, bus):
        plant.control("PT-1 fault corrupt 2")
        assert transfer(bus, 1)["data"] == "0740900000"
        plant.control("PT-1 fault corrupt 1")
        with pytest.raises(VarlinkError, match="may have been carried out.*damaged reply"):
            write(bus)
        assert plant.writes("PT-1") == 1


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_write_whose_response_is_late_goes_out_once(transport):
    held = []

    def hold(message):
        if message.command == WRITE_MESSAGE:
            held.append(message)
            return []
        return [*held, message]

    with relayed(transport, "timeout=2s") as (plant, relay, bus):
        relay.down = hold
        with pytest.raises(VarlinkError, match="sent once and may have been carried out"):
            write(bus)
        assert pv(bus) == 4.5
        sent = [m for m in relay.seen if m.command == WRITE_MESSAGE and m.type == 0]
        assert len(sent) == plant.writes("PT-1") == 1


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_server_that_restarts_within_a_request(transport):
    def restart_once(message):
        relay.down = lambda message: [message]
        plant.control("port restart")
        return []

    with relayed(transport, "timeout=2s") as (plant, relay, bus):
        relay.down = restart_once
        assert transfer(bus, 1)["ok"]
        relay.down = restart_once
        with pytest.raises(VarlinkError, match="may have been carried out"):
            write(bus)
        assert pv(bus) == 4.5
        assert plant.commands("PT-1").count(WRITE_MESSAGE) == 1


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_secure_session_is_opened_again(transport, tmp_path):
    keys = f"transport = {transport}\nkey = {KEY}\noptions = key={key_file(tmp_path)}&timeout=2s"
    with Plant(DEVICE.replace("\n", f"\n{keys}\n", 1)) as plant, Bus(*plant.link_args()) as bus:
        assert pv(bus) == 4.5
        plant.control("port restart")
        assert pv(bus) == 4.5
        plant.control("port unplug")
        with pytest.raises(VarlinkError, match="nothing listens at 127.0.0.1"):
            pv(bus)
        plant.control("port plug")
        wait_for(lambda: link(bus)["state"] == "up")
        assert pv(bus) == 4.5


def test_publishing_goes_on_in_a_new_session():
    with relayed("tcp", plant_text=DEVICE + "burst = 1 20ms\n") as (plant, _, bus):
        with bus.stream("Subscribe", device="PT-1") as stream:
            frames = (reply["data"] for reply in stream if reply.get("data"))
            assert "0740900000" in next(frames)
            plant.control("port restart")
            plant.control("PT-1 set pv=8")
            assert any("0741000000" in data for data in frames)
        assert plant.control("port counters")["opened"] == 2


def test_doubled_and_late_publications_are_dropped():
    earlier = []

    def echo(message):
        if message.type != PUBLISH:
            return [message]
        earlier.append(message)
        return [message, *earlier[-3:]]

    with relayed("udp", plant_text=DEVICE + "burst = 9 10ms\n") as (_, relay, bus):
        relay.down = echo
        with bus.stream("Subscribe", link="ip") as stream:
            frames = (reply["data"] for reply in stream if reply.get("data"))
            first = list(itertools.islice(frames, 10))
        assert first == [message.body.hex() for message in earlier[:10]]


def test_keep_alives_follow_the_granted_time_and_the_session_is_closed():
    def grant_200_ms(message):
        return [message.response(b"\x01\x00\x00\x00\xc8" if message.id == INITIATE else b"")]

    with Mock("udp", grant_200_ms) as server:
        with Bus("--link", f"{server.spec}?inactivity=1h") as bus:
            wait_for(lambda: sum(message.id == KEEP_ALIVE for message in server.seen) >= 3)
            assert link(bus)["settings"]["granted_us"] == 200000
        wait_for(lambda: server.seen[-1].id == CLOSE)


def test_an_idle_link_notices_a_dead_server():
    with relayed("udp", "timeout=2s&inactivity=1s") as (_, relay, bus):
        relay.down = lambda message: []
        wait_for(lambda: link(bus)["state"] == "down")
        assert f"127.0.0.1:{relay.port} has stopped answering" in bus.log


def test_a_gateway_that_answers_from_another_port():
    with Plant(DEVICE) as plant, Relay("udp", port_of(plant.links["port"])) as second:
        with socket.socket(type=socket.SOCK_DGRAM) as first:
            first.bind(("127.0.0.1", 0))
            first.settimeout(120)
            with Bus("--link", f"hart-ip://127.0.0.1:{first.getsockname()[1]}?timeout=60s") as bus:
                request, client = first.recvfrom(100)
                opening = Message.parse(request)
                second.up = lambda message: [opening, message]
                second.socket.sendto(bytes(opening.response(opening.body)), client)
                assert pv(bus, "@0") == 4.5
                assert link(bus)["settings"]["peer"] == f"127.0.0.1:{second.port}"


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_server_that_says_nothing(transport):
    with Mock(transport, lambda message: []) as server:
        text = failure(f"{server.spec}?timeout=200ms")
        assert f"127.0.0.1:{server.port} did not answer the session initiate" in text


@pytest.mark.parametrize("scheme", ["hart-ip", "hart-ip+tcp"])
def test_a_closed_port(scheme):
    assert "nothing listens at" in failure(f"{scheme}://127.0.0.1:{free_port()}")


def test_a_server_of_another_protocol():
    class Web(Port):
        def connected(self, transport, send):
            return lambda data: send(data and b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with Web("tcp") as server:
        assert "not HART-IP" in failure(server.spec)


def test_a_server_without_a_free_session():
    with Plant(DEVICE.replace("\n", "\nsessions = 0\n", 1)) as plant:
        assert "no free session (status 15)" in failure(plant.links["port"])


def test_keys_and_versions(tmp_path):
    text = DEVICE + f"[hart-ip secure]\ntransport = tcp\nkey = {KEY}\n[hart-device PT-2]\n"
    good, wrong = key_file(tmp_path), key_file(tmp_path, OTHER_KEY)
    with Plant(text) as plant:
        clear, secure = plant.links["port"], plant.links["secure"]
        assert "give the link a key" in failure(secure)
        assert "check the key and the identity" in failure(f"{secure}?key={wrong}")
        over_udp = secure.replace("+tcp", "")
        assert "check the key and the identity" in failure(f"{over_udp}?key={wrong}&timeout=2s")
        assert "fallback=yes" in failure(f"{clear}?key={good}")
        assert plant.commands("PT-1") == plant.commands("PT-2") == []
        assert "4.5" in fieldctl("--link", f"{clear}?key={good}&fallback=yes", "read", "@0").stdout
        assert "No such file" in failure(f"{secure}?key={tmp_path}/absent")


def test_a_session_granted_in_version_1_is_given_back_unused(tmp_path):
    def only_version_1(message):
        return [replace(message.response(message.body), version=1)]

    with Mock("udp", only_version_1) as server:
        assert "fallback=yes" in failure(f"{server.spec}?key={key_file(tmp_path)}")
        assert {message.id for message in server.seen} == {INITIATE, CLOSE}


@pytest.mark.parametrize(
    "spec, complaint",
    [
        ("hart-ip://127.0.0.1:99999", "port"),
        ("hart-ip://127.0.0.1:0", "port 0"),
        ("hart-ip://[::1", "closing"),
        ("hart-ip://127.0.0.1/loop", "has a path"),
        ("hart-ip://127.0.0.1?timeout=5", "duration"),
        (f"hart-ip://127.0.0.1?key={KEY}", "must name a file"),
    ],
)
def test_bad_specs(spec, complaint):
    result = fieldctl("--link", f"ip={spec}", "links", status=None)
    assert result.returncode and complaint in result.stderr and KEY not in result.stderr


def test_a_secondary_master():
    with relayed("udp", "master=secondary") as (plant, relay, _):
        assert relay.seen[0].body[0] == 0
        assert {request["primary"] for request in plant.received("PT-1")} == {False}


def test_the_monitor_sees_both_directions():
    with relayed("tcp") as (_, relay, bus), bus.stream("Monitor", link="ip") as stream:
        next(stream)
        relay.seen.clear()
        transfer(bus, 1)
        frames = [next(stream), next(stream)]
        assert [found["data"] for found in frames] == [bytes(m).hex() for m in relay.seen]
        assert [found["sent"] for found in frames] == [True, False]
