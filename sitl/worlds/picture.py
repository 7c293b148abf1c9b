"""A world's track on its water."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from agent.survey import Store
from sitl.worlds.shores import point_of
from sitl.worlds.water import LEAST_DEPTH_M, SHOAL_RADIUS_M
from sitl.worlds.world import World


def draw_track(world: World, broken: str, path: Path) -> None:
    from matplotlib.figure import Figure  # slow to import, and most runs draw nothing

    figure = Figure(figsize=(9, 8))
    axes = figure.add_axes((0.07, 0.09, 0.9, 0.77), aspect="equal", adjustable="datalim", facecolor="#e8e0cc")
    axes.fill(*world.water.outline.exterior.xy, color="#cfe6f5")
    for island in world.water.outline.interiors:
        axes.fill(*island.xy, color="#e8e0cc")
    if world.water.hazards:
        _draw_shallows(axes, world)
    for zone in world.zones_drawn:
        axes.fill(*zone.exterior.xy, color="tab:red", alpha=0.25 if zone in world.zones else 0.08)
    if world.water.shoal is not None:
        axes.fill(*point_of(world.water.shoal).buffer(SHOAL_RADIUS_M).exterior.xy, color="tab:olive", alpha=0.3)
    here = world.body.position
    track = [row for row in world.track if abs(row[1] - here) < 800] or [(0.0, here, False)]
    times, places, running = map(np.array, zip(*track, strict=True))
    axes.plot(places.real[running], places.imag[running], ".", ms=3, color="tab:blue", label="on a mission")
    axes.plot(places.real[~running], places.imag[~running], ".", ms=3, color="tab:orange", label="not on one")
    left = np.array(world.path_left())
    axes.plot(left.real, left.imag, "--", lw=1, color="black", label="left on the list")
    axes.plot(world.launch.real, world.launch.imag, "^", ms=10, color="tab:green", label="launch")
    axes.plot(here.real, here.imag, "x", ms=10, color="tab:red", label="end")
    for time_s, text in world.timeline:
        if text.startswith("act: "):
            at = places[min(int(np.searchsorted(times, time_s)), len(places) - 1)]
            axes.annotate(text.removeprefix("act: "), (at.real, at.imag), fontsize=8)
    lines = f"Seed {world.scenario.seed}: {broken or 'held'}", str(world.scenario)
    figure.text(0.07, 0.98, "\n".join(textwrap.fill(line, 120) for line in lines), va="top", fontsize=9)
    figure.legend(loc="lower center", ncols=7, frameon=False)
    figure.savefig(path, dpi=90)


def _draw_shallows(axes: Any, world: World) -> None:
    water = world.water
    for shape, colour, label in (
        (water.charted, "black", "outline"),
        (water.deeper_than(LEAST_DEPTH_M), "red", "0.7 m"),
    ):
        for number, ring in enumerate(shapely.get_rings(shapely.get_parts(shape))):
            axes.plot(*ring.xy, lw=0.8, color=colour, label=None if number else label)
    with Store(world.computer.survey) as store:
        shallows = [shapely.geometry.shape(each) for each in store.meta("shoals", [])]
    for ring in shapely.get_rings(shallows) if shallows else []:
        corners = np.array([world.plane.point(lat, lon) for lon, lat in ring.coords])
        axes.plot(corners.real, corners.imag, lw=1.2, color="tab:brown")
