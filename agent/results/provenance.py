"""When the readings were taken, and what is known of their corrections: for the sheet and the report."""

from dataclasses import dataclass
from math import nan

import numpy as np

from agent.files.series import Series
from agent.results.sheets import utc_text
from agent.survey import Store
from agent.survey.record.title import survey_date


@dataclass(frozen=True)
class Provenance:
    first_s: float = nan
    last_s: float = nan
    is_utc: bool = False
    day: str = ""
    """Where it was surveyed, which may not be the day in UTC."""
    has_draft: bool = False
    has_sound_speed: bool = False
    is_levelled: bool = False
    """Depths count from a fixed level, by a gauge, a staff or RTK."""

    @property
    def dates(self) -> str:
        first, last = utc_text(self.first_s)[:10], utc_text(self.last_s)[:10]
        if self.last_s - self.first_s > 86_400:
            return f"{self.day or first} to {last}"
        return self.day or first

    def period(self) -> list[tuple[str, str]]:
        return period(self.first_s, self.last_s, " (UTC)" * self.is_utc)


def period(first_s: float, last_s: float, zone: str = "") -> list[tuple[str, str]]:
    ends = ((f"First reading{zone}", utc_text(first_s)), (f"Last reading{zone}", utc_text(last_s)))
    return [(name, text[:16].replace("T", " ")) for name, text in ends if text]


def provenance_of(series: Series | None, store: Store | None = None) -> Provenance:
    times_s, is_dated = series.moments_s() if series else (None, False)
    known_s = times_s[np.isfinite(times_s)] if is_dated and times_s is not None else np.zeros(0)
    first_s, last_s = (float(known_s.min()), float(known_s.max())) if len(known_s) else (nan, nan)
    if store is None:
        return Provenance(first_s, last_s)
    profile = store.meta("profile") or {}
    sensors = profile.get("sensors") or ()
    return Provenance(
        first_s,
        last_s,
        True,
        survey_date(store) or "",
        any(sensor.get("draft_m") for sensor in sensors),
        any(sensor.get("sound_speed_mps") for sensor in sensors),
        (profile.get("water_level") or {}).get("source", "none") != "none",
    )
