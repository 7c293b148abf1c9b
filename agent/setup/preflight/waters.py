"""Judges the area: whether it can be reached, and what the autopilot's own fence and return make of it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.daemon.water_builder import WaterBuilder
from agent.errors import InputError
from agent.files.areas import outline_from_fence
from agent.files.areas.ground_stations import fence_drawing
from agent.files.areas.shapes import Placed
from agent.geo import Grid
from agent.profile import Profile
from agent.route.water import NavigableWater
from agent.setup.preflight.fencing import Fence, Rules
from agent.setup.preflight.finding import Finding, failed, passed, refused, skipped, warned
from hardware.autopilots import Autopilot

_SLIVER_M2 = 1.0
_GRAZE_M = 2.0
_PROBES_A_SIDE = 20

LatLon = tuple[float, float]


def described(outline: Any, zones: int) -> str:
    counts = {"island": len(outline.interiors), "keep-out zone": zones}
    return ", ".join([f"{outline.area / 1e4:,.2f} ha", *(_counted(*each) for each in counts.items() if each[1])])


def judge_area(
    profile: Profile, kept: Callable[..., Any], fence: Fence | None, launch: LatLon | None
) -> tuple[Finding, NavigableWater | None]:
    """With the water that the daemon would make, if the area and home are known."""
    try:
        waters = WaterBuilder(profile, kept)
        if profile.area.fence and waters.site is None:
            if fence is None:
                return skipped("the autopilot's fence"), None
            if not fence.items:
                return failed(
                    "the autopilot holds no fence", "upload one from a ground station, or set area.file"
                ), None
            waters.set_outline(outline_from_fence(fence.items).polygon)
        if launch:
            waters.choose_lake(launch)
        if waters.awaits_launch:
            return skipped("a position, to choose among the file's lakes"), None
        if waters.site is None or waters.frame is None:
            return warned("there is no area yet", "draw it on the page and check again, or set area.file"), None
        found = described(waters.frame.project(waters.site.outline), len(waters.site.keep_out))
        if launch:
            waters.follow_launch(launch)
        if waters.home_latlon is None:
            return passed(f"{found}; home is not known without a position"), None
        navigable = waters.wait()
        navigable.check_launch(math.inf)
    except InputError as error:
        return refused(error), None
    found += f"; the farthest water is {navigable.farthest_m:,.0f} m from home"
    afloat = navigable.safe.polygon.buffer(-1.4 * profile.area.margin_m)
    if (cut_off := afloat.difference(navigable.water.polygon).area) > 0.1 * navigable.water.area_m2:
        return warned(
            f"{found}; the margin cuts off {cut_off / 1e4:,.2f} ha behind narrows", "lower area.margin_m"
        ), navigable
    return passed(found), navigable


def judge_fence(
    profile: Profile, navigable: NavigableWater, fence: Fence, launch: Array, autopilot: Autopilot
) -> Finding:
    """`launch` is the autopilot's own home."""
    rules, water = fence.rules or Rules(rejects_beyond=autopilot.name == "PX4"), navigable.water.polygon
    try:
        inside = _inside_fence(fence, navigable)
    except InputError as error:
        return warned(*refused(f"its fence is not valid: {error}")[1:])
    troubles, is_fatal = {}, False
    reach_m = np.linalg.norm(shapely.get_coordinates(water) - launch, axis=1).max() + rules.margin_m
    if reach_m > rules.radius_m:
        mend = f"raise {rules.radius_name} to {10 * math.ceil(reach_m / 10)}"
        troubles[f"the area reaches past its circle of {rules.radius_m:.0f} m round home"] = mend
    volume = profile.vehicle.altitude_range_m
    if autopilot.flies and (volume[1] if volume else profile.vehicle.altitude_m) + rules.margin_m > rules.ceiling_m:
        mend = f"raise {rules.ceiling_name}, or lower vehicle.{'altitude_range_m' if volume else 'altitude_m'}"
        troubles[f"the survey's height is too near its ceiling of {rules.ceiling_m:.0f} m, or above it"] = mend
    if inside is not None:
        if (beyond_m2 := water.difference(inside).area) > _SLIVER_M2:
            mend = "redraw the fence or the area, or survey within the fence with area.fence = true"
            troubles[f"{_share(beyond_m2 / water.area)} of the water to survey lies beyond its fence"] = mend
        elif water.difference(inside.buffer(-rules.margin_m)).area > _SLIVER_M2:
            mend = f"raise area.margin_m to {math.ceil(rules.margin_m + 1)}"
            troubles[f"plans would come nearer to its fence than the {rules.margin_m:g} m that it keeps"] = mend
        home = shapely.Point(navigable.home)
        if not inside.intersects(home):
            troubles["home lies beyond its fence"] = "launch inside the fence, or redraw it round the launch"
        elif rules.stops_short and inside.boundary.distance(home) < rules.margin_m:
            troubles[f"home is within {rules.margin_m:g} m of its fence, so it could neither leave nor come back"] = (
                "launch farther inside, or lower FENCE_MARGIN"
            )
            is_fatal = True
    if troubles and rules.rejects_beyond:
        troubles["so it would reject the mission"], is_fatal = "", True
    if inside is not None and not rules.holds_shapes:
        troubles["its fence is not enforced"] = rules.to_enable
    if troubles:
        return (failed if is_fatal else warned)("; ".join(troubles), "; ".join(filter(None, troubles.values())))
    fenced = inside is not None or rules.radius_m < math.inf
    found = "the water to survey lies inside the autopilot's fence" if fenced else "the autopilot holds no fence"
    return passed(found + ("" if fence.rules else "; it did not give its fence parameters"))


