"""Contour lines and spot depths, from GeoJSON, KML, a GeoPackage or a shapefile."""

import re
from pathlib import Path

import numpy as np
import shapely

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.geopackage import Feature
from agent.files.areas.shapes import check_count
from agent.files.features import read_features
from agent.files.series import Series
from agent.files.text import quoted

# The first that names an attribute wins.
_LEVEL_NAMES = "depth|tiefe|prof|diepte|djup|syvyys", "valdco|contour|isob|level", "elev|height|^z$", "value", "name"
_NUMBER = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*[a-z']{0,7}\s*", re.IGNORECASE)
_POINTS_ACROSS, _MOST_POINTS = 400, 200_000


def read_contours(path: Path) -> Series:
    layers = read_features(path)[1]
    layers = [layer for layer in layers if _levels(layer.features)[1]] or layers[:1]
    if len(layers) > 1:
        listed = ", ".join(quoted(layer.name) for layer in layers[:6])
        raise InputError(f"it holds {len(layers)} layers with depths ({listed}); export the one that you mean")
    _, features, crs = layers[0]
    if not features:
        raise InputError("it holds no contour lines or points; check that it is the right file")
    shapes = np.array([each.shape for each in features])
    check_count(int(shapely.get_num_coordinates(shapes).sum()), limits.VERTICES, "vertices")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("a position in it is not a number; export it again")
    span = float(np.ptp(np.reshape(shapely.total_bounds(shapes), (2, 2)), axis=0).max())
    step = max(span / _POINTS_ACROSS, float(shapely.length(shapes).sum()) / _MOST_POINTS, 1e-9)
    points, owners = shapely.get_coordinates(shapely.segmentize(shapes, step), include_z=True, return_index=True)
    name, levels = _levels(features)
    values = points[:, 2] if levels is None else np.array(levels)[owners]
    if len(np.unique(values[np.isfinite(values)])) < 2:
        found = ", ".join(map(quoted, list(features[0].attributes)[:6])) or "none"
        raise InputError(f"its shapes have no depths (its attributes: {found}); give each a number called depth")
    notes = [f"read as {len(features):,} contours or points, by {name}"]
    return Series("value", "", points[:, :2], values, np.zeros(len(values), int), crs, notes=notes)


def _levels(features: list[Feature]) -> tuple[str, list[float] | None]:
    names = dict.fromkeys(name for each in features for name in each.attributes)
    for pattern in _LEVEL_NAMES:
        for name in (name for name in names if re.search(pattern, name, re.IGNORECASE)):
            levels = [_number(each.attributes.get(name)) for each in features]
            if len({level for level in levels if np.isfinite(level)}) > 1:
                return f"their {quoted(name)}", levels
    return "their heights", None


def _number(value: object) -> float:
    """
    >>> _number("2,5 m"), _number(3), _number("Track 7")
    (2.5, 3.0, nan)
    """
    if isinstance(value, float):
        return value
    return float(found[1].replace(",", ".")) if (found := _NUMBER.fullmatch(str(value))) else np.nan
