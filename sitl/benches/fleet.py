"""What each further vehicle costs the base and the radio."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import structlog
from rich.table import Table

from sitl.field import Field, generated_lake
from sitl.fleet.channel import BAUD
from sitl.fleet.ideal import IdealFleet
from sitl.scene import Scene
from sitl.study import Study

_COLUMNS = {
    "vehicles": "Vehicles",
    "split_s": "Split (s)",
    "plan_s": "One plan (s)",
    "planning_s_each": "Planning for each (s)",
    "base_load": "Base's load (cores)",
    "radio_bytes_per_s_each": "Radio for each (B/s)",
    "radio_load": f"Of {BAUD:,} baud",
}


def _measure(scene: Scene, count: int, seconds: float, interval_s: float, baud: int) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        fleet = IdealFleet(scene, count, Path(folder), interval_s=interval_s, separation_m=10.0, fleet={"baud": baud})
        fleet.run(seconds)
        cpu_s, sent = {kind: list(each) for kind, each in fleet.cpu_s.items()}, fleet.radio_bytes.total()
        fleet.close()
    planning_s = sum(cpu_s["SplitJob"]) + sum(cpu_s["PlanJob"])
    return {
        "vehicles": count,
        "split_s": round(float(np.mean(cpu_s["SplitJob"])), 2),
        "plan_s": round(float(np.mean(cpu_s["PlanJob"])), 2),
        "planning_s_each": round(planning_s / count, 2),
        "base_load": round((planning_s + sum(cpu_s["Report"])) / fleet.now, 3),
        "radio_bytes_per_s_each": round(sent / fleet.now / count, 1),
        "radio_load": round(sent / fleet.now / (BAUD / 10), 2),
    }


def run(study: Study) -> dict[str, Any]:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    field = Field.read(study.fields[0]) if study.fields else generated_lake(study.seed, 1500.0)
    scene = replace(Scene.of(field, 4, shoreline=not study.fields, seed=study.seed), noise_sd=0.03)
    counts, seconds = ((2, 4), 60.0) if study.quick else ((2, 4, 8, 16, 32), 360.0)
    # A channel with room for all, so that the bytes are those that a vehicle needs, not those that it is allowed.
    runs = [_measure(scene, count, seconds, 0.1, 100 * BAUD) for count in counts]
    table = Table(*_COLUMNS.values(), title=f"Ideal boats with 10 readings a second, over their first {seconds:.0f} s")
    for figures in runs:
        table.add_row(*(f"{figures[key]:g}" for key in _COLUMNS))
    study.console.print(table)
    growth = {
        f"{name}_exponent": round(
            float(np.polyfit(np.log(counts), np.log([each[key] * each["vehicles"] for each in runs]), 1)[0]), 2
        )
        for name, key in (("planning", "planning_s_each"), ("radio", "radio_bytes_per_s_each"))
    }
    study.console.print(
        "Planning time grows as the fleet to the power {:g}, and radio bytes to the power {:g}.".format(
            *growth.values()
        )
    )
    return {"runs": runs, **growth}
