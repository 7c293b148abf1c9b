"""All the water to keep out of for its depth. It is worked out afresh each time, so what proves deep is given back."""

import math
from collections import defaultdict
from functools import cache, partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area, Grid
from agent.geo.area import inset, pieces_of
from agent.geo.paths import line_of
from agent.route.shallows.band import Guess, band_along
from agent.route.shallows.depth_map import DepthMap
from agent.route.shallows.shoal import Shoal
from agent.route.stopping import STEEPEST_BANK
from agent.route.transit import nearest_in

_MAP_AFTER_SOUNDINGS = 60
_MAP_REACH_M, _NEARLY_SHALLOW_M = 25.0, 0.4
_IN_THE_MARGIN = 0.6
_LEAST_RADIUS_M = 4.0
_JOINED_M = 32.0, 22.0, 15.0
_TRACKING_M, _SPARE_M = 0.9, 0.15
_LITTLE, _MUCH, _NEARLY_ALL = 0.02, 0.15, 0.95
_SOUNDED_WITHIN_M, _SOUNDED_SHARE, _PROBES_A_SIDE, _WORTH_TRYING = 10.0, 0.85, 30, 1.5
_SMOOTH_M, _SPECK_M2 = 0.4, 6.0
# Round a shoal's edge, in radii uphill and aside.
_PATCH = np.array([(0, -0.7), (0.5, -1.3), (1.5, -1.1), (2, 0), (1.5, 1.1), (0.5, 1.3), (0, 0.7), (-0.05, 0)])


class Evidence(NamedTuple):
    """In metres."""

    outline: Any
    shoals: list[Shoal]
    soundings: Array
    """Rows of x, y, clearance and time."""
    depths: DepthMap | None
    level_m: float
    trail: Array
    """From home to the vehicle."""
    marked: Any
    """Closed whatever the evidence."""
    cleared: Any
    """The operator knows it for deep: only a shoal that is met there closes any of it."""
    is_shoreline: bool = False
    """The depth is known to fall to nothing at the outline."""


def shallows_of(evidence: Evidence, min_depth_m: float, radius_m: float, margin_m: float, least_m: float) -> list[Any]:
    """`least_m` is the clearance that a way through them needs."""
    extents = _Extents(evidence, min_depth_m, radius_m, margin_m, least_m)
    chosen = extents.widest_with_a_way_past()
    # A bank that was only foreseen, as at the bend of a creek, is looked at again before it ends the day.
    if chosen.cut_off_share > _NEARLY_ALL:
        shoals = evidence.shoals
        met = [each for each in shoals if not each.is_doubtful(shoals, evidence.soundings, min_depth_m)]
        if len(met) < len(shoals):
            extents = _Extents(evidence._replace(shoals=met), min_depth_m, radius_m, margin_m, least_m)
            chosen = extents.widest_with_a_way_past()
    # Once it has been all over the water that is left, the budget is better spent on trying the guesses.
    if not chosen.shallows.is_empty and _is_sounded(chosen.water, evidence.soundings):
        scanter = map(extents.of, (Guess.EVEN, Guess.LOCAL))
        chosen = next((each for each in scanter if each.opens_much_more_than(chosen)), chosen)
    return [piece for piece in pieces_of(chosen.shallows) if piece.area > _SPECK_M2]


class _Extent(NamedTuple):
    shallows: Any
    water: Any
    """What the track leads to."""
    cut_off_share: float

    def opens_much_more_than(self, other: "_Extent") -> bool:
        return bool(self.water.area > _WORTH_TRYING * other.water.area)


