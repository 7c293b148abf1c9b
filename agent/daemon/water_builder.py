"""Keeps the navigable water up to date with the area, the zones, the shoals and home, as each becomes known."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.files.areas import Waters, read_waters, read_zones
from agent.geo import Area, Frame
from agent.planners import Vehicle
from agent.profile import Profile
from agent.route.trail import Trail
from agent.route.water import NavigableWater, Site

_TRAIL_POINTS, _SAME_START_M = 4, 1.0
_CARRIED_DEGREES = 0.0005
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
    return Vehicle(settings.speed_mps, settings.turn_radius_m, step_m, dwell_s, sensor.noise_sd, settings.flown_range_m)


class WaterBuilder:
    def __init__(self, profile: Profile, kept: Callable[..., Any], submit: Callable[..., Any] | None = None) -> None:
        """`kept` reads what an earlier run left in the store."""
        self.water: NavigableWater | None = None
        self.site: Site | None = None
        self.frame: Frame | None = None
        self.vehicle = vehicle_of(profile)
        self.begun = bool(kept("begun"))
        self.trail = Trail()
        self.outline: Any = None
        """In metres."""
        self.home_latlon: tuple[float, float] | None = profile.area.home or (kept("home") if self.begun else None)
        self.news: dict[str, Any] = {}
        """Store entries that have changed, for the caller to take."""
        self._settings, self._folder = profile.area, profile.survey.folder
        self._submit = submit or ThreadPoolExecutor(1).submit
        self._building: Future[NavigableWater] | None = None
        self._driven: Array | None = np.array(kept("approach")) if kept("approach") else None
        self._filed_zones = tuple(zone for path in profile.area.keep_out for zone in read_zones(path))
        shape = shapely.geometry.shape
        if kept("area") and (self.begun or not (profile.area.file or profile.area.fence)):
            drawn, shoals = (tuple(map(shape, kept(key, []))) for key in ("drawn_zones", "shoals"))
            self.frame = Frame(kept("crs"))
            self._settle(Site(shape(kept("area")), self._filed_zones + drawn, shoals))
        self._lakes: Waters | None = None
        """Those of the area's file, while they wait for the launch to choose among them."""
        self._chosen, self._chosen_at = shapely.Polygon(), (math.inf, math.inf)
        if profile.area.file:
            lakes = read_waters(profile.area.file)
            inside = self.site.outline.representative_point() if self.site else None
            launch = (inside.y, inside.x) if inside else self.home_latlon
            if launch or not lakes.are_several:
                self.set_outline(lakes.outline(near=np.array([launch[::-1]]) if launch else None).polygon)
            else:
                self._lakes = lakes

    @property
    def awaits_launch(self) -> bool:
        return self._lakes is not None and self.site is None

    def choose_lake(self, latlon: tuple[float, float]) -> None:
        """Until the survey begins, the vehicle may yet be carried to another."""
        if self._lakes and not self.begun and math.dist(latlon, self._chosen_at) > _CARRIED_DEGREES:
            outline = self._lakes.outline(near=np.array([latlon[::-1]])).polygon
            self._chosen_at = latlon
            if self.site is None or not outline.equals(self._chosen):
                self._chosen = outline
                self.set_outline(outline)

    @property
    def ready(self) -> bool:
        """The water is there, and holds all that is known."""
        return self.water is not None and self._building is None

    @property
    def home(self) -> Array | None:
        return self.water.home if self.water else None

    def track(self) -> Array:
        """All of this outing's. After a restart, the trail lacks the way that the pilot drove before it began."""
        trail = self.trail.points()
        if self._driven is None or (len(trail) and math.dist(trail[0], self._driven[0]) < _SAME_START_M):
            return trail
        return np.vstack([self._driven, trail])

    def set_outline(self, outline: Any) -> None:
        if self.begun and self.site:
            if outline.intersection(self.site.outline).area < _SAME_WATER * min(outline.area, self.site.outline.area):
                raise InputError(f"{self._folder} holds a survey of a different area: name a new folder in [survey]")
            self._settle(replace(self.site, outline=outline))
        else:
            site = Site(outline, self.site.keep_out if self.site else self._filed_zones)
            self._settle(site, site.frame())

    def set_zones(self, zones: list[Any], *, checked: bool = False, position: Array | None = None) -> None:
        """The operator's zones. Those of the profile's files stay in force whatever is given here.

        If `checked`, zones are refused that would cut the launch off from the water, or from a vehicle at `position`.
        """
        if self.site is None:
            raise InputError("draw the area first, then the zones to keep out of")
        drawn = tuple(zone for zone in zones if not any(zone.equals_exact(old, 1e-6) for old in self._filed_zones))
        site = replace(self.site, keep_out=self._filed_zones + drawn)
        if checked:
            self._check_zones(site, position)
        self._settle(site)
        self.news["drawn_zones"] = [shapely.geometry.mapping(zone) for zone in drawn]

    def set_shallows(self, shallows: list[Any]) -> bool:
        """In metres. Says whether that is a change."""
        if not (self.site and self.frame and (shallows or self.site.shoals)):
            return False
        self._settle(replace(self.site, shoals=tuple(map(self.frame.unproject, shallows))))
        return True

    def follow_launch(self, latlon: tuple[float, float]) -> None:
        if not self._settings.home and latlon != self.home_latlon:
            self.home_latlon = latlon
            self._move_home()

    def try_the_trail(self) -> None:
        """For a launch with no way to the water but the one that the pilot has driven."""
        driven = self.trail.points()
        if len(driven) > _TRAIL_POINTS + (0 if self._driven is None else len(self._driven)):
            self._driven, self.news["approach"] = driven, driven.round(2).tolist()
            self._move_home()

    def forget_outing(self) -> None:
        self.trail.clear()
        if self._driven is not None:
            self._driven = self.news["approach"] = None
            self._move_home()

    def poll(self) -> bool:
        """Whether new water has just come."""
        if self._building is None or not self._building.done():
            return False
        building, self._building = self._building, None
        self.water = building.result()
        return True

    def wait(self) -> NavigableWater:
        """For a caller outside the loop, once the area and home are known."""
        if self._building:
            self._building.exception()
        self.poll()
        assert self.water is not None
        return self.water

    def _check_zones(self, site: Site, position: Array | None) -> None:
        water = self.water
        if water is None or not water.can_survey:
            return
        transit = site.transit_water(water.frame, self._settings.margin_m, self.vehicle, self._settings.launch_reach_m)
        home, before = shapely.Point(water.home), water.transit.basin_of(water.home)
        if transit.closed.intersects(home) and not water.transit.closed.intersects(home):
            raise InputError("That zone covers the launch, where the vehicle comes home to: draw it smaller.")
        if before is None:
            return
        basin = transit.basin_of(water.home)
        if basin is None or not any(basin.intersects(piece) for piece in transit.roomy):
            raise InputError("That zone leaves no water that can be reached from the launch: draw it smaller.")
        is_connected = position is not None and water.transit.can_get_to(position, before)
        if position is not None and is_connected and not transit.can_get_to(position, basin):
            raise InputError(
                "That zone would cut the vehicle off from home: leave a way round, or wait until it is past."
            )

    def _move_home(self) -> None:
        if self.water and self.ready and self.home_latlon:
            home = self.water.frame.to_xy(*self.home_latlon)
            if self._driven is None and self.water.knows_basin_of(home):
                self.water, self.news["home"] = self.water.with_home(home), list(self.home_latlon)
                return
        self._rebuild()

    def _settle(self, site: Site, frame: Frame | None = None) -> None:
        frame = frame or self.frame
        assert frame is not None
        self.outline = Area(frame.project(site.outline)).polygon  # refuses a bad outline while the old one still stands
        if self.site is None or site.outline is not self.site.outline:
            self.water = None
        self.site, self.frame = site, frame
        self.news |= site.meta() | {"crs": frame.crs.to_epsg()}
        self._rebuild()

    def _rebuild(self) -> None:
        if self.site and self.frame and self.home_latlon:
            self.news["home"] = list(self.home_latlon)
            home, margin_m = self.frame.to_xy(*self.home_latlon), self._settings.margin_m
            if not np.isfinite(home).all():
                raise InputError("home is on another side of the Earth: check area.home and the area's file")
            rest = self.vehicle, self._settings.launch_reach_m, self.trail, self._driven
            self._building = self._submit(partial(NavigableWater, self.site, self.frame, home, margin_m, *rest))