def judge_return(navigable: NavigableWater, fence: Fence | None, launch: Array, autopilot: Autopilot | None) -> Finding:
    """A failsafe's return, or the pilot's, runs straight to the autopilot's own home."""
    water, allowed = navigable.water, navigable.safe.polygon
    probes = Grid.covering(water.bounds, water.side_m / _PROBES_A_SIDE).centres()
    probes = np.vstack([probes[water.contains(probes)], navigable.guard.gate])
    landing = navigable.safe.nearest(launch)  # a home on the bank is no news
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(probes, landing), axis=1))
    share = float(np.mean(shapely.length(shapely.difference(lines, allowed)) > _GRAZE_M))
    if not share:
        return passed("the autopilot's own straight return stays inside the area")
    if fence and fence.rules and fence.rules.routes_round and _fences_off_land(fence, navigable):
        return passed("the autopilot's own return steers round its fence, which keeps it inside the area")
    if autopilot and autopilot.flies:
        mend = "set its return height above all that stands there"
    elif autopilot and autopilot.name == "PX4":
        mend = "set its failsafes to Hold, and come home from the page or by hand"
    else:
        mend = "set FS_ACTION and BATT_FS_LOW_ACT to Hold, or make the outline its fence and set OA_TYPE to 2"
    return warned(
        f"from {_share(share)} of the water, the autopilot's own RTL would cross land or leave the area", mend
    )


def _inside_fence(fence: Fence, navigable: NavigableWater) -> Any | None:
    placed = Placed(fence_drawing(fence.items, "the autopilot's fence"))
    if not (placed.fences or placed.exclusions):
        return None
    fences, exclusions = (
        [shapely.make_valid(navigable.frame.project(shape)) for shape in shapes]
        for shapes in (placed.fences, placed.exclusions)
    )
    inside = shapely.intersection_all(fences) if fences else navigable.area.polygon.envelope.buffer(1e4)
    inside = inside if inside.area else shapely.union_all(fences)
    return inside.difference(shapely.union_all(exclusions))


def _fences_off_land(fence: Fence, navigable: NavigableWater) -> bool:
    try:
        inside = _inside_fence(fence, navigable)
    except InputError:
        return False
    return inside is not None and bool(navigable.safe.polygon.buffer(_GRAZE_M).contains(inside))


def _share(fraction: float) -> str:
    return f"{fraction:.0%}" if fraction >= 0.01 else "under 1%"


def _counted(noun: str, count: int) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
