"""The report's account of how a stored survey was run: when, its corrections, its warnings and its settings."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

from agent.files.series import unit_of
from agent.results import kept_reach
from agent.results.provenance import Provenance, period
from agent.results.report import html
from agent.results.units import METRIC, Units
from agent.survey import Store

_PATH = re.compile(r"(~?/|[A-Za-z]:\\)(?!dev/).*[/\\](?=[^/\\]+$)")
_MOST_WARNINGS = 40
# A sensor's setting, the value at which it changes nothing, and its words.
_CORRECTIONS = (
    ("latency_s", 0, "latency {} s"),
    ("draft_m", 0, "draft {} m"),
    ("forward_m", 0, "{} m ahead of the antenna"),
    ("right_m", 0, "{} m to its right"),
    ("down_m", 0, "{} m below it"),
    ("sound_speed_mps", None, "speed of sound (m/s): {}"),
    ("gain", 1, "gain {}"),
    ("bias", 0, "bias {}"),
)
_OF_A_SENSOR = "type", "min_confidence", "max_tilt_deg", "noise_sd", "noise_variance_per_unit"
_SETTINGS = {
    "Planner": ("planner", "name", ""),
    "Its options": ("planner", "options", ""),
    "Estimator's options": ("estimator", "options", ""),
    "Speed": ("vehicle", "speed_mps", "m/s"),
    "Margin kept from the outline": ("area", "margin_m", "m"),
    "Minimum depth entered": ("vehicle", "min_depth_m", "m"),
    "Distance limit": ("budget", "distance_m", "m"),
    "Time limit": ("budget", "minutes", "min"),
}


@dataclass
class _Changes:
    count: int = 0
    total: float = 0.0
    largest: float = 0.0


@dataclass
class Record:
    facts: list[tuple[str, str]] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    chapters: list[str] = field(default_factory=list)
    """Of the appendix."""
    provenance: Provenance = field(default_factory=Provenance)


def record_of(store: Store, units: Units = METRIC) -> Record:
    changes: dict[tuple[str, str], _Changes] = defaultdict(_Changes)
    first_s, last_s = inf, -inf
    for _, sample in store.samples():
        if sample.utc_s:
            first_s, last_s = min(first_s, sample.utc_s), max(last_s, sample.utc_s)
        derived = "from_conductivity" in (sample.detail or "")  # its raw reading is another quantity
        if not (sample.flags or derived) and sample.value is not None and sample.raw is not None:
            own = changes[f"{sample.vehicle} {sample.sensor}".strip(), sample.quantity]
            own.count, own.total = own.count + 1, own.total + sample.value - sample.raw
            own.largest = max(own.largest, sample.value - sample.raw, key=abs)
    profile = store.meta("profile") or {}
    profile["budget"] = (profile.get("budget") or {}) | (store.meta("budget_set") or {})
    cautions = []
    if beyond := store.meta(kept_reach.KEY):
        cautions.append(f"The budget did not reach {beyond['share']:.0%} of the water, so the map there is a guess.")
    return Record(
        period(first_s, last_s, " (UTC)"),
        cautions,
        [*_corrections(profile, changes, units), *_warnings(store, units), *_settings(profile, units)],
    )


def _corrections(profile: dict[str, Any], changes: dict[tuple[str, str], _Changes], units: Units) -> Iterator[str]:
    yield html.heading("Corrections", 3)
    lines = []
    for sensor in profile.get("sensors") or ():
        applied = [
            words.format(sensor[key]) for key, idle, words in _CORRECTIONS if sensor.get(key) not in (idle, None)
        ]
        lines.append(f"sensor {sensor.get('name', '')}: {', '.join(applied) or 'no correction was set'}.")
    if any(quantity == "depth" for _, quantity in changes):
        level = profile.get("water_level") or {}
        source = {"gauge": "a gauge", "staff": "staff readings", "rtk": "RTK heights"}.get(level.get("source", ""))
        referred = (
            f"the level {level.get('datum_m') or 0} m, by {source}"
            if source
            else "the water surface at the time of each reading"
        )
        lines.append(f"depths are measured from {referred}.")
    yield html.bullets(map(units.reworded, lines))
    rows = [
        (
            f"{source}, {quantity}",
            units.figure(own.total / own.count, unit_of(quantity), 2),
            units.figure(own.largest, unit_of(quantity), 2),
        )
        for (source, quantity), own in changes.items()
    ]
    if rows:
        yield html.table(["Change from the raw reading", "Mean", "Largest"], rows, "numbers")


def _warnings(store: Store, units: Units) -> Iterator[str]:
    counts: Counter[str] = Counter()
    firsts: dict[str, str] = {}
    for _, event in store.events():
        if event.level.lower() not in ("info", "debug"):
            key = f"{event.vehicle} {event.name}"
            counts[key] += 1
            firsts.setdefault(key, f"{event.vehicle}: {event.message}" if event.vehicle else event.message)
    if counts:
        yield html.heading("Warnings during the survey", 3)
        rows = [(units.reworded(firsts[key]), f"{count:,}") for key, count in counts.most_common(_MOST_WARNINGS)]
        yield html.table(["Warning, as first given", "Times"], rows, "numbers")


def _settings(profile: dict[str, Any], units: Units) -> Iterator[str]:
    """Only what bears on the result. The report goes to strangers, so nothing else of the profile is in it."""
    rows = []
    for sensor in profile.get("sensors") or ():
        kept = [f"{key} = {_shown(sensor[key])}" for key in _OF_A_SENSOR if sensor.get(key) is not None]
        rows += [(f"Sensor {sensor.get('name', '')}", "; ".join(kept))] * bool(kept)
    for name, (table, key, unit) in _SETTINGS.items():
        if (value := (profile.get(table) or {}).get(key)) not in (None, {}):
            rows.append((name, units.reworded(f"{_shown(value)} {unit}".strip())))
    if rows:
        yield html.heading("Settings", 3)
        yield html.table(["Setting", "Value"], rows)


def _shown(setting: object) -> str:
    if isinstance(setting, dict):
        return ", ".join(f"{key} = {_shown(value)}" for key, value in setting.items())[:200]
    return f"{setting:.9g}" if isinstance(setting, float) else _PATH.sub("", str(setting))[:200]
