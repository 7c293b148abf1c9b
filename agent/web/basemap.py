"""The backdrop of the page's map: a file aboard, or an address that the phone fetches itself."""

import re
from typing import Any

from agent.profile.web import WebSettings
from agent.web.tiles import Tiles


class Basemap:
    def __init__(self, settings: WebSettings) -> None:
        self.tiles = Tiles(settings.mbtiles) if settings.mbtiles else None
        self._settings = settings

    def describe(self) -> dict[str, Any] | None:
        settings, tiles = self._settings, self.tiles
        if tiles and settings.mbtiles:
            credit = settings.tile_credit or re.sub(r"<[^<>]*>", "", tiles.credit)
            about = {"url": "tiles/{z}/{x}/{y}", "zooms": [tiles.min_zoom, tiles.max_zoom], "credit": credit}
            return about | {"name": settings.mbtiles.name, "bounds": tiles.bounds}
        return (
            {"url": settings.tile_url, "zooms": [0, 19], "credit": settings.tile_credit} if settings.tile_url else None
        )
