from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from agent.cli.frame import EstimatorOptions, JsonFlag, PlannerOptions, Prior, method_options, report
from agent.errors import InputError
from sitl.cli import options

Vehicle = StrEnum("Vehicle", ["boat", "copter"])
Autopilot = StrEnum("Autopilot", ["ardupilot", "px4"])
Operator = StrEnum("Operator", ["harness", "page"])


def command(
    field: options.Field = None,
    shoreline: options.Shoreline = False,
    start: options.Start = None,
    budget_m: options.Budget = None,
    noise: options.Noise = None,
    seed: options.Seed = 0,
    planner: options.Planner = None,
    estimator: options.Estimator = "auto",
    vehicle: Annotated[Vehicle | None, Option(help="Default: a boat, or what --binary is named for.")] = None,
    autopilot: Annotated[
        Autopilot, Option(help="The firmware that the built-in autopilot imitates.")
    ] = Autopilot.ardupilot,
    sensor: Annotated[
        list[str] | None, Option(help="ping, nmea, ezo, modbus, ascii, gas or autopilot; repeatable. Default: ping.")
    ] = None,
    speed_mps: Annotated[float | None, Option(min=0.2, max=10, help="Default: 2, or 5 for a copter.")] = None,
    min_depth_m: Annotated[
        float | None, Option(min=0.05, max=100, help="Keep out of shallower water, and count the track that is in it.")
    ] = None,
    dwell_s: Annotated[
        float | None, Option(min=0, max=900, help="Sample at stops of up to this long. A copter with ezo dips for 15.")
    ] = None,
    speedup: Annotated[
        float | None, Option(min=0.1, help="Times real time. Default: as fast as it goes, or 20 with --binary.")
    ] = None,
    fault: Annotated[list[str] | None, Option(help="A fault to simulate; repeatable. A wrong name lists them.")] = None,
    binary: Annotated[Path | None, Option(help="A real ArduPilot SITL program, in place of the built-in one.")] = None,
    connect: Annotated[str | None, Option(metavar="ADDRESS", help="A running SITL: tcp: or udpin:HOST:PORT.")] = None,
    ground_port: Annotated[
        int | None, Option(min=0, max=65535, help="Let a ground station join on this TCP port of loopback.")
    ] = None,
    signing: Annotated[bool, Option("--signing", help="Sign the daemon's link.")] = False,
    virtual: Annotated[
        bool, Option("--virtual", help="One process on a virtual clock, with no page: the seed fixes the run.")
    ] = False,
    operator: Annotated[
        Operator, Option(help="With `page`, you draw the area and start the survey; Ctrl-C ends the run.")
    ] = Operator.harness,
    vehicles: Annotated[int, Option(min=1, max=32, help="More than one makes a fleet, with a base station.")] = 1,
    unlike: Annotated[bool, Option("--unlike", help="Give a fleet's vehicles different speeds and sensors.")] = False,
    separation_m: Annotated[
        float, Option(min=0, max=2000, help="How far apart the plans keep a fleet's vehicles.")
    ] = 20.0,
    out: options.Out = Path("out"),
    as_json: JsonFlag = False,
    planner_option: PlannerOptions = None,
    estimator_option: EstimatorOptions = None,
    prior: Prior = None,
    altitude_m: options.Altitudes = None,
    noise_variance_per_unit: options.NoiseGrowth = 0.0,
) -> None:
    """Run the whole system: an autopilot, emulated sensors and the real daemon, scored from outside."""
    from rich.console import Console

    from agent.profile.model import VOLUME_PLANNERS
    from agent.results.prior import check_old_chart
    from sitl.harness import Setup, simulate
    from sitl.scene import Scene

    if binary and (connect or autopilot is not Autopilot.ardupilot):
        raise InputError("--binary starts ArduPilot: leave out --connect and --autopilot")
    sensors = tuple(dict.fromkeys(sensor or ["gas" if altitude_m else "ping"]))
    if "autopilot" in sensors and (binary or connect):
        raise InputError("--sensor autopilot needs the built-in autopilot: a real SITL knows nothing of the field")
    kind = vehicle or (Vehicle.copter if altitude_m or (binary and "copter" in binary.name.lower()) else Vehicle.boat)
    if altitude_m and (kind is Vehicle.boat or vehicles > 1):
        raise InputError("--altitude-m is for one copter: leave out --vehicle boat and --vehicles")
    setup = Setup(
        Scene.from_options(field, shoreline, start, budget_m, noise, seed, altitude_m, noise_variance_per_unit),
        out,
        vehicle=kind.value,
        autopilot=autopilot.value,
        sensors=sensors,
        planner=planner or (VOLUME_PLANNERS[0] if altitude_m else "adaptive"),
        estimator=estimator,
        speed_mps=speed_mps,
        dwell_s=15.0 * (kind is Vehicle.copter and sensors[0] == "ezo" and not altitude_m)
        if dwell_s is None
        else dwell_s,
        speedup=speedup or (20.0 if operator is Operator.page else None),
        faults=tuple(dict.fromkeys(fault or [])),
        binary=binary,
        connect=connect,
        ground_port=ground_port,
        signing=signing,
        by_page=operator is Operator.page,
        virtual=virtual,
        tables={
            "vehicle": {"min_depth_m": min_depth_m},
            "survey": {"prior": str(prior.resolve()) if prior else None},
            "planner": {"options": method_options(planner_option, "--planner-option")},
            "estimator": {"options": method_options(estimator_option, "--estimator-option")},
        },
        shallow_m=min_depth_m,
    )
    if prior:  # the daemon would go on without a chart that it cannot use
        if setup.scene.field.frame is None:
            raise InputError(f"--prior: {field} has no .prj, so no chart can be laid over it; add one, or use trial")
        check_old_chart(prior, setup.scene.field.frame, setup.scene.field.area)
    console = Console(stderr=True)
    if vehicles > 1:
        from sitl.fleet import simulate_fleet

        figures = simulate_fleet(setup, vehicles, console, unlike=unlike, separation_m=separation_m)
    else:
        figures = simulate(setup, console)
    report(figures, as_json)
    console.print(f"The map and its picture are in {figures['results']}", soft_wrap=True, markup=False)
