"""Li et al. 2019, table I and figures 4 and 5: spacing, error and kriging variance for budgets of 400 to 800."""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table
from scipy import ndimage

from agent.arrays import Array
from agent.estimators.kriging.blind import Blind
from agent.geo import Grid
from agent.planners import PLANNERS, Plan, Situation, Vehicle
from agent.planners.sites import SitePattern
from agent.route.guard import Guard
from sitl.field import Field
from sitl.papers._claims import Claim, conclude
from sitl.study import Study

_PLANNERS = "sgstc", "dmpp", "hgtsp", "hgc"
_BUDGETS = 400, 500, 600, 700, 800
_DRAWN_BUDGET, _SLACK = 500, 20
_MEASURES = "l*", "RMSE", "AKV"
# The hexagons of table I, at its budgets, add up to this much of the paper's 51 by 56.
_WATER_CELLS = 2440
_TABLE_I = np.array(
    [
        [[5.36, 2.8272, 1.2134], [5.52, 2.2149, 1.3072], [4.74, 1.7870, 1.3704], [4.58, 1.7960, 0.7662]],
        [[4.51, 2.5179, 1.2907], [4.84, 1.9065, 1.6925], [3.78, 2.1930, 1.9507], [3.68, 1.4064, 0.9302]],
        [[4.05, 1.9496, 2.3832], [4.16, 1.4642, 1.2136], [3.10, 1.1765, 0.5967], [3.10, 1.1765, 0.5967]],
        [[3.76, 1.6517, 0.8850], [3.68, 1.4064, 1.0521], [math.nan] * 3, [2.91, 1.1358, 0.2921]],
        [[3.25, 1.7153, 0.7389], [3.35, 1.6199, 0.6521], [math.nan] * 3, [2.51, 0.9214, 0.4666]],
    ]
)
"""By budget, planner and measure."""


class Flight(NamedTuple):
    plan: Plan
    kriging: Blind
    figures: tuple[float, float, float]
    """The cell's edge in the paper's units, the RMSE and the average kriging variance."""


def run(study: Study) -> dict[str, Any]:
    budgets = _BUDGETS[:2] if study.quick else _BUDGETS
    seeds = range(study.seed, study.seed + (1 if study.quick else 12))
    fields = [Field.read(path) for path in study.fields]
    estuaries = np.array([_figures(estuary(seed), budgets, seed) for seed in seeds])
    study.console.print(_table("Generated estuaries (and the paper's)", budgets, estuaries.mean(axis=0), _TABLE_I))
    paper = _TABLE_I[: len(budgets)]
    claims = _claims("estuary", estuaries, paper)
    given = {}
    for field in fields:
        given[field.name] = _figures(field, budgets, study.seed)
        study.console.print(_table(field.name, budgets, given[field.name]))
    if given:
        claims += _claims("given fields", np.array(list(given.values())), paper)
    _draw(study, budgets, estuaries.mean(axis=0))
    axes = {"budgets": budgets, "planners": _PLANNERS, "measures": _MEASURES}
    return conclude(study, "hgc", claims, **axes, estuary=estuaries.mean(axis=0), fields=given)


def estuary(seed: int) -> Field:
    """Salinity in psu on 51 by 56 cells: a ragged coast in the north-west, three river plumes, and eddies."""
    random, grid = np.random.default_rng(seed), Grid(0, 0, 1, 56, 51)
    x, y = grid.centres().T

    def bumps(cells: float) -> Array:
        smooth = ndimage.gaussian_filter(random.normal(size=grid.shape), cells).ravel()
        return np.asarray((smooth - smooth.mean()) / smooth.std())

    inland = y - 0.7 * x + 3 * bumps(4)
    coast = np.sort(inland)[_WATER_CELLS]
    fresh = 0.8 * np.exp((inland - coast) / 9)
    for mouth in random.choice(np.argsort(np.abs(inland - coast))[:60], 3):
        fresh += np.exp(-np.hypot(x - x[mouth] + 2 * bumps(4), y - y[mouth] + 2 * bumps(4)) / random.uniform(4, 9))
    salinity = 36 * np.exp(-fresh * np.exp(0.25 * bumps(2.5)))
    return Field(grid, np.where(inland < coast, salinity, np.nan).reshape(grid.shape), name="estuary")


