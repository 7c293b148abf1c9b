"""ArduPilot as Rover and Copter 4.8 were seen to behave in SITL, the unkind parts included."""

import math

from hardware.items import CHANGE_SPEED, LAND, LOITER_FOREVER, LOITER_TIME, TAKEOFF, WAYPOINT, MissionItem
from hardware.mav import Message, mav
from hardware.mission import FENCE, MISSION, decode_item
from sitl.autopilot.body import Body
from sitl.autopilot.firmware import Firmware, Transfer, sender_of

_KNOWN = {WAYPOINT, LOITER_FOREVER, LOITER_TIME, LAND, TAKEOFF, CHANGE_SPEED}
_REPEAT_S, _GIVE_UP_S = 1.0, 8.0
_WATCHED = 3


class ArduPilotFirmware(Firmware):
    autopilot = mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    restarts_on_any_write = True
    """A defect of the real thing. It means to restart the leg only when one of the next three items changes."""

    def __init__(self, body: Body, home: tuple[float, float]) -> None:
        mission, rtl, idle = (3, 6, 0) if body.flies else (10, 11, 4)
        self.modes = {"mission": mission, "loiter": 5, "rtl": rtl, "idle": idle, "manual": 2 if body.flies else 0}
        self.capacity, self._unasked_hz = (650, 0.0) if body.flies else (655, 1.0)
        super().__init__(body, home, boats_hold=True)
        self.runner.items = [MissionItem(WAYPOINT, *home, frame=0)]
        self._restarted_s = -math.inf
        self.parameters.update({"MIS_RESTART": 0} | ({} if body.flies else {"FRAME_CLASS": 2, "WP_RADIUS": 2.0}))

    @property
    def mis_restart(self) -> bool:
        """Selecting AUTO starts the list again from item 1."""
        return bool(self.parameters.get("MIS_RESTART"))

    @mis_restart.setter
    def mis_restart(self, restarts: bool) -> None:
        self.parameters["MIS_RESTART"] = int(restarts)

    def store_mission(self, items: list[MissionItem]) -> None:
        super().store_mission([self.runner.items[0], *items])

    def set_mode(self, mode: int) -> None:
        if self.mis_restart and mode == self.modes["mission"] != self.mode:
            self._rewind()
        super().set_mode(mode)

    def set_armed(self, armed: bool) -> None:
        if self.armed and not armed and (self.body.flies or self.mode != self.modes["mission"]):
            self._rewind()
        super().set_armed(armed)

    def clear_failsafe(self, cause: str) -> None:
        super().clear_failsafe(cause)
        self._tell(f"{cause} Failsafe Cleared", mav.MAV_SEVERITY_WARNING if self.body.flies else mav.MAV_SEVERITY_INFO)

    @property
    def _home_follows(self) -> bool:
        return not self.body.flies

    def _set_home(self) -> None:
        if self.senses.home != self.body.position:
            self.runner.items[0] = MissionItem(WAYPOINT, *self.plane.latlon(self.body.position), frame=0)
        super()._set_home()

    def _state(self) -> int:
        # Rover's heartbeat says nothing of a battery failsafe.
        if self.failsafes - (set() if self.body.flies else {"Battery"}):
            return int(mav.MAV_STATE_CRITICAL)
        at_rest = self.body.height_m == 0 if self.body.flies else self.mode == self.modes["idle"]
        return int(mav.MAV_STATE_STANDBY if at_rest else mav.MAV_STATE_ACTIVE)

    def _failsafe_texts(self, cause: str) -> list[str]:
        if cause != "Battery":
            return [f"{cause} Failsafe"]
        volts, used_wh = self.body.volts, self.body.used_wh - self.senses.forgotten_wh
        low = f"Battery 1 is low {volts:.2f}V used {1000 * used_wh / volts:.0f} mAh"
        return [low, "Battery Failsafe"] if self.body.flies else [low]

    def _may_arm(self) -> bool:
        in_auto = self.body.flies and self.mode == self.modes["mission"]
        return super()._may_arm() and not in_auto and not self.senses.battery_low

    def _stream_slowdown(self, channel: str) -> float:
        return 4.0 if self.transfer and self.transfer.channel == channel else 1.0

    def _mission_current(self) -> Message:
        runner = self.runner
        state = 1 if len(runner.items) < 2 else 5 if runner.complete else 3 if self.running else 2
        return mav.MAVLink_mission_current_message(runner.seq, len(runner.items) - 1, state, int(self.running))

    def _resume(self) -> None:
        self.runner.speed_mps = self.body.default_speed_mps
        self.runner.begin(1 if self.runner.complete else max(self.runner.seq, 1))

    def _rewind(self) -> None:
        self.runner.seq, self.runner.complete = 0, False

    def _command(self, message: Message) -> int:
        mission, has_mission = self.modes["mission"], len(self.runner.items) > 1
        match message.command:
            case mav.MAV_CMD_DO_SET_MODE | mav.MAV_CMD_MISSION_START:
                mode = int(message.param2) if message.command == mav.MAV_CMD_DO_SET_MODE else mission
                if mode == mission and not has_mission:
                    return int(mav.MAV_RESULT_FAILED)
                self.set_mode(mode)
            case mav.MAV_CMD_DO_SET_MISSION_CURRENT:
                if not self._set_current(int(message.param1), reset=message.param2 == 1):
                    return int(mav.MAV_RESULT_DENIED)
            case _:
                return int(mav.MAV_RESULT_UNSUPPORTED)
        return int(mav.MAV_RESULT_ACCEPTED)

    def _on_mission_set_current(self, channel: str, message: Message) -> None:
        self._set_current(message.seq, reset=False)

    def _set_current(self, seq: int, *, reset: bool) -> bool:
        runner, seq = self.runner, max(seq, 1)
        if seq >= len(runner.items):
            return False
        if self.running and (reset or not runner.complete):
            runner.begin(seq)
            self.body.restart_leg()
        else:
            runner.seq, runner.complete = seq, runner.complete and self.running
        self._broadcast(self._mission_current())
        return True

    def _on_mission_count(self, channel: str, message: Message) -> None:
        kind, sender = message.mission_type, sender_of(message)
        if self.transfer and self.transfer.sender != sender:
            self._ack(channel, sender, mav.MAV_MISSION_DENIED, kind)
        elif message.count > self.capacity:
            self._ack(channel, sender, mav.MAV_MISSION_NO_SPACE, kind)
        else:
            if kind == MISSION:
                del self.runner.items[max(message.count, 1) :]
            self._open(Transfer(channel, sender, kind, 0, message.count - 1, self.now))

    def _on_mission_write_partial_list(self, channel: str, message: Message) -> None:
        first, last, sender = message.start_index, message.end_index, sender_of(message)
        if self.transfer:
            self._ack(channel, sender, mav.MAV_MISSION_DENIED)
        elif not 0 <= first <= last <= len(self.runner.items):
            self._ack(channel, sender, mav.MAV_MISSION_ERROR)
        else:
            self._open(Transfer(channel, sender, MISSION, first, last, self.now))

    def _open(self, transfer: Transfer) -> None:
        self.transfer = transfer
        if transfer.last < transfer.next:
            self._close(transfer, mav.MAV_MISSION_ACCEPTED)

    def _close(self, transfer: Transfer, result: int) -> None:
        if transfer.kind == FENCE and result == mav.MAV_MISSION_ACCEPTED:
            self.fence = transfer.items
        self._ack(transfer.channel, transfer.sender, result, transfer.kind)
        self.transfer = None

    def _keep_asking(self, transfer: Transfer) -> None:
        if self.now - transfer.heard_s > _GIVE_UP_S:
            self._close(transfer, mav.MAV_MISSION_OPERATION_CANCELLED)
        elif self.now - transfer.asked_s >= _REPEAT_S:
            transfer.asked_s = self.now
            self._say(
                transfer.channel, mav.MAVLink_mission_request_message(*transfer.sender, transfer.next, transfer.kind)
            )

    def _on_mission_item_int(self, channel: str, message: Message) -> None:
        transfer, sender, item = self.transfer, sender_of(message), decode_item(message)
        if transfer is None:
            self._ack(channel, sender, mav.MAV_MISSION_ERROR, message.mission_type)
        elif message.seq != transfer.next:
            self._ack(transfer.channel, sender, mav.MAV_MISSION_INVALID_SEQUENCE, transfer.kind)
        elif sender != transfer.sender:
            self._ack(transfer.channel, sender, mav.MAV_MISSION_DENIED, transfer.kind)
        elif transfer.kind == MISSION and (refusal := self._refusal(message.seq, item)):
            self._close(transfer, refusal)
        else:
            transfer.items.append(item)
            if transfer.kind == MISSION and message.seq > 0:
                self._write(message.seq, item)
            transfer.next, transfer.heard_s, transfer.asked_s = transfer.next + 1, self.now, -math.inf
            if transfer.next > transfer.last:
                self._close(transfer, mav.MAV_MISSION_ACCEPTED)
            else:
                self._keep_asking(transfer)

    def _refusal(self, seq: int, item: MissionItem) -> int:
        if seq >= self.capacity:
            return int(mav.MAV_MISSION_NO_SPACE)
        if math.isnan(item.params[0]):
            return int(mav.MAV_MISSION_INVALID_PARAM1)
        return 0 if item.command in _KNOWN else int(mav.MAV_MISSION_UNSUPPORTED)

    def _write(self, seq: int, item: MissionItem) -> None:
        runner, is_speed = self.runner, item.command == CHANGE_SPEED
        params = item.params if is_speed else (float(int(item.params[0])), 0.0, 0.0, 0.0)
        item = item._replace(params=params, alt_m=int(100 * item.alt_m) / 100, frame=0 if is_speed else item.frame)
        watched = runner.seq <= seq < runner.seq + _WATCHED and runner.items[seq : seq + 1] != [item]
        runner.items[seq : seq + 1] = [item]
        on_a_leg = self.running and runner.travelling and runner.seq < len(runner.items)
        if on_a_leg and (watched or self.restarts_on_any_write):
            runner.begin(runner.seq)
            self.body.restart_leg()
            if self._restarted_s != self.now:  # it looks for a change once in each turn of its loop
                self._tell("Auto mission changed, restarted command", mav.MAV_SEVERITY_CRITICAL)
            self._restarted_s = self.now

    def _on_mission_request_int(self, channel: str, message: Message) -> None:
        kind = message.mission_type
        if self.transfer and self.transfer.kind == kind:
            self._ack(channel, sender_of(message), mav.MAV_MISSION_DENIED, kind)
        elif message.seq >= len(self._list(kind)):
            self._on_mission_request_list(channel, message)
            self._ack(channel, sender_of(message), mav.MAV_MISSION_INVALID_SEQUENCE, kind)
        else:
            self._send_item(channel, message)

    def _on_mission_request(self, channel: str, message: Message) -> None:
        """The old request, which older ground stations still make, gets the old item."""
        self._on_mission_request_int(channel, message)
        item = self.outboxes[channel][-1]
        if item.get_type() == "MISSION_ITEM_INT":
            fields = {name: getattr(item, name) for name in item.get_fieldnames()}
            self.outboxes[channel][-1] = mav.MAVLink_mission_item_message(
                **fields | {"x": item.x / 1e7, "y": item.y / 1e7}
            )
