"""Figures in metres or in feet, with the areas and volumes that go with each."""

import math
import re
from typing import NamedTuple

FOOT_M, ACRE_M2 = 0.3048, 4046.8564224


def number(value: float, unit: str = "", digits: int = 3) -> str:
    """
    >>> number(94247.8, "m³"), number(0.04321, "m"), number(12.0)
    ('94,200 m³', '0.0432 m', '12.0')
    """
    places = digits - 1 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    return f"{round(value, min(places, 6)) + 0:,.{min(max(places, 0), 6)}f} {unit}".strip()


_IN_FEET = {
    "m": (FOOT_M, "ft"),
    "m²": (ACRE_M2, "acres"),
    "m³": (ACRE_M2 * FOOT_M, "acre-ft"),
    "m/s": (FOOT_M, "ft/s"),
}
_FIGURE = re.compile(r"(?<![\w.,])(\d[\d,]*(?:\.\d+)?) (m/s|m[²³]?)(?![\w/]|\.\w)")


class Units(NamedTuple):
    """Every method takes a metric unit. One that is no length, such as °C, stays as it is."""

    in_feet: bool = False

    def name(self, unit: str) -> str:
        return _IN_FEET[unit][1] if self.in_feet and unit in _IN_FEET else unit

    def size(self, unit: str) -> float:
        """Of the unit that is shown, in the metric one."""
        return _IN_FEET[unit][0] if self.in_feet and unit in _IN_FEET else 1.0

    def figure(self, value: float, unit: str, digits: int = 3) -> str:
        """
        >>> Units(True).figure(12_335, "m³"), Units().figure(12_335, "m³"), Units(True).figure(4.2, "°C", 2)
        ('10.0 acre-ft', '12,300 m³', '4.2 °C')
        """
        return number(value / self.size(unit), self.name(unit), digits)

    def fixed(self, value: float, unit: str = "m") -> str:
        """To a centimetre or a tenth of a foot, a whole square or cubic metre, or a hundredth of an acre."""
        places = (1 if self.in_feet else 2) if unit == "m" else 2 * self.in_feet
        return f"{value / self.size(unit):,.{places}f} {self.name(unit)}"

    def reworded(self, sentence: str) -> str:
        """
        >>> Units(True).reworded("Over 8,100 m² it is up to 0.6 m out, for 5 min.")
        'Over 2.00 acres it is up to 2.0 ft out, for 5 min.'
        """

        def converted(match: re.Match[str]) -> str:
            digits = max(len(re.sub(r"\D", "", match[1]).lstrip("0")), 2)
            return self.figure(float(match[1].replace(",", "")), match[2], min(digits, 3))

        return _FIGURE.sub(converted, sentence) if self.in_feet else sentence


METRIC = Units()
