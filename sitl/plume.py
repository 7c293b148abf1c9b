"""A generated gas plume."""

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Frame, Grid
from sitl.field import Field, VolumeField

_BACKGROUND_PPM, _PEAK_PPM = 2.0, 12.0
_EDDIES = 60


def generated_plume(
    altitude_range_m: tuple[float, float] = (10.0, 50.0), seed: int = 0, ground: Field | None = None
) -> VolumeField:
    """Methane in ppm, by default over a meadow of 4 ha. It rises, spreads and meanders downwind, in frozen eddies."""
    ground = ground or Field(Grid(400_000.0, 5_800_000.0, 5.0, 40, 40), np.zeros((40, 40)), Frame(32633))
    random, side_m, (low, high) = np.random.default_rng(seed), ground.area.side_m, altitude_range_m
    centre = shapely.get_coordinates(ground.area.polygon.centroid)[0] @ [1, 1j]
    wind, source_height, phase = np.exp(2j * np.pi * random.random()), random.uniform(0.2, 0.45), random.uniform(0, 7)
    waves = random.normal(size=(3, _EDDIES)) * np.array([[9], [14], [6]]) * random.uniform(0.5, 2, _EDDIES)
    phases = random.uniform(0, 2 * np.pi, _EDDIES)

    def at(points: Array) -> Array:
        place = (points[:, :2] @ [1, 1j] - centre) / wind / side_m + 0.35
        along, across, up = place.real, place.imag, (points[:, 2] - low) / (high - low)
        age = np.maximum(along, 0)
        width, depth = 0.06 + 0.14 * age, 0.14 + 0.16 * age
        off = ((across - 0.12 * age * np.sin(7 * age + phase)) / width) ** 2 + (np.minimum(along, 0) / 0.06) ** 2
        off += ((up - source_height - 0.3 * np.sqrt(age + 0.02)) / depth) ** 2
        eddies = np.cos(np.column_stack([along, across, up]) @ waves + phases).sum(axis=1) * np.sqrt(2 / _EDDIES)
        plume = _PEAK_PPM * np.sqrt(0.06 * 0.14 / (width * depth)) * np.exp(-off / 2 + 0.25 * eddies)
        return np.asarray(_BACKGROUND_PPM + 0.05 * eddies + plume)

    field = VolumeField(ground, altitude_range_m, at)
    field.name = "generated plume"
    return field
