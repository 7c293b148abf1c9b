"""A whole simulated survey, from power-on to the score."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from agent.signals import STOPS
from sitl.harness.faults import Faults
from sitl.harness.rig import Rig
from sitl.harness.score import score
from sitl.harness.setup import Setup

_PARKED_S = 90.0
_NEVER_LEFT_S = 1800.0
_SHOW_WALL_S = 0.25


class Watch:
    """Decides from outside when one vehicle's survey is over."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._moved = rig.now, rig.position
        self._left = False
        self._limit_s = rig.now + _NEVER_LEFT_S + 4 * rig.scene.budget_m / rig.setup.cruise_mps

    def is_over(self) -> bool:
        rig, texts = self._rig, self._rig.operator.texts
        # However long the first plan took, that wait is not parking.
        if abs(rig.position - self._moved[1]).max() > 6 or (rig.driven_m and not self._left):
            self._moved, self._left = (rig.now, rig.position), bool(rig.driven_m)
        if not rig.driven_m:
            if rig.now - self._moved[0] > _NEVER_LEFT_S:
                raise OSError(f"the vehicle never left: {texts[-1][1] if texts else rig.daemon.last_words()}")
            return False
        down = rig.setup.vehicle != "copter" or not rig.operator.armed
        told = any("Survey finished" in text for _, text in texts[-4:])
        may_go_again = rig.daemon.pid is not None and not any("change the battery" in text for _, text in texts[-4:])
        parked_s = _PARKED_S * (10 if rig.home_m >= 10 else 4 if may_go_again else 1)
        return (told and down) or rig.now - self._moved[0] > parked_s or rig.now > self._limit_s


@contextmanager
def interruptible(catch_signals: bool = True) -> Iterator[Callable[[], bool]]:
    """Ctrl-C and SIGTERM end the survey in good order, with its results."""
    caught: list[int] = []
    stops = STOPS if catch_signals else ()
    before = [signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops]
    try:
        yield lambda: bool(caught)
    finally:
        for stop, handler in zip(stops, before, strict=True):
            signal.signal(stop, handler)


def progress_bar(console: Console) -> Progress:
    columns = BarColumn(), TextColumn("{task.completed:,.0f} of {task.total:,.0f} m  {task.description}", markup=False)
    return Progress(*columns, console=console, transient=True, disable=console.quiet)


def wind_down(rig: Rig) -> None:
    """Stops the sensors and then the daemon, so that every reading sent had its chance to be stored."""
    rig.sensing = False
    for _ in range(8):
        rig.step(10.0)
    rig.daemon.stop()
    if rig.daemon.pid is None:
        rig.daemon.export(rig.setup.out / "survey")
    elif rig.daemon.exit_status != 0:
        raise OSError(f"the daemon did not stop cleanly: {rig.daemon.last_words()}")


def simulate(
    setup: Setup,
    console: Console | None = None,
    each_step: Callable[[Rig], None] | None = None,
    *,
    catch_signals: bool = True,
) -> dict[str, Any]:
    """A caller with more to do after this survey should not `catch_signals`, or Ctrl-C ends only this one."""
    console = console or Console(stderr=True, quiet=True)
    faults = Faults(setup)
    with ExitStack() as stack:
        rig = Rig(setup, stack, lambda text: console.print(text, style="yellow", markup=False))
        faults.install(rig)
        rig.start()
        if rig.ground:
            console.print(f"Ground station: tcp:127.0.0.1:{rig.ground.port}", highlight=False)
        interrupted = stack.enter_context(interruptible(catch_signals))
        bar = stack.enter_context(progress_bar(console))
        task, watch, page = bar.add_task("starting", total=setup.scene.budget_m), Watch(rig), None
        started_s = shown_s = time.monotonic()
        uptime_s = rig.now  # a SITL that we attach to may have run for hours
        while not interrupted() and (setup.by_page or faults.is_acting or not watch.is_over()):
            rig.step(rig.speedup())
            faults.step()
            if each_step:
                each_step(rig)
            if time.monotonic() - shown_s > _SHOW_WALL_S:
                shown_s = time.monotonic()
                words = rig.operator.texts[-1][1].removeprefix("Leadline: ") if rig.operator.texts else "starting"
                bar.update(task, completed=rig.driven_m, description=words)
                if page is None and not rig.driven_m > 500 and (page := rig.daemon.page()):
                    (setup.out / "page.txt").write_text(page)
                    console.print(f"Live page: {page}", soft_wrap=True, markup=False)
        speedup = (rig.now - uptime_s) / (time.monotonic() - started_s)
        faults.close()
        if not rig.driven_m:
            raise OSError("stopped before the vehicle had left, so there is nothing to score")
        wind_down(rig)
        return score(rig) | {"speedup": speedup} | ({"faults": faults.seen} if setup.faults else {})
