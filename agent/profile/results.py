"""The profile's `[results]` table."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from agent.errors import InputError
from agent.files.crs import projected_crs_named
from agent.profile.section import Section


class ResultsSettings(Section):
    """How the maps and the report are handed over. The flags of `leadline export` go before these."""

    units: Literal["m", "ft"] | None = Field(
        default=None, description="Metres, or feet with acres and acre-feet. Default: those of the page."
    )
    crs: str | None = Field(
        default=None,
        max_length=4000,
        description='Any projected coordinate system, as `"EPSG:2263"`. Default: the UTM zone.',
    )
    contour_interval_m: float | None = Field(
        default=None, gt=0, le=1000, description="Between contours of depth. Default: a round one, for about ten."
    )
    datum: str | None = Field(
        default=None, max_length=60, description="A vertical datum's name. With it, bed elevations are mapped too."
    )
    surface_elevation_m: float | None = Field(
        default=None, ge=-1000, le=7000, description="On that datum, the height of the level that depths count from."
    )
    client: str | None = Field(default=None, max_length=120, description="Named in the report and on the sheet.")
    surveyor: str | None = Field(default=None, max_length=120, description="Named in the report and on the sheet.")
    remove_drift: bool = Field(
        default=False, description="Take out a tide or other change with time that the readings show."
    )

    def stored(self, page_units: str) -> dict[str, Any]:
        """As a survey keeps them, for whoever exports it."""
        return self.model_dump(mode="json") | {"page_units": page_units}

    @field_validator("crs")
    @classmethod
    def _is_projected(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                projected_crs_named(name, "")
        except InputError as error:
            raise ValueError(str(error).removeprefix(": ").replace("--crs ", "")) from error
        return name

    @model_validator(mode="after")
    def _whole_datum(self) -> Self:
        if bool(self.datum) != (self.surface_elevation_m is not None):
            raise ValueError("bed elevations need both results.datum and results.surface_elevation_m")
        return self
