"""The volumes filled and scoured, against known changes: is the truth within their limits?

The old chart is made from a survey of the bed as it was, so it has the errors of a real one.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from rich.table import Table

from agent.arrays import Array
from agent.estimators import ESTIMATORS
from agent.estimators.prior import OldChart
from agent.geo import along, length
from agent.results.change import Change, change_of
from agent.results.gridded_map import gridded_map_of
from agent.results.site import Site
from agent.survey import Survey
from sitl.field import Field, generated_lake
from sitl.scene import Scene
from sitl.study import Study

_OLD_SIDES, _NEW_SIDES = 30, 15  # of track
_CHANGES = {"none": 0.0, "small": 0.3, "large": 1.0}  # at their highest, in standard deviations of the bed


def run(study: Study) -> dict[str, Any]:
    fields = [*map(Field.read, study.fields)] or [
        generated_lake(study.seed + n) for n in range(1 if study.quick else 3)
    ]
    table, held, found = Table("Field", "Change", "", "True, m³", "Found", "At least", "At most"), [], []
    for field in fields:
        random = np.random.default_rng(study.seed)
        old = _old_chart(field, random)
        for name, height in list(_CHANGES.items())[-1 if study.quick else 0 :]:
            deepened = height * _mound_and_hole(field, random)
            change = _surveyed(Field(field.grid, field.on_grid(field.truth + deepened), field.frame), old, random)
            if change is None:
                table.add_row(field.name, name, "The chart was not believed")
                continue
            truths = {"filled": np.maximum(-deepened, 0), "scoured": np.maximum(deepened, 0), "net": deepened}
            for (kind, metres), volume in zip(truths.items(), (change.lower, change.higher, change.net), strict=True):
                true_m3 = float(metres.sum()) * field.grid.cell_m**2
                held.append(volume.low <= true_m3 <= volume.high)
                found += [volume.found / true_m3] if name == "large" and kind != "net" else []
                table.add_row(field.name, name, kind, *(f"{m3:.3g}" for m3 in (true_m3, *volume)))
    study.console.print(table)
    return {"volumes": len(held), "within_limits": sum(held), "found_share_of_large": float(np.median(found))}


def _readings(field: Field, sides: float, heading_deg: float, random: np.random.Generator) -> tuple[Array, ...]:
    scene = Scene.of(field, sides)
    survey = Survey(field.area, scene.start, planner="lawnmower", planner_options={"heading_deg": heading_deg})
    path = survey.replan(scene.start, scene.budget_m).path
    xy = along(path, np.arange(0, length(path), scene.step_m))
    return xy, field.value(xy) + random.normal(0, scene.noise_sd, len(xy)), np.full(len(xy), scene.noise_sd**2)


def _old_chart(field: Field, random: np.random.Generator) -> OldChart:
    estimator, grid = ESTIMATORS.create("auto", field.area), OldChart.grid_over(field.area)
    estimator.add(*_readings(field, _OLD_SIDES, 20, random))
    centres = grid.centres()
    values, afloat = np.full(len(centres), np.nan), field.area.contains(centres)
    values[afloat] = estimator.predict(centres[afloat]).mean
    return OldChart(grid, values.reshape(grid.shape))


def _mound_and_hole(field: Field, random: np.random.Generator) -> Array:
    mound, hole = (
        np.exp(-((np.linalg.norm(field.cells - centre, axis=1) / (0.1 * field.area.side_m)) ** 2))
        for centre in random.choice(field.cells, 2)
    )
    return np.asarray((hole - mound) * field.truth.std())


def _surveyed(field: Field, old: OldChart, random: np.random.Generator) -> Change | None:
    estimator: Any = Site(field.frame, field.area, priors={"depth": old}).new_estimator("depth")
    estimator.add(*_readings(field, _NEW_SIDES, 100, random))
    # Not as depth, which would be kept above zero.
    now = gridded_map_of(estimator, field.frame, "value", "m", field.area.side_m / 120)
    return change_of(estimator, replace(now, quantity="depth"))
