# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""A short soak and a few crashes, and that the soak's ledger sees each kind of fault."""

import os

import pytest

from harness import Bus, wait_for
from plant import Plant, PlantError
from soak import crashes
from soak.clients import pack
from soak.layout import Device
from soak.ledger import Failed, Ledger, NotCarriedOut
from soak.load import Load, audit
from soak.site import Site


def test_clients_get_right_answers_while_each_daemon_is_killed(tmp_path):
    with Site(1, tmp_path) as site:
        ledger = Ledger(site.plant, site.devices)
        site.plant.control("noise share 1%")
        with Load(site, ledger, seed=1) as load:
            for name in site.daemons:
                load.kill(name)
            site.scan_whole()
            ledger.take_tally()
            awaited = {(name, kind, True) for name in load.names for kind in ("read", "write")}
            wait_for(lambda: awaited.difference_update(ledger.take_tally()[0]) or not awaited
                     or ledger.faults)
        assert site.plant.control("noise counters")["damaged"]
        audit(site, ledger)
    assert ledger.faults == []


@pytest.mark.parametrize("kind", crashes.FORMATS)
def test_what_is_stored_opens_after_its_writer_is_killed(kind):
    os.mkdir(os.environ["FIELDSTACK_STATE"])
    assert crashes.crash(kind, 3).total() == 3


@pytest.mark.parametrize("sends, failure, fault", [
    (1, None, None), (0, Failed, None), (1, Failed, None), (0, None, "lost write"),
    (2, None, "doubled write"), (2, Failed, "doubled write"), (1, NotCarriedOut, "doubled write"),
])
def test_the_ledger_judges_a_write_by_the_device_s_count(sends, failure, fault):
    def write(note):
        for _ in range(sends):
            bus.call("io.fieldstack.Hart.Transfer", device="D1", command=17, data=pack(note).hex())
        if failure:
            raise failure()

    device = Device("D1", "net", 2.5)
    with Plant("[hart-ip net]\n[hart-device D1]\n") as plant, Bus(*plant.link_args()) as bus:
        ledger = Ledger(plant, [device])
        ledger.write_note("test", device, write)
        assert [text.partition(":")[0] for text in ledger.faults] == ([fault] if fault else [])


def test_the_ledger_knows_a_wrong_value_and_a_stale_note():
    device = Device("D1", "net", 2.5)
    with Plant("[hart-ip net]\n[hart-device D1]\n") as plant:
        ledger = Ledger(plant, [device])
        ledger.read_value("test", device, lambda: 2.5)
        ledger.read_note("test", device, lambda: "")
        assert ledger.faults == []
        ledger.read_value("test", device, lambda: 3.5)
        ledger.read_note("test", device, lambda: "W1")
        assert [text.partition(":")[0] for text in ledger.faults] == ["wrong value"] * 2


@pytest.mark.parametrize("share", ["0.01", "101%", "-1%", "1%%", "much"])
def test_noise_is_a_percentage(share):
    with pytest.raises(PlantError, match="is not a share from 0% to 100%"):
        Plant(f"[noise hum]\nshare = {share}\n[hart-loop a]\n")
