"""Between the plane in which a map is estimated and the one in which it is handed over."""

from typing import Any

import numpy as np
import pyproj
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.estimators import Estimate, Estimator
from agent.geo import Area, Frame
from agent.geo.upright import UprightFrame

_NEAR_ITS_AREA_DEG = 3.0


class Reprojection:
    """With no `crs`, or the frame's own, it changes nothing."""

    def __init__(self, frame: Frame | None, area: Area, crs: pyproj.CRS | None = None) -> None:
        self.frame, self.area = frame, area
        """As handed over."""
        self.warnings: list[str] = []
        self._transformer: pyproj.Transformer | None = None
        if crs is None or frame is None or crs == frame.crs:
            return
        lat, lon = frame.to_latlon(area.polygon.centroid.coords[0])
        try:
            self.frame = self._target = target = UprightFrame(crs, lat, lon)
        except ValueError as error:
            raise InputError(f"{crs.name} does not reach {lat:.3f}, {lon:.3f}; check the coordinate system") from error
        self._transformer = pyproj.Transformer.from_crs(frame.crs, crs, always_xy=True)
        self.area = Area.piece_of(self.shape(area.polygon))
        if not _is_meant_for(crs, lat, lon):
            self.warnings.append(f"{crs.name} is meant for another part of the world: check the coordinate system.")
        if target.distortion > 0.02:
            self.warnings.append(
                f"{crs.name} stretches this place {target.distortion:.0%} more one way than the other, so no one "
                "scale holds for distances on the map. Areas and volumes are true."
            )

    def forth(self, xy: Array) -> Array:
        if self._transformer is None:
            return xy
        return self._target.from_native(np.column_stack(self._transformer.transform(*xy.T)))

    def back(self, xy: Array) -> Array:
        if self._transformer is None:
            return xy
        x, y = self._target.to_native(xy).T
        return np.column_stack(self._transformer.transform(x, y, direction="INVERSE"))

    def shape(self, geometry: Any) -> Any:
        return geometry if self._transformer is None else shapely.make_valid(shapely.transform(geometry, self.forth))

    def estimator(self, inner: Estimator) -> Estimator:
        """Asked at each cell's own place, so that no map is resampled."""
        return inner if self._transformer is None else _Reprojected(inner, self)


class _Reprojected(Estimator):
    def __init__(self, inner: Estimator, reprojection: Reprojection) -> None:
        super().__init__(reprojection.area, shoreline=inner.shoreline)
        self._inner, self._reprojection = inner, reprojection

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        self._inner.add(self._reprojection.back(xy), values, noise_variance)

    def predict(self, xy: Array) -> Estimate:
        return self._inner.predict(self._reprojection.back(xy))

    def samples(self) -> tuple[Array, Array]:
        xy, values = self._inner.samples()
        return self._reprojection.forth(xy), values


def _is_meant_for(crs: pyproj.CRS, lat: float, lon: float) -> bool:
    if (use := crs.area_of_use) is None:
        return True
    width = (use.east - use.west) % 360 or 360
    is_between = (lon - use.west + _NEAR_ITS_AREA_DEG) % 360 <= width + 2 * _NEAR_ITS_AREA_DEG
    return is_between and use.south - _NEAR_ITS_AREA_DEG <= lat <= use.north + _NEAR_ITS_AREA_DEG
