# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""fdi-commd's command line and settings file."""

import os
import re
import signal
import socket
import subprocess

import pytest

from harness import ROOT, command, free_port, run, wait_for
from opcua_host import SERVER, Commd, HostError

PLANT = """
    [hart-loop loop]
    options = paced=no&rt1=1s
    [hart-device PT-101]
"""
CLEAR = {"policy": "None", "mode": "None"}
MODEL = f"{SERVER}/Model"


def check(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "fdi-commd.conf").write_bytes(text.encode(encoding))
    return run("fdi-commd", "--config", tmp_path / "fdi-commd.conf", "--check-config", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_a_file_as_people_save_it_is_accepted(tmp_path, encoding):
    check(tmp_path, "# Größe\r\n[Server]\r\nListen = OPC.TCP://[::1]:4841/\r\nPoll-Interval = 2s",
          encoding)


@pytest.mark.parametrize("line, cause", [
    ("listen = http://localhost", "opc.tcp://ADDRESS:PORT"),
    ("listen = opc.tcp://localhost:99999", "99999"),
    ("listen = opc.tcp://localhost/fdi", "opc.tcp://ADDRESS:PORT"),
    ("poll_interval = 1ms", "poll_interval"),
    ("anonymus = yes", "anonymous"),
    ("config = other.conf", "unknown setting"),
    ("[client]", "[server]"),
])
def test_a_mistake_is_named_with_its_line(tmp_path, line, cause):
    message = check(tmp_path, f"[server]\n{line}\n", status=1).stderr
    assert "fdi-commd.conf:2: " in message and cause in message


def test_the_shipped_file_holds_with_its_settings_switched_on(tmp_path):
    lines = (ROOT / "systemd/settings/fdi-commd.conf").read_text().splitlines()
    settings = [line[1:] for line in lines if line[1:2] not in ("", " ")]
    assert len(settings) > 5
    check(tmp_path, "\n".join(settings))


@pytest.mark.parametrize("words, cause", [
    (["--listen", "4840"], "--listen: "),
    (["--poll-interval", "soon"], "--poll-interval: "),
    (["--fast"], "--fast"),
    (["--p", "1s"], "ambiguous"),
    (["extra"], "extra"),
])
def test_misuse(words, cause):
    assert cause in run("fdi-commd", *words, "--check-config", status=2).stderr


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as other:
        url = f"opc.tcp://127.0.0.1:{other.getsockname()[1]}"
        assert "in use" in run("fdi-commd", "--listen", url, status=1).stderr


@pytest.fixture
def stateless(tmp_path):
    """Options that spare the making of a key."""
    (tmp_path / "file").touch()
    return ["--insecure", "--state", tmp_path / "file/state"]


def test_a_bad_reload_keeps_the_old_settings(tmp_path, stateless):
    check(tmp_path, "[server]\n")
    with Commd("--config", tmp_path / "fdi-commd.conf", *stateless) as commd:
        assert "cannot reach fieldbusd" in commd.log
        check(tmp_path, "[server]\nscan = maybe\n", status=1)
        commd.reload()
        assert "keeping the old settings" in commd.log
        check(tmp_path, "[server]\nbus = /nowhere\nstate = /overridden\n")
        commd.reload()
        assert re.findall(r"(\w+) stays .* restart to change it to (.*)", commd.log) == \
            [("bus", "/nowhere")]


def test_a_reload_opens_and_closes_ways_in_and_starts_a_scan(new_site, tmp_path):
    def reload(text):
        (tmp_path / "fdi-commd.conf").write_text(f"[server]\nlast_poll_address = 0\n{text}")
        site.commd.reload()

    def is_closed(session, reason):
        wait_for(lambda: f"{reason} no longer allowed" in site.commd.log)
        with pytest.raises(HostError):
            session.read(MODEL)

    check(tmp_path, "[server]\n")
    with new_site(PLANT, "--config", tmp_path / "fdi-commd.conf") as site:
        writer = site.connect()
        reload("insecure = yes\nscan = yes")
        clear, anonymous = site.connect(None, **CLEAR), site.connect(None)
        assert clear.device("PT-101")
        reload("anonymous = yes")
        is_closed(clear, "clear text is")
        assert anonymous.value(MODEL) == "fdi-commd"
        reload("")
        is_closed(anonymous, "anonymous clients are")
        for options in CLEAR, {}:
            with pytest.raises(HostError):
                site.connect(None, **options)
        assert writer.value(MODEL) == site.connect().value(MODEL) == "fdi-commd"


def test_a_reload_moves_the_port_unless_the_new_one_is_taken(tmp_path, stateless):
    def listen(port):
        (tmp_path / "conf").write_text(f"[server]\nlisten = opc.tcp://127.0.0.1:{port}\n")

    def is_served(port):
        url = f"opc.tcp://127.0.0.1:{port}"
        refusal = run("fieldctl", "opcua", "read", "--insecure", url, "PT-101", status=1)
        return "shows no device" in refusal.stderr

    listen(first := free_port())
    with Commd("--config", tmp_path / "conf", *stateless, listen=None) as commd, \
            socket.create_server(("127.0.0.1", 0)) as taken:
        listen(taken.getsockname()[1])
        commd.reload()
        assert "in use" in commd.log and is_served(first)
        listen(second := free_port())
        commd.reload()
        assert is_served(second) and not is_served(first)


def test_a_reload_during_start_up_is_not_the_end(tmp_path, stateless):
    with socket.create_server(str(tmp_path / "bus"), family=socket.AF_UNIX) as bus, \
            subprocess.Popen(command("fdi-commd", "--bus", tmp_path / "bus", *stateless,
                                     "--listen", "opc.tcp://127.0.0.1:0"),
                             stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            with bus.accept()[0]:
                process.send_signal(signal.SIGHUP)
            assert any(b"reloaded the settings" in line for line in process.stderr)
        finally:
            process.terminate()


def test_an_empty_state_means_its_own_among_the_folders_of_systemd(tmp_path):
    env = {"FIELDSTACK_STATE": "", "STATE_DIRECTORY": f"{tmp_path}/extra:{tmp_path}/opcua"}
    (tmp_path / "opcua").mkdir()
    (tmp_path / "opcua/own.pem").write_text("damaged")
    check(tmp_path, "[server]\nlisten = opc.tcp://127.0.0.1:0\nstate =\n")
    refusal = run("fdi-commd", "--config", tmp_path / "fdi-commd.conf", env=env, status=1)
    assert f" {tmp_path}/opcua/own.pem: expected" in refusal.stderr


@pytest.mark.parametrize("version, fits", [("1.4.8", False), ("1.4.18", True), ("1.5.0", False)])
def test_only_a_fitting_open62541_is_built_against(tmp_path, version, fits):
    (tmp_path / "open62541.pc").write_text(f"Name: x\nDescription: x\nVersion: {version}\n")
    made = run("make", "-n", "-C", ROOT, "without-open62541", f"BUILD={tmp_path}/build",
               f"OPEN62541_ROOT={tmp_path}", env={"PKG_CONFIG_PATH": str(tmp_path)}, status=None)
    assert ("are left out" not in made.stdout) == fits == ("No rule" in made.stderr)


def test_an_activated_socket_is_served(stateless):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"opc.tcp://127.0.0.1:{listener.getsockname()[1]}"
        with subprocess.Popen(
                ["sh", "-c", 'LISTEN_PID=$$ exec "$@" 3<&0', "-",
                 *command("fdi-commd", *stateless)],
                stdin=listener, stdout=subprocess.PIPE, text=True,
                env={**os.environ, "LISTEN_FDS": "1"}) as process:
            try:
                assert process.stdout.readline() == f"{url}\n"
                refusal = run("fieldctl", "opcua", "read", "--insecure", url, "PT-101", status=1)
                assert "shows no device" in refusal.stderr
            finally:
                process.send_signal(signal.SIGTERM)
        assert process.returncode == 0
