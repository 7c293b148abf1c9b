"""Where does this outing end? Where it was first armed.

The autopilot's own home moves at every arming, also in mid-lake. Ours stays until the vehicle is seen to have been
taken out of the water, or to another ramp.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import shapely

from agent.arrays import Array
from agent.geo import Frame
from agent.profile.model import AreaSettings

AT_HOME_M = 10.0
_PUT_DOWN_M, _DRIFTED_M, _ARMED_M = 1.5, 8.0, 0.7
_GAP_S, _SHORT_GAP_S, _ANOTHER_DAY_S = 5.0, 120.0, 3600.0
_DISPLACED_M, _DRIFT_MPS = 20.0, 0.5
_CLOCKS_AGREE_S = 30.0
_WIDE_SHORE_M = 25.0


@dataclass
class Launch:
    latlon: tuple[float, float] | None = None
    is_fixed: bool = False
    """Until then it follows the vehicle."""
    fixed_s: float = 0.0
    seen_at: list[float] | None = None
    seen_s: float | None = None
    seen_utc_s: float | None = None


class Sighting(NamedTuple):
    now: float
    utc_s: float | None
    position: Array
    at_rest: bool
    armed: bool
    autopilot_home: Array | None
    has_restarted: bool
    """The autopilot, since the last sighting: survey time has then left some out."""
    is_open: bool
    """An outing is under way."""
    with_pilot: bool
    has_new_pack: bool
    in_doubt: bool = False
    """The reported position has jumped, and this one is reckoned."""
    steps: int = 0
    """How many jumps have been accepted."""


class LaunchMonitor:
    def __init__(self, launch: Launch, settings: AreaSettings, speed_mps: float, *, flies: bool) -> None:
        self.launch = launch
        self._settings, self._speed_mps, self._flies = settings, speed_mps, flies
        self._was_armed: bool | None = None
        self._displaced = self._was_off = False
        self._doubted_steps: int | None = None
        """The count of accepted jumps, while the launch rests on a position that is still in doubt."""

    def update(self, seen: Sighting, frame: Frame, outline: Any) -> bool:
        """Says whether the launch has just been given up."""
        launch = self.launch
        is_gap = self._was_armed is None or seen.now - (launch.seen_s or seen.now) > _GAP_S or seen.has_restarted
        seen = seen._replace(has_restarted=seen.has_restarted or (is_gap and self._clocks_disagree(seen)))
        self._follow_accepted_jump(seen, frame)
        armed_at, is_arming = seen.position, seen.armed and not (self._was_armed or is_gap)
        if is_gap and seen.armed and (seen.has_restarted or not launch.is_fixed):
            is_arming, armed_at = True, seen.position if seen.autopilot_home is None else seen.autopilot_home
        given_up = False
        if launch.is_fixed and launch.latlon and (is_arming or not seen.armed):
            here = seen._replace(position=armed_at, at_rest=seen.at_rest or is_arming)
            given_up = self._is_over(here, frame.to_xy(*launch.latlon), outline, is_gap=is_gap)
            launch.is_fixed = not given_up
        if not launch.is_fixed:
            moved_m = _ARMED_M if seen.armed else _PUT_DOWN_M if seen.at_rest else _DRIFTED_M
            if launch.latlon is None or math.dist(frame.to_xy(*launch.latlon), armed_at) > moved_m:
                lat, lon = frame.to_latlon(armed_at).tolist()
                launch.latlon = lat, lon
            launch.is_fixed, launch.fixed_s = seen.armed, seen.now
            self._doubted_steps = seen.steps if seen.in_doubt else None
        self._was_armed, self._displaced = seen.armed, self._displaced and launch.is_fixed and not seen.armed
        launch.seen_at, launch.seen_s, launch.seen_utc_s = seen.position.tolist(), seen.now, seen.utc_s
        return given_up

    def _follow_accepted_jump(self, seen: Sighting, frame: Frame) -> None:
        """If it was armed during a jump that then stays, the launch was where the autopilot said."""
        launch = self.launch
        if self._doubted_steps not in (None, seen.steps) and launch.latlon and launch.seen_at:
            lat, lon = frame.to_latlon(frame.to_xy(*launch.latlon) + seen.position - launch.seen_at).tolist()
            launch.latlon = lat, lon
        if self._doubted_steps != seen.steps or not seen.in_doubt:
            self._doubted_steps = None

    def _clocks_disagree(self, seen: Sighting) -> bool:
        """An autopilot that has run for longer than it had last time does not show its restart otherwise."""
        launch = self.launch
        if seen.utc_s is None or launch.seen_utc_s is None or launch.seen_s is None:
            return False
        return abs(seen.utc_s - launch.seen_utc_s - (seen.now - launch.seen_s)) > _CLOCKS_AGREE_S

    def _is_over(self, seen: Sighting, launch: Array, outline: Any, *, is_gap: bool) -> bool:
        point, margin_m = shapely.Point(seen.position), self._settings.margin_m
        afloat_m = outline.boundary.distance(point) * (1 if outline.intersects(point) else -1)
        by_the_shore, at_launch = afloat_m < max(margin_m, 5.0) + 3, math.dist(seen.position, launch) <= AT_HOME_M
        # No autopilot restarts in flight and flies on, so a multirotor has been picked up.
        if (self._flies and seen.has_restarted) or (is_gap and self._was_carried_off(seen)):
            return True
        if afloat_m < -self._settings.launch_reach_m and not at_launch:
            return True
        if not seen.is_open or seen.has_new_pack:
            return at_launch or by_the_shore
        is_beached = not at_launch and afloat_m < (0.6 * margin_m if seen.with_pilot else 0.0)
        # An outline may be drawn well up the bank, so a vehicle that was switched off gets a wider shore.
        is_at_a_ramp = by_the_shore or (self._was_off and afloat_m < _WIDE_SHORE_M)
        return seen.at_rest and (is_beached or (self._displaced and is_at_a_ramp))

    def _was_carried_off(self, seen: Sighting) -> bool:
        """For certain. If only perhaps, `_displaced` is set, and the place where it comes to rest decides."""
        launch, self._was_off = self.launch, seen.has_restarted
        gap_s = None if seen.has_restarted or launch.seen_s is None else seen.now - launch.seen_s
        if seen.utc_s is not None and launch.seen_utc_s is not None and seen.utc_s > launch.seen_utc_s:
            gap_s = max(seen.utc_s - launch.seen_utc_s, gap_s or 0.0)
        moved_m = math.dist(launch.seen_at, seen.position) - _DISPLACED_M if launch.seen_at else 0.0
        if gap_s is None:
            self._displaced |= moved_m > 0
            return False
        self._displaced |= moved_m > (_DRIFT_MPS * gap_s if gap_s < _SHORT_GAP_S else 0.0)
        return gap_s >= _ANOTHER_DAY_S or (not seen.armed and moved_m > 2 * self._speed_mps * gap_s)
