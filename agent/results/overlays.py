"""Maps in longitude and latitude: contours as GeoJSON, and a KMZ for Google Earth."""

import json
import zipfile
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.files.atomic import replacing, write_text
from agent.geo import Frame
from agent.results.gridded_map import GriddedMap

_OVERLAY_PIXELS = 1024


def lonlat(frame: Frame, xy: Array) -> list[list[float]]:
    points: list[list[float]] = frame.to_latlon(xy)[:, ::-1].round(8).tolist()
    return points


def feature(kind: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def write_features(path: Path, features: list[dict[str, Any]]) -> None:
    write_text(path, json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n")


def _frame_of(chart: GriddedMap, path: Path) -> Frame:
    if chart.frame is None:
        raise InputError(
            f"{path}: this format needs a place on Earth; give the true --crs, or write .tif, .asc or .png"
        )
    return chart.frame


def write_contours(path: Path, chart: GriddedMap) -> None:
    frame = _frame_of(chart, path)
    features = [
        feature("LineString", lonlat(frame, line), level=level, quantity=chart.quantity, unit=chart.unit)
        for level, lines in chart.contours()
        for line in lines
    ]
    write_features(path, features)


def write_kmz(path: Path, chart: GriddedMap) -> None:
    from PIL import Image

    from agent.results.pictures import Scale, png_of
    from agent.results.pictures.canvas import FADED, hatching

    frame = _frame_of(chart, path)
    west, south, east, north = _box(chart, frame)
    scale = Scale.of(chart)
    overlay = scale.image(_north_up(chart, frame, np.where(chart.in_shallows(), np.nan, chart.mean))).convert("RGBA")
    if not chart.unvisited.is_empty:
        is_guess = _north_up(chart, frame, np.where(chart.cells_in(chart.unvisited), 1.0, np.nan)) == 1
        overlay.paste(hatching(overlay.size), mask=Image.fromarray(is_guess * np.uint8(round(255 * FADED))))

    def folder(name: str, style: str, lines: list[tuple[str, Array]]) -> str:
        marks = (
            f"<Placemark><name>{_text(label)}</name><styleUrl>#{style}</styleUrl><LineString><tessellate>1</tessellate>"
            f"<coordinates>{' '.join(f'{x:.7f},{y:.7f}' for x, y in lonlat(frame, line))}</coordinates>"
            "</LineString></Placemark>"
            for label, line in lines
        )
        return f"<Folder><name>{name}</name>{''.join(marks)}</Folder>"

    contours = [(f"{level:g} {chart.unit}".strip(), line) for level, lines in chart.contours() for line in lines]
    rings = [("Outline", shapely.get_coordinates(ring)) for ring in shapely.get_rings(chart.area.polygon)]
    edges = shapely.get_rings(shapely.get_parts(chart.shallows))
    rings += [("Shallows", shapely.get_coordinates(ring)) for ring in edges]
    least = chart.least_soundings[chart.marked]
    shoals = "".join(
        f"<Placemark><name>{chart.spot_label(value)} {_text(chart.unit)}</name>"
        f"<Point><coordinates>{x:.7f},{y:.7f}</coordinates></Point></Placemark>"
        for (x, y), value in zip(lonlat(frame, least[:, :2]), least[:, 2], strict=True)
    )
    corner = 'x="0" y="0.5" xunits="fraction" yunits="fraction"'
    kml = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{_text(chart.title or chart.label)}</name>
<Style id="ink"><LineStyle><color>ff33271b</color><width>1</width></LineStyle></Style>
<Style id="track"><LineStyle><color>ff0f48d9</color><width>1.5</width></LineStyle></Style>
<GroundOverlay><name>{_text(chart.label)}</name><color>e6ffffff</color><Icon><href>map.png</href></Icon>
<LatLonBox><north>{north:.8f}</north><south>{south:.8f}</south><east>{east:.8f}</east><west>{west:.8f}</west>
</LatLonBox></GroundOverlay>
<ScreenOverlay><name>Legend</name><Icon><href>legend.png</href></Icon><overlayXY {corner}/><screenXY {corner}/>
</ScreenOverlay>
{folder("Contours", "ink", contours)}
{folder("Area", "ink", rings)}
{folder("Track", "track", [("Track", line) for line in chart.tracks])}
{f"<Folder><name>Least depths</name>{shoals}</Folder>" if shoals else ""}
</Document></kml>
"""
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", kml)
        archive.writestr("map.png", png_of(overlay))
        archive.writestr("legend.png", png_of(scale.bar(320)))


def _text(text: str) -> str:
    return escape("".join(letter for letter in text if letter.isprintable()))


def _box(chart: GriddedMap, frame: Frame) -> tuple[float, float, float, float]:
    lat, lon = frame.to_latlon(shapely.get_coordinates(chart.area.polygon.exterior)).T
    lon = np.unwrap(lon, period=360)
    return lon.min(), lat.min(), lon.max(), lat.max()


def _north_up(chart: GriddedMap, frame: Frame, layer: Array) -> Array:
    """A layer on a grid of longitude and latitude, since the north of a projection is not quite true north."""
    west, south, east, north = _box(chart, frame)
    shares = (np.arange(_OVERLAY_PIXELS) + 0.5) / _OVERLAY_PIXELS
    lon, lat = np.meshgrid(west + shares * (east - west), north - shares * (north - south))
    grid = chart.grid
    cell = ((frame.to_xy(lat, lon) - (grid.west, grid.south)) // grid.cell_m + 1).astype(int)
    values: Array = np.pad(layer, 1, constant_values=np.nan)[
        cell[..., 1].clip(0, grid.rows + 1), cell[..., 0].clip(0, grid.columns + 1)
    ]
    return values
