"""PX4 as the SITL of v1.15 behaves, with a quadrotor and with a boat."""

import math
import struct
import zlib

import shapely

from hardware.items import CHANGE_SPEED, LAND, NO_POSITION, MissionItem
from hardware.mav import EventMessage, Message, mav
from hardware.mission import MISSION, decode_item
from hardware.px4_events import code_of
from sitl.autopilot.body import Body
from sitl.autopilot.firmware import Firmware, Transfer, sender_of

_REPEAT_S, _GIVE_UP_S = 0.25, 5.0
_INCLUSION, _CAUSES = 5001, {"Radio": 1, "GCS": 2, "Battery": 3}
_FIXED_RATES = mav.MAVLINK_MSG_ID_HEARTBEAT, mav.MAVLINK_MSG_ID_MISSION_CURRENT
_REQUEST, _REQUEST_INT = mav.MAVLink_mission_request_message, mav.MAVLink_mission_request_int_message


class _CurrentWithId(mav.MAVLink_mission_current_message):  # type: ignore[misc]
    """With the mission's checksum, a field that pymavlink does not know yet."""

    mission_id = 0

    def pack(self, codec: Message, force_mavlink1: bool = False) -> bytes:
        payload = struct.pack("<HHBBI", self.seq, self.total, self.mission_state, self.mission_mode, self.mission_id)
        return bytes(self._pack(codec, self.crc_extra, payload, force_mavlink1))


