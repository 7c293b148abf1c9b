"""The water that is out of reach and not surveyed, kept in the store for the page and the report."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import shapely

from agent.arrays import Array
from agent.geo import Area, Frame
from agent.results.unvisited import unvisited_water
from agent.route.reach import Reach, Trip, reach_of
from agent.survey import Store

KEY = "out_of_reach"
"""Holds the `shape` in degrees, its `share` of the water and the `warning`; or nothing."""


class KeptReach:
    def __init__(self, store: Store, frame: Frame, area: Area) -> None:
        self._store, self._frame, self._area = store, frame, area
        self._trips: tuple[Area, Sequence[Trip]] | None = None
        self._reach: Reach | None = None
        if not store.meta("begun"):  # what is kept may be of another outline
            self._keep(None)

    def expect(self, water: Area, trips: Sequence[Trip]) -> None:
        """Costs nothing until the next `review`, so that no plan need wait for it."""
        self._trips = water, trips

    def review(self, sampled: Array) -> str:
        """Returns the warning, if there is one."""
        if self._trips:
            trips, self._trips = self._trips, None
            self._reach = reach_of(*trips)
        if (reach := self._reach) is None:
            return ""
        if reach.is_short and len(sampled):
            reach = reach.within(unvisited_water(self._area, sampled))
        self._keep(self._entry(reach) if reach.is_short else None)
        return reach.warning

    def _entry(self, reach: Reach) -> dict[str, Any]:
        shape = json.loads(shapely.to_geojson(self._frame.unproject(reach.beyond)))
        return {"shape": shape, "share": round(reach.share, 2), "warning": reach.warning}

    def _keep(self, entry: dict[str, Any] | None) -> None:
        with suppress(sqlite3.Error):  # the recorder reports a full disk
            if entry != self._store.meta(KEY):
                self._store.write(meta={KEY: entry})
