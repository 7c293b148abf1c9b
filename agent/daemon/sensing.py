"""Every sensor's readings, tagged and stored, whoever is in command."""

import math

from agent.daemon.logbook import Logbook
from agent.flags import Flag
from agent.profile import Profile
from agent.runtime.recorder import Recorder
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.instrument import Instrument
from agent.survey.ingest.settling import Settling
from agent.survey.ingest.tagger import Tagger
from agent.survey.record.store import Sample
from hardware.craft import Craft
from hardware.mav import Message
from hardware.sensors import Reading

_MOVING_MPS = 0.3
_CHECK_S = 0.25
_LONGEST_STEP_S = 1.0
_STAMP_SLACK_S = 1.0
_SETTLED_S = 15.0  # by when every sensor has been heard
_NOTICES = {
    int(Flag.POSITION_JUMP): ("position_jump", "The position jumps; readings meanwhile are kept but not mapped"),
    int(Flag.TIME_UNSURE): ("time_unsure", "Readings were held up, as by a slow disk; some are kept but not mapped"),
}


class Sensing:
    def __init__(
        self, profile: Profile, instruments: list[Instrument], craft: Craft, logbook: Logbook, recorder: Recorder
    ) -> None:
        self.instruments = instruments
        self.latest: float | None = None
        """The last good value of the quantity that the planner steers by."""
        self.blind = False
        """That quantity's sensor is in trouble."""
        self.settled = False
        self._craft, self._logbook, self._recorder = craft, logbook, recorder
        self._main = profile.main_sensor.name, profile.quantity
        corrector, in_volume = Corrector(profile.sensors, profile.water_level), bool(profile.vehicle.altitude_range_m)
        self._tagger = Tagger(profile.sensors, corrector, craft.telemetry, heights=in_volume)
        self._settling = profile.dwell and Settling(profile.dwell.tolerance, profile.dwell.window_s)
        self._checked_s, self._stepped_s = -math.inf, craft.now
        self._steady_s = 0.0
        """Survey time can leap when the autopilot is heard again, and a leap is not a sensor's silence."""
        self._heard_s = craft.clock.heard_s
        self._untold = sum(_NOTICES)
        self._cautioned: set[str] = set()

    def step(self, heard: list[Message], *, at_stop: bool) -> list[Sample]:
        now = self._craft.now
        self._steady_s += min(max(now - self._stepped_s, 0.0), _LONGEST_STEP_S)
        self._stepped_s, steady_s = max(now, min(self._stepped_s, now + _LONGEST_STEP_S)), self._steady_s
        if self._settling and not at_stop:
            self._settling.reset()
            self.settled = False
        for instrument in self.instruments:
            instrument.tick(steady_s)
            readings = instrument.read(steady_s)
            for reading in readings:
                self._tagger.add_read(instrument.settings.name, reading, now)
            if instrument.wanted_messages:
                readings += [reading for message in heard for reading in self._hear(instrument, message)]
            for reading in readings:
                for other in self.instruments:
                    if other is not instrument:
                        other.tell(reading)
        self._heard_s = self._craft.clock.heard_s
        if abs(now - self._checked_s) >= _CHECK_S:
            self._checked_s = now
            self._check_health(now)
        return self._store(self._tagger.due(now), at_stop)

    def close(self) -> None:
        self.step([], at_stop=False)
        self._store(self._tagger.due(math.inf), at_stop=False)
        for instrument in self.instruments:
            instrument.close()

    def _hear(self, instrument: Instrument, message: Message) -> list[Reading]:
        """A sounding that comes through the autopilot has its own time."""
        now, name = self._craft.now, instrument.settings.name
        readings = instrument.hear(message, self._steady_s)
        for reading in readings:
            span_s = self._heard_s - _STAMP_SLACK_S, now + _STAMP_SLACK_S
            if (time_s := self._craft.clock.time_of(message.time_boot_ms / 1000, *span_s)) is None:
                self._tagger.add_read(name, reading, now)
            else:
                self._tagger.add(name, reading, min(time_s, now))
        return readings

    def _tell_once(self, flags: int) -> None:
        for flag, (name, words) in _NOTICES.items():
            if flags & flag & self._untold:
                self._untold &= ~flag
                self._logbook.note(name, words, "warning")

    def _store(self, samples: list[Sample], at_stop: bool) -> list[Sample]:
        for sample in samples:
            if sample.flags & self._untold and not sample.flags & Flag.NO_FIX:
                self._tell_once(sample.flags)
            if (sample.sensor, sample.quantity) == self._main and not sample.flags and sample.value is not None:
                self.latest = sample.value
                if self._settling and at_stop:
                    self.settled = self._settling.add(sample.time_s, sample.value)
            unsettled = self._settling and not self.settled
            self._recorder.add(sample._replace(flags=sample.flags | int(Flag.UNSETTLED)) if unsettled else sample)
        return samples

    def _check_health(self, now: float) -> None:
        fix = self._craft.telemetry.fix(now)
        # A dipped probe is rightly dry, and unchanging, between its stops.
        moving = fix is not None and fix.speed_mps > _MOVING_MPS and not self._settling
        for instrument in self.instruments:
            name, trouble = instrument.settings.name, instrument.trouble(self._steady_s, moving)
            self._logbook.alarm(f"sensor {name}", trouble and f"Sensor {trouble}")
            for found, mend in instrument.cautions().items() if self._steady_s > _SETTLED_S else ():
                if (words := f"Sensor {name}: {found}; {mend}") not in self._cautioned:
                    self._cautioned.add(words)
                    self._logbook.note("sensor_caution", words, "warning")
            self.blind = bool(trouble) if name == self._main[0] else self.blind
