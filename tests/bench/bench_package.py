# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The cost of verifying a package, of checking crafted ones, and of matching in a large store."""

from __future__ import annotations

import ctypes
import os
import random
import shlex
import statistics
import tempfile
import time
from pathlib import Path

import bench
import crafted
import fdix
import harness

IN_OPEN = 0x20
DEVICE = {"protocol": "hart", "manufacturer_id": 0xF9, "device_type": 0x1007, "device_revision": 1}


def large_package(folder: Path) -> Path:
    """20 MB on disk: a manual that does not compress, and tables that do."""
    source = folder / "large"
    source.mkdir()
    generator = random.Random(1)
    (source / "manual.pdf").write_bytes(generator.randbytes(16_000_000))
    (source / "tables.txt").write_text(generator.randbytes(3_500_000).hex())
    ini = (fdix.SOURCES / "temperature/package.ini").read_text()
    ini = ini.replace("= edd/", f"= {fdix.SOURCES}/temperature/edd/")
    ini = ini.replace("= ../", f"= {fdix.SOURCES}/")
    ini = ini.replace("[interface]", "document = manual.pdf\ndocument = tables.txt\n[interface]")
    (source / "package.ini").write_text(ini)
    pem = fdix.certificate(folder, "vendor", key="rsa:3072")
    build = ["package", "build", "large", "--key", "vendor.key", "--certificate", str(pem)]
    harness.fieldctl(*build, cwd=folder)
    return folder / "large.fdix"


def verifying(report: bench.Report, folder: Path) -> None:
    path = large_package(folder)
    verify = ["package", "verify", "--strict", "--trust", str(folder / "vendor.pem"), str(path)]
    ours = bench.median_time(lambda: harness.fieldctl(*verify))
    pipe = f"unzip -p {shlex.quote(str(path))} | sha256sum"
    theirs = bench.median_time(lambda: harness.run("sh", "-c", pipe))
    report.figure(
        "package verify / unzip -p | sha256sum",
        ours / theirs,
        "x",
        at_most=2,
        detail=f"{path.stat().st_size / 1e6:.1f} MB: {ours * 1e3:.0f} and {theirs * 1e3:.0f} ms",
    )


def fill(state: Path, count: int) -> None:
    file = state.with_suffix(".fdix")
    with harness.Service("fdi-pkgd", env={"FIELDSTACK_STATE": str(state)}) as service:
        with service.connect() as connection:
            for number in range(count):
                fdix.write(file, fdix.make(f"Type{number}", model=hex(0x1000 + number)))
                assert fdix.send(connection, "Add", file)["parameters"]["added"]


def match_time(connection: harness.Varlink) -> float:
    def match() -> None:
        found = connection.call("io.fieldstack.Package.MatchAll", devices=[DEVICE] * 50)
        assert found["packages"][0]["name"] == "Type7"

    return bench.median_time(match, 9) / 50


def opened_at_start(state: Path) -> int:
    libc = ctypes.CDLL(None)
    with open(libc.inotify_init1(os.O_NONBLOCK), "rb", buffering=0) as events:
        assert libc.inotify_add_watch(events.fileno(), bytes(state / "packages/store"), IN_OPEN) > 0
        with harness.Service("fdi-pkgd", env={"FIELDSTACK_STATE": str(state)}) as service:
            seen = events.read(1 << 20) or b""
            # This shows that the watch would have noticed.
            service.call("io.fieldstack.Package.Show", package="Type7")
            assert b".fdix" in events.read(1 << 20)
    return seen.count(b".fdix") + seen.count(b".json")


def matching(report: bench.Report, folder: Path) -> None:
    small, large = folder / "small", folder / "large-store"
    fill(small, 50)
    fill(large, 5000)
    with (
        harness.Service("fdi-pkgd", env={"FIELDSTACK_STATE": str(small)}) as few,
        harness.Service("fdi-pkgd", env={"FIELDSTACK_STATE": str(large)}) as many,
        few.connect() as to_few,
        many.connect() as to_many,
    ):
        rounds = [(match_time(to_few), match_time(to_many)) for _ in range(9)]
    first, second = (statistics.median(times) for times in zip(*rounds))
    report.figure(
        "a match among 5,000 packages / among 50",
        second / first,
        "x",
        at_most=2,
        detail=f"{second * 1e6:.0f} and {first * 1e6:.0f} us",
    )
    report.figure("files of the store opened at start-up", opened_at_start(large), at_most=0)


def check_time(path: Path, service: harness.Service, connection: harness.Varlink) -> float:
    """Processor time of all threads, as a worker does the checking."""
    clock = ctypes.c_int()
    assert not ctypes.CDLL(None).clock_getcpuclockid(service.process.pid, ctypes.byref(clock))
    start = time.clock_gettime(clock.value)
    for _ in range(3):
        assert "violations" in fdix.send(connection, "Check", path)["parameters"]
    return (time.clock_gettime(clock.value) - start) / 3


def growing(report: bench.Report, folder: Path) -> None:
    """Linear work gives 4, and quadratic work 16."""
    with harness.Service("fdi-pkgd") as service, service.connect() as connection:
        for make, count in crafted.GROWING:
            small, large = (
                check_time(fdix.write(folder / "p.fdix", make(n)), service, connection)
                for n in (count, 4 * count)
            )
            report.figure(
                f"package check, {make.__name__.replace('_', ' ')}: 4n / n",
                large / small,
                "x",
                at_most=8,
                detail=f"{large * 1e3:.0f} and {small * 1e3:.0f} ms",
            )


def run(report: bench.Report) -> None:
    # In memory, since filling the store on a disk would wait for 50,000 syncs.
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        verifying(report, Path(folder))
        growing(report, Path(folder))
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        matching(report, Path(folder))
