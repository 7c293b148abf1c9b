"""The plan from a chosen launch, with no vehicle and no GPS. The page runs this as a process of its own."""

import json
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from agent.daemon.control.accounting import Accounting, Books
from agent.daemon.control.record import read_record
from agent.daemon.water_builder import WaterBuilder
from agent.errors import InputError
from agent.geo import length
from agent.profile import Profile, load_profile
from agent.results.kept_prior import KeptPrior
from agent.route.reach import Trip, reach_of
from agent.route.worth import worth_driving_m
from agent.survey import Store, Survey
from agent.survey.record.store import FILE_NAME
from agent.web.bands import latlon_polygons

_TELLING_S = 300.0


def plan_ahead(profile: Profile, launch: tuple[float, float], *, flies: bool) -> dict[str, Any]:
    """On a full battery, in calm and deep water."""
    folder = profile.survey.folder
    measured_w = None if profile.budget.cruise_w else _last_power_w(folder.parent.glob(f"[!.]*/{FILE_NAME}"))
    if measured_w:
        profile = profile.model_copy(update={"budget": profile.budget.model_copy(update={"cruise_w": measured_w})})
    with Store(folder) as store:
        waters = WaterBuilder(profile, store.meta)
    if waters.site is None:
        raise InputError("choose the area first")
    waters.follow_launch(launch)
    navigable = waters.wait()
    budget = Accounting(profile, Books(), None, flies=flies).budget
    left, guard, frame = budget.left(navigable.farthest_m), navigable.guard, navigable.frame
    navigable.check_launch(left.plannable_m)

    vehicle = replace(guard.vehicle, cornering=budget.cornering(left.limit))
    prior = KeptPrior(folder, profile.survey.prior, frame, navigable.area, profile.quantity)
    prior.refresh(lambda: None)
    survey = Survey(
        navigable.area,
        guard.gate,
        water=guard.water,
        vehicle=vehicle,
        shoreline=profile.area.shoreline,
        planner=profile.planner.name,
        planner_options=profile.planner.options,
        seed=profile.survey.seed,
        prior=prior.chart,
    )
    approach = navigable.approaches.from_home
    afloat_m = min(left.plannable_m - 2 * length(approach), worth_driving_m(guard.water, approach, guard.gate))
    deadline_s = time.monotonic() + profile.planner.time_limit_s
    plan = survey.replan(guard.gate, afloat_m, approach, None, lambda: time.monotonic() > deadline_s)
    plan = guard.admit(plan, navigable.home, left.plannable_m)

    # Corners take time even where only the distance is limited.
    seconds = plan.cost_with_corners_m(replace(vehicle, cornering=budget.cornering("time"))) / vehicle.speed_mps
    wh, reach = budget.cruise_w * seconds / 3600, reach_of(guard.water, [Trip.from_launch(guard, left.plannable_m)])
    return {
        "launch": frame.to_latlon(navigable.home).tolist(),
        "path": frame.to_latlon(plan.path).round(7).tolist(),
        "track_m": length(plan.path),
        "seconds": seconds,
        "wh": wh,
        "battery_percent": 100 * wh / profile.budget.battery_wh if profile.budget.battery_wh else None,
        "watts": budget.cruise_w,
        "watts_from": "the last survey" if measured_w else "the profile" if profile.budget.cruise_w else "a guess",
        "limit": left.limit,
        "share_reached": 1 - reach.share,
        "out_of_reach": latlon_polygons(frame.unproject(reach.beyond)),
    }


def _last_power_w(stores: Iterable[Path]) -> float | None:
    for path in sorted(stores, reverse=True):
        with suppress(InputError), Store(path) as store:
            books = read_record(store.meta).books
            is_metered = books.pack and books.pack.first_v
            if is_metered and books.spent.seconds > _TELLING_S and books.spent.wh > 0:
                return 3600 * books.spent.wh / books.spent.seconds
    return None


if __name__ == "__main__":
    path, lat, lon, kind = sys.argv[1:]
    try:
        print(json.dumps(plan_ahead(load_profile(Path(path)), (float(lat), float(lon)), flies=kind == "copter")))
    except InputError as error:
        sys.exit(str(error))
