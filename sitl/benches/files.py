"""`leadline map` on ever more soundings: its peak memory, where its time goes, and GMT's time if that is installed.

Given grids with `lake` in their names, also whether the uncertainty that the report states for a volume holds.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely
from rich.table import Table

from agent.arrays import Array
from agent.files.ascii_grid import read_ascii_grid
from agent.files.soundings import read_soundings
from agent.geo import Area, Frame, along, length
from agent.results.drift import find_drift
from agent.results.gridded_map import gridded_map_of
from agent.results.site import Site
from agent.results.volume import by_level, volume_sd_m3
from agent.survey import Survey
from sitl.field import Field
from sitl.study import Study

_FRAME, _CORNER = Frame(32633), np.array([500_000.0, 5_760_000.0])
_SIDE_M, _STEP_M, _NOISE_M = 1000.0, 0.2, 0.05
_SQUARE, _CELL_M = shapely.box(*_CORNER, *(_CORNER + _SIDE_M)), 2.0


def _bed(xy: Array) -> Array:
    east, north = (xy - _CORNER).T
    return np.asarray(8 + 3 * np.sin(east / 130) * np.cos(north / 90) + north / 400)


def _write_soundings(path: Path, rows: int, seed: int) -> None:
    """A boat at 2 m/s and 10 pings a second, on lines as close as that many rows allow."""
    random, lines = np.random.default_rng(seed), rows * _STEP_M / _SIDE_M
    with path.open("w") as file:
        file.write("Time,Latitude,Longitude,Depth (m),Confidence\n")
        for index in np.array_split(np.arange(rows), rows // 20_000 + 1):
            line, driven_m = np.divmod(index * _STEP_M, _SIDE_M)
            east = np.where(line % 2, _SIDE_M - driven_m, driven_m)
            xy = _CORNER + np.column_stack([east, (line + 0.5) / lines * _SIDE_M])
            times = np.datetime64("2026-06-01T06:00") + index * np.timedelta64(100, "ms")
            depths = _bed(xy) + random.normal(0, _NOISE_M, len(xy))
            cells = zip(times.astype(str), _FRAME.to_latlon(xy).tolist(), depths.tolist(), strict=True)
            file.writelines(f"{time}Z,{lat:.7f},{lon:.7f},{depth:.2f},100\n" for time, (lat, lon), depth in cells)


def _spent(command: list[str], folder: Path) -> tuple[bytes, float, float]:
    """What it printed, its processor seconds and its peak MiB."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder) as process:
        try:
            printed = process.stdout.read() if process.stdout else b""
            _, status, usage = os.wait4(process.pid, 0)
        except BaseException:
            process.kill()
            raise
    if status:
        raise RuntimeError(f"{' '.join(command[:4])} failed")
    return printed, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def _measure(folder: Path, rows: int, seed: int) -> dict[str, Any]:
    soundings, grid_file = folder / "soundings.csv", folder / "map.asc"
    _write_soundings(soundings, rows, seed)
    outputs = [word for name in ("map.asc", "map.tif", "map.png") for word in ("-o", str(folder / name))]
    command = [sys.executable, "-m", "agent", "map", str(soundings), "--json", *outputs]
    printed, cpu_s, peak_mib = _spent(command, folder)
    grid, depths, _ = read_ascii_grid(grid_file)
    return {
        "rows": rows,
        "kept": json.loads(printed)["kept"],
        "cpu_s": round(cpu_s, 1),
        "peak_mib": round(peak_mib),
        "rmse_m": round(float(np.sqrt(np.nanmean((depths.ravel() - _bed(grid.centres())) ** 2))), 4),
    }


def _stages(soundings: Path, cell_m: float) -> dict[str, float]:
    """Processor seconds."""
    site, ticks = Site(_FRAME, Area(_SQUARE)).resolving(cell_m), {"": time.process_time()}
    series = read_soundings(soundings)
    ticks["reading"] = time.process_time()
    estimator = site.map([series])
    ticks["screening"] = time.process_time()
    find_drift(series, series.placed_in(_FRAME))
    ticks["drift"] = time.process_time()
    estimator.predict(_CORNER[None])
    ticks["learning"] = time.process_time()
    gridded_map_of(estimator, _FRAME, "depth", "m", cell_m)
    ticks["solving"] = time.process_time()
    return dict(zip(list(ticks)[1:], np.diff(list(ticks.values())).round(2).tolist(), strict=True))


