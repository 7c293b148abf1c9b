"""Judges what the survey will use up: its budget, the battery and the disk."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agent.daemon.control.accounting import Accounting
from agent.daemon.control.record import read_record
from agent.errors import InputError
from agent.profile import Profile
from agent.route.reach import reach_warning
from agent.route.water import NavigableWater
from agent.runtime.recorder import LOW_DISK_BYTES
from agent.setup.preflight.finding import Finding, failed, passed, refused, skipped, warned
from agent.survey.budget import Left
from hardware.craft import Craft

_BYTES_A_READING = 400  # in the store and in the exported table
LONG_DAY_S = 12 * 3600


def budget_left(
    profile: Profile, kept: Callable[..., Any], craft: Craft | None, navigable: NavigableWater | None
) -> Left:
    """As the daemon would reckon it now, before it has learnt the vehicle's consumption."""
    flies = bool(craft and craft.autopilot and craft.autopilot.flies)
    budget = Accounting(profile, read_record(kept).books, kept("budget_set", {}).get("distance_m"), flies=flies).budget
    if craft:
        budget.charge.update(craft.telemetry.battery, 0.0, armed=craft.telemetry.armed, at_home=True, restarted=True)
    return budget.left(navigable.farthest_m if navigable else 0.0)


def judge_budget(profile: Profile, left: Left, navigable: NavigableWater | None) -> Finding:
    minutes = left.metres / profile.vehicle.speed_mps / 60
    found = f"about {left.metres:,.0f} m or {minutes:,.0f} min, limited by the {left.limit}"
    if navigable is None:
        return passed(found) if left.plannable_m else failed("none of it is left", _more_of(left))
    try:
        navigable.check_launch(left.plannable_m)
    except InputError as error:
        return refused(error) if left.limit == "distance" else failed(refused(error).found, _more_of(left))
    if out_of_reach := reach_warning(navigable.guard, left.plannable_m):
        return warned(f"{found}; {out_of_reach}", f"{_more_of(left)}, or shrink the area")
    return passed(f"{found}; enough for lines {math.ceil(navigable.water.area_m2 / left.plannable_m):,} m apart")


def _more_of(left: Left) -> str:
    keys = {"distance": "distance_m", "time": "minutes", "energy": "energy_wh"}
    return f"raise budget.{keys[left.limit]}" if left.limit in keys else "charge the battery"


def judge_battery(profile: Profile, craft: Craft) -> Finding:
    battery, reserve = craft.telemetry.battery, profile.budget.reserve_percent
    percent = battery.percent
    if not craft.connected:
        return skipped("the link")
    if percent is None and battery.volts and battery.amps is not None:
        if profile.budget.battery_wh:
            return passed(f"{battery.volts:.1f} V; it reports no percentage, so the energy used is counted")
        capacity = "BAT1_CAPACITY" if craft.autopilot and craft.autopilot.name == "PX4" else "BATT_CAPACITY"
        mend = f"set budget.battery_wh, or the autopilot's {capacity}"
        return warned("the autopilot reports no percentage, and the battery's size is unknown", mend)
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
