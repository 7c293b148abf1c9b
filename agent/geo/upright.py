"""Any projected coordinate system, seen as metres east and north."""

import numpy as np
import pyproj

from agent.arrays import Array
from agent.geo.frame import Frame

_TRUE_WITHIN = 0.002
_QUARTER_TURNS = [np.linalg.matrix_power(np.array([[0, -1], [1, 0]]), turns) for turns in range(4)]


class UprightFrame(Frame):
    """Its axes are the system's own, but swapped, turned and scaled, so that a grid on it is a grid in that system.

    That system may count in feet, run south and west, or stretch the ground as Web Mercator does.

    >>> krovak = UprightFrame(5513, 50.0, 15.0)
    >>> krovak.to_native(np.array([1.0, 2.0])).tolist(), round(UprightFrame(3857, 60.0, 15.0).unit_m, 2)
    ([-2.0, -1.0], 0.5)
    """

    def __init__(self, crs: pyproj.CRS | str | int, lat: float, lon: float) -> None:
        super().__init__(crs)
        lons, lats, _ = pyproj.Geod(ellps="WGS84").fwd([lon] * 3, [lat] * 3, [0, 90, 0], [0, 1, 1])
        here, *beside = np.column_stack(self._projection.transform(lons, lats))
        if not np.isfinite([here, *beside]).all():
            raise ValueError("the place is beyond the system's reach")
        by_metre = (np.array(beside) - here).T
        mirror = np.diag([1, np.sign(np.linalg.det(by_metre))])
        self.turn: Array = max((turn @ mirror for turn in _QUARTER_TURNS), key=lambda turn: np.trace(turn @ by_metre))
        """From the system's own axes to east and north."""
        self.nominal_unit_m = float(self.crs.axis_info[0].unit_conversion_factor)
        true_m = float(abs(np.linalg.det(by_metre)) ** -0.5)
        self.unit_m = self.nominal_unit_m if abs(true_m / self.nominal_unit_m - 1) < _TRUE_WITHIN else true_m
        self.distortion = float(np.linalg.cond(by_metre)) - 1
        """By what share it stretches the ground more one way than another."""

    @property
    def is_plain(self) -> bool:
        return self.unit_m == 1 and np.array_equal(self.turn, np.eye(2))

    def to_native(self, xy: Array) -> Array:
        return np.asarray(xy @ self.turn / self.unit_m)

    def from_native(self, coordinates: Array) -> Array:
        with np.errstate(invalid="ignore"):  # a stray position is infinite
            return np.asarray(coordinates @ self.turn.T * self.unit_m)
