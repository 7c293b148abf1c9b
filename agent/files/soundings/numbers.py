"""Numbers as they are spelled in cells."""

import re
from collections.abc import Sequence
from math import nan

import numpy as np

from agent.arrays import Array

BLANKS = frozenset(["", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil"])
_TO_ASCII = {ord(letter): "-" for letter in "−–"} | {ord(letter): " " for letter in "\u00a0\u202f\u2009"}
_TO_ASCII |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_PLAIN = re.compile(
    r"['=]?\"?([-+]?) ?((?:\d[\d.,' \u2019]*)?\d[.,]?|[.,]\d+)((?:[eE][-+]?\d+)?)\"? ?([^\d\s:/-]{0,8})"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' \u2019])\d{3}(?:\1\d{3})*")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART} ?[°ºd]? ?(?:(?<=[°ºd ]){_PART} ?['\u2032\u2019]? ?"
    rf"(?:(?<=['\u2032\u2019 ]){_PART} ?(?:\"|''|\u2033|\u201d)? ?)?)?([NSEW]?)"
)


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that these cells prove. `1,234` alone proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if (match := _PLAIN.fullmatch(cell.strip().translate(_TO_ASCII))) and not _GROUPED.fullmatch(
            digits := match[2]
        ):
            mark = max(votes, key=digits.rfind)
            votes[mark] += digits.count(mark) == 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def split_number(cell: str, mark: str = ".") -> tuple[float, str]:
    """The number in a cell, or NaN, and the unit written after it.

    >>> split_number("1.234,5 ft", ","), split_number("47°30'S"), split_number("26.08.2021")[0]
    ((1234.5, 'ft'), (-47.5, ''), nan)
    """
    text = cell.strip()[:60].translate(_TO_ASCII)
    if re.search(r"^[NSEW]|[°º] ?\d|\d ?[°º]? ?[NSEW]$", text) and (angle := _ANGLE.fullmatch(text)):
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.groups()[1:4])
        side = -1 if {angle[1], angle[5]} & set("-SW") else 1
        return side * (degrees + minutes / 60 + seconds / 3600) if max(minutes, seconds) <= 60 else nan, ""
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):  # as accountants write them
        text = f"-{negative[1] or negative[2]}"
    if not (match := _PLAIN.fullmatch(text)):
        return nan, ""
    sign, digits, exponent, unit = match.groups()
    if mark not in digits and not _GROUPED.fullmatch(digits):
        mark = "," if mark == "." else "."  # one cell typed the other way
    whole, _, fraction = digits.partition(mark)
    if not (fraction or "0").isdigit() or not ((whole or "0").isdigit() or _GROUPED.fullmatch(whole)):
        return nan, ""
    return float(f"{sign}0{re.sub(r'[^0-9]', '', whole)}.{fraction}0{exponent}"), unit


def is_number(cell: str) -> bool:
    return bool(np.isfinite(split_number(cell)[0]) or np.isfinite(split_number(cell, ",")[0]))


def numbers_in(cells: Sequence[str], mark: str, unit: str = "") -> Array:
    """NaN for a cell that is no number, or is in another unit than its column."""
    plain = cells if mark == "." else [cell.replace(".", "x").replace(",", ".") for cell in cells]
    values = []
    for quick, cell in zip(plain, cells, strict=True):
        try:
            values.append(float(quick or "nan"))
        except ValueError:
            value, written = split_number(cell, mark)
            values.append(value if written in (unit, "") else nan)
    numbers = np.array(values, float)
    return np.where(np.abs(numbers) < 1e30, numbers, nan)
