"""The survey's state in the operator's terms."""

import math

from agent.daemon.planning.replanner import Replanner
from agent.daemon.voyage import Voyage
from agent.daemon.water_builder import WaterBuilder
from agent.geo import length
from agent.planners import Plan
from agent.profile import Profile
from agent.route.course import Aim
from agent.runtime.status import Order, Phase, Status, VehicleStatus
from hardware.craft import Craft


class Briefing:
    def __init__(self, profile: Profile, craft: Craft, siting: WaterBuilder, replanner: Replanner) -> None:
        self._profile, self._craft, self._siting, self._replanner = profile, craft, siting, replanner

    def status(self, voyage: Voyage | None, alarms: dict[str, str]) -> Status:
        phase, words, orders = self._state(voyage)
        plan, maths = self._plan(voyage), self._replanner.maths
        return Status(
            phase,
            words,
            self._craft.now,
            dict(alarms),
            [self._vehicle(voyage, plan)],
            maths.map_sd if maths else None,
            plan.expected_sd if plan else None,
            orders,
        )

    def _state(self, voyage: Voyage | None) -> tuple[Phase, str, list[Order]]:
        craft, control = self._craft, self._profile.control
        if self._siting.site is None and not self._profile.area.fence:
            return Phase.NEEDS_AREA, "Draw or upload the area to survey.", []
        if voyage is None:
            return Phase.CONNECTING, f"Waiting for the autopilot on {craft.link.address}.", []
        if voyage.ended is Phase.NEEDS_BATTERY:
            return voyage.ended, "Home. Change the battery, and the survey goes on.", []
        if voyage.ended:
            return voyage.ended, "The survey is finished.", [Order.START]
        if why := voyage.helm.yielded:
            return Phase.PILOT, f"{why}. Leadline only records until it is handed control.", [Order.RESUME]
        if craft.on_mission:
            return self._under_way(voyage)
        if craft.telemetry.fix(craft.now) is None:
            return Phase.CONNECTING, "Waiting for a GPS fix.", []
        if voyage.helm.loaded:
            how = "Press Start" if control.arm else "Arm the vehicle, then press Start"
            how = how if control.set_mode else "Arm the vehicle and switch it to its mission mode"
            return Phase.READY, f"The mission is on board. {how}.", [Order.START] if control.set_mode else []
        if self._replanner.proposal and not voyage.accepted:
            return Phase.PREVIEW, "Check the plan, then press Start.", [Order.START]
        return Phase.PLANNING, "Uploading the mission." if self._replanner.proposal else "Planning the track.", []

    def _under_way(self, voyage: Voyage) -> tuple[Phase, str, list[Order]]:
        place = voyage.place
        if voyage.recall:
            return Phase.RETURNING, f"{voyage.recall}. Coming home.", [Order.RESUME] if voyage.ordered_home else []
        if voyage.paused:
            return Phase.PAUSED, "Paused, and holding station.", [Order.RESUME, Order.COME_HOME]
        last_leg = place and place.course.aim is Aim.SURVEY and place.course.replan_m == math.inf
        if place and last_leg and length(place.rest().path) <= 1.02 * (voyage.way_home_m or 0) + 5:
            return Phase.RETURNING, "The plan is done. Coming home.", [Order.PAUSE]
        words = "Backing away from a shoal." if voyage.helm.slow else "Sampling." if voyage.at_stop else "Surveying."
        return Phase.SURVEYING, words, [Order.PAUSE, Order.COME_HOME]

    def _plan(self, voyage: Voyage | None) -> Plan | None:
        if voyage is None or voyage.ended or voyage.helm.yielded:
            return None
        if voyage.place:
            return voyage.place.rest()
        waiting = voyage.helm.loaded or self._replanner.proposal
        return waiting.plan if waiting else None

    def _vehicle(self, voyage: Voyage | None, plan: Plan | None) -> VehicleStatus:
        craft, telemetry, frame = self._craft, self._craft.telemetry, self._siting.frame
        fix, attitude = telemetry.fix(craft.now), telemetry.history.attitude_at(craft.now)
        budget = voyage.odometer.budget if voyage else None
        left_m = budget.settings.distance_m if budget else self._profile.budget.distance_m
        if voyage and voyage.left and (self._siting.begun or voyage.left.limit != "distance"):
            left_m = voyage.left.metres
        return VehicleStatus(
            link_up=craft.connected,
            latlon=(fix.lat, fix.lon) if fix else None,
            heading_deg=math.degrees(attitude.yaw_rad) % 360 if attitude else None,
            speed_mps=fix.speed_mps if fix else None,
            mode=craft.autopilot.mode_name(telemetry.mode or 0) if craft.autopilot else "",
            armed=telemetry.armed,
            battery_percent=telemetry.battery.percent,
            budget_left_m=left_m,
            driven_m=budget.spent.driven_m if budget else 0.0,
            home_s=voyage.way_home_m / budget.pace_mps if voyage and budget and voyage.way_home_m is not None else None,
            plan_latlon=frame.to_latlon(plan.path).round(7).tolist() if plan and frame else [],
        )
