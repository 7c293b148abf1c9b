"""Columns in which a logger says that a row's value or position is no good."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from agent.arrays import Array
from agent.files.series import Series
from agent.files.soundings import names
from agent.files.soundings.table import Parser, Table
from agent.flags import Flag

_VALID, _INVALID = {"valid", "validity", "ok", "good", "healthy", "gultig"}, {"invalid", "bad", "rejected"}
_FIX, _CODES = {"fix", "status"}, {"flag", "flags", "qc", "qa", "quality", "status"}
_OF_POSITION = names.LATITUDE | names.LONGITUDE | {"position", "pos", "gps", "gnss", "fix", "location"}
_NO = {"f", "false", "0", "0.0", "n", "no", "v", "invalid", "bad", "falsch", "faux", "falso", "none", "no fix", "nofix"}
_YES = {"t", "true", "1", "1.0", "y", "yes", "wahr", "vrai", "verdadero"}


def _among(words: set[str], cells: Sequence[str]) -> Array:
    return np.array([cell.strip().lower() in words for cell in cells], float)


class Validity:
    def __init__(self, table: Table, value: int) -> None:
        self.parsers: list[Parser] = []
        self._table, self._flags, self._unheeded = table, list[Flag](), list[int]()
        own = set(names.words(table.names[value])) if value < len(table.names) else set()
        if table.names and names.quantity_of(" ".join(own))[0] == "depth":
            own |= names.DEPTH | names.MAYBE_DEPTH | {"bottom", "sounder", "water"}
        for column, name in enumerate(table.names):
            words = set(names.words(name))
            subject = words - _VALID - _INVALID - _CODES - {"is", "data", "type"}
            flag = Flag.NO_FIX if subject & _OF_POSITION else Flag.MARKED_INVALID if subject <= own else None
            if column == value or flag is None or not words:
                continue
            is_lettered = words == {"status"} and set(table.cells(column)) <= {"A", "V"}  # as NMEA has them
            is_of_fix = flag is Flag.NO_FIX and words & (_FIX | {"quality"}) and subject <= _OF_POSITION
            if words & (_VALID | _INVALID) or is_lettered or (is_of_fix and not words & names.LATITUDE):
                self.parsers.append((column, partial(_among, _YES if words & _INVALID else _NO)))
                self._flags.append(flag)
            elif words & _CODES and len(set(table.cells(column))) > 1:
                self._unheeded.append(column)

    def apply(self, marks: Sequence[Array], series: Series) -> None:
        for (column, _), flag, marked in zip(self.parsers, self._flags, marks, strict=True):
            is_unused = marked.all() and not (_VALID | _INVALID) & set(names.words(self._table.names[column]))
            if marked.any() and not is_unused:
                series.flag(marked == 1, flag)
                series.notes.append(f"{self._table.called(column)} sets aside {int(marked.sum()):,} rows")
        for column in self._unheeded:
            series.notes.append(
                f"{self._table.called(column)} may mark bad rows, but does not say how; delete any that it condemns"
            )
