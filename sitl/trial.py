"""The survey loop on an ideal vehicle, which follows every plan exactly."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.geo import along, cut, length, stations
from agent.planners import Plan, Vehicle
from agent.survey import Survey
from agent.survey.loop import check_launch
from sitl.scene import Outcome, Scene

MOST_SAMPLES = 5_000_000


def run_trial(
    scene: Scene,
    vehicle: Vehicle | None = None,
    *,
    watch: Callable[[Survey, Array], None] = lambda survey, track: None,
    **methods: Any,
) -> Outcome:
    """`methods` are `Survey`'s keywords. `watch` sees the survey and the track after each stretch."""
    field, random = scene.field, np.random.default_rng(scene.seed)
    vehicle = replace(vehicle or Vehicle(step_m=scene.step_m), noise_sd=scene.noise_sd)
    if volume := field.altitude_range_m:
        vehicle = replace(vehicle, altitude_range_m=vehicle.altitude_range_m or volume)
    if not vehicle.step_m >= scene.budget_m / MOST_SAMPLES:
        raise InputError(f"--step-m {vehicle.step_m:g}: a trial takes at most {MOST_SAMPLES:,} samples; raise it")
    check_launch(field.area, field.area, scene.start, scene.budget_m, reach_m=2 * field.grid.cell_m)
    # Only depth is screened for zeros and echoes, and a field with no shore may be anything.
    quantity = "depth" if scene.shoreline else "value"
    survey = Survey(
        field.area,
        scene.start,
        vehicle=vehicle,
        quantity=quantity,
        shoreline=scene.shoreline,
        seed=scene.seed,
        altitude_range_m=volume,
        planner=methods.pop("planner", None),
        **methods,
    )
    track = np.r_[scene.start, volume[:1] if volume else ()][None]
    samples = np.zeros((0, track.shape[1] + 1))
    stops_m, plans = 0.0, 0
    remaining: Plan | None = None
    while remaining is None or len(remaining.path) > 1:
        driven_m, ground = length(track), track[:, :2]
        budget_m = scene.budget_m - driven_m - stops_m
        plan = survey.replan(ground[-1], budget_m, ground, remaining, spent_m=driven_m + stops_m)
        stretch_m = flown_m = min(max(plan.replan_after_m, vehicle.step_m), length(plan.path))
        corners = plan.path
        if volume:
            corners = np.insert(plan.path, 2, volume[0], axis=1) if plan.altitude_m is None else plan.corners
            flown_m = float(np.interp(stretch_m, stations(plan.path), stations(corners)))
        if plan.stops is None:
            first_m = len(samples) * vehicle.step_m - driven_m
            xy = along(corners, np.arange(first_m, flown_m, vehicle.step_m))
        else:
            xy = corners[plan.stops & (stations(plan.path) <= stretch_m)]
            stops_m += len(xy) * vehicle.stop_cost_m
        values = field.value(xy)
        values = values + random.normal(0, scene.noise_sd_at(values))
        if len(xy):
            ids = len(samples) + np.arange(len(xy))
            survey.mapper.add(quantity, ids, xy, values, scene.noise_sd_at(values) ** 2)
        samples = np.vstack([samples, np.column_stack([xy, values])])
        track = np.vstack([track, cut(corners, flown_m)[0][1:]])
        remaining, plans = plan.after(stretch_m), plans + 1
        watch(survey, track)
    survey.mapper.flush()
    estimate = survey.estimator.predict(field.cells)
    return Outcome(scene, track, samples, estimate.mean, np.sqrt(estimate.variance), plans)
