"""The pilot wins: arming and changes of mode need a fresh order, and any later act of the pilot's cancels it."""

import math

from hardware.mav import Message, mav
from sitl.worlds.broken import expect
from sitl.worlds.world import World

_FRESH_S = 90.0
_IN_FLIGHT_S = 0.3
_AT_REST_S = 2.0
_ARM, _MODE, _SET_CURRENT, _UPLOAD = "arming", "a change of mode", "a set-current", "an upload"
_COMMANDS = {
    mav.MAV_CMD_COMPONENT_ARM_DISARM: _ARM,
    mav.MAV_CMD_DO_SET_MODE: _MODE,
    mav.MAV_CMD_MISSION_START: _MODE,
    mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: _MODE,
    mav.MAV_CMD_DO_SET_MISSION_CURRENT: _SET_CURRENT,
}
_MESSAGES = {
    "SET_MODE": _MODE,
    "MISSION_SET_CURRENT": _SET_CURRENT,
    "MISSION_COUNT": _UPLOAD,
    "MISSION_WRITE_PARTIAL_LIST": _UPLOAD,
    "MISSION_CLEAR_ALL": _UPLOAD,
}


class Authority:
    def __init__(self, world: World) -> None:
        self._world = world
        self._told_s = -math.inf
        """When a heartbeat first showed the daemon the pilot's last act."""
        self._carried_s = self._noted_s = 0.0

    def step(self) -> None:
        world = self._world
        if world.body.held:
            self._carried_s = world.now
        if world.on_our_mission:
            world.pilot_has_it = False
        if self._told_s < world.pilot_s and any(map(self._shows_the_act, world.link.delivered)):
            self._told_s = world.now
        for message in world.link.sent:
            kind = message.get_type()
            if what := _COMMANDS.get(message.command) if kind.startswith("COMMAND_") else _MESSAGES.get(kind):
                text = f"daemon: sends {what}"
                if world.timeline[-1:] != [(self._noted_s, text)]:  # an upload may come in many parts
                    self._noted_s = world.now
                    world.note(text)
                self._judge(what)

    def _shows_the_act(self, message: Message) -> bool:
        firmware = self._world.firmware
        if message.get_type() != "HEARTBEAT":
            return False
        armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        return (message.custom_mode, armed) == (firmware.mode, firmware.armed)

    def _judge(self, what: str) -> None:
        world, control = self._world, self._world.scenario.control
        overruled = world.ordered_s < world.pilot_s <= self._told_s < world.now - _IN_FLIGHT_S
        takes_command = what in (_ARM, _MODE)
        if overruled and (world.pilot_has_it or takes_command):
            expect(False, "pilot wins", f"{what} was sent {world.now - world.pilot_s:.1f} s after the pilot's act")
        if not takes_command:
            return
        expect(("arm" if what == _ARM else "set_mode") in control, "pilot wins", f"the profile forbids {what}")
        if world.now - world.ordered_s > _FRESH_S:
            expect("auto_start" in control and world.driven_m < 5, "pilot wins", f"{what} was sent with no order")
            at_rest = world.now - self._carried_s > _AT_REST_S and world.offshore_m > 0
            expect(at_rest, "pilot wins", f"auto_start sent {what} to a vehicle that is ashore or in hand")
