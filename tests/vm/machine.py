# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""Runs one of Debian's kernels in QEMU, with the modules loaded and the host's files as its root.

    with Machine("6.12") as vm:
        plant = vm.start(f"fieldsim {vm.write('plant.conf', text)}")
        plant.wait_for("=/dev/hart0")
        devices = vm.json("fieldctl --json scan")["devices"]

Commands are shell text, run as root with the built programs on PATH. They can write to /run and to
`share`, which has the same path on both sides. A kernel warning panics the machine, which makes the
call in progress raise KernelError.
"""

import fcntl
import functools
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Sequence

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
SERIES = os.environ.get("KERNEL_SERIES", "6.1 6.12").split()
# Sanitizers make programs slow in a machine, so this is not $FIELDSTACK_BIN.
PROGRAMS = Path(os.environ.get("FIELDSTACK_VM_BIN", BUILD / "bin")).resolve()
GUEST_PROGRAMS = BUILD / "vm/bin"
TIMEOUT_S = 500.0
# 250 million instructions a second, which is a small embedded processor.
ICOUNT_SHIFT = 2

# In the order of loading. A kernel has those that are missing built in.
BOOT_MODULES = """virtio_ring virtio virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci netfs
    fscache 9pnet 9pnet_virtio 9p""".split()
COMMAND_LINE = """console=ttyS0 loglevel=5 panic=-1 oops=panic panic_on_warn=1 mitigations=off
    nokaslr no_timer_check cryptomgr.notests rdinit=/init""".split()
# The machine's own clock says nothing about how long the host takes to serve a file.
COUNTED_TIME = "tsc=reliable nowatchdog sysctl.kernel.hung_task_timeout_secs=0".split()
# Red zones, poisoning and the owner of each object, in the caches that the modules allocate from.
SLAB_CHECKS = "slub_debug=FZPU,kmalloc-*"
TROUBLE = re.compile(r"WARNING:|BUG[: ]|Oops|Call Trace:|Kernel panic|blocked for more than")


class KernelError(AssertionError):
    """The kernel warned or crashed."""


@functools.cache
def prepare(series: str) -> None:
    """Fetches the kernel, and builds the modules and test programs for it."""
    BUILD.mkdir(exist_ok=True)
    ignored = ("MAKEFLAGS", "MFLAGS", "SANITIZE")
    environment = {k: v for k, v in os.environ.items() if k not in ignored}
    environment["KERNEL_SERIES"] = series
    with open(BUILD / "vm.lock", "w", encoding="ascii") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["make", "-sC", ROOT, "say=@", f"vm-{series}"], env=environment, check=True)


class Job:
    """A command that runs in the machine."""

    def __init__(self, machine: "Machine", command: str, stem: Path) -> None:
        self.machine = machine
        self.command = command
        self._stem = stem

    def _read(self, suffix: str) -> str:
        path = self._stem.with_suffix(suffix)
        return path.read_text(errors="replace") if path.exists() else ""

    @property
    def stdout(self) -> str:
        return self._read(".out")

    @property
    def stderr(self) -> str:
        return self._read(".err")

    @property
    def returncode(self) -> int | None:
        status = self._read(".status")
        return int(status) if status else None

    @property
    def pid(self) -> int:
        self.machine.until(lambda: self._read(".pid").endswith("\n"), self)
        return int(self._read(".pid"))

    def __str__(self) -> str:
        return f"`{self.command}` (status {self.returncode})\n{self.stdout}{self.stderr}"

    def wait(self, timeout_s: float = TIMEOUT_S) -> int | None:
        self.machine.until(lambda: self.returncode is not None, self, timeout_s)
        return self.returncode

    def wait_for(self, pattern: str, timeout_s: float = TIMEOUT_S) -> re.Match[str]:
        """Waits until the output, or the error output, matches a regular expression."""

        def search() -> re.Match[str] | None:
            ended = self.returncode is not None
            match = re.search(pattern, self.stdout + self.stderr, re.MULTILINE)
            assert match or not ended, f"no {pattern!r} from {self}"
            return match

        found: re.Match[str] = self.machine.until(search, self, timeout_s)
        return found

    def stop(self, how: str = "TERM") -> int | None:
        """Signals the command and its children, and waits for it."""
        if self.returncode is None:
            self.machine.run(f"kill -{how} -{self.pid}", check=False)
        return self.wait()

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *_: object) -> None:
        if self.machine.running:
            self.stop()


class Machine:
    """One boot.

    With `icount`, time is counted in instructions of 2**icount ns and idle time is skipped, so
    timing is repeatable however busy the host is. Time then races while the machine waits for the
    host, so whatever is timed must happen within one command. Without it there are two CPUs.
    """

    def __init__(
        self,
        series: str = SERIES[-1],
        *,
        icount: int | None = None,
        slab_checks: bool = False,
        qemu_args: Sequence[str] = (),
    ) -> None:
        prepare(series)
        self.series = series
        self.share = Path(tempfile.mkdtemp(prefix="fieldstack-vm-")).resolve()
        self.share.chmod(0o755)
        (self.share / "jobs").mkdir()
        self._jobs: list[Job] = []
        self._channel, far_end = socket.socketpair()

        options = [SLAB_CHECKS] * slab_checks + COUNTED_TIME * (icount is not None)
        arguments = self._qemu_arguments(far_end.fileno(), options)
        arguments += ["-smp", "2"] if icount is None else ["-icount", f"shift={icount},sleep=off"]
        with far_end, open(self.share / "qemu.log", "wb") as log:
            self._qemu = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *arguments, *qemu_args],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[far_end.fileno()],
            )
        try:
            self.until((self.share / "ready").exists, "the boot")
            self.first_pid = int(self.run(f"insmod {self.module('fieldlink')} && echo $$").stdout)
            if icount is not None:
                self._read_programs()
        except BaseException:
            self._destroy()
            raise

    def _read_programs(self) -> None:
        """Fills the page cache, so that no program waits for the host while time races."""
        programs = [PROGRAMS / name for name in ("fieldctl", "fieldbusd", "fieldsim")]
        programs += GUEST_PROGRAMS.iterdir()
        listing = subprocess.run(["ldd", *programs], capture_output=True, text=True, check=True)
        files = set(re.findall(r"/[^\s:]+", listing.stdout))
        self.run(f"cat {shlex.join(sorted(files))} >/dev/null")

    def _make_initramfs(self) -> Path:
        folder = self.share / "initramfs"
        (folder / "dev").mkdir(parents=True)
        shutil.copy(ROOT / "tests/vm/init", folder)
        shutil.copy(shutil.which("busybox") or "/bin/busybox", folder / "busybox")
        available = BUILD / f"deps/linux-{self.series}/modules"
        modules = [name for name in BOOT_MODULES if (available / f"{name}.ko").exists()]
        for name in modules:
            shutil.copy(available / f"{name}.ko", folder)

        settings = {
            "MODULES": " ".join(modules),
            "SHARE": str(self.share),
            "JOB_PATH": f"{PROGRAMS}:{GUEST_PROGRAMS}:/run/bin:/usr/sbin:/usr/bin",
        }
        lines = (f"{name}={shlex.quote(value)}\n" for name, value in settings.items())
        (folder / "settings").write_text("".join(lines))
        archive = "find . | cpio --quiet -o -H newc >../initramfs.cpio"
        subprocess.run(archive, shell=True, cwd=folder, check=True)
        return self.share / "initramfs.cpio"

    def _qemu_arguments(self, channel_fd: int, kernel_options: list[str]) -> list[str]:
        exported = "security_model=none,multidevs=remap"
        options = {
            # The firmware of "pc" routes interrupts in a loop, which the debug kernel times out.
            "-machine": "q35" if self.series == "debug" else "pc",
            "-m": "512",
            "-display": "none",
            "-kernel": f"{BUILD}/deps/linux-{self.series}/vmlinuz",
            "-initrd": str(self._make_initramfs()),
            "-append": " ".join(COMMAND_LINE + kernel_options),
            "-acpitable": f"file={BUILD}/vm/wires.aml",
            "-chardev": f"socket,id=jobs,fd={channel_fd}",
        }
        return [
            *("qemu-system-x86_64", "-nodefaults", "-no-reboot"),
            *(word for option in options.items() for word in option),
            *("-serial", f"file:{self.share}/console.log", "-serial", "chardev:jobs"),
            *("-virtfs", f"local,path=/,mount_tag=root,readonly=on,{exported}"),
            *("-virtfs", f"local,path={self.share},mount_tag=share,{exported}"),
        ]

    @property
    def running(self) -> bool:
        return self._qemu.poll() is None

    @property
    def console(self) -> str:
        logs = (self.share / name for name in ("qemu.log", "console.log"))
        return "".join(log.read_text(errors="replace") for log in logs if log.exists())

    def check_kernel(self) -> None:
        if not self.running or TROUBLE.search(self.console):
            raise KernelError(f"Linux {self.series} has failed:\n{self.console[-8000:]}")

    def until(self, probe: Callable[[], Any], what: object, timeout_s: float = TIMEOUT_S) -> Any:
        """Polls until the probe gives something true, and returns that."""
        deadline = time.monotonic() + timeout_s
        while not (result := probe()):
            if not self.running:
                self.check_kernel()
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {timeout_s} s for {what}\n{self.console[-4000:]}")
            time.sleep(0.005)
        return result

    def start(self, command: str) -> Job:
        """Starts a command. With `exec` in front, stop() returns the program's own status."""
        stem = self.share / "jobs" / str(len(self._jobs))
        stem.with_suffix(".sh").write_text(f"echo $$ >{stem}.pid\ncd /run/tmp\n{command}\n")
        self._jobs.append(Job(self, command, stem))
        self._channel.sendall(f"{stem.name}\n".encode())
        return self._jobs[-1]

    def run(self, command: str, *, check: bool = True, timeout_s: float = TIMEOUT_S) -> Job:
        job = self.start(command)
        status = job.wait(timeout_s)
        assert status == 0 or not check, str(job)
        return job

    def json(self, command: str) -> Any:
        return json.loads(self.run(command).stdout)

    def write(self, name: str, text: str) -> Path:
        """Puts a file where the machine can read it: in a new folder, since it caches files."""
        path = Path(tempfile.mkdtemp(dir=self.share)) / name
        path.parent.chmod(0o755)
        path.write_text(text)
        return path

    def rounds(self, count: int) -> int:
        """How often to repeat what is timed. In the debug kernel each round takes far longer."""
        return max(count // 25, min(count, 3)) if self.series == "debug" else count

    def module(self, name: str) -> Path:
        folder = "modules" if name.startswith("fieldlink") else "vm/modules"
        return BUILD / folder / self.series / f"{name}.ko"

    def load(self, name: str, parameters: str = "") -> None:
        self.run(f"insmod {self.module(name)} {parameters}")

    def stop_jobs(self) -> None:
        for job in reversed(self._jobs):
            job.stop("KILL")

    def freeze(self, frozen: bool) -> None:
        """A machine in counted time keeps a processor busy even when idle, unless it is frozen."""
        self._qemu.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def _destroy(self) -> None:
        self._qemu.kill()
        self._qemu.wait()
        self._channel.close()
        shutil.rmtree(self.share)

    def close(self) -> None:
        try:
            self.check_kernel()
        finally:
            self._destroy()

    def __enter__(self) -> "Machine":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
