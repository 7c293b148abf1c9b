"""The autopilot's parameters that are wrong for a survey, each with the value that it should have."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from agent.profile import Profile
from hardware.autopilots import Autopilot
from hardware.parameters import Parameter

_ARDUPILOT = ["MIS_RESTART", "BATT_CAPACITY", "BATT_LOW_MAH", "FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS"]
_ROVER = ["FRAME_CLASS", "WP_RADIUS", "FENCE_ACTION", "FS_ACTION", "BATT_FS_LOW_ACT", "FS_THR_ENABLE", "FS_GCS_ENABLE"]
_PX4 = ["NAV_ACC_RAD", "MIS_TKO_LAND_REQ", "BAT_LOW_THR"]
_BOAT, _RTL, _HOLD, _DISARM, _STOPS_THE_MISSION, _GOES_ON, _CIRCLE = 2, 1, 2, 5, 1, 2, 2
_LEAST_RADIUS_M, _USUAL_RADIUS_M, _FENCE_ROOM_M = 0.5, 2.0, 20.0


class Advice(NamedTuple):
    name: str
    present: Parameter
    right: float
    why: str


class Surroundings(NamedTuple):
    """What the rest of the check has found."""

    volts: float | None = None
    reach_m: float = 0.0
    """From the launch to the farthest water, in a straight line."""
    rtl_crosses_land: bool = False


_Values = Mapping[str, float]
_Advised = Iterator[tuple[str, float, str]]


def names_for(autopilot: Autopilot) -> list[str]:
    return _PX4 if autopilot.name == "PX4" else _ARDUPILOT + _ROVER * (not autopilot.flies)


def advise(profile: Profile, parameters: Mapping[str, Parameter], around: Surroundings) -> list[Advice]:
    """Only of those that the autopilot has."""
    values = {name: each.value for name, each in parameters.items()}
    advised = [*_steering(profile, values), *_battery(profile, values, around), *_failsafes(values, around)]
    return [Advice(name, parameters[name], right, why) for name, right, why in advised]


def _steering(profile: Profile, values: _Values) -> _Advised:
    if values.get("FRAME_CLASS", _BOAT) != _BOAT and profile.sounders:
        yield "FRAME_CLASS", _BOAT, "It is set up as a car, and would drift away wherever it should hold its place."
    if values.get("MIS_RESTART"):
        yield "MIS_RESTART", 0, "After you take over, AUTO would begin the mission again instead of carrying on."
    if values.get("MIS_TKO_LAND_REQ"):
        yield "MIS_TKO_LAND_REQ", 0, "A mission that is replaced under way has no take-off, and could be refused."
    radius_m = max(min(profile.area.margin_m / 2, _USUAL_RADIUS_M), _LEAST_RADIUS_M)
    for name in ("WP_RADIUS", "NAV_ACC_RAD"):
        if values.get(name, 0) >= profile.area.margin_m and values.get(name, 0) > radius_m:
            yield name, radius_m, "It would cut corners by more than the margin, and could touch the bank."


def _battery(profile: Profile, values: _Values, around: Surroundings) -> _Advised:
    budget, capacity_mah = profile.budget, values.get("BATT_CAPACITY")
    if capacity_mah == 0 and budget.battery_wh and around.volts:
        mah = round(1000 * budget.battery_wh / around.volts, -2)
        yield "BATT_CAPACITY", mah, "Without the battery's size, the autopilot reports no charge."
    early = "The low-battery failsafe would act before Leadline has brought it home."
    reserve = budget.reserve_percent / 100
    if reserve and capacity_mah and values.get("BATT_LOW_MAH", 0) >= reserve * capacity_mah:
        yield "BATT_LOW_MAH", round(0.75 * reserve * capacity_mah), early
    if reserve >= 0.2 and values.get("BAT_LOW_THR", 0) >= reserve:  # PX4 takes nothing under 0.12
        yield "BAT_LOW_THR", round(0.75 * reserve, 2), early


def _failsafes(values: _Values, around: Surroundings) -> _Advised:
    if values.get("FENCE_ENABLE"):
        has_circle = int(values.get("FENCE_TYPE", 0)) & _CIRCLE
        if has_circle and values.get("FENCE_RADIUS", math.inf) < around.reach_m:
            radius_m = 10 * math.ceil((around.reach_m + _FENCE_ROOM_M) / 10)
            yield "FENCE_RADIUS", radius_m, "The area reaches past the fence's circle round home."
        if values.get("FENCE_ACTION") == _DISARM:
            yield "FENCE_ACTION", _HOLD, "At the fence it could disarm on the water. With 2 it only stops."
    for name, cause in (("FS_ACTION", "a lost radio"), ("BATT_FS_LOW_ACT", "a low battery")):
        if around.rtl_crosses_land and values.get(name) == _RTL:
            yield name, _HOLD, f"On {cause} it would drive straight home, over land. With 2 it stops and drifts."
    for name, link in (("FS_THR_ENABLE", "your radio"), ("FS_GCS_ENABLE", "the ground station")):
        if values.get(name) == _STOPS_THE_MISSION:
            why = f"The survey stops out of range of {link}. With 2 it goes on: set that only where the rules allow."
            yield name, _GOES_ON, why
