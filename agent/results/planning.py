"""A whole mission over an area, with no vehicle and no readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.files.areas import Outline
from agent.geo import Area, Frame, length
from agent.planners import Vehicle
from agent.results.missions import Mission
from agent.results.prior import old_chart_of
from agent.route.reach import reach_warning
from agent.route.water import NavigableWater, Site
from agent.survey import Survey
from hardware.autopilots import autopilot_named
from hardware.items import Flight, Waypoint

_LAUNCH_REACH_M = 50.0
_FENCE_VERTICES = 70  # what the smallest ArduPilot boards store


@dataclass(frozen=True)
class Request:
    budget_m: float
    planner: str = "adaptive"
    options: Mapping[str, Any] = field(default_factory=dict)
    start: tuple[float, float] | None = None
    margin_m: float = 5.0
    speed_mps: float = 2.0
    dwell_s: float = 0.0
    vehicle: str = "boat"
    autopilot: str = "ardupilot"
    altitudes_m: tuple[float, ...] = ()
    """None, one height, or the lowest and the highest of a volume."""
    shoreline: bool = False
    seed: int = 0
    prior: Path | None = None


def plan_mission(outline: Outline, keep_out: Sequence[Any], request: Request) -> tuple[Mission, dict[str, Any]]:
    """The mission, and its figures."""
    notes = list(outline.notes)
    frame = Frame.around(outline.polygon.centroid.y, outline.polygon.centroid.x)
    given = request.start or outline.home
    wish = None if given is None else frame.to_xy(*given)
    if wish is not None and not np.isfinite(wish).all():
        raise InputError("home is on the far side of the Earth; give --start as LAT,LON, latitude first")
    allowed = (
        frame.project(outline.polygon)
        .buffer(0)
        .difference(shapely.union_all([frame.project(z) for z in keep_out]).buffer(0))
    )
    area = Area.piece_of(allowed, wish)
    home = _home(area, area.shrunk(request.margin_m, wish), wish, request.start is not None, notes)
    heights = request.altitudes_m
    volume = (heights[0], heights[1]) if len(heights) == 2 else None
    vehicle = Vehicle(request.speed_mps, dwell_s=request.dwell_s, altitude_range_m=volume)
    site = Site(frame.unproject(area.polygon))
    navigable = NavigableWater(site, frame, home, request.margin_m, vehicle, _LAUNCH_REACH_M)
    navigable.check_launch(request.budget_m)
    water, guard = navigable.water, navigable.guard
    if (lost := 1 - water.polygon.buffer(2 * request.margin_m).intersection(allowed).area / allowed.area) > 0.1:
        notes.append(f"{lost:.0%} of the area is too narrow or cut off to reach; a smaller --margin-m may open it")

    if out_of_reach := reach_warning(guard, request.budget_m):
        notes.append(out_of_reach)

    survey = Survey(
        area,
        guard.gate,
        water=water,
        vehicle=vehicle,
        shoreline=request.shoreline,
        planner=request.planner,
        planner_options=request.options,
        seed=request.seed,
        prior=old_chart_of(request.prior, frame, area) if request.prior else None,
    )
    plan = survey.replan(guard.gate, request.budget_m - 2 * length(navigable.approaches.from_home))
    if volume and plan.altitude_m is None:
        raise InputError(
            f"the planner '{request.planner}' keeps to one height; give one --altitude-m, or --planner msas"
        )
    if len(plan.path) < 3:
        raise InputError(
            f"the planner '{request.planner}' needs readings or a larger budget to begin; try --planner lawnmower"
        )
    plan = guard.admit(plan, home, request.budget_m)
    cost_m = plan.cost_m(vehicle)
    if cost_m < 0.8 * request.budget_m:
        why = "decides the rest from its readings" if plan.replan_after_m < np.inf else "needs no more"
        notes.append(f"the plan uses {cost_m / request.budget_m:.0%} of the budget: '{request.planner}' {why}")

    waypoints = [
        Waypoint(
            lat,
            lon,
            None if plan.altitude_m is None else round(float(plan.altitude_m[index]), 2),
            request.dwell_s if plan.stops is not None and plan.stops[index] else 0.0,
        )
        for index, (lat, lon) in enumerate(frame.to_latlon(plan.path).tolist())
    ][1:]
    fence = _fence(area, plan.path, request.margin_m)
    flight = Flight(request.speed_mps, *heights[:1])
    mission = Mission(waypoints, flight, request.vehicle, request.autopilot, fence and frame.unproject(fence))
    autopilot, items = autopilot_named(request.autopilot, request.vehicle), len(mission.items) + 1
    if items > autopilot.capacity:
        notes.append(
            f"its {items} items are over the capacity of {autopilot.capacity} that every {autopilot.name} board has, "
            "so the upload may be refused; lower --budget-m, or let leadline run send it in parts"
        )
    return mission, {
        "planner": request.planner,
        "area_m2": round(outline.area_m2, 1),
        "track_m": round(plan.cost_m(Vehicle()), 1),
        "minutes": round(cost_m / request.speed_mps / 60, 1),
        "waypoints": len(waypoints),
        "items": items,
        "fits_autopilot": items <= autopilot.capacity,
        "home": [round(degrees, 7) for degrees in mission.home[:2]],
        "notes": notes,
    }


def _home(area: Area, water: Area, wish: Array | None, is_order: bool, notes: list[str]) -> Array:
    if wish is not None and (is_order or area.contains(wish)):
        if not area.contains(wish):
            notes.append("home lies outside the area, so the first and last legs leave it: check that they are clear")
        return wish
    if wish is None:
        corners = shapely.get_coordinates(water.polygon.exterior)
        notes.append(
            "no home is known, so the mission starts and ends in the south; give the launch with --start LAT,LON"
        )
        return np.asarray(corners[corners[:, 1].argmin()])
    notes.append("the file's home lies outside the area, so the nearest water is used; --start LAT,LON sets another")
    return water.nearest(wish)


def _fence(area: Area, path: Array, margin_m: float) -> Any:
    """The area in few enough corners for an autopilot, and no larger than it is; or None."""
    slack_m = margin_m / 4
    for polygon in (area.polygon, area.polygon.buffer(-slack_m, join_style="mitre").simplify(slack_m)):
        few = polygon.geom_type == "Polygon" and shapely.get_num_coordinates(polygon) <= _FENCE_VERTICES
        if few and polygon.contains_properly(shapely.LineString(path)):
            return polygon
    return None
