"""What is left in the battery: our own count of energy, checked against the voltage.

An autopilot counts from full whenever it restarts, so its percentage is believed only in how it falls. Only the voltage
tells a new pack from the old one.
"""

import math
from dataclasses import dataclass

from agent.profile.model import BudgetSettings
from hardware.telemetry import Battery

_RECOUNTED_PERCENT = 2
_LEAST_DROP_PERCENT = 2
_NEW_PACK_RISE, _NEW_PACK_RISE_UNDER_LOAD = 1.025, 1.07
_AS_FULL_AS_BEFORE = 0.995
_LITHIUM_CELLS = 2, 3, 4, 6, 12
_LITHIUM_KNOWN_V, _LITHIUM_EMPTY_V, _LITHIUM_FULL_V = (3.68, 4.3), 3.3, 4.2
_STATED_SLACK_PERCENT, _GUESSED_SLACK_PERCENT = 3.0, 10.0
_RESTING_A, _STEP_A = 1.5, 1.0
_SMOOTHING_S = 10.0


@dataclass
class Pack:
    """The battery in use. This outlives a restart."""

    percent: float = 100.0
    reported: float | None = None
    """The autopilot's last figure."""
    since_wh: float = 0.0
    """Used since `percent` last fell."""
    wh_a_percent: float | None = None
    first_v: float | None = None
    lowest_v: float | None = None
    """At rest, or with the sag under load taken out."""
    ohms: float | None = None


