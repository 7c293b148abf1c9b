"""All that a seed draws before its world begins."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Any, TypeVar

from sitl.autopilot.body import Copter, TwinBoat
from sitl.worlds.hazards import Hazards, draw_hazards
from sitl.worlds.shores import Shore, draw_shore

T = TypeVar("T")

_SHORES = {"pond": 2, "islands": 4, "creek": 4, "neck": 3, "horseshoe": 3, "river": 3}
_PLANNERS = {"lawnmower": 10, "spiral": 4, "hilbert": 4, "adaptive": 1}
_CONTROLS = {(): 4, ("set_mode",): 2, ("set_mode", "arm"): 4, ("set_mode", "arm", "auto_start"): 2}
_BEGINNINGS = {"": 6, "carried_down": 2, "own_mission": 1.5}
_ENDINGS = {"": 6, "go_out_again": 1, "auto_after_finish": 1}
_ACTS = {
    **dict.fromkeys(("zone", "zone_across", "take_over", "drive_away", "second_thoughts", "brown_out"), 3),
    **dict.fromkeys(("radio_failsafe", "pause", "other_ramp", "list_restarted", "daemon_restarted"), 3),
    **dict.fromkeys(("sounder_gap", "link_cut", "planner_hung", "gps_lost", "foreign_mission"), 1.5),
    **dict.fromkeys(("sensor_unplugged", "planner_killed", "stuck", "fouled"), 0.8),
}
# Nothing can follow one of these.
_LAST_ACTS = {"": 12, "come_home": 3, "shoal": 3, "daemon_dead": 1.5, "battery_failsafe": 1.5}
_LAST_ACTS |= {"sounder_lost": 1, "other_lake": 1}
_BOATS_ONLY = {"brown_out", "second_thoughts", "auto_after_finish", "list_restarted", "shoal", "stuck"}
# Nothing keeps a boat off an uncharted bank while the sounder, the link or the computer is out, or the pilot has it.
_UNDER_ITS_EYE = {"pause", "come_home", "zone", "planner_hung", "planner_killed", "stuck", "fouled", "go_out_again"}


@dataclass(frozen=True)
class Scenario:
    seed: int
    shore: Shore
    origin: tuple[float, float]
    bank: float
    current: complex
    wind: complex
    flies: bool
    autopilot: str
    speed_mps: float
    pivot_deg_s: float
    short_m: float
    mis_restart: bool
    reports_percent: bool
    battery_wh: float
    limit: str
    """What ends the survey: distance, minutes, battery, or two_batteries for a distance that one cannot cover."""
    budget: dict[str, float]
    margin_m: float
    planner: str
    control: tuple[str, ...]
    slowness: float
    lossy: bool
    beginning: str
    acts: tuple[tuple[float, str], ...]
    """Each with the metres driven at which it is due."""
    ending: str
    track_m: float
    """Roughly what the budget buys."""
    hazards: Hazards | None = None

    @property
    def reserve_percent(self) -> float:
        return self.budget["reserve_percent"]

    def __str__(self) -> str:
        habits = {
            f"current {abs(self.current):.1f} m/s": self.current,
            f"wind {abs(self.wind):.0f} m/s": self.wind,
            f"stops {self.short_m:.1f} m short": self.short_m,
            f"{self.slowness:.0f} times slower": self.slowness > 1,
            "MIS_RESTART": self.mis_restart,
            "no percentage": not self.reports_percent,
            "lossy link": self.lossy,
        }
        budget = ", ".join(f"{key} {value:g}" for key, value in self.budget.items())
        story = [self.beginning, *(name for _, name in self.acts), self.ending]
        return "; ".join(
            [
                f"{self.shore.kind}, margin {self.margin_m:.0f} m",
                f"{self.autopilot} {'copter' if self.flies else 'boat'} at {self.speed_mps} m/s",
                f"{self.planner} until {self.limit} ({budget})",
                *([f"banks of 1 in {1 / self.bank:.0f}, {self.hazards}".strip(", ")] if self.hazards else []),
                f"control {'+'.join(self.control) or 'none'}",
                *(habit for habit, has in habits.items() if has),
                f"acts: {' '.join(filter(None, story)) or 'none'}",
            ]
        )


def draw_scenario(seed: int, outlines: Sequence[Any] = (), *, shallows: bool = False) -> Scenario:
    """With `shallows` the seed draws another world, whose outline is wrong."""
    if not shallows:
        return _draw_day(seed, Random(f"scenario {seed}"), outlines)
    chance = Random(f"shallows {seed}")
    while True:
        day = _draw_day(seed, chance, outlines)
        if not day.flies and day.shore.kind not in ("creek", "neck") and (drawn := draw_hazards(chance, day.shore)):
            shore, bank, hazards = drawn
            acts = tuple(act for act in day.acts if act[1] in _UNDER_ITS_EYE)
            ending = day.ending if day.ending in _UNDER_ITS_EYE else ""
            day = replace(day, shore=shore, bank=bank, hazards=hazards, lossy=False)
            return replace(day, acts=acts, ending=ending, beginning="")


def _draw_day(seed: int, chance: Random, outlines: Sequence[Any]) -> Scenario:
    def pick(weights: dict[T, Any]) -> T:
        return chance.choices(list(weights), list(weights.values()))[0]

    def sometimes(share: float, least: float, most: float) -> float:
        return chance.uniform(least, most) * (chance.random() < share)

    flies, autopilot = chance.random() < 0.12, pick({"ardupilot": 4, "px4": 1})
    shore = draw_shore(chance, pick(_SHORES | {"real": 8 * bool(outlines)}), outlines)
    speed_mps = chance.choice([3.0, 4.0] if flies else [1.5, 1.5, 1.8])
    current = shore.downstream * chance.uniform(0.3, 0.8) * (not flies)
    wind = cmath.rect(sometimes(0.5, 1, 3 if flies or current else 7), chance.uniform(0, math.tau))
    track_m = round(chance.uniform(700, 1000) if flies else chance.uniform(420, 650))
    limit = pick({"distance": 5, "minutes": 2, "battery": 12 if current else 4, "two_batteries": 0.7})
    reports_percent, reserve = chance.random() < 0.8, chance.choice([15, 20, 20, 30])

    cruise_w = (Copter if flies else TwinBoat).cruise_w(speed_mps)
    track_wh = cruise_w * (track_m / speed_mps + 60 * flies) / 3600 / (1 - reserve / 100)
    battery_wh = round(track_wh * {"battery": 1.15, "two_batteries": 0.8}.get(limit, 12), 2)
    budget: dict[str, float] = {"reserve_percent": reserve}
    if limit == "minutes":
        budget["minutes"] = round(1.35 * track_m / speed_mps / 60, 1)
    elif limit != "battery":
        budget["distance_m"] = track_m * (1.4 if limit == "two_batteries" else 1)
    if "batter" in limit or not reports_percent or chance.random() < 0.5:
        budget |= {"battery_wh": battery_wh, "cruise_w": round(cruise_w * chance.uniform(0.85, 1.2))}

    names = [pick(_ACTS) for _ in range(pick({0: 2, 1: 5, 2: 3, 3: 1}))]
    acts = list(zip(sorted(chance.uniform(0.05, 0.65) * track_m for _ in names), dict.fromkeys(names), strict=False))
    last, ending = pick(_LAST_ACTS), pick(_ENDINGS)
    acts.append((track_m * chance.uniform(0, 1.0 if last == "come_home" else 0.5), last))
    if last not in ("", "come_home") or ("batter" in limit and ending == "go_out_again"):
        ending = ""
    barred = {""} | (_BOATS_ONLY if flies else set())
    return Scenario(
        seed=seed,
        shore=shore,
        origin=(chance.uniform(-55, 65), chance.uniform(-170, 170)),
        bank=chance.uniform(0.7, 1.2),
        current=current,
        wind=wind,
        flies=flies,
        autopilot=autopilot,
        speed_mps=speed_mps,
        pivot_deg_s=chance.choice([15, 30, 60]),
        short_m=sometimes(0.2, 1.1, 2.0) * (not flies),
        mis_restart=autopilot == "ardupilot" and chance.random() < 0.12,
        reports_percent=reports_percent,
        battery_wh=battery_wh,
        limit=limit,
        budget=budget,
        margin_m=chance.choice([4.0, 5.0, 5.0, 6.0]),
        planner=pick(_PLANNERS),
        control=pick(_CONTROLS) + ("preview",) * (chance.random() < 0.1),
        slowness=pick({1.0: 5, 3.0: 2, 10.0: 2}),
        lossy=chance.random() < 0.08,
        beginning=pick(_BEGINNINGS),
        acts=tuple((due_m, name) for due_m, name in acts if name not in barred),
        ending="" if ending in barred else ending,
        track_m=track_m,
    )
