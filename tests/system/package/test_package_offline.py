# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Offline sets and unit conversion."""

import json

import pytest

import fdix
from harness import Bus, VarlinkError, fieldctl
from plant import Plant

PLANT = """
[hart-loop loop]
options = paced=no
[hart-device TT-1]
revision = 6
device_type = 0x82
pv = 86 degC
range = 0 150
limits = -200 850
damping = 2
[hart-device FT-2]
revision = 5
device_type = 0x83
pv = 12 m3/h
range = 0 30
limits = 0 120
[hse-network net]
[hse-device FT-3]
device_type = 0x0010
parameter = RB.SOFTWARE_REV text(32) ro 1.4.2
parameter = RB.HARDWARE_REV text(32) ro B
parameter = RB.COMPATIBILITY_REV u8 ro 1
set = AI1.OUT_SCALE.UNITS_INDEX degC
set = AI1.HI_LIM 90
[h1-segment seg]
[h1-device PT-4]
address = 0x14
"""

EDD = """MANUFACTURER 0xf9, DEVICE_TYPE 0xf980, DEVICE_REVISION 1, DD_REVISION 1
VARIABLE unit { CLASS DEVICE;
    TYPE ENUMERATED { DEFAULT_VALUE 7; {7, "bar"}, {12, "kPa"}, {57, "%"} } ACTIONS }
VARIABLE former { CLASS LOCAL; TYPE UNSIGNED_INTEGER; }
VARIABLE upper { CLASS DEVICE; TYPE FLOAT { DEFAULT_VALUE 2.5; } }
VARIABLE lower { CLASS DEVICE; TYPE FLOAT { DEFAULT_VALUE 0.0; } }
UNIT pressure { unit : upper, lower }
METHOD before { DEFINITION { former = unit; } }
METHOD after { DEFINITION { if (former == 7 && unit == 12) upper = upper * FACTOR; } }
VARIABLE t_unit { CLASS DEVICE; TYPE ENUMERATED { DEFAULT_VALUE 32; {32, "degC"}, {33, "degF"} } }
VARIABLE limit { CLASS DEVICE; TYPE FLOAT { DEFAULT_VALUE 100.0; } }
VARIABLE span { CLASS DEVICE; TYPE FLOAT { DEFAULT_VALUE 100.0; } }
VARIABLE trip { CLASS DEVICE; TYPE INTEGER(1) { DEFAULT_VALUE 21; MIN_VALUE -100; } }
UNIT temperature { t_unit : limit, span, trip }
"""
OWN_LOGIC = "PRE_EDIT_ACTIONS { before } POST_EDIT_ACTIONS { after }"
FEATURE = "<UnitConversion/>"


def call(pkgd, method, **parameters):
    return pkgd.call(f"io.fieldstack.Offline.{method}", **{"name": "s", **parameters})


def edit(pkgd, **values):
    return call(pkgd, "Set", values=[{"name": k, "value": v} for k, v in values.items()])


def values(pkgd, *names):
    return [p["value"] for p in call(pkgd, "Get", names=list(names))["parameters"]]


def create(pkgd, features="", actions="", factor="100"):
    edd = EDD.replace("ACTIONS", actions).replace("FACTOR", factor)
    pkgd.send("Add", fdix.make(edd=edd, features=features))
    call(pkgd, "Create", package="Gauge")


@pytest.mark.parametrize(
    "features, actions", [(FEATURE, OWN_LOGIC), ("", ""), (None, ""), (None, OWN_LOGIC)]
)
def test_a_range_is_converted_exactly_once(pkgd, features, actions):
    create(pkgd, features, actions)
    changes = edit(pkgd, unit="kPa")["changes"]
    assert [(c["old"], c["new"]) for c in changes if c["name"] == "upper"] == [(2.5, 250)]
    edit(pkgd, unit="kPa")
    assert values(pkgd, "lower", "upper") == [0, 250]


def test_with_the_feature_the_host_keeps_out(pkgd):
    create(pkgd, FEATURE, OWN_LOGIC, factor="3")
    edit(pkgd, unit="kPa", t_unit="degF")
    assert values(pkgd, "upper", "limit") == [7.5, 100]


def test_temperatures_and_their_differences(pkgd):
    create(pkgd)
    notes = edit(pkgd, t_unit="degF")["notes"]
    assert values(pkgd, "limit", "span", "trip") == [212, 180, 70]
    assert notes == [
        "span was converted as a temperature difference",
        "trip holds whole numbers, so 69.8 was rounded",
    ]


