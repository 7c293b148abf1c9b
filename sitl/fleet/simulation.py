"""A fleet's whole simulated survey, from power-on to the score."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from rich.console import Console

from agent.errors import InputError, suggest
from agent.planners import PLANNERS
from agent.profile.base import TEAM_PLANNERS
from sitl.fleet.faults import FAULTS
from sitl.fleet.flotilla import Flotilla
from sitl.fleet.score import score_fleet
from sitl.harness import faults as single
from sitl.harness.setup import Setup
from sitl.harness.simulation import Watch, interruptible, progress_bar

_SHOW_WALL_S = 0.25
_BASE_BACK_WALL_S = 60.0


def _check(setup: Setup) -> None:
    if setup.virtual:
        raise InputError("--vehicles runs real processes: leave out --virtual")
    if setup.binary or setup.connect or setup.by_page or setup.ground_port is not None:
        raise InputError(
            "--vehicles runs built-in autopilots: leave out --binary, --connect, --operator, --ground-port"
        )
    PLANNERS.require(setup.planner)
    if setup.planner not in TEAM_PLANNERS and PLANNERS.is_built_in(setup.planner):
        raise InputError(f"--planner {setup.planner} does not plan for a team; {suggest(setup.planner, TEAM_PLANNERS)}")
    for name in set(setup.faults) - FAULTS.keys() - single.FAULTS.keys():
        raise InputError(f"--fault {name}: there is no such fault; choose from {', '.join([*FAULTS, *single.FAULTS])}")


def simulate_fleet(
    setup: Setup,
    vehicles: int,
    console: Console | None = None,
    *,
    unlike: bool = False,
    separation_m: float = 20.0,
    each_step: Callable[[Flotilla], None] = lambda fleet: None,
) -> dict[str, Any]:
    """The faults of a single vehicle befall the first one."""
    _check(setup)
    console = console or Console(stderr=True, quiet=True)
    own = single.Faults(replace(setup, faults=tuple(name for name in setup.faults if name not in FAULTS)))
    seen: dict[str, dict[str, Any]] = {name: {} for name in setup.faults if name in FAULTS}
    with ExitStack() as stack:
        fleet = Flotilla(setup, vehicles, unlike, separation_m, stack, lambda text: console.print(text, markup=False))
        own.install(next(iter(fleet.rigs.values())))
        scripts = [FAULTS[name](fleet, notes) for name, notes in seen.items()]
        scripts = [script for script in scripts if next(script, "ended") is None]
        fleet.start()
        interrupted, bar = stack.enter_context(interruptible()), stack.enter_context(progress_bar(console))
        task, page = bar.add_task("starting", total=vehicles * setup.scene.budget_m), None
        watches: dict[str, Watch] = {}
        started_s = shown_s = time.monotonic()
        while not interrupted():
            fleet.step()
            own.step()
            scripts = [script for script in scripts if next(script, "ended") is None]
            each_step(fleet)
            launched = {name: rig for name, rig in fleet.afloat.items() if name not in fleet.ashore}
            watches = {name: watches.get(name) or Watch(rig) for name, rig in launched.items()}
            out = sum(not watch.is_over() for watch in watches.values())
            if not (out or own.is_acting or fleet.channel.cut - fleet.lost or fleet.base.pid is None):
                break
            if time.monotonic() - shown_s > _SHOW_WALL_S:
                shown_s = time.monotonic()
                bar.update(
                    task,
                    completed=fleet.driven_m,
                    description=f"{out} of {vehicles} out" if fleet.driven_m else "starting",
                )
                if page != (page := fleet.base.page()) and page:
                    (setup.out / "page.txt").write_text(page)
                    console.print(f"Live page: {page}", soft_wrap=True, markup=False)
        speedup = fleet.now / (time.monotonic() - started_s)
        own.close()
        if not fleet.driven_m:
            raise OSError("stopped before any vehicle had left, so there is nothing to score")
        _wind_down(fleet)
        return score_fleet(fleet) | {"speedup": speedup} | ({"faults": seen | own.seen} if setup.faults else {})


def _wind_down(fleet: Flotilla) -> None:
    """The sensors, then the daemons, then the base, so that every reading had its chance to reach it."""
    fleet.channel.cut, fleet.channel.limited = set(), False
    for rig in fleet.rigs.values():
        rig.sensing = False
    if fleet.base.pid is None:
        fleet.base.start()
    running = {name: rig for name, rig in fleet.afloat.items() if rig.daemon.pid is not None}
    since_s, deadline_s = fleet.now + 1, time.monotonic() + _BASE_BACK_WALL_S
    while time.monotonic() < deadline_s and any(fleet.channel.answered_s[name] < since_s for name in running):
        fleet.step(10.0)
    for rig in running.values():
        rig.daemon.begin_stop()
    for name, process in (*((name, rig.daemon) for name, rig in running.items()), ("the base", fleet.base)):
        process.stop()
        if process.exit_status != 0:
            raise OSError(f"{name} stopped with status {process.exit_status}: {process.last_words()}")
