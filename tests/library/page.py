"""The scripts of docs/python.md, and the files that they read."""

import json
import re
from pathlib import Path

import numpy as np


def scripts_of_the_page():
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", page, re.DOTALL)


def write_files(folder):
    ring = [[13.0, 52.0], [13.003, 52.0], [13.003, 52.002], [13.0, 52.002], [13.0, 52.0]]
    (folder / "lake.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    turn = np.linspace(0, 6, 200)
    rows = zip(52.001 + 0.0007 * np.sin(turn), 13.0015 + 0.001 * np.cos(turn), 3 + np.sin(2 * turn), strict=True)
    (folder / "soundings.csv").write_text("lat,lon,depth_m\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows))
