"""The track and the flagged readings, thinned so that the eighth hour costs what the first did."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
import shapely

from agent.flags import Flag

MOST_TRACK_POINTS = 4000
MOST_FLAGGED = 1000
_TAIL_POINTS = 100
_LAUNCH_M = 15
_METRE_DEG = 1 / 111_000

FlaggedRow = tuple[int, str, int, float | None, float | None, float | None]
"""Id, quantity, flags, value, latitude, longitude."""


class Trail:
    """One vehicle's track: a `settled` part that seldom changes, and the short `tail` that continues it."""

    def __init__(self) -> None:
        self.settled: list[list[float]] = []
        self.tail: list[list[float]] = []
        self.version = 0
        self.has_left = False
        """Whether it was ever further from its first point than a vehicle drifts at its launch."""
        self._tolerance_deg = 0.1 * _METRE_DEG

    def add(self, lat: float, lon: float) -> None:
        point = [round(lat, 7), round(lon, 7)]
        if self.tail[-1:] != [point]:
            self.tail.append(point)
        first_lat, first_lon = (self.settled or self.tail)[0]
        away_deg = math.hypot(lat - first_lat, (lon - first_lon) * math.cos(math.radians(lat)))
        self.has_left |= away_deg > _LAUNCH_M * _METRE_DEG
        if len(self.tail) >= _TAIL_POINTS:
            self.settled[-1:] = self._simplified(self.tail)
            self.tail = [point]
            self.version += 1
        if len(self.settled) > MOST_TRACK_POINTS:
            while len(self.settled) > MOST_TRACK_POINTS * 3 // 4:
                self._tolerance_deg *= 1.5
                self.settled = self._simplified(self.settled)

    def _simplified(self, points: list[list[float]]) -> list[list[float]]:
        line = shapely.simplify(shapely.linestrings(np.array(points)), self._tolerance_deg, preserve_topology=False)
        return [points[0], *shapely.get_coordinates(line)[1:-1].tolist(), points[-1]]


class Flagged:
    """Counts every flagged reading, and keeps one to a cell for the map. The cells grow as they fill."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, int]] = Counter()
        self._cell_deg = 0.25 * _METRE_DEG
        self._kept: dict[tuple[str, int, int], FlaggedRow] = {}

    def add(self, rows: Iterable[FlaggedRow]) -> None:
        for row in rows:
            self.counts[row[1], row[2]] += 1
            self._keep(row)
            while len(self._kept) > MOST_FLAGGED and self._cell_deg < 360:
                self._cell_deg *= 1.5
                kept, self._kept = self._kept, {}
                for old in kept.values():
                    self._keep(old)

    def _keep(self, row: FlaggedRow) -> None:
        _, quantity, _, _, lat, lon = row
        if lat is not None and lon is not None:
            self._kept.setdefault((quantity, round(lat / self._cell_deg), round(lon / self._cell_deg)), row)

    def copy(self) -> "Flagged":
        twin = Flagged()
        twin.counts, twin._cell_deg, twin._kept = self.counts.copy(), self._cell_deg, dict(self._kept)
        return twin

    def describe(self, quantity: str) -> dict[str, object]:
        counts = {_why(flags): count for (name, flags), count in self.counts.most_common() if name == quantity}
        points = [
            [round(lat or 0, 7), round(lon or 0, 7), value, _why(flags)]
            for _, name, flags, value, lat, lon in self._kept.values()
            if name == quantity
        ]
        return {"counts": counts, "points": points}


def _why(flags: int) -> str:
    return ", ".join(Flag(flags).reasons()) or f"flag {flags}"
