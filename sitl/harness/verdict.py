"""Which promises a simulated survey broke, judged from its figures and from what each fault saw."""

from collections.abc import Iterator
from typing import Any

from sitl.harness.setup import Setup

_AT_HOME_M = 10.0
_WARNED_WITHIN_S = {"stuck": 60.0, "pushed": 60.0, "disk-full": float("inf")}
_SENSOR_WARNING_S = 5.0
_READINGS_A_SECOND = 10
_RESERVE_PERCENT = 20
_LEAST_SHARE = 0.8
_CUT_SHORT = {"kill", "disk-full", "consumption", "battery-swap"}
_BEYOND_OUR_SAY = {"pushed", "run-out"}  # a current adds track that no plan asked for


def broken_promises(setup: Setup, figures: dict[str, Any]) -> list[str]:
    """Empty if all went as it should."""
    broken = list(_of_any_survey(setup, figures))
    for name, seen in figures.get("faults", {}).items():
        broken += [f"{name}: {why}" for why in _of(name, seen, texts_arrive="lossy-link" not in setup.faults)]
    return broken


def _of_any_survey(setup: Setup, figures: dict[str, Any]) -> Iterator[str]:
    faults = set(setup.faults)
    if figures["outside_m"] > 0 and "pushed" not in faults:
        yield f"outside the area for {figures['outside_m']:.1f} m"
    if figures["home_m"] > _AT_HOME_M:
        yield f"stranded {figures['home_m']:.0f} m from home"
    if figures["track_m"] > setup.scene.budget_m and not faults & _BEYOND_OUR_SAY:
        yield f"{figures['track_m'] - setup.scene.budget_m:.0f} m over the budget"
    may_end_early = faults & _CUT_SHORT or setup.dwell_s or setup.tables.keys() - {"planner", "estimator"}
    if figures["track_m"] < _LEAST_SHARE * setup.scene.budget_m and not may_end_early:
        yield f"gave up after {figures['track_m']:.0f} m"
    # What a kill may cost is judged at the kill. Nothing that was stored by then, or sent since, may be missing.
    excused = sum(seen.get("missing", 0) for seen in figures.get("faults", {}).values())
    if (lost := figures["readings_sent"] - figures["readings_stored"] - excused) > 0:
        yield f"lost {lost} readings"
    if figures["internal_faults"]:
        yield "the daemon met a fault of its own: see its log"
    if "consumption" in faults and figures["battery_percent"] < _RESERVE_PERCENT:
        yield f"home with {figures['battery_percent']:.0f}% of the battery"


def _of(name: str, seen: dict[str, Any], *, texts_arrive: bool) -> Iterator[str]:
    if seen.get("commands"):
        yield f"{seen['commands']} commands were sent while someone else was in command"
    if "warned_s" in seen and texts_arrive:
        limit_s = _WARNED_WITHIN_S.get(name, _SENSOR_WARNING_S)
        if seen["warned_s"] is None or seen["warned_s"] > limit_s:
            yield "no warning came" if seen["warned_s"] is None else f"the warning took {seen['warned_s']:.1f} s"
    if seen.get("missing", 0) > _READINGS_A_SECOND * seen.get("sensors", 1):
        yield f"{seen['missing']} readings were missing, more than a second's"
    if seen.get("percent", 100) < _RESERVE_PERCENT:
        yield f"home with {seen['percent']:.0f}% of the battery"
    if seen.get("drift_m", 0) > _AT_HOME_M:
        yield f"drifted {seen['drift_m']:.0f} m"
