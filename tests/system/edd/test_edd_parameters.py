# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""get, set and status through a description."""

import pytest

from edd_setup import IDENTITY, PACKAGES, PRESSURE, Site
from harness import VarlinkError, fieldctl, fieldctl_json
from plant import Plant

PLAIN = "[hart-loop loop]\noptions = paced=no\n[hart-device PT-101]\n"


def test_all_values_come_with_each_request_sent_once(site):
    site.forget()
    values = site.values()
    requests = [(r["command"], r["data"]) for r in site.plant.received("PT-101")]
    assert len(requests) == len(set(requests))
    expected = {
        "pv": 2.5, "temperature": 31.5, "pv_status": 3, "display_mode": 1, "display_decimals": 2,
        "high_alarm_level": 90, "table[2]": 55, "zero_offset": 1.5, "trim_date": "2026-03-09",
        "operating_time": 12.5, "total": 1234.5, "firmware_digest": "c0ffee01", "tag": "PT-101",
    }
    assert {name: values[name] for name in expected} == expected
    assert "display_text" not in values


def test_values_of_one_command_take_one_transaction(site):
    site.forget()
    site.values("upper_range", "damping", "unit", "lower_range")
    assert site.plant.commands("PT-101") == [15]


def test_a_write_keeps_the_other_fields(site):
    site.ctl("set", "PT-101", "descriptor=inlet", "display_options=bar graph", "table[1]=25")
    assert site.bus.json("get", "PT-101", "tag", "date")["parameters"][1]["value"] == "2024-01-01"
    assert site.values("tag", "descriptor", "display_mode", "display_options", "table") == {
        "tag": "PT-101", "descriptor": "INLET", "display_mode": 1, "display_options": 2,
        "table[0]": 0, "table[1]": 25, "table[2]": 55, "table[3]": 100,
    }
    assert site.plant.writes("PT-101") == 3
    assert "for " in site.bus.log


def test_the_device_converts_when_the_unit_changes(site):
    assert "--yes" in site.ctl("set", "PT-101", "unit=kPa", "upper_range=1", status=1).stderr
    assert site.plant.writes("PT-101") == 0
    changes = site.json("set", "--yes", "PT-101", "lower_range=50", "unit=kPa")["changes"]
    assert [(c["name"], c["new"]) for c in changes] == [("unit", 12), ("lower_range", 50)]
    assert site.values("upper_range", "span") == {"upper_range": 1000, "span": 950}


@pytest.mark.parametrize("assignment, words", [
    ("damping=61", "61 is out of range; it takes 0 to 60 s"),
    ("pv=1", "pv is read-only"),
    ("dampnig=1", "did you mean damping?"),
    ("transfer_function=2", "not one of its choices"),
    ("low_alarm_level=5", "low_alarm_level is read-only"),
    ("display_text=x", "not valid with the present settings"),
    ("burst_mode=sideways", "sideways"),
])
def test_one_bad_value_keeps_all_from_being_written(site, assignment, words):
    assert words in site.ctl("set", "-y", "PT-101", "message=new", assignment, status=1).stderr
    assert site.plant.writes("PT-101") == 0


def test_a_refusal_halfway_lists_what_was_written(site):
    result = site.ctl("set", "-y", "PT-101", "damping=3", "upper_range=99", status=1)
    assert "stopped after setting damping" in result.stderr
    assert "The upper range value is too high" in result.stderr
    assert "damping" in result.stdout and "upper_range" not in result.stdout


def test_a_value_beyond_its_limit_in_the_new_unit_leaves_the_unit_alone(tmp_path):
    limited = "TYPE FLOAT { MAX_VALUE upper_limit; }"
    source = (PACKAGES / "common/hart/transmitter.ddh").read_text()
    source = source.replace("TYPE FLOAT { DEFAULT_VALUE DEFAULT_UPPER_RANGE; }", limited)
    unit = 'VARIABLE unit { TYPE ENUMERATED { { 7, "bar" }, { 12, "kPa" } } }\n'
    # Under another name, the lower range value is left to the standard commands.
    names = '#define PV_LABEL "PV"\n#define lower_range lrv\n'
    (tmp_path / "limited.ddl").write_text(IDENTITY + names + unit + source)
    with Site(PLAIN + "pv = 1 bar\nrange = 0 5\nlimits = 0 10\n", tmp_path / "limited.ddl") as site:
        for assignment, words in (
            ("upper_range=1100", "1100 is out of range; it takes at most 1000 kPa"),
            ("lower_range=1", "set the unit in a call of its own"),
        ):
            assert words in site.ctl("set", "-y", "PT-101", "unit=kPa", assignment, status=1).stderr
        assert site.plant.writes("PT-101") == 0
        site.ctl("set", "-y", "PT-101", "unit=kPa", "upper_range=1000", "lrv=0")
        assert list(site.values("upper_range", "upper_limit").values()) == [1000, 1000]


