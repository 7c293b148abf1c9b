"""The base's maths: one map from every vehicle's readings, the split, and each vehicle's plan."""

import math
import time
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
import structlog

from agent.arrays import Array
from agent.estimators import Estimator
from agent.fleet.protocol.wire import Grant, Outfit, Request, Route, line_in, pack_line, pack_polygons, unpack_polygon
from agent.fleet.split.share import Share, allowance_m, fairway
from agent.fleet.split.splitter import Claim, Splitter
from agent.fleet.split.weights import capacity_of, unsounded, worth
from agent.fleet.vehicle.liaison import share_in
from agent.geo import Area, length
from agent.planners import Plan, Planner, Situation
from agent.planners.brancato.mcvpg import Mcvpg, plan_team
from agent.planners.patterns.lawnmower import Lawnmower
from agent.profile.base import BaseProfile
from agent.results.mapmaker import Mapmaker
from agent.route.reach import Trip
from agent.runtime.jobs import Export, MapState, Setup
from agent.runtime.worker import Failure, Host
from agent.survey import Guard, Survey

_INSET_M = 0.1  # so that rounding on the wire puts no corner outside a vehicle's own water
_TRACK_TOLERANCE_M = 1.0
_TRACK_GAP_S = 30.0
_MOST_NEIGHBOURS = 3


class Mate(NamedTuple):
    """A vehicle, as it stands when a job is given."""

    name: str
    outfit: Outfit
    latlon: tuple[float, float]
    budget_m: float
    grant: Grant | None
    plan_latlon: list[list[float]]
    quiet: bool


class SplitJob(NamedTuple):
    mates: list[Mate]
    keep_out: list[Any]
    parked: list[tuple[float, float]]
    """Where vehicles lie that have no share."""


class PlanJob(NamedTuple):
    mates: list[Mate]
    """The one that asks comes first."""
    keep_out: list[Any]
    question: Request
    left_s: float | None


class Redraw(NamedTuple):
    """Bring the page's map up to date."""


class Shares(NamedTuple):
    grants: dict[str, Grant]
    areas_m2: dict[str, float]
    tight: list[tuple[str, str]]
    """Pairs whose shares come nearer than the set distance."""
    one_home: list[tuple[str, str]]
    """Pairs that do so already at their homes."""
    out_of_reach: str = ""
    """A warning, if there is water that no vehicle can get to and come back from."""


Job = SplitJob | PlanJob | Redraw | Export


