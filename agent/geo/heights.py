"""The heights at which a volume is shown."""

import math

_USUAL_STEPS = 8


def levels_in(low_m: float, high_m: float, step_m: float | None = None) -> list[float]:
    """The floor, the ceiling, and the multiples of a step between them: by default a round one.

    >>> levels_in(12, 40)
    [12.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0]
    """
    if step_m is None:
        least = (high_m - low_m) / _USUAL_STEPS
        step_m = next(step for digit in (1, 2, 5, 10) if (step := digit * 10 ** math.floor(math.log10(least))) >= least)
    counts = range(math.ceil(low_m / step_m + 0.25), math.floor(high_m / step_m - 0.25) + 1)
    return [float(f"{height_m:.9g}") for height_m in (low_m, *(count * step_m for count in counts), high_m)]
