"""Water so long and narrow that half of a budget is how far along it a boat gets."""

import re

import numpy as np
import shapely

from agent.geo import Frame, Grid
from agent.results.export import export_survey
from agent.survey import Store
from sitl.field import Field
from sitl.scene import Scene

FRAME, WEST, SOUTH = Frame(32633), 400_000.0, 5_800_000.0


def canal_scene(length_m, width_m, budget_m):
    """The launch is on the west bank."""
    grid = Grid(WEST, SOUTH, 5.0, width_m // 5, length_m // 5)
    east, north = (grid.centres() - (WEST, SOUTH)).T
    depths = (4 + np.sin(east / 40) + north / width_m).reshape(grid.shape)
    return Scene(Field(grid, depths, FRAME, "canal"), np.array([WEST + 1, SOUTH + width_m / 2]), budget_m, 0.02)


def reach_figures(words):
    """The percentage, the far end and back, and the budget."""
    found = re.search(
        r"(\d+)% of the water is out of reach.* ([\d,]+) m there and back, on a budget of ([\d,]+)", words
    )
    return tuple(int(each.replace(",", "")) for each in found.groups())


def shaded_m(folder):
    """From where to where along the canal the page shades it; None if it does not."""
    with Store(folder) as store:
        kept = store.meta("out_of_reach")
    return kept and tuple(np.array(FRAME.project(shapely.geometry.shape(kept["shape"])).bounds[::2]) - WEST)


def unreached_percent_in_report(folder):
    export_survey(folder, cell_m=10)
    found = re.search(r"The budget did not reach (\d+)% of the water", (folder / "results/report.html").read_text())
    return found and int(found[1])
