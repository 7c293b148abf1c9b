"""Spoils a share of a sensor's readings in the ways that sonars do."""

import numpy as np

from agent.arrays import Array, Indices
from agent.survey import Flag


def spoil(
    values: Array, share: float, random: np.random.Generator, *, longest_run: int = 8, echoes: bool = True
) -> tuple[Array, Indices]:
    """The readings, and the flag that each deserves. Half of the faults are single and half are runs."""
    spoiled, flags = values.copy(), np.zeros(len(values), int)
    kinds = [Flag.SPIKE, Flag.ZERO, Flag.OUT_OF_RANGE] + [Flag.DOUBLE_ECHO] * echoes
    while np.mean(flags > 0) < share:
        start, length = random.integers(len(values)), random.integers(2, longest_run + 1) ** random.integers(2)
        run, kind = slice(start, start + length), kinds[random.integers(len(kinds))]
        true = values[run]
        spikes = true + random.choice([-1, 1], len(true)) * random.uniform(1, 6, len(true)) * values.std()
        wrong = {
            Flag.SPIKE: abs(spikes),
            Flag.ZERO: 0,
            Flag.OUT_OF_RANGE: 10 * values.max(),
            Flag.DOUBLE_ECHO: 2 * true,
        }
        spoiled[run], flags[run] = wrong[kind], kind
    return spoiled, flags
