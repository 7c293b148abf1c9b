"""Several probes on one RS-485 or SDI-12 wire. Each has a port of its own, and they take turns."""

from math import inf

from hardware.sensors.port import Port

_QUIET_S = 0.02  # between one probe's answer and the question to the next


class Bus:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.drops: list[Drop] = []
        self.speaker: Drop | None = None
        self.freed_s, self.openings = -inf, 0

    def drop(self) -> "Drop":
        self.drops.append(Drop(self))
        self.drops[0].is_watchable = self.port.is_watchable
        for each in self.drops:
            each.neighbours = len(self.drops) - 1
        return self.drops[-1]


class Drop(Port):
    """One probe's connection to a bus."""

    is_watchable = False

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus.port.address, 0)
        self._bus, self._openings = bus, 0
        self.has_given_up, self._has_spoken, self.served_s = False, False, -inf

    def fileno(self) -> int | None:
        return self._bus.port.fileno()

    def open(self) -> bool:
        is_open, self.problem = self._bus.port.open(), self._bus.port.problem
        return is_open

    def keep_open(self, now: float) -> bool:
        bus = self._bus
        if bus.port.keep_open(now):
            bus.openings, bus.speaker = bus.openings + 1, None
        is_new, self._openings, self.problem = self._openings != bus.openings, bus.openings, bus.port.problem
        return is_new

    def may_speak(self, now: float, *, is_waiting: bool) -> bool:
        """A speaker keeps the wire while it waits. It is then offered to each in turn, the longest unserved first."""
        bus = self._bus
        if bus.speaker is self and not is_waiting:
            bus.speaker, bus.freed_s = None, now if self._has_spoken else bus.freed_s
        is_next = self.served_s <= min(each.served_s for each in bus.drops)
        if bus.speaker is None and is_next and now - bus.freed_s >= _QUIET_S:
            bus.port.read()  # a late answer is to no question of ours
            bus.speaker, self.served_s, self._has_spoken = self, now, False
        return bus.speaker is self

    def read(self) -> bytes:
        bus = self._bus
        data = bus.port.read() if bus.speaker in (self, None) else b""
        self.problem = bus.port.problem
        if bus.speaker is self and data:
            self.has_given_up = False
        return data if bus.speaker is self else b""

    def write(self, data: bytes) -> None:
        self._has_spoken |= bool(data)
        self._bus.port.write(data)

    def close(self) -> None:
        """One dead probe does not take the wire from the others."""
        bus, self.has_given_up = self._bus, True
        bus.speaker = None if bus.speaker is self else bus.speaker
        if all(each.has_given_up for each in bus.drops):
            bus.port.close()
            for each in bus.drops:
                each.has_given_up = False
