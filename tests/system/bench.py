"""Runs the real daemon through a short survey, and reads what it left."""

import json
from dataclasses import dataclass, replace

import numpy as np

from agent.survey import Store
from sitl.field import generated_lake
from sitl.harness import Setup, broken_promises, simulate
from sitl.scene import Scene
from sitl.virtual import Pace

NOISE_M = 0.04
# Nobody watches the live map, so it is seldom drawn.
PACE = Pace(glance_s=0.1, idle_every_s=120.0)


def small_scene(budget_m=800.0, seed=0, noise_sd=NOISE_M):
    return replace(Scene.of(generated_lake(), shoreline=True, seed=seed), budget_m=budget_m, noise_sd=noise_sd)


@dataclass
class Run:
    setup: Setup
    figures: dict
    track: np.ndarray
    """Rows of time, x, y."""

    def __getitem__(self, name):
        return self.figures["faults"][name] if name in self.setup.faults else self.figures[name]

    @property
    def used_its_budget(self):
        return 0.9 * self.setup.scene.budget_m <= self["track_m"] <= self.setup.scene.budget_m

    @property
    def mapped(self):
        """Rows of x, y, value."""
        return np.loadtxt(self.setup.out / "samples.csv", delimiter=",", skiprows=1)

    @property
    def misfit(self):
        return self.mapped[:, 2] - self.setup.scene.field.value(self.mapped[:, :2])

    @property
    def samples(self):
        with Store(self.setup.out / "survey") as store:
            return [sample for _, sample in store.samples()]

    @property
    def events(self):
        with Store(self.setup.out / "survey") as store:
            return [event for _, event in store.events()]

    @property
    def plans(self):
        with Store(self.setup.out / "survey") as store:
            return [json.loads(record.plan)["latlon"] for _, record in store.plans()]

    def said(self, words):
        return sum(words in event.message for event in self.events if not event.name.endswith("_over"))

    def between(self, since_s=-np.inf, until_s=np.inf):
        return self.track[(self.track[:, 0] >= since_s) & (self.track[:, 0] < until_s), 1:]


def survey(out, *faults, scene=None, each_step=None, virtual=True, judged=True, **options):
    """Fails if any promise was broken."""
    setup, track = Setup(scene or small_scene(), out, faults=faults, virtual=virtual, pace=PACE, **options), []

    def follow(rig):
        track.append((rig.now, *rig.position))
        if each_step:
            each_step(rig)

    figures = simulate(setup, each_step=follow, catch_signals=False)
    broken = judged and broken_promises(setup, figures)
    assert not broken, f"{broken}\n{(out / 'daemon.log').read_text()[-3000:]}"
    assert all(figures["faults"][name] for name in faults), f"not every fault struck: {figures['faults']}"
    return Run(setup, figures, np.array(track))


def real_survey(out, *faults, **options):
    return survey(out, *faults, virtual=False, **options)


def rough_survey(out, *faults, tables=None, **options):
    """For a test of the vehicle and not of the map: a coarse estimator, and a planner with little time."""
    rough = {"estimator": {"options": {"cell_m": 16}}, "planner": {"time_limit_s": 1}}
    return survey(out, *faults, estimator="idw", tables=rough | (tables or {}), **options)
