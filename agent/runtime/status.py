"""What a running survey tells its operator, and the orders that it takes."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Protocol, runtime_checkable


class Phase(StrEnum):
    CONNECTING = "connecting"
    NEEDS_AREA = "needs_area"
    ASHORE = "ashore"
    """The vehicle is not where an outing can begin."""
    PLANNING = "planning"
    PREVIEW = "preview"
    """A plan is made, and waits for the order to start."""
    READY = "ready"
    """The mission is on board, and waits for arming and the mission mode."""
    SURVEYING = "surveying"
    PAUSED = "paused"
    PILOT = "pilot"
    FAILSAFE = "failsafe"
    RETURNING = "returning"
    NEEDS_BATTERY = "needs_battery"
    FINISHED = "finished"


class Order(StrEnum):
    START = "start"
    PAUSE = "pause"
    RESUME = "resume"
    """Ends a pause, or hands control back after the pilot had it."""
    COME_HOME = "come_home"


@dataclass(frozen=True)
class VehicleStatus:
    name: str = ""
    link_up: bool = False
    latlon: tuple[float, float] | None = None
    heading_deg: float | None = None
    speed_mps: float | None = None
    mode: str = ""
    armed: bool = False
    battery_percent: float | None = None
    budget_left_m: float | None = None
    driven_m: float = 0.0
    home_s: float | None = None
    plan_latlon: list[list[float]] = field(default_factory=list)
    phase: Phase | None = None
    """This and the rest are given in a fleet, where they differ from one vehicle to the next."""
    orders: list[Order] = field(default_factory=list)
    home_latlon: tuple[float, float] | None = None


@dataclass(frozen=True)
class Status:
    phase: Phase = Phase.CONNECTING
    words: str = ""
    """The state in a plain sentence."""
    time_s: float = 0.0
    alarms: dict[str, str] = field(default_factory=dict)
    vehicles: list[VehicleStatus] = field(default_factory=list)
    map_sd: float | None = None
    final_sd: float | None = None
    orders: list[Order] = field(default_factory=list)
    """Those that would be taken now."""


class Console(Protocol):
    """A running survey as any other thread may use it. A refusal is an InputError in the future."""

    def status(self) -> Status: ...

    def order(self, order: Order) -> Future[None]: ...

    def set_area(self, outline: Any | None, keep_out: list[Any]) -> Future[None]:
        """Shapely polygons in (longitude, latitude). The outline is fixed once the survey has begun."""
        ...

    def set_budget(self, budget_m: float) -> Future[None]: ...


@runtime_checkable
class ShallowsConsole(Protocol):
    """What a `Console` that keeps off shallows adds."""

    def clear_shallows(self, lat: float, lon: float) -> Future[None]:
        """Opens the piece at that place again."""
        ...


@runtime_checkable
class FleetConsole(Protocol):
    """What a `Console` with several vehicles adds."""

    def order_one(self, vehicle: str, order: Order) -> Future[None]: ...
