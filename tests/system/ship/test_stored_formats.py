# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The package store, an offline set, the users and a loop test, as version 1 stored them."""

import shutil

import pytest
from harness import ROOT, Bus, fieldctl_json, wait_for
from plant import Plant


@pytest.fixture(autouse=True)
def stored(tmp_path):
    shutil.copytree(ROOT / "tests/formats/state-1", tmp_path / "state")


def test_the_store_lists_and_matches_its_package():
    assert [package["name"] for package in fieldctl_json("package", "list")["packages"]] == [
        "DemoFlow"
    ]
    text = "[hart-loop a]\n[hart-device FT-1]\ndevice_type = 0xf983\n"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus:
        assert bus.json("scan", "--range", "0")["devices"][0]["package"]["name"] == "DemoFlow"


def test_the_offline_set_has_its_values():
    (parameter,) = fieldctl_json("offline", "show", "feed", "upper_range")["parameters"]
    assert (parameter["value"], parameter["unit"]) == (42.5, "m³/h")


def test_the_user_has_its_role():
    assert fieldctl_json("user", "list")["users"] == [{"name": "technician", "role": "write"}]


def test_the_noted_loop_current_is_freed():
    with Plant("[hart-loop loop]\n[hart-device PT-1]\ndevice_id = 7\n") as plant:
        fieldctl_json(*plant.link_args(), "hart", "PT-1", 40, "41400000")
        assert plant.control("PT-1 state")["current_fixed"]
        with Bus(*plant.link_args()):
            wait_for(lambda: not plant.control("PT-1 state")["current_fixed"])
