"""Prints the polygons in a folder of uploaded files, as JSON. The page runs this as a process of its own."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import shapely

from agent.errors import InputError
from agent.files.areas import read_area, read_zones
from agent.files.crs import CRS_MEND
from agent.survey.record.old_chart import main_file_in
from agent.web.bands import latlon_polygons

MAX_CORNERS = 30_000


def read_shapes(kind: str, path: Path, part: int | None = None) -> dict[str, Any]:
    outline = read_area(path, part=part) if kind == "area" else None
    polygons = read_zones(path) if outline is None else [outline.polygon]
    if (corners := int(shapely.get_num_coordinates(polygons).sum())) > MAX_CORNERS:
        raise InputError(
            f"{path}: it has {corners:,} corners and the page takes {MAX_CORNERS:,}; "
            "simplify it, or name it in the profile"
        )
    shapes = [rings for polygon in polygons for rings in latlon_polygons(polygon, decimals=9)]
    if outline is None:
        return {"keep_out": shapes}
    return {"outline": shapes[0], "keep_out": [], "note": "; ".join(outline.notes)}


if __name__ == "__main__":
    kind, folder, part = sys.argv[1:]
    os.chdir(folder)  # messages then name the file as the user knows it
    try:
        print(json.dumps(read_shapes(kind, main_file_in(Path()), int(part) if part else None)))
    except InputError as error:
        sys.exit(str(error).replace(CRS_MEND, "upload a shapefile with its .prj, or save the file in degrees"))
