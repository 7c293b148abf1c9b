"""The one error that a user is meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the mend; commands exit with status 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The near miss for an unknown name, or else every choice."""
    names = sorted(choices)
    near = get_close_matches(word.lower(), names, n=1)
    return f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(names)}"