class Px4Firmware(Firmware):
    autopilot = mav.MAV_AUTOPILOT_PX4
    capacity = 500
    _unasked_hz = 1.0

    def __init__(self, body: Body, home: tuple[float, float]) -> None:
        self.modes = {"mission": 0x04040000, "loiter": 0x03040000, "rtl": 0x05040000, "idle": 0x00010000}
        self.modes["manual"] = 0x00030000
        super().__init__(body, home, boats_hold=False)
        self.senses.counts_from_full = False
        self._id = self._known_seq = 0
        self._finished_at: int | None = None
        self._asks_for_ints = False
        self._is_rejected, self._next_speed_mps = False, 0.0
        self._served: dict[tuple[int, int], int] = {}

    def store_mission(self, items: list[MissionItem]) -> None:
        self._id, self._is_rejected = _checksum(items), False
        super().store_mission(items)

    def _state(self) -> int:
        if not self.armed:
            return int(mav.MAV_STATE_STANDBY)
        return int(mav.MAV_STATE_CRITICAL if self.failsafes else mav.MAV_STATE_ACTIVE)

    def _failsafe_texts(self, cause: str) -> list[str]:
        self._event("commander_failsafe_enter", "<IBB", 0, 0, _CAUSES[cause])
        return []  # a text goes only to a link with a ground station on it

    def _event(self, name: str, layout: str = "", *arguments: int) -> None:
        packed = struct.pack(layout, *arguments).ljust(40, b"\0")
        self._broadcast(EventMessage(code_of(name), self.senses.boot_ms, 0, 0, mav.MAV_SEVERITY_ERROR, packed))

    def _judge_mission(self) -> None:
        """Whatever GF_ACTION is."""
        items = [(seq, item) for seq, item in enumerate(self.runner.items, 1) if item.frame != NO_POSITION]
        places = [(seq, self.plane.point(item.lat, item.lon)) for seq, item in items]
        corners = [(item.lon, item.lat) for item in self.fence if item.command == _INCLUSION]
        radius_m, first_m = (self.parameters.get(*each) for each in (("GF_MAX_HOR_DIST", 0), ("MIS_DIST_1WP", 900)))
        beyond = [seq for seq, place in places if 0 < radius_m < abs(place - (self.senses.home or 0j))]
        if corners:
            beyond += [
                seq for seq, item in items if not shapely.contains_xy(shapely.Polygon(corners), item.lon, item.lat)
            ]
        away_m = abs(places[0][1] - self.body.position) if places else 0.0
        self._is_rejected = bool(beyond) or 0 < first_m <= away_m
        if 0 < first_m <= away_m:
            self._event("navigator_mis_first_wp_too_far", "<II", int(away_m), int(first_m))
        if beyond:
            self._event("navigator_mis_geofence_violation", "<h", min(beyond))
        if self._is_rejected and self.running:
            self.set_mode(self.modes["loiter"])

    def _may_arm(self) -> bool:
        return super()._may_arm() and not (self._is_rejected and self.mode == self.modes["mission"])

    def _mission_current(self) -> Message:
        message = _CurrentWithId(self.runner.seq, len(self.runner.items) or 65535, 0, 0)  # it tells no state or mode
        message.mission_id = self._id
        return message

    def _broadcast(self, message: Message) -> None:
        if message.get_type() != "HEARTBEAT":  # a change of mode shows only in the next regular one
            super()._broadcast(message)

    def _on_command_long(self, channel: str, message: Message) -> None:
        if message.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL and message.param1 in _FIXED_RATES:
            refusal = message.command, mav.MAV_RESULT_FAILED, 0, 0, *sender_of(message)
            self._say(channel, mav.MAVLink_command_ack_message(*refusal))
            return
        speed_mps = self.runner.speed_mps
        super()._on_command_long(channel, message)
        if message.command == mav.MAV_CMD_DO_CHANGE_SPEED and not self.body.flies:  # from its next setpoint
            self.runner.speed_mps, self._next_speed_mps = speed_mps, self.runner.speed_mps

    def _take_next_speed(self) -> None:
        self.runner.speed_mps, self._next_speed_mps = self._next_speed_mps or self.runner.speed_mps, 0.0

    def _resume(self) -> None:
        speeds = [item.params[1] for item in self.runner.items[: self.runner.seq] if item.command == CHANGE_SPEED]
        self.runner.speed_mps = speeds[-1] if speeds else self.runner.speed_mps
        self.runner.begin(self.runner.seq)

    def _rewind(self) -> None:
        self.runner.complete = False

    def _after_running(self) -> None:
        super()._after_running()
        # It tells at once of an item that it went on to by itself, but not of one that it was sent to.
        if self.runner.seq != self._known_seq:
            self._known_seq = self.runner.seq
            self._take_next_speed()
            self._broadcast(self._mission_current())
        if self.runner.complete:
            self.set_mode(self.modes["loiter"])

    def _command(self, message: Message) -> int:
        match message.command:
            case mav.MAV_CMD_DO_SET_MODE:
                mode = int(message.param2) << 16 | int(message.param3) << 24
            case mav.MAV_CMD_MISSION_START:
                mode = self.modes["mission"]
            case _:
                return int(mav.MAV_RESULT_UNSUPPORTED)
        if mode == self.modes["mission"] and not self._is_feasible():
            return int(mav.MAV_RESULT_DENIED)
        self.set_mode(mode)
        if message.command == mav.MAV_CMD_MISSION_START and self._may_arm():
            self.set_armed(True)
        return int(mav.MAV_RESULT_ACCEPTED)

    def _is_feasible(self) -> bool:
        places = [item for item in self.runner.items if item.command != CHANGE_SPEED]
        return bool(places) and (places[0].command != LAND or self.body.height_m > 0)

    def _on_mission_set_current(self, channel: str, message: Message) -> None:
        if self.transfer is None and message.seq < len(self.runner.items):
            self._go_to(message.seq)

    def _go_to(self, seq: int) -> None:
        self.runner.seq, self.runner.complete, self._known_seq = seq, False, seq
        if self.running:
            self._resume()
            self._take_next_speed()

    def _on_mission_count(self, channel: str, message: Message) -> None:
        transfer, kind, sender = self.transfer, message.mission_type, sender_of(message)
        if transfer and (transfer.sender != sender or transfer.next > 0):
            self._ack(channel, sender, mav.MAV_MISSION_ERROR, kind)
        elif message.count > self.capacity:
            self._ack(channel, sender, mav.MAV_MISSION_NO_SPACE, kind)
        else:
            self.transfer, self._finished_at = Transfer(channel, sender, kind, 0, message.count - 1, self.now), None
            self._commit_if_whole(self.transfer)

    def _on_mission_ack(self, channel: str, message: Message) -> None:
        if self.transfer and self.transfer.sender == sender_of(message):
            self.transfer = None

    def _keep_asking(self, transfer: Transfer) -> None:
        if self.now - transfer.heard_s > _GIVE_UP_S:
            self.transfer = None
        elif self.now - transfer.asked_s >= _REPEAT_S:
            transfer.asked_s = self.now
            ask = _REQUEST_INT if self._asks_for_ints else _REQUEST
            self._say(transfer.channel, ask(*transfer.sender, transfer.next, transfer.kind))

    def _on_mission_item_int(self, channel: str, message: Message) -> None:
        transfer, item, self._asks_for_ints = self.transfer, decode_item(message), True
        if transfer is None and message.seq == self._finished_at:
            self._ack(channel, sender_of(message), mav.MAV_MISSION_ACCEPTED, message.mission_type)
        if transfer is None or message.seq != transfer.next or transfer.sender != sender_of(message):
            return
        if item.command == CHANGE_SPEED and item.frame != NO_POSITION:
            self._ack(channel, transfer.sender, mav.MAV_MISSION_UNSUPPORTED, transfer.kind)
            self.transfer = None
            return
        transfer.items.append(item)
        transfer.current = message.seq if message.current else transfer.current
        transfer.next, transfer.heard_s, transfer.asked_s = transfer.next + 1, self.now, -math.inf
        self._commit_if_whole(transfer)

    def _commit_if_whole(self, transfer: Transfer) -> None:
        if transfer.next <= transfer.last:
            return
        self.transfer, self._finished_at = None, transfer.last
        self._ack(transfer.channel, transfer.sender, mav.MAV_MISSION_ACCEPTED, transfer.kind)
        if transfer.kind != MISSION:
            self.fence = transfer.items
        elif (mission_id := _checksum(transfer.items)) != self._id:
            self._id, self.runner.items = mission_id, transfer.items
            self._go_to(max(min(self.runner.seq, transfer.last), 0) if transfer.current is None else transfer.current)
            self._judge_mission()

    def _on_mission_request_list(self, channel: str, message: Message) -> None:
        self._served[sender_of(message)] = -1
        super()._on_mission_request_list(channel, message)

    def _on_mission_request_int(self, channel: str, message: Message) -> None:
        sender, kind = sender_of(message), message.mission_type
        in_order = message.seq - self._served.get(sender, -9) in (0, 1)
        if self.transfer is None and in_order and message.seq < len(self._list(kind)):
            self._served[sender] = message.seq
            self._send_item(channel, message)
        else:
            self._served.pop(sender, None)
            self._ack(channel, sender, mav.MAV_MISSION_ERROR, kind)


def _checksum(items: list[MissionItem]) -> int:
    return zlib.crc32(repr(items).encode())
