"""From a raw reading and the antenna's state to a value at a place. Repeatable from what the store holds."""

import json
from collections.abc import Mapping, Sequence
from math import acos, cos, degrees, hypot, inf, isfinite, radians, sin, sqrt
from typing import Any

import numpy as np

from agent.flags import Flag
from agent.profile.sensors import SensorSettings, WaterLevelSettings
from agent.survey.ingest import water
from agent.survey.record.store import Sample
from hardware.sensors import Reading

OWN_FLAGS = int(Flag.LOW_CONFIDENCE | Flag.ZERO | Flag.OUT_OF_RANGE | Flag.TILTED | Flag.NO_WATER_LEVEL)
"""Decided anew by each correction. Every other flag is kept."""
_POSSIBLE = {
    "depth": (0.0, 11_000.0),
    "temperature": (-60.0, 125.0),
    "conductivity": (0.0, 1e6),
    "salinity": (0.0, 120.0),
    "ph": (0.0, 14.0),
    "oxygen": (0.0, 100.0),
}
_PING_RANGE_M = (0.3, 100.0)
_S500_RANGE_M = (0.3, 120.0)
_LIQUID_C = (-3.0, 60.0)
_RTK_FLOAT, _RTK_FIXED = 5, 6

Vector = tuple[float, float, float]


def to_earth(body: Vector, sample: Sample) -> Vector:
    """(forward, right, down) as (north, east, down). With no heading there is no horizontal part."""
    x, y, z = body
    roll, pitch, yaw = sample.roll_rad or 0.0, sample.pitch_rad or 0.0, sample.yaw_rad
    y, z = y * cos(roll) - z * sin(roll), y * sin(roll) + z * cos(roll)
    x, z = x * cos(pitch) + z * sin(pitch), z * cos(pitch) - x * sin(pitch)
    return (0.0, 0.0, z) if yaw is None else (x * cos(yaw) - y * sin(yaw), x * sin(yaw) + y * cos(yaw), z)


def moved(lat: float, lon: float, north_m: float, east_m: float) -> tuple[float, float]:
    """By the WGS 84 radii of curvature."""
    if not (north_m or east_m):
        return lat, lon
    squeeze = 1 - 0.00669438 * sin(radians(lat)) ** 2
    across_m = 6378137.0 / sqrt(squeeze)
    lon += degrees(east_m / (across_m * cos(radians(lat))))
    return lat + degrees(north_m * squeeze / (across_m * 0.99330562)), (lon + 180) % 360 - 180