def test_a_reader_cannot_write(site):
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        site.call("Set", values=[{"name": "damping", "value": 2}], read_only=True)
    with site.start("Run", method="straighten_table", read_only=True) as run:
        number = list(run)[-1]["run"]
        with pytest.raises(VarlinkError, match="PermissionDenied"):
            list(run.start("io.fieldstack.Device.Answer", more=True, run=number))
    assert site.plant.writes("PT-101") == 0


def test_describe_reads_nothing_unless_asked(site):
    site.forget()
    described = site.call("Describe", language="de")
    assert site.plant.commands("PT-101") == []
    parameters = {p["name"]: p for p in described["parameters"]}
    assert parameters["damping"]["label"] == "Dämpfung"
    assert (parameters["high_alarm_level"]["min"], parameters["pv"]["unit"]) == (-10, None)
    assert "display_menu" in [menu["name"] for menu in described["menus"]]
    assert site.call("Describe", names=["pv"], read=True)["parameters"][0]["unit"] == "bar"


def test_status_names_the_vendors_bits(site):
    site.plant.control("PT-101 set additional_status=820101")
    status = site.json("status", "PT-101")
    conditions = {c["text"]: c["health"] for c in status["conditions"]}
    assert conditions["Sensor too hot"] == "out_of_specification"
    assert conditions["Simulation is on"] == "function_check"
    assert conditions["Memory check failed"] == status["health"] == "failure"
    assert [text for text in conditions if "byte" in text] == [
        "device-specific status byte 0 is 0x82"
    ]


def test_a_bare_source_serves_without_any_service():
    with Plant(PLAIN + "[hart-device TT-102]\ndevice_type = 0xf999\n") as plant:
        options = [*plant.link_args(), "--package", PRESSURE]
        names = [v["name"] for v in fieldctl_json(*options, "get", "PT-101")["parameters"]]
        assert "temperature" in names and "display_mode" not in names
        other = fieldctl(*options, "get", "TT-102", "damping")
        assert "damping" in other.stdout and "package" in other.stderr


def test_fieldbus_blocks_are_served_by_index(tmp_path):
    for path in [*(PACKAGES / "common/ff").iterdir(), PACKAGES / "h1/edd/h1.ddl"]:
        (tmp_path / path.name).write_text(path.read_text())
    plant = "[h1-segment seg]\n[h1-device FT-201]\naddress = 0x14\n"
    with Site(plant, tmp_path / "h1.ddl") as site:
        described = site.call("Describe", device="FT-201", names=["AI1.XD_SCALE.EU_0"])
        parameter = described["parameters"][0]
        assert (parameter["index"], parameter["sub_index"]) == (10, 2)
        refused = site.ctl("set", "FT-201", "AI1.XD_SCALE.EU_100=7", status=1)
        assert "the device refused" in refused.stderr
        site.ctl("set", "FT-201", "AI1.MODE_BLK.TARGET=OOS")
        site.ctl("set", "FT-201", "AI1.XD_SCALE.EU_100=7", "AI1.HI_LIM=6", "AI1.TAG_DESC=Feed")
        names = ["AI1.XD_SCALE.EU_100", "AI1.XD_SCALE.EU_0", "AI1.HI_LIM", "AI1.TAG_DESC"]
        standard = site.bus.json("get", "FT-201", *names)["parameters"]
        assert [v["value"] for v in standard] == [7, 0, 6, "Feed"]
        assert list(site.values(*names, device="FT-201").values()) == [7, 0, 6, "Feed"]
