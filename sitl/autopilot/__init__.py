"""The built-in autopilot: a boat or a multirotor behind MAVLink, with the habits of ArduPilot or of PX4."""

from sitl.autopilot.ardupilot import ArduPilotFirmware
from sitl.autopilot.body import Boat, Body, Copter, TwinBoat
from sitl.autopilot.firmware import Firmware
from sitl.autopilot.px4 import Px4Firmware

__all__ = ["Body", "Firmware", "make_firmware"]


def make_firmware(autopilot: str, vehicle: str, home: tuple[float, float], battery_wh: float = 500.0) -> Firmware:
    """`vehicle` is boat (with a rudder), twin (a boat with two thrusters) or copter."""
    body = Copter(battery_wh) if vehicle == "copter" else (TwinBoat if vehicle == "twin" else Boat)(battery_wh)
    return (Px4Firmware if autopilot == "px4" else ArduPilotFirmware)(body, home)
