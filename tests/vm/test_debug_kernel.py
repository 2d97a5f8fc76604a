# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What only the debug kernel can do."""

import pytest
from vm import leaks
from vm.loop import DEVICE, READ_PV, Loops, statuses

MODULES_START = "0xffffffffa0000000"
USB, UART = "/dev/ttyUSB0", "/dev/ttyS2"
# QEMU's ports do not pace their bytes, and this machine's time is not counted.
PATIENT = "rt1=5s gap=5s busy=60s"


def test_every_allocation_and_copy_may_fail(vm):
    """Only those made for the module, since its loader warns of its own failures."""
    job = vm.run(
        f"""
        set -e
        cp {vm.module("fieldlink")} fieldlink.ko
        cd /sys/kernel/debug
        echo N >failslab/ignore-gfp-wait
        for kind in failslab fail_usercopy; do
            echo 0 >$kind/verbose
            echo {MODULES_START} >$kind/require-start
        done
        stress starve /run/tmp/fieldlink.ko
        """,
        timeout_s=3000,
    )
    print(job.stdout)
    steps = [line.split() for line in job.stdout.splitlines()]
    assert len(steps) == 4
    assert all(int(faults) >= int(failures) > 5 for _, faults, failures in steps)
    leaks.assert_no_leak(vm)


def start_traffic(loops):
    traffic = loops.start(f"traffic /dev/hart0 100000 {READ_PV}")
    sent = loops.counters()["tx_frames"]
    loops.vm.until(lambda: loops.counters()["tx_frames"] > sent, "traffic")
    return traffic


@pytest.mark.parametrize("near, far", [(USB, UART), (UART, USB)], ids=["ftdi_sio", "8250"])
def test_the_kernels_own_serial_drivers(vm, near, far):
    with Loops(vm) as loops:
        loops.wait_until(f"[ -c {USB} ]")
        loops.plant(f"[hart-loop loop]\ntty = {far}\n{DEVICE}")
        attach = loops.attach(f"--keying rts-inverted {near} {PATIENT}")
        assert statuses(loops.traffic(5)) == [0] * 5
        traffic = start_traffic(loops)
        attach.stop("KILL")
        assert traffic.wait() == 1 and "No such device" in traffic.stderr
    leaks.assert_no_leak(vm)


def test_unplugging_a_usb_adapter(vm):
    with Loops(vm) as loops:
        loops.wait_until(f"[ -c {USB} ]")
        attach = loops.attach(f"{USB} rt1=1ms")
        traffic = start_traffic(loops)
        loops.run("cd /sys/bus/usb/devices/1-1; echo 0 >authorized; echo 1 >authorized")
        assert traffic.wait() == 1 and "No such device" in traffic.stderr
        assert attach.wait() == 1 and "was unplugged" in attach.stderr
    leaks.assert_no_leak(vm)
