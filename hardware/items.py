"""What a mission is made of."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

WAYPOINT, LOITER_FOREVER, LOITER_TIME, LAND, TAKEOFF, CHANGE_SPEED = 16, 17, 19, 21, 22, 178
ABOVE_SEA, NO_POSITION, ABOVE_HOME = 0, 2, 3


class MissionItem(NamedTuple):
    command: int
    lat: float = 0.0
    lon: float = 0.0
    alt_m: float = 0.0
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    frame: int = ABOVE_HOME

    def matches(self, other: "MissionItem | None") -> bool:
        """Whether a copy read back is this item. Autopilots round heights and drop the parameters they do not use."""
        if other is None or other.command != self.command:
            return False
        if self.command == CHANGE_SPEED:
            return abs(self.params[1] - other.params[1]) < 0.01
        same_hold = self.command not in (WAYPOINT, LOITER_TIME) or abs(self.params[0] - other.params[0]) < 1
        same_place = max(abs(self.lat - other.lat), abs(self.lon - other.lon)) < 1.5e-7
        return same_hold and same_place and abs(self.alt_m - other.alt_m) < 0.02


class Waypoint(NamedTuple):
    lat: float
    lon: float
    alt_m: float | None = None
    """Above home. None is the flight's own height."""
    dwell_s: float = 0.0
    dip: bool = False
    """Dwell at the flight's dipping height, then climb back."""


class Flight(NamedTuple):
    speed_mps: float = 2.0
    altitude_m: float = 10.0
    """Above home; for multirotors."""
    dip_altitude_m: float | None = None
    run_in_m: float = 0.0
    """ArduRover's last waypoint is put this far before the loiter that ends its mission."""
    take_off_m: float | None = None
    """None is the first waypoint's height."""


class Role(Enum):
    PREPARE = auto()
    TRAVEL = auto()
    DWELL = auto()
    CLIMB = auto()
    END = auto()
    HOLD = auto()
    """Stays where it is, and is part of no mission."""


class Slot(NamedTuple):
    item: MissionItem
    waypoint: int
    """Which of the waypoints it serves."""
    role: Role


@dataclass(eq=False)
class Bank:
    """A whole mission, ending at home, in consecutive places of the autopilot's list."""

    first: int
    slots: list[Slot]
    tag: Any = field(default=None, repr=False)
    """Whatever the caller wants to find again when this bank is the one being driven."""

    @property
    def end(self) -> int:
        return self.first + len(self.slots)

    @property
    def items(self) -> list[MissionItem]:
        return [slot.item for slot in self.slots]

    def at(self, seq: int) -> Slot | None:
        return self.slots[seq - self.first] if self.first <= seq < self.end else None

    def seq_of(self, waypoint: int) -> int:
        serves = [slot.waypoint == waypoint and slot.role is not Role.PREPARE for slot in self.slots]
        return self.first + serves.index(True)
