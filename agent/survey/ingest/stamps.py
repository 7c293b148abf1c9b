"""The date and time in a row of a gauge file."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ve|ju|vi|gi|wo|vr|za|zo)[^\W\d]{0,8}\.?"
_NAMED_ZONES_H = {
    **{"UTC": 0, "GMT": 0, "Z": 0, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
STAMP = re.compile(
    r"(?<![\w.:/-])(?:(?P<epoch>1\d{9}(?:\d{3}|\.\d+)?)|"
    rf"(?P<date>\d{{1,4}}([-/.])\d{{1,2}}\3\d{{1,4}}|\d{{1,2}}[-. ]{{1,2}}{_MONTH}[- ,]{{1,2}}\d{{2,4}}|"
    rf"{_MONTH} \d{{1,2}},? \d{{4}})"
    rf'(?:(?:[\s,;|"(]{{1,6}}{_WEEKDAY}\)?)?'
    r'[T\s,;|"]{1,6}(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?(?:\s?(?P<half>[AP])M)?'
    rf'(?:(?:\s?(?:UTC|GMT))?(?:(?P<offset>[-+]\d\d(?::?\d\d)?)|\s(?P<spaced>[-+]\d\d:\d\d|[-+][01]\d[03]0(?=[,;|"\t])))|'
    rf'[\s,;|"]{{0,3}}(?P<zone>{"|".join(_NAMED_ZONES_H)}))?)?)(?![\w:])',
    re.IGNORECASE,
)
_EITHER_ORDER = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d+")


def date_order(stamps: Sequence[re.Match[str]]) -> str | None:
    """None where the dates could be day first or month first, and it matters."""
    days = {stamp["date"] for stamp in stamps if stamp["date"]}
    pairs = [(int(match[1]), int(match[2])) for day in days if (match := _EITHER_ORDER.fullmatch(day))]
    if any(second > 12 for _, second in pairs):
        return "mdy"
    return "dmy" if any(first > 12 for first, _ in pairs) or all(first == second for first, second in pairs) else None


@lru_cache(maxsize=1024)
def _date(text: str, order: str) -> date:
    parts = re.findall(r"\d+", text)
    if name := re.search(r"[a-z]{3}", text.lower()):
        day, month, year = parts[0], str(_MONTHS.index(name[0]) + 1), parts[1]
    elif len(parts[0]) == 4:
        year, month, day = parts
    elif order == "mdy":
        month, day, year = parts
    else:
        day, month, year = parts
    return date(int(year) + 2000 * (len(year) <= 2), int(month), int(day))


@lru_cache(maxsize=64)
def zone_named(name: str) -> tzinfo:
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if not name.startswith(("+", "-")):
        return ZoneInfo(name)
    digits = name[1:].replace(":", "")
    return timezone(int(f"{name[0]}1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)))


def zone_stated(heading: str, title: str) -> str | None:
    """As an offset. A title may also say when the file was made, so it counts only where it speaks of the times."""
    zone = rf"(?<![a-z])(?P<name>{'|'.join(name for name in _NAMED_ZONES_H if name != 'Z')})(?![a-z])"
    zone += r"(?: ?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?(?! ?/)"  # not EST/EDT
    of_times = r"(?:time ?zone|zeitzone|times?(?: are| is)?(?: given)?(?: in)?|tz)\W{1,4}"
    stated = re.search(f"(?<!/){zone}", heading, re.IGNORECASE) or re.search(of_times + zone, title, re.IGNORECASE)
    if stated is None or (stated["name"].upper() not in ("UTC", "GMT") and not stated["name"].isupper()):
        return None
    if stated["sign"]:
        return f"{stated['sign']}{int(stated['hours']):02}{stated['minutes'] or ''}"
    return f"{_NAMED_ZONES_H[stated['name'].upper()]:+03}"


def moment(stamp: re.Match[str], order: str, zone: tzinfo | None) -> datetime:
    """`zone` is for a time that names none, or only an abbreviation: CST is both in Chicago and in Shanghai."""
    if stamp["epoch"]:
        seconds = float(stamp["epoch"])
        return datetime.fromtimestamp(seconds / 1000 if seconds > 1e11 else seconds, UTC)
    hours_ahead = _NAMED_ZONES_H.get((stamp["zone"] or "").upper())
    if offset := stamp["offset"] or stamp["spaced"]:
        zone = zone_named(offset)
    elif hours_ahead == 0 or (hours_ahead is not None and zone is None):
        zone = timezone(timedelta(hours=hours_ahead))
    hour = int(stamp["hour"] or 0)
    if hour > 24:
        raise ValueError("no such hour")
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"] in "pP")
    since_midnight = timedelta(hours=hour, minutes=int(stamp["minute"] or 0), seconds=float(stamp["second"] or 0))
    return datetime.combine(_date(stamp["date"], order), time(), zone) + since_midnight
