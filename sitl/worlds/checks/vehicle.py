"""It is never aground or flat, and its true charge always covers the way home."""

from sitl.worlds.broken import Broken
from sitl.worlds.world import World


class Vehicle:
    def __init__(self, world: World) -> None:
        self._world, self._looked_s = world, 0.0

    def step(self) -> None:
        world, body = self._world, self._world.body
        if body.aground:
            raise Broken(f"aground: {world.from_launch_m:.0f} m from the launch")
        if body.percent <= 0:
            raise Broken(f"flat: {world.from_launch_m:.0f} m from the launch")
        if body.percent < 60 and body.held is None and world.now - self._looked_s >= 1:
            self._looked_s, left_wh = world.now, body.battery_wh - body.used_wh
            if (home_wh := world.ways.wh_home(body.position)) > left_wh:
                raise Broken(f"energy: the way home takes {home_wh:.2f} Wh, and {left_wh:.2f} Wh are left")
