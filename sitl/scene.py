"""What a trial or a simulated survey is given, and what it leaves."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.cli.frame import pair
from agent.errors import InputError
from agent.files.ascii_grid import write_ascii_grid
from agent.geo import length
from sitl.field import Field, generated_lake


@dataclass(frozen=True)
class Scene:
    field: Field
    start: Array
    budget_m: float
    noise_sd: float
    shoreline: bool = False
    seed: int = 0

    @classmethod
    def of(cls, field: Field, sides: float = 10, *, shoreline: bool = False, seed: int = 0) -> "Scene":
        """With the default start and noise, and a budget in square roots of the area."""
        budget_m, noise_sd = sides * field.area.side_m, 0.02 * float(field.truth.std())
        return cls(field, field.default_start(), budget_m, noise_sd, shoreline, seed)

    @classmethod
    def from_options(
        cls,
        path: Path | None,
        shoreline: bool,
        start: str | None,
        budget_m: float | None,
        noise_sd: float | None,
        seed: int,
    ) -> "Scene":
        usual = cls.of(Field.read(path) if path else generated_lake())
        if budget_m is not None and not 0 < budget_m <= 1000 * usual.field.area.side_m:
            raise InputError(
                f"--budget-m {budget_m:g}: give a length above 0 and up to 1000 times the square root of the area"
            )
        return cls(
            usual.field,
            usual.start if start is None else np.array(pair(start, "--start", "X,Y")),
            usual.budget_m if budget_m is None else budget_m,
            usual.noise_sd if noise_sd is None else noise_sd,
            shoreline or path is None,
            seed,
        )

    @property
    def step_m(self) -> float:
        """The usual distance between a trial's samples."""
        return self.field.area.side_m / 80


@dataclass(frozen=True)
class Outcome:
    scene: Scene
    track: Array
    samples: Array
    """Rows of x, y, value."""
    mean: Array
    """At `field.cells`, like `sd`."""
    sd: Array
    plans: int

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean((self.mean - self.scene.field.truth) ** 2)))

    @property
    def outside_m(self) -> float:
        area = self.scene.field.area
        water = area.polygon.buffer(1e-5 * area.side_m, join_style="mitre")
        shapely.prepare(water)
        legs = shapely.linestrings(np.stack([self.track[:-1], self.track[1:]], axis=1)) if len(self.track) > 1 else []
        astray = [leg for leg in legs if not water.contains_properly(leg)]
        return float(sum(leg.difference(water).length for leg in astray))

    def figures(self) -> dict[str, Any]:
        return {
            "track_m": length(self.track),
            "outside_m": self.outside_m,
            "home_m": float(np.linalg.norm(self.track[-1] - self.scene.start)),
            "samples": len(self.samples),
            "plans": self.plans,
            "rmse": self.rmse,
            "expected_rmse": float(np.sqrt(np.mean(self.sd**2))),
            "inside_95": float(np.mean(np.abs(self.mean - self.scene.field.truth) <= 1.96 * self.sd)),
        }

    def write(self, folder: Path) -> None:
        field = self.scene.field
        folder.mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / "track.csv", self.track, "%.4f", ",", header="x,y", comments="")
        np.savetxt(folder / "samples.csv", self.samples, "%.4f,%.4f,%.8g", header="x,y,value", comments="")
        for name, values in (("map.asc", self.mean), ("sigma.asc", self.sd)):
            write_ascii_grid(folder / name, field.grid, field.on_grid(values), field.frame)
