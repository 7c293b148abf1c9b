"""Carries stored readings into the maps, each of them once."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from agent.flags import Flag
from agent.geo import Area, Frame
from agent.survey.mapping.mapper import Mapper
from agent.survey.mapping.weed import VERDICTS
from agent.survey.record.store import Sample, Store, height_of, is_from_trace

_BATCH = 10_000
_STRAY_M = 1.0  # beyond the floor or the ceiling, a reading still counts


class Feed:
    """`on_batch` is called now and then, for a long catching up to show that it lives."""

    def __init__(self, mapper: Mapper, frame: Frame, area: Area, volume: tuple[float, float] | None = None) -> None:
        """`volume` is a range of heights, if the maps are of one."""
        self._volume = volume
        self.mapped = 0
        self._mapper, self._frame, self._area = mapper, frame, area
        self._last_id = 0

    def take(self, store: Store, on_batch: Callable[[], None] = lambda: None) -> dict[int, int]:
        """Maps what is new in the survey's own store, and returns the flags that this gave, by id."""
        flags: dict[int, int] = {}
        for batch in _batches(store.samples(self._last_id)):
            self._last_id = batch[-1][0]
            flags |= self._map(batch)
            on_batch()
        return flags

    def take_earlier(self, store: Store, on_batch: Callable[[], None] = lambda: None) -> None:
        """Maps another survey, which is left as it is. This must come before any `take`."""
        for batch in _batches(store.samples()):
            self._map(batch, str(store.path))
            on_batch()
        self._mapper.flush()

    def flush(self) -> dict[int, int]:
        return self._mapper.flush()

    def _map(self, batch: list[tuple[int, Sample]], survey: str = "") -> dict[int, int]:
        streams = defaultdict(list)
        for key, sample in batch:
            if not sample.flags & ~VERDICTS and sample.lat is not None and sample.value is not None:
                noise_sd = np.nan if sample.noise_sd is None else sample.noise_sd
                source = f"{survey}/{sample.vehicle}/{sample.sensor}"
                row = key, sample.lat, sample.lon, sample.value, noise_sd, is_from_trace(sample), sample.flags
                streams[sample.quantity, source].append((*row, height_of(sample)))
        flags: dict[int, int] = {}
        for (quantity, source), rows in streams.items():
            keys, lat, lon, values, noise, from_trace, verdicts, heights = np.array(rows, float).T
            ids, xy = keys.astype(np.int64), self._frame.to_xy(lat, lon)
            inside = self._area.contains(xy)
            if self._volume:
                inside &= np.abs(heights - np.clip(heights, *self._volume)) <= _STRAY_M
                xy = np.column_stack([xy, heights])
            flags |= dict.fromkeys(ids[~inside].tolist(), int(Flag.OUTSIDE_AREA))
            if inside.any():
                flags |= self._mapper.add(
                    quantity,
                    ids[inside],
                    xy[inside],
                    values[inside],
                    noise[inside] ** 2,
                    source,
                    from_trace=from_trace[inside] > 0,
                    rejected=verdicts[inside] > 0,
                )
                self.mapped += int(inside.sum())
        return flags


def _batches(rows: Iterator[tuple[int, Sample]]) -> Iterator[list[tuple[int, Sample]]]:
    while batch := list(islice(rows, _BATCH)):
        yield batch
