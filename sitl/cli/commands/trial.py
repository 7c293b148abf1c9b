from pathlib import Path
from typing import Annotated

from typer import Option

from agent.cli.frame import EstimatorOptions, JsonFlag, PlannerOptions, Prior, method_options, report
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
    planner: options.Planner = "adaptive",
    estimator: options.Estimator = "auto",
    dwell_s: Annotated[float, Option(min=0, help="Sample only at stops, each of this many seconds at 2 m/s.")] = 0,
    target_sd: Annotated[float | None, Option(min=0, help="Go home once the map expects this error.")] = None,
    out: options.Out = Path("out"),
    as_json: JsonFlag = False,
    planner_option: PlannerOptions = None,
    estimator_option: EstimatorOptions = None,
    prior: Prior = None,
) -> None:
    """Run the survey loop alone on an ideal vehicle, with no MAVLink: for comparing methods."""
    from agent.planners import Vehicle
    from agent.results.prior import old_chart_of
    from sitl.scene import Scene
    from sitl.trial import run_trial

    scene = Scene.from_options(field, shoreline, start, budget_m, noise, seed)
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
