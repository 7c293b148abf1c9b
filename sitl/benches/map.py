"""`auto` beside PyKrige and scikit-learn: speed and memory; then its error, its honesty and its screening."""

import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rich.table import Table
from threadpoolctl import threadpool_limits

from agent.arrays import Array
from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.estimators.kriging.likelihood import most_likely
from agent.geo import along, length
from agent.survey import Survey
from agent.survey.mapping.mapper import Mapper
from sitl.benches._accuracy import accuracy
from sitl.field import Field, generated_lake
from sitl.pool import Pool
from sitl.scene import Scene
from sitl.study import Study

_NEW, _UPDATES = 50, 5  # samples that an update brings; updates timed
_WINDOW = 32  # neighbours in PyKrige's moving window
_FITTED_ON = 500  # samples from which the peers' kernels are fitted, off the clock
_PASS_SIDES, _PING_SIDES = 20, 1 / 5000  # as if the lake were 1 km across and pinged every 0.2 m


def run(study: Study) -> dict[str, Any]:
    lake = generated_lake(study.seed)
    counts = (500, 10_000, 100_000) if study.quick else (5000, 100_000, 1_000_000)
    # In a process of its own, and first: a child's peak memory starts from its parent's.
    with Pool(1) as pool:
        [long] = pool.map(_long_survey, [study.seed], [counts[1:]])
    with threadpool_limits(1):
        race = _race(lake, counts[0], study.seed)
        table = Table("Method", "Update (s)", "From nothing (s)", "RMSE (m)", title=f"{counts[0]:,} samples")
        for name, row in race.items():
            table.add_row(name, *(f"{row[key]:.3g}" if key in row else "" for key in ("update_s", "first_s", "rmse")))
        study.console.print(table)
        goals = _goals(race, long, counts)
        table = Table("Work", "Measured", "Goal", "Met", title="Speed and memory")
        for goal in goals:
            table.add_row(goal["work"], f"{goal['measured']:.3g}", goal["goal"], "yes" if goal["met"] else "NO")
        study.console.print(table)
        fields = [Field.read(path) for path in study.fields] or [lake]
        return {"methods": race, "long_survey": long, "goals": goals} | accuracy(study, fields)


def _goals(race: dict[str, dict[str, float]], long: dict[str, float], counts: tuple[int, ...]) -> list[dict[str, Any]]:
    """`auto` is judged by the worse of its figures with and without a shoreline."""
    ours = {key: max(race[name][key] for name in race if name.startswith("auto")) for key in race["auto"]}
    peers = {name: row for name, row in race.items() if not name.startswith("auto")}
    speedups = [row["update_s"] / ours["update_s"] for row in peers.values()]
    rows: list[tuple[Any, ...]] = [
        *(
            (f"Times faster than {name}", *rest)
            for name, *rest in zip(peers, speedups, ">>>", (30, 1, 10), strict=True)
        ),
        ("RMSE over the best peer's", ours["rmse"] / min(row["rmse"] for row in peers.values()), "<", 1),
        ("From nothing, times faster than that GP", peers["scikit-learn's GP"]["update_s"] / ours["first_s"], ">", 3),
        (f"Update at {counts[2]:,} over that at {counts[1]:,}", long["late_s"] / long["early_s"], "<", 1.5),
        (f"Peak memory at {counts[2]:,} (MiB)", long["peak_mib"], "<", 400),
        ("Time for ten times the cells", ours["fine_s"] / ours["update_s"], "<", 15),
    ]
    return [
        {"work": work, "measured": got, "goal": f"{side} {bound}", "met": got > bound if side == ">" else got < bound}
        for work, got, side, bound in rows
    ]


def _race(lake: Field, count: int, seed: int) -> dict[str, dict[str, float]]:
    scene, track = Scene.of(lake), _mown(lake, 30)
    xy = along(track, np.linspace(0, length(track), count, endpoint=False))
    values = lake.value(xy) + np.random.default_rng(seed).normal(0, scene.noise_sd, count)
    grid = _grid(lake, 100)
    afloat = lake.area.contains(grid)

    def rmse(mean: Array) -> float:
        return float(np.sqrt(np.mean((mean - lake.value(grid))[afloat] ** 2)))

    rows = {}
    for name, shoreline in (("auto", False), ("auto --shoreline", True)):
        started_s, fresh = time.process_time(), ESTIMATORS.create("auto", lake.area, shoreline=shoreline)
        fresh.add(xy, values)
        fresh.predict(grid)
        first_s, mapper = time.process_time() - started_s, _mapper(lake, shoreline)
        early = count - _NEW * _UPDATES
        _update(mapper, xy[:early], values[:early], grid)
        update_s = _updates(mapper, xy[early:], values[early:], grid)
        fine_s = _update(mapper, xy[-1:], values[-1:], _grid(lake, 317))
        error = rmse(mapper.estimator("depth").predict(grid).mean)
        rows[name] = {"update_s": update_s, "first_s": first_s, "fine_s": fine_s, "rmse": error}
    for name, predict in _peers(xy, values, grid, lake.area.side_m).items():
        started_s = time.process_time()
        mean = np.asarray(predict()[0])
        rows[name] = {"update_s": time.process_time() - started_s, "rmse": rmse(mean)}
    return rows


