"""ESRI ASCII grids as GIS programs save them, decimal commas and oblong cells included."""

import re
from pathlib import Path

import numpy as np

from agent.errors import InputError
from agent.files import limits
from agent.files.charts.raster import Raster, check_size, crs_beside
from agent.files.text import quoted, read_text

_ENTRY = re.compile(r"\s*(ncols|nrows|[xy]llc(?:orner|ent(?:er|re))|cellsize|d[xy]|nodata_value)\s+(\S+)")


def is_esri_grid(head: str) -> bool:
    """Its header may come in any order, and through a spreadsheet."""
    return bool(re.search(r"(?im)^\s*n(cols|rows)[ \t,;]+\d", head))


def read_esri_grid(path: Path) -> Raster:
    text, header, end = read_text(path, limits.CHART_BYTES).lower(), dict[str, str](), 0
    text = text.replace(",", " " if "." in text or re.search("ncols *,", text) else ".").replace(";", " ")
    while entry := _ENTRY.match(text, end):
        header[entry[1].replace("centre", "center")], end = entry[2], entry.end()

    def number(*names: str) -> float:
        name = next((name for name in names if name in header), None)
        try:
            if name and np.isfinite(value := float(header[name])):
                return value
        except ValueError:
            pass
        raise InputError(f"its header has no number for {names[0]}; export it again as an ESRI ASCII grid")

    rows, columns = int(number("nrows")), int(number("ncols"))
    check_size(rows, columns)
    size = np.array([number("cellsize", "dx"), number("cellsize", "dy")])
    if (size <= 0).any():
        raise InputError("its cellsize is not above 0; export it again")
    west, south = (
        number(f"{axis}llcorner", f"{axis}llcenter") - (f"{axis}llcorner" not in header) * step / 2
        for axis, step in zip("xy", size, strict=True)
    )
    try:
        with np.errstate(over="ignore"):  # a blank may be the least of all doubles
            values = np.concatenate([np.array(line.split(), np.float32) for line in text[end:].split("\n")])
            values[values == np.float32(header.get("nodata_value", -9999))] = np.nan
    except ValueError as error:
        word = str(error).rpartition(": ")[2].strip("'")
        raise InputError(f"{quoted(word)} is among its values, and is not a number; export it again") from error
    if len(values) != rows * columns:
        raise InputError(f"it has {len(values):,} values for {rows} by {columns} cells; copy or export it again")
    corner = np.array([west, south + rows * size[1]])
    return Raster(values.reshape(rows, columns), corner, np.diag(size * [1, -1]), crs_beside(path))
