"""The report's account of how a stored survey was run: when, its corrections, its warnings and its settings."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

from agent.files.series import unit_of
from agent.results import kept_reach
from agent.results.report import html
from agent.results.report.html import number
from agent.results.sheets import utc_text
from agent.survey import Store

_PRIVATE = re.compile(r"token|secret|password|passphrase|key|url")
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


def record_of(store: Store) -> Record:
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
    if budget := store.meta("budget_set"):
        profile["budget_set_on_the_page"] = budget
    cautions = [] if store.meta("finished") else ["This survey is not finished: the report shows it as it stands."]
    if beyond := store.meta(kept_reach.KEY):
        cautions.append(f"The budget did not reach {beyond['share']:.0%} of the water, so the map there is a guess.")
    return Record(
        period(first_s, last_s, " (UTC)"),
        cautions,
        [*_corrections(profile, changes), *_warnings(store), *_settings(profile)],
    )


def period(first_s: float, last_s: float, zone: str = "") -> list[tuple[str, str]]:
    ends = ((f"First reading{zone}", utc_text(first_s)), (f"Last reading{zone}", utc_text(last_s)))
    return [(name, text[:16].replace("T", " ")) for name, text in ends if text]


def _corrections(profile: dict[str, Any], changes: dict[tuple[str, str], _Changes]) -> Iterator[str]:
    yield html.heading("Corrections", 2)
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
    yield html.bullets(lines)
    rows = [
        (
            f"{source}, {quantity}",
            number(own.total / own.count, unit_of(quantity), 2),
            number(own.largest, unit_of(quantity), 2),
        )
        for (source, quantity), own in changes.items()
    ]
    if rows:
        yield html.table(["Change from the raw reading", "Mean", "Largest"], rows, "numbers")


def _warnings(store: Store) -> Iterator[str]:
    counts: Counter[str] = Counter()
    firsts: dict[str, str] = {}
    for _, event in store.events():
        if event.level.lower() not in ("info", "debug"):
            key = f"{event.vehicle} {event.name}"
            counts[key] += 1
            firsts.setdefault(key, f"{event.vehicle}: {event.message}" if event.vehicle else event.message)
    if counts:
        yield html.heading("Warnings during the survey", 2)
        rows = [(firsts[key], f"{count:,}") for key, count in counts.most_common(_MOST_WARNINGS)]
        yield html.table(["Warning, as first given", "Times"], rows, "numbers")


def _settings(profile: dict[str, Any]) -> Iterator[str]:
    if rows := [(name, "; ".join(lines)) for name, lines in _tables(profile, "") if lines]:
        yield html.heading("Settings", 2)
        yield html.table(["Table", "Values"], rows)


def _tables(table: dict[str, Any], name: str) -> Iterator[tuple[str, list[str]]]:
    """The report goes to strangers, so it leaves out whatever opens a door, and the folders of this computer."""
    lines, inner = [], []
    for key, value in table.items():
        if _PRIVATE.search(key) or (not name and key == "web") or value in (None, "", [], {}):
            continue
        members = value if isinstance(value, list) else [value]
        if all(isinstance(member, dict) for member in members):
            inner += [(f"{name}.{key}".lstrip("."), member) for member in members]
        else:
            lines.append(f"{key} = {', '.join(map(_shown, members))[:200]}")
    yield name or "profile", lines
    for title, member in inner:
        yield from _tables(member, title)


def _shown(setting: object) -> str:
    return f"{setting:.9g}" if isinstance(setting, float) else _PATH.sub("", str(setting))
