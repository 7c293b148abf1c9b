"""What has changed since the old chart, where that is more than the two maps' errors, and how much it comes to."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, special

from agent.arrays import Array, Mask
from agent.estimators.prior import Agreement, WithPrior
from agent.results.gridded_map import GriddedMap
from agent.results.reprojection import Reprojection
from agent.results.volume import volume_sd_m3

_SURE = 1.96
_UNITS_M = {"metres": 1.0, "feet": 0.3048, "fathoms": 1.8288, "centimetres": 0.01, "millimetres": 0.001}
_UNIT_WITHIN = 1.35
_OTHER_DATUM = 0.5  # of the mean depth
_TELLING_OFFSET_M = 0.05
_DETAIL, _LEAST_PATCH = 0.025, 0.03  # sides
_CLOSELY = 0.5
_LOOSELY = "The old chart follows the readings only loosely: much of this may be its error, not a change of the bed."


class Volume(NamedTuple):
    """Cubic metres."""

    found: float
    low: float
    high: float


@dataclass(frozen=True)
class Change:
    chart: GriddedMap
    """The new map less the old: for depth, positive where it has scoured. NaN where either is a guess or blank."""
    significant: Mask
    lower: Volume
    higher: Volume
    """For depth, what has filled and scoured: `found` where that is significant, `high` with all that may hide."""
    net: Volume
    notes: list[str]

    def figures(self) -> dict[str, Any]:
        figures = {"significant_m2": round(float(self.significant.sum()) * self.chart.grid.cell_m**2)}
        volumes = {"filled": self.lower, "scoured": self.higher, "net_scoured": self.net} if self.is_of_depth else {}
        for name, volume in volumes.items():
            figures |= {f"{name}_{part}m3": round(m3) for part, m3 in zip(("", "low_", "high_"), volume, strict=True)}
        return figures

    @property
    def is_of_depth(self) -> bool:
        return self.chart.quantity == "depth_change"


def change_of(estimator: WithPrior, now: GriddedMap, reprojection: Reprojection | None = None) -> Change | None:
    """None if the chart is not believed. `reprojection` leads from the estimator's plane to the map's."""
    agreement, old, (sampled, values) = estimator.agreement, estimator.chart, estimator.samples()
    if not (agreement and agreement.is_trusted):
        return None
    charted = old.cover(sampled) > 0.5
    scale, offset, notes = _conversion(old.at(sampled[charted]), values[charted], agreement.weights[0], now)
    centres, shape = now.grid.centres(), now.grid.shape
    if reprojection:
        centres, sampled = reprojection.back(centres), reprojection.forth(sampled)
    is_known = np.isfinite(now.mean) & (old.cover(centres) == 1).reshape(shape) & ~now.cells_in(now.guessed)
    if not is_known.any():
        return None
    terms, side_cells = np.zeros((*shape, len(agreement.weights))), now.area.side_m / now.grid.cell_m
    terms[is_known] = old.terms(centres[is_known.ravel()])
    then = scale * terms[..., 0] + offset
    sd = np.where(is_known, np.sqrt(now.sd**2 + _chart_variance(terms, agreement, is_known, side_cells)), np.nan)
    notes += [_LOOSELY] * (agreement.as_it_is < _CLOSELY)
    chart = replace(now, quantity=f"{now.quantity}_change", mean=np.where(is_known, now.mean - then, np.nan), sd=sd)
    chart = replace(chart, marked=now.marked[:0], interval=None)
    # One cell in twenty passes by chance, in specks.
    lower, higher = (_patches(sign * chart.mean > _SURE * sd, (_LEAST_PATCH * side_cells) ** 2) for sign in (-1, 1))
    volumes = _volume(replace(chart, mean=-chart.mean), lower, sampled), _volume(chart, higher, sampled)
    cell_m2 = now.grid.cell_m**2
    net_m3, margin_m3 = float(np.nansum(chart.mean)) * cell_m2, _SURE * volume_sd_m3(chart, sampled, cell_m2)
    return Change(chart, lower | higher, *volumes, Volume(net_m3, net_m3 - margin_m3, net_m3 + margin_m3), notes)


def _chart_variance(terms: Array, agreement: Agreement, is_known: Mask, side_cells: float) -> Array:
    """The chart's shift and lost detail count as its error. They are not mended, which could hide a true change."""

    def nearby(values: Array) -> Array:
        sums, share = (ndimage.gaussian_filter(each * is_known, _DETAIL * side_cells) for each in (values, 1.0))
        return np.asarray(sums / np.maximum(share, 1e-9))

    shift, detail = terms[..., 1:3] @ agreement.weights[1:3], terms[..., 3:] @ agreement.weights[3:]
    rough = nearby((detail - nearby(detail)) ** 2)
    # What the chart never held is largest where it is roughest.
    unheld = agreement.scatter**2 * (1 + rough / (rough[is_known].mean() + 1e-300)) / 2
    return np.asarray(shift**2 + rough + unheld)


