"""Every limit of a survey, turned into the metres of track that are left."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from agent.profile.model import BudgetSettings
from hardware.telemetry import Battery

_HEADROOM = 0.35  # the way home may cost this much more than the way out did
_TIME_HEADROOM = 0.1  # the autopilot holds its speed against a wind, and pays in energy
_LANDING_S = 30.0
_RECENT_M = 150.0
_GUESS_WEIGHT_M = 40.0
_LEAST_DROP_PERCENT = 2
_FRESH_BATTERY_PERCENT = 5


@dataclass
class Spent:
    driven_m: float = 0.0
    stops_m: float = 0.0
    """Stops, as the track that could have been driven meanwhile."""
    seconds: float = 0.0
    wh: float = 0.0


class Left(NamedTuple):
    metres: float
    """A plan longer than this must be cut."""
    plannable_m: float
    """What a new plan may take: less, so that small surprises force no new one."""
    limit: str


class _Rate:
    """Something spent for each metre: the dearer of the whole survey and the last stretch."""

    def __init__(self, guess: float) -> None:
        self._metres, self._amount = _GUESS_WEIGHT_M, guess * _GUESS_WEIGHT_M
        self._marks = deque([(0.0, 0.0)])

    def add(self, metres: float, amount: float, recent_m: float) -> None:
        self._metres, self._amount = self._metres + metres, self._amount + amount
        if self._metres - self._marks[-1][0] > recent_m / 20:
            self._marks.append((self._metres, self._amount))
        while len(self._marks) > 1 and self._metres - self._marks[1][0] >= recent_m:
            self._marks.popleft()

    @property
    def per_m(self) -> float:
        metres, amount = self._marks[0]
        return max(self._amount / self._metres, (self._amount - amount) / (self._metres - metres), 1e-12)


class _Charge:
    """Watt-hours above the reserve, with the size of the battery learnt from how fast its percentage falls."""

    def __init__(self, settings: BudgetSettings) -> None:
        self._reserve = settings.reserve_percent
        self._wh_a_percent = settings.battery_wh / 100 if settings.battery_wh else None
        self.percent: float | None = None
        self._first: tuple[float, float] | None = None
        self._dropped_wh = 0.0

    def update(self, percent: float | None, used_wh: float) -> None:
        if percent is None or self.percent is None or percent > self.percent + _FRESH_BATTERY_PERCENT:
            self.percent, self._first, self._dropped_wh = percent, None, used_wh
        elif percent < self.percent:
            self.percent, self._dropped_wh = percent, used_wh
            self._first = self._first or (percent, used_wh)
            if (drop := self._first[0] - percent) >= _LEAST_DROP_PERCENT and used_wh > self._first[1]:
                self._wh_a_percent = (used_wh - self._first[1]) / drop

    def usable_wh(self, used_wh: float) -> float:
        if self._wh_a_percent is None:
            return math.inf if self.percent is None or self.percent > self._reserve else 0.0
        if self.percent is None:
            return (100 - self._reserve) * self._wh_a_percent - used_wh
        since_wh = min(used_wh - self._dropped_wh, self._wh_a_percent)
        return (self.percent - self._reserve) * self._wh_a_percent - since_wh


class Budget:
    def __init__(
        self, settings: BudgetSettings, speed_mps: float, *, flies: bool, stop_cost_m: float = 0.0, spent: Spent
    ) -> None:
        self.settings, self.spent = settings, spent
        self._speed_mps, self._flies = speed_mps, flies
        self._cruise_w = settings.cruise_w or (350.0 if flies else 60.0)
        self._recent_m = max(_RECENT_M, 8 * stop_cost_m)
        self._seconds = _Rate(1.05 / speed_mps)
        self._wh = _Rate(self._cruise_w / 3600 / speed_mps)
        self._charge = _Charge(settings)
        self._meter_wh: float | None = None

    @property
    def pace_mps(self) -> float:
        return 1 / self._seconds.per_m

    def record(self, seconds: float, driven_m: float, stops_m: float, battery: Battery, *, typical: bool) -> None:
        """Counts a moment spent armed. Only `typical` ones, under way on our own plan, teach the rates."""
        wh = self._cruise_w * seconds / 3600
        if battery.used_wh is not None and self._meter_wh is not None:
            wh = battery.used_wh - self._meter_wh
        spent = self.spent
        spent.seconds, spent.driven_m = spent.seconds + seconds, spent.driven_m + driven_m
        spent.stops_m, spent.wh = spent.stops_m + stops_m, spent.wh + wh
        if typical:
            self._seconds.add(driven_m + stops_m, seconds, self._recent_m)
            self._wh.add(driven_m + stops_m, wh, self._recent_m)
        self.watch(battery)

    def watch(self, battery: Battery) -> None:
        """Notes the battery without counting anything as spent."""
        self._meter_wh = battery.used_wh
        self._charge.update(battery.percent, self.spent.wh)

    def left(self, farthest_m: float, *, with_battery: bool = True) -> Left:
        """`farthest_m` is the longest that the way home can become."""
        settings, spent = self.settings, self.spent
        limits = [Left(math.inf, math.inf, "nothing")]
        if settings.distance_m:
            metres = settings.distance_m - spent.driven_m - spent.stops_m
            metres -= min(0.002 * settings.distance_m + 5, 0.02 * settings.distance_m)
            limits.append(Left(metres, 0.99 * metres - 0.006 * settings.distance_m, "distance"))
        if settings.minutes:
            seconds = 60 * settings.minutes - spent.seconds
            limits.append(self._learnt("time", seconds / self._seconds.per_m, farthest_m))
        if settings.energy_wh:
            limits.append(self._learnt("energy", (settings.energy_wh - spent.wh) / self._wh.per_m, farthest_m))
        if with_battery and (usable_wh := self._charge.usable_wh(spent.wh)) < math.inf:
            limits.append(self._learnt("battery", usable_wh / self._wh.per_m, farthest_m))
        metres, _, limit = min(limits)
        return Left(max(metres, 0.0), max(min(each.plannable_m for each in limits), 0.0), limit)

    def _learnt(self, limit: str, metres: float, farthest_m: float) -> Left:
        metres -= _LANDING_S * self._speed_mps * self._flies
        headroom = _TIME_HEADROOM if limit == "time" else _HEADROOM
        metres -= headroom * min(farthest_m, metres / (1 + headroom))
        return Left(metres, 0.94 * metres - 5 * self._speed_mps, limit)
