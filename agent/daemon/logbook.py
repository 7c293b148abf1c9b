"""What happened and what is wrong: to the log, the store and the ground station."""

import math
from collections import deque
from collections.abc import Mapping
from contextlib import suppress

import structlog

from agent.runtime.recorder import Recorder
from agent.survey.record.store import Event
from hardware.craft import Craft
from hardware.mav import mav

_SEVERITY = {"info": mav.MAV_SEVERITY_INFO, "warning": mav.MAV_SEVERITY_WARNING}
_TEXT_BYTES = 50
_TEXT_EVERY_S = 1.0
_VALUES_EVERY_S = 2.0
_FIRST_REMINDER_S, _REMIND_S = 5.0, 30.0  # the first comes soon, since a radio loses texts


class Logbook:
    def __init__(self, recorder: Recorder, craft: Craft) -> None:
        self.alarms: dict[str, str] = {}
        self.autopilot_says = ""
        """For the page. It is no alarm of ours, and the ground station has heard it already."""
        self._recorder, self._craft = recorder, craft
        self._log = structlog.get_logger()
        self._texts: deque[tuple[str, str]] = deque(maxlen=10)
        self._text_s = self._values_s = self._remind_s = -math.inf
        self._text_id = 0

    def note(self, name: str, message: str, level: str = "info", *, announce: bool = True) -> None:
        with suppress(OSError):  # the log may be on the disk that is full
            getattr(self._log, level)(name, message=message, time_s=round(self._craft.now, 1))
        self._recorder.add(Event(self._craft.now, level, name, message))
        if announce:
            self.announce(message, level)

    def show(self, name: str, message: str) -> None:
        """To the log alone: for what must not go into a survey that is handed on, such as a token."""
        self._log.info(name, message=message)

    def announce(self, message: str, level: str = "info") -> None:
        if (level, message) not in self._texts:
            (self._texts.append if level == "info" else self._texts.appendleft)((level, message))

    def alarm(self, name: str, message: str | None) -> None:
        """Raises the alarm of this name, or with None ends it."""
        if message and message != self.alarms.get(name):
            self.alarms[name], self._remind_s = message, self._craft.now + _FIRST_REMINDER_S
            self.note(name, message, "warning")
        elif not message and name in self.alarms:
            self.note(f"{name}_over", f"Over: {self.alarms.pop(name)}")

    def crash(self, error: Exception) -> None:
        """A fault of our own. The alarm stays up, and each new kind leaves its traceback in the log."""
        message = f"Internal fault ({type(error).__name__}): watch the vehicle, and report the log"
        if message != self.alarms.get("internal"):
            with suppress(OSError):
                self._log.error("traceback", exc_info=error)
        self.alarm("internal", message)

    def tell_ground(self, values: Mapping[str, float | None]) -> None:
        """Sends what is due, at a pace that leaves a telemetry radio to its other work."""
        now, link = self._craft.now, self._craft.link
        if self.alarms and now >= self._remind_s:
            self._remind_s = now + _REMIND_S
            for message in self.alarms.values():
                self.announce(message, "warning")
        if self._texts and abs(now - self._text_s) >= _TEXT_EVERY_S:
            self._text_s = now
            self._send_text(*self._texts.popleft())
        if abs(now - self._values_s) >= _VALUES_EVERY_S:
            self._values_s, boot_ms = now, round(1000 * (self._craft.clock.boot_s or 0)) % 2**32
            for name, value in values.items():
                if value is not None and abs(value) < 1e30:
                    link.send(mav.MAVLink_named_value_float_message(boot_ms, name.encode(), value))

    def _send_text(self, level: str, message: str) -> None:
        text = f"Leadline: {message}".encode("ascii", "replace")[: 3 * _TEXT_BYTES - 1]
        whole = len(text) <= _TEXT_BYTES
        self._text_id = self._text_id % 65535 + 1
        # A chunk that is not full ends the text, so a multiple of the size needs an empty one.
        for index, start in enumerate(range(0, 1 if whole else len(text) + 1, _TEXT_BYTES)):
            chunk, group = text[start : start + _TEXT_BYTES], 0 if whole else self._text_id
            self._craft.link.send(mav.MAVLink_statustext_message(_SEVERITY[level], chunk, group, index))
