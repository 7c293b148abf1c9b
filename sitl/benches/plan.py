"""`adaptive` beside `lawnmower`: error against track length, the two other goals, and the cost of a replan."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table
from threadpoolctl import threadpool_limits

from agent.arrays import Array
from agent.geo import length
from sitl.benches.methods import has_shore
from sitl.field import Field, generated_lake
from sitl.scene import Outcome, Scene
from sitl.study import Study
from sitl.trial import run_trial

_SPEED_MPS = 2.0
_SIDES = (7, 10, 14, 20)  # budgets, in square roots of the area
_USUAL_SIDES = 10
_PLANNERS = ("lawnmower", "adaptive")
_COLUMNS = {
    "rmse_ratio": "RMSE",
    "track_saved": "track saved",
    "contour_ratio": "contour",
    "extreme_ratio": "extreme",
    "replan_share": "replan / drive",
}


def run(study: Study) -> dict[str, Any]:
    fields = [Field.read(path) for path in study.fields]
    fields = fields or [generated_lake(study.seed + index) for index in range(1 if study.quick else 3)]
    sides = (7, _USUAL_SIDES) if study.quick else _SIDES
    rows, curves = [], []
    for field in fields:
        study.console.print(f"surveying {field.name}", markup=False)
        scene = Scene.of(field, _USUAL_SIDES, shoreline=has_shore(field), seed=study.seed)
        scenes = [replace(scene, budget_m=count * field.area.side_m) for count in sides]
        with threadpool_limits(1):
            fixed = [run_trial(each, planner="lawnmower") for each in scenes]
            adaptive, shares = zip(*map(_timed, scenes), strict=True)
        usual = sides.index(_USUAL_SIDES)
        errors = np.array([[outcome.rmse for outcome in outcomes] for outcomes in (fixed, adaptive)])
        curves.append(errors)
        row: dict[str, Any] = {"field": field.name, "budgets_m": [each.budget_m for each in scenes]}
        row |= {f"{name}_rmse": error.tolist() for name, error in zip(_PLANNERS, errors, strict=True)}
        row |= {"rmse_ratio": _typical(errors[1] / errors[0]), "track_saved": track_saved(np.array(sides), *errors)}
        rows.append(row | _goals(fixed[usual]) | {"replan_share": max(shares)})
        if len(rows) == 1:
            _draw_tracks(study.out / "tracks.png", fixed[usual], adaptive[usual])
    _draw_curves(study.out / "error_by_track.png", fields, sides, curves)
    summary = {name: _typical([row[name] for row in rows]) for name in _COLUMNS if name.endswith("_ratio")}
    summary["track_saved"] = 1 - _typical([1 - row["track_saved"] for row in rows])
    summary["replan_share"] = max(row["replan_share"] for row in rows)
    table = Table("field", *_COLUMNS.values(), title="adaptive over lawnmower")
    for line in [*rows, summary | {"field": "all"}]:
        cells = (f"{line[name]:.2f}" if name.endswith("_ratio") else f"{line[name]:.1%}" for name in _COLUMNS)
        table.add_row(line["field"], *cells)
    study.console.print(table)
    return summary | {"fields": rows}


def track_saved(budgets: Array, fixed: Array, adaptive: Array) -> float:
    """The share of track saved at equal error, from two parallel power laws fitted to the errors."""
    slope = np.polyfit(np.log(budgets), np.log(fixed * adaptive) / 2, 1)[0]
    return float(1 - np.exp(np.log(adaptive / fixed).mean() / max(-slope, 0.1)))


def wrong_side(outcome: Outcome, level: float) -> float:
    """The share of the water that the map puts on the wrong side of a contour."""
    return float(np.mean((outcome.mean > level) != (outcome.scene.field.truth > level)))


def peak_missed(outcome: Outcome) -> float:
    """How far the truth at the map's highest point falls short of the true maximum, in standard deviations."""
    truth = outcome.scene.field.truth
    return float((truth.max() - truth[outcome.mean.argmax()]) / truth.std())


def _goals(fixed: Outcome) -> dict[str, Any]:
    scene = fixed.scene
    level = float(np.median(scene.field.truth))
    contour = run_trial(scene, planner_options={"goal": "contour", "level": level})
    extreme = run_trial(scene, planner_options={"goal": "extreme"})
    wrong, missed = [wrong_side(each, level) for each in (fixed, contour)], [*map(peak_missed, (fixed, extreme))]
    # Either planner can score zero; one cell, and the sensor's noise, are as good as none.
    cell, noise = 1 / len(scene.field.truth), scene.noise_sd / float(scene.field.truth.std())
    ratios = {
        "contour_ratio": (wrong[1] + cell) / (wrong[0] + cell),
        "extreme_ratio": (missed[1] + noise) / (missed[0] + noise),
    }
    return {"wrong_side": wrong, "peak_missed": missed} | ratios


def _timed(scene: Scene) -> tuple[Outcome, float]:
    """An adaptive survey, and its largest ratio of processor time for a map and a plan to time spent driving it."""
    marks = [(time.process_time(), 0.0)]
    outcome = run_trial(scene, watch=lambda _, track: marks.append((time.process_time(), length(track) / _SPEED_MPS)))
    thinking_s, driving_s = np.diff(marks, axis=0).T
    return outcome, float((thinking_s / driving_s).max())


def _typical(ratios: Any) -> float:
    return float(np.exp(np.log(ratios).mean()))


def _draw_tracks(path: Path, *outcomes: Outcome) -> None:
    from matplotlib.figure import Figure

    field = outcomes[0].scene.field
    west, south, east, north = field.grid.bounds
    figure = Figure(
        figsize=(10, float(np.clip(4.4 * (north - south) / (east - west), 2, 6)) + 0.5), layout="constrained"
    )
    panels = figure.subplots(1, 2)
    for axes, name, outcome in zip(panels, _PLANNERS, outcomes, strict=True):
        truth = axes.imshow(
            field.on_grid(field.truth), origin="lower", extent=(west, east, south, north), cmap="YlGnBu"
        )
        axes.plot(*outcome.track.T, color="orangered", linewidth=1.3)
        axes.plot(*outcome.scene.start, "o", color="black")
        axes.set_title(f"{name}: {length(outcome.track) / 1000:.1f} km, RMSE {outcome.rmse:.2g}")
        axes.set_axis_off()
    figure.colorbar(truth, ax=panels, shrink=0.8, label="true depth, m" if outcomes[0].scene.shoreline else "truth")
    figure.savefig(path, dpi=100)


def _draw_curves(path: Path, fields: list[Field], sides: tuple[int, ...], curves: list[Array]) -> None:
    from matplotlib.figure import Figure

    columns = min(len(fields), 3)
    rows = -(-len(fields) // columns)
    figure = Figure(figsize=(3.4 * columns, 2.5 * rows), layout="constrained")
    for index, (field, errors) in enumerate(zip(fields, curves, strict=True)):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.plot(np.array(sides) * field.area.side_m / 1000, errors.T, "o-", label=_PLANNERS)
        axes.set(title=field.name, xlabel="track, km", ylabel="RMSE", ylim=(0, None))
    figure.axes[0].legend()
    figure.savefig(path, dpi=80)