def _peers(xy: Array, values: Array, grid: Array, side_m: float) -> dict[str, Callable[[], Any]]:
    """Each gives the mean and its uncertainty. None can take new samples in, so an update is a whole solve."""
    try:
        from pykrige.ok import OrdinaryKriging
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels
    except ImportError as error:
        raise InputError("this benchmark needs PyKrige and scikit-learn: pip install 'leadline[bench]'") from error
    xy, grid, few = xy - grid[0], grid - grid[0], slice(None, None, max(len(xy) // _FITTED_ON, 1))
    fit = most_likely(xy[few], values[few], np.ones((len(xy[few]), 1)), side_m, "exponential")
    variogram = {"psill": fit.sill, "range": fit.range_m, "nugget": fit.nugget}
    kernel = kernels.ConstantKernel() * kernels.Matern(side_m / 5) + kernels.WhiteKernel(1e-3)
    kernel = GaussianProcessRegressor(kernel, normalize_y=True).fit(xy[few], values[few]).kernel_
    process = GaussianProcessRegressor(kernel, optimizer=None, normalize_y=True)

    def krige(**options: Any) -> Any:
        return OrdinaryKriging(*xy.T, values, "exponential", variogram).execute("points", *grid.T.copy(), **options)

    return {
        "PyKrige's ordinary kriging": krige,
        "PyKrige's moving window": lambda: krige(backend="C", n_closest_points=_WINDOW),
        "scikit-learn's GP": lambda: process.fit(xy, values).predict(grid, return_std=True),
    }


def _long_survey(seed: int, counts: tuple[int, ...]) -> dict[str, float]:
    """The lake is mown again and again on new headings, so that the samples go on reaching new ground."""
    lake, random = generated_lake(seed), np.random.default_rng(seed)
    noise_sd, grid, mapper = Scene.of(lake).noise_sd, _grid(lake, 100), _mapper(lake, True)
    passes: list[Array] = []
    while sum(map(len, passes)) < counts[-1]:
        track = _mown(lake, 37.0 * len(passes) % 180)
        passes.append(along(track, np.arange(0, length(track), _PING_SIDES * lake.area.side_m)))
    xy = np.vstack(passes)
    values = lake.value(xy) + random.normal(0, noise_sd, len(xy))
    seconds, taken = [], 0
    with threadpool_limits(1):
        for count in counts:
            early = count - _NEW * _UPDATES
            _update(mapper, xy[taken:early], values[taken:early], grid)
            seconds.append(_updates(mapper, xy[early:count], values[early:count], grid))
            taken = count
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"early_s": seconds[0], "late_s": seconds[1], "peak_mib": peak_mib}


def _mapper(lake: Field, shoreline: bool) -> Mapper:
    return Mapper(lambda quantity: ESTIMATORS.create("auto", lake.area, shoreline=shoreline))


def _update(mapper: Mapper, xy: Array, values: Array, grid: Array) -> float:
    """Processor seconds to screen new samples, take them in, and map the mean and the variance."""
    started_s = time.process_time()
    mapper.add("depth", np.arange(len(xy)), xy, values, np.full(len(xy), np.nan))
    mapper.flush()
    mapper.estimator("depth").predict(grid)
    return time.process_time() - started_s


def _updates(mapper: Mapper, xy: Array, values: Array, grid: Array) -> float:
    batches = zip(np.split(xy, _UPDATES), np.split(values, _UPDATES), strict=True)
    return float(np.mean([_update(mapper, *batch, grid) for batch in batches]))


def _mown(lake: Field, heading_deg: float) -> Array:
    home = lake.default_start()
    survey = Survey(lake.area, home, planner="lawnmower", planner_options={"heading_deg": heading_deg})
    return survey.replan(home, _PASS_SIDES * lake.area.side_m).path


def _grid(lake: Field, cells_a_side: int) -> Array:
    axes = np.linspace(lake.area.bounds[:2], lake.area.bounds[2:], cells_a_side).T
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
