"""What every table of a profile has in common."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator


def _beside_profile(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    try:
        return Path(folder / path.expanduser())
    except RuntimeError as error:
        raise ValueError("there is no such home folder; write ~/ for your own, or the whole path") from error


def _named(text: Any) -> Any:
    if isinstance(text, str) and (not text.strip() or re.search(r"[\0-\x1f]", text)):
        raise ValueError("this is empty, or holds a control code; write a path, with / between its folders")
    return text


ProfilePath = Annotated[Path, BeforeValidator(_named), AfterValidator(_beside_profile)]
"""A path that counts from the profile's own folder."""


class Section(BaseModel):
    """A misspelt key is an error: on the water it would silently mean the default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _no_switch_for_a_value(cls, table: Any) -> Any:
        # pydantic would read `min_depth_m = true` as 1 m.
        for key, field in cls.model_fields.items():
            if isinstance(table, dict) and isinstance(table.get(key), bool) and field.annotation is not bool:
                raise ValueError(f"{key} is no switch; give it a value, or leave it out")
        return table