def _beside_gmt(soundings: Path, cell_m: float) -> dict[str, float]:
    """Both grid the same table of x, y and depth: GMT by block medians and a spline in tension."""
    folder, series = soundings.parent, read_soundings(soundings)
    table = np.column_stack([series.placed_in(_FRAME), series.values])
    np.savetxt(folder / "xyz.csv", table, "%.3f", ",", header="x,y,depth_m", comments="")
    (folder / "area.geojson").write_text(shapely.to_geojson(_FRAME.unproject(_SQUARE.buffer(-0.1))))
    flags = f"--crs EPSG:32633 --area area.geojson --cell-m {cell_m} -o ours.tif".split()
    ours_s = _spent([sys.executable, "-m", "agent", "map", "xyz.csv", *flags], folder)[1]
    (west, south), (east, north) = _CORNER + cell_m / 2, _CORNER + _SIDE_M - cell_m / 2
    grid = [f"-R{west}/{east}/{south}/{north}", f"-I{cell_m}", "-Vq"]
    medians, theirs_s, _ = _spent(["gmt", "blockmedian", "xyz.csv", "-hi1", "-bo3d", *grid], folder)
    (folder / "medians.bin").write_bytes(medians)
    theirs_s += _spent(["gmt", "surface", "medians.bin", "-bi3d", "-T0.35", "-Gtheirs.nc", *grid], folder)[1]
    return {"leadline_s": round(ours_s, 1), "gmt_s": round(theirs_s, 1), "ratio": round(ours_s / theirs_s, 2)}


def _volume_errors(lake: Field, seed: int) -> list[float]:
    """The error of the volume in its own standard deviations, for lawnmower surveys of three lengths."""
    area, home, random, errors = lake.area, lake.default_start(), np.random.default_rng(seed), []
    for sides in (7, 13, 25):
        options = {"heading_deg": random.uniform(0, 180)}
        survey = Survey(
            area, home, water=area.shrunk(5, home), shoreline=True, planner="lawnmower", planner_options=options
        )
        path = survey.replan(home, sides * area.side_m).path
        xy = along(path, np.arange(0, length(path), area.side_m / 150))
        survey.estimator.add(xy, lake.value(xy) + random.normal(0, _NOISE_M, len(xy)))
        chart = gridded_map_of(survey.estimator, lake.frame, "depth", "m", area.side_m / 70)
        error_m3 = by_level(chart, np.zeros(1))[0].volume_m3 - lake.truth.mean() * area.area_m2
        errors.append(float(error_m3 / volume_sd_m3(chart, xy)))
    return errors


def run(study: Study) -> dict[str, Any]:
    sizes = (20_000, 40_000) if study.quick else (125_000, 250_000, 500_000, 1_000_000)
    with TemporaryDirectory() as folder:
        runs = [_measure(Path(folder), rows, study.seed) for rows in sizes]
        largest, cell_m = Path(folder) / "soundings.csv", _CELL_M * (5 if study.quick else 1)
        stages = _stages(largest, cell_m)
        beside = _beside_gmt(largest, cell_m) if shutil.which("gmt") else None
    table = Table("Rows", "Kept", "CPU (s)", "Peak memory (MiB)", "Error of the map (m)", title="leadline map")
    for figures in runs:
        table.add_row(*(f"{value:,}" for value in figures.values()))
    study.console.print(table)
    growth = runs[-1]["cpu_s"] / runs[-2]["cpu_s"]
    study.console.print(f"Twice the rows take {growth:.2f} times as long.")
    found = {"runs": runs, "peak_mib": runs[-1]["peak_mib"], "time_for_twice_the_rows": round(growth, 2)}
    shares = ", ".join(f"{name} {seconds:g} s" for name, seconds in stages.items())
    study.console.print(f"The largest, on cells of {cell_m:g} m: {shares}.")
    found |= {"stages_s": stages, "beside_gmt": beside}
    if beside:
        study.console.print(f"As plain x, y and depth it takes {beside['ratio']:g} times GMT's {beside['gmt_s']:g} s.")
    lakes = [Field.read(path) for path in study.fields if "lake" in path.stem]
    if errors := [error for lake in lakes for error in _volume_errors(lake, study.seed)]:
        within = sum(abs(error) <= 1.96 for error in errors)
        study.console.print(f"The true volume is within the stated 95 % interval in {within} of {len(errors)} surveys.")
        found |= {"volume_surveys": len(errors), "volume_within_interval": within}
    return found
