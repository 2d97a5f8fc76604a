# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""H1 through the module: the schedule, a segment's life, and a DAC874xH on a tty."""

import errno

from vm.h1_segment import DEVICES, FAST_LINK, measure_schedule, run_script
from vm.loop import CANCELLED, CARD_ERROR, Wire, parse_records, statuses

DATA_FRAME = "d314021002821e30"
PLANT = """
    [h1-device FT-201]
    blocks = AI1
    signal = AI1 42.5
    cycle = 2s

    [h1-device LT-202]
    blocks = AI1
    swapped_wires = yes
    cycle = 1h

    [h1-device new]
    address = 0xf8
    blocks = AI1
    tag =
    cycle = 1h
"""


def attach_modem(loops, devices):
    plant = loops.plant(f"[h1-segment seg]\ncard = dac874x\n{devices}")
    loops.attach(f"--protocol h1 {plant.wait_for('^seg=(.*)')[1]}")


def test_the_schedule_holds_under_load_and_across_restarts_of_fieldbusd(loops):
    """The debug kernel can be over 1 ms late, so it has no exchanges in a row and no deadlines."""
    debug = loops.vm.series == "debug"
    publishers, macrocycles = (1, 400) if debug else (8, 1000)
    result = measure_schedule(loops, publishers, macrocycles)
    print(result)
    assert result["live"] == 1 + DEVICES
    assert result["compels"] == publishers * macrocycles and result["requests"] == 3
    if not debug:
        assert result["answered"] == result["compels"]
        assert 0 <= result["delay_us"]["least"] <= result["delay_us"]["worst"] <= 1000
        assert result["overruns"] == result["overlaps"] == result["damaged"] == 0
        assert result["tokens"] >= 2 * macrocycles and result["idle_share"] < 0.01


def test_a_segment_from_power_up_through_its_faults(loops):
    settings = f"{FAST_LINK}jabber_rest_ms = 2000\n[schedule]\nmacrocycle = 1s\ncompel = 0 20 32\n"
    script = """
        others_are_served() { fieldctl --json get FT-201 AI1.OUT; }
        is_live() { fieldctl h1 live | grep "Live:.*$1"; }
        fieldctl h1 commission @0xf8 --tag TT-203 --address 0x16 >/dev/null
        fieldctl --json scan
        fieldctl --json set TT-203 AI1.STRATEGY=7
        fieldctl --json watch FT-201 --count 3 | tail -1

        talk line control "LT-202 fault silence" >/dev/null
        logged "0x15 has left"
        others_are_served
        talk line control "LT-202 fault none" >/dev/null
        logged "joined at address 0x15"
        fieldctl get LT-202 AI1.OUT >/dev/null

        talk line control "LT-202 fault jabber" >/dev/null
        logged "0x15 jabbers"
        others_are_served
        talk line control "LT-202 fault none" >/dev/null
        await is_live 0x15

        talk line control "LT-202 address 0x16" >/dev/null
        logged "several nodes answer at address 0x16"
        others_are_served
        fieldctl --json h1 live
    """
    loops.plant(f"[h1-segment seg]\ncard = virtual\n{PLANT}")
    scan, change, watched, *served, last = run_script(loops, settings, script)
    assert [device["tag"] for device in scan["devices"]] == ["FT-201", "LT-202", "TT-203"]
    assert change["changes"][0]["new"] == 7
    assert watched["published"] and watched["variables"][0]["value"] == 42.5
    assert [reply["parameters"][0]["value"] for reply in served] == [42.5] * 3
    assert (last["segment"]["live"], last["segment"]["duplicates"]) == ([0x10, 0x14], [0x16])


def test_a_modem_listens_until_it_is_given_a_role(loops):
    script = """
        ./refusals /dev/h1-0
        fieldctl read FT-201 2>&1 | grep -q "listening only"
        sleep 10
        talk line control "seg counters"
        fieldctl h1 role link_master >/dev/null
        fieldctl --json get FT-201 AI1.OUT
        fieldctl --json h1 live
    """
    attach_modem(loops, PLANT)
    refusals, heard, read, last = run_script(loops, FAST_LINK, script)
    assert refusals["data"] == errno.ENETDOWN
    assert refusals["token"] == refusals["foreign"] == refusals["short"] == errno.EINVAL
    # Older kernels cannot put numbers into a netlink message.
    assert "but has only 10000 us" in refusals["schedule"] or "not fit" in refusals["schedule"]
    assert "slot_time must be" in refusals["parameter"] or "of range" in refusals["parameter"]
    assert refusals["unchanged"]
    assert heard["frames"] == 0
    assert read["parameters"][0]["value"] == 42.5
    assert last["segment"]["live"] == [0x10, 0x14, 0x15, 0xF8]
    assert last["segment"]["counters"]["damaged"] == 0


def test_a_failing_card_fails_its_requests_and_recovers(loops):
    wire = Wire(loops.vm, 0)
    script = f"""
        fieldctl h1 role link_master >/dev/null
        await traffic /dev/h1-0 1 {DATA_FRAME}
        echo 1 >{wire.folder}/stuck
        traffic /dev/h1-0 2 {DATA_FRAME} >records
        echo 0 >{wire.folder}/stuck
        traffic /dev/h1-0 2 {DATA_FRAME} >>records
        fieldctl --json h1 role listen --yes
    """
    loops.attach(f"--protocol h1 {wire.near}")
    [last] = run_script(loops, FAST_LINK, script)
    assert statuses(parse_records(loops.run("cat records").stdout)) == [CARD_ERROR] * 2 + [0] * 2
    assert last["segment"]["counters"]["card_errors"] >= 2


def join_another_las(role):
    """That LAS has a slot time of 200 octets. It must echo the probe response's last octet."""
    return f"""
        las() {{ talk line control "seg $*" >/dev/null; sleep 0.1; }}
        las repeat 33110096 34 d31102120282 26f8011200c8050a
        fieldctl --json monitor >frames &
        await grep PN frames
        fieldctl h1 role {role} >/dev/null
        sleep 20
        talk line control "seg counters"
        las inject 2610011200c8050a
        await grep '"PR"' frames
        kill $!
        random=$(sed -n 's/.*"random": *\\([0-9]*\\).*/\\1/p' frames)
        las inject d31000040009000004000000000000$(printf %02x $random)
    """


def test_a_link_master_joins_another_las_and_leaves_it_the_schedule(loops):
    script = """
        for round in $(seq 10); do las inject 33100096; done
        talk line control "seg counters"
        fieldctl --json h1 role
    """
    attach_modem(loops, "")
    before, after, last = run_script(loops, "[link]\n", join_another_las("link_master") + script)
    assert before == {"frames": 0}
    assert after == {"frames": 11, "PR": 1, "RT": 10}
    assert (last["segment"]["state"], last["segment"]["live"]) == ("online", [0x10, 0x11])


def test_all_requests_of_a_host_end_when_the_las_has_gone(loops):
    script = f"""
        las repeat
        timeout 60 traffic /dev/h1-0 2 {DATA_FRAME} >records
    """
    attach_modem(loops, "")
    run_script(loops, "[link]\n", join_another_las("host") + script)
    assert statuses(parse_records(loops.run("cat records").stdout)) == [CANCELLED] * 2
