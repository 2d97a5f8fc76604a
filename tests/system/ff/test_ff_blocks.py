# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The block commands that H1 and HSE share, on an HSE device and behind a linking device."""

import pytest

from harness import Bus, VarlinkError
from plant import Plant

BLOCKS = """
blocks = TB AI1 AO1 DI1 DO1 PID1 FT.7:AI CALC:FB
blocks = AI1
signal = AI1 21.5
signal = 2:AI1 3
set = AI1.OUT_SCALE.UNITS_INDEX bar
parameter = RB.SOFTWARE_REV text(32) ro 1.4.2
parameter = RB.FD_MAINT_ACTIVE bits(4) ro 0
parameter = TB.DAMPING float oos 1.5
parameter = TB.CURVE i16[3] rw -1 0 1
"""
FF = "io.fieldstack.Ff."


class Device:
    def __init__(self, plant, bus):
        self.plant, self.bus = plant, bus

    def get(self, *names):
        return {p["name"]: p for p in self.bus.call("Get", device="DEV", names=names)["parameters"]}

    def shown(self, name):
        (parameter,) = self.get(name).values()
        return parameter.get("text", parameter["value"])

    def set(self, *assignments, **options):
        values = [dict(zip(("name", "value"), text.split("="))) for text in assignments]
        return self.bus.call("Set", device="DEV", values=values, **options)["changes"]

    def refusal(self, *assignments, **options):
        with pytest.raises(VarlinkError) as caught:
            self.set(*assignments, **options)
        return caught.value

    def status(self):
        reply = self.bus.call("Status", device="DEV")
        return reply["health"], [condition["text"] for condition in reply["conditions"]]

    @property
    def writes(self):
        return self.plant.writes("DEV")


@pytest.fixture(
    params=["[hse-device DEV]", "[hse-device LD]\nh1_links = 1\n[hse-h1-device DEV]"],
    ids=["hse", "h1"],
)
def device(request):
    text = f"[hse-network plant]\noptions = timeout=60s&h1_timeout=60s\n{request.param}{BLOCKS}"
    with Plant(text) as plant, Bus(*plant.link_args()) as bus:
        yield Device(plant, bus)


def test_reading(device):
    shown = device.bus.json("show", "DEV")["device"]
    assert shown["identification"] == {
        "MANUFAC_ID": 0xFFFFF0,
        "DEV_TYPE": 1,
        "DEV_REV": 1,
        "SOFTWARE_REV": "1.4.2",
        "ITK_VER": 6,
    }
    kinds = "resource transducer AI AO DI DO PID AI function resource AI".split()
    assert [block["kind"] for block in shown["blocks"]] == kinds
    values = {v["name"]: v for v in device.bus.json("read", "DEV")["variables"]}
    assert [values["AI1.OUT"][key] for key in ("value", "unit", "status")] == [21.5, "bar", "good"]
    assert (values["2:AI1.OUT"]["value"], values["FT.7.OUT"]["value"]) == (3, 50)

    assert device.shown("ai1.mode_blk.permitted") == "Auto+Man+O/S"
    assert device.shown("AI1.HI_LIM") == "+inf"
    assert device.shown("AI1.8.2") == 21.5
    assert (device.shown("TB.DAMPING"), device.shown("TB.CURVE")) == (1.5, [-1, 0, 1])
    everything = device.bus.json("get", "DEV")["parameters"]
    assert {"RB.TEST_RW.VALUE_15", "PID1.DV_LO_ALM.VALUE", "CALC.ST_REV"} < {
        p["name"] for p in everything
    }
    assert not [p for p in everything if "refused" in p.get("status", "")]
    assert (device.status(), device.writes) == (("good", []), 0)


def test_setting(device):
    changes = device.set("AI1.MODE_BLK=man", "AI1.OUT=7.5", "AI1.OUT_SCALE.UNITS_INDEX=kPa")
    assert [
        (c["name"], c.get("old_text", c["old"]), c.get("new_text", c["new"])) for c in changes
    ] == [
        ("AI1.MODE_BLK.TARGET", "Auto", "Man"),
        ("AI1.OUT", 21.5, 7.5),
        ("AI1.OUT_SCALE.UNITS_INDEX", "bar", "kPa"),
    ]
    assert device.get("AI1.OUT")["AI1.OUT"]["status"] == "good, constant"
    assert (device.shown("AI1.ST_REV"), device.shown("2:AI1.ST_REV"), device.writes) == (1, 0, 3)
    assert "AI1.OUT = 7.5 (was 21.5)" in device.bus.log

    device.set("AI1.TAG_DESC=Kühler <1>", "TB.CURVE.2=-300", "AI1.BLOCK.BLOCK_TAG=PT-9")
    assert (device.shown("PT-9.TAG_DESC"), device.shown("TB.CURVE")) == (
        "Kühler <1>",
        [-1, -300, 1],
    )

    assert device.refusal("RB.RESTART=defaults").name == "ConfirmationRequired"
    device.set("RB.RESTART=defaults", confirm=True)
    assert (device.shown("AI1.TAG_DESC"), device.shown("AI1.MODE_BLK.ACTUAL")) == ("", "Auto")


