"""What keeping off the shallows costs: each lake surveyed by the whole system, without a least depth and with one."""

from pathlib import Path
from typing import Any

from rich.table import Table

from sitl.field import Field, generated_lake
from sitl.harness import Setup, simulate
from sitl.scene import Scene
from sitl.study import Study

_MIN_DEPTH_M = 0.7


def run(study: Study) -> dict[str, Any]:
    fields = [*map(Field.read, study.fields)] or [generated_lake(study.seed, 200.0 if study.quick else 480.0)]
    table = Table("Lake", "Least depth", "RMSE, m", "Minutes", "Track, m", f"In under {_MIN_DEPTH_M} m")
    figures: dict[str, Any] = {}
    for field in fields:
        scene = Scene.of(field, 4 if study.quick else 10, shoreline=True, seed=study.seed)
        for name, min_depth_m in (("without", None), ("with", _MIN_DEPTH_M)):
            found = _survey(scene, study.out / f"{field.name}-{name}", min_depth_m)
            figures.setdefault(field.name, {})[name] = found
            cells = f"{found['rmse']:.3f}", f"{found['survey_s'] / 60:.1f}", f"{found['track_m']:.0f}"
            table.add_row(field.name, f"{min_depth_m or 'none'}", *cells, f"{found['shallow_m']:.0f}")
    study.console.print(table)
    return figures


def _survey(scene: Scene, out: Path, min_depth_m: float | None) -> dict[str, float]:
    setup = Setup(scene, out, virtual=True, tables={"vehicle": {"min_depth_m": min_depth_m}}, shallow_m=_MIN_DEPTH_M)
    figures = simulate(setup, catch_signals=False)
    return {name: figures[name] for name in ("rmse", "survey_s", "track_m", "shallow_m")}
