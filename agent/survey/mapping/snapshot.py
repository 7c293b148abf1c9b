"""The maps as they stand, in a file beside the store, for whoever shows them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agent.arrays import Array
from agent.estimators import Estimator
from agent.geo import Grid

FILE_NAME = "latest-map.npz"


def render(estimator: Estimator, grid: Grid) -> tuple[Array, Array]:
    """Mean and standard deviation on a grid, NaN outside the estimator's area."""
    centres = grid.centres()
    afloat = estimator.area.contains(centres)
    mean, sd = np.full((2, len(centres)), np.nan)
    if afloat.any():
        estimate = estimator.predict(centres[afloat])
        mean[afloat], sd[afloat] = estimate.mean, np.sqrt(estimate.variance)
    return mean.reshape(grid.shape), sd.reshape(grid.shape)


@dataclass(frozen=True)
class Snapshot:
    grid: Grid
    """In the survey's frame: the store's `crs`."""
    layers: dict[str, tuple[Array, Array]]
    """Mean and standard deviation, by quantity."""
    sampled: dict[str, Array] = field(default_factory=dict)
    """Some of the places where each was read, which tell what is surveyed from what is guessed."""

    def save(self, folder: Path) -> None:
        grid, draft = self.grid, folder / f".{FILE_NAME}"
        with draft.open("wb") as file:
            place, names = [grid.west, grid.south, grid.cell_m], list(self.layers)
            maps = np.array(list(self.layers.values()), np.float32).reshape(len(names), 2, *grid.shape)
            sampled: dict[str, Any] = {f"sampled_{names.index(name)}": xy for name, xy in self.sampled.items()}
            np.savez(file, place=place, names=np.array(names, str), maps=maps, **sampled)
        draft.replace(folder / FILE_NAME)

    @classmethod
    def load(cls, folder: Path) -> "Snapshot | None":
        if not (folder / FILE_NAME).is_file():
            return None
        with np.load(folder / FILE_NAME) as file:
            maps = file["maps"].astype(float)
            west, south, cell_m = file["place"].tolist()
            layers = {str(name): (mean, sd) for name, (mean, sd) in zip(file["names"], maps, strict=True)}
            sampled = {name: file[key] for count, name in enumerate(layers) if (key := f"sampled_{count}") in file}
        return cls(Grid(west, south, cell_m, *maps.shape[2:]), layers, sampled)
