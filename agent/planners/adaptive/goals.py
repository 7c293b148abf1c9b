"""What the survey is for, as a weight on the error at each place."""

import math
from dataclasses import dataclass

import numpy as np

from agent.arrays import Array
from agent.errors import InputError, suggest

_CHOICES = {"goal": ("map", "contour", "extreme"), "extreme": ("max", "min")}


@dataclass(frozen=True)
class Goal:
    goal: str = "map"
    level: float | None = None
    extreme: str = "max"

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if (given := getattr(self, option)) not in choices:
                raise InputError(f"the planner's {option} is '{given}': {suggest(str(given), choices)}")
        if self.goal == "contour" and not (isinstance(self.level, int | float) and math.isfinite(self.level)):
            raise InputError("the goal 'contour' needs the value to trace: give the planner a number as its level")

    def weight(self, roughness: Array, mean: Array, sd: Array, trust: Array) -> Array:
        """Where `trust` in the map is low, the contour or the extreme may yet be anywhere."""
        if self.goal == "map":
            return roughness
        if self.goal == "contour":
            # Water is put on the wrong side of the line in proportion to the error over the slope.
            weight = np.exp(-0.5 * ((mean - (self.level or 0)) / sd) ** 2) * np.sqrt(roughness) / sd
        else:
            height = mean if self.extreme == "max" else -mean
            best = height[trust >= 0.9 * trust.max()].max()
            weight = np.exp(-0.5 * (np.maximum(best - height, 0) / (1.3 * sd)) ** 2) * np.sqrt(roughness)
        weight = weight / (weight.mean() + 1e-300)
        return np.asarray(weight + 0.3 * (1 - trust) + 0.003)
