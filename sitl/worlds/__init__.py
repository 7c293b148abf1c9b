"""Seeded worlds: the real daemon on a virtual clock, with its promises checked at every step."""

from sitl.worlds.run import Result, run_world
from sitl.worlds.scenario import Scenario, draw_scenario
from sitl.worlds.shores import read_outline

__all__ = ["Result", "Scenario", "draw_scenario", "read_outline", "run_world"]
