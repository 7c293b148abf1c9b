"""Coordinate systems as users name them."""

from pathlib import Path

import pyproj

from agent.errors import InputError
from agent.files.text import quoted, read_text

CrsLike = pyproj.CRS | str | int
WGS84 = pyproj.CRS.from_epsg(4326)
CRS_MEND = "name their coordinate system with --crs (UTM zone 33 north is EPSG:32633, 37 south is EPSG:32737)"


def crs_named(name: CrsLike, source: object = "--crs") -> pyproj.CRS:
    if isinstance(name, str) and name.lower().endswith(".prj") and source in ("--crs", "--map-crs"):
        name = read_text(Path(name))
    try:
        crs = pyproj.CRS.from_user_input(name.strip() if isinstance(name, str) else name).to_2d()
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"{source}: {quoted(name)} is not a known coordinate system; give an EPSG code, as --crs EPSG:32633"
        ) from error
    if not (crs.is_projected or crs.is_geographic) or crs.ellipsoid is None or crs.ellipsoid.semi_major_metre < 6.3e6:
        raise InputError(
            f"{source}: {quoted(crs.name)} is not a coordinate system for maps; give one such as --crs EPSG:32633"
        )
    return crs


def projected_crs_named(name: CrsLike, source: object = "--crs") -> pyproj.CRS:
    if not (crs := crs_named(name, source)).is_projected:
        raise InputError(
            f"{source}: {quoted(crs.name)} is in degrees, and maps need a projected system such as EPSG:32633; "
            "the .geojson and .kmz files are in degrees already"
        )
    return crs


def crs_code(crs: pyproj.CRS) -> str:
    """As EPSG:32633, or its name if it has no code."""
    return ":".join(crs.to_authority() or [crs.name])


def prj_text(crs: pyproj.CRS) -> str:
    """In ESRI's words, unless they have none for its projection."""
    try:
        return crs.to_wkt("WKT1_ESRI")
    except pyproj.exceptions.CRSError:
        return crs.to_wkt()
