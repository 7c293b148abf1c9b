"""The autopilot's parameters that are wrong for a survey, each with the value that it should have."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import shapely

from agent.profile import Profile
from agent.route.water import NavigableWater
from agent.setup.preflight.finding import Finding, Verdict, passed, skipped, warned
from hardware.autopilots import Autopilot
from hardware.craft import Craft
from hardware.parameters import Parameter

_ARDUPILOT = ["MIS_RESTART", "BATT_CAPACITY", "BATT_LOW_MAH", "FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS"]
_ARDUPILOT += ["FENCE_ACTION", "BATT_FS_LOW_ACT", "BATT_FS_CRT_ACT", "EK3_SRC1_POSZ"]
_ROVER = ["FRAME_CLASS", "WP_RADIUS", "FS_ACTION", "FS_THR_ENABLE", "FS_GCS_ENABLE"]
_PX4 = ["NAV_ACC_RAD", "MIS_TKO_LAND_REQ", "MIS_DIST_1WP", "BAT_LOW_THR", "EKF2_HGT_REF", "GF_ACTION"]
_PX4_ROVER = ["NAV_LOITER_RAD", "NAV_RCL_ACT", "NAV_DLL_ACT", "COM_LOW_BAT_ACT"]
_FAILSAFES = {"FS_ACTION": "a lost radio", "BATT_FS_LOW_ACT": "a low battery", "BATT_FS_CRT_ACT": "a flat battery"}
_SMART_RTL, _COPTER_RTL, _COPTER_SMART_RTL_AT_FENCE = (3, 4), 2, (3, 5)
# The values that mean Return, and the one that keeps it where it is.
_PX4_RETURNS = {
    "NAV_RCL_ACT": ((2,), 1),
    "NAV_DLL_ACT": ((2,), 1),
    "GF_ACTION": ((3,), 2),
    "COM_LOW_BAT_ACT": ((1, 3), 0),
}
_GPS_HEIGHT = {"EK3_SRC1_POSZ": 3, "EKF2_HGT_REF": 1}
_SHORT_RANGE_M, _SOUNDERS_RANGE_M, _PX4_FIRST_WAYPOINT_M = 7, 50, 900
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
    flies: bool = False


_Values = Mapping[str, float]
_Advised = Iterator[tuple[str, float, str]]


def names_for(autopilot: Autopilot, profile: Profile) -> list[str]:
    if autopilot.name == "PX4":
        return _PX4 + _PX4_ROVER * (not autopilot.flies)
    return _ARDUPILOT + _ROVER * (not autopilot.flies) + list(_ranges(profile))


def _ranges(profile: Profile) -> dict[str, int]:
    """The rangefinders' limits, with how many of its unit make a metre: centimetres up to 4.6, and then metres."""
    numbers = [(sensor.id or 0) + 1 for sensor in profile.sensors if sensor.type == "autopilot"]
    return {f"RNGFND{number:X}_{name}": unit for number in numbers for name, unit in (("MAX_CM", 100), ("MAX", 1))}


def review(
    profile: Profile,
    craft: Craft,
    parameters: Mapping[str, Parameter] | None,
    navigable: NavigableWater | None,
    rtl: Finding,
) -> tuple[Finding, list[Advice]]:
    if not (craft.connected and craft.autopilot):
        return skipped("the link"), []
    if parameters is None:
        return warned("the autopilot did not give them", "check again"), []
    around = Surroundings(craft.telemetry.battery.volts, 0.0, rtl.verdict is Verdict.WARN, craft.autopilot.flies)
    if navigable:
        corners = shapely.get_coordinates(navigable.water.polygon)
        around = around._replace(reach_m=float(np.linalg.norm(corners - navigable.home, axis=1).max()))
    if not (advice := advise(profile, parameters, around)):
        return passed(f"{len(parameters)} were read, and suit this survey"), []
    found = " ".join(f"{each.name} is {each.present.value:g}. {each.why}" for each in advice)
    return warned(found, ", ".join(f"set {each.name} to {each.right:g}" for each in advice)), advice


def advise(profile: Profile, parameters: Mapping[str, Parameter], around: Surroundings) -> list[Advice]:
    """Only of those that the autopilot has."""
    values = {name: each.value for name, each in parameters.items()}
    advised = [
        *_steering(profile, values),
        *_battery(profile, values, around),
        *_failsafes(values, around),
        *_sensing(profile, values),
    ]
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
    reached_m = min(values.get("NAV_ACC_RAD", math.inf), radius_m)
    if values.get("NAV_LOITER_RAD", 0) > values.get("NAV_ACC_RAD", math.inf):
        yield "NAV_LOITER_RAD", reached_m, "It would stop its motors short of each waypoint, and never reach it."
    if 0 < values.get("MIS_DIST_1WP", 0) < _PX4_FIRST_WAYPOINT_M / 2:
        yield "MIS_DIST_1WP", _PX4_FIRST_WAYPOINT_M, "It could reject a mission that begins with a long leg."


def _sensing(profile: Profile, values: _Values) -> _Advised:
    for name, gps in _GPS_HEIGHT.items():
        if profile.water_level.source == "rtk" and values.get(name, gps) != gps:
            yield name, gps, "Its height comes from the barometer, which adds noise to RTK depths."
    for name, unit in _ranges(profile).items():
        if values.get(name, math.inf) <= _SHORT_RANGE_M * unit:
            yield name, _SOUNDERS_RANGE_M * unit, f"Water deeper than {values[name] / unit:g} m would be out of range."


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
    causes = _FAILSAFES | ({"FENCE_ACTION": "a breach of the fence"} if values.get("FENCE_ENABLE") else {})
    for name, cause in causes.items():
        yield from _action(name, values.get(name), cause, around)
    for name, (returning, staying) in _PX4_RETURNS.items():
        if around.rtl_crosses_land and not around.flies and values.get(name) in returning:
            yield name, staying, f"This failsafe would drive it straight home, over land. With {staying} it does not."
    for name, link in (("FS_THR_ENABLE", "your radio"), ("FS_GCS_ENABLE", "the ground station")):
        if values.get(name) == _STOPS_THE_MISSION:
            why = f"The survey stops out of range of {link}. With 2 it goes on: set that only where the rules allow."
            yield name, _GOES_ON, why


def _action(name: str, value: float | None, cause: str, around: Surroundings) -> _Advised:
    retraces = f"On {cause} it would retrace the whole survey, which can be far longer than the way home."
    if around.flies:
        if value in (_COPTER_SMART_RTL_AT_FENCE if name == "FENCE_ACTION" else _SMART_RTL):
            yield name, _RTL if name == "FENCE_ACTION" else _COPTER_RTL, retraces
    elif value == _DISARM:
        yield name, _HOLD, f"On {cause} it could disarm on the water. With 2 it only stops."
    elif value in _SMART_RTL:
        yield name, _HOLD if around.rtl_crosses_land else _RTL, retraces
    elif value == _RTL and around.rtl_crosses_land:
        yield name, _HOLD, f"On {cause} it would drive straight home, over land. With 2 it stops and drifts."
