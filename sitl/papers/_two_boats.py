"""Brancato and Wolek's simulation study (section VI): two boats on a unit square, as a lawnmower or on springs."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array, Indices
from agent.estimators import Estimator
from agent.estimators.brancato.hc import Hc
from agent.geo import Area, Grid, along, length
from agent.planners.brancato.boat import Boat, State
from agent.planners.brancato.mcvpg import ALPHA, CYCLES
from agent.planners.brancato.springs import Robot, fit_paths, priority

SQUARE = Area(shapely.box(0, 0, 1, 1))
SCORED = Grid(0, 0, 1 / 50, 50, 50).centres()
TOLERANCE = 10 / 430  # of the mission's time, as on the paper's lake
_PLANNED = Grid(0, 0, 1 / 36, 36, 36).centres()
_SPEED, _TURN_RADIUS = 0.01, 0.01
_MEAN_DEPTH, _WOBBLE_STEP = 5.0, 0.05


class GaussianField:
    """A draw of the process in equation 3, of variance 1: white noise under a lattice of bells."""

    def __init__(self, omega: float, random: np.random.Generator) -> None:
        self.omega = omega
        self._knots = np.arange(-1.5 * omega, 1 + 1.5 * omega, omega / 5)
        self._noise = random.normal(size=(len(self._knots), len(self._knots)))

    def __call__(self, xy: Array) -> Array:
        bells = np.exp(-6 * ((xy.T[..., None] - self._knots) / self.omega) ** 2)
        east, north = bells / np.linalg.norm(bells, axis=2, keepdims=True)
        return np.asarray(((east @ self._noise) * north).sum(axis=1))

    @property
    def known(self) -> dict[str, Any]:
        """The options of an estimator that knows the process, as the paper's do, and merges no samples."""
        return {"sill": 1.0, "range_m": self.omega, "nugget": 0.0, "cell_m": 1e-6}

    def mapping_error(self, estimator: Estimator) -> float:
        """Equation 24."""
        return float(np.abs(estimator.predict(SCORED).mean - self(SCORED)).mean())


@dataclass(frozen=True)
class Setting:
    omega: float
    swaths: tuple[int, int] = (3, 3)
    noise_variances: tuple[float, float] = (0.0, 0.0)
    interval_s: float = 2.0
    blind: bool = False
    """The springs see a flat priority: they bend the lawnmower, but not toward anything."""
    wobble: float = 0.0
    """How far the lawnmower weaves to either side of its lines. It gets no more time for that."""
    variance_per_depth: float = 0.0
    """As on the paper's lake, this times the depth adds to a reading's variance. The field is a bed about 5 deep."""


@dataclass
class _Vessel:
    boat: Boat
    noise_variance: float
    state: State
    ahead: Array
    track: Array
    visited: Array
    time_s: float = 0.0

    def duration_s(self, waypoints: Array) -> float:
        return self.boat.follow(self.state, waypoints).time_s


class Mission:
    """The leader's lawnmower sets the time, and the follower's speed is set to finish with it."""

    def __init__(self, setting: Setting, seed: int, adaptive: bool) -> None:
        self.setting, self._random = setting, np.random.default_rng(seed)
        self.field = GaussianField(setting.omega, self._random)
        self._estimator = Hc(SQUARE, **self.field.known)
        lanes = np.split(np.arange(sum(setting.swaths)), setting.swaths[:1])
        self.vessels = leader, follower = [
            self._vessel(*pair) for pair in zip(lanes, setting.noise_variances, strict=True)
        ]
        self.time_s = leader.duration_s(leader.ahead)
        for _ in range(3):
            speed = follower.boat.speed_mps * follower.duration_s(follower.ahead) / self.time_s
            follower.boat = Boat.like(speed, _TURN_RADIUS)
        if adaptive:
            self._adapt()
        else:
            for vessel in self.vessels:
                if setting.wobble:
                    vessel.ahead = _wobbling(np.vstack([vessel.track, vessel.ahead]), setting.wobble)
                self._drive(vessel, len(vessel.ahead))
        self.error = self.field.mapping_error(self._estimator)
        self.time_error = max(abs(vessel.time_s / self.time_s - 1) for vessel in self.vessels)

    def _vessel(self, lanes: Indices, noise_variance: float) -> _Vessel:
        width = 1 / sum(self.setting.swaths)
        ends = np.array([width / 2, 1 - width / 2])
        corners = np.array([[(lane + 0.5) * width, y] for lane in lanes for y in ends[:: -1 if lane % 2 else 1]])
        x, y = corners[0].tolist()
        state = State(x, y, math.copysign(math.pi / 2, corners[1, 1] - corners[0, 1]))
        return _Vessel(Boat.like(_SPEED, _TURN_RADIUS), noise_variance, state, corners[1:], corners[:1], corners[:1])

    def _adapt(self) -> None:
        """Algorithm 1."""
        for vessel in self.vessels:
            mown = np.vstack([vessel.track, vessel.ahead])
            count = CYCLES * math.ceil(1.3 * length(mown) * sum(self.setting.swaths) / CYCLES)
            vessel.ahead = along(mown, np.linspace(0, length(mown), count + 1)[1:])
        density = np.ones(len(_PLANNED))
        for cycles_left in range(CYCLES, 0, -1):
            if cycles_left < CYCLES and not self.setting.blind:
                density = priority(self._estimator.predict(_PLANNED), 0, 1, ALPHA)
            robots = [self._robot(vessel) for vessel in self.vessels]
            for vessel, path in zip(self.vessels, fit_paths(SQUARE, _PLANNED, density, robots), strict=True):
                vessel.ahead = path
                self._drive(vessel, len(path) // cycles_left)

    def _robot(self, vessel: _Vessel) -> Robot:
        times_s = self.time_s - vessel.time_s, TOLERANCE * self.time_s
        return Robot(vessel.track[-1], vessel.visited, vessel.ahead, vessel.boat.speed_mps, *times_s, vessel.duration_s)

    def _drive(self, vessel: _Vessel, count: int) -> None:
        reached, vessel.ahead = vessel.ahead[:count], vessel.ahead[count:]
        voyage = vessel.boat.follow(vessel.state, reached)
        times_s = np.arange(0, self.time_s, self.setting.interval_s) - vessel.time_s
        xy = voyage.at(times_s[(times_s >= 0) & (times_s < voyage.time_s)])
        truth, growth = self.field(xy), self.setting.variance_per_depth
        read = truth + self._random.normal(0, np.sqrt(vessel.noise_variance + growth * np.abs(_MEAN_DEPTH + truth)))
        self._estimator.add(xy, read, vessel.noise_variance + growth * np.abs(_MEAN_DEPTH + read))
        vessel.state, vessel.time_s = voyage.end, vessel.time_s + voyage.time_s
        vessel.track, vessel.visited = (
            np.vstack([vessel.track, voyage.track[:, 1:]]),
            np.vstack([vessel.visited, reached]),
        )


def _wobbling(corners: Array, aside: float) -> Array:
    """The waypoints after the first, with more along each swath, to the east and the west of it by turns."""
    waypoints = []
    for start, end in itertools.pairwise(corners):
        count = round(abs(end[1] - start[1]) / _WOBBLE_STEP)
        waypoints += [start + (end - start) * step / count + (aside * (-1) ** step, 0) for step in range(1, count)]
        waypoints.append(end)
    return np.array(waypoints)
