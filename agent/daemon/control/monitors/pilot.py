"""Reads the acts of the pilot, and of the autopilot's failsafes, from the mode and the arming."""

import math
from enum import Enum, auto

from hardware.autopilots import Autopilot
from hardware.telemetry import Telemetry

_TOGETHER_S = 3.0  # a failsafe's text and its change of mode come in either order


class Act(Enum):
    STARTED_MISSION = auto()
    LEFT_MISSION = auto()
    FAILSAFE = auto()
    """It has changed the mode of an armed vehicle."""
    DISARMED = auto()
    CHANGED_MODE = auto()
    """To one that no launch of ours passes through, before it was armed."""
    CHANGED_MODE_ARMED = auto()


class PilotMonitor:
    def __init__(self, autopilot: Autopilot, telemetry: Telemetry) -> None:
        self._autopilot, self._telemetry = autopilot, telemetry
        self._mode, self._armed = telemetry.mode, telemetry.armed
        self._left_s = -math.inf

    def acts(self, now: float) -> list[Act]:
        telemetry, mission_mode = self._telemetry, self._autopilot.mission_mode
        ran, runs = self._armed and self._mode == mission_mode, telemetry.armed and telemetry.mode == mission_mode
        acts = []
        if runs != ran:
            acts.append(Act.STARTED_MISSION if runs else Act.LEFT_MISSION)
            self._left_s = -math.inf if runs else now
        elif self._armed and not telemetry.armed:
            acts.append(Act.DISARMED)
        elif telemetry.mode != self._mode and not self._autopilot.is_launch_mode(telemetry.mode):
            acts.append(Act.CHANGED_MODE_ARMED if self._armed else Act.CHANGED_MODE)
            self._left_s = now if self._armed else self._left_s
        if abs(telemetry.failsafes.fired_s - self._left_s) < _TOGETHER_S:
            acts, self._left_s = [*acts, Act.FAILSAFE], -math.inf
        self._mode, self._armed = telemetry.mode, telemetry.armed
        return acts

    def forget(self) -> None:
        """After the autopilot's restart, which is nobody's act."""
        self._mode, self._armed, self._left_s = self._telemetry.mode, False, -math.inf
