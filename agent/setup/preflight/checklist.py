"""The checks, in order."""

import fcntl
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import shapely

from agent.errors import InputError
from agent.files.charts import read_chart
from agent.files.soundings import Hints
from agent.geo import Area
from agent.planners import PLANNERS
from agent.profile import Profile
from agent.profile.base import AnyProfile, BaseProfile, volume_of
from agent.route.water import NavigableWater
from agent.setup.preflight.devices import judge_gps, judge_link, judge_sensor
from agent.setup.preflight.finding import Finding, failed, passed, refused, skipped, warned
from agent.setup.preflight.fleet import judge_base_in_reach, judge_fleet_area, judge_listening
from agent.setup.preflight.listening import Hearing, Listener
from agent.setup.preflight.parameters import review
from agent.setup.preflight.shallows import judge_shallows
from agent.setup.preflight.supplies import LONG_DAY_S, budget_left, judge_battery, judge_budget, judge_disk, judge_room
from agent.setup.preflight.waters import judge_area, judge_fence, judge_return
from agent.survey.ingest.corrections import Corrector
from agent.survey.methods import make_estimator, require_planner
from agent.survey.record.store import FILE_NAME, Store

_READINGS_A_SECOND = 10  # a base does not know its vehicles' sensors


def run_checks(profile: AnyProfile, wait_s: float) -> dict[str, Finding]:
    """Findings by name. Raises InputError for a fault of the profile that needs no vehicle to show."""
    folder = profile.survey.folder
    _try_methods(profile)
    check = partial(_check_base, profile) if isinstance(profile, BaseProfile) else _vehicle_check(profile, wait_s)
    if _is_running(folder):
        # A second reader would take bytes from the daemon's ports.
        stop = "sudo systemctl stop leadline" + "-base" * isinstance(profile, BaseProfile)
        return {"survey": failed(f"Leadline is running in {folder}", f"stop it first: {stop}")}
    with Store(folder) if _holds_survey(folder) else nullcontext() as store:
        return check(store)


def _vehicle_check(profile: Profile, wait_s: float) -> Callable[[Store | None], dict[str, Finding]]:
    listener = Listener(profile, Corrector(profile.sensors, profile.water_level))

    def check(store: Store | None) -> dict[str, Finding]:
        listener.listen(wait_s)
        findings, navigable = judge_vehicle(profile, listener, store.meta if store else _nothing_kept)
        if listener.answered:
            findings["parameters"] = review(profile, listener.craft, listener.parameters, navigable, findings["rtl"])[0]
        if profile.fleet:
            findings["fleet"] = judge_base_in_reach(profile.fleet, wait_s / 4)
        return findings | {"survey": _judge_survey(profile.survey.folder, store)}

    return check


def _check_base(profile: BaseProfile, store: Store | None) -> dict[str, Finding]:
    from agent.fleet.base.station import check_store

    folder, seconds = profile.survey.folder, 60 * profile.budget.minutes if profile.budget.minutes else LONG_DAY_S
    area, outline = judge_fleet_area(profile.area)
    findings = {"radio": judge_listening(profile.fleet), "area": area}
    findings["disk"] = judge_room(folder, _READINGS_A_SECOND * seconds * len(profile.fleet.vehicles))
    try:
        if store and outline:
            check_store(profile, store, outline)
    except InputError as error:
        return findings | {"survey": refused(error)}
    return findings | {"survey": _judge_survey(folder, store)}


def judge_vehicle(
    profile: Profile, listener: Hearing, kept: Callable[..., Any]
) -> tuple[dict[str, Finding], NavigableWater | None]:
    """With the water that the daemon would make, if the area and home are known."""
    craft, fence, telemetry = listener.craft, listener.fence, listener.craft.telemetry
    findings = {"link": judge_link(profile.link, listener), "gps": judge_gps(profile, craft)}
    findings |= {
        f"sensor {log.instrument.settings.name}": judge_sensor(log, craft, profile) for log in listener.sensors
    }
    fix = telemetry.fix(craft.now)
    # The autopilot takes its home anew when it is armed.
    launch = telemetry.home if telemetry.armed and telemetry.home else fix and (fix.lat, fix.lon)
    findings["area"], navigable = judge_area(profile, kept, fence, launch)
    findings["fence"] = findings["rtl"] = skipped("the area and home")
    if navigable:
        own_home = navigable.frame.to_xy(*launch) if launch else navigable.home
        findings["rtl"] = judge_return(navigable, fence, own_home, craft.autopilot)
        if fence and craft.autopilot:
            findings["fence"] = judge_fence(profile, navigable, fence, own_home, craft.autopilot)
        elif listener.answered:
            findings["fence"] = warned("the autopilot did not give its fence", "listen for longer, with --wait-s")
        else:
            findings["fence"] = skipped("the link")
    if profile.vehicle.altitude_range_m:
        if craft.autopilot and not craft.autopilot.flies:
            findings["volume"] = failed("this autopilot is not a multirotor's", "remove vehicle.altitude_range_m")
    elif not (craft.autopilot.flies if craft.autopilot else profile.dwell and profile.dwell.altitude_m is not None):
        findings["shallows"] = judge_shallows(profile)
    left = budget_left(profile, kept, craft, navigable)
    findings["budget"] = judge_budget(profile, left, navigable)
    return findings | {"battery": judge_battery(profile, craft), "disk": judge_disk(profile, left)}, navigable


def _nothing_kept(key: str, default: Any = None) -> Any:
    return default


def _try_methods(profile: AnyProfile) -> None:
    volume, area = volume_of(profile), Area(shapely.box(0, 0, 100, 100))
    require_planner(profile.planner.name, volume=bool(volume))
    PLANNERS.create(profile.planner.name, **profile.planner.options)
    make_estimator(profile.estimator.name, area, profile.estimator.options, altitude_range_m=volume)
    for earlier in profile.survey.earlier:
        Store(earlier).close()
    if profile.survey.prior:
        read_chart(profile.survey.prior, Hints(quantity=profile.quantity))


def _holds_survey(folder: Path) -> bool:
    try:
        return (folder / FILE_NAME).is_file()
    except OSError as error:
        raise InputError(f"{folder}: cannot look in here ({error.strerror}); change survey.folder") from error


def _is_running(folder: Path) -> bool:
    try:
        with (folder / ".lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _judge_survey(folder: Path, store: Store | None) -> Finding:
    if store is None or not store.meta("begun"):
        return passed(f"a new one, in {folder}")
    found = f"{folder} holds a{' finished' if store.meta('finished') else 'n unfinished'} survey"
    found += f" of {store.last_id():,} readings"
    if store.meta("finished"):
        return warned(found, "name a new survey.folder, or add to this one with Go out again on the page")
    return passed(f"{found}, which will be resumed")
