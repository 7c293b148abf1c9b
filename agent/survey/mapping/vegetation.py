"""The maps of the weed itself, and of the water where it hides the bed."""

import numpy as np
import scipy

from agent.arrays import Array
from agent.estimators import ESTIMATORS, Estimate, Estimator
from agent.estimators.cells import Cells
from agent.geo import Area, Grid
from agent.survey.mapping.weed import Canopy

HEIGHT, COVER = "canopy_height", "canopy_cover"
CANOPY_QUANTITIES = (HEIGHT, COVER)

_FEWEST_PINGS = 15  # that make a weed bed worth a map
_CELLS_A_SIDE, _MOST_CELLS = 50, 1000
_WIDEST_GAP_M = 4.0
_COVER_SD, _HEIGHT_SD_M = 30.0, 0.3  # of one ping


class Vegetation:
    """All that the sounders have seen of weed, and of ground without it."""

    def __init__(self, area: Area) -> None:
        self._area, self._cell_m = area, area.side_m / _CELLS_A_SIDE
        self._cells = {name: Cells(self._cell_m, _MOST_CELLS) for name in (HEIGHT, COVER, "doubt")}
        self._short = self._hidden = 0
        self._maps: dict[str, Estimator] = {}

    @property
    def found(self) -> bool:
        return self._short >= _FEWEST_PINGS

    def add(self, canopy: Canopy) -> None:
        if not len(canopy.xy):
            return
        self._short += int(canopy.short.sum())
        self._hidden += int(np.count_nonzero(canopy.doubt_m))
        self._cells[HEIGHT].add(canopy.xy[canopy.short], canopy.height_m[canopy.short])
        self._cells[COVER].add(canopy.xy, np.where(canopy.short | (canopy.doubt_m > 0), 100.0, 0.0))
        self._cells["doubt"].add(canopy.xy, canopy.doubt_m)
        self._maps = {}

    def map(self, quantity: str) -> Estimator:
        if quantity not in self._maps:
            estimator, cover = ESTIMATORS.create("ordinary", self._area), self._cells[COVER].merged(_COVER_SD**2)
            if quantity == COVER:
                estimator.add(cover.xy, cover.values, cover.noise_variance)
            else:
                # The gaps between the plants do not lower the canopy; open ground has none.
                plants = self._cells[HEIGHT].merged(_HEIGHT_SD_M**2)
                apart_m = scipy.spatial.KDTree(plants.xy).query(cover.xy)[0]
                bare = cover.xy[apart_m > max(_WIDEST_GAP_M, self._cells[COVER].cell_m)]
                estimator.add(plants.xy, plants.values, plants.noise_variance)
                estimator.add(bare, np.zeros(len(bare)), np.full(len(bare), _HEIGHT_SD_M**2 / 10))
            self._maps[quantity] = _Bounded(estimator, 100.0 if quantity == COVER else np.inf)
        return self._maps[quantity]

    def widened(self, depth: Estimator) -> Estimator:
        """The map of depth, less sure where the bed is hidden."""
        return _Widened(depth, self) if self._hidden else depth

    def doubt_m(self, xy: Array) -> Array:
        """It falls from its value over a hidden bed to nothing at the nearest bed that was seen."""
        cells = self._cells["doubt"].merged()
        hidden = cells.values > 0
        if not hidden.any():
            return np.zeros(len(xy))
        to_hidden_m, nearest = scipy.spatial.KDTree(cells.xy[hidden]).query(xy)
        to_seen_m = np.minimum(scipy.spatial.KDTree(cells.xy[~hidden]).query(xy)[0], self._area.side_m)
        return np.asarray(cells.values[hidden][nearest] * to_seen_m / (to_seen_m + to_hidden_m + 1e-9))

    def warnings(self) -> list[str]:
        if not self.found:
            return []
        sentences = [
            f"Weed was found: {self._short:,} pings came back short, and are mapped as canopy and not as the bed. "
            "The water above the weed is shallower than the depth shown."
        ]
        grid = Grid.covering(self._area.bounds, self._cell_m / 2)
        centres = grid.centres()
        doubt_m = self.doubt_m(centres[self._area.contains(centres)])
        if (hidden := doubt_m > 0.1).any():
            sentences.append(
                f"Over about {float(f'{hidden.sum() * grid.cell_m**2:.2g}'):,.0f} m² the weed hides the bed: there the "
                f"map may be too shallow, and its standard deviation is widened by up to {doubt_m.max():.1f} m."
            )
        return sentences


class _Wrapped(Estimator):
    def __init__(self, inner: Estimator) -> None:
        super().__init__(inner.area, shoreline=inner.shoreline)
        self._inner = inner

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        self._inner.add(xy, values, noise_variance)

    def samples(self) -> tuple[Array, Array]:
        return self._inner.samples()


class _Bounded(_Wrapped):
    def __init__(self, inner: Estimator, most: float) -> None:
        super().__init__(inner)
        self._most = most

    def predict(self, xy: Array) -> Estimate:
        mean, variance = self._inner.predict(xy)
        return Estimate(mean.clip(0, self._most), variance)


class _Widened(_Wrapped):
    def __init__(self, inner: Estimator, vegetation: Vegetation) -> None:
        super().__init__(inner)
        self._vegetation = vegetation

    def predict(self, xy: Array) -> Estimate:
        mean, variance = self._inner.predict(xy)
        return Estimate(mean, variance + self._vegetation.doubt_m(xy) ** 2)
