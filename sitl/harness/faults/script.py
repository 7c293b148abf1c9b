"""A fault is a generator that is resumed after every step of the simulation."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from sitl.harness.rig import Rig

Script = Generator[None, None, None]
Seen = dict[str, Any]


class Fault(NamedTuple):
    script: Callable[[Rig, Seen], Script]
    lasting: bool = False
    """It begins before the daemon does, so it may change the profile."""
    built_in_only: bool = False
    boats_only: bool = False
    needs_process: bool = False
    """It acts through the operating system, so not on the virtual clock."""


def until(condition: Callable[..., object]) -> Script:
    while not condition():
        yield


def wait(rig: Rig, seconds: float, unless: Callable[[], object] = lambda: False) -> Script:
    end_s = rig.now + seconds
    yield from until(lambda: rig.now >= end_s or unless())


def in_real_time(rig: Rig, seconds: float) -> Script:
    """For moments in which the daemon goes by the wall clock: it has no autopilot, or is about to lose power."""
    rig.most_speedup = 1.0
    yield from wait(rig, seconds)
    rig.most_speedup = float("inf")


def until_mid_upload(rig: Rig) -> Script:
    """Or until it is clear that none is coming."""
    sent = rig.radio.items_sent
    patience_s = 0.3 * rig.scene.budget_m / rig.setup.cruise_mps
    yield from wait(rig, patience_s, lambda: rig.radio.items_sent >= sent + 3)


def delay_of(rig: Rig, words: str, since_s: float) -> float | None:
    """How long the daemon took to tell the ground station."""
    heard_s = rig.operator.heard_s(words, since_s)
    return None if heard_s is None else heard_s - since_s
