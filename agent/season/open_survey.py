"""The daemon of the open survey, with the check, the lap and the parameters that share its link."""

from contextlib import ExitStack
from typing import Any

from agent.daemon.service import opened_daemon
from agent.profile import Profile
from agent.season.checking import Checking
from agent.season.lap import LapRecorder
from agent.season.parameter_changes import ParameterSetter
from agent.survey.record.store import Sample
from hardware.mav import Message

_TO_HEAR_THE_AUTOPILOT_S = 5.0
_LIMITS = {"minutes", "distance_m", "battery_wh", "reserve_percent"}
_NEEDS_NO_RESTART: Any = {"web": True, "results": True, "survey": {"name"}, "budget": _LIMITS}


class OpenSurvey:
    def __init__(self, profile: Profile, now_s: float) -> None:
        self.profile, self._opened_s = profile, now_s
        with ExitStack() as stack:
            self.daemon, store = stack.enter_context(opened_daemon(profile, supervised=True))
            stack.callback(self.daemon.close)
            self.lap = LapRecorder(self.daemon.recorder, store.meta)
            self._stack = stack.pop_all()
        self.checking, self.parameters = Checking(self.daemon), ParameterSetter(self.daemon.craft)
        self.daemon.on_step = self._step

    def may_close(self, now_s: float) -> bool:
        """A daemon that has only just started does not know yet whether the vehicle is out."""
        knows = self.daemon.supervisor is not None or now_s - self._opened_s > _TO_HEAR_THE_AUTOPILOT_S
        return knows and not self.is_out

    @property
    def is_out(self) -> bool:
        """On an outing, or on a lap, where a pause in the recording would cut a corner."""
        return self.daemon.is_out or bool(self.lap.points and self.daemon.craft.telemetry.armed)

    def take_up(self, profile: Profile) -> bool:
        """What can be changed under way. Says whether that was all."""
        before = self.profile
        if profile.survey.folder != before.survey.folder:
            return False
        if profile.budget.model_dump(include=_LIMITS) != before.budget.model_dump(include=_LIMITS):
            self.profile = before.model_copy(update={"budget": profile.budget})
            self.daemon.change_limits(profile.budget)
            self.checking.forget()
        self.daemon.recorder.note(results=profile.results.stored(profile.web.units))
        if profile.survey.name:
            self.daemon.recorder.note(name=profile.survey.name)
        return profile.model_dump(exclude=_NEEDS_NO_RESTART) == before.model_dump(exclude=_NEEDS_NO_RESTART)

    def close(self) -> None:
        self.parameters.abandon("Leadline is taking up new settings: try again")
        if self.lap.points:
            self.lap.keep()
        self._stack.close()

    def _step(self, heard: list[Message], samples: list[Sample]) -> None:
        craft = self.daemon.craft
        self.checking.step(heard, samples)
        self.parameters.step(heard)
        if self.daemon.waters.begun:
            self.lap.end()
        self.lap.follow(craft.telemetry.fix(craft.now), craft.now)