class _Extents:
    """The shallows that the same evidence gives, as more or less is made of it."""

    def __init__(
        self, evidence: Evidence, min_depth_m: float, radius_m: float, margin_m: float, least_m: float
    ) -> None:
        self._evidence, self._radius_m, self._least_m = evidence, radius_m, least_m
        self._rises = [(shoal, *shoal.uphill(evidence.outline, evidence.soundings)) for shoal in evidence.shoals]
        self._banks = [shoal for shoal, _, is_bank in self._rises if is_bank]
        self._likely = _by_the_map(evidence, min_depth_m, margin_m)
        self._bands = cache(partial(_bands, evidence, self._banks, min_depth_m, margin_m))
        self.of = cache(self._of)

    def widest_with_a_way_past(self) -> _Extent:
        """A guess must not shut the boat out of much of the water."""
        widest, guess = self.of(Guess.WHOLE, is_generous=True), Guess.WHOLE
        if self._banks and (even := self.of(Guess.EVEN, is_generous=True)).opens_much_more_than(widest):
            widest, guess = even, Guess.EVEN
        for scanter, most_cut_off in ((guess, _MUCH), (Guess.EVEN, _MUCH), (None, _NEARLY_ALL)):
            if widest.cut_off_share > most_cut_off >= self.of(scanter).cut_off_share:
                return self._most_joined(scanter)
        return widest

    def _most_joined(self, guess: Guess | None) -> _Extent:
        """Or it would try the gap between each small patch and the next."""
        apart = self.of(guess)
        joined = (self.of(guess, joined_m=each) for each in _JOINED_M if self._neighbours(each))
        most_cut_off = max(apart.cut_off_share + _LITTLE, _MUCH)
        return next((each for each in joined if each.cut_off_share <= most_cut_off), apart)

    def _neighbours(self, within_m: float) -> list[tuple[int, int]]:
        """Shoals in open water that rise the same way: likely one side of an island or a spit that no outline shows."""
        alone = [(at, shoal, uphill) for at, (shoal, uphill, is_bank) in enumerate(self._rises) if not is_bank]
        return [
            (one, other)
            for (one, shoal, uphill), (other, next_shoal, next_uphill) in combinations(alone, 2)
            if math.dist(shoal.edge, next_shoal.edge) < within_m and uphill @ next_uphill > 0
        ]

    def _of(self, guess: Guess | None, *, is_generous: bool = False, joined_m: float = 0.0) -> _Extent:
        evidence, outline, radius_m = self._evidence, self._evidence.outline, self._radius_m
        size_m = radius_m if is_generous else min(radius_m, max(radius_m / 3, _LEAST_RADIUS_M))
        patches = [_patch(shoal, uphill, size_m / (1 + is_bank)) for shoal, uphill, is_bank in self._rises]
        joins = [patches[one].union(patches[other]).convex_hull for one, other in self._neighbours(joined_m)]
        known = shapely.union_all([*patches, evidence.marked])
        inferred = shapely.union_all([*(self._bands(guess) if guess else []), *joins])
        if is_generous:
            inferred = inferred.union(self._likely)
            inferred = inferred if known.is_empty else inferred.union(_gaps(known, inferred, outline, radius_m))
        shallows = known.union(inferred.difference(evidence.cleared))
        if shallows.is_empty:
            return _Extent(shallows, outline, 0.0)
        # Beyond the outline too, or a sliver of water would be left between the two.
        shallows = shallows.intersection(outline.buffer(2 * _SMOOTH_M + 1)).simplify(_SMOOTH_M)
        blocks = [shoal.block for shoal in evidence.shoals if shoal.blocks]
        shallows = shapely.union_all([_with_a_way_home(shallows, evidence, self._least_m), *blocks])
        return _Extent(shallows, *_reach_of(outline.difference(shallows), self._least_m, evidence.trail))


def _patch(shoal: Shoal, uphill: Array, radius_m: float) -> Any:
    corners = shoal.edge + radius_m * _PATCH @ [uphill, [-uphill[1], uphill[0]]]
    return shapely.Polygon(None if shoal.at_launch else corners)


