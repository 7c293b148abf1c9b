"""The loop that Yonan's variance-suppressing planners share (section 3.2)."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agent.arrays import Array
from agent.estimators.kriging.ordinary import Ordinary
from agent.estimators.kriging.variogram import learn
from agent.geo import Area, Grid, along, cut, length, stations
from agent.options import require_count, require_positive
from agent.planners.base import Plan, Planner, Situation
from agent.planners.fixed import even_spacing_m
from agent.planners.yonan.variance_field import VarianceField

_PROBES_A_SIDE = 28
_SITES_A_SIDE = 36


@dataclass(frozen=True)
class View:
    """What a decision is made from."""

    area: Area
    field: VarianceField
    vesicle_m: float
    random: np.random.Generator

    def highest(self, here: Array, count: int = 1) -> Array:
        """The points of highest variance, other than `here`. Beyond the range all tie, and a lot is drawn."""
        probes = self.field.probes
        apart = np.linalg.norm(probes - here, axis=1)
        away = np.flatnonzero(apart >= min(self.field.spacing_m, apart.max()))
        ranked = np.argsort(-self.field.variance[away] - self.random.uniform(0, 1e-7, len(away)))
        return np.asarray(probes[away[ranked[:count]]])


class Suppressor(Planner):
    """Sweeps to the middle of the area, then goes from one decision point to the next.

    The variance is updated at every decision point. The variogram is refitted, and the mission replaced, about
    `replans` times a survey. `vesicle_m` is the paper's cell: by default, as there, 1/100 of the area's side.
    """

    patience = 2.0
    """After this many of the area's sides over old ground, a vehicle counts as trapped and is sent somewhere unsure."""

    def __init__(self, *, seed: int = 0, vesicle_m: float | None = None, replans: int = 30) -> None:
        super().__init__(seed=seed)
        require_positive(vesicle_m=vesicle_m)
        require_count(10_000, replans=replans)
        self.vesicle_m, self.replans = vesicle_m, replans

    @abstractmethod
    def leg(self, view: View, here: Array) -> Array:
        """The path over water to the next decision point."""

    def plan(self, situation: Situation) -> Plan:
        area, driven_m = situation.area, length(situation.track)
        view = self.view(situation)
        path = _promised(situation)
        stretch_m = (situation.budget_m + driven_m) / self.replans
        if not driven_m:
            middle = area.nearest(np.array(area.polygon.centroid.coords[0]))
            path, stretch_m = area.router.route(situation.position, middle), min(stretch_m, area.side_m / 2)
        stop_every_m = even_spacing_m(situation, situation.budget_m + driven_m) if situation.vehicle.dwell_s else 0.0
        view.field.add(view.field.sites_along(path))
        path = self._extended(view, path, max(stretch_m, stop_every_m, 1e-3 * area.side_m))
        replan_after_m = length(path)
        # One decision more keeps the vehicle at work, and not homeward, while the next plan is made.
        path = self._extended(view, path, replan_after_m + view.field.spacing_m)
        if not driven_m:  # a mission made ashore is never replanned, so the first holds the whole budget
            path = self._extended(view, path, situation.budget_m, situation.out_of_time)
        return _with_stops(path, replan_after_m, stop_every_m) if stop_every_m else Plan(path, replan_after_m)

    def view(self, situation: Situation) -> View:
        area, estimator, track = situation.area, situation.estimator, situation.track
        xy, values = estimator.samples()
        variogram = estimator.variogram if isinstance(estimator, Ordinary) else learn(xy, values, area.side_m)
        vesicle_m = self.vesicle_m or max(area.side_m / 100, situation.vehicle.turn_radius_m)
        spacing_m = area.side_m / _SITES_A_SIDE
        field = VarianceField(variogram, _probes(area), spacing_m)
        # The track stands in for readings that are still on their way to the map, or were never made.
        driven = along(track, np.arange(length(track), 0, -spacing_m)) if len(track) else track
        field.add(np.vstack([situation.position, xy, driven]))
        return View(area, field, vesicle_m, np.random.default_rng([self.seed, len(track)]))

    def _extended(self, view: View, path: Array, least_m: float, enough: Callable[[], bool] = lambda: False) -> Array:
        legs, reached_m, idle_m = [path], length(path), 0.0
        while reached_m < least_m and not enough():
            here = legs[-1][-1]
            if idle_m < self.patience * view.area.side_m:
                leg = self.leg(view, here)
            else:
                leg, idle_m = view.area.router.route(here, view.random.choice(view.highest(here, 50))), 0.0
            sites, leg_m = view.field.sites_along(leg), max(length(leg), view.field.spacing_m / 10)
            view.field.add(sites)
            legs.append(leg[1:] if len(leg) > 1 else leg)
            reached_m, idle_m = reached_m + leg_m, 0.0 if len(sites) else idle_m + leg_m
        return np.vstack(legs)


def _promised(situation: Situation) -> Array:
    """The way on to the last decision point of the plan in force, when asked before it is reached."""
    remaining, area = situation.remaining, situation.area
    if remaining is None or not 1e-3 * area.side_m < remaining.replan_after_m < length(remaining.path):
        return situation.position[None]
    ahead = cut(remaining.path, remaining.replan_after_m)[0][1:]
    return area.router.through(np.vstack([situation.position, area.nearest(ahead)]))


def _with_stops(path: Array, replan_after_m: float, every_m: float) -> Plan:
    """For a sensor that reads only at rest: even stops, one of them just short of the next replan."""
    every_m = (1 - 1e-6) * replan_after_m / max(1, round(replan_after_m / every_m))
    stops_m = np.arange(every_m, length(path), every_m)
    corners_m = np.union1d(stations(path), stops_m)
    return Plan(along(path, corners_m), replan_after_m, np.isin(corners_m, stops_m))


def _probes(area: Area) -> Array:
    lattice = Grid.covering(area.bounds, area.side_m / _PROBES_A_SIDE).centres()
    inside = lattice[area.contains(lattice)]
    return inside if len(inside) > _PROBES_A_SIDE else area.nearest(lattice)
