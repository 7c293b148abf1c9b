"""The base station's profile."""

from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from agent.errors import suggest
from agent.geo.heights import levels_in
from agent.profile.fleet import BaseFleetSettings, is_for_a_base
from agent.profile.loading import load_as, read_tables
from agent.profile.model import EstimatorSettings, PlannerSettings, Profile, SurveySettings
from agent.profile.results import ResultsSettings
from agent.profile.section import ProfilePath, Section
from agent.profile.web import WebSettings

TEAM_PLANNERS = ("adaptive", "mcvpg", "lawnmower", "hgc")
"""Those built in. A plug-in may plan for a team too."""


class BaseAreaSettings(Section):
    """The water that the fleet surveys."""

    file: ProfilePath = Field(description="An outline with its islands: the same as the vehicles have.")
    keep_out: tuple[ProfilePath, ...] = Field((), description="Files of zones, which are sent to every vehicle.")
    margin_m: float = Field(5.0, ge=0, le=1000, description="From every edge. A vehicle's wider margin holds for all.")
    shoreline: bool = Field(False, description="The outline is a shore, where depth falls toward zero.")


class BaseBudgetSettings(Section):
    """Limits of the whole fleet. Each vehicle's own budget holds as well."""

    minutes: float | None = Field(None, gt=0, le=1e5, description="From the first start until all are home.")
    target_sd: float | None = Field(None, gt=0, description="Go home once the map expects an error this small.")


class BaseProfile(Section):
    survey: SurveySettings
    area: BaseAreaSettings
    fleet: BaseFleetSettings
    budget: BaseBudgetSettings = BaseBudgetSettings()
    planner: PlannerSettings = PlannerSettings()
    estimator: EstimatorSettings = EstimatorSettings()
    results: ResultsSettings = ResultsSettings()
    web: WebSettings = WebSettings()

    @property
    def quantity(self) -> str:
        return self.survey.quantity or "depth"

    @model_validator(mode="before")
    @classmethod
    def _not_a_vehicle(cls, tables: Any) -> Any:
        if "link" in tables or "sensors" in tables:
            raise ValueError("this is a vehicle's profile, for `leadline run`; a base has no [link] or [[sensors]]")
        return tables

    @model_validator(mode="after")
    def _plans_for_a_team(self) -> Self:
        name = self.planner.name
        if name not in TEAM_PLANNERS and not entry_points(group="leadline.planners", name=name):
            raise ValueError(f"planner.name: '{name}' does not plan for a team; {suggest(name, TEAM_PLANNERS)}")
        return self


AnyProfile = Profile | BaseProfile


def load_any(path: Path) -> AnyProfile:
    """A vehicle's profile or a base's, whichever the file is."""
    return load_as(BaseProfile, path) if is_for_a_base(read_tables(path)) else load_as(Profile, path)


def volume_of(profile: AnyProfile) -> tuple[float, float] | None:
    return profile.vehicle.altitude_range_m if isinstance(profile, Profile) else None


def levels_of(profile: AnyProfile) -> list[float]:
    """The heights that a volume is mapped at. None for a flat survey."""
    if isinstance(profile, Profile) and (volume := profile.vehicle.altitude_range_m):
        return levels_in(*volume, profile.vehicle.level_step_m)
    return []
