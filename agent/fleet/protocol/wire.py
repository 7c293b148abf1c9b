"""What passes between a vehicle and the base: a report and its reply, each a version byte and deflated JSON."""

import json
import math
import zlib
from itertools import accumulate
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
import shapely
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from agent.arrays import Array
from agent.fleet.split.share import polygons_of
from agent.geo import Frame
from agent.planners import Plan, Vehicle
from agent.planners.cornering import ANGLES, Cornering
from agent.route.shallows import Shoal
from agent.runtime.status import Order, Phase

VERSION = 1
MOST_BYTES = 128 * 1024
MOST_SHOALS = 2000
_MOST_INFLATED = 8 * MOST_BYTES
_MOST_CORNERS = 20_000
_PER_DEGREE = 10**7
# Deflate starts from these words, so that a short message pays little for its keys. Part of the version.
_PRIMER = (
    b'"outfit":{"home":"turn_radius_m":"step_m":"dwell_s":"noise_sd":"margin_m":"zones":[[["question":{"id":'
    b'"lead_in":["budget_m":"remaining":{"path":["replan_after_m":"expected_sd":"stops":["since_s":"answer":{'
    b'"plan":{"polygon":[["sounded":[["events":{"level":"info","name":"uploaded","message":"A mission is on board: '
    b'{"run":"cursors":{"readings":"track":"events":"bytes_per_s":"asked":"left_s":{"store":"'
    b'"state":{"phase":"surveying","link_up":true,"latlon":["heading_deg":"speed_mps":"mode":"AUTO","armed":true,'
    b'"battery_percent":"budget_left_m":"plannable_m":"driven_m":"home_s":"orders":["pause","come_home"]},'
    b'"corners_left":"asking":"share_id":"behind":"rows":{"readings":{"id":{"decimals":0,"steps":[1,1,1,1,1,1,1,1]},'
    b'"time_s":{"decimals":3,"steps":[100,100,100,100]},"sensor":"ping","quantity":"depth","raw":"value":"flags":0,'
    b'"utc_s":"confidence":100.0,"antenna_lat":"antenna_lon":"antenna_alt_m":"roll_rad":"pitch_rad":"yaw_rad":'
    b'"north_mps":{"decimals":2,"steps":["east_mps":"fix_type":"detail":"track":{"id":"lat":{"decimals":7,"steps":['
    b'"lon":{"decimals":7,"steps":['
)


class Malformed(ValueError):
    """A message to drop and count."""


def _on_earth(steps: list[int]) -> list[int]:
    if len(steps) % 2 or any(
        max(map(abs, accumulate(steps[at::2]))) > most * _PER_DEGREE for at, most in enumerate((90, 180))
    ):
        raise ValueError("not latitudes and longitudes")
    return steps


Line = Annotated[list[int], Field(min_length=2, max_length=2 * _MOST_CORNERS), AfterValidator(_on_earth)]
"""Steps of latitude and longitude in turn, in ten-millionths of a degree."""
Rings = Annotated[list[Annotated[Line, Field(min_length=8)]], Field(min_length=1, max_length=2000)]
Place = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Id = Annotated[int, Field(ge=0, lt=2**32)]
Words = Annotated[str, Field(max_length=300)]
Table = Literal["readings", "track", "events"]


def pack_line(latlon: Any) -> list[int]:
    whole = np.rint(np.asarray(latlon, float) * _PER_DEGREE).astype(np.int64)
    return list(np.diff(whole, axis=0, prepend=0).ravel().tolist())


def unpack_line(line: list[int]) -> Array:
    return np.asarray(np.reshape(line, (-1, 2)).cumsum(axis=0) / _PER_DEGREE)


def pack_polygons(lonlat: Any) -> list[list[list[int]]]:
    parts = [shapely.get_rings(part) for part in polygons_of(lonlat)]
    return [[pack_line(shapely.get_coordinates(ring)[:, ::-1]) for ring in rings] for rings in parts]


