"""Whole surveys with random mixes of faults, on both autopilots and both vehicles."""

import random
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.table import Table

from agent.errors import InputError
from sitl.field import generated_lake
from sitl.harness import Setup, broken_promises, simulate
from sitl.harness.faults import FAULTS
from sitl.pool import Pool
from sitl.scene import Scene
from sitl.study import Study

_SURVEYS, _QUICK_SURVEYS = 100, 4
_BUDGET_M, _NOISE_M = 1000.0, 0.04
_MOST_FAULTS = 4
# Each of a group sets the same thing: the planner, the battery, or the sonar's lag.
_RIVALS = (
    {"planner-raises", "planner-hangs", "run-out"},
    {"consumption", "battery-swap"},
    {"sonar-lag", "sonar-lag-unset"},
)


def mix(seed: int, out: Path) -> Setup:
    chance = random.Random(seed)
    vehicle, autopilot = ("boat", "copter")[seed % 2], ("ardupilot", "px4")[seed // 2 % 2]
    possible = [name for name, fault in FAULTS.items() if vehicle == "boat" or not fault.boats_only]
    faults: list[str] = []
    for name in chance.sample(possible, chance.randint(2, _MOST_FAULTS)):
        if not any(name in group and group & set(faults) for group in _RIVALS):
            faults.append(name)
    sensor = "nmea" if "bad-fields" in faults else chance.choice(["ping", "ping", "nmea"])
    scene = replace(Scene.of(generated_lake(seed), shoreline=True, seed=seed), budget_m=_BUDGET_M, noise_sd=_NOISE_M)
    virtual = not any(FAULTS[name].needs_process for name in faults)
    return Setup(scene, out / f"survey-{seed}", vehicle, autopilot, (sensor,), faults=tuple(faults), virtual=virtual)


def _survey(seed: int, out: Path) -> dict[str, Any]:
    setup = mix(seed, out)
    row: dict[str, Any] = {"seed": seed, "rig": f"{setup.autopilot} {setup.vehicle}", "faults": list(setup.faults)}
    try:
        figures = simulate(setup, catch_signals=False)
    except (OSError, InputError) as error:
        return row | {"broken": [f"the run failed: {error}"], "struck": []}
    struck = [name for name, seen in figures["faults"].items() if seen]
    if not (broken := broken_promises(setup, figures)):
        shutil.rmtree(setup.out)
    return row | {"broken": broken, "struck": struck}


def run(study: Study) -> dict[str, Any]:
    """The folder of a survey that broke a promise is kept."""
    seeds = range(study.seed, study.seed + (_QUICK_SURVEYS if study.quick else _SURVEYS))
    rows = []
    with Pool() as pool:
        for row in pool.map(_survey, seeds, [study.out] * len(seeds)):
            outcome = "; ".join(row["broken"]) or "held"
            study.console.print(f"{row['seed']:3} {row['rig']}, {' '.join(row['faults'])}: {outcome}", soft_wrap=True)
            rows.append(row)

    def count(*words: str) -> int:
        return sum(any(why.startswith(words) for why in row["broken"]) for row in rows)

    figures = {
        "surveys": len(rows),
        "faults_struck": sum(len(row["struck"]) for row in rows),
        "outside": count("outside"),
        "stranded": count("stranded", "the run failed"),
        "readings_lost": count("lost"),
        "any_promise_broken": count(""),
    }
    table = Table(*(name.replace("_", " ") for name in figures))
    table.add_row(*map(str, figures.values()))
    study.console.print(table)
    struck = Counter(name for row in rows for name in row["struck"])
    return figures | {"struck": dict(struck.most_common()), "broken": [row for row in rows if row["broken"]]}