def test_units_that_do_not_convert(pkgd):
    create(pkgd)
    result = pkgd.ctl("offline", "set", "s", "unit=%")
    assert "bar does not convert to %; left as they were: upper, lower" in result.stderr
    assert values(pkgd, "unit", "upper") == [57, 2.5]


def test_a_vendors_own_unit_numbers(pkgd):
    """In HART's table, 7 and 12 are bar and kPa."""
    edd = EDD.replace("ACTIONS", "").replace("FACTOR", "1")
    pkgd.send("Add", fdix.make(edd=edd.replace('"bar"', '"m"').replace('"kPa"', '"mm"')))
    call(pkgd, "Create", package="Gauge")
    edit(pkgd, unit="mm")
    assert values(pkgd, "upper") == [2500]


def test_a_set_that_was_edited_by_hand(pkgd, tmp_path):
    create(pkgd)
    path = tmp_path / "state/packages/offline/s.json"
    record = json.loads(path.read_text())
    record["values"] = {"UNIT": "kPa", "Upper": 7, "lower": None}
    path.write_text(json.dumps(record), encoding="utf-16")
    assert values(pkgd, "unit", "upper", "lower") == [12, 7, None]
    record["values"]["upper"] = 8
    path.write_text(json.dumps(record))
    with pytest.raises(VarlinkError, match="upper is given twice"):
        values(pkgd, "upper")


def test_a_value_that_a_file_cannot_hold_is_left_out(start_pkgd, tmp_path):
    """Read as one number, -1.0 and the next four bytes are more than JSON has an integer for."""
    (tmp_path / "odd.ddl").write_text(
        EDD.splitlines()[0]
        + """
VARIABLE head { TYPE OCTET(5); } VARIABLE odd { TYPE UNSIGNED_INTEGER(8); }
COMMAND r { NUMBER 15; OPERATION READ; TRANSACTION { REQUEST { } REPLY { head, odd } } }
COMMAND w { NUMBER 130; OPERATION WRITE; TRANSACTION { REQUEST { odd } REPLY { } } }"""
    )
    description = "[hart-loop loop]\noptions = paced=no\n[hart-device PT-1]\n"
    with (
        Plant(description + "limits = -10 10\nrange = 5 -1\n") as plant,
        Bus(*plant.link_args()) as bus,
        start_pkgd("--bus", bus.socket, "--package", tmp_path / "odd.ddl") as pkgd,
    ):
        assert "odd is left out" in call(pkgd, "Create", device="PT-1")["notes"][0]
        assert values(pkgd, "odd") == [None]


def test_a_value_given_with_a_unit_is_in_that_unit(pkgd):
    create(pkgd)
    edit(pkgd, lower=50, unit="kPa")
    assert values(pkgd, "lower", "upper") == [50, 250]


def test_an_edit_is_all_or_nothing(pkgd):
    create(pkgd)
    edit(pkgd, trip=100)
    for wrong, cause in (
        ({"uper": 1}, "did you mean upper"),
        ({"trip": -101}, "-100"),
        ({"t_unit": "degF"}, "trip cannot be converted"),
    ):
        with pytest.raises(VarlinkError, match=cause):
            edit(pkgd, unit="kPa", **wrong)
    assert values(pkgd, "unit", "upper", "limit") == [7, 2.5, 100]


def test_sets_by_name(pkgd, tmp_path):
    create(pkgd)
    call(pkgd, "Create", name="../PT/1", package="Gauge")
    assert len(list((tmp_path / "state/packages/offline").glob("*.json"))) == 2
    assert "../PT/1" in pkgd.ctl("offline", "list").stdout
    assert "--replace" in pkgd.ctl("offline", "create", "s", "Gauge", status=1).stderr
    pkgd.ctl("offline", "remove", "../PT/1")
    assert "no offline set" in pkgd.ctl("offline", "show", "../PT/1", status=1).stderr
    pkgd.ctl("package", "remove", "Gauge")
    assert "needs the package of Gauge" in pkgd.ctl("offline", "show", "s", status=1).stderr


def test_a_bare_source_file(tmp_path):
    (tmp_path / "gauge.ddl").write_text(EDD.replace("ACTIONS", "").replace("FACTOR", "1"))
    offline = ["--package", tmp_path / "gauge.ddl", "offline"]
    fieldctl(*offline, "create", "s")
    assert "250" in fieldctl(*offline, "set", "s", "unit=kPa").stdout


@pytest.fixture(scope="module")
def demos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demos")
    return [fdix.build_demo(name, folder) for name in ("temperature", "flow", "h1", "hse")]


@pytest.fixture
def plant():
    with Plant(PLANT) as running:
        yield running


