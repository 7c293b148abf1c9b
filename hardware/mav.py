"""The MAVLink dialect, imported directly so that none of `mavutil`'s global state is involved."""

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["COMPANION", "Message", "mav"]

Message = Any
COMPANION = 191  # MAV_COMP_ID_ONBOARD_COMPUTER
