"""The water under the vehicle now, from a depth reading as it came: before any datum, gauge or RTK height."""

import json
from typing import NamedTuple

from agent.flags import Flag
from agent.profile.sensors import SensorSettings
from agent.survey.record.store import Sample, is_from_trace

_PING_BLIND_M = 0.3
_UNTRUE = Flag.LOW_CONFIDENCE | Flag.ZERO | Flag.OUT_OF_RANGE | Flag.FROZEN | Flag.TILTED


class Clearance(NamedTuple):
    time_s: float
    depth_m: float | None
    """Below the surface. None where the bottom is lost; in the blind zone, the most that it can be."""
    velocity: complex
    """East, and north times i."""
    level_m: float | None
    """The surface above the datum of the map, where this reading tells it."""


def blind_range_m(sensor: SensorSettings) -> float:
    return (_PING_BLIND_M if sensor.type in ("ping", "s500") else 0.0) if sensor.valid_min is None else sensor.valid_min


def clearance_of(sample: Sample, sensor: SensorSettings) -> Clearance | None:
    """None for a sample that is no echo of its own."""
    if sample.quantity != "depth" or is_from_trace(sample):
        return None
    detail = json.loads(sample.detail) if sample.detail else {}
    velocity, raw = complex(sample.east_mps or 0.0, sample.north_mps or 0.0), sample.raw or 0.0
    if not raw > 0 or (sample.flags & _UNTRUE and raw > blind_range_m(sensor)):
        return Clearance(sample.time_s, None, velocity, None)
    draft_m = detail.get("draft_m", 0.0) if sensor.draft_m is None else sensor.draft_m
    depth_m = sensor.gain * raw + sensor.bias + (0.0 if detail.get("below_surface") else draft_m)
    level_m = None if sample.flags or sample.value is None else depth_m - sample.value
    return Clearance(sample.time_s, depth_m, velocity, level_m)
