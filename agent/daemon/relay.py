"""Passes the autopilot's own critical messages on to the page and the log."""

import math

from agent.daemon.logbook import Logbook
from hardware.craft import Craft
from hardware.mav import mav

_OF_OUR_UPLOADS = ("Auto mission changed", "WPM:", "IGN ", "Mission upload", "Mission sync", "Mission transfer")
_GOOD_NEWS = ("Steering trim saved", "Cruise Learn", "EKF failsafe cleared")
_SHOWN_S, _REPEAT_S = 35.0, 300.0  # ArduPilot repeats a failed pre-arm check every 30 s


class Relay:
    def __init__(self, craft: Craft, logbook: Logbook) -> None:
        self._craft, self._logbook = craft, logbook
        self._count, self._latest_s = 0, -math.inf
        self._noted_s: dict[str, float] = {}

    def step(self) -> None:
        texts, now = self._craft.telemetry.texts, self._craft.now
        for text in texts.since(self._count) if texts.count != self._count else ():
            if text.severity <= mav.MAV_SEVERITY_ERROR and not text.words.startswith(_OF_OUR_UPLOADS + _GOOD_NEWS):
                self._latest_s, self._logbook.autopilot_says = now, f"The autopilot says: {text.words}"
                self._noted_s = {words: at_s for words, at_s in self._noted_s.items() if now - at_s < _REPEAT_S}
                if text.words not in self._noted_s:
                    self._noted_s[text.words] = now
                    self._logbook.note("autopilot", self._logbook.autopilot_says, "warning", announce=False)
        self._count = texts.count
        if abs(now - self._latest_s) > _SHOWN_S:
            self._logbook.autopilot_says = ""