def test_a_bad_value_stops_the_whole_call_before_any_write(device):
    for assignment, cause in {
        "AI1.OUT=1": "cannot be written in the mode Auto; set AI1.MODE_BLK.TARGET to Man or O/S",
        "AI1.MODE_BLK.TARGET=Cas": "does not permit the mode Cas, only Auto+Man+O/S",
        "AI1.MODE_BLK.TARGET=hand": "one of ROut, RCas, Cas, Auto, Man",
        "AI1.MODE_BLK.ACTUAL=Man": "read-only",
        "AI1.HI_LIMM=1": "did you mean HI_LIM",
        "AI9.OUT=1": "no block 'AI9'; it has RB, TB, AI1",
        "AI1.OUT_SCALE=1": "name one of its members: EU_100, EU_0",
        "AI1.OUT_SCALE.UNITS_INDEX=furlong": "nor a known unit",
        "AI1.ALERT_KEY=256": "255",
        "AI1.HI_LIM=1,5": "1,5",
        "AI1.TAG_DESC=€": "Latin-1",
        "TB.CURVE.4=1": "no member",
    }.items():
        assert cause in device.refusal("AI1.STRATEGY=1", assignment).message
    assert device.refusal("AI1.STRATEGY=1", read_only=True).name == "PermissionDenied"
    assert device.writes == 0


def test_the_devices_refusals_come_in_words(device):
    error = device.refusal("AI1.STRATEGY=1", "AO1.SP=101")
    assert error.name == "DeviceError"
    assert (
        "exceeds a limit (class 8, code 0, additional code 2); written before that: AI1.STRATEGY"
        in error.message
    )
    assert "wrong mode" in device.refusal("TB.DAMPING=2").message
    assert "to O/S first" in device.refusal("AI1.MODE_BLK=Man", "AI1.CHANNEL=2").message
    assert "WRITE_LOCK is set" in device.refusal("RB.WRITE_LOCK=locked", "AI1.STRATEGY=2").message


def test_objects_by_index(device):
    def fms(verb, *words, **options):
        return device.bus.ctl("fms", verb, "DEV", *words, **options)

    assert fms("read", "808").stdout == "8041ac0000\n"
    assert fms("read", "--vfd", 2, "--block", "AI1", "8.2").stdout == "40400000\n"
    assert bytes.fromhex(fms("read", "--vfd", "management", 271).stdout) == b"DEV".ljust(32)
    assert b"DAMPING" in bytes.fromhex(fms("od", "--block", "TB", 16).stdout)
    assert ["8.2", ".VALUE", "float", "4"] in [
        row.split()[:4] for row in fms("list", "AI1").stdout.splitlines()
    ]
    fms("write", "--block", "AI1", 3, "00 07")
    assert "type conflict" in fms("write", "--block", "AI1", 3, "07", status=1).stderr
    assert "no such object (class 6, code 7)" in fms("read", 9, status=1).stderr
    assert "no such member" in fms("read", "808.3", status=1).stderr
    assert "its last is 36" in fms("read", "--block", "AI1", 37, status=1).stderr
    fms("read", "8.x", status=2)
    assert (device.shown("AI1.STRATEGY"), device.writes) == (7, 1)
    assert device.bus.call(FF + "Identify", device="DEV")["vendor"] == "Fieldstack"


def test_health(device):
    for line, health, text in [
        ("AI1.HI_LIM 5", "good", "AI1: alarm: high"),
        ("RB.FD_MAINT_ACTIVE 4", "maintenance_required", "RB: conditions 0x00000004 are active"),
        ("FT.7.SIMULATE.TRANSDUCER_STATUS uncertain", "out_of_specification", "FT.7: uncertain"),
        ("DI1.MODE_BLK O/S", "function_check", "DI1: out of service"),
        ("TB.BLOCK_ERR input failure", "failure", "TB: input failure"),
    ]:
        device.plant.control(f"DEV set {line}")
        found, conditions = device.status()
        assert found == health and text in conditions
