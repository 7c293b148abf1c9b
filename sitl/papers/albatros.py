"""Van Steenkiste et al. 2018, figures 8 to 14: spread and error against samples and against path length."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.figure import Figure
from scipy.spatial import KDTree
from scipy.stats import gmean

from agent.arrays import Array
from agent.geo import Grid, along, length, stations
from agent.planners.albatros.maximin import Maximin
from agent.planners.albatros.planner import Albatros
from agent.planners.albatros.spreading import Spreading
from agent.planners.patterns.curves import boustrophedon_order
from agent.planners.space import OpenSpace, Space, WaterSpace
from sitl.field import Field
from sitl.papers._claims import Claim, conclude
from sitl.study import Study

# A path within some share of the whole grid's length has just completed it. The paper names none.
_WINDOWS = {"a window of 20%": 0.2, "a window of 10%": 0.1, "no window": 0.0}
_METHODS = "albatros", "maximin", "boustrophedon"


class Design(NamedTuple):
    path: Array
    samples: Array
    reached_m: Array
    """The path's length at each sample."""


@dataclass(frozen=True)
class Case:
    name: str
    space: Space
    nodes: Callable[[float], Array]
    """The grid of this step, in the order of a boustrophedon."""
    step: float
    count: int
    """Of samples."""
    measure: str
    score: Callable[[Array], float]


class Curve(NamedTuple):
    counts: Array
    lengths_m: Array
    scores: Array

    def at(self, axis: str, where: Array) -> Array:
        return np.asarray(np.exp(np.interp(np.log(where), np.log(getattr(self, axis)), np.log(self.scores))))


def run(study: Study) -> dict[str, Any]:
    seeds = range(study.seed, study.seed + (1 if study.quick else 5))
    cases = _cases(study)
    figure = Figure(figsize=(12, 3 * len(cases)), layout="constrained")
    claims, curves = [], {}
    for case, axes in zip(cases, figure.subplots(len(cases), 3), strict=True):
        study.console.print(f"{case.name}: {case.count} samples")
        ours = [_curve(case, grown(Albatros(seed=seed), case)) for seed in seeds]
        grid = boustrophedon(case)
        whole = min(len(case.nodes(case.step)), case.count)
        # Its path is so long that it has outrun the others well before it has as many samples.
        others = _curve(case, grown(Maximin(), case, min(case.count, 300))), _curve(case, grid, whole)
        claims += _claims(case, ours, *others, whole)
        curves[case.name] = {name: curve._asdict() for name, curve in zip(_METHODS, (ours[0], *others), strict=True)}
        for name, curve in curves[case.name].items():
            labels = {"counts": "samples", "lengths_m": "path length", "scores": case.measure}
            pairs = ("counts", "scores"), ("counts", "lengths_m"), ("lengths_m", "scores")
            for ax, (x, y) in zip(axes, pairs, strict=True):
                ax.loglog(curve[x], curve[y], label=name)
                ax.set(title=case.name, xlabel=labels[x], ylabel=labels[y])
    figure.axes[0].legend()
    figure.savefig(study.out / "albatros.png", dpi=80)
    _draw_paths(study, cases[0])
    return conclude(study, "albatros", claims, curves=curves)


def grown(planner: Spreading, case: Case, count: int | None = None, first: Array | None = None) -> Design:
    """After the `first` samples, or else from the grid's first two: two points near each other."""
    samples = case.nodes(case.step)[:2] if first is None else first
    path, _, reached_m = _walked(case.space, samples)
    while len(samples) < (count or case.count):
        further, added = planner.extend(case.space, samples, case.step)
        reached_m = np.r_[reached_m, reached_m[-1] + stations(further)[KDTree(further).query(added)[1]]]
        path, samples = np.vstack([path, further[1:]]), np.vstack([samples, added])
    return Design(path, samples[: count or case.count], reached_m[: count or case.count])


def boustrophedon(case: Case) -> Design:
    """The grid, and then back over one twice as fine, measuring only where the first did not."""
    coarse, fine = case.nodes(case.step), case.nodes(case.step / 2)
    fine = fine[KDTree(coarse).query(fine)[0] > case.step / 10][::-1]
    return _walked(case.space, np.vstack([coarse, fine])[: case.count])


def buckyball() -> Array:
    """The 60 corners of a truncated icosahedron that touches the sides of [-1, 1]³."""
    golden = (1 + math.sqrt(5)) / 2
    seeds = np.array([(0, 1, 3 * golden), (1, 2 + golden, 2 * golden), (golden, 2, 2 * golden + 1)])
    signed = np.vstack([seeds * signs for signs in itertools.product((1, -1), repeat=3)]) + 0.0
    return np.asarray(np.unique(np.vstack([np.roll(signed, turn, axis=1) for turn in range(3)]), axis=0) / (3 * golden))


def microstrip() -> Field:
    """A stand-in for the paper's scan, 75 by 39: the field over two bent strips, strongest where they cross a slot."""
    grid = Grid(0, 0, 1, 39, 75)
    cells = grid.centres()
    strips = [shapely.LineString([(5, y), (x, y), (x, 36)]) for x, y in ((48, 20), (58, 10))]
    near = sum(1 / (1 + (shapely.distance(strip, shapely.points(cells)) / 4) ** 2) for strip in strips)
    return Field(grid, (near * (1 + np.exp(-(((cells[:, 0] - 30) / 5) ** 2)))).reshape(grid.shape), name="microstrip")