class Corrector:
    def __init__(self, sensors: Sequence[SensorSettings], water_level: WaterLevelSettings) -> None:
        self._sensors = {sensor.name: sensor for sensor in sensors}
        self._main = {sensor.name: sensor.quantities[0] for sensor in sensors}
        self._level = water_level
        self._gauge = None
        staff = sorted((each.time.timestamp(), each.level_m) for each in water_level.readings)
        self._staff = np.array(staff).reshape(-1, 2).T.copy()
        if water_level.source == "gauge":
            from agent.survey.ingest.levels import Gauge

            self._gauge = Gauge.read(water_level)
        # A sounder's thermometer is optional, so only a probe's is waited for.
        self._has_thermometer = any(
            "temperature" in sensor.measured for sensor in sensors if sensor.type not in ("nmea", "deeper", "autopilot")
        )
        self._water: dict[str, float] = {}
        if any("conductivity" in sensor.measured or sensor.sound_speed_mps == "measured" for sensor in sensors):
            water.load()  # now, and not in the middle of the survey

    def sample(self, sensor_name: str, reading: Reading, time_s: float) -> Sample:
        """The reading with all that its correction will need, but for the antenna's state."""
        sensor, quantity = self._sensors[sensor_name], reading.quantity
        detail = dict(reading.detail)
        if sensor.latency_s:
            detail["latency_s"] = sensor.latency_s
        if quantity == "depth":
            detail |= self._water
        elif quantity in ("conductivity", "salinity") and "temperature_c" in self._water:
            detail["temperature_c"] = self._water["temperature_c"]
        sample = Sample(
            time_s,
            sensor_name,
            quantity,
            raw=reading.value,
            value=None,
            lat=None,
            lon=None,
            flags=int(Flag.FROZEN) if reading.frozen else 0,
            noise_sd=sensor.noise_sd_at(reading.value) if quantity == self._main[sensor_name] else None,
            confidence=reading.confidence,
            detail=json.dumps(detail, separators=(",", ":")) if detail else None,
        )
        if quantity in ("temperature", "salinity"):
            self._remember(self.correct(sample))
        return sample

    def _remember(self, sample: Sample) -> None:
        if sample.flags or sample.value is None:
            return
        if sample.quantity == "salinity":
            self._water["salinity_psu"] = round(sample.value, 2)
        elif _LIQUID_C[0] <= sample.value <= _LIQUID_C[1]:
            self._water["temperature_c"] = round(sample.value, 3)

    def correct(self, sample: Sample) -> Sample:
        sensor = self._sensors[sample.sensor]
        detail = json.loads(sample.detail) if sample.detail else {}
        north_m, east_m, down_m = to_earth((sensor.forward_m, sensor.right_m, sensor.down_m), sample)
        # The antenna's state is of the latency that was set when it was stored.
        late_s = sensor.latency_s - detail.get("latency_s", 0.0)
        north_m -= late_s * (sample.north_mps or 0.0)
        east_m -= late_s * (sample.east_mps or 0.0)

        value, flags = self._calibrated(sensor, sample, detail)
        if value is not None and sample.quantity == "depth":
            (north, east, vertical_m), tilted = self._echo(sensor, sample, detail, value)
            north_m, east_m = north_m + north, east_m + east
            value, unreferred = self._depth(sensor, sample, detail, vertical_m, down_m)
            flags |= tilted | unreferred
        elif value is not None and (sample.quantity == "conductivity" or detail.get("from_conductivity")):
            value, doubt = self._conductivity(sensor, sample.quantity, detail, value)
            flags |= doubt
        if value is not None and not isfinite(value):
            value, flags = None, flags | Flag.OUT_OF_RANGE

        lat = lon = None
        if sample.antenna_lat is not None and sample.antenna_lon is not None:
            lat, lon = moved(sample.antenna_lat, sample.antenna_lon, north_m, east_m)
        return sample._replace(value=value, lat=lat, lon=lon, flags=int(sample.flags) & ~OWN_FLAGS | int(flags))

    def _calibrated(
        self, sensor: SensorSettings, sample: Sample, detail: Mapping[str, Any]
    ) -> tuple[float | None, int]:
        raw, quantity = sample.raw, "conductivity" if detail.get("from_conductivity") else sample.quantity
        if raw is None or not isfinite(raw):
            return None, Flag.OUT_OF_RANGE
        if detail.get("invalid"):
            return None, Flag.MARKED_INVALID
        if raw == 0 and quantity in ("depth", "conductivity"):  # no echo, or a probe in the air
            return None, Flag.ZERO
        possible = _POSSIBLE.get(quantity, (-inf, inf))
        if not possible[0] <= raw <= possible[1]:
            return None, Flag.OUT_OF_RANGE
        low, high = _PING_RANGE_M if sensor.type == "ping" else _S500_RANGE_M if sensor.type == "s500" else possible
        value, flags = raw, 0
        if quantity == self._main[sensor.name]:
            low = low if sensor.valid_min is None else sensor.valid_min
            high = high if sensor.valid_max is None else sensor.valid_max
            value = sensor.gain * raw + sensor.bias
        if not low <= raw <= high or detail.get("out_of_range"):
            flags |= Flag.OUT_OF_RANGE
        if sample.confidence is not None and sample.confidence < sensor.min_confidence:
            flags |= Flag.LOW_CONFIDENCE
        return value, flags

    def _echo(
        self, sensor: SensorSettings, sample: Sample, detail: Mapping[str, Any], distance_m: float
    ) -> tuple[Vector, int]:
        """From the transducer to where the echo came from."""
        if detail.get("below_surface"):
            distance_m -= sensor.draft_m or 0.0
        speed, flags = sensor.sound_speed_mps, 0
        if speed == "measured":
            temperature = detail.get("temperature_c", sensor.water_temperature_c)
            salinity = detail.get("salinity_psu", sensor.water_salinity_psu)
            speed = None if temperature is None else water.sound_speed_mps(round(temperature, 1), round(salinity, 1))
        if speed is not None:
            distance_m *= speed / sensor.device_sound_speed_mps
        north, east, down = to_earth((0.0, 0.0, 1.0), sample)
        tilt = acos(max(-1.0, min(1.0, down)))
        if degrees(tilt) > sensor.max_tilt_deg:
            flags |= Flag.TILTED
        # The first echo comes from the part of the beam that is nearest to straight down.
        slant = max(0.0, tilt - radians(sensor.beam_deg) / 2)
        aside = distance_m * sin(slant) / (hypot(north, east) or 1.0)
        return (north * aside, east * aside, distance_m * cos(slant)), flags

    def _depth(
        self, sensor: SensorSettings, sample: Sample, detail: Mapping[str, Any], vertical_m: float, down_m: float
    ) -> tuple[float, int]:
        """Below the datum where the level is known; below the surface otherwise."""
        level, datum_m = self._level, self._level.datum_m or 0.0
        depth_m = vertical_m + (detail.get("draft_m", 0.0) if sensor.draft_m is None else sensor.draft_m)
        if level.source == "none":
            return depth_m, 0
        if level.source == "rtk":
            trusted = sample.fix_type == _RTK_FIXED or (level.accept_float and sample.fix_type == _RTK_FLOAT)
            # DBS has the draft in it, which cannot be taken out again unless it is known.
            trusted &= not (detail.get("below_surface") and sensor.draft_m is None)
            if trusted and sample.antenna_alt_m is not None:  # the antenna's height already holds the draft
                return datum_m - (sample.antenna_alt_m - down_m - vertical_m), 0
        elif level.source == "staff":
            if sample.utc_s is not None or len(level.readings) == 1:
                return depth_m - (float(np.interp(sample.utc_s or 0.0, *self._staff)) - datum_m), 0
        elif self._gauge and sample.utc_s is not None and (level_m := self._gauge.level_m(sample.utc_s)) is not None:
            return depth_m - (level_m - datum_m), 0
        return depth_m, Flag.NO_WATER_LEVEL

    def _conductivity(
        self, sensor: SensorSettings, quantity: str, detail: Mapping[str, Any], given: float
    ) -> tuple[float, int]:
        """Conductivity referred to 25 °C, or the salinity that goes with it."""
        compensated = detail.get("compensated") or getattr(sensor, "compensated", False)
        temperature = detail.get("temperature_c", sensor.water_temperature_c)
        doubt = 0
        if temperature is None:
            temperature = 25.0
            if not compensated and (quantity == "salinity" or self._has_thermometer):
                doubt = Flag.LOW_CONFIDENCE
        factor = 1 + sensor.compensation_per_c * (temperature - 25)
        if quantity == "conductivity":
            return given if compensated else given / factor, doubt
        return water.salinity_psu(given * factor if compensated else given, temperature), doubt
