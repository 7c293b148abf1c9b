"""`auto`'s error beside well-tuned kriging of the same samples, its 95% band, and what spoiled readings cost it."""

from typing import Any

import numpy as np
import shapely
from rich.table import Table

from agent.arrays import Array
from agent.estimators import ESTIMATORS, Estimate
from agent.estimators.kriging.dense import DenseKriging
from agent.estimators.kriging.likelihood import most_likely
from agent.geo import along, length
from agent.survey.mapping.mapper import Mapper
from sitl.benches.methods import has_shore
from sitl.field import Field
from sitl.scene import Outcome, Scene
from sitl.spoiling import spoil
from sitl.study import Study
from sitl.trial import run_trial

_SPOILED = 0.05
_SCORED = 3000  # cells of a field, about
_PING_SIDES, _MARGIN_SIDES = 1 / 1500, 1 / 60
_COLUMNS = {"rmse_ratio": "RMSE over kriging's", "inside": "In the band", "spoiled_ratio": "RMSE with bad readings"}


def accuracy(study: Study, fields: list[Field]) -> dict[str, Any]:
    rows: list[dict[str, Any]] = []
    for field in fields:
        study.console.print(f"mapping {field.name}", markup=False)
        shoreline = has_shore(field)
        for sides in (10,) if study.quick else (10, 20):
            scene = Scene.of(field, sides, shoreline=shoreline, seed=study.seed)
            rows.append({"field": field.name, "sides": sides} | _judge(run_trial(scene, planner="lawnmower")))
        rows[-1]["inside_short"] = _short_survey(Scene.of(field, 5, shoreline=shoreline, seed=study.seed))
    table = Table("Field", "Track / √area", *_COLUMNS.values(), "Short survey in the band", title="Lawnmower surveys")
    for row in rows:
        figures = (f"{row[key]:.2f}" if key in row else "" for key in (*_COLUMNS, "inside_short"))
        table.add_row(row["field"], str(row["sides"]), *figures)
    study.console.print(table)
    typical = {key: float(np.exp(np.log([row[key] for row in rows]).mean())) for key in ("rmse_ratio", "spoiled_ratio")}
    return typical | {"inside_mean": float(np.mean([row["inside"] for row in rows])), "surveys": rows}


def _judge(outcome: Outcome) -> dict[str, float]:
    scene, xy, values = outcome.scene, outcome.samples[:, :2], outcome.samples[:, 2]
    every = _scored(scene.field)

    def rmse(mean: Array) -> float:
        return float(np.sqrt(np.mean((mean - scene.field.truth[every]) ** 2)))

    ours, random = rmse(outcome.mean[every]), np.random.default_rng(scene.seed)
    spoiled = spoil(values, _SPOILED, random, echoes=scene.shoreline)[0]
    return {
        "rmse_ratio": ours / min(map(rmse, _kriged(scene, xy, values))),
        "inside": outcome.figures()["inside_95"],
        "spoiled_ratio": rmse(_mapped(scene, xy, spoiled, scene.noise_sd**2).mean) / ours,
    }


def _short_survey(scene: Scene) -> float:
    """The share in the band as a boat would leave it: off the shore, pinging fast and late, its noise not stated."""
    field, side_m = scene.field, scene.field.area.side_m
    track = run_trial(scene, planner="lawnmower", water=field.area.shrunk(_MARGIN_SIDES * side_m, scene.start)).track
    xy = along(track, np.arange(0, length(track), _PING_SIDES * side_m))
    values = field.value(xy[:-1]) + np.random.default_rng(scene.seed).normal(0, scene.noise_sd, len(xy) - 1)
    mean, variance = _mapped(scene, xy[1:], values, np.nan)
    return float(np.mean(np.abs(mean - field.truth[_scored(field)]) <= 1.96 * np.sqrt(variance)))


def _mapped(scene: Scene, xy: Array, values: Array, noise_variance: float) -> Estimate:
    quantity = "depth" if scene.shoreline else "value"
    mapper = Mapper(lambda name: ESTIMATORS.create("auto", scene.field.area, shoreline=scene.shoreline))
    mapper.add(quantity, np.arange(len(xy)), xy, values, np.full(len(xy), noise_variance))
    mapper.flush()
    return mapper.estimator(quantity).predict(scene.field.cells[_scored(scene.field)])


def _kriged(scene: Scene, xy: Array, values: Array) -> list[Array]:
    """With a rough and a smooth kernel of the greatest likelihood; on a lake, also with zeros along the shore."""
    area, few, maps = scene.field.area, slice(None, None, max(len(xy) // 400, 1)), []
    shore = shapely.line_interpolate_point(area.polygon.boundary, np.arange(0, area.polygon.length, 2 * scene.step_m))
    for model in ("exponential", "matern52"):
        kernel = most_likely(xy[few], values[few], np.ones((len(xy[few]), 1)), area.side_m, model)
        for zeros in [xy[:0]] + [shapely.get_coordinates(shore)] * scene.shoreline:
            noise = np.r_[np.full(len(xy), kernel.nugget), np.full(len(zeros), max(kernel.nugget, 0.01 * kernel.sill))]
            kriging = DenseKriging(kernel.covariance, np.vstack([xy, zeros]), np.pad(values, (0, len(zeros))), noise)
            maps.append(kriging.predict(scene.field.cells[_scored(scene.field)]).mean)
    return maps


def _scored(field: Field) -> slice:
    return slice(None, None, max(len(field.cells) // _SCORED, 1))
