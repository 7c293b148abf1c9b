"""What the vehicle's corners cost, learnt from the stretch of track round each."""

from typing import NamedTuple, Self

import numpy as np

from agent.geo.paths import turns
from agent.planners.cornering import ANGLES, class_of
from agent.route.course import Place

# Seconds lost for each radian, by class. The boat is a BlueBoat on ArduRover 4.5, which pivots from 45 degrees.
_BOAT_S, _FLIGHT_S = (0.2, 0.2, 0.2, 8.0, 7.0, 6.0, 5.3), (0.3, 0.5, 0.7, 0.9, 1.1, 1.3, 1.3)
_DEAREST_S = 12.0  # a radian: a boat that is caught in weed says nothing of its corners
_GUESS_RADIANS, _MEMORY_RADIANS = 2.5, 20.0
_SHORTEST_LEG_M = 2.0  # an autopilot may skip a shorter one
_WITHIN_S = 3.0  # of the corner, at the survey's speed


class Corner(NamedTuple):
    xy: tuple[float, float]
    angle: float

    @classmethod
    def beside(cls, place: Place, speed_mps: float) -> Self | None:
        """The nearest corner of the course, if the vehicle could be slowing for it or gathering way after it."""
        path, apart_m = place.course.plan.path, np.abs(place.course.stations - place.station_m)
        index = int(apart_m.argmin())
        if not 0 < index < place.course.reach or apart_m[index] > _WITHIN_S * speed_mps:
            return None
        if np.diff(place.course.stations[index - 1 : index + 2]).min() < _SHORTEST_LEG_M:
            return None
        x, y = path[index].tolist()
        return cls((x, y), abs(float(turns(path[index - 1 : index + 2])[0])))


class CornerPrices:
    def __init__(self, speed_mps: float, *, flies: bool) -> None:
        self._guess, self._dearest = speed_mps * np.array(_FLIGHT_S if flies else _BOAT_S), speed_mps * _DEAREST_S
        self._radians, self._lost_m = np.zeros((2, len(ANGLES)))
        self._corner: Corner | None = None
        self._corner_lost_m, self._was_interrupted, self._is_whole = 0.0, False, False

    def interrupt(self) -> None:
        """An upload or the shallows has slowed the vehicle, so the corner that it is at teaches nothing."""
        self._corner, self._was_interrupted = None, True

    def add(self, corner: Corner | None, lost_m: float) -> None:
        """`lost_m` is the straight track that would have cost as much as this moment added."""
        if corner != self._corner:
            if self._corner and self._is_whole:
                self._count(self._corner.angle, self._corner_lost_m)
            self._corner, self._corner_lost_m = corner, 0.0
            self._is_whole = not self._was_interrupted
        self._corner_lost_m, self._was_interrupted = self._corner_lost_m + lost_m, False

    def m_per_radian(self) -> tuple[float, ...]:
        learnt = (self._lost_m + _GUESS_RADIANS * self._guess) / (self._radians + _GUESS_RADIANS)
        return tuple(np.maximum(learnt, 0).tolist())

    def _count(self, angle: float, lost_m: float) -> None:
        kind, kept, most_m = class_of(np.array(angle)), np.exp(-angle / _MEMORY_RADIANS), angle * self._dearest
        self._radians[kind] = kept * self._radians[kind] + angle
        self._lost_m[kind] = kept * self._lost_m[kind] + np.clip(lost_m, -most_m, most_m)
