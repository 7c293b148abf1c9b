"""The maths process: keeps the maps up with the store, and answers requests for plans."""

from functools import partial

import numpy as np
import shapely
import structlog

from agent.arrays import Array
from agent.daemon.planning.jobs import Answer, Question
from agent.geo import Area, length
from agent.geo.paths import line_of
from agent.planners import PLANNERS
from agent.results.mapmaker import Mapmaker
from agent.route.reach import Trip
from agent.route.shallows import across_the_contours
from agent.route.worth import worth_driving_m
from agent.runtime.jobs import Export, Exported, MapState, Setup
from agent.runtime.worker import Host
from agent.survey import Guard

_TRACK_TOLERANCE_M = 1.0


class Worker:
    def __init__(self, setup: Setup, host: Host) -> None:
        self._maps = Mapmaker(setup.profile, setup.crs, setup.outline, host.tell)
        self._time_limit_s, self._host = setup.profile.planner.time_limit_s, host
        self._track, self._track_id, self._since_s = np.zeros((0, 2)), 0, 0.0
        self._has_warned = False

    def do(self, job: Question | Export) -> Answer | Exported:
        return self._maps.export() if isinstance(job, Export) else self.answer(job)

    def answer(self, question: Question) -> Answer:
        try:
            self._maps.catch_up()
            survey = self._maps.survey
            same_water = survey.guard.water.polygon.equals_exact(question.water, 0)
            water = survey.guard.water if same_water else Area(question.water)
            survey.guard = Guard(water, question.home, question.vehicle)
            if question.fall_back:
                survey.planner = PLANNERS.create("hilbert" if question.vehicle.altitude_range_m else "lawnmower")
            track = np.vstack([self._track_since(question.since_s), question.lead_in])
            if not question.share:
                self._maps.reach.expect(water, [_trip_of(question, water)])
                if not len(self._track):
                    self._warn_of_reach()
            deadline = self._host.now() + self._time_limit_s
            alone = partial(survey.replan, spent_m=question.spent_m)
            replan = partial(question.share.replan, survey) if question.share else alone
            plan = replan(
                question.lead_in[-1],
                min(question.budget_m, worth_driving_m(water, track, question.home)),
                track,
                question.remaining,
                lambda: self._host.now() > deadline or self._host.interrupted(),
            )
            if question.least_depth_m is not None and self._maps.depths and not question.share:
                plan = across_the_contours(plan, water, self._maps.depths, question.least_depth_m)
        except Exception as error:  # a planner may be anyone's code, and the vehicle is out there
            structlog.get_logger().exception("planner_failed")
            return Answer(question.serial, None, f"{type(error).__name__}: {error}")
        return Answer(question.serial, plan)

    def idle(self) -> None:
        self._maps.redraw()

    def _warn_of_reach(self) -> None:
        """Before the start, and again only after a change that had put it right."""
        warning = self._maps.review_reach()
        if warning and not self._has_warned:
            self._host.tell(MapState(warning=warning))
        self._has_warned = bool(warning)

    def _track_since(self, since_s: float) -> Array:
        if since_s != self._since_s:
            self._track, self._track_id, self._since_s = np.zeros((0, 2)), 0, since_s
        rows = list(self._maps.store.track(self._track_id))
        self._track_id = rows[-1][0] if rows else self._track_id
        points = np.array([(point.lat, point.lon) for _, point in rows if point.time_s >= since_s]).reshape(-1, 2)
        if len(points):
            line = line_of(self._maps.frame.to_xy(*points.T))
            corners = shapely.get_coordinates(line.simplify(_TRACK_TOLERANCE_M, preserve_topology=False))
            self._track = np.vstack([self._track, corners])
        return self._track


def _trip_of(question: Question, water: Area) -> Trip:
    """From where the vehicle is, or comes on to the water: what lies along the lead-in is in reach too."""
    afloat = np.flatnonzero(water.contains(question.lead_in))
    way_in = question.lead_in[: afloat[0] + 1] if len(afloat) else question.lead_in
    # The question's budget is less both approaches. With them put back, the figures are those of `leadline check`.
    budget_m = question.budget_m + length(question.lead_in) + length(way_in)
    return Trip(water.nearest(way_in[-1]), question.home, budget_m, 2 * length(way_in))
