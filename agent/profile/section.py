"""What every table of a profile has in common."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


def _beside_profile(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    return Path(folder / path.expanduser())


ProfilePath = Annotated[Path, AfterValidator(_beside_profile)]
"""A path that counts from the profile's own folder."""


class Section(BaseModel):
    """A misspelt key is an error: on the water it would silently mean the default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)
