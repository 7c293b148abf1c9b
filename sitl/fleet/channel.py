"""The radio between the vehicles and the base: loopback relays that share one slow channel, and can be cut."""

import select
import socket
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

BAUD = 57_600
_HEADERS_BYTES = 104  # IP and TCP, for a packet and for its acknowledgement
_PACKET_BYTES = 1400
_BURST_S = 1.0


@contextmanager
def reserved_port() -> Iterator[int]:
    """Bound but not listened on: the base can take it, again after a kill, and nothing else is given it by chance."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


class Channel:
    """Set `now` to the simulation's time, by which the channel's bytes are counted out."""

    def __init__(self, names: Sequence[str], base_port: int) -> None:
        self.now = 0.0
        self.limited = True
        self.cut: set[str] = set()
        self.bytes: Counter[str] = Counter()
        """Both ways, with the headers."""
        self.answered_s = dict.fromkeys(names, 0.0)
        self._base_port, self._busy_s, self._closing = base_port, 0.0, False
        self._listeners = {socket.create_server(("127.0.0.1", 0)): name for name in names}
        self.ports = {name: listener.getsockname()[1] for listener, name in self._listeners.items()}
        self._ends: dict[socket.socket, tuple[socket.socket, str, bool]] = {}
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        for each in (*self._listeners, *self._ends):
            each.close()

    def _run(self) -> None:
        while not self._closing:
            for end in [end for end, (_, name, _) in self._ends.items() if name in self.cut]:
                self._hang_up(end)
            is_free = not self.limited or self._busy_s <= self.now + _BURST_S
            for ready in select.select([*self._listeners, *(self._ends if is_free else ())], [], [], 0.02)[0]:
                if ready in self._listeners:
                    self._accept(ready)
                elif ready in self._ends:
                    self._carry(ready)

    def _accept(self, listener: socket.socket) -> None:
        vehicle, name = listener.accept()[0], self._listeners[listener]
        with suppress(OSError):
            if name not in self.cut:
                base = socket.create_connection(("127.0.0.1", self._base_port))
                self._ends |= {vehicle: (base, name, False), base: (vehicle, name, True)}
                for end in (vehicle, base):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return
        vehicle.close()

    def _carry(self, end: socket.socket) -> None:
        other, name, from_base = self._ends[end]
        with suppress(OSError):
            if data := end.recv(_PACKET_BYTES):
                other.sendall(data)
                self.bytes[name] += len(data) + _HEADERS_BYTES
                self._busy_s = max(self._busy_s, self.now) + (len(data) + _HEADERS_BYTES) / (BAUD / 10)
                self.answered_s[name] = self.now if from_base else self.answered_s[name]
                return
        self._hang_up(end)

    def _hang_up(self, end: socket.socket) -> None:
        if end in self._ends:
            other = self._ends.pop(end)[0]
            del self._ends[other]
            end.close()
            other.close()
