# SPDX-License-Identifier: MIT OR GPL-2.0-only
"""What the mocks and relays of all network protocols stand on."""

from __future__ import annotations

import contextlib
import selectors
import socket
import threading
from typing import Callable, TypeVar

from harness import free_port

KINDS = {"udp": socket.SOCK_DGRAM, "tcp": socket.SOCK_STREAM}

Address = tuple[str, int]
Send = Callable[[bytes], object]
S = TypeVar("S", bound="Server")


class Server:
    """A port on loopback, served by a thread. A subclass says what happens to the octets."""

    def __init__(self, *transports: str) -> None:
        self._selector = selectors.DefaultSelector()
        self._peers: dict[object, Send] = {}
        self._stopping = False
        self._thread = threading.Thread(target=self._run)
        # Datagrams are answered from here, and else from where they arrived.
        self.reply_from: socket.socket | None = None
        self.port = free_port() if len(transports) > 1 else 0
        for transport in transports:
            self.socket = self.listen(transport, self.port)
            self.port = self.socket.getsockname()[1]

    def connected(self, transport: str, send: Send) -> Send:
        """Gives what takes the octets of a new client. On a stream, none means hanging up."""
        raise NotImplementedError

    def listen(self, transport: str, port: int) -> socket.socket:
        listener = socket.socket(type=KINDS[transport])
        listener.bind(("127.0.0.1", port))
        if transport == "tcp":
            listener.listen()
        serve = self._accept if transport == "tcp" else self._take_datagram
        self._selector.register(listener, selectors.EVENT_READ, serve)
        return listener

    def dial(self, transport: str, address: Address, take: Send) -> Send:
        """Passes what a server sends to `take`, and gives what sends to it."""
        if transport == "tcp":
            return self.watch(socket.create_connection(address), take)
        # Not connected, since a server may answer from another port.
        channel = socket.socket(type=socket.SOCK_DGRAM)
        channel.bind(("127.0.0.1", 0))
        self._selector.register(channel, selectors.EVENT_READ, lambda c: take(c.recv(1 << 16)))
        return lambda data: channel.sendto(data, address)

    def watch(self, channel: socket.socket, take: Send) -> Send:
        """The same for a socket that is connected already."""
        stream = channel.type == socket.SOCK_STREAM

        def on_ready(_: socket.socket) -> None:
            data = b""
            with contextlib.suppress(OSError):
                data = channel.recv(1 << 16)
            if stream and not data:
                self._selector.unregister(channel)
                channel.close()
            take(data)

        def send(data: bytes) -> None:
            with contextlib.suppress(OSError):
                if data:
                    channel.sendall(data)
                elif stream:
                    channel.shutdown(socket.SHUT_WR)

        if stream:
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._selector.register(channel, selectors.EVENT_READ, on_ready)
        return send

    def _accept(self, listener: socket.socket) -> None:
        channel = listener.accept()[0]
        send = self.watch(channel, lambda data: self._peers[channel](data))
        self._peers[channel] = self.connected("tcp", send)

    def _take_datagram(self, listener: socket.socket) -> None:
        data, peer = listener.recvfrom(1 << 16)
        if peer not in self._peers:
            source = self.reply_from or listener
            self._peers[peer] = self.connected("udp", lambda out: source.sendto(out, peer))
        self._peers[peer](data)

    def _run(self) -> None:
        while not self._stopping:
            for key, _ in self._selector.select(0.05):
                key.data(key.fileobj)

    def __enter__(self: S) -> S:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping = True
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()