class Charge:
    def __init__(self, settings: BudgetSettings, pack: Pack | None) -> None:
        self.pack = pack
        self.take_settings(settings)
        self._fall: tuple[float, float] | None = None
        self._last: Battery | None = None
        self._rest_v: float | None = None
        self._steps = [0.0, 0.0]

    def take_settings(self, settings: BudgetSettings) -> None:
        self._settings = settings
        self._stated_wh_a_percent = settings.battery_wh / 100 if settings.battery_wh else None

    @property
    def percent(self) -> float | None:
        """None where nothing tells it."""
        pack = self.pack
        if pack is None or (pack.reported is None and self._wh_a_percent is None):
            return self._by_voltage()
        since = pack.since_wh / (self._wh_a_percent or math.inf)
        counted = pack.percent - (since if pack.reported is None else min(since, 1.0))
        by_voltage = self._by_voltage()
        return counted if by_voltage is None else min(counted, by_voltage)

    @property
    def usable_wh(self) -> float:
        """Above the reserve. It is negative once that is being used."""
        percent = self.percent
        spare = (100.0 if percent is None else percent) - self._settings.reserve_percent
        if self._wh_a_percent is None:
            return math.inf if spare > 0 else 0.0
        return spare * self._wh_a_percent

    @property
    def full_wh(self) -> float:
        return 100 * (self._wh_a_percent or 0.0)

    @property
    def _wh_a_percent(self) -> float | None:
        return (self.pack and self.pack.wh_a_percent) or self._stated_wh_a_percent

    def update(self, battery: Battery, used_wh: float, *, armed: bool, at_home: bool, restarted: bool) -> bool:
        """Counts what was used since the last call, and says whether the pack is a new one."""
        if self.pack is None:
            self.pack = self._fresh(battery)
        pack = self.pack
        pack.since_wh += used_wh
        if restarted:
            self._fall = self._rest_v = self._last = None
        recounted = restarted or (battery.percent or 0) > (pack.reported or math.inf) + _RECOUNTED_PERCENT
        if is_new := not armed and self._is_new(battery, at_home=at_home, recounted=recounted):
            self.pack, self._fall, self._rest_v = self._fresh(battery), None, None
        elif battery.percent is not None:
            self._follow(battery.percent, used_wh, recounted=recounted)
        self._watch_voltage(battery, armed=armed)
        return is_new

    def lose_count(self) -> None:
        """Energy went unmetered, so this stretch says nothing of the battery's size."""
        self._fall = None

    def _fresh(self, battery: Battery) -> Pack:
        percent = 100.0 if battery.percent is None else battery.percent
        return Pack(percent, battery.percent, first_v=battery.volts, ohms=self.pack.ohms if self.pack else None)

    def _is_new(self, battery: Battery, *, at_home: bool, recounted: bool) -> bool:
        pack = self.pack
        assert pack is not None
        if battery.volts is None or pack.first_v is None or pack.lowest_v is None:
            return recounted and at_home and (battery.time_s is not None or pack.first_v is None)
        volts = battery.volts + (battery.amps or 0.0) * (pack.ohms or 0.0)
        rise = _NEW_PACK_RISE_UNDER_LOAD if pack.ohms is None else _NEW_PACK_RISE
        # Some chemistries hardly lose voltage as they empty.
        return volts > rise * pack.lowest_v or (recounted and at_home and volts >= _AS_FULL_AS_BEFORE * pack.first_v)

    def _follow(self, reported: float, used_wh: float, *, recounted: bool) -> None:
        pack = self.pack
        assert pack is not None
        self._fall = self._fall and (self._fall[0], self._fall[1] + used_wh)
        if pack.reported is None or (recounted and reported > pack.reported):
            pack.percent -= pack.since_wh / (self._wh_a_percent or math.inf)
            pack.percent, pack.reported, pack.since_wh, self._fall = min(pack.percent, reported), reported, 0.0, None
        elif reported < pack.reported:
            pack.percent, pack.reported, pack.since_wh = pack.percent - (pack.reported - reported), reported, 0.0
            first, fallen_wh = self._fall = self._fall or (reported, 0.0)
            if first - reported >= _LEAST_DROP_PERCENT and fallen_wh > 0:
                pack.wh_a_percent = fallen_wh / (first - reported)

    def _watch_voltage(self, battery: Battery, *, armed: bool) -> None:
        pack, last = self.pack, self._last
        assert pack is not None
        if battery.volts is None or battery.time_s is None or (last and last.time_s == battery.time_s):
            return
        self._last, pack.first_v = Battery(**vars(battery)), pack.first_v or battery.volts
        seconds = battery.time_s - (last.time_s or 0.0) if last else math.inf
        if last and last.volts and last.amps is not None and battery.amps is not None and seconds < 3:
            self._learn_resistance(battery.amps - last.amps, last.volts - battery.volts)
        is_resting = not armed if battery.amps is None else battery.amps < _RESTING_A
        volts = battery.volts + (battery.amps or 0.0) * (pack.ohms or 0.0)
        if is_resting or pack.ohms is not None:
            share = min(seconds / _SMOOTHING_S, 1.0)
            self._rest_v = volts = volts if self._rest_v is None else self._rest_v + share * (volts - self._rest_v)
        pack.lowest_v = min(volts, pack.lowest_v or math.inf)

    def _learn_resistance(self, step_a: float, sag_v: float) -> None:
        assert self.pack is not None
        if abs(step_a) >= _STEP_A:
            self._steps = [self._steps[0] + step_a * sag_v, self._steps[1] + step_a**2]
            if self._steps[1] >= 8 * _STEP_A**2:
                self.pack.ohms = max(self._steps[0] / self._steps[1], 0.0)

    def _by_voltage(self) -> float | None:
        """The most that the voltage allows."""
        settings, first_v = self._settings, self.pack and self.pack.first_v
        if self._rest_v is None or not first_v:
            return None
        if settings.full_v and settings.empty_v:
            return (
                100 * (self._rest_v - settings.empty_v) / (settings.full_v - settings.empty_v) + _STATED_SLACK_PERCENT
            )
        low_v, high_v = _LITHIUM_KNOWN_V
        cells = next((count for count in _LITHIUM_CELLS if low_v <= first_v / count <= high_v), None)
        if cells is None:
            return None
        share = (self._rest_v / cells - _LITHIUM_EMPTY_V) / (_LITHIUM_FULL_V - _LITHIUM_EMPTY_V)
        return 100 * share + _GUESSED_SLACK_PERCENT