def fly(field: Field, planner: str, budget: float, seed: int) -> Flight:
    """Any field is scaled to the paper's area of water. A measurement costs one unit of length."""
    unit_m = field.area.side_m / math.sqrt(_WATER_CELLS)
    vehicle, kriging = Vehicle(speed_mps=unit_m, dwell_s=1), Blind(field.area)
    home = field.cells[np.random.default_rng(seed).integers(len(field.cells))]
    pattern = cast(SitePattern, PLANNERS.create(planner, seed=seed, slack=_SLACK / budget))
    spacing_m, plan = pattern.densest(Situation(field.area, kriging, home, home, budget * unit_m, vehicle))
    plan = Guard(field.area, home, vehicle).admit(plan, home, budget * unit_m)
    kriging.add(plan.path[plan.stops], field.value(plan.path[plan.stops]))
    stride = len(field.cells) // 3000 + 1
    mean, variance = kriging.predict(field.cells[::stride])
    edge = spacing_m / unit_m / (math.sqrt(3) if planner.startswith("hg") else 1)
    return Flight(plan, kriging, (edge, math.sqrt(np.mean((mean - field.truth[::stride]) ** 2)), variance.mean()))


def _figures(field: Field, budgets: tuple[int, ...], seed: int) -> Array:
    return np.array([[fly(field, planner, budget, seed).figures for planner in _PLANNERS] for budget in budgets])


def _claims(where: str, ours: Array, paper: Array) -> list[Claim]:
    claims = []
    for measure in (1, 2):
        for index, other in enumerate(_PLANNERS[:-1]):
            ratios, theirs = (
                np.exp(np.nanmean(np.log(table[..., -1, measure] / table[..., index, measure]), axis=-1))
                for table in (ours, paper)
            )
            text = f"{where}: hgc has a lower {_MEASURES[measure]} than {other}"
            claims.append(
                Claim(text, f"hgc / {other}, over the budgets", ratios, f"{theirs:.2f}", at_most=1, ratio=True)
            )
    return claims


def _table(title: str, budgets: tuple[int, ...], ours: Array, paper: Array | None = None) -> Table:
    table = Table("Budget", "", *_PLANNERS, title=title)
    for row, budget in enumerate(budgets):
        for measure, name in enumerate(_MEASURES):
            cells = [f"{figure:.3g}" for figure in ours[row, :, measure]]
            if paper is not None:
                theirs = ("none" if math.isnan(figure) else f"{figure:.3g}" for figure in paper[row, :, measure])
                cells = [f"{cell} ({figure})" for cell, figure in zip(cells, theirs, strict=True)]
            table.add_row("" if measure else str(budget), name, *cells, end_section=name == _MEASURES[-1])
    return table


def _draw(study: Study, budgets: tuple[int, ...], means: Array) -> None:
    figure, field = Figure(figsize=(17, 6.5), layout="constrained"), estuary(study.seed)
    extent = np.array(field.grid.bounds)[[0, 2, 1, 3]]
    flights = [fly(field, planner, _DRAWN_BUDGET, study.seed) for planner in _PLANNERS]
    for measure, (curves, *maps) in enumerate(figure.subplots(2, 5), start=1):
        curves.plot(budgets, means[:, :, measure], "o-", label=_PLANNERS)
        curves.set(xlabel="budget", ylabel=_MEASURES[measure])
        curves.legend()
        layers = [flight.kriging.predict(field.cells)[measure - 1] for flight in flights]
        for ax, planner, flight, layer in zip(maps, _PLANNERS, flights, layers, strict=True):
            limits = np.percentile(layers, [0, 99.5])
            image = ax.imshow(field.on_grid(layer), origin="lower", extent=extent, clim=limits, cmap="YlGnBu_r")
            ax.plot(*flight.plan.path.T, color="tab:red", linewidth=0.8)
            ax.plot(*flight.plan.path[flight.plan.stops].T, ".", color="tab:red")
            ax.set(title=f"{planner} at {_DRAWN_BUDGET}: {_MEASURES[measure]} {flight.figures[measure]:.2f}")
        figure.colorbar(image, ax=maps, label="salinity (psu)" if measure == 1 else "kriging variance")
    figure.savefig(study.out / "hgc.png", dpi=80)
