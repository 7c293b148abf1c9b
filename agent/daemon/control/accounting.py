"""The budget's books: what the vehicle has driven and used, and what that teaches of its prices."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.profile import Profile
from agent.survey.budget import Budget, Corner, Pack, Spent
from hardware.history import Fix
from hardware.telemetry import Battery

_STEP_M, _AIR_STEP_M = 1.5, 0.5
_WANDER_M = 5.0  # a GPS at rest drifts about this far
_MOVING_MPS, _LEVEL_MPS = 0.15, 0.5
_GAP_S = 5.0
_STEADY_FOR_S, _STEADY_CHANGE = 2.0, 0.15
_BATTERY_DUE_S = 5.0


@dataclass
class Books:
    spent: Spent = field(default_factory=Spent)
    time_s: float | None = None
    mark: list[float] | None = None
    """The last point of the track."""
    aboard_m: float = 0.0
    """The length of the mission that the vehicle would drive on by itself, were it lost from sight."""
    pack: Pack | None = None


class Activity(NamedTuple):
    is_out: bool
    """Armed, on an outing."""
    is_paused: bool
    is_typical: bool
    """Under way on our own plan."""
    stops_m: float
    aboard_m: float
    slowed: float = 1.0
    """The share of the survey's speed that the bottom allows."""
    corner: Corner | None = None
    foreseen: float = 1.0
    """The slowness that a map of depth would have foretold here."""


class AirTrack:
    """Track through a volume. It has so many corners that chords between positions would fall short of it."""

    def __init__(self) -> None:
        self._ground_m = 0.0
        self._heights_m: tuple[float, float] | None = None

    def add(self, ground_m: float, height_m: float) -> tuple[float, float]:
        """The change of height, and the track to book: in steps, so that a barometer's noise adds none."""
        last_m, booked_m = self._heights_m or (height_m, height_m)
        self._ground_m += ground_m
        flown_m = math.hypot(self._ground_m, height_m - booked_m)
        if is_due := flown_m >= _AIR_STEP_M:
            self._ground_m, booked_m = 0.0, height_m
        self._heights_m = height_m, booked_m
        return abs(height_m - last_m), flown_m * is_due