def _cases(study: Study) -> list[Case]:
    coarser = 2.5 if study.quick else 1
    square, cube = (np.array(list(itertools.product((0.0, 1.0), repeat=count))) for count in (2, 3))
    cases = []
    for name, corners, step, grids in (
        ("square", square, 0.1, 256 / 121),
        ("cube", cube, 0.1, 1.1),
        ("buckyball", buckyball(), 0.2, 1.5),
    ):
        space = OpenSpace(corners)
        nodes = partial(_nodes, corners.min(axis=0), corners.max(axis=0), space.contains)
        count = round(grids * len(nodes(step * coarser)))
        cases.append(Case(name, space, nodes, step * coarser, count, "concentration", space.concentration))
    for field in [microstrip(), *map(Field.read, study.fields)]:
        step = coarser * (5 if field.name == "microstrip" else field.area.side_m / 10)
        water = WaterSpace(field.area, detail_m=step / 4)
        nodes = partial(_nodes, water.low, water.high, field.area.contains)
        cases.append(Case(field.name, water, nodes, step, 2 * len(nodes(step)), "RMSE", partial(_rmse, field)))
    return cases


def _nodes(low: Array, high: Array, contains: Callable[[Array], Any], step: float) -> Array:
    counts = np.floor((high - low) / step + 1e-9).astype(int) + 1
    cells = np.indices(tuple(counts)).reshape(len(counts), -1).T
    nodes = low + step * cells[boustrophedon_order(cells)]
    return np.asarray(nodes[contains(nodes)])


def _rmse(field: Field, samples: Array) -> float:
    stride = len(field.cells) // 4000 + 1
    nearest = KDTree(samples).query(field.cells[::stride])[1]
    return float(np.sqrt(np.mean((field.value(samples)[nearest] - field.truth[::stride]) ** 2)))


def _walked(space: Space, samples: Array) -> Design:
    legs_m = [length(space.through(samples[index : index + 2])) for index in range(len(samples) - 1)]
    return Design(space.through(samples), samples, np.cumsum([0, *legs_m]))


def _curve(case: Case, design: Design, also: int = 4) -> Curve:
    counts = np.unique(np.r_[np.geomspace(4, len(design.samples), 24).round().astype(int), also])
    scores = [max(case.score(design.samples[:count]), 1e-12) for count in counts]
    return Curve(counts.astype(float), design.reached_m[counts - 1], np.array(scores))


def _claims(case: Case, ours: list[Curve], maximin: Curve, grid: Curve, whole: int) -> list[Claim]:
    """Lengths run from a tenth of the grid's, before which no design has got anywhere, to the shortest design's."""
    grid_m = float(np.interp(whole, grid.counts, grid.lengths_m))
    lengths_m = np.linspace(grid_m / 10, min(curve.lengths_m[-1] for curve in (*ours, maximin, grid)), 40)
    beyond = {name: np.abs(lengths_m / grid_m - 1) >= share for name, share in _WINDOWS.items()}
    counts = np.linspace(10, maximin.counts[-1], 40)
    best_other = np.minimum(maximin.at("lengths_m", lengths_m), grid.at("lengths_m", lengths_m))
    by_length = np.array([curve.at("lengths_m", lengths_m) / best_other for curve in ours])
    by_count = np.array([curve.at("counts", counts) / maximin.at("counts", counts) for curve in ours])
    at_grid = [curve.at("lengths_m", np.array(grid_m)) / grid.at("counts", np.array(whole)) for curve in ours]

    def claim(text: str, against: str, values: Any, **bounds: Any) -> Claim:
        return Claim(f"{case.name}: {text}", f"{case.measure}, albatros / {against}", values, ratio=True, **bounds)

    return [
        *(
            claim(f"best for a given length, {name}", "best other", gmean(by_length[:, kept], axis=1), at_most=1)
            for name, kept in beyond.items()
        ),
        claim(
            "best at every length",
            "best other, at worst",
            by_length[:, beyond["a window of 20%"]].max(axis=1),
            at_most=1,
        ),
        claim("a just-completed grid is better", "grid", at_grid, at_least=1),
        claim("maximin is better for a given count", "maximin", gmean(by_count, axis=1), at_least=1),
    ]


def _draw_paths(study: Study, case: Case) -> None:
    """Figure 8."""
    square = WaterSpace(Field(Grid(0, 0, 1, 1, 1), np.zeros((1, 1))).area)
    hilbert = Albatros(start="hilbert").begin(square, np.zeros(2), case.step)[1]
    designs = {
        "boustrophedon": boustrophedon(case),
        "maximin": grown(Maximin(), case),
        "albatros after a Hilbert curve": grown(Albatros(seed=study.seed), case, first=hilbert),
        "albatros from two points": grown(Albatros(seed=study.seed), case),
    }
    figure = Figure(figsize=(14, 3.8), layout="constrained")
    for ax, (name, design) in zip(figure.subplots(1, 4), designs.items(), strict=True):
        ax.plot(*along(design.path, np.minimum(stations(design.path), design.reached_m[-1])).T, linewidth=0.6)
        ax.plot(*design.samples.T, "g.")
        ax.set(title=f"{name}: length {design.reached_m[-1]:.1f}", aspect="equal")
    figure.savefig(study.out / "albatros-paths.png", dpi=80)
