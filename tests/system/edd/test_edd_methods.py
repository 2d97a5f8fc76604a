# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""fieldctl run and fieldctl menu."""

import os
import pty
import signal
import subprocess

import pytest

from edd_setup import IDENTITY, PRESSURE, PRESSURE_PLANT, Site
from harness import TIMEOUT_S, VarlinkError, command, wait_for
from plant import Plant

ANSWER = "io.fieldstack.Device.Answer"
FAULTY = f'''
#include "{PRESSURE.name}"
METHOD endless {{ DEFINITION {{ PUT_MESSAGE("begun"); while (1) ; }} }}
METHOD divide {{ DEFINITION {{ int zero = 0; PUT_MESSAGE("begun"); damping = 1 / zero; }} }}
METHOD escape {{ DEFINITION {{ fassign(damping, 2); send_command(34); fopen("x"); }} }}
METHOD hold {{ DEFINITION {{
    add_abort_method(free_current); fixed_current = 12; send_command(40); DELAY(600, "holding");
}} }}
VARIABLE loop_a {{ CLASS LOCAL; TYPE FLOAT {{ DEFAULT_VALUE loop_b; }} }}
VARIABLE loop_b {{ CLASS LOCAL; TYPE FLOAT {{ DEFAULT_VALUE loop_a; }} }}
'''


@pytest.fixture
def faulty(tmp_path):
    subprocess.run(["cp", "-r", PRESSURE.parent, tmp_path], check=True)
    (tmp_path / "edd/faulty.ddl").write_text(FAULTY)
    return tmp_path / "edd/faulty.ddl"


def fixed_currents(site):
    return [r["data"] for r in site.plant.received("PT-101") if r["command"] == 40]


def test_scripted_answers(site):
    result = site.json("run", "PT-101", "loop_test", "-a", "20 mA", "-a3", "-a", "12", "-a", "end")
    said = [entry["text"] for entry in result["dialog"] if entry["kind"] == "message"]
    assert said[:2] == ["The loop current is 20.0 mA.", "The loop current is 12.0 mA."]
    assert fixed_currents(site) == ["41a00000", "41400000", "00000000"]
    site.ctl("run", "PT-101", "straighten_table", input="90\n")
    assert list(site.values("table").values()) == pytest.approx([0, 30, 60, 90])


def test_a_method_writes_through_the_variables_actions(site):
    site.plant.control("PT-101 set 'pv=0.002 bar'")
    assert "Zero offset is now -2.0 mbar." in site.ctl("run", "-y", "PT-101", "trim_zero").stdout
    assert site.values("zero_offset")["zero_offset"] == pytest.approx(-2)


def test_nothing_moves_without_an_acknowledgement(site):
    assert "give --yes" in site.ctl("run", "PT-101", "loop_test", status=1).stderr
    assert "by the user" in site.ctl("run", "PT-101", "loop_test", input="no\n", status=1).stderr
    assert fixed_currents(site) == []


@pytest.mark.parametrize("answers, words", [
    (["2"], "there is no answer"), (["2", "9"], "not one of the options"),
    (["2", "Other", "30"], "30 is out of range"),
])
def test_a_missing_or_bad_answer_runs_the_abort_method(site, answers, words):
    result = site.ctl("run", "PT-101", "loop_test", *answers, status=1)
    assert words in result.stderr and "can go back" in result.stdout
    assert fixed_currents(site) == ["41a00000", "00000000"]


def test_a_waiting_method_holds_writers_off_until_its_client_hangs_up(site):
    with site.start("Run", method="loop_test") as run:
        number = list(run)[-1]["run"]
        list(run.start(ANSWER, more=True, run=number))
        list(run.start(ANSWER, more=True, run=number, answer=0))
        assert site.values("loop_current") == {"loop_current": 4}
        with pytest.raises(VarlinkError, match="NotFound"), site.pkgd.connect() as other:
            next(other.start(ANSWER, more=True, run=number))
        assert "running a method" in site.ctl("set", "PT-101", "damping=2", status=1).stderr
    wait_for(lambda: not site.state()["current_fixed"])
    site.ctl("set", "PT-101", "damping=2")


