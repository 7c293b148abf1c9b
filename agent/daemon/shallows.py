"""Keeps the evidence of shallows, and has the water rebuilt when that has changed enough to matter."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from agent.arrays import Array
from agent.daemon.water_builder import WaterBuilder
from agent.errors import InputError
from agent.geo.area import pieces_of
from agent.geo.paths import line_of
from agent.profile import Profile
from agent.route.course import Place
from agent.route.shallows import DepthMap, Evidence, Shoal, Soundings, shallows_of
from agent.route.transit import least_clearance_m
from agent.runtime.environment import Environment

KEY = "shallows"
_REVIEW_S, _RECHECK_S, _GIVE_BACK_S = 30.0, 6.0, 90.0
_WORTH_GIVING_BACK_M2, _WORTH_GIVING_BACK_SHARE = 150.0, 0.005
_HOME_MOVED_M = 3.0
_TAP_M = 3.0


class _Review(NamedTuple):
    disproved: list[Shoal]
    shallows: list[Any] | None
    """None if those in force will do."""


class Shallows:
    def __init__(self, profile: Profile, waters: WaterBuilder, environment: Environment) -> None:
        self.soundings = Soundings()
        self.depths: DepthMap | None = None
        kept = environment.store.meta(KEY)
        self.shoals = [Shoal(*each) for each in kept["shoals"]] if kept and waters.begun else []
        self._others: list[Shoal] = []
        """Those of the rest of a fleet."""
        self._cleared = _read(kept["cleared"]) if kept and waters.begun else shapely.Polygon()
        self._marked = _read(kept["marked"]) if kept else _in_force(waters)
        """An earlier release kept only a disc for each."""
        self._profile, self._waters, self._environment = profile, waters, environment
        self._review: Future[_Review] | None = None
        self._is_due = self._is_urgent = False
        self._review_s = self._changed_s = -math.inf
        self._home, self._outline = waters.home, waters.site and waters.site.outline
        self._keep()

    @property
    def is_settled(self) -> bool:
        """The water in force, or the one being built, holds every shoal that is known."""
        return not (self._is_due or self._is_urgent)

    @property
    def least_depth_m(self) -> float | None:
        """Below the datum. None until there is a sign of shallows: a wide error bar alone bends no plan."""
        site, least_m = self._waters.site, (self._profile.vehicle.min_depth_m or 0.0) - self.soundings.level_m
        return least_m if (site and site.shoals) or (self.depths and self.depths.is_charted_less(least_m)) else None

    def add(self, shoal: Shoal) -> None:
        self.shoals = [*self.shoals, shoal]
        self._changed()
        self._review_s = shoal.time_s + _RECHECK_S  # by when the boat has stopped over a fish, and found it gone

    def note_launch(self, shoal: Shoal | None) -> None:
        """Only the latest launch counts."""
        others = [each for each in self.shoals if not each.at_launch]
        if shoal or others != self.shoals:
            self.shoals = [*others, *filter(None, [shoal])]
            self._changed()

    def share(self, others: list[Shoal]) -> None:
        if others != self._others:
            self._others = others
            self._changed()

    def clear(self, lat: float, lon: float) -> None:
        """The operator knows better. The boat still looks ahead there."""
        frame = self._waters.frame
        place = shapely.Point(frame.to_xy(lat, lon)) if frame else shapely.Point()
        piece = min(pieces_of(_in_force(self._waters)), key=place.distance, default=None)
        if piece is None or not piece.distance(place) <= _TAP_M:
            raise InputError("There are no shallows at that place.")
        piece = piece.buffer(_TAP_M + 1, 2)
        self.shoals = [shoal for shoal in self.shoals if not piece.contains(shapely.Point(shoal.edge))]
        self._cleared, self._marked = self._cleared.union(piece).simplify(0.5), self._marked.difference(piece)
        self._changed()

    def step(self, now: float, position: Array, place: Place | None) -> None:
        """With no `place` on a course, only news is looked at."""
        waters = self._waters
        if self._review and self._review.done():
            review, self._review, self._is_urgent = self._review, None, False
            self._conclude(now, review.result())
        if (home := waters.home) is None or waters.site is None:
            return
        if waters.site.outline is not self._outline:
            self._outline, self._review, self._is_urgent = waters.site.outline, None, False
            self._is_due = bool(self.shoals or self._others)
        if self._home is None or math.dist(self._home, home) > _HOME_MOVED_M:
            self._home, self._is_due = home, self._is_due or bool(waters.site.shoals)
        if self._is_due:
            self._begin(home, position, None)
        elif self._review is None and now >= self._review_s and waters.ready and place:
            self._review_s = now + _REVIEW_S
            if self.shoals or self.depths or waters.site.shoals:
                may_give_back = now - self._changed_s > _GIVE_BACK_S
                matters = partial(_matters, _in_force(waters), place.rest.path, may_give_back=may_give_back)
                self._begin(home, position, matters)

    def _changed(self) -> None:
        self._is_due = True
        self._keep()

    def _keep(self) -> None:
        shapes = {"cleared": self._cleared, "marked": self._marked}
        kept = {name: shapely.to_wkt(shape, 2) for name, shape in shapes.items()} | {"shoals": self.shoals}
        self._environment.recorder.note(**{KEY: kept})

    def _begin(self, home: Array, position: Array, matters: Callable[[Any, float], bool] | None) -> None:
        waters, vehicle, margin_m = self._waters, self._profile.vehicle, self._profile.area.margin_m
        min_depth_m, level_m, driven = vehicle.min_depth_m or 0.0, self.soundings.level_m, waters.track()
        trail = np.vstack([home, driven, *([position] if len(driven) else [])])
        others = [shoal for shoal in self._others if not self._cleared.contains(shapely.Point(shoal.edge))]
        is_shoreline = self._profile.area.shoreline
        outline, own, depths, marked, cleared = waters.outline, self.shoals, self.depths, self._marked, self._cleared

        def review() -> _Review:
            table = self.soundings.table()
            disproved = [shoal for shoal in own if shoal.is_disproved(table, min_depth_m, level_m)]
            shoals = [shoal for shoal in own if shoal not in disproved] + others
            least_m = least_clearance_m(margin_m, vehicle.turn_radius_m)
            evidence = Evidence(outline, shoals, table, depths, level_m, trail, marked, cleared, is_shoreline)
            shallows = shallows_of(evidence, min_depth_m, vehicle.shoal_radius_m, margin_m, least_m)
            is_wanted = matters is None or disproved or matters(shapely.union_all(shallows), outline.area)
            return _Review(disproved, shallows if is_wanted else None)

        self._review, self._is_due, self._is_urgent = self._environment.submit(review), False, matters is None

    def _conclude(self, now: float, review: _Review) -> None:
        if review.disproved:
            self.shoals = [shoal for shoal in self.shoals if shoal not in review.disproved]
            self._keep()
        if review.shallows is not None and self._waters.set_shallows(review.shallows):
            self._changed_s = now


def _in_force(waters: WaterBuilder) -> Any:
    return waters.frame.project_union(waters.site.shoals) if waters.frame and waters.site else shapely.Polygon()


def _read(text: str) -> Any:
    """Rounding may have made a thin part cross itself."""
    return shapely.make_valid(shapely.from_wkt(text))


def _matters(old: Any, course: Array, new: Any, area_m2: float, *, may_give_back: bool) -> bool:
    """Each change costs a new plan."""
    if new.difference(old.buffer(1.0, 1)).dwithin(line_of(course), 1.0):
        return True
    given_m2 = old.difference(new.buffer(2.0, 1)).area
    return may_give_back and given_m2 > max(_WORTH_GIVING_BACK_M2, _WORTH_GIVING_BACK_SHARE * area_m2)
