"""Keeps the maps up with a store that another process writes: aboard, and at a fleet's base."""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
import structlog

from agent.arrays import Array
from agent.errors import InputError
from agent.geo import Area, Frame, Grid
from agent.profile.base import AnyProfile, levels_of, volume_of
from agent.results.kept_prior import KeptPrior
from agent.results.kept_reach import KeptReach
from agent.results.levels import maps_with_samples, snapshot_of, volume_snapshot
from agent.route.shallows import DepthMap
from agent.runtime.jobs import Exported, MapState
from agent.survey import Store, Survey
from agent.survey.mapping.feed import Feed
from agent.survey.mapping.snapshot import render

_CELLS_A_SIDE = 90


class Mapmaker:
    """`tell` gets the map's error after each drawing, and signs of life during long work."""

    def __init__(self, profile: AnyProfile, crs: int, outline: Any, tell: Callable[[MapState], None]) -> None:
        self.frame, self.store = Frame(crs), Store(profile.survey.folder)
        self._profile, self._area, self._folder, self._tell = profile, Area(outline), profile.survey.folder, tell
        self._prior = KeptPrior(self._folder, profile.survey.prior, self.frame, self._area, profile.quantity)
        self.reach = KeptReach(self.store, self.frame, self._area)
        self._unflagged: dict[int, int] = {}
        self._warning = ""
        self.depths: DepthMap | None = None
        """As last drawn."""
        self._prior.refresh(self._show_life)
        self._begin()

    def _begin(self) -> None:
        profile, area = self._profile, self._area
        self.survey = Survey(
            area,
            shapely.get_coordinates(area.polygon)[0],
            quantity=profile.quantity,
            shoreline=profile.area.shoreline,
            planner=profile.planner.name,
            planner_options=profile.planner.options,
            estimator=profile.estimator.name,
            estimator_options=profile.estimator.options,
            target_sd=profile.budget.target_sd,
            seed=profile.survey.seed,
            prior=self._prior.chart,
            altitude_range_m=volume_of(profile),
        )
        self._feed, self._drawn = Feed(self.survey.mapper, self.frame, area, volume_of(profile)), -1
        for folder in profile.survey.earlier:
            with Store(folder) as earlier:
                self._feed.take_earlier(earlier, self._show_life)

    def _show_life(self) -> None:
        self._tell(MapState())

    def catch_up(self, *, flush: bool = False) -> None:
        """`survey` is made anew if the page has been given another old chart."""
        if self._prior.refresh(self._show_life):
            self._begin()
        self._unflagged |= self._feed.take(self.store, self._show_life)
        if flush:
            self._unflagged |= self._feed.flush()
        with suppress(sqlite3.Error):  # kept for the next time
            if self._unflagged:
                self.store.add_flags(self._unflagged)
            self._unflagged = {}

    def review_reach(self) -> str:
        """Returns the warning, if there is one."""
        try:
            return self.reach.review(self.survey.estimator.samples()[0][:, :2])
        except shapely.errors.GEOSException:  # a shading is not worth a plan or a map
            structlog.get_logger().exception("reach_failed")
            return ""

    def redraw(self) -> None:
        self.catch_up()
        self._warn()
        self.review_reach()
        if self._feed.mapped == self._drawn:
            return
        self._drawn, area, mapper = self._feed.mapped, self.survey.area, self.survey.mapper
        if heights_m := levels_of(self._profile):
            snapshot = volume_snapshot(mapper, area, heights_m)
        else:
            west, south, east, north = area.bounds
            cell_m = max(area.side_m / _CELLS_A_SIDE, max(east - west, north - south) / 500)
            snapshot = snapshot_of(maps_with_samples(mapper), Grid.covering(area.bounds, cell_m))
        with suppress(OSError):  # the recorder reports a full disk
            snapshot.save(self._folder)
        if self.survey.quantity in (layers := snapshot.layers):
            self.depths = self._depths_of(snapshot.grid, *layers["depth"]) if "depth" in layers else None
            sd = np.array([level.layers[self.survey.quantity][1] for level in snapshot.levels.values() or [snapshot]])
            self._tell(MapState(float(np.sqrt(np.nanmean(sd**2))), self.depths))

    def _depths_of(self, grid: Grid, mean: Array, sd: Array) -> DepthMap:
        """An old chart may warn of shallows, but only soundings show that water is deep."""
        mapper = self.survey.mapper
        if (with_prior := mapper.with_priors().get("depth")) is None or not with_prior.is_in_use:
            return DepthMap(grid, mean, sd)
        return DepthMap(grid, *render(mapper.without_prior("depth"), grid), charted=mean)

    def _warn(self) -> None:
        warning = self._prior.problem or next(iter(self.survey.mapper.prior_warnings()), "")
        if warning and warning != self._warning:
            self._warning = warning
            self._tell(MapState(warning=warning))

    def export(self) -> Exported:
        from agent.results.export import export_survey

        try:
            self.catch_up(flush=True)
            self.survey.mapper.learn_afresh()  # the page is then left with the map that an export makes
            self._drawn = -1
            self.redraw()
            files = export_survey(self._folder, mapper=self.survey.mapper, full=False)
        except (OSError, sqlite3.Error, InputError) as error:
            return Exported("", str(error))
        return Exported(str(files[0].parent))