def test_ctrl_c_runs_the_abort_method_with_private_daemons(faulty):
    with Plant(PRESSURE_PLANT) as plant:
        options = [*plant.link_args(), "--package", faulty]
        words = command("fieldctl", *options, "run", "PT-101", "hold")
        with subprocess.Popen(words, stdout=subprocess.PIPE, start_new_session=True) as process:
            assert process.stdout.readline() == b"holding\n"
            assert plant.control("PT-101 state")["current_fixed"]
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(TIMEOUT_S) == 1
        assert not plant.control("PT-101 state")["current_fixed"]


def test_faults_are_named_and_others_are_served(faulty):
    with Site(PRESSURE_PLANT, faulty) as site:
        with site.start("Run", method="endless", read_only=True) as run:
            assert next(run) == {"message": "begun"}
            assert site.call("Get", names=["pv"])["parameters"][0]["value"] == 2.5
            with pytest.raises(VarlinkError, match="limit of 5000000 steps"):
                next(run)
        result = site.ctl("run", "PT-101", "divide", status=1)
        assert "faulty.ddl:4:" in result.stderr and "division by zero" in result.stderr
        assert "missing: fopen" in site.ctl("run", "PT-101", "escape", status=1).stderr
        assert "circular reference" in site.ctl("get", "PT-101", "loop_a", status=1).stderr
        assert "did you mean loop_test" in site.ctl("run", "PT-101", "looptest", status=1).stderr
        assert site.plant.writes("PT-101") == 0


def test_a_description_that_does_not_compile_is_reported(tmp_path):
    source = tmp_path / "loop.ddl"
    source.write_text(IDENTITY + '#include "loop.ddl"\n')
    with Plant(PRESSURE_PLANT) as plant:
        words = command("fieldctl", *plant.link_args(), "--package", source, "get", "PT-101")
        result = subprocess.run(words, capture_output=True, text=True, timeout=TIMEOUT_S)
    assert result.returncode == 1 and "include loop" in result.stderr


def test_menus_follow_the_device(site):
    def labels():
        menu = site.json("menu", "PT-101", "display_menu")["menu"]
        return [entry["label"] for entry in menu["items"]]

    assert labels() == ["Display shows", "Decimals", "Display options"]
    script = "Set-up\nDisplay\n1\nOwn text\n2\nTank 4\nb\nb\nIdentity\nnotes[1]\nNew seal\nq\n"
    shown = site.ctl("menu", "PT-101", input=script).stdout
    assert "Pressure transmitter > Set-up > Display" in shown
    assert labels() == ["Display shows", "Own text", "Display options"]
    assert site.values("display_text", "notes[1]") == {
        "display_text": "Tank 4", "notes[1]": "New seal",
    }
    assert "Druckmessumformer" in site.ctl("menu", "PT-101", "--language", "de").stdout


def test_a_script_stops_at_its_first_mistake(site):
    result = site.ctl("menu", "PT-101", "setup_menu", input="Damping\n99\nDamping\n2\n", status=1)
    assert "out of range" in result.stderr
    assert site.plant.writes("PT-101") == 0


def test_a_person_goes_on_after_a_mistake(site):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "FIELDSTACK_PACKAGES": str(site.pkgd.socket)}
    os.write(ours, b"Damping\n99\nRange\n5\n8\ny\nb\nLoop current\nParked\nn\n")
    os.write(ours, b"Loop current\nParked\ny\n\nq\n")
    result = subprocess.run(
        command("fieldctl", "menu", "PT-101", "setup_menu"),
        stdin=theirs, capture_output=True, text=True, env=environment, timeout=TIMEOUT_S,
    )
    os.close(ours)
    os.close(theirs)
    assert result.returncode == 0 and "out of range" in result.stderr
    assert result.stdout.count("Take the loop out of automatic control.") == 1
    assert site.values("upper_range", "loop_current_mode") == {
        "upper_range": 8, "loop_current_mode": 0,
    }
