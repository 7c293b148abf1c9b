"""One vehicle behind one link: finds its autopilot, keeps its streams flowing, and holds one conversation at a time."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from hardware.autopilots import Autopilot, autopilot_of
from hardware.clock import Clock
from hardware.exchange import Exchange, Peer, Steps
from hardware.link import Link
from hardware.mav import COMPANION, Message, mav
from hardware.mission import encode_command
from hardware.telemetry import STREAMS_HZ, Telemetry

T = TypeVar("T")

_LINK_LOST_S = 4.0
_STREAM_CHECK_S = 5.0
_LEAST_TIMEOUT_S = 0.7
_OFFSET_TRIES = 6


class Craft:
    def __init__(
        self,
        link: Link,
        clock: Clock,
        *,
        system: int | None = None,
        streams_hz: Mapping[int, float] | None = None,
        component: int = COMPANION,
    ) -> None:
        """With several vehicles on the link, `system` says which is ours. `streams_hz` adds to the usual ones."""
        self.link, self.clock = link, clock
        self.telemetry = Telemetry(clock)
        self.peer = Peer()
        self.autopilot: Autopilot | None = None
        self.unsupported = ""
        """What the vehicle is, if it is none that Leadline can steer."""
        self.now = 0.0
        self.exchange: Exchange[Any] | None = None
        self.systems: set[int] = set()
        """Of every autopilot that has been heard."""
        self._system, self._component, self._offset_tries = system, component, 0
        link.speak_as(1, component)
        self._streams_hz = STREAMS_HZ | dict(streams_hz or {})
        self._heard_s = self._beat_s = self._checked_s = -math.inf

    @property
    def connected(self) -> bool:
        return self.autopilot is not None and self.now - self._heard_s < _LINK_LOST_S

    @property
    def is_in_doubt(self) -> bool:
        """Several vehicles are on the link, and nothing says which is ours."""
        return self._system is None and len(self.systems) > 1

    def keep_to_its_vehicle(self) -> None:
        """From now on, another on the link raises no doubt."""
        self._system = self.peer.system

    @property
    def on_mission(self) -> bool:
        """Armed and in the mode that runs a mission."""
        return bool(self.autopilot and self.telemetry.armed and self.telemetry.mode == self.autopilot.mission_mode)

    def begin(self, steps: Steps[T]) -> Exchange[T]:
        """Any conversation still open is dropped."""
        self.abandon()
        self.exchange = Exchange(steps, self.link.send, self.now)
        return self.exchange

    def abandon(self) -> None:
        if self.exchange and not self.exchange.done:
            self.exchange.abandon()

    def receive(self, wall_s: float) -> list[Message]:
        """Reads the link, and returns what the autopilot said. `converse` must follow."""
        heard, has_stalled = [], self.clock.tick(wall_s)
        for message in self.link.receive(wall_s):
            if message.get_type() == "HEARTBEAT":
                if message.autopilot != mav.MAV_AUTOPILOT_INVALID and autopilot_of(message):
                    self.systems.add(message.get_srcSystem())
                if self.autopilot is None:
                    self._meet(message)
            if self.autopilot and (message.get_srcSystem(), message.get_srcComponent()) == self.peer.ids:
                self.telemetry.hear(message, wall_s)
                self.autopilot.hear(message)
                heard.append(message)
        self.now = self.clock.now(wall_s)
        for message in heard:
            if message.get_type() == "TIMESYNC":
                self._timesync(message, is_late=has_stalled or self.clock.is_catching_up)
            else:
                self._heard_s = self.now
        self._keep_alive()
        return heard

    def converse(self, heard: list[Message]) -> None:
        """Apart from `receive`, so that a caller who sees the pilot take over can abandon the conversation first."""
        if self.exchange and not self.exchange.done:
            for message in heard:
                self.exchange.hear(message, self.now)
            self.exchange.tick(self.now)

    def _meet(self, heartbeat: Message) -> None:
        if heartbeat.autopilot == mav.MAV_AUTOPILOT_INVALID or self._system not in (None, heartbeat.get_srcSystem()):
            return
        self.autopilot = autopilot_of(heartbeat)
        if self.autopilot is None:
            kinds = ("MAV_AUTOPILOT", heartbeat.autopilot), ("MAV_TYPE", heartbeat.type)
            self.unsupported = ", ".join(getattr(mav.enums[kind].get(code), "name", str(code)) for kind, code in kinds)
            return
        self.peer.system, self.peer.component = heartbeat.get_srcSystem(), heartbeat.get_srcComponent()
        self.peer.own_ids = self.peer.system, self._component
        self.link.speak_as(self.peer.system)
        self.link.answer(self.peer.ids)

    def _timesync(self, message: Message, *, is_late: bool) -> None:
        round_trip_s = self.now - self.clock.round_trip_s / 2 - message.ts1 / 1e9
        if message.tc1 == 0:
            if self.autopilot and not self.autopilot.sets_its_clock_by_answers:
                self.link.send(mav.MAVLink_timesync_message(max(round(self.now * 1e9), 1), message.ts1))
        elif 0 <= round_trip_s < _LINK_LOST_S and not is_late:
            self.clock.hear_round_trip(round_trip_s)
            self.peer.timeout_s = max(_LEAST_TIMEOUT_S, 0.3 + 1.3 * self.clock.round_trip_s)

    def _keep_alive(self) -> None:
        if abs(self.now - self._beat_s) >= 1:
            self._beat_s = self.now
            kind = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID
            self.link.send(mav.MAVLink_heartbeat_message(*kind, 0, 0, mav.MAV_STATE_ACTIVE, 3))
            if self.connected:
                self.link.send(mav.MAVLink_timesync_message(0, round((self.now - self.clock.round_trip_s / 2) * 1e9)))
        if self.connected and self.now - self._checked_s >= _STREAM_CHECK_S:
            self._ask_for_slow_streams(min(self.now - self._checked_s, 2 * _STREAM_CHECK_S))
            self._ask_for_antenna()

    def _ask_for_antenna(self) -> None:
        if self.autopilot and self._offset_tries < _OFFSET_TRIES:
            self._offset_tries += 1
            for name in self.telemetry.antenna.unanswered(self.autopilot.name):
                self.link.send(mav.MAVLink_param_request_read_message(*self.peer.ids, name.encode(), -1))

    def _ask_for_slow_streams(self, span_s: float) -> None:
        # A reboot, or a ground station on the same link, resets the rates without a word.
        counts, self.telemetry.counts, self._checked_s = self.telemetry.counts, {}, self.now
        for stream, rate_hz in self._streams_hz.items():
            if counts.get(stream, 0) < 0.4 * rate_hz * span_s:
                self.link.send(encode_command(self.peer.ids, mav.MAV_CMD_SET_MESSAGE_INTERVAL, (stream, 1e6 / rate_hz)))