def unpack_polygon(rings: list[list[int]]) -> Any:
    """In (longitude, latitude). Rounding may have made a thin part cross itself."""
    shell, *holes = (unpack_line(ring)[:, ::-1] for ring in rings)
    return shapely.make_valid(shapely.Polygon(shell, holes), method="structure", keep_collapsed=False)


def line_in(frame: Frame, line: list[int]) -> Array:
    return frame.to_xy(*unpack_line(line).T)


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def digest(self) -> int:
        return zlib.crc32(self.model_dump_json().encode()) or 1


class Route(Message):
    """A plan."""

    path: Line
    replan_after_m: float | None = None
    stops: list[Id] | None = None
    expected_sd: Amount | None = None

    @model_validator(mode="after")
    def _stops_at_corners(self) -> Self:
        if 2 * max(self.stops or [0]) >= len(self.path):
            raise ValueError("a stop beyond the last corner")
        return self

    @classmethod
    def of(cls, plan: Plan, frame: Frame) -> Self:
        known = plan.expected_sd is not None and 0 <= plan.expected_sd < 1e12
        return cls(
            path=pack_line(frame.to_latlon(plan.path)),
            replan_after_m=round(plan.replan_after_m, 1) if math.isfinite(plan.replan_after_m) else None,
            stops=None if plan.stops is None else np.flatnonzero(plan.stops).tolist(),
            expected_sd=float(f"{plan.expected_sd:.4g}") if known else None,
        )

    def plan(self, frame: Frame) -> Plan:
        path = line_in(frame, self.path)
        stops = None if self.stops is None else np.isin(np.arange(len(path)), self.stops)
        again_m = math.inf if self.replan_after_m is None else self.replan_after_m
        return Plan(path, again_m, stops, expected_sd=self.expected_sd)


class FoundShoal(Message):
    """Each vehicle draws its own shallows from the whole fleet's shoals, so that its own track stays open."""

    place: Place
    heading_deg: Annotated[int, Field(ge=-180, le=180)]
    """Anticlockwise from east."""
    slope: Annotated[float, Field(ge=0, le=1)]

    @classmethod
    def of(cls, shoal: Shoal, frame: Frame) -> Self:
        lat, lon = frame.to_latlon(shoal.edge).round(6).tolist()
        degrees, slope = round(math.degrees(shoal.heading_rad)), round(min(shoal.slope, 1), 2)
        return cls(place=(lat, lon), heading_deg=degrees, slope=slope)

    def shoal(self, frame: Frame) -> Shoal:
        x, y = frame.to_xy(*self.place).tolist()
        return Shoal(x, y, math.radians(self.heading_deg), self.slope)


class Outfit(Message):
    """What seldom changes about a vehicle."""

    home: Place
    speed_mps: Annotated[float, Field(gt=0, le=1000)]
    turn_radius_m: Amount = 0
    step_m: Annotated[float, Field(gt=0, le=1e6)] = 1
    dwell_s: Amount = 0
    noise_sd: Amount | None = None
    margin_m: Annotated[float, Field(ge=0, le=1000)] = 0
    quantity: Words = "depth"
    zones: list[Rings] = Field([], max_length=2000)
    """Its own keep-out zones."""
    shallows: list[Rings] = Field([], max_length=2000)
    shoals: list[FoundShoal] = Field([], max_length=MOST_SHOALS)
    """Those that it has met itself."""

    @property
    def vehicle(self) -> Vehicle:
        return Vehicle(self.speed_mps, self.turn_radius_m, self.step_m, self.dwell_s, self.noise_sd)


class State(Message):
    phase: Phase = Phase.CONNECTING
    leaving: bool = False
    """It is home for good, or has been called there."""
    link_up: bool = False
    latlon: Place | None = None
    heading_deg: Amount | None = None
    speed_mps: Amount | None = None
    mode: Words = ""
    armed: bool = False
    battery_percent: float | None = None
    budget_left_m: Amount | None = None
    plannable_m: Amount = 0
    driven_m: Amount = 0
    home_s: Amount | None = None
    orders: list[Order] = Field([], max_length=8)
    alarms: dict[Words, Words] = Field({}, max_length=32)


