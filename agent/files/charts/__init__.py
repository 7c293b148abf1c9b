"""An earlier chart: a grid, contour lines, soundings or a survey. The content decides the format, not the name."""

from pathlib import Path

from agent.errors import InputError
from agent.files import limits
from agent.files.areas import is_area_file
from agent.files.charts.contours import read_contours
from agent.files.charts.esri import is_esri_grid, read_esri_grid
from agent.files.charts.geotiff import read_geotiff
from agent.files.charts.raster import Raster
from agent.files.series import Series
from agent.files.soundings import Hints, is_survey, read_soundings
from agent.files.soundings.gpx import has_gpx_readings
from agent.files.text import decode, encoding_of, naming, open_bytes

__all__ = ["Raster", "read_chart"]

_TIFF = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_PICTURES = b"\x89PNG", b"\xff\xd8\xff", b"%PDF"


def read_chart(path: Path, hints: Hints | None = None) -> Raster | Series:
    """Contours come as points along them. Values are as written: the readings will tell their unit and datum."""
    with naming(path):
        if is_survey(path):
            return read_soundings(path, hints)
        with open_bytes(path, limits.SOUNDINGS_BYTES) as file:
            head = file.read(4096)
        if not head.strip():
            raise InputError("this file is empty; copy or export it again")
        if head.startswith(_TIFF):
            return read_geotiff(path)
        if head.startswith(_PICTURES):
            raise InputError("this is a picture of a chart, with no depths in it; give the grid, contours or soundings")
        if encoding_of(head, whole=False) and is_esri_grid(decode(head, path)):
            return read_esri_grid(path)
        return read_contours(path) if is_area_file(path) and not has_gpx_readings(path) else read_soundings(path, hints)
