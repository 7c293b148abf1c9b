"""Properties of water, by TEOS-10. gsw loads numpy, so it is imported only for a survey that needs it."""

from functools import lru_cache
from importlib import import_module
from typing import Any


@lru_cache(maxsize=1)
def load() -> Any:
    return import_module("gsw")


def salinity_psu(in_situ_us_cm: float, temperature_c: float) -> float:
    return float(load().SP_from_C(in_situ_us_cm / 1000, temperature_c, 0))


@lru_cache(maxsize=256)
def sound_speed_mps(temperature_c: float, salinity: float) -> float:
    """At the surface."""
    return float(load().sound_speed_t_exact(load().SR_from_SP(salinity), temperature_c, 0))
