"""Numbers as they are spelled in cells."""

import re
from collections.abc import Sequence
from math import nan

import numpy as np

from agent.arrays import Array

BLANKS = frozenset(["", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil"])
_EXACT_DIGITS = 15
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
    try:
        numbers = np.fromiter(map(float, plain), float, len(plain))
    except ValueError:
        numbers = np.array([_number_in(*pair, mark, unit) for pair in zip(plain, cells, strict=True)], float)
    return np.where(np.abs(numbers) < 1e30, numbers, nan)


def _number_in(plain: str, cell: str, mark: str, unit: str) -> float:
    try:
        return float(plain or "nan")
    except ValueError:
        value, written = split_number(cell, mark)
        return value if written in (unit, "") else nan


def plain_table(text: str, separator: str, width: int) -> Array | None:
    """Lines of `width` bare decimals, or None. They are read as whole numbers, which is exact and thrice as quick.

    >>> plain_table("1.5,-2\\n.25,30.", ",", 2).tolist(), plain_table("1.5,2e3", ",", 2)
    ([[1.5, -2.0], [0.25, 30.0]], None)
    """
    data = text.encode() + b"\n"
    if data.translate(None, f"0123456789.-\n{separator}".encode()):
        return None
    letters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
    if len(ends) != width * data.count(b"\n") or (letters[ends[width - 1 :: width]] != ord("\n")).any():
        return None
    starts, points = np.r_[0, ends[:-1] + 1], np.flatnonzero(letters == ord("."))
    pointed, is_negative = np.searchsorted(ends, points), letters[starts] == ord("-")
    decimals, digits = np.zeros(len(ends), int), ends - starts - is_negative
    decimals[pointed], digits[pointed] = ends[pointed] - points - 1, digits[pointed] - 1
    is_misspelt = not np.diff(pointed).all() or is_negative.sum() != data.count(b"-")
    if is_misspelt or digits.min() < 1 or digits.max() > _EXACT_DIGITS:
        return None
    wholes = np.fromstring(data.translate(bytes.maketrans(separator.encode(), b"\n"), b"."), np.int64, sep="\n")
    return np.asarray(wholes / (10.0 ** np.arange(_EXACT_DIGITS + 1))[decimals]).reshape(-1, width)
