"""The profile's `[web]` table."""

from typing import Literal

from pydantic import Field, field_validator

from agent.profile.section import ProfilePath, Section


class WebSettings(Section):
    """The operator's live page."""

    enabled: bool = Field(default=True, description="Serve the page while the survey runs.")
    host: str = Field(
        default="127.0.0.1",
        min_length=1,
        description="The address to listen on; `0.0.0.0` lets a phone in. Anything but loopback needs the token.",
    )
    port: int = Field(default=8642, ge=0, le=65535, description="The port to listen on; 0 takes any free one.")
    token_file: ProfilePath | None = Field(
        default=None,
        description="Holds the token, and is made if absent. Naming it asks for the token on loopback too. "
        "Default: `page-token` in the survey's folder.",
    )
    mbtiles: ProfilePath | None = Field(
        default=None, description="An MBTiles file of raster tiles: a basemap with no internet."
    )
    tile_url: str | None = Field(
        default=None,
        description="A basemap that the phone fetches itself: an address with `{z}`, `{x}` and `{y}` in it.",
    )
    tile_credit: str = Field(default="", description="The basemap's credit, shown in a corner of the map.")
    units: Literal["m", "ft"] = Field(default="m", description="Whether the page shows lengths in metres or feet.")

    @field_validator("tile_url")
    @classmethod
    def _is_tile_template(cls, url: str | None) -> str | None:
        if url is not None and not (
            url.startswith(("http://", "https://")) and "{z}" in url and "{x}" in url and "y}" in url
        ):
            raise ValueError("write it as https://host/{z}/{x}/{y}.png")
        return url
