"""What a seed may hide under the water, and from the outline."""

import cmath
import math
from dataclasses import dataclass
from random import Random
from typing import Any, NamedTuple

import shapely
from shapely import affinity

from sitl.worlds.shores import Shore, place_of, point_of

_BANKS = 1 / 4, 1 / 4, 1 / 6, 1 / 8, 1 / 12
_LEAST_DEEP_M2, _DEEP_M = 1800.0, 1.2


class Patch(NamedTuple):
    centre: complex
    radius_m: float


@dataclass(frozen=True)
class Hazards:
    charted: Any
    """The outline that the daemon is given."""
    sandbank: Patch | None = None
    sandbank_slope: float = 0.25
    level_m_an_hour: float = 0.0
    weed: Patch | None = None
    weed_cover: float = 0.0
    double_echoes: float = 0.0
    """Their share of the pings, in shallow water."""
    fish: float = 0.0
    jump_m: float = 0.0

    def gps_error(self, now: float) -> complex:
        """For a few seconds in every minute, each time another way."""
        minute, second = divmod(now, 60)
        return cmath.rect(self.jump_m, 2.4 * minute) if 50 <= second < 53 + minute % 5 else 0j

    def __str__(self) -> str:
        parts = {
            f"a sandbank at 1 in {1 / self.sandbank_slope:.0f}": self.sandbank,
            f"level {self.level_m_an_hour:+.1f} m/h": self.level_m_an_hour,
            f"weed at {self.weed_cover:.0%}": self.weed,
            f"{self.double_echoes:.0%} double echoes": self.double_echoes,
            "fish": self.fish,
            f"jumps of {self.jump_m:.0f} m": self.jump_m,
        }
        return ", ".join(words for words, has in parts.items() if has)


def draw_hazards(chance: Random, shore: Shore) -> tuple[Shore, float, Hazards] | None:
    """The shore with a launch that suits its new bank, that bank's slope, and the rest. None if there is no room."""
    bank, outline = chance.choice(_BANKS), shore.outline
    deep = outline.buffer(-_DEEP_M / bank, 2)
    if deep.geom_type != "Polygon" or deep.area < _LEAST_DEEP_M2:
        return None
    afloat = outline.buffer(-chance.uniform(0.6, 1.3) / bank, 2)
    launch = place_of(shapely.get_point(shapely.shortest_line(afloat, point_of(shore.launch)), 0))

    def sometimes(share: float, least: float, most: float) -> float:
        return chance.uniform(least, most) * (chance.random() < share)

    def patch(share: float, least_m: float, most_m: float, from_launch_m: float) -> Patch | None:
        radius_m, (west, south, east, north) = sometimes(share, least_m, most_m), deep.bounds
        places = (complex(chance.uniform(west, east), chance.uniform(south, north)) for _ in range(20))
        fits = (at for at in places if abs(at - launch) > radius_m + from_launch_m and deep.contains(point_of(at)))
        centre = next(fits, None)
        return Patch(centre, radius_m) if radius_m and centre is not None else None

    wrong_m = sometimes(0.75, 3, 20)
    shift = cmath.rect(0.4 * wrong_m * chance.random(), chance.uniform(0, math.tau))
    charted = shapely.Polygon(outline.exterior) if chance.random() < 0.3 else outline
    charted = affinity.translate(charted.buffer(wrong_m, 2), shift.real, shift.imag)
    hazards = Hazards(
        charted,
        sandbank=patch(0.35, 2, 10, 25),
        sandbank_slope=chance.choice(_BANKS[:3]),
        level_m_an_hour=sometimes(0.3, -1.0, 0.5),
        weed=patch(0.3, 10, 25, 0),
        weed_cover=chance.uniform(0.2, 0.7),
        double_echoes=sometimes(0.25, 0.05, 0.5),
        fish=sometimes(0.3, 0.002, 0.02),
        jump_m=sometimes(0.25, 5, 25),
    )
    return shore._replace(launch=launch), bank, hazards
