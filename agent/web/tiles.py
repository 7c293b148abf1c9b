"""A basemap from an MBTiles file."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from agent.errors import InputError

_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg", b"RIFF": "image/webp"}


def image_type(tile: bytes) -> str | None:
    return next((name for start, name in _TYPES.items() if tile.startswith(start)), None)


class Tiles:
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        try:
            first = self._one("SELECT CAST(tile_data AS BLOB) FROM tiles LIMIT 1")
            self.min_zoom, self.max_zoom = (self._one(f"SELECT {end}(zoom_level) FROM tiles") for end in ("min", "max"))
            self.credit = str(self._one("SELECT value FROM metadata WHERE name = 'attribution'") or "")
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot read this as MBTiles ({error}): check the path and the file") from error
        if not first or image_type(first) is None:
            raise InputError(f"{path}: this holds no raster tiles: export the basemap as PNG, JPEG or WebP tiles")

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        """`y` counts from the north, as browsers do; the file counts from the south."""
        query = "SELECT CAST(tile_data AS BLOB) FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        tile: bytes | None = self._one(query, zoom, x, 2**zoom - 1 - y) if zoom <= self.max_zoom else None
        return tile

    def _one(self, query: str, *values: int) -> Any:
        with closing(sqlite3.connect(f"{self._path.as_uri()}?mode=ro", uri=True)) as database:
            row = database.execute(query, values).fetchone()
        return row[0] if row else None
