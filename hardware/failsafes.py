"""The autopilot's own failsafes. No one message tells of them all, so this reads four."""

import math
import re
from enum import StrEnum

from hardware.mav import Message, mav

_SAME_FAILSAFE_S = 3.0


class Cause(StrEnum):
    BATTERY = "the battery is low"
    RADIO = "the radio control is lost"
    GROUND_STATION = "the ground station is lost"
    POSITION = "its position is unsure"
    CRASH = "it has hit something or is stuck"
    FENCE = "the fence is breached"
    UNKNOWN = "see the ground station for the cause"


_TEXTS = {
    r"battery \d+ is (low|critical)|battery failsafe|(low|critical|emergency) battery": Cause.BATTERY,
    r"radio failsafe|manual control lost": Cause.RADIO,
    r"gcs failsafe|connection to ground station lost": Cause.GROUND_STATION,
    r"ekf failsafe": Cause.POSITION,
    r"crash:": Cause.CRASH,
    r".*fence breach": Cause.FENCE,
}
_LOW = mav.MAV_BATTERY_CHARGE_STATE_LOW, mav.MAV_BATTERY_CHARGE_STATE_CRITICAL, mav.MAV_BATTERY_CHARGE_STATE_EMERGENCY


class Failsafes:
    def __init__(self) -> None:
        self.latest: Cause | None = None
        self.fired_s = -math.inf
        self._in_force: set[Cause] = set()

    @property
    def battery_is_low(self) -> bool:
        return Cause.BATTERY in self._in_force

    @property
    def standing(self) -> Cause | None:
        """The latest, while the autopilot still reports any."""
        return self.latest if self._in_force else None

    def hear(self, message: Message, now: float) -> None:
        match message.get_type():
            case "HEARTBEAT":
                critical = message.system_status in (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY)
                armed = message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED
                self._report(Cause.UNKNOWN, bool(critical and armed), now)
            case "BATTERY_STATUS" if message.charge_state:
                self._report(Cause.BATTERY, message.charge_state in _LOW, now)
            case "FENCE_STATUS":
                self._report(Cause.FENCE, bool(message.breach_status), now)
            case "STATUSTEXT":
                self.hear_words(message.text, now)

    def hear_words(self, words: str, now: float) -> None:
        for pattern, cause in _TEXTS.items() if "cleared" not in words.lower() else ():
            if re.match(pattern, words.lower()):
                self.latest, self.fired_s = cause, now
                self._in_force |= {cause} & {Cause.BATTERY}

    def forget(self) -> None:
        """After the autopilot's restart."""
        self.latest, self.fired_s, self._in_force = None, -math.inf, set()

    def _report(self, cause: Cause, in_force: bool, now: float) -> None:
        if in_force and cause not in self._in_force:
            is_named = cause is Cause.UNKNOWN and now - self.fired_s < _SAME_FAILSAFE_S
            self.latest, self.fired_s = self.latest if is_named else cause, now
        (self._in_force.add if in_force else self._in_force.discard)(cause)
