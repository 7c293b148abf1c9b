"""Opens the link and the sensors as the daemon would, and notes what comes."""

import math
import time
from collections import deque
from dataclasses import dataclass, field

from agent.daemon.startup import make_craft, require_link
from agent.errors import InputError
from agent.profile import Profile
from agent.setup.preflight.fencing import Fence, read_fence
from agent.setup.preflight.parameters import names_for
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.instrument import Instrument, make_instruments
from agent.survey.record.store import Sample
from hardware.clock import Clock
from hardware.craft import Craft
from hardware.exchange import Exchange
from hardware.mav import Message
from hardware.parameters import Parameter, read_parameters

_IDLE_S = 0.02
LEAST_S = 5.0  # longer than a sensor takes to be found silent or frozen
ENOUGH_READINGS = 3
_ANSWERS = ("COMMAND_ACK", "MISSION_COUNT", "MISSION_ACK")


@dataclass
class SensorLog:
    instrument: Instrument
    refusal: InputError | None = None
    samples: deque[Sample] = field(default_factory=lambda: deque(maxlen=200))
    trouble: str | None = None

    @property
    def main(self) -> list[Sample]:
        return [sample for sample in self.samples if sample.quantity == self.instrument.settings.quantities[0]]


class Hearing:
    """What a check has heard from the autopilot and the sensors."""

    def __init__(self, craft: Craft, sensors: list[SensorLog]) -> None:
        self.craft, self.sensors = craft, sensors
        self.refusal: InputError | None = None
        """Why the autopilot's port would not open."""
        self.answered = False
        """The autopilot has shown that it hears us."""
        self.heartbeat: Message | None = None
        self.position_times_s: deque[float] = deque(maxlen=15)
        self.fence: Fence | None = None
        self.parameters: dict[str, Parameter] | None = None

    def note(self, message: Message) -> None:
        kind = message.get_type()
        self.answered |= kind in _ANSWERS and self.craft.peer.for_us(message)
        if kind == "HEARTBEAT":
            self.heartbeat = message
        elif kind == "GLOBAL_POSITION_INT":
            self.position_times_s.append(message.time_boot_ms / 1000)


class Listener(Hearing):
    """It asks for telemetry, the fence and a few parameters, and sends nothing else."""

    def __init__(self, profile: Profile, corrector: Corrector) -> None:
        sensors = [SensorLog(instrument) for instrument in make_instruments(profile.sensors)]
        super().__init__(make_craft(profile, [log.instrument for log in sensors], Clock(time.monotonic())), sensors)
        self._corrector = corrector
        self._fence: Exchange[Fence] | None = None
        self._profile, self._since_s = profile, math.inf
        self._parameters: Exchange[dict[str, Parameter]] | None = None

    def listen(self, wait_s: float) -> None:
        """Until all has been heard, or for `wait_s`."""
        deadline_s = time.monotonic() + wait_s
        self._open()
        try:
            while time.monotonic() < deadline_s and not self._has_heard_all():
                self._step(time.monotonic())
                time.sleep(_IDLE_S)
        finally:
            self.craft.link.close()
            for log in self.sensors:
                log.instrument.close()

    def _open(self) -> None:
        try:
            require_link(self.craft.link, time.monotonic())
        except InputError as error:
            self.refusal, self._since_s = error, 0.0
        for log in self.sensors:
            try:
                log.instrument.require_port()
            except InputError as error:
                log.refusal = error

    def _has_heard_all(self) -> bool:
        craft = self.craft
        awaited = [
            log for log in self.sensors if not (log.refusal or (self.refusal and log.instrument.wanted_messages))
        ]
        if self.refusal and not awaited:
            return True
        if craft.now - self._since_s < LEAST_S or any(len(log.main) < ENOUGH_READINGS for log in awaited):
            return False
        return bool(self.refusal or (self.fence and self.parameters is not None and craft.telemetry.fix(craft.now)))

    def _step(self, wall_s: float) -> None:
        craft = self.craft
        heard = craft.receive(wall_s)
        craft.converse(heard)
        for message in heard:
            self.note(message)
        self.fence = self._fence.result if self._fence else None
        if craft.autopilot and craft.connected and (self._fence is None or self._fence.error):
            self._since_s = min(self._since_s, craft.now)
            self._fence = craft.begin(read_fence(craft.autopilot, craft.peer))
        if self._parameters:
            for message in heard:
                self._parameters.hear(message, craft.now)
            self._parameters.tick(craft.now)
            self.parameters = self._parameters.result
        elif craft.autopilot and self.answered:
            steps = read_parameters(craft.autopilot, craft.peer, names_for(craft.autopilot, self._profile))
            self._parameters = Exchange(steps, craft.link.send, craft.now)
        craft.link.flush()
        for log in self.sensors:
            if not log.refusal and (craft.connected or not log.instrument.wanted_messages):
                self._read(log, heard, craft.now)

    def _read(self, log: SensorLog, heard: list[Message], now: float) -> None:
        instrument, corrector = log.instrument, self._corrector
        instrument.tick(now)
        readings = instrument.read(now) + [reading for message in heard for reading in instrument.hear(message, now)]
        log.samples += [corrector.correct(corrector.sample(instrument.settings.name, each, now)) for each in readings]
        for other in self.sensors:
            for reading in readings if other is not log else ():
                other.instrument.tell(reading)
        log.trouble = instrument.trouble(now, moving=False)
