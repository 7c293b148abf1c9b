import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.cli.commands import _files
from agent.cli.frame import JsonFlag, Prior, method_options, pair
from agent.errors import InputError

_LONGEST_BUDGET_M = 1e6


class Craft(StrEnum):
    BOAT = "boat"
    ROVER = "rover"
    COPTER = "copter"


class Firmware(StrEnum):
    ARDUPILOT = "ardupilot"
    PX4 = "px4"


def command(
    area: Annotated[Path, Argument(help="A .plan, .waypoints, .poly, .fen, GeoJSON, KML, KMZ or shapefile.")],
    budget_m: Annotated[float, Option(help="Track length, the way home included.")],
    out: Annotated[
        list[Path],
        Option(
            "--out", "-o", metavar="FILE", help="The mission: .plan, .waypoints, or .geojson (the track). Repeatable."
        ),
    ],
    planner: Annotated[str, Option(metavar="NAME", help="adaptive, lawnmower, spiral, or another.")] = "adaptive",
    option: Annotated[
        list[str] | None,
        Option("--planner-option", "--option", metavar="KEY=VALUE", help="An option for the planner. Repeatable."),
    ] = None,
    start: Annotated[
        str | None, Option(metavar="LAT,LON", help="The launch point. Default: the home in the area's file.")
    ] = None,
    keep_out: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A file of zones to stay out of. Repeatable.")
    ] = None,
    margin_m: Annotated[float, Option(help="Distance to keep from the edge and the zones.")] = 5.0,
    shoreline: Annotated[bool, Option("--shoreline", help="The area's edge is a shore, where depth is zero.")] = False,
    speed_mps: Annotated[float, Option(help="Speed over the ground.")] = 2.0,
    dwell_s: Annotated[float, Option(help="For a sensor that reads only at rest: the length of each stop.")] = 0.0,
    vehicle: Annotated[Craft, Option(help="A copter takes off and lands; the others hold at home.")] = Craft.BOAT,
    autopilot: Annotated[Firmware, Option(help="The autopilot that the mission is for.")] = Firmware.ARDUPILOT,
    altitude_m: Annotated[
        str | None,
        Option(metavar="M|LOW,HIGH", help="A copter's height above home (default 10), or a range to survey a volume."),
    ] = None,
    seed: Annotated[int, Option(min=0, help="Random seed, for the planners that use one.")] = 0,
    crs: _files.Crs = None,
    part: _files.Part = None,
    as_json: JsonFlag = False,
    prior: Prior = None,
) -> None:
    """Plan a mission with no vehicle, for QGroundControl or Mission Planner."""
    from agent.files.areas import read_area, read_zones
    from agent.files.atomic import check_outputs
    from agent.results.missions import MISSION_WRITERS
    from agent.results.planning import Request, plan_mission

    check_outputs(out, list(MISSION_WRITERS), [area, prior, *(keep_out or ())])
    request = Request(
        _within("--budget-m", budget_m, 1, _LONGEST_BUDGET_M),
        planner,
        method_options(option, "--planner-option"),
        _latlon(start) if start else None,
        _within("--margin-m", margin_m, 0, 10_000),
        _within("--speed-mps", speed_mps, 0.05, 50),
        _within("--dwell-s", dwell_s, 0, 3600),
        vehicle.value,
        autopilot.value,
        _heights(altitude_m, vehicle),
        shoreline,
        seed,
        prior,
    )
    zones = [zone for path in keep_out or () for zone in read_zones(path, crs)]
    mission, figures = plan_mission(
        read_area(area, crs, part=part, launch=_latlon(start) if start else None), zones, request
    )
    for path in out:
        MISSION_WRITERS[path.suffix.lower()](path, mission)
    if mission.fence is None and any(path.suffix.lower() == ".plan" for path in out):
        figures["notes"].append("the .plan has no fence, as the area has too many corners or the track meets its edge")
    _files.tell(figures | {"files": [str(path) for path in out]}, as_json)


def _within(flag: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"{flag} {value:g}: give a number from {low:g} to {high:,.0f}")
    return value


def _latlon(text: str) -> tuple[float, float]:
    lat, lon = pair(text, "--start", "LAT,LON")
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f"--start {text}: give degrees, latitude first")
    return lat, lon


def _heights(text: str | None, vehicle: Craft) -> tuple[float, ...]:
    if text is None:
        return ()
    if vehicle is not Craft.COPTER:
        raise InputError(f"--altitude-m {text}: a {vehicle} does not fly; add --vehicle copter")
    try:
        heights = tuple(map(float, text.split(",")))
    except ValueError:
        heights = (math.nan,)
    if len(heights) > 2 or not all(0 < height < 10_000 for height in heights) or sorted({*heights}) != [*heights]:
        raise InputError(f"--altitude-m {text}: give one height above home, as 15, or LOW,HIGH, as 10,60")
    return heights
