"""Who is in a simulated fleet, where each is put in the water, and how the whole is judged."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.errors import InputError
from agent.geo import Area, along, length
from agent.survey import Store
from sitl.scene import Scene

_BERTH_SEPARATIONS = 1.5
_OFF_THE_BANK_M = 8.0
_UNLIKE = ((1.0, 1.0), (0.6, 3.0), (0.8, 2.0))
"""Speed and noise, as multiples."""


class Recruit(NamedTuple):
    name: str
    scene: Scene
    speed_mps: float


def muster(scene: Scene, count: int, kind: str, speed_mps: float, separation_m: float, unlike: bool) -> list[Recruit]:
    recruits = []
    for index, berth in enumerate(berths(scene, count, max(_BERTH_SEPARATIONS * separation_m, 5.0))):
        speed, noise = _UNLIKE[index % len(_UNLIKE) * unlike]
        own = replace(scene, start=berth, noise_sd=noise * scene.noise_sd, seed=scene.seed + 1000 * index)
        recruits.append(Recruit(f"{kind}-{index + 1}", own, speed * speed_mps))
    return recruits


def berths(scene: Scene, count: int, apart_m: float) -> list[Array]:
    """The start, and places to either side of it at the same distance from the bank, in order along the bank."""
    area, start = scene.field.area, shapely.Point(scene.start)
    offshore_m = max(float(area.shore_distance(scene.start)) * bool(area.contains(scene.start)), _OFF_THE_BANK_M)
    for inset_m in (0.98 * offshore_m, offshore_m / 2, _OFF_THE_BANK_M):
        ring = min(shapely.get_rings(Area.piece_of(area.polygon.buffer(-inset_m)).polygon), key=start.distance)
        found = {0.0: scene.start}
        for step_m in np.outer(np.arange(1, ring.length / 2, apart_m / 20), [1, -1]).ravel():
            place = shapely.get_coordinates(ring.interpolate((ring.project(start) + step_m) % ring.length))[0]
            if len(found) < count and np.linalg.norm(np.array(list(found.values())) - place, axis=1).min() >= apart_m:
                found[step_m] = place
            if len(found) == count:
                return [found[step_m] for step_m in sorted(found)]
    raise InputError(f"--vehicles {count}: the bank has no room for so many, {apart_m:g} m apart; lower --separation-m")


def base_tables(scene: Scene, recruits: Sequence[Recruit], separation_m: float) -> dict[str, dict[str, Any]]:
    """Unlike vehicles are given the time that the fastest needs, so that the slower ones get less water."""
    speeds = {recruit.speed_mps for recruit in recruits}
    return {
        "survey": {"folder": "survey", "name": scene.field.name, "seed": scene.seed},
        "area": {"file": "area.geojson", "shoreline": scene.shoreline},
        "fleet": {"vehicles": [recruit.name for recruit in recruits], "separation_m": separation_m},
        "budget": {"minutes": 1.08 * scene.budget_m / max(speeds) / 60} if len(speeds) > 1 else {},
    }


def least_separation_m(tracks: Sequence[Array]) -> float:
    """Between any two at one moment. Each track is rows of time, x, y, and stays where it ends."""
    times = np.arange(min(track[0, 0] for track in tracks), max(track[-1, 0] for track in tracks) + 0.5, 0.5)
    places = [np.interp(times, track[:, 0], track[:, 1] + 1j * track[:, 2]) for track in tracks]
    return float(min(abs(one - other).min() for one, other in combinations(places, 2)))


def largest_gap_m(scene: Scene, lines: Sequence[Array]) -> float:
    """How far the worst-served water is from any of the lines."""
    pitch_m = scene.field.area.side_m / 500
    points = [along(line, np.arange(0, length(line) + pitch_m, pitch_m)) for line in lines]
    return float(KDTree(np.vstack(points)).query(scene.field.cells)[0].max())


def delivery(base: Path, aboard: dict[str, Path]) -> dict[str, int]:
    """Compares the base's readings with the vehicles' own by what they say, not by their ids."""

    def counted(folder: Path, name: str = "") -> Counter[tuple[Any, ...]]:
        with Store(folder) as store:
            rows = (row for _, row in store.samples())
            return Counter(
                (name or row.vehicle, row.sensor, row.quantity, round(row.time_s, 3), row.raw) for row in rows
            )

    held, made = counted(base), Counter[tuple[Any, ...]]()
    for name, folder in aboard.items():
        made += counted(folder, name)
    twice = sum(count for key, count in (held - made).items() if key[0] in aboard)
    return {"readings_missing": (made - held).total(), "readings_twice": twice}