@pytest.fixture
def site(start_pkgd, demos, plant, monkeypatch):
    with Bus(*plant.link_args()) as bus, start_pkgd("--bus", bus.socket) as pkgd:
        monkeypatch.setenv("FIELDSTACK_BUS", str(bus.socket))
        for path in demos:
            pkgd.send("Add", path)
        yield pkgd


def online(site, device, *names):
    reply = site.call("io.fieldstack.Device.Get", device=device, names=list(names))
    return [p["value"] for p in reply["parameters"]]


def test_upload_edit_compare_download(site, plant):
    site.ctl("offline", "create", "s", "--from", "loop@0")
    assert "matches" in site.ctl("offline", "diff", "s", "loop@0").stdout
    site.ctl("offline", "set", "s", "upper_range=400", "unit=degF", "descriptor=JACKET")
    assert values(site, "lower_range", "upper_limit") == [32, 1562]
    assert "400 °F" in site.ctl("offline", "diff", "s", "loop@0", status=1).stdout

    download = ["offline", "download", "s", "loop@0"]
    assert "upper_range" in site.ctl(*download, "--dry-run").stdout
    assert "--yes" in site.ctl(*download, status=1).stderr
    assert "another unit" in site.ctl(*download, "-y", "--skip", "unit", status=1).stderr
    assert "is a DemoFlow" in site.ctl("offline", "diff", "s", "loop@1", status=1).stderr
    assert plant.writes("TT-1") == 0

    assert "matches" in site.ctl(*download, "--yes").stdout
    assert [c for c in plant.commands("TT-1") if c in (34, 35, 44)] == [44, 35]
    assert online(site, "loop@0", "lower_range", "upper_range", "descriptor") == [32, 400, "JACKET"]


def test_the_same_number_in_another_unit_is_written(site):
    call(site, "Create", device="loop@1")
    edit(site, unit="l/min")
    assert values(site, "upper_range") == [500]
    edit(site, upper_range=30)
    assert call(site, "Download", device="loop@1", confirm=True)["differences"] == []
    assert online(site, "loop@1", "unit", "upper_range") == [17, 30]


def test_a_download_that_stops_says_what_was_written(site, plant):
    call(site, "Create", package="DemoTemperature")
    edit(site, unit="K")
    plant.control("TT-1 fault response command=35 code=16")
    result = site.ctl("--json", "offline", "download", "-y", "s", "loop@0", status=1)
    report = json.loads(result.stdout)
    assert [change["name"] for change in report["changes"]] == ["unit"]
    assert sorted(report["pending"]) == ["damping", "lower_range", "upper_range"]
    assert plant.writes("TT-1") == 1


def test_a_reader_cannot_download(site, plant):
    call(site, "Create", package="DemoTemperature")
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        call(site, "Download", device="loop@0", confirm=True, read_only=True)
    assert plant.writes("TT-1") == 0


def test_blocks_from_a_device(site):
    assert call(site, "Create", device="FT-3")["notes"] == []
    edit(site, **{"AI1.OUT_SCALE.UNITS_INDEX": "°F"})
    assert values(site, "AI1.OUT_SCALE.EU_100", "AI1.HI_LIM") == [212, 194]
    site.ctl("set", "-y", "FT-3", "AI1.MODE_BLK.TARGET=OOS")
    assert call(site, "Download", device="FT-3", confirm=True)["differences"] == []
    assert online(site, "FT-3", "AI1.OUT_SCALE.EU_0", "AI1.HI_LIM") == [32, 194]


def test_default_blocks_find_their_like(site):
    call(site, "Create", package="DemoH1")
    edit(site, **{"AI.PV_FTIME": 3})
    changes = call(site, "Download", device="seg@20", confirm=True)["changes"]
    assert [(c["name"], c["new"]) for c in changes] == [("AI1.PV_FTIME", 3)]


def test_online_the_device_converts_and_unit_is_for_display(site, plant):
    def shown(*args):
        reply = json.loads(site.ctl("--json", *args).stdout)
        return [(p["value"], p["unit"]) for p in reply.get("parameters") or reply["variables"]]

    get = ["get", "loop@0", "upper_range", "damping"]
    assert shown(*get, "--unit", "degF") == [(302, "°F"), (2, "s")]
    assert (200, "l/min") in shown("read", "loop@1", "--unit", "l/min")
    assert "no value converts to kPa" in site.ctl(*get, "--unit", "kpa").stderr
    assert "no known unit" in site.ctl(*get, "--unit", "furlong", status=2).stderr
    assert plant.writes("TT-1") == 0
    site.ctl("set", "-y", "loop@1", "unit=l/min")
    assert shown("get", "loop@1", "upper_range") == [(500, "l/min")]
    assert 35 not in plant.commands("FT-2")
