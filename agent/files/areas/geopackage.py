"""The layers of a GeoPackage, which is an SQLite database of shapes."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pyproj
import shapely

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.shapes import Drawing, check_count
from agent.files.crs import crs_named
from agent.files.text import quoted

SQLITE = b"SQLite format 3\0"
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_MOST_STEPS = 200_000_000


class Feature(NamedTuple):
    shape: Any
    attributes: dict[str, Any]


class Layer(NamedTuple):
    name: str
    features: list[Feature]
    crs: pyproj.CRS | None


def is_geopackage(head: bytes) -> bool:
    return head.startswith(SQLITE) and (head[68:70] == b"GP" or b"gpkg_contents" in head[: 1 << 16])


def read_layers(data: bytes, path: Path) -> list[Layer]:
    journal = path.with_name(f"{path.name}-wal")
    if journal.is_file() and journal.stat().st_size:
        raise InputError("another program has it open, with changes not yet in the file; close it there first")
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data[:18] + b"\1\1" + data[20:])  # in memory there can be no write-ahead log
            database.text_factory = lambda text: text.decode(errors="replace")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.TEXT_BYTES)
            database.set_progress_handler(lambda: 1, _MOST_STEPS)  # a view may never end
            layers = list(_layers(database))
    except (sqlite3.Error, shapely.errors.ShapelyError, NotImplementedError, IndexError, TypeError) as error:
        raise InputError(
            f"this GeoPackage is damaged, or has curved shapes ({quoted(error)}); export it again, with straight sides"
        ) from error
    if not layers:
        raise InputError("this GeoPackage holds no shapes; export a layer of polygons or points, or a grid as GeoTIFF")
    return layers


def _layers(database: sqlite3.Connection) -> Iterator[Layer]:
    listed = database.execute(
        "SELECT table_name, column_name, srs_id, organization, organization_coordsys_id, definition "
        "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
    ).fetchmany(limits.SHAPES)
    vertices = 0
    for table, column, srs, authority, code, definition in listed:
        escaped = str(table).replace('"', '""')
        counted = database.execute(f'SELECT count(*) FROM (SELECT 1 FROM "{escaped}" LIMIT {limits.VERTICES + 1})')
        check_count(vertices + counted.fetchone()[0], limits.VERTICES, "vertices")
        rows = database.execute(f'SELECT * FROM "{escaped}"')
        names = [each[0] for each in rows.description]
        own, features = next((name for name in names if name.lower() == str(column).lower()), ""), []
        for row in rows:
            attributes = dict(zip(names, row, strict=True))
            if (blob := attributes.pop(own, None)) and not (shape := _shape(blob)).is_empty:
                check_count(vertices := vertices + int(shapely.get_num_coordinates(shape)), limits.VERTICES, "vertices")
                features.append(Feature(shape, attributes))
        # Numbers up to 0 stand for a system that is not stated, and GDAL writes 99999 for one too.
        is_stated = srs > 0 and "undefined" not in str(definition).lower()[:40]
        name = f"EPSG:{code}" if str(authority).upper() == "EPSG" else definition if is_stated else None
        if features:
            yield Layer(str(table), features, crs_named(name, "its coordinate system") if name else None)


def _shape(blob: bytes) -> Any:
    body = blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
    if len(body) > 9 * limits.NESTING:
        _check_nesting(body)
    return shapely.from_wkb(body, on_invalid="fix")


def _check_nesting(body: bytes) -> None:
    """GEOS reads collections by recursion, with no limit of its own."""
    at, left = 0, [1]
    while left:
        order: Literal["little", "big"] = "little" if body[at] else "big"
        code, count = (int.from_bytes(body[start : start + 4], order) for start in (at + 1, at + 5))
        extra, kind = divmod(code, 1000)
        if extra > 3 or not 1 <= kind <= 7:
            raise NotImplementedError(f"shape type {code}")
        point_bytes, left[-1], at = 8 * (2 + extra.bit_count()), left[-1] - 1, at + 5
        if kind > 3:
            at, left = at + 4, [*left, count]
            check_count(len(left), limits.NESTING, "nested levels")
        elif kind == 1:
            at += point_bytes
        else:
            at += 4 * (kind == 3)
            for _ in range(min(count, len(body)) if kind == 3 else 1):
                at += 4 + point_bytes * int.from_bytes(body[at : at + 4], order)
        while left and not left[-1]:
            left.pop()


def drawing_of(layers: list[Layer]) -> Drawing:
    outlined = [layer for layer in layers if any(shapely.get_dimensions(each.shape) == 2 for each in layer.features)]
    drawing = Drawing("a GeoPackage", crs=(outlined or layers)[0].crs)
    for layer in outlined or layers:
        moved = layer.crs and drawing.crs and pyproj.Transformer.from_crs(layer.crs, drawing.crs, always_xy=True)
        for shape, attributes in layer.features:
            for part in shapely.get_parts(shapely.get_parts(shape)):
                rings = [shapely.get_coordinates(each) for each in shapely.get_rings(part).tolist() or [part]]
                if moved and layer.crs != drawing.crs:
                    rings = [np.column_stack(moved.transform(*ring.T)) for ring in rings]
                if part.geom_type == "Polygon":
                    drawing.add_polygon(rings, attributes, layer.name)
                elif part.geom_type == "LineString":
                    drawing.lines += rings
                else:
                    drawing.points += 1
    return drawing
