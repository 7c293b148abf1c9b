"""The checks, in order."""

import fcntl
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import shapely

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.geo import Area
from agent.planners import PLANNERS
from agent.preflight.devices import judge_gps, judge_link, judge_sensor
from agent.preflight.finding import Finding, failed, passed, skipped, warned
from agent.preflight.listening import Listener
from agent.preflight.supplies import budget_left, judge_battery, judge_budget, judge_disk
from agent.preflight.waters import judge_area, judge_fence, judge_return
from agent.profile import Profile
from agent.survey.corrections import Corrector
from agent.survey.store import FILE_NAME, Store


def run_checks(profile: Profile, wait_s: float) -> dict[str, Finding]:
    """Findings by name. Raises InputError for a fault of the profile that needs no vehicle to show."""
    folder = profile.survey.folder
    _try_methods(profile)
    listener = Listener(profile, Corrector(profile.sensors, profile.water_level))
    if _is_running(folder):
        # A second reader would take bytes from the daemon's ports.
        return {"survey": failed(f"Leadline is running in {folder}", "stop it first: sudo systemctl stop leadline")}
    with ExitStack() as stack:
        store = stack.enter_context(Store(folder)) if _holds_survey(folder) else None
        listener.listen(wait_s)
        kept = store.meta if store else _nothing_kept
        return _judge(profile, listener, kept) | {"survey": _judge_survey(folder, store)}


def _judge(profile: Profile, listener: Listener, kept: Callable[..., Any]) -> dict[str, Finding]:
    craft, fence, telemetry = listener.craft, listener.fence, listener.craft.telemetry
    findings = {"link": judge_link(profile.link, listener), "gps": judge_gps(profile, craft)}
    findings |= {f"sensor {log.instrument.settings.name}": judge_sensor(log, craft) for log in listener.sensors}
    fix = telemetry.fix(craft.now)
    # The autopilot takes its home anew when it is armed.
    launch = telemetry.home if telemetry.armed and telemetry.home else fix and (fix.lat, fix.lon)
    findings["area"], chart = judge_area(profile, kept, fence, launch)
    findings["fence"] = findings["rtl"] = skipped("the area and home")
    if chart:
        own_home = chart.frame.to_xy(*launch) if launch else chart.home
        findings["rtl"] = judge_return(chart, fence, own_home, craft.autopilot)
        if fence and craft.autopilot:
            findings["fence"] = judge_fence(profile, chart, fence, own_home, craft.autopilot)
        elif listener.answered:
            findings["fence"] = warned("the autopilot did not give its fence", "listen for longer, with --wait-s")
        else:
            findings["fence"] = skipped("the link")
    left = budget_left(profile, kept, craft, chart)
    findings["budget"] = judge_budget(profile, left, chart)
    return findings | {"battery": judge_battery(profile, craft), "disk": judge_disk(profile, left)}


def _nothing_kept(key: str, default: Any = None) -> Any:
    return default


def _try_methods(profile: Profile) -> None:
    PLANNERS.create(profile.planner.name, **profile.planner.options)
    ESTIMATORS.create(profile.estimator.name, Area(shapely.box(0, 0, 100, 100)), **profile.estimator.options)
    for earlier in profile.survey.earlier:
        Store(earlier).close()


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