class Team:
    def __init__(self, profile: BaseProfile, crs: int, outline: Any) -> None:
        self._map_state = MapState()  # first, since reading an old chart or an earlier survey already tells of it
        self._maps = Mapmaker(profile, crs, outline, self._note)
        self.frame = self._maps.frame
        self._base, self._planner = profile, self._survey.planner
        self._water: tuple[object, Area] | None = None
        self._tracks: dict[str, list[Array]] = defaultdict(list)
        """Each vehicle's unbroken stretches, as rows of x, y and time."""
        self._tracks_id = 0

    def estimator(self) -> Estimator:
        """With every reading that is stored."""
        self._maps.catch_up()
        return self._survey.estimator

    def do(self, job: Job) -> Any:
        try:
            if isinstance(job, Export):
                return self._maps.export()
            if isinstance(job, Redraw):
                self._maps.redraw()
                return self._map_state
            self._maps.catch_up()
            self._follow_tracks()
            water = self._water_for(job)
            self._maps.reach.expect(water, [self._trip_of(mate, water) for mate in job.mates])
            return self._split(job) if isinstance(job, SplitJob) else self._plan(job)
        except Exception as error:  # the vehicles are out there, and can plan for themselves
            structlog.get_logger().exception("team_maths_failed")
            return Failure(f"{type(error).__name__}: {error}"[:200])

    @property
    def _survey(self) -> Survey:
        return self._maps.survey

    def _note(self, state: MapState) -> None:
        warning = state.warning or self._map_state.warning
        self._map_state = (self._map_state if state.sd is None else state)._replace(warning=warning)

    def _water_for(self, job: SplitJob | PlanJob) -> Area:
        """Clear of every vehicle's zones and shallows, and by the widest margin."""
        margin_m = max(self._base.area.margin_m, *(mate.outfit.margin_m for mate in job.mates))
        own = (rings for mate in job.mates for rings in (*mate.outfit.zones, *mate.outfit.shallows))
        zones = [*job.keep_out, *map(unpack_polygon, own)]
        key = margin_m, sorted(zone.wkb for zone in zones)
        if self._water is None or self._water[0] != key:
            closed = shapely.union_all([shapely.make_valid(self.frame.project(zone)) for zone in zones])
            allowed = Area.piece_of(self._survey.area.polygon.difference(closed)) if zones else self._survey.area
            inner = allowed.shrunk(margin_m).polygon.buffer(-_INSET_M, join_style="mitre")
            self._water = key, Area.piece_of(inner)
        return self._water[1]

    def _trip_of(self, mate: Mate, water: Area) -> Trip:
        ends = np.array([self.frame.to_xy(*mate.latlon), self.frame.to_xy(*mate.outfit.home)])
        start, home = afloat = water.nearest(ends)
        return Trip(start, home, mate.budget_m, float(np.linalg.norm(afloat - ends, axis=1).sum()))

    def _follow_tracks(self) -> None:
        fresh = defaultdict(list)
        for self._tracks_id, point in self._maps.store.track(self._tracks_id):  # noqa: B020
            fresh[point.vehicle].append((point.lat, point.lon, point.time_s))
        for name, rows in fresh.items():
            lat, lon, time_s = np.array(rows).T
            points, stretches = np.column_stack([self.frame.to_xy(lat, lon), time_s]), self._tracks[name]
            points = points[np.isfinite(points).all(axis=1)]
            for part in np.split(points, 1 + np.flatnonzero(abs(np.diff(points[:, 2])) > _TRACK_GAP_S)):
                if len(part) > 2:
                    line = shapely.LineString(part).simplify(_TRACK_TOLERANCE_M, preserve_topology=False)
                    part = shapely.get_coordinates(line, include_z=True)
                if len(part) and stretches and abs(part[0, 2] - stretches[-1][-1, 2]) <= _TRACK_GAP_S:
                    stretches[-1] = np.vstack([stretches[-1], part])
                elif len(part):
                    stretches.append(part)

    def _track_of(self, name: str, since_s: float = -math.inf) -> Array:
        points = np.vstack([np.zeros((0, 3)), *self._tracks[name]])
        return points[points[:, 2] >= since_s, :2]

    def _split(self, job: SplitJob) -> Shares:
        frame, water, estimator = self.frame, self._water_for(job), self._survey.estimator
        splitter = Splitter(water, self._base.fleet.separation_m)
        held = {mate.name: share_in(frame, mate.grant).polygon for mate in job.mates if mate.grant}
        driven = {name: [stretch[:, :2] for stretch in stretches] for name, stretches in self._tracks.items()}
        lines = [line for each in driven.values() for line in each]
        anywhere, budget_m = splitter.raster.xy[0], sum(mate.budget_m for mate in job.mates)
        fleet = Situation(water, estimator, anywhere, anywhere, budget_m, sounded=tuple(lines))
        spacing_m = water.area_m2 / (fleet.sounded_m + budget_m + water.side_m)
        need, semivariance, claims = unsounded(splitter.raster.xy, fleet, spacing_m), None, []
        if self._base.planner.name == "adaptive":
            density, semivariance = worth(splitter.raster.xy, fleet, self._base.planner.options)
            need *= density
        for mate in job.mates:
            home, position = water.nearest(np.array([frame.to_xy(*mate.outfit.home), frame.to_xy(*mate.latlon)]))
            own = fairway(held[mate.name], water, [home, position]) if mate.name in held else water
            capacity = capacity_of(mate.outfit.vehicle, mate.budget_m, spacing_m, semivariance)
            claims.append(Claim(own.router.route(*own.nearest(np.array([position, home]))), capacity, mate.budget_m))
        # A vehicle out of reach goes on in its old share, so nobody else may be sent there yet.
        kept = {mate.name: held[mate.name] for mate in job.mates if mate.quiet and mate.name in held}
        closed = splitter.berth(
            shapely.union_all([*kept.values(), *(shapely.Point(frame.to_xy(*at)) for at in job.parked)])
        )
        polygons, grants = dict(kept), {}
        for mate, claim, polygon in zip(job.mates, claims, splitter.split(claims, need), strict=True):
            if mate.name not in kept:
                polygons[mate.name] = polygon = _without(polygon, closed, claim.spine, water)
                others = [line for name, each in driven.items() if name != mate.name for line in each]
                sounded = [pack_line(frame.to_latlon(line)) for line in Share.after(polygon, others).sounded]
                grants[mate.name] = Grant(polygon=pack_polygons(frame.unproject(polygon)), sounded=sounded)
        names, shapes = list(polygons), list(polygons.values())
        near = shapely.STRtree(shapes).query(shapes, "dwithin", 0.95 * self._base.fleet.separation_m).T
        tight = [(names[one], names[other]) for one, other in near if one < other and self._base.fleet.separation_m]
        homes = {mate.name: frame.to_xy(*mate.outfit.home) for mate in job.mates}
        one_home = [pair for pair in tight if math.dist(*map(homes.__getitem__, pair)) < self._base.fleet.separation_m]
        areas_m2 = {name: polygon.area for name, polygon in polygons.items()}
        tight = [pair for pair in tight if pair not in one_home]
        return Shares(grants, areas_m2, tight, one_home, self._maps.review_reach())

    def _plan(self, job: PlanJob) -> Route:
        frame, survey, question, mate = self.frame, self._survey, job.question, job.mates[0]
        assert mate.grant is not None
        water, lead_in = self._water_for(job), line_in(frame, question.lead_in)
        allowed_m = allowance_m(mate.outfit.speed_mps, job.left_s) - length(lead_in)
        share = replace(share_in(frame, mate.grant), allowance_m=allowed_m)
        vehicle = replace(mate.outfit.vehicle, cornering=question.corners.cornering if question.corners else None)
        survey.guard = Guard(water, frame.to_xy(*mate.outfit.home), vehicle)
        survey.planner = self._planner
        if isinstance(self._planner, Mcvpg):
            survey.planner = _AmongNeighbours(self._planner, self._neighbours(job, share, water))
        fits = question.remaining is not None and question.planned_in == mate.grant.digest()
        remaining = question.remaining.plan(frame) if question.remaining and fits else None
        track = np.vstack([self._track_of(mate.name, question.since_s), lead_in])
        deadline_s = time.monotonic() + self._base.planner.time_limit_s
        plan = share.replan(
            survey, lead_in[-1], question.budget_m, track, remaining, lambda: time.monotonic() > deadline_s
        )
        return Route.of(plan, frame)

    def _neighbours(self, job: PlanJob, share: Share, water: Area) -> list[Situation]:
        """How the few stand that border most on a share, each in the water of them all."""
        frame, around = self.frame, share.polygon.buffer(1.5 * self._base.fleet.separation_m + 5, quad_segs=2)
        others = [
            (share_in(frame, mate.grant).polygon, mate) for mate in job.mates[1:] if mate.grant and mate.plan_latlon
        ]
        others = [(polygon, mate) for polygon, mate in others if polygon.intersects(around)]
        others = sorted(others, key=lambda each: -each[0].intersection(around).area)[:_MOST_NEIGHBOURS]
        joint = Area.piece_of(
            shapely.union_all([around, *(polygon for polygon, _ in others)]).intersection(water.polygon)
        )
        situations = []
        for _, mate in others:
            path = joint.nearest(frame.to_xy(*np.array([mate.latlon, *mate.plan_latlon]).T))
            rest = Plan(joint.router.through(path))
            stands = path[0], path[-1], length(rest.path), mate.outfit.vehicle, self._track_of(mate.name), rest
            situations.append(Situation(joint, self._survey.estimator, *stands))
        return situations


