# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""node-opcua-client, driven through host.js, and the daemons that it is tested against."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Iterator

from harness import TIMEOUT_S, Bus, Daemon, Json, Service, Word, fieldctl, run, wait_for
from plant import Plant

HERE = Path(__file__).parent
DEVICE_SET = "ns=2;i=5001"
SERVER = "ns=1;s=CommunicationServer"
PASSWORD = "correct horse"
STARTED = 1

Variant = tuple[str, Any]


class HostError(Exception):
    """What node-opcua threw."""


class CallRefused(Exception):
    """A method call whose status is not Good."""


class Host:
    """One node process. Its certificates are host, stranger and expired; they share a key."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        key = folder / "key.pem"
        run("openssl", "genrsa", "-out", key, 2048)
        for name, days in [("host", 30), ("stranger", 30), ("expired", -1)]:
            (folder / "extensions").write_text(
                f"subjectAltName = URI:urn:test:{name}\n"
                "keyUsage = digitalSignature, nonRepudiation, keyEncipherment, dataEncipherment\n"
            )
            run("openssl", "x509", "-new", "-key", key, "-subj", f"/CN={name}", "-days", days,
                "-extfile", folder / "extensions", "-out", folder / f"{name}.pem")
        with (folder / "log").open("w") as log:
            self._process = subprocess.Popen(
                ["node", HERE / "host.js", folder],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, encoding="utf-8",
            )
        self._ids = itertools.count()
        self._writing = threading.Lock()
        self._waiting: dict[int, Future[Any]] = {}
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self._process.stdout
        for line in self._process.stdout:
            answer = json.loads(line)
            future = self._waiting.pop(answer["id"])
            if "error" in answer:
                future.set_exception(HostError(answer["error"]))
            else:
                future.set_result(answer["result"])
        for future in list(self._waiting.values()):
            future.set_exception(RuntimeError((self.folder / "log").read_text()[-4000:]))

    def start(self, op: str, **arguments: Any) -> Future[Any]:
        assert self._process.stdin
        number = next(self._ids)
        future = self._waiting[number] = Future()
        with self._writing:
            print(json.dumps({"id": number, "op": op, **arguments}), file=self._process.stdin,
                  flush=True)
        return future

    def ask(self, op: str, **arguments: Any) -> Any:
        return self.start(op, **arguments).result(TIMEOUT_S)

    def stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        self._process.wait(TIMEOUT_S)
        self._reader.join()


class Session:
    """An OPC UA session of the host."""

    def __init__(self, host: Host, handle: int) -> None:
        self.host = host
        self.handle = handle

    def ask(self, op: str, **arguments: Any) -> Any:
        return self.host.ask(op, session=self.handle, **arguments)

    def read_all(self, nodes: list[str], attribute: str = "Value", max_age: int = 0) -> list[Json]:
        return list(self.ask("read", nodes=nodes, attribute=attribute, max_age=max_age))

    def read(self, node: str, attribute: str = "Value", max_age: int = 0) -> Json:
        return self.read_all([node], attribute, max_age)[0]

    def value(self, node: str, attribute: str = "Value") -> Any:
        data = self.read(node, attribute)
        assert data["status"] == "Good", f"{node}: {data}"
        return data["value"]

    def write_all(self, *values: tuple[str, Variant]) -> list[str]:
        return list(self.ask("write", values=values))

    def write(self, node: str, value: Variant) -> str:
        return self.write_all((node, value))[0]

    def browse(self, node: str, inverse: bool = False) -> list[Json]:
        return list(self.ask("browse", node=node, inverse=inverse))

    def children(self, node: str) -> dict[str, Json]:
        """The targets of Organizes, HasProperty and HasComponent, by name without namespace."""
        return {
            reference["name"].partition(":")[2]: reference
            for reference in self.browse(node)
            if reference["reference"] in ("ns=0;i=35", "ns=0;i=46", "ns=0;i=47")
        }

    def values(self, node: str) -> Json:
        """The values of a node's variables, by name."""
        return {name: self.value(child["node"]) for name, child in self.children(node).items()
                if child["class"] == "Variable"}

    def device(self, tag: str) -> str:
        return str(wait_for(lambda: self.children(DEVICE_SET).get(tag, {}))["node"])

    def start_call(self, method: str, *inputs: Variant) -> Future[Any]:
        """`method` is a NodeId, whose parent is the object."""
        return self.host.start("call", session=self.handle, object=method.rpartition("/")[0],
                               method=method, inputs=inputs)

    def try_call(self, method: str, *inputs: Variant) -> Json:
        return dict(self.start_call(method, *inputs).result(TIMEOUT_S))

    def call(self, method: str, *inputs: Variant) -> list[Any]:
        result = self.try_call(method, *inputs)
        if result["status"] != "Good":
            raise CallRefused(f"{method}: {result}")
        return list(result["outputs"])

    def subscribe(self, node: str) -> Watch:
        return Watch(self.host, self.ask("subscribe", node=node))

    def close(self) -> None:
        self.ask("close")


