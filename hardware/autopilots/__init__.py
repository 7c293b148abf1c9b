"""Every difference between ArduPilot and PX4 lives here."""

from hardware.autopilots.ardupilot import ArduPilot
from hardware.autopilots.base import Autopilot
from hardware.autopilots.px4 import Px4
from hardware.mav import Message, mav

__all__ = ["Autopilot", "autopilot_named", "autopilot_of"]

_MULTIROTORS = {
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DECAROTOR,
    mav.MAV_TYPE_DODECAROTOR,
}
_SURFACE = {mav.MAV_TYPE_SURFACE_BOAT, mav.MAV_TYPE_GROUND_ROVER}
_MAKES: dict[int, type[Autopilot]] = {mav.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduPilot, mav.MAV_AUTOPILOT_PX4: Px4}


def autopilot_named(name: str, vehicle: str) -> Autopilot:
    """`name` is ardupilot or px4; `vehicle` is boat, rover or copter."""
    return {make.name.lower(): make for make in _MAKES.values()}[name](flies=vehicle == "copter")


def autopilot_of(heartbeat: Message) -> Autopilot | None:
    """None for a firmware or a kind of vehicle that Leadline cannot steer."""
    if heartbeat.autopilot not in _MAKES or heartbeat.type not in _MULTIROTORS | _SURFACE:
        return None
    return _MAKES[heartbeat.autopilot](flies=heartbeat.type in _MULTIROTORS)
