"""Discrete monotone polygon partitioning, after Wilson and Williams: a baseline of Li et al. 2019."""

import math

import numpy as np

from agent.arrays import Array
from agent.geo import Area, along, length
from agent.planners.base import Situation
from agent.planners.patterns.lawnmower import long_axis, transects
from agent.planners.sites import SitePattern


class Dmpp(SitePattern):
    """Mows one monotone cell after another, entering each by the nearest corner of any that is left."""

    def sites(self, situation: Situation, spacing_m: float, shift: Array) -> Array:
        area = situation.area
        # Transects are always centred, so it is their heading that a new round of the search changes.
        cells = monotone_cells(area, long_axis(area) + shift[0] * math.pi / 0.6, spacing_m)
        ways = [_ways([_sites_on(line, spacing_m) for line in cell]) for cell in cells]
        route = situation.position[None]
        while ways:
            entries = np.array([way[0] for cell in ways for way in cell])
            cell, corner = divmod(int(area.router.distances(route[-1:], entries).argmin()), 4)
            route = np.vstack([route, ways.pop(cell)[corner]])
        return route[1:]


def monotone_cells(area: Area, heading: float, spacing_m: float) -> list[list[Array]]:
    """Runs of transects side by side. A cell ends wherever the water splits or joins."""
    lines = transects(area, heading, spacing_m)
    if not lines:
        return []
    ahead, across = np.array([[math.sin(heading), math.cos(heading)], [math.cos(heading), -math.sin(heading)]])
    lines = sorted((line[np.argsort(line @ ahead)] for line in lines), key=lambda line: line[0] @ across)
    first, last = (np.array(lines) @ ahead).T
    offset_m = np.array(lines)[:, 0] @ across
    leads_to = np.isclose(offset_m - offset_m[:, None], spacing_m) & (first < last[:, None]) & (last > first[:, None])
    leads_to &= (leads_to.sum(axis=0) == 1) & (leads_to.sum(axis=1) == 1)[:, None]
    cells: dict[int, list[Array]] = {}  # by their last line
    for index, line in enumerate(lines):
        before = np.flatnonzero(leads_to[:, index])
        cells[index] = [*(cells.pop(int(before[0])) if len(before) else []), line]
    return list(cells.values())


def _sites_on(line: Array, spacing_m: float) -> Array:
    count = int(length(line) / spacing_m) + 1
    return along(line, length(line) / 2 + (np.arange(count) - (count - 1) / 2) * spacing_m)


def _ways(rows: list[Array]) -> list[Array]:
    """Back and forth from each of the cell's four corners."""
    return [
        np.vstack([row[:: 1 if (index + flip) % 2 else -1] for index, row in enumerate(rows[::direction])])
        for direction in (1, -1)
        for flip in (0, 1)
    ]
