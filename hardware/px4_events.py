"""PX4's events in words. It sends only a hash of each one's name, and its arguments."""

import struct
from typing import NamedTuple

from hardware.mav import Message, mav

REJECTED = "Mission rejected"
_CAUSES = {
    1: "Manual control lost",
    2: "Connection to ground station lost",
    3: "Low battery",
    4: "Critical battery",
    5: "Emergency battery",
    6: "Low battery for the way home",
}


class _Event(NamedTuple):
    words: str
    layout: str = ""
    """Of its arguments."""


_NEEDS_LANDING = "it asks for a take-off or a landing; set MIS_TKO_LAND_REQ to 0"
_REJECTIONS = {
    "first_wp_too_far": _Event("its first waypoint is {0} m away, and MIS_DIST_1WP allows {1} m", "<II"),
    "geofence_violation": _Event("item {0} is beyond the fence, GF_MAX_HOR_DIST or GF_MAX_VER_DIST", "<h"),
    "unsup_cmd": _Event("item {0} has command {1}, which this vehicle does not take", "<HH"),
    "takeoff_too_low": _Event("its take-off is too low; raise vehicle.altitude_m"),
    **dict.fromkeys(("geofence_no_home", "geofence_no_home2", "no_home_rel_alt"), _Event("it has no home yet")),
    **dict.fromkeys(("takeoff_missing", "land_missing", "takeoff_or_land_missing"), _Event(_NEEDS_LANDING)),
    **dict.fromkeys(("add_to_or_rm_land", "add_land_or_rm_to"), _Event(_NEEDS_LANDING)),
    **dict.fromkeys(("starts_w_landing", "starts_w_landing2", "takeoff_not_first"), _Event("its order is wrong")),
}
_EVENTS = {
    **{f"navigator_mis_{name}": each._replace(words=f"{REJECTED}: {each.words}") for name, each in _REJECTIONS.items()},
    "mission_not_valid_loiter": _Event(f"{REJECTED}: it has stopped, with no valid one"),
    "mission_not_valid_refuse": _Event(f"{REJECTED}: it will not set off"),
    "commander_arm_denied_resolve_failures": _Event("Arming denied: see the ground station for its checks"),
    "commander_arm_denied_calibrating": _Event("Arming denied: it is calibrating"),
    "commander_arm_denied_not_manual": _Event("Arming denied: it must be in a manual mode"),
    "commander_arm_denied_throttle_high": _Event("Arming denied: the throttle is high"),
    "commander_arm_denied_throttle_center": _Event("Arming denied: the throttle is high"),
    "commander_modeswitch_not_avail": _Event("That mode cannot be selected now"),
    "commander_failsafe_enter": _Event("{0}: failsafe", "<5xB"),
    "commander_failsafe_enter_hold": _Event("{0}: failsafe", "<7xB"),
    "commander_failsafe_enter_generic": _Event("Failsafe activated"),
    "commander_failsafe_enter_generic_hold": _Event("Failsafe activated"),
    "commander_failsafe_enter_crit_bat_warn": _Event(_CAUSES[4]),
    "commander_failsafe_enter_crit_low_bat_warn": _Event(_CAUSES[5]),
}
_REJECTING_TEXTS = REJECTED, "First waypoint too far", "Geofence violation for waypoint", "No valid mission available"


def code_of(name: str) -> int:
    """The autopilot's mark, and 24 bits of the FNV-1a hash.

    >>> code_of("navigator_mis_geofence_violation") - 2**24
    2831661
    """
    value = 0x811C9DC5
    for letter in name.encode():
        value = (value ^ letter) * 0x1000193 % 2**32
    return 1 << 24 | value & 0xFFFFFF


_BY_CODE = {code_of(name): event for name, event in _EVENTS.items()}


def words_of(message: Message) -> str:
    """Nothing for an event that is of no concern here."""
    if (event := _BY_CODE.get(message.code)) is None:
        is_critical = message.log_levels & 0xF <= mav.MAV_SEVERITY_CRITICAL
        return f"A critical event, number {message.code}: see the ground station" if is_critical else ""
    values = struct.unpack_from(event.layout, bytes(message.arguments))
    is_cause = event.words.endswith(": failsafe")
    return event.words.format(*((_CAUSES.get(values[0], "A fault"),) if is_cause else values))


def rejection_in(message: Message) -> str:
    """Why a mission is rejected, if this is an event or a text that says so."""
    kind = message.get_type()
    words: str = words_of(message) if kind == "EVENT" else message.text.strip() if kind == "STATUSTEXT" else ""
    return words.removeprefix(f"{REJECTED}: ") if words.startswith(_REJECTING_TEXTS) else ""
