from pathlib import Path
from typing import Annotated

from typer import Option

from agent.cli.frame import EstimatorOptions, JsonFlag, PlannerOptions, Prior, method_options, report
from agent.errors import InputError
from sitl.cli import options


def command(
    field: options.Field = None,
    shoreline: options.Shoreline = False,
    start: options.Start = None,
    budget_m: options.Budget = None,
    step_m: Annotated[
        float | None, Option(help="Track between samples. Default: 1/80 of the square root of the area.")
    ] = None,
    noise: options.Noise = None,
    seed: options.Seed = 0,
    planner: options.Planner = None,
    estimator: options.Estimator = "auto",
    dwell_s: Annotated[float, Option(min=0, help="Sample only at stops, each of this many seconds at 2 m/s.")] = 0,
    target_sd: Annotated[float | None, Option(min=0, help="Go home once the map expects this error.")] = None,
    out: options.Out = Path("out"),
    as_json: JsonFlag = False,
    planner_option: PlannerOptions = None,
    estimator_option: EstimatorOptions = None,
    prior: Prior = None,
    altitude_m: options.Altitudes = None,
    noise_variance_per_unit: options.NoiseGrowth = 0.0,
) -> None:
    """Run the survey loop alone on an ideal vehicle, with no MAVLink: for comparing methods."""
    from agent.planners import Vehicle
    from agent.results.prior import old_chart_of
    from sitl.scene import Scene
    from sitl.trial import run_trial

    if prior and altitude_m:
        raise InputError("--prior is a flat chart: leave it out, or --altitude-m")
    scene = Scene.from_options(field, shoreline, start, budget_m, noise, seed, altitude_m, noise_variance_per_unit)
    vehicle = Vehicle(step_m=scene.step_m if step_m is None else step_m, dwell_s=dwell_s)
    outcome = run_trial(
        scene,
        vehicle,
        planner=planner,
        planner_options=method_options(planner_option, "--planner-option"),
        estimator=estimator,
        estimator_options=method_options(estimator_option, "--estimator-option"),
        target_sd=target_sd,
        prior=prior and old_chart_of(prior, scene.field.frame, scene.field.area, "value"),
    )
    outcome.write(out)
    report(outcome.figures(), as_json)
