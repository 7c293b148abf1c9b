"""Progress never goes backward: a list that is started again does not repeat what has been surveyed."""

from sitl.worlds.broken import Broken
from sitl.worlds.world import ENDED, World

_REPEATED_M = 120.0


class Progress:
    def __init__(self, world: World) -> None:
        self._world = world
        self._leg = world.runner.leg
        self._driven: set[tuple[complex, complex]] = set()
        self._repeated_m = 0.0

    def step(self) -> None:
        world, leg = self._world, self._leg
        if world.runner.leg is leg:
            return
        self._leg = world.runner.leg
        if world.phase in ENDED or not world.in_touch_s:
            self._driven.clear()
        elif leg and world.on_our_mission and abs(world.body.position - leg.end) < 3:
            again = (leg.start, leg.end) in self._driven and world.now - world.surprised_s < 300
            self._repeated_m = self._repeated_m + abs(leg.end - leg.start) if again else 0.0
            self._driven.add((leg.start, leg.end))
            if self._repeated_m > _REPEATED_M:
                raise Broken(f"progress: it has driven the same {self._repeated_m:.0f} m of its list again")