def _without(share: Any, closed: Any, spine: Array, water: Area) -> Any:
    """What is cut off from the vehicle's way home goes too."""
    if not share.intersects(closed):
        return share
    pieces = shapely.get_parts(share.difference(closed))
    apart_m = shapely.distance(pieces, shapely.LineString(spine))
    reached = shapely.union_all(pieces[apart_m <= apart_m.min(initial=np.inf) + 1])
    return fairway(reached, water, [spine[-1], spine[0]]).polygon


class TeamService(Team):
    """The team's maths in a process of its own, so that reports are answered while it works."""

    def __init__(self, setup: Setup, host: Host) -> None:
        assert isinstance(setup.profile, BaseProfile)
        super().__init__(setup.profile, setup.crs, setup.outline)

    def idle(self) -> None:
        """The station hands out the drawing too."""


class _AmongNeighbours(Planner):
    """One cycle of `plan_team` for a vehicle and its neighbours, whose waypoints share the Voronoi cells."""

    def __init__(self, planner: Mcvpg, neighbours: list[Situation]) -> None:
        super().__init__(seed=planner.seed)
        self._options = planner.alpha, planner.cycles, planner.early, planner.tolerance
        self._neighbours = neighbours

    def plan(self, situation: Situation) -> Plan:
        old = situation.remaining
        if old is None or not 0.8 <= old.cost_m(situation.vehicle) / max(situation.budget_m, 1e-9) <= 1.25:
            situation = replace(situation, remaining=Lawnmower().lay_out(situation))
        return plan_team([*self._neighbours, situation], *self._options)[-1]
