# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""H1 segments on the virtual card, in a machine whose time is counted."""

import json
from typing import Any

from vm.loop import Loops
from vm.machine import BUILD

DEVICES = 32
HOGS = 3
HELPERS = BUILD / "bench/h1"

# Counted time races between two commands, so a whole scenario is one script.
FUNCTIONS = """
    PATH=/run/bin:$PATH
    await() {
        for try in $(seq 600); do "$@" >/dev/null 2>&1 && return; sleep 0.2; done
        echo "waited in vain for: $*" | cat - log >&2
        false
    }
    start_bus() {
        fieldbusd --socket bus --link '/dev/h1-0?settings=segment.conf' 2>>log &
        bus=$!
        await fieldctl links
    }
    logged() { await grep "$*" log; }
"""

FAST_LINK = """
    [link]
    slot_time = 4
    max_response_delay = 3
    min_inter_pdu_delay = 4
    preamble_extension = 0
    first_unpolled_node = 0x34
    unpolled_nodes = 0xc4
"""

GREEDY_PLANT = f"""
    [h1-segment seg]
    card = virtual

    [h1-device PT-{{n}}]
    count = {DEVICES}
    blocks = AI1
    cycle = 1h
    fills_tokens = yes
"""


def run_script(loops: Loops, settings: str, script: str, hogs: int = 0) -> list[Any]:
    """Starts fieldbusd with these settings, and gives the JSON values that the script prints."""
    whole = f"{FUNCTIONS}\nstart_bus\n{script}\nkill $bus\nwait $bus\n"
    files = [loops.vm.write("segment.conf", settings), loops.vm.write("script", whole)]
    loops.run(f"cp {files[0]} {files[1]} {HELPERS}/* .")
    text = loops.run_loaded("sh -e script", ("cpu",) * hogs).stdout
    values = []
    while text := text.lstrip():
        value, end = json.JSONDecoder().raw_decode(text)
        values.append(value)
        text = text[end:]
    return values


def schedule_of(publishers: int) -> tuple[str, int]:
    """Bursts of four exchanges, and pauses that cut tokens short. Also gives the period in ms."""
    burst_ms, period_ms = 93, 93 * max(publishers // 4, 1) + 50
    lines = [
        f"compel = {'next' if n % 4 else f'{n // 4 * burst_ms}ms'} {0x14 + n} 0x20"
        for n in range(publishers)
    ]
    return "\n".join([FAST_LINK, "[schedule]", f"macrocycle = {period_ms}ms", *lines]), period_ms


def measure_schedule(loops: Loops, publishers: int, macrocycles: int) -> dict[str, Any]:
    """All devices use their tokens to the last octet, and fieldbusd is killed twice meanwhile."""
    settings, period_ms = schedule_of(publishers)
    loops.plant(GREEDY_PLANT)
    # The probes of a fresh start tell the devices the new timing.
    script = f"""
        fieldctl h1 role listen --yes >/dev/null
        fieldctl h1 role link_master >/dev/null
        fieldctl h1 live >/dev/null
        ./timing /dev/h1-0 {macrocycles} &
        timing=$!
        for node in 20 51; do
            fieldctl h1 identify @$node >/dev/null
            kill -9 $bus
            sleep {macrocycles * period_ms // 1000 // 5}
            start_bus
        done
        fieldctl h1 identify @35 >/dev/null
        kill -0 $timing
        wait $timing
    """
    result: dict[str, Any] = run_script(loops, settings, script, HOGS)[0]
    return result
