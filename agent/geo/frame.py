"""Between latitude and longitude and a plane in metres."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from agent.arrays import Array


class Frame:
    """A projected coordinate system. Surveys use their UTM zone, so that maps need no resampling.

    >>> frame = Frame.around(52.0, 15.0)
    >>> frame.crs.to_epsg(), frame.to_xy(52.0, 15.0).round().tolist()
    (32633, [500000.0, 5761038.0])
    """

    unit_m = 1.0
    """The length on the ground of one of the system's own units."""

    def __init__(self, crs: pyproj.CRS | str | int) -> None:
        self.crs = pyproj.CRS.from_user_input(crs)
        self._projection = pyproj.Transformer.from_crs(4326, self.crs, always_xy=True)

    @classmethod
    def around(cls, lat: float, lon: float) -> "Frame":
        zone = int((lon + 180) % 360 // 6) + 1
        return cls((32600 if lat >= 0 else 32700) + zone)

    def to_native(self, xy: Array) -> Array:
        """The coordinates as the system itself writes them."""
        return xy

    def from_native(self, coordinates: Array) -> Array:
        return coordinates

    def to_xy(self, lat: ArrayLike, lon: ArrayLike) -> Array:
        """One point of shape (2,) for scalars, or (n, 2) for arrays."""
        return self.from_native(np.stack(self._projection.transform(lon, lat), axis=-1).astype(float))

    def to_latlon(self, xy: ArrayLike) -> Array:
        """The same shape as `xy`, with columns latitude and longitude."""
        points = self.to_native(np.asarray(xy, float))
        lon, lat = self._projection.transform(points[..., 0], points[..., 1], direction="INVERSE")
        return np.stack([lat, lon], axis=-1).astype(float)

    def project(self, lonlat_geometry: Any) -> Any:
        """A shapely geometry from GeoJSON's (longitude, latitude) into this frame."""
        return shapely.transform(lonlat_geometry, lambda points: self.to_xy(points[:, 1], points[:, 0]))

    def project_union(self, lonlat_shapes: Iterable[Any]) -> Any:
        """As one shape. Each is mended first, since rounding may have made a thin part cross itself."""
        return shapely.union_all([shapely.make_valid(self.project(shape)) for shape in lonlat_shapes])

    def unproject(self, geometry: Any) -> Any:
        return shapely.transform(geometry, lambda points: self.to_latlon(points)[:, ::-1])
