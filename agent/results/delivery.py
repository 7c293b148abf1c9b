"""How a client wants the results: the units, the coordinate system, the datum and the names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyproj

from agent.errors import InputError
from agent.files.crs import projected_crs_named
from agent.results.gridded_map import BED_ELEVATION, GriddedMap
from agent.results.units import METRIC, Units


@dataclass(frozen=True)
class Delivery:
    units: Units = METRIC
    crs: pyproj.CRS | None = None
    contour_interval: float | None = None
    """In the unit that is handed over, and only for the quantity that the survey was for."""
    datum: str = ""
    surface_elevation_m: float | None = None
    """On the datum, of the level that depths count from."""
    client: str = ""
    surveyor: str = ""
    remove_drift: bool = False

    def __post_init__(self) -> None:
        if self.contour_interval is not None and not 0 < self.contour_interval < math.inf:
            raise InputError(f"--contour-interval {self.contour_interval:g}: give a number above 0")
        if bool(self.datum.strip()) != (self.surface_elevation_m is not None):
            raise InputError(
                "bed elevations need both --datum NAME and --surface-elevation, the water's height on that datum"
            )
        if not abs(self.surface_elevation_m or 0) < 1e4:
            raise InputError("--surface-elevation: give the water's height on the datum, in the units of the map")

    @classmethod
    def chosen(cls, table: Mapping[str, Any] | None = None, quantity: str = "depth", **flags: Any) -> "Delivery":
        """From a profile's `[results]`, and from flags of the same names, less `_m`.

        A flag that is None was not given. A flag's length is in the chosen units.
        """
        given = {name: value for name, value in flags.items() if value is not None}
        both = {name: value for name, value in (table or {}).items() if value is not None} | given
        units = Units(both.get("units", both.get("page_units")) == "ft")
        if "contour_interval_m" in both and quantity == "depth":
            both.setdefault("contour_interval", float(f"{both['contour_interval_m'] / units.size('m'):.3g}"))
        if "surface_elevation" in given:
            both["surface_elevation_m"] = given["surface_elevation"] * units.size("m")
        crs = both.get("crs")
        return cls(
            units,
            projected_crs_named(crs) if isinstance(crs, str) else crs,
            both.get("contour_interval"),
            both.get("datum", ""),
            both.get("surface_elevation_m"),
            both.get("client", ""),
            both.get("surveyor", ""),
            both.get("remove_drift", False),
        )

    def in_units(self, chart: GriddedMap) -> GriddedMap:
        """The map as it is written: all others are in metres."""
        size = self.units.size(chart.unit)
        return replace(
            chart,
            unit=self.units.name(chart.unit),
            mean=chart.mean / size,
            sd=chart.sd / size,
            least_soundings=chart.least_soundings / (1, 1, size),
            interval=chart.interval and chart.interval / size,
            units=self.units,
        )

    def bed_elevation(self, depth: GriddedMap) -> GriddedMap | None:
        """None without a datum, and for a map of anything but depth."""
        if self.surface_elevation_m is None or depth.quantity != "depth":
            return None
        least = depth.least_soundings * (1, 1, -1) + (0, 0, self.surface_elevation_m)
        heights = self.surface_elevation_m - depth.mean
        return replace(depth, quantity=BED_ELEVATION, mean=heights, least_soundings=least, datum=self.datum)

    def vertical_reference(self, is_levelled: bool = False) -> str:
        """`is_levelled` says that depths count from a fixed level, and not from the surface of the moment."""
        level = "a fixed water level" if is_levelled else "the water surface during the survey"
        if self.surface_elevation_m is None:
            return f"Depths below {level}; not tied to a datum"
        height = round(self.surface_elevation_m / self.units.size("m"), 3)
        return f"{self.datum}; depths count from an elevation of {height:.10g} {self.units.name('m')}"
