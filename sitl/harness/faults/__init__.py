"""Things that go wrong in the field, each as a script that acts on a rig and notes what it saw."""

import random
from typing import Any

from agent.errors import InputError, suggest
from sitl.harness.faults import computer, control, link, sensors, vehicle
from sitl.harness.faults.script import Fault, Script, until
from sitl.harness.rig import Rig
from sitl.harness.setup import Setup

__all__ = ["FAULTS", "Faults"]

FAULTS: dict[str, Fault] = link.FAULTS | control.FAULTS | computer.FAULTS | sensors.FAULTS | vehicle.FAULTS


class Faults:
    """Lasting faults run side by side. The others take turns, spread over the first part of the survey."""

    def __init__(self, setup: Setup) -> None:
        for name in setup.faults:
            if name not in FAULTS:
                raise InputError(f"--fault {name}: there is no such fault; {suggest(name, FAULTS)}")
            if FAULTS[name].built_in_only and (setup.binary or setup.connect):
                raise InputError(f"--fault {name} needs the built-in autopilot")
            if FAULTS[name].boats_only and setup.vehicle != "boat":
                raise InputError(f"--fault {name} is for boats")
            if FAULTS[name].needs_process and setup.virtual:
                raise InputError(f"--fault {name} needs a real process: leave out --virtual")
        self.seen: dict[str, dict[str, Any]] = {name: {} for name in setup.faults}
        self.is_acting = False
        self._names = sorted(setup.faults, key=lambda name: name == "kill")
        self._scripts: list[Script] = []

    def install(self, rig: Rig) -> None:
        lasting = [name for name in self._names if FAULTS[name].lasting]
        self._scripts = [FAULTS[name].script(rig, self.seen[name]) for name in lasting]
        self._scripts.append(self._in_turn(rig, [name for name in self._names if name not in lasting]))
        self.step()

    def step(self) -> None:
        self._scripts = [script for script in self._scripts if next(script, "ended") is None]

    def close(self) -> None:
        for script in self._scripts:
            script.close()

    def _in_turn(self, rig: Rig, names: list[str]) -> Script:
        chance = random.Random(rig.scene.seed)
        for index, name in enumerate(names):
            due_m = rig.scene.budget_m * (0.1 + 0.45 * (index + chance.random()) / len(names))
            yield from until(lambda due_m=due_m: rig.driven_m > due_m and rig.operator.on_mission and rig.home_m > 20)
            self.seen[name]["at_s"], self.is_acting = rig.now, True
            yield from FAULTS[name].script(rig, self.seen[name])
            self.is_acting = False