def _reach_of(water: Any, least_m: float, trail: Array) -> tuple[Any, float]:
    """The water that the track leads to, and the share that it does not."""
    # As the transit water will see it, with a little to spare: square corners shut a neck that round ones leave open.
    pieces = np.array(pieces_of(inset(water, least_m + _SPARE_M, closely=True)), object)
    if not len(pieces):
        return shapely.Polygon(), 1.0
    apart_m = shapely.distance(pieces, shapely.multipoints(trail[:: len(trail) // 50 + 1]))
    reached = shapely.MultiPolygon(list(pieces[apart_m <= apart_m.min() + _SMOOTH_M]))
    return reached, 1 - reached.area / float(shapely.area(pieces).sum())


def _is_sounded(water: Any, soundings: Array) -> bool:
    if water.is_empty or not len(soundings):
        return False
    probes = Grid.covering(water.bounds, water.envelope.area**0.5 / _PROBES_A_SIDE).centres()
    probes = probes[shapely.contains_xy(water, *probes.T)]
    sounded = shapely.STRtree(shapely.points(soundings[:, :2]))
    near = sounded.query_nearest(shapely.points(probes), _SOUNDED_WITHIN_M, all_matches=False)[0]
    return len(near) >= _SOUNDED_SHARE * len(probes)


def _bands(evidence: Evidence, banks: list[Shoal], min_depth_m: float, margin_m: float, guess: Guess) -> list[Any]:
    rings, edges = shapely.get_rings(evidence.outline), defaultdict(list)
    for shoal in banks:
        edges[int(shapely.distance(rings, shapely.Point(shoal.edge)).argmin())].append(shoal.edge)
    deep = evidence.soundings[evidence.soundings[:, 2] > min_depth_m, :3] - [0, 0, min_depth_m]
    steepest = max([STEEPEST_BANK, *(1.2 * shoal.slope for shoal in banks)])
    least_m = max((1 - _IN_THE_MARGIN) * margin_m, 1.0)
    return [band_along(rings[at], np.array(each), deep, steepest, least_m, guess) for at, each in edges.items()]


def _by_the_map(evidence: Evidence, min_depth_m: float, margin_m: float) -> Any:
    """The map's doubt is a margin already, so most of the other is taken off."""
    if evidence.depths is None or len(evidence.soundings) < _MAP_AFTER_SOUNDINGS:
        return shapely.Polygon()
    usual_m, level_m = float(np.median(evidence.soundings[:, 2])), evidence.level_m
    outline, taken_m = evidence.outline, _IN_THE_MARGIN * margin_m
    # Far from any sign of shallows the map only carries a slope on, and water that it closed would never be sounded.
    low = evidence.soundings[evidence.soundings[:, 2] < min_depth_m + _NEARLY_SHALLOW_M, :2]
    signs = [*shapely.points(np.unique(np.round(low / 5) * 5, axis=0)), *[outline.boundary] * evidence.is_shoreline]
    if not signs:
        return shapely.Polygon()
    likely = evidence.depths.likely_less_than(min_depth_m - level_m, usual_m - level_m)
    likely = likely.intersection(shapely.union_all(shapely.buffer(signs, _MAP_REACH_M, quad_segs=2)))
    if likely.is_empty:
        return likely
    land = outline.buffer(2 * taken_m + 3, 2).difference(outline)
    thinned = likely.union(land).buffer(-taken_m, 2)
    return shapely.union_all([each.buffer(1.0, 1) for each in pieces_of(thinned.intersection(outline))])


def _gaps(known: Any, inferred: Any, outline: Any, radius_m: float) -> Any:
    """A narrow strip between a shoal and the next, or the shore, is no likelier to be deep than they are."""
    water = outline.intersection(known.buffer(4 * radius_m, 2)).difference(known).difference(inferred)
    roomy = water.buffer(-0.6 * radius_m, 2).buffer(0.65 * radius_m, join_style="mitre", mitre_limit=2)
    narrows = pieces_of(water.difference(roomy).intersection(known.buffer(1.2 * radius_m, 2)))
    return shapely.union_all([each.buffer(_SMOOTH_M, 1) for each in narrows if each.distance(known) < _SMOOTH_M])


def _with_a_way_home(shallows: Any, evidence: Evidence, least_m: float) -> Any:
    """The track stays open, and so does a way out from a launch that they have closed in."""
    trail, outline, half_width_m = evidence.trail, evidence.outline, 1.1 * least_m + _TRACKING_M
    line = line_of(trail).simplify(_SMOOTH_M, preserve_topology=False)
    near = line.intersection(shallows.buffer(half_width_m, 1)) if line.length else shapely.Point(trail[0])
    shallows = shallows.difference(near.buffer(half_width_m, 2))
    if np.linalg.norm(trail - trail[0], axis=1).max() > 4 * half_width_m:
        return shallows
    water = outline.difference(shallows)
    largest = max(pieces_of(water.buffer(-half_width_m - 1, 2)), key=lambda piece: piece.area, default=None)
    if largest is None or _reach_of(water, least_m, trail[:1])[0].intersects(largest):
        return shallows
    area = Area(outline)
    way = area.router.route(area.nearest(trail[0]), nearest_in(largest, trail[0]))
    return shallows.difference(shapely.LineString(way).buffer(2 * half_width_m, 2))
