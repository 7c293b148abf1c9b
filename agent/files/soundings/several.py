"""The readings of several files as one series."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from agent.errors import InputError
from agent.files.crs import CRS_MEND
from agent.files.series import Series
from agent.files.soundings.table import check_rows


def joined(files: Mapping[Path, Series]) -> Series:
    """Each file stays a source of its own, so that screening never takes the end of one for the start of the next."""
    (first_path, first), *others = files.items()
    if not others:
        return first
    for path, series in others:
        if (series.quantity, _plain(series.unit)) != (first.quantity, _plain(first.unit)):
            raise InputError(
                f"{path} holds {_what(series)}, and {first_path} holds {_what(first)}; "
                "choose with --quantity, or map them apart"
            )
        if (series.crs is None) != (first.crs is None):
            raise InputError(f"{first_path if series.crs else path}: its positions are not degrees; {CRS_MEND}")
    parts = list(files.values())
    check_rows(sum(len(each.values) for each in parts))

    def column(arrays: list[Any], filler: Any) -> Any:
        if all(each is None for each in arrays):
            return None
        pairs = zip(arrays, parts, strict=True)
        return np.concatenate([np.full(len(own.values), filler) if each is None else each for each, own in pairs])

    is_dated = all(each.moments_s()[1] for each in parts)
    starts = np.cumsum([0, *(len(each.sources) for each in parts)])
    sources = [
        start + (np.zeros(len(s.values), int) if s.source is None else s.source)
        for s, start in zip(parts, starts, strict=False)
    ]
    return Series(
        first.quantity,
        first.unit,
        np.vstack([_position_in(each, first.crs) for each in parts]),
        np.concatenate([each.values for each in parts]),
        np.concatenate([each.flags for each in parts]),
        first.crs,
        column([each.moments_s()[0] for each in parts], np.nan) if is_dated else None,
        is_dated,
        column([each.noise_sd for each in parts], np.nan),
        np.concatenate(sources),
        [f"{path.name} {source}".strip() for path, each in files.items() for source in each.sources],
        [f"{path.name}: {note}" for path, each in files.items() for note in each.notes],
        from_trace=column([each.from_trace for each in parts], False),
        doubts=[f"{path.name}: {doubt}" for path, each in files.items() for doubt in each.doubts],
    )


def _plain(unit: str) -> str:
    return unit.lower().replace("µ", "u").strip("° ").removeprefix("deg").strip()


def _what(series: Series) -> str:
    return f"{series.quantity} in {series.unit or 'no stated unit'}"


def _position_in(series: Series, crs: pyproj.CRS | None) -> Any:
    if series.crs is None or crs is None or series.crs == crs:
        return series.position
    return np.column_stack(pyproj.Transformer.from_crs(series.crs, crs, always_xy=True).transform(*series.position.T))
