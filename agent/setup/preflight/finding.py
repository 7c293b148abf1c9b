"""The outcome of one check."""

from enum import StrEnum
from typing import NamedTuple


class Verdict(StrEnum):
    PASS = "pass"
    WARN = "warn"
    FAIL = "fail"
    SKIP = "skip"
    """It could not be tried."""


class Finding(NamedTuple):
    verdict: Verdict
    found: str
    mend: str = ""


def passed(found: str) -> Finding:
    return Finding(Verdict.PASS, found)


def warned(found: str, mend: str) -> Finding:
    return Finding(Verdict.WARN, found, mend)


def failed(found: str, mend: str) -> Finding:
    return Finding(Verdict.FAIL, found, mend)


def skipped(needs: str) -> Finding:
    return Finding(Verdict.SKIP, f"needs {needs}")


def refused(message: object) -> Finding:
    """From a refusal of the daemon's own, which ends in its mend."""
    text = str(message)
    found, _, mend = text.rpartition("; " if "; " in text else ": ")
    return failed(found, mend) if found else failed(text, "correct this in the profile")
