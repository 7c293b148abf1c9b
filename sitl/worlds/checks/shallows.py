"""Away from the launch, it keeps out of water that is shallower than its least depth."""

from sitl.worlds.broken import expect
from sitl.worlds.water import LEAST_DEPTH_M
from sitl.worlds.world import World

_BY_THE_LAUNCH_M, _MOST_M = 15.0, 10.0


class Shallows:
    def __init__(self, world: World) -> None:
        self._world, self._points, self._shallow_m = world, 0, 0.0

    def step(self) -> None:
        world = self._world
        if world.scenario.hazards is None or len(world.track) <= max(self._points, 1):
            return
        self._points, before, at = len(world.track), world.track[-2][1], world.track[-1][1]
        if world.from_launch_m > _BY_THE_LAUNCH_M and world.water.depth_m(at, world.offshore_m) < LEAST_DEPTH_M:
            self._shallow_m += abs(at - before)
        expect(
            self._shallow_m <= _MOST_M, "shallows", f"{self._shallow_m:.0f} m of track in less than the minimum depth"
        )
