"""The survey's state in the operator's terms."""

import math

from agent.daemon.control import authority
from agent.daemon.control.outing import Reason, State
from agent.daemon.planning.replanner import Replanner
from agent.daemon.supervisor import Supervisor
from agent.daemon.water_builder import WaterBuilder
from agent.planners import Plan
from agent.profile import Profile
from agent.route.course import Aim
from agent.runtime.status import Order, Phase, Status, VehicleStatus
from hardware.craft import Craft

_Standing = tuple[Phase, str, list[Order]]
_UNDER_WAY = {
    State.BACKING_OFF: (Phase.SURVEYING, "Backing away from a shoal."),
    State.PAUSED: (Phase.PAUSED, "Paused, and holding station."),
    State.NO_ROUTE: (Phase.PAUSED, "Cut off from home, and holding station."),
    State.RETRACING: (Phase.RETURNING, "The vehicle is going back along its own track."),
}


def status_of(
    profile: Profile,
    craft: Craft,
    waters: WaterBuilder,
    replanner: Replanner,
    supervisor: Supervisor | None,
    alarms: dict[str, str],
) -> Status:
    standing: _Standing
    if waters.awaits_launch:
        standing = Phase.CONNECTING, "Waiting for a GPS fix, to choose among the lakes in the area's file.", []
    elif waters.site is None and not profile.area.fence:
        standing = Phase.NEEDS_AREA, "Draw or upload the area to survey.", []
    elif supervisor is None:
        standing = Phase.CONNECTING, f"Waiting for the autopilot on {craft.link.address}.", []
    else:
        standing = _standing(craft, supervisor) or _before_the_start(profile, craft, waters, replanner, supervisor)
    phase, words, orders = standing
    if craft.autopilot and not craft.autopilot.holds_station:
        words = words.replace("holding station", "drifting: a PX4 boat only stops its motors")
    plan, maths = _plan(supervisor, replanner) if supervisor else None, replanner.maths
    vehicle = _vehicle(profile, craft, waters, supervisor, plan)
    map_sd, final_sd = maths.map_sd if maths else None, plan.expected_sd if plan else None
    return Status(phase, words, craft.now, dict(alarms), [vehicle], map_sd, final_sd, orders)


def _standing(craft: Craft, supervisor: Supervisor) -> _Standing | None:
    outing, command = supervisor.outing, supervisor.command.authority
    if outing.state is State.HOME and outing.why is Reason.BATTERY:
        return Phase.NEEDS_BATTERY, "Home. Change the battery, and the survey goes on.", []
    if outing.state is State.HOME:
        return Phase.FINISHED, "The survey is finished.", [Order.START]
    if command.state is authority.State.FAILSAFE:
        words = f"{command.why}. The autopilot has the vehicle, and Leadline only records."
        return Phase.FAILSAFE, words, [Order.RESUME, *[Order.COME_HOME] * outing.is_open]
    if command.has_yielded:
        return Phase.PILOT, f"{command.why}. Leadline only records until you hand back control.", [Order.RESUME]
    return _under_way(supervisor) if craft.on_mission and outing.state is not State.ASHORE else None


def _under_way(supervisor: Supervisor) -> _Standing:
    outing, observer = supervisor.outing, supervisor.observer
    orders, place = outing.orders(is_mended=supervisor.is_mended), observer.place
    if outing.state in _UNDER_WAY:
        return *_UNDER_WAY[outing.state], orders
    if outing.state is State.RETURNING:
        return Phase.RETURNING, f"{outing.words}. Coming home.", orders
    last_leg = place and place.course.aim is Aim.SURVEY and place.course.replan_m == math.inf
    is_last_plan = last_leg and not supervisor.expects_a_plan
    if place and is_last_plan and place.is_homeward(observer.way_home_m or 0.0):
        return Phase.RETURNING, "The plan is done. Coming home.", orders
    return Phase.SURVEYING, "Sampling." if observer.at_stop else "Surveying.", orders


def _before_the_start(
    profile: Profile, craft: Craft, waters: WaterBuilder, replanner: Replanner, supervisor: Supervisor
) -> _Standing:
    outing, control = supervisor.outing, profile.control
    homeward = [Order.COME_HOME] * outing.is_open
    if craft.telemetry.fix(craft.now) is None:
        return Phase.CONNECTING, "Waiting for a GPS fix.", homeward
    if outing.state is State.ASHORE and supervisor.observer.left and waters.ready:
        return Phase.ASHORE, "The vehicle cannot set off from here. Put it in the water, in the area.", []
    if outing.state is State.NO_ROUTE:
        return Phase.PAUSED, "Cut off from home.", homeward
    if supervisor.command.uplink.loaded:
        how = "Press Start" if control.arm else "Arm the vehicle, then press Start"
        how = how if control.set_mode else "Arm the vehicle and switch it to its mission mode"
        what = f"{outing.words}, so the way home" if outing.why else "The mission"
        return Phase.READY, f"{what} is on board. {how}.", [Order.START] * control.set_mode + homeward
    if replanner.proposal and outing.state is State.PREVIEW:
        return Phase.PREVIEW, "Check the plan, then press Start.", [Order.START]
    return Phase.PLANNING, "Uploading the mission." if replanner.proposal else "Planning the track.", homeward


def _plan(supervisor: Supervisor, replanner: Replanner) -> Plan | None:
    if supervisor.outing.aim is None or supervisor.command.authority.has_yielded:
        return None
    if place := supervisor.observer.place:
        return place.rest
    waiting = supervisor.command.uplink.loaded or replanner.proposal
    return waiting.plan if waiting else None


def _vehicle(
    profile: Profile, craft: Craft, waters: WaterBuilder, supervisor: Supervisor | None, plan: Plan | None
) -> VehicleStatus:
    telemetry, frame = craft.telemetry, waters.frame
    fix, attitude = telemetry.fix(craft.now), telemetry.history.attitude_at(craft.now)
    left_m, percent, driven_m, home_s = profile.budget.distance_m, telemetry.battery.percent, 0.0, None
    if supervisor:
        budget, left, way_home_m = supervisor.budget, supervisor.observer.left, supervisor.observer.way_home_m
        left_m = left.metres if left and (waters.begun or left.limit != "distance") else budget.settings.distance_m
        driven_m, home_s = budget.spent.driven_m, None if way_home_m is None else way_home_m / budget.pace_mps
        if (counted := budget.charge.percent) is not None:
            percent = float(math.ceil(min(max(counted, 0), 100)))
    return VehicleStatus(
        link_up=craft.connected,
        latlon=(fix.lat, fix.lon) if fix else None,
        heading_deg=math.degrees(attitude.yaw_rad) % 360 if attitude else None,
        speed_mps=fix.speed_mps if fix else None,
        mode=craft.autopilot.mode_name(telemetry.mode or 0) if craft.autopilot else "",
        armed=telemetry.armed,
        battery_percent=percent,
        budget_left_m=left_m,
        driven_m=driven_m,
        home_s=home_s,
        plan_latlon=frame.to_latlon(plan.path).round(7).tolist() if plan and frame else [],
    )
