"""Reads a profile, and words what is wrong with it."""

import hashlib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from agent.errors import InputError, suggest
from agent.files.text import quoted, read_text
from agent.profile.model import Profile

Model = TypeVar("Model", bound=BaseModel)

MOST_BYTES = 256 * 1024


def load_profile(path: Path) -> Profile:
    return load_as(Profile, path)


def read_tables(path: Path) -> dict[str, Any]:
    return _tables_in(read_text(Path(path), MOST_BYTES), path)


def _tables_in(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}; {_toml_mend(str(error), text)}") from error
    except RecursionError as error:
        raise InputError(f"{path}: its values are nested too deeply for a profile") from error


def load_as(model: type[Model], path: Path) -> Model:
    return parse_as(model, read_text(Path(path), MOST_BYTES), path)


def parse_as(model: type[Model], text: str, path: Path) -> Model:
    """As if the text were in that file."""
    tables = _tables_in(text, path)
    try:
        return model.model_validate(tables, context={"folder": Path(path).resolve().parent})
    except ValidationError as error:
        # A misspelt key also leaves its right spelling missing, and is the cause of the two.
        first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_worded(model, first)}") from error


def paths_in(value: Any) -> Iterator[Path]:
    """Every file and folder that a profile names."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | tuple):
        for part in value if isinstance(value, tuple) else vars(value).values():
            yield from paths_in(part)


def _toml_mend(complaint: str, text: str) -> str:
    number = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if line.startswith("```") or "\xa0" in line:
        return "it was copied from a page, so take out any ``` and type that line's spaces again"
    if re.search("overwrite|twice", complaint):
        return "this key or table is given twice, so keep one"
    if re.search("hex value|Unescaped", complaint):
        return "write / in a path, and put a pattern with a backslash in single quotes"
    return "put text in straight double quotes, and write numbers with a point"


def _heading(name: str) -> str:
    return f"[[{name}]]" if name == "sensors" else f"[{name}]"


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
                owners = [model for model in models_in(field.annotation) if key in model.model_fields and key != "name"]
                if owners and table in models_in(field.annotation):
                    types = ", ".join(get_args(model.model_fields["type"].annotation)[0] for model in owners)
                    return f"{quoted(place)} is not for this type of sensor, only for {types}; take it out"
                if owners:
                    return f"{quoted(place)} is in the wrong table; move it under {_heading(name)}"
            return f"there is no key {quoted(place)}: {suggest(key, table.model_fields)}"
        case "missing" if isinstance(error["loc"][-1], str):
            about = table.model_fields[error["loc"][-1]].description
            return (
                f"{place} is missing; add it. {about}" if about else f"the table {_heading(place)} is missing; add it"
            )
        case "union_tag_invalid":
            return f"{place}.type: {suggest(context['tag'], re.findall(r'[a-z]+', context['expected_tags']))}"
        case "union_tag_not_found":
            return f'{place}.type is missing; add it, as type = "ping"'
        case "tuple_type" if place == "sensors":
            return "write each sensor under [[sensors]], with double brackets"
        case "tuple_type":
            return f"{place} is a list; put its values in square brackets"
        case "float_parsing" if place.endswith(".sound_speed_mps"):
            return f'{place} = {quoted(error["input"])}: give a number, or "measured"'
        case "string_pattern_mismatch" if place.endswith(".name"):
            return f"{place} = {quoted(error['input'])}: use 1 to 32 letters, digits, spaces, dots and dashes"
        case "value_error":
            return f"{place}: {message}" if place else message
    return f"{place} = {quoted(error['input'])}: {message[0].lower()}{message[1:]}"
