"""The maps as they stand, in a file beside the store, for whoever shows them."""

from dataclasses import dataclass, field, replace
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
    levels: dict[float, "Snapshot"] = field(default_factory=dict)
    """Of a volume, by height. The snapshot itself is then its middle level."""

    @classmethod
    def of_levels(cls, levels: dict[float, "Snapshot"]) -> "Snapshot":
        return replace(list(levels.values())[len(levels) // 2], levels=levels)

    def at(self, height_m: float | None) -> "Snapshot":
        """The nearest level."""
        if height_m is None or not self.levels:
            return self
        return self.levels[min(self.levels, key=lambda level: abs(level - height_m))]

    def save(self, folder: Path) -> None:
        grid, draft = self.grid, folder / f".{FILE_NAME}"
        arrays: dict[str, Any] = self._arrays("") | {"heights": list(self.levels)}
        for index, level in enumerate(self.levels.values()):
            arrays |= level._arrays(f"level_{index}_")
        with draft.open("wb") as file:
            np.savez(file, place=[grid.west, grid.south, grid.cell_m], names=np.array(list(self.layers), str), **arrays)
        draft.replace(folder / FILE_NAME)

    def _arrays(self, prefix: str) -> dict[str, Any]:
        names = list(self.layers)
        maps = np.array(list(self.layers.values()), np.float32).reshape(len(names), 2, *self.grid.shape)
        sampled = {f"{prefix}sampled_{names.index(name)}": xy for name, xy in self.sampled.items()}
        return {f"{prefix}maps": maps, **sampled}

    @classmethod
    def load(cls, folder: Path) -> "Snapshot | None":
        if not (folder / FILE_NAME).is_file():
            return None
        with np.load(folder / FILE_NAME) as file:
            heights = file["heights"].tolist() if "heights" in file else []
            levels = {height: cls._read(file, f"level_{index}_") for index, height in enumerate(heights)}
            return replace(cls._read(file, ""), levels=levels)

    @classmethod
    def _read(cls, file: Any, prefix: str) -> "Snapshot":
        maps = file[f"{prefix}maps"].astype(float)
        west, south, cell_m = file["place"].tolist()
        layers = {str(name): (mean, sd) for name, (mean, sd) in zip(file["names"], maps, strict=True)}
        keys = {name: f"{prefix}sampled_{index}" for index, name in enumerate(layers)}
        sampled = {name: file[key] for name, key in keys.items() if key in file}
        return cls(Grid(west, south, cell_m, *maps.shape[2:]), layers, sampled)
