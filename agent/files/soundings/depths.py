"""Whether what a table calls a depth is the depth of the water: a sonde has its own, and a Z may be a height."""

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.files.series import Series
from agent.files.soundings import names
from agent.files.soundings.table import Table

_ROWS = 60_000
_STEADY = 0.1  # of the rival's spread
_DEEP_M, _FLAT = 20.0, 0.5  # heights are large, and vary by little of their size
_DOMED = 0.6
_PROBE_M = 2.0  # a probe on the hull hangs no deeper


def _present(table: Table, columns: list[int]) -> dict[int, Array]:
    read = table.read([*map(table.number_parser, columns)], _ROWS)
    return {column: np.where(values == 0, np.nan, values) for column, values in zip(columns, read, strict=True)}


def _spread(values: Array) -> float:
    return float(np.ptp(np.nanquantile(values, [0.02, 0.98])))


def _is_sondes(table: Table) -> bool:
    measured = {names.quantity_of(name)[0] for name in table.names}
    return bool(measured & (names.QUANTITIES.keys() - {"temperature", "elevation"}))


def living(table: Table, columns: list[int], notes: list[str]) -> list[int]:
    """Less those that hold only zeros or nothing, if that leaves one."""
    alive = [column for column, values in _present(table, columns).items() if np.isfinite(values).any()]
    if len(alive) != 1:
        return alive or columns
    notes.append(f"{', '.join(table.called(c) for c in columns if c not in alive)} has no readings, and is passed over")
    return alive


def sounders_column(table: Table, named: int, rivals: list[int], notes: list[str]) -> int:
    """Of a column called depth, and others with names such as distance or range."""
    read = _present(table, [named, *rivals])
    depths = read.pop(named)
    read = {c: values for c, values in read.items() if np.isfinite(values).sum() > 2 and _spread(values) > 0}
    # The distance travelled only grows.
    read = {c: values for c, values in read.items() if (np.diff(values[np.isfinite(values)]) < 0).any()}
    if not read:
        return named
    listed, first = " or ".join(map(table.called, read)), next(iter(read))
    both = np.isfinite(depths * read[first])
    varies = both.sum() > 2 and np.ptp(depths[both]) > 0 and np.ptp(read[first][both]) > 0
    agrees = varies and abs(np.corrcoef(depths[both], read[first][both])[0, 1]) > 0.8
    is_steady = not both.any() or _spread(depths) < _STEADY * min(_spread(read[first]), 3.0)
    if len(read) == 1 and is_steady and (_is_sondes(table) or not varies):
        notes.append(
            f"{table.called(named)} hardly changes, as the depth of a probe on the hull, so {listed} is taken; "
            "--column NAME takes another"
        )
        return first
    hangs = is_steady and np.nanmedian(np.abs(depths)) < _PROBE_M
    if (_is_sondes(table) or hangs) and not agrees:
        raise InputError(
            f"the depth could be {table.called(named)}, which may be the probe's own, or {listed}; "
            "choose with --column NAME"
        )
    notes.append(f"{listed} is not used; --column NAME takes it")
    return named


def doubts(table: Table, column: int, series: Series, *, was_negative: bool) -> list[str]:
    """For a column that the user has not vouched for."""
    rows = np.flatnonzero(series.kept & (series.values > 0))
    if len(rows := rows[:: len(rows) // 5000 + 1]) < 3:
        return []
    depths, name = series.values[rows], table.names[column] if column < len(table.names) else ""
    low, high = np.quantile(depths, [0.02, 0.98])
    if names.depth_columns([name]):
        if _is_sondes(table) and high < _PROBE_M and "column" not in name.lower():
            return [f"{table.called(column)} may be how deep the probe hung, and not how deep the water is."]
        return []
    xy = series.position[rows]
    outward = np.hypot(*((xy - xy.mean(axis=0)) / (xy.std(axis=0) + 1e-12)).T)
    is_domed = len(rows) > 20 and high > low and outward.std() > 0 and np.corrcoef(outward, depths)[0, 1] > _DOMED
    if was_negative or not (is_domed or (low > _DEEP_M and high - low < _FLAT * low)):
        return []
    return [
        f"{table.called(column)} is taken as depths of {low:.4g} to {high:.4g} m, but looks like heights of the bed. "
        "If it is, give --quantity elevation; if not, --quantity depth."
    ]
