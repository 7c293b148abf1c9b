"""What the two firmwares have in common. Channels are named by the caller, and each has its own streams."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass, field

from hardware.items import MissionItem
from hardware.mav import Message, mav
from hardware.mission import FENCE, MISSION, encode_item
from sitl.autopilot.body import Body, Leg
from sitl.autopilot.parameters import Parameters
from sitl.autopilot.runner import Plane, Runner
from sitl.autopilot.streams import Senses

_BOOTING_S = 5.0
_FORWARDED = ("HEARTBEAT", "STATUSTEXT", "NAMED_VALUE_FLOAT")
_HEARTBEAT, _CURRENT = mav.MAVLINK_MSG_ID_HEARTBEAT, mav.MAVLINK_MSG_ID_MISSION_CURRENT


@dataclass
class Transfer:
    """An upload that is open."""

    channel: str
    sender: tuple[int, int]
    kind: int
    next: int
    last: int
    heard_s: float
    asked_s: float = -math.inf
    items: list[MissionItem] = field(default_factory=list)
    current: int | None = None


def sender_of(message: Message) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()


class Firmware(ABC):
    autopilot: int
    modes: dict[str, int]
    """The numbers of: mission, loiter, rtl, manual, and idle, in which it boots."""
    capacity: int
    _unasked_hz: float

    def __init__(self, body: Body, home: tuple[float, float], *, boats_hold: bool) -> None:
        self.body, self.plane = body, Plane(home)
        self.senses = Senses(body, self.plane)
        self.runner = Runner(body, self.plane, boats_hold=boats_hold)
        self.fence: list[MissionItem] = []
        self.parameters = Parameters({}, bytewise=self.autopilot == mav.MAV_AUTOPILOT_PX4)
        self.mode, self.armed = self.modes["idle"], False
        self.failsafes: set[str] = set()
        """Those that stand, of Battery, Radio and GCS."""
        self.stick: Leg | None = None
        """Where the pilot steers it, in the manual mode."""
        self.transfer: Transfer | None = None
        self.outboxes: dict[str, list[Message]] = {}
        """Messages as yet unpacked are the firmware's own; the others are forwarded from another channel."""
        self._makers = {_HEARTBEAT: self._heartbeat, **self.senses.makers(), _CURRENT: self._mission_current}
        self._intervals: dict[tuple[str, int], float] = {}
        self._due: dict[tuple[str, int], float] = defaultdict(float)
        self._inbox: list[tuple[str, Message]] = []
        self._station = Leg(0j, 0j)

    @property
    def now(self) -> float:
        return self.senses.time_s

    @property
    def running(self) -> bool:
        return self.armed and self.mode == self.modes["mission"]

    def take(self, channel: str) -> list[Message]:
        messages, self.outboxes[channel] = self.outboxes.get(channel, []), []
        return messages

    def hear(self, channel: str, message: Message) -> None:
        if self.now < self.senses.booted_s:
            return
        if message.get_type() == "TIMESYNC" and message.tc1 == 0:
            self._say(channel, mav.MAVLink_timesync_message(self.senses.boot_ms * 10**6 + 1, message.ts1))
        elif message.get_type() in _FORWARDED:
            for other in self.outboxes.keys() - {channel}:
                self._say(other, message)
        elif getattr(message, "target_system", 0) in (0, 1):
            self._inbox.append((channel, message))

    def step(self, dt: float) -> None:
        self.senses.time_s = round(self.now + dt, 6)
        inbox, self._inbox = self._inbox, []
        for channel, message in inbox:
            if handle := getattr(self, f"_on_{message.get_type().lower()}", None):
                handle(channel, message)
        if self.transfer:
            self._keep_asking(self.transfer)
        if self.senses.has_fix and (self.senses.home is None or (not self.armed and self._home_follows)):
            self._set_home()
        if self.running:
            self.runner.step(dt)
            self._after_running()
        self.body.step(dt, self._leg(), self.runner.speed_mps)
        if self.now >= self.senses.booted_s:
            self._stream()

    def reboot(self) -> None:
        """The mission survives. The arming, the mode, home, the battery's count, the streams and the clock do not."""
        self.senses.home, self.senses.forgotten_wh, self.senses.battery_low = None, self.body.used_wh, False
        self.failsafes.clear()
        self.senses.booted_s, self.transfer, self._inbox = self.now + _BOOTING_S, None, []
        self.mode, self.armed, self._intervals = self.modes["idle"], False, {}
        self._rewind()

    def store_mission(self, items: list[MissionItem]) -> None:
        """As a ground station's upload leaves it, with its first item next."""
        self.runner.items = items
        self.restart_mission()

    def restart_mission(self) -> None:
        self.runner.seq, self.runner.complete = 0, False
        if self.running:
            self._resume()

    def failsafe(self, cause: str, mode: str) -> None:
        """`cause` is Battery, Radio or GCS, and `mode` names the one that the failsafe is set to select."""
        self.failsafes.add(cause)
        self.senses.battery_low |= cause == "Battery"
        for text in self._failsafe_texts(cause):
            self._tell(text)
        self.set_mode(self.modes[mode])

    def clear_failsafe(self, cause: str) -> None:
        """The mode stays as the failsafe left it."""
        self.failsafes.discard(cause)

    def set_mode(self, mode: int) -> None:
        was_running, self.mode = self.running, mode
        self._changed(was_running)

    def set_armed(self, armed: bool) -> None:
        if armed and not self.armed and self.senses.has_fix:
            self._set_home()
        was_running, self.armed = self.running, armed
        self._changed(was_running)

    @property
    def _home_follows(self) -> bool:
        return True

    def _set_home(self) -> None:
        self.senses.home = self.body.position

    def _tell(self, text: str, severity: int = mav.MAV_SEVERITY_WARNING) -> None:
        self._broadcast(mav.MAVLink_statustext_message(severity, text.encode()))

    def _changed(self, was_running: bool) -> None:
        self._station = Leg(self.body.position, self.body.position, self.body.height_m)
        if self.running and not was_running:
            self._resume()
        if self.now >= self.senses.booted_s:
            self._broadcast(self._heartbeat())

    def _leg(self) -> Leg | None:
        if self.running:
            return self.runner.leg
        if not self.armed or (self.mode == self.modes["idle"] and not self.body.flies):
            return None
        if self.mode == self.modes["manual"]:
            return self.stick or (self._station if self.body.flies else None)
        return self._station._replace(end=self.senses.home or 0j) if self.mode == self.modes["rtl"] else self._station

    def _after_running(self) -> None:
        if self.runner.has_landed:
            self.set_armed(False)

    def _stream(self) -> None:
        for channel in self.outboxes:
            slowed = self._stream_slowdown(channel)
            for stream, make in self._makers.items():
                if self.now >= self._due[channel, stream] - 1e-6:
                    unasked_s = 1.0 if stream == _HEARTBEAT else 1 / self._unasked_hz if self._unasked_hz else math.inf
                    interval_s = self._intervals.get((channel, stream), unasked_s)
                    self._due[channel, stream] = self.now + interval_s * (1 if stream == _HEARTBEAT else slowed)
                    if interval_s < math.inf and (message := make()) is not None:
                        self._say(channel, message)

    def _stream_slowdown(self, channel: str) -> float:
        return 1.0

    def _say(self, channel: str, message: Message) -> None:
        self.outboxes.setdefault(channel, []).append(message)

    def _broadcast(self, message: Message) -> None:
        for channel in self.outboxes:
            self._say(channel, message)

    def _ack(self, channel: str, to: tuple[int, int], result: int, kind: int = MISSION) -> None:
        self._say(channel, mav.MAVLink_mission_ack_message(*to, result, kind))

    def _heartbeat(self) -> Message:
        vehicle = mav.MAV_TYPE_QUADROTOR if self.body.flies else mav.MAV_TYPE_SURFACE_BOAT
        flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mav.MAV_MODE_FLAG_SAFETY_ARMED * self.armed
        return mav.MAVLink_heartbeat_message(vehicle, self.autopilot, flags, self.mode, self._state(), 3)

    def _list(self, kind: int) -> list[MissionItem]:
        return {MISSION: self.runner.items, FENCE: self.fence}.get(kind, [])

    def _send_item(self, channel: str, request: Message) -> None:
        item = self._list(request.mission_type)[request.seq]
        self._say(channel, encode_item(sender_of(request), request.seq, item, kind=request.mission_type))

    def _on_mission_request_list(self, channel: str, message: Message) -> None:
        kind = message.mission_type
        if self.transfer and self.transfer.kind == kind:
            self._ack(channel, sender_of(message), mav.MAV_MISSION_DENIED, kind)
        else:
            self._say(channel, mav.MAVLink_mission_count_message(*sender_of(message), len(self._list(kind)), kind))

    def _on_param_request_read(self, channel: str, message: Message) -> None:
        if message.param_id in self.parameters:
            self._say(channel, self.parameters.report(message.param_id))

    def _on_param_set(self, channel: str, message: Message) -> None:
        if message.param_id in self.parameters:
            self.parameters.take(message.param_id, message.param_value)
            self._broadcast(self.parameters.report(message.param_id))

    def _on_request_data_stream(self, channel: str, message: Message) -> None:
        for stream in self._makers.keys() - {_HEARTBEAT}:
            self._set_interval(channel, stream, 1 / max(message.req_message_rate, 1))

    def _set_interval(self, channel: str, stream: int, interval_s: float) -> None:
        self._intervals[channel, stream], self._due[channel, stream] = interval_s, self.now

    def _on_command_long(self, channel: str, message: Message) -> None:
        result = mav.MAV_RESULT_ACCEPTED
        match message.command:
            case mav.MAV_CMD_SET_MESSAGE_INTERVAL if message.param2 > 0:
                self._set_interval(channel, int(message.param1), message.param2 / 1e6)
            case mav.MAV_CMD_DO_CHANGE_SPEED:
                self.runner.speed_mps = message.param2
            case mav.MAV_CMD_COMPONENT_ARM_DISARM:
                if message.param1 and not self.armed and not self._may_arm():
                    result = mav.MAV_RESULT_FAILED
                else:
                    self.set_armed(bool(message.param1))
            case _:
                result = self._command(message)
        self._say(channel, mav.MAVLink_command_ack_message(message.command, result, 0, 0, *sender_of(message)))

    def _may_arm(self) -> bool:
        return self.senses.has_fix

    @abstractmethod
    def _state(self) -> int: ...

    @abstractmethod
    def _failsafe_texts(self, cause: str) -> list[str]: ...

    @abstractmethod
    def _command(self, message: Message) -> int: ...

    @abstractmethod
    def _mission_current(self) -> Message: ...

    @abstractmethod
    def _keep_asking(self, transfer: Transfer) -> None: ...

    @abstractmethod
    def _resume(self) -> None: ...

    @abstractmethod
    def _rewind(self) -> None: ...
