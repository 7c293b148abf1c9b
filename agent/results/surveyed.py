"""One quantity from readings to a finished map: screened, freed of drift if asked, and gridded as it is wanted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.estimators import Estimator
from agent.estimators.auto.shore import NO_SHORE, unshoaling_share
from agent.files.series import Series, unit_of
from agent.results.change import Change, change_of
from agent.results.delivery import Delivery
from agent.results.drift import Drift, find_drift
from agent.results.gridded_map import GriddedMap, grid_over, gridded_map_of
from agent.results.reprojection import Reprojection
from agent.results.sheets import utc_text
from agent.results.site import Site
from agent.results.units import number
from agent.survey.mapping.mapper import Mapper

_DOUBTFUL_SHORE = 0.45
_DEEP_EDGE = 0.4  # of the mean depth

Stage = Callable[[str, float], object]
"""Told what is being done, and what share of it is."""


@dataclass(frozen=True)
class Surveyed:
    mapper: Mapper
    parts: Sequence[Series] = ()
    """Those of earlier surveys, and last its own. None for a live mapper whose readings were not read back."""
    drift: Drift | None = None

    @classmethod
    def of(
        cls, site: Site, parts: Sequence[Series], remove_drift: bool, screen: bool = True, stage: Stage | None = None
    ) -> "Surveyed":
        """Flags the last part's faults, adds to its warnings, and with `remove_drift` corrects its values."""

        def mapped() -> Mapper:
            return site.mapper(parts, screen, lambda share: stage and stage("Mapping", share))

        mapper, own = mapped(), parts[-1]
        drift = find_drift(own, own.placed_in(site.frame))
        if drift and remove_drift and (times_s := own.moments_s()[0]) is not None:
            own.values = own.values - drift.at(times_s)
            mapper, drift = mapped(), replace(drift, is_removed=True)
        if drift:
            own.warnings.append(_drift_warning(own, drift))
        elif remove_drift:
            why = "the readings have no times" if own.time_s is None else "none shows where the tracks cross or pass"
            own.notes.append(f"no drift of {own.quantity} was taken out, since {why}")
        if site.falls_to_zero(own.quantity):
            own.warnings += _shore_warnings(site, mapper.estimator(own.quantity))
        return cls(mapper, parts, drift)


@dataclass(frozen=True)
class Gridder:
    """Makes a site's maps in the coordinate system that they are handed over in. Their values stay in metres."""

    site: Site
    delivery: Delivery
    cell_m: float | None = None
    title: str = ""
    quantity: str = "depth"
    """What the survey was for."""
    tracks: list[Array] = field(default_factory=list)
    shallows: Any = field(default_factory=shapely.Polygon)
    """Like `tracks`, in the site's own plane."""
    cut_short: str = ""

    def __post_init__(self) -> None:
        grid_over(self.reprojection.area, self.cell_m)  # what will be refused is refused before the work

    @cached_property
    def reprojection(self) -> Reprojection:
        return Reprojection(self.site.frame, self.site.area, self.delivery.crs)

    def cautions(self) -> list[str]:
        return [*self._remarks(), *self.reprojection.warnings]

    def _remarks(self) -> tuple[str, ...]:
        return (f"The survey was cut short: {self.cut_short}.",) * bool(self.cut_short)

    def chart(self, surveyed: Surveyed, quantity: str, stage: Stage | None = None) -> GriddedMap:
        view, own = self.reprojection, surveyed.parts[-1] if surveyed.parts else None
        is_read = own is not None and own.quantity == quantity
        unit = own.unit if own and is_read else unit_of(quantity)
        fitted = view.estimator(surveyed.mapper.estimator(quantity))
        chart = gridded_map_of(
            fitted, view.frame, quantity, unit, self.cell_m, lambda share: stage and stage("Gridding", share), view.area
        )
        interval = self.delivery.contour_interval if quantity == self.quantity else None
        chart = replace(
            chart,
            title=self.title,
            tracks=[view.forth(line) for line in self.tracks],
            interval=interval and interval * self.delivery.units.size(unit),
            remarks=self._remarks(),
        ).keeping_off(view.shape(self.shallows))
        if own and is_read and (drift := surveyed.drift):
            moment, span = _moment(own, drift.times_s[0]), self.delivery.units.figure(drift.span, unit, 2)
            if drift.is_removed:
                chart = replace(chart, sd=np.hypot(chart.sd, drift.doubt))
            remark = f"As at {moment}." if drift.is_removed else f"Not corrected for a drift of {span}."
            chart = replace(chart, remarks=(*chart.remarks, remark))
        self.delivery.in_units(chart).levels()  # an interval that makes too many is refused before any file is written
        return chart.showing(own).with_least_depths(surveyed.parts) if own else chart

    def change(self, surveyed: Surveyed, chart: GriddedMap) -> Change | None:
        """Since the old chart, if there is one and it is believed."""
        with_prior = surveyed.mapper.with_priors().get(chart.quantity)
        return change_of(with_prior, chart, self.reprojection) if with_prior else None


def _shore_warnings(site: Site, estimator: Estimator) -> list[str]:
    xy, depths = estimator.samples()
    if (share := unshoaling_share(site.area, xy, depths)) < _DOUBTFUL_SHORE:
        edge = shapely.line_interpolate_point(site.area.polygon.exterior, np.linspace(0, 1, 60), normalized=True)
        at_edge = float(np.median(estimator.predict(shapely.get_coordinates(edge))[0]))
        if not len(depths) or at_edge < _DEEP_EDGE * depths.mean():
            return []
        return [
            "This is a shoreline not borne out by the readings: they stay deep toward it, so the map keeps about "
            f"{number(at_edge, 'm', 2)} of water at its edge. Sound nearer the shore to find the bank."
        ]
    found = f"This is a shoreline not borne out by the readings: along {share:.0%} of it "
    found += "that the track came near, they do not get shallower toward it."
    if share >= NO_SHORE and site.estimator == "auto":
        return [f"{found} It is mapped with no banks."]
    return [f"{found} Any bank on the map there is assumed, and not measured."]


def _moment(series: Series, time_s: float) -> str:
    if not series.moments_s()[1]:
        return "the first reading"
    return utc_text(time_s)[:16].replace("T", " ") + (" by the file's clock" if series.utc_s is None else " UTC")


def _drift_warning(series: Series, drift: Drift) -> str:
    is_depth, net = series.quantity == "depth", drift.offsets[-1]
    what = "The water level" if is_depth else f"The {series.quantity.replace('_', ' ')}"
    how = "varied" if abs(net) < 0.7 * drift.span else "rose" if net > 0 else "fell"
    minutes = (drift.times_s[-1] - drift.times_s[0]) / 60
    during = f"{minutes:.0f} minutes" if minutes < 180 else f"{minutes / 60:.0f} hours"
    found = f"{what} {how} by about {number(drift.span, series.unit, 2)} in {during}, as the tracks show where they "
    found += "cross and pass" + (": a tide, or some other drift with time." if is_depth else ": a drift with time.")
    moment = _moment(series, drift.times_s[0])
    if drift.is_removed:
        return f"{found} That drift is taken out, so the map stands for {moment}."
    return f"{found} The map mixes those times. With the drift taken out (--remove-drift), it stands for {moment}."
