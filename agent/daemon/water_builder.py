"""Keeps the chart up to date with the area, the zones, the shoals and home, as each becomes known."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.files.areas import read_area, read_zones
from agent.geo import Area, Frame
from agent.planners import Vehicle
from agent.profile import Profile
from agent.route.water import NavigableWater, Site

_HOME_MOVED_M = 8.0
_SAME_WATER = 0.5
_STOPPING_S = 4.0
_CLIMB_MPS = 1.5


def vehicle_of(profile: Profile) -> Vehicle:
    """The vehicle as planners see it."""
    settings, sensor, dwell_s = profile.vehicle, profile.main_sensor, 0.0
    if dwell := profile.dwell:
        dip_m = 0.0 if dwell.altitude_m is None else abs(settings.altitude_m - dwell.altitude_m)
        dwell_s = (dwell.window_s + dwell.max_s) / 2 + _STOPPING_S + 2 * dip_m / _CLIMB_MPS
    step_m = settings.speed_mps * sensor.interval_s
    return Vehicle(settings.speed_mps, settings.turn_radius_m, step_m, dwell_s, sensor.noise_sd)


class WaterBuilder:
    def __init__(self, profile: Profile, kept: Callable[..., Any], submit: Callable[..., Any] | None = None) -> None:
        """`kept` reads what an earlier run left in the store."""
        self.chart: NavigableWater | None = None
        self.site: Site | None = None
        self.frame: Frame | None = None
        self.vehicle = vehicle_of(profile)
        self.begun = bool(kept("begun"))
        self.home_follows = not self.begun
        self.home_latlon: tuple[float, float] | None = profile.area.home or (kept("home") if self.begun else None)
        self.news: dict[str, Any] = {}
        """Store entries that have changed, for the caller to take."""
        self._settings, self._folder = profile.area, profile.survey.folder
        self._submit = submit or ThreadPoolExecutor(1).submit
        self._building: Future[NavigableWater] | None = None
        self._filed_zones = tuple(zone for path in profile.area.keep_out for zone in read_zones(path))
        shape = shapely.geometry.shape
        if kept("area") and (self.begun or not (profile.area.file or profile.area.fence)):
            drawn, shoals = (tuple(map(shape, kept(key, []))) for key in ("drawn_zones", "shoals"))
            self.frame = Frame(kept("crs"))
            self._settle(Site(shape(kept("area")), self._filed_zones + drawn, shoals))
        if profile.area.file:
            self.set_outline(read_area(profile.area.file).polygon)

    @property
    def ready(self) -> bool:
        """The chart is there, and holds all that is known."""
        return self.chart is not None and self._building is None

    def set_outline(self, outline: Any) -> None:
        if self.begun and self.site:
            if outline.intersection(self.site.outline).area < _SAME_WATER * min(outline.area, self.site.outline.area):
                raise InputError(f"{self._folder} holds a survey of other water: name a new folder in [survey]")
            self._settle(replace(self.site, outline=outline))
        else:
            site = Site(outline, self.site.keep_out if self.site else self._filed_zones)
            self._settle(site, site.frame())

    def set_zones(self, zones: list[Any]) -> None:
        """The operator's zones. Those of the profile's files stay in force whatever is given here."""
        if self.site is None:
            raise InputError("draw the area first, then the zones to keep out of")
        drawn = tuple(zone for zone in zones if not any(zone.equals_exact(old, 1e-6) for old in self._filed_zones))
        self._settle(replace(self.site, keep_out=self._filed_zones + drawn))
        self.news["drawn_zones"] = [shapely.geometry.mapping(zone) for zone in drawn]

    def mark_shoal(self, centre: Array, radius_m: float) -> None:
        if self.site and self.frame:
            self._settle(self.site.with_shoal(self.frame, centre, radius_m))

    def follow_launch(self, latlon: tuple[float, float]) -> None:
        """Until an outing begins, home is wherever the vehicle has been put down."""
        if not self.home_follows or self._settings.home or self.frame is None:
            return
        if self.home_latlon is None or self._apart_m(latlon, self.home_latlon) > _HOME_MOVED_M:
            self.home_latlon = latlon
            self._rebuild()

    def poll(self) -> bool:
        """Whether a new chart has just come. Raises InputError if no water is left on it."""
        if self._building is None or not self._building.done():
            return False
        building, self._building = self._building, None
        self.chart = building.result()
        return True

    def _apart_m(self, one: tuple[float, float], other: tuple[float, float]) -> float:
        assert self.frame is not None
        return float(np.linalg.norm(self.frame.to_xy(*one) - self.frame.to_xy(*other)))

    def _settle(self, site: Site, frame: Frame | None = None) -> None:
        frame = frame or self.frame
        assert frame is not None
        Area(frame.project(site.outline))  # refuses a bad outline while the old one still stands
        if self.site is None or site.outline is not self.site.outline:
            self.chart = None
        self.site, self.frame = site, frame
        self.news |= site.meta() | {"crs": frame.crs.to_epsg()}
        self._rebuild()

    def _rebuild(self) -> None:
        if self.site and self.frame and self.home_latlon:
            self.news["home"] = list(self.home_latlon)
            home, margin_m = self.frame.to_xy(*self.home_latlon), self._settings.margin_m
            self._building = self._submit(partial(NavigableWater, self.site, self.frame, home, margin_m, self.vehicle))
