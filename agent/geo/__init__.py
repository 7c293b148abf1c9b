"""The metric frame, the area with its islands, and routes over water."""

from agent.geo.area import Area
from agent.geo.frame import Frame
from agent.geo.grid import Grid
from agent.geo.paths import along, cut, length, stations

__all__ = ["Area", "Frame", "Grid", "along", "cut", "length", "stations"]
