"""The first band of a GeoTIFF, with no GDAL."""

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import tifffile
from PIL import Image
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]

from agent.arrays import Array
from agent.errors import InputError
from agent.files.charts.raster import Raster, check_size, crs_beside
from agent.files.crs import crs_named
from agent.files.text import read_text

_GDAL_NODATA, _OWN_DEFINITION, _PIXEL_IS_POINT, _MOST_BANDS = 42113, 32767, 2, 4
_WORLD_FILES = ".tfw", ".TFW", ".tifw", ".wld"
# By GeoTIFF's number for each.
_PROJECTIONS = {1: "tmerc", 7: "merc", 8: "lcc", 9: "lcc", 10: "laea", 11: "aea", 12: "aeqd", 14: "stere", 16: "sterea"}
_PARAMETERS = {
    "lat_1": ("StdParallel1", "NatOriginLat"),
    "lat_2": ("StdParallel2",),
    "lat_ts": ("StdParallel1",),
    "lat_0": ("NatOriginLat", "FalseOriginLat", "CenterLat"),
    "lon_0": ("NatOriginLong", "FalseOriginLong", "CenterLong"),
    "k_0": ("ScaleAtNatOrigin",),
    "x_0": ("FalseEasting", "FalseOriginEasting"),
    "y_0": ("FalseNorthing", "FalseOriginNorthing"),
}
_UNITS_M = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}


def read_geotiff(path: Path) -> Raster:
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    try:
        with tifffile.TiffFile(path) as file:
            page = file.pages.first
            check_size(page.imagelength, page.imagewidth)
            if page.photometric not in (0, 1) or page.samplesperpixel > _MOST_BANDS:
                raise InputError("this is a picture in colours, with no depths in it; export the grid of values")
            keys, nodata = page.geotiff_tags or {}, page.tags.valueof(_GDAL_NODATA)
            for name in ("ModelPixelScale", "ModelTiepoint", "ModelTransformation"):
                keys[name] = page.tags.valueof(f"{name}Tag")
            corner, steps = _placing(keys, path)
            values: Any = _first_band(page, path).astype(np.float32)
            if nodata is not None:
                with np.errstate(over="ignore"):
                    values[values == np.float32(float(nodata))] = np.nan
            return Raster(values, corner, steps, crs_beside(path) or _crs_of(keys))
    except InputError:
        raise
    except Exception as error:  # a damaged TIFF can raise anything in its decoders
        raise InputError("this TIFF is damaged or cut short; copy or export it again") from error


def _first_band(page: Any, path: Path) -> Array:
    if page.compression in (1, 8, 32773, 32946, 34925) and page.predictor != 3:
        values = page.asarray()
        return np.asarray(values.take(0, page.axes.index("S")) if "S" in page.axes else values)
    # tifffile needs a large compiled package for the others, such as LZW, and Pillow reads them in one band.
    if page.samplesperpixel > 1 or page.bitspersample > 32:
        raise InputError(
            "its compression is read only in one band of up to 32 bits; export it that way, or with DEFLATE"
        )
    with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
        return np.asarray(image).astype(page.dtype)


def _placing(keys: dict[str, Any], path: Path) -> tuple[Array, Array]:
    if keys["ModelTransformation"] is not None:
        matrix = np.reshape(keys["ModelTransformation"], (4, 4))
        corner, steps = matrix[:2, 3], matrix[:2, :2].T
    elif keys["ModelPixelScale"] is not None and keys["ModelTiepoint"] is not None:
        tie, steps = np.ravel(keys["ModelTiepoint"]), np.diag(np.multiply(keys["ModelPixelScale"][:2], [1, -1]))
        corner = tie[3:5] - tie[:2] @ steps
    elif world := next((each for each in map(path.with_suffix, _WORLD_FILES) if each.is_file()), None):
        numbers = np.array(read_text(world).replace(",", ".").split()[:6], float).reshape(3, 2)
        return numbers[2] - numbers[:2].sum(axis=0) / 2, numbers[:2]
    else:
        raise InputError(
            "this TIFF does not say where on Earth it is; export it as a GeoTIFF, or put its .tfw beside it"
        )
    if not abs(np.linalg.det(steps)) > 0:
        raise InputError("its cells have no size; export it again")
    return corner - (keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT) * steps.sum(axis=0) / 2, steps


def _crs_of(keys: dict[str, Any]) -> pyproj.CRS | None:
    projected, geographic = (int(keys.get(name, 0)) for name in ("ProjectedCSTypeGeoKey", "GeographicTypeGeoKey"))
    if projected not in (0, _OWN_DEFINITION):
        return crs_named(projected, "its coordinate system")
    if "ESRI PE String = " in (citation := str(keys.get("PCSCitationGeoKey", ""))):
        return crs_named(citation.partition(" = ")[2].rstrip("|"), "its coordinate system")
    if not (projected or geographic):
        return None
    # A datum of its own is taken for WGS 84: the readings will tell the shift that remains.
    base = crs_named(4326 if geographic in (0, _OWN_DEFINITION) else geographic, "its coordinate system")
    return pyproj.crs.ProjectedCRS(**_projection_of(keys), geodetic_crs=base) if projected else base


def _projection_of(keys: dict[str, Any]) -> dict[str, Any]:
    unit_m = _UNITS_M.get(int(keys.get("ProjLinearUnitsGeoKey", 9001)))
    if unit_m == 1 and (code := int(keys.get("ProjectionGeoKey", _OWN_DEFINITION))) != _OWN_DEFINITION:
        return {"conversion": CoordinateOperation.from_epsg(code)}
    name = _PROJECTIONS.get(int(keys.get("ProjCoordTransGeoKey", 0)))
    if name is None or unit_m is None:
        raise InputError("its projection has no EPSG code and is not a common one; put its .prj file beside it")
    parameters: dict[str, Any] = {"proj": name, "to_meter": unit_m}
    for parameter, names in _PARAMETERS.items():
        if given := [keys[key] for each in names if (key := f"Proj{each}GeoKey") in keys]:
            parameters[parameter] = float(given[0]) * (unit_m if parameter in ("x_0", "y_0") else 1)
    crs = pyproj.CRS.from_dict(parameters)
    return {"conversion": crs.coordinate_operation, "cartesian_cs": crs.coordinate_system}
