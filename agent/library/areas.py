"""An area in metres, however it is given."""

from typing import Any

import shapely

from agent.arrays import as_points
from agent.errors import InputError
from agent.geo import Area, Frame


class PlacedArea(Area):
    """One that knows where on Earth its metres are."""

    def __init__(self, polygon: Any, frame: Frame) -> None:
        super().__init__(polygon)
        self.frame = frame

    def __reduce__(self) -> Any:
        return PlacedArea, (self.polygon, self.frame)


def as_area(area: Any) -> Area:
    """From an Area, a shapely polygon, or its corners."""
    if isinstance(area, Area):
        return area
    if isinstance(area, shapely.Geometry):
        return Area(area)
    if len(corners := as_points(area)) < 3:
        raise InputError("an area needs three corners or more")
    return Area(shapely.Polygon(corners))
