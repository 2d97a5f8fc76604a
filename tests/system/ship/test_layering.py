# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Programs use libraries, libraries use lower ones, and only the edges touch the outside."""

import graphlib
import re

import pytest
from harness import BIN, ROOT, run

USR = ROOT / "usr"
LIBRARIES = {folder.name: folder for folder in (USR / "lib").iterdir()}
PROGRAMS = {main.parent.name: main.parent for main in USR.glob("*/main.c")}
PARTS = LIBRARIES | PROGRAMS

ENDS = r"_?exit|errx?"
PRINTS = r"std(out|err)|v?printf|puts|putchar|perror|warnx?|syslog|fs_log\w*"
OUTSIDE = (
    r"f?open(at)?|read|write|ioctl|socket|(send|recv)(to|from|msg)?|poll|clock_gettime|time"
    r"|(ev|nl|genl)_\w+|fs_(task_\w+|wait\w*|\w+time_us|monotonic_us|read_\w+|replace_file)"
)
# A daemon's log and --help; and the last words before abort().
MAY_PRINT = "daemon/daemon daemon/log daemon/options ipc/server ipc/stack util/alloc".split()
CODECS = {"fdidoc", "fdt", "ff", "h1", "hart", "hse", "units"}


def declared(part):
    lines = "".join(module.read_text() for module in PARTS[part].rglob("module.mk"))
    return set(" ".join(re.findall(rf"^{part}_USES \+= (.*)", lines, re.M)).split()) & set(PARTS)


def reachable(part):
    return {part}.union(*map(reachable, declared(part)))


def calls(library, pattern):
    """What the library's objects take from elsewhere, as (LIBRARY/OBJECT, SYMBOL)."""
    listing = run("nm", "-A", "-u", BIN.parent / f"lib/lib{library}.a").stdout
    found = re.findall(r"(\w+)\.o: +U (?:__)?(\w+?)(?:64)?(?:_chk|_2)?$", listing, re.M)
    assert found
    return [(f"{library}/{file}", name) for file, name in found if re.fullmatch(pattern, name)]


def test_libraries_stand_in_layers_below_the_programs():
    uses = {part: declared(part) for part in PARTS}
    graphlib.TopologicalSorter(uses).prepare()
    assert set().union(*uses.values()) <= set(LIBRARIES)


@pytest.mark.parametrize("part", sorted(PARTS))
def test_a_part_includes_only_what_it_declares(part):
    forbidden = set(PARTS) - reachable(part)
    assert not [
        f"{file.relative_to(ROOT)}: {other}"
        for file in PARTS[part].rglob("*.[ch]")
        for other in re.findall(r'^#include "(?:lib/)?([^/"]+)/', file.read_text(), re.M)
        if other in forbidden or other == ".."
    ]


@pytest.mark.parametrize("library", sorted(LIBRARIES))
def test_a_library_neither_prints_nor_exits(library):
    assert not calls(library, ENDS)
    assert not [call for call in calls(library, PRINTS) if call[0] not in MAY_PRINT]


@pytest.mark.parametrize("library", sorted(CODECS))
def test_protocol_code_has_no_io_and_no_clock(library):
    assert not calls(library, OUTSIDE)