class Accounting:
    def __init__(self, profile: Profile, books: Books, distance_m: float | None, *, flies: bool) -> None:
        """`distance_m` is the operator's figure, if that has replaced the profile's."""
        settings = profile.budget.model_copy(update={"distance_m": distance_m} if distance_m else {})
        self.books, self._speed_mps = books, profile.vehicle.speed_mps
        self.budget = Budget(settings, self._speed_mps, flies=flies, spent=books.spent, pack=books.pack)
        self._volume = profile.vehicle.flown_range_m
        self._air_track = AirTrack()
        if flies:
            self.budget.highest_m = self._volume[1] if self._volume else profile.vehicle.altitude_m
        self.budget.kept_back_m = 2 * self._volume[0] if self._volume else 0.0
        self._meter_wh: float | None = None
        self._unbooked_wh, self._has_watched = 0.0, False
        self._began_s: float | None = None
        self._restarted_s: float | None = None
        self._velocities: deque[tuple[float, Array]] = deque()
        self._seen: tuple[Array, int] | None = None
        """The last position, and its fix's count of accepted jumps."""

    @property
    def knows_battery(self) -> bool:
        """It has been heard since the last restart, or is not going to be."""
        return self._has_watched and self._restarted_s is None

    def note_restart(self, now: float) -> None:
        self._restarted_s = now

    def update(self, now: float, position: Array, fix: Fix, battery: Battery, activity: Activity) -> bool:
        """Says whether the track has a new point."""
        books, spent = self.books, self.books.spent
        seconds = 0.0 if books.time_s is None else max(now - books.time_s, 0.0)
        if self._seen and books.mark and fix.steps != self._seen[1]:
            driven = seconds * np.array([fix.east_mps, fix.north_mps])
            books.mark = (np.array(books.mark) + position - self._seen[0] - driven).tolist()
        self._seen = position, fix.steps
        step_m = math.dist(books.mark, position) if books.mark else math.inf
        is_gap, driven_m = seconds > _GAP_S, 0.0
        if has_moved := is_gap or step_m >= (_STEP_M if fix.speed_mps > _MOVING_MPS else _WANDER_M):
            driven_m, books.mark = (step_m if books.mark else 0.0), position.tolist()
        climbed_m = 0.0
        if self._volume:
            ground_m = driven_m if is_gap else seconds * fix.speed_mps * (fix.speed_mps > _MOVING_MPS)
            climbed_m, driven_m = self._air_track.add(ground_m, fix.height_m)
            self.budget.kept_back_m = self._volume[0] + max(self._volume[0] - fix.height_m, 0.0)
        wh = self._metered_wh(battery, seconds * activity.is_out)
        if is_gap and not activity.is_paused:
            unseen_m = min(seconds * self._speed_mps, books.aboard_m)
            driven_m, wh = max(driven_m, unseen_m), max(wh, unseen_m * self.budget.wh_per_m)
            self.budget.charge.lose_count()
        self._unbooked_wh += wh
        spent.wh += wh * activity.is_out
        if activity.is_out and not activity.is_paused:
            spent.seconds, spent.driven_m = spent.seconds + seconds, spent.driven_m + driven_m
            spent.stops_m += activity.stops_m
        velocity = np.array([fix.east_mps, fix.north_mps])
        is_steady = self._is_steady(now, velocity)
        if activity.is_typical and not is_gap:
            watts = battery.volts * battery.amps if battery.volts and battery.amps else self.budget.cruise_w
            moved, wh = seconds * velocity, watts * seconds / 3600
            self.budget.learn(
                moved,
                activity.stops_m + math.hypot(*moved, climbed_m) - math.hypot(*moved),
                seconds,
                wh,
                steady=is_steady and climbed_m <= _LEVEL_MPS * seconds,
                slowed=activity.slowed,
                foreseen=activity.foreseen,
            )
            if activity.slowed == 1:
                self.budget.learn_corner(activity.corner, moved, seconds, wh)
        if is_gap or not activity.is_typical or activity.slowed != 1:
            self.budget.skip_corner()
        books.time_s, books.aboard_m = now, activity.aboard_m
        return has_moved and activity.is_out

    def watch_battery(self, now: float, battery: Battery, *, armed: bool, at_home: bool) -> bool:
        """Says whether a new pack has been put in."""
        self._began_s = now if self._began_s is None else self._began_s
        since_s = self._began_s if self._restarted_s is None else self._restarted_s
        is_heard = battery.time_s is not None and (self._restarted_s is None or battery.time_s >= since_s)
        if not is_heard and now - since_s < _BATTERY_DUE_S:
            return False
        restarted, charge = self._restarted_s is not None, self.budget.charge
        is_new = charge.update(battery, self._unbooked_wh, armed=armed, at_home=at_home, restarted=restarted)
        self.books.pack, self._unbooked_wh, self._restarted_s = charge.pack, 0.0, None
        self._has_watched = True
        return is_new

    def set_distance_left(self, metres: float) -> float:
        """Returns the whole distance."""
        distance_m = self.books.spent.driven_m + self.books.spent.stops_m + metres
        self.budget.settings = self.budget.settings.model_copy(update={"distance_m": distance_m})
        return distance_m

    def renew(self) -> None:
        self.books.spent = self.budget.spent = Spent()

    def _metered_wh(self, battery: Battery, seconds_out: float) -> float:
        before_wh, self._meter_wh = self._meter_wh, battery.used_wh
        if battery.used_wh is None:
            return self.budget.cruise_w * seconds_out / 3600
        return 0.0 if before_wh is None else battery.used_wh - before_wh

    def _is_steady(self, now: float, velocity: Array) -> bool:
        self._velocities.append((now, velocity))
        while len(self._velocities) > 1 and now - self._velocities[1][0] >= _STEADY_FOR_S:
            self._velocities.popleft()
        then_s, before = self._velocities[0]
        speed_mps = math.hypot(*velocity)
        is_even = math.dist(velocity, before) < _STEADY_CHANGE * speed_mps
        return is_even and now - then_s >= _STEADY_FOR_S and speed_mps > 0.15 * self._speed_mps
