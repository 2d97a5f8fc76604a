# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""The soak: `python3 -m soak [SECONDS [HUNDREDS_OF_DEVICES [SEED]]]`.

Daemons are killed in the first half. In the second they live on, so that a leak can show.
"""

from __future__ import annotations

import collections
import os
import random
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

import bench
import harness
from soak.ledger import Ledger
from soak.load import Load, audit
from soak.site import Site, descriptors

KILL_PERIOD_S = 5
SAMPLES = 120
GROWTH_MAX = 1.05
# Connections come and go with the clients, of which there are this many.
DESCRIPTORS_SLACK = 13
REASONS_SHOWN = 25

Samples = dict[str, list[tuple[float, int]]]


def kill_at_random(load: Load, seconds: float, chance: random.Random) -> collections.Counter[str]:
    kills: collections.Counter[str] = collections.Counter()
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(chance.expovariate(1 / KILL_PERIOD_S), left))
        name = chance.choice(list(load.site.daemons))
        load.kill(name)
        kills[name] += 1
    return kills


def take_samples(site: Site, seconds: float) -> Samples:
    samples: Samples = collections.defaultdict(list)
    for _ in range(SAMPLES):
        time.sleep(seconds / SAMPLES)
        for name, daemon in site.daemons.items():
            samples[name].append((bench.resident_mb(daemon.process.pid), descriptors(daemon)))
    return samples


def judge_growth(samples: Samples, ledger: Ledger) -> None:
    """The last quarter against the second. The first fills the caches."""
    quarter = SAMPLES // 4
    for name, series in samples.items():
        (early_mb, early_fds), (late_mb, late_fds) = (
            [statistics.median(column) for column in zip(*series[start:start + quarter])]
            for start in (quarter, 3 * quarter))
        line = (f"{name}: {early_mb:.1f} then {late_mb:.1f} MB ({late_mb / early_mb:.3f}), "
                f"{early_fds:.0f} then {late_fds:.0f} descriptors")
        print(line)
        if late_mb > GROWTH_MAX * early_mb or late_fds > early_fds + DESCRIPTORS_SLACK:
            ledger.fault(f"growth in {line}")


def print_tally(ledger: Ledger) -> None:
    """Of what has happened since the last call."""
    tally, reasons = ledger.take_tally()
    for client in sorted({key[0] for key in tally}):
        print(f"  {client}: " + ", ".join(
            f"{tally[client, kind, True]} {kind}s done and {tally[client, kind, False]} failed"
            for kind in ("read", "write")))
    kinds: collections.Counter[str] = collections.Counter()
    for reason, count in reasons.items():
        kinds[re.sub(r"\S*[@/.]\S*\d\S*|\b[A-Za-z][\w-]*\d\w*", "_", reason)] += count
    for reason, count in kinds.most_common(REASONS_SHOWN):
        print(f"{count:8} {reason!r}", flush=True)


def soak(folder: Path, seconds: int = 1200, hundreds: int = 10, seed: int = 1) -> int:
    os.environ.update(harness.isolated_environment(folder))
    with Site(hundreds, folder) as site:
        ledger = Ledger(site.plant, site.devices)
        print(f"{len(site.devices)} devices on {len(site.plant.links)} links, {seconds} s",
              flush=True)
        site.plant.control("noise share 1%")
        with Load(site, ledger, seed) as load:
            kills = kill_at_random(load, seconds / 2, random.Random(seed))
            print("Killed: " + ", ".join(f"{name} {kills[name]} times" for name in site.daemons),
                  flush=True)
            site.scan_whole()
            print_tally(ledger)
            samples = take_samples(site, seconds / 2)
        noise = site.plant.control("noise counters")
        print(f"Damaged: {noise['damaged']} of {noise['frames']} frames")
        print("Without kills:")
        print_tally(ledger)
        audit(site, ledger)
        judge_growth(samples, ledger)
        print(f"{len(ledger.faults)} faults", flush=True)
    return 1 if ledger.faults else 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="soak-") as temporary:
        sys.exit(soak(Path(temporary), *map(int, sys.argv[1:])))
