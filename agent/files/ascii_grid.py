"""ESRI ASCII grids, with the coordinate system in a `.prj` beside them."""

from pathlib import Path

import numpy as np
import pyproj

from agent.arrays import Array
from agent.errors import InputError
from agent.files.crs import prj_text
from agent.geo import Frame, Grid

NODATA = -9999


def read_ascii_grid(path: Path) -> tuple[Grid, Array, Frame | None]:
    """Values come with row 0 in the south, and NaN for NODATA."""
    try:
        words = path.read_text("utf-8-sig").lower().split()
        header: dict[str, float] = {}
        while words[2 * len(header)][0].isalpha() and words[2 * len(header)] != "nan":
            header[words[2 * len(header)]] = float(words[2 * len(header) + 1])
        cell_m, shape = header["cellsize"], (int(header["nrows"]), int(header["ncols"]))
        west, south = (
            header[f"{axis}llcorner"] if f"{axis}llcorner" in header else header[f"{axis}llcenter"] - cell_m / 2
            for axis in "xy"
        )
        values = np.array(words[2 * len(header) :], float).reshape(shape)[::-1]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(f"{path}: this is not an ESRI ASCII grid ({error})") from error
    prj = path.with_suffix(".prj")
    frame = Frame(pyproj.CRS.from_wkt(prj.read_text())) if prj.is_file() else None
    return (
        Grid(west, south, cell_m, *shape),
        np.where(values == header.get("nodata_value"), np.nan, values),
        frame,
    )


def write_ascii_grid(path: Path, grid: Grid, values: Array, frame: Frame | None) -> None:
    header = (
        f"ncols {grid.columns}\nnrows {grid.rows}\nxllcorner {float(grid.west)!r}\n"
        f"yllcorner {float(grid.south)!r}\ncellsize {float(grid.cell_m)!r}\nNODATA_value {NODATA}"
    )
    np.savetxt(path, np.nan_to_num(values[::-1], nan=NODATA), "%.7g", header=header, comments="")
    if frame is not None:
        path.with_suffix(".prj").write_text(prj_text(frame.crs))
