"""Judges what the survey will use up: its budget, the battery and the disk."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agent.daemon.water_builder import vehicle_of
from agent.errors import InputError
from agent.profile import Profile
from agent.route.water import NavigableWater
from agent.runtime.recorder import LOW_DISK_BYTES
from agent.setup.preflight.finding import Finding, failed, passed, refused, skipped, warned
from agent.survey.budget import Budget, Left, Spent
from agent.survey.loop import check_launch
from hardware.craft import Craft

_BYTES_A_READING = 400  # in the store and in the exported table
LONG_DAY_S = 12 * 3600


def budget_left(profile: Profile, kept: Callable[..., Any], craft: Craft | None, chart: NavigableWater | None) -> Left:
    """As the daemon would reckon it now, before it has learnt the vehicle's consumption."""
    settings = profile.budget.model_copy(update=kept("budget_set", {}))
    flies = bool(craft and craft.autopilot and craft.autopilot.flies)
    spent = Spent(**kept("progress", {}).get("spent", {}))
    stop_cost_m = vehicle_of(profile).stop_cost_m
    budget = Budget(settings, profile.vehicle.speed_mps, flies=flies, stop_cost_m=stop_cost_m, spent=spent)
    if craft:
        budget.watch(craft.telemetry.battery)
    return budget.left(chart.farthest_m if chart else 0.0)


def judge_budget(profile: Profile, left: Left, chart: NavigableWater | None) -> Finding:
    minutes = left.metres / profile.vehicle.speed_mps / 60
    found = f"about {left.metres:,.0f} m or {minutes:,.0f} min, limited by the {left.limit}"
    if chart is None:
        return passed(found) if left.plannable_m else failed("none of it is left", _more_of(left))
    try:
        check_launch(chart.allowed, chart.water, chart.home, left.plannable_m, math.inf)
    except InputError as error:
        return refused(error) if left.limit == "distance" else failed(refused(error).found, _more_of(left))
    if left.plannable_m < 2 * chart.farthest_m:
        there_and_back = f"the farthest water and back is {2 * chart.farthest_m:,.0f} m"
        return warned(f"{found}; {there_and_back}", f"{_more_of(left)}, or shrink the area")
    return passed(f"{found}; enough for lines {math.ceil(chart.water.area_m2 / left.plannable_m):,} m apart")


def _more_of(left: Left) -> str:
    keys = {"distance": "distance_m", "time": "minutes", "energy": "energy_wh"}
    return f"raise budget.{keys[left.limit]}" if left.limit in keys else "charge the battery"


def judge_battery(profile: Profile, craft: Craft) -> Finding:
    percent, reserve = craft.telemetry.battery.percent, profile.budget.reserve_percent
    if not craft.connected:
        return skipped("the link")
    if percent is None:
        return warned(
            "the autopilot reports no charge, so a flat battery would go unseen", "set up its battery monitor"
        )
    found = f"{percent:.0f}%, of which {reserve:.0f}% is the reserve"
    return passed(found) if percent > reserve else failed(found, "charge it, or lower budget.reserve_percent")


def judge_disk(profile: Profile, left: Left) -> Finding:
    seconds = min(left.metres / profile.vehicle.speed_mps, LONG_DAY_S)
    readings = seconds * sum(len(sensor.quantities) / sensor.interval_s for sensor in profile.sensors)
    return judge_room(profile.survey.folder, readings)


def judge_room(folder: Path, readings: float) -> Finding:
    # The folder is not made here: under sudo it would belong to root, and the service could not use it.
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
        free = shutil.disk_usage(nearest).free
    except OSError as error:
        return failed(f"cannot write in {nearest} ({error.strerror})", "change survey.folder, or that folder's owner")
    needed = LOW_DISK_BYTES + _BYTES_A_READING * readings
    found = f"{free / 2**20:,.0f} MiB free in {nearest}, and about {needed / 2**20:,.0f} MiB needed"
    return passed(found) if free >= needed else failed(found, "make room, or move survey.folder to another disk")
