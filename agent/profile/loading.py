"""Reads a profile, and words what is wrong with it."""

import hashlib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from agent.errors import InputError, suggest
from agent.files.text import quoted, read_text
from agent.profile.model import Profile

Model = TypeVar("Model", bound=BaseModel)

_MOST_BYTES = 256 * 1024


def load_profile(path: Path) -> Profile:
    return load_as(Profile, path)


def load_as(model: type[Model], path: Path) -> Model:
    try:
        tables = tomllib.loads(read_text(Path(path), _MOST_BYTES))
    except tomllib.TOMLDecodeError as error:
        mend = "put text in straight double quotes, and write numbers with a point"
        raise InputError(f"{path}: this is not valid TOML: {error}; {mend}") from error
    except RecursionError as error:
        raise InputError(f"{path}: its values are nested too deeply for a profile") from error
    try:
        return model.model_validate(tables, context={"folder": Path(path).resolve().parent})
    except ValidationError as error:
        # A misspelt key also leaves its right spelling missing, and is the cause of the two.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_worded(model, first)}") from error


def read_signing_key(path: Path) -> bytes:
    """Ground stations make the key from a passphrase by SHA-256, so either will do."""
    text = read_text(path, 4096).strip()
    if not text:
        raise InputError(f"{path}: this key file is empty; write the key as 64 hex digits, or the passphrase")
    return bytes.fromhex(text) if re.fullmatch(r"[0-9a-fA-F]{64}", text) else hashlib.sha256(text.encode()).digest()


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The tables that a field may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in models_in(part)]


def _follow(root: type[BaseModel], steps: tuple[int | str, ...]) -> tuple[str, type[BaseModel]]:
    """A place as the user would write it, and the table that holds its last key."""
    models, table, place = [root], root, ""
    for step in steps:
        if isinstance(step, int):
            place += f"[{step + 1}]"
        elif len(models) > 1:
            models = [model for model in models if step in get_args(model.model_fields["type"].annotation)]
        elif models:
            table, place = models[0], f"{place}.{step}".lstrip(".")
            models = models_in(table.model_fields[step].annotation) if step in table.model_fields else []
    return place, table


def _worded(root: type[BaseModel], error: Mapping[str, Any]) -> str:
    place, table = _follow(root, error["loc"])
    context, message = error.get("ctx", {}), error["msg"].removeprefix("Value error, ")
    match error["type"]:
        case "extra_forbidden":
            key = str(error["loc"][-1])
            for name, field in root.model_fields.items():
                if any(key in model.model_fields for model in models_in(field.annotation)) and key != "name":
                    return f"{quoted(place)} is in the wrong table; move it under [{name}]"
            return f"there is no key {quoted(place)}: {suggest(key, table.model_fields)}"
        case "missing" if isinstance(error["loc"][-1], str):
            about = table.model_fields[error["loc"][-1]].description
            return f"{place} is missing; add it. {about}" if about else f"the table [{place}] is missing; add it"
        case "union_tag_invalid":
            return f"{place}.type: {suggest(context['tag'], re.findall(r'[a-z]+', context['expected_tags']))}"
        case "union_tag_not_found":
            return f'{place}.type is missing; add it, as type = "ping"'
        case "tuple_type" if place == "sensors":
            return "write each sensor under [[sensors]], with double brackets"
        case "value_error":
            return f"{place}: {message}" if place else message
    return f"{place} = {quoted(error['input'])}: {message[0].lower()}{message[1:]}"
