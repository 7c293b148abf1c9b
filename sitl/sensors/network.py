"""An emulated sensor on loopback, in place of a `Terminal`."""

import socket
from contextlib import suppress
from typing import Any

_FORGETS_AFTER_S = 10.0


class Bridge:
    """BlueOS's serial bridge. An empty datagram is a break and makes no client, and a silent client is forgotten."""

    def __init__(self) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.link = f"udp://127.0.0.1:{self._socket.getsockname()[1]}"
        self.breaks, self._clients = 0, dict[Any, float]()

    def read(self, now: float) -> bytes:
        data = b""
        with suppress(BlockingIOError):
            while True:
                packet, client = self._socket.recvfrom(4096)
                data, self.breaks = data + packet, self.breaks + (not packet)
                self._clients |= {client: now} if packet else {}
        self._clients = {client: at_s for client, at_s in self._clients.items() if now - at_s <= _FORGETS_AFTER_S}
        return data

    def write(self, data: bytes) -> None:
        for client in self._clients if data else ():
            self._socket.sendto(data, client)

    def close(self) -> None:
        self._socket.close()


class Multiplexer:
    """Serves one TCP client at a time."""

    def __init__(self) -> None:
        self._socket = socket.create_server(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.link = f"tcp://127.0.0.1:{self._socket.getsockname()[1]}"
        self._client: socket.socket | None = None

    def read(self, now: float) -> bytes:
        with suppress(BlockingIOError):
            client = self._socket.accept()[0]
            self.hang_up()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client = client
        with suppress(OSError):
            return self._client.recv(4096) if self._client else b""
        return b""

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            if self._client:
                self._client.send(data)

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def close(self) -> None:
        self.hang_up()
        self._socket.close()


class Sender:
    """Sends to a UDP port, heard or not, as a gateway's broadcast does."""

    def __init__(self, port: int) -> None:
        self._socket, self._port = socket.socket(type=socket.SOCK_DGRAM), port
        self.link = f"udpin://127.0.0.1:{port}"

    def read(self, now: float) -> bytes:
        return b""

    def write(self, data: bytes) -> None:
        if data:
            self._socket.sendto(data, ("127.0.0.1", self._port))

    def close(self) -> None:
        self._socket.close()
