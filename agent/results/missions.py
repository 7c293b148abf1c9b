"""Missions as QGroundControl and Mission Planner load them."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import shapely

from agent.files.atomic import write_text
from agent.results.overlays import feature, write_features
from agent.results.waypoints import waypoints_text
from hardware.autopilots import autopilot_named
from hardware.items import NO_POSITION, Flight, MissionItem, Waypoint

_FIRMWARE_TYPES = {"ardupilot": 3, "px4": 12}
_VEHICLE_TYPES = {"copter": 2, "rover": 10, "boat": 11}
_RELATIVE_ALTITUDE = 1


@dataclass(frozen=True)
class Mission:
    waypoints: list[Waypoint]
    """The last is home, and the vehicle starts there."""
    flight: Flight = field(default_factory=Flight)
    vehicle: str = "boat"
    autopilot: str = "ardupilot"
    fence: Any = None
    """A polygon in (longitude, latitude)."""

    @property
    def home(self) -> Waypoint:
        return self.waypoints[-1]

    @property
    def items(self) -> list[MissionItem]:
        """Without ArduPilot's place for home, which each file format keeps in its own way."""
        whole = autopilot_named(self.autopilot, self.vehicle).whole_mission(self.waypoints, self.flight)
        return whole[1:] if self.autopilot == "ardupilot" else whole


def _plan_item(number: int, item: MissionItem) -> dict[str, Any]:
    params = [None if math.isnan(param) else param for param in item.params]
    heights = {"Altitude": item.alt_m, "AltitudeMode": _RELATIVE_ALTITUDE, "AMSLAltAboveTerrain": None}
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "autoContinue": True,
        "params": [*params, round(item.lat, 8), round(item.lon, 8), item.alt_m],
        **({} if item.frame == NO_POSITION else heights),
    }


def _write_plan(path: Path, mission: Mission) -> None:
    rings = [] if mission.fence is None else shapely.get_rings(shapely.orient_polygons(mission.fence, exterior_cw=True))
    polygons = [
        {"version": 1, "inclusion": index == 0, "polygon": shapely.get_coordinates(ring)[:-1, ::-1].round(8).tolist()}
        for index, ring in enumerate(rings)
    ]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Leadline",
        "mission": {
            "version": 2,
            "firmwareType": _FIRMWARE_TYPES[mission.autopilot],
            "vehicleType": _VEHICLE_TYPES[mission.vehicle],
            "cruiseSpeed": mission.flight.speed_mps,
            "hoverSpeed": mission.flight.speed_mps,
            "globalPlanAltitudeMode": _RELATIVE_ALTITUDE,
            "plannedHomePosition": [round(mission.home.lat, 8), round(mission.home.lon, 8), 0],
            "items": [_plan_item(number, item) for number, item in enumerate(mission.items, 1)],
        },
        "geoFence": {"version": 2, "polygons": polygons, "circles": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    write_text(path, json.dumps(plan, indent=1, allow_nan=False) + "\n")


def _write_waypoints(path: Path, mission: Mission) -> None:
    write_text(path, waypoints_text(mission.home[:2], mission.items))


def _write_track(path: Path, mission: Mission) -> None:
    climbs = mission.home.alt_m is not None
    points = [
        [round(waypoint.lon, 8), round(waypoint.lat, 8), *([waypoint.alt_m] if climbs else [])]
        for waypoint in [mission.home, *mission.waypoints]
    ]
    write_features(path, [feature("LineString", points, speed_mps=mission.flight.speed_mps)])


MISSION_WRITERS: dict[str, Callable[[Path, Mission], None]] = {
    ".plan": _write_plan,
    ".waypoints": _write_waypoints,
    ".geojson": _write_track,
}
