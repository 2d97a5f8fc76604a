# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What "make install" leaves, from a source archive without git and with the source removed."""

import os
import re
import shutil
import subprocess

import pytest
from harness import ROOT, Bus, run
from plant import Plant

PLANT = "[hart-loop a]\n[hart-device PT-101]\npv = 4.25 bar\n"
SERVICES = ["fieldbusd", "fdi-pkgd", "fdi-commd", "hartipd", "fieldlink-attach@"]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    work = tmp_path_factory.mktemp("install")
    run("make", "-C", ROOT, "dist", f"TARBALL={work}/source.tar.gz")
    run("tar", "-C", work, "-xzf", work / "source.tar.gz")
    (source,) = work.glob("fieldstack-*")
    # Objects of the build at hand spare compiling everything again; tar keeps the sources' times.
    for part in "obj", "gen", "deps/open62541":
        if (ROOT / "build" / part).exists():
            shutil.copytree(ROOT / "build" / part, source / "build" / part, symlinks=True)
    run("make", "-C", source, "-j2", timeout=500)
    run("make", "-C", source, "-j2", "install", f"PREFIX={work}/prefix", timeout=500)
    shutil.rmtree(source)
    return work / "prefix"


def test_the_programs_scan_from_any_folder(prefix):
    script = 'fieldctl --link "$FIELDSIM_LINKS" scan --range 0-2'
    plant = prefix / "share/fieldstack/demo.plant"
    env = {"PATH": f"{prefix}/bin:/usr/bin:/bin"}
    result = run(prefix / "bin/fieldsim", plant, "--", "sh", "-c", script, env=env, cwd="/")
    assert "PT-101" in result.stdout


def test_nothing_refers_to_the_source_or_the_build(prefix):
    programs = sorted((prefix / "bin").iterdir())
    assert {*SERVICES[:4], "fieldctl", "fieldsim"} == {program.name for program in programs}
    for program in programs:
        assert str(ROOT) not in run("ldd", program).stdout
        assert run(program, "--version").stdout.startswith(f"{program.name} ")


@pytest.mark.parametrize("compiler", [["cc", "-std=c99", "-pedantic"], ["c++", "-x", "c++"]])
def test_the_example_builds_with_pkg_config_and_reads(prefix, tmp_path, compiler):
    env = {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}
    flags = run("pkg-config", "--cflags", "--libs", "fieldstack", env=env).stdout.split()
    example = prefix / "share/doc/fieldstack/examples/read.c"
    run(*compiler, "-Wall", "-Werror", example, *flags, "-o", tmp_path / "read")
    assert "[libfieldstack.so.1]" in run("readelf", "-d", tmp_path / "read").stdout
    with Plant(PLANT) as plant, Bus(*plant.link_args()) as bus:
        env["FIELDSTACK_BUS"] = str(bus.socket)
        assert "pv = 4.25 bar" in run(tmp_path / "read", "PT-101", env=env).stdout


def test_the_library_exports_its_header_and_nothing_else(prefix):
    symbols = run("nm", "-D", "--defined-only", prefix / "lib/libfieldstack.so").stdout
    header = (prefix / "include/fieldstack/fieldstack.h").read_text()
    exported = set(re.findall(r" T (\w+)@@FIELDSTACK_\d", symbols))
    assert exported == set(re.findall(r"^\w.*?\b(fieldstack_\w+)\(", header, re.M))
    assert len(exported) == symbols.count(" T ")


@pytest.mark.parametrize("service", SERVICES)
def test_each_service_is_sound_and_confined(prefix, service):
    units = prefix / "lib/systemd/system"
    unit = units / f"{service}.service"
    assert not run("systemd-analyze", "verify", "--man=no", unit).stderr
    report = run("systemd-analyze", "security", "--offline=yes", unit).stdout
    assert float(re.search(r"exposure level for \S+ (\d+\.\d)", report)[1]) <= 2.0, report
    user = re.search("^User=(.*)", unit.read_text(), re.M)[1]
    assert f"\nu {user} " in (prefix / "lib/sysusers.d/fieldstack.conf").read_text()


def test_the_units_keep_what_a_plant_depends_on(prefix):
    def values(unit, key):
        text = (prefix / "lib/systemd/system" / unit).read_text()
        return " ".join(re.findall(f"^{key}=(.*)", text, re.M)).split()

    for service in SERVICES[:4]:
        assert values(f"{service}.socket", "FlushPending") == ["yes"]
    assert "network.target" in values("fieldbusd.service", "After")
    assert "fieldbusd.service" in values("fieldlink-attach@.service", "Before")
    for service in "fieldbusd", "fieldlink-attach@":
        assert values(f"{service}.service", "ProcSubset") == ["all"]


def test_sysusers_and_tmpfiles_make_what_the_services_need(prefix, tmp_path):
    (tmp_path / "etc").mkdir()
    run("systemd-sysusers", f"--root={tmp_path}", prefix / "lib/sysusers.d/fieldstack.conf")
    groups = (tmp_path / "etc/group").read_text()
    assert re.search(r"^fieldstack-write:x:\d+:fdi-commd,fdi-pkgd,hartipd$", groups, re.M)
    folders = (prefix / "lib/tmpfiles.d/fieldstack.conf").read_text()
    for unit in (prefix / "lib/systemd/system").glob("*.service"):
        for folder in re.findall("^LoadCredential=keys:(.*)", unit.read_text(), re.M):
            assert f"d {folder} 0700 root" in folders


@pytest.mark.parametrize(
    "line, expected",
    [
        ("sc", {"scan"}),
        ("--json decode ", {"hart", "h1"}),
        ("--link a = /dev/x scan --r", {"--range"}),
        ("read P", {"PT-101", "PT-301"}),
    ],
)
def test_bash_completes(prefix, line, expected):
    script = """. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                _fieldctl "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}" """
    completion = prefix / "share/bash-completion/completions/fieldctl"
    with Plant(PLANT + "[hse-device PT-301]") as plant, Bus(*plant.link_args()) as bus:
        bus.call("Scan", last=0)
        words = subprocess.check_output(
            ["bash", "-c", script, completion, prefix / "bin/fieldctl", *line.split(" ")],
            env={**os.environ, "FIELDSTACK_BUS": str(bus.socket)},
            text=True,
        )
    assert expected <= set(words.split()) and not {"watch", "PID1"} & set(words.split())
