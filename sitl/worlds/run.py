"""Runs one world to its end, or to the first promise that it breaks."""

import hashlib
import shutil
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from hardware.mav import mav
from sitl.worlds.broken import Broken
from sitl.worlds.checks import Authority, MissionOnBoard, Outcome, Progress, Shallows, UserMission, Vehicle, Watch
from sitl.worlds.picture import draw_track
from sitl.worlds.scenario import Scenario
from sitl.worlds.story import story
from sitl.worlds.world import World


class Result(NamedTuple):
    seed: int
    broken: str
    """The promise and how it was broken; empty if all held."""
    acts: list[str]
    simulated_s: float
    cpu_s: float
    digest: str


def run_world(scenario: Scenario, out: Path | None = None, *, keep: bool = False) -> Result:
    """A broken world leaves its track and timeline in `out`. With `keep` any does, and its survey's folder too."""
    started_s, tracebacks = time.process_time(), list[str]()
    with tempfile.TemporaryDirectory(prefix="leadline-world-") as folder:
        world = World(scenario, Path(folder))
        with _logging_to(world, folder, tracebacks):
            broken = _play(world, tracebacks)
        cpu_s = time.process_time() - started_s
        lines = [f"{time_s:7.1f}  {text}" for time_s, text in world.timeline]
        if out and (broken or keep):
            out.mkdir(parents=True, exist_ok=True)
            stem = out / f"world-{scenario.seed}"
            parts = [str(scenario), *lines, broken or "held", *_list_on_board(world), *tracebacks, ""]
            stem.with_suffix(".txt").write_text("\n".join(parts))
            draw_track(world, broken, stem.with_suffix(".png"))
            if keep:
                shutil.rmtree(stem, ignore_errors=True)
                shutil.copytree(folder, stem)
    digest = hashlib.sha256(repr((world.track, lines, broken)).encode()).hexdigest()
    return Result(scenario.seed, broken, world.acts, world.now, cpu_s, digest)


def _play(world: World, tracebacks: list[str]) -> str:
    outcome = Outcome(world)
    checks = Vehicle, Shallows, Authority, MissionOnBoard, Watch, Progress, UserMission
    steps = [world.step, outcome.step, *(check(world).step for check in checks)]
    try:
        try:
            for _ in story(world, outcome):
                for step in steps:
                    step()
        finally:
            world.computer.shut_down()
        outcome.check_readings()
    except Broken as error:
        return f"{error} (at {world.now:.0f} s)"
    except Exception as error:  # one world's crash must not hide the others' results
        tracebacks.append(traceback.format_exc())
        return f"crash: {type(error).__name__}: {error} (at {world.now:.0f} s)"
    return ""


def _list_on_board(world: World) -> Iterator[str]:
    yield f"The launch is at {world.launch.real:.1f}, {world.launch.imag:.1f}. The autopilot's list at the end:"
    for seq, item in enumerate(world.runner.items):
        at = world.plane.point(item.lat, item.lon)
        place = f" at {at.real:.1f}, {at.imag:.1f}" * bool(item.lat or item.lon)
        name = mav.enums["MAV_CMD"][item.command].name.removeprefix("MAV_CMD_")
        yield f"{'>' if seq == world.runner.seq else ' '}{seq:4}  {name} {item.params[0]:g} {item.params[1]:g}{place}"


@contextmanager
def _logging_to(world: World, folder: str, tracebacks: list[str]) -> Iterator[None]:
    """The daemon's log goes into the timeline."""

    def note(_: Any, level: str, entry: Any) -> Any:
        if text := structlog.processors.format_exc_info(None, level, entry).get("exception"):
            tracebacks.append(text)
        world.note(f"daemon: {level} {entry['event']}: {entry.get('message', '')}".replace(folder, "."))
        raise structlog.DropEvent

    before = structlog.get_config()
    structlog.configure(processors=[note], cache_logger_on_first_use=False)
    try:
        yield
    finally:
        structlog.configure(**before)