class CornerCosts(Message):
    m_per_radian: list[Amount] = Field(min_length=len(ANGLES), max_length=len(ANGLES))
    allowance: Amount = 0

    @classmethod
    def of(cls, cornering: Cornering) -> Self:
        rounded = [round(each, 1) for each in cornering.m_per_radian]
        return cls(m_per_radian=rounded, allowance=round(cornering.allowance, 2))

    @property
    def cornering(self) -> Cornering:
        return Cornering(tuple(self.m_per_radian), self.allowance)


class Request(Message):
    """For a plan from the end of `lead_in`."""

    id: Id
    lead_in: Line
    budget_m: Amount
    remaining: Route | None = None
    planned_in: Id = 0
    """The share that `remaining` was made for."""
    since_s: float = 0
    corners: CornerCosts | None = None


class Report(Message):
    store: Annotated[str, Field(pattern=r"^[0-9a-f]{8}$")]
    """Tells a vehicle's stores apart, since the ids in each start at 1."""
    time_s: Annotated[float, Field(ge=-1e12, le=1e12)]
    state: State = State()
    outfit: Outfit | None = None
    plan: Line | None = None
    corners_left: Id = 0
    """Of the plan last sent."""
    question: Request | None = None
    asking: Id = 0
    share_id: Id = 0
    zones_id: Id = 0
    obeyed: Id = 0
    behind: Id = 0
    """Readings that are still to come."""
    after: dict[Table, Id] = {}
    """The id that each table's rows follow on from."""
    rows: dict[Table, dict[str, Any]] = {}


class Grant(Message):
    """A share."""

    polygon: list[Rings] = Field(min_length=1, max_length=100)
    sounded: list[Annotated[Line, Field(min_length=4)]] = Field([], max_length=5000)


class Zones(Message):
    zones: list[Rings] = Field([], max_length=2000)
    shoals: list[FoundShoal] = Field([], max_length=MOST_SHOALS)
    """Those that the other vehicles have met."""

    def digest(self) -> int:
        return super().digest() if self.zones or self.shoals else 0


class Reply(Message):
    run: Id
    """Changes when the base restarts, and has to be told everything again."""
    cursors: dict[Table, Id] = {}
    """The last id of each table that is safe on the base's disk."""
    bytes_per_s: Annotated[float, Field(gt=0, le=1e12)]
    left_s: Amount | None = None
    asked: Id = 0
    """The question that the base holds. `answer` and `refusal` belong to it."""
    answer: Route | None = None
    refusal: Words = ""
    share: Grant | None = None
    zones: Zones | None = None
    order: tuple[Id, Order] | None = None
    problem: Words = ""


Kind = TypeVar("Kind", bound=Message)


def encode(message: Message) -> bytes:
    text = json.dumps(message.model_dump(mode="json", exclude_defaults=True), separators=(",", ":"))
    packer = zlib.compressobj(9, wbits=-15, zdict=_PRIMER)
    return bytes([VERSION]) + packer.compress(text.encode()) + packer.flush()


def decode(kind: type[Kind], data: bytes) -> Kind:
    if not 1 < len(data) <= MOST_BYTES:
        raise Malformed(f"it has {len(data)} bytes")
    if data[0] != VERSION:
        raise Malformed(f"it is of version {data[0]}, not {VERSION}; run the same Leadline everywhere")
    unpacker = zlib.decompressobj(-15, zdict=_PRIMER)
    try:
        text = unpacker.decompress(data[1:], _MOST_INFLATED)
        if not unpacker.eof or unpacker.unused_data:
            raise Malformed("it is cut short, or too long")
        return kind.model_validate_json(text)
    except zlib.error as error:
        raise Malformed("it cannot be inflated") from error
    except ValidationError as error:
        first = error.errors()[0]
        raise Malformed(f"{'.'.join(map(str, first['loc']))[:60]}: {first['msg'][:100]}") from error
