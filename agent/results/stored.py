"""Our own surveys, read back as arrays."""

from array import array
from collections import defaultdict
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.files.series import Series, unit_of
from agent.geo import Area, Frame
from agent.results.kept_prior import stored_prior
from agent.results.site import Site
from agent.survey import Flag, Store
from agent.survey.record.store import TrackPoint, is_from_trace

_TRACK_POINTS = 30_000
_TRACK_GAP_S = 30.0
_ENDINGS = {
    "ordered": "the vehicle was ordered home",
    "battery": "the battery ran low",
    "reserve": "the battery was down to its reserve",
    "sensor": "the sensor failed",
    "disk": "the disk was full or failing",
    "no_water": "no water was left that the vehicle could reach",
}


def stored_series(store: Store) -> dict[str, Series]:
    tables: dict[str, array[float]] = defaultdict(lambda: array("d"))
    sources: dict[str, dict[str, int]] = defaultdict(dict)
    for _, sample in store.samples():
        known = sources[sample.quantity]
        source = known.setdefault(f"{sample.vehicle} {sample.sensor}".strip(), len(known))
        row = (sample.lon, sample.lat, sample.value, sample.flags, sample.time_s, sample.noise_sd, source)
        more = (is_from_trace(sample), sample.utc_s, sample.fix_type)
        tables[sample.quantity].extend([nan if cell is None else cell for cell in (*row, *more)])
    found = {}
    for quantity, cells in tables.items():
        table = np.frombuffer(cells).reshape(-1, 10)
        fixes = table[np.isfinite(table[:, 9]) & (table[:, 3] == 0), 9]
        found[quantity] = series = Series(
            quantity,
            unit_of(quantity),
            table[:, :2],
            table[:, 2],
            table[:, 3].astype(int),
            time_s=table[:, 4],
            noise_sd=table[:, 5],
            source=table[:, 6].astype(int),
            sources=list(sources[quantity]),
            from_trace=table[:, 7] > 0,
            utc_s=table[:, 8],
            fix_type=int(np.quantile(fixes, 0.05, method="lower")) if len(fixes) else None,
        )
        series.flag(np.isnan(series.position).any(axis=1), Flag.NO_FIX)
    return found


def stored_site(store: Store) -> Site | None:
    """None for a survey that was never given an area."""
    if not store.meta("area"):
        return None
    outline = shapely.geometry.shape(store.meta("area"))
    frame = Frame(store.meta("crs")) if store.meta("crs") else Frame.around(outline.centroid.y, outline.centroid.x)
    return Site(
        frame,
        Area.piece_of(frame.project(outline)),
        bool(store.meta("shoreline")),
        store.meta("estimator") or "auto",
        store.meta("estimator_options") or {},
        priors={store.meta("quantity") or "depth": prior} if (prior := stored_prior(store.path.parent)) else {},
    )


def stored_shallows(store: Store, frame: Frame) -> Any:
    return frame.project_union(map(shapely.geometry.shape, store.meta("shoals") or ()))


def stored_tracks(store: Store, frame: Frame) -> list[Array]:
    """Each unbroken stretch of each vehicle's track, thinned to what a picture can show."""
    stride = store.last_id(TrackPoint) // _TRACK_POINTS + 1
    stretches: list[array[float]] = []
    latest: dict[str, tuple[float, int, array[float]]] = {}
    for _, point in store.track():
        time_s, count, stretch = latest.get(point.vehicle) or (nan, 0, array("d"))
        if not 0 <= point.time_s - time_s < _TRACK_GAP_S:
            count, stretch = 0, array("d")
            stretches.append(stretch)
        if count % stride == 0 and (point.lat or point.lon):
            stretch.extend((point.lat, point.lon))
        latest[point.vehicle] = point.time_s, count + 1, stretch
    return [frame.to_xy(*np.frombuffer(stretch).reshape(-1, 2).T) for stretch in stretches if len(stretch) > 2]


def earlier_series(store: Store, notes: list[str]) -> list[Series]:
    """The readings of the earlier surveys that this one builds on."""
    found: list[Series] = []
    for folder in store.meta("earlier") or ():
        if not Path(folder).exists():
            notes.append(f"the earlier survey {Path(folder).name} is not on this computer, so the maps leave it out")
            continue
        with Store(Path(folder)) as earlier:
            for series in stored_series(earlier).values():
                series.sources = [f"{Path(folder).name} {name}" for name in series.sources]
                found.append(series)
        notes.append(f"the maps also use the earlier survey {Path(folder).name}")
    return found


def cut_short(store: Store) -> str:
    """Why the survey ended before its plan did, or nothing."""
    why = ((store.meta("control") or {}).get("outing") or {}).get("why")
    return _ENDINGS.get(why or "", "" if store.meta("finished") else "it is not finished")
