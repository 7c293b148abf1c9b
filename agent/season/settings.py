"""The settings that a day needs, as the page shows them, and where each stands in the profile."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from agent.errors import InputError, suggest
from agent.profile import Profile
from agent.season.profile_file import ProfileFile

AT_ONCE = "Takes effect at once."
AT_HOME = "Takes effect now, or when the boat is back if it is out."
_THROUGHOUT = "Corrects every reading of this survey: now, or when the boat is back if it is out."
_GOALS = {"map": "The best map", "contour": "One contour", "extreme": "The deepest or highest spot"}
_SOUNDER = "sensors.{sounder}"


class Setting(NamedTuple):
    place: str
    label: str
    kind: Literal["number", "length", "speed", "switch", "choice", "staff", "text"]
    when: str
    about: str = ""
    choices: Mapping[str, str] | None = None
    may_be_empty: bool = False


def _for_results(key: str, label: str, kind: Any, about: str = "") -> Setting:
    when = "Takes effect when you next prepare the results."
    return Setting(f"results.{key}", label, kind, when, about, may_be_empty=True)


SETTINGS = {
    "units": Setting(
        "web.units",
        "Units",
        "choice",
        AT_ONCE,
        "For this page and its downloads.",
        {"m": "Metres", "ft": "Feet"},
    ),
    "minutes": Setting(
        "budget.minutes", "Time limit (minutes)", "number", AT_ONCE, "Empty uses the whole battery.", may_be_empty=True
    ),
    "distance": Setting("budget.distance_m", "Distance limit", "length", AT_ONCE, may_be_empty=True),
    "battery": Setting(
        "budget.battery_wh", "Battery size (Wh)", "number", AT_ONCE, "Volts times amp-hours.", may_be_empty=True
    ),
    "reserve": Setting("budget.reserve_percent", "Battery reserve (%)", "number", AT_ONCE, "Left on getting home."),
    "speed": Setting("vehicle.speed_mps", "Speed", "speed", AT_HOME),
    "draft": Setting(
        f"{_SOUNDER}.draft_m", "Draft", "length", _THROUGHOUT, "How deep the sonar hangs.", may_be_empty=True
    ),
    "min_depth": Setting(
        "vehicle.min_depth_m",
        "Minimum depth",
        "length",
        AT_HOME,
        "It turns back from shallower water. Give twice the boat's draft or more.",
        may_be_empty=True,
    ),
    "margin": Setting("area.margin_m", "Margin", "length", AT_HOME, "It keeps this far inside the outline."),
    "shoreline": Setting(
        "area.shoreline", "The outline is the shore", "switch", AT_HOME, "Depth is zero there. Not so for a driven lap."
    ),
    "goal": Setting("planner.options.goal", "Goal", "choice", AT_HOME, choices=_GOALS),
    "level": Setting("planner.options.level", "Contour to trace", "length", AT_HOME, may_be_empty=True),
    "staff": Setting(
        "water_level.readings",
        "Water level",
        "staff",
        _THROUGHOUT,
        "One staff reading holds for the whole survey. Between several, the level changes evenly.",
    ),
    "datum": Setting(
        "water_level.datum_m",
        "Depths count from",
        "length",
        _THROUGHOUT,
        "A mark on the staff, such as full pool.",
        may_be_empty=True,
    ),
    "arm": Setting("control.arm", "Start may arm the boat", "switch", AT_HOME, "Otherwise you arm it with your radio."),
    "client": _for_results("client", "Client", "text"),
    "surveyor": _for_results("surveyor", "Surveyor", "text"),
    "crs": _for_results("crs", "Coordinate system", "text", "Such as EPSG:2263. Empty is the UTM zone."),
    "contours": _for_results("contour_interval_m", "Contour interval", "length", "Empty chooses a round one."),
    "vertical_datum": _for_results("datum", "Vertical datum", "text", "Such as NAVD88, to map bed elevations too."),
    "surface": _for_results(
        "surface_elevation_m", "Water's height on that datum", "length", "Of the level that depths count from."
    ),
    "drift": _for_results("remove_drift", "Take out drift", "switch", "A tide or a warming that the readings show."),
}


def settings_of(profile: Profile) -> dict[str, Setting]:
    """Those that bear on this vehicle."""
    sounder = profile.sensors.index(profile.sounders[0]) if profile.sounders else None
    absent = {"distance"} if profile.budget.distance_m is None else set()
    if sounder is None:
        absent |= {"draft", "min_depth", "shoreline", "vertical_datum", "surface"}
    if profile.quantity != "depth":
        absent |= {"contours"}
    if sounder is None or profile.water_level.source not in ("none", "staff"):
        absent |= {"staff", "datum"}
    if profile.planner.name != "adaptive":
        absent |= {"goal", "level"}
    found = {key: each._replace(place=each.place.format(sounder=sounder)) for key, each in SETTINGS.items()}
    if profile.quantity != "depth":
        found["level"] = found["level"]._replace(kind="number")
    return {key: setting for key, setting in found.items() if key not in absent}


def describe(profile: Profile) -> list[dict[str, Any]]:
    """Lengths are in metres, whatever the units."""
    described = []
    for key, setting in settings_of(profile).items():
        *above, name = setting.place.split(".")
        table: Any = profile
        for step in above:
            table = table[int(step)] if step.isdecimal() else getattr(table, step)
        if isinstance(table, BaseModel):
            value, limits = table.model_dump(mode="json")[name], _limits(table, name)
        else:
            value, limits = table.get(name, "map" if key == "goal" else None), {}
        described.append({"key": key, **setting._asdict(), "value": value, **limits})
    return described


def _limits(table: BaseModel, name: str) -> dict[str, float]:
    rules = type(table).model_fields[name].metadata
    ends = {"ge": "least", "gt": "least", "le": "most"}
    return {end: getattr(rule, bound) for rule in rules for bound, end in ends.items() if hasattr(rule, bound)}


def save(file: ProfileFile, values: Mapping[str, Any]) -> None:
    """All of them, or none."""
    profile = file.load()
    settings = settings_of(profile)
    for key, value in values.items():
        if key not in settings:
            raise InputError(f"there is no setting '{key[:40]}': {suggest(key[:40], settings)}")
        _check(settings[key], value)
    after = {each["key"]: each["value"] for each in describe(profile)} | dict(values)
    changes = {settings[key].place: value for key, value in values.items()}
    if not (after["minutes"] or after["battery"] or after.get("distance") or profile.budget.energy_wh):
        raise InputError("give a time limit, or the battery's size so that all of it can be used")
    if after.get("goal") == "contour" and after["level"] is None:
        raise InputError("give the contour to trace")
    if after.get("staff") and after["datum"] is None:
        raise InputError("give the mark on the staff that depths count from")
    if "staff" in values:
        changes["water_level.source"] = "staff" if values["staff"] else None
        changes["water_level.readings"] = values["staff"] or None
    if values.get("arm"):
        changes["control.set_mode"] = True
    try:
        file.change(changes)
    except InputError as error:
        raise InputError(in_page_words(str(error))) from error


def _check(setting: Setting, value: Any) -> None:
    match setting.kind:
        case "choice":
            is_good = isinstance(value, str) and value in (setting.choices or ())
        case "switch":
            is_good = isinstance(value, bool)
        case "text":
            is_good = value is None or (isinstance(value, str) and value.isprintable())
        case "staff":
            is_good = isinstance(value, list) and all(map(_is_staff_reading, value))
        case _:
            is_good = _is_number(value) or (value is None and setting.may_be_empty)
    if not is_good:
        wanted = {"choice": "one of its choices", "switch": "yes or no", "staff": "a time and a level for each reading"}
        wanted["text"] = "one line of text"
        raise InputError(f"{setting.label}: give {wanted.get(setting.kind, 'a number')}")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e12 and math.isfinite(value)


def _is_staff_reading(value: Any) -> bool:
    is_whole = isinstance(value, dict) and value.keys() == {"time", "level_m"}
    return is_whole and isinstance(value["time"], str) and _is_number(value["level_m"])


def in_page_words(message: str) -> str:
    """With the page's names for the keys of the profile."""
    for setting in SETTINGS.values():
        place = re.escape(setting.place).replace(re.escape(_SOUNDER), r"sensors\[\d+\]")
        message = re.sub(rf"{place}\b", f"“{setting.label.partition(' (')[0]}”", message)
    return message
