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
from sitl.field import Field, VolumeField, generated_lake
from sitl.plume import generated_plume

VOLUME_SIDES = 20
"""The usual budget in a volume."""
_ON_THE_PAD_M = 5.0


@dataclass(frozen=True)
class Scene:
    field: Field
    start: Array
    budget_m: float
    noise_sd: float
    shoreline: bool = False
    seed: int = 0
    noise_variance_per_unit: float = 0.0
    """This times the true value adds to the variance of a reading."""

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
        altitude_m: str | None = None,
        noise_variance_per_unit: float = 0.0,
    ) -> "Scene":
        if altitude_m:
            low, high = pair(altitude_m, "--altitude-m", "LOW,HIGH")
            if not (low >= 1 and low + 5 <= high <= 500):
                raise InputError(f"--altitude-m {altitude_m}: give heights from 1 to 500 m, at least 5 m apart")
            usual = cls.of(generated_plume((low, high), seed, Field.read(path) if path else None), VOLUME_SIDES)
        else:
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
            (shoreline or path is None) and not altitude_m,
            seed,
            noise_variance_per_unit,
        )

    def noise_sd_at(self, values: Array | float) -> Array:
        return np.asarray(np.hypot(self.noise_sd, np.sqrt(self.noise_variance_per_unit * np.abs(values))))

    @property
    def step_m(self) -> float:
        """The usual distance between a trial's samples."""
        return self.field.area.side_m / 80


@dataclass(frozen=True)
class Outcome:
    scene: Scene
    track: Array
    samples: Array
    """Rows of x, y, value. In a volume, these and the track have the height after y."""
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
        track = self.track[:, :2]
        legs = shapely.linestrings(np.stack([track[:-1], track[1:]], axis=1)) if len(track) > 1 else []
        astray = [leg for leg in legs if not water.contains_properly(leg)]
        return float(sum(leg.difference(water).length for leg in astray)) + self._above_or_below_m

    @property
    def _above_or_below_m(self) -> float:
        """The take-off and the landing are below a volume by right."""
        if (volume := self.scene.field.altitude_range_m) is None:
            return 0.0
        is_away = np.linalg.norm(self.track[:, :2] - self.scene.start, axis=1) > _ON_THE_PAD_M
        astray = (self.track[:, 2] > volume[1] + 1e-9) | (is_away & (self.track[:, 2] < volume[0] - 1e-9))
        return float(np.linalg.norm(np.diff(self.track, axis=0), axis=1) @ (astray[:-1] | astray[1:]))

    def figures(self) -> dict[str, Any]:
        return {
            "track_m": length(self.track),
            "outside_m": self.outside_m,
            "home_m": float(np.linalg.norm(self.track[-1, :2] - self.scene.start)),
            "samples": len(self.samples),
            "plans": self.plans,
            "rmse": self.rmse,
            "expected_rmse": float(np.sqrt(np.mean(self.sd**2))),
            "inside_95": float(np.mean(np.abs(self.mean - self.scene.field.truth) <= 1.96 * self.sd)),
        }

    def write(self, folder: Path) -> None:
        field = self.scene.field
        folder.mkdir(parents=True, exist_ok=True)
        axes = ["x", "y", "z"][: self.track.shape[1]]
        np.savetxt(folder / "track.csv", self.track, "%.4f", ",", header=",".join(axes), comments="")
        forms = "%.4f," * len(axes) + "%.8g"
        np.savetxt(folder / "samples.csv", self.samples, forms, header=",".join([*axes, "value"]), comments="")
        endings = [f"-{height_m:g}m" for height_m in field.levels_m] if isinstance(field, VolumeField) else [""]
        for name, values in (("map", self.mean), ("sigma", self.sd)):
            for ending, level in zip(endings, np.split(values, len(endings)), strict=True):
                write_ascii_grid(folder / f"{name}{ending}.asc", field.grid, field.on_grid(level), field.frame)
