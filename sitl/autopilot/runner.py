"""Carries out a mission's items, one after the other."""

import math

from hardware.items import CHANGE_SPEED, LAND, LOITER_FOREVER, LOITER_TIME, TAKEOFF, WAYPOINT, MissionItem
from sitl.autopilot.body import Body, Leg

_EQUATOR_M, _FLATTENING = 6378137.0, 0.00669438


class Plane:
    """Metres east and north of home, as a complex number."""

    def __init__(self, home: tuple[float, float]) -> None:
        self.home = home
        squeeze = 1 - _FLATTENING * math.sin(math.radians(home[0])) ** 2
        self._north_m = math.radians(_EQUATOR_M * (1 - _FLATTENING) / squeeze**1.5)
        self._east_m = math.radians(_EQUATOR_M / math.sqrt(squeeze)) * math.cos(math.radians(home[0]))

    def point(self, lat: float, lon: float) -> complex:
        return complex((lon - self.home[1]) * self._east_m, (lat - self.home[0]) * self._north_m)

    def latlon(self, point: complex) -> tuple[float, float]:
        return self.home[0] + point.imag / self._north_m, self.home[1] + point.real / self._east_m


class Runner:
    """The active item is a copy: overwriting or deleting it in `items` does nothing until it is begun again."""

    def __init__(self, body: Body, plane: Plane, *, boats_hold: bool) -> None:
        self.items: list[MissionItem] = []
        self.seq = 0
        self.leg: Leg | None = None
        self.complete = False
        self.speed_mps = body.default_speed_mps
        self.active: MissionItem | None = None
        self.short_m = 0.0
        """A boat stalls this far from its last waypoint, as when a fence keeps it off, and never reaches it."""
        self._body, self._plane, self._holds = body, plane, boats_hold or body.flies
        self._held_s: float | None = None

    @property
    def travelling(self) -> bool:
        return self.active is not None and self.active.command == WAYPOINT and self._held_s is None

    @property
    def has_landed(self) -> bool:
        return self.active is not None and self.active.command == LAND and self._body.height_m == 0

    def begin(self, seq: int, start: complex | None = None) -> None:
        body, self.complete, self._held_s = self._body, False, None
        while seq < len(self.items) and not self._navigates(self.items[seq]):
            if self.items[seq].command == CHANGE_SPEED:
                self.speed_mps = self.items[seq].params[1]
            seq += 1
        if seq >= len(self.items):
            self.complete, self.active = True, None
            self.leg = Leg(body.position, body.position, body.height_m)
            return
        self.seq, self.active = seq, self.items[seq]
        item, start = self.active, body.position if start is None else start
        here = item.command == TAKEOFF or not (item.lat or item.lon)
        end = body.position if here else self._plane.point(item.lat, item.lon)
        height_m = -1.0 if item.command == LAND else item.alt_m or body.height_m
        following = next((later for later in self.items[seq + 1 :] if self._navigates(later)), None)
        onward = None
        if following and following.command == item.command == WAYPOINT and not self._hold_s(item):
            onward = self._plane.point(following.lat, following.lon)
        last = not here and LOITER_FOREVER in (item.command, following and following.command)
        self.leg = Leg(start, end, height_m * body.flies, onward, self.short_m * last)

    def step(self, dt: float) -> None:
        if self.active is None or self.leg is None or self.active.command in (LOITER_FOREVER, LAND):
            return
        if self._held_s is None and self._body.has_reached(self.leg):
            self._held_s = -dt
        if self._held_s is not None:
            self._held_s += dt
            if self._held_s >= self._hold_s(self.active):
                self.begin(self.seq + 1, self.leg.end)

    def _hold_s(self, item: MissionItem) -> float:
        return item.params[0] if item.command == LOITER_TIME or (item.command == WAYPOINT and self._holds) else 0.0

    def _navigates(self, item: MissionItem) -> bool:
        kinds = (WAYPOINT, LOITER_FOREVER, LOITER_TIME) + (TAKEOFF, LAND) * self._body.flies
        return item.command in kinds
