"""Gives each reading the vehicle's state at the moment that it was measured."""

from collections import deque
from collections.abc import Sequence

from agent.flags import Flag
from agent.profile.sensors import SensorSettings
from agent.survey.ingest.corrections import Corrector
from agent.survey.record.store import Sample
from hardware.sensors import Reading
from hardware.telemetry import Telemetry

_PATIENCE_S = 0.5  # with the store's own delay, under the one second that a power cut may cost


class Tagger:
    """A reading waits here for the next position, so that its own is interpolated."""

    def __init__(self, sensors: Sequence[SensorSettings], corrector: Corrector, telemetry: Telemetry) -> None:
        self._latency_s = {sensor.name: sensor.latency_s for sensor in sensors}
        self._corrector, self._telemetry = corrector, telemetry
        self._waiting: deque[Sample] = deque()

    def add(self, sensor: str, reading: Reading, now: float) -> None:
        self._waiting.append(self._corrector.sample(sensor, reading, now))

    def due(self, now: float) -> list[Sample]:
        fixes, tagged = self._telemetry.history.fixes, []
        known_s = max(fixes[-1].time_s if fixes else 0.0, now - _PATIENCE_S)
        while self._waiting and self._waiting[0].time_s <= known_s:
            tagged.append(self._corrector.correct(self._placed(self._waiting.popleft())))
        return tagged

    def _placed(self, sample: Sample) -> Sample:
        history, measured_s = self._telemetry.history, sample.time_s - self._latency_s[sample.sensor]
        sample = sample._replace(utc_s=self._telemetry.clock.utc(measured_s))
        # With no fix about its arrival, not even the reading's time is sure: the clock comes with the fixes.
        fix = history.fix_at(sample.time_s) and history.fix_at(measured_s)
        if fix is None:
            return sample._replace(flags=sample.flags | int(Flag.NO_FIX), fix_type=self._telemetry.fix_type)
        _, roll, pitch, yaw = history.attitude_at(measured_s) or (None,) * 4
        return sample._replace(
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
