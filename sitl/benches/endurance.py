"""One long survey at ten readings a second: whether the daemon's memory and work grow with the hours."""

import itertools
from contextlib import suppress
from dataclasses import replace
from typing import Any

import psutil
from rich.table import Table

from sitl.field import generated_lake
from sitl.harness import Setup, broken_promises, simulate
from sitl.harness.rig import Rig
from sitl.scene import Scene
from sitl.study import Study

_PARTS = 8
_SPEED_MPS = 2.0
_SPARE = 1.08  # plans leave some of a budget unspent, and the survey must outlast the last stretch


def _cpu_s(rig: Rig) -> float:
    total_s = 0.0
    for pid in (rig.daemon.pid, *rig.daemon.children):
        with suppress(psutil.Error):
            total_s += sum(psutil.Process(pid).cpu_times()[:2])
    return total_s


def run(study: Study) -> dict[str, Any]:
    part_s, width_m = (60.0, 480.0) if study.quick else (3600.0, 1500.0)
    scene = Scene.of(generated_lake(study.seed, width_m), shoreline=True, seed=study.seed)
    setup = Setup(replace(scene, budget_m=_SPARE * _PARTS * part_s * _SPEED_MPS), study.out, speed_mps=_SPEED_MPS)
    peaks_mib, cpu_s = [0.0] * _PARTS, [0.0]

    def look(rig: Rig) -> None:
        if (part := int(rig.now // part_s)) < _PARTS:
            peaks_mib[part] = max(peaks_mib[part], rig.daemon.resident_mib)
        if part == len(cpu_s) <= _PARTS:
            cpu_s.append(_cpu_s(rig))

    figures = simulate(setup, study.console, look, catch_signals=False)
    spent_s = [after - before for before, after in itertools.pairwise(cpu_s)]
    table = Table(f"Stretch of {part_s / 60:g} min", "Most resident, MiB", "CPU, s")
    for number, (mib, seconds) in enumerate(zip(peaks_mib, spent_s, strict=False), 1):
        table.add_row(str(number), f"{mib:.0f}", f"{seconds:.1f}")
    study.console.print(table)
    return {
        "hours": figures["survey_s"] / 3600,
        "readings_stored": figures["readings_stored"],
        "resident_mib": peaks_mib,
        "cpu_s": spent_s,
        "memory_last_over_second": peaks_mib[-1] / peaks_mib[1],
        "daemon_peak_mib": figures["daemon_peak_mib"],
        "broken": broken_promises(setup, figures),
    }
