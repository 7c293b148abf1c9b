"""What every sensor gives."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

UNITS = {
    "depth": "m",
    "temperature": "°C",
    "conductivity": "µS/cm",
    "salinity": "PSU",
    "tds": "ppm",
    "specific_gravity": "",
    "ph": "pH",
    "oxygen": "mg/L",
    "oxygen_saturation": "%",
    "orp": "mV",
    "turbidity": "NTU",
    "chlorophyll": "µg/L",
    "probe_depth": "m",
    "pressure": "hPa",
    "canopy_height": "m",
    "canopy_cover": "%",
}


class Reading(NamedTuple):
    """One value as the device gave it, in the unit of `UNITS`, with no correction."""

    quantity: str
    value: float
    confidence: float | None = None
    """From 0 to 100, where the device says."""
    detail: Mapping[str, float | bool] = MappingProxyType({})
    """What the corrections must know: `draft_m`, `below_surface`, `out_of_range`, `from_conductivity`;
    `invalid` where the device says so itself, and `compensated` for a conductivity that it has referred to 25 °C.

    A depth with `from_trace` is not the sounder's own, but a bed seen beyond the reading that follows it.
    """
    sequence: int | None = None
    """The device's own count of its measurements."""
    frozen: bool = False