class Watch:
    """A subscription with one monitored item."""

    def __init__(self, host: Host, handle: int) -> None:
        self._host = host
        self._handle = handle

    def changes(self) -> list[Json]:
        return list(self._host.ask("changes", watch=self._handle))

    def wait(self, **expected: Any) -> Json:
        """Gives the latest change, once it has these members."""
        return wait_for(lambda: [change for change in self.changes()[-1:]
                                 if expected.items() <= change.items()])[0]

    def close(self) -> None:
        self._host.ask("unsubscribe", watch=self._handle)


class Link:
    """A communication device, as one session sees it."""

    def __init__(self, session: Session, key: str) -> None:
        self.session = session
        self.node = f"{SERVER}/SubDevices/{key}"
        self._service_ids = itertools.count(1)

    def method(self, name: str) -> str:
        owner = "" if name in ("Scan", "ResetScan", "SetAddress") else "/ServiceProvider"
        return f"{self.node}{owner}/MethodSet/{name}"

    def call(self, name: str, *inputs: Variant) -> list[Any]:
        return self.session.call(self.method(name), *inputs)

    def try_call(self, name: str, *inputs: Variant) -> Json:
        return self.session.try_call(self.method(name), *inputs)

    def finish(self, name: str, *inputs: Variant) -> list[Any]:
        """Calls with a new ServiceId until the service is done. It leaves out the delay."""
        service_id = ("UInt32", next(self._service_ids))
        while (outputs := self.call(name, *inputs, service_id))[-1] == STARTED:
            assert outputs[-2] > 0
        assert outputs[-2] == 0
        return outputs[:-2] + outputs[-1:]

    def scan(self) -> str:
        document, error = self.call("Scan")
        assert error == 0
        return str(document)


def octets(hex_text: str) -> Variant:
    return ("ByteString", hex_text)


def prepare_state(folder: Path, host: Host) -> None:
    """Trusts the host, and adds the users reader and writer with hashes that are quick to check."""
    fieldctl("trust", "add", "--state", folder, host.folder / "host.pem")
    salt = bytes(range(16))
    digest = hashlib.pbkdf2_hmac("sha512", PASSWORD.encode(), salt, 10, 32)
    users = {name: {"role": role, "iterations": 10, "salt": salt.hex(), "hash": digest.hex()}
             for name, role in [("reader", "read"), ("writer", "write")]}
    (folder / "users.json").write_text(json.dumps({"version": 1, "users": users}))


class Commd(Daemon):
    """fdi-commd on a free port, unless `listen` is None and its settings say where."""

    def __init__(self, *args: Word, listen: str | None = "opc.tcp://127.0.0.1:0") -> None:
        # open62541 is not instrumented. Its use of freed memory shows only if that is spoilt.
        env = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":max_free_fill_size=4096"}
        super().__init__("fdi-commd", *(["--listen", listen] if listen else []), *args, env=env)
        self.url = re.findall(r"^opc\.tcp://\S+", self.log, re.M)[0]
        self.port = int(self.url.rpartition(":")[2])


class Site(contextlib.ExitStack):
    """A simulated plant with fieldbusd and fdi-commd, and with packages also fdi-pkgd."""

    def __init__(self, host: Host, state: Path, plant: str, *args: Word,
                 packages: tuple[Path, ...] = ()) -> None:
        super().__init__()
        self.host = host
        with contextlib.ExitStack() as stack:
            self.state = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "opcua"
            shutil.copytree(state, self.state)
            self.plant = stack.enter_context(Plant(plant))
            self.bus = stack.enter_context(Bus(*self.plant.link_args()))
            if packages:
                loose = [word for path in packages for word in ("--package", str(path))]
                self.pkgd = stack.enter_context(
                    Service("fdi-pkgd", "--bus", self.bus.socket, *loose))
                args += ("--packages", self.pkgd.socket)
            self.commd = stack.enter_context(
                Commd("--bus", self.bus.socket, "--state", self.state, *args))
            self.push(stack.pop_all())

    def connect(self, user: str | None = "writer", **options: Any) -> Session:
        """A session that is closed with the site. The options override the secure defaults."""
        defaults = {"identity": "host", "policy": "Basic256Sha256", "mode": "SignAndEncrypt",
                    "password": PASSWORD}
        handle = self.host.ask("connect", url=self.commd.url, user=user, **{**defaults, **options})
        session = Session(self.host, handle)
        self.callback(session.close)
        return session

    @contextlib.contextmanager
    def frozen_bus(self) -> Iterator[None]:
        self.bus.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.bus.process.send_signal(signal.SIGCONT)

    def scan(self, last: int = 0) -> None:
        """Makes the devices known without OPC UA."""
        self.bus.call("Scan", first=0, last=last)
