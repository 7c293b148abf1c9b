"""Does what the outing's state calls for, as far as our authority goes."""

import json
import math

from agent.arrays import Array
from agent.daemon.command import Command
from agent.daemon.control.navigator import Moment, Navigator
from agent.daemon.control.outing import Outing, State
from agent.daemon.control.plan_requests import PlanRequests
from agent.daemon.logbook import Logbook
from agent.daemon.planning.replanner import Replanner
from agent.geo import Frame, length
from agent.planners import Vehicle
from agent.route.course import Course
from agent.route.errors import NoRoute, UnsafePlan
from agent.route.water import NavigableWater
from agent.runtime.recorder import Recorder
from agent.survey.budget import Budget
from agent.survey.record.store import PlanRecord
from hardware.craft import Craft
from hardware.items import Role

_READY_EVERY_S = 10.0
_WAY_BACK_M = 20.0


class Steering:
    def __init__(
        self,
        vehicle: Vehicle,
        craft: Craft,
        command: Command,
        replanner: Replanner,
        budget: Budget,
        logbook: Logbook,
        recorder: Recorder,
    ) -> None:
        uplink, flies = command.uplink, bool(craft.autopilot and craft.autopilot.flies)
        self.requests = PlanRequests(replanner, budget, vehicle, lambda: uplink.swap_s)
        self.navigator = Navigator(
            vehicle.speed_mps, uplink, self.requests, budget, logbook.note, self._note_plan, flies=flies
        )
        self._speed_mps, self._craft, self._command, self._uplink = vehicle.speed_mps, craft, command, uplink
        self._replanner, self._logbook, self._recorder = replanner, logbook, recorder
        self._ready_s = -math.inf

    def act(self, moment: Moment, outing: Outing, *, may_auto_start: bool) -> None:
        command, uplink = self._command, self._uplink
        try:
            if command.is_steering:
                self._steer(moment, outing)
            elif command.authority.may_upload and not self._craft.on_mission and outing.aim:
                self.navigator.prepare(
                    moment, outing.aim, upload=outing.state is not State.PREVIEW, is_out=outing.is_open
                )
                self._offer(moment, may_auto_start=may_auto_start)
            else:
                uplink.withdraw()
        except NoRoute:
            if command.is_steering:
                uplink.hold(moment.water.frame, moment.position)
        except UnsafePlan as error:
            self._replanner.fail(f"its plan was refused: {error}", moment.now)

    def back_off(self, water: NavigableWater, position: Array, carried_m: complex, *, was_homeward: bool) -> None:
        """It is stopped at once, in place of whatever is being said."""
        self._uplink.drop()
        self._uplink.hold(water.frame, position)
        way_back = water.trail.way_off_a_shoal(position, _WAY_BACK_M)
        # It turns again at the end of that, and must not be carried back on to the shoal as it does.
        way = complex(*(way_back[-1] - position))
        set_back_m = max(-(carried_m * way.conjugate()).real / max(abs(way), 1.0), 0.0)
        self.navigator.back_off(way_back, set_back_m, was_homeward=was_homeward)

    def keep_speed(self, speed_mps: float) -> None:
        self._speed_mps = speed_mps
        if self._command.is_steering and self._uplink.is_faster_than(speed_mps):
            self._uplink.slow_down(speed_mps)

    def start_afresh(self) -> None:
        self._uplink.withdraw()
        self.navigator.start_afresh()
        self.requests.want()

    def _steer(self, moment: Moment, outing: Outing) -> None:
        uplink, aim = self._uplink, outing.aim
        uplink.withdraw()
        if aim:
            self.navigator.steer(moment, aim)
            uplink.keep_speed(self._speed_mps)
        elif outing.state is not State.HOME:
            uplink.hold(moment.water.frame, moment.position)
        if moment.place and moment.place.role is Role.TRAVEL:
            uplink.seal()

    def _offer(self, moment: Moment, *, may_auto_start: bool) -> None:
        command = self._command
        if not self._uplink.loaded:
            return
        if may_auto_start and command.authority.order is None:
            command.auto_start()
        command.launch_if_ordered()
        if moment.now - self._ready_s > _READY_EVERY_S:
            self._ready_s = moment.now
            self._logbook.announce("Mission ready; arm and start it")

    def _note_plan(self, course: Course, frame: Frame) -> None:
        latlon = frame.to_latlon(course.plan.path).round(7).tolist()
        self._recorder.add(PlanRecord(self._craft.now, json.dumps({"latlon": latlon})))
        self._logbook.note("uploaded", f"A mission is on board: {length(course.plan.path):.0f} m to go", announce=False)
