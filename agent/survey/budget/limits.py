"""The limits on distance, time and energy, and what is left of each."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.planners.cornering import Cornering
from agent.profile.model import BudgetSettings
from agent.route.courses import Left
from agent.route.slow_water import Slowness
from agent.survey.budget.charge import Charge, Pack
from agent.survey.budget.corners import Corner, CornerPrices
from agent.survey.budget.prices import SECTORS, Prices, Spread, by_heading

_ENERGY_HEADROOM = 0.35  # the way home may cost this much more than it has so far
_TIME_HEADROOM = 0.1  # the autopilot holds its speed against a wind, and pays in energy
_AHEAD_DOUBT, _HOME_DOUBT = 0.5, 2.0
_WAITING_DOUBT = 1.3  # less than it went out with, or a pause at the far end would be over at once
_BOAT_ENERGY, _FLIGHT_ENERGY, _TIME = Spread(0.5, 0.7, 0.25), Spread(0.4, 0.3, 0.1), Spread(0.2, 0.15, 0.05)
_LANDING_S, _LANDING_FROM_M, _DESCENT_MPS = 30.0, 10.0, 1.5
_LAST_TURN_S = 5.0  # at the cruising price: a boat turns, and takes up its station
_TURNING_HOME_S = 20.0
_SLACK = 0.05
_LEAST_TELLING_SPEED = 0.4
_WH_A_METRE_POWER = 1.2  # of the speed: drag would make it 2, but the electronics take the same at any speed
_SURE_AFTER_M = 20.0
_HALF_MAPPED_M = 300.0  # a map of the first few metres takes the whole lake to be as shallow as the ramp
_RESERVE_SLACK = 0.02  # of a full battery


@dataclass
class Spent:
    driven_m: float = 0.0
    stops_m: float = 0.0
    """Stops, as the track that could have been driven meanwhile."""
    seconds: float = 0.0
    wh: float = 0.0


class Allowance(NamedTuple):
    """What is left of one limit, and what a metre on each heading takes of it."""

    limit: str
    amount: float
    expected: Array
    ahead: Array
    """With some caution."""
    homeward: Array
    """With much: a heading that has not been tried is priced high."""


class Budget:
    def __init__(
        self, settings: BudgetSettings, speed_mps: float, *, flies: bool, spent: Spent, pack: Pack | None = None
    ) -> None:
        self.settings, self.spent = settings, spent
        self.charge = Charge(settings, pack)
        self.cruise_w = settings.cruise_w or (350.0 if flies else 60.0)
        self.highest_m = 0.0
        """The greatest height that it may have to land from."""
        self.kept_back_m = 0.0
        """In a volume, where every climb counts as track: the landing, and a take-off that is yet to come."""
        self._speed_mps, self._flies = speed_mps, flies
        self._corner_seconds, self._corner_wh = (CornerPrices(speed_mps, flies=flies) for _ in range(2))
        self._slowness = Slowness()
        self.forget_prices()

    @property
    def pace_mps(self) -> float:
        """On the way home."""
        return 1 / float(self._seconds.per_m().mean() * self._slowness.homeward)

    @property
    def wh_per_m(self) -> float:
        return float(self._wh.per_m().mean())

    def forget_prices(self) -> None:
        """For an outing in other weather."""
        energy = _FLIGHT_ENERGY if self._flies else _BOAT_ENERGY
        self._seconds = Prices(1 / self._speed_mps, _TIME, heeds_recent=False)
        self._wh = Prices(self.cruise_w / 3600 / self._speed_mps, energy, heeds_recent=True)

    def learn(
        self,
        moved: Array,
        stops_m: float,
        seconds: float,
        wh: float,
        *,
        steady: bool,
        slowed: float = 1.0,
        foreseen: float = 1.0,
    ) -> None:
        """From a moment under way on our own plan, `slowed` to some share of the survey's speed.

        `foreseen` is the slowness that the depth accounts for. It belongs to this place, and is no overhead elsewhere.
        """
        metres = by_heading(moved[None])[0] + stops_m / SECTORS
        steady &= slowed >= _LEAST_TELLING_SPEED
        moving_s = min(math.hypot(*moved) / self._speed_mps * foreseen, seconds)
        unforeseen_s = seconds - moving_s * (1 - 1 / foreseen)
        self._seconds.add(metres, unforeseen_s, steady=steady, at_cruise=slowed * seconds / (unforeseen_s or 1.0))
        self._wh.add(metres, wh, steady=steady, at_cruise=slowed**-_WH_A_METRE_POWER)

    def expect(self, slowness: Slowness) -> None:
        """What the map of depth foretells."""
        trust = self.spent.driven_m / (self.spent.driven_m + _HALF_MAPPED_M)
        self._slowness = Slowness(1 + trust * (slowness.ahead - 1), slowness.homeward)

    def learn_corner(self, corner: Corner | None, moved: Array, seconds: float, wh: float) -> None:
        """From a moment at the survey's own speed, beside that corner or none."""
        if self._seconds.learnt_m > _SURE_AFTER_M:
            metres = by_heading(moved[None])[0]
            self._corner_seconds.add(corner, self._seconds.lost_m(metres, seconds))
            self._corner_wh.add(corner, self._wh.lost_m(metres, wh))

    def skip_corner(self) -> None:
        self._corner_seconds.interrupt()
        self._corner_wh.interrupt()

    def cornering(self, limit: str) -> Cornering | None:
        """What corners take of that limit. None of a distance."""
        if limit == "time":
            return Cornering(self._corner_seconds.m_per_radian(), self._seconds.overhead - 1)
        if limit in ("energy", "battery"):
            return Cornering(self._corner_wh.m_per_radian(), self._wh.overhead - 1)
        return None

    def allowances(self, *, with_battery: bool = True) -> list[Allowance]:
        """Those limits whose price has to be learnt."""
        settings, spent, allowances = self.settings, self.spent, []
        if settings.minutes:
            time = self._allowance("time", 60 * settings.minutes - spent.seconds, self._seconds, 0.0)
            ahead, homeward = self._slowness
            allowances.append(
                Allowance("time", time.amount, ahead * time.expected, ahead * time.ahead, homeward * time.homeward)
            )
        if settings.energy_wh:
            allowances.append(self._allowance("energy", settings.energy_wh - spent.wh, self._wh, _ENERGY_HEADROOM))
        if with_battery and (usable_wh := self.charge.usable_wh) < math.inf:
            allowances.append(self._allowance("battery", usable_wh, self._wh, _ENERGY_HEADROOM))
        return allowances

    def left(self, farthest_m: float, way_home: Array | None = None, *, with_battery: bool = True) -> Left:
        """`farthest_m` is the longest that the way home can become, and `way_home` what it is now."""
        settings, spent = self.settings, self.spent
        homeward = np.zeros(SECTORS) if way_home is None else metres_by_heading(way_home)
        limits = [self._in_metres(each, farthest_m, homeward) for each in self.allowances(with_battery=with_battery)]
        if settings.distance_m:
            metres = settings.distance_m - spent.driven_m - spent.stops_m - self.kept_back_m
            metres -= min(0.002 * settings.distance_m + 5, 0.02 * settings.distance_m)
            limits.append(Left(metres, 0.99 * metres - 0.006 * settings.distance_m, "distance"))
        if not limits:
            return Left(math.inf, math.inf, "nothing")
        least = min(limits)
        slack_m = min(each.metres + each.slack_m for each in limits) - least.metres
        plannable_m = min(each.plannable_m for each in limits)
        to_flat_m = (self.charge.usable_wh + settings.reserve_percent / 100 * self.charge.full_wh) / self.wh_per_m
        metres, plannable_m, slack_m = (max(each, 0.0) for each in (least.metres, plannable_m, slack_m))
        return Left(metres, plannable_m, least.limit, slack_m, spent.driven_m, to_flat_m)

    def must_leave_now(self, way_home: Array) -> bool:
        """For a vehicle that waits: whether only the energy for its way home is left."""
        metres = metres_by_heading(way_home) + _TURNING_HOME_S * self._speed_mps / SECTORS
        prices = np.maximum(self._wh.per_m(_WAITING_DOUBT), (1 + _ENERGY_HEADROOM) * self._wh.per_m())
        return any(each.amount <= metres @ prices for each in self.allowances() if each.limit != "time")

    def is_out_of_reach(self, way_home: Array) -> bool:
        """Whether the way home is expected to eat into the reserve."""
        needed_wh = float(metres_by_heading(way_home) @ self._wh.per_m()) if self._wh.learnt_m > _SURE_AFTER_M else 0.0
        return needed_wh > self.charge.usable_wh + _RESERVE_SLACK * self.charge.full_wh

    def _allowance(self, limit: str, amount: float, prices: Prices, headroom: float) -> Allowance:
        expected = prices.per_m()
        landing_s = _LANDING_S + max(self.highest_m - _LANDING_FROM_M, 0.0) / _DESCENT_MPS
        closing_s = landing_s if self._flies else _LAST_TURN_S * (limit != "time")
        amount -= closing_s * self._speed_mps * float(expected.mean())
        homeward = np.maximum(prices.per_m(_HOME_DOUBT), (1 + headroom) * expected)
        return Allowance(limit, amount, expected, prices.per_m(_AHEAD_DOUBT), homeward)

    def _in_metres(self, allowance: Allowance, farthest_m: float, homeward: Array) -> Left:
        # Any plan is the way home, and besides that as much on each heading as on its opposite.
        price, home_m = float(allowance.expected.mean()), float(homeward.sum())
        metres = home_m + (allowance.amount - float(homeward @ allowance.expected)) / price
        if allowance.limit == "time":
            metres -= _TIME_HEADROOM * home_m
            return Left(metres, 0.97 * metres - 5 * self._speed_mps, "time", _SLACK * metres)
        # A plan that comes back gets no farther from home than half of its length and the present way home.
        metres -= _ENERGY_HEADROOM * min(farthest_m, (metres + home_m) / (2 + _ENERGY_HEADROOM))
        return Left(metres, 0.94 * metres - 5 * self._speed_mps, allowance.limit, _SLACK * metres)


def metres_by_heading(path: Array) -> Array:
    return np.asarray(by_heading(np.diff(path, axis=0)).sum(axis=0))