def _conversion(old: Array, new: Array, detail_scale: float, now: GriddedMap) -> tuple[float, float, list[str]]:
    """The scale and offset that make the chart comparable. A fitted scale would hide a true change, so a unit is
    preferred, and a small offset stays in the change.
    """
    # In the large, since a smoothed chart needs more than its true scale for the detail, and a noisy one less.
    scale = math.copysign(float(new.std() / (old.std() + 1e-300)), detail_scale)
    units = _UNITS_M if now.quantity == "depth" else {now.unit: 1.0}
    unit = min(units, key=lambda name: abs(math.log(units[name] / abs(scale))))
    notes = []
    if 1 / _UNIT_WITHIN < units[unit] / abs(scale) < _UNIT_WITHIN:
        scale = math.copysign(units[unit], scale)
        notes += [f"The old chart was taken to be in {unit}{', counted upward' * (scale < 0)}."] * (scale != 1)
    else:
        notes.append(f"The old chart is not in a usual unit, so it was scaled by {scale:.3g} to fit the readings.")
    offset = float(np.median(new - scale * old))
    if abs(offset) > _OTHER_DATUM * float(np.abs(new).mean()) or abs(scale) not in units.values():
        notes.append(
            f"The old chart has another datum, and was moved by {offset:.2f} {now.unit} to fit the readings. "
            "A change that is the same everywhere does not show."
        )
        return scale, offset, notes
    if now.quantity == "depth" and abs(offset) > _TELLING_OFFSET_M:
        notes.append(
            f"The water is typically {abs(offset):.2f} m {'deeper' if offset > 0 else 'shallower'} than the old chart "
            "shows. That is counted as change: check that both have the same water level."
        )
    return scale, 0.0, notes


def _patches(cells: Mask, least_cells: float) -> Mask:
    labels = ndimage.label(cells)[0]
    return np.asarray(cells & (np.bincount(labels.ravel())[labels] >= least_cells))


def _volume(chart: GriddedMap, significant: Mask, sampled: Array) -> Volume:
    """Of the change that is above zero."""
    cell_m2, is_known = chart.grid.cell_m**2, np.isfinite(chart.mean)
    ratio = np.where(is_known, chart.mean / (chart.sd + 1e-300), 0.0)
    chance = np.where(is_known, special.ndtr(ratio), 0.0)
    expected = np.nansum(chart.mean * chance + chart.sd * np.exp(-(ratio**2) / 2) / math.sqrt(math.tau)) * cell_m2

    def margin_m3(weights: Array) -> float:
        return _SURE * volume_sd_m3(replace(chart, sd=chart.sd * weights), sampled, cell_m2) if weights.any() else 0.0

    sure_m3 = float(chart.mean[significant].sum()) * cell_m2
    return Volume(
        sure_m3, max(sure_m3 - margin_m3(significant.astype(float)), 0.0), float(expected) + margin_m3(chance)
    )
