"""A basemap from an MBTiles file."""

import math
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from agent.errors import InputError

_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg", b"RIFF": "image/webp"}


def image_type(tile: bytes) -> str | None:
    return next((name for start, name in _TYPES.items() if tile.startswith(start)), None)


def _corner(row: int, column: int, zoom: int) -> list[float]:
    north, east = (min(max(each / 2**zoom, 0), 1) for each in (row, column))
    return [math.degrees(math.atan(math.sinh(math.pi * (2 * north - 1)))), 360 * east - 180]


class Tiles:
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        try:
            first = self._one("SELECT CAST(tile_data AS BLOB) FROM tiles LIMIT 1")
            self.min_zoom, self.max_zoom = (self._one(f"SELECT {end}(zoom_level) FROM tiles") for end in ("min", "max"))
            self.credit = str(self._one("SELECT value FROM metadata WHERE name = 'attribution'") or "")
            ends = [f"{end}(tile_{axis})" for end in ("min", "max") for axis in ("row", "column")]
            corners = [self._one(f"SELECT {end} FROM tiles WHERE zoom_level = ?", self.max_zoom) for end in ends]
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot read this as MBTiles ({error}): check the path and the file") from error
        if not first or image_type(first) is None:
            raise InputError(f"{path}: this holds no raster tiles: export the basemap as PNG, JPEG or WebP tiles")
        if not all(isinstance(each, int) for each in (self.min_zoom, self.max_zoom, *corners)) or self.max_zoom > 30:
            raise InputError(f"{path}: its tiles have no proper zoom level, row or column: export it again")
        south, west, north, east = corners
        self.bounds = [_corner(south, west, self.max_zoom), _corner(north + 1, east + 1, self.max_zoom)]
        """South-west and north-east, from the tiles themselves: the file's own word is often missing or wrong."""

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        """`y` counts from the north, as browsers do; the file counts from the south."""
        query = "SELECT CAST(tile_data AS BLOB) FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        tile: bytes | None = self._one(query, zoom, x, 2**zoom - 1 - y) if zoom <= self.max_zoom else None
        return tile

    def _one(self, query: str, *values: int) -> Any:
        with closing(sqlite3.connect(f"{self._path.as_uri()}?mode=ro", uri=True)) as database:
            row = database.execute(query, values).fetchone()
        return row[0] if row else None
