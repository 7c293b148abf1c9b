"""Gives each reading the vehicle's state at the moment that it was measured."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

from agent.flags import Flag
from agent.profile.sensors import SensorSettings
from agent.survey.ingest.backlog import Backlog
from agent.survey.ingest.corrections import Corrector, moved, to_earth
from agent.survey.record.store import Sample, at_height
from hardware.history import Fix
from hardware.sensors import Reading
from hardware.telemetry import Telemetry

_PATIENCE_S = 0.5  # with the store's own delay, under the one second that a power cut may cost

_Series = tuple[str, str | None]
"""A sensor and a quantity. A device's counter serves all of its quantities."""


class Tagger:
    """A reading waits here for the next position, so that its own is interpolated."""

    def __init__(
        self, sensors: Sequence[SensorSettings], corrector: Corrector, telemetry: Telemetry, *, heights: bool = False
    ) -> None:
        """With `heights`, each sample also keeps its sensor's height above home."""
        self._down_m = {sensor.name: sensor.down_m for sensor in sensors if heights}
        self._latency_s = {sensor.name: sensor.latency_s for sensor in sensors}
        self._from_origin = {sensor.name for sensor in sensors if sensor.measured_from == "origin"}
        self._corrector, self._telemetry = corrector, telemetry
        self._waiting: deque[Sample] = deque()
        self._backlogs: defaultdict[_Series, Backlog] = defaultdict(Backlog)
        self._read: dict[_Series, list[tuple[int | None, Sample]]] = {}
        self._stepped_s: float | None = None

    def add(self, sensor: str, reading: Reading, now: float) -> None:
        """For a reading whose time is known."""
        self._waiting.append(self._corrector.sample(sensor, reading, now))

    def add_read(self, sensor: str, reading: Reading, now: float) -> None:
        """For one that has just been read from a port, where it may have waited since `due` was last called."""
        series = sensor, reading.quantity if reading.sequence is None else None
        self._read.setdefault(series, []).append((reading.sequence, self._corrector.sample(sensor, reading, now)))

    def due(self, now: float) -> list[Sample]:
        """Call it at every step, and with infinity at the end."""
        self._time_what_was_read(now)
        fixes, tagged = self._telemetry.history.fixes, []
        known_s = fixes[-1].time_s if fixes else 0.0
        if now == math.inf or not self._telemetry.clock.is_catching_up:  # or their positions may be queued too
            known_s = max(known_s, now - _PATIENCE_S)
        while self._waiting and self._waiting[0].time_s <= known_s:
            tagged.append(self._corrector.correct(self._placed(self._waiting.popleft())))
        return tagged

    def _time_what_was_read(self, now: float) -> None:
        gap_s = 0.0 if self._stepped_s is None else now - self._stepped_s
        read, self._read, self._stepped_s = self._read, {}, now
        for series in read | {series: None for series, backlog in self._backlogs.items() if backlog.is_holding}:
            backlog = self._backlogs[series]
            self._waiting += backlog.take(read.get(series, ()), now, gap_s)
            if now == math.inf:
                self._waiting += backlog.give_up(now)

    def _placed(self, sample: Sample) -> Sample:
        history, measured_s = self._telemetry.history, sample.time_s - self._latency_s[sample.sensor]
        sample = sample._replace(utc_s=self._telemetry.clock.utc(measured_s))
        # With no fix about its arrival, not even the reading's time is sure: the clock comes with the fixes.
        fix = history.fix_at(sample.time_s) and history.fix_at(measured_s)
        if fix is None:
            return sample._replace(flags=sample.flags | int(Flag.NO_FIX), fix_type=self._telemetry.fix_type)
        _, roll, pitch, yaw = history.attitude_at(measured_s) or (None,) * 4
        sample = sample._replace(
            flags=sample.flags | int(Flag.POSITION_JUMP) if fix.in_doubt else sample.flags,
            antenna_lat=fix.lat,
            antenna_lon=fix.lon,
            antenna_alt_m=fix.alt_m,
            north_mps=fix.north_mps,
            east_mps=fix.east_mps,
            fix_type=fix.fix_type,
            roll_rad=roll,
            pitch_rad=pitch,
            yaw_rad=yaw,
        )
        if self._down_m:
            sample = at_height(sample, fix.height_m - self._down_m[sample.sensor])
        return self._at_antenna(sample, fix)

    def _at_antenna(self, sample: Sample, fix: Fix) -> Sample:
        """The autopilot reports its own origin, and a height that may rest on its barometer."""
        antenna = self._telemetry.antenna
        north_m, east_m, down_m = to_earth(antenna.offset_m, sample)
        rise_m = antenna.rtk_rise_m(sample.time_s)
        if sample.sensor in self._from_origin:
            return sample._replace(antenna_alt_m=fix.alt_m + (0.0 if rise_m is None else rise_m + down_m))
        lat, lon = moved(fix.lat, fix.lon, north_m, east_m)
        height_m = fix.alt_m + (-down_m if rise_m is None else rise_m)
        return sample._replace(antenna_lat=lat, antenna_lon=lon, antenna_alt_m=height_m)
