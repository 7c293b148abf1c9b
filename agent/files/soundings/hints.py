"""What a user may say of a soundings file where the file itself does not."""

from dataclasses import dataclass

import pyproj

MIN_CONFIDENCE = 90.0


@dataclass(frozen=True)
class Hints:
    """Columns go by name, or by number from 1."""

    column: str | None = None
    lat_column: str | None = None
    lon_column: str | None = None
    quantity: str | None = None
    unit: str | None = None
    positive: str | None = None
    """`down` or `up`: which way the depths count."""
    min_confidence: float = MIN_CONFIDENCE
    crs: pyproj.CRS | None = None
    local: bool = False
    """Positions are plain metres, with no place on Earth."""
    near: tuple[float, float] | None = None
    """A latitude and longitude by the data, to tell which column is which."""
    layer: str | None = None
    """A workbook's sheet, or a GeoPackage's layer."""
    sounder: str | None = None
    """Of several in a log: an NMEA talker such as SD, or a rangefinder's number from 1."""
