"""The alarms about a vehicle that is out."""

from agent.arrays import Array
from agent.daemon.control.outing import Outing, State
from agent.daemon.logbook import Logbook
from agent.route.water import NavigableWater
from agent.survey.budget import Budget

_FIXLESS_LOOKS = 5  # a link that dies also ends the fixes, a little before it is missed itself
_STUCK_S = 30.0
_SETTLES_S = 20.0


class Alarms:
    def __init__(self, logbook: Logbook, budget: Budget) -> None:
        self._logbook, self._budget = logbook, budget
        self._fixless = 0
        self._in_reach_s = 0.0

    def check_fix(self, *, is_lost: bool) -> None:
        self._fixless = self._fixless + 1 if is_lost else 0
        self._set("gps", "No GPS fix; readings are kept but not mapped", self._fixless >= _FIXLESS_LOOKS)

    def check_progress(self, stalled_s: float) -> None:
        self._set("stuck", "No progress: aground, fouled or held by the current?", stalled_s > _STUCK_S)

    def check_way_home(
        self, now: float, outing: Outing, water: NavigableWater, position: Array, way_home: Array | None, *, armed: bool
    ) -> None:
        is_afloat = armed or "outside" in self._logbook.alarms  # a fence may disarm it out there
        self._set(
            "outside", "The vehicle is outside the area", outing.is_open and is_afloat and water.is_outside(position)
        )
        words = "No way home but through a zone or a shoal. Come home goes back the way it came"
        self._set("route", words, outing.state in (State.NO_ROUTE, State.RETRACING))
        if outing.is_open and way_home is not None and self._budget.is_out_of_reach(way_home):
            self._in_reach_s = now + _SETTLES_S
        self._set("reach", "Home is out of reach without the battery's reserve", now < self._in_reach_s)

    def _set(self, name: str, words: str, stands: bool) -> None:
        self._logbook.alarm(name, words if stands else None)
