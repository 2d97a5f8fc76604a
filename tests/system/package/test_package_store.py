# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The store, and matching."""

import json
import re

import pytest

import fdix
from harness import Bus, VarlinkError, fieldctl, fieldctl_json
from plant import Plant

PLANT = """
[hart-loop loop]
options = paced=no
[hart-device PT-1]
[hart-device FT-2]
revision = 5
device_type = 0x83
device_revision = 4
"""
EDD = "MANUFACTURER 0xf9, DEVICE_TYPE 0xf980, DEVICE_REVISION 1, DD_REVISION 1\n"
EDD += "VARIABLE v { TYPE FLOAT; }\n"


def versions(pkgd):
    return [p["version"] for p in pkgd.call("io.fieldstack.Package.List")["packages"]]


def test_versions_stand_side_by_side(pkgd):
    for version in ("1.10.0", "01.09.00", "2.0.0"):
        assert pkgd.send("Add", fdix.make(version=version))["added"]
    assert versions(pkgd) == ["01.09.00", "1.10.0", "2.0.0"]
    assert "other content" in pkgd.send("Add", fdix.make(version="1.9.0"))["message"]
    assert "name one version" in pkgd.ctl("package", "remove", "gauge", status=1).stderr
    assert "did you mean Gauge" in pkgd.ctl("package", "remove", "Gauje", status=1).stderr
    pkgd.ctl("package", "remove", "Gauge", "1.9.0")
    assert "2.0.0" in pkgd.ctl("package", "show", "Gauge").stdout
    assert versions(pkgd) == ["1.10.0", "2.0.0"]
    pkgd.ctl("package", "remove", "--all", "Gauge")
    assert versions(pkgd) == []


def test_a_package_altered_in_the_store_is_not_used_until_mended(tmp_path):
    good = fdix.write(tmp_path / "good.fdix", fdix.make(edd=EDD))
    fieldctl("package", "add", good)
    (stored,) = (tmp_path / "state").rglob("*.fdix")
    fdix.write(stored, fdix.make(edd=EDD + " "))
    assert "altered in the store" in fieldctl("offline", "create", "s", "Gauge", status=1).stderr
    assert "already installed" in fieldctl("package", "add", good).stdout
    fieldctl("offline", "create", "s", "Gauge")


def test_a_later_format_is_refused(pkgd, tmp_path):
    pkgd.send("Add", fdix.make())
    (record,) = (tmp_path / "state").rglob("*.json")
    record.write_text(json.dumps({**json.loads(record.read_text()), "format": 2}))
    with pytest.raises(VarlinkError, match="a later release"):
        versions(pkgd)


def test_matching(pkgd):
    h1 = {"profile": "foundation_h1", "manufacturer": "0x1151", "model": "0x3051"}
    for package in (
        fdix.make("Old", version="1.9.0"),
        fdix.make("New", version="1.10.0", manufacturer="0xF9", revisions=["01.*.*", "3.0.0"]),
        fdix.make("Any", model="0xf981", revisions=["*.*.*"]),
        fdix.make("Hart5", model="0x0083"),
        fdix.make("Rev2", version="9.0.0", revisions=["2.0.0"], **h1),
        fdix.make("Rev3", revisions=["3.0.0"], **h1),
    ):
        assert pkgd.send("Add", package)["added"]
    cases = [
        ("hart", 0xF9, 0xF980, 1, None, "New"),
        ("hart", 0xF9, 0xF980, 3, None, "New"),
        ("hart", 0xF9, 0xF980, 2, 1, None),
        ("hart", 0xF8, 0xF980, 1, None, None),
        ("hart", 0xF9, 0xF981, 200, None, "Any"),
        ("hart", 0xF9, 0xF983, 1, None, "Hart5"),
        ("h1", 0x1151, 0x3051, 2, None, "Rev2"),
        ("h1", 0x1151, 0x3051, 5, 2, "Rev3"),
        ("h1", 0x1151, 0x3051, 5, 4, None),
        ("h1", 0x1151, 0x3051, 5, 0, None),
        ("h1", 0x1151, 0x3051, 1, 1, None),
        ("hse", 0x1151, 0x3051, 2, None, None),
        ("h1", None, None, None, None, None),
    ]
    keys = "protocol manufacturer_id device_type device_revision compatibility_revision".split()
    devices = [dict(zip(keys, case)) for case in cases]
    found = pkgd.call("io.fieldstack.Package.MatchAll", devices=devices)["packages"]
    assert [choice and choice["name"] for choice in found] == [case[-1] for case in cases]


def test_scan_and_match_explain(tmp_path):
    files = [
        fdix.write(tmp_path / "old.fdix", fdix.make("Old")),
        fdix.write(tmp_path / "new.fdix", fdix.make("New", version="2.0.0")),
        fdix.write(tmp_path / "flow.fdix", fdix.make("Flow", model="0xf983")),
    ]
    fieldctl("package", "add", *files)
    with Plant(PLANT) as plant, Bus(*plant.link_args()) as bus:
        first, second = bus.json("scan", "--range", "0-1")["devices"]
        assert (first["package"]["name"], second["package"]) == ("New", None)
        explained = bus.ctl("package", "match", "PT-1").stdout
        assert "New 2.0.0 is the newest" in explained and "another is newer" in explained
        missed = bus.ctl("package", "match", "FT-2", status=1).stdout
        assert "device type 0xf983, device revision 4" in missed
        assert "is for device revision 1.*.*" in missed
        given = bus.json("--package", files[0], "package", "match", "PT-1")["package"]
        assert (given["name"], given["file"]) == ("Old", str(files[0]))
        # The package's EDD is encoded, so the standard commands serve.
        assert bus.json("get", "PT-1", "upper_range")["parameters"][0]["value"] == 10
    assert len(fieldctl_json("package", "list")["packages"]) == 3


def test_a_private_daemon_reads_what_the_service_keeps(start_pkgd, tmp_path, monkeypatch):
    with start_pkgd(env={"FIELDSTACK_STATE": str(tmp_path / "service")}) as service:
        monkeypatch.setenv("FIELDSTACK_PACKAGES", str(service.socket))
        fieldctl("package", "add", fdix.build_demo("temperature", tmp_path))
        fieldctl("offline", "create", "spare", "DemoTemperature")
        fieldctl("offline", "set", "spare", "damping=7")
        gauge = fdix.write(tmp_path / "gauge.fdix", fdix.make())
        with Plant(PLANT + "[hart-device TT-3]\nrevision = 6\ndevice_type = 0x82\n") as plant:
            link = plant.link_args()

            assert "DemoTemperature" in fieldctl(*link, "scan", "--range", "2").stdout
            assert "spare" in fieldctl(*link, "offline", "list").stdout
            diff = fieldctl(*link, "offline", "diff", "spare", "@2", status=1).stdout
            assert re.search(r"damping +7 s +1 s", diff)
            for change in (
                "offline set spare damping=2",
                "offline remove spare",
                "package remove DemoTemperature",
            ):
                refusal = fieldctl(*link, *change.split(), status=1).stderr
                assert "is the service's; change it without --link" in refusal
            assert "in your own store" in fieldctl(*link, "package", "add", gauge).stderr
            assert len(fieldctl_json(*link, "package", "list")["packages"]) == 2
            assert len(versions(service)) == 1

            service.kill()
            result = fieldctl(*link, "package", "match", "@0")
            assert "Gauge" in result.stdout and "without the service's packages" in result.stderr
