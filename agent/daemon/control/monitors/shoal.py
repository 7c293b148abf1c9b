"""Tells a shoal from a fish."""

from agent.flags import Flag
from agent.survey.record.store import Sample

_READINGS = 3
_LASTING_S = 0.7  # a fish or a weed is passed sooner


class ShoalMonitor:
    def __init__(self, min_depth_m: float | None) -> None:
        self._min_depth_m = min_depth_m
        self._shallow: list[float] = []

    def sees_shoal(self, samples: list[Sample]) -> bool:
        if self._min_depth_m is None or not samples:
            return False
        for sample in samples:
            if sample.quantity == "depth" and sample.value is not None and not sample.flags & ~Flag.NO_WATER_LEVEL:
                self._shallow = [*self._shallow[-50:], sample.time_s] if sample.value < self._min_depth_m else []
        return len(self._shallow) >= _READINGS and self._shallow[-1] - self._shallow[0] >= _LASTING_S
