"""Follows the vehicle: its place in metres, its stored track, and what it has spent."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from agent.arrays import Array
from agent.geo import Frame
from agent.profile import Profile
from agent.runtime.recorder import Recorder
from agent.survey.budget import Budget, Spent
from agent.survey.record.store import TrackPoint
from hardware.craft import Craft

_STEP_M = 1.5
_WANDER_M = 5.0  # a GPS at rest drifts about this far
_MOVING_MPS = 0.15
_GAP_S = 5.0


class Odometer:
    def __init__(
        self, profile: Profile, craft: Craft, recorder: Recorder, kept: Callable[..., Any], flies: bool, stop_m: float
    ) -> None:
        self._craft, self._recorder, self._speed_mps = craft, recorder, profile.vehicle.speed_mps
        saved = kept("progress", {})
        settings = profile.budget.model_copy(update=kept("budget_set", {}))
        spent = Spent(**saved.get("spent", {}))
        self.budget = Budget(settings, self._speed_mps, flies=flies, stop_cost_m=stop_m, spent=spent)
        self._time_s: float = saved.get("time_s", craft.now)
        self._mark: list[float] | None = saved.get("mark")
        self._aboard_m: float = saved.get("aboard_m", 0.0)

    def position(self, frame: Frame | None) -> Array | None:
        fix = self._craft.telemetry.fix(self._craft.now)
        return frame.to_xy(fix.lat, fix.lon) if fix and frame else None

    def update(self, position: Array, *, counting: bool, typical: bool, stops_m: float, aboard_m: float) -> None:
        """`aboard_m` is the length of the mission that it would drive on by itself, were it lost from sight."""
        craft, telemetry = self._craft, self._craft.telemetry
        fix, unseen_s = telemetry.history.fixes[-1], max(craft.now - self._time_s, 0.0)
        step_m = math.dist(self._mark, position) if self._mark else math.inf
        driven_m = 0.0
        if unseen_s > _GAP_S or step_m >= (_STEP_M if fix.speed_mps > _MOVING_MPS else _WANDER_M):
            driven_m, self._mark = (step_m if self._mark else 0.0), position.tolist()
            if unseen_s > _GAP_S:
                driven_m = max(driven_m, min(unseen_s * self._speed_mps, self._aboard_m))
            if counting:
                self._recorder.add(TrackPoint(fix.time_s, fix.lat, fix.lon))
        if counting:
            self.budget.record(unseen_s, driven_m, stops_m, telemetry.battery, typical=typical and unseen_s <= _GAP_S)
        else:
            self.budget.watch(telemetry.battery)
        self._time_s, self._aboard_m = craft.now, aboard_m
        boot_s = craft.clock.boot_s
        progress = {"time_s": craft.now, "mark": self._mark, "aboard_m": aboard_m, "spent": asdict(self.budget.spent)}
        self._recorder.note(progress=progress, clock=[craft.clock.survey_time(boot_s or 0.0), boot_s])

    def set_distance_left(self, metres: float) -> None:
        spent = self.budget.spent
        change = {"distance_m": spent.driven_m + spent.stops_m + metres}
        self.budget.settings = self.budget.settings.model_copy(update=change)
        self._recorder.note(budget_set=change)
