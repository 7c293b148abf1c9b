"""What the day came to: the reserve, the use of the budget, the water surveyed, and the readings stored."""

import re
from typing import Any

import numpy as np
import shapely
from scipy import spatial

from agent.survey import Store
from agent.survey.record.store import is_from_trace
from sitl.worlds.broken import expect
from sitl.worlds.shores import point_of
from sitl.worlds.water import LEAST_DEPTH_M
from sitl.worlds.world import World

_CUT_SHORT = {"come_home", "sounder_lost", "battery_failsafe", "shoal"}  # a shoal may cut off most of the water
# After one of these, the pilot or the fault decides how far it has to go.
_ADD_TO_THE_WAY = {"drive_away", "zone", "zone_across", "second_thoughts", "radio_failsafe", "other_ramp", "brown_out"}
_ADD_TO_THE_WAY |= {"shoal", "stuck", "fouled"}
_LEAVE_IT_ALONE = {"link_cut", "gps_lost", "daemon_restarted", "take_over", "foreign_mission", "list_restarted"}
_LEAST_USE = {"distance": 0.8, "minutes": 0.75, "battery": 0.55, "two_batteries": 0.55}
_MOST_USE = 1.1
_LEAST_COVER = 0.7
_WORTH_SOUNDING_M, _PASSAGE_M = 0.3, 4.0  # of depth to spare, and from there to the middle of a way past a sandbank
_MOST_PAUSED = 0.15  # of the energy used; with more, too little may be left to cover the water
_LOST_IN_A_POWER_CUT = 6


class Outcome:
    def __init__(self, world: World) -> None:
        self._world = world
        self._armed_s = self._used_wh = self._paused_wh = 0.0
        self._warned = False

    @property
    def cut_short(self) -> bool:
        return bool(_CUT_SHORT & set(self._world.acts))

    @property
    def _was_disturbed(self) -> bool:
        """Land that no outline shows lengthens the way home as a new zone does."""
        world = self._world
        was_turned_back = any(text.startswith("daemon: warning shoal") for _, text in world.timeline)
        return bool(
            (world.scenario.hazards and was_turned_back) or (_ADD_TO_THE_WAY | _LEAVE_IT_ALONE) & set(world.acts)
        )

    def step(self) -> None:
        world = self._world
        wh = world.body.power_w * world.dt / 3600
        self._used_wh += wh
        if world.phase == "paused":
            self._paused_wh += wh
        elif world.firmware.armed:
            self._armed_s += world.dt
        for message in world.status.alarms.values():
            self._warned |= bool(re.search("reach|reserve", message))

    def check_reserve(self) -> None:
        world = self._world
        percent, reserve = world.body.percent, world.scenario.reserve_percent
        excused = self._warned and self._was_disturbed
        expect(percent >= reserve - 2 or excused, "reserve", f"home with {percent:.0f}%, for a reserve of {reserve}%")

    def check_survey(self) -> None:
        world, scenario = self._world, self._world.scenario
        if self.cut_short:
            return
        used = self._used()
        world.note(f"outcome: {used:.0%} of the budget used")
        # A sandbank may shut it into a pool, and lines under a metre apart are of no use.
        is_used = used >= _LEAST_USE[scenario.limit] or (scenario.hazards and world.driven_m >= self._in_reach().area)
        expect(is_used, "budget", f"only {used:.0%} of its {scenario.limit} was used")
        if "batter" not in scenario.limit and not self._was_disturbed:
            expect(used <= _MOST_USE, "budget", f"{used:.0%} of its {scenario.limit} was used")
        drained = "batter" in scenario.limit and self._paused_wh > _MOST_PAUSED * self._used_wh
        if not (drained or "drive_away" in world.acts):
            self._check_cover()

    def check_readings(self) -> None:
        computer = self._world.computer
        with Store(computer.survey) as store:
            echoes = (sample for _, sample in store.samples() if not is_from_trace(sample))
            stored = sum(sample.quantity == computer.sensor.quantity for sample in echoes)
        lost = computer.sensor.readings_sent - stored
        expect(lost <= 1 + _LOST_IN_A_POWER_CUT * computer.power_cuts, "readings", f"{lost} were sent and not stored")

    def _used(self) -> float:
        world, scenario = self._world, self._world.scenario
        batteries = self._used_wh / scenario.battery_wh / (1 - scenario.reserve_percent / 100)
        if scenario.limit == "battery":
            return batteries
        if scenario.limit == "minutes":
            return self._armed_s / 60 / scenario.budget["minutes"]
        driven = world.driven_m / scenario.budget["distance_m"]
        return max(driven, batteries / 2) if scenario.limit == "two_batteries" else driven

    def _in_reach(self) -> Any:
        deep = self._world.water.deeper_than(LEAST_DEPTH_M + _WORTH_SOUNDING_M).buffer(-_PASSAGE_M, 2)
        return min(shapely.get_parts(deep), key=point_of(self._world.launch).distance)

    def _check_cover(self) -> None:
        world, scenario, ways = self._world, self._world.scenario, self._world.ways
        wanted = (ways.offshore_m > scenario.margin_m + 1) & (ways.home_m < 0.25 * scenario.track_m)
        if "batter" in scenario.limit:
            wanted &= ways.out_wh + ways.home_wh < 0.35 * scenario.battery_wh
        if scenario.hazards:
            wanted &= shapely.contains_xy(self._in_reach(), ways.cells.real, ways.cells.imag)
        for zone in world.zones_drawn:
            wanted &= ~shapely.contains_xy(zone.buffer(scenario.margin_m), ways.cells.real, ways.cells.imag)
        cells = ways.cells[wanted]
        if not len(cells):
            return
        # One and a half times the spacing of lines that would spread the budget evenly.
        within_m = max(15.0, 1.5 * world.lake.outline.area / scenario.track_m)
        track = spatial.cKDTree([(at.real, at.imag) for _, at, _ in world.track])
        share = float(np.mean(track.query(np.column_stack([cells.real, cells.imag]))[0] < within_m))
        world.note(f"outcome: {share:.0%} of the water within {within_m:.0f} m of the track")
        expect(share >= _LEAST_COVER, "cover", f"only {share:.0%} of the water in reach is within {within_m:.0f} m")
