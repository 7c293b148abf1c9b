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
        **methods,
    )
    track, samples = scene.start[None], np.zeros((0, 3))
    stops_m, plans = 0.0, 0
    remaining: Plan | None = None
    while remaining is None or len(remaining.path) > 1:
        driven_m = length(track)
        plan = survey.replan(track[-1], scene.budget_m - driven_m - stops_m, track, remaining)
        stretch_m = min(max(plan.replan_after_m, vehicle.step_m), length(plan.path))
        if plan.stops is None:
            first_m = len(samples) * vehicle.step_m - driven_m
            xy = along(plan.path, np.arange(first_m, stretch_m, vehicle.step_m))
        else:
            xy = plan.path[plan.stops & (stations(plan.path) <= stretch_m)]
            stops_m += len(xy) * vehicle.stop_cost_m
        values = field.value(xy) + random.normal(0, scene.noise_sd, len(xy))
        if len(xy):
            ids = len(samples) + np.arange(len(xy))
            survey.mapper.add(quantity, ids, xy, values, np.full(len(xy), scene.noise_sd**2))
        samples = np.vstack([samples, np.column_stack([xy, values])])
        track = np.vstack([track, cut(plan.path, stretch_m)[0][1:]])
        remaining, plans = plan.after(stretch_m), plans + 1
        watch(survey, track)
    survey.mapper.flush()
    estimate = survey.estimator.predict(field.cells)
    return Outcome(scene, track, samples, estimate.mean, np.sqrt(estimate.variance), plans)
