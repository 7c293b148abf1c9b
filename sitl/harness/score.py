"""Judges a finished run by the true track, the wire, and the files that the daemon left."""

from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from scipy import ndimage

from agent.arrays import Array
from agent.files.atomic import file_stem
from agent.geo import Frame
from agent.survey import Store
from agent.survey.record.store import height_of
from sitl.field import VolumeField
from sitl.harness.rig import Rig
from sitl.scene import Outcome

_AT_REST_MPS = 0.2
_LAUNCH_M, _BY_THE_LAUNCH_M = 5.0, 30.0


def track_of(rig: Rig) -> Array:
    """Rows of time, x, y, speed, from arming on."""
    return np.vstack([[rig.log[0] if rig.log else 0.0, *rig.scene.start, 0.0], np.reshape(rig.log, (-1, 4))])


def timing(rig: Rig) -> dict[str, float]:
    """Between leaving the launch and being back at it for good."""
    track = track_of(rig)
    away = np.flatnonzero(np.linalg.norm(track[:, 1:3] - rig.scene.start, axis=1) > _LAUNCH_M)
    time_s, speed_mps = track[away[0] : away[-1] + 1, [0, 3]].T if len(away) else np.zeros((2, 1))
    return {"survey_s": float(np.ptp(time_s)), "stopped_s": float(np.diff(time_s) @ (speed_mps[1:] < _AT_REST_MPS))}


def shallow_track_m(rig: Rig, depth_m: float) -> float:
    """Away from the launch, which may be as shallow as it likes."""
    track = track_of(rig)[:, 1:3]
    is_away = np.linalg.norm(track - rig.scene.start, axis=1) > _BY_THE_LAUNCH_M
    is_shallow = is_away & (rig.scene.field.value(track) < depth_m)
    return float(np.linalg.norm(np.diff(track, axis=0), axis=1) @ is_shallow[1:])


def stored(folder: Path, rig: Rig) -> tuple[int, Array]:
    """How many readings of the emulated sensors the store has, and the mapped ones as rows of x, y, value."""
    main = {(sensor.name, sensor.quantity) for sensor in rig.emulators}
    count, rows = 0, []
    with Store(folder) as store:
        for _, sample in store.samples():
            count += (sample.sensor, sample.quantity) in main
            if sample.quantity == rig.emulators[0].quantity and not sample.flags:
                rows.append((sample.lat, sample.lon, height_of(sample), sample.value))
    lat, lon, heights, values = np.array(rows, float).reshape(-1, 4).T
    return count, np.column_stack(
        [rig.frame.to_xy(lat, lon), *[heights] * isinstance(rig.scene.field, VolumeField), values]
    )


def map_on_field(folder: Path, rig: Rig) -> tuple[Array, Array]:
    """The GeoTIFF's value and standard deviation at the field's cells."""
    stem, field = file_stem(rig.emulators[0].quantity), rig.scene.field
    if isinstance(field, VolumeField):
        mean, sd = (_bands_at(folder, f"{stem}{end}.tif", rig, field.ground.cells).ravel() for end in ("", "-sd"))
    else:
        mean, sd = _bands_at(folder, f"{stem}.tif", rig, field.cells)[:2]
    return mean, sd


def _bands_at(folder: Path, name: str, rig: Rig, cells: Array) -> Array:
    with Store(folder) as store:
        frame = Frame(store.meta("crs"))
    with tifffile.TiffFile(folder / "results" / name) as file:
        page: Any = file.pages[0]
        bands = np.moveaxis(page.asarray().astype(float), page.axes.index("S"), 0)
        cell_m, (west, north) = page.tags["ModelPixelScaleTag"].value[0], page.tags["ModelTiepointTag"].value[3:5]
        bands[bands == page.nodata] = np.nan
    x, y = frame.to_xy(*rig.frame.to_latlon(cells).T).T
    index = [(north - y) / cell_m - 0.5, (x - west) / cell_m - 0.5]
    nearest = tuple(ndimage.distance_transform_edt(np.isnan(bands[0]), return_indices=True)[1])
    return np.array([ndimage.map_coordinates(band[nearest], index, order=1, mode="nearest") for band in bands])


def score(rig: Rig) -> dict[str, Any]:
    folder = rig.setup.out / "survey"
    count, samples = stored(folder, rig)
    track = track_of(rig)[:, 1:3]
    if rig.scene.field.altitude_range_m:
        track = np.column_stack([track, [0.0, *rig.heights_m]])
    outcome = Outcome(rig.scene, track, samples, *map_on_field(folder, rig), rig.radio.missions_uploaded)
    outcome.write(rig.setup.out)
    figures = {name: value if np.isfinite(value) else None for name, value in outcome.figures().items()}
    return {
        "readings_sent": sum(sensor.readings_sent for sensor in rig.emulators),
        "readings_stored": count,
        "readings_mapped": figures.pop("samples"),
        "missions_uploaded": figures.pop("plans"),
        **figures,
        **timing(rig),
        **({"shallow_m": shallow_track_m(rig, depth_m)} if (depth_m := rig.setup.shallow_m) else {}),
        "battery_percent": rig.battery_percent,
        "daemon_peak_mib": rig.daemon.peak_mib,
        "internal_faults": sum("Internal fault" in text for _, text in rig.operator.texts),
        "results": str(folder / "results"),
    }
