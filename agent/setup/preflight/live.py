"""The check inside a running daemon: it shares that daemon's link and sensors, and takes nothing from them."""

import copy
from typing import Any, NamedTuple

from agent.daemon.loop import Daemon
from agent.profile import Profile
from agent.setup.preflight.checklist import judge_vehicle
from agent.setup.preflight.fencing import Fence, read_fence
from agent.setup.preflight.finding import Finding
from agent.setup.preflight.listening import ENOUGH_READINGS, LEAST_S, Hearing, SensorLog
from agent.setup.preflight.parameters import Advice, names_for, review
from agent.survey.record.store import Sample, Store
from hardware.exchange import Exchange
from hardware.mav import Message
from hardware.parameters import Parameter, read_parameters

_LONGEST_S = 20.0
_OF_THE_LAST_OUTING = "control", "progress"


class Outcome(NamedTuple):
    findings: dict[str, Finding]
    advice: list[Advice]


class LiveCheck(Hearing):
    """`step` runs in the daemon's loop until it says True. `judge` is then safe in any thread."""

    def __init__(self, profile: Profile, daemon: Daemon) -> None:
        super().__init__(daemon.craft, [SensorLog(instrument) for instrument in daemon.instruments])
        self._profile, self._alarms, self._began_s = profile, daemon.logbook.alarms, daemon.craft.now
        self._fence: Exchange[Fence] | None = None
        self._parameters: Exchange[dict[str, Parameter]] | None = None

    def step(self, heard: list[Message], samples: list[Sample]) -> bool:
        craft = self.craft
        for message in heard:
            self.note(message)
        self._converse(heard)
        for log in self.sensors:
            name = log.instrument.settings.name
            log.samples += [sample for sample in samples if sample.sensor == name]
            log.trouble = self._alarms.get(f"sensor {name}", "").removeprefix("Sensor ") or None
        has_readings = all(log.trouble or len(log.main) >= ENOUGH_READINGS for log in self.sensors)
        has_answers = self.fence and self._parameters and self._parameters.done and craft.telemetry.fix(craft.now)
        if abs(craft.now - self._began_s) < (LEAST_S if has_readings and has_answers else _LONGEST_S):
            return False
        self.craft = copy.copy(craft)
        self.craft.telemetry = copy.deepcopy(craft.telemetry)
        return True

    def _converse(self, heard: list[Message]) -> None:
        craft = self.craft
        if not (craft.autopilot and craft.connected):
            return
        exchanges: list[Exchange[Any] | None] = [self._fence, self._parameters]
        for exchange in filter(None, exchanges):
            for message in heard:
                exchange.hear(message, craft.now)
            exchange.tick(craft.now)
        if self._parameters is None:
            steps = read_parameters(craft.autopilot, craft.peer, names_for(craft.autopilot, self._profile))
            self._parameters = Exchange(steps, craft.link.send, craft.now)
        self.parameters = self._parameters.result
        self.fence = self.fence or (self._fence.result if self._fence else None)
        if craft.exchange and not craft.exchange.done:  # PX4 serves one transfer at a time, and the mission goes first
            self._fence = None
        elif self.fence is None and (self._fence is None or self._fence.error):
            self._fence = Exchange(read_fence(craft.autopilot, craft.peer), craft.link.send, craft.now)

    def judge(self) -> Outcome:
        with Store(self._profile.survey.folder) as store:
            is_finished = store.meta("finished")

            def kept(key: str, default: Any = None) -> Any:
                # Going out again after the finish brings a new budget.
                return default if is_finished and key in _OF_THE_LAST_OUTING else store.meta(key, default)

            findings, navigable = judge_vehicle(self._profile, self, kept)
        findings["parameters"], advice = review(self._profile, self.craft, self.parameters, navigable, findings["rtl"])
        return Outcome(findings, advice)
