"""Every registered planner on the same fields, with the same budget, noise and estimator."""

import json
import time
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from rich.table import Table
from rich.text import Text
from scipy import stats

from agent.arrays import Array
from agent.geo import length
from agent.planners import PLANNERS
from sitl.field import Field, generated_lake
from sitl.papers._claims import interval, plain
from sitl.scene import Scene
from sitl.study import Study
from sitl.trial import run_trial

BASELINE = "lawnmower"


class Standing(NamedTuple):
    planner: str
    ratios: Array
    """Of its RMSE to the baseline's, on each field."""
    budget_used: float
    """The least share, over the fields."""
    outside_m: float
    cpu_s: float
    """Of a whole trial, on average."""


def has_shore(field: Field) -> bool:
    """Whether a field looks like a lake's depths: ragged in outline, and much shallower at its edge than overall."""
    edge = field.area.shore_distance(field.cells) < field.grid.cell_m
    ragged = field.area.area_m2 < 0.97 * field.area.polygon.convex_hull.area
    return bool(ragged and 0 <= field.truth[edge].mean() < 0.5 * field.truth.mean())


def measure(scene: Scene, planner: str, estimator: str) -> list[float]:
    """One trial's RMSE, share of the budget used, track outside the area and CPU seconds."""
    began = time.process_time()
    outcome = run_trial(scene, planner=planner, estimator=estimator)
    used = length(outcome.track) / scene.budget_m
    return [max(outcome.rmse, 1e-12), used, outcome.outside_m, time.process_time() - began]


def rank(study: Study, scenes: list[Scene], planners: list[str], estimator: str) -> list[Standing]:
    """Best first, by the geometric mean of the ratios."""
    rows: dict[str, list[list[float]]] = {planner: [] for planner in planners}
    for scene in scenes:
        study.console.print(Text(scene.field.name + (", with a shoreline" if scene.shoreline else "")))
        for planner in planners:
            rows[planner].append(measure(scene, planner, estimator))
    columns = {planner: np.array(found).T for planner, found in rows.items()}
    standings = [
        Standing(planner, rmse / columns[BASELINE][0], used.min(), outside_m.sum(), cpu_s.mean())
        for planner, (rmse, used, outside_m, cpu_s) in columns.items()
    ]
    return sorted(standings, key=lambda standing: stats.gmean(standing.ratios))


def tabulate(standings: list[Standing]) -> Table:
    table = Table(
        "Rank", "Planner", f"RMSE / {BASELINE}'s (95%)", "Worst", "Wins", "Budget used", "Outside, m", "CPU s"
    )
    winners = np.argmin([standing.ratios for standing in standings], axis=0)
    for place, (planner, ratios, used, outside_m, cpu_s) in enumerate(standings):
        cells = place + 1, planner, interval(ratios, ratio=True), f"{ratios.max():.2f}", (winners == place).sum()
        table.add_row(*map(str, cells), f"≥ {used:.0%}", f"{outside_m:.0f}", f"{cpu_s:.1f}")
    return table


def draw(standings: list[Standing], fields: list[str]) -> Figure:
    picture = Figure(figsize=(9, 1.5 + 0.27 * len(standings)), layout="constrained")
    axes, names = picture.subplots(), [standing.planner for standing in standings]
    ratios = np.array([standing.ratios for standing in standings])
    for index, (field, column) in enumerate(zip(fields, ratios.T, strict=True)):
        axes.semilogx(column, names, "os^Dv"[index % 5], markersize=4, alpha=0.7, label=field.replace("$", r"\$"))
    axes.plot(stats.gmean(ratios, axis=1), names, "k|", markersize=14, markeredgewidth=2.5, label="geometric mean")
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 1.25, 1.5, 2, 3, 5, 7.5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.invert_yaxis()
    axes.grid(axis="y", alpha=0.3)
    axes.set_xlabel(f"RMSE over the {BASELINE}'s: lower is better")
    picture.legend(loc="outside right upper", fontsize=8)
    return picture


def run(study: Study) -> dict[str, Any]:
    fields = [Field.read(path) for path in study.fields] or [generated_lake(study.seed + k) for k in range(3)]
    sides, estimator = (2, "hc") if study.quick else (10, "auto")
    scenes = [Scene.of(field, sides, shoreline=has_shore(field), seed=study.seed) for field in fields]
    scenes = scenes[:1] if study.quick else scenes
    standings, names = rank(study, scenes, PLANNERS.names(), estimator), [scene.field.name for scene in scenes]
    study.console.print(tabulate(standings))
    draw(standings, names).savefig(study.out / "methods.png", dpi=80)
    ranking = [{**standing._asdict(), "ratio": stats.gmean(standing.ratios)} for standing in standings]
    result: dict[str, Any] = plain({"fields": names, "sides": sides, "estimator": estimator, "ranking": ranking})
    (study.out / "methods.json").write_text(json.dumps(result, indent=1) + "\n")
    return result
