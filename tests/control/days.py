"""A plain world, for a test that plays the operator itself."""

from dataclasses import replace

from sitl.worlds import draw_scenario
from sitl.worlds.checks import Vehicle
from sitl.worlds.shores import Shore
from sitl.worlds.world import World

_CALM = {"flies": False, "speed_mps": 1.5, "lossy": False, "slowness": 1.0, "current": 0j, "wind": 0j, "short_m": 0.0}
_AMPLE = {"battery_wh": 500, "limit": "distance", "budget": {"distance_m": 700, "reserve_percent": 20}}


def plain_world(folder, outline, launch, **changes):
    plain = _CALM | _AMPLE | {"planner": "lawnmower", "control": (), "margin_m": 5.0, "autopilot": "ardupilot"}
    world = World(replace(draw_scenario(1), shore=Shore("pond", outline, launch), **plain | changes), folder)
    world.computer.start(world.now)
    return world


def play(world, script, *checks):
    """Fails if it runs aground or flat. Returns what the script does."""
    parts = world, Vehicle(world), *checks
    while True:
        try:
            next(script)
        except StopIteration as end:
            return end.value
        for part in parts:
            part.step()
