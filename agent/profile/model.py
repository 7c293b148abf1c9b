"""The tables of a profile. The reference in the docs is generated from the descriptions here."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from agent.errors import suggest
from agent.profile.fleet import FleetSettings, is_for_a_base
from agent.profile.results import ResultsSettings
from agent.profile.section import ProfilePath, Section
from agent.profile.sensors import SensorSettings, WaterLevelSettings, check_ports
from agent.profile.web import WebSettings
from hardware.ports import Address

_HEIGHT_MARGIN_M, _MOST_LEVEL_STEPS = 1.0, 50
VOLUME_PLANNERS = ("hilbert", "albatros", "maximin", "msas")
"""Those built in that climb. The first is the default in a volume."""


class SurveySettings(Section):
    """What is mapped, and where it is kept."""

    folder: ProfilePath = Field(description="Holds the survey. An unfinished one there is resumed.")
    name: str = Field("", max_length=200, description="For the page and the report. Default: the folder's name.")
    quantity: str | None = Field(
        None, description="What the route is planned for. Default: the first sensor's main one."
    )
    earlier: tuple[ProfilePath, ...] = Field((), description="Folders of earlier surveys, which count as samples.")
    prior: ProfilePath | None = Field(
        None, description="An old chart to start from and compare with: a grid, contours, soundings or a survey."
    )
    seed: int = Field(0, ge=0, description="The same seed and samples give the same plans.")


class LinkSettings(Section):
    """The MAVLink connection to the autopilot."""

    address: str = Field(description="A serial device, `udpin:HOST:PORT`, `udpout:HOST:PORT` or `tcp:HOST:PORT`.")
    baud: int = Field(115200, ge=9600, le=3_000_000, description="Speed of a serial line.")
    system_id: int | None = Field(None, ge=1, le=255, description="Our vehicle, where a link carries several.")
    component_id: int = Field(191, ge=2, le=255, description="Ours. Change it if another companion has this one.")
    signing_key_file: ProfilePath | None = Field(
        None, description="For MAVLink 2 signing: holds the key as 64 hex digits, or the passphrase."
    )
    mission_capacity: int | None = Field(
        None, ge=20, le=10_000, description="Items that the autopilot holds. Default: 300 on ArduPilot, 500 on PX4."
    )

    @field_validator("address")
    @classmethod
    def _is_address(cls, text: str) -> str:
        Address.parse(text)
        return text


class AreaSettings(Section):
    """The water to survey. With neither `file` nor `fence`, it is drawn on the page."""

    file: ProfilePath | None = Field(None, description="An outline with its islands, in any format that is read.")
    fence: bool = Field(False, description="Take the outline from the fence on the autopilot.")
    keep_out: tuple[ProfilePath, ...] = Field((), description="Files of zones to stay out of.")
    margin_m: float = Field(5.0, ge=0, le=1000, description="Plans keep this far from every edge and zone.")
    shoreline: bool = Field(False, description="The outline is a shore, where depth falls toward zero.")
    home: tuple[float, float] | None = Field(
        None, description="`[latitude, longitude]` to come back to. Default: where the vehicle is launched."
    )
    launch_reach_m: float = Field(30.0, ge=0, le=5000, description="How far outside the area home may lie.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file and self.fence:
            raise ValueError("give either file or fence = true, not both")
        if self.home and not (abs(self.home[0]) <= 90 and abs(self.home[1]) <= 180):
            raise ValueError("home is [latitude, longitude], in degrees")
        return self


class VehicleSettings(Section):
    """How it moves. Its kind and its firmware are found from the heartbeat."""

    speed_mps: float = Field(1.5, ge=0.2, le=30, description="Survey speed.")
    turn_radius_m: float = Field(2.0, ge=0, le=500, description="The tightest turn that it makes at that speed.")
    altitude_m: float = Field(10.0, ge=1, le=500, description="Multirotors: height above home.")
    altitude_range_m: tuple[float, float] | None = Field(
        None, description="Multirotors: `[lowest, highest]` above home, to survey [a volume](volume.md) instead."
    )
    level_step_m: float | None = Field(
        None, gt=0, description="Between the levels that a volume is mapped at. Default: a round step, for about 8."
    )
    min_depth_m: float | None = Field(
        None, gt=0, description="Boats: keep out of shallower water. Twice the draft or more. Default: off."
    )
    shoal_radius_m: float = Field(10.0, ge=2, le=200, description="How much water behind a shoal is given up at first.")

    @property
    def flown_range_m(self) -> tuple[float, float] | None:
        """The heights that plans keep to in a volume: an autopilot overshoots them a little."""
        volume = self.altitude_range_m
        return (volume[0] + _HEIGHT_MARGIN_M, volume[1] - _HEIGHT_MARGIN_M) if volume else None

    @property
    def cruise_altitude_m(self) -> float:
        """In a volume, that of the take-off and the way home."""
        return self.flown_range_m[0] if self.flown_range_m else self.altitude_m

    @model_validator(mode="after")
    def _holds_a_volume(self) -> Self:
        if self.altitude_range_m:
            low, high = self.altitude_range_m
            if not (low >= 1 and low + 5 <= high <= 500):
                raise ValueError("altitude_range_m is [lowest, highest], from 1 to 500 m and at least 5 m apart")
            if self.level_step_m and (high - low) / self.level_step_m > _MOST_LEVEL_STEPS:
                raise ValueError(
                    f"level_step_m makes too many levels; give {(high - low) / _MOST_LEVEL_STEPS:g} or more"
                )
        return self


class DwellSettings(Section):
    """For a probe that reads only where the vehicle stops. Leave the table out to sample under way."""

    max_s: float = Field(20.0, ge=1, le=900, description="The longest wait at a stop for the reading to settle.")
    tolerance: float = Field(gt=0, description="Settled readings differ by no more than this, in the quantity's unit.")
    window_s: float = Field(3.0, gt=0, le=600, description="For how long they must agree.")
    altitude_m: float | None = Field(
        None, ge=-200, le=500, description="Multirotors: descend to this height above home to dip the probe."
    )

    @model_validator(mode="after")
    def _can_settle(self) -> Self:
        if self.window_s >= self.max_s:
            raise ValueError("window_s must be shorter than max_s, or no reading could settle")
        return self


class BudgetSettings(Section):
    """When to be home. Whichever limit comes first ends the survey; the live battery always counts."""

    distance_m: float | None = Field(None, gt=0, le=1e8, description="Track, the way home included.")
    minutes: float | None = Field(None, gt=0, le=1e5, description="Time armed, less pauses.")
    energy_wh: float | None = Field(None, gt=0, le=1e6, description="Energy to spend.")
    battery_wh: float | None = Field(None, gt=0, le=1e6, description="A full battery, until that has been learnt.")
    reserve_percent: float = Field(20.0, ge=0, le=90, description="Charge that must be left on reaching home.")
    cruise_w: float | None = Field(
        None, gt=0, description="Power under way, until that has been learnt. Default: 60, or 350 for a multirotor."
    )
    full_v: float | None = Field(None, gt=0, le=1000, description="The battery's voltage at rest when it is full.")
    empty_v: float | None = Field(
        None, gt=0, le=1000, description="And when it is empty. Default: those of a lithium pack, if it looks like one."
    )
    target_sd: float | None = Field(None, gt=0, description="Go home once the map expects an error this small.")

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not (self.distance_m or self.minutes or self.energy_wh or self.battery_wh):
            raise ValueError("give at least one of distance_m, minutes, energy_wh and battery_wh")
        if (self.full_v or self.empty_v) and not 0 < (self.empty_v or 0) < (self.full_v or 0):
            raise ValueError("give both full_v and empty_v, the first the higher")
        return self


class PlannerSettings(Section):
    """How the track is chosen."""

    name: str = Field("adaptive", description="See [methods](methods.md).")
    options: dict[str, Any] = Field({}, description='Its own settings, as `{ goal = "contour", level = 2.0 }`.')
    time_limit_s: float = Field(
        30.0, ge=1, le=3600, description="It then gives its best so far. Five times as long counts as hung."
    )


class EstimatorSettings(Section):
    """How the map is made."""

    name: str = Field("auto", description="See [methods](methods.md).")
    options: dict[str, Any] = Field({}, description="Its own settings.")


class ControlSettings(Section):
    """What Leadline may do besides uploading missions. By default the pilot arms and starts the mission."""

    set_mode: bool = Field(False, description="Start and Hand back may put the autopilot in its mission mode.")
    arm: bool = Field(False, description="They may also arm it.")
    auto_start: bool = Field(False, description="Start a new survey with no order, as soon as its mission is aboard.")
    preview: bool = Field(False, description="Upload nothing until the plan is accepted with Start.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.arm or self.auto_start) and not self.set_mode:
            raise ValueError("arm and auto_start need set_mode = true")
        return self


class Profile(Section):
    survey: SurveySettings
    link: LinkSettings
    budget: BudgetSettings
    sensors: tuple[SensorSettings, ...] = Field(min_length=1, max_length=16)
    area: AreaSettings = AreaSettings()
    vehicle: VehicleSettings = VehicleSettings()
    dwell: DwellSettings | None = None
    water_level: WaterLevelSettings = WaterLevelSettings()
    planner: PlannerSettings = PlannerSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    control: ControlSettings = ControlSettings()
    results: ResultsSettings = ResultsSettings()
    web: WebSettings = WebSettings()
    fleet: FleetSettings | None = None

    @property
    def quantity(self) -> str:
        return self.survey.quantity or self.sensors[0].quantities[0]

    @property
    def sounders(self) -> list[SensorSettings]:
        return [sensor for sensor in self.sensors if "depth" in sensor.quantities]

    @property
    def main_sensor(self) -> SensorSettings:
        """The first that gives the quantity that the planner steers by."""
        return next(sensor for sensor in self.sensors if self.quantity in sensor.quantities)

    @model_validator(mode="before")
    @classmethod
    def _not_a_base(cls, tables: Any) -> Any:
        if is_for_a_base(tables):
            raise ValueError("this is the profile of a fleet's base; start it with `leadline base`")
        return tables

    @model_validator(mode="before")
    @classmethod
    def _planner_for_a_volume(cls, tables: Any) -> Any:
        vehicle, planner = (
            tables.get(name, {}) if isinstance(tables, dict) else None for name in ("vehicle", "planner")
        )
        if isinstance(vehicle, dict) and vehicle.get("altitude_range_m") and isinstance(planner, dict):
            return tables | {"planner": {"name": VOLUME_PLANNERS[0]} | planner}
        return tables

    @model_validator(mode="after")
    def _suits_a_volume(self) -> Self:
        flat = {
            "[fleet]": self.fleet,
            "survey.prior": self.survey.prior,
            "dwell.altitude_m": self.dwell and self.dwell.altitude_m is not None,
            "a sensor of depth": self.sounders,
        }
        for what in (what for what, given in flat.items() if given and self.vehicle.altitude_range_m):
            raise ValueError(f"vehicle.altitude_range_m does not go with {what}; remove one of them")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [sensor.name for sensor in self.sensors]
        quantities = {quantity for sensor in self.sensors for quantity in sensor.quantities}
        if len(set(names)) < len(names):
            raise ValueError("two sensors have the same name; give each its own")
        check_ports(self.sensors, self.link.address)
        if self.quantity not in quantities:
            raise ValueError(
                f"survey.quantity: no sensor gives '{self.quantity}'; {suggest(self.quantity, quantities)}"
            )
        if self.vehicle.min_depth_m and "depth" not in quantities:
            raise ValueError("vehicle.min_depth_m needs a sensor that gives depth")
        if not (self.area.file or self.area.fence or self.web.enabled):
            raise ValueError("with the page off, [area] needs a file or fence = true")
        return self
